"""What is known at one velocity, while a spacer is being solved."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from mpi4py import MPI

from osmostudy.errors import reason_of
from osmostudy.solvers.accuracy import UNFINISHED
from osmostudy.solvers.stability import Mode
from osmostudy.spacer.solution import Solution

ON_A_FINER_MESH = "on a finer mesh"  # in the status of a velocity whose refinement failed


@dataclass
class Point:
    """It is still being solved while it has no status."""

    velocity: float
    status: str = ""
    solution: Solution | None = None
    errors: tuple[float, float] = (math.inf, math.inf)
    """The estimated relative errors of the pressure gradient and of the mass transfer."""
    mode: Mode | None = None
    is_eased: bool = True
    is_above_onset: bool = False
    """Whether its steady flow, or that of a slower point, is unstable."""
    creeping_gradient: float | None = None
    schmidt_exponent: float | None = None

    @property
    def estimate(self) -> float:
        return max(self.errors)

    def give_up(self, reason: str) -> None:
        """It keeps what a coarser mesh found."""
        if not self.status:
            self.status = f"{UNFINISHED}: {ON_A_FINER_MESH}, {reason}" if self.solution else reason


@contextmanager
def giving_up(points: list[Point], comm: MPI.Comm) -> Iterator[None]:
    """A failure in the block ends these velocities, and no others."""
    try:
        yield
    except Exception as error:
        reason = reason_of(error, comm.size)
        for point in points:
            point.give_up(reason)
