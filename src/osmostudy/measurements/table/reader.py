"""The steps from a table's file to the values of its runs, and the echo of how it was read."""

import logging
from collections.abc import Callable, Iterator

from osmostudy.errors import InputError
from osmostudy.jobs.running import Warn
from osmostudy.measurements.inputs import MeasuredMembrane, Rig
from osmostudy.measurements.table import unused
from osmostudy.measurements.table.blocks import Block, Table, read_table
from osmostudy.measurements.table.choice import Choice, Needs, choose
from osmostudy.measurements.table.headers import columns_line
from osmostudy.measurements.table.rows import shown
from osmostudy.measurements.table.values import BlockValues, Values
from osmostudy.physics.fluid import Fluid

log = logging.getLogger(__name__)

_MOST_NAMED = 12

type Arrange = Callable[[BlockValues], Values]
"""What turns a block's values into those of the streams that meet the membrane."""


def read_blocks(
    membrane: MeasuredMembrane, fluid: Fluid, rig: Rig, warn: Warn, arrange: Arrange
) -> list[BlockValues]:
    """Return the values of each block of runs, or refuse a table that would need a guess."""
    assert membrane.measurements
    if not rig.has_two_streams and any(name.startswith("other") for name in membrane.constants()):
        raise InputError("membrane.measured_at names another stream; drop that, or add other_side")
    hint = (
        f"head the columns like this: {Needs.of(rig).example}; or say what each is, as in "
        f"{columns_line({'FT-2': 'permeate flow [L/h]'})}"
    )
    table = read_table(membrane.measurements, membrane.columns or {}, membrane.sheet, hint)
    chosen = [(block, choose(block.header, rig, membrane)) for block in table.blocks if block.rows]
    if not chosen:
        raise InputError(f"has no runs; {'; '.join(_listed(table.left_out, table.place))}")
    if all(choice.missing for _, choice in chosen):
        block, choice = min(chosen, key=lambda one: len(one[1].missing))
        unknown = [f"'{h.text[:40]}'" for h in block.header.headings if h.text and not h.quantity]
        others = f", and {', '.join(unknown[:_MOST_NAMED])} could not be used" * bool(unknown)
        raise InputError(
            f"has no column for the {' or the '.join(choice.missing)}{others}; {hint}. What was "
            "the same in all runs may stand under membrane.measured_at"
        )
    whole = (one for one in chosen if not one[1].missing)
    parts = [BlockValues(*one, table, fluid, membrane, rig) for one in whole]
    for part in parts:
        part.values = arrange(part)
        unused.refuse_what_matters(part)
    for key, what in {"ppm": "ppm or ppt", "conductivity_at": "a conductivity"}.items():
        if getattr(membrane, key) and not any(key in part.heeded for part in parts):
            raise InputError(f"membrane.{key} has no effect on any column with {what}; drop it")
    lines = dict.fromkeys(_echo(parts, table))
    log.info("the table of runs, as understood:\n  %s", "\n  ".join(lines))
    warn(list(_listed(_lost(table, chosen), table.place)))
    return parts


def _lost(table: Table, chosen: list[tuple[Block, Choice]]) -> dict[int, str]:
    """Return why rows that may have been meant as runs are not used, by their lines."""
    lacking = ((row, choice.missing) for block, choice in chosen for row in block.rows)
    lost = {row.line: f"its headings have no {names[0]}" for row, names in lacking if names}
    for row in (row for row in table.notes if not row.cells[0].text.startswith("# ")):
        if row.line < table.blocks[0].header.lines[0] and row.numbers > 3:
            lost[row.line] = "above the headings"
        elif row.line > table.blocks[0].header.lines[0] and row.cells[0].numeral and row.texts[1:]:
            lost[row.line] = f"{shown(row)} holds no readings"
    return lost


def _echo(parts: list[BlockValues], table: Table) -> Iterator[str]:
    if table.sheet.name:
        yield f"sheet: {table.sheet.name}"
    for part in parts:
        for name, one in part.headings.items():
            yield f"{one.meaning if part.rig.has_two_streams else name}: {one.text}"
        yield from (
            f"{r.target}: from the {' and the '.join(r.sources)}" for r in part.choice.rules
        )
        yield from part.remarks
        if others := [h.text for at, h in part.block.filled.items() if at not in part.used]:
            yield f"not used: {', '.join(others)}"
    yield from _listed(table.left_out, table.place)
    if notes := "; ".join(f"{table.place} {row.line}, {shown(row)}" for row in table.notes[:20]):
        yield f"notes: {notes}"


def _listed(reasons: dict[int, str], place: str) -> Iterator[str]:
    """Yield a sentence for each of the first reasons, such as `line 4 is not used: hidden`."""
    for reason in list(dict.fromkeys(reasons.values()))[:_MOST_NAMED]:
        first, *more = sorted(line for line in reasons if reasons[line] == reason)
        named = f"and {len(more)} more up to {more[-1]} are" if more else "is"
        yield f"{place} {first} {named} not used: {reason}"
