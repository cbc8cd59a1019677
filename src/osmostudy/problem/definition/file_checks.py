"""Whether the entries of a problem's file go together, as far as that shows without a mesh.

The functions take the file's entries as a mapping, after each has been found valid by itself.
"""

import math
import re
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from osmostudy.inputs.validation import suggestion
from osmostudy.problem.definition.entries import entries_of, scalar_names
from osmostudy.problem.definition.names import ALIASES
from osmostudy.problem.formulas.scope import Scope, unknown_names
from osmostudy.problem.formulas.tokens import plain_name
from osmostudy.problem.formulas.tree import coordinates_in
from osmostudy.problem.records import TABLE_COLUMNS, output_columns, scalar_columns
from osmostudy.records.schemas import STEADY_PREFIX

MAX_ASPECT, SIDES = 1000, (1e-6, 1e6)

# The keys, as they were typed, under which a name could be taken for an unknown.
_MAY_USE_UNKNOWNS = re.compile(
    r"(viscosity|density|diffusivity|force|source|membrane_law|outputs|regions)\b"
    r"|scalars\.\w+\.(diffusivity|source)|boundaries\..*\.flux"
)


def errors_in_file(data: Mapping[str, Any], scope: Scope) -> Iterator[str]:
    """Yield the errors in the exact fields' keys, in the domain and in the outputs' names."""
    yield from _errors_in_exact_fields(data, scope)
    if data["domain"] is not None:
        yield from _errors_in_domain(data["domain"], data["u"])
    if data["regions"] and not data["mesh"]:
        yield (
            "regions: are groups of a mesh's cells, and there is no mesh; give one, or write a "
            "force, a source or a diffusivity with a choice, as in conditional(x < 0.5, 1, 0.1)"
        )
    known = ("u", *scalar_names(data))
    for name in (name for name in data["initial"] if name not in known):
        hint = (
            "the pressure follows from the others; drop it"
            if name == "p"
            else suggestion(name, known)
        )
        yield f"initial: takes u and the scalars, and not '{name[:40]}'; {hint}"
    yield from _errors_in_outputs(data)


def _errors_in_exact_fields(data: Mapping[str, Any], scope: Scope) -> Iterator[str]:
    missing = [key for key in ("u", "p", "theta") if data[key] is None]
    if has_fields := len(missing) < 3:
        yield from (f"{key}: is missing; give all of u, p and theta" for key in missing)
    for name, scalar in data["scalars"].items():
        key = f"scalars.{name}.exact"
        if has_fields and scalar["exact"] is None:
            yield f"{key}: is missing; with exact fields, every scalar needs one"
        elif scalar["exact"] is not None and not has_fields:
            yield f"{key}: needs the exact u, p and theta beside it; give those too, or drop it"
    if data["u"] is not None and len(data["u"]) < 2:
        yield "u: needs two or three components, as in u: [y*(1 - y), 0]"
    elif not missing and len(data["u"]) == 2:
        for key in (entry.key for entry in entries_of(data) if entry.kind == "field"):
            if "z" in coordinates_in(*scope.components(key)):
                yield f"{key}: has z, but u has two components; add a third, or drop z"


def _errors_in_domain(box: Sequence[Sequence[float]], u: Sequence[str] | None) -> Iterator[str]:
    if len(box) not in (2, 3) or any(len(ends) != 2 for ends in box):
        yield "domain: needs the two ends of two or three axes, as in [[-0.5, 1], [-0.5, 1.5]]"
        return
    if u and len(u) != len(box):
        yield f"domain: has {len(box)} axes, but u {len(u)} components; match them"
    sides = [high - low for low, high in box]
    for axis, side, (low, high) in zip("xyz", sides, box, strict=False):
        if not SIDES[0] <= side <= SIDES[1] or max(-low, high) > 1e4 * side:
            yield (
                f"domain: {axis} runs from {low:g} to {high:g}; give the lower end first, a "
                "length from 1e-6 to 1e6, and ends within 10,000 lengths of zero"
            )
            return
    if (aspect := max(sides) / min(sides)) > MAX_ASPECT:
        yield (
            f"domain: one side is {aspect:g} times another, above the limit of {MAX_ASPECT}; "
            "shorten it, or give a mesh"
        )


def _errors_in_outputs(data: Mapping[str, Any]) -> Iterator[str]:
    taken = {*TABLE_COLUMNS, *(c for name in data["scalars"] for c in scalar_columns(name))}
    for name in data["outputs"]:
        key, columns = f"outputs.{name[:40]}", (*output_columns(name), STEADY_PREFIX + name)
        if not re.fullmatch(r"[^\W\d_][\w-]{0,39}", name):
            yield f"{key}: is no name for a column; use up to 40 letters, digits, '_' and '-'"
        elif clash := taken.intersection(columns):
            yield f"{key}: the table has a column {min(clash)} already; choose another name"
        taken.update(columns)
        if (scalar := data["outputs"][name]["flux"]) not in (None, *scalar_names(data)):
            hint = suggestion(scalar, scalar_names(data))
            hint = "for a flow rate write integral: dot(u, n)" if scalar == "u" else hint
            yield f"{key}.flux: no scalar is called {scalar!r:.40}; {hint}"


def misleading_names(
    data: Mapping[str, Any], scope: Scope, texts: Mapping[str, str]
) -> Iterator[str]:
    """Yield the names that seem to mean one thing, and would be solved as another.

    `texts` has each value of the file as it was typed, by its dotted key.
    """
    names = {key: set(map(plain_name, re.findall(r"\w+", text))) for key, text in texts.items()}
    yield from _coefficients_by_other_names(data, scope, names)
    shadowed = (unknown_names(3).keys() - {"n"}) & scope.keys.keys()
    for key in filter(_MAY_USE_UNKNOWNS.match, names):
        if name := min(names[key] & shadowed, default=None):
            yield (
                f"{key}: {name} could be the unknown or your {scope.keys[name]}; give that another "
                f"name, such as {name}_0"
            )


def _coefficients_by_other_names(
    data: Mapping[str, Any], scope: Scope, names: Mapping[str, set[str]]
) -> Iterator[str]:
    """Refuse a number called nu, mu or rho that is not the coefficient of that name.

    One that the coefficient's own formula uses, as in `viscosity: 2*nu`, is meant to differ.
    """
    viscosity, density = data["viscosity"], data["density"]
    meant = {"rho": density}
    if isinstance(viscosity, float):
        meant = {"mu": viscosity, **meant, "nu": viscosity / (density or 1)}
    for name, solved_for in meant.items():
        key, coefficient = scope.keys[name], ALIASES[name].split("/")[0]
        value = scope.constant(key) if key != name else None
        if value is None or name in names.get(coefficient, ()):
            continue
        if not math.isclose(value, solved_for, rel_tol=1e-6):
            formula = "nu*density" if name == "nu" and density not in (0, 1) else name
            yield (
                f"{key}: is {value:g}, but {ALIASES[name]} is {solved_for:g}; if they are to be "
                f"one, write {coefficient}: {formula}, and otherwise rename {name}"
            )
