"""Where a problem's file holds numbers and formulas, and what each of them stands for.

These functions read plain mappings, because the formulas are worked out before the model is built.
They pass over whatever has the wrong type, which the model then refuses.
"""

from collections.abc import Iterator, Mapping
from itertools import product
from typing import Any, Literal, NamedTuple

from osmostudy.problem.definition.side import ON_THE_FLOW, ROLE_WORDS, DataKind, on_the_scalar

type EntryKind = (
    DataKind
    | Literal[
        "viscosity",
        "diffusivity",
        "field",
        "definition",
        "force",
        "source",
        "membrane_law",
        "initial",
        "output",
    ]
)
type _Layout = Mapping[str, "EntryKind | _Layout"]

COEFFICIENTS_THAT_VARY = ("viscosity", "diffusivity")
VECTORS = ("force", "velocity", "vector of n")
_OF_FORMULAS = ("integral", "value", "minimum", "maximum")
OUTPUT_KINDS = (*_OF_FORMULAS, "force", "flux")
LAWS = (*COEFFICIENTS_THAT_VARY, "force", "source", "membrane_law", "flux")
"""The kinds of formula that may make the equations depend on the unknowns."""

_EACH = "*"  # any name that the user gives
_TRANSPORT: _Layout = {"diffusivity": "diffusivity", "source": "source"}
_PHYSICS: _Layout = {"viscosity": "viscosity", "force": "force", **_TRANSPORT}
_OUTPUT: dict[str, EntryKind] = dict.fromkeys(("at", "along", "reference", "factor"), "number")
_OUTPUT |= dict.fromkeys(_OF_FORMULAS, "output")
_FILE: _Layout = {
    **{"density": "number", "parameters": "number", "domain": "number", "regularity": "number"},
    **{"u": "field", "p": "field", "theta": "field", "definitions": {_EACH: "definition"}},
    **_PHYSICS,
    "membrane_law": "membrane_law",
    "scalars": {_EACH: {**_TRANSPORT, "exact": "field"}},
    "regions": {_EACH: {**_PHYSICS, "scalars": {_EACH: _TRANSPORT}}},
    "initial": {"u": "velocity", _EACH: "initial"},
    "outputs": {_EACH: _OUTPUT},
}


class Entry(NamedTuple):
    key: str
    """The dotted key, such as `scalars.T.source`."""
    kind: EntryKind
    value: Any

    @property
    def is_formula(self) -> bool:
        """Tell whether it stays a formula even if it is constant, as a coefficient does not."""
        return self.kind not in ("number", *COEFFICIENTS_THAT_VARY)


def mappings_in(data: Mapping[str, Any], section: str) -> dict[str, dict[str, Any]]:
    """Return those entries of a section that are mappings themselves, by name."""
    named = data.get(section)
    pairs = named.items() if isinstance(named, dict) else ()
    return {str(name): entry for name, entry in pairs if isinstance(entry, dict)}


def scalar_names(data: Mapping[str, Any]) -> tuple[str, ...]:
    """Return `theta`, and then the names of the further scalars."""
    further = data.get("scalars")
    return ("theta", *(map(str, further) if isinstance(further, dict) else ()))


def role_in(u: Any, definitions: Mapping[str, Any]) -> str | None:
    """Return the role that a side's `u` names, if any. A definition of that name comes first."""
    if not isinstance(u, str) or u.strip() in definitions:
        return None
    return word if (word := u.strip().lower()) in ROLE_WORDS else None


def whole_entries(data: Mapping[str, Any]) -> Iterator[Entry]:
    """Yield each entry that holds numbers or formulas. A list of them is one entry."""
    yield from _laid_out(data, _FILE)
    keys = dict(ON_THE_FLOW)
    for scalar in scalar_names(data):
        keys |= on_the_scalar(scalar)
    for (name, side), (key, meaning) in product(
        mappings_in(data, "boundaries").items(), keys.items()
    ):
        value = value_at(side, key)
        is_a_role = key == "u" and role_in(value, data.get("definitions") or {})
        is_a_section = isinstance(value, dict) and any(k.startswith(f"{key}.") for k in keys)
        if not (value is None or is_a_role or is_a_section):
            yield Entry(f"boundaries.{name}.{key}", meaning.kind, value)


def value_at(data: Any, key: str) -> Any:
    """Return what some nested mappings hold under a dotted key, or None."""
    for part in key.split("."):
        data = data.get(part) if isinstance(data, dict) else None
    return data


def entries_of(data: Mapping[str, Any]) -> list[Entry]:
    """Return each single number and formula of a problem."""
    return [single for entry in whole_entries(data) for single in _taken_apart(entry)]


def _laid_out(data: Any, layout: _Layout, prefix: str = "") -> Iterator[Entry]:
    for name, value in data.items() if isinstance(data, dict) else ():
        part = layout.get(name) or layout.get(_EACH)
        if isinstance(part, Mapping):
            yield from _laid_out(value, part, f"{prefix}{name}.")
        elif part and value is not None:
            yield Entry(f"{prefix}{name}", part, value)


def _taken_apart(entry: Entry, depth: int = 2) -> Iterator[Entry]:
    key, kind, value = entry
    if isinstance(value, dict | list) and depth:
        for name, part in enumerate(value) if isinstance(value, list) else value.items():
            if "." not in str(name):
                yield from _taken_apart(Entry(f"{key}.{name}", kind, part), depth - 1)
    elif value is not None:
        yield entry
