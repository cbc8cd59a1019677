"""A, B, their activation energies, a factor on friction and any support's S, fitted to runs."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import least_squares

from osmostudy.errors import InputError
from osmostudy.measurements.inputs import ENERGIES
from osmostudy.measurements.runs import LEAST_RUNS, Runs
from osmostudy.measurements.statistics import Linearised, Regression, outliers
from osmostudy.physics.membrane import log_over_standard
from osmostudy.physics.water import Expr, Water

WATER, SALT, FRICTION, SUPPORT, WATER_ENERGY, SALT_ENERGY = _ALL = range(6)
ENERGY_PLACES = dict(zip(ENERGIES, (WATER_ENERGY, SALT_ENERGY), strict=True))
ENERGY_UNIT = 1e5  # J/mol, in which an energy is a parameter of the size of the logarithms
_LEAST_SPAN = 5  # K between the runs without any one of them, for an energy to be fitted
_ASSUMED_ERRORS = {WATER_ENERGY: 1e4 / ENERGY_UNIT, SALT_ENERGY: 2e4 / ENERGY_UNIT}
"""How far FilmTec's energies are taken to be from a membrane's own. A fitted one must do better."""
_REACH, _ROBUST_SCALE = math.log(1000), 0.03
_NUDGE = 1e-5
_USUAL_SUPPORT = 4e-4  # m


class MembraneParameters(NamedTuple):
    """What a fit finds at one temperature: numbers, or an array each for as many runs."""

    A: Expr
    B: Expr
    friction: Expr = 1.0
    """The factor on the pressure drop."""
    S: Expr = _USUAL_SUPPORT


type Model = Callable[[NDArray], Callable[[MembraneParameters], NDArray]]
"""What takes the places of some runs, and gives a function that predicts a row of readings each."""


class NoFitError(InputError):
    """An error for runs that no membrane can give."""


class Fit:
    """The unknowns are the logarithms of the `MembraneParameters` at 25 °C, and the two energies.

    A first fit is robust, and shows which runs and parameters the second one can use.
    """

    def __init__(
        self, runs: Runs, model: Model, energies: Sequence[float | None], guess: MembraneParameters
    ) -> None:
        """Fit the runs, and hold any energy that is given."""
        self.runs, self._energies, self._logs = runs, energies, np.empty(0)
        # Each run is predicted as it is, and with each parameter nudged.
        self._predict = model(np.tile(np.arange(len(runs.run)), 1 + len(guess)))
        drops = runs.pressure_drop[~np.isnan(runs.pressure_drop)]
        self._mean_drop = drops.mean() if len(drops) >= LEAST_RUNS else math.nan
        kelvin = np.sort(runs.temperature)  # an energy would hide a single wrong temperature
        may_vary = min(np.ptp(kelvin[1:]), np.ptp(kelvin[:-1])) >= _LEAST_SPAN
        of_energies = [may_vary and given is None for given in energies]
        is_fitted = True, True, self._mean_drop > 0, runs.have_two_streams
        self.is_free = np.array([*is_fitted, *of_energies])
        self.values = np.array([*np.log(guess), 0.24, 0.24])
        offsets, weights = self._terms(runs.temperature)
        self.values[: len(guess)] += np.log(guess) - (offsets + weights @ self.values).mean(axis=0)
        self._find_outliers()
        was_free = self.is_free.copy()
        for energy, assumed in _ASSUMED_ERRORS.items():
            self.is_free[energy] &= self.error_of(energy) < assumed
            self.regression = self._regression()
        if (self.is_free != was_free).any():  # a free energy can hide a wrong temperature
            self._find_outliers()
        for _ in range(2):  # as the weights follow the misfits
            self._minimise(self.regression.scatter, "linear", 1e-5)
            self.regression = self._regression()
        self.problem = self._linearised()

    def _find_outliers(self) -> None:
        """Fit all runs robustly, and mark those that are off. B keeps at least one."""
        self.is_fitted = np.ones(len(self.runs.run), bool)
        self._minimise(np.full(3, _ROBUST_SCALE), "soft_l1", 1e-3)
        self.is_off = outliers(self._linearised().of_parameters(self.is_free))
        if self.is_off[self.runs.are_salty].any(axis=1).all():
            self.is_off[self.runs.are_salty] = False
        self.is_fitted = ~self.is_off.any(axis=1)
        self.regression = self._regression()

    def at(self, kelvin: float) -> tuple[MembraneParameters, MembraneParameters]:
        """Return the parameters, and the relative errors for which value × (1 ± error) holds.

        An interval of ± h in a logarithm reaches further up than down, so the error is exp(h) − 1.
        """
        offsets, weights = (part[0] for part in self._terms(np.array([kelvin])))
        values = np.exp(offsets + weights @ self.values)
        with np.errstate(over="ignore"):
            errors = np.expm1([self.error(row) for row in weights])
        return MembraneParameters(*values.tolist()), MembraneParameters(*errors.tolist())

    @property
    def by_run(self) -> MembraneParameters:
        """Return the parameters at each run's temperature."""
        return MembraneParameters(*np.exp(self._logs).T)

    def error(self, combination: NDArray) -> float:
        """Return half the width of the 95 % interval for that weighted sum of the unknowns.

        It covers the scatter of the runs, and the error of each energy that had to be assumed.
        """
        if not (free := combination[self.is_free]).any():
            return math.inf
        slopes = self._linearised().only(self.is_fitted).slopes
        # Another energy would change the sum directly, and also by way of the fitted unknowns.
        effects = combination - np.einsum("rk,rkp->p", self.regression.gains @ free, slopes)
        of_energies = (effects[energy] * _ASSUMED_ERRORS[energy] for energy in self.assumed)
        return math.hypot(self.regression.error(free), *of_energies)

    def error_of(self, unknown: int) -> float:
        """Return half the width of the 95 % interval for the unknown at that place."""
        return self.error(np.eye(len(_ALL))[unknown])

    @property
    def rms_misfits(self) -> dict[str, float]:
        """Return the root mean square misfit of each kind of reading, over the fitted runs."""
        read = (column[~np.isnan(column)] for column in self.problem.misfits[self.is_fitted].T)
        sizes = (float(np.sqrt(np.mean(column**2))) if len(column) else math.nan for column in read)
        return dict(zip(self.runs.kinds, sizes, strict=True))

    @property
    def assumed(self) -> list[int]:
        """Return the places of the energies that are FilmTec's, being neither given nor fitted."""
        pairs = zip(_ASSUMED_ERRORS, self._energies, strict=True)
        return [energy for energy, given in pairs if given is None and not self.is_free[energy]]

    def _terms(self, kelvin: NDArray) -> tuple[NDArray, NDArray]:
        """Return the terms by which the parameters' logarithms are offsets + weights @ values.

        An energy that is held has weights too, which say how much an error in it would matter.
        """
        weights = np.tile(np.eye(len(MembraneParameters._fields), len(_ALL)), (len(kelvin), 1, 1))
        offsets = np.zeros(weights.shape[:2])
        for permeability, energy in ((WATER, WATER_ENERGY), (SALT, SALT_ENERGY)):
            weights[:, permeability, energy] = slope = log_over_standard(kelvin, ENERGY_UNIT)
            if not self.is_free[energy]:
                held = log_over_standard(kelvin, self._energies[permeability])
                offsets[:, permeability] = held - slope * self.values[energy]
        return offsets, weights

    def _linearised(self) -> Linearised:
        """Return misfits and slopes. A drop's is over the mean, as a gauge's error is absolute.

        Only the size of a flux is compared, as laboratories count its direction in either way.
        """
        offsets, weights = self._terms(self.runs.temperature)
        if not np.array_equal(logs := offsets + weights @ self.values, self._logs):
            self._update_predictions(logs)
        (fluxes, drop), read = np.split(self.predicted + 1e-300, [2], axis=1), self.runs.readings
        unit = np.full_like(drop, self._mean_drop if self.is_free[FRICTION] else math.nan)
        misfits = np.c_[np.log(np.abs(fluxes / read[:, :2])), (drop - read[:, 2:]) / unit]
        slopes = self._slopes / np.c_[fluxes, unit][..., None] @ weights
        return Linearised(misfits, np.where(np.isnan(misfits)[..., None], 0, slopes))

    def _update_predictions(self, logs: NDArray) -> None:
        count = logs.shape[1]
        nudged = logs + _NUDGE * np.eye(1 + count, count, -1)[:, None]
        found = self._predict(MembraneParameters(*np.exp(nudged).reshape(-1, count).T))
        self._logs, (self.predicted, *others) = logs, found.reshape(1 + count, len(logs), -1)
        self._slopes = np.stack(others - self.predicted, axis=-1) / _NUDGE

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
            raise NoFitError(
                "no finite A, B and S give these runs; add runs with a much weaker and a much "
                "stronger draw, or check the columns' units"
                if self.runs.have_two_streams
                else "no membrane gives these runs, as osmotic pressure, polarisation and friction "
                "use up their pressure; check the columns' units"
            )


def first_guess(runs: Runs, water: Water, area: float) -> MembraneParameters:
    """Return A and B, without polarisation or friction."""
    flux, behind = runs.permeate_flow / area, np.nan_to_num(runs.permeate_concentration)
    applied = runs.pressure - runs.permeate_pressure
    if runs.have_two_streams:
        first, other = runs.concentration, runs.other_concentration
        driving = applied - water.osmotic_pressure(first) + water.osmotic_pressure(other)
        with np.errstate(divide="ignore", invalid="ignore"):
            ratios = np.abs([flux / driving, runs.salt_flux / (first - other)])
        A, B = (np.median(one[np.isfinite(one)]) if np.isfinite(one).any() else 0 for one in ratios)
        return MembraneParameters(A or 1e-12, B or 1e-8)
    driving = applied - water.osmotic_pressure(runs.concentration - behind)
    if (driving <= 0).mean() > 1 / 2:
        raise InputError(
            f"the pressure is below the osmotic one in {runs.named(driving <= 0)}; check the units "
            "of the pressure and the concentration"
        )
    A = np.median((flux / driving)[driving > 0])
    return MembraneParameters(
        A, np.nanmedian(flux * runs.permeate_concentration / runs.concentration)
    )
