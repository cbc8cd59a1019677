"""What is known at one velocity. Each stage of a solve takes it, and returns more."""

import math
from typing import NamedTuple

from dolfinx import fem
from mpi4py import MPI

from osmostudy.discretisation.fields import Fields
from osmostudy.errors import reason_of
from osmostudy.solvers.refinement import UNFINISHED
from osmostudy.solvers.unsteady.stability import Mode
from osmostudy.spacer.inputs import SpacerCase
from osmostudy.spacer.solving.solution import Solution

ON_A_FINER_MESH = "on a finer mesh"  # in the status of a velocity whose refinement failed


class SteadyFlows(NamedTuple):
    """The steady flows on the latest mesh."""

    states: tuple[Fields, ...] = ()
    """The lower degree comes first. Above the onset, Newton's method may find neither."""
    start: Fields | None = None
    """Where a march would begin: the lower degree's flow, or else the fastest that was found."""
    disturbance: fem.Function | None = None
    """The velocity of its leading mode."""
    is_grad_div_weak: bool = True


class OperatingPoint(NamedTuple):
    """One velocity, which is still being solved while it has no status."""

    velocity: float
    status: str = ""
    failure: type[Exception] | None = None
    """The kind of error that the status reports, if it reports one."""
    flows: SteadyFlows = SteadyFlows()
    creeping_gradient: float | None = None
    mode: Mode | None = None
    is_above_onset: bool = False
    """Whether its steady flow, or that of a slower point, is unstable."""
    solution: Solution | None = None
    errors: tuple[float, float] = (math.inf, math.inf)
    """The solution's estimated relative errors, of G and of k."""
    is_grad_div_weak: bool = True
    """Whether the solution's flow was found with the weaker term."""
    schmidt_exponent: float | None = None

    @property
    def estimate(self) -> float:
        return max(self.errors)

    @property
    def grows(self) -> bool:
        return self.mode is not None and self.mode.growth_rate > 0

    def is_marched(self, case: SpacerCase) -> bool:
        return not self.status and self.is_above_onset and bool(case.numerics.unsteady)

    def failed(self, error: Exception, comm: MPI.Comm) -> "OperatingPoint":
        """Return the point with that reason as its status, and with what a coarser mesh found."""
        reason = reason_of(error, comm.size)
        status = f"{UNFINISHED}: {ON_A_FINER_MESH}, {reason}" if self.solution else reason
        return self if self.status else self._replace(status=status, failure=type(error))
