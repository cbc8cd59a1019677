"""A laboratory's table, as columns of numbers with their units."""

import logging
import math
import re
from collections import Counter
from itertools import chain, islice
from pathlib import Path
from typing import NamedTuple

from osmostudy.errors import InputError
from osmostudy.inputs.numerals import Numeral, decimal_sign
from osmostudy.inputs.sheets import Cell, Row, Sheet, sheets_of
from osmostudy.vessel.measured.headers import Heading, bare_unit, heading, is_unit

log = logging.getLogger(__name__)

MAX_RUNS, _MOST_ABOVE, _MOST_COLUMNS = 10_000, 100, 500
EXAMPLE = (
    "flow_rate [L/min], pressure [bar], concentration [mg/L], temperature [°C], "
    "permeate_flow [L/min], permeate_concentration [mg/L]"
)
_USED = re.compile(r"(feed|permeate) (flow|pressure|conc.*)|feed temp.*|brine (flow|pres.*)|.*drop")
_EMPTY = re.compile(r"[-–—?/]*|n\.? ?[/.]? ?[ad]\.?|nan|null|none|#n/a|\\n", re.I)
_SUMMARY = re.compile(
    r"(grand |sub)?(totals?|sum|mean|average|avg|median|std\.? ?(dev)?|sd|min|max)\b.{0,12}", re.I
)


class Column(NamedTuple):
    heading: Heading
    values: list[float]
    """Not a number where a cell is empty."""
    units: list[str]


class Table(NamedTuple):
    lines: list[int]
    columns: dict[str, Column]
    """By quantity."""
    ignored: list[str]
    """The other headings."""


class _Header(NamedTuple):
    sheet: Sheet
    row: Row
    headings: dict[int, Heading]
    below: list[Row]


def read_table(path: Path) -> Table:
    header = _header_of(sheets_of(path))
    used = {at: one for at, one in header.headings.items() if _USED.fullmatch(one.quantity)}
    ignored = [str(cell) for at, cell in enumerate(header.row.cells) if cell and at not in used]
    _refuse_repeats(used)
    rows = list(islice(chain(header.below, header.sheet.rows), MAX_RUNS + _MOST_ABOVE))
    repeated = [header.row.cells]
    if rows and _holds_units(rows[0], used):
        used = {at: _with_unit(one, _at(rows[0], at)) for at, one in used.items()}
        repeated.append(rows[0].cells)
    labels = Counter(cell for row in rows for cell in row.cells[:2] if isinstance(cell, str))
    sums = {text for text, count in labels.items() if _SUMMARY.fullmatch(text) and count == 1}
    runs = [row for row in rows if row.cells not in repeated and _is_run(row, used, sums)]
    if len(runs) > MAX_RUNS or next(header.sheet.rows, None):
        raise InputError(f"has more than the limit of {MAX_RUNS:,} rows; keep a sample of them")
    _refuse_shifted(runs, header)
    numerals = {at: [_numeral(row, at, one) for row in runs] for at, one in used.items()}
    sign = decimal_sign(one for own in numerals.values() for one in own if one)
    columns = {one.quantity: _column(one, runs, at, numerals[at], sign) for at, one in used.items()}
    return Table([row.line for row in runs], columns, ignored)


def _header_of(sheets: list[Sheet]) -> _Header:
    """The first row that names the most quantities, with the separator that shows the most."""
    found = []
    for sheet in sheets:
        top = list(islice(sheet.rows, _MOST_ABOVE))
        for at, row in enumerate(top):
            texts = (str(cell).lstrip("# ") for cell in row.cells[:_MOST_COLUMNS])
            named = (None if text[:1].isdigit() else heading(text) for text in texts)
            if len(headings := {n: one for n, one in enumerate(named) if one}) >= 3:
                found.append(_Header(sheet, row, headings, top[at + 1 :]))
    if not found:
        raise InputError(f"no row near its top names the columns; head them like this: {EXAMPLE}")
    best = max(found, key=lambda one: len({own.quantity for own in one.headings.values()}))
    alike = (one.sheet.name for one in found if len(one.headings) >= min(5, len(best.headings)))
    if len(names := list(dict.fromkeys(alike))) > 1:
        raise InputError(
            f"the sheets {' and '.join(map(repr, names[:5]))} each hold runs; gather them on one"
        )
    return best


