"""What made a record, and what that cost."""

import json
import platform
from datetime import UTC, datetime
from typing import Any

import dolfinx
import gmsh
from mpi4py import MPI
from petsc4py import PETSc

from osmostudy.records.fingerprint import code_hash, digest
from osmostudy.runtime.usage import Stopwatch, peak_megabytes
from osmostudy.version import __version__


def provenance(
    subject: str, inputs: dict[str, Any], mesh_hash: str | None, comm: MPI.Comm
) -> dict[str, Any]:
    text = json.dumps(inputs, sort_keys=True)
    return {
        "osmostudy_version": __version__,
        "dolfinx_version": dolfinx.__version__,
        "petsc_version": ".".join(map(str, PETSc.Sys.getVersion())),
        "gmsh_version": gmsh.__version__,
        "python_version": platform.python_version(),
        "ranks": comm.size,
        "host": platform.node(),
        "created": datetime.now(UTC).isoformat(),
        "mesh_hash": mesh_hash,
        "input_hash": digest(text.encode()),
        "code_hash": code_hash(f"{subject}.job"),
        "inputs": text,
    }


def cost(watch: Stopwatch, comm: MPI.Comm) -> dict[str, float]:
    """The times of the rank that compiled longest, as the others waited; the memory of all."""
    compiling, total = max(comm.allgather((watch.spent("compile"), watch.total())))
    return {"total_s": total, "compile_s": compiling, "peak_mb": comm.allreduce(peak_megabytes())}
