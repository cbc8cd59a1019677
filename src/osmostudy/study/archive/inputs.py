"""The files that a study reads, at places within the archive, with the paths to them mended."""

import io
import posixpath
from collections import defaultdict
from collections.abc import Collection, Iterator
from pathlib import Path
from typing import Any

from ruamel.yaml import YAML

from osmostudy.errors import InputError
from osmostudy.inputs.files import absolute, map_values, named_by
from osmostudy.inputs.schemes import TERM_KEYS
from osmostudy.inputs.terms.user_code import FROM_THE_STUDY, path_of
from osmostudy.inputs.text import read_yaml
from osmostudy.measurements.inputs import MeasuredMembrane
from osmostudy.measurements.table.blocks import sheet_with_runs
from osmostudy.records.schemas import LAWS
from osmostudy.study.archive.workbook import values_only
from osmostudy.study.plan import Plan
from osmostudy.study.steps.store import rows_by_job

RESULTS, RERUN = "results", "rerun"
_FOLDER = "inputs"
_TAKEN = "..", RESULTS, RERUN, "software", "profiles", "study.yaml", "README.md", "Snakefile"


def as_yaml(entries: Any) -> bytes:
    yaml, text = YAML(pure=True), io.BytesIO()
    yaml.width = 100
    yaml.dump(entries, text)
    return text.getvalue()


class Inputs:
    """The files that a study reads, each with its place in the archive.

    Those within the study's folder keep their layout. Each other folder gets a number.
    """

    def __init__(self, plan: Plan, results: Collection[str]) -> None:
        """Find the files of a plan, and those that its terms opened to make some `results`."""
        self._plan, here = plan, Path.cwd()
        self.folders = {here: _FOLDER}
        """The place of each folder, from which those of its files follow."""
        self._places: dict[Path, str] = {}
        terms = (term.file for scheme in plan.schemes.values() for term in scheme.terms)
        files = list(map(absolute, [*plan.files_read(), *filter(None, terms)]))
        for file in files:
            root = next((folder for folder in self.folders if folder in file.parents), file.parent)
            place = self.folders.setdefault(root, f"{_FOLDER}-{len(self.folders) + 1}")
            self._places[file] = f"{place}/{file.relative_to(root).as_posix()}"
        self._opened = dict(self._opened_by_terms(results))
        jobs = (job for jobs in plan.records.values() for job in jobs)
        membranes = (getattr(job.case, "membrane", None) for job in jobs)
        self._sheets = defaultdict[Path, set[str]](set)
        """The names of the sheets with measured runs that jobs read, by their workbook's path."""
        for one in (m for m in membranes if isinstance(m, MeasuredMembrane)):
            path = one.measurements
            if path and (sheet := sheet_with_runs(path, one.columns or {}, one.sheet)):
                self._sheets[absolute(path)].add(sheet)
        for file in (file for file in self._sheets if file.suffix.lower() != ".xlsx"):
            self._places[file] += ".xlsx"

    def _opened_by_terms(self, results: Collection[str]) -> Iterator[tuple[str, Path]]:
        """Yield each place at which a term will look for a file in a rerun, with that file."""
        for name in (name for name in results if name in self._plan.records):
            pairs = zip(
                self._plan.records[name], rows_by_job(self._plan.study.results / name), strict=False
            )
            for job, [row, *_] in pairs:
                for term, given, checksum in job.read_by_terms(row.get("term_files")):
                    if checksum:  # A file that did not exist has none.
                        yield self._place_of_opened(given, term), path_of(given, term)

    def _place_of_opened(self, given: str, term: Path) -> str:
        beside = posixpath.dirname(self._places[absolute(term)])
        place = posixpath.normpath(
            given if given.startswith(FROM_THE_STUDY) else f"{beside}/{given}"
        )
        top = place.partition("/")[0]
        if top in _TAKEN or not (
            given.startswith(FROM_THE_STUDY) or top == beside.partition("/")[0]
        ):
            raise InputError(
                f"{term}: reads {path_of(given, term)}, where a rerun from the archive would not "
                f"find it; put it beside {term.name}, and run the study again"
            )
        return place

    def files(self) -> dict[str, tuple[Path, bytes | None]]:
        """Return the file for each place, with its new contents if it cannot go in as it is."""
        rewritten = {file: values_only(file.read_bytes(), n) for file, n in self._sheets.items()}
        for case in self._plan.case_files():
            entries = read_yaml(case)
            if (mended := self._mended(entries, case)) != entries:
                rewritten[absolute(case)] = as_yaml(mended)
        named = {place: (file, rewritten.get(file)) for file, place in self._places.items()}
        return {place: (file, None) for place, file in self._opened.items()} | named

    def config(self) -> dict[str, Any]:
        """Return the config for a rerun, without what belongs to one machine."""
        plan, config = self._plan, dict(self._plan.config)
        for section in (s for s in (*plan.jobs, "sweeps") if config.get(s)):
            entries = plan.entries(section)
            config[section] = {
                name: self._entry(given, entries[name].case)
                for name, given in config[section].items()
            }
        if schemes := config.get("schemes"):
            config["schemes"] = {name: self._scheme(name, given) for name, given in schemes.items()}
        if resources := config.get("resources"):
            config["resources"] = {
                key: value for key, value in resources.items() if key != "launcher"
            }
        return config | {"results": RERUN}

    def _scheme(self, name: str, given: Any) -> Any:
        for key in (key for key in TERM_KEYS if given and given.get(key)):
            terms = self._plan.schemes[name].terms_under(key)
            named = [f"{self._places[absolute(t.file)]}:{t.name}" for t in terms if t.file]
            given = given | {key: named}
        return given

    def _entry(self, given: Any, case: Path) -> Any:
        """Mend an entry. The paths in its `set` and `vary` are relative to its file."""
        if not isinstance(given, dict):
            return self._mended(given, None)
        return {
            key: self._mended(value, case if key in ("set", "vary") else None)
            for key, value in given.items()
        }

    def _mended(self, entries: Any, case: Path | None) -> Any:
        """Mend each path to an input. It is relative to the file `case`, or else to the study."""

        def mended(value: Any) -> Any:
            if not isinstance(value, str) or "\0" in value or not value:
                return value
            named = named_by(value, case or Path("config"))
            # A vessel names the folder of a spacer's laws.
            place = self._places.get(named) or posixpath.dirname(self._places.get(named / LAWS, ""))
            if place and case:
                return posixpath.relpath(place, posixpath.dirname(self._places[absolute(case)]))
            return place or value

        return map_values(entries, mended)
