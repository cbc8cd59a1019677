"""How the discrete equations are solved."""

from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field

from osmostudy.inputs.schemes import Scheme
from osmostudy.inputs.validation import AnyCase, Count, Positive, Strict

type LinearMethod = Literal["auto", "direct", "iterative"]
type NonlinearMethod = Literal["newton", "picard"]


def _as_switch(value: Any) -> Any:
    words = {"auto": "auto", "true": True, "yes": True, "on": True}
    words |= {"false": False, "no": False, "off": False}
    return words.get(value.strip().lower(), value) if isinstance(value, str) else value


Stability = Annotated[Literal["auto", True, False], BeforeValidator(_as_switch)]

_SMALLEST_FOR_MULTIGRID = 10_000


class SolverSettings(Strict):
    """The nonlinear and linear solvers."""

    linear: Annotated[LinearMethod, AnyCase] = "auto"
    """`direct` factorises at every step; `iterative` is FGMRES; `auto` takes the faster."""
    nonlinear: Annotated[NonlinearMethod, AnyCase] = "newton"
    """Newton's method on all unknowns, or the paper's fixed-point map."""
    tolerance: Annotated[Positive, Field(le=1e-3)] = 1e-10
    """The norm of the scaled residual at which the iteration stops."""
    max_newton_steps: Count = 25
    """After so many steps Newton's method has failed."""
    max_picard_steps: Count = 300
    """After so many steps the fixed-point iteration has failed."""
    max_linear_iterations: Count = 300
    """The FGMRES iterations in one step after which the direct solver takes over."""


def uses_multigrid(settings: SolverSettings, scheme: Scheme, dimension: int, unknowns: int) -> bool:
    """Multigrid wins in 3D, unless the problem is small or the element MINI, whose LU is cheap."""
    has_coarser_space = scheme.velocity != "P1"
    if not (scheme.multiplier and has_coarser_space):
        return False
    if settings.linear == "direct" or settings.nonlinear == "picard":
        return False
    if settings.linear == "iterative":
        return True
    return dimension == 3 and unknowns > _SMALLEST_FOR_MULTIGRID and "bubble" not in scheme.velocity
