"""Continuation: a way to a solution that Newton's method cannot find at once."""

import logging
from collections.abc import Callable, Sequence

from osmostudy.errors import NoConvergenceError
from osmostudy.solvers.system import System

log = logging.getLogger(__name__)

_SMALLEST_STEP, _MOST_STEPS = 1 / 128, 60


def continuation(
    systems: Sequence[System],
    solve_at: Callable[[float], bool],
    name: str,
    first_step: float = 0.25,
) -> float:
    """Go from a solved problem towards a harder one, and return the fraction of the way reached.

    `solve_at` solves at a fraction of the way, and says whether that was easy. If it was, the next
    step is longer. If it fails, the `systems` go back to their last solution, for a shorter step.
    """
    done, step, solved = 0.0, first_step, [system.y.copy() for system in systems]
    for _ in range(_MOST_STEPS):
        if done == 1 or step < _SMALLEST_STEP:
            break
        goal = min(1.0, done + step)
        try:
            was_easy = solve_at(goal)
        except NoConvergenceError:
            for system, y in zip(systems, solved, strict=True):
                y.copy(system.y)
                system.update_state(system.y)
            step = (goal - done) / 3
        else:
            solved = [system.y.copy() for system in systems]
            done, step = goal, step * (2 if was_easy else 1)
            if first_step < 1 or done < 1:
                log.info("%s: %.0f %% of the way", name, 100 * done)
    return done
