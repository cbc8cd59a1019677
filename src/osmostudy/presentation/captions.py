"""A user's caption in LaTeX, Markdown and HTML. Only checked formulas are more than text."""

import json
from collections.abc import Callable
from html import escape
from pathlib import Path
from typing import Literal

import pandas as pd
import pyarrow.parquet as pq

from osmostudy.inputs.layout import Layout
from osmostudy.inputs.mathematics import text_and_formulas


def caption_in(
    language: Literal["latex", "markdown", "html"], layout: Layout, escaped: Callable[[str], str]
) -> str:
    """Write the caption, which may be empty. `escaped` makes its text safe in that language."""
    caption = layout.caption or ""
    parts = text_and_formulas(caption) if layout.math else [caption]
    return "".join(
        escaped(part) if isinstance(part, str) else part.written_in(language) for part in parts
    )


def with_caption(table: pd.DataFrame, layout: Layout) -> pd.DataFrame:
    """Attach any caption to a table, so that its Parquet file carries it to the report's page."""
    if layout.caption:
        table = table.copy(deep=False)
        table.attrs = layout.model_dump(include={"caption", "math"})
    return table


def stored_caption(table: Path) -> str:
    """Return as HTML the caption that a table's Parquet file carries, which may be empty."""
    stored = json.loads((pq.read_schema(table).metadata or {}).get(b"PANDAS_ATTRS", "{}"))
    layout = Layout(caption=stored.get("caption"), math=stored.get("math", False))
    return caption_in("html", layout, escape)
