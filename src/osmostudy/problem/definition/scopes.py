"""A problem's formulas, parsed together. Any number in the file may be a formula of the others."""

import math
from collections.abc import Iterator, Mapping
from functools import lru_cache
from typing import Any

from osmostudy.inputs.changes import replaced
from osmostudy.inputs.validation import refuse_any
from osmostudy.problem.definition.entries import (
    COEFFICIENTS_THAT_VARY,
    VECTORS,
    Entry,
    entries_of,
    scalar_names,
)
from osmostudy.problem.definition.field_checks import overflow_hint
from osmostudy.problem.definition.names import ALIASES, COEFFICIENT_NAMES
from osmostudy.problem.definition.variables import misuses, takes_unknowns
from osmostudy.problem.formulas.algebra import Matrix
from osmostudy.problem.formulas.scope import Scope
from osmostudy.problem.formulas.tokens import plain_name
from osmostudy.problem.formulas.tree import Node, overflowing, unknowns_in

_MOST_FORMULAS = 1000
_NAME_THE_VALUE = "name the value that you mean under parameters or definitions, and use that name"


def scope_of(data: Mapping[str, Any], dimension: int | None = None) -> Scope:
    """Work out a problem's formulas, by default in the first dimension that suits them."""
    entries = tuple(
        entry._replace(value=repr(entry.value)) if type(entry.value) is int else entry
        for entry in entries_of(data)
        if type(entry.value) in (str, int, float)
    )
    if len(entries) > _MOST_FORMULAS:
        raise ValueError(
            f"holds more than the limit of {_MOST_FORMULAS} numbers and formulas; u and domain "
            "have two or three each, and sides with the same data can be one group"
        )
    return _scope(entries, scalar_names(data), dimension or dimensions_of(data)[0])


def dimensions_of(data: Mapping[str, Any]) -> list[int]:
    """Return the dimension that u or the domain has, or else those that suit the formulas best."""
    if stated := next((len(data[k]) for k in ("u", "domain") if isinstance(data.get(k), list)), 0):
        return [3 if stated == 3 else 2]
    counts = {d: len(errors_in_formulas(data, d)) for d in (2, 3)}
    return [d for d, count in counts.items() if count == min(counts.values())]


@lru_cache(maxsize=64)
def _scope(entries: tuple[Entry, ...], scalars: tuple[str, ...], dimension: int) -> Scope:
    """Parse the problem's own formulas, and then each region's with its own coefficients."""
    names = {name: name for name in (*COEFFICIENT_NAMES, *ALIASES)}
    own: dict[str, str | float] = dict.fromkeys(COEFFICIENT_NAMES, 1.0)
    regions: dict[str, dict[str, str | float]] = {}
    for key, _, value in entries:
        section, name, *_ = (*key.split("."), "")
        if section in ("parameters", "definitions"):
            names[plain_name(name)] = key
        (regions.setdefault(name, {}) if section == "regions" else own)[key] = value
    own |= {name: text for name, text in ALIASES.items() if names[name] == name}

    def parsed(formulas: Mapping[str, str | float], meanings: Mapping[str, str]) -> Scope:
        constants = {entry.key for entry in entries if entry.kind == "number"}
        of_place = {entry.key for entry in entries if not takes_unknowns(entry.kind)}
        return Scope(
            formulas, meanings, dimension, constants=constants, of_place=of_place, scalars=scalars
        )

    scope, named = parsed(own, names), {key: own[key] for key in names.values()}
    for region, formulas in regions.items():
        keys = {name: f"regions.{region}.{name}" for name in COEFFICIENTS_THAT_VARY}
        keys = {name: key for name, key in keys.items() if key in formulas}
        within = parsed(named | formulas, names | keys)
        if circular := [name for name, key in keys.items() if key in within.used_by([key])]:
            scope.errors.append(
                f"{keys[circular[0]]}: is given in terms of itself, because in this region the "
                f"{circular[0]} means the region's own; {_NAME_THE_VALUE}"
            )
        else:
            scope.adopt(within, formulas)
    return scope


