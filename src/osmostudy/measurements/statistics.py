"""Least squares near its solution, for runs that each give a few kinds of reading."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import stdtrit

CONFIDENCE = 0.95
_LEAST_SCATTER = 1e-5  # what the model's own tolerance leaves
_SUSPECT, _HARMLESS = 3, 0.02  # in robust standard deviations; and as a relative misfit
_FALSE_ALARMS = 0.002  # the share of sound tables in which a run would be left out


class Linearised(NamedTuple):
    misfits: NDArray
    """The misfits by run and kind, which are not a number where there is no reading."""
    slopes: NDArray
    """Their slopes, by run, kind and parameter."""

    def only(self, runs: NDArray) -> "Linearised":
        return Linearised(self.misfits[runs], self.slopes[runs])

    def of_parameters(self, chosen: NDArray) -> "Linearised":
        return Linearised(self.misfits, self.slopes[..., chosen])


class Regression:
    """Each kind of reading is weighted by its own scatter, which the misfits show."""

    def __init__(self, problem: Linearised) -> None:
        is_read = ~np.isnan(problem.misfits)
        misfits, slopes = np.nan_to_num(problem.misfits), problem.slopes * is_read[..., None]
        self.scatter = np.ones(misfits.shape[1])
        for _ in range(8):
            self._slopes = J = slopes / self.scatter[:, None]
            self._inverse = np.linalg.pinv(np.einsum("rkp,rkq->pq", J, J), 1e-15, hermitian=True)
            self.step = -self._inverse @ np.einsum("rkp,rk->p", J, misfits / self.scatter)
            left = misfits + slopes @ self.step
            self._left, self._leverage = left / self.scatter, J @ self._inverse @ J.swapaxes(1, 2)
            self._freedom = np.maximum(is_read.sum(axis=0) - np.einsum("rkk->k", self._leverage), 1)
            self.scatter = np.sqrt((left**2).sum(axis=0) / self._freedom) + _LEAST_SCATTER

    def error(self, combination: NDArray) -> float:
        """Return half the interval's width for that sum of the parameters, by the jackknife.

        Leaving out each run in turn assumes neither equal errors, nor that a run's are unrelated.
        """
        remaining = (1 + 1e-12) * np.eye(len(self.scatter)) - self._leverage
        without = np.linalg.solve(remaining, self._left[..., None])[..., 0]
        weights = self._slopes @ (self._inverse @ combination)
        is_alone = np.einsum("rkk->rk", remaining) < 1e-4
        if np.abs(weights[is_alone]).sum() > np.abs(weights).max() / 9:
            return np.inf  # a single reading decides it, so its error cannot show
        changes, shares = (weights * without).sum(axis=1), (weights**2).sum(axis=0)
        variance = (changes**2).sum() * (1 - 1 / len(changes)) + _LEAST_SCATTER**2
        freedom = shares.sum() ** 2 / (shares**2 / self._freedom).sum()  # Welch and Satterthwaite
        freedom = min(freedom, self._freedom.max())
        return float(stdtrit(freedom, (1 + CONFIDENCE) / 2) * variance**0.5)

    def contradicts(self, others: Linearised, readings: int) -> NDArray:
        """Tell for other runs whether each reading is too far off to be chance."""
        left = np.abs(others.misfits + others.slopes @ self.step)
        of_fit = np.einsum("rkp,pq,rkq->rk", others.slopes, self._inverse, others.slopes)
        quantile = stdtrit(self._freedom, 1 - _FALSE_ALARMS / 2 / readings)
        return left > np.maximum(quantile * np.sqrt(self.scatter**2 + of_fit), _HARMLESS)


def outliers(problem: Linearised) -> NDArray:
    """Mark readings by run and kind, from a robust fit. A quarter of the runs at most are off."""
    sizes = np.abs(problem.misfits)
    typical = [1.48 * np.median(kind[kind >= 0]) if (kind >= 0).any() else 1 for kind in sizes.T]
    scores = np.nan_to_num(sizes / np.maximum(_SUSPECT * np.array(typical), _HARMLESS)).max(axis=1)
    suspects = np.argsort(-scores)[: min((scores > 1).sum(), len(scores) // 4)]
    found = np.zeros(sizes.shape, bool)
    while len(suspects):  # those that prove sound rejoin the fit, which judges the others anew
        rest = Regression(problem.only(np.delete(np.arange(len(scores)), suspects)))
        verdicts = rest.contradicts(problem.only(suspects), int((sizes >= 0).sum()))
        if verdicts.any(axis=1).all():
            found[suspects] = verdicts
            break
        suspects = suspects[verdicts.any(axis=1)]
    return found
