"""A fit as a user gets it: its values at the file's temperature, its record, and its doubts."""

import logging
import math
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from osmostudy.errors import InputError
from osmostudy.inputs.plausible import SIZES, Plausible
from osmostudy.inputs.units import LEAK_PRESSURE
from osmostudy.measurements.fit import (
    ENERGY_PLACES,
    ENERGY_UNIT,
    FRICTION,
    SUPPORT,
    Fit,
    NoFitError,
)
from osmostudy.measurements.inputs import FAR_KELVINS, MeasuredMembrane, Rig
from osmostudy.measurements.records import READING_NAMES
from osmostudy.measurements.refusals import GROSS_MISFITS, TwoStreams, refusals
from osmostudy.measurements.runs import blaming_the_table
from osmostudy.physics.feed_file import FeedFile
from osmostudy.physics.solutes import ZERO_CELSIUS

log = logging.getLogger(__name__)

_MOST_NAMED, FAR_RATIO = 10, 2
_FITTED_A = Plausible(0.2 * SIZES["LMH/bar"], 40 * SIZES["LMH/bar"], "LMH/bar")


@contextmanager
def blaming_the_fit(membrane: MeasuredMembrane, rig: Rig) -> Iterator[None]:
    """Name the table in any error about the input, and the rig's size too if no membrane fits."""
    with blaming_the_table(membrane):
        try:
            yield
        except NoFitError as error:
            raise InputError(f"{error}, and {rig.size_key}") from None


def show_membrane(title: str, celsius: float, A: float, B: float, S: float | None = None) -> None:
    """Log a membrane as a file would give it."""
    support = f", structural_parameter: {S / SIZES['µm']:.5g} µm" if S else ""
    support += "" if celsius == 25 else f", temperature: {celsius:.6g} °C"
    log.info(
        "%s at %.4g °C:\n"
        "  membrane: {water_permeability: %.5g LMH/bar, salt_permeability: %.5g LMH%s}",
        *(title, celsius, A / SIZES["LMH/bar"], B / SIZES["LMH"], support),
    )


def about_permeabilities(
    source: str, A: float, B: float, suspects_of_a: str, suspects_of_b: str
) -> Iterator[str]:
    """Doubt A and B, as a test's entries may each look usual while they do not go together."""
    if A not in _FITTED_A:
        yield f"{source} a water permeability of {_FITTED_A.outside(A)}; check {suspects_of_a}"
    elif B / A not in LEAK_PRESSURE:
        ratio = LEAK_PRESSURE.outside(B / A)
        yield f"{source} a salt over water permeability of {ratio}; check {suspects_of_b}"


