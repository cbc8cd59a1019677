"""The rows of an xlsx, xls or ods workbook, which python-calamine reads.

That library gives a cell's value without its format: 99.3 % arrives as 0.993. An error, and a
formula that was never calculated, arrive as empty cells.
"""

import io
import re
import zipfile
from collections.abc import Iterator
from posixpath import join
from typing import Any
from xml.etree.ElementTree import fromstring

from python_calamine import CalamineSheet, CalamineWorkbook, SheetVisibleEnum

from osmostudy.errors import InputError
from osmostudy.inputs.tables.sheets import Row, Sheet

SIGNATURES = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"  # how xlsx and ods begin, and how xls does
_MOST_UNPACKED = 200 * 2**20
_HIDDEN_IN_XLSX = re.compile(rb"<(?:\w+:)?row (?=[^>]*\bhidden=.(?:1|true))[^>]*\br=.(\d+)")
_HIDDEN_IN_ODS = re.compile(rb'table-row [^>]*visibility="(?:collapse|filter)"')
# A ROW record whose flag fDyZero, 0x20, is set.
_HIDDEN_IN_XLS = re.compile(rb"\x08\x02\x10\x00.{12}[\x20-\x3f\x60-\x7f\xa0-\xbf\xe0-\xff]", re.S)


def worksheets(raw: bytes) -> list[Sheet]:
    """Open a workbook, and return each sheet with the rows that hold anything."""
    try:
        hidden, book = _hidden_rows(raw), CalamineWorkbook.from_filelike(io.BytesIO(raw))
        return [
            Sheet(
                _lines(book.get_sheet_by_name(one.name), hidden.get(one.name, set())),
                one.name,
                is_hidden=one.visible != SheetVisibleEnum.Visible,
            )
            for one in book.sheets_metadata
        ]
    except InputError:
        raise
    except Exception as error:  # the archive, its XML and the library each have their own errors
        raise InputError(
            f"is a damaged or locked workbook, or far too large ({str(error)[:80]}); copy the "
            "runs into a new one, or save them as CSV"
        ) from None


def _lines(sheet: CalamineSheet, hidden: set[int]) -> Iterator[Row]:
    """Yield a sheet's rows. A cell that is merged downwards has its value in each of its rows."""
    merged = [(*first, last[0]) for first, last in sheet.merged_cell_ranges or ()]
    margin, above = [""] * (sheet.start or (0, 0))[1], list[Any]()
    for row, cells in enumerate(sheet.iter_rows()):
        values: list[Any] = [*margin, *cells]
        for top, column, bottom in merged:
            if top < row <= bottom and column < len(values):
                values[column] = above[column]
        if (above := values).count("") < len(values):
            yield Row(row + 1, values, row + 1 in hidden)


def _hidden_rows(raw: bytes) -> dict[str, set[int]]:
    """Return the numbers of each sheet's hidden rows, of which the library says nothing.

    People hide the runs that they distrust, so these must never be fitted unseen.
    """
    archive = zipfile.ZipFile(io.BytesIO(raw)) if raw.startswith(SIGNATURES[0]) else None
    if archive and sum(part.file_size for part in archive.infolist()) > _MOST_UNPACKED:
        raise InputError("unpacks to over the limit of 200 MB; keep only the runs in it")
    if archive and "content.xml" not in archive.namelist():  # an xlsx file
        links = fromstring(archive.read("xl/_rels/workbook.xml.rels"))
        paths = {link.get("Id"): join("xl", link.attrib["Target"]).lstrip("/") for link in links}
        return {
            sheet.attrib["name"]: set(map(int, _HIDDEN_IN_XLSX.findall(archive.read(paths[link]))))
            for sheet in fromstring(archive.read("xl/workbook.xml")).iterfind("{*}sheets/*")
            for key, link in sheet.items()
            if key.endswith("}id") and link
        }
    content = archive.read("content.xml") if archive else raw
    if (_HIDDEN_IN_ODS if archive else _HIDDEN_IN_XLS).search(content):
        raise InputError(
            "has hidden rows, which can be left out only in an xlsx file; save it as xlsx, or "
            "show those rows and delete any that are not to be fitted"
        )
    return {}
