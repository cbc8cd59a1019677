"""Forms and expressions, compiled through the cache.

DOLFINx makes a Python extension of each form. For a small form, most of that time goes to Python's
headers and to setuptools. So a form or an expression becomes a plain library here.
"""

import ctypes
import hashlib
import math
import os
import runpy
import tempfile
from collections.abc import Iterator, Sequence
from functools import cache, partial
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
from dolfinx import fem
from dolfinx.fem.forms import CompiledForm, get_integration_domains
from mpi4py import MPI
from numpy.typing import NDArray
from ufl.algorithms.analysis import extract_arguments, extract_coefficients, extract_constants

from osmostudy.runtime import code_cache

_SCALAR = dolfinx.default_scalar_type
# FFCx's defaults. Its own reader would add any `ffcx_options.json`, which can change the results.
_FFCX_OPTIONS = {name: entry[1] for name, entry in ffcx.options.FFCX_DEFAULT_OPTIONS.items()}
_FFCX_OPTIONS["scalar_type"] = _SCALAR
# FFCx hashes this into each name, which makes the options a part of the cache's key.
_NAMESPACE = f"osmostudy_{hashlib.sha256(repr(_FFCX_OPTIONS).encode()).hexdigest()[:12]}"
_HOT = "-O3", *code_cache.REORDER_SUMS


def compile_form(
    form: ufl.Form, mesh: Any, entity_maps: Sequence[Any], *, is_hot: bool = False
) -> fem.Form:
    """Compile a form as `dolfinx.fem.form` does. Its integrals are over `mesh`.

    A form that `is_hot` is assembled again and again. Reordering its sums halves that time.
    """
    code, ffi = _compiled(form, ffcx.naming.form_name(form, 0, _NAMESPACE), is_hot), _ufcx_types()
    [tags] = form.subdomain_data().values()
    return fem.create_form(
        CompiledForm(form, code, SimpleNamespace(ffi=ffi), "", _SCALAR),
        [argument.ufl_function_space() for argument in form.arguments()],
        mesh,
        {fem.IntegralType[kind]: _subdomains(code, kind, of) for kind, of in tags.items()},
        {coefficient: coefficient for coefficient in form.coefficients()},
        {constant: constant for constant in form.constants()},
        entity_maps,
    )


def _compiled(source: Any, name: str, is_hot: bool = False) -> Any:
    """Return FFCx's C structure for a form or an expression, whose `name` begins with which."""
    key, flags = (f"{name}-hot", _HOT) if is_hot else (name, ())
    library = code_cache.load_library(code_cache.built(key, partial(_build, source, flags)))
    address = ctypes.addressof(ctypes.c_char.in_dll(library, name))
    return _ufcx_types().cast(f"ufcx_{name.partition('_')[0]} *", address)[0]


def _build(given: Any, flags: Sequence[str], draft: Path) -> None:
    from ffcx.compiler import compile_ufl_objects

    (_, code), _ = compile_ufl_objects([given], namespace=_NAMESPACE, options=dict(_FFCX_OPTIONS))
    source = draft / "form.c"
    source.write_text(code, encoding="utf-8")
    code_cache.run_compiler(source, draft, *flags, "-I", ffcx.codegeneration.get_include_path())
    source.unlink()


def _subdomains(code: Any, kind: str, by_integral: Sequence[Any]) -> list[tuple[int, NDArray]]:
    """Return the cells or facets of each tag. An integral over all of them comes without tags."""
    tags = next((each for each in by_integral if each is not None), None)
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
    """Return the layout of compiled forms, as parsing their header would slow every start."""

    def build(draft: Path) -> None:
        parts, ffi = ffcx.codegeneration.jit, cffi.FFI()
        header = parts.UFC_HEADER_DECL.format(np.dtype(_SCALAR).name)
        ffi.cdef(header + parts.UFC_INTEGRAL_DECL + parts.UFC_FORM_DECL + parts.UFC_EXPRESSION_DECL)
        ffi.set_source("ufcx", None)
        ffi.compile(str(draft))

    return runpy.run_path(str(code_cache.built("ufcx-types", build) / "ufcx.py"))["ffi"]


class _Expression(fem.Expression):
    """DOLFINx's expression, but made from our library. Its own constructor always compiles."""

    def __init__(self, expression: Any, points: NDArray, entity_maps: Sequence[Any]) -> None:
        source, ffi = (expression, points), _ufcx_types()
        code = _compiled(source, ffcx.naming.expression_name(source, _NAMESPACE))
        self._ufl_expression, self._ufcx_expression, self._code = expression, code, ""
        spaces = [a.ufl_function_space()._cpp_object for a in extract_arguments(expression)]
        self._argument_space = spaces[0] if spaces else None
        coefficients = extract_coefficients(expression)
        used = (code.original_coefficient_positions[at] for at in range(code.num_coefficients))
        self._cpp_object = dolfinx.cpp.fem.create_expression_float64(
            ffi.cast("uintptr_t", ffi.addressof(code)),
            [coefficients[at]._cpp_object for at in used],
            [constant._cpp_object for constant in extract_constants(expression)],
            [entity_map._cpp_object for entity_map in entity_maps],
            self._argument_space,
        )


def compile_expression(
    expression: Any, points: NDArray, entity_maps: Sequence[Any] = ()
) -> fem.Expression:
    """Compile an expression at some points of the reference cell, as `fem.Expression` does."""
    return _Expression(expression, points, entity_maps)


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