def with_numbers(data: dict[str, Any]) -> dict[str, Any]:
    """Check all formulas, and put its value in place of each one that stands for a number."""
    entries = entries_of(data)
    refuse_any(
        f"{key}: expected a number or a formula, not {str(value).lower():.40}"
        for key, _, value in entries
        if isinstance(value, bool)
        or (not isinstance(value, str | int | float) and key != "regularity")
    )
    scope = scope_of(data)
    refuse_any(scope.errors)
    refuse_any(errors_in_formulas(data, scope.dimension))
    refuse_any(_ambiguous_coefficients(entries, scope))
    if scope.constant("density") == 0 and "nu" in scope.used_by(key for key, *_ in entries):
        hint = "write mu for nu"
        raise ValueError(f"density: is 0, so nu, the viscosity over it, has no value; {hint}")
    typed = [
        key
        for key, kind, value in entries
        if isinstance(value, str)
        if kind == "number" or (kind in COEFFICIENTS_THAT_VARY and scope.constant(key) is not None)
    ]
    refuse_any(
        f"{key}: {error}" for key in typed if (error := _not_a_number(key, *scope.components(key)))
    )
    for key in typed:
        data = replaced(data, key.split("."), scope.constant(key), key)
    return data


def errors_in_formulas(data: Mapping[str, Any], dimension: int) -> list[str]:
    """Return each formula that cannot be parsed, has the wrong shape, or misuses an unknown."""
    scope = scope_of(data, dimension)
    parsed = [e for e in entries_of(data) if e.kind != "definition" and e.key in scope.values]
    return [
        *scope.errors,
        *(f"{entry.key}: {error}" for entry in parsed for error in _errors_in(entry, scope)),
    ]


def _errors_in(entry: Entry, scope: Scope) -> Iterator[str]:
    value, trees, d = scope.values[entry.key], scope.components(entry.key), scope.dimension
    if isinstance(value, Matrix):
        if entry.kind in VECTORS:
            yield "is a matrix, where a vector is needed; write A*v, div(A), or a row such as A[0]"
        else:
            yield (
                "is a matrix, where one number is needed; write A[0, 1] for an entry, or tr(A), "
                "norm(A) or inner(A, B)"
            )
    elif entry.kind in VECTORS:
        if len(trees) != d:
            yield f"needs {d} components in {d}D, not {len(trees)}; write it as {[0] * d}"
    elif isinstance(value, tuple):
        yield (
            "is a vector, where one number is needed; if a comma stands in a number, write a "
            "decimal point"
        )
    if entry.kind != "number":
        yield from misuses(entry.kind, trees, d, scope.scalars)


def _ambiguous_coefficients(entries: list[Entry], scope: Scope) -> Iterator[str]:
    """Refuse a coefficient's name outside the regions' formulas, if a region has its own value."""
    paths = [entry.key.split(".") for entry in entries]
    replacing = {path[2]: path[1] for path in paths if path[0] == "regions" and len(path) == 3}
    for key in (".".join(path) for path in paths if path[0] not in ("regions", "definitions")):
        for name in sorted(scope.used_by([key]) & replacing.keys() & {*COEFFICIENTS_THAT_VARY}):
            yield (
                f"{key}: uses the {name}, which is ambiguous because the region {replacing[name]} "
                f"has its own; {_NAME_THE_VALUE}"
            )


def _not_a_number(key: str, tree: Node) -> str | None:
    if tree.value is None:
        if used := unknowns_in(tree):
            return f"must be a constant, and cannot follow {min(used)}; give it one value"
        otherwise = ", or move it under definitions" if key.startswith("parameters") else ""
        return f"must be a constant; drop x, y and z from it, and from the names in it{otherwise}"
    if math.isfinite(tree.value):
        return None
    if part := overflowing(tree):
        return overflow_hint(part)
    return "is no finite number; look for a division by zero, or the root of a negative number"
