"""The reasons for which a fit cannot serve for a prediction, each with what the user can change."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from osmostudy.inputs.units import ACTIVATION_ENERGY
from osmostudy.measurements.fit import ENERGY_PLACES, ENERGY_UNIT, Fit
from osmostudy.measurements.inputs import FAR_KELVINS
from osmostudy.measurements.records import READING_NAMES
from osmostudy.physics.fluid import Fluid
from osmostudy.physics.solutes import ZERO_CELSIUS

GROSS_MISFITS = 0.2, 0.4, 0.6
"""The root mean square misfits of water, salt and pressure drop that no scatter explains."""
_POORLY_KNOWN, _UNKNOWN = 1, 100  # relative errors of A or S
_MARGIN = 0.25  # beyond the runs' conditions, as a share of the case's largest pressure
_AS_AT_25 = (
    "write `measured_at: {temperature: 25 °C}` under membrane, and have any column of temperatures "
    "ignored there: for one that is headed Temp (°C), write `columns: {Temp (°C): ignore}`"
)
_MORE_VARIED = (
    "add runs with a much weaker and a much stronger draw, or with pure water under pressure"
)


class TwoStreams(NamedTuple):
    """The conditions at which a case with two streams is to be solved."""

    concentration: float
    other_concentration: float
    pressure: float
    """The transmembrane pressure: that on the active layer, less that behind the support."""


def refusals(fit: Fit, fluid: Fluid, size_key: str, streams: TwoStreams | None) -> Iterator[str]:
    """Yield each reason to refuse a fit, causes first. `size_key` is the key of the rig's area."""
    yield from _constant_laws(fit, fluid)
    yield from _gross_misfits(fit, size_key)
    yield from _odd_energies(fit)
    yield from _undetermined(fit, fluid, streams)


def _constant_laws(fit: Fit, fluid: Fluid) -> Iterator[str]:
    celsius = fit.runs.temperature[fit.is_fitted] - ZERO_CELSIUS
    furthest = celsius[np.abs(celsius - 25).argmax()]
    if not fluid.solute and abs(furthest - 25) > FAR_KELVINS:
        yield (
            f"has a run at {furthest:.3g} °C, but a fluid with constant properties counts as being "
            "at 25 °C; write `fluid: {solute: NaCl}` or `fluid: {solute: seawater}`. If the "
            f"constants and the case are both meant for the runs' temperature, {_AS_AT_25}"
        )


def _gross_misfits(fit: Fit, size_key: str) -> Iterator[str]:
    for at, (kind, rms) in enumerate(fit.rms_misfits.items()):
        if rms > GROSS_MISFITS[at]:
            sizes = np.nan_to_num(np.abs(fit.problem.misfits[:, at])) * fit.is_fitted
            hint = (
                "have the column of the pressure drop or of the brine's pressure ignored, so that "
                "friction is computed instead: for one that is headed dP (bar), write "
                "`columns: {dP (bar): ignore}` under membrane"
                if kind == "pressure_drop"
                else f"check the columns' meanings and units, fluid.solute and {size_key}, and "
                "delete any run that was of another membrane, orientation or solute"
            )
            yield (
                f"the best fit misses the {READING_NAMES[kind]} by {rms:.0%} (root mean square), "
                f"and most in {fit.runs.named(sizes == sizes.max())}; {hint}"
            )


def _odd_energies(fit: Fit) -> Iterator[str]:
    """Refuse a fitted activation energy whose whole interval is outside the usual range."""
    for name, at in ENERGY_PLACES.items():
        if fit.is_free[at]:
            energy, error = ENERGY_UNIT * fit.values[at], ENERGY_UNIT * fit.error_of(at)
            if not ACTIVATION_ENERGY.low - error <= energy <= ACTIVATION_ENERGY.high + error:
                yield (
                    f"the runs give a {name} of {ACTIVATION_ENERGY.outside(energy)}. If their "
                    f"readings are already corrected to 25 °C, {_AS_AT_25}. Otherwise check the "
                    f"temperatures, or add the membrane's own value, such as `{name}: 22 kJ/mol`"
                )


def _undetermined(fit: Fit, fluid: Fluid, streams: TwoStreams | None) -> Iterator[str]:
    """Refuse an A or S that is unknown, or poorly known and needed beyond the runs' conditions.

    Among those conditions the errors of A and S cancel, so the flux is as good as the runs are.
    """
    runs = fit.runs.only(fit.is_fitted)
    errors = fit.at(runs.temperature.mean())[1]
    if not streams:
        if errors.A > _UNKNOWN:
            yield (
                "the runs do not determine A, as their flow is limited by the salt and hardly by "
                "the membrane; add runs with pure water, or with a much weaker feed"
            )
        return
    if (error := max(errors.A, errors.S)) > _UNKNOWN:
        yield f"the runs cannot tell A from S; {_MORE_VARIED}"
    osmotic = fluid.water.osmotic_pressure
    wanted = np.array([*map(osmotic, streams[:2]), streams.pressure])
    applied = runs.pressure - runs.permeate_pressure
    tried = np.c_[osmotic(runs.concentration), osmotic(runs.other_concentration), applied]
    beyond = np.abs(wanted - np.clip(wanted, tried.min(axis=0), tried.max(axis=0)))
    if error > _POORLY_KNOWN and beyond.max() > _MARGIN * np.abs(wanted).max():
        key = ("operation.concentration", "other_side.concentration", "operation.pressure")
        yield (
            f"the runs give A or S only within a factor of {1 + error:.2g}, so they cannot predict "
            f"a case whose {key[beyond.argmax()]} is far from theirs; keep it within their range, "
            f"or {_MORE_VARIED}"
        )
