"""Which columns give what a fit needs, directly or by a balance."""

import re
from collections.abc import Callable, Collection, Iterator, Mapping
from typing import NamedTuple

from numpy.typing import NDArray

from osmostudy.errors import InputError
from osmostudy.inputs.tables.headings import Heading, names_a_stream
from osmostudy.vessel.table.headers import Header

_OF_FEED = "feed flow", "feed pressure", "feed concentration"
NEEDED = *_OF_FEED, "permeate flow", "permeate concentration"
OPTIONAL = "feed temperature", "permeate pressure", "pressure drop"
AREA = "area"
_OF_THE_FEED = re.compile(
    r"flow_rate|q[ _]?(f|in)\b|cross-?flow|.*\(feed\)", re.I
)  # without that word


class Rule(NamedTuple):
    """How a quantity follows from others."""

    target: str
    sources: tuple[str, ...]
    formula: Callable[..., NDArray] = lambda same: same


# The first that can be applied is. A conductivity has become a concentration when it was read.
RULES = [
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


class Choice(NamedTuple):
    columns: dict[str, int]
    """The column that each quantity is read from."""
    rules: list[Rule]
    """The rules to apply, in order."""
    missing: list[str]


def choose(header: Header, constants: Collection[str]) -> Choice:
    """Pick the columns to use, beside the quantities that the file gives for all runs."""
    offered: dict[str, list[int]] = {}
    for at, quantity in _quantities(header.headings, constants):
        offered.setdefault(quantity, []).append(at)
    known, rules = {*offered, *constants, AREA}, list[Rule]()
    while rule := next((r for r in RULES if r.target not in known and known >= {*r.sources}), None):
        known.add(rule.target)
        rules.append(rule)
    wanted = {*NEEDED, *OPTIONAL}
    for rule in rules[::-1]:
        wanted |= set(rule.sources if rule.target in wanted else ())
    used = {quantity: columns for quantity, columns in offered.items() if quantity in wanted}
    _refuse_repeats(used, header.headings)
    columns = {quantity: at for quantity, [at] in used.items()}
    _refuse_doubts({quantity: header.headings[at] for quantity, at in columns.items()}, header)
    missing = [quantity for quantity in NEEDED if quantity not in known]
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
