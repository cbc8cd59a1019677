"""Which columns give what a fit needs, directly or by a balance."""

import re
from collections.abc import Callable, Collection, Iterator, Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from osmostudy.errors import InputError
from osmostudy.inputs.tables.headings import Heading
from osmostudy.measurements.inputs import MeasuredMembrane, Rig
from osmostudy.measurements.table.blocks import NAME_THEM, Table
from osmostudy.measurements.table.headers import Block, ambiguity, column_error, columns_line

AREA, INLET, TMP = "area", "inlet's area", "transmembrane pressure"
_STREAMS = "feed", "permeate", "brine", "other"


class Rule(NamedTuple):
    """How a quantity follows from others."""

    target: str
    sources: tuple[str, ...]
    formula: Callable[..., NDArray] = lambda same: same


# A quantity without a column comes from the first rule whose sources are known.
_ALWAYS = [
    *(Rule(f"{s} concentration", (f"{s} conductivity",)) for s in _STREAMS),  # by the fluid's law
    *(Rule("feed temperature", (f"{s} temperature",)) for s in ("brine", "permeate", "other")),
    Rule("permeate flow", ("flux", AREA), lambda flux, area: flux * area),
]
_OF_ONE_STREAM = [
    Rule("feed flow", ("feed velocity", INLET), lambda velocity, area: velocity * area),
    *_ALWAYS,
    Rule("passage", ("rejection",), lambda rejection: 1 - rejection),
    Rule("conductivity passage", ("conductivity rejection",), lambda rejection: 1 - rejection),
    Rule("permeate conductivity", ("feed conductivity", "conductivity passage"), np.multiply),
    Rule("permeate flow", ("feed flow", "recovery"), lambda feed, share: feed * share),
    Rule("permeate flow", ("feed flow", "brine flow"), lambda feed, brine: feed - brine),
    Rule("permeate flow", ("brine flow", "recovery"), lambda brine, y: brine * y / (1 - y)),
    Rule("feed flow", ("brine flow", "permeate flow"), lambda brine, permeate: brine + permeate),
    Rule("feed flow", ("permeate flow", "recovery"), lambda permeate, share: permeate / share),
    Rule("permeate concentration", ("feed concentration", "passage"), np.multiply),
    Rule(
        "feed concentration",
        ("brine concentration", "permeate concentration", "feed flow", "permeate flow"),
        lambda brine, passed, feed, permeate: brine + (passed - brine) * permeate / feed,
    ),
    Rule(
        "feed concentration",
        ("brine concentration", "passage", "feed flow", "permeate flow"),
        lambda brine, share, feed, permeate: brine * (feed - permeate) / (feed - permeate * share),
    ),
    Rule("permeate concentration", ("salt flux", AREA, "permeate flow"), lambda j, a, q: j * a / q),
    Rule("pressure drop", ("feed pressure", "brine pressure"), lambda feed, brine: feed - brine),
    Rule("feed pressure", ("brine pressure", "pressure drop"), lambda brine, drop: brine + drop),
    Rule("feed pressure", (TMP,)),
]


class Needs(NamedTuple):
    """The quantities that a fit takes from a table, and the rules that may give them."""

    needed: list[str]
    optional: list[str]
    rules: list[Rule]


ONE_STREAM = Needs(
    ["feed flow", "feed pressure", "feed concentration", "permeate flow", "permeate concentration"],
    ["feed temperature", "permeate pressure", "pressure drop", "recycle flow"],
    _OF_ONE_STREAM,
)
_OF_BOTH = [f"{s} {kind}" for s in ("feed", "other") for kind in ("flow", "velocity", "pressure")]
TWO_STREAMS = Needs(
    ["feed concentration", "other concentration", "permeate flow", "salt flux"],
    [*_OF_BOTH, "feed temperature", "pressure drop", TMP],
    [*_ALWAYS, Rule("other pressure", ("permeate pressure",))],
)


