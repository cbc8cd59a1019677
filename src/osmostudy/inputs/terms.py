"""A user's own term of the weak form: a Python function, or its name in a file."""

import ast
import hashlib
import inspect
import runpy
import sys
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import lru_cache
from pathlib import Path
from typing import Any, Self

from pydantic import Field
from pydantic.json_schema import SkipJsonSchema

from osmostudy.errors import InputError
from osmostudy.inputs.text import MAX_FILE_BYTES, read_bytes
from osmostudy.inputs.validation import Strict, suggestion, user_path

MAX_TERMS, MAX_PARAMETERS = 20, 50
_LONGEST_DESCRIPTION = 500


class Term(Strict):
    """A function that returns a form. Its file is run only by a solve that uses it."""

    name: str
    file: Path | None = None
    about: str = ""
    """The first paragraph of its docstring."""
    digest: str = ""
    """A hash of the code of a function that has no file of its own."""
    function: SkipJsonSchema[Callable[..., Any] | None] = Field(None, exclude=True)

    @classmethod
    def of(cls, function: Callable[..., Any]) -> Self:
        inner = getattr(function, "func", function)  # of a partial
        code = ""
        with suppress(OSError, TypeError):  # typed at a prompt
            code = inspect.getsource(inner)
        return cls(
            name=getattr(inner, "__name__", type(inner).__name__),
            about=_summary(inspect.getdoc(inner)),
            digest=hashlib.sha256(code.encode()).hexdigest()[:16],
            function=function,
        )

    @classmethod
    def named(cls, text: str, beside: Path) -> Self:
        """Find `FILE:FUNCTION` without running it, from the working directory or `beside` that."""
        written, _, name = (part.strip() for part in text.rpartition(":"))
        if not (written.endswith(".py") and name.isidentifier()):
            raise InputError(f"{text!r:.80} names no function; write it as terms.py:grad_div")
        file = user_path(written.replace("\\", "/"))
        with suppress(OSError):  # reading it says why
            file = file if file.exists() or not (beside / file).exists() else beside / file
        tree = _parsed(file)
        functions = {n.name: n for n in ast.walk(tree) if isinstance(n, ast.FunctionDef)}
        if name in functions:
            return cls(name=name, file=file, about=_summary(ast.get_docstring(functions[name])))
        if not {name, "*"} & set(_bound_names(tree)):
            cure = suggestion(name, functions) if functions else f"write def {name}(f):"
            raise InputError(f"{file}: has no function '{name}'; {cure}")
        return cls(name=name, file=file)

    def __str__(self) -> str:
        return f"{self.file}:{self.name}" if self.file else self.name

    def files(self) -> list[Path]:
        """Return its file, and those beside it that it imports."""
        found = [self.file] if self.file else []
        for file in found:
            with suppress(InputError):  # running it says why
                modules = (found[0].parent / path for path in _imported(_parsed(file)))
                found += dict.fromkeys(
                    path for path in modules if path.is_file() and path not in found
                )
        return found

    def loaded(self) -> Callable[..., Any]:
        if self.function:
            return self.function
        if not self.file:
            raise InputError(f"the term {self.name} came from Python; pass that function again")
        with blaming(self):
            function = _run(self.file, _read(self.file)).get(self.name)
            if not callable(function):
                raise InputError(
                    f"it is no function at the top of its file; write def {self.name}(f):"
                )
        return function


@contextmanager
def blaming(term: Term, function: Callable[..., Any] | None = None) -> Iterator[None]:
    """Turn a failure into an InputError, at the user's last line or else at their `function`."""
    try:
        yield
    except (Exception, SystemExit) as error:
        place, theirs = str(term.file or term.name), {path.absolute() for path in term.files()}
        if code := getattr(getattr(function, "func", function), "__code__", None):
            place = f"{code.co_filename}, line {code.co_firstlineno}"
            theirs.add(Path(code.co_filename).absolute())
        for frame in traceback.extract_tb(error.__traceback__):
            if Path(frame.filename).absolute() in theirs:
                place = f"{frame.filename}, line {frame.lineno}"
        kind = "" if isinstance(error, InputError) else f"{type(error).__name__}: "
        said = " ".join(str(error).split())[:400]
        raise InputError(f"{place}: the term {term.name}: {kind}{said}") from None


@lru_cache(maxsize=8)
def _run(file: Path, contents: bytes) -> dict[str, Any]:
    """Run a file, once for the same `contents`. It may import its neighbours."""
    sys.path.insert(0, folder := str(file.parent.absolute()))
    try:
        return runpy.run_path(str(file), run_name=file.stem)
    finally:
        sys.path.remove(folder)


def _read(file: Path) -> bytes:
    try:
        return read_bytes(file, MAX_FILE_BYTES, "split it")
    except InputError as error:
        raise InputError(f"{file}: {error}") from None


def _parsed(file: Path) -> ast.Module:
    try:
        return _tree(_read(file))
    except SyntaxError as error:
        place = f"{file}, line {error.lineno}" if error.lineno else file
        raise InputError(
            f"{place}: not valid Python ({error.msg}); mend it, and save it as UTF-8"
        ) from None


_tree = lru_cache(maxsize=8)(ast.parse)


def _bound_names(tree: ast.Module) -> Iterator[str]:
    for node in ast.walk(tree):
        if isinstance(node, ast.alias):
            yield node.asname or node.name
        elif isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store):
            yield node.id


def _imported(tree: ast.Module) -> Iterator[str]:
    """Yield the paths that each imported module would have."""
    for node in ast.walk(tree):
        if isinstance(node, ast.Import | ast.ImportFrom):
            package = getattr(node, "module", None) or ""
            for name in (package, *(f"{package}.{alias.name}" for alias in node.names)):
                if stem := name.strip(".").replace(".", "/"):
                    yield from (f"{stem}.py", f"{stem}/__init__.py")


def _summary(docstring: str | None) -> str:
    return " ".join((docstring or "").partition("\n\n")[0].split())[:_LONGEST_DESCRIPTION]
