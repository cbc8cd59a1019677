"""Forms and expressions, compiled through the cache.

DOLFINx makes a Python extension of each form. For a small form, most of that time goes to Python's
headers and to setuptools. So a form becomes a plain library here.
"""

import ctypes
import hashlib
import math
import os
import runpy
import shlex
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import cffi
import dolfinx
import ffcx.codegeneration.jit
import ffcx.naming
import ffcx.options
import numpy as np
import ufl
from dolfinx import fem, jit
from dolfinx.fem.forms import CompiledForm, get_integration_domains
from mpi4py import MPI
from numpy.typing import NDArray

from osmostudy.runtime import code_cache
from osmostudy.runtime.machine import c_compiler

_SCALAR = dolfinx.default_scalar_type
_FFCX_OPTIONS = {name: entry[1] for name, entry in ffcx.options.FFCX_DEFAULT_OPTIONS.items()}
_FFCX_OPTIONS["scalar_type"] = _SCALAR
# FFCx hashes this into each name, which makes the options a part of the cache's key.
_NAMESPACE = f"osmostudy_{hashlib.sha256(repr(_FFCX_OPTIONS).encode()).hexdigest()[:12]}"
_HOT = "-O3", *code_cache.REORDER_SUMS


@contextmanager
def _without_option_files() -> Iterator[None]:
    """Keep FFCx and DOLFINx from reading `ffcx_options.json` and `dolfinx_jit_options.json`.

    Such a file, in the working folder or the user's config folder, can change what a form computes.
    Passing every option is not enough, as a file's unknown keys are used too. Neither library has
    a switch for this, so their readers are replaced for the moment.
    """
    readers = ffcx.options._load_options, jit._load_options
    ffcx.options._load_options = jit._load_options = lambda: ({}, {})
    try:
        yield
    finally:
        ffcx.options._load_options, jit._load_options = readers


def compile_form(
    form: ufl.Form, mesh: Any, entity_maps: Sequence[Any], *, is_hot: bool = False
) -> fem.Form:
    """Compile a form as `dolfinx.fem.form` does. Its integrals are over `mesh`.

    A form that `is_hot` is assembled again and again. Reordering its sums halves that time.
    """
    name, flags = ffcx.naming.form_name(form, 0, _NAMESPACE), _HOT if is_hot else ()
    folder = code_cache.built(
        f"{name}-hot" if is_hot else name, lambda draft: _build(form, draft, flags)
    )
    library, ffi = code_cache.load_library(folder), _ufcx_types()
    code = ffi.cast("ufcx_form *", ctypes.addressof(ctypes.c_char.in_dll(library, name)))[0]
    [tags] = form.subdomain_data().values()
    return fem.create_form(
        CompiledForm(form, code, SimpleNamespace(ffi=ffi), "", _SCALAR),
        [argument.ufl_function_space() for argument in form.arguments()],
        mesh,
        {fem.IntegralType[kind]: _subdomains(code, kind, of[0]) for kind, of in tags.items()},
        {coefficient: coefficient for coefficient in form.coefficients()},
        {constant: constant for constant in form.constants()},
        entity_maps,
    )


@_without_option_files()
def _build(form: ufl.Form, draft: Path, flags: Sequence[str]) -> None:
    from ffcx.compiler import compile_ufl_objects

    options = ffcx.options.get_options(_FFCX_OPTIONS)
    (_, code), _ = compile_ufl_objects([form], namespace=_NAMESPACE, options=options)
    source = draft / "form.c"
    source.write_text(code, encoding="utf-8")
    code_cache.run_compiler(source, draft, *flags, "-I", ffcx.codegeneration.get_include_path())
    source.unlink()


def _subdomains(code: Any, kind: str, tags: Any) -> list[tuple[int, NDArray]]:
    integral_type = fem.IntegralType[kind]
    first, last = code.form_integral_offsets[integral_type.value : integral_type.value + 2]
    numbers = sorted({code.form_integral_ids[at] for at in range(first, last)})
    return get_integration_domains(integral_type, tags, numbers)


def integrals_of(form: fem.Form) -> Iterator[tuple[Any, int, ctypes.c_void_p, NDArray]]:
    """Yield the kind and number of each integral, FFCx's function, and its cells or facets."""
    code = form.ufcx_form
    for kind in form.integral_types:
        first, last = code.form_integral_offsets[kind.value : kind.value + 2]
        for number, integral in enumerate(code.form_integrals[first:last]):
            address = int(_ufcx_types().cast("uintptr_t", integral.tabulate_tensor_float64))
            yield kind, number, ctypes.c_void_p(address), form._cpp_object.domains(kind, number)


@cache
def _ufcx_types() -> Any:
    """Return the layout of a compiled form, as parsing its header would slow every start."""

    def build(draft: Path) -> None:
        parts, ffi = ffcx.codegeneration.jit, cffi.FFI()
        header = parts.UFC_HEADER_DECL.format(np.dtype(_SCALAR).name)
        ffi.cdef(header + parts.UFC_INTEGRAL_DECL + parts.UFC_FORM_DECL)
        ffi.set_source("ufcx", None)
        ffi.compile(str(draft))

    return runpy.run_path(str(code_cache.built("ufcx", build) / "ufcx.py"))["ffi"]


@_without_option_files()
def compile_expression(
    expression: Any, points: NDArray, entity_maps: Sequence[Any] = ()
) -> fem.Expression:
    """Compile an expression as `dolfinx.fem.Expression` does."""
    source = expression, points

    def options(folder: Path) -> dict[str, Any]:
        return {"cache_dir": folder, "cffi_extra_compile_args": code_cache.compiler_flags()}

    def build(draft: Path) -> None:
        from unittest.mock import patch  # slow to load, and most jobs compile nothing

        with patch.dict(os.environ, CC=shlex.join(c_compiler())):  # for setuptools
            jit.ffcx_jit(MPI.COMM_SELF, source, _FFCX_OPTIONS, options(draft))

    folder = code_cache.built(ffcx.naming.compute_signature([source], _NAMESPACE), build)
    # Left to itself, DOLFINx spells a Constant's type otherwise, and compiles outside the lock.
    keys = {"jit_options": options(folder), "dtype": _SCALAR, "entity_maps": entity_maps}
    return fem.Expression(*source, MPI.COMM_SELF, dict(_FFCX_OPTIONS), **keys)


def compile_anew() -> str:
    """Compile a form and an expression in an empty cache, check them, and say where that was."""
    root = code_cache.cache_folder().parent
    is_writable = os.access(root, os.W_OK)
    with tempfile.TemporaryDirectory(prefix="doctor-", dir=root if is_writable else None) as empty:
        os.environ["OSMOSTUDY_CACHE"] = empty
        line = dolfinx.mesh.create_unit_interval(MPI.COMM_SELF, 1)
        [x] = ufl.SpatialCoordinate(line)
        integral = fem.assemble_scalar(compile_form(x * ufl.dx, line, []))
        middle = compile_expression(x, np.array([[0.5]])).eval(line, np.zeros(1, np.int32))
    assert math.isclose(integral, 0.5) and math.isclose(middle.item(), 0.5), "wrong values"
    return f"compiled in {root}" if is_writable else f"compiled, but {root} is read-only"
