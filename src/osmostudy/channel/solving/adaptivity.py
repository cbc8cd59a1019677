"""Refine each stream's flow, then the salt alone, until the estimate meets the tolerance."""

import logging
from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
from mpi4py import MPI
from numpy.typing import NDArray

from osmostudy.channel.measuring.quantities import mean_flux, overshoots
from osmostudy.channel.meshes import salt_meshes
from osmostudy.channel.meshes.sequence import Meshes
from osmostudy.channel.solving import mesh_errors
from osmostudy.channel.solving.budget import Budget, grown
from osmostudy.channel.solving.coupling import solve_coupled
from osmostudy.channel.solving.flow import ChannelFlow
from osmostudy.channel.solving.flow_levels import FlowLevel, FlowLevels
from osmostudy.channel.solving.salt import Salt
from osmostudy.discretisation.transfer import Nesting
from osmostudy.inputs.size import scalar_unknowns
from osmostudy.meshing.data import MeshData, entity_counts
from osmostudy.records.schemas import BY_CONTINUATION, CONVERGED, FROM_REST
from osmostudy.solvers.direct import free_unused_matrices
from osmostudy.solvers.refinement import UNFINISHED, Estimate, refine_until

log = logging.getLogger(__name__)

MAX_OVERSHOOT = 0.005
_HIGHEST_DEGREE = 5

type _Space = tuple[salt_meshes.Refined, int]
"""A salt's mesh, and its degree."""


class ChannelSolution(NamedTuple):
    salts: list[Salt]
    """Each stream's salt, which holds its flow."""
    status: str
    estimate: float | None
    meshes: int
    start: str
    finer_flows: list[Callable[[], ChannelFlow | None]]
    """Each stream's solve of the flow alone on the next mesh, if there is room for one."""


class _SaltLevel(NamedTuple):
    """Each stream's salt on one mesh, solved together with a flow."""

    salts: list[Salt]
    carriers: list[FlowLevel]
    salt_error: Estimate
    estimate: float | None
    """The error of the whole solution."""
    is_accurate: bool
    too_coarse: int | None
    """The stream whose flow needs a finer mesh, if any does."""
    overshoots: list[NDArray]

    @property
    def is_done(self) -> bool:
        is_bounded = max(map(np.max, self.overshoots)) <= MAX_OVERSHOOT
        return self.too_coarse is not None or (self.is_accurate and is_bounded)


def solve_to_tolerance(streams: Sequence[Meshes], comm: MPI.Comm) -> ChannelSolution:
    refinement = _Refinement(streams, comm)
    is_fixed = streams[0].channel.case.numerics.fixed_level is not None
    return refinement.on_fixed_meshes() if is_fixed else refinement.to_tolerance()


