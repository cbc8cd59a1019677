"""Hashes of inputs and of source code, for provenance and for deciding what to rerun."""

import hashlib
from functools import cache

from osmostudy.config.shipped import PACKAGE

_MESH = ("meshing/data.py", "meshing/session.py", "meshing/unit_box.py", "meshing/msh.py")
_SOLVE = ("physics", "discretisation", "solvers", "measures", "runtime", "jobs", "meshing")
_CONFIG_LOGIC = ("config/geometry.py", "config/case.py", "config/solver.py")
_RECORD = ("records/schemas.py", "records/parquet.py")
_SOURCE_SUFFIXES = {".py", ".j2", ".csv", ".yaml"}

# What each stage's results depend on. Schemes and settings reach a job as data instead.
_SOURCES = {
    "mesh": _MESH,
    "solve": (*_SOLVE, *_RECORD, *_CONFIG_LOGIC, "records/fields.py"),
    "report": ("report", *_RECORD),
}


def digest(*parts: bytes) -> str:
    total = hashlib.sha256()
    for part in parts:
        total.update(hashlib.sha256(part).digest())
    return total.hexdigest()[:16]


@cache
def code_hash(stage: str) -> str:
    roots = [PACKAGE / name for name in _SOURCES[stage]]
    files = sorted(file for root in roots for file in (root, *root.rglob("*")))
    return digest(*(file.read_bytes() for file in files if file.suffix in _SOURCE_SUFFIXES))
