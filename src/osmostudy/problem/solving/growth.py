"""The growth rate of a problem's solution on one mesh.

Fields that act on each other form a group. A scalar that the flow only carries is a group by
itself, with its own time scale. The modes of the whole problem are those of its groups.
"""

from collections.abc import Collection
from typing import NamedTuple

import numpy as np
from ufl.algorithms import expand_derivatives, extract_coefficients

from osmostudy.discretisation.fields import U
from osmostudy.discretisation.scalar_conditions import DiffusiveFlux
from osmostudy.discretisation.spaces import cell_values
from osmostudy.meshing.data import hat_gradients, measures
from osmostudy.solvers.system import System
from osmostudy.solvers.unsteady.linearisation import Linearisation
from osmostudy.solvers.unsteady.stability import (
    DIFFUSIVE_STEP,
    TRAVEL,
    leading_rate,
    slowest_rate,
)

type Group = tuple[str, ...]

_CREEPING = 10  # a Reynolds number, below which no oscillation is known to grow
_SHEARED, _SHEAR_STEP = 0.98, 2.0  # a quantile of the shear rate, and the time step times that
_LOW_RANK_ABOVE = 50_000  # unknowns, which get compressed factors in 3D
_LONGEST_STEP = 0.1  # of the time of the slowest diffusion
_NEUTRAL = 1e-3  # a growth rate, times that time
_ROUNDING = (
    0.01  # a frequency in radians, relative to the growth rate, that only splits a double mode
)


class Scales(NamedTuple):
    """The times in which the fields of a group change."""

    step: float
    """A time step that follows the fastest oscillation that could grow."""
    slowest: float
    """The time that the slowest diffusion takes across the domain."""
    turnover: float
    """The greatest speed over the width of the domain, which is a rate."""


class Growth(NamedTuple):
    """The fastest disturbance of a group of fields."""

    rate: complex
    scales: Scales

    @property
    def grows(self) -> bool:
        """Tell whether it grows. One that only shifts a pattern along periodic sides does not."""
        return self.rate.real * self.scales.slowest > _NEUTRAL

    @property
    def frequency(self) -> float:
        """Return the frequency in cycles, not radians."""
        is_steady = abs(self.rate.imag) < _ROUNDING * abs(self.rate.real)
        return 0.0 if is_steady else abs(self.rate.imag) / (2 * np.pi)


def groups_of(system: System) -> list[Group]:
    """Return the groups of fields that have a time derivative."""
    names = list(system.slices)
    acts = np.array([[a == b or (a, b) in system.blocks for b in names] for a in names])
    reaches = np.linalg.matrix_power(acts, len(names))
    groups = dict.fromkeys(tuple(np.array(names)[row].tolist()) for row in reaches & reaches.T)
    return [group for group in groups if _diffusivities(system, group)]


def _diffusivities(system: System, fields: Collection[str]) -> list[float]:
    """Return the typical diffusivity of each field that has a time derivative."""
    flow, scalars = system.model.flow, system.model.scalars
    found = [float(scalars[name].diffusivity) for name in fields if name in scalars]
    if U in fields and flow and float(flow.density):
        found.append(float(flow.viscosity) / float(flow.density))
    return found


def scales_of(system: System, fields: Collection[str], driven_speed: float) -> Scales:
    """Return the time scales of some fields, at the system's state.

    `driven_speed` is the speed that the problem's forces could cause. It counts where a scalar
    acts on a flow with inertia, as a fluid at rest can then carry waves.
    """
    domain, diffusivities = system.variables.domain, _diffusivities(system, fields)
    points, cells = domain.data.points, domain.data.cells
    width, length = np.sort(np.ptp(points, axis=0))[[0, -1]]
    velocity = cell_values(domain, system.state.u, 1)
    gradients = np.einsum("cij,cik->cjk", velocity, hat_gradients(points, cells))
    shear = np.linalg.norm(gradients, axis=(1, 2))
    order = shear.argsort()
    volume = measures(points, cells)[order].cumsum()
    high_shear = shear[order[np.searchsorted(volume, _SHEARED * volume[-1])]]
    turnover = np.linalg.norm(velocity, axis=2).max() / width
    has_waves = U in fields and float(system.variables.flow.density) and len(diffusivities) > 1
    rates = (
        max(diffusivities) / width**2 / DIFFUSIVE_STEP,
        turnover / TRAVEL,
        high_shear / _SHEAR_STEP,
        driven_speed / width if has_waves else 0,
    )
    return Scales(float(1 / max(rates)), float(length**2 / min(diffusivities)), float(turnover))


def _has_laws(system: System, group: Group) -> bool:
    """Tell whether a force, a source or a user's term couples a group's fields."""
    blocks = system.forms.blocks.items()
    return any(not forms.general.empty() for key, forms in blocks if set(key) <= set(group))


def only_diffuses(system: System, group: Group, scales: Scales) -> bool:
    """Tell whether a group is a slow flow or one linear scalar, with nothing that could feed it."""
    if _has_laws(system, group):
        return False
    if U not in group:
        blocks = [forms for key, forms in system.forms.blocks.items() if set(key) <= set(group)]
        used = {c for forms in blocks for c in expand_derivatives(forms.nonlinear).coefficients()}
        f = system.variables.of(group[0])
        for condition in f.transport.conditions:
            if isinstance(condition, DiffusiveFlux) and condition.law:
                used.update(extract_coefficients(condition.law(f)))
        return len(group) == 1 and system.state[group[0]] not in used
    if system.model.membrane or set(group) & set(system.model.scalars):
        return False
    width = np.ptp(system.variables.domain.data.points, axis=0).min()
    return bool(scales.turnover * width**2 / _diffusivities(system, group)[0] < _CREEPING)


def growth_of(
    system: System, group: Group, scales: Scales, without_level: Collection[str]
) -> Growth | None:
    """Return a group's fastest disturbance, or None if the search finds none.

    The system's Jacobian must be Newton's, and up to date. The scalars `without_level` are those
    that a solve pins; in this system they must not be.
    """
    is_large = U in group and system.size > _LOW_RANK_ABOVE
    options = {"low_rank": is_large, "accuracy": 1e-7, "find_null_pivots": False}
    linear = Linearisation(system, group, without_level, **options)
    if only_diffuses(system, group, scales):
        rate = slowest_rate(linear, 1 / scales.slowest)
    else:
        has_waves = len(_diffusivities(system, group)) > 1 or (
            U in group and _has_laws(system, group)
        )
        longest = _LONGEST_STEP * scales.slowest
        rate = leading_rate(linear, scales.step, longest, has_waves=has_waves)
    linear.close()
    return None if rate is None or not np.isfinite(rate) else Growth(rate, scales)
