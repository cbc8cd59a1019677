"""What one case leaves for people: a page that needs no other file, and a workbook."""

import logging
import zipfile
from collections.abc import Collection
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

from osmostudy.inputs.plausible import entries
from osmostudy.inputs.validation import InputFile
from osmostudy.records.atomic import replacing
from osmostudy.records.schemas import PROVENANCE

if TYPE_CHECKING:
    import pandas as pd

    from osmostudy.jobs.job import Job
    from osmostudy.jobs.results import Results

log = logging.getLogger(__name__)

PAGE, WORKBOOK = "report.html", "results.xlsx"
_MARK = "osmostudy, for one case"  # by which a later run knows the files that it may replace
_HEAD = 1000  # bytes


def earlier_handouts(folder: Path, inputs: Collection[Path]) -> list[str]:
    """Return the names of those in a folder. A study's report or a user's workbook is none."""
    read = {path.resolve() for path in inputs}
    paths = (folder / name for name in (PAGE, WORKBOOK))
    return [path.name for path in paths if _has_the_mark(path) and path.resolve() not in read]


def _has_the_mark(path: Path) -> bool:
    with suppress(OSError, KeyError, zipfile.BadZipFile):
        if path.name == WORKBOOK:
            with zipfile.ZipFile(path) as book, book.open("docProps/core.xml") as properties:
                return _MARK.encode() in properties.read(4 * _HEAD)
        with path.open("rb") as page:
            return _MARK.encode() in page.read(_HEAD)
    return False


def write_handouts(results: "Results", job: "Job") -> None:
    """Write both into the results' folder, which its figures are in already."""
    asked = _asked(job.case)
    for name, write in {PAGE: _write_page, WORKBOOK: _write_workbook}.items():
        if (path := results.folder / name).exists():
            log.warning("%s is not an earlier one of a case, so it is kept; move it away", path)
            continue
        with replacing(path) as (draft,):
            write(results, job, asked, draft)


def _asked(case: InputFile) -> "pd.DataFrame":
    """Return each key of a case, as it was written and as it was understood."""
    import pandas as pd  # which a run without handouts loads later, if at all

    from osmostudy.presentation.units import Unit, unit_of

    rows: list[tuple[str, str, Any, str]] = []
    for key, value, usual in entries(case):
        name = next(part for part in reversed(key.split(".")) if not part.isdecimal())
        if usual and isinstance(value, float):
            unit = unit_of(name) or Unit(usual.units[0])
            rows.append((key, case.written(key), float(f"{unit.of(value):.12g}"), unit.name))
        else:
            text = str(value).lower() if isinstance(value, bool) else str(value)
            rows.append(
                (key, case.written(key), value if type(value) in (int, float) else text, "")
            )
    return pd.DataFrame(rows, columns=["key", "as written", "as understood", "unit"], dtype=object)


def _write_page(results: "Results", job: "Job", asked: "pd.DataFrame", path: Path) -> None:
    from osmostudy.presentation.display import templates
    from osmostudy.presentation.provenance import provenance_of

    pictures = {results.folder / name: caption for name, caption in results.captions.items()}
    page = templates().get_template("jobs/report.html.j2")
    text = page.render(
        mark=_MARK,
        noun=job.subject,
        source=Path(job.source).name,
        results=results,
        asked=asked.to_numpy(),
        figures={png: caption for png, caption in pictures.items() if png.exists()},
        provenance=provenance_of([results.summary]),
    )
    path.write_text(text, encoding="utf-8", errors="replace")


def _write_workbook(results: "Results", job: "Job", asked: "pd.DataFrame", path: Path) -> None:
    import pandas as pd

    from osmostudy.presentation.provenance import provenance_of
    from osmostudy.presentation.workbook import in_engineers_units, write_workbook

    elsewhere = ["warnings", *(column.name for column in PROVENANCE)]
    frames = {name: getattr(results, name) for name in results.schemas}
    sheets = {
        name: in_engineers_units(frame.drop(columns=elsewhere, errors="ignore"))
        for name, frame in frames.items()
        if len(frame)
    }
    made_by = {"file": job.source} | provenance_of([results.summary])
    sheets["warnings"] = pd.DataFrame({"warning": list(filter(None, results.warnings))})
    sheets["input"] = asked
    sheets["provenance"] = pd.DataFrame(made_by.items(), columns=["what", "value"], dtype=object)
    write_workbook(sheets, path, _MARK)
