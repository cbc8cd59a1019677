"""The headings of a table, which may stand in several rows, and what `columns` says of them."""

import json
import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from osmostudy.errors import InputError
from osmostudy.inputs.tables.headings import (
    Heading,
    bare_unit,
    heading,
    is_group,
    kind_of,
    name_and_unit,
    names_a_stream,
)
from osmostudy.inputs.tables.sheets import Row

MAX_COLUMNS, FEWEST_QUANTITIES = 500, 3
# A word above or before some headings that makes them something else than plain readings.
_QUALIFIER = re.compile(
    r"\b(norm|correct|design|set|target|predict|model|calc|sim|std|sd\b|error|uncert|limit|alarm"
    r"|m(in|ax)\b|recyc|recirc)",
    re.I,
)
_STAGE = re.compile(r"\b(stage|pass)(?![a-z])", re.I)


class Block(NamedTuple):
    """The lines that a header stands in, the heading of each column, and the numbers below."""

    lines: list[int]
    headings: list[Heading]
    rows: list[Row]

    @property
    def understood(self) -> list[int]:
        return [at for at, one in enumerate(self.headings) if one.quantity]

    @property
    def quantities(self) -> int:
        return len({one.quantity for one in self.headings} - {""})

    @property
    def filled(self) -> dict[int, Heading]:
        """Return the heading of each column that holds anything, by the column's place."""
        named = {at: one for at, one in enumerate(self.headings) if one.text or one.key}
        filled = {at for row in self.rows for at, cell in enumerate(row.cells) if cell.text}
        return {at: named.get(at, Heading("", "", f"column {at + 1}")) for at in sorted(filled)}


def columns_line(meanings: dict[str, str]) -> str:
    """Return the entry of a file that says what the columns under some headings hold."""
    return f"`columns: {json.dumps(meanings, ensure_ascii=False)}` under membrane"


def column_error(one: Heading, problem: str, meaning: str = "ignore") -> InputError:
    """Return an error about a column, which ends with the line that gives it that meaning."""
    line = columns_line({one.text: meaning})
    return InputError(f"the column '{one.text}' {problem} write {line}")


def ambiguity(one: Heading, first: str, second: str, why: str = "") -> InputError:
    """Return an error about a column that has two meanings, with the line that says each."""
    problem = f"is ambiguous: {why or f'it may be the {second} or the {first}'}"
    return column_error(one, f"{problem}; write {columns_line({one.text: first})}, or", second)


def plain(name: str) -> str:
    return " ".join(name.lower().lstrip("# ").split())


def header_among(rows: Sequence[Row], columns: Mapping[str, str]) -> Block | None:
    """Return a block under the best header in some rows: the one that names most quantities."""
    named = [at for at, row in enumerate(rows) if len(row.texts) > 1 and not holds_units(row)]
    found, stated = [], {plain(name): meant for name, meant in columns.items()}
    for at in named:
        header = _header(rows[at - 1] if at else None, rows[at], stated)
        units = next(filter(holds_units, rows[at + 1 : at + 3]), None)
        found.append(with_units(header, units, replacing=False) if units else header)
    return max(found, key=lambda header: header.quantities, default=None)


def holds_units(row: Row) -> bool:
    texts = [bare_unit(text.lstrip("# ")) for text in row.texts[:MAX_COLUMNS] if text.strip("-–")]
    count = sum(bool(kind_of(text)) for text in texts if len(text) < 20)
    return count > 1 and 2 * count >= len(texts)


def with_units(header: Block, row: Row, *, replacing: bool) -> Block:
    """Give each heading the unit below it. Unless `replacing`, any unit of its own must match."""
    headings = list(header.headings)
    for at, one in enumerate(headings):
        unit = bare_unit(row.at(at).text.lstrip("# "))
        if one.unit and not replacing:
            if one.quantity and kind_of(unit) and plain(unit) not in ("-", plain(one.unit)):
                problem = f"the column '{one.text}' has '{unit}' below it, so it may be in either"
                raise InputError(f"{problem}; keep one unit")
        elif unit:
            known = one if one.quantity or one.key else heading(f"{one.text} [{unit}]")
            headings[at] = (known or one)._replace(text=one.text, unit=unit)
    return header._replace(lines=[*header.lines, row.number], headings=headings)


def _header(above: Row | None, row: Row, stated: Mapping[str, str]) -> Block:
    """Read a row of names, each with any group that the row above puts it in."""
    tops = above if above and _holds_groups(above) else Row(0, [])
    texts, group = [], ""
    for at in range(max(len(row.cells), len(tops.cells))):
        name, top = row.at(at).text.lstrip("# ") or row.at(at).text, tops.at(at).text
        # A group reaches to the right, as its cells do when they are merged.
        group = "" if not name or name == top else top or group
        texts.append(_joined(group, name) or top)
    headings, prefix = [], _prefix(texts[:MAX_COLUMNS])
    for at, text in enumerate(texts):
        one = heading(text.removeprefix(prefix)) if at < MAX_COLUMNS else None
        one = one or Heading("", name_and_unit(text)[1], text)
        names = f"column {at + 1}", text, row.at(at).text, name_and_unit(text)[0]
        if key := next((key for key in map(plain, names) if key in stated), None):
            said = heading(stated[key]) or Heading("", "", text)
            unit, celsius = said.unit or one.unit, said.celsius or one.celsius
            one = said._replace(unit=unit, celsius=celsius, key=key, is_unit_stated=bool(said.unit))
        headings.append(one._replace(text=text))
    return Block([row.number], headings, [])


def _prefix(texts: Sequence[str]) -> str:
    """Return the name of a rig, such as `Plant 2 `, with which several headings begin."""
    starts = defaultdict(set)
    for text in (text for text in texts if not heading(text)):
        for gap in re.finditer(r"[ _.:/-]+", text[:40]):
            if rest := heading(text[gap.end() :]):
                starts[text[: gap.end()]].add(rest.quantity)
    start = max(starts, key=lambda start: (len(starts[start]), -len(start)), default="")
    others = {one.quantity for one in map(heading, texts) if one and one.kind != "temperature"}
    # Beside the readings of one stage, the others may be those of the whole plant.
    clashes = others if _STAGE.search(start) else others & starts[start]
    is_a_name = len(starts[start]) >= FEWEST_QUANTITIES and not _QUALIFIER.search(start)
    return start if is_a_name and not clashes else ""


def _is_a_group(text: str) -> bool:
    is_one = is_group(text) or _QUALIFIER.search(text) or _STAGE.search(text)
    return bool(is_one) and not re.search("[:=]", text)


def _holds_groups(row: Row) -> bool:
    """Tell whether a row names groups of the headings below it, and so is no title."""
    if len(row.cells) == 1:
        return names_a_stream(row.texts[0]) and is_group(row.texts[0])
    return not row.numbers and any(map(_is_a_group, row.texts))


def _joined(group: str, below: str) -> str:
    """Put a group's name before a heading, unless it is a caption or the heading overrules it."""
    if not below or not _is_a_group(group):
        return below
    alone = heading(below)
    if names_a_stream(group) and alone and (alone.stream or alone.kind in (alone.quantity, "drop")):
        return below
    name, unit = name_and_unit(group)
    if bare_unit(below) != below or kind_of(below):
        return f"{name} ({bare_unit(below)})"
    return f"{name} {below} ({unit})" if unit and not name_and_unit(below)[1] else f"{name} {below}"
