"""A small form and an expression, compiled and run to show that the tool chain works."""

import math
import os
import tempfile

import numpy as np
import ufl
from dolfinx import fem, mesh
from mpi4py import MPI

from osmostudy.runtime.code_cache import cache_folder
from osmostudy.runtime.compilation import compile_expression, compile_form


def compile_anew() -> str:
    """Compile both in an empty folder of the cache, check their values, and say where that was."""
    root = cache_folder().parent
    is_writable = os.access(root, os.W_OK)
    with tempfile.TemporaryDirectory(prefix="doctor-", dir=root if is_writable else None) as empty:
        os.environ["OSMOSTUDY_CACHE"] = empty
        line = mesh.create_unit_interval(MPI.COMM_SELF, 1)
        [x] = ufl.SpatialCoordinate(line)
        integral = fem.assemble_scalar(compile_form(x * ufl.dx, line, []))
        middle = compile_expression(x, np.array([[0.5]])).eval(line, np.zeros(1, np.int32))
    assert math.isclose(integral, 0.5) and math.isclose(middle.item(), 0.5), "wrong values"
    return f"compiled in {root}" if is_writable else f"compiled, but {root} is read-only"
