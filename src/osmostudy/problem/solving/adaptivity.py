"""A solution on one mesh, and the finer mesh that its estimate calls for."""

from typing import NamedTuple

from numpy.typing import NDArray

from osmostudy.discretisation.fields import Fields
from osmostudy.discretisation.marking import bisected, dorfler_marking
from osmostudy.discretisation.variables import Variables
from osmostudy.inputs import size
from osmostudy.meshing.data import MeshData, entity_counts
from osmostudy.problem.inputs import MAX_CELLS, ProblemJob
from osmostudy.problem.records import ROUNDING
from osmostudy.problem.resources import cost_of
from osmostudy.runtime.parallel import on_root
from osmostudy.solvers.refinement import obstacle

_BULK = 0.5  # of the estimate's square lies in the cells that are refined


class Level(NamedTuple):
    meshes: tuple[MeshData, ...]
    """The job's meshes so far, before any barycentric split. The last is the solution's."""
    variables: Variables
    exact: Fields | None
    indicators: NDArray | None

    @property
    def mesh(self) -> MeshData:
        return self.meshes[-1]

    @property
    def estimate(self) -> float | None:
        return None if self.indicators is None else float(sum(self.indicators.sum(axis=0) ** 0.5))


def finer_mesh(level: Level | None, job: ProblemJob) -> MeshData | str:
    """Halve the cells that hold most of the estimate, or say why that cannot be done."""
    assert level and level.indicators is not None
    comm, shares = level.variables.domain.comm, level.indicators
    if (level.estimate or 0) < ROUNDING:
        return "the estimate is down to rounding errors"
    by_cell = shares.reshape(len(level.mesh.cells), -1).sum(axis=1)
    mesh = on_root(comm, lambda: bisected(level.mesh, dorfler_marking(by_cell, _BULK)))
    if len(mesh.cells) > MAX_CELLS:
        return f"the next has more than {MAX_CELLS:,} cells"
    unknowns = size.unknowns(job.scheme, entity_counts(mesh.cells), 0, len(job.case.scalar_names))
    return obstacle(unknowns, size.MAX_UNKNOWNS, cost_of(job, unknowns)[0], comm) or mesh
