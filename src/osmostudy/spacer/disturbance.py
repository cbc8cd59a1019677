"""The departure from a steady flow with which a march starts."""

import numpy as np
from dolfinx import fem
from numpy.typing import NDArray

from osmostudy.spacer.cell import Cell
from osmostudy.spacer.flow import CellFlow

_OF_MODE, _OF_NOISE = 0.15, 0.05  # root mean squares, in U
_WAVES, _SHORTEST = 24, 0.7  # in H


def disturb(cell: Cell, flow: CellFlow, mode: fem.Function | None) -> None:
    """Add the leading mode, to save its slow growth, and seeded waves, to break any symmetry."""
    noise = fem.Function(flow.system.spaces.u)
    noise.interpolate(lambda x: _waves(x[: flow.domain.dimension], cell.case.numerics.seed))
    for part, size in ((mode, _OF_MODE), (noise, _OF_NOISE)):
        if part is not None and (norm := cell.norm(part, flow.setting.velocity_degree)):
            flow.state.u.x.array[:] += size * flow.volume**0.5 / norm * part.x.array
    flow.system.start_from_state()


def _waves(x: NDArray, seed: int) -> NDArray:
    """Each swings at right angles to its own direction, and so has no divergence."""
    draw, shape = np.random.default_rng(seed), (_WAVES, len(x))
    numbers = draw.uniform(-1, 1, shape) * 2 * np.pi / _SHORTEST
    swings = draw.normal(size=shape)
    swings -= numbers * ((swings * numbers).sum(axis=1) / (numbers**2).sum(axis=1))[:, None]
    phases = draw.uniform(0, 2 * np.pi, (_WAVES, 1))
    return swings.T @ np.cos(numbers @ x + phases) * np.sin(np.pi * x[-1])
