"""Newton's method for channels, with continuation where it does not converge by itself."""

import logging

from osmostudy.channel.model import Channel
from osmostudy.discretisation.spaces import THETA
from osmostudy.errors import NoConvergenceError
from osmostudy.inputs.solver import SolverSettings
from osmostudy.physics.membrane import MembraneLaw
from osmostudy.physics.problem import Expr
from osmostudy.solvers.newton import newton
from osmostudy.solvers.picard import flow_step
from osmostudy.solvers.solve import refuse_excess_constraints
from osmostudy.solvers.system import System

log = logging.getLogger(__name__)

_FINAL = SolverSettings(tolerance=1e-9, max_newton_steps=20)
_ON_THE_WAY = SolverSettings(tolerance=1e-4, max_newton_steps=9)
_SMALLEST_STEP, _MOST_STEPS = 1 / 128, 60


def solve_channel(system: System, channel: Channel, law: MembraneLaw) -> None:
    """Start from `system.y`. Failing that, raise first the Reynolds number, then the pressure."""
    refuse_excess_constraints(system)
    if system.y.norm() == 0:
        _start_from_stokes(system)
    try:
        newton(system, _FINAL)
        return
    except NoConvergenceError as error:
        log.info("%s; continuing from creeping flow", error)

    exact = system.setting.scheme.is_exact
    or_scheme = "" if exact else ", or set numerics.scheme to bdm-k1-exact, which is more robust"
    drive, no_flux = channel.law.drive, channel.law.osmosis
    law.drive.value = no_flux
    _start_from_stokes(system)
    reached = _ramp(system, system.setting.problem.density, 0, channel.inertia, "Reynolds number")
    if reached < 1:
        raise NoConvergenceError(
            f"no steady solution found: reached a Reynolds number of "
            f"{reached * channel.reynolds:.0f} on the way to {channel.reynolds:.0f}; "
            f"the flow may be unsteady, so lower operation.mean_velocity{or_scheme}"
        )
    reached = _ramp(system, law.drive, no_flux, drive, "pressure")
    if reached < 1:
        start, end = channel.osmotic_pressure, channel.case.operation.pressure
        raise NoConvergenceError(
            f"no steady solution found: at the full Reynolds number of {channel.reynolds:.0f}, "
            f"reached a pressure of {start + reached * (end - start):.4g} Pa on the way to "
            f"{end:.4g} Pa; bring operation.pressure nearer to the osmotic pressure{or_scheme}"
        )
    newton(system, _FINAL)


def _start_from_stokes(system: System) -> None:
    """Creeping flow of pure feed. Salt in a fluid at rest would be a far worse start."""
    system.y.zeroEntries()
    residual, step = system.y.duplicate(), flow_step(system)
    system.residual(system.y, residual)
    step.take(residual.array_r)
    step.factors.release()
    system.update_state(system.y)
    system.state[THETA].x.array[:] = 1
    system.start_from_state()


def _ramp(system: System, parameter: Expr, start: float, end: float, name: str) -> float:
    """Move a constant in steps that adapt, and return the fraction of the way that was solved."""
    done, step, solved = 0.0, 0.25, system.y.copy()
    for _ in range(_MOST_STEPS):
        if done == 1 or step < _SMALLEST_STEP:
            break
        goal = min(1.0, done + step)
        parameter.value = start + goal * (end - start)
        try:
            effort = newton(system, _ON_THE_WAY)
        except NoConvergenceError:
            solved.copy(system.y)
            step = (goal - done) / 3
        else:
            system.y.copy(solved)
            done, step = goal, step * (2 if effort.steps <= 4 else 1)
            log.info("%s: %.0f %% of the way", name, 100 * done)
    return done
