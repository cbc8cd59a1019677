"""What made a record, and what that cost."""

import json
import platform
import sys
from datetime import UTC, datetime
from typing import Any

from osmostudy.records.fingerprint import code_hash, digest
from osmostudy.runtime.usage import Stopwatch, peak_megabytes
from osmostudy.version import __version__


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
        "ranks": ranks,
        "host": platform.node(),
        "created": datetime.now(UTC).isoformat(),
        "mesh_hash": mesh_hash,
        "input_hash": digest(text.encode(), *file_hashes),
        "code_hash": code_hash(f"{subject}.job"),
        "inputs": text,
    }


def cost(watch: Stopwatch, comm: Any) -> dict[str, float]:
    """The times of the rank that compiled longest, as the others waited; the memory of all."""
    compiling, total = max(comm.allgather((watch.spent("compile"), watch.total())))
    return {
        "total_s": total,
        "compile_s": compiling,
        "peak_mb": sum(comm.allgather(peak_megabytes())),
    }
