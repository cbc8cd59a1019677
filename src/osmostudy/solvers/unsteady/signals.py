"""What a flow's history says: its main frequency, whether it repeats, and how sure a mean is."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.interpolate import CubicSpline
from scipy.optimize import minimize_scalar
from scipy.special import stdtrit

_MOST_WAVES, _POINTS, _PADDING, _BATCHES = 4, 48, 16, 6
_CONFIDENCE = 0.95


class Recurrence(NamedTuple):
    period: float
    waves: int
    misfit: float
    """The change over one period, relative to the fluctuation."""


class History:
    """The values of some signals, a row for each time. Times need not be evenly spaced."""

    def __init__(self, times: NDArray, signals: NDArray) -> None:
        self.at, self.end = CubicSpline(times, signals), times[-1]
        self._spacing = np.median(np.diff(times))

    def _over(self, start: float, end: float) -> NDArray:
        count = max(_POINTS, round((end - start) / self._spacing))
        return self.at(np.linspace(start, end, count, endpoint=False))

    def fluctuation(self, start: float, end: float) -> float:
        return float(np.sqrt(self._over(start, end).var(axis=0).sum()))

    def main_frequency(self, start: float) -> float:
        """Return the spectrum's peak since `start`, among frequencies with two waves or more."""
        values = self._over(start, self.end)
        tapered = (values - values.mean(axis=0)) * np.hanning(len(values))[:, None]
        power = (np.abs(np.fft.rfft(tapered, _PADDING * len(values), axis=0)) ** 2).sum(axis=1)
        peak = 2 * _PADDING + power[2 * _PADDING :].argmax()
        return float(peak / (_PADDING * (self.end - start)))

    def recurrence(self, wave: float, end: float) -> Recurrence:
        """Find the period before `end`, of a few such waves. More waves must fit far better."""
        times = np.linspace(end - wave, end, _POINTS)
        last, size = self.at(times), self.fluctuation(end - wave, end) + 1e-300

        def misfit(lag: float) -> float:
            return float(((last - self.at(times - lag)) ** 2).sum(axis=1).mean())

        found = []
        for waves in range(1, min(_MOST_WAVES, int((end - self.at.x[0]) / wave - 1.2)) + 1):
            bounds = wave * (waves - 0.2), wave * (waves + 0.2)
            best = minimize_scalar(misfit, bounds=bounds, options={"xatol": 1e-7 * wave})
            found.append(Recurrence(best.x, waves, best.fun**0.5 / size))
        return min(found, key=lambda one: (one.misfit + 2e-3) * one.waves**2)

    def nearly_closed(self, start: float, end: float, length: float) -> tuple[float, float]:
        """Return the start and length of the part, within 20 % of `length`, that best closes."""
        times = np.arange(start, end, self._spacing)
        values, spans = self.at(times), times[None] - times[:, None]
        squares = (values**2).sum(axis=1)
        gaps = squares[None] + squares[:, None] - 2 * values @ values.T
        gaps[np.abs(spans / length - 1) > 0.2] = np.inf
        first, last = np.unravel_index(gaps.argmin(), gaps.shape)
        return float(times[first]), float(spans[first, last])


def error_of_mean(values: NDArray) -> float:
    """Return half the width of Student's 95 % interval, for independent values."""
    quantile = stdtrit(len(values) - 1, (1 + _CONFIDENCE) / 2)
    return float(quantile * np.std(values, ddof=1) / len(values) ** 0.5)


def mean_over_time(
    times: NDArray, values: NDArray, start: float, end: float
) -> tuple[float, float]:
    """Return a mean and its error, from a few long batches that are taken as independent."""
    edges = np.linspace(start, end, _BATCHES + 1)
    batches = np.diff(CubicSpline(times, values).antiderivative()(edges)) / np.diff(edges)
    return float(batches.mean()), error_of_mean(batches)
