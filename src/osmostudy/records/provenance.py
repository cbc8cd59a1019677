"""What made a record, and what that cost. Its hashes also decide what a study reruns."""

import hashlib
import json
import platform
import re
import sys
from datetime import UTC, datetime
from functools import cache
from pathlib import Path
from typing import Any

from osmostudy.inputs.shipped import PACKAGE
from osmostudy.runtime.machine import stack_name
from osmostudy.runtime.resources import Stopwatch, peak_megabytes
from osmostudy.version import __version__

_IMPORT = re.compile(r"^ *from osmostudy\.([\w.]+) import (\([^)]*\)|.*)", re.M)
# Each job's description holds its own row of this, so a change to another row reruns nothing.
_CATALOGUE = PACKAGE / "inputs" / "catalogue.py"
# Modules that read other files, and which.
_DATA = {"references.py": "reference/[a-z]*", "display.py": "../**/*.j2", "kernels.py": "*.c"}


def digest(*parts: bytes) -> str:
    total = hashlib.sha256()
    for part in parts:
        total.update(hashlib.sha256(part).digest())
    return total.hexdigest()[:16]


@cache
def code_hash(*modules: str) -> str:
    """Hash modules such as `paper.job`, and all that they import from this package."""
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


def provenance(
    subject: str,
    inputs: dict[str, Any],
    file_hashes: list[bytes],
    mesh_hash: str | None,
    ranks: int,
) -> dict[str, Any]:
    """Return a record's provenance, with the versions of the libraries that the job has loaded."""
    dolfinx, gmsh, petsc = map(sys.modules.get, ("dolfinx", "gmsh", "petsc4py.PETSc"))
    text = json.dumps(inputs, sort_keys=True)
    return {
        "osmostudy_version": __version__,
        "dolfinx_version": dolfinx and dolfinx.__version__,
        "petsc_version": petsc and ".".join(map(str, petsc.Sys.getVersion())),
        "gmsh_version": gmsh and gmsh.__version__,
        "python_version": platform.python_version(),
        "stack": stack_name(),
        "ranks": ranks,
        "host": platform.node(),
        "created": datetime.now(UTC).isoformat(),
        "mesh_hash": mesh_hash,
        "input_hash": digest(text.encode(), *file_hashes),
        "code_hash": code_hash(f"{subject}.job"),
        "inputs": text,
    }


def cost(watch: Stopwatch, comm: Any) -> dict[str, float]:
    """Return the times of the rank that compiled longest, and the memory of all."""
    compiling, total = max(comm.allgather((watch.spent("compile"), watch.total())))
    peak = sum(comm.allgather(peak_megabytes()))
    return {"total_s": total, "compile_s": compiling, "peak_mb": peak}
