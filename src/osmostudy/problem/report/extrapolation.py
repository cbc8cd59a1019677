"""An output's observed rate and its limit, from its values on three meshes (Richardson)."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

_RATES = 0.25, 12  # beyond which three values show no convergence
_ROUNDING = 1e-10


def extrapolated(sizes: pd.Series, values: pd.Series) -> pd.DataFrame:
    """Return a rate and a limit for each level. They are empty unless its last three converge."""
    h, q = sizes.to_numpy(float), values.to_numpy(float)
    found = [
        _fit(h[at - 2 : at + 1], q[at - 2 : at + 1]) if at > 1 else None for at in range(len(q))
    ]
    return pd.DataFrame([each or (np.nan, np.nan) for each in found], index=values.index)


def has_settled(values: NDArray) -> bool:
    """Tell whether the last change of some values is no more than rounding."""
    return bool(abs(values[-1] - values[-2]) <= _ROUNDING * np.abs(values).max())


def _fit(h: NDArray, q: NDArray) -> tuple[float, float] | None:
    """Fit q = limit + c·h^rate."""
    from scipy.optimize import brentq  # slow to import, and most tables have no outputs

    earlier, later = np.diff(q)
    if has_settled(q) or not (np.diff(h) < 0).all():
        return None

    def misfit(rate: float) -> float:
        first, second = np.diff((h / h[-1]) ** rate)
        return first / second - earlier / later

    if not misfit(_RATES[0]) < 0 < misfit(_RATES[1]):
        return None
    rate = brentq(misfit, *_RATES)
    return rate, q[2] + later / ((h[1] / h[2]) ** rate - 1)
