"""Tables as plain text."""

from collections.abc import Iterable, Sequence
from io import StringIO

from rich import box
from rich.console import Console
from rich.table import Table as Grid

from osmostudy.presentation.table import Table


def as_text(table: Table) -> str:
    if table.view.is_upright:
        return "\n".join(f"{header:28}{value}" for header, value in table.listed().items())
    view = table.view.fitted(table.frame)
    rows = (row for _, section in view.sections(table.frame) for row in section)
    return grid([column.header for column in view.columns], rows)


def grid(headers: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    drawn, text = Grid(*headers, box=box.SIMPLE_HEAD), StringIO()
    for row in rows:
        drawn.add_row(*row)
    Console(
        file=text, width=100, markup=False, emoji=False, color_system=None, force_jupyter=False
    ).print(drawn)
    return "\n".join(line.rstrip() for line in text.getvalue().splitlines())
