"""A problem's entries as people type them, brought into one spelling."""

import re
from collections.abc import Mapping
from typing import Any

from osmostudy.inputs.changes import replaced
from osmostudy.inputs.text import rejoined, within
from osmostudy.inputs.validation import refuse_any
from osmostudy.problem.definition.entries import entries_of, scalar_names, whole_entries
from osmostudy.problem.definition.names import errors_in_names
from osmostudy.problem.definition.scopes import scope_of
from osmostudy.problem.formulas.algebra import Matrix
from osmostudy.problem.formulas.tokens import MAX_LENGTH, plain_name, unwrapped

_MAY_BE_EMPTY = ("parameters", "definitions", "scalars", "regions", "initial", "outputs")
_DEEPEST = 5  # regions.NAME.scalars.NAME.source


def written_out(data: dict[str, Any]) -> dict[str, Any]:
    """Join what YAML has cut, check the names, and turn every formula into text."""
    data = {
        key: _rejoined_within(value, _DEEPEST - 1)
        for key, value in data.items()
        if value is not None or key not in _MAY_BE_EMPTY
    }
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
    data |= _with_names_as_declared(data)
    refuse_any(errors_in_names(data))
    for entry in list(whole_entries(data)):
        if entry.kind != "number" and entry.key != "u" and isinstance(entry.value, list):
            data = replaced(data, entry.key.split("."), _as_text(entry.value), entry.key)
    for entry in entries_of(data):
        if entry.is_formula and type(entry.value) in (int, float):
            data = replaced(data, entry.key.split("."), repr(entry.value), entry.key)
    if isinstance(data.get("u"), str):
        data["u"] = _components(data)
    return data


def _rejoined_within(value: Any, depth: int) -> Any:
    """Rejoin an entry, and the mappings that it holds down to some depth."""
    if not (depth and isinstance(whole := rejoined(value), dict)):
        return rejoined(value)
    return {
        key: _rejoined_within(part, depth - 1) if isinstance(part, dict) else part
        for key, part in whole.items()
    }


def _with_names_as_declared(data: Mapping[str, Any]) -> dict[str, Any]:
    """Return the sections with a group's number as text, and with each scalar in one spelling.

    So a side may say θ for theta, or phi for a scalar that is declared as φ.
    """
    declared = {plain_name(name): name for name in scalar_names(data)}

    def respelt(entries: Any) -> Any:
        if not isinstance(entries, dict):
            return entries
        named = {declared.get(plain_name(str(key)), key): value for key, value in entries.items()}
        if len(named) < len(entries):
            raise ValueError(f"one of {', '.join(map(str, entries)):.80} is given twice; keep one")
        return named

    def of_region(region: Any) -> Any:
        has_scalars = isinstance(region, dict) and "scalars" in region
        return region | {"scalars": respelt(region["scalars"] or {})} if has_scalars else region

    sections = {"boundaries": respelt, "regions": of_region, "outputs": lambda output: output}
    return {"initial": respelt(data.get("initial", {}))} | {
        section: {str(name): change(entry) for name, entry in data[section].items()}
        for section, change in sections.items()
        if isinstance(data.get(section), dict)
    }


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
    text = unwrapped(data["u"][: 3 * MAX_LENGTH + 20]).removesuffix(".T")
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
    """Return 1 for a scalar. A gradient has three components if the domain or any formula has z."""
    formulas = (entry.value for entry in entries_of(data) if entry.is_formula)
    texts = " ".join(unwrapped(str(text)[:MAX_LENGTH]) for text in formulas)
    is_3d = len(data.get("domain") or ()) == 3 or re.search(r"\bz\b|X\[2\]", texts)
    likely, other = (3, 2) if is_3d else (2, 3)
    scope = scope_of(data, likely)
    if scope.errors and (scope := scope_of(data, other)).errors:
        refuse_any(scope_of(data, likely).errors)
    if isinstance(scope.values["u"], Matrix):
        raise ValueError("u: is a matrix, where a vector is needed; write u: [y*(1 - y), 0]")
    return len(scope.components("u"))
