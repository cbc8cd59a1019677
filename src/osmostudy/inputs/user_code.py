"""Running a user's Python file, and noting each file that it imports or opens.

The checksums of those files go into the job's hash, so that an edit to any of them is noticed.
"""

import os
import runpy
import sys
import sysconfig
import threading
from collections.abc import Iterator
from contextlib import chdir, contextmanager
from functools import cache, cached_property
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any

from osmostudy.inputs.files import absolute, file_hash, within
from osmostudy.inputs.shipped import PACKAGE

FROM_THE_STUDY = "./"
"""The start of the name of a file that was opened by a path from the working directory."""

# These may be run from a developer's checkout, and must never be imported a second time.
_STACK = {"__main__", "osmostudy", "ufl", "basix", "ffcx", "dolfinx", "mpi4py", "petsc4py", "numpy"}
_SYSTEM = "/proc", "/sys", "/dev", "/etc", "/usr", "/lib", "/run", sys.prefix, sys.base_prefix
_WRITES = os.O_WRONLY | os.O_TRUNC | os.O_EXCL
_watching = threading.local()


class UserCode:
    """A user's file, with its own modules and its own working directory.

    It is run anew for each job, so a notebook sees an edit. Whatever it does to the working
    directory, and whichever of the user's modules it imports, only its own functions see that.
    """

    def __init__(self, file: Path) -> None:
        self._file, self._study = absolute(file), Path.cwd()
        self._directory, self._modules = self._study, dict[str, ModuleType]()
        self._ignored = {self._file}
        self.opened: dict[str, str] = {}
        """The checksum of each further file that it has read, by a name that `path_of` resolves."""

    @cached_property
    def names(self) -> dict[str, Any]:
        """Run the file, and return what it defines."""
        with self.running():
            return runpy.run_path(str(self._file), run_name=self._file.stem)

    @contextmanager
    def running(self) -> Iterator[None]:
        """Enter the file's surroundings, in which to run it or to call one of its functions."""
        _watch_opens()
        hidden, search_path = self._take_modules(), sys.path[:]
        sys.modules.update(self._modules)
        sys.path.insert(0, str(self._file.parent))
        sys.path_importer_cache.pop(sys.path[0], None)  # which remembers the folder's listing
        sys.meta_path.insert(sys.meta_path.index(PathFinder), self)
        with chdir(self._directory):
            _watching.code = self
            try:
                yield
            finally:
                _watching.code, self._directory, sys.path[:] = None, Path.cwd(), search_path
                sys.meta_path.remove(self)
                self._modules = self._take_modules()
                sys.modules.update(hidden)

    def find_spec(self, name: str, path: Any, target: Any = None) -> ModuleSpec | None:
        """Find a user's module for `import`, and have it loaded from its source."""
        spec = PathFinder.find_spec(name, path)
        if spec and isinstance(spec.loader, SourceFileLoader) and self._is_own(name, spec):
            spec.loader = _SourceOnly(name, spec.loader.path)
            return spec
        return None

    def note(self, given: str, flags: int) -> None:
        """Note a file that is about to be opened. What the code writes itself is no input."""
        path = absolute(given)
        if flags & _WRITES:
            self._ignored.add(path)
        if path in self._ignored or not self._is_users(path):
            return
        if Path(given).is_absolute() or Path.cwd() != self._study:
            name = os.path.relpath(path, self._file.parent)
        else:
            name = FROM_THE_STUDY + os.path.relpath(path)
        if self.opened.setdefault(name, checksum := file_hash(path)) != checksum:
            self.opened[name] = "changed while it was in use"

    def _take_modules(self) -> dict[str, ModuleType]:
        """Remove the user's own modules from those that Python has imported, and return them."""
        loaded = [(n, m) for n, m in list(sys.modules.items()) if type(m) is ModuleType]
        own = [name for name, module in loaded if self._is_own(name, module.__spec__)]
        return {name: sys.modules.pop(name) for name in own}

    def _is_own(self, name: str, spec: ModuleSpec | None) -> bool:
        if spec is None or name.partition(".")[0] in _STACK:
            return False
        if spec.origin is None:  # a folder without __init__.py; its path cannot always be listed
            return (self._file.parent / name.replace(".", "/")).is_dir()
        is_source = spec.origin.endswith(".py") and not _is_installed(spec.origin)
        return is_source and self._is_users(Path(spec.origin))

    def _is_users(self, path: Path) -> bool:
        """Tell a user's file from a library's, the system's, and those in caches and settings."""
        if _is_installed(str(path)):
            return False
        for folder in (self._file.parent, self._study, Path.home()):
            if (inner := within(path.parent, folder)) is not None:
                return not any(part.startswith(".") for part in Path(inner).parts)
        return not any(map(path.is_relative_to, _SYSTEM))


def path_of(name: str, file: Path) -> Path:
    """Return the path that a name in `UserCode.opened` stands for. `file` is the one that ran."""
    return Path(os.path.normpath(name if name.startswith(FROM_THE_STUDY) else file.parent / name))


class _SourceOnly(SourceFileLoader):
    """A loader that ignores cached bytecode, which Python keeps after an edit within a second."""

    def get_code(self, fullname: str) -> CodeType:
        return self.source_to_code(self.get_data(self.path), self.path)


@cache
def _is_installed(path: str) -> bool:
    folders = sysconfig.get_path("stdlib"), PACKAGE, os.environ.get("OSMOSTUDY_CACHE") or PACKAGE
    is_a_library = "/site-packages/" in path or "/dist-packages/" in path
    return is_a_library or path.startswith(tuple(f"{folder}/" for folder in folders))


@cache
def _watch_opens() -> None:
    """Have Python report each `open`. Such a hook cannot be removed, so it is added only once."""

    def on_event(event: str, arguments: Any) -> None:
        if event == "open" and (code := getattr(_watching, "code", None)):
            path, _, flags = arguments
            _watching.code = None  # as taking the checksum opens the file too
            try:
                if not isinstance(path, int):
                    code.note(os.fsdecode(path), flags)
            finally:
                _watching.code = code

    sys.addaudithook(on_event)
