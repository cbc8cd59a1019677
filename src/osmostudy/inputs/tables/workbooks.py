"""The cells of a workbook, as its user sees them: with per cents, errors and hidden rows."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple
from xml.etree import ElementTree

from osmostudy.errors import InputError
from osmostudy.inputs.tables.numerals import Numeral

ZIP, XLS = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"  # how xlsx and ods begin, and how xls does
_MOST_UNPACKED, _MOST_SHEETS, _MOST_REPEATS = 200 * 2**20, 100, 20_000
_LITERAL = re.compile(r'"[^"]*"|\\.')  # in a cell's format
_ROW_TAG = re.compile(rb"""<(?:\w+:)?row ([^>]*\bhidden=["'](?:1|true)[^>]*)>""")
_MERGED = re.compile(rb"""<(?:\w+:)?mergeCell ref=["']([A-Z]+\d+:[A-Z]+\d+)""")
_OASIS = "urn:oasis:names:tc:opendocument:xmlns"
_TABLE, _OFFICE, _TEXT = (f"{{{_OASIS}:{part}:1.0}}" for part in ("table", "office", "text"))


class Line(NamedTuple):
    """A row of a worksheet."""

    number: int
    values: list[Any]
    is_hidden: bool
    merged_down: dict[int, int]
    """The number of the last row that each merged cell reaches down to, by its column."""


class Worksheet(NamedTuple):
    name: str
    is_hidden: bool
    lines: Iterator[Line]


def worksheets(raw: bytes) -> list[Worksheet]:
    """Open an xlsx, xls or ods file. A value stands in each row of cells that are merged down."""
    with _reading():
        if raw.startswith(XLS):
            found = _of_xls(raw)
        else:
            archive = zipfile.ZipFile(io.BytesIO(raw))
            if sum(part.file_size for part in archive.infolist()) > _MOST_UNPACKED:
                raise InputError("unpacks to over the limit of 200 MB; keep only the runs in it")
            is_ods = "content.xml" in archive.namelist()
            found = list(_of_ods(archive)) if is_ods else _of_xlsx(raw, archive)
    if len(found) > _MOST_SHEETS:
        raise InputError(f"has over the limit of {_MOST_SHEETS} sheets; keep only the runs in it")
    return [sheet._replace(lines=_unmerged(sheet.lines)) for sheet in found]


@contextmanager
def _reading() -> Iterator[None]:
    try:
        with warnings.catch_warnings(action="ignore"):  # openpyxl's, of styles that it passes over
            yield
    except InputError:
        raise
    except Exception as error:  # each format has its own
        cure = "save it again as xlsx, or as CSV"
        raise InputError(f"is a damaged or locked workbook ({str(error)[:80]}); {cure}") from None


def _unmerged(lines: Iterator[Line]) -> Iterator[Line]:
    above: dict[int, tuple[int, Any]] = {}
    while True:
        with _reading():
            if (line := next(lines, None)) is None:
                return
        values = dict(enumerate(line.values))
        above = {at: merged for at, merged in above.items() if line.number <= merged[0]}
        values |= {at: value for at, (_, value) in above.items()}
        above |= {at: (last, values.get(at, "")) for at, last in line.merged_down.items()}
        width = max(values, default=-1) + 1
        yield line._replace(values=[values.get(at, "") for at in range(width)])


def _as_formatted(value: Any, style: str) -> Any:
    """Return a number in per cent with that unit, as a cell shows it and a text file holds it."""
    is_number = isinstance(value, int | float) and not isinstance(value, bool)
    if is_number and "%" in _LITERAL.sub("", style):
        return Numeral.exactly(float(f"{100 * value:.15g}"), "%")
    return "" if value is None else value


def _of_xlsx(raw: bytes, archive: zipfile.ZipFile) -> list[Worksheet]:
    import openpyxl  # slow to import

    def lines(sheet: Any) -> Iterator[Line]:
        # A sheet that is read row by row keeps no merged cells or hidden rows, so its XML is asked.
        xml, merged = archive.read(sheet._worksheet_path), dict[int, dict[int, int]]()
        tags = (re.search(rb"""\br=["'](\d+)""", tag) for tag in _ROW_TAG.findall(xml))
        hidden = {int(tag[1]) for tag in tags if tag}
        for span in _MERGED.findall(xml):
            column, first, _, last = openpyxl.utils.range_boundaries(span.decode())
            merged.setdefault(first, {})[column - 1] = last
        sheet.reset_dimensions()  # which some programs state wrongly
        for number, cells in enumerate(sheet.iter_rows(), 1):
            if cells:
                values = [_as_formatted(cell.value, cell.number_format or "") for cell in cells]
                yield Line(number, values, number in hidden, merged.get(number, {}))

    book = openpyxl.load_workbook(io.BytesIO(raw), read_only=True, data_only=True)
    return [Worksheet(s.title, s.sheet_state != "visible", lines(s)) for s in book.worksheets]


def _of_xls(raw: bytes) -> list[Worksheet]:
    import xlrd

    quietly = {"formatting_info": True, "ragged_rows": True, "logfile": io.StringIO()}
    book = xlrd.open_workbook(file_contents=raw, **quietly)

    def value(cell: Any) -> Any:
        match cell.ctype:
            case xlrd.XL_CELL_ERROR:
                return xlrd.error_text_from_code[cell.value]
            case xlrd.XL_CELL_BOOLEAN:
                return bool(cell.value)
            case xlrd.XL_CELL_DATE:
                return xlrd.xldate_as_datetime(cell.value, book.datemode)
        style = book.format_map.get(book.xf_list[cell.xf_index].format_key)
        return _as_formatted(cell.value, style.format_str if style else "")

    def lines(sheet: Any) -> Iterator[Line]:
        merged: dict[int, dict[int, int]] = {}
        for first, last, column, _ in sheet.merged_cells:
            merged.setdefault(first, {})[column] = last
        for at in range(sheet.nrows):
            is_hidden = at in sheet.rowinfo_map and bool(sheet.rowinfo_map[at].hidden)
            yield Line(at + 1, list(map(value, sheet.row(at))), is_hidden, merged.get(at, {}))

    return [Worksheet(sheet.name, bool(sheet.visibility), lines(sheet)) for sheet in book.sheets()]


def _of_ods(archive: zipfile.ZipFile) -> Iterator[Worksheet]:
    content = ElementTree.fromstring(archive.read("content.xml"))
    styles = content.iterfind(".//{*}automatic-styles/*")
    hidden = (s for s in styles if any(part.get(f"{_TABLE}display") == "false" for part in s))
    hiding = {name for style in hidden for key, name in style.items() if key.endswith("}name")}
    for table in content.iter(f"{_TABLE}table"):
        is_hidden = table.get(f"{_TABLE}style-name") in hiding
        yield Worksheet(table.get(f"{_TABLE}name", ""), is_hidden, _ods_lines(table))


def _ods_lines(table: ElementTree.Element) -> Iterator[Line]:
    """Yield the rows that hold anything. Equal rows, and equal cells, are stored once."""
    number = 1
    for row in table.iter(f"{_TABLE}table-row"):
        values, spans, column = list[Any](), dict[int, int](), 0
        for cell in row:
            if (rows := int(cell.get(f"{_TABLE}number-rows-spanned", 1))) > 1:
                spans[column] = rows
            repeats = int(cell.get(f"{_TABLE}number-columns-repeated", 1))
            count = min(repeats, _MOST_REPEATS - column)
            if (value := _ods_value(cell)) != "":
                values += [""] * (column - len(values)) + [value] * count
            column += count
        count = int(row.get(f"{_TABLE}number-rows-repeated", 1))
        is_hidden = row.get(f"{_TABLE}visibility", "visible") != "visible"
        for line in range(number, number + count) if values else ():
            yield Line(line, values, is_hidden, {at: line + rows - 1 for at, rows in spans.items()})
        number += count


def _ods_value(cell: ElementTree.Element) -> Any:
    kind = cell.get(f"{_OFFICE}value-type")
    text = " ".join("".join(line.itertext()) for line in cell.findall(f"{_TEXT}p"))
    if kind in ("float", "percentage", "currency") and not text.startswith(("#", "Err:")):
        style = "%" if kind == "percentage" else ""
        return _as_formatted(float(cell.get(f"{_OFFICE}value", "")), style)
    return text
