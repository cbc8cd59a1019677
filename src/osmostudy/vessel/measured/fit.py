"""A, B, their activation energies and a factor on friction, fitted to runs."""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import least_squares

from osmostudy.errors import InputError
from osmostudy.physics.fluid import Fluid, waters_at
from osmostudy.physics.membrane import log_over_standard
from osmostudy.physics.plug_flow import Permeation, Stream, permeation, plug_flow
from osmostudy.physics.water import Water
from osmostudy.vessel.inputs import Element
from osmostudy.vessel.measured.runs import LEAST_RUNS, Runs
from osmostudy.vessel.measured.statistics import Linearised, Regression, outliers
from osmostudy.vessel.solving.feed_gap import FeedGap
from osmostudy.vessel.solving.plant import Vessel

WATER, SALT, FRICTION, WATER_ENERGY, SALT_ENERGY = range(5)
ENERGY_UNIT = 1e5  # J/mol, in which an energy is a parameter of the size of the logarithms
_LEAST_SPAN, _WIDEST = 5, 1e4  # K between the runs, and J/mol of error, for an energy to be fitted
_REACH, _ROBUST_SCALE = math.log(1000), 0.03
_TOLERANCE, _NUDGE = 1e-6, 1e-5


class Fit:
    """The parameters are the logarithms of A and B at 25 °C and of the factor; and the energies.

    A first fit is robust, and shows which runs and parameters the second one can use.
    """

    def __init__(
        self, runs: Runs, predictor: "Predictor", energies: list[float | None], guess: list[float]
    ) -> None:
        """Fit the runs, and hold any energy that is given."""
        self._runs, self._predictor, self._energies = runs, predictor, energies
        self._logs = np.empty(0)
        drops = runs.pressure_drop[~np.isnan(runs.pressure_drop)]
        self._mean_drop = drops.mean() if len(drops) >= LEAST_RUNS else math.nan
        may_vary = np.ptp(runs.temperature) >= _LEAST_SPAN
        of_energies = [may_vary and given is None for given in energies]
        self.is_free = np.array([True, True, self._mean_drop > 0, *of_energies])
        offsets = self._terms(runs.temperature)[0].mean(axis=0)
        self.values = np.array([*(np.log(guess) - offsets[:2]), 0, 0.24, 0.24])
        self._find_outliers()
        was_free = self.is_free.copy()
        for energy in (WATER_ENERGY, SALT_ENERGY):
            self.is_free[energy] &= self.error(np.eye(5)[energy]) < _WIDEST / ENERGY_UNIT
            self.regression = self._regression()
        if (self.is_free != was_free).any():  # a free energy can hide a wrong temperature
            self._find_outliers()
        for _ in range(2):  # as the weights follow the misfits
            self._minimise(self.regression.scatter, "linear", 1e-5)
            self.regression = self._regression()
        self.problem = self._linearised()

    def _find_outliers(self) -> None:
        """Fit all runs robustly, and mark those that are off. B keeps at least one."""
        self.is_fitted = np.ones(len(self._runs.run), bool)
        self._minimise(np.full(3, _ROBUST_SCALE), "soft_l1", 1e-3)
        self.is_off = outliers(self._linearised().of_parameters(self.is_free))
        is_salty = ~np.isnan(self._runs.permeate_concentration)
        if self.is_off[is_salty].any(axis=1).all():
            self.is_off[is_salty] = False
        self.is_fitted = ~self.is_off.any(axis=1)
        self.regression = self._regression()

    def at(self, kelvin: float) -> list[tuple[float, float]]:
        """Return A, B and the factor, each with its relative error."""
        offsets, weights = (part[0] for part in self._terms(np.array([kelvin])))
        values = np.exp(offsets + weights @ self.values)
        return [(float(value), self.error(row)) for value, row in zip(values, weights, strict=True)]

    def error(self, combination: NDArray) -> float:
        free = combination[self.is_free]
        return self.regression.error(free) if free.any() else math.inf

    def _terms(self, kelvin: NDArray) -> tuple[NDArray, NDArray]:
        """Return the terms by which ln A, ln B and the factor's are offsets + weights @ values."""
        offsets, weights = np.zeros((len(kelvin), 3)), np.tile(np.eye(3, 5), (len(kelvin), 1, 1))
        for permeability, energy in ((WATER, WATER_ENERGY), (SALT, SALT_ENERGY)):
            if self.is_free[energy]:
                weights[:, permeability, energy] = log_over_standard(kelvin, ENERGY_UNIT)
            else:
                offsets[:, permeability] = log_over_standard(kelvin, self._energies[permeability])
        return offsets, weights

    def _linearised(self) -> Linearised:
        """Return misfits and slopes. A drop's is over the mean, as a gauge's error is absolute."""
        runs, (offsets, weights) = self._runs, self._terms(self._runs.temperature)
        logs = offsets + weights @ self.values
        if not np.array_equal(logs, self._logs):
            self._logs, (self.predicted, self._slopes) = logs, self._predictor(logs)
        flow, salt, drop = self.predicted.T + 1e-300
        unit = np.full(len(drop), self._mean_drop if self.is_free[FRICTION] else math.nan)
        misfits = np.c_[
            np.log(flow / runs.permeate_flow),
            np.log(salt / runs.permeate_concentration),
            (drop - runs.pressure_drop) / unit,
        ]
        slopes = self._slopes / np.c_[flow, salt, unit][..., None] @ weights
        return Linearised(misfits, np.where(np.isnan(misfits)[..., None], 0, slopes))

    def _regression(self) -> Regression:
        return Regression(self._linearised().only(self.is_fitted).of_parameters(self.is_free))

    def _minimise(self, scatter: NDArray, loss: str, tolerance: float) -> None:
        start = self.values[self.is_free]

        def weighted(part: int) -> Callable[[NDArray], NDArray]:
            def at(change: NDArray) -> NDArray:
                self.values[self.is_free] = start + change
                misfits, slopes = self._linearised().only(self.is_fitted)
                both = misfits / scatter, slopes[..., self.is_free] / scatter[:, None]
                return both[part][~np.isnan(misfits)]

            return at

        # Some change, as the first trust region and the test of convergence go by its size.
        start = start - (first := np.ones(len(start)))
        bounds = first - _REACH, first + _REACH
        stopping = {"xtol": tolerance, "max_nfev": 60}
        found = least_squares(weighted(0), first, weighted(1), bounds, loss=loss, **stopping)
        self.values[self.is_free] = start + found.x
        if not found.success or np.abs(found.x - first)[:2].max() > 0.9 * _REACH:
            raise InputError(
                "no membrane gives these runs, as osmotic pressure, polarisation and friction use "
                "up their pressure; check the columns' units, and element.area"
            )


