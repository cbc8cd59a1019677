"""The headings of a table, which may stand in several rows, and what a file says of them."""

import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from osmostudy.errors import InputError
from osmostudy.inputs.spelling import readings, without_gauge
from osmostudy.inputs.tables.headings import (
    Heading,
    bare_unit,
    heading,
    is_group,
    is_meaning,
    kind_of,
    name_and_unit,
    names_a_stream,
    unit_in,
)
from osmostudy.inputs.tables.sheets import SheetRow

MAX_COLUMNS, _FEWEST_QUANTITIES = 500, 3
# A word above some headings that makes them something else than readings.
_NO_READING = re.compile(
    r"\b(norm|correct|design|set|target|predict|model|calc|sim|std|sd\b|error|uncert|limit|alarm|m(in|ax)\b)",
    re.I,
)


class Header(NamedTuple):
    lines: list[int]
    headings: list[Heading]
    """The heading of each column."""
    stated: frozenset[int]
    """The columns that the file's `columns` names."""
    names: frozenset[str]
    """The names by which it does."""

    @property
    def quantities(self) -> int:
        return len({one.quantity for one in self.headings} - {""})


def stated_meanings(columns: Mapping[str, str], top: Sequence[SheetRow]) -> dict[str, str]:
    """Return the file's `columns` by heading. An entry may also be written the other way round."""
    texts, found = {plain(text) for row in top for text in row.texts}, {}
    for name, meant in columns.items():
        is_reversed = plain(meant) in texts and plain(name) not in texts and is_meaning(name)
        name, meant = (meant, name) if is_reversed or not is_meaning(meant) else (name, meant)
        found[plain(name)] = meant
    return found


def plain(name: str) -> str:
    return " ".join(name.lower().lstrip("# ").split())


def header_among(rows: Sequence[SheetRow], stated: Mapping[str, str]) -> Header | None:
    """Return the best header that some neighbouring rows of text hold, if they hold one."""
    named = [at for at, row in enumerate(rows) if len(row.texts) > 1 and not holds_units(row)]
    candidates = [(at, _headings(rows[at - 1] if at else None, rows[at], stated)) for at in named]
    if not candidates:
        return None
    at, header = max(candidates, key=lambda one: one[1].quantities)
    if units := next(filter(holds_units, rows[at + 1 : at + 3]), None):
        header = with_units(header, units, replacing=False)
    return header if header.quantities >= _FEWEST_QUANTITIES else None


def holds_units(row: SheetRow) -> bool:
    texts = [bare_unit(text.lstrip("# ")) for text in row.texts[:MAX_COLUMNS] if text.strip("-–")]
    count = sum(bool(kind_of(text)) for text in texts if len(text) < 20)
    return count > 1 and 2 * count >= len(texts)


def with_units(header: Header, row: SheetRow, *, replacing: bool) -> Header:
    """Give each heading the unit below it. Unless `replacing`, that must agree with its own."""
    headings = []
    for at, one in enumerate(header.headings):
        unit = bare_unit(row.at(at).text.lstrip("# "))
        is_other = plain(without_gauge(unit)) not in ("", "-", plain(without_gauge(one.unit)))
        if one.quantity and one.unit and is_other and not replacing:
            if at in header.stated and not kind_of(unit):
                unit = ""
            elif not _are_alike(unit, one.unit):
                fault = f"the column '{one.text}' has '{unit}' below it, so it may be in either"
                raise InputError(f"{fault}; keep one unit")
        if unit and not one.quantity and at not in header.stated:
            one = (heading(f"{one.text} [{unit}]") or one)._replace(text=one.text)
        headings.append(one._replace(unit=unit) if unit and (is_other or not one.unit) else one)
    return header._replace(lines=[*header.lines, row.line], headings=headings)


def _are_alike(unit: str, other: str) -> bool:
    if kind_of(unit) == "temperature":
        return unit[-1].lower() == other[-1].lower()
    try:
        return any(a == b for a in readings(unit, 1) for b in readings(other, 1))
    except ValueError:
        return False


def _headings(above: SheetRow | None, row: SheetRow, stated: Mapping[str, str]) -> Header:
    """Read a row of names, each with any group that the row above puts it in."""
    is_grouped = above is not None and _holds_groups(above)
    tops = [cell.text for cell in above.cells] if above and is_grouped else []
    headings, named, group = [], dict[int, str](), ""
    for at in range(max(len(row.cells), len(tops))):
        name, top = row.at(at).text.lstrip("# ") or row.at(at).text, "".join(tops[at : at + 1])
        # A group reaches to the right, as its cells do when they are merged.
        group = "" if not name or name == top else top or group
        text = _joined(group, name) or top
        one = (heading(text) if at < MAX_COLUMNS else None) or Heading("", unit_in(text), text)
        names = f"column {at + 1}", text, name, name_and_unit(text)[0]
        if key := next((key for key in map(plain, names) if key in stated), None):
            said = heading(stated[key]) or Heading("", "", text)
            unit = said.unit or one.unit or name_and_unit(text)[1]
            one, named[at] = Heading(said.quantity, unit, text), key
        headings.append(one)
    lines = [above.line] if above and is_grouped else []
    return Header([*lines, row.line], headings, frozenset(named), frozenset(named.values()))


def _holds_groups(row: SheetRow) -> bool:
    """Tell a row of groups from a title, which is one cell at the left, or says something else."""
    if len(row.cells) == 1:
        return names_a_stream(row.texts[0]) and is_group(row.texts[0])
    return any(is_group(text) or _NO_READING.search(text) for text in row.texts)


def _joined(group: str, below: str) -> str:
    """Put a group's name before a heading, unless it is a caption or the heading overrules it."""
    if not below or not (is_group(group) or _NO_READING.search(group)):
        return below
    alone = heading(below)
    if names_a_stream(group) and alone and (names_a_stream(below) or not alone.is_of_a_stream):
        return below
    name, unit = name_and_unit(group)
    if bare_unit(below) != below or kind_of(below):
        return f"{name} ({bare_unit(below)})"
    return f"{name} {below} ({unit})" if unit and not name_and_unit(below)[1] else f"{name} {below}"
