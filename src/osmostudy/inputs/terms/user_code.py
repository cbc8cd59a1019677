"""Running a user's Python file, and noting each file that it imports or opens.

The checksums of those files go into the job's hash, so that an edit to any of them is noticed.
Python reports each file that it opens itself. It does not see compiled libraries open one, nor a
test of whether one exists. So each path that the user's code hands to a function is noted too.
"""

import os
import runpy
import sys
import sysconfig
import threading
import traceback
from collections.abc import Iterator
from contextlib import chdir, contextmanager
from functools import cache, cached_property
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from pathlib import Path
from types import CodeType, FrameType, ModuleType
from typing import Any

from osmostudy.inputs.files import absolute, file_hash
from osmostudy.inputs.shipped import PACKAGE

FROM_THE_STUDY = "./"
"""The start of the name of a file that was opened by a path from the working directory."""

# These may be run from a developer's checkout, and must never be imported a second time.
_STACK = {"__main__", "osmostudy", "ufl", "basix", "ffcx", "dolfinx", "mpi4py", "petsc4py", "numpy"}
_SYSTEM = "/proc", "/sys", "/dev", "/etc", "/usr", "/lib", "/run", sys.prefix, sys.base_prefix
_WRITES = os.O_WRONLY | os.O_TRUNC | os.O_EXCL | os.O_APPEND
_watching = threading.local()


class UserCode:
    """A user's file, with its own modules and its own working directory.

    It is run anew for each job, so a notebook sees an edit. Whatever it does to the working
    directory, and whichever of the user's modules it imports, only its own functions see that.
    """

    def __init__(self, file: Path) -> None:
        self._file, self._study = absolute(file), Path.cwd()
        self._directory, self._modules = self._study, dict[str, ModuleType]()
        self._sources = {str(self._file)}
        self._ignored = {self._file}
        self._handed: dict[str, Path] = {}
        """The noted files that Python has not opened since the last call, by their names."""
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
            profiler, _watching.code = sys.getprofile(), self
            sys.setprofile(self._on_call)
            try:
                yield
            finally:
                sys.setprofile(profiler if callable(profiler) else None)
                _watching.code, self._directory, sys.path[:] = None, Path.cwd(), search_path
                sys.meta_path.remove(self)
                self._modules = self._take_modules()
                sys.modules.update(hidden)
        self._drop_its_own_output()

    def find_spec(self, name: str, path: Any, target: Any = None) -> ModuleSpec | None:
        """Find a user's module for `import`, and have it loaded from its source."""
        spec = PathFinder.find_spec(name, path)
        is_own = spec and isinstance(spec.loader, SourceFileLoader) and self._is_own(name, spec)
        if is_own or (spec is None and _importer() in self._sources):
            # Either file would change what is imported, if it appeared.
            stem = Path(next(iter(path or [self._file.parent])), name.rpartition(".")[2])
            self.note(f"{stem}.py")
            self.note(f"{stem}/__init__.py")
        if not (is_own and spec and spec.origin):
            return None
        self._sources.add(spec.origin)
        spec.loader = _SourceOnly(name, spec.origin)
        return spec

    def _on_call(self, frame: FrameType, event: str, _: Any) -> None:
        """Note the paths among the arguments of a function that the user's code calls."""
        if (
            event != "call"
            or not frame.f_back
            or frame.f_back.f_code.co_filename not in self._sources
        ):
            return
        takes_paths = frame.f_globals.get("__name__") == "genericpath"  # as os.path.exists does
        for value in list(frame.f_locals.values()):
            if isinstance(value, str | Path) and _is_whole(value):
                is_a_path = takes_paths or isinstance(value, Path)
                if os.path.isfile(value) or (is_a_path and not os.path.isdir(value)):  # noqa: PTH112, PTH113
                    self.note(str(value), is_opened=False)

    def note(self, given: str, flags: int = 0, *, is_opened: bool = True) -> None:
        """Note a file that may be about to be read. What the code writes itself is no input."""
        path, code, _watching.code = absolute(given), _watching.code, None
        try:
            if flags & _WRITES:
                self._ignored.add(path)
                self.opened.pop(self._name(given), None)
            if path in self._ignored or not self._is_users(path):
                return
            name, checksum = self._name(given), file_hash(path)  # which opens it, unwatched
            if is_opened:
                self._handed.pop(name, None)
            elif name not in self.opened:
                self._handed[name] = path
            if self.opened.setdefault(name, checksum) != checksum and is_opened:
                self.opened[name] = "changed while it was in use"
        finally:
            _watching.code = code

    def _name(self, given: str) -> str:
        if Path(given).is_absolute() or Path.cwd() != self._study:
            return os.path.relpath(given, self._file.parent)
        return FROM_THE_STUDY + os.path.relpath(given)

    def _drop_its_own_output(self) -> None:
        """Forget each file that was handed to a library and has changed, as that has written it."""
        for name, path in self._handed.items():
            if self.opened.get(name) != file_hash(path):
                self._ignored.add(path)
                self.opened.pop(name, None)
        self._handed.clear()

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
        roots = {Path.home(), self._file.parent, self._study, *map(Path, _SYSTEM)}
        nearest = next((folder for folder in path.parents if folder in roots), None)
        if nearest == Path.home():
            return not any(part.startswith(".") for part in path.parent.relative_to(nearest).parts)
        return nearest in (None, self._file.parent, self._study)


def _is_whole(value: str | Path) -> bool:
    """Tell whether an argument can be used as a path. A `Path` that is being made cannot yet."""
    try:
        return "\0" not in str(value)
    except AttributeError:
        return False


def _importer() -> str:
    """Return the file whose `import` is being carried out."""
    files = (frame.f_code.co_filename for frame, _ in traceback.walk_stack(sys._getframe()))
    return next(file for file in files if file != __file__ and "importlib" not in file)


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
            if not isinstance(path, int):
                code.note(os.fsdecode(path), flags)

    sys.addaudithook(on_event)
