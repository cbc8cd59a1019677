"""A sheet cut into blocks of runs, each under headings of its own."""

import re
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, field
from itertools import groupby, islice
from pathlib import Path
from typing import NamedTuple

from osmostudy.errors import InputError
from osmostudy.inputs.tables.headings import heading, name_and_unit
from osmostudy.inputs.tables.sheets import Sheet, SheetRow, sheets_of, transposed
from osmostudy.inputs.validation import suggestion
from osmostudy.measurements.table import headers
from osmostudy.measurements.table.choice import Choice, Needs, choose
from osmostudy.measurements.table.rows import MISSING, heads_no_runs, is_data, left_out, shown

MAX_RUNS, _MOST_ABOVE, _MOST_NAMED = 10_000, 100, 12


@dataclass
class Block:
    header: headers.Header
    choice: Choice
    rows: list[SheetRow] = field(default_factory=list)

    @property
    def used(self) -> Collection[int]:
        return self.choice.columns.values()


class Table(NamedTuple):
    blocks: list[Block]
    place: str
    """What a row is called: `line`, or `column` in a table that lies on its side."""
    warnings: list[str]
    passed_over: list[str]
    """The titles, notes and other sheets, which hold no readings."""


def read_table(
    path: Path, columns: Mapping[str, str], needs: Needs, sheet_name: str | None
) -> Table:
    """Find the runs, and the columns that meet the `needs`."""
    sheets = sheets_of(path)
    sheet, rows, place = _sheet_of_runs(_named(sheets, sheet_name), columns, _advice(needs))
    stated = headers.stated_meanings(columns, rows[:_MOST_ABOVE])
    cutter = _Cutter(sheet, place, stated, needs)
    for is_numbers, group in groupby(rows, _holds_numbers):
        (cutter.take_numbers if is_numbers else cutter.take_text)(list(group))
    cutter.refuse_unmatched()
    table = cutter.table()
    if sum(len(block.rows) for block in table.blocks) > MAX_RUNS:
        raise _too_long()
    others = [f"the sheet '{other.name}'" for other in sheets if other.name != sheet.name]
    return table._replace(passed_over=[*table.passed_over, *others])


def sheet_with_runs(path: Path, columns: Mapping[str, str], sheet_name: str | None) -> str | None:
    """Return the name of the sheet that `read_table` reads. A text file has none."""
    return _sheet_of_runs(_named(sheets_of(path), sheet_name), columns, "add headings")[0].name


def _too_long() -> InputError:
    return InputError(f"has more than the limit of {MAX_RUNS:,} rows; keep a sample of them")


def _holds_numbers(row: SheetRow) -> bool:
    """Tell a row of readings from one of headings, of which a few may begin with a digit."""
    count, texts = row.numbers, row.texts
    return count > 1 and (2 * count >= len(texts) or sum(bool(heading(t)) for t in texts[:50]) < 3)


def _named(sheets: list[Sheet], name: str | None) -> list[Sheet]:
    if name is None:
        return sheets
    if found := [
        sheet for sheet in sheets if headers.plain(sheet.name or "") == headers.plain(name)
    ]:
        return found
    names = [sheet.name for sheet in sheets if sheet.name]
    cure = suggestion(name, names) if names else "it is no workbook, so drop that key"
    raise InputError(f"has no sheet '{name}', which membrane.sheet names; {cure}")


