"""A problem's entries as people type them, with any number as a formula of the others."""

import math
import re
from collections.abc import Iterator, Mapping
from functools import lru_cache
from typing import Any

from osmostudy.inputs.brackets import rejoined, within
from osmostudy.inputs.changes import replaced
from osmostudy.inputs.validation import DECIMAL_COMMA, refuse_any
from osmostudy.paper.field_checks import overflow_cure
from osmostudy.paper.formulas.sheet import BUILT_IN, Sheet
from osmostudy.paper.formulas.tokens import MAX_LENGTH, plain_name
from osmostudy.paper.formulas.tree import overflowing

MAX_NAMES = 50
ALIASES = {"mu": "viscosity", "rho": "density", "nu": "viscosity/density"}
"""Names that hold unless a file gives them another meaning."""

_COEFFICIENTS = ("viscosity", "density", "diffusivity")
_NAMED = ("parameters", "definitions")
_NUMBERS = (*_COEFFICIENTS, "parameters", "domain", "regularity")
_FORMULAS = ("u", "p", "theta", "definitions")
_MOST_FORMULAS = 2 * MAX_NAMES + 30


def written_out(data: dict[str, Any]) -> dict[str, Any]:
    """With what YAML has cut joined again, and with every formula as text."""
    data = {key: rejoined(value) for key, value in data.items()}
    data = {key: value for key, value in data.items() if value is not None or key not in _NAMED}
    if isinstance(u := data.get("u"), str) or (isinstance(u, list) and len(u) == 1):
        data["u"] = _components(str(u if isinstance(u, str) else u[0]))
    if isinstance(box := data.get("domain"), dict) and set(box) in (set("xy"), set("xyz")):
        data["domain"] = [box[axis] for axis in sorted(box)]
    elif isinstance(box, list):
        data["domain"] = list(map(rejoined, box))
    elif box is not None:
        raise ValueError(
            "domain: is a box, such as [[-0.5, 1], [-0.5, 1.5]]; for the unit square or cube drop "
            "it, and for a file write mesh"
        )
    refuse_any(_faults_of_names(data))
    for key, value in _entries(data, _FORMULAS):
        if type(value) in (int, float):
            data = replaced(data, key.split("."), repr(value), key)
    return data


def _components(u: str) -> list[str]:
    """Of `(a, b)`, of the curl of a stream function, or of that of a vector."""
    text = u.strip()[: 3 * MAX_LENGTH + 20]
    name, bracket, rest = re.sub(r"^\[(.*)\]$", r"(\1)", text).partition("(")
    parts = list(within(bracket + re.sub(r"^\[(.*)\]\)$", r"\1)", rest)) or ())
    match name.strip().lower(), parts:
        case "", [_, _, *_]:
            return parts
        case "curl" | "rot", [psi]:
            return [f"diff({psi}, y)", f"-diff({psi}, x)"]
        case "curl" | "rot", [a, b, c]:
            turns = (c, "y", b, "z"), (a, "z", c, "x"), (b, "x", a, "y")
            return ["diff({}, {}) - diff({}, {})".format(*turn) for turn in turns]
    return [u]


def _faults_of_names(data: Mapping[str, Any]) -> Iterator[str]:
    owners = dict.fromkeys([*BUILT_IN, *_COEFFICIENTS], "")
    for section in _NAMED:
        if not isinstance(named := data.get(section, {}), dict):
            yield f"{section}: expected 'name: value' entries here"
        elif len(named) > MAX_NAMES:
            yield f"{section}: {len(named)} are above the limit of {MAX_NAMES}; join some"
        else:
            for name in named:
                key = f"{section}.{str(name)[:40]}"
                if not (isinstance(name, str) and re.fullmatch(r"[^\W\d]\w{0,30}", name)):
                    cure = "use up to 31 letters, digits and '_', with no brackets for arguments"
                    yield f"{key}: is no name; {DECIMAL_COMMA if str(name)[:1].isdigit() else cure}"
                elif (owner := owners.setdefault(plain_name(name), key)) != key:
                    yield f"{key}: that name is taken{owner and f' by {owner}'}; choose another"


def _entries(data: Any, keys: Any, prefix: str = "") -> Iterator[tuple[str, Any]]:
    """By dotted key."""
    for key in keys:
        value = data[key] if isinstance(data, list) else data.get(key)
        if isinstance(value, dict | list) and prefix.count(".") < 2:
            inner = range(len(value)) if isinstance(value, list) else map(str, value)
            yield from _entries(value, (k for k in inner if "." not in str(k)), f"{prefix}{key}.")
        elif value is not None:
            yield f"{prefix}{key}", value


def sheet_of(data: Mapping[str, Any]) -> Sheet:
    formulas = dict.fromkeys(_COEFFICIENTS, 1.0) | {
        key: repr(value) if type(value) is int else value
        for key, value in _entries(data, _NUMBERS + _FORMULAS)
        if type(value) in (str, int, float)
    }
    if len(formulas) > _MOST_FORMULAS:
        raise ValueError("holds too many values; u and domain have two or three each")
    return _sheet(tuple(formulas.items()))


@lru_cache(maxsize=64)
def _sheet(formulas: tuple[tuple[str, str | float], ...]) -> Sheet:
    names = {name: name for name in (*_COEFFICIENTS, *ALIASES)}
    for key, _ in formulas:
        section, _, name = key.partition(".")
        names |= {plain_name(name): key} if section in _NAMED else {}
    unchanged = {name: text for name, text in ALIASES.items() if names[name] == name}
    return Sheet(dict(formulas) | unchanged, names)


def with_numbers(data: dict[str, Any]) -> dict[str, Any]:
    """With each formula that stands for a number worked out."""
    refuse_any(
        f"{key}: expected a number or a formula, not {str(value).lower():.40}"
        for key, value in _entries(data, _NUMBERS + _FORMULAS)
        if isinstance(value, bool)
        or (not isinstance(value, str | int | float) and key != "regularity")
    )
    sheet = sheet_of(data)
    refuse_any(sheet.faults)
    given = [key for key, _ in _entries(data, _NUMBERS + _FORMULAS)]
    if sheet.trees["density"].value == 0 and "nu" in sheet.used_by(given):
        raise ValueError(
            "density: is 0, so nu, the viscosity over it, has no value; write mu for nu"
        )
    typed = [key for key, value in _entries(data, _NUMBERS) if isinstance(value, str)]
    refuse_any(f"{key}: {fault}" for key in typed if (fault := _not_a_number(sheet, key)))
    for key in typed:
        data = replaced(data, key.split("."), sheet.trees[key].value, key)
    return data


def _not_a_number(sheet: Sheet, key: str) -> str | None:
    if (value := sheet.trees[key].value) is None:
        otherwise = ", or move it under definitions" * key.startswith("parameters")
        return f"must be a constant; drop x, y and z from it{otherwise}"
    if math.isfinite(value):
        return None
    if part := overflowing(sheet.trees[key]):
        return overflow_cure(part)
    return "is no finite number; look for a division by zero, or the root of a negative number"
