"""The cells of a table's file, which is a text with any separator, or a workbook."""

import csv
import io
import re
from collections.abc import Iterable, Iterator
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple

from osmostudy.errors import InputError
from osmostudy.inputs.tables.numerals import Numeral
from osmostudy.inputs.tables.workbooks import SIGNATURES, Line, worksheets
from osmostudy.inputs.text import decoded, read_bytes

MAX_TABLE_BYTES = 10 * 2**20
# East Asian keyboards type full-width forms of ASCII. The last two characters are invisible.
_PLAIN = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)} | {0x200B: None, 0xFEFF: None}
# Between single spaces, a cell keeps any unit or uncertainty that follows it.
_WORD = re.compile(r'"([^"]*)"|(\S+(?: (?:\[[^]]*\]|\([^)]*\)|± \S+))?)')


class Cell(NamedTuple):
    text: str = ""
    numeral: Numeral | None = None


class Row(NamedTuple):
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
        """Count the numbers. A heading such as `1st pass feed flow` is none."""
        return sum(len(cell.numeral.unit) < 16 for cell in self.cells if cell.numeral)


class Sheet(NamedTuple):
    """A sheet of a workbook, or a text as it is cut by one separator. It has no empty rows."""

    rows: Iterator[Row]
    separator: str = ""
    name: str | None = None
    is_hidden: bool = False


def sheets_of(path: Path) -> list[Sheet]:
    """Return a workbook's sheets, or a text once for each separator that it may have."""
    raw = read_bytes(path, MAX_TABLE_BYTES, "keep only the runs in it")
    if raw.startswith(SIGNATURES):
        return [Sheet(_rows(s.lines), "", s.name, s.is_hidden) for s in worksheets(raw)]
    lines = list(io.StringIO(text := decoded(raw), newline=None))
    by_gaps = (Line(at, re.split(r"\s{2,}", line.strip())) for at, line in enumerate(lines, 1))
    by_words = (Line(at, [*map("".join, _WORD.findall(line))]) for at, line in enumerate(lines, 1))
    found = [Sheet(_rows(_records(lines, sign)), sign) for sign in "\t;,|:" if sign in text]
    return [*found, Sheet(_rows(by_gaps), " "), Sheet(_rows(by_words), " ")]


def transposed(rows: list[Row]) -> list[Row]:
    """Return the columns as rows, whose `line` is the column's number."""
    rows = [row for row in rows if not row.is_hidden]
    width = max((len(row.cells) for row in rows), default=0)
    turned = (Row(at + 1, [row.at(at) for row in rows]) for at in range(width))
    return [row for row in turned if row.texts]


def _records(lines: list[str], sign: str) -> Iterator[Line]:
    """Yield the rows of a CSV text. A quotation mark that is never closed swallows no run."""
    at = 0
    while at < len(lines):
        # A cell may go on in the next lines, as a heading with its unit does, but not into a run.
        end = at + 1
        while lines[at].count('"') % 2 and end < min(len(lines), at + 50):
            within = lines[end].partition('"')[0].split(sign)
            if sum(bool(_cell(part).numeral) for part in within) > 3:
                break
            end += 1
        reader = csv.reader(lines[at:end], delimiter=sign, skipinitialspace=True)
        try:
            yield Line(at + 1, next(reader))
        except csv.Error as error:
            raise InputError(f"line {at + 1} is no row of a table ({error})") from None
        at += reader.line_num


def _rows(lines: Iterable[Line]) -> Iterator[Row]:
    for number, values, is_hidden in lines:
        cells = list(map(_of_value, values))
        while cells and not cells[-1].text:
            cells.pop()
        if cells:
            yield Row(number, cells, is_hidden)


def _of_value(value: Any) -> Cell:
    if type(value) in (int, float):
        return Cell(f"{value:.15g}", Numeral.exactly(float(value)))
    return _cell(str(value))


@lru_cache(maxsize=2**14)
def _cell(given: str) -> Cell:
    text = " ".join(given.translate(_PLAIN).split())
    return Cell(text, Numeral.of(text))
