"""A clean table of runs, and the ways in which programs save a grid of cells."""

import csv
import io
import zipfile
from dataclasses import dataclass
from xml.sax.saxutils import escape

import numpy as np
import openpyxl
import xlwt

import osmostudy

A, B = 3.2e-8 / 3600, 0.15e-3 / 3600
VESSEL = {
    "element": {"area": 7.9, "length": 0.9},
    "spacer": {"thickness": "28 mil", "porosity": 0.89, "laws": "guillen-hoek"},
    "fluid": {"solute": "NaCl"},
    "operation": {"flow_rate": 5e-4, "concentration": "2.5 g/L", "pressure": "13 bar"},
}
HEADER = [
    *("Run", "Feed flow (L/h)", "Feed pressure (bar)", "Feed TDS (mg/L)", "Temperature (°C)"),
    *("Permeate flow (L/h)", "Permeate TDS (mg/L)"),
]


def made_runs(out):
    """Eight runs by the vessel's own solver, in the units of `HEADER`.

    They scatter by 2 %, so that a lost run changes the fit.
    """
    draw, rows = np.random.default_rng(0), []
    for number in range(1, 9):
        flow, bar, salt, celsius = draw.uniform([1400, 10, 2000, 25], [2200, 17, 3500, 27]).round(1)
        warmer = np.exp(2640 * (1 / 298.15 - 1 / (273.15 + celsius)))
        entries = VESSEL | {
            "membrane": {"water_permeability": A * warmer, "salt_permeability": B * warmer},
            "operation": {
                "flow_rate": flow / 3.6e6,
                "concentration": salt / 58.44,
                "pressure": bar * 1e5,
            },
            "fluid": {"solute": "NaCl", "temperature": 273.15 + celsius},
        }
        found = osmostudy.solve_vessel(entries, out, figures=False).summary.iloc[0]
        permeate = 3.6e6 * found["permeate_flow"] * (1.02 if number <= 4 else 1 / 1.02)
        passed = 58.44 * found["permeate_concentration"]
        rows.append(
            [number, *map(float, (flow, bar, salt, celsius, round(permeate, 2), round(passed, 4)))]
        )
    return rows


@dataclass
class PerCent:
    """A cell in the per-cent format, which shows this number and stores a hundredth of it."""

    shown: float


class Hidden(list):
    """A row that a workbook hides."""


def as_text(grid, separator=",", decimal=".", encoding="utf-8", newline="\n"):
    def text(cell):
        if isinstance(cell, PerCent):
            return f"{text(cell.shown)}%"
        return f"{cell:.10g}".replace(".", decimal) if isinstance(cell, float) else cell

    writer = csv.writer(saved := io.StringIO(), delimiter=separator, lineterminator=newline)
    writer.writerows([map(text, row) for row in grid])
    return saved.getvalue().encode(encoding)


def as_xlsx(grid, merged=(), more=None):
    """`merged` has the first and last row and column of each block of cells, from 0."""
    book = openpyxl.Workbook()
    sheet = book.active
    for line, row in enumerate(grid, 1):
        sheet.row_dimensions[line].hidden = isinstance(row, Hidden)
        for column, cell in enumerate(row, 1):
            if isinstance(cell, PerCent):
                sheet.cell(line, column, cell.shown / 100).number_format = "0.0%"
            elif cell != "":
                sheet.cell(line, column, cell)
    for top, bottom, left, right in np.array(merged, int).reshape(-1, 4) + 1:
        sheet.merge_cells(None, int(top), int(left), int(bottom), int(right))
    if more:
        more(book)
    book.save(saved := io.BytesIO())
    return saved.getvalue()


def as_xls(grid, merged=()):
    book = xlwt.Workbook()
    sheet = book.add_sheet("Runs", cell_overwrite_ok=True)
    for line, row in enumerate(grid):
        sheet.row(line).hidden = isinstance(row, Hidden)
        for column, cell in enumerate(row):
            if isinstance(cell, PerCent):
                sheet.write(line, column, cell.shown / 100, xlwt.easyxf(num_format_str="0.0%"))
            elif cell == "#VALUE!":
                sheet.row(line).set_cell_error(column, cell)
            elif cell != "":
                sheet.write(line, column, cell)
    for span in merged:
        sheet.merge(*span)
    book.save(saved := io.BytesIO())
    return saved.getvalue()


def as_ods(grid, merged=()):
    spans = {(top, left): bottom - top + 1 for top, bottom, left, _ in merged}

    def cell_of(value, place):
        kind = 'o:value-type="string"'
        if isinstance(value, PerCent):
            kind = f'o:value-type="percentage" o:value="{value.shown / 100}"'
        elif not isinstance(value, str):
            kind = f'o:value-type="float" o:value="{value}"'
        span = f't:number-rows-spanned="{spans.get(place, 1)}"'
        return f"<t:table-cell {kind} {span}><x:p>{escape(str(value))}</x:p></t:table-cell>"

    rows = "".join(
        f"""<t:table-row t:visibility="{"collapse" if isinstance(row, Hidden) else "visible"}">"""
        + "".join(cell_of(value, (line, column)) for column, value in enumerate(row))
        + '<t:table-cell t:number-columns-repeated="16000"/></t:table-row>'
        for line, row in enumerate(grid)
    )
    rows += '<t:table-row t:number-rows-repeated="1048000"><t:table-cell/></t:table-row>'
    names = {"o": "office", "t": "table", "x": "text"}
    spaces = (
        f'xmlns:{k}="urn:oasis:names:tc:opendocument:xmlns:{v}:1.0"' for k, v in names.items()
    )
    table = f'<t:table t:name="Runs">{rows}</t:table>'
    content = f"<o:document-content {' '.join(spaces)}>{table}</o:document-content>"
    with zipfile.ZipFile(saved := io.BytesIO(), "w") as archive:
        archive.writestr("content.xml", content)
    return saved.getvalue()


WORKBOOKS = as_xlsx, as_xls, as_ods
