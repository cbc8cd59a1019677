"""The names that a problem's file gives: to parameters, definitions, scalars, sides and regions."""

import re
from collections.abc import Iterator, Mapping
from typing import Any

from osmostudy.inputs.validation import DECIMAL_COMMA, suggestion
from osmostudy.problem.definition.entries import (
    mappings_in,
    role_in,
    scalar_names,
)
from osmostudy.problem.definition.side import ROLE_WORDS, flow_keys
from osmostudy.problem.formulas.functions import SYNONYMS
from osmostudy.problem.formulas.parser import FUNCTIONS
from osmostudy.problem.formulas.scope import BUILT_IN, unknown_names
from osmostudy.problem.formulas.tokens import plain_name
from osmostudy.problem.records import TABLE_COLUMNS, scalar_columns

MAX_NAMES, MAX_SCALARS, MAX_REGIONS = 50, 10, 20
COEFFICIENT_NAMES = ("viscosity", "density", "diffusivity")
ALIASES = {"mu": "viscosity", "rho": "density", "nu": "viscosity/density"}
"""The names that hold unless a file gives them another meaning."""

_LIMITS = {"parameters": MAX_NAMES, "definitions": MAX_NAMES, "scalars": MAX_SCALARS}
_WORD = r"[^\W\d]\w{0,30}"
_ON_A_SIDE = {
    **dict.fromkeys(("velocity", "U"), "write u"),
    **dict.fromkeys(("pressure", "P"), "write p"),
    **dict.fromkeys(("role", "type"), "write the role as the side's u, as in {u: slip}"),
    "slip_length": "write u: {slip_length: 0.1}",
    "flux": "say whose it is, as in theta: {flux: 1}",
}


def errors_in_names(data: Mapping[str, Any]) -> Iterator[str]:
    """Yield each name that is ill-formed, is taken, or names something that the file lacks."""
    if errors := list(_errors_in_symbols(data)):
        yield from errors
        return
    yield from _errors_in_scalars(data)
    yield from _errors_in_parts_of_the_mesh(data)
    for name, side in mappings_in(data, "boundaries").items():
        yield from (f"boundaries.{name}{error}" for error in _errors_in_side(side, data))
    further = scalar_names(data)[1:]
    for name, region in mappings_in(data, "regions").items():
        own = region.get("scalars")
        for scalar in (s for s in own if s not in further) if isinstance(own, dict) else ():
            hint = suggestion(scalar, further) if further else "add it to the problem's scalars"
            if plain_name(str(scalar)) == "theta":
                hint = f"write theta's diffusivity and source directly under regions.{name}"
            yield f"regions.{name}.scalars: the problem's scalars have no {scalar!r:.40}; {hint}"


def _errors_in_symbols(data: Mapping[str, Any]) -> Iterator[str]:
    """Check the names that formulas use. No two may be alike."""
    owners = dict.fromkeys([*BUILT_IN, *COEFFICIENT_NAMES], "")
    for section, most in _LIMITS.items():
        if not isinstance(named := data.get(section, {}), dict):
            example = ", as in T: {diffusivity: 1}" if section == "scalars" else ""
            yield f"{section}: expected 'name: value' entries here{example}"
        elif len(named) > most:
            hint = "drop some" if section == "scalars" else "join some"
            yield f"{section}: {len(named)} are above the limit of {most}; {hint}"
        else:
            for name in named:
                key = f"{section}.{str(name)[:40]}"
                if not (isinstance(name, str) and re.fullmatch(_WORD, name)):
                    hint = "use up to 31 letters, digits and '_', with no brackets for arguments"
                    yield f"{key}: is no name; {DECIMAL_COMMA if str(name)[:1].isdigit() else hint}"
                elif (owner := owners.setdefault(plain_name(name), key)) != key:
                    yield f"{key}: that name is taken{owner and f' by {owner}'}; choose another"


def _errors_in_scalars(data: Mapping[str, Any]) -> Iterator[str]:
    """Check that no scalar has a name that already means something in formulas or in results."""
    owners = {
        **dict.fromkeys(TABLE_COLUMNS, "a column of the record"),
        **dict.fromkeys(("velocity", "pressure", "concentration"), "a field in the written files"),
        **dict.fromkeys((*FUNCTIONS, *SYNONYMS), "a function"),
        **dict.fromkeys(ALIASES, "a coefficient"),
        **dict.fromkeys((*flow_keys(), "flux", "slip_length"), "a key of a side"),
        **dict.fromkeys(unknown_names(3), "the flow or the normal in formulas"),
        **dict.fromkeys(("lam", "lambda"), "the membrane's multiplier"),
        "t": "the time",
    }
    columns = set(TABLE_COLUMNS)
    for name in scalar_names(data)[1:]:
        key, own = f"scalars.{name}", {name, *scalar_columns(name)}
        if plain_name(name) == "theta":
            yield f"{key}: every problem has theta; move its diffusivity and source out of scalars"
        elif owner := owners.get(plain_name(name)):
            yield f"{key}: that name is taken by {owner}; choose another"
        elif clash := columns & own:
            yield f"{key}: the table has a column {min(clash)} already; choose another name"
        columns |= own


def _errors_in_parts_of_the_mesh(data: Mapping[str, Any]) -> Iterator[str]:
    """Check the names that become parts of dotted keys."""
    for section in ("boundaries", "regions", "outputs"):
        for name in (name for name in mappings_in(data, section) if "." in name):
            yield (
                f"{section}: the name {name!r:.40} has a point; rename it, or take a group's number"
            )
    for section in ("boundaries", "regions"):
        spellings: dict[str, Any] = {}
        for name in named if isinstance(named := data.get(section), dict) else ():
            if (first := spellings.setdefault(str(name).strip().lower(), name)) != name:
                yield f"{section}: {first!r:.40} and {name!r:.40} are one name; keep one"
    if isinstance(regions := data.get("regions"), dict) and len(regions) > MAX_REGIONS:
        yield f"regions: {len(regions)} are above the limit of {MAX_REGIONS}; join some groups"


def _errors_in_side(side: Mapping[str, Any], data: Mapping[str, Any]) -> Iterator[str]:
    """Yield errors that go on from the side's key. Only the file tells which keys it may have."""
    known, definitions = (*flow_keys(), *scalar_names(data)), data.get("definitions", {})
    for key in (str(key) for key in side if key not in known):
        similar = (f"did you mean '{name}'?" for name in known if name.lower() == key.lower())
        hint = next(similar, None) or _ON_A_SIDE.get(key) or suggestion(key, known)
        if key.lower() in ROLE_WORDS:
            hint = f"write u: {key.lower()}"
        elif hint.startswith("choose"):
            hint += ", or add it to scalars"
        yield f": unknown key '{key[:80]}'; {DECIMAL_COMMA if key[:1].isdigit() else hint}"
    u, symbols = side.get("u"), {*definitions, *data.get("parameters", {}), *BUILT_IN}
    is_a_word = isinstance(u, str) and re.fullmatch(_WORD, u) and not role_in(u, definitions)
    if role_in(u, definitions) == "periodic":
        yield (
            ".u: a periodic side is periodic in every field, and takes no data; write periodic in "
            "place of all its entries"
        )
    elif is_a_word and plain_name(str(u)) not in {*map(plain_name, symbols), *unknown_names(3)}:
        hint = suggestion(u, [*(role for role in ROLE_WORDS if role != "periodic"), *definitions])
        yield f".u: '{u}' is neither a role nor a vector such as [1, 0]; {hint}"
