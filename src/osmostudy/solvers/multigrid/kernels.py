"""The functions of kernels.c, compiled for one kind of cell and one precision."""

import ctypes
from collections.abc import Callable
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from osmostudy.discretisation.broken import BrokenSpace
from osmostudy.runtime.code_cache import compile_library

SPARE_ENTRIES = 16
"""What `relax` may read beyond its last block."""


def kernel(name: str, broken: BrokenSpace, real: DTypeLike, *arguments: Any) -> Callable[[], None]:
    """Return a function's call on those arguments. It keeps the arrays, and sees their changes."""
    library = _library(np.dtype(real).char, broken.domain.dimension, len(broken.points))
    return partial(library[name], *map(_as_c, arguments))


@cache
def _library(real: str, dimension: int, nodes: int) -> ctypes.CDLL:
    name = {"f": "float", "d": "double"}[real]
    source = Path(__file__).with_name("kernels.c")
    return compile_library(source, real=name, D=dimension, NODES=nodes)


def _as_c(argument: int | ctypes.c_void_p | NDArray) -> int | ctypes.c_void_p:
    if not isinstance(argument, np.ndarray):
        return argument
    assert argument.flags.c_contiguous
    return argument.ctypes.data_as(ctypes.c_void_p)
