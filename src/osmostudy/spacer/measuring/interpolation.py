"""The error that a power law has between the two velocities through which it passes."""

import numpy as np

_STEEPEST = 1.5  # the power of Re by which the convective part of Sh or f Re is taken to rise
_SHARES = np.linspace(0, 1, 21)


def error_between(speed_ratio: float, value_ratio: float) -> float:
    """Estimate the largest relative error of a power law between two steady flows.

    The ratios are of the faster flow to the slower. Sh and f Re are each a constant in creeping
    flow, plus a part that rises with Re. So the error is taken as the distance of the power law
    from the curve A + B Re^1.5 through the same two points.
    """
    if speed_ratio <= 1:
        return 0.0
    rise, growth = max(value_ratio, 1 / value_ratio), speed_ratio**_STEEPEST
    curve = 1 + (rise - 1) * (growth**_SHARES - 1) / (growth - 1)
    return float(np.abs(rise**_SHARES / curve - 1).max())
