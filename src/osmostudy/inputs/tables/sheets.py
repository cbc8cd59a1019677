"""A table's sheets, rows and cells, and how a text with any separator is cut into them."""

import csv
import io
import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

from osmostudy.errors import InputError
from osmostudy.inputs.tables.numerals import Numeral

# East Asian keyboards type full-width forms of ASCII. The last two characters are invisible.
_PLAIN = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)} | {0x200B: None, 0xFEFF: None}
# Between single spaces, a cell keeps any unit or uncertainty that follows it.
_WORD = re.compile(r'"([^"]*)"|(\S+(?: (?:\[[^]]*\]|\([^)]*\)|± \S+))?)')


class Cell(NamedTuple):
    text: str = ""
    numeral: Numeral | None = None


@dataclass
class Row:
    number: int
    values: list[Any]
    is_hidden: bool = False

    @cached_property
    def cells(self) -> list[Cell]:
        """Return the cells up to the last one that is not empty."""
        cells = list(map(_cell, self.values))
        while cells and not cells[-1].text:
            cells.pop()
        return cells

    def at(self, column: int) -> Cell:
        return self.cells[column] if column < len(self.cells) else Cell()

    @property
    def texts(self) -> list[str]:
        """Return the texts of the cells that are not empty."""
        return [cell.text for cell in self.cells if cell.text]

    @property
    def numbers(self) -> int:
        """Count the cells that hold a number. A heading such as `1st pass feed flow` does not."""
        return sum(len(cell.numeral.unit) < 16 for cell in self.cells if cell.numeral)

    @property
    def shown(self) -> str:
        """Return the start of the row, as a message quotes it."""
        return f"'{' '.join(self.texts)[:50]}'"


class Sheet(NamedTuple):
    """A sheet of a workbook, or a text as it is cut by one separator."""

    lines: Iterator[Row]
    name: str = ""
    separator: str = ""
    is_hidden: bool = False


def text_sheets(text: str) -> list[Sheet]:
    """Return a text once for each separator that it may have."""
    lines = list(io.StringIO(text, newline=None))
    by_gaps = (Row(at, re.split(r"\s{2,}", line.strip())) for at, line in enumerate(lines, 1))
    by_words = (Row(at, [*map("".join, _WORD.findall(line))]) for at, line in enumerate(lines, 1))
    found = [Sheet(_records(lines, sign), separator=sign) for sign in "\t;,|:" if sign in text]
    return [*found, Sheet(by_gaps, separator=" "), Sheet(by_words, separator=" ")]


def transposed(rows: list[Row]) -> list[Row]:
    """Return the columns as rows, each with its column's number."""
    rows = [row for row in rows if not row.is_hidden]
    width = max((len(row.cells) for row in rows), default=0)
    turned = (
        Row(at + 1, [row.values[at] if row.at(at).text else "" for row in rows])
        for at in range(width)
    )
    return [row for row in turned if row.texts]


def _records(lines: list[str], sign: str) -> Iterator[Row]:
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
            yield Row(at + 1, next(reader))
        except csv.Error as error:
            raise InputError(f"line {at + 1} is no row of a table ({error})") from None
        at += reader.line_num


@lru_cache(maxsize=2**14, typed=True)
def _cell(value: Any) -> Cell:
    if type(value) in (int, float):  # a workbook's number is the same under either decimal sign
        return Cell(f"{value:.15g}", Numeral(dict.fromkeys(".,", float(value))))
    text = " ".join(str(value).translate(_PLAIN).split())
    return Cell(text, Numeral.of(text))
