"""The divergence-free flows that carry the salt, taken from the marches of both degrees.

An irregular flow has no period. Some windows of it, each repeated for ever, stand in for one.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from dolfinx import fem
from numpy.typing import NDArray

from osmostudy.discretisation.fields import Fields
from osmostudy.solvers.direct import free_unused_matrices
from osmostudy.solvers.projection import SolenoidalProjection
from osmostudy.spacer.records import IRREGULAR, STEADY
from osmostudy.spacer.resources import FLOW_DEGREES
from osmostudy.spacer.solving.marching import MarchedFlow
from osmostudy.spacer.solving.salt import PeriodicWind
from osmostudy.spacer.solving.unit_cell import UnitCell


class _Sizes(NamedTuple):
    steps_in_a_wave: int
    windows: int
    waves_in_a_window: int
    steps_in_a_window: int


# In a row, windows of 4 waves gave a k that was 6 % too low, and those of 8 to 30 agreed.
_SIZES = {2: _Sizes(48, 3, 10, 204), 3: _Sizes(32, 3, 2, 48)}
_MOST_WAVES = 2  # that get their full steps in one period, which bounds the memory


class Winds(NamedTuple):
    """What carries the salt in a marched flow. Each pair has the lower degree first."""

    space: fem.FunctionSpace
    misfits: list[float]
    means: list[NDArray]
    windows: list[PeriodicWind]
    """The higher degree's period or windows. There are none if the flow came to rest."""
    lower_windows: list[PeriodicWind]
    """The lower degree's. Without any, the salt's degrees are carried by the `means`."""
    short: PeriodicWind | None
    """What carries the salt's degrees otherwise."""
    steady: list[NDArray]
    """The winds of the two steady flows, if both were found."""


def winds_of(
    cell: UnitCell, lower: MarchedFlow, higher: MarchedFlow, steady: Sequence[Fields]
) -> Winds:
    free_unused_matrices(cell.comm)
    projection = SolenoidalProjection(cell.domain, FLOW_DEGREES[1])
    sizes = _SIZES[cell.domain.dimension]

    def wind(state: Fields) -> NDArray:
        return projection(state.u).x.array

    def repeated(march: MarchedFlow, start: float, period: float, steps: int) -> PeriodicWind:
        times = start + period * np.arange(1, steps + 1) / steps
        return PeriodicWind(np.array([wind(march.at(time)) for time in times]), times, period)

    def windows_of(march: MarchedFlow) -> list[PeriodicWind]:
        return [repeated(march, *window) for window in _windows(march, sizes)]

    windows = windows_of(higher) if higher.regime != STEADY else []
    is_stirred = bool(windows) and cell.domain.dimension == 2
    short = windows[0] if windows else None
    if is_stirred and len(windows) > 1:
        part = higher.history.nearly_closed(*higher.averaged, 1.5 * higher.wave)
        short = repeated(higher, *part, sizes.steps_in_a_wave)
    found = Winds(
        space=projection.space,
        misfits=[cell.wind(one.at(one.history.end), projection).misfit for one in (lower, higher)],
        means=[wind(lower.mean()), wind(higher.mean())],
        windows=windows,
        lower_windows=windows_of(lower) if is_stirred else [],
        short=short,
        steady=list(map(wind, steady)),
    )
    projection.close()
    return found


def _windows(march: MarchedFlow, sizes: _Sizes) -> Iterator[tuple[float, float, int]]:
    """Yield the start, length and steps of the period, or of some spans that nearly close."""
    start, end = march.averaged
    if march.regime != IRREGULAR:
        waves = int(np.clip(round((end - start) * march.frequency), 1, _MOST_WAVES))
        yield start, end - start, waves * sizes.steps_in_a_wave
        return
    span = (end - start) / sizes.windows
    length = min(sizes.waves_in_a_window * march.wave, span)
    for first in start + span * np.arange(sizes.windows):
        yield *march.history.nearly_closed(first, first + span, length), sizes.steps_in_a_window
