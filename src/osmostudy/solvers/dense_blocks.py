"""The functions of dense_blocks.c, which take integers and NumPy's arrays."""

import ctypes
from functools import cache
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from osmostudy.runtime.code_cache import compile_library

SPARE_ENTRIES = 16
"""What `block_product` may read beyond its last block."""


class Kernels:
    def __init__(self, real: np.dtype, dimension: int, nodes: int) -> None:
        source = Path(__file__).with_suffix(".c")
        name = {"f": "float", "d": "double"}[real.char]
        self._library = compile_library(source, real=name, D=dimension, NODES=nodes)

    def call(self, function: str, *arguments: int | NDArray) -> None:
        self._library[function](*map(_as_c, arguments))


kernels = cache(Kernels)


def _as_c(argument: int | NDArray) -> ctypes.c_int | ctypes.c_void_p:
    if isinstance(argument, int):
        return ctypes.c_int(argument)
    assert argument.flags.c_contiguous
    return ctypes.c_void_p(argument.ctypes.data)
