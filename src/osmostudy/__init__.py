"""Salt water along a reverse-osmosis membrane. What is named here is the whole public API."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from osmostudy.conda import load_cxx_library
from osmostudy.errors import InputError, OsmostudyError, SolveError
from osmostudy.version import __version__

if TYPE_CHECKING:
    from osmostudy.api import (
        load_case,
        read_results,
        simulate,
        solve,
        solve_spacer,
        solve_vessel,
        verify,
        workflow_path,
    )
    from osmostudy.jobs.results import Results

__all__ = [
    "Case",
    "InputError",
    "OsmostudyError",
    "Results",
    "SolveError",
    "__version__",
    "load_case",
    "read_results",
    "simulate",
    "solve",
    "solve_spacer",
    "solve_vessel",
    "verify",
    "workflow_path",
]

load_cxx_library()


def __getattr__(name: str) -> Any:
    """Import on first use: the command line must limit BLAS's threads before NumPy loads."""
    if name in __all__:
        return getattr(import_module("osmostudy.api"), name)
    raise AttributeError(f"module 'osmostudy' has no attribute '{name}'")


def __dir__() -> list[str]:
    return __all__