def choose(
    table: Table, block: Block, rig: Rig, membrane: MeasuredMembrane
) -> tuple[dict[int, Heading], list[Rule]]:
    """Return the columns to read by their places, and the rules that give the rest, in order."""
    constants = membrane.constants()
    needs, offered = TWO_STREAMS if rig.has_two_streams else ONE_STREAM, dict[str, list[int]]()
    for at, quantity in _quantities(block, constants, rig):
        offered.setdefault(quantity, []).append(at)
    known, rules = {*offered, *constants, AREA, *[INLET][: len(rig.inlet_areas)]}, list[Rule]()
    while rule := next(
        (r for r in needs.rules if r.target not in known and known >= {*r.sources}), None
    ):
        known.add(rule.target)
        rules.append(rule)
    wanted = {*needs.needed, *needs.optional}
    for rule in rules[::-1]:
        wanted |= set(rule.sources if rule.target in wanted else ())
    offered = {quantity: places for quantity, places in offered.items() if quantity in wanted}
    for quantity, (first, *others) in offered.items():
        if others:
            raise InputError(
                f"the columns '{block.headings[first].text}' and "
                f"'{block.headings[others[0]].text}' (numbers {first + 1} and {others[0] + 1}) "
                f"are ambiguous, as each may be the {quantity}; say in each heading which stream "
                f"it is of, or write {columns_line({f'column {others[0] + 1}': 'ignore'})}"
            )
    used = {at: block.headings[at]._replace(quantity=name) for name, [at] in offered.items()}
    _refuse_conflicts({one.quantity: one for one in used.values()}, rig, membrane)
    if missing := [quantity for quantity in needs.needed if quantity not in known]:
        unknown = [f"'{one.text[:40]}'" for one in block.headings if one.text and not one.quantity]
        rest = f", and {', '.join(unknown[:12])} could not be used" * bool(unknown)
        raise InputError(
            f"{table.place} {block.lines[0]} has no column for the {' or the '.join(missing)}"
            f"{rest}; give the columns such headings, with units, or {NAME_THEM}. What was the "
            "same in all runs may stand under membrane.measured_at. Delete rows that are no runs"
        )
    return used, [rule for rule in rules if rule.target in wanted]


def _quantities(block: Block, constants: Collection[str], rig: Rig) -> Iterator[tuple[int, str]]:
    """Yield each column's place and quantity. Of two meanings, any that another has drops out."""
    sure = {*constants, *(one.quantity for one in block.headings if not one.otherwise)}
    sure |= {q.replace("conductivity", "concentration") for q in sure}
    sure |= {q.replace("concentration", "conductivity") for q in sure}
    if not rig.has_two_streams and sure & {"feed pressure", "brine pressure"}:
        sure.add(TMP)  # so that ΔP is what friction takes
    for at in block.understood:
        one = block.headings[at]
        free = [q for q in (one.quantity, one.otherwise) if not (one.otherwise and q in sure) and q]
        if len(free) == 2:
            raise ambiguity(one, one.otherwise, one.quantity)
        if free:
            yield at, free[0]


def _refuse_conflicts(used: Mapping[str, Heading], rig: Rig, membrane: MeasuredMembrane) -> None:
    """Refuse columns that are each clear alone, but not beside each other or the file's keys."""
    unstated = {name: one for name, one in used.items() if not one.key}
    for name in membrane.constants():
        if {name, name.replace("velocity", "flow")} & set(used):
            raise InputError(f"has a column for the {name}; drop it from membrane.measured_at")
    for name in (*used, *membrane.constants()):
        if name.endswith(" flow") and not rig.has_width:
            raise InputError(f"the {name} needs the channel's width; add geometry.width")
    flow = unstated.get("feed flow") if "recovery" in used else None
    if flow and not flow.stream and not re.match("(?i)flow_rate|cross", flow.text):
        raise ambiguity(flow, "permeate flow", "feed flow")
    for share in ("rejection", "passage"):
        if share in unstated and "feed conductivity" in used:
            raise ambiguity(used[share], f"conductivity {share}", share)
    if one := unstated.get("recycle flow"):
        why = "it counts if the feed is read before the recycled brine joins it, and not if after"
        raise ambiguity(one, "recycle flow", "ignore", why)
    # Friction takes next to nothing in an empty cell, but up to a few bar in a vessel.
    if TMP in used and "pressure drop" not in used and not rig.inlet_areas:
        problem = "is a mean along the vessel, which gives the inlet's pressure only with the"
        hint = "add a column for that, or if it was read at the inlet,"
        raise column_error(used[TMP], f"{problem} pressure drop; {hint}", "feed pressure")
    references = {one.celsius for one in used.values() if one.kind == "conductivity"}
    if None in references and not membrane.conductivity_at:
        for celsius in references - {None, 25}:
            raise InputError(
                f"one conductivity holds at {celsius:g} °C, and another does not say; if it does "
                f"too, write `conductivity_at: {celsius:g} °C` under membrane, and else 25 °C there"
            )
