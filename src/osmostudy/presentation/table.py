"""A table, and how its columns are shown to people."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import chain
from typing import Any, NamedTuple

import pandas as pd

from osmostudy.presentation.units import PER_CENT, Unit
from osmostudy.records.columns import declared


class Column(NamedTuple):
    name: str
    header: str
    style: str = ""
    """A format for numbers; none for text."""
    latex: str | None = None
    """The header in LaTeX, if it is mathematics."""
    unit: float = 1
    """The size in SI of the unit that the header names."""
    omitted_if: str | None = None
    """A text that says nothing new: a table with no other goes without this column."""

    def show(self, value: Any) -> str:
        if pd.isna(value):
            return ""
        return format(value / self.unit, self.style) if self.style else str(value)


def labelled(name: str, label: str = "", style: str = "", omitted_if: str | None = None) -> Column:
    """Return how to show a declared column. A table may give it a label or a format of its own."""
    declaration = declared(name)
    assert declaration, f"no columns.csv declares {name}"
    header, size = label or declaration.label, 1.0
    if declaration.unit not in ("", PER_CENT):  # a format such as `.1%` writes that sign itself
        header, size = f"{header} ({declaration.unit})", Unit(declaration.unit).size
    style = style or declaration.format
    return Column(name, header, style, declaration.latex or None, size, omitted_if)


def columns(*parts: str | Column) -> tuple[Column, ...]:
    """Return a table's columns in order. A text names declared ones, with spaces between them."""
    each = (map(labelled, part.split()) if isinstance(part, str) else [part] for part in parts)
    return tuple(chain.from_iterable(each))


def fitted(columns: Iterable[Column], frame: pd.DataFrame) -> tuple[Column, ...]:
    """Drop the columns that say nothing of these rows."""
    return tuple(
        column
        for column in columns
        if column.omitted_if is None
        or (column.name in frame and frame[column.name].dropna().ne(column.omitted_if).any())
    )


@dataclass(frozen=True)
class View:
    """Which columns people see. Parquet and CSV files hold them all."""

    title: str
    columns: tuple[Column, ...]
    group_by: tuple[str, ...] = ()
    is_upright: bool = False
    """Whether to list the first row's values, one below the other."""
    in_print: tuple[Column, ...] = ()
    """The columns for a paper. With them, the table's LaTeX is one float, with a caption."""
    others: tuple[Column, ...] = ()
    """How to show more columns, which a user may choose."""
    is_in_si: bool = False
    """Whether the table's quantities have units, unlike a model problem's."""

    def fitted(self, frame: pd.DataFrame) -> "View":
        return replace(self, columns=fitted(self.columns, frame))

    def sections(self, frame: pd.DataFrame) -> Iterator[tuple[str, list[list[str]]]]:
        """Yield a caption and the cells of its rows, for each group."""
        groups = frame.groupby(list(self.group_by), sort=False) if self.group_by else [((), frame)]
        for key, rows in groups:
            cells = [[c.show(row[c.name]) for c in self.columns] for row in rows.to_dict("records")]
            yield ", ".join(map(str, key)), cells


class Table(NamedTuple):
    frame: pd.DataFrame
    view: View

    def listed(self) -> dict[str, str]:
        """Return the first row's values that are not empty, by header."""
        view = self.view.fitted(self.frame)
        columns = view.columns if len(self.frame) else ()
        shown = {c.header: c.show(self.frame[c.name].iloc[0]) for c in columns}
        return {header: value for header, value in shown.items() if value}


def errors_in(frame: pd.DataFrame, name: str) -> pd.Series:
    """Return a column's relative errors. Earlier releases gave one estimate for all, or none."""
    both = frame.reindex(columns=[f"{name}_error", "estimated_error"])
    return both.iloc[:, 0].fillna(both["estimated_error"])
