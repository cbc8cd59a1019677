"""Error control that all subjects share: the estimate from a sequence of meshes, and the budget."""

from mpi4py import MPI

from osmostudy.runtime.parallel import addressable_megabytes, free_megabytes

UNFINISHED = "budget reached before the tolerance"
# Two solutions that agree far better than the two before may do so by chance.
_FASTEST_CONTRACTION = 1 / 8
_SLOWEST_CONTRACTION = 3 / 4


class Estimate:
    """The sum of the changes still to come, if they shrink as the last did.

    Until two changes show how fast that is, a refinement is taken to leave `contraction` of it.
    """

    def __init__(self, contraction: float = 1 / 2) -> None:
        self._first = contraction / (1 - contraction)
        self.changes: list[float] = []

    def add(self, change: float) -> None:
        self.changes.append(change)

    @property
    def error(self) -> float | None:
        if len(self.changes) < 2:
            return self._first * self.changes[0] if self.changes else None
        earlier, change = self.changes[-2:]
        contraction = min(_SLOWEST_CONTRACTION, change / earlier) if earlier else 0.5
        to_come = change * contraction / (1 - contraction)
        return max(to_come, change / 2, _FASTEST_CONTRACTION * earlier)

    def exceeds(self, tolerance: float) -> bool:
        return self.error is None or self.error > tolerance


def obstacle(unknowns: int, budget: int, megabytes: float, comm: MPI.Comm) -> str | None:
    """Why the next solve cannot be made, if it cannot."""
    if unknowns > budget:
        return f"the next mesh has {unknowns} unknowns, and numerics.max_unknowns is {budget}"
    if megabytes > min(free_megabytes(comm), addressable_megabytes(comm)):
        return f"the next mesh has {unknowns} unknowns, which would not fit in the free memory"
    return None
