"""One stream's flow on ever finer meshes, under the first guess's suction."""

import logging
from contextlib import suppress
from typing import NamedTuple

from dolfinx import fem
from mpi4py import MPI

from osmostudy.channel.meshes import salt_meshes
from osmostudy.channel.meshes.sequence import Meshes
from osmostudy.channel.solving import mesh_errors
from osmostudy.channel.solving.budget import Budget, grown
from osmostudy.channel.solving.flow import ChannelFlow
from osmostudy.channel.solving.outlet import BackflowError, check_outlet
from osmostudy.discretisation.transfer import transferred
from osmostudy.meshing.data import MeshData
from osmostudy.solvers.direct import free_unused_matrices
from osmostudy.solvers.refinement import Estimate, refine_until

log = logging.getLogger(__name__)

# Of the budget, in 2D and 3D, so that the salt can still be refined.
_FLOWS_PART = {2: 0.7, 3: 0.6}
_SALT_OVER_FLOW = 0.4  # a scalar's factors are far smaller than the flow's


class FlowLevel(NamedTuple):
    """The flow on one mesh, with the first guess's suction, so that only the mesh changes."""

    flow: ChannelFlow
    drop: float
    velocity: fem.Function
    """A copy, as the salt will change the flow's own."""
    drop_error: Estimate = Estimate()
    shear_error: Estimate = Estimate()
    outline_error: mesh_errors.OutlineError = mesh_errors.OutlineError()

    def has_accurate_drop(self, tolerance: float) -> bool:
        """Tell whether the pressure drop meets the tolerance, as far as finer meshes can help."""
        shrinking, lasting = self.outline_error
        allowed = tolerance - lasting if lasting < tolerance else tolerance
        return not self.drop_error.exceeds(allowed - shrinking)


class FlowLevels:
    def __init__(self, meshes: Meshes, budget: Budget, comm: MPI.Comm) -> None:
        self._meshes, self._channel, self._budget, self._comm = meshes, meshes.channel, budget, comm
        self.obstacle: str | None = None
        """Why there is no finer mesh, once that is known."""
        self.was_continued = False

    def first(self) -> FlowLevel:
        """Solve on the first mesh. Lower levels foretell its size, so a huge one is never made."""
        last = self._channel.case.numerics.fixed_level
        for level in [None] if last is None else sorted({0, last // 2, last}):
            mesh = self._meshes.coarsest() if level is None else self._meshes.fixed(level)
            salt = salt_meshes.towards_membrane(mesh, self._channel).mesh if level is None else mesh
            growth = self._budget.streams * self._meshes.growth ** ((last or 0) - (level or 0))
            self._budget.refuse_first(growth * sum(self._budget.size(mesh, salt)), mesh.dimension)
        return self.solved_on(mesh, None)

    def accurate(self) -> FlowLevel:
        """Refine until the pressure drop meets the tolerance."""
        tolerance = self._channel.case.numerics.tolerance
        return refine_until(
            lambda last: last.has_accurate_drop(tolerance),
            self.first(),
            self.finer_mesh,
            self.solved_on,
        )[0]

    def finer_flow(self, last: FlowLevel) -> ChannelFlow | None:
        mesh = self.finer_mesh(last)
        with suppress(BackflowError):  # too slight to show on the meshes that gave the results
            return None if isinstance(mesh, str) else self.solved_on(mesh, last).flow
        return None

    def finer_mesh(self, last: FlowLevel) -> MeshData | str:
        if self.obstacle:
            return self.obstacle
        refinements, budget = len(last.drop_error.changes), self._budget
        mesh = self._meshes.finer(last.flow, refinements + 1)
        size = budget.size(mesh, salt_meshes.towards_membrane(mesh, self._channel).mesh)
        of_flow, of_salt = (grown(last.flow.newton, count) for count in size)
        megabytes = of_flow + _SALT_OVER_FLOW * of_salt
        part = _FLOWS_PART[mesh.dimension] if refinements else 1
        self.obstacle = budget.forbids(budget.streams * sum(size), mesh.dimension, megabytes, part)
        return self.obstacle or mesh

    def solved_on(self, mesh: MeshData, coarser: FlowLevel | None) -> FlowLevel:
        if coarser:
            coarser.flow.newton.linear.close()
        free_unused_matrices(self._comm)
        flow = ChannelFlow(self._channel, mesh, self._comm)
        if coarser:
            start = transferred(coarser.velocity, flow.domain, flow.discretisation.scheme.u.degree)
            flow.state.u.interpolate(start)
            flow.system.start_from_state()
        self.was_continued |= flow.solve()
        if (geometry := self._channel.case.geometry).spacers or geometry.mesh:
            check_outlet(flow)
        self._budget.meshes += 1
        by_outline = self._meshes.outline_error(flow)
        level = FlowLevel(flow, flow.pressure_drop, flow.state.u.copy(), outline_error=by_outline)
        pascals = level.drop * self._channel.stress
        log.info("flow: %d unknowns, pressure drop %.5g Pa", flow.system.size, pascals)
        if not coarser:
            return level
        return level._replace(
            drop_error=coarser.drop_error.after(mesh_errors.pressure_change(flow, coarser.drop)),
            shear_error=coarser.shear_error.after(mesh_errors.shear_change(flow, start)),
        )
