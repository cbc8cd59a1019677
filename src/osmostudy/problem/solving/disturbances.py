"""The fastest disturbances of a solution, each from the coarsest mesh that can be trusted."""

import logging
from typing import NamedTuple

from osmostudy.discretisation.fields import U
from osmostudy.problem.solving.growth import Group, Growth, groups_of, growth_of, only_diffuses
from osmostudy.problem.solving.stages import Stage, Stages
from osmostudy.problem.solving.starts import carried_over

log = logging.getLogger(__name__)

_RESOLVED = 0.2  # the distance of a coarse solution from the job's own, relative to its size
# By how much the rates on two meshes may differ, if the next mesh is cheap and if it is not.
_AGREED, _ROUGHLY_AGREED = 0.05, 0.3
_CHEAP = {2: 15_000, 3: 5_000}  # unknowns
_NEAR_ZERO = 0.03  # a growth rate, relative to the greatest speed over the domain's width
_STEPS_IN_A_TURN = 20  # A flow with fine structure counts as turning over in so many time steps.
# A rate of decay needs no second mesh if it is this large, relative to the rates of turning over
# and of the slowest diffusion.
_SAFELY_STABLE, _SAFE_IN_DIFFUSION = 0.25, 5


class Finding(NamedTuple):
    growth: Growth
    stage: int
    """The number of the stage that it was found on."""


def fastest_disturbances(stages: Stages) -> list[Finding] | None:
    """Return each group's fastest disturbance, or None if that of some group was not found."""
    own, pinned = stages.own, set(stages.own.system.forms.pinned)
    groups, found, before = groups_of(own.system), dict[Group, Finding](), dict[Group, Growth]()
    diffusive = {group for group in groups if only_diffuses(own.system, group, own.scales(group))}
    are_cheap = [count < _CHEAP[own.system.dimension] for count in stages.sizes]
    needs_coarser_meshes = not are_cheap[-1]
    for number, is_next_cheap in enumerate(are_cheap[1:] if needs_coarser_meshes else []):
        # A scalar alone is so cheap that it needs no coarser mesh.
        asked = [g for g in groups if g not in found and _needs_whole_system(own, g, pinned)]
        if not (asked := [group for group in asked if not (is_next_cheap and group in diffusive)]):
            continue
        stage = stages[number]
        start = carried_over(own.system.state, stage.system)
        if stage.solve_near(start) is None:
            continue
        distances = {group: stage.distance(start, group) for group in asked}
        log.debug("%d unknowns: at the distances %s", stage.system.size, distances)
        resolved = [group for group in asked if distances[group] < _RESOLVED]
        for group, growth in _growths(stage, resolved, pinned).items():
            if growth is None:
                continue
            if group in diffusive:
                is_trusted = growth.rate.real < 0
            else:
                is_trusted = _is_trusted(growth, before.get(group), distances[group], is_next_cheap)
            if is_trusted:
                found[group] = Finding(growth, number)
            before[group] = growth
    for group, growth in _growths(own, [g for g in groups if g not in found], pinned).items():
        if growth is None:
            return None
        found[group] = Finding(growth, len(stages.sizes) - 1)
    return list(found.values())


def _needs_whole_system(stage: Stage, group: Group, pinned: set[str]) -> bool:
    """Tell whether a group's search may need another system with the flow in it, or its factors."""
    return U in group or bool(pinned & set(group) and not stage.is_only_carried(group))


def _growths(stage: Stage, groups: list[Group], pinned: set[str]) -> dict[Group, Growth | None]:
    """Find the fastest disturbance of some groups, on one stage."""
    found = {}
    for group in groups:
        system, is_pinned = stage.system, bool(pinned & set(group))
        if _needs_whole_system(stage, group, pinned):
            system = stage.with_sparse_jacobian(unpinned=is_pinned)
        elif is_pinned:
            system = stage.unpinned_alone(*group)
        system.update_state(system.y)
        system.update_jacobian(set(group).issuperset)
        found[group] = growth = growth_of(system, group, stage.scales(group), pinned)
        log.debug("%d unknowns: %s has the rate %s", system.size, group, growth and growth.rate)
        if system is not stage.system:
            system.free_matrices()
    return found


def _is_trusted(
    growth: Growth, coarser: Growth | None, distance: float, is_next_cheap: bool
) -> bool:
    """Tell whether the rate on a coarse mesh settles the matter.

    That mesh's solution is at a `distance` from the job's own, which may move a rate by that share
    of the rate at which the flow turns over. `coarser` is what the mesh before has shown.
    """
    rate, scales = growth.rate.real, growth.scales
    turnover = max(scales.turnover, 1 / (_STEPS_IN_A_TURN * scales.step))
    if coarser is None:
        margin = (_SAFELY_STABLE + distance) * max(turnover, abs(growth.rate.imag))
        return not is_next_cheap and rate < -max(margin, _SAFE_IN_DIFFUSION / scales.slowest)
    change = abs(rate - coarser.rate.real)
    is_agreed = change < (_AGREED if is_next_cheap else _ROUGHLY_AGREED) * abs(rate)
    margin = max((_NEAR_ZERO + distance) * turnover, 1 / scales.slowest)
    return is_agreed and abs(rate) - change > margin
