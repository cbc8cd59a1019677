"""Values of an input file replaced by dotted key, such as `operation.pressure`."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from osmostudy.errors import InputError
from osmostudy.inputs.validation import Faults, user_path


def replaced(data: Any, keys: list[str], value: Any, source: object) -> Any:
    """Return a copy of nested entries with one value replaced."""
    if not keys:
        return value
    key, rest = keys[0], keys[1:]
    if isinstance(data, list) and key.isdecimal() and int(key) < len(data):
        at = int(key)
        return [*data[:at], replaced(data[at], rest, value, source), *data[at + 1 :]]
    if data is None or isinstance(data, dict):
        entries = data or {}
        return {**entries, key: replaced(entries.get(key), rest, value, source)}
    raise InputError(f"{source}: the case has no entry '{key}' there; check the key")


def with_changes(data: Any, path: Path, changes: Mapping[str, Any]) -> tuple[Any, str]:
    """Replace some values of a file's entries, and return those with their name in messages."""
    source = f"{path} with {dict(changes)}" if changes else str(path)
    for key, value in changes.items():
        data = replaced(data, key.split("."), value, f"{source}: {key}")
    return data, source


def with_path(data: Any, key: str, beside: Path, source: str, faults: Faults) -> Any:
    """Resolve a path that one file gives to another, relative to the first."""
    written = data
    for part in key.split("."):
        written = written.get(part) if isinstance(written, dict) else None
    if not isinstance(written, str):
        return data
    path = beside.parent / user_path(written.replace("\\", "/"))
    if not os.path.exists(path):  # noqa: PTH110 (Path's own raises for a name too long)
        faults.add(f"{source}: {key}: there is no file {path}; check the path")
    return replaced(data, key.split("."), path, source)


def merged(base: Any, changes: Any) -> Any:
    """Lay nested entries over others. Neither is altered, as an anchor may share a part."""
    if not (isinstance(base, Mapping) and isinstance(changes, Mapping)):
        return changes
    return {**base, **{key: merged(base.get(key), value) for key, value in changes.items()}}
