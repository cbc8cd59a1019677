"""Refine a channel's flow, then its salt alone, until the estimate meets the tolerance."""

import logging
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from dolfinx import fem
from mpi4py import MPI

from osmostudy.channel.measuring.quantities import mean_flux, overshoots
from osmostudy.channel.meshes import salt_meshes
from osmostudy.channel.meshes.sequence import Meshes
from osmostudy.channel.solving import mesh_errors
from osmostudy.channel.solving.coupling import solve_coupled
from osmostudy.channel.solving.flow import Flow
from osmostudy.channel.solving.salt import Salt
from osmostudy.discretisation.nesting import Nesting
from osmostudy.discretisation.transfer import transferred
from osmostudy.errors import InputError
from osmostudy.inputs.size import factorised_megabytes, scalar_unknowns, unknowns
from osmostudy.meshing.data import Boundary, MeshData, entity_counts
from osmostudy.records.schemas import BY_CONTINUATION, CONVERGED, FROM_REST
from osmostudy.solvers.accuracy import UNFINISHED, Estimate, obstacle
from osmostudy.solvers.direct import free_unused_matrices
from osmostudy.solvers.newton import Newton

log = logging.getLogger(__name__)

MAX_OVERSHOOT = 0.005
_MOST_MESHES = 24
# Of the budget, in 2D and 3D, so that the salt can still be refined.
_FLOWS_PART = {2: 0.7, 3: 0.6}
_HIGHEST_DEGREE = 5
_SALT_OVER_FLOW = 0.4  # a scalar's factors are far smaller than the flow's


class Outcome(NamedTuple):
    salt: Salt
    status: str
    estimate: float | None
    meshes: int
    start: str
    finer_flow: Callable[[], Flow | None] = lambda: None
    """Solves the flow alone on the next mesh, if there is room for one."""


class _Size(NamedTuple):
    flow: int
    salt: int
    dimension: int


def solve_to_tolerance(meshes: Meshes, comm: MPI.Comm) -> Outcome:
    return _Refinement(meshes, comm).run()


def _grown(solved: Newton, unknowns: int) -> float:
    """The megabytes for a like system of that size. A flat duct needs far fewer than a cube."""
    system, measured = solved.system, solved.linear.megabytes
    before, after = (factorised_megabytes(n, system.dimension) for n in (system.size, unknowns))
    return after * measured / before if measured else after


