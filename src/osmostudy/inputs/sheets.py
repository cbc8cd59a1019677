"""The cells of a table's file: text with any separator and encoding, or a workbook."""

import csv
import io
import re
import zipfile
from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

from osmostudy.errors import InputError
from osmostudy.inputs.text import decoded, read_bytes

MAX_TABLE_BYTES, _MOST_UNPACKED = 10 * 2**20, 200 * 2**20
_WORKBOOKS = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"  # how xlsx and ods begin, and how xls does
_SEPARATORS = "\t;,|:"
_WORD = re.compile(r'"([^"]*)"|(\S+(?: (?:\[[^]]*\]|\([^)]*\)))?)')  # with any unit after it

type Cell = str | float


class Row(NamedTuple):
    line: int
    cells: list[Cell]


class Sheet(NamedTuple):
    """A sheet of a workbook, or one way to read a text. It has no empty rows."""

    name: str | None
    rows: Iterator[Row]
    has_empty_cells: bool = True
    """Between spaces there are none, so a short row cannot be placed."""


def sheets_of(path: Path) -> list[Sheet]:
    """A text is given once for each separator, as only its header can show which is meant."""
    raw = read_bytes(path, MAX_TABLE_BYTES, "keep only the runs in it")
    if raw.startswith(_WORKBOOKS):
        return _of_workbook(raw)
    text = decoded(raw)
    found = [Sheet(None, _filled(_separated(text, sign))) for sign in _SEPARATORS if sign in text]
    return [*found, *(Sheet(None, _filled(rows), False) for rows in _aligned(text))]


def _separated(text: str, sign: str) -> Iterator[Row]:
    lines = csv.reader(io.StringIO(text, newline=None), delimiter=sign, skipinitialspace=True)
    try:
        for cells in lines:
            yield Row(lines.line_num, list(cells))
    except csv.Error:
        yield Row(lines.line_num, ["an unclosed quotation mark"] * 2)


def _aligned(text: str) -> list[Iterator[Row]]:
    """Parted by two spaces or more, and by one."""
    lines = text.splitlines()
    return [
        (Row(at, list(re.split(r"\s{2,}", line.strip()))) for at, line in enumerate(lines, 1)),
        (Row(at, [a or b for a, b in _WORD.findall(line)]) for at, line in enumerate(lines, 1)),
    ]


def _of_workbook(raw: bytes) -> list[Sheet]:
    from python_calamine import CalamineWorkbook

    try:
        if raw.startswith(_WORKBOOKS[0]):
            parts = zipfile.ZipFile(io.BytesIO(raw)).infolist()
            if sum(part.file_size for part in parts) > _MOST_UNPACKED:
                raise InputError("unpacks to over the limit of 200 MB; keep only the runs in it")
        book = CalamineWorkbook.from_filelike(io.BytesIO(raw))
        grids = {
            name: book.get_sheet_by_name(name).to_python(skip_empty_area=False)
            for name in islice(book.sheet_names, 100)
        }
    except InputError:
        raise
    except Exception as error:  # each format has its own
        raise InputError(
            f"is a damaged or locked workbook ({str(error)[:80]}); save it again, or as CSV"
        ) from None
    return [
        Sheet(name, _filled(Row(*row) for row in enumerate(grid, 1)))  # type: ignore[arg-type]
        for name, grid in grids.items()
    ]


def _filled(rows: Iterator[Row]) -> Iterator[Row]:
    for line, given in rows:
        cells = [_cell(value) for value in given]
        while cells and cells[-1] == "":
            cells.pop()
        if cells:
            yield Row(line, cells)


def _cell(value: Any) -> Cell:
    if isinstance(value, int | float) and not isinstance(value, bool):
        return float(value)
    return " ".join(re.sub("[\u200b\ufeff]", "", str(value)).split())
