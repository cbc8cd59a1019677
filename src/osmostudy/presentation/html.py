"""The templates of the report and of a notebook's cell. Users' text is escaped in both."""

import base64
import os
from collections.abc import Sequence
from pathlib import Path
from urllib.parse import quote

from jinja2 import Environment, PackageLoader, StrictUndefined

from osmostudy.presentation.table import Table


def templates(folder: Path = Path()) -> Environment:
    """They are named by their paths in the package. Links lead from `folder`."""
    environment = Environment(
        loader=PackageLoader("osmostudy", "."),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["embedded"] = lambda path: base64.b64encode(path.read_bytes()).decode()
    environment.filters["link"] = lambda path: quote(os.path.relpath(path, folder))
    return environment


def notebook_cell(
    tables: Sequence[Table], warnings: Sequence[str], note: str, png: Path | None = None
) -> str:
    template = templates().get_template("presentation/cell.html.j2")
    png = png if png and png.exists() else None
    return template.render(tables=tables, warnings=warnings, note=note, png=png)
