"""A user's own term of the weak form: a Python function, or its name in a file."""

import ast
import hashlib
import inspect
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache, lru_cache
from pathlib import Path
from typing import Any, Self

from pydantic import Field
from pydantic.json_schema import SkipJsonSchema

from osmostudy.errors import InputError
from osmostudy.inputs.files import absolute
from osmostudy.inputs.terms.user_code import UserCode, path_of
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
    is_in_equation: bool = False
    """Whether it changes the equations, so that exact fields need a source for it."""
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

    def apply[T](self, variables: Any, check: Callable[[Any], T]) -> T:
        """Call the function, and `check` what it returns. An error names the user's line."""
        if self.function:
            with self._blaming(self.function):
                return check(self.function(variables))
        if not self.file:
            raise InputError(f"the term {self.name} came from Python; pass that function again")
        code = code_of(self.file)
        with self._blaming():
            if not callable(function := code.names.get(self.name)):
                raise InputError(
                    f"it is no function at the top of its file; write def {self.name}(f):"
                )
        with self._blaming(function):
            with code.running():
                form = function(variables)
            return check(form)

    @contextmanager
    def _blaming(self, function: Callable[..., Any] | None = None) -> Iterator[None]:
        """Turn a failure into an InputError, at the user's last line or else at `function`."""
        try:
            yield
        except (Exception, SystemExit) as error:
            files, lines = list[Path](), list[tuple[str, int | None]]()
            if self.file:
                files = [self.file, *(path_of(n, self.file) for n in code_of(self.file).opened)]
            if code := getattr(getattr(function, "func", function), "__code__", None):
                files.append(Path(code.co_filename))
                lines.append((code.co_filename, code.co_firstlineno))
            theirs = {absolute(path): path for path in reversed(files)}
            lines += ((f.filename, f.lineno) for f in traceback.extract_tb(error.__traceback__))
            places = [f"{theirs[absolute(f)]}, line {n}" for f, n in lines if absolute(f) in theirs]
            place = places[-1] if places else self.file or self.name
            kind = "" if isinstance(error, InputError) else f"{type(error).__name__}: "
            said = " ".join(str(error).split())[:400]
            raise InputError(f"{place}: the term {self.name}: {kind}{said}") from None


code_of = cache(UserCode)
"""The code of a term's file. Each job clears this cache, and so runs the file once."""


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


def _summary(docstring: str | None) -> str:
    return " ".join((docstring or "").partition("\n\n")[0].split())[:_LONGEST_DESCRIPTION]
