"""A problem's entries as people type them, with any number as a formula of the others."""

import math
import re
from collections.abc import Iterator, Mapping
from functools import lru_cache
from typing import Any

from osmostudy.inputs.changes import replaced
from osmostudy.inputs.text import rejoined, within
from osmostudy.inputs.validation import DECIMAL_COMMA, refuse_any
from osmostudy.paper.formulas.scope import BUILT_IN, Scope
from osmostudy.paper.formulas.tokens import MAX_LENGTH, plain_name, unwrapped
from osmostudy.paper.formulas.tree import overflowing
from osmostudy.paper.problems.field_checks import overflow_cure

MAX_NAMES = 50
ALIASES = {"mu": "viscosity", "rho": "density", "nu": "viscosity/density"}
"""The names that hold unless a file gives them another meaning."""

_COEFFICIENTS = ("viscosity", "density", "diffusivity")
_NAMED = ("parameters", "definitions")
_NUMBERS = (*_COEFFICIENTS, "parameters", "domain", "regularity")
_FORMULAS = ("u", "p", "theta", "definitions")
_MOST_FORMULAS = 2 * MAX_NAMES + 30


def written_out(data: dict[str, Any]) -> dict[str, Any]:
    """Join what YAML has cut, and turn every formula into text."""
    data = {key: rejoined(value) for key, value in data.items()}
    data = {key: value for key, value in data.items() if value is not None or key not in _NAMED}
    if isinstance(u := data.get("u"), list):
        data["u"] = _as_text(u) if len(u) == 1 else [_alone(part) for part in u]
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
    if named := data.get("definitions"):
        data["definitions"] = {name: _as_text(value) for name, value in named.items()}
    for key, value in _entries(data, _FORMULAS):
        if type(value) in (int, float):
            data = replaced(data, key.split("."), repr(value), key)
    if isinstance(data.get("u"), str):
        data["u"] = _components(data)
    return data


def _alone(value: Any) -> Any:
    """Return the entry of a row, where a vector is written as a column."""
    return value[0] if isinstance(value, list) and len(value) == 1 else value


def _as_text(value: Any) -> Any:
    """Return a list that YAML has read as the vector that was typed."""
    if not isinstance(value, list):
        return value
    return f"[{', '.join(str(_as_text(part)) for part in rejoined(value))}]"


def _components(data: dict[str, Any]) -> list[str]:
    """Split a velocity that is given as one formula, into plain parts where it has some."""
    text = unwrapped(data["u"][: 3 * MAX_LENGTH + 20])
    if len(parts := list(within(text) or ())) > 1:
        return parts
    if (count := _length_of_u(data)) < 2:
        example = "as in u: [y*(1 - y), 0]"
        raise ValueError(f"u: needs two or three components, with commas between them, {example}")
    name, bracket, rest = text.partition("(")
    parts = list(within(bracket + rest) or ())
    parts = list(within(parts[0]) or parts) if len(parts) == 1 else parts
    match name.strip(), parts, count:
        case "curl" | "rot", [psi], 2:
            return [f"diff({psi}, y)", f"-diff({psi}, x)"]
        case "curl" | "rot", [a, b, c], 3:
            turns = (c, "y", b, "z"), (a, "z", c, "x"), (b, "x", a, "y")
            return ["diff({}, {}) - diff({}, {})".format(*turn) for turn in turns]
    return [f"({text})[{at}]" for at in range(count)]


def _length_of_u(data: dict[str, Any]) -> int:
    """Return 0 for a scalar. A gradient has three components if the domain or any formula has z."""
    texts = " ".join(unwrapped(str(text)[:MAX_LENGTH]) for _, text in _entries(data, _FORMULAS))
    is_3d = len(data.get("domain") or ()) == 3 or re.search(r"\bz\b|X\[2\]", texts)
    likely, other = (3, 2) if is_3d else (2, 3)
    scope = scope_of(data, likely)
    if scope.faults and (scope := scope_of(data, other)).faults:
        refuse_any(scope_of(data, likely).faults)
    return len(scope.vectors.get("u", ()))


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
    """Yield the entries of some sections, by dotted key."""
    for key in keys:
        value = data[key] if isinstance(data, list) else data.get(key)
        if isinstance(value, dict | list) and prefix.count(".") < 2:
            inner = range(len(value)) if isinstance(value, list) else map(str, value)
            yield from _entries(value, (k for k in inner if "." not in str(k)), f"{prefix}{key}.")
        elif value is not None:
            yield f"{prefix}{key}", value


def scope_of(data: Mapping[str, Any], dimension: int | None = None) -> Scope:
    """Work out a problem's formulas. By default the `dimension` is that of its u."""
    formulas = dict.fromkeys(_COEFFICIENTS, 1.0) | {
        key: repr(value) if type(value) is int else value
        for key, value in _entries(data, _NUMBERS + _FORMULAS)
        if type(value) in (str, int, float)
    }
    if len(formulas) > _MOST_FORMULAS:
        raise ValueError("holds too many values; u and domain have two or three each")
    is_3d = isinstance(u := data.get("u"), list) and len(u) == 3
    return _scope(tuple(formulas.items()), dimension or (3 if is_3d else 2))


@lru_cache(maxsize=64)
def _scope(formulas: tuple[tuple[str, str | float], ...], dimension: int) -> Scope:
    names = {name: name for name in (*_COEFFICIENTS, *ALIASES)}
    for key, _ in formulas:
        section, _, name = key.partition(".")
        names |= {plain_name(name): key} if section in _NAMED else {}
    unchanged = {name: text for name, text in ALIASES.items() if names[name] == name}
    constants = [key for key, _ in formulas if key.partition(".")[0] in _NUMBERS]
    return Scope(dict(formulas) | unchanged, names, dimension, constants)


def with_numbers(data: dict[str, Any]) -> dict[str, Any]:
    """Work out each formula that stands for a number."""
    refuse_any(
        f"{key}: expected a number or a formula, not {str(value).lower():.40}"
        for key, value in _entries(data, _NUMBERS + _FORMULAS)
        if isinstance(value, bool)
        or (not isinstance(value, str | int | float) and key != "regularity")
    )
    scope = scope_of(data)
    refuse_any(scope.faults)
    refuse_any(
        f"{key}: is a vector, where one number is needed; if a comma stands in a number, write a "
        "decimal point"
        for key in scope.vectors
        if not key.startswith("definitions.")
    )
    given = [key for key, _ in _entries(data, _NUMBERS + _FORMULAS)]
    if scope.trees["density"].value == 0 and "nu" in scope.used_by(given):
        cure = "write mu for nu"
        raise ValueError(f"density: is 0, so nu, the viscosity over it, has no value; {cure}")
    typed = [key for key, value in _entries(data, _NUMBERS) if isinstance(value, str)]
    refuse_any(f"{key}: {fault}" for key in typed if (fault := _not_a_number(scope, key)))
    for key in typed:
        data = replaced(data, key.split("."), scope.trees[key].value, key)
    return data


def _not_a_number(scope: Scope, key: str) -> str | None:
    if (value := scope.trees[key].value) is None:
        otherwise = ", or move it under definitions" if key.startswith("parameters") else ""
        return f"must be a constant; drop x, y and z from it, and from the names in it{otherwise}"
    if math.isfinite(value):
        return None
    if part := overflowing(scope.trees[key]):
        return overflow_cure(part)
    return "is no finite number; look for a division by zero, or the root of a negative number"
