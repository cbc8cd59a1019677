"""Refine a channel's flow, then its salt alone, until the estimate meets the tolerance."""

import logging
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
from dolfinx import fem
from mpi4py import MPI
from numpy.typing import NDArray

from osmostudy.channel.measuring.quantities import mean_flux, overshoots
from osmostudy.channel.meshes import salt_meshes
from osmostudy.channel.meshes.sequence import Meshes
from osmostudy.channel.solving import mesh_errors
from osmostudy.channel.solving.coupling import solve_coupled
from osmostudy.channel.solving.flow import Flow
from osmostudy.channel.solving.salt import Salt
from osmostudy.discretisation.transfer import Nesting, transferred
from osmostudy.errors import InputError
from osmostudy.inputs.size import factorised_megabytes, scalar_unknowns, unknowns
from osmostudy.meshing.data import Boundary, MeshData, entity_counts
from osmostudy.records.schemas import BY_CONTINUATION, CONVERGED, FROM_REST
from osmostudy.solvers.direct import free_unused_matrices
from osmostudy.solvers.newton import Newton
from osmostudy.solvers.refinement import UNFINISHED, Estimate, obstacle, refine_until

log = logging.getLogger(__name__)

MAX_OVERSHOOT = 0.005
_MOST_MESHES = 24
# Of the budget, in 2D and 3D, so that the salt can still be refined.
_FLOWS_PART = {2: 0.7, 3: 0.6}
_HIGHEST_DEGREE = 5
_SALT_OVER_FLOW = 0.4  # a scalar's factors are far smaller than the flow's


class ChannelSolution(NamedTuple):
    salt: Salt
    status: str
    estimate: float | None
    meshes: int
    start: str
    finer_flow: Callable[[], Flow | None] = lambda: None
    """A solve of the flow alone on the next mesh, if there is room for one."""


class _Size(NamedTuple):
    flow: int
    salt: int
    dimension: int


class _FlowLevel(NamedTuple):
    """The flow on one mesh, with the first guess's suction, so that only the mesh changes."""

    flow: Flow
    drop: float
    velocity: fem.Function
    """A copy, as the salt will change the flow's own."""
    drop_error: Estimate = Estimate()
    shear_error: Estimate = Estimate()


class _SaltLevel(NamedTuple):
    """The salt on one mesh, solved together with a flow."""

    salt: Salt
    carrier: _FlowLevel
    salt_error: Estimate
    estimate: float | None
    """The error of the whole solution."""
    is_accurate: bool
    needs_finer_flow: bool
    overshoots: NDArray

    @property
    def is_done(self) -> bool:
        is_bounded = self.overshoots.max() <= MAX_OVERSHOOT
        return self.needs_finer_flow or (self.is_accurate and is_bounded)


def solve_to_tolerance(meshes: Meshes, comm: MPI.Comm) -> ChannelSolution:
    return _Refinement(meshes, comm).run()


def _grown(solved: Newton, unknowns: int) -> float:
    """Scale a solve's measured megabytes to another size, as a flat duct needs far fewer."""
    system, measured = solved.system, solved.linear.megabytes
    before, after = (factorised_megabytes(n, system.dimension) for n in (system.size, unknowns))
    return after * measured / before if measured else after


