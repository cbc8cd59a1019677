"""The means over time at one velocity above the onset, on one mesh, with their errors."""

import math

import numpy as np
from petsc4py import PETSc

from osmostudy.solvers.marching import Marcher
from osmostudy.spacer import estimate
from osmostudy.spacer.carriers import Carriers, March
from osmostudy.spacer.cell import Cell
from osmostudy.spacer.disturbance import disturb
from osmostudy.spacer.flow import CellFlow
from osmostudy.spacer.level import Solves
from osmostudy.spacer.mean_salt import MeanSalt
from osmostudy.spacer.oscillation import Oscillation, Patience, settle
from osmostudy.spacer.point import Point
from osmostudy.spacer.resources import FLOW_DEGREES, MEAN_STAGES
from osmostudy.spacer.solution import Motion

_FIRST_STEPS_IN_A_WAVE, _HIGHER_STEP = 60, 0.55  # the second is a share of the lower degree's
_WAVES = {2: (60, 200), 3: (14, 30)}  # at least for an irregular flow, and at most
# Times the tolerance. In a net, what oscillation does to k is a tenth of what it does in a row,
# and the mesh's error is far above what a longer march would remove.
_UNSETTLED, _AVERAGING = {2: 1 / 6, 3: 5}, {2: 1 / 4, 3: 1}
_ROUGHNESS, _ROUGHEST = 3, 0.1
_INSTANTS_IN_A_WAVE, _MOST_INSTANTS = 16, 401


def solve_means(cell: Cell, point: Point, steady: Solves) -> None:
    """Give the point its solution and estimate."""
    lower, higher = map(cell.flow, FLOW_DEGREES)
    marches = _marches(cell, point, steady, lower, higher)
    tell, found = cell.begin(MEAN_STAGES[2], point.velocity), marches[1]
    peclet = cell.case.inertia(point.velocity) * cell.case.schmidt
    steady_flow = steady.flows[1] if len(steady.flows) == 2 else None
    carriers = Carriers(cell, March(lower, marches[0]), March(higher, found), steady_flow)
    salt = MeanSalt(March(higher, found), carriers, peclet, steady_flow, tell)
    errors = _errors(cell, higher, marches, carriers.misfits, salt)
    motion = Motion(
        regime=found.regime,
        frequency=found.frequency,
        fluctuation=_fluctuation(cell, higher, found),
        step=found.step,
        averaged=found.averaged,
        times=found.times,
        gradients=found.gradients,
        gain=salt.gain,
        errors=max(errors, key=lambda parts: sum(parts.values())),
        frames=salt.frames,
        steady=salt.steady,
    )
    point.solution = salt.mean._replace(gradient=found.gradient, motion=motion)
    point.errors = sum(errors[0].values()), sum(errors[1].values())
    point.schmidt_exponent = salt.schmidt_exponent
    point.is_eased = steady.is_eased or not steady_flow


def _marches(
    cell: Cell, point: Point, steady: Solves, lower: CellFlow, higher: CellFlow
) -> tuple[Oscillation, Oscillation]:
    """The higher degree goes on from the lower. Both get the disturbance, as that may have died."""
    assert steady.start
    tolerance, d = cell.case.numerics.tolerance, cell.domain.dimension
    patience = Patience(*_WAVES[d], _UNSETTLED[d] * tolerance, _AVERAGING[d] * tolerance)
    inertia, limit = cell.case.inertia(point.velocity), min(_ROUGHEST, _ROUGHNESS * tolerance)

    def march(flow: CellFlow, base: PETSc.Vec, wave: float, step: float, stage: str) -> Oscillation:
        tell = cell.begin(stage, point.velocity)
        marcher = Marcher(flow.system, flow.system.y, base, step, limit)
        try:
            return settle(marcher, wave, patience, tell)
        finally:
            marcher.stepper.close()

    base = lower.start_at(steady.start, inertia)
    disturb(cell, lower, steady.disturbance)
    wave = 1 / max(0.5, point.mode.frequency if point.mode else 1)
    step = wave / _FIRST_STEPS_IN_A_WAVE * (limit / (_ROUGHNESS * 0.03)) ** 0.5
    first = march(lower, base, wave, step, MEAN_STAGES[0])

    lower.set_values(first.mean())
    base = higher.start_at(lower.snapshot(), inertia)
    lower.set_values(first.at(first.history.end))
    if first.history.fluctuation(*first.averaged) < 0.05:
        disturb(cell, lower, steady.disturbance)
    higher.start_at(lower.snapshot(), inertia)
    return first, march(higher, base, first.wave, _HIGHER_STEP * first.step, MEAN_STAGES[1])


def _fluctuation(cell: Cell, flow: CellFlow, found: Oscillation) -> float:
    """Return the root mean square of the velocity less its mean, over the fluid and over time."""
    start, end = found.averaged
    count = min(_MOST_INSTANTS, _INSTANTS_IN_A_WAVE * math.ceil((end - start) / found.wave))
    mean, squares = found.mean(), []
    for time in start + (end - start) * (np.arange(count) + 0.5) / count:
        flow.set_values(found.at(time) - mean)
        squares.append(cell.norm(flow.state.u, flow.setting.velocity_degree) ** 2)
    return math.sqrt(np.mean(squares) / flow.volume)


def _errors(
    cell: Cell,
    flow: CellFlow,
    marches: tuple[Oscillation, Oscillation],
    misfits: list[float],
    salt: MeanSalt,
) -> tuple[dict[str, float], dict[str, float]]:
    """Return the errors of G and of k, each by cause.

    An error in the oscillation counts by the share of the quantity that is due to it.
    """
    found, gradients = marches[1], [march.gradient for march in marches]
    of_mesh = estimate.of_mesh(cell.domain, misfits, gradients, salt.by_flows, salt.by_salts)
    of_shape = estimate.of_shape(flow.volume / flow.box, cell.porosity)
    share_of_g, share_of_k = float(np.std(found.gradients[found.times >= found.averaged[0]])), 1.0
    if salt.steady:
        share_of_g += abs(found.gradient - salt.steady.gradient)
        share_of_k = abs(1 - salt.steady.transfer / salt.mean.transfer) + abs((salt.gain or 1) - 1)
    share_of_g /= found.gradient
    step = found.roughness / 3
    of_gradient = {
        "mesh": of_mesh[0] + of_shape,
        "step": step * share_of_g,
        "averaging": found.unsettled * share_of_g + found.gradient_error,
    }
    of_transfer = {
        "mesh": of_mesh[1] + of_shape + salt.short_cut_error,
        "step": step * share_of_k + salt.step_error,
        "averaging": found.unsettled * share_of_k + salt.averaging_error,
    }
    return of_gradient, of_transfer
