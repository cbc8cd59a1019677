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
    """The nonlinear and linear solvers of problems."""

    linear: Annotated[LinearMethod, AnyCase] = "auto"
    """Like all `solver` keys, it is not for channels or spacers. `direct` factorises each
    step's linear system, `iterative` uses multigrid, and `auto` takes the faster."""
    nonlinear: Annotated[NonlinearMethod, AnyCase] = "newton"
    """`newton` solves for all fields together. `picard` is the paper's fixed-point map, and is
    slower."""
    tolerance: Annotated[Positive, Field(le=1e-3)] = 1e-10
    """A solve has converged when the norm of its scaled residual is below this."""
    max_newton_steps: Count = 25
    """Newton's method is given up after this many steps."""
    max_picard_steps: Count = 300
    """The fixed-point iteration is given up after this many steps."""
    max_linear_iterations: Count = 300
    """If multigrid needs more iterations than this in one step, the direct solver takes over."""


def uses_multigrid(settings: SolverSettings, scheme: Scheme, dimension: int, unknowns: int) -> bool:
    """Tell whether to use multigrid. It wins in 3D, but for small problems and for MINI."""
    has_coarser_space = scheme.u.degree > 1 or not scheme.u.is_lagrange
    fits_its_blocks = scheme.has_facetwise_multiplier and scheme.u.is_complete
    if not (fits_its_blocks and has_coarser_space) or scheme.barycentric:
        return False
    if settings.linear == "direct" or settings.nonlinear == "picard":
        return False
    if settings.linear == "iterative":
        return True
    return dimension == 3 and unknowns > _SMALLEST_FOR_MULTIGRID and not scheme.u.has_bubble
