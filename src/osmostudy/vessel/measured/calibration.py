"""A file's membrane from its table of runs, with what a user should know of the fit."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from osmostudy.errors import InputError
from osmostudy.inputs.plausible import SIZES
from osmostudy.inputs.units import ACTIVATION_ENERGY
from osmostudy.jobs.running import Warn
from osmostudy.physics.plug_flow import Stream
from osmostudy.physics.solutes import ZERO_CELSIUS
from osmostudy.vessel.inputs import VesselCase
from osmostudy.vessel.measured.fit import (
    ENERGY_UNIT,
    FRICTION,
    SALT_ENERGY,
    WATER_ENERGY,
    Fit,
    Predictor,
    first_guess,
)
from osmostudy.vessel.measured.runs import read_runs
from osmostudy.vessel.measuring.warnings import about_inlet
from osmostudy.vessel.records import MEASURED
from osmostudy.vessel.solving.feed_gap import FeedGap
from osmostudy.vessel.solving.plant import Vessel

_ENERGIES = {"water_activation_energy": WATER_ENERGY, "salt_activation_energy": SALT_ENERGY}
_READINGS = "permeate's flow", "permeate's salt", "pressure drop"
_POOR = 0.1, 0.2, 0.3  # a root mean square misfit of each
_MOST_NAMED, _FAR_KELVINS, _FAR_RATIO = 10, 3, 2


class Calibration:
    def __init__(self, case: VesselCase, gap: FeedGap, warn: Warn) -> None:
        membrane, self._case = case.membrane, case
        assert membrane.measurements
        count = membrane.measured_count or case.element.count
        element = case.element.model_copy(update={"count": count})
        energies = [getattr(membrane, name) for name in _ENERGIES]
        try:
            self._runs = runs = read_runs(membrane, case.fluid, count * element.area, warn)
            guess = first_guess(runs, case.fluid.water, count * element.area * gap.open_area)
            self._fit = Fit(runs, Predictor(element, gap, case.fluid, runs), energies, guess)
        except InputError as error:
            raise InputError(f"membrane.measurements: {membrane.measurements}: {error}") from None
        self._found = self._fit.at(case.fluid.celsius + ZERO_CELSIUS)
        A, B, self.friction_multiplier = (value for value, _ in self._found)
        self.permeabilities = A, B
        warn([*self._left_out(), *self._assumptions(), *self._doubts()])
        warn(self._extrapolations())
        rig = Vessel(element, gap, case.fluid.water, A, B)
        numbers = rig.numbers(Stream(np.median(runs.flow_rate), np.median(runs.concentration), 0))
        warn(about_inlet(rig, numbers.reynolds * numbers.schmidt, "the runs' channel"))

    def summary(self) -> dict[str, Any]:
        fit, (water, salt, friction) = self._fit, self._found
        row = {"water_permeability_error": water[1], "salt_permeability_error": salt[1]}
        if fit.is_free[FRICTION]:
            row["friction_multiplier"], row["friction_multiplier_error"] = friction
        for name, at in _ENERGIES.items():
            if fit.is_free[at]:
                error = fit.error(np.eye(len(fit.values))[at] / fit.values[at])
                row |= {name: ENERGY_UNIT * fit.values[at], f"{name}_error": error}
        row |= {f"{name}_misfit": rms for name, rms in zip(MEASURED, self._rms(), strict=True)}
        known = {name: value for name, value in row.items() if math.isfinite(value)}
        return known | {"runs_fitted": int(fit.is_fitted.sum())}

    def table(self) -> dict[str, Any]:
        predicted = zip(MEASURED, self._fit.predicted.T, strict=True)
        columns = {f"predicted_{name}": values for name, values in predicted}
        return self._runs._asdict() | columns | {"is_fitted": self._fit.is_fitted}

    def _rms(self) -> list[float]:
        misfits = self._fit.problem.misfits[self._fit.is_fitted].T
        read = (column[~np.isnan(column)] for column in misfits)
        return [float(np.sqrt(np.mean(column**2))) if len(column) else math.nan for column in read]

    def _left_out(self) -> Iterator[str]:
        runs, fit = self._runs, self._fit
        off = np.flatnonzero(~fit.is_fitted)
        for at in off[:_MOST_NAMED]:
            ratios = np.array([getattr(runs, name)[at] for name in MEASURED]) / fit.predicted[at]
            reasons = (
                f"its {_READINGS[kind]} is {ratios[kind]:.3g} times the predicted one"
                for kind in np.flatnonzero(fit.is_off[at])
            )
            name = runs.named(runs.run == runs.run[at])
            yield f"{name} does not fit, and is left out: {', and '.join(reasons)}"
        if len(off) > _MOST_NAMED:
            yield f"{len(off) - _MOST_NAMED} more runs do not fit; runs.parquet marks them"

    def _assumptions(self) -> Iterator[str]:
        """Say what the runs are taken to be of, where the file has more than one element."""
        case, stages = self._case, self._case.stages or []
        is_longer = len(stages) > 1 or any((stage.count or 1) > 1 for stage in stages)
        if (case.element.count > 1 or is_longer) and not case.membrane.measured_count:
            yield (
                f"each run is taken to be of one vessel with element.count = {case.element.count} "
                "elements; confirm or correct that with membrane.measured_count"
            )
        if (vessels := sum(s.vessels for s in stages)) > 1 and not case.membrane.measured_vessels:
            yield (
                f"each run is taken to be of one vessel, although stages has {vessels}; if its "
                "flows are those of several side by side, give their number as "
                "membrane.measured_vessels, and else write 1 there"
            )

    def _doubts(self) -> Iterator[str]:
        fit = self._fit
        if (salty := (~np.isnan(self._runs.permeate_concentration[fit.is_fitted])).sum()) < 3:
            cure = "add some with salt"
            yield f"B rests on only {salty} of the runs, so its error is hardly known; {cure}"
        for name, at in _ENERGIES.items():
            energy = ENERGY_UNIT * fit.values[at]
            if fit.is_free[at] and energy not in ACTIVATION_ENERGY:
                yield (
                    f"the runs give a {name} of {ACTIVATION_ENERGY.outside(energy)}; check their "
                    "temperatures, and that their flows are not already corrected to 25 °C"
                )
        for reading, rms, poor in zip(_READINGS, self._rms(), _POOR, strict=True):
            if rms > poor:
                yield (
                    f"the fit misses the runs' {reading} by {rms:.0%} (rms); look at runs.png, and "
                    "check fluid.solute, the element and the spacer"
                )
        if not fit.is_free[FRICTION] and not np.isnan(self._runs.pressure_drop).all():
            yield "the runs' pressure drops are too few or not positive, so friction is not fitted"
        if not 1 / _FAR_RATIO < self.friction_multiplier < _FAR_RATIO:
            yield (
                f"the runs lose {self.friction_multiplier:.3g} times the pressure of the spacer's "
                "law, and so will the vessel; if that includes the rig's fittings, drop the column"
            )

    def _extrapolations(self) -> Iterator[str]:
        case, runs = self._case, self._runs.only(self._fit.is_fitted)
        low, high = runs.temperature.min() - ZERO_CELSIUS, runs.temperature.max() - ZERO_CELSIUS
        span = f"{low:.3g} °C" if high - low < 0.1 else f"{low:.3g} to {high:.3g} °C"
        is_far = not low - _FAR_KELVINS <= case.fluid.celsius <= high + _FAR_KELVINS
        held = (name for name, at in _ENERGIES.items() if not self._fit.is_free[at])
        assumed = [f"membrane.{name}" for name in held if getattr(case.membrane, name) is None]
        if is_far and assumed:
            yield (
                f"the runs, at {span}, cannot show {' or '.join(assumed)}; FilmTec's is used to "
                f"reach {case.fluid.celsius:.3g} °C, and the stated errors do not cover that"
            )
        if not case.fluid.solute and max(25 - low, high - 25) > _FAR_KELVINS:
            yield f"the runs are at {span}, but the fluid's laws are constant; add fluid.solute"
        salty = runs.concentration[runs.concentration > 0] / SIZES["g/L"]
        feed = case.operation.concentration / SIZES["g/L"]
        if feed and not salty.min() / _FAR_RATIO <= feed <= _FAR_RATIO * salty.max():
            nearest = np.clip(feed, salty.min(), salty.max())
            yield (
                f"the feed has {feed:.3g} g/L, and the nearest run {nearest:.3g} g/L; the stated "
                "errors do not cover a change of A and B with the concentration"
            )
