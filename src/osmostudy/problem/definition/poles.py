"""The poles of a formula that lie between samples, found as the zeros of what it divides by."""

from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from osmostudy.meshing.diagnosis import are_inside
from osmostudy.problem.formulas.tree import (
    Node,
    apply,
    gradient,
    is_whole_power,
    ordered,
    values_at,
)

_NEWTON_STEPS, _MOST_DIVISORS, _MOST_ZEROS, _RAYS = 60, 30, 4, 8
# Distances from a zero, as shares of the domain's size. Nearer ones would show only rounding.
_DISTANCES = np.array([1e-3, 1e-4, 1e-5, 1e-6])


def pole(
    tree: Node, measured: Sequence[Node], starts: NDArray, points: NDArray, cells: NDArray
) -> NDArray | None:
    """Return a place in the mesh around which `measured`, parts of a field, have no L² norm.

    At a distance r from a set of codimension c, r^(−a) has one only if a < c/2.
    """
    size, draw = np.ptp(points, axis=0).max(), np.random.default_rng(0)
    rays = draw.normal(size=(_RAYS, points.shape[1]))
    rays *= size / np.linalg.norm(rays, axis=1, keepdims=True)
    low, high = points.min(axis=0) - 1e-9 * size, points.max(axis=0) + 1e-9 * size
    for divisor in list(dict.fromkeys(_divisors(tree)))[:_MOST_DIVISORS]:
        zeros = _zeros(divisor, starts, size)
        zeros = zeros[((low <= zeros) & (zeros <= high)).all(axis=1)]
        _, first = np.unique((zeros / size).round(3), axis=0, return_index=True)
        for zero in draw.permutation(zeros[first])[:_MOST_ZEROS]:
            places = zero + _DISTANCES[:, None, None] * np.r_[rays, -rays]
            limit = _codimension(divisor, places[0], size) / 2 - 0.01
            is_fatal = _growth(measured, zero, places) >= limit
            if is_fatal.any() and are_inside(places[-1, is_fatal], points, cells).any():
                return zero
    return None


def _divisors(tree: Node) -> Iterator[Node]:
    """Yield the parts at whose zeros the formula or its slope may be infinite."""
    for node in ordered([tree]):
        if node.value is not None:
            continue
        match node.operation, node.arguments:
            case "/", (_, part) if part.value is None:
                yield part
            case "^", (part, _) if part.value is None and not is_whole_power(node):
                yield part
            case "log" | "sqrt", (part,):
                yield part
            case "tan", (part,):
                yield apply("cos", part)
            case "atan2", (a, b):
                yield a**2 + b**2


def _zeros(divisor: Node, places: NDArray, size: float) -> NDArray:
    """Follow Newton's steps of least length from each place, and return those that arrive."""
    trees = [divisor, *gradient(divisor, places.shape[1])]
    for _ in range(_NEWTON_STEPS):
        value, *slope = values_at(trees, places)
        steps = (value * np.array(slope) / np.square(slope).sum(axis=0)).T
        steps[value == 0] = 0
        places = places - steps
    return places[np.linalg.norm(steps, axis=1) < 1e-10 * size]


def _codimension(divisor: Node, around: NDArray, size: float) -> int:
    """Count the directions in which the zeros nearest to some places do not spread."""
    zeros = _zeros(divisor, around, size)
    if len(zeros) < 2:
        return around.shape[1]
    spread = np.linalg.svd(zeros - zeros.mean(axis=0), compute_uv=False)
    return max(1, around.shape[1] - int((spread > 0.1 * _DISTANCES[0] * size).sum()))


def _growth(trees: Sequence[Node], zero: NDArray, places: NDArray) -> NDArray:
    """Return the a of r^(−a) along each ray. Differences leave out any smooth part.

    Rounding also grows towards a zero, but does not repeat from one place to the next.
    """
    values, again = (values_at(trees, zero + share * (places - zero)) for share in (1, 1.001))
    changes = np.linalg.norm(np.diff(values, axis=1), axis=0)
    is_real = (np.linalg.norm(again - values, axis=0)[1:] < 0.03 * changes).all(axis=0)
    return np.where(is_real, np.log10(changes[1:] / changes[:-1]).min(axis=0), -np.inf)
