"""One mesh of a spacer's cell, and what every solve on it needs."""

import math

from mpi4py import MPI
from numpy.typing import NDArray
from ufl import dot

from osmostudy.discretisation.domain import Domain
from osmostudy.physics.water import Expr
from osmostudy.runtime.progress import Progress, Tell
from osmostudy.solvers.direct import free_unused_matrices
from osmostudy.solvers.projection import SolenoidalProjection
from osmostudy.spacer.flow import CellFlow
from osmostudy.spacer.inputs import SpacerCase
from osmostudy.spacer.mesher import CellMesh
from osmostudy.spacer.resources import seconds_for, taylor_hood


class Cell:
    def __init__(
        self,
        case: SpacerCase,
        meshed: CellMesh,
        porosity: float,
        comm: MPI.Comm,
        progress: Progress,
    ) -> None:
        """`porosity` is that of the true shape, which the mesh approximates."""
        self.case, self.meshed, self.porosity, self.comm = case, meshed, porosity, comm
        self.domain, self._progress = Domain(meshed.mesh, comm), progress

    def flow(self, degree: int) -> CellFlow:
        free_unused_matrices(self.comm)
        periods, is_open = self.meshed.periods, self.meshed.is_open_across
        return CellFlow(self.domain, periods, taylor_hood(degree), is_open_across=is_open)

    def norm(self, velocity: Expr, degree: int) -> float:
        square = self.domain.integrate(dot(velocity, velocity) * self.domain.dx(2 * degree))
        return math.sqrt(abs(square))

    def wind(self, flow: CellFlow, projection: SolenoidalProjection) -> tuple[NDArray, float]:
        """The divergence-free field nearest to the flow's state, and its distance from that."""
        projection.apply()
        misfit = self.norm(flow.state.u - projection.w, flow.setting.velocity_degree)
        return projection.w.x.array.copy(), misfit

    def plan(self, *stages: str, times: int = 1) -> None:
        self._progress.plan(times * sum(map(self._work, stages)))

    def begin(self, stage: str, velocity: float | None = None) -> Tell:
        name = f"{stage} at {velocity:.4g} m/s" if velocity else stage
        return self._progress.stage(name, self._work(stage))

    def _work(self, stage: str) -> float:
        return seconds_for(stage, len(self.meshed.mesh.cells), self.domain.dimension)
