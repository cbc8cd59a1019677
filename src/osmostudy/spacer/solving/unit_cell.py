"""One mesh of a spacer's unit cell, and what every solve on it needs."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

from mpi4py import MPI
from numpy.typing import NDArray
from ufl import dot

from osmostudy.discretisation.domain import Domain
from osmostudy.discretisation.fields import Fields
from osmostudy.physics.water import Expr
from osmostudy.runtime.progress import OnProgress, Progress
from osmostudy.solvers.direct import free_unused_matrices
from osmostudy.solvers.projection import SolenoidalProjection
from osmostudy.spacer.geometry.mesher import CellMesh
from osmostudy.spacer.geometry.sequence import finer_mesh
from osmostudy.spacer.inputs import SpacerCase
from osmostudy.spacer.resources import FLOW_DEGREES, seconds_for, taylor_hood
from osmostudy.spacer.solving.flow import CellFlow


class Wind(NamedTuple):
    """The divergence-free field nearest to a velocity, which is what carries the salt."""

    values: NDArray
    misfit: float
    """The field's distance from that velocity."""


@dataclass(frozen=True)
class UnitCell:
    case: SpacerCase
    meshed: CellMesh
    porosity: float
    """The porosity of the true shape, which the mesh approximates."""
    comm: MPI.Comm
    progress: Progress

    @cached_property
    def domain(self) -> Domain:
        return Domain(self.meshed.mesh, self.comm)

    def finer(self, error: float, *, is_marched: bool) -> "UnitCell | str":
        """Return the cell on the next mesh, or say why there is none."""
        mesh = finer_mesh(self.case, self.meshed, error, self.comm, is_marched=is_marched)
        return mesh if isinstance(mesh, str) else replace(self, meshed=mesh)

    def flow(self, degree: int) -> CellFlow:
        free_unused_matrices(self.comm)
        periods, is_open = self.meshed.periods, self.meshed.is_open_across
        return CellFlow(self.domain, periods, taylor_hood(degree), is_open_across=is_open)

    def norm(self, velocity: Expr, degree: int) -> float:
        square = self.domain.integrate(dot(velocity, velocity) * self.domain.dx(2 * degree))
        return math.sqrt(abs(square))

    def wind(self, state: Fields, projection: SolenoidalProjection) -> Wind:
        w = projection(state.u)
        return Wind(w.x.array, self.norm(projection.u - w, FLOW_DEGREES[1]))

    def plan(self, *stages: str, times: int = 1) -> None:
        """Tell the progress bar of stages to come, or with negative `times` of those that go."""
        self.progress.plan(times * sum(map(self._work, stages)))

    def begin(self, stage: str, velocity: float | None = None) -> OnProgress:
        name = f"{stage} at {velocity:.4g} m/s" if velocity else stage
        return self.progress.stage(name, self._work(stage))

    def _work(self, stage: str) -> float:
        return seconds_for(stage, len(self.meshed.mesh.cells), self.domain.dimension)
