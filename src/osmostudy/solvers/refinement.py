"""The loop that refines a mesh until an estimate is met, with that estimate and the budget."""

from collections.abc import Callable
from typing import NamedTuple

from mpi4py import MPI

from osmostudy.runtime.parallel import addressable_megabytes, free_megabytes

UNFINISHED = "budget reached before the tolerance"
# Two solutions that agree far better than the two before may do so by chance.
_FASTEST_CONTRACTION = 1 / 8
_SLOWEST_CONTRACTION = 3 / 4


class Setback(str):
    """A reason for stopping that another run may not meet, such as a lack of free memory."""


def refine_until[Mesh, Solution](
    is_accurate: Callable[[Solution], bool],
    solution: Solution,
    finer_mesh: Callable[[Solution], Mesh | str],
    solve_on: Callable[[Mesh, Solution], Solution],
) -> tuple[Solution, str | None]:
    """Improve a solution on ever finer meshes, until it is accurate or there is no next mesh.

    `finer_mesh` returns a mesh, or says why there is none. `solve_on` gets that mesh and the last
    solution. The result is the finest solution, and the reason if it is still not accurate.
    """
    while not is_accurate(solution):
        if isinstance(mesh := finer_mesh(solution), str):
            return solution, mesh
        solution = solve_on(mesh, solution)
    return solution, None


class Estimate(NamedTuple):
    """A quantity's error: the sum of its changes still to come, if they shrink as the last did."""

    changes: tuple[float, ...] = ()

    def after(self, change: float) -> "Estimate":
        return Estimate((*self.changes, change))

    @property
    def error(self) -> float | None:
        """Return the error. Until two changes show otherwise, each mesh is taken to halve it."""
        if len(self.changes) < 2:
            return self.changes[0] if self.changes else None
        earlier, change = self.changes[-2:]
        contraction = min(_SLOWEST_CONTRACTION, change / earlier) if earlier else 0.5
        to_come = change * contraction / (1 - contraction)
        return max(to_come, change / 2, _FASTEST_CONTRACTION * earlier)

    def exceeds(self, tolerance: float) -> bool:
        return self.error is None or self.error > tolerance


def obstacle(unknowns: int, budget: int, megabytes: float, comm: MPI.Comm) -> str | None:
    """Say why the next solve cannot be made, if it cannot."""
    if unknowns > budget:
        return f"the next mesh has {unknowns} unknowns, and numerics.max_unknowns is {budget}"
    if megabytes > min(free_megabytes(comm), addressable_megabytes(comm)):
        return Setback(
            f"the next mesh has {unknowns} unknowns, which would not fit in the free memory"
        )
    return None
