"""Hashes of inputs and of source code, for provenance and for deciding what to rerun."""

import hashlib
import re
from functools import cache
from pathlib import Path

from osmostudy.inputs.shipped import PACKAGE

_IMPORT = re.compile(r"^ *from osmostudy\.([\w.]+) import (\([^)]*\)|.*)", re.M)
# Each job's description holds its own row of this, so a change to another row reruns nothing.
_CATALOGUE = PACKAGE / "inputs" / "catalogue.py"
# Modules that read other files, and which.
_DATA = {"references.py": "reference/[a-z]*", "html.py": "../**/*.j2", "cell_matrix.py": "*.c"}


def digest(*parts: bytes) -> str:
    total = hashlib.sha256()
    for part in parts:
        total.update(hashlib.sha256(part).digest())
    return total.hexdigest()[:16]


@cache
def code_hash(*modules: str) -> str:
    """Of modules such as `paper.job`, and all that they import from this package."""
    files: set[Path] = set()
    waiting = set(map(_source, modules))
    while waiting:
        files.add(file := waiting.pop())
        waiting |= _imports(file) - files
    data = [f for file in files if file.name in _DATA for f in file.parent.glob(_DATA[file.name])]
    return digest(*(file.read_bytes() for file in sorted([*files, *data])))


def _source(module: str) -> Path:
    return PACKAGE / f"{module.replace('.', '/')}.py"


@cache
def _imports(file: Path) -> set[Path]:
    named = set()
    for module, names in _IMPORT.findall(file.read_text(encoding="utf-8")):
        members = re.findall(r"\w+", names) if _source(module).with_suffix("").is_dir() else []
        named |= {_source(module), *(_source(f"{module}.{name}") for name in members)}
    return {f for f in named if f.is_file() and f != _CATALOGUE}


def file_hash(path: Path) -> bytes:
    """Return the hash of a file's contents. It is empty for a file that cannot be read."""
    try:
        if not path.is_file():
            return b""
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").digest()
    except OSError:  # whoever needs the file says why
        return b""
