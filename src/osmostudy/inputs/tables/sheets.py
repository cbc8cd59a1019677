"""The cells of a table's file: text with any separator and encoding, or a workbook."""

import csv
import io
import math
import re
from collections.abc import Iterable, Iterator
from functools import lru_cache
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

from osmostudy.inputs.tables import workbooks
from osmostudy.inputs.tables.numerals import Numeral
from osmostudy.inputs.text import decoded, read_bytes

MAX_TABLE_BYTES = 10 * 2**20
# East Asian keyboards type full-width forms of ASCII. The last two characters are invisible.
_PLAIN = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)} | {0x200B: None, 0xFEFF: None}
_SEPARATORS = "\t;,|:"
_WORD = re.compile(r'"([^"]*)"|(\S+(?: (?:\[[^]]*\]|\([^)]*\)))?)')  # with any unit after it
_SAMPLED_ROWS, _NUMBERS_OF_A_ROW = 200, 4


class Cell(NamedTuple):
    text: str = ""
    numeral: Numeral | None = None


class SheetRow(NamedTuple):
    line: int
    cells: list[Cell]
    is_hidden: bool = False

    def at(self, column: int) -> Cell:
        return self.cells[column] if column < len(self.cells) else Cell()

    @property
    def texts(self) -> list[str]:
        """Return the cells that are not empty."""
        return [cell.text for cell in self.cells if cell.text]

    @property
    def numbers(self) -> int:
        return sum(cell.numeral is not None for cell in self.cells)


class Sheet(NamedTuple):
    """A sheet of a workbook, or one way to read a text. It has no empty rows."""

    name: str | None
    rows: Iterator[SheetRow]
    has_empty_cells: bool = True
    """Whether cells can be empty. Between spaces they cannot, so a short row has no place."""
    is_hidden: bool = False


def sheets_of(path: Path) -> list[Sheet]:
    """Return a workbook's sheets, or a text once for each separator that it may have."""
    raw = read_bytes(path, MAX_TABLE_BYTES, "keep only the runs in it")
    if raw.startswith((workbooks.ZIP, workbooks.XLS)):
        return [
            Sheet(sheet.name, _filled(line[:3] for line in sheet.lines), is_hidden=sheet.is_hidden)
            for sheet in workbooks.worksheets(raw)
        ]
    lines = list(io.StringIO(text := decoded(raw), newline=None))
    signs = [sign for sign in _SEPARATORS if sign in text]
    found = [Sheet(None, _separated(lines, sign)) for sign in signs]
    # Spaces count as the separator only if no sign parts the numbers nearly as well.
    by_signs = max((_numbers_in(_separated(lines, sign)) for sign in signs), default=0)
    if by_signs > 0.8 * _numbers_in(_aligned(lines)[-1]):
        return found
    return [*found, *(Sheet(None, rows, has_empty_cells=False) for rows in _aligned(lines))]


def transposed(rows: list[SheetRow]) -> list[SheetRow]:
    """Return the columns as rows, whose `line` is the column's number."""
    width = max((len(row.cells) for row in rows), default=0)
    turned = (SheetRow(at + 1, [row.at(at) for row in rows]) for at in range(width))
    return [row for row in turned if row.texts]


def _numbers_in(rows: Iterator[SheetRow]) -> int:
    return sum(row.numbers for row in islice(rows, _SAMPLED_ROWS))


def _separated(lines: list[str], sign: str) -> Iterator[SheetRow]:
    return _filled(_records(lines, sign))


def _records(lines: list[str], sign: str) -> Iterator[tuple[int, list[str]]]:
    """Yield each row's first line and cells. A stray quotation mark swallows no row of numbers."""
    at = 0
    while at < len(lines):
        rest = (lines[number] for number in range(at, len(lines)))
        reader = csv.reader(rest, delimiter=sign, skipinitialspace=True)
        try:
            cells, count = next(reader), reader.line_num
            is_stray = any(_holds_a_row(cell, sign) for cell in cells if "\n" in cell)
        except csv.Error:  # a cell that does not end
            is_stray = True
        if is_stray:
            cells, count = _without_its_last_quote(lines[at], sign), 1
        yield at + 1, cells
        at += count


def _holds_a_row(cell: str, sign: str) -> bool:
    rows = ([_cell(part.strip('" ')) for part in line.split(sign)] for line in cell.split("\n"))
    return any(SheetRow(0, cells).numbers >= _NUMBERS_OF_A_ROW for cells in rows)


def _without_its_last_quote(line: str, sign: str) -> list[str]:
    before, _, after = line.rpartition('"')
    try:
        return next(csv.reader([before + after], delimiter=sign, skipinitialspace=True))
    except csv.Error:
        return line.split(sign)


def _aligned(lines: list[str]) -> list[Iterator[SheetRow]]:
    """Return the rows as parted by two spaces or more, and by one."""
    by_gaps = (re.split(r"\s{2,}", line.strip()) for line in lines)
    by_words = ([a or b for a, b in _WORD.findall(line)] for line in lines)
    return [_filled(enumerate(by_gaps, 1)), _filled(enumerate(by_words, 1))]


def _filled(rows: Iterable[tuple[Any, ...]]) -> Iterator[SheetRow]:
    for line, given, *is_hidden in rows:
        cells = [_of_value(value) for value in given]
        while cells and not cells[-1].text:
            cells.pop()
        if cells:
            yield SheetRow(line, cells, *is_hidden)


def _of_value(value: Any) -> Cell:
    if isinstance(value, int | float) and not isinstance(value, bool) and math.isfinite(value):
        value = Numeral.exactly(float(value))
    if isinstance(value, Numeral):
        return Cell(f"{value.read(None):.15g}{value.unit}", value)
    return _cell(str(value))


@lru_cache(maxsize=2**14)
def _cell(given: str) -> Cell:
    text = " ".join(given.translate(_PLAIN).split())
    return Cell(text, Numeral.of(text))
