"""A call from Python or the command line, from its arguments to its results."""

import os
from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import Any

from osmostudy.errors import InputError
from osmostudy.inputs.changes import replaced
from osmostudy.inputs.text import MAX_ENTRIES, read_yaml
from osmostudy.inputs.validation import InputFile, user_path
from osmostudy.jobs.folder import run_jobs
from osmostudy.jobs.job import CaseFile, Shared
from osmostudy.jobs.subject import Subject
from osmostudy.records.atomic import check_writable
from osmostudy.records.schemas import SUMMARY

type Changes = Mapping[str, Any] | None
type Source = str | PathLike | Mapping[str, Any] | InputFile

_DEEPEST = 20


def solve_file(subject: Subject, source: Any, out: Any, changes: Changes, figures: bool) -> Any:
    if not isinstance(figures, bool):
        raise InputError(f"figures: expected True or False, not {figures!r}")
    file, record = case_file(source, changes, "source"), path_from(out, "out") / SUMMARY
    jobs = subject.entry(case=file.path).jobs(file, Shared())

    def draw(folder: Path) -> None:
        from osmostudy.jobs.handout import write_handouts  # which loads pandas

        subject.module("report.figures").draw_case([record], folder / SUMMARY)
        write_handouts(subject.module("results").read(record), jobs[0], folder)

    run_jobs(subject, jobs, record, draw=draw if figures else None)
    return subject.module("results").read(record)


def case_file(source: Any, changes: Changes, argument: str) -> CaseFile:
    """Read a source and its changes. Paths in a mapping are relative to the working directory."""
    if not (isinstance(changes, Mapping | None) and all(isinstance(k, str) for k in changes or ())):
        raise InputError("changes: expected a mapping from dotted keys to values")
    changes = as_in_a_file(changes or {}, "changes")
    if isinstance(source, InputFile):
        entries = source.model_dump(mode="json", exclude_unset=True)
        for key, text in source.quantities_with_units().items():  # or they would seem bare
            entries = replaced(entries, key.split("."), text, argument)
        source = entries
    if isinstance(source, Mapping):
        return CaseFile(as_in_a_file(source, argument), Path("the case"), changes)
    path = path_from(source, argument, ", or a mapping with a file's entries")
    return CaseFile(read_yaml(path), path, changes)


def as_in_a_file(given: Any, argument: str) -> Any:
    """Turn tuples, ranges, NumPy's arrays and numbers, and paths into what YAML would give."""
    budget = iter(range(MAX_ENTRIES))

    def plain(value: Any, depth: int) -> Any:
        if depth > _DEEPEST or next(budget, None) is None:
            raise InputError(
                f"{argument}: holds more than the limit of {MAX_ENTRIES} values, or nests more "
                f"than {_DEEPEST} deep; split it"
            )
        value = value.tolist() if hasattr(value, "tolist") else value
        if isinstance(value, Mapping):
            return {key: plain(item, depth + 1) for key, item in value.items()}
        if isinstance(value, list | tuple | range):
            return [plain(item, depth + 1) for item in value]
        return str(value) if isinstance(value, PathLike) else value

    return plain(given, 0)


def path_from(value: Any, argument: str, otherwise: str = "") -> Path:
    if not isinstance(value, str | PathLike) or "\0" in str(value):
        raise InputError(f"{argument}: expected a path{otherwise}, not {value!r:.60}")
    return user_path(Path(value))


def fields_file(given: Any) -> Path:
    """Return the path for a solution's fields, once it is sure that they can be written there."""
    path = path_from(given, "fields")
    if path.suffix.lower() != ".vtu" or os.path.isdir(path):  # noqa: PTH112 (Path's own raises for a name too long)
        raise InputError(f"{path}: the fields go to a VTK file; give a name that ends in .vtu")
    check_writable(path.parent)
    return path
