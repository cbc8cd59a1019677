"""The solution that would be seen, of a problem that is given by its data.

Its stability is judged on coarse meshes as far as they can be trusted. If a steady mode grows, the
solution is disturbed and followed in time to another one, which is judged in its turn.
"""

import logging
import math

from petsc4py import PETSc

from osmostudy.errors import SolveError, reason_of
from osmostudy.problem.solving.branches import follow_growing_mode
from osmostudy.problem.solving.disturbances import fastest_disturbances
from osmostudy.problem.solving.stages import Stages
from osmostudy.problem.solving.verdict import Verdict
from osmostudy.records.schemas import BY_A_GROWING_MODE, CONVERGED, UNRESOLVED, UNSTABLE
from osmostudy.runtime.resources import timed

log = logging.getLogger(__name__)

_MOST_BRANCHES = 5


def stabilise(stages: Stages) -> Verdict:
    """Judge the solution, and leave a stable one in its place if a steady mode leads to one."""
    system = stages.own.system
    y = system.y.array_r.copy()
    try:
        with timed("stability"):
            return _stabilised(stages)
    except (SolveError, MemoryError, PETSc.Error) as error:  # which must not lose the fields
        system.move_to(y)
        reason = reason_of(error, system.comm.size)
        warning = f"the solution's stability is unknown: {reason}; try another mesh"
        return Verdict(UNRESOLVED, warnings=(warning,))


def _stabilised(stages: Stages) -> Verdict:
    own, followed = stages.own, list[float]()
    while True:
        if (findings := fastest_disturbances(stages)) is None:
            raise SolveError("no growth rate was found")
        growth, stage = max(findings, key=lambda one: (one.growth.grows, one.growth.rate.real))
        if not growth.grows or growth.frequency or len(followed) == _MOST_BRANCHES:
            break
        log.info("a steady disturbance grows at the rate %.3g; following it", growth.rate.real)
        if not follow_growing_mode(stages, stage, growth.rate.real):
            break
        followed.append(growth.rate.real)
    columns: dict[str, float | str] = {"growth_rate": growth.rate.real}
    columns |= {"frequency": growth.frequency} | ({"start": BY_A_GROWING_MODE} if followed else {})
    notes = []
    if followed:
        notes.append(
            f"the first solution was unstable, as a steady disturbance grew at the rate "
            f"{followed[0]:.3g}. That was followed to {'another' if growth.grows else 'a stable'} "
            "solution; there may be others, such as its mirror image, which `initial` can choose"
        )
    if not growth.grows:
        return Verdict(CONVERGED, columns, tuple(notes))
    kind = "and lead to no stable solution that could be found"
    if growth.frequency:
        kind = f"and oscillate at the frequency {growth.frequency:.3g}"
    hint = "try another `initial`" if own.problem.case.initial else "give `initial` to seek another"
    notes.append(
        f"the steady solution is unstable, so it would not be seen: disturbances double in a time "
        f"of {math.log(2) / growth.rate.real:.3g}, {kind}; check that on a finer mesh, or {hint}"
    )
    return Verdict(UNSTABLE, columns, tuple(notes))
