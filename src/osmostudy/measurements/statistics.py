"""Least squares near its solution, for runs that each give a few kinds of reading."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtri, stdtrit

CONFIDENCE = 0.95
# The scatter of a careful laboratory's water, salt and pressure drop. No weight assumes less.
_LEAST_SCATTER_IN_WEIGHTS = 0.005, 0.01, 0.01
_LEAST_SCATTER_IN_INTERVALS = 0.01  # neither a reading nor its prediction is trusted further
_NO_FREEDOM = 1e-4  # degrees of freedom, below which the fit meets a kind of reading exactly
_UNBOUNDED = 1e3  # the error of a parameter, or of a sum of them, that no reading depends on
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
    """Weighted least squares, in which each kind of reading is weighted by its own scatter.

    The misfits show that scatter. It is never taken to be less than a careful laboratory's, because
    a few readings often lie close to a curve by chance, and would then get all the weight.
    """

    def __init__(self, problem: Linearised) -> None:
        is_read = ~np.isnan(problem.misfits)
        misfits, slopes = np.nan_to_num(problem.misfits), problem.slopes * is_read[..., None]
        self.scatter, ridge = np.ones(misfits.shape[1]), np.eye(slopes.shape[2]) / _UNBOUNDED**2
        for _ in range(8):
            weighted = slopes / self.scatter[:, None] ** 2
            self._covariance = np.linalg.inv(np.einsum("rkp,rkq->pq", weighted, slopes) + ridge)
            self.gains = weighted @ self._covariance
            """How far each reading moves each parameter, by run, kind and parameter."""
            self.step = -np.einsum("rkp,rk->p", self.gains, misfits)
            self._freedom = is_read.sum(axis=0) - np.einsum("rkp,rkp->k", self.gains, slopes)
            squares = ((misfits + slopes @ self.step) ** 2).sum(axis=0)
            self._seen = np.sqrt(squares / np.maximum(self._freedom, _NO_FREEDOM))
            self.scatter = np.maximum(self._seen, _LEAST_SCATTER_IN_WEIGHTS[: len(squares)])

    def error(self, combination: NDArray) -> float:
        """Return half the width of the interval for a weighted sum of the parameters.

        Each kind of reading contributes a Student's interval of its own. These are added, and not
        their squares, so that the sum also holds if a run's errors in water and salt are related.
        """
        shares = np.linalg.norm(self.gains @ combination, axis=0)
        if shares[self._freedom < _NO_FREEDOM].sum() > shares.max() / 9:
            return np.inf  # it rests on a single reading, whose error cannot show
        undetermined = np.linalg.norm(self._covariance @ combination) / _UNBOUNDED
        return float(shares @ self._margins(CONFIDENCE) + undetermined)

    def contradicts(self, others: Linearised, readings: int) -> NDArray:
        """Tell for runs outside this fit whether each reading is too far off it to be chance."""
        left = np.abs(others.misfits + others.slopes @ self.step)
        of_fit = np.einsum("rkp,pq,rkq->rk", others.slopes, self._covariance, others.slopes)
        margins = self._margins(1 - _FALSE_ALARMS / readings)
        return left > margins * np.sqrt(1 + of_fit / self.scatter**2)

    def _margins(self, confidence: float) -> NDArray:
        """Return for each kind of reading the error that one stays within, at that confidence."""
        level = (1 + confidence) / 2
        student = stdtrit(np.maximum(self._freedom, 1), level) * self._seen
        return np.maximum(student, ndtri(level) * _LEAST_SCATTER_IN_INTERVALS)


def outliers(problem: Linearised) -> NDArray:
    """Mark the readings that contradict the other runs, in a quarter of the runs at most."""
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
