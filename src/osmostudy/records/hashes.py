"""Short hashes of texts, and of osmostudy's own source."""

import hashlib
import re
from collections.abc import Callable, Iterable
from functools import cache
from pathlib import Path

from osmostudy.inputs.shipped import PACKAGE

type Checksum = Callable[[Path], str]
"""`file_hash`, or a cached version of it for a caller that asks about the same files often."""

_IMPORT = re.compile(
    r"^ *(?:from osmostudy\.([\w.]+) import (\([^)]*\)|.*)|import osmostudy\.([\w.]+))", re.M
)
_FILE_BESIDE = re.compile(r'"(\w+\.(?:c|csv))"')
# A job's description holds its own row of the catalogue, so another row does not concern it.
_CATALOGUE = PACKAGE / "inputs" / "catalogue.py"


def digest(*parts: str | bytes) -> str:
    """Return a short hash of some texts or bytes, in their order."""
    total = hashlib.sha256()
    for part in parts:
        data = part.encode(errors="backslashreplace") if isinstance(part, str) else part
        total.update(hashlib.sha256(data).digest())
    return total.hexdigest()[:16]


def code_files(*modules: str) -> set[Path]:
    """Return the source of modules such as `paper.job`, and of all that they import or read."""
    files: set[Path] = set()
    waiting = set(map(_source, modules))
    while waiting:
        files.add(file := waiting.pop())
        waiting |= _used_by(file) - files
    return files


@cache
def code_hash(*modules: str) -> str:
    """Hash the `code_files` of some modules."""
    return _hash_of_files(code_files(*modules))


@cache
def package_hash() -> str:
    """Hash all of the package's source, with its templates and its reference values."""
    patterns = "*.py", "*.j2", "*.csv", "reference/*.yaml"
    return _hash_of_files(file for pattern in patterns for file in PACKAGE.rglob(pattern))


def _hash_of_files(files: Iterable[Path]) -> str:
    return digest(*(file.read_bytes() for file in sorted(files)))


def _source(module: str) -> Path:
    path = PACKAGE / module.replace(".", "/")
    return path / "__init__.py" if path.is_dir() else path.with_suffix(".py")


@cache
def _used_by(file: Path) -> set[Path]:
    text = file.read_text(encoding="utf-8")
    named = set(map(file.with_name, _FILE_BESIDE.findall(text)))
    for package, names, module in _IMPORT.findall(text):
        named.add(source := _source(package or module))
        if source.name == "__init__.py":
            named |= {_source(f"{package}.{name}") for name in re.findall(r"\w+", names)}
    return {path for path in named if path.is_file() and path != _CATALOGUE}
