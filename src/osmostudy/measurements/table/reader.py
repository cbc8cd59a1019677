"""The steps from a table's file to the values of its runs, and the echo of how it was read."""

import logging
from collections.abc import Callable, Iterator

from osmostudy.errors import InputError
from osmostudy.measurements.inputs import MeasuredMembrane, Rig
from osmostudy.measurements.table import unused
from osmostudy.measurements.table.blocks import Table, read_table
from osmostudy.measurements.table.values import BlockValues, Values
from osmostudy.physics.fluid import Fluid
from osmostudy.runtime.progress import DESCRIPTION

log = logging.getLogger(__name__)

_MOST_NAMED = 12

type Arrange = Callable[[BlockValues], Values]
"""A function that turns a block's values into those of the streams that meet the membrane."""


def read_blocks(
    membrane: MeasuredMembrane, fluid: Fluid, rig: Rig, arrange: Arrange
) -> list[BlockValues]:
    """Return the values of each block of runs, or refuse a table that would need a guess."""
    assert membrane.measurements
    if not rig.has_two_streams and any(name.startswith("other") for name in membrane.constants()):
        raise InputError("membrane.measured_at names another stream; drop that, or add other_side")
    table = read_table(membrane.measurements, membrane.columns or {}, membrane.sheet)
    parts = [BlockValues(one, table, fluid, membrane, rig) for one in table.blocks if one.rows]
    if not parts:
        raise InputError(f"has no runs; {'; '.join(_left_out(table))}")
    for part in parts:
        arranged = arrange(part)
        unused.refuse_what_matters(part)
        part.values = arranged
    for key, what in {"ppm": "ppm or ppt", "conductivity_at": "a conductivity"}.items():
        if getattr(membrane, key) and not any(key in part.heeded for part in parts):
            raise InputError(f"membrane.{key} has no effect on any column with {what}; drop it")
    lines = dict.fromkeys(_echo(parts, table))
    log.info("the table of runs, as understood:\n  %s", "\n  ".join(lines), extra=DESCRIPTION)
    return parts


def _echo(parts: list[BlockValues], table: Table) -> Iterator[str]:
    if table.sheet.name:
        yield f"sheet: {table.sheet.name}"
    for part in parts:
        for name, one in part.headings.items():
            yield f"{one.meaning if part.rig.has_two_streams else name}: {one.text}"
        for rule in part.rules:
            yield f"{rule.target}: from the {' and the '.join(rule.sources)}"
        yield from part.remarks
        if others := [one.text for one in part.unused.values()]:
            yield f"not used: {', '.join(others)}"
    yield from _left_out(table)
    if notes := "; ".join(f"{table.place} {row.number}, {row.shown}" for row in table.notes[:20]):
        yield f"notes: {notes}"


def _left_out(table: Table) -> Iterator[str]:
    """Yield a sentence for each reason to leave rows out, such as `line 4 is not used: hidden`."""
    for reason in list(dict.fromkeys(table.left_out.values()))[:_MOST_NAMED]:
        first, *more = sorted(line for line, own in table.left_out.items() if own == reason)
        named = f"and {len(more)} more up to {more[-1]} are" if more else "is"
        yield f"{table.place} {first} {named} not used: {reason}"