def _sheet_of_runs(
    sheets: list[Sheet], columns: Mapping[str, str], advice: str
) -> tuple[Sheet, list[SheetRow], str]:
    """Return the sheet or the separator whose headings name the most quantities, and its rows."""
    tops = [(sheet, list(islice(sheet.rows, _MOST_ABOVE))) for sheet in sheets]

    def quantities(rows: list[SheetRow]) -> int:
        stated = headers.stated_meanings(columns, rows)
        groups = groupby(rows, _holds_numbers)
        texts = (list(group) for is_numbers, group in groups if not is_numbers)
        found = (headers.header_among(group, stated) for group in texts)
        return max((header.quantities for header in found if header), default=0)

    place, counts = "line", [quantities(top) for _, top in tops]
    if not any(counts):
        place, counts = "column", [quantities(transposed(top)[:_MOST_ABOVE]) for _, top in tops]
    if not any(counts):
        raise InputError(f"no row near its top names the columns; {advice}")
    alike = [at for at, count in enumerate(counts) if count >= min(5, max(counts))]
    alike = [at for at in alike if not tops[at][0].is_hidden] or alike
    if len(names := list(dict.fromkeys(tops[at][0].name for at in alike))) > 1:
        raise InputError(
            f"the sheets {' and '.join(map(repr, names[:5]))} each hold runs; gather them on one, "
            "or name one as membrane.sheet"
        )
    sheet, top = tops[max(alike, key=counts.__getitem__)]
    rows = [*top, *islice(sheet.rows, MAX_RUNS + _MOST_ABOVE)]
    if next(sheet.rows, None):
        raise _too_long()
    return sheet, rows if place == "line" else transposed(rows[: 2 * _MOST_ABOVE]), place


class _Cutter:
    """A pass over a sheet from the top, which puts each row into a block or says why not."""

    def __init__(self, sheet: Sheet, place: str, stated: Mapping[str, str], needs: Needs) -> None:
        self._sheet, self._place, self._stated, self._needs = sheet, place, stated, needs
        self._blocks: list[Block] = []
        self._reasons: dict[int, str] = {}
        """Why a row is left out, by its line."""
        self._notes: list[SheetRow] = []
        self._titles: dict[int, SheetRow] = {}
        """The titles above blocks that speak of something else than runs, by the block's number."""
        self._no_runs: str | None = "above the headings"
        """Why the rows of numbers that come now are no runs, if they are none."""
        self._doubt: SheetRow | None = None
        """A row of text after which it is unclear whether runs go on."""

    def take_text(self, rows: list[SheetRow]) -> None:
        header, block = (
            headers.header_among(rows, self._stated),
            self._blocks[-1] if self._blocks else None,
        )
        units = next(filter(headers.holds_units, rows), None)
        if not header and block and units and not self._no_runs:
            header = headers.with_units(block.header._replace(lines=[]), units, replacing=True)
        notes = [row for row in rows if not header or row.line not in header.lines]
        title = next(filter(heads_no_runs, notes), None)
        self._notes += notes
        if header:
            self._titles |= {len(self._blocks): title} if title else {}
            self._blocks.append(Block(header, choose(header, self._needs)))
            self._no_runs = self._doubt = None
        elif block and (other := next(filter(_are_headings, notes), None)):
            self._no_runs = f"below the other headings of {self._place} {other.line}"
        elif block and block.rows:
            self._doubt = title or next(filter(self._may_be_headings, notes), None)

    def _may_be_headings(self, row: SheetRow) -> bool:
        used = self._blocks[-1].used
        texts = {row.at(at).text for at in used if not MISSING.fullmatch(row.at(at).text)}
        is_a_comment = row.cells[0].text.startswith("#") or not self._sheet.has_empty_cells
        return len(texts) > len(used) / 2 and not (is_a_comment or row.cells[0].numeral)

    def take_numbers(self, rows: list[SheetRow]) -> None:
        if self._no_runs:
            few = [row for row in rows if not self._blocks and row.numbers < 4]
            self._notes += few
            self._reasons |= {row.line: self._no_runs for row in rows if row not in few}
            return
        if self._doubt:
            raise self._ambiguous(self._doubt)
        block = self._blocks[-1]
        self._notes += [row for row in rows if not is_data(row, block.used)]
        block.rows += [row for row in rows if is_data(row, block.used)]

    def _ambiguous(self, title: SheetRow) -> InputError:
        return InputError(
            f"{self._place} {title.line}, {shown(title)}, is ambiguous: the rows below it may be "
            "runs, or of another kind; if they are runs put # before it, and else delete them"
        )

    def refuse_unmatched(self) -> None:
        """Refuse an entry of `columns` that no heading answers to."""
        names = [name for block in self._blocks for name in block.header.names]
        if absent := next((name for name in self._stated if name not in names), None):
            texts = dict.fromkeys(
                headers.plain(h.text) for b in self._blocks for h in b.header.headings
            )
            cure = suggestion(absent, [f"'{text}'" for text in texts if text][:30])
            raise InputError(f"has no heading '{absent}', which membrane.columns names; {cure}")

    def table(self) -> Table:
        filled = {at: block for at, block in enumerate(self._blocks) if block.rows}
        whole = {at: block for at, block in filled.items() if not block.choice.missing}
        if not whole:
            candidates = filled.values() or self._blocks
            raise _lacking(
                min(candidates, key=lambda block: len(block.choice.missing)), self._needs
            )
        if len(whole) > 1 and (titled := [at for at in whole if at in self._titles]):
            raise self._ambiguous(self._titles[titled[0]])
        for at, block in filled.items():
            lines = [row.line for row in block.rows]
            if at in whole:
                self._reasons |= left_out(block.rows, block.header, block.used, self._place)
            else:
                where = f"{self._place} {block.header.lines[0]}"
                lack = f"the headings of {where} have no {block.choice.missing[0]}"
                self._reasons |= dict.fromkeys(lines, lack)
            block.rows = [row for row in block.rows if row.line not in self._reasons]
            self._refuse_shifted(block)
        first = self._blocks[0].header.lines[0]
        # Below the headings, a note with a digit may be a run that has lost its readings.
        for row in self._notes:
            is_plain = row.cells[0].text.startswith("# ") or not re.search(r"\d", shown(row))
            if row.line > first and not is_plain:
                self._reasons[row.line] = f"{shown(row)} holds no readings"
        others = (row for row in self._notes if row.line not in self._reasons)
        notes = [f"{self._place} {row.line}, {shown(row)}" for row in others]
        return Table(list(whole.values()), self._place, list(self._warnings()), notes)

    def _refuse_shifted(self, block: Block) -> None:
        """Refuse a number beside a text's table, which a separator may have pushed out of it."""
        width, sheet = len(block.header.headings), self._sheet
        for row in block.rows if sheet.name is None else ():
            is_short = len(row.cells) < width and not sheet.has_empty_cells
            if is_short or row.at(width).numeral:
                raise InputError(
                    f"{self._place} {row.line} has {len(row.cells)} cells, and the header {width}; "
                    "give each column a heading, and if a number holds the separator, save the "
                    "table with another"
                )

    def _warnings(self) -> Iterator[str]:
        lines: dict[str, list[int]] = {}
        for line, reason in sorted(self._reasons.items()):
            lines.setdefault(reason, []).append(line)
        for reason, numbers in islice(lines.items(), _MOST_NAMED):
            yield f"{listed(self._place, numbers)} not used: {reason}"
        unnamed = list(lines.values())[_MOST_NAMED:]
        if rest := sorted(line for numbers in unnamed for line in numbers):
            yield f"{listed(self._place, rest)} not used either, for such reasons"


