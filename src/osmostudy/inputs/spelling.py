"""Units as engineers write them, such as `L/m2.h.bar`, turned into pint's arithmetic."""

import re
from collections.abc import Iterator
from functools import cache, partial
from typing import Any

# A name with a one-digit power at most, or a sign between names: pint would run any arithmetic.
_TOKEN = re.compile(r"([^\W\d_]+|%)(?:(?:\^|\*\*)?(-?[1-4]))?(?![\d^]|\*\*)|([ */·.()-])")
_SALT = re.compile(r"(?: as| of)? (?:NaCl|TDS)$", re.I)
# Marks of a gauge's pressure, and of a difference.
_GAUGE = re.compile(r"(?<=bar|psi|kpa|mpa)[ -]?(?:[gd]|gauge|\((?:[gd]|gauge)\))$", re.I)
# In any letter case. Spacers are sold by the mil, which to pint is an angle; its cp is a cup.
_EVERYDAY = {
    **{name.lower(): name for name in ("bar", "mbar", "psi", "atm", "Pa", "kPa", "cP", "LMH")},
    **{name: name for name in ("kg", "cm", "min", "hr", "day", "mol", "gal")},
    **{"gfd": "GFD", "cps": "cP", "gmh": "(g/m**2/h)"},
    **{"mil": "thou", "mils": "thou", "pas": "(Pa*s)", "hbar": "(h*bar)", "sec": "s"},
    **{"gpl": "(g/L)", "lpm": "(L/min)", "lph": "(L/h)", "gpm": "(gal/min)", "gpd": "(gal/day)"},
    **{"lps": "(L/s)", "lpd": "(L/day)", "gph": "(gal/h)", "cfm": "(ft**3/min)", "usgal": "gal"},
    **{"usgpm": "(gal/min)", "usgph": "(gal/h)", "usgpd": "(gal/day)", "mgd": "(Mgal/day)"},
    **{"igpm": "(UK_gallon/min)", "igpd": "(UK_gallon/day)", "migd": "(MUK_gallon/day)"},
    **{"cmh": "(m**3/h)", "cmd": "(m**3/day)", "kld": "(m**3/day)", "mld": "(ML/day)"},
    **{"cbm": "(m**3)", "ft": "ft", "gsfd": "GFD", "psu": "(g/kg)", "permil": "(g/kg)"},
}
# What is no single word: a power before its unit, as in `sq. ft.`, and signs that stand for units.
_PHRASES = [
    (re.compile(phrase, re.I), plain)
    for phrase, plain in (
        (r"\bsq(?:uare)?[. ]*(f(?:ee|oo)?t|in(?:ch(?:es)?)?|[cm]?m|met(?:er|re)s?)\b", r"\1^2"),
        (r"\bcu(?:bic)?[. ]*(f(?:ee|oo)?t|c?m|met(?:er|re)s?)\b", r"\1^3"),
        (r"\bmg(?= ?/ ?(?:l|kg)\b)", "mg"),  # in a heading in Title Case, Mg is no megagram
        (r"\bml(?= ?/ ?(?:min|s|sec)\b)|(?-i:\bML(?= ?/ ?HR?\b))", "mL"),  # nor ML a megalitre
        (r"\bU\.?S\.? (?=g)", ""),
        (r"^(?:[\"”″]|'')", "inch"),
        (r"^['’′]$", "ft"),
        (r"^(?:[uµμ]|micro) ?(?:s|siemens|mhos?)(?= ?/ ?c?m$)", "uS"),  # nor US a microsecond
        (r"^(?:m|milli) ?(?:s|siemens|mhos?)(?= ?/ ?c?m$)", "mS"),
        (r"‰|\bper ?mille?$", "permil"),
    )
]
_EXACT = {"mPa": "mPa", "mPas": "(mPa*s)", "MPa": "MPa", "Mpa": "MPa", "MPA": "MPa"}
_BY_MASS = "may be by mass or by volume; if mass per volume is meant, write"
_AMBIGUOUS = {
    "ppm": f"{_BY_MASS} '{{:g}} mg/L'",
    "ppt": f"{_BY_MASS} '{{:g}} g/L'",
    "gr": "may be a gram or a grain; write 'g' or 'grain'",
    **dict.fromkeys(
        ("ton", "tons"), "may be 1000 kg or 2000 lb; write 'tonne', or use 'kg' or 'lb'"
    ),
    "mpa": "may be mega or milli; write 'MPa' or 'mPa'",
    **dict.fromkeys(("psia", "bara"), "is absolute; give psi or bar as a gauge shows them"),
}


class AmbiguousUnitError(ValueError):
    """An error whose message has the spellings to choose from."""


@cache
def registry() -> Any:
    import pint  # slow, and only needed when a file has units

    new = partial(pint.UnitRegistry, on_redefinition="ignore")  # newer releases know LMH
    try:
        units: Any = new(cache_folder=":auto:")  # as parsing its definitions is slow too
    except Exception:  # that folder is read-only or damaged, or another job is writing to it
        units = new()
    units.define("LMH = liter / meter ** 2 / hour")
    units.define("GFD = gallon / foot ** 2 / day")
    return units


def without_gauge(unit: str) -> str:
    return _GAUGE.sub("", unit)


def readings(unit: str, number: float) -> Iterator[Any]:
    """Yield what a unit may mean, the strictest reading first. The key's dimension decides.

    `kg/m.s` is kg·s/m to a mathematician, and kg/(m·s) to an engineer.
    """
    units = registry()  # outside the `try`, so that a broken pint is not blamed on the unit
    unit = without_gauge(_SALT.sub("", unit))
    for phrase, plain in _PHRASES:
        unit = phrase.sub(plain, unit)
    unit = unit.replace(" per ", "/")
    in_capitals = [unit.lower()] if unit.isupper() and "MPA" not in unit else []
    for spelling in dict.fromkeys([unit, *in_capitals, unit.replace("kg/cm", "kgf/cm")]):
        strict = _arithmetic(spelling, number)
        grouped = "/".join(f"({part})" for part in strict.split("/"))
        for arithmetic in (strict, grouped, re.sub(r"/([^/()]+)", r"/(\1)", strict)):
            try:
                yield units.Quantity(1.0, arithmetic)
            except Exception:  # pint's parser raises many kinds
                continue


def _arithmetic(unit: str, number: float) -> str:
    """Turn text that is not made of names and signs into something that pint refuses."""
    tokens = list(_TOKEN.finditer(unit))
    if sum(len(token[0]) for token in tokens) != len(unit):
        return "unknown"
    words = []
    for name, power, sign in (token.groups() for token in tokens):
        if name:
            words.append(_known(name, number) + (f"**{power}" if power else ""))
        elif sign in "/()":
            words.append(sign)
    return re.sub(r"(?<=[^/(]) (?=[^/)])", "*", " ".join(words)).replace(" ", "")


def _known(name: str, number: float) -> str:
    if name in _EXACT:
        return _EXACT[name]
    if cure := _AMBIGUOUS.get(name.lower()):
        raise AmbiguousUnitError(f"'{name}' is ambiguous: it {cure.format(number)}")
    return _EVERYDAY.get(name.lower(), name)
