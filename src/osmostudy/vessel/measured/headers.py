"""Which quantity a column of runs holds, and in which unit, from its heading."""

import re
from typing import NamedTuple

from osmostudy.inputs.spelling import AmbiguousUnitError, readings

_SIDES = {
    "feed": "feed inlet inflow influent supply applied operating f in",
    "permeate": "permeate perm product filtrate p",
    "brine": "brine concentrate reject retentate outlet out b c r",
}
_KINDS = {
    "flow": "flow flowrate q",
    "pressure": "pressure press pres p",
    "concentration": "concentration conc tds salinity c",
    "conductivity": "conductivity cond ec",
    "temperature": "temperature temp t",
    "drop": "drop loss dp delta differential",
}
_SIDE_OF, _KIND_OF = (
    {word: name for name, words in table.items() for word in words.split()}
    for table in (_SIDES, _KINDS)
)
_FILLERS = {
    "rate",
    "volumetric",
    "volume",
    "of",
    "the",
    "water",
    "salt",
    "nacl",
    "measured",
    "gauge",
}
_WORD = re.compile(r"NaCl|dP|[A-Z]{2,}(?![a-z])|[A-Z]?[^\W\d_A-Z]+|[A-Z]|\d+")  # also in CamelCase
_BRACKETED = re.compile(r"(.*?)\s*(?:\[(.*)\]|\((.*)\)|\{(.*)\})\W*\d*")


class Heading(NamedTuple):
    quantity: str
    """Such as `feed flow` or `permeate pressure`."""
    unit: str
    text: str


def heading(text: str) -> Heading | None:
    """None for a column that is about something else."""
    found = _parsed(re.sub("[Δ∆] ?[Pp]", "dP", text)) if len(text) <= 100 else None
    return found and found._replace(text=text)


def _parsed(text: str) -> Heading | None:
    if (parts := _BRACKETED.fullmatch(text)) and (quantity := _quantity(_words(parts[1]))):
        inside = next(filter(None, parts.groups()[1:]), "").strip()
        if inside.lower() in _SIDE_OF and len(inside) > 2:
            return _parsed(f"{parts[1]} {inside}")
        unit = inside.removeprefix("in ")
        is_other = len(parts[1]) == 1 and not is_unit(unit)  # t may be the time
        return None if is_other else Heading(quantity, unit, text)
    words = list(_WORD.finditer(text))
    for count in range(len(words), 0, -1):
        if quantity := _quantity([word[0].lower() for word in words[:count]]):
            rest = re.sub(r"^[\s/,:;_.-]*(in )?", "", text[words[count - 1].end() :].strip(" *:"))
            unit = re.sub(r"_(per_)?", "/", bare_unit(rest).replace("deg_", "deg"))
            if not unit or is_unit(unit):
                return Heading(quantity, unit, text)
    return None


def bare_unit(text: str) -> str:
    return text[1:-1].strip() if text[:1] + text[-1:] in ("[]", "()", "{}") else text


def _words(text: str) -> list[str]:
    return [word.lower() for word in _WORD.findall(text)]


def _quantity(words: list[str]) -> str | None:
    """Single letters count only in a symbol such as Qp, whose first is the kind of quantity."""
    words = [word for word in words if not word.isdigit() and word not in _FILLERS]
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
    if None in kinds | sides or len(kinds) != 1 or len(sides) > 1:
        return None
    return f"{next(iter(sides), 'feed')} {kinds.pop()}"


def is_unit(text: str) -> bool:
    """Of anything that a rig measures: `pressure min` is no pressure in minutes."""
    if re.fullmatch(r"([^\x00-\x7f]+|deg(rees?)? ?)?(c|f|k|celsius|fahrenheit)|℃", text, re.I):
        return True
    try:
        found = list(readings(text, 1))
    except AmbiguousUnitError:
        return True
    kinds = "m^3/s", "Pa", "kg/m^3", "mol/m^3", "S/m", "kg/s", ""
    return any(one.is_compatible_with(kind) for one in found for kind in kinds)
