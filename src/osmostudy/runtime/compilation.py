"""A cache of compiled forms that concurrent and killed jobs cannot damage.

FFCx's own cache uses a file as a lock: it waits ten seconds at most, and a killed job leaves it
behind. Here each form is built in a private folder that is renamed into place when whole, under a
lock that the kernel releases when its holder dies.
"""

import atexit
import ctypes
import hashlib
import logging
import os
import platform
import re
import shlex
import shutil
import subprocess
import sysconfig
import tempfile
from collections.abc import Callable, Sequence
from functools import cache
from pathlib import Path
from typing import Any

import basix
import cffi
import dolfinx
import ffcx
import ffcx.naming
import ufl
from dolfinx import fem, jit
from filelock import FileLock
from mpi4py import MPI
from numpy.typing import NDArray

from osmostudy.errors import InputError, OsmostudyError
from osmostudy.inputs.validation import user_path
from osmostudy.runtime.usage import timed

log = logging.getLogger(__name__)


@cache
def _processor_features() -> str:
    cpuinfo = Path("/proc/cpuinfo")
    found = re.search(r"^flags\s*:(.*)$", cpuinfo.read_text(), re.M) if cpuinfo.exists() else None
    return found[1] if found else ""


def _compiler_flags() -> list[str]:
    native = ["-march=native"] if _processor_features() else []
    return ["-O2", "-ftree-vectorize", "-fno-math-errno", "-g0", *native]


@cache
def _writable_root(chosen: str | None, user_cache: str | None) -> Path:
    root = user_path(chosen or Path(user_cache or "~/.cache", "osmostudy"))
    try:
        root.mkdir(parents=True, exist_ok=True)
        if not chosen:  # a chosen folder may be full of forms, and read-only
            tempfile.TemporaryFile(dir=root).close()
    except OSError as error:
        fault = f"{root}: compiled forms cannot be kept there ({error.strerror})"
        if chosen:
            raise InputError(f"{fault}; set OSMOSTUDY_CACHE to another folder") from None
        log.warning("%s, so each run compiles them anew; set OSMOSTUDY_CACHE to a folder", fault)
        root = Path(tempfile.mkdtemp(prefix="osmostudy-"))
        atexit.register(shutil.rmtree, root, ignore_errors=True)
    return root


def cache_folder() -> Path:
    """One folder for each tool chain and processor, as a cluster's nodes may share a home."""
    root = _writable_root(os.environ.get("OSMOSTUDY_CACHE"), os.environ.get("XDG_CACHE_HOME"))
    versions = [module.__version__ for module in (dolfinx, ffcx, basix, ufl)]
    python = sysconfig.get_config_vars("SOABI", "CFLAGS")
    build = repr((versions, python, platform.machine(), _processor_features(), _compiler_flags()))
    return root.absolute() / hashlib.sha256(build.encode()).hexdigest()[:12]


def _jit_options(folder: Path) -> dict[str, Any]:
    return {"cache_dir": folder, "cffi_extra_compile_args": _compiler_flags()}


def _built(name: str, build: Callable[[Path], object]) -> Path:
    """The cache's folder of that name, which `build` fills if nobody has."""
    folder = cache_folder() / name
    if not folder.exists():
        try:
            folder.parent.mkdir(parents=True, exist_ok=True)
            with timed("compile"), FileLock(folder.with_suffix(".lock")):
                if not folder.exists():
                    for abandoned in folder.parent.glob(f"{name}.draft*"):
                        shutil.rmtree(abandoned, ignore_errors=True)
                    draft = Path(tempfile.mkdtemp(prefix=f"{name}.draft", dir=folder.parent))
                    build(draft)
                    draft.rename(folder)
        except (cffi.VerificationError, subprocess.CalledProcessError, OSError) as error:
            raise OsmostudyError(
                f"{folder.parent}: a form could not be compiled there ({error}); free some space "
                "or set OSMOSTUDY_CACHE, and check the compiler with `osmostudy doctor`"
            ) from None
    return folder


def _cached(source: Any) -> dict[str, Any]:
    """Compile `source` if nobody has, and return the options that load it."""

    def build(draft: Path) -> None:
        options = {"scalar_type": dolfinx.default_scalar_type}
        jit.ffcx_jit(MPI.COMM_SELF, source, options, _jit_options(draft))

    return _jit_options(_built(ffcx.naming.compute_signature([source], ""), build))


def compile_library(source: Path, **macros: object) -> ctypes.CDLL:
    """A C file of our own, through the cache."""
    flags = ["-O3", *(f"-D{name}={value}" for name, value in macros.items())]
    compiler = shlex.split(os.environ.get("CC") or sysconfig.get_config_var("CC"))

    def build(draft: Path) -> None:
        options = [*_compiler_flags(), *flags, "-shared", "-fPIC", "-o", str(draft / "library.so")]
        subprocess.run([*compiler, *options, source], check=True, capture_output=True)

    name = hashlib.sha256(source.read_bytes() + repr(flags).encode()).hexdigest()
    return ctypes.CDLL(str(_built(name, build) / "library.so"))


def compile_form(form: ufl.Form, entity_maps: Sequence[Any] = ()) -> fem.Form:
    """`dolfinx.fem.form`, through the cache."""
    return fem.form(
        form, jit_options=_cached(form), jit_comm=MPI.COMM_SELF, entity_maps=list(entity_maps)
    )


def compile_expression(expression: Any, points: NDArray) -> fem.Expression:
    """`dolfinx.fem.Expression`, through the cache."""
    options = _cached((expression, points))
    # Left to itself, DOLFINx spells a Constant's type otherwise, and compiles outside the lock.
    scalar = dolfinx.default_scalar_type
    return fem.Expression(expression, points, MPI.COMM_SELF, jit_options=options, dtype=scalar)
