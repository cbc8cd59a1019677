"""Which columns give what a fit needs, directly or by a balance."""

import re
from collections.abc import Callable, Collection, Iterator, Mapping
from typing import NamedTuple

from numpy.typing import NDArray

from osmostudy.errors import InputError
from osmostudy.inputs.tables.headings import Heading, names_a_stream
from osmostudy.measurements.inputs import Rig
from osmostudy.measurements.table.headers import Header

AREA, INLETS = "area", ("inlet's area", "other inlet's area")
_OF_FEED = "feed flow", "feed pressure", "feed concentration"
_OPTIONAL = "feed temperature", "permeate pressure", "pressure drop"
_OF_THE_FEED = re.compile(
    r"flow_rate|q[ _]?(f|in)\b|cross-?flow|.*\(feed\)", re.I
)  # without that word


class Rule(NamedTuple):
    """How a quantity follows from others."""

    target: str
    sources: tuple[str, ...]
    formula: Callable[..., NDArray] = lambda same: same


# The first that can be applied is. A conductivity has become a concentration when it was read.
_RULES = [
    *(
        Rule(f"{side} concentration", (f"{side} conductivity",))
        for side in ("feed", "permeate", "brine")
    ),
    Rule("rejection", ("passage",), lambda passage: 1 - passage),
    Rule("permeate flow", ("flux", AREA), lambda flux, area: flux * area),
    Rule("permeate flow", ("feed flow", "recovery"), lambda feed, share: feed * share),
    Rule("permeate flow", ("feed flow", "brine flow"), lambda feed, brine: feed - brine),
    Rule("permeate flow", ("brine flow", "recovery"), lambda brine, y: brine * y / (1 - y)),
    Rule("feed flow", ("brine flow", "permeate flow"), lambda brine, permeate: brine + permeate),
    Rule("feed flow", ("permeate flow", "recovery"), lambda permeate, share: permeate / share),
    Rule("permeate concentration", ("feed concentration", "rejection"), lambda c, r: c * (1 - r)),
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
    Rule("pressure drop", ("feed pressure", "brine pressure"), lambda feed, brine: feed - brine),
    Rule("feed pressure", ("brine pressure", "pressure drop"), lambda brine, drop: brine + drop),
    Rule("feed pressure", ("transmembrane pressure",)),
    *(Rule("feed temperature", (f"{side} temperature",)) for side in ("brine", "permeate")),
]
_OF_A_CHANNEL = [
    Rule("feed flow", ("feed velocity", INLETS[0]), lambda velocity, area: velocity * area),
    *_RULES,
    Rule("permeate concentration", ("salt flux", AREA, "permeate flow"), lambda j, a, q: j * a / q),
]
_OF_THE_OTHER_STREAM = [
    Rule("other concentration", ("other conductivity",)),
    Rule("other flow", ("other velocity", INLETS[1]), lambda velocity, area: velocity * area),
    Rule("permeate pressure", ("other pressure",)),
]


class Needs(NamedTuple):
    """What a fit takes from a table."""

    needed: tuple[str, ...]
    optional: tuple[str, ...]
    rules: list[Rule]
    given: frozenset[str]
    """The quantities that the file gives for all runs."""
    example: str
    """Some headings that would do."""

    @classmethod
    def of(cls, rig: Rig, constants: Collection[str]) -> "Needs":
        given = frozenset({*constants, AREA, *INLETS[: len(rig.inlet_areas)]})
        needed: tuple[str, ...]
        if rig.has_two_streams:
            needed = "feed concentration", "other concentration", "permeate flow", "salt flux"
            optional = "feed flow", "feed pressure", "other flow", *_OPTIONAL
            example = (
                "concentration [mol/L], other_concentration [mol/L], flux [LMH], salt_flux [g/m2/h]"
            )
            return cls(needed, optional, _OF_THE_OTHER_STREAM + _OF_A_CHANNEL, given, example)
        needed = *_OF_FEED, "permeate flow", "permeate concentration"
        example = (
            "flow_rate [L/min], pressure [bar], concentration [mg/L], temperature [°C], "
            "permeate_flow [L/min], permeate_concentration [mg/L]"
        )
        return cls(needed, _OPTIONAL, _OF_A_CHANNEL if rig.inlet_areas else _RULES, given, example)


