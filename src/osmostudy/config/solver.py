"""How the discrete equations are solved."""

from typing import Annotated, Literal

from pydantic import Field

from osmostudy.config.validation import Count, Positive, Strict

type LinearMethod = Literal["auto", "direct", "iterative"]
type NonlinearMethod = Literal["newton", "picard"]


class SolverSettings(Strict):
    """The nonlinear and linear solvers."""

    linear: LinearMethod = "auto"
    """`direct` factorises at every step; `iterative` is FGMRES; `auto` takes the faster."""
    nonlinear: NonlinearMethod = "newton"
    """Newton's method on all unknowns, or the paper's fixed-point map."""
    tolerance: Annotated[Positive, Field(le=1e-3)] = 1e-9
    """The norm of the scaled residual at which the iteration stops."""
    max_iterations: Count = 50
    """The most Newton or Picard steps."""
    max_linear_iterations: Count = 300
    """The FGMRES iterations in one step after which the direct solver takes over."""
