"""Which columns give what a fit needs, directly or by a balance."""

import re
from collections.abc import Callable, Collection, Iterator, Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from osmostudy.errors import InputError
from osmostudy.measurements.inputs import MeasuredMembrane, Rig
from osmostudy.measurements.table.headers import Header, columns_line

AREA, INLET, TMP = "area", "inlet's area", "transmembrane pressure"


class Rule(NamedTuple):
    """How a quantity follows from others."""

    target: str
    sources: tuple[str, ...]
    formula: Callable[..., NDArray] = lambda same: same


def _passed(feed: NDArray, rejection: NDArray) -> NDArray:
    return feed * (1 - rejection)


# The first that can be applied is. A conductivity becomes a concentration by the fluid's law.
_ALWAYS = [
    *(
        Rule(f"{stream} concentration", (f"{stream} conductivity",))
        for stream in ("feed", "permeate", "brine", "other")
    ),
    *(Rule("feed temperature", (f"{s} temperature",)) for s in ("brine", "permeate", "other")),
    Rule("permeate flow", ("flux", AREA), lambda flux, area: flux * area),
]
_OF_ONE_STREAM = [
    Rule("feed flow", ("feed velocity", INLET), lambda velocity, area: velocity * area),
    *_ALWAYS,
    Rule("rejection", ("passage",), lambda passage: 1 - passage),
    Rule("permeate conductivity", ("feed conductivity", "conductivity rejection"), _passed),
    Rule("permeate conductivity", ("feed conductivity", "conductivity passage"), np.multiply),
    Rule("permeate flow", ("feed flow", "recovery"), lambda feed, share: feed * share),
    Rule("permeate flow", ("feed flow", "brine flow"), lambda feed, brine: feed - brine),
    Rule("permeate flow", ("brine flow", "recovery"), lambda brine, y: brine * y / (1 - y)),
    Rule("feed flow", ("brine flow", "permeate flow"), lambda brine, permeate: brine + permeate),
    Rule("feed flow", ("permeate flow", "recovery"), lambda permeate, share: permeate / share),
    Rule("permeate concentration", ("feed concentration", "rejection"), _passed),
    Rule(
        "feed concentration",
        ("brine concentration", "permeate concentration", "feed flow", "permeate flow"),
        lambda brine, passed, feed, permeate: brine + (passed - brine) * permeate / feed,
    ),
    Rule(
        "feed concentration",
        ("brine concentration", "rejection", "feed flow", "permeate flow"),
        lambda brine, r, feed, permeate: brine * (feed - permeate) / (feed - permeate * (1 - r)),
    ),
    Rule("feed concentration", ("permeate concentration", "rejection"), lambda c, r: c / (1 - r)),
    Rule("permeate concentration", ("salt flux", AREA, "permeate flow"), lambda j, a, q: j * a / q),
    Rule("pressure drop", ("feed pressure", "brine pressure"), lambda feed, brine: feed - brine),
    Rule("feed pressure", ("brine pressure", "pressure drop"), lambda brine, drop: brine + drop),
    Rule("feed pressure", (TMP,)),
]


class Needs(NamedTuple):
    """What a fit takes from a table."""

    needed: tuple[str, ...]
    optional: tuple[str, ...]
    rules: list[Rule]
    example: str
    """Some headings that would do."""

    @classmethod
    def of(cls, rig: Rig) -> "Needs":
        if rig.has_two_streams:
            kinds = "flow", "velocity", "pressure"
            of_streams = (f"{stream} {kind}" for stream in ("feed", "other") for kind in kinds)
            return cls(
                ("feed concentration", "other concentration", "permeate flow", "salt flux"),
                (*of_streams, "feed temperature", "pressure drop", TMP),
                [*_ALWAYS, Rule("other pressure", ("permeate pressure",))],
                "Feed concentration [mol/L], Draw concentration [mol/L], Jw [LMH], Js [g/m2/h]",
            )
        of_feed = "feed flow", "feed pressure", "feed concentration"
        return cls(
            (*of_feed, "permeate flow", "permeate concentration"),
            ("feed temperature", "permeate pressure", "pressure drop", "recycle flow"),
            _OF_ONE_STREAM,
            "flow_rate [L/min], pressure [bar], concentration [mg/L], temperature [°C], "
            "permeate_flow [L/min], permeate_concentration [mg/L]",
        )


class Choice(NamedTuple):
    columns: dict[str, int]
    """The column that each quantity is read from."""
    rules: list[Rule]
    """The rules to apply, in order."""
    missing: list[str]


