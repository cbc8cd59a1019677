"""The legends of a sweep of channels, spacers or vessels: each key's name, value and unit."""

from collections.abc import Iterator, Sequence
from typing import Any, get_args

import pandas as pd
from pydantic import BaseModel

from osmostudy.inputs.plausible import Plausible, is_bare

_SYMBOLS = {
    "water_permeability": "A",
    "salt_permeability": "B",
    "structural_parameter": "S",
    "viscosity": "μ",
    "density": "ρ",
    "diffusivity": "D",
    "reynolds": "Re",
}
_IN_DEGREES = "angle", "attack"


def legend_labels(table: pd.DataFrame, keys: Sequence[str], case: type[BaseModel]) -> pd.Series:
    """Return plain text that names each row by its case, or by its values of some varied keys.

    `case` is the model of the file that was varied. It knows the unit of a bare number.
    """
    if "changes" not in table:
        return table["case"]
    names = {key: _name(key, keys) for key in keys}
    labels = [
        ", ".join(f"{names[key]} = {_value(key, row[key], case)}" for key in keys) or "all"
        for row in table.to_dict("records")
    ]
    return pd.Series(labels, index=table.index)


def _name(key: str, keys: Sequence[str]) -> str:
    """Return a key's symbol or its last part, or all its parts where the last does not tell."""
    parts = key.removesuffix(" (varied)").split(".")
    is_shared = sum(other.split(".")[-1] == parts[-1] for other in keys) > 1
    if is_shared or parts[0] == "other_side" or any(map(str.isdecimal, parts)):
        return " ".join(parts).replace("_", " ")
    return _SYMBOLS.get(parts[-1], parts[-1].replace("_", " "))


def _value(key: str, value: object, case: type[BaseModel]) -> str:
    """Return a value as it was written, or with its usual unit if it is a bare number."""
    if not is_bare(text := str(value)):
        return text
    hints: list[Any] = [case]
    for part in (part for part in key.split(".") if not part.isdecimal()):
        models = (hint for hint in _within(hints) if isinstance(hint, type(BaseModel)))
        fields = [found for m in models if (found := getattr(m, "model_fields", {}).get(part))]
        hints = [hint for field in fields for hint in (*field.metadata, field.annotation)]
    if ranges := [hint for hint in _within(hints) if isinstance(hint, Plausible)]:
        return ranges[-1].show(float(text)).partition(" (")[0]
    return f"{text}°" if key.endswith(_IN_DEGREES) else text


def _within(hints: Sequence[Any]) -> Iterator[Any]:
    """Yield some type hints and all that they are made of."""
    for hint in hints:
        yield hint
        yield from _within(get_args(hint))
