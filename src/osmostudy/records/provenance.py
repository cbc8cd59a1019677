"""What made a record, and what that cost."""

import platform
import sys
from datetime import UTC, datetime
from typing import Any

from osmostudy.runtime.machine import stack_name
from osmostudy.runtime.resources import Stopwatch, peak_megabytes
from osmostudy.version import __version__


def software(ranks: int) -> dict[str, Any]:
    """Return the columns that say where and when a job ran, and with which libraries."""
    dolfinx, gmsh, petsc = map(sys.modules.get, ("dolfinx", "gmsh", "petsc4py.PETSc"))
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
    }


def cost(watch: Stopwatch, comm: Any) -> dict[str, float]:
    """Return the times of the rank that compiled longest, and the memory of all."""
    compiling, total = max(comm.allgather((watch.spent("compile"), watch.total())))
    peak = sum(comm.allgather(peak_megabytes()))
    return {"total_s": total, "compile_s": compiling, "peak_mb": peak}
