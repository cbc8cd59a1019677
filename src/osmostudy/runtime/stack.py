"""Import this before DOLFINx, whose libraries must be loaded in order."""

import sys
from contextlib import suppress
from pathlib import Path

from osmostudy.errors import OsmostudyError
from osmostudy.runtime.machine import stack_name


def _load_mumps_for_one_column() -> None:
    """Load conda's MUMPS behind one_column.c, which makes its solves up to three times as fast."""
    from osmostudy.runtime.code_cache import compile_library

    folder = Path(sys.base_prefix, "lib")
    needed = [folder / name for name in ("libsmumps.so", "libdmumps.so", "libblas.so.3")]
    if all(map(Path.exists, needed)):
        # A broken compiler is reported by the first form, and by `osmostudy doctor`.
        with suppress(OsmostudyError, OSError):
            compile_library(Path(__file__).with_name("one_column.c"), needed)


if stack_name() == "wheels":
    import dolfinx_solver  # noqa: F401
elif stack_name() == "conda":
    _load_mumps_for_one_column()
