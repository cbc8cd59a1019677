"""A cache of compiled code that concurrent and killed jobs cannot damage.

FFCx's own cache uses a file as a lock: it waits ten seconds at most, and a killed job leaves it
behind. Here each piece is built in a private folder that is renamed into place when whole, under a
lock that the kernel releases when its holder dies. A checksum shows damage from outside, as loading
a library that was cut short crashes the process.
"""

import atexit
import ctypes
import hashlib
import logging
import os
import platform
import re
import shutil
import subprocess
import sysconfig
import tempfile
from collections.abc import Callable, Sequence
from functools import cache
from importlib import import_module
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path
from uuid import uuid4

import cffi

from osmostudy.errors import InputError, OsmostudyError
from osmostudy.inputs.validation import user_path
from osmostudy.runtime.machine import c_compiler
from osmostudy.runtime.resources import timed

log = logging.getLogger(__name__)

_LIBRARY, _CHECKSUM = "library.so", "checksum"
_COMPILER_LINES = 12
REORDER_SUMS = "-fassociative-math", "-fno-signed-zeros", "-fno-trapping-math"
_checked: set[Path] = set()


@cache
def _processor_features() -> str:
    """Return what Linux lists. Elsewhere, code is compiled for any processor of the same kind."""
    cpuinfo = Path("/proc/cpuinfo")
    found = (
        re.search(r"^(?:flags|Features)\s*:(.*)$", cpuinfo.read_text(), re.M)
        if cpuinfo.exists()
        else None
    )
    return found[1] if found else ""


def compiler_flags() -> list[str]:
    native = ["-march=native"] if _processor_features() and platform.machine() == "x86_64" else []
    return ["-O2", "-ftree-vectorize", "-fno-math-errno", "-g0", *native]


@cache
def _tool_chain(*command: str) -> tuple[str, ...]:
    """Return the compiler's command and what it says of its version, and the C library's."""
    try:
        said = subprocess.run([*command, "--version"], capture_output=True, check=False).stdout
    except OSError:  # compiling says so
        said = b""
    return *command, said.decode(errors="replace").partition("\n")[0], *platform.libc_ver()


@cache
def _versions() -> list[str]:
    """Return the versions of FEniCS's packages. Conda's must not be loaded for that."""
    names = "dolfinx", "ffcx", "basix", "ufl"
    try:
        return [version(f"fenics-{name}") for name in names]
    except PackageNotFoundError:  # the wheel of DOLFINx has another name
        return [import_module(name).__version__ for name in names]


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
    """Return the folder for this tool chain and processor, as nodes may share a home."""
    root = _writable_root(os.environ.get("OSMOSTUDY_CACHE"), os.environ.get("XDG_CACHE_HOME"))
    python = sysconfig.get_config_vars("SOABI", "CFLAGS")
    processor = platform.machine(), _processor_features()
    build = repr((_versions(), python, _tool_chain(*c_compiler()), processor, compiler_flags()))
    return root.absolute() / hashlib.sha256(build.encode()).hexdigest()[:12]


def built(name: str, build: Callable[[Path], object]) -> Path:
    """Return the cache's folder of that name, which `build` fills if it is absent or damaged."""
    folder = cache_folder() / name
    if not ((folder in _checked and folder.exists()) or _is_whole(folder)):
        from filelock import FileLock  # slow to load, and most jobs compile nothing

        try:
            folder.parent.mkdir(parents=True, exist_ok=True)
            with timed("compile"), FileLock(folder.with_suffix(".lock")):
                if not _is_whole(folder):
                    _rebuild(folder, build)
        except (cffi.VerificationError, subprocess.CalledProcessError, OSError) as error:
            fault = f"{folder.parent}: a form could not be compiled there"
            raise OsmostudyError(f"{fault}; {_explained(error)}") from None
    _checked.add(folder)
    return folder


def _checksum(folder: Path) -> str:
    files = sorted(path for path in folder.iterdir() if path.is_file() and path.name != _CHECKSUM)
    contents = b"".join(path.name.encode() + path.read_bytes() for path in files)
    return hashlib.sha256(contents).hexdigest()


def _is_whole(folder: Path) -> bool:
    try:
        return (folder / _CHECKSUM).read_bytes() == _checksum(folder).encode()
    except OSError:
        return False


def _rebuild(folder: Path, build: Callable[[Path], object]) -> None:
    if folder.exists():
        log.warning("%s is damaged, and is compiled again", folder)
        shutil.rmtree(folder)
    for abandoned in folder.parent.glob(f"{folder.name}.draft*"):
        shutil.rmtree(abandoned, ignore_errors=True)
    draft = folder.with_name(f"{folder.name}.draft{uuid4().hex[:8]}")
    draft.mkdir()  # with the umask's mode, so that users can share a cache
    build(draft)
    (draft / _CHECKSUM).write_text(_checksum(draft))
    draft.rename(folder)


def _explained(error: Exception) -> str:
    """Return the cure for a failed compilation, with the compiler's own last lines."""
    if isinstance(error, subprocess.CalledProcessError):
        said = (error.stdout + error.stderr).decode(errors="replace").strip().splitlines()
        ending = f"{error.cmd[0]} ended with status {error.returncode}"
        cure = "check it, and the variable CC, with `osmostudy doctor`"
        return "\n  ".join([f"{ending}; {cure}", *said[-_COMPILER_LINES:]])
    return f"{error}; free some space or set OSMOSTUDY_CACHE, and run `osmostudy doctor`"


def run_compiler(source: Path, folder: Path, *flags: str) -> None:
    """Make the library that `load_library` opens."""
    options = [*compiler_flags(), "-pipe", "-shared", "-fPIC", "-o", str(folder / _LIBRARY)]
    subprocess.run(
        [*c_compiler(), *options, source, *flags, "-lm"], check=True, capture_output=True
    )


@cache
def load_library(folder: Path) -> ctypes.CDLL:
    return ctypes.CDLL(str(folder / _LIBRARY))


def compile_library(source: Path, needed: Sequence[Path] = (), **macros: object) -> ctypes.CDLL:
    """Compile and load a C file of our own, and after it the libraries that are `needed`."""
    flags = ["-O3", *REORDER_SUMS, *(f"-D{name}={value}" for name, value in macros.items())]
    for library in needed:
        flags += ["-Wl,--no-as-needed", str(library), "-Xlinker", f"-rpath={library.parent}"]
    name = hashlib.sha256(source.read_bytes() + repr(flags).encode()).hexdigest()
    return load_library(built(name, lambda draft: run_compiler(source, draft, *flags)))
