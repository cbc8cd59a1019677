"""The files that a job reads: their checksums, and the names under which records hold them."""

import hashlib
import os
from collections.abc import Callable
from pathlib import Path
from typing import Any

from osmostudy.inputs.validation import user_path


def file_hash(path: Path) -> str:
    """Return the checksum of a file's contents. It is empty for a file that cannot be read."""
    try:
        if not path.is_file():
            return ""
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except OSError:  # whoever needs the file says why
        return ""


def absolute(path: str | Path) -> Path:
    """Return a path from the root, without `..`. Links are not followed."""
    return Path(os.path.normpath(Path(path).absolute()))


def named_by(written: str, file: Path) -> Path:
    """Return the absolute path that a text in a file would stand for."""
    return absolute(file.parent / user_path(written.replace("\\", "/")))


def within(path: Path, folder: Path) -> str | None:
    """Return a path as seen from a folder, or None if it lies outside that."""
    path, folder = absolute(path), absolute(folder)
    return path.relative_to(folder).as_posix() if path.is_relative_to(folder) else None


def stored_path(path: Path) -> str:
    """Return a path as records hold it: from the working directory, or else only its last part.

    A record is passed on to other people, and so must not show the folders of its maker.
    """
    return within(path, Path()) or f"…/{absolute(path).name}"


def map_values(data: Any, change: Callable[[Any], Any]) -> Any:
    """Return a copy of nested mappings and lists, with `change` applied to each value in them."""
    if isinstance(data, dict):
        return {key: map_values(item, change) for key, item in data.items()}
    if isinstance(data, list | tuple):
        return [map_values(item, change) for item in data]
    return change(data)
