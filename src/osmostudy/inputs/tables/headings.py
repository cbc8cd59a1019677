"""Which quantity a column of runs holds, and in which unit, from its heading."""

import re
from functools import lru_cache
from itertools import product
from typing import NamedTuple

from osmostudy.inputs.spelling import AmbiguousUnitError, readings

_SIDES = {
    "feed": "feed feedwater inlet inflow influent supply applied operating f in",
    "permeate": "permeate perm product filtrate p",
    "brine": "brine concentrate reject retentate outlet out b c r",
    "other": "other draw",
}
_KINDS = {
    "flow": "flow flows flowrate q",
    "pressure": "pressure pressures press pres p",
    "concentration": "concentration concentrations conc tds salinity c",
    "conductivity": "conductivity conductivities cond ec",
    "temperature": "temperature temp t",
    "velocity": "velocity cfv",
    "drop": "drop loss dp delta differential",
}
_SIDE_OF = {word: side for side, words in _SIDES.items() for word in words.split()}
_KIND_OF = {word: kind for kind, words in _KINDS.items() for word in words.split()}
# The quantities that are of no one stream, by all their words.
_WHOLE = {
    "flux": r"((permeate|perm|product|water|membrane|average|avg|measured|volumetric) )*"
    r"flux( j( ?[wvp])?)?|j ?[wvp]?|permeate velocity",
    "salt flux": r"((reverse|measured) )*(salt|solute|nacl) flux( j ?s)?|j ?s|rsf",
    "recovery": r"((water|permeate|system|element) )*(recovery|rec)( rate| ratio)?",
    "rejection": r"((salt|nacl|tds|observed|obs) )*(rejection|retention|rej)( rate| r| obs)*",
    "passage": r"((salt|nacl|tds) )*passage",
    "transmembrane pressure": r"tmp|trans ?membrane pressure( tmp)?",
}
_OF_STREAMS = [f"{side} {kind}" for side in _SIDES for kind in _KINDS if kind != "drop"]
QUANTITIES = *_OF_STREAMS, "pressure drop", *_WHOLE
_FILLERS = """rate volumetric volume mass of the water salt nacl measured gauge stream electrical
    cross side solution"""
_WORD = re.compile(r"NaCl|dP|[A-Z]{2,}(?![a-z])|[A-Z]?[^\W\d_A-Z]+|[A-Z]|\d+")  # also in CamelCase
_BRACKETED = re.compile(r"(.*?)\s*(?:\[(.*)\]|\((.*)\)|\{(.*)\})\W*\d*")
_STAGE = re.compile(r"(?:stage|pass)[ _]?(\d+)|(\d+)(?:st|nd|rd|th)[ _](?:stage|pass)", re.I)
_SPELLINGS = [
    (re.compile(pattern), plain)
    for pattern, plain in (
        (r"[Δ∆] ?[Pp]", "dP"),
        (r"(?i)back[ _-]?press(?:ure)?", " backpressure "),
        (r"(?i)(cross[ _-]?)?flow[ _](?=velocity)", ""),
        (r"(?i)(mean|average|linear)[ _](?=(permeate[ _])?velocity|salt[ _]flux)", ""),
        (r"(?i)cross-?flow", "feed flow"),
        (r"^C[_ ]?[Dd](?![A-Za-z])", "draw concentration"),
        (r"(?i)\b[A-Z]{2,4}-\d{1,4}[A-Z]?\b[ :_-]*(?=[A-Za-z])", ""),  # an instrument's tag
        (r"(?i)(cond(?:uctivity)?\.?|\bec) ?\(?(?:@|at) ?25 ?°?C\)?", r"\1"),
        (r"^% ?([A-Za-z ]+)$", r"\1 (%)"),
    )
]
ABSOLUTE = re.compile(r"(bar|psi|[kM]pa)[ -]?\(?a(?:bs(?:olute)?)?\.?\)?", re.I)
PARTS_PER = re.compile(r"pp([mt])(?:(?: as| of)? (?:NaCl|TDS))?", re.I)
_DIMENSIONS = {
    "flow": ("m^3/s", "kg/s"),
    "pressure": ("Pa",),
    "concentration": ("kg/m^3", "mol/m^3", "mol/kg"),
    "conductivity": ("S/m",),
    "flux": ("m/s", "kg/m^2/s", "mol/m^2/s"),
    "fraction": ("",),
}