class Calibration:
    """What a fit to the runs on some `rig` says of the membrane in a file.

    It raises an `InputError` if the fit cannot serve to predict the file's case.
    """

    def __init__(self, fit: Fit, membrane: MeasuredMembrane, rig: Rig, case: FeedFile) -> None:
        self._fit, self._runs, self._rig = fit, fit.runs, rig
        self._fluid, self._feed = case.fluid, case.operation.concentration
        streams = None
        if other := getattr(case, "other_side", None):
            pressure = case.operation.pressure - other.pressure
            streams = TwoStreams(self._feed, other.concentration, pressure)
        with blaming_the_table(membrane):
            if reason := next(refusals(fit, case.fluid, rig.size_key, streams), None):
                raise InputError(reason)
        self.found, self._errors = fit.at(case.fluid.kelvin)
        A, B, _, S = self.found
        support = S if fit.is_free[SUPPORT] else None
        show_membrane("the measurements, as fitted", case.fluid.celsius, A, B, support)

    def summary(self) -> dict[str, Any]:
        fit, found, errors = self._fit, self.found, self._errors
        row = {"water_permeability_error": errors.A, "salt_permeability_error": errors.B}
        for name, at in {"friction_multiplier": FRICTION, "structural_parameter": SUPPORT}.items():
            if fit.is_free[at]:
                row |= {name: found[at], f"{name}_error": errors[at]}
        for name, at in ENERGY_PLACES.items():
            if fit.is_free[at]:
                error = fit.error_of(at) / abs(fit.values[at])
                row |= {name: ENERGY_UNIT * fit.values[at], f"{name}_error": error}
        row |= {f"{name}_misfit": rms for name, rms in fit.rms_misfits.items()}
        known = {name: value for name, value in row.items() if math.isfinite(value)}
        return known | {"runs_fitted": int(fit.is_fitted.sum())}

    def table(self) -> dict[str, Any]:
        """Return the runs beside their predictions. A flux has the sign that was predicted."""
        columns = self._runs._asdict() | {"is_fitted": self._fit.is_fitted}
        for name, values in zip(self._runs.kinds, self._fit.predicted.T, strict=True):
            columns[f"predicted_{name}"] = values
            if name != "pressure_drop":
                columns[name] = np.copysign(columns[name], values)
        return columns

    def warnings(self) -> Iterator[str]:
        salt, size = self._runs.kinds[1], self._rig.size_key
        suspects = f"their permeate_flow and pressure, and {size}", f"their {salt} and pressure"
        yield from self._left_out()
        yield from self._doubts()
        yield from self._extrapolations()
        yield from about_permeabilities("the runs give", self.found.A, self.found.B, *suspects)

    def _left_out(self) -> Iterator[str]:
        runs, fit = self._runs, self._fit
        off = np.flatnonzero(~fit.is_fitted)
        for at in off[:_MOST_NAMED]:
            ratios = np.abs(runs.readings[at] / (fit.predicted[at] + 1e-300))
            reasons = (
                f"its {READING_NAMES[runs.kinds[kind]]} is {ratios[kind]:.3g} times the "
                "predicted one"
                for kind in np.flatnonzero(fit.is_off[at])
            )
            name = runs.named(runs.run == runs.run[at])
            yield f"{name} does not fit, and is left out: {', and '.join(reasons)}"
        if len(off) > _MOST_NAMED:
            yield f"{len(off) - _MOST_NAMED} more runs do not fit; runs.parquet marks them"

    def _doubts(self) -> Iterator[str]:
        fit = self._fit
        if self._runs.are_salty[fit.is_fitted].sum() == 1:
            yield "B rests on a single run, so it has no interval; add runs with salt"
        for (name, rms), gross in zip(fit.rms_misfits.items(), GROSS_MISFITS, strict=True):
            if rms > gross / 2:
                yield (
                    f"the fit misses the runs' {READING_NAMES[name]} by {rms:.0%} (root mean "
                    "square), which the intervals take for scatter; if runs.png shows a trend, "
                    f"check fluid.solute, {self._rig.size_key} and any spacer"
                )
        if not fit.is_free[FRICTION] and not np.isnan(self._runs.pressure_drop).all():
            yield (
                "the runs' pressure drops are too few or not positive, so friction is computed as "
                "it would be without them"
            )

    def _extrapolations(self) -> Iterator[str]:
        fluid, runs = self._fluid, self._runs.only(self._fit.is_fitted)
        low, high = runs.temperature.min() - ZERO_CELSIUS, runs.temperature.max() - ZERO_CELSIUS
        span = f"{low:.3g} °C" if high - low < 0.1 else f"{low:.3g} to {high:.3g} °C"
        is_far = not low - FAR_KELVINS <= fluid.celsius <= high + FAR_KELVINS
        assumed = [name for name, at in ENERGY_PLACES.items() if at in self._fit.assumed]
        if is_far and assumed:
            yield (
                f"the runs, at {span}, cannot show membrane.{' or membrane.'.join(assumed)}, so "
                f"FilmTec's is used to reach {fluid.celsius:.3g} °C, and the intervals are widened "
                "to allow for that; give the membrane's own if you know it"
            )
        both = np.r_[runs.concentration, runs.other_concentration]
        salty, feed = both[both > 0] / SIZES["g/L"], self._feed / SIZES["g/L"]
        least = 0 if runs.have_two_streams else salty.min() / FAR_RATIO
        if feed and not least <= feed <= FAR_RATIO * salty.max():
            nearest = np.clip(feed, salty.min(), salty.max())
            yield (
                f"the feed has {feed:.3g} g/L, and the nearest run {nearest:.3g} g/L; the stated "
                "errors do not cover a change of A and B with the concentration"
            )
