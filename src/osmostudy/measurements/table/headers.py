"""The headings of a table, which may stand in several rows, and what `columns` says of them."""

import json
import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from osmostudy.errors import InputError
from osmostudy.inputs.spelling import readings
from osmostudy.inputs.tables.headings import (
    Heading,
    bare_unit,
    heading,
    is_group,
    is_meaning,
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


class Header(NamedTuple):
    lines: list[int]
    headings: list[Heading]
    """The heading of each column."""
    stated: Mapping[int, str]
    """The key of `membrane.columns` that names a column, by the column's place."""

    @property
    def understood(self) -> list[int]:
        return [at for at, one in enumerate(self.headings) if one.quantity]

    @property
    def quantities(self) -> int:
        return len({one.quantity for one in self.headings} - {""})


def columns_line(meanings: Mapping[str, str]) -> str:
    """Return the entry of a file that says what the columns under some headings hold."""
    pairs = (
        f"{json.dumps(text, ensure_ascii=False)}: {f'"{meant}"' if '[' in meant else meant}"
        for text, meant in meanings.items()
    )
    return f"`columns: {{{', '.join(pairs)}}}` under membrane"


def stated_meanings(columns: Mapping[str, str], top: Sequence[Row]) -> dict[str, str]:
    """Return the file's `columns` by heading. An entry may also be written the other way round."""
    texts, found = {plain(text) for row in top for text in row.texts}, {}
    for name, meant in columns.items():
        is_reversed = plain(meant) in texts and plain(name) not in texts and is_meaning(name)
        name, meant = (meant, name) if is_reversed or not is_meaning(meant) else (name, meant)
        found[plain(name)] = meant
    return found


def plain(name: str) -> str:
    return " ".join(name.lower().lstrip("# ").split())


def header_among(rows: Sequence[Row], stated: Mapping[str, str]) -> Header | None:
    """Return the header that names the most quantities, of those that some rows of text hold."""
    named = [at for at, row in enumerate(rows) if len(row.texts) > 1 and not holds_units(row)]
    found = []
    for at in named:
        header = _header(rows[at - 1] if at else None, rows[at], stated)
        units = next(filter(holds_units, rows[at + 1 : at + 3]), None)
        found.append(with_units(header, units, replacing=False) if units else header)
    return max(found, key=lambda header: header.quantities, default=None)


def holds_units(row: Row) -> bool:
    texts = [bare_unit(text.lstrip("# ")) for text in row.texts[:MAX_COLUMNS] if text.strip("-–")]
    count = sum(bool(kind_of(text)) for text in texts if len(text) < 20)
    return count > 1 and 2 * count >= len(texts)


def with_units(header: Header, row: Row, *, replacing: bool) -> Header:
    """Give each heading the unit below it. Unless `replacing`, that must agree with its own."""
    headings = list(header.headings)
    for at, one in enumerate(headings):
        unit = bare_unit(row.at(at).text.lstrip("# "))
        if one.unit and not replacing:
            if one.quantity and kind_of(unit) and unit != "-" and not _are_alike(unit, one.unit):
                fault = f"the column '{one.text}' has '{unit}' below it, so it may be in either"
                raise InputError(f"{fault}; keep one unit")
        elif unit:
            known = one if one.quantity or at in header.stated else heading(f"{one.text} [{unit}]")
            headings[at] = (known or one)._replace(text=one.text, unit=unit)
    return header._replace(lines=[*header.lines, row.line], headings=headings)


def _are_alike(unit: str, other: str) -> bool:
    if plain(unit) == plain(other) or kind_of(unit) == "temperature":
        return unit[-1].lower() == other[-1].lower()
    try:
        return any(a == b for a in readings(unit, 1) for b in readings(other, 1))
    except ValueError:
        return False


def _header(above: Row | None, row: Row, stated: Mapping[str, str]) -> Header:
    """Read a row of names, each with any group that the row above puts it in."""
    tops = above if above and _holds_groups(above) else Row(0, [])
    texts, group = [], ""
    for at in range(max(len(row.cells), len(tops.cells))):
        name, top = row.at(at).text.lstrip("# ") or row.at(at).text, tops.at(at).text
        # A group reaches to the right, as its cells do when they are merged.
        group = "" if not name or name == top else top or group
        texts.append(_joined(group, name) or top)
    headings, named, prefix = [], dict[int, str](), _prefix(texts[:MAX_COLUMNS])
    for at, text in enumerate(texts):
        one = heading(text.removeprefix(prefix)) if at < MAX_COLUMNS else None
        one = one or Heading("", name_and_unit(text)[1], text)
        names = f"column {at + 1}", text, row.at(at).text, name_and_unit(text)[0]
        if key := next((key for key in map(plain, names) if key in stated), None):
            said, named[at] = heading(stated[key]) or Heading("", "", text), key
            unit, celsius = said.unit or one.unit, said.celsius or one.celsius
            one = said._replace(unit=unit, celsius=celsius, is_unit_stated=bool(said.unit))
        headings.append(one._replace(text=text))
    return Header([row.line], headings, named)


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
    """Tell a row of groups from a title, which is one cell at the left, or says something else."""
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
