"""Tables on a terminal, in a notebook and in the report. Users' text stays text in each."""

import base64
import os
from collections.abc import Iterable, Sequence
from io import StringIO
from pathlib import Path
from typing import TYPE_CHECKING, Any
from urllib.parse import quote

from rich import box
from rich.console import Console
from rich.table import Table as Grid

from osmostudy.presentation.captions import stored_caption
from osmostudy.presentation.table import Table

if TYPE_CHECKING:
    from jinja2 import Environment


def as_text(table: Table) -> str:
    if table.view.is_upright:
        return "\n".join(f"{header:27} {value}" for header, value in table.listed().items())
    view = table.view.fitted(table.frame)
    rows = (row for _, section in view.sections(table.frame) for row in section)
    return grid([column.header for column in view.columns], rows)


def grid(headers: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    """Lay out a table that is 100 wide, or as much wider as keeps every word whole."""
    drawn, text = Grid(*headers, box=box.SIMPLE_HEAD), StringIO()
    for row in rows:
        drawn.add_row(*row)
    for column in drawn.columns:
        words = " ".join(map(str, [column.header, *column.cells])).split()
        column.min_width = max(map(len, words), default=0)
    plain: dict[str, Any] = {"markup": False, "emoji": False, "color_system": None}
    Console(file=text, width=100, force_jupyter=False, **plain).print(drawn, crop=False)
    return "\n".join(line.rstrip() for line in text.getvalue().splitlines())


def templates(folder: Path = Path()) -> "Environment":
    """Return the templates, named by their paths in the package. Links lead from `folder`."""
    from jinja2 import Environment, PackageLoader, StrictUndefined  # which text does without

    environment = Environment(
        loader=PackageLoader("osmostudy", "."),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["embedded"] = lambda path: base64.b64encode(path.read_bytes()).decode()
    environment.filters["link"] = lambda path: quote(os.path.relpath(path, folder))
    environment.filters["caption"] = stored_caption
    return environment


def notebook_cell(
    tables: Sequence[Table], warnings: Sequence[str], notes: Sequence[str], png: Path | None = None
) -> str:
    template = templates().get_template("presentation/cell.html.j2")
    png = png if png and png.exists() else None
    return template.render(tables=tables, warnings=warnings, notes=notes, png=png)
