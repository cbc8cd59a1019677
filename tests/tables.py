"""A clean table of runs, and the ways in which programs save a grid of cells."""

import csv
import io
import re
import zipfile
from dataclasses import dataclass
from xml.sax.saxutils import escape

import numpy as np
import openpyxl
import xlwt

import osmostudy
from osmostudy.inputs.text import parse_yaml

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
            "membrane": {
                "water_permeability": A * warmer,
                "salt_permeability": B * warmer,
                "temperature": 273.15 + celsius,
            },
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


def advised(refusal):
    """The keys of `membrane` that a refusal says to add, for each of its alternatives."""
    lines = re.findall(r"`(.*?)`", str(refusal.value))
    return [parse_yaml(line, "the advice") for line in lines]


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
        kind = 'office:value-type="string"'
        if isinstance(value, PerCent):
            kind = f'office:value-type="percentage" office:value="{value.shown / 100}"'
        elif not isinstance(value, str):
            kind = f'office:value-type="float" office:value="{value}"'
        span = f'table:number-rows-spanned="{spans.get(place, 1)}"'
        text = f"<text:p>{escape(str(value))}</text:p>"
        return f"<table:table-cell {kind} {span}>{text}</table:table-cell>"

    rows = "".join(
        f'<table:table-row table:visibility="{("visible", "collapse")[isinstance(row, Hidden)]}">'
        + "".join(cell_of(value, (line, column)) for column, value in enumerate(row))
        + '<table:table-cell table:number-columns-repeated="16000"/></table:table-row>'
        for line, row in enumerate(grid)
    )
    rows += '<table:table-row table:number-rows-repeated="1048000"><table:table-cell/>'
    rows += "</table:table-row>"
    names = "office", "table", "text", "manifest"
    spaces = " ".join(f'xmlns:{n}="urn:oasis:names:tc:opendocument:xmlns:{n}:1.0"' for n in names)
    table = f'<table:table table:name="Runs">{rows}</table:table>'
    body = f"<office:body><office:spreadsheet>{table}</office:spreadsheet></office:body>"
    content = f"<office:document-content {spaces}>{body}</office:document-content>"
    with zipfile.ZipFile(saved := io.BytesIO(), "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", f"<manifest:manifest {spaces}/>")
        archive.writestr("content.xml", content)
    return saved.getvalue()


WORKBOOKS = as_xlsx, as_xls, as_ods