def _refuse_repeats(used: dict[int, Heading]) -> None:
    first: dict[str, int] = {}
    for at, one in used.items():
        if (before := first.setdefault(one.quantity, at)) != at:
            raise InputError(
                f"the columns '{used[before].text}' and '{one.text}' (numbers {before + 1} and "
                f"{at + 1}) are ambiguous, as each may be the {one.quantity}; say in each heading "
                "whether it is of the feed, the permeate or the brine, or drop one"
            )


def _at(row: Row, at: int) -> Cell:
    cell = row.cells[at] if at < len(row.cells) else ""
    return "" if isinstance(cell, str) and _EMPTY.fullmatch(cell) else cell


def _holds_units(row: Row, used: dict[int, Heading]) -> bool:
    cells = [_at(row, at) for at in used]
    return sum(map(bool, cells)) > 1 and not any(map(Numeral.of, cells))


def _with_unit(one: Heading, cell: Cell) -> Heading:
    unit = bare_unit(str(cell).lstrip("# "))
    if unit and one.unit and unit != one.unit and is_unit(unit):
        raise InputError(f"the column '{one.text}' has '{unit}' below it; keep one unit")
    return one._replace(unit=one.unit or unit)


def _is_run(row: Row, used: dict[int, Heading], sums: set[str]) -> bool:
    """A note or a comment is none, nor is a row with one of the labels of `sums`."""
    texts = [cell for cell in row.cells if cell and isinstance(cell, str)]
    is_comment = str(row.cells[0]).startswith("#") and not re.fullmatch(
        r"#\d+|#\w+[!?/].?", texts[0]
    )
    is_note = not any(Numeral.of(_at(row, at)) for at in used)
    if is_comment or is_note or not sums.isdisjoint(row.cells[:2]):
        log.info("line %d is not taken as a run: %s", row.line, " ".join(texts)[:60])
        return False
    return True


def _refuse_shifted(runs: list[Row], header: _Header) -> None:
    """A note beside the table is harmless. A number there may have been pushed out of it."""
    width = len(header.row.cells)
    for line, cells in runs if header.sheet.name is None else ():
        is_short = len(cells) < width and not header.sheet.has_empty_cells
        if is_short or any(map(Numeral.of, cells[width : width + 1])):
            raise InputError(
                f"line {line} has {len(cells)} cells, and the header {width}; give each column a "
                "heading, and if a number holds the separator, save the table with another"
            )


def _numeral(row: Row, at: int, one: Heading) -> Numeral | None:
    if (cell := _at(row, at)) == "":
        return None
    if not (found := Numeral.of(cell)):
        raise InputError(
            f"line {row.line}, column '{one.text}': '{str(cell)[:40]}' is no number; mend it, or "
            "leave the cell empty"
        )
    return found


def _column(
    one: Heading, runs: list[Row], at: int, numerals: list[Numeral | None], sign: str | None
) -> Column:
    """`sign` is the decimal sign of the whole table, if that shows one."""
    sign, values = decimal_sign(filter(None, numerals)) or sign, []
    for row, numeral in zip(runs, numerals, strict=True):
        if (value := numeral.read(sign) if numeral else math.nan) is None:
            assert numeral
            either = " or ".join(f"{each:g}" for each in sorted(numeral.values.values()))
            raise InputError(
                f"line {row.line}, column '{one.text}': '{row.cells[at]}' is ambiguous, as it may "
                f"be {either}; save all numbers with one decimal sign, and no grouped thousands"
            )
        values.append(value)
    return Column(one, values, [(numeral and numeral.unit) or one.unit for numeral in numerals])
