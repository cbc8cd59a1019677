"""The means over time at one velocity above the onset, on one mesh, with their errors."""

import math

import numpy as np
from dolfinx import fem
from numpy.typing import NDArray

from osmostudy.discretisation.fields import Fields
from osmostudy.solvers.unsteady.marching import Marcher
from osmostudy.spacer.resources import FLOW_DEGREES, MEAN_STAGES
from osmostudy.spacer.solving import estimate
from osmostudy.spacer.solving.flow import CellFlow
from osmostudy.spacer.solving.marching import MarchedFlow, StoppingRule, settle
from osmostudy.spacer.solving.mean_salt import MeanSalt, mean_salt
from osmostudy.spacer.solving.operating_point import OperatingPoint
from osmostudy.spacer.solving.solution import TimeHistory
from osmostudy.spacer.solving.unit_cell import UnitCell
from osmostudy.spacer.solving.winds import winds_of

_FIRST_STEPS_IN_A_WAVE, _HIGHER_STEP = 60, 0.55  # the second is a share of the lower degree's
_WAVES = {2: (60, 200), 3: (14, 30)}  # at least for an irregular flow, and at most
# Times the tolerance. In a net, what oscillation does to k is a tenth of what it does in a row,
# and the mesh's error is far above what a longer march would remove.
_UNSETTLED, _AVERAGING = {2: 1 / 6, 3: 5}, {2: 1 / 4, 3: 1}
_ROUGHNESS, _ROUGHEST = 3, 0.1
_INSTANTS_IN_A_WAVE, _MOST_INSTANTS = 16, 401
_OF_MODE, _OF_NOISE = 0.15, 0.05  # the root mean squares of a disturbance's two parts, in U
_NOISE_WAVES, _SHORTEST_WAVE = 24, 0.7  # their number, and a length in H


def with_means(cell: UnitCell, point: OperatingPoint) -> OperatingPoint:
    """Return the point with the means of its marched flow and salt as its solution."""
    marches = lower, higher = _marches(cell, point)
    on_progress = cell.begin(MEAN_STAGES[2], point.velocity)
    steady = point.flows.states if len(point.flows.states) == 2 else ()
    winds = winds_of(cell, lower, higher, steady)
    salt = mean_salt(cell, higher, winds, cell.case.peclet(point.velocity), steady, on_progress)
    errors = _errors(cell, marches, winds.misfits, salt)
    history = TimeHistory(
        regime=higher.regime,
        frequency=higher.frequency,
        fluctuation=_fluctuation(cell, higher),
        step=higher.step,
        averaged=higher.averaged,
        times=higher.times,
        gradients=higher.gradients,
        gain=salt.gain,
        errors=max(errors, key=lambda parts: sum(parts.values())),
        frames=salt.frames,
        steady=salt.steady,
    )
    return point._replace(
        solution=salt.mean._replace(gradient=higher.gradient, history=history),
        errors=(sum(errors[0].values()), sum(errors[1].values())),
        schmidt_exponent=salt.schmidt_exponent,
        is_grad_div_weak=point.flows.is_grad_div_weak or not steady,
    )


