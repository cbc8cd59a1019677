"""Checks of the installation. Each runs in a process of its own, since a broken one may crash."""

import os
import shlex
import shutil
import subprocess
import sys
import sysconfig
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from osmostudy.runtime.machine import mpi_launcher

_STACK = "import osmostudy.runtime.stack; "
_DOLFINX = (
    _STACK + "import dolfinx; print(v := dolfinx.__version__); assert v.startswith('0.11'), v"
)
_MUMPS = _STACK + (
    "from petsc4py import PETSc; "
    "assert PETSc.Sys.hasExternalPackage('mumps') and PETSc.Sys.hasExternalPackage('metis'); "
    "assert PETSc.ScalarType.__name__ == 'float64'; print('PETSc', *PETSc.Sys.getVersion())"
)
_MPI = _STACK + (
    "from mpi4py import MPI; assert MPI.COMM_WORLD.size == 2, 'each process is alone'; "
    "MPI.COMM_WORLD.rank or print(MPI.get_vendor()[0], 'on two ranks')"
)
_GET_DOLFINX = "install this package with its `dolfinx` extra, or load a DOLFINx 0.11"


class Finding(NamedTuple):
    subject: str
    works: bool
    detail: str


def examine() -> Iterator[Finding]:
    yield _compiler()
    yield _runs(
        "gmsh",
        "import gmsh; gmsh.initialize(); print(gmsh.__version__)",
        "apt-get install libglu1-mesa libgl1 libxcursor1 libxft2 libxinerama1",
    )
    yield _runs("DOLFINx", _DOLFINX, _GET_DOLFINX)
    yield _runs("MUMPS", _MUMPS, f"{_GET_DOLFINX} whose real PETSc has MUMPS and METIS")
    cure = "put the mpiexec of the MPI that DOLFINx was built with on PATH"
    yield _runs("MPI", _MPI, cure, [*shlex.split(mpi_launcher()), "-n", "2"])


def _compiler() -> Finding:
    name = shlex.split(os.environ.get("CC") or sysconfig.get_config_var("CC") or "cc")[0]
    if not (found := shutil.which(name)):
        return Finding("C compiler", False, f"no {name}; cure: apt-get install build-essential")
    if not (Path(sysconfig.get_path("include")) / "Python.h").exists():
        package = f"python{sysconfig.get_python_version()}-dev"
        return Finding("C compiler", False, f"no Python.h; cure: apt-get install {package}")
    return Finding("C compiler", True, found)


def _runs(subject: str, code: str, cure: str, launcher: list[str] | None = None) -> Finding:
    command = [*(launcher or []), sys.executable, "-c", code]
    try:
        done = subprocess.run(command, capture_output=True, text=True, timeout=120, check=False)
    except (OSError, subprocess.TimeoutExpired) as error:
        return Finding(subject, False, f"{error}; cure: {cure}")
    if done.returncode:
        last_line = (done.stderr.strip().splitlines() or ["it crashed"])[-1]
        return Finding(subject, False, f"{last_line}; cure: {cure}")
    return Finding(subject, True, done.stdout.strip())
