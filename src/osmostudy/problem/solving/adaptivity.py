"""A solution on one mesh, and the finer mesh that its estimate calls for."""

from typing import NamedTuple

from dolfinx import fem

from osmostudy.discretisation.marking import bisected, bulk
from osmostudy.discretisation.setting import Setting
from osmostudy.discretisation.spaces import THETA, Fields, P, U
from osmostudy.discretisation.transfer import transferred
from osmostudy.inputs import size
from osmostudy.meshing.data import MeshData, entity_counts
from osmostudy.problem.inputs import MAX_CELLS, ProblemJob
from osmostudy.problem.measuring.estimator import Indicators
from osmostudy.problem.records import ROUNDING
from osmostudy.problem.resources import cost_of
from osmostudy.problem.solving.manufactured import ExactSolution
from osmostudy.runtime.parallel import on_root
from osmostudy.solvers.refinement import obstacle
from osmostudy.solvers.system import System

_BULK = 0.5  # of the estimate's square lies in the cells that are refined


class Level(NamedTuple):
    mesh: MeshData
    """The mesh before any barycentric split."""
    setting: Setting
    fields: Fields
    exact: ExactSolution | None
    indicators: Indicators | None


def finer_mesh(level: Level | None, job: ProblemJob) -> MeshData | str:
    """Halve the cells that hold most of the estimate, or say why that cannot be done."""
    assert level and level.indicators
    comm, shares = level.setting.domain.comm, level.indicators.flow + level.indicators.salt
    if level.indicators.estimate < ROUNDING:
        return "the estimate is down to rounding errors"
    by_cell = shares.reshape(len(level.mesh.cells), -1).sum(axis=1)
    mesh = on_root(comm, lambda: bisected(level.mesh, bulk(by_cell, _BULK)))
    if len(mesh.cells) > MAX_CELLS:
        return f"the next has more than {MAX_CELLS:,} cells"
    unknowns = size.unknowns(job.scheme, entity_counts(mesh.cells), 0)
    return obstacle(unknowns, size.MAX_UNKNOWNS, cost_of(job, unknowns)[0], comm) or mesh


def carried_over(coarser: Level, system: System) -> Fields:
    """Return the coarser solution in the system's spaces, to start from."""
    s, start = system.setting, {}
    for field, degree in {U: s.velocity_degree, P: 1, THETA: s.salt_degree}.items():
        start[field] = fem.Function(system.spaces[field])
        start[field].interpolate(transferred(coarser.fields[field], s.domain, degree))
    return Fields.of(start)