def _marches(cell: UnitCell, point: OperatingPoint) -> tuple[MarchedFlow, MarchedFlow]:
    """March the lower degree from the steady flow, and then the higher from where that ended."""
    tolerance, d, flows = cell.case.numerics.tolerance, cell.domain.dimension, point.flows
    rule = StoppingRule(*_WAVES[d], _UNSETTLED[d] * tolerance, _AVERAGING[d] * tolerance)
    limit, (lower, higher) = min(_ROUGHEST, _ROUGHNESS * tolerance), map(cell.flow, FLOW_DEGREES)

    def march(flow: CellFlow, base: Fields, start: Fields, wave: float, step: float) -> MarchedFlow:
        on_progress = cell.begin(MEAN_STAGES[flow is higher], point.velocity)
        gap_reynolds = cell.case.gap_reynolds(point.velocity)
        y_base, y = flow.start_at(base, gap_reynolds), flow.start_at(start, gap_reynolds)
        marcher = Marcher(flow.system, y, y_base, step, limit)
        try:
            return settle(flow, marcher, wave, rule, on_progress)
        finally:
            marcher.stepper.close()
            flow.newton.close()

    def disturbed(state: Fields) -> Fields:
        """Add the leading mode, to save its slow growth, and seeded waves, to break symmetry."""
        u, noise = state.u.copy(), fem.Function(state.u.function_space)
        noise.interpolate(lambda x: _waves(x[:d], cell.case.numerics.seed))
        for part, size in ((flows.disturbance, _OF_MODE), (noise, _OF_NOISE)):
            if part is not None and (norm := cell.norm(part, FLOW_DEGREES[0])):
                u.x.array[:] += size * lower.volume**0.5 / norm * part.x.array
        return Fields(state, u=u)

    assert flows.start
    wave = 1 / max(0.5, point.mode.frequency if point.mode else 1)
    step = wave / _FIRST_STEPS_IN_A_WAVE * (limit / (_ROUGHNESS * 0.03)) ** 0.5
    first = march(lower, flows.start, disturbed(flows.start), wave, step)
    end = first.at(first.history.end)
    if first.history.fluctuation(*first.averaged) < 0.05:  # the disturbance may have died
        end = disturbed(end)
    return first, march(higher, first.mean(), end, first.wave, _HIGHER_STEP * first.step)


def _waves(x: NDArray, seed: int) -> NDArray:
    """Return random waves, which swing across their directions and so have no divergence."""
    draw, shape = np.random.default_rng(seed), (_NOISE_WAVES, len(x))
    numbers = draw.uniform(-1, 1, shape) * 2 * np.pi / _SHORTEST_WAVE
    swings = draw.normal(size=shape)
    swings -= numbers * ((swings * numbers).sum(axis=1) / (numbers**2).sum(axis=1))[:, None]
    phases = draw.uniform(0, 2 * np.pi, (_NOISE_WAVES, 1))
    return swings.T @ np.cos(numbers @ x + phases) * np.sin(np.pi * x[-1])


def _fluctuation(cell: UnitCell, found: MarchedFlow) -> float:
    """Return the root mean square of the velocity less its mean, over the fluid and over time."""
    start, end = found.averaged
    count = min(_MOST_INSTANTS, _INSTANTS_IN_A_WAVE * math.ceil((end - start) / found.wave))
    mean, times = found.mean(), start + (end - start) * (np.arange(count) + 0.5) / count
    squares = [cell.norm(found.at(time).u - mean.u, FLOW_DEGREES[1]) ** 2 for time in times]
    return math.sqrt(np.mean(squares) / found.flow.volume)


def _errors(
    cell: UnitCell,
    marches: tuple[MarchedFlow, MarchedFlow],
    misfits: list[float],
    salt: MeanSalt,
) -> tuple[dict[str, float], dict[str, float]]:
    """Return the errors of G and of k, each by cause.

    An error in the oscillation counts by the share of the quantity that is due to it.
    """
    found, gradients = marches[1], [march.gradient for march in marches]
    salts = salt.by_flows, salt.by_degrees, salt.by_steady_flows
    of_mesh = estimate.of_mesh(cell, found.flow, misfits, gradients, *salts)
    share_of_g, share_of_k = float(np.std(found.gradients[found.times >= found.averaged[0]])), 1.0
    if salt.steady:
        share_of_g += abs(found.gradient - salt.steady.gradient)
        share_of_k = abs(1 - salt.steady.k / salt.mean.k) + abs((salt.gain or 1) - 1)
    share_of_g /= found.gradient
    step = found.roughness / 3
    of_gradient = {
        "mesh": of_mesh[0],
        "step": step * share_of_g,
        "averaging": found.unsettled * share_of_g + found.gradient_error,
    }
    of_transfer = {
        # A gain comes from a salt that is too coarse, and is taken to be off by half.
        "mesh": of_mesh[1] + abs(math.log(salt.gain or 1)) / 2,
        "step": step * share_of_k + salt.stirring.step,
        "averaging": found.unsettled * share_of_k + salt.stirring.averaging,
    }
    return of_gradient, of_transfer
