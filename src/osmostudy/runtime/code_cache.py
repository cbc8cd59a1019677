"""A cache of compiled code that concurrent and killed jobs cannot damage.

FFCx's own cache uses a file as a lock: it waits ten seconds at most, and a killed job leaves it
behind. Here each piece is built in a private folder that is renamed into place when whole, under a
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
from collections.abc import Callable
from functools import cache
from pathlib import Path

import basix
import cffi
import dolfinx
import ffcx
import ufl

from osmostudy.errors import InputError, OsmostudyError
from osmostudy.inputs.validation import user_path
from osmostudy.runtime.usage import timed

log = logging.getLogger(__name__)

_LIBRARY = "library.so"


@cache
def _processor_features() -> str:
    cpuinfo = Path("/proc/cpuinfo")
    found = re.search(r"^flags\s*:(.*)$", cpuinfo.read_text(), re.M) if cpuinfo.exists() else None
    return found[1] if found else ""


def compiler_flags() -> list[str]:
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
    build = repr((versions, python, platform.machine(), _processor_features(), compiler_flags()))
    return root.absolute() / hashlib.sha256(build.encode()).hexdigest()[:12]


def built(name: str, build: Callable[[Path], object]) -> Path:
    """The cache's folder of that name, which `build` fills if nobody has."""
    folder = cache_folder() / name
    if not folder.exists():
        from filelock import FileLock  # slow to load, and most jobs compile nothing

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


def run_compiler(source: Path, folder: Path, *flags: str) -> None:
    """Make the library that `load_library` opens."""
    compiler = shlex.split(os.environ.get("CC") or sysconfig.get_config_var("CC"))
    options = [*compiler_flags(), *flags, "-pipe", "-shared", "-fPIC", "-o", str(folder / _LIBRARY)]
    subprocess.run([*compiler, *options, source, "-lm"], check=True, capture_output=True)


@cache
def load_library(folder: Path) -> ctypes.CDLL:
    return ctypes.CDLL(str(folder / _LIBRARY))


def compile_library(source: Path, **macros: object) -> ctypes.CDLL:
    """A C file of our own."""
    flags = ["-O3", *(f"-D{name}={value}" for name, value in macros.items())]
    name = hashlib.sha256(source.read_bytes() + repr(flags).encode()).hexdigest()
    return load_library(built(name, lambda draft: run_compiler(source, draft, *flags)))
