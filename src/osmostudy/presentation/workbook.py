"""Tables as the sheets of a workbook. Numbers are numbers, and text is never a formula."""

import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd
from openpyxl import Workbook
from openpyxl.cell import WriteOnlyCell
from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE
from openpyxl.styles import Alignment, Font
from openpyxl.utils import get_column_letter

from osmostudy.presentation.units import unit_of

_LONGEST_TEXT, _NARROWEST, _WIDEST = 32_767, 13, 100  # in characters
_SUFFIXES = {"_s": " time [s]", "_mb": " memory [MB]"}


def in_engineers_units(record: pd.DataFrame) -> pd.DataFrame:
    """Return a record's columns that hold anything, each converted and headed by its unit."""
    columns = {}
    for name, values in record.dropna(axis=1, how="all").items():
        unit, heading = unit_of(str(name)), str(name)
        for suffix, words in _SUFFIXES.items():
            heading = heading.removesuffix(suffix) + words if heading.endswith(suffix) else heading
        heading = heading.replace("_", " ")
        columns[f"{heading} [{unit.name}]" if unit else heading] = (
            unit.of(values) if unit else values
        )
    return pd.DataFrame(columns)


def write_workbook(sheets: Mapping[str, pd.DataFrame], path: Path, creator: str) -> None:
    book = Workbook(write_only=True)
    book.properties.creator = creator
    for title, frame in sheets.items():
        sheet = book.create_sheet(title)
        sheet.freeze_panes = "A2"
        for number, (heading, values) in enumerate(frame.items(), 1):
            texts = [*str(heading).split(), *(v for v in values if isinstance(v, str))]
            width = min(_WIDEST, max(_NARROWEST, 2 + max(map(len, texts))))
            sheet.column_dimensions[get_column_letter(number)].width = width
        headings = [_cell(sheet, heading) for heading in frame.columns]
        for cell in headings:
            cell.font, cell.alignment = Font(bold=True), Alignment(wrap_text=True, vertical="top")
        sheet.append(headings)
        for row in frame.itertuples(index=False):
            sheet.append([_cell(sheet, value) for value in row])
    with path.open("wb") as file:
        book.save(file)


def _cell(sheet: Any, value: Any) -> Any:
    if pd.isna(value):
        return None
    if not (isinstance(value, str) or math.isinf(value)):
        return value
    text = str(value).encode(errors="replace").decode()
    cell = WriteOnlyCell(sheet, ILLEGAL_CHARACTERS_RE.sub("\ufffd", text)[:_LONGEST_TEXT])
    cell.data_type = "s"  # or else `=` would begin a formula, and `#N/A` be an error
    cell.quotePrefix = True  # which keeps it text when someone edits it
    return cell
