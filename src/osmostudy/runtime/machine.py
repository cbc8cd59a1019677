"""What this machine offers to jobs."""

import shlex
import sys
from pathlib import Path

import psutil

_CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


def memory_megabytes() -> int:
    """Nine tenths of the machine's memory, or of its container's."""
    limits = [psutil.virtual_memory().total]
    for path in map(Path, _CONTAINER_LIMITS):
        if path.exists() and (text := path.read_text().strip()).isdecimal():
            limits.append(int(text))
    return int(0.9 * min(limits) / 2**20)


def mpi_launcher() -> str:
    """The environment's own mpiexec, if it has one: another MPI's would start unrelated ranks."""
    own = Path(sys.executable).with_name("mpiexec")
    return shlex.quote(str(own)) if own.exists() else "mpiexec"
