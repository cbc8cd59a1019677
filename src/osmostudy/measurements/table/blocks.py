"""The sheet that holds the runs, cut into blocks that each have headings of their own."""

from collections.abc import Mapping
from itertools import groupby, islice
from pathlib import Path
from typing import NamedTuple

from osmostudy.errors import InputError
from osmostudy.inputs.tables.headings import Heading, heading, name_and_unit
from osmostudy.inputs.tables.sheets import Row, Sheet, sheets_of, transposed
from osmostudy.inputs.validation import suggestion
from osmostudy.measurements.table import headers
from osmostudy.measurements.table.headers import FEWEST_QUANTITIES, Header, plain
from osmostudy.measurements.table.rows import casts_doubt, left_out, shown

MAX_RUNS, _MOST_ABOVE = 10_000, 100


class Block(NamedTuple):
    header: Header
    rows: list[Row]

    @property
    def filled(self) -> dict[int, Heading]:
        """Return the heading of each column that holds anything, by the column's place."""
        named = {at: one for at, one in enumerate(self.header.headings) if one.text or one.quantity}
        filled = {at for row in self.rows for at, cell in enumerate(row.cells) if cell.text}
        return {at: named.get(at, Heading("", "", f"column {at + 1}")) for at in sorted(filled)}


class Table(NamedTuple):
    blocks: list[Block]
    sheet: Sheet
    place: str
    """What a row is called: `line`, or `column` in a table that lies on its side."""
    notes: list[Row]
    """The titles and other rows that hold no readings."""
    left_out: dict[int, str]
    """Why each row of numbers that is no run was left out, by its line."""


def read_table(path: Path, columns: Mapping[str, str], sheet_name: str | None, hint: str) -> Table:
    """Find the runs in a file. The `hint` says what to write if no row names the columns."""
    sheet, rows, place = _sheet_of_runs(path, columns, sheet_name, hint)
    stated = headers.stated_meanings(columns, rows[:_MOST_ABOVE])
    table = Table([], sheet, place, [], {})
    doubt = None  # a row of text after which it is unclear whether the runs go on
    for is_numbers, found in groupby(rows, _holds_numbers):
        group, block = list(found), table.blocks[-1] if table.blocks else None
        if is_numbers and doubt:
            raise InputError(
                f"{place} {doubt.line}, {shown(doubt)}, is ambiguous: the rows below it may be "
                "runs, or of another kind; if they are runs put # before it, and else delete them"
            )
        if is_numbers:
            (block.rows if block else table.notes).extend(group)
            continue
        header = _next_header(group, block, stated)
        notes = [row for row in group if not header or row.line not in header.lines]
        table.notes.extend(notes)
        if header:
            table.blocks.append(block := Block(header, []))
        # The title of a table that has only one block may say what it likes.
        if block and block.header.quantities >= FEWEST_QUANTITIES:
            if header and len(table.blocks) > 1:
                notes += [row for row in table.notes if row.line < table.blocks[0].header.lines[0]]
            used = block.header.understood if block.rows and sheet.separator != " " else []
            is_later = block.rows or len(table.blocks) > 1
            doubt = next((row for row in notes if is_later and casts_doubt(row, used)), None)
    for header, rows in table.blocks:
        table.left_out.update(left_out(rows, header, place))
        rows[:] = [row for row in rows if row.line not in table.left_out]
        _refuse_shifted(header, rows, table)
    named = {name for block in table.blocks for name in block.header.stated.values()}
    if absent := next((name for name in stated if name not in named), None):
        texts = (f"'{plain(h.text)}'" for b in table.blocks for h in b.header.headings if h.text)
        cure = suggestion(absent, list(dict.fromkeys(texts))[:30])
        raise InputError(f"has no heading '{absent}', which membrane.columns names; {cure}")
    return table


def sheet_with_runs(path: Path, columns: Mapping[str, str], sheet_name: str | None) -> str | None:
    """Return the name of the sheet that `read_table` reads. A text file has none."""
    return _sheet_of_runs(path, columns, sheet_name, "add headings")[0].name


