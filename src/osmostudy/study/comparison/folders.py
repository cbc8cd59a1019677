"""The comparison of two folders of results, or of two records."""

import re
from collections.abc import Iterator
from contextlib import suppress
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from osmostudy.errors import InputError
from osmostudy.presentation.display import grid
from osmostudy.records.parquet import read_table
from osmostudy.study.comparison.columns import Difference, TablePair, is_from_a_later_release
from osmostudy.study.last_run import LastRun
from osmostudy.study.result_files import result_files, software_of

RTOL, LARGEST_RTOL = 1e-4, 0.5
_TIMING_TABLE = "tables/soonest.parquet"
_SHOWN = 30


class Outcome(NamedTuple):
    rtol: float
    values: int
    differences: list[Difference]
    """All of them, largest first, whether they are within the tolerance or not."""
    missing: list[str]
    notes: list[str]

    @property
    def beyond(self) -> list[Difference]:
        return [difference for difference in self.differences if difference.size > self.rtol]

    @property
    def agrees(self) -> bool:
        return not (self.beyond or self.missing)

    def lines(self) -> Iterator[str]:
        if self.beyond:
            yield (
                f"{len(self.beyond)} columns differ by more than {self.rtol:g}. The largest "
                "difference in each:"
            )
            yield grid(
                ["size", "file", "column", "row", "first", "second"],
                map(_cells, self.beyond[:_SHOWN]),
            )
            yield from _more(self.beyond)
        yield from (*self.missing[:_SHOWN], *_more(self.missing), *self.notes)
        if not self.agrees:
            yield "The results differ."
            return
        yield (
            f"The results agree: {self.values:,} values to within {self.rtol:g}, times and "
            "provenance apart."
        )
        for largest in self.differences[:1]:
            yield (
                f"The largest difference is {largest.size:.1e}, in {largest.column} of "
                f"{largest.file}."
            )


def _cells(difference: Difference) -> list[str]:
    size, *names, a, b = difference
    values = (
        "none" if pd.isna(v) else f"{v:.8g}" if isinstance(v, float) else f"{v!s:.40}"
        for v in (a, b)
    )  # type: ignore[call-overload]
    return [f"{size:.1e}" if np.isfinite(size) else "unlike", *map(str, names), *values]


def _more(items: list) -> list[str]:
    return [f"and {len(items) - _SHOWN} more"] if len(items) > _SHOWN else []


class _Side:
    """One of the two things that are compared."""

    def __init__(self, path: Path) -> None:
        self.path, self.last_run = path, LastRun.read(path)
        is_file = path.is_file()
        self.files = {"the record": path} if is_file else {n: path / n for n in result_files(path)}
        self.records = {n: f for n, f in self.files.items() if is_file or f.suffix == ".parquet"}

    @cached_property
    def software(self) -> dict[str, set[str]]:
        return software_of(self.records.values())

    @property
    def release(self) -> list[int]:
        """Return the numbers of the earliest release of osmostudy that wrote one of its records."""
        versions = self.software.get("osmostudy_version", ["0"])
        return min(list(map(int, re.findall(r"\d+", version))) for version in versions)

    def is_left_over(self, name: str) -> bool:
        """Tell whether only an earlier config of this study has made a file."""
        return self.last_run is not None and not self.last_run.includes(name)

    def outdated(self) -> Iterator[str]:
        """Yield a note if a study's records are not those of its input, as after a failed run."""
        if self.last_run is None:
            return
        stale = []
        with (
            suppress(InputError),
            self.last_run.planned(self.path) as plan,
        ):  # its files may be gone
            solves = (step for step in self.last_run.steps if step.solves)
            stale = [step.outputs[0] for step in solves if not step.is_current(plan)]
        if stale:
            yield (
                f"{self.path} is not up to date with its input and this osmostudy, as for instance "
                f"{stale[0]} shows. Its files were compared as they are."
            )


def compare(a: Path, b: Path, rtol: float = RTOL) -> Outcome:
    """Compare each value of each Parquet file in two folders, or in two such files."""
    if not 0 <= rtol <= LARGEST_RTOL:
        raise InputError(
            f"--rtol: {rtol:g} is not from 0 to {LARGEST_RTOL}; give a share such as 1e-6"
        )
    if a.is_file() != b.is_file() and a.exists() and b.exists():
        raise InputError(f"{a}, {b}: one is a folder and one a file; give two of a kind")
    first, second = _Side(a), _Side(b)
    values, differences, missing, notes = 0, list[Difference](), list[str](), list[str]()
    for has, lacks in ((first, second), (second, first)):
        alone = sorted(has.files.keys() - lacks.files.keys())
        missing += (f"{n} is missing from {lacks.path}." for n in alone if not has.is_left_over(n))
        if left_over := list(filter(has.is_left_over, alone)):
            notes.append(
                f"The last config of {has.path} has not made {len(left_over)} of its files, such "
                f"as {left_over[0]}. Those are not compared."
            )
        notes += has.outdated()
    added = set[str]()
    for name in sorted((first.records.keys() & second.records.keys()) - {_TIMING_TABLE}):
        one, other = read_table(first.records[name]), read_table(second.records[name])
        if len(one) != len(other):
            differences.append(Difference(np.inf, name, "number of rows", "", len(one), len(other)))
            continue
        pair = TablePair(name, one, other)
        for side, own, others in ((first, pair.one, pair.other), (second, pair.other, pair.one)):
            absent = {c for c in others.columns.difference(own.columns) if others[c].notna().any()}
            is_older = side.release < max(first.release, second.release)
            added |= (newer := set(filter(is_from_a_later_release, absent)) if is_older else set())
            missing += (
                f"The column {c} is missing from {side.files[name]}." for c in absent - newer
            )
        values += len(one) * len(pair.one.columns.intersection(pair.other.columns))
        differences += pair.differences()
    if not (values or differences or missing):
        missing.append("The two have no record in common.")
    if added:
        notes.append(
            f"Only the later release writes {', '.join(sorted(added))}, which is left out."
        )
    differences.sort(key=lambda difference: -difference.size)
    return Outcome(rtol, values, differences, missing, [*notes, *_software(first, second)])


def _software(*sides: _Side) -> Iterator[str]:
    first, second = (side.software for side in sides)
    differing = [key for key in first | second if first.get(key) != second.get(key)]
    if not differing:
        yield "The same software made both."
        return
    rows = (
        [key, *(", ".join(sorted(each.get(key, ["not recorded"]))) for each in (first, second))]
        for key in differing
    )
    yield "The software differs:"
    yield grid(["", "first", "second"], rows)
