"""The symbols for keys and for users' names, as labels in figures.

Only this module's own symbols, Greek letters and words of ASCII letters and digits ever become
mathematics. Any other name is shown as the text that it is.
"""

import re
from numbers import Real

from osmostudy.inputs.signs import GREEK
from osmostudy.presentation.style import number, plain

_OF_KEYS = {
    "viscosity": r"\mu",
    "density": r"\rho",
    "diffusivity": "D",
    "slip_length": r"\ell",
    "scheme.penalty": r"\alpha",
    "scheme.penalty_3d": r"\alpha",
    "scheme.alpha0": r"\alpha_0",
    "scheme.delta": r"\delta",
    "theta": r"\theta",
    "u": "u",
    "p": "p",
}
_NAMED_BY_THE_USER = "parameters.", "definitions.", "scheme.parameters."
_SECTIONS = "scalars", "regions", "boundaries", "outputs"


def _letter(name: str) -> str | None:
    """Return the mathematics for a name that is one letter, with any digits as its subscript."""
    parts = re.fullmatch(r"([^\W\d_]+)([0-9]*)", name)
    if not parts:
        return None
    stem, index = GREEK.get(parts[1], parts[1]), f"_{{{parts[2]}}}" if parts[2] else ""
    if stem in GREEK.values():
        return f"\\{stem}{index}"
    return stem + index if re.fullmatch("[A-Za-z]", stem) else None


def name_label(name: str) -> str:
    """Return a user's name as a label: `lambda` is λ, `T` is in italics, and `Re` is text."""
    return f"${letter}$" if (letter := _letter(name)) else plain(name)


def key_label(key: str) -> str:
    """Return a dotted key of a problem as a label, such as D with the subscript T."""
    key = key.removesuffix(" (varied)")
    for prefix in _NAMED_BY_THE_USER:
        if key.startswith(prefix):
            return name_label(key.removeprefix(prefix))
    owners: list[str] = []
    while key.count(".") > 1 and key.partition(".")[0] in _SECTIONS:
        _, owner, key = key.split(".", 2)
        owners.insert(0, owner)
    symbol = _OF_KEYS.get(key.removeprefix("u."))
    if symbol and all(re.fullmatch("[A-Za-z0-9]+", name) or _letter(name) for name in owners):
        index = ",".join(_letter(name) or rf"\mathrm{{{name}}}" for name in owners)
        return f"${symbol}_{{{index}}}$" if owners else f"${symbol}$"
    parts = key.removeprefix("scheme.").split(".")
    words = parts if owners else [part.replace("_", " ") for part in parts]
    label = f"${symbol}$" if symbol else " ".join(map(name_label, words))
    return f"{label} ({', '.join(map(name_label, owners))})" if owners else label


def value_label(key: str, value: object) -> str:
    """Return a problem's key with one of its values, such as μ = 0.01, for a legend."""
    is_number = isinstance(value, Real) and not isinstance(value, bool)
    return f"{key_label(key)} = {number(float(str(value))) if is_number else plain(value)}"
