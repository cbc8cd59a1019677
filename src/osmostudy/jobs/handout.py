"""What one case leaves for people: a page that needs no other file, and a workbook."""

from pathlib import Path
from typing import Any

import pandas as pd

from osmostudy.inputs.files import stored_path
from osmostudy.inputs.plausible import entries
from osmostudy.inputs.validation import InputFile
from osmostudy.jobs.folder import MARK, PAGE, WORKBOOK
from osmostudy.jobs.job import Job
from osmostudy.jobs.results import Results
from osmostudy.presentation.display import templates
from osmostudy.presentation.provenance import provenance_of
from osmostudy.presentation.units import Unit, unit_of
from osmostudy.presentation.workbook import in_engineers_units, write_workbook
from osmostudy.records.receipts import is_unchanged
from osmostudy.records.schemas import PROVENANCE


def write_handouts(results: Results, job: Job, folder: Path) -> None:
    """Write the page and the workbook into a folder, which holds the new figures already."""
    asked = _asked(job.case)
    _write_page(results, job, asked, folder / PAGE)
    _write_workbook(results, job, asked, folder / WORKBOOK)


def _asked(case: InputFile) -> pd.DataFrame:
    """Return each key of a case, as it was written and as it was understood."""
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


def _write_page(results: Results, job: Job, asked: pd.DataFrame, path: Path) -> None:
    # A figure that was shown before the solve is with the results already.
    shown = filter(is_unchanged, map(results.folder.joinpath, results.captions))
    drawn = {png.name: png for png in (*shown, *path.parent.glob("*.png"))}
    page = templates().get_template("jobs/report.html.j2")
    text = page.render(
        mark=MARK,
        noun=job.subject,
        source=Path(job.source).name,
        results=results,
        asked=asked.to_numpy(),
        figures={drawn[name]: text for name, text in results.captions.items() if name in drawn},
        provenance=provenance_of([results.summary]),
    )
    path.write_text(text, encoding="utf-8", errors="replace")


def _write_workbook(results: Results, job: Job, asked: pd.DataFrame, path: Path) -> None:
    elsewhere = ["warnings", *(column.name for column in PROVENANCE)]
    frames = {name: getattr(results, name) for name in results.schemas}
    if results.is_withheld:  # so that no one takes the steady solution's tables for results
        frames = {k if k in ("summary", "runs") else f"steady {k}": v for k, v in frames.items()}
    sheets = {
        name: in_engineers_units(frame.drop(columns=elsewhere, errors="ignore"))
        for name, frame in frames.items()
        if len(frame)
    }
    made_by = {"file": stored_path(Path(job.source))} | provenance_of([results.summary])
    sheets["warnings"] = pd.DataFrame({"warning": list(filter(None, results.warnings))})
    sheets["input"] = asked
    sheets["provenance"] = pd.DataFrame(made_by.items(), columns=["what", "value"], dtype=object)
    write_workbook(sheets, path, MARK)
