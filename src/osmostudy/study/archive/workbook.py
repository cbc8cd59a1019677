"""A table of runs without all else that a workbook holds."""

from collections.abc import Collection
from io import BytesIO

from openpyxl import Workbook

from osmostudy.inputs.tables.workbooks import worksheets


def values_only(raw: bytes, sheets: Collection[str]) -> bytes:
    """Return an xlsx file with the values on some sheets of a workbook of any format.

    That leaves out the author, the comments, the formulas, the folder that Excel notes, and all
    other sheets.
    """
    book = Workbook()
    book.remove(book.active)
    for source in (source for source in worksheets(raw) if source.name in sheets):
        sheet = book.create_sheet(source.name)
        for line in source.lines:
            sheet.row_dimensions[line.number].hidden = line.is_hidden
            for column, value in enumerate(line.values, 1):
                if isinstance(value, str) and value:
                    sheet.cell(line.number, column, value).data_type = "s"  # and never a formula
                elif value != "":
                    sheet.cell(line.number, column, value)
    book.save(written := BytesIO())
    return written.getvalue()
