"""A problem's entries as people type them, with any number as a formula of the others."""

import math
import re
from collections.abc import Collection, Iterator, Mapping
from functools import lru_cache
from typing import Any

from osmostudy.inputs.changes import replaced
from osmostudy.inputs.text import rejoined, within
from osmostudy.inputs.validation import DECIMAL_COMMA, refuse_any
from osmostudy.problem.definition.field_checks import overflow_cure
from osmostudy.problem.definition.variables import misuses
from osmostudy.problem.formulas.scope import BUILT_IN, Scope
from osmostudy.problem.formulas.tokens import MAX_LENGTH, plain_name, unwrapped
from osmostudy.problem.formulas.tree import overflowing, unknowns_in

MAX_NAMES = 50
ALIASES = {"mu": "viscosity", "rho": "density", "nu": "viscosity/density"}
"""The names that hold unless a file gives them another meaning."""

_COEFFICIENTS = ("viscosity", "density", "diffusivity")
_MAY_VARY = ("viscosity", "diffusivity")
_NAMED = ("parameters", "definitions")
_NUMBERS = (*_COEFFICIENTS, "parameters", "domain", "regularity")
_FIELDS = ("u", "p", "theta")
PHYSICS = ("force", "source", "membrane_law")
OUTPUT_KINDS = ("integral", "value", "minimum", "maximum")
# The formulas and the numbers in each entry of a section.
_NESTED_FORMULAS = {"boundaries": ("u", "theta"), "outputs": OUTPUT_KINDS}
_NESTED_NUMBERS = {"outputs": ("at", "along", "reference")}
_MOST_FORMULAS = 1000


def written_out(data: dict[str, Any]) -> dict[str, Any]:
    """Join what YAML has cut, and turn every formula into text."""
    data = {key: rejoined(value) for key, value in data.items()}
    sections = (*_NAMED, "outputs")
    data = {key: value for key, value in data.items() if value is not None or key not in sections}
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
    data |= {key: _as_text(data[key]) for key in PHYSICS if key in data}
    for section, keys in _NESTED_FORMULAS.items():
        if isinstance(entries := data.get(section), dict):
            data[section] = {str(name): _with_texts(entry, keys) for name, entry in entries.items()}
    for key, value in _formulas(data):
        if type(value) in (int, float):
            data = replaced(data, key.split("."), repr(value), key)
    if isinstance(data.get("u"), str):
        data["u"] = _components(data)
    return data


def _with_texts(entry: Any, keys: Collection[str]) -> Any:
    if not isinstance(entry, dict):
        return entry
    named = {"theta" if key == "θ" else key: value for key, value in rejoined(entry).items()}
    return {key: _as_text(value) if key in keys else value for key, value in named.items()}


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
    texts = " ".join(unwrapped(str(text)[:MAX_LENGTH]) for _, text in _formulas(data))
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
    for section in _NESTED_FORMULAS:
        entries = data.get(section)
        for name, entry in entries.items() if isinstance(entries, dict) else ():
            if isinstance(entry, dict) and "." in str(name):
                yield (
                    f"{section}: the name {name!r:.40} has a point; rename it, or take a group's "
                    "number"
                )


def _entries(data: Any, keys: Any, prefix: str = "", depth: int = 2) -> Iterator[tuple[str, Any]]:
    """Yield the entries of some sections, by dotted key."""
    for key in keys:
        value = data[key] if isinstance(data, list) else data.get(key)
        if isinstance(value, dict | list) and depth:
            inner = range(len(value)) if isinstance(value, list) else map(str, value)
            yield from _entries(
                value, (k for k in inner if "." not in str(k)), f"{prefix}{key}.", depth - 1
            )
        elif value is not None:
            yield f"{prefix}{key}", value


def _nested(
    data: Mapping[str, Any], sections: Mapping[str, Collection[str]]
) -> Iterator[tuple[str, Any]]:
    for section, keys in sections.items():
        entries = data.get(section)
        for name, entry in entries.items() if isinstance(entries, dict) else ():
            if isinstance(entry, dict):
                yield from _entries(entry, keys, f"{section}.{name}.")


def _formulas(data: Mapping[str, Any]) -> list[tuple[str, Any]]:
    return [*_entries(data, (*_FIELDS, "definitions", *PHYSICS)), *_nested(data, _NESTED_FORMULAS)]


def _numbers(data: Mapping[str, Any]) -> list[tuple[str, Any]]:
    return [*_entries(data, _NUMBERS), *_nested(data, _NESTED_NUMBERS)]


