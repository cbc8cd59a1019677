"""A coordinate ξ along the channel in which cells of equal sides suit the solution.

Away from spacers the fields vary slowly along the channel and fast across it. A mesh that is
isotropic in (ξ, y) has long cells there, so a channel's cost grows with the log of its length.
"""

import numpy as np
from numpy.typing import NDArray

from osmostudy.channel.geometry import Circle

_AT_INLET = 8.0
_GROWTH_UPSTREAM, _GROWTH_DOWNSTREAM = 4.0, 1.0  # for each height of distance from a spacer
_MARGIN = 0.1


class Stretching:
    """dx/dξ is 1 around each spacer, which keeps it round, and grows with the distance."""

    def __init__(self, length: float, circles: list[Circle], *, short_ends: bool) -> None:
        zones = [(c.x - c.radius - _MARGIN, c.x + c.radius + _MARGIN) for c in circles]
        zones += [(0, 0), (length, length)] if short_ends else []
        offsets = np.r_[0, np.geomspace(0.02, 2 * length, 150)]
        samples = [offsets, [length]]
        samples += [np.r_[start - offsets, end + offsets] for start, end in zones]
        self._x = np.unique(np.concatenate(samples).clip(0, length))
        slope = _AT_INLET + self._x
        for start, end in zones:
            away = np.maximum(
                _GROWTH_UPSTREAM * (start - self._x), _GROWTH_DOWNSTREAM * (self._x - end)
            )
            slope = np.minimum(slope, 1 + away.clip(0))
        # However short the channel, it stays longer than it is high.
        slope = slope.clip(max=max(1, length / 2))
        self._xi = np.r_[0, np.cumsum(2 * np.diff(self._x) / (slope[1:] + slope[:-1]))]

    def xi(self, x: float) -> float:
        return float(np.interp(x, self._x, self._xi))

    def to_channel(self, points: NDArray) -> NDArray:
        return np.c_[np.interp(points[:, 0], self._xi, self._x), points[:, 1]]

    def from_channel(self, points: NDArray) -> NDArray:
        return np.c_[np.interp(points[:, 0], self._x, self._xi), points[:, 1]]
