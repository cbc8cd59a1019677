"""The option files of FFCx and DOLFINx must not reach the cache of compiled code."""

import json
import sys

import pytest

from helpers import run

# The integral of x³ over the unit interval, and x at the point 0.25.
PROGRAM = """
import osmostudy.runtime.stack
import dolfinx, numpy as np, ufl
from mpi4py import MPI
from osmostudy.runtime.compilation import compile_expression, compile_form

line = dolfinx.mesh.create_unit_interval(MPI.COMM_SELF, 1)
[x] = ufl.SpatialCoordinate(line)
print(dolfinx.fem.assemble_scalar(compile_form(x**3 * ufl.dx, line, [])))
print(compile_expression(x, np.array([[0.25]])).eval(line, np.zeros(1, np.int32)).item())
"""
# With this tolerance, FFCx rounds the values of the basis functions to whole numbers.
FFCX = {"table_atol": 0.4, "unknown": 1}
DOLFINX = {"cffi_libraries": ["absent"], "cffi_debug": True, "unknown": 1}


@pytest.mark.parametrize("folders", [(".", "."), ("config/ffcx", "config/dolfinx")], ids=str)
def test_option_files_change_neither_a_value_nor_the_cache(tmp_path, folders):
    env = {"OSMOSTUDY_CACHE": str(tmp_path / "cache"), "XDG_CONFIG_HOME": str(tmp_path / "config")}
    files = {
        tmp_path / folders[0] / "ffcx_options.json": FFCX,
        tmp_path / folders[1] / "dolfinx_jit_options.json": DOLFINX,
    }

    def compiled():
        values = run([sys.executable, "-c", PROGRAM], cwd=tmp_path, env=env).split()
        assert list(map(float, values)) == pytest.approx([0.25, 0.25], abs=1e-14)
        return {path: path.stat().st_mtime_ns for path in tmp_path.glob("cache/*/*/*.so")}

    for path, options in files.items():
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(json.dumps(options))
    libraries = compiled()
    for path in files:
        path.unlink()
    assert compiled() == libraries
