"""The sheet that holds the runs, cut into blocks that each have headings of their own."""

from collections.abc import Mapping
from itertools import groupby, islice
from pathlib import Path
from typing import NamedTuple

from osmostudy.errors import InputError
from osmostudy.inputs.tables.headings import heading, name_and_unit
from osmostudy.inputs.tables.sheets import Row, Sheet, text_sheets, transposed
from osmostudy.inputs.tables.workbooks import SIGNATURES, worksheets
from osmostudy.inputs.text import decoded, read_bytes
from osmostudy.inputs.validation import suggestion
from osmostudy.measurements.table import headers
from osmostudy.measurements.table.headers import FEWEST_QUANTITIES, Block, columns_line, plain
from osmostudy.measurements.table.rows import left_out, may_end_the_runs

MAX_BYTES, MAX_RUNS, _MOST_ABOVE = 10 * 2**20, 10_000, 100
NAME_THEM = f"say what each is, as in {columns_line({'FT-2': 'permeate flow [L/h]'})}"


class Table(NamedTuple):
    blocks: list[Block]
    sheet: Sheet
    place: str
    """What a row is called: `line`, or `column` in a table that lies on its side."""
    notes: list[Row]
    """The titles and other rows that hold no readings."""
    left_out: dict[int, str]
    """Why each row of numbers that is no run was left out, by its line."""


def read_table(path: Path, columns: Mapping[str, str], sheet_name: str | None) -> Table:
    """Find the runs in a file, given the keys `membrane.columns` and `membrane.sheet`."""
    sheet, rows, place = _sheet_of_runs(path, columns, sheet_name)
    table = Table([], sheet, place, [], {})
    for is_numbers, found in groupby(rows, _holds_numbers):
        group, block = list(found), table.blocks[-1] if table.blocks else None
        if is_numbers:
            (block.rows if block else table.notes).extend(group)
            continue
        if block := _next_block(group, block, columns):
            table.blocks.append(block)
        table.notes.extend(row for row in group if not block or row.number not in block.lines)
    for block in table.blocks:
        if block.quantities < FEWEST_QUANTITIES:  # another table, such as a log of cleanings
            table.left_out.update((row.number, "under other headings") for row in block.rows)
            block.rows.clear()
    _refuse_unclear_notes(table)
    for block in table.blocks:
        table.left_out.update(left_out(block, place))
        block.rows[:] = [row for row in block.rows if row.number not in table.left_out]
        _refuse_shifted(block, table)
    headings = [one for block in table.blocks for one in block.headings]
    for absent in sorted({*map(plain, columns)} - {one.key for one in headings}):
        texts = (f"'{plain(one.text)}'" for one in headings if one.text)
        hint = suggestion(absent, list(dict.fromkeys(texts))[:30])
        raise InputError(f"has no heading '{absent}', which membrane.columns names; {hint}")
    return table


def sheet_with_runs(path: Path, columns: Mapping[str, str], sheet_name: str | None) -> str | None:
    """Return the name of the sheet that `read_table` reads. A text file has none."""
    return _sheet_of_runs(path, columns, sheet_name)[0].name or None


def _holds_numbers(row: Row) -> bool:
    """Tell a row of readings from one of headings, of which a few may begin with a digit."""
    count, texts = row.numbers, row.texts
    return count > 1 and (2 * count >= len(texts) or sum(bool(heading(t)) for t in texts[:50]) < 3)


def _next_block(rows: list[Row], block: Block | None, columns: Mapping[str, str]) -> Block | None:
    """Return the new block that some rows of text begin, if they do. It has no rows yet."""
    header = headers.header_among(rows, columns)
    if header and header.quantities >= FEWEST_QUANTITIES:
        return header
    if block and header and sum(bool(name_and_unit(h.text)[1]) for h in header.headings) > 1:
        return header  # of another table, such as a log of cleanings
    if block and (units := next(filter(headers.holds_units, rows), None)):
        return headers.with_units(block._replace(lines=[], rows=[]), units, replacing=True)
    return None


def _sheet_of_runs(
    path: Path, columns: Mapping[str, str], name: str | None
) -> tuple[Sheet, list[Row], str]:
    """Return the sheet whose headings name the most quantities, its rows, and `Table.place`."""
    raw = read_bytes(path, MAX_BYTES, "keep only the runs in it")
    sheets = worksheets(raw) if raw.startswith(SIGNATURES) else text_sheets(decoded(raw))
    chosen = [sheet for sheet in sheets if name is None or plain(sheet.name) == plain(name)]
    tops = [(sheet, _next_rows(sheet, _MOST_ABOVE)) for sheet in chosen]
    if name and not tops:
        names = [sheet.name for sheet in sheets if sheet.name]
        hint = suggestion(name, names) if names else "it is no workbook, so drop that key"
        raise InputError(f"has no sheet '{name}', which membrane.sheet names; {hint}")

    place, counts = "line", [_quantities(top, columns) for _, top in tops]
    if not any(counts):
        place, counts = "column", [_quantities(transposed(top), columns) for _, top in tops]
    if not any(counts):
        hint = f"give them headings such as 'Feed pressure [bar]', or {NAME_THEM}"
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
    rows = [*top, *_next_rows(sheet, MAX_RUNS + _MOST_ABOVE)]
    if _next_rows(sheet, 1) or sum(row.numbers > 1 for row in rows) > MAX_RUNS:
        raise InputError(f"has more than the limit of {MAX_RUNS:,} rows; keep a sample of them")
    return sheet, rows if place == "line" else transposed(rows[: 2 * _MOST_ABOVE]), place


def _next_rows(sheet: Sheet, count: int) -> list[Row]:
    return list(islice((row for row in sheet.lines if row.cells), count))


def _quantities(rows: list[Row], columns: Mapping[str, str]) -> int:
    """Return the most quantities that a header above some numbers names, or 0 for too few."""
    groups = [list(group) for _, group in groupby(rows[:_MOST_ABOVE], _holds_numbers)]
    found = (headers.header_among(g, columns) for g in groups[:-1] if not _holds_numbers(g[0]))
    return max((b.quantities for b in found if b and b.quantities >= FEWEST_QUANTITIES), default=0)


def _refuse_unclear_notes(table: Table) -> None:
    """Refuse a note such as `Cleaning log`, below which the rows may not be runs."""
    blocks = [block for block in table.blocks if block.rows]
    for note in table.notes:
        block = next((one for one in blocks if one.rows[-1].number > note.number), None)
        is_among = block and block.rows[0].number < note.number
        used = block.understood if block and is_among and table.sheet.separator != " " else []
        # The title of a table that has only one block may say what it likes.
        if block and (is_among or len(blocks) > 1) and may_end_the_runs(note, used):
            raise InputError(
                f"{table.place} {note.number}, {note.shown}, is ambiguous: the rows below it may "
                "be runs, or of another kind; if they are runs put # before it, or else delete them"
            )


def _refuse_shifted(block: Block, table: Table) -> None:
    """Refuse a row of a text whose numbers may have slipped into the wrong columns."""
    width, separator = len(block.headings), table.sheet.separator
    for row in block.rows if separator else ():
        if row.at(width).numeral or (separator == " " and len(row.cells) < width):
            raise InputError(
                f"{table.place} {row.number} has {len(row.cells)} cells, and the header {width}; "
                "give each column a heading, and if a number holds the separator, save the "
                "table with another"
            )