class Heading(NamedTuple):
    quantity: str
    """One of `QUANTITIES`, such as `feed flow`. Empty for a column about something else."""
    unit: str
    text: str
    otherwise: str = ""
    """Another quantity that the same words may mean."""

    @property
    def kind(self) -> str:
        """Return the quantity without its stream, such as `flow`."""
        return self.quantity if self.quantity == "salt flux" else self.quantity.rpartition(" ")[2]

    @property
    def is_of_a_stream(self) -> bool:
        return self.quantity.partition(" ")[0] in _SIDES

    @property
    def stage(self) -> str | None:
        found = _STAGE.search(self.text)
        return found and (found[1] or found[2])


@lru_cache(maxsize=2**12)
def heading(text: str) -> Heading | None:
    """Return what a heading means, or None for a column that is about something else."""
    if len(text) > 100:
        return None
    plain = _STAGE.sub(" ", text).lstrip("# ")
    for pattern, spelling in _SPELLINGS:
        plain = pattern.sub(spelling, plain)
    found = None if plain[:1].isdigit() else _parsed(plain.strip())
    return found and found._replace(text=text)


def is_meaning(text: str) -> bool:
    """Tell whether a text says outright what a column holds, or that it is to be ignored."""
    found = heading(text)
    return text.strip().lower() == "ignore" or bool(found and not found.otherwise)


def _parsed(text: str) -> Heading | None:
    name, inside = name_and_unit(text)
    if inside.lower() in _SIDE_OF and len(inside) > 2:
        return _parsed(f"{name} {inside}")
    if inside and (meant := _meanings(words_of(name), inside)):
        is_other = len(name) == 1 and not kind_of(inside)  # t may be the time
        return None if is_other else Heading(meant[0], inside, text, *meant[1:])
    words = list(_WORD.finditer(text))
    for count in range(len(words), 0, -1):
        unit = _plain_unit(text[words[count - 1].end() :])
        named = [word[0].lower() for word in words[:count]]
        if (meant := _meanings(named, unit)) and (not unit or kind_of(unit)):
            return Heading(meant[0], unit, text, *meant[1:])
    return None


def name_and_unit(text: str) -> tuple[str, str]:
    """Split a heading at the brackets with which it ends, if it does."""
    if len(text) > 200 or not (parts := _BRACKETED.fullmatch(text)):
        return text, ""
    return parts[1], next(filter(None, parts.groups()[1:]), "").strip().removeprefix("in ")


def _plain_unit(rest: str) -> str:
    rest = re.sub(r"^[\s/,:;_.-]*(in )?", "", rest.strip(" *:"))
    return re.sub(r"_(per_)?", "/", bare_unit(rest).replace("deg_", "deg"))


def bare_unit(text: str) -> str:
    return text[1:-1].strip() if text[:1] + text[-1:] in ("[]", "()", "{}") else text


def words_of(text: str) -> list[str]:
    return [word.lower() for word in _WORD.findall(text)]


def names_a_stream(text: str) -> bool:
    return any(len(word) > 2 and word in _SIDE_OF for word in words_of(name_and_unit(text)[0]))


def is_group(text: str) -> bool:
    """Tell whether a cell above some headings says what they are of, as `Feed` or `Flow` does."""
    name, _ = name_and_unit(_STAGE.sub(" ", text))
    words = [word for word in words_of(name) if word not in _FILLERS.split()]
    is_known = all(len(w) > 1 and (w in _SIDE_OF or w in _KIND_OF) for w in words)
    is_named = bool(words or _STAGE.search(text)) and name.strip().lower() != "other"
    return (is_known and is_named) or heading(text) is not None


