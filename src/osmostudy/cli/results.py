"""Results on the terminal, from the first rank."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from osmostudy.cli.console import is_first_rank

if TYPE_CHECKING:
    import pandas as pd

    from osmostudy.presentation.table import Column


def show_rows(headers: Sequence[str], rows: Sequence[Sequence[str]]) -> None:
    from rich import box
    from rich.console import Console
    from rich.table import Table

    table = Table(*headers, box=box.SIMPLE_HEAD)
    for row in rows:
        table.add_row(*row)
    if is_first_rank():
        Console(width=100, markup=False, highlight=False).print(table)


def show_table(frame: "pd.DataFrame", columns: Sequence["Column"]) -> None:
    from osmostudy.presentation.table import fitted

    columns = fitted(columns, frame)
    rows = [
        [column.show(row[column.name]) for column in columns] for row in frame.to_dict("records")
    ]
    show_rows([column.header for column in columns], rows)


def show_values(frame: "pd.DataFrame", columns: Sequence["Column"], out: Path) -> None:
    """Those of the first row that are not empty."""
    from osmostudy.presentation.table import fitted

    lines = {c.header: c.show(frame[c.name][0]) for c in fitted(columns, frame)}
    for label, value in (lines | {"results": str(out)}).items():
        if value and is_first_rank():
            print(f"{label:28}{value}")