def _holds_numbers(row: Row) -> bool:
    """Tell a row of readings from one of headings, of which a few may begin with a digit."""
    count, texts = row.numbers, row.texts
    return count > 1 and (2 * count >= len(texts) or sum(bool(heading(t)) for t in texts[:50]) < 3)


def _next_header(rows: list[Row], block: Block | None, stated: Mapping[str, str]) -> Header | None:
    """Return the header with which some rows of text begin a new block, if they do."""
    header = headers.header_among(rows, stated)
    if header and header.quantities >= FEWEST_QUANTITIES:
        return header
    if block and header and sum(bool(name_and_unit(h.text)[1]) for h in header.headings) > 1:
        return header  # of another table, such as a log of cleanings
    if block and (units := next(filter(headers.holds_units, rows), None)):
        return headers.with_units(block.header._replace(lines=[]), units, replacing=True)
    return None


def _sheet_of_runs(
    path: Path, columns: Mapping[str, str], name: str | None, hint: str
) -> tuple[Sheet, list[Row], str]:
    """Return the sheet or the separator whose headings name the most quantities, and its rows."""
    sheets = sheets_of(path)
    tops = [
        (sheet, list(islice(sheet.rows, _MOST_ABOVE)))
        for sheet in sheets
        if name is None or plain(sheet.name or "") == plain(name)
    ]
    if name and not tops:
        names = [sheet.name for sheet in sheets if sheet.name]
        cure = suggestion(name, names) if names else "it is no workbook, so drop that key"
        raise InputError(f"has no sheet '{name}', which membrane.sheet names; {cure}")

    place, counts = "line", [_quantities(top, columns) for _, top in tops]
    if not any(counts):
        place, counts = "column", [_quantities(transposed(top), columns) for _, top in tops]
    if not any(counts):
        raise InputError(f"no row near its top names the columns, with runs below it; {hint}")
    if counts[-1] and tops[-1][0].separator and any(counts[:-1]):
        counts[-1] = 0  # single spaces part a heading's words too, so they are the last resort
    alike = [at for at, count in enumerate(counts) if count >= min(4, max(counts))]
    alike = [at for at in alike if not tops[at][0].is_hidden] or alike
    if len(found := list(dict.fromkeys(tops[at][0].name for at in alike))) > 1:
        raise InputError(
            f"the sheets {' and '.join(map(repr, found[:5]))} each hold runs; gather them on one, "
            f"or choose one, as in `sheet: {found[0]!r}` under membrane"
        )
    sheet, top = tops[max(alike, key=counts.__getitem__)]
    rows = [*top, *islice(sheet.rows, MAX_RUNS + _MOST_ABOVE)]
    if next(sheet.rows, None) or sum(row.numbers > 1 for row in rows) > MAX_RUNS:
        raise InputError(f"has more than the limit of {MAX_RUNS:,} rows; keep a sample of them")
    return sheet, rows if place == "line" else transposed(rows[: 2 * _MOST_ABOVE]), place


def _quantities(rows: list[Row], columns: Mapping[str, str]) -> int:
    """Return the most quantities that a header above some numbers names, or 0 for too few."""
    stated = headers.stated_meanings(columns, rows := rows[:_MOST_ABOVE])
    groups = [list(group) for _, group in groupby(rows, _holds_numbers)]
    found = (headers.header_among(g, stated) for g in groups[:-1] if not _holds_numbers(g[0]))
    most = max((header.quantities for header in found if header), default=0)
    return most if most >= FEWEST_QUANTITIES else 0


def _refuse_shifted(header: Header, rows: list[Row], table: Table) -> None:
    """Refuse a row of a text whose numbers may have slipped into the wrong columns."""
    width, separator = len(header.headings), table.sheet.separator
    for row in rows if separator and header.quantities >= FEWEST_QUANTITIES else ():
        if row.at(width).numeral or (separator == " " and len(row.cells) < width):
            raise InputError(
                f"{table.place} {row.line} has {len(row.cells)} cells, and the header {width}; "
                "give each column a heading, and if a number holds the separator, save the "
                "table with another"
            )
