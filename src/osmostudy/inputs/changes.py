"""Values of an input file replaced by dotted key, such as `operation.pressure`."""

from collections.abc import Mapping
from typing import Any

from osmostudy.errors import InputError


def replaced(data: Any, keys: list[str], value: Any, source: object) -> Any:
    """A copy of nested entries with one value replaced."""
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


def merged(base: Any, changes: Any) -> Any:
    """Nested entries laid over others. Neither is altered, as an anchor may share a part."""
    if not (isinstance(base, Mapping) and isinstance(changes, Mapping)):
        return changes
    return {**base, **{key: merged(base.get(key), value) for key, value in changes.items()}}
