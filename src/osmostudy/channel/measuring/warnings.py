"""Warnings about an operating point, and about a solution."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from osmostudy.channel.measuring.profile import Profile
from osmostudy.channel.model import Channel
from osmostudy.channel.solving.adaptivity import MAX_OVERSHOOT, ChannelSolution
from osmostudy.channel.solving.flow import ChannelFlow
from osmostudy.channel.streams import PairedChannel
from osmostudy.inputs.plausible import SIZES
from osmostudy.physics.row_onset import DIAMETERS, SPACINGS, onset_reynolds
from osmostudy.records.schemas import CONVERGED

_LEAST_FLUX = 1e-11  # m/s, below which no cell could measure it
_NEAR_ONSET = 0.9  # as the onset of a row is known to about a tenth


def about_case(channel: Channel) -> Iterator[str]:
    pressure = channel.case.operation.pressure
    is_permeable = channel.case.membrane.water_permeability
    if (
        pressure < channel.osmotic_pressure
        and is_permeable
        and not isinstance(channel, PairedChannel)
    ):
        leaky = "only as much water permeates as the salt's leak allows"
        yield (
            f"the applied pressure, {pressure / 1e5:.4g} bar, is below the feed's osmotic "
            f"pressure, {channel.osmotic_pressure / 1e5:.4g} bar, so "
            + (leaky if channel.law.leak else "water flows into the channel")
        )


def about_solution(
    solution: ChannelSolution, found: dict[str, Any], profile: Profile
) -> Iterator[str]:
    if solution.status != CONVERGED:
        yield solution.status
    if solution.estimate is None:
        yield "too few meshes were solved to estimate the error, so it is unknown"
    if (imbalance := max(found["water_imbalance"], found["salt_imbalance"])) > 1e-8:
        yield f"the water or salt balance is off by {imbalance:.1e} of the inflow"
    if len(solution.salts) == 2:
        yield from _about_reversal(profile)


def _about_reversal(profile: Profile) -> Iterator[str]:
    """Warn where water crosses both ways, as the mean is then less accurate than the flux."""
    x, flux = profile["x"], profile["permeate_velocity"]
    net, whole = np.trapezoid(flux, x), np.trapezoid(np.abs(flux), x)
    if abs(net) < 0.98 * whole and whole > _LEAST_FLUX * x[-1]:
        before = np.flatnonzero(np.diff(np.signbit(flux)))
        at = before[np.abs(np.cumsum(flux * np.gradient(x)) - net / 2)[before].argmax()]
        turn = x[at] + (x[at + 1] - x[at]) * flux[at] / (flux[at] - flux[at + 1])
        yield (
            f"the flux changes its sign about {1e3 * turn:.3g} mm from the inlet; the estimated "
            f"error is a share of its mean size, {whole / x[-1] / SIZES['LMH']:.3g} LMH, and not "
            "of its mean"
        )


def about_stream(flow: ChannelFlow, found: dict[str, Any]) -> Iterator[str]:
    if (overshoot := found["concentration_overshoot"]) > MAX_OVERSHOOT:
        yield f"under-resolved salt leaves its physical bounds by {100 * overshoot:.2g} %"
    is_exact = flow.discretisation.scheme.is_exact
    # The estimate covers the misfit of an -exact scheme, whose u·n is the law's projection.
    is_covered = is_exact and found["estimated_error"]
    if (misfit := found["membrane_misfit"] or 0) > 0.01 and not is_covered:
        cure = "the mesh is too coarse there" if is_exact else "an -exact scheme would not"
        yield f"u·n misses the membrane law by {100 * misfit:.3g} %; {cure}"
    channel = flow.channel
    yield from about_row(channel)
    is_driven = channel.flux_scale if isinstance(channel, PairedChannel) else channel.law.drive
    is_held = is_driven and not channel.case.has_local_pressure
    if is_held and found["pressure_drop"] > 0.02 * abs(channel.net_pressure):
        yield (
            "operation.local_pressure: false holds ΔP fixed, but the pressure drop is over 2 % of "
            "the net pressure; drop that key"
        )


def about_row(channel: Channel) -> Iterator[str]:
    """Warn if an endless row of the channel's spacers would oscillate.

    In a short channel such waves are carried out before they have grown, so no growth rate shows
    them. A row beyond the table of onsets is judged by the nearest one in it.
    """
    geometry = channel.case.geometry
    if not (geometry.height and (row := geometry.row())):
        return
    diameter = float(np.clip(row.diameter, DIAMETERS[0], DIAMETERS[-1]))
    spacing = float(np.clip(row.spacing, SPACINGS[0], SPACINGS[-1]))
    reynolds = channel.gap_reynolds * geometry.height / channel.height
    if (onset := onset_reynolds(row.layout, diameter, spacing)) and reynolds > _NEAR_ONSET * onset:
        yield (
            f"a periodic row of these spacers would oscillate from about "
            f"{channel.speed * onset / reynolds:.2g} m/s, so this steady flow does not stand for "
            "a long channel; `osmostudy spacer` follows such a row in time"
        )
