"""What this machine offers to jobs."""

import math
import os
import re
import resource
import shlex
import sys
import sysconfig
from collections.abc import Iterator, MutableMapping
from functools import cache
from importlib.util import find_spec
from pathlib import Path

import psutil

_MEMBERSHIP, _CGROUPS = Path("/proc/self/cgroup"), Path("/sys/fs/cgroup")
# Of control groups of version 2 and 1: the folder, the limit, the use, and its reclaimable part.
_VERSIONS = {
    "": ("", "memory.max", "memory.current", "inactive_file"),
    "memory": ("memory", "memory.limit_in_bytes", "memory.usage_in_bytes", "total_inactive_file"),
}


def memory_megabytes() -> int:
    """Return nine tenths of the machine's memory, or of a container's or scheduler's grant."""
    limits = [psutil.virtual_memory().total, *(limit for limit, _ in _grants())]
    return int(0.9 * min(limits) / 2**20)


def available_megabytes() -> float:
    left = [psutil.virtual_memory().available, *(limit - used for limit, used in _grants())]
    return min(left) / 2**20


def address_space_megabytes() -> float:
    """Return what `ulimit -v` and `ulimit -d` leave to this process, less what it reserved."""
    used = psutil.Process().memory_info()
    uses = {resource.RLIMIT_AS: used.vms, resource.RLIMIT_DATA: getattr(used, "data", 0)}
    limits = ((resource.getrlimit(kind)[0], use) for kind, use in uses.items())
    left = (limit - use for limit, use in limits if limit != resource.RLIM_INFINITY)
    return min(left, default=math.inf) / 2**20


def _grants() -> Iterator[tuple[int, int]]:
    """Yield the limit and the use, in bytes, of this process's control group and those above."""
    for line in _text(_MEMBERSHIP).splitlines():
        _, controllers, name = line.split(":", 2)
        for controller in _VERSIONS.keys() & controllers.split(","):
            root, limit_file, use_file, reclaimable = _VERSIONS[controller]
            group = Path(name.lstrip("/"))
            for folder in (_CGROUPS / root / above for above in (group, *group.parents)):
                if (limit := _text(folder / limit_file).strip()).isdecimal():
                    stat = _text(folder / "memory.stat")
                    cached = re.search(rf"^{reclaimable} (\d+)", stat, re.M)
                    used = int(_text(folder / use_file) or 0) - (int(cached[1]) if cached else 0)
                    yield int(limit), used


def _text(path: Path) -> str:
    try:
        return path.read_text()
    except OSError:
        return ""


def use_huge_pages(environment: MutableMapping[str, str]) -> None:
    """Have the processes that get this environment ask Linux for memory in pages of 2 MB.

    With pages of 4 kB, a solve spends a seventh of its time on being given them.
    """
    environment.setdefault("GLIBC_TUNABLES", "glibc.malloc.hugetlb=1")


def mpi_launcher() -> str:
    """Return the environment's own mpiexec if it has one, as another's starts lone ranks."""
    beside = Path(sys.executable).with_name("mpiexec")
    return shlex.quote(str(beside)) if beside.exists() else "mpiexec"


def c_compiler() -> list[str]:
    """Return the command that compiles forms. Conda's own is found without being on the PATH."""
    if chosen := os.environ.get("CC"):
        return shlex.split(chosen)
    name, *flags = shlex.split(sysconfig.get_config_var("CC") or "cc")
    beside = Path(sys.base_prefix, "bin", name)
    return [str(beside) if beside.exists() else name, *flags]


@cache
def stack_name() -> str:
    """Return where DOLFINx comes from: `wheels`, `conda`, a `site`'s own build, or `none`."""
    if find_spec("dolfinx_solver"):
        return "wheels"
    if any(Path(sys.base_prefix, "conda-meta").glob("fenics-dolfinx-*")):
        return "conda"
    return "site" if find_spec("dolfinx") else "none"