def _meanings(words: list[str], unit: str) -> tuple[str, ...]:
    """Return the one quantity that some words name, or the two that they may name, or none."""
    words = [word for word in words if not word.isdigit()]
    phrase = " ".join(words)
    if whole := next((q for q, names in _WHOLE.items() if re.fullmatch(names, phrase)), None):
        return (whole,)
    if {"salt", "nacl"} & set(words) and "flow" in map(_KIND_OF.get, words):
        return ()  # of the salt, and not of the stream
    of_salt = bool({"salt", "nacl"} & set(words))
    words = [word for word in words if word not in _FILLERS.split()]
    if "backpressure" in words:
        if words == ["backpressure"]:
            return "permeate pressure", "brine pressure"
        words = ["pressure" if word == "backpressure" else word for word in words]
    if "conc" in words and not of_salt and not set(words) & set(_SIDE_OF):
        kind = (_quantity([w for w in words if w != "conc"]) or "").partition(" ")[2]
        kind = kind if len(words) > 1 else kind_of(unit) or "concentration"
        if kind in ("concentration", "conductivity"):
            return f"feed {kind}", f"brine {kind}"
        return (f"brine {kind}",) if kind in _KINDS and kind != "drop" else ()
    is_only_a_stream = len(words) == 1 and len(words[0]) > 3 and words[0] in _SIDE_OF
    if (is_only_a_stream or (of_salt and not words)) and kind_of(unit) in _KINDS:
        words = [*words, kind_of(unit)]
    if "flow" in words and kind_of(unit) == "flux" and _quantity(words) == "permeate flow":
        return ("flux",)
    return (found,) if (found := _quantity(words)) else ()


def _quantity(words: list[str]) -> str | None:
    """Name a quantity. Single letters count only in a symbol such as Qp, kind first."""
    if len(words) == 1 and words[0] not in _KIND_OF and words[0][1:] in _SIDE_OF:
        words = [words[0][0], words[0][1:]]
    if words and len(words[0]) == 1:
        kinds, sides = {_KIND_OF.get(words[0])}, {_SIDE_OF.get(word) for word in words[1:]}
    else:
        known = [word for word in words if len(word) > 1 or word in "pqt"]
        kinds = {_KIND_OF[word] for word in known if word in _KIND_OF}
        sides = {_SIDE_OF.get(word) for word in words if word not in known or word not in _KIND_OF}
        if any(len(word) == 1 and word not in known for word in words):
            return None
    if kinds <= {"drop", "pressure"} and "drop" in kinds and not sides:
        return "pressure drop"
    if None in kinds | sides or len(kinds) != 1 or len(sides) > 1 or "drop" in kinds:
        return None
    return f"{next(iter(sides), 'feed')} {kinds.pop()}"


@lru_cache(maxsize=2**12)
def kind_of(unit: str) -> str:
    """Return what a unit measures, if a rig does: `pressure min` is no pressure in minutes."""
    if re.fullmatch(r"([^\x00-\x7f]+|deg(rees?)? ?)?(c|f|k|celsius|fahrenheit)|℃|℉", unit, re.I):
        return "temperature"
    if ABSOLUTE.fullmatch(unit):
        return "pressure"
    if PARTS_PER.fullmatch(unit) or re.fullmatch(r"m?g ?/ ?kg|psu|‰|wt\.? ?%|% ?w/w", unit, re.I):
        return "concentration"
    try:
        found = list(readings(unit, 1)) if 0 < len(unit) <= 40 else []
    except AmbiguousUnitError:
        return "unclear"
    pairs = product(found, _DIMENSIONS.items())
    kinds = (kind for one, (kind, units) in pairs if any(map(one.is_compatible_with, units)))
    return next(kinds, "")


def unit_in(text: str) -> str:
    """Return any unit that a heading ends in, whatever the column is about."""
    name, inside = name_and_unit(text[:200])
    ends = (_plain_unit(name[gap.start() :]) for gap in re.finditer(r"[\s,_/]+", name))
    return next((unit for unit in (inside, *ends) if kind_of(unit)), "")


def names_a_reading(text: str) -> bool:
    """Tell whether a heading has a word for a flow, a pressure or a concentration."""
    kinds = {_KIND_OF.get(word) for word in words_of(text[:200]) if len(word) > 2}
    return bool(kinds & {"flow", "pressure", "concentration", "conductivity"})