class Choice(NamedTuple):
    columns: dict[str, int]
    """The column that each quantity is read from."""
    rules: list[Rule]
    """The rules to apply, in order."""
    missing: list[str]


def choose(header: Header, needs: Needs) -> Choice:
    """Pick the columns to use, beside the quantities that the file gives for all runs."""
    offered: dict[str, list[int]] = {}
    for at, quantity in _quantities(header.headings, needs.given):
        offered.setdefault(quantity, []).append(at)
    known, rules = {*offered, *needs.given}, list[Rule]()
    while rule := next(
        (r for r in needs.rules if r.target not in known and known >= {*r.sources}), None
    ):
        known.add(rule.target)
        rules.append(rule)
    wanted = {*needs.needed, *needs.optional}
    for rule in rules[::-1]:
        wanted |= set(rule.sources if rule.target in wanted else ())
    used = {quantity: columns for quantity, columns in offered.items() if quantity in wanted}
    _refuse_repeats(used, header.headings)
    columns = {quantity: at for quantity, [at] in used.items()}
    _refuse_doubts({quantity: header.headings[at] for quantity, at in columns.items()}, header)
    missing = [quantity for quantity in needs.needed if quantity not in known]
    return Choice(columns, [rule for rule in rules if rule.target in wanted], missing)


def _quantities(headings: list[Heading], constants: Collection[str]) -> Iterator[tuple[int, str]]:
    """Yield each column's quantity. Where a heading has two meanings, it is the one that lacks."""

    def salt_alike(quantity: str) -> str:
        return quantity.replace("conductivity", "concentration")

    sure = {*constants, *(salt_alike(one.quantity) for one in headings if not one.otherwise)}
    for at, one in enumerate(headings):
        free = [q for q in (one.quantity, one.otherwise) if q and salt_alike(q) not in sure]
        if one.otherwise and len(free) == 2:
            raise InputError(
                f"the column '{one.text}' is ambiguous: it may be the {one.quantity} or the "
                f"{one.otherwise}; say which, as in {_advice(one.text, one.otherwise)}"
            )
        if one.quantity and (free or not one.otherwise):
            yield at, free[0] if one.otherwise else one.quantity


def _advice(text: str, meaning: str) -> str:
    return f'membrane.columns: {{"{text}": {meaning}}}'


def _refuse_repeats(used: Mapping[str, list[int]], headings: list[Heading]) -> None:
    for quantity, (first, *others) in used.items():
        if others:
            raise InputError(
                f"the columns '{headings[first].text}' and '{headings[others[0]].text}' (numbers "
                f"{first + 1} and {others[0] + 1}) are ambiguous, as each may be the {quantity}; "
                "say in each heading whether it is of the feed, the permeate or the brine, or "
                f"write {_advice(f'column {others[0] + 1}', 'ignore')}"
            )


def _refuse_doubts(used: Mapping[str, Heading], header: Header) -> None:
    """Refuse columns that are each clear, but may be meant otherwise beside each other."""
    stated = [header.headings[at] for at in header.stated]
    unstated = {quantity: one for quantity, one in used.items() if one not in stated}
    staged = [one for one in unstated.values() if one.kind != "temperature"]
    if other := next((one for one in staged if one.stage != staged[0].stage), None):
        named = other if other.stage else staged[0]
        raise InputError(
            f"the columns '{staged[0].text}' and '{other.text}' may be of different stages, or of "
            "the same vessels; if they belong together, say what each is, as in "
            f"{_advice(named.text, named.quantity)}"
        )
    flow = unstated.get("feed flow")
    is_vague = flow and not (names_a_stream(flow.text) or _OF_THE_FEED.match(flow.text))
    if flow and is_vague and "recovery" in used:
        raise InputError(
            f"beside a recovery, the column '{flow.text}' is ambiguous: it may be the feed flow or "
            f"the permeate flow; say which, as in {_advice(flow.text, 'feed flow')}"
        )