class _Refinement:
    def __init__(self, meshes: Meshes, comm: MPI.Comm) -> None:
        self._meshes, self._comm, self._channel = meshes, comm, meshes.channel
        self._numerics = self._channel.case.numerics
        self._tolerance, self._count = self._numerics.tolerance, 0
        self._obstacle: str | None = None
        self._flow_is_final = self._was_continued = False

    def run(self) -> ChannelSolution:
        if self._numerics.fixed_level is not None:
            flow = self._flow_on(self._first_mesh(), None).flow
            salt = Salt(flow, flow.domain.data, np.arange(len(flow.domain.data.cells)))
            salt.start_from_guess()
            self._was_continued |= solve_coupled(salt, 1e-8)
            return ChannelSolution(salt, CONVERGED, None, 1, self._start())

        found, _ = refine_until(
            lambda last: not last.needs_finer_flow,
            self._refined_salt(self._refined_flow()),
            lambda last: self._finer_flow_mesh(last.carrier),
            self._both_on,
        )
        salt, estimate = found.salt, found.estimate
        self._was_continued |= solve_coupled(salt, self._balanced(), is_near=True)
        is_met = estimate is not None and estimate <= self._tolerance
        is_met &= overshoots(salt).max() <= MAX_OVERSHOOT or not self._obstacle
        status = CONVERGED if is_met else f"{UNFINISHED}: {self._obstacle}"
        finer_flow = partial(self._finer_flow, found.carrier)
        return ChannelSolution(salt, status, estimate, self._count, self._start(), finer_flow)

    def _refined_flow(self) -> _FlowLevel:
        return refine_until(
            lambda last: not last.drop_error.exceeds(self._tolerance),
            self._flow_on(self._first_mesh(), None),
            self._finer_flow_mesh,
            self._flow_on,
        )[0]

    def _refined_salt(self, carrier: _FlowLevel) -> _SaltLevel:
        return refine_until(
            lambda last: last.is_done,
            self._first_salt(carrier),
            self._finer_salt_mesh,
            self._salt_on,
        )[0]

    def _both_on(self, mesh: MeshData, coarser: _SaltLevel) -> _SaltLevel:
        coarser.salt.newton.linear.close()
        return self._refined_salt(self._flow_on(mesh, coarser.carrier))

    def _start(self) -> str:
        return BY_CONTINUATION if self._was_continued else FROM_REST

    def _finer_flow(self, last: _FlowLevel) -> Flow | None:
        mesh = self._finer_flow_mesh(last)
        return None if isinstance(mesh, str) else self._flow_on(mesh, last).flow

    def _balanced(self) -> float:
        """Return the change of θ that leaves the balances within 1e-9 of the inflow."""
        per_theta = max(self._channel.law[:2]) * self._channel.membrane_ratio
        return float(np.clip(1e-9 / (per_theta + 1e-30), 1e-9, 1e-6))

    def _finer_flow_mesh(self, last: _FlowLevel) -> MeshData | str:
        if self._flow_is_final:
            return str(self._obstacle)
        refinements = len(last.drop_error.changes)
        mesh = self._meshes.finer(last.flow, refinements + 1)
        size = self._first_size(mesh, salt_meshes.towards_membrane(mesh, self._channel).mesh)
        of_flow, of_salt = (_grown(last.flow.newton, count) for count in size[:2])
        part = _FLOWS_PART[mesh.dimension] if refinements else 1
        found = self._obstacle_to(size, of_flow + _SALT_OVER_FLOW * of_salt, part)
        self._flow_is_final = found is not None
        return found or mesh

    def _flow_on(self, mesh: MeshData, coarser: _FlowLevel | None) -> _FlowLevel:
        if coarser:
            coarser.flow.newton.linear.close()
        free_unused_matrices(self._comm)
        flow = Flow(self._channel, mesh, self._comm)
        if coarser:
            start = transferred(coarser.velocity, flow.domain, flow.setting.velocity_degree)
            flow.state.u.interpolate(start)
            flow.system.start_from_state()
        self._was_continued |= flow.solve()
        self._count += 1
        level = _FlowLevel(flow, flow.pressure_drop, flow.state.u.copy())
        pascals = level.drop * self._channel.stress
        log.info("flow: %d unknowns, pressure drop %.5g Pa", flow.system.size, pascals)
        if not coarser:
            return level
        return level._replace(
            drop_error=coarser.drop_error.after(mesh_errors.pressure_change(flow, coarser.drop)),
            shear_error=coarser.shear_error.after(mesh_errors.shear_change(flow, start)),
        )

    def _first_salt(self, carrier: _FlowLevel) -> _SaltLevel:
        flow = carrier.flow
        salt = Salt(flow, *salt_meshes.towards_membrane(flow.domain.data, self._channel))
        salt.start_from_guess()
        self._was_continued |= solve_coupled(salt, min(0.01, self._tolerance))
        return self._judged(salt, carrier, Estimate((0,) if self._channel.is_pure_water else ()))

    def _finer_salt_mesh(self, last: _SaltLevel) -> tuple[salt_meshes.Refined, int] | str:
        """Return the salt's next mesh and degree, or say why there is none."""
        salt, mesh, degree = last.salt, last.salt.domain.data, last.salt.setting.salt_degree
        if not last.is_accurate and self._raises_degree(salt):
            finer, degree = salt_meshes.Refined(mesh, np.arange(len(mesh.cells))), degree + 1
        else:
            beyond = last.overshoots > MAX_OVERSHOOT / 2
            finer = salt_meshes.adapted(salt, beyond, only_those=last.is_accurate)
        count = scalar_unknowns(f"P{degree}", entity_counts(finer.mesh.cells))
        size = _Size(salt.flow.system.size, count, mesh.dimension)
        return self._obstacle_to(size, _grown(salt.newton, count)) or (finer, degree)

    def _salt_on(self, space: tuple[salt_meshes.Refined, int], last: _SaltLevel) -> _SaltLevel:
        (finer, degree), coarse, error = space, last.salt, last.salt_error
        coarse.newton.linear.close()
        free_unused_matrices(self._comm)
        salt = Salt(coarse.flow, finer.mesh, coarse.parents[finer.parents], degree)
        Nesting(coarse.domain, salt.domain, finer.parents, degree).prolong(coarse.theta, salt.theta)
        salt.start_from_theta()
        before = salt.theta.copy()
        self._count += 1
        self._was_continued |= solve_coupled(salt, min(0.01, self._tolerance))
        if not last.is_accurate:  # else only the overshoots were refined, which shows no error
            error = error.after(mesh_errors.membrane_change(salt, before))
        return self._judged(salt, last.carrier, error)

    def _judged(self, salt: Salt, carrier: _FlowLevel, error: Estimate) -> _SaltLevel:
        from_flow = mesh_errors.flows_share(salt, carrier.shear_error.error or 0)
        tolerance, estimate, shown = self._tolerance, None, ""
        if error.error is not None and carrier.drop_error.error is not None:
            estimate = max(carrier.drop_error.error, error.error + from_flow)
            shown = f", estimated error {100 * estimate:.2g} %"
        flux = mean_flux(salt) * self._channel.speed
        log.info("salt: %d unknowns, mean flux %.5g m/s%s", salt.system.size, flux, shown)
        is_accurate = not error.exceeds(max(tolerance - from_flow, 0.3 * tolerance))
        needs_flow = bool(error.changes) and from_flow > 0.7 * tolerance and not self._flow_is_final
        return _SaltLevel(salt, carrier, error, estimate, is_accurate, needs_flow, overshoots(salt))

    def _raises_degree(self, salt: Salt) -> bool:
        """Tell whether to raise the degree, as layers cut from a user's tetrahedra smear the salt.

        A higher degree cures that for fewer unknowns than halved edges do.
        """
        is_users = self._channel.case.geometry.mesh is not None and salt.domain.dimension == 3
        is_free = self._numerics.salt_degree is None
        return is_users and is_free and salt.setting.salt_degree < _HIGHEST_DEGREE

    def _first_size(self, flow: MeshData, salt: MeshData) -> _Size:
        scheme = self._numerics.scheme_for(salt.dimension)
        if salt.dimension not in scheme.u.dimensions:
            raise InputError(f"numerics.scheme: {scheme.name} exists in 2D only; choose another")
        entities, of_salt = entity_counts(flow.cells), entity_counts(salt.cells)
        whole = unknowns(scheme, entities, len(flow.facets_on(Boundary.MEMBRANE)))
        of_flow = whole - scalar_unknowns(scheme.salt, entities)
        return _Size(of_flow, scalar_unknowns(scheme.salt, of_salt), salt.dimension)

    def _obstacle_to(self, size: _Size, megabytes: float, part: float = 1) -> str | None:
        needed, budget = size.flow + size.salt, self._numerics.budget(size.dimension)
        found = obstacle(needed, budget, megabytes, self._comm)
        if not found and needed > part * budget:
            key = f"numerics.max_unknowns, {budget}"
            found = f"a finer flow would leave the salt too little of {key}"
        if self._count >= _MOST_MESHES:
            found = f"{_MOST_MESHES} meshes at most"
        self._obstacle = found or self._obstacle
        return found

    def _first_mesh(self) -> MeshData:
        """Return the first mesh. Lower levels foretell its size, so a huge one is never made."""
        last = self._numerics.fixed_level
        for level in [None] if last is None else sorted({0, last // 2, last}):
            mesh = self._meshes.coarsest() if level is None else self._meshes.fixed(level)
            salt = salt_meshes.towards_membrane(mesh, self._channel).mesh if level is None else mesh
            size = self._first_size(mesh, salt)
            needed = (size.flow + size.salt) * self._meshes.growth ** ((last or 0) - (level or 0))
            if needed > (budget := self._numerics.budget(mesh.dimension)):
                raise InputError(
                    f"numerics.max_unknowns: the first mesh has at least {needed:.0f} unknowns, "
                    f"above the budget of {budget}; raise the budget, or use a coarser mesh"
                )
        return mesh
