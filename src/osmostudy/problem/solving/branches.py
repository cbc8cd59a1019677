"""The ways onto one of several solutions: from `initial`, and along a growing mode.

Both follow the fields in time, on a coarse mesh if one leads to a solution on the job's own.
"""

import logging
from itertools import product

import numpy as np
import ufl
from numpy.typing import NDArray

from osmostudy.discretisation.fields import Fields, U
from osmostudy.discretisation.interpolation import interpolated
from osmostudy.discretisation.spaces import owned_values
from osmostudy.errors import SolveError
from osmostudy.problem.solving.stages import Stage, Stages
from osmostudy.problem.solving.starts import (
    carried_over,
    initial_fields,
    refuse_another_domain,
    spread,
    start_at,
)
from osmostudy.problem.solving.strategy import Outcome
from osmostudy.records.schemas import FROM_AN_EARLIER_SOLUTION, FROM_INITIAL
from osmostudy.solvers.system import System
from osmostudy.solvers.unsteady.pseudo_time import PseudoTime

log = logging.getLogger(__name__)

# A distance from a solution, relative to its size. Rest is at 1, and the mirror image at 2.
_SAME_BRANCH = 0.8
_SAME_SOLUTION = 1e-4
_ENOUGH_TO_FOLLOW = 2500  # unknowns, for the way from the initial fields
_SETTLED = 1e3  # a time step, relative to the time of the slowest diffusion
_TILT = (1.3, 0.7, 0.4)  # of the disturbance along each axis, so that it has no symmetry


def solve_from_start(stages: Stages, earlier: Fields | None, coarser: Fields | None) -> Outcome:
    """Solve from a `coarser` mesh's solution, an `earlier` one or `initial`; or else from rest."""
    own, case = stages.own, stages.own.problem.case
    if coarser:
        return own.strategy.run(carried_over(coarser, own.system))
    if not (earlier or case.initial):
        return own.strategy.run()
    if earlier:
        refuse_another_domain(earlier, own.system)
    name = FROM_AN_EARLIER_SOLUTION if earlier else FROM_INITIAL
    start = carried_over(earlier, own.system) if earlier else initial_fields(case, own.system)
    if own.problem.exact:
        return own.strategy.run(start, name)
    if earlier and _is_on_branch(own.solve_near(start)):
        return own.strategy.outcome(name)
    is_enough = (at for at, count in enumerate(stages.sizes) if count >= _ENOUGH_TO_FOLLOW)
    for number in range(next(is_enough, len(stages.sizes) - 1), len(stages.sizes)):
        stage = stages[number]
        start_at(stage.system, carried_over(start, stage.system))
        stage.system.update_state(stage.system.y)
        if _settles(stage, own):
            return own.strategy.outcome(name)
    return own.strategy.run(start, name)


def follow_growing_mode(stages: Stages, first: int, growth_rate: float) -> bool:
    """Follow a growing mode to another solution, on the coarsest stage that leads to one."""
    own = stages.own
    y, unstable = own.system.y.array_r.copy(), own.system.state.copy()
    for number, sign in product(range(first, len(stages.sizes)), (1, -1)):
        stage = stages[number]
        is_solved = stage is own or stage.solve_near(unstable) is not None
        if (
            is_solved
            and _settles(stage, own, growth_rate, sign)
            and own.distance(unstable) > _SAME_SOLUTION
        ):
            return True
        own.system.move_to(y)
    return False


def _settles(stage: Stage, own: Stage, growth_rate: float = 0, sign: int = 1) -> bool:
    """Follow a stage's state in time, and solve on the `own` mesh from where it comes to rest.

    A state with a `growth_rate` is steady, and is disturbed first, in the direction `sign`.
    """
    system, scales = stage.with_sparse_jacobian(), stage.scales()
    time, step = PseudoTime(system), scales.step / 10
    try:
        if growth_rate:
            step = time.disturb(sign * _disturbance(system), growth_rate)
        has_settled = time.settle(step, _SETTLED * scales.slowest, stage.strategy.tolerance)
    except SolveError as error:
        log.info("a time step failed: %s", error)
        has_settled = False
    time.close()
    log.info("%d time steps on %d unknowns", time.steps, system.size)
    return has_settled and _is_on_branch(own.solve_near(system.state))


def _is_on_branch(distance: float | None) -> bool:
    return distance is not None and distance < _SAME_BRANCH


def _disturbance(system: System) -> NDArray:
    """Return a change of y that is the same smooth function of the place on every mesh."""
    f, names = system.variables, list(system.model.equations)
    points, d = f.domain.data.points, system.dimension
    slopes = f.domain.constant(np.array(_TILT[:d]) / np.ptp(points, axis=0))
    along = ufl.dot(slopes, f.x - f.domain.constant(points.min(axis=0)))
    sizes = {name: spread(system, system.state[name]) for name in names}
    change = np.zeros(system.y.local_size)
    for at, name in enumerate(names):
        parts = [ufl.exp(-f.domain.constant(2 + at + axis) * along) for axis in range(d)]
        shape = interpolated(system.spaces[name], ufl.as_vector(parts) if name == U else parts[0])
        # A field that is uniform has no size of its own. It is disturbed, but far less.
        size = sizes[name] + 1e-6 * (max(sizes.values()) or 1)
        change[system.slices[name]] = size * owned_values(shape)
    return system.scaled(change)