def scope_of(data: Mapping[str, Any], dimension: int | None = None) -> Scope:
    """Work out a problem's formulas, by default in the first dimension that suits them."""
    numbers = _numbers(data)
    formulas = dict.fromkeys(_COEFFICIENTS, 1.0) | {
        key: repr(value) if type(value) is int else value
        for key, value in numbers + _formulas(data)
        if type(value) in (str, int, float)
    }
    if len(formulas) > _MOST_FORMULAS:
        raise ValueError("holds too many values; u and domain have two or three each")
    constants = tuple(key for key, _ in numbers if key not in _MAY_VARY)
    return _scope(tuple(formulas.items()), constants, dimension or dimensions_of(data)[0])


def dimensions_of(data: Mapping[str, Any]) -> list[int]:
    """Return the dimension that u or the domain has, or else those that suit the formulas best."""
    if stated := next((len(data[k]) for k in ("u", "domain") if isinstance(data.get(k), list)), 0):
        return [3 if stated == 3 else 2]
    scopes = {d: scope_of(data, d) for d in (2, 3)}
    counts = {
        d: len([*scope.faults, *faults_of_formulas(data, scope)]) for d, scope in scopes.items()
    }
    return [d for d, count in counts.items() if count == min(counts.values())]


@lru_cache(maxsize=64)
def _scope(
    formulas: tuple[tuple[str, str | float], ...], constants: tuple[str, ...], dimension: int
) -> Scope:
    names = {name: name for name in (*_COEFFICIENTS, *ALIASES)}
    for key, _ in formulas:
        section, _, name = key.partition(".")
        names |= {plain_name(name): key} if section in _NAMED else {}
    unchanged = {name: text for name, text in ALIASES.items() if names[name] == name}
    return Scope(dict(formulas) | unchanged, names, dimension, constants)


def with_numbers(data: dict[str, Any]) -> dict[str, Any]:
    """Work out each formula that stands for a number."""
    refuse_any(
        f"{key}: expected a number or a formula, not {str(value).lower():.40}"
        for key, value in _numbers(data) + _formulas(data)
        if isinstance(value, bool)
        or (not isinstance(value, str | int | float) and key != "regularity")
    )
    scope = scope_of(data)
    refuse_any(scope.faults)
    refuse_any(faults_of_formulas(data, scope))
    given = [key for key, _ in _numbers(data) + _formulas(data)]
    if scope.trees["density"].value == 0 and "nu" in scope.used_by(given):
        cure = "write mu for nu"
        raise ValueError(f"density: is 0, so nu, the viscosity over it, has no value; {cure}")
    typed = [key for key, value in _numbers(data) if isinstance(value, str)]
    typed = [key for key in typed if key not in _MAY_VARY or scope.trees[key].value is not None]
    refuse_any(f"{key}: {fault}" for key in typed if (fault := _not_a_number(scope, key)))
    for key in typed:
        data = replaced(data, key.split("."), scope.trees[key].value, key)
    return data


def faults_of_formulas(data: Mapping[str, Any], scope: Scope) -> Iterator[str]:
    """Yield each formula that has the wrong shape, or uses what has no meaning there."""
    d, formulas = scope.dimension, dict(_formulas(data))
    for key in dict(_numbers(data)) | formulas:
        section, kind = key.partition(".")[0], key.rpartition(".")[2]
        if section == "definitions" or not (trees := scope.components(key)):
            continue
        if key == "force" or (section, kind) == ("boundaries", "u"):
            if len(trees) != d:
                yield (
                    f"{key}: needs {d} components in {d}D, not {len(trees)}; write it as {[0] * d}"
                )
        elif key in scope.vectors:
            yield (
                f"{key}: is a vector, where one number is needed; if a comma stands in a number, "
                "write a decimal point"
            )
        if key in _MAY_VARY or key in formulas:
            yield from (f"{key}: {fault}" for fault in misuses(key, trees, d))


def _not_a_number(scope: Scope, key: str) -> str | None:
    if (value := scope.trees[key].value) is None:
        if used := unknowns_in(scope.trees[key]):
            return f"must be a constant, and cannot follow {min(used)}; give it one value"
        otherwise = ", or move it under definitions" if key.startswith("parameters") else ""
        return f"must be a constant; drop x, y and z from it, and from the names in it{otherwise}"
    if math.isfinite(value):
        return None
    if part := overflowing(scope.trees[key]):
        return overflow_cure(part)
    return "is no finite number; look for a division by zero, or the root of a negative number"
