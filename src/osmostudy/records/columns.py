"""The declaration of each column: its type, unit, label and meaning.

A column is declared by one row of a file `columns.csv`, in the one package that has it, or in
`records/` if several do. Schemas, tables, `compare` and the manual all take it from there. A row
without a type declares nothing, and only says what a shared column means in that package.

No job's hash covers these files, so a changed label makes the tables again, and solves nothing.
"""

import csv
import re
from enum import StrEnum, auto
from functools import cache
from typing import NamedTuple

from osmostudy.inputs.shipped import PACKAGE

_VARIANT = re.compile(r"^((other|predicted|textbook|steady)_)+|_reference$")


class Comparison(StrEnum):
    """How `compare` treats a column whose values are not simply compared relative to their size."""

    IGNORED = auto()
    """A cost, a part of the provenance, or a count that depends on the solver and the ranks."""
    ABSOLUTE = auto()
    """A pure number that is a difference of larger ones, such as a rate or a misfit."""
    RESIDUAL = auto()
    """A number that vanishes for an exact solve, but for what the solver's tolerance leaves."""
    MESSAGE = auto()
    """Text in which the numbers may differ."""


class Declaration(NamedTuple):
    name: str
    type: str = ""
    """`text`, `count`, `real` or `flag`."""
    unit: str = ""
    """The unit in which people see it. Records hold it in SI."""
    label: str = ""
    """Its heading in a table or a figure, without the unit."""
    latex: str = ""
    """Its heading in LaTeX, if that is mathematics."""
    format: str = ""
    """Python's format for its numbers."""
    compare: str = ""
    """The value of its `Comparison`, unless it is compared relative to its size."""
    meaning: str = ""
    """What the manual says of it, in Markdown."""


def rows_of(package: str) -> list[Declaration]:
    """Return the rows of a package's file of columns."""
    with (PACKAGE / f"{package}/columns.csv").open(encoding="utf-8", newline="") as file:
        return [Declaration(**row) for row in csv.DictReader(file)]


@cache
def declarations() -> dict[str, Declaration]:
    """Return the declarations of all packages, by name."""
    files = sorted(PACKAGE.glob("*/columns.csv"))
    return {row.name: row for file in files for row in rows_of(file.parent.name) if row.type}


def declared(name: str) -> Declaration | None:
    """Return a column's declaration. A variant such as `steady_sherwood` has that of `sherwood`."""
    return declarations().get(name) or declarations().get(_VARIANT.sub("", name))
