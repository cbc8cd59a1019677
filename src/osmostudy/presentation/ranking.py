"""Which of some values are the best, as far as their error bars can tell."""

import pandas as pd

_ROUNDING = 1e-7  # relative: what the solvers' own tolerances leave


def leaders(values: pd.Series, errors: pd.Series, *, is_more_better: bool) -> list[str]:
    """The best, and then all that it does not beat by more than both relative `errors`."""
    ranked = values.sort_values(ascending=not is_more_better, kind="stable")
    bars = ranked.abs() * (errors[ranked.index].fillna(0) + _ROUNDING)
    return list(ranked.index[(ranked - ranked.iloc[0]).abs() <= bars + bars.iloc[0]])