def listed(place: str, lines: list[int]) -> str:
    """Return `line 4 is`, or `lines 4, 6 to 9 are`."""
    runs = groupby(enumerate(lines), lambda pair: pair[1] - pair[0])
    spans = ([line for _, line in run] for _, run in runs)
    text = ", ".join(f"{span[0]} to {span[-1]}" if span[1:] else str(span[0]) for span in spans)
    return f"{place}s {text} are" if len(lines) > 1 else f"{place} {text} is"


def _are_headings(row: SheetRow) -> bool:
    """Tell whether a row of text names some columns by their units or their quantities."""
    named = (name_and_unit(text)[1] or heading(text) for text in row.texts)
    return len(row.texts) > 2 and sum(map(bool, named)) > 1 and not row.cells[0].numeral


def _advice(needs: Needs) -> str:
    stated = 'membrane.columns: {"FT-2": permeate flow [L/h]}'
    return f"head the columns like this: {needs.example}; or say what each is, as in {stated}"


def _lacking(block: Block, needs: Needs) -> InputError:
    if not block.choice.missing:
        return InputError("has no runs below its headings; add them")
    unknown = [one.text for one in block.header.headings if one.text and not one.quantity]
    others = ", ".join(f"'{text[:40]}'" for text in unknown[:_MOST_NAMED])
    unused = f", and {others} could not be used" if others else ""
    return InputError(
        f"has no column for the {' or the '.join(block.choice.missing)}{unused}; "
        f"{_advice(needs)}. What was the same in all runs may stand under membrane.measured_at"
    )