class _Refinement:
    def __init__(self, streams: Sequence[Meshes], comm: MPI.Comm) -> None:
        self._channels, self._comm = [meshes.channel for meshes in streams], comm
        self._numerics = self._channels[0].case.numerics
        self._tolerance = self._numerics.tolerance
        self._budget = Budget(self._numerics, len(streams), comm)
        self._flows = [FlowLevels(meshes, self._budget, comm) for meshes in streams]
        self._was_continued = False

    def on_fixed_meshes(self) -> ChannelSolution:
        flows = [levels.first().flow for levels in self._flows]
        salts = [Salt(f, f.domain.data, np.arange(len(f.domain.data.cells))) for f in flows]
        self._solve_from_guess(salts, 1e-8)
        no_finer = [lambda: None for _ in salts]
        return ChannelSolution(salts, CONVERGED, None, len(salts), self._start(), list(no_finer))

    def to_tolerance(self) -> ChannelSolution:
        found, _ = refine_until(
            lambda last: last.too_coarse is None,
            self._refined_salts([levels.accurate() for levels in self._flows]),
            self._finer_flow_mesh,
            self._all_on,
        )
        salts, estimate, budget = found.salts, found.estimate, self._budget
        self._was_continued |= solve_coupled(salts, self._balanced(), is_near=True)
        is_met = estimate is not None and estimate <= self._tolerance
        is_met &= max(overshoots(s).max() for s in salts) <= MAX_OVERSHOOT or not budget.obstacle
        status = CONVERGED if is_met else self._why_not_met(found.carriers)
        pairs = zip(self._flows, found.carriers, strict=True)
        finer: list[Callable] = [partial(levels.finer_flow, last) for levels, last in pairs]
        return ChannelSolution(salts, status, estimate, budget.meshes, self._start(), finer)

    def _why_not_met(self, carriers: list[FlowLevel]) -> str:
        by_facets = max(carrier.outline_error.lasting for carrier in carriers)
        if by_facets < self._tolerance and (self._budget.obstacle or not by_facets):
            return f"{UNFINISHED}: {self._budget.obstacle}"
        return (
            "the outline is too coarse for the tolerance: flat facets on a curved wall add an "
            f"error of about {100 * by_facets:.2g} %; make a second-order mesh, with "
            "Mesh.ElementOrder = 2"
        )

    def _start(self) -> str:
        was_continued = self._was_continued or any(one.was_continued for one in self._flows)
        return BY_CONTINUATION if was_continued else FROM_REST

    def _balanced(self) -> float:
        """Return the change of θ that leaves the balances within 1e-9 of the inflow."""
        per_theta = max(one.flux_scale * one.membrane_ratio for one in self._channels)
        return float(np.clip(1e-9 / (per_theta + 1e-30), 1e-9, 1e-6))

    def _finer_flow_mesh(self, last: _SaltLevel) -> MeshData | str:
        assert last.too_coarse is not None
        return self._flows[last.too_coarse].finer_mesh(last.carriers[last.too_coarse])

    def _all_on(self, mesh: MeshData, coarser: _SaltLevel) -> _SaltLevel:
        """Solve one stream's flow on a finer mesh, and then all the salt anew."""
        for salt in coarser.salts:
            salt.newton.linear.close()
        at, carriers = coarser.too_coarse or 0, list(coarser.carriers)
        carriers[at] = self._flows[at].solved_on(mesh, carriers[at])
        return self._refined_salts(carriers)

    def _refined_salts(self, carriers: list[FlowLevel]) -> _SaltLevel:
        salts = [
            Salt(flow, *salt_meshes.towards_membrane(flow.domain.data, flow.channel))
            for flow, *_ in carriers
        ]
        self._solve_from_guess(salts, min(0.01, self._tolerance))
        error = Estimate((0,) if self._channels[0].is_pure_water else ())
        first = self._judged(salts, carriers, error)
        return refine_until(lambda last: last.is_done, first, self._finer_spaces, self._salts_on)[0]

    def _solve_from_guess(self, salts: list[Salt], tolerance: float) -> None:
        for salt in salts:
            salt.start_from_guess()
        self._was_continued |= solve_coupled(salts, tolerance)

    def _finer_spaces(self, last: _SaltLevel) -> list[_Space] | str:
        """Return each salt's next mesh and degree, or say why there are none."""
        spaces, needed, megabytes = [], 0, 0.0
        for salt, overshoot in zip(last.salts, last.overshoots, strict=True):
            mesh, degree = salt.domain.data, salt.degree
            if not last.is_accurate and self._raises_degree(salt):
                finer, degree = salt_meshes.Refined(mesh, np.arange(len(mesh.cells))), degree + 1
            else:
                beyond = overshoot > MAX_OVERSHOOT / 2
                finer = salt_meshes.adapted(salt, beyond, only_those=last.is_accurate)
            count = scalar_unknowns(f"P{degree}", entity_counts(finer.mesh.cells))
            needed += salt.flow.system.size + count
            megabytes += grown(salt.newton, count)
            spaces.append((finer, degree))
        return self._budget.forbids(needed, mesh.dimension, megabytes) or spaces

    def _salts_on(self, spaces: list[_Space], last: _SaltLevel) -> _SaltLevel:
        salts, error = list(map(self._carried_over, last.salts, spaces)), last.salt_error
        before = [salt.theta.copy() for salt in salts]
        self._budget.meshes += len(salts)
        self._was_continued |= solve_coupled(salts, min(0.01, self._tolerance))
        if not last.is_accurate:  # else only the overshoots were refined, which shows no error
            error = error.after(sum(map(mesh_errors.membrane_change, salts, before)))
        return self._judged(salts, last.carriers, error)

    def _carried_over(self, coarse: Salt, space: _Space) -> Salt:
        (mesh, parents), degree = space
        coarse.newton.linear.close()
        free_unused_matrices(self._comm)
        salt = Salt(coarse.flow, mesh, coarse.parents[parents], degree)
        Nesting(coarse.domain, salt.domain, parents, degree).prolong(coarse.theta, salt.theta)
        salt.start_from_theta()
        return salt

    def _judged(self, salts: list[Salt], carriers: list[FlowLevel], error: Estimate) -> _SaltLevel:
        shear_errors = ((c.shear_error.error or 0) + c.outline_error.shrinking for c in carriers)
        shares = list(map(mesh_errors.flows_share, salts, shear_errors))
        drop_errors = [carrier.drop_error.error for carrier in carriers]
        tolerance, from_flow, estimate, shown = self._tolerance, sum(shares), None, ""
        if error.error is not None and None not in drop_errors:
            of_drops = ((c.drop_error.error or 0) + sum(c.outline_error) for c in carriers)
            estimate = max(*of_drops, error.error + from_flow)
            shown = f", estimated error {100 * estimate:.2g} %"
        flux = mean_flux(salts[0]) * self._channels[0].speed
        size = sum(salt.system.size for salt in salts)
        log.info("salt: %d unknowns, mean flux %.5g m/s%s", size, flux, shown)
        is_accurate = not error.exceeds(max(tolerance - from_flow, 0.3 * tolerance))
        worst = int(np.argmax(shares))
        needs_flow = (
            error.changes and from_flow > 0.7 * tolerance and not self._flows[worst].obstacle
        )
        too_coarse, beyond = worst if needs_flow else None, list(map(overshoots, salts))
        return _SaltLevel(salts, carriers, error, estimate, is_accurate, too_coarse, beyond)

    def _raises_degree(self, salt: Salt) -> bool:
        """Tell whether to raise the degree, as layers cut from a user's tetrahedra smear the salt.

        A higher degree cures that for fewer unknowns than halved edges do.
        """
        is_users = salt.flow.channel.case.geometry.mesh is not None and salt.domain.dimension == 3
        is_free = self._numerics.salt_degree is None
        return is_users and is_free and salt.degree < _HIGHEST_DEGREE
