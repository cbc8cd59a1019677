"""Commas within round brackets, which belong to a formula and not to the list around it."""

from collections.abc import Iterable, Sequence
from itertools import accumulate
from typing import Any


def _opened(text: object) -> int:
    return str(text).count("(") - str(text).count(")")


def runs(parts: Sequence[object]) -> list[slice]:
    """Which parts belong together. A bracket that is never closed joins nothing."""
    found, first, depth = [], 0, 0
    for at, part in enumerate(parts):
        if (depth := max(0, depth + _opened(part))) == 0:
            found.append(slice(first, first := at + 1))
    return [*found, *(slice(at, at + 1) for at in range(first, len(parts)))]


def _joined(parts: Sequence[Any]) -> Any:
    return parts[0] if len(parts) == 1 else ", ".join(map(str, parts))


def rejoined(cut: Any) -> Any:
    """A list or a mapping as it was meant, before YAML cut it at every comma."""
    if isinstance(cut, list):
        return [_joined(cut[run]) for run in runs(cut)]
    if isinstance(cut, dict):
        keys, parts = list(cut), [key if value is None else value for key, value in cut.items()]
        return {
            keys[run.start]: _joined([cut[keys[run.start]], *parts[run][1:]]) for run in runs(parts)
        }
    return cut


def within(text: str) -> Iterable[str] | None:
    """The parts of `(a, b)`, or None if the text is not one pair of brackets."""
    depths = list(accumulate(map(_opened, text)))
    if text.startswith("(") and depths[-1] == 0 and all(depths[:-1]):
        return rejoined([part.strip() for part in text[1:-1].split(",")])
    return None