def first_guess(runs: Runs, water: Water, area: float) -> list[float]:
    """Return a and B, without polarisation or friction."""
    flux, permeate = runs.permeate_flow / area, runs.permeate_concentration
    osmotic = water.osmotic_pressure(runs.concentration - np.nan_to_num(permeate))
    driving = runs.pressure - runs.permeate_pressure - osmotic
    if (driving <= 0).mean() > 1 / 2:
        raise InputError(
            f"the pressure is below the osmotic one in {runs.named(driving <= 0)}; check the units "
            "of the pressure and the concentration"
        )
    A = np.median((flux / driving)[driving > 0])
    return [A, np.nanmedian(flux * permeate / runs.concentration)]


class Predictor:
    def __init__(self, element: Element, gap: FeedGap, fluid: Fluid, runs: Runs) -> None:
        """Hold each run four times: as it is, and with A, B and the friction nudged."""
        runs = runs.only(np.tile(np.arange(len(runs.run)), 4))
        self._vessel = Vessel(element, gap, waters_at(fluid, runs.temperature), math.nan, math.nan)
        driving = runs.pressure - runs.permeate_pressure
        self._feeds = Stream(runs.flow_rate, runs.concentration, driving)

    def __call__(self, logs: NDArray) -> tuple[NDArray, NDArray]:
        """Predict from the logarithms of A, B and the factor on friction, a row for each run.

        Return the permeate's flow and concentration and the pressure drop, a row for each run; and
        a matrix for each, with their derivatives by those logarithms.
        """
        vessel, nudges = self._vessel, _NUDGE * np.eye(4, 3, -1)
        A, B, factor = np.exp(logs + nudges[:, None]).reshape(-1, 3).T

        def local(streams: Stream) -> tuple[Permeation, NDArray]:
            k, gradient = vessel.film_and_friction(streams)
            driven = streams._replace(pressure=np.maximum(streams.pressure, 1))
            return permeation(A, B, vessel.water.osmotic_pressure, driven, k), factor * gradient

        feeds, length = self._feeds, vessel.length
        flow = plug_flow(feeds, length, vessel.open_membrane, local, _TOLERANCE)
        permeate, _, drop = np.subtract(feeds, flow.at(length))
        found = permeate, flow.salt_passed(length) / permeate, drop
        plain, *nudged = np.transpose(found).reshape(4, -1, 3)
        return plain, np.stack(nudged - plain, axis=-1) / _NUDGE
