"""Whether two folders of results agree, and where they do not."""

import re
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from osmostudy.errors import InputError
from osmostudy.presentation.display import grid
from osmostudy.records.parquet import column_names, read_table
from osmostudy.records.schemas import FROM_REST, PROVENANCE

RTOL, LARGEST_RTOL = 1e-4, 0.5
_SOFTWARE = (
    "stack",
    "osmostudy_version",
    "code_hash",
    "dolfinx_version",
    "petsc_version",
    "gmsh_version",
    "python_version",
    "ranks",
)
# What a solve took, and the names of its machine and its files.
_COSTS = re.compile(
    r"(total|assembly|solve|compile)_s|peak_mb|timed|resumed|solver|nonzero\w+|linear_iterations|warnings"
)
_OF_TIMES = "soonest.parquet"
# Pure numbers that are differences of larger ones. So an absolute tolerance suits them.
_DIFFERENCES = re.compile(
    r"rate_.*|.*(_deviation|_misfit|_error|_residual|_overshoot|_backflow)|observed"
)
# These vanish where a solve is exact, but for what its tolerance leaves.
_RESIDUALS, _FLOOR = re.compile(r"error(_.*)?|divergence|estimate|.*_imbalance"), 1e-9
_WITH_NUMBERS = ("status", "reason", "formula", "caveat")
_LABELS = ("case", "problem", "domain", "scheme", "divisions", "quantity", "changes")
_SHOWN = 30


class Difference(NamedTuple):
    """The largest difference in one column of one file."""

    size: float
    """The relative difference, which is infinite for text and for a value that one side lacks."""
    file: str
    column: str
    where: str
    a: object
    b: object


class Comparison(NamedTuple):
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


def result_files(folder: Path) -> list[str]:
    """Return the files in a folder of results, but for its logs and what is hidden."""
    if not folder.is_dir():
        raise InputError(f"{folder}: is no folder; give one that a study or a command has written")
    within = (path.relative_to(folder) for path in folder.rglob("*") if path.is_file())
    files = sorted(
        path.as_posix()
        for path in within
        if path.parts[0] != "logs" and not any(p.startswith(".") for p in path.parts)
    )
    if not any(name.endswith(".parquet") for name in files):
        raise InputError(
            f"{folder}: holds no records; give a folder that a study or a command has written"
        )
    return files


def _contents(path: Path) -> dict[str, Path]:
    return (
        {"the record": path}
        if path.is_file()
        else {name: path / name for name in result_files(path)}
    )


def _records(path: Path) -> dict[str, Path]:
    return {
        name: file
        for name, file in _contents(path).items()
        if file == path or name.endswith(".parquet")
    }


def software_of(results: Path) -> dict[str, set[str]]:
    """Return the stacks and versions that made some results."""
    found = defaultdict[str, set[str]](set)
    for file in _records(results).values():
        if named := [column for column in _SOFTWARE if column in column_names(file)]:
            for column, values in read_table(file)[named].items():
                found[str(column)] |= {
                    f"{v:g}" if isinstance(v, float) else str(v) for v in values.dropna()
                }
    return {column: found[column] for column in _SOFTWARE if found[column]}


def compare(a: Path, b: Path, rtol: float = RTOL) -> Comparison:
    """Compare each value of each Parquet file in two folders, or in two such files."""
    if not 0 <= rtol <= LARGEST_RTOL:
        raise InputError(
            f"--rtol: {rtol:g} is not from 0 to {LARGEST_RTOL}; give a share such as 1e-6"
        )
    if a.is_file() != b.is_file() and a.exists() and b.exists():
        raise InputError(f"{a}, {b}: one is a folder and one a file; give two of a kind")
    first, second = _contents(a), _contents(b)
    missing = [
        f"{name} is missing from {b if name in first else a}."
        for name in sorted(first.keys() ^ second.keys())
    ]
    values, differences, lacking = 0, list[Difference](), dict[str, None]()
    for name in sorted(_records(a).keys() & second.keys()):
        if name.endswith(_OF_TIMES):
            continue
        one, other = (_results(read_table(files[name])) for files in (first, second))
        if len(one) != len(other):
            differences.append(Difference(np.inf, name, "number of rows", "", len(one), len(other)))
            continue
        for path, has, lacks in ((a, other, one), (b, one, other)):
            absent = (c for c in has.columns.difference(lacks.columns) if has[c].notna().any())
            lacking |= dict.fromkeys(
                f"The column {c} is missing from {path / name}." for c in absent
            )
        for column in one.columns.intersection(other.columns):
            values += len(one)
            differences += _largest(name, column, one, other)
    return Comparison(
        rtol,
        values,
        sorted(differences, key=lambda d: -d.size),
        [*missing, *lacking],
        list(_stacks(a, b)),
    )


def _results(table: pd.DataFrame) -> pd.DataFrame:
    """Drop times and provenance. The steps of attempts that diverged are a matter of rounding."""
    if {"start", "newton_iterations"} <= set(table):
        table["newton_iterations"] = table["newton_iterations"].where(table["start"] == FROM_REST)
    for column in table.columns.intersection(_WITH_NUMBERS):
        table[column] = table[column].astype("string").str.replace(r"\d[\d.e+-]*", "#", regex=True)
    ignored = [
        c for c in table if c in (field.name for field in PROVENANCE) or _COSTS.fullmatch(str(c))
    ]
    return table.drop(columns=ignored)


def _largest(
    file: str, column: str, one: pd.DataFrame, other: pd.DataFrame
) -> Iterator[Difference]:
    a, b = one[column], other[column]
    if all(pd.api.types.is_numeric_dtype(each) for each in (a, b)):
        x, y = (each.to_numpy(float, na_value=np.nan) for each in (a, b))
        with np.errstate(all="ignore"):
            sizes = _relative(
                column, x, y, is_a_profile=not one.columns.isin(["status", *_LABELS]).any()
            )
        sizes = np.where(x == y, 0, np.nan_to_num(sizes, nan=np.inf))
    else:
        sizes = np.where(a.astype(str) == b.astype(str), 0, np.inf)
    sizes = np.where(a.isna() & b.isna(), 0, sizes)
    if sizes.any():
        row = one.iloc[at := int(sizes.argmax())]
        where = ", ".join(str(row[key]) for key in _LABELS if pd.notna(row.get(key))) or str(at + 1)
        yield Difference(float(sizes[at]), file, column, where, a.iloc[at], b.iloc[at])


def _relative(column: str, x: np.ndarray, y: np.ndarray, *, is_a_profile: bool) -> np.ndarray:
    gap, scale = np.abs(x - y), np.maximum(np.abs(x), np.abs(y))
    if _DIFFERENCES.fullmatch(column):
        return gap / np.maximum(scale, 1)
    if _RESIDUALS.fullmatch(column):
        return np.maximum(gap - _FLOOR, 0) / scale
    return gap / (np.nanmax(scale, initial=0) if is_a_profile else scale)


def _stacks(a: Path, b: Path) -> Iterator[str]:
    first, second = software_of(a), software_of(b)
    differing = [key for key in _SOFTWARE if first.get(key) != second.get(key)]
    if not differing:
        yield "The same software made both."
        return
    rows = (
        [key, *(", ".join(sorted(each.get(key, ["not recorded"]))) for each in (first, second))]
        for key in differing
    )
    yield "The software differs:"
    yield grid(["", "first", "second"], rows)