def choose(header: Header, rig: Rig, membrane: MeasuredMembrane) -> Choice:
    """Pick the columns to use, beside the constants that the file gives for all runs."""
    constants = membrane.constants()
    needs, offered = Needs.of(rig), dict[str, list[int]]()
    for at, quantity in _quantities(header, constants, rig):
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
    columns = {quantity: at for quantity, (at, *_) in offered.items() if quantity in wanted}
    for quantity, (first, *others) in offered.items():
        if others and quantity in wanted:
            raise InputError(
                f"the columns '{header.headings[first].text}' and "
                f"'{header.headings[others[0]].text}' (numbers {first + 1} and {others[0] + 1}) "
                f"are ambiguous, as each may be the {quantity}; say in each heading which stream "
                f"it is of, or write {columns_line({f'column {others[0] + 1}': 'ignore'})}"
            )
    if doubt := next(_doubts(columns, header, rig, membrane, known), None):
        raise InputError(doubt)
    missing = [quantity for quantity in needs.needed if quantity not in known]
    return Choice(columns, [rule for rule in rules if rule.target in wanted], missing)


def _quantities(header: Header, constants: Collection[str], rig: Rig) -> Iterator[tuple[int, str]]:
    """Yield each column's quantity. Where a heading has two meanings, it is the one that lacks."""
    sure = {*constants, *(one.quantity for one in header.headings if not one.otherwise)}
    sure |= {q.replace("conductivity", "concentration") for q in sure}
    sure |= {q.replace("concentration", "conductivity") for q in sure}
    if not rig.has_two_streams and sure & {"feed pressure", "brine pressure"}:
        sure.add(TMP)  # so that ΔP is what friction takes
    for at in header.understood:
        one = header.headings[at]
        free = [q for q in (one.quantity, one.otherwise) if not (one.otherwise and q in sure) and q]
        if len(free) == 2:
            raise InputError(_either(one.text, one.quantity, one.otherwise))
        if free:
            yield at, free[0]


def _doubts(
    columns: Mapping[str, int],
    header: Header,
    rig: Rig,
    membrane: MeasuredMembrane,
    known: set[str],
) -> Iterator[str]:
    """Yield the faults of columns that are each clear, but not beside each other or the file."""
    used = {name: header.headings[at] for name, at in columns.items()}
    unstated = {name: one for name, one in used.items() if columns[name] not in header.stated}
    for name in membrane.constants():
        if {name, name.replace("velocity", "flow")} & set(used):
            yield f"has a column for the {name}; drop it from membrane.measured_at"
    for name in (*used, *membrane.constants()):
        if name.endswith(" flow") and not rig.has_width:
            yield f"the {name} needs the channel's width; add geometry.width"
    flow = unstated.get("feed flow")
    if (
        flow
        and "recovery" in used
        and not re.match("(?i)flow_rate|cross", flow.text)
        and not flow.stream
    ):
        yield _either(flow.text, "feed flow", "permeate flow")
    for share in {"rejection", "passage"} & set(unstated) if "feed conductivity" in used else ():
        yield _either(used[share].text, share, f"conductivity {share}")
    if one := unstated.get("recycle flow"):
        mixed, idle = (columns_line({one.text: said}) for said in ("recycle flow", "ignore"))
        yield (
            f"the column '{one.text}' may change what enters the membrane; if the table's feed is "
            f"read before the recycled brine joins it, write {mixed}, and if after, {idle}"
        )
    # Friction takes next to nothing in an empty cell, but up to a few bar in a vessel.
    if TMP in used and "pressure drop" not in known and not rig.inlet_areas:
        yield (
            f"the column '{used[TMP].text}' is a mean along the vessel, which gives the inlet's "
            "pressure only with the pressure drop; add a column for that, or if it was read at "
            f"the inlet, write {columns_line({used[TMP].text: 'feed pressure'})}"
        )
    references = {one.celsius for one in used.values() if one.kind == "conductivity"}
    for celsius in (
        references - {None, 25} if None in references and not membrane.conductivity_at else ()
    ):
        yield (
            f"one conductivity holds at {celsius:g} °C, and another does not say; if it does too, "
            f"write `conductivity_at: {celsius:g} °C` under membrane, and else 25 °C there"
        )


def _either(text: str, one: str, other: str) -> str:
    return (
        f"the column '{text}' is ambiguous: it may be the {one} or the {other}; write "
        f"{columns_line({text: other})} or {columns_line({text: one})}"
    )
