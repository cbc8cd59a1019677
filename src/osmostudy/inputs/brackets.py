"""Commas and brackets that belong to a formula, and not to the YAML around it."""

import re
from collections.abc import Iterable, Sequence
from itertools import accumulate
from typing import Any

# YAML passes over these characters, which are for private use.
_HIDDEN, _SHOWN = (
    str.maketrans("[],", "\ue000\ue001\ue002"),
    str.maketrans("\ue000\ue001\ue002", "[],"),
)
_SQUARE = r"\[(?:[^][]|\[[^][]*\])*\]"
# An index or a vector within a formula, and a vector that begins one.
_WITHIN_A_FORMULA = re.compile(
    rf"(?:(?<=[\w)(*/\]])|(?<=[*/+(] )|(?<=[\w)\]] - )){_SQUARE}|{_SQUARE}(?= ?(?:[*/+'.)]|- ?\S))"
)
# A value that begins with MATLAB's handle, or holds the colon of Python's lambda or of C's choice.
_WITH_RESERVED_SIGNS = re.compile(
    r"^( *\w+: +)((?:@ ?\(|lambda x|[^'\"#\n\[{]*\? )[^#\n]*?) *(#.*)?$", re.M
)


def hidden_from_yaml(text: str) -> str:
    """Rewrite a file so that YAML reads each formula as text. `shown` undoes that for a value."""
    text = "".join(
        _WITHIN_A_FORMULA.sub(lambda found: found[0].translate(_HIDDEN), line)
        if len(line) < 5000
        else line
        for line in text.splitlines(keepends=True)
    )
    return _WITH_RESERVED_SIGNS.sub(lambda f: f"""{f[1]}'{f[2].replace("'", "''")}'""", text)


def shown(value: str) -> str:
    return value.translate(_SHOWN)


def _opened(text: object) -> int:
    return sum(map(str(text).count, "([")) - sum(map(str(text).count, ")]"))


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
    """Return the parts of `(a, b)` or `[a, b]`, or None if the text is not one pair of brackets."""
    depths = list(accumulate(map(_opened, text)))
    if text[:1] + text[-1:] in ("()", "[]") and depths[-1] == 0 and all(depths[:-1]):
        return rejoined([part.strip() for part in text[1:-1].split(",")])
    return None