class _Refinement:
    def __init__(self, meshes: Meshes, comm: MPI.Comm) -> None:
        self._meshes, self._comm, self._channel = meshes, comm, meshes.channel
        self._numerics = self._channel.case.numerics
        self._tolerance, self._count = self._numerics.tolerance, 0
        self._drop, self._shear = Estimate(), Estimate()
        self._obstacle: str | None = None
        self._flow_is_final = self._was_continued = False

    def run(self) -> Outcome:
        self._flow = self._solved_flow(self._first_mesh(), None)
        if self._numerics.fixed_level is not None:
            mesh = self._flow.domain.data
            salt = Salt(self._flow, mesh, np.arange(len(mesh.cells)))
            salt.start_from_guess()
            self._was_continued |= solve_coupled(salt, 1e-8)
            return Outcome(salt, CONVERGED, None, 1, self._start_of_all())

        while self._drop.exceeds(self._tolerance) and self._refine_flow():
            pass
        while True:
            salt, estimate, blames_flow = self._refine_salt()
            if not (blames_flow and self._refine_flow()):
                break
            salt.newton.linear.close()
        self._was_continued |= solve_coupled(salt, self._balanced(), is_near=True)
        is_met = estimate is not None and estimate <= self._tolerance
        is_met &= overshoots(salt).max() <= MAX_OVERSHOOT or not self._obstacle
        status = CONVERGED if is_met else f"{UNFINISHED}: {self._obstacle}"
        return Outcome(salt, status, estimate, self._count, self._start_of_all(), self._finer_flow)

    def _start_of_all(self) -> str:
        return BY_CONTINUATION if self._was_continued else FROM_REST

    def _finer_flow(self) -> Flow | None:
        return self._flow if self._refine_flow() else None

    def _balanced(self) -> float:
        """The change of θ that leaves the balances within 1e-9 of the inflow."""
        per_theta = max(self._channel.law[:2]) * self._channel.membrane_ratio
        return float(np.clip(1e-9 / (per_theta + 1e-30), 1e-9, 1e-6))

    def _refine_flow(self) -> bool:
        """With the first guess's suction, so that only the mesh changes. False if it cannot."""
        if self._flow_is_final:
            return False
        mesh = self._meshes.finer(self._flow, len(self._drop.changes) + 1)
        part = _FLOWS_PART[mesh.dimension] if self._drop.changes else 1
        size = self._size(mesh, self._first_salt_mesh(mesh).mesh)
        of_flow, of_salt = (_grown(self._flow.newton, count) for count in size[:2])
        if not self._fits(size, of_flow + _SALT_OVER_FLOW * of_salt, part):
            self._flow_is_final = True
            return False
        earlier, drop = self._flow, self._guessed_drop
        earlier.newton.linear.close()
        self._flow = flow = self._solved_flow(mesh, self._guessed_velocity)
        self._drop.add(mesh_errors.pressure_change(flow, drop))
        self._shear.add(mesh_errors.shear_change(flow, self._start))
        return True

    def _solved_flow(self, mesh: MeshData, start: fem.Function | None) -> Flow:
        free_unused_matrices(self._comm)
        flow = Flow(self._channel, mesh, self._comm)
        if start is not None:
            self._start = transferred(start, flow.domain, flow.setting.velocity_degree)
            flow.state.u.interpolate(self._start)
            flow.system.start_from_state()
        self._was_continued |= flow.solve()
        self._guessed_drop, self._guessed_velocity = flow.pressure_drop, flow.state.u.copy()
        self._count += 1
        drop = flow.pressure_drop * self._channel.stress
        log.info("flow: %d unknowns, pressure drop %.5g Pa", flow.system.size, drop)
        return flow

    def _first_salt_mesh(self, mesh: MeshData) -> salt_meshes.Refined:
        return salt_meshes.towards_membrane(mesh, self._channel)

    def _refine_salt(self) -> tuple[Salt, float | None, bool]:
        """The last solution, its estimate, and whether a finer flow is what that needs."""
        flow, own, tolerance = self._flow, Estimate(), self._tolerance
        salt = Salt(flow, *self._first_salt_mesh(flow.domain.data))
        salt.start_from_guess()
        if self._channel.is_pure_water:
            own.add(0)
        before, is_accurate = None, False
        while True:
            self._was_continued |= solve_coupled(salt, min(0.01, tolerance))
            if before is not None and not is_accurate:
                own.add(mesh_errors.membrane_change(salt, before))
            from_flow = mesh_errors.flows_share(salt, self._shear.error or 0)
            estimate = None
            if own.error is not None and self._drop.error is not None:
                estimate = max(self._drop.error, own.error + from_flow)
            self._show(salt, estimate)
            if own.changes and from_flow > 0.7 * tolerance and not self._flow_is_final:
                return salt, estimate, True
            is_accurate = not own.exceeds(max(tolerance - from_flow, 0.3 * tolerance))
            beyond = overshoots(salt)
            if is_accurate and beyond.max() <= MAX_OVERSHOOT:
                return salt, estimate, False
            mesh, degree = salt.domain.data, salt.setting.salt_degree
            if not is_accurate and self._raises_degree(salt):
                finer, degree = salt_meshes.Refined(mesh, np.arange(len(mesh.cells))), degree + 1
            else:
                finer = salt_meshes.adapted(
                    salt, beyond > MAX_OVERSHOOT / 2, only_those=is_accurate
                )
            size = self._size(None, finer.mesh, degree)
            if not self._fits(size, _grown(salt.newton, size.salt)):
                return salt, estimate, False
            salt, before = self._carried_over(salt, finer, degree)

    def _raises_degree(self, salt: Salt) -> bool:
        """A user's tetrahedra lie askew to the flow, and the layers cut from them smear the salt.

        A higher degree cures that for fewer unknowns than halved edges do.
        """
        is_own = self._channel.case.geometry.mesh is not None and salt.domain.dimension == 3
        is_free = self._numerics.salt_degree is None
        return is_own and is_free and salt.setting.salt_degree < _HIGHEST_DEGREE

    def _carried_over(
        self, coarse: Salt, finer: salt_meshes.Refined, degree: int
    ) -> tuple[Salt, fem.Function]:
        coarse.newton.linear.close()
        free_unused_matrices(self._comm)
        salt = Salt(coarse.flow, finer.mesh, coarse.parents[finer.parents], degree)
        Nesting(coarse.domain, salt.domain, finer.parents, degree).prolong(coarse.theta, salt.theta)
        salt.start_from_theta()
        self._count += 1
        return salt, salt.theta.copy()

    def _size(self, flow: MeshData | None, salt: MeshData, degree: int = 0) -> _Size:
        scheme = self._numerics.scheme_for(salt.dimension)
        if salt.dimension not in scheme.u.dimensions:
            raise InputError(f"numerics.scheme: {scheme.name} exists in 2D only; choose another")
        of_salt = scalar_unknowns(
            f"P{degree}" if degree else scheme.salt, entity_counts(salt.cells)
        )
        if flow is None:
            return _Size(self._flow.system.size, of_salt, salt.dimension)
        entities = entity_counts(flow.cells)
        whole = unknowns(scheme, entities, len(flow.facets_on(Boundary.MEMBRANE)))
        return _Size(whole - scalar_unknowns(scheme.salt, entities), of_salt, salt.dimension)

    def _fits(self, size: _Size, megabytes: float, part: float = 1) -> bool:
        needed, budget = size.flow + size.salt, self._numerics.budget(size.dimension)
        found = obstacle(needed, budget, megabytes, self._comm)
        if not found and needed > part * budget:
            found = (
                f"a finer flow would leave the salt too little of numerics.max_unknowns, {budget}"
            )
        if self._count >= _MOST_MESHES:
            found = f"{_MOST_MESHES} meshes at most"
        self._obstacle = found or self._obstacle
        return found is None

    def _first_mesh(self) -> MeshData:
        """Each level foretells the last, so that a mesh far beyond the budget is never made."""
        last = self._numerics.fixed_level
        for level in [None] if last is None else sorted({0, last // 2, last}):
            mesh = self._meshes.coarsest() if level is None else self._meshes.fixed(level)
            size = self._size(mesh, self._first_salt_mesh(mesh).mesh if level is None else mesh)
            needed = (size.flow + size.salt) * self._meshes.growth ** ((last or 0) - (level or 0))
            if needed > (budget := self._numerics.budget(mesh.dimension)):
                raise InputError(
                    f"numerics.max_unknowns: the first mesh has at least {needed:.0f} unknowns, "
                    f"above the budget of {budget}; raise the budget, or use a coarser mesh"
                )
        return mesh

    def _show(self, salt: Salt, estimate: float | None) -> None:
        log.info(
            "salt: %d unknowns, mean flux %.5g m/s%s",
            salt.system.size,
            mean_flux(salt) * self._channel.speed,
            "" if estimate is None else f", estimated error {100 * estimate:.2g} %",
        )
