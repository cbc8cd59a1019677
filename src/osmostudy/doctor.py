"""Checks of the installation. Each runs in a process of its own, since a broken one may crash."""

import shlex
import shutil
import subprocess
import sys
import sysconfig
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from osmostudy.runtime.machine import c_compiler, mpi_launcher, stack_name

_STACK = "import osmostudy.runtime.stack; "
_GMSH = "import gmsh; gmsh.initialize(); print(gmsh.__version__)"
_DOLFINX = _STACK + "from dolfinx import __version__ as v; print(v); assert v[:4] == '0.11', v"
_MUMPS = _STACK + (
    "from petsc4py import PETSc; "
    "assert PETSc.Sys.hasExternalPackage('mumps') and PETSc.Sys.hasExternalPackage('metis'); "
    "assert PETSc.ScalarType.__name__ == 'float64'; print('PETSc', *PETSc.Sys.getVersion())"
)
_SLEPC = _STACK + "from slepc4py import SLEPc; print('SLEPc', *SLEPc.Sys.getVersion())"
_FORMS = _STACK + "from osmostudy.runtime.compilation import compile_anew; print(compile_anew())"
_MPI = _STACK + (
    "from mpi4py import MPI; assert MPI.COMM_WORLD.size == 2, 'each process is alone'; "
    "MPI.COMM_WORLD.rank or print(MPI.get_vendor()[0], 'on two ranks')"
)
_GET_DOLFINX = "install this package with its `dolfinx` extra, or load a DOLFINx 0.11"
_STACKS = {
    "conda": "conda: DOLFINx, PETSc, MPI and gmsh are conda-forge's",
    "wheels": "wheels: DOLFINx and PETSc are those of dolfinx-solver-real",
    "site": "site: DOLFINx is neither conda-forge's nor the wheel's",
    "none": f"there is no DOLFINx; cure: {_GET_DOLFINX}",
}


class Finding(NamedTuple):
    subject: str
    works: bool
    detail: str


def examine() -> Iterator[Finding]:
    yield Finding("stack", stack_name() != "none", _STACKS[stack_name()])
    yield (compiler := _compiler())
    libraries = "libglu1-mesa libgl1 libxcursor1 libxft2 libxinerama1"
    yield _runs("gmsh", _GMSH, f"apt-get install {libraries}")
    yield (dolfinx := _runs("DOLFINx", _DOLFINX, _GET_DOLFINX))
    if compiler.works and dolfinx.works:
        cache = "OSMOSTUDY_CACHE to a folder from which programs may run"
        yield _runs("forms", _FORMS, f"set CC to a working C compiler, and {cache}")
    yield _runs("MUMPS", _MUMPS, f"{_GET_DOLFINX} whose real PETSc has MUMPS and METIS")
    yield _runs("SLEPc", _SLEPC, f"{_GET_DOLFINX} with slepc4py, which finds a flow's stability")
    cure = "put the mpiexec of the MPI that DOLFINx was built with on PATH"
    yield _runs("MPI", _MPI, cure, [*shlex.split(mpi_launcher()), "-n", "2"])


def _compiler() -> Finding:
    name = c_compiler()[0]
    if not (found := shutil.which(name)):
        return Finding("C compiler", False, f"no {name}; cure: apt-get install build-essential")
    if not (Path(sysconfig.get_path("include")) / "Python.h").exists():
        package = f"python{sysconfig.get_python_version()}-dev"
        return Finding("C compiler", False, f"no Python.h; cure: apt-get install {package}")
    with tempfile.TemporaryDirectory() as folder:
        (source := Path(folder, "trial.c")).write_text("#include <math.h>\ndouble trial;\n")
        command = [*c_compiler(), "-shared", "-fPIC", "-o", f"{source}.so", str(source)]
        tried = _command_works("C compiler", command, "set CC to a working C compiler")
    return tried._replace(detail=found) if tried.works else tried


def _runs(subject: str, code: str, cure: str, launcher: list[str] | None = None) -> Finding:
    return _command_works(subject, [*(launcher or []), sys.executable, "-c", code], cure)


def _command_works(subject: str, command: list[str], cure: str) -> Finding:
    try:
        done = subprocess.run(command, capture_output=True, text=True, timeout=120, check=False)
    except (OSError, subprocess.TimeoutExpired) as error:
        return Finding(subject, False, f"{error}; cure: {cure}")
    if done.returncode:
        last_line = (done.stderr.strip().splitlines() or ["it crashed"])[-1]
        return Finding(subject, False, f"{last_line}; cure: {cure}")
    return Finding(subject, True, done.stdout.strip())
