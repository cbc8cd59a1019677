"""Whether exact fields can be a solution on a mesh, as far as samples of them show."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import combinations

import numpy as np
from numpy.typing import NDArray

from osmostudy.meshing.data import distinct, faces
from osmostudy.paper.formulas.tree import (
    COORDINATES,
    Node,
    derivative,
    evaluate,
    is_smooth,
    overflowing,
)

_LARGEST = 1e14
_MOST_CELLS, _MOST_SEGMENTS = 600, 1500
_WEIGHTS = np.array([0.3127, 0.2291, 0.2713, 0.1869])  # which no symmetry of a field shares
_NEAR, _NEARER = 1e-5, 1e-8  # shares of the way from a sample to its cell's centre
_PIECES, _ZOOMS, _SMALLEST_JUMP = 8, 14, 1e-4


def faults_of_fields(trees: Mapping[str, Node], points: NDArray, cells: NDArray) -> Iterator[str]:
    """`trees` has u's components, p and theta, by their keys."""
    samples, is_sound = _Samples(points, _some(cells, _MOST_CELLS)), True
    slopes = {key: _slopes(tree, points.shape[1]) for key, tree in trees.items()}
    with np.errstate(all="ignore"):
        for key, tree in trees.items():
            fault = samples.not_finite(key, tree, slopes[key])
            fault = fault or samples.too_singular(key, [tree] if key == "p" else slopes[key])
            if fault or (fault := _broken(key, tree, slopes[key], points, cells)):
                is_sound = False
                yield f"{key}: {fault}"
        if is_sound and (fault := samples.divergence(list(slopes.values())[:-2])):
            yield f"u: {fault}"


def overflow_cure(part: str, where: str = "") -> str:
    return (
        f"{part} overflows{where}; divide through by the largest exponential, as in "
        "exp((x - 1)/eps) for exp(x/eps)/exp(1/eps), or use tanh"
    )


def _some(rows: NDArray, most: int) -> NDArray:
    return rows if len(rows) <= most else np.random.default_rng(0).choice(rows, most, False)


def _slopes(tree: Node, dimension: int) -> list[Node]:
    return [derivative(tree, axis) for axis in list(COORDINATES.values())[:dimension]]


def _values(trees: Sequence[Node], places: NDArray) -> NDArray:
    """By tree. The last axis of `places` is the coordinate."""
    found = evaluate(trees, np.moveaxis(places, -1, 0))
    return np.array([np.broadcast_to(values, places.shape[:-1]) for values in found])


def _within(corners: NDArray) -> NDArray:
    """A point of each simplex. It keeps, to the last digit, a coordinate that its corners share."""
    weights = _WEIGHTS[: corners.shape[1]]
    return corners[:, 0] + weights @ (corners - corners[:, :1]) / weights.sum()


def _shown(place: NDArray) -> str:
    digits = 4 - int(np.log10(np.abs(place).max() or 1))
    return f"({', '.join(f'{x:g}' for x in place.round(digits) + 0)})"


class _Samples:
    """A point in each vertex, edge, face and interior of some cells."""

    def __init__(self, points: NDArray, cells: NDArray) -> None:
        corners, count = points[cells], cells.shape[1]
        parts = [list(p) for size in range(count, 0, -1) for p in combinations(range(count), size)]
        self._places = np.concatenate([_within(corners[:, part]) for part in parts])
        self._centres = np.tile(corners.mean(axis=1), (len(parts), 1))
        self._codimensions = np.repeat([count - len(part) for part in parts], len(cells))

    def _inside(self, share: float) -> NDArray:
        return self._places + share * (self._centres - self._places)

    def not_finite(self, key: str, tree: Node, slopes: list[Node]) -> str | None:
        """The sources take two derivatives of u and θ, and one of p."""
        pairs = zip(slopes, COORDINATES.values(), strict=False)
        curvatures = [derivative(*pair) for pair in pairs if key != "p"]
        places = self._inside(_NEAR)
        values = _values([tree, *slopes, *curvatures], places)
        sizes = np.where(np.isfinite(values).all(axis=0), np.abs(values[0]), np.inf)
        if sizes[at := sizes.argmax()] <= _LARGEST:
            return None
        where = f" at {_shown(self._places[at])}"
        if part := overflowing(tree, places[at]):
            return overflow_cure(part, f"{where}, or its derivatives do")
        if np.isfinite(sizes[at]):
            return f"is {values[0, at]:.3g}{where}, above the limit of {_LARGEST:g}; scale it down"
        return (
            f"it or its slope is infinite or undefined{where}; look for a division by zero, or a "
            "root or logarithm of a number that is not positive"
        )

    def too_singular(self, key: str, trees: list[Node]) -> str | None:
        """At a distance r from a set of codimension c, r^(−a) has a finite L² norm if a < c/2."""

        def sizes(places: NDArray) -> NDArray:
            return np.linalg.norm(_values(trees, places), axis=0)

        if not (is_singular := ~(sizes(self._places) < _LARGEST)).any():
            return None
        near, nearer = (sizes(self._inside(share)) for share in (_NEAR, _NEARER))
        usual = np.median(near) + 1e-300
        growth = np.log((nearer + usual) / (near + usual)) / np.log(_NEAR / _NEARER)
        if (is_fatal := is_singular & ~(growth < self._codimensions / 2 - 0.01)).any():
            return (
                f"{'it' if key == 'p' else 'its slope'} is infinite at "
                f"{_shown(self._places[is_fatal.argmax()])}, and so is the norm that its error is "
                "measured in; weaken the singularity, or move it out of the domain"
            )
        return None

    def divergence(self, gradient: list[list[Node]]) -> str | None:
        interior = self._places[self._codimensions == 0]
        places = np.r_[interior, self._inside(1e-3)]
        values = np.array([_values(row, places) for row in gradient])
        divergence = np.trace(values)
        at = np.abs(divergence).argmax()
        if abs(divergence[at]) > 1e-10 * np.abs(values).max() + 1e-14:
            return (
                f"is not divergence-free: div u is {divergence[at]:.3g} at {_shown(places[at])}; "
                "check the signs, or take u as the curl of a field"
            )
        return None


def _broken(
    key: str, tree: Node, slopes: list[Node], points: NDArray, cells: NDArray
) -> str | None:
    """A jump, or a kink in u, needs a source that is concentrated on it, and none is made."""
    if is_smooth(tree):
        return None
    segments = _segments(points, cells)
    if (place := _jump([tree], segments, 1e-9)) is not None:
        return (
            f"jumps or is infinite near {_shown(place)}; make it continuous. atan2(y, x) jumps "
            "on the negative x axis, and mod(atan2(y, x), 2*pi) on the positive one"
        )
    rounding = 1e-6 * np.abs(_values([tree], segments)).max() / np.ptp(points)
    if key.startswith("u") and (place := _jump(slopes, segments, rounding)) is not None:
        return (
            f"has a kink near {_shown(place)}, which only a force concentrated there could keep; "
            "make its slope continuous, as that of abs(y - 0.5)^3 is"
        )
    return None


def _segments(points: NDArray, cells: NDArray) -> NDArray:
    """By segment, end and coordinate: along the cells' edges, and across their facets."""
    corners, d = points[cells], points.shape[1]
    centres = corners.mean(axis=1)
    inside = corners + 1e-3 * (centres[:, None] - corners)
    along = inside[:, list(combinations(range(d + 1), 2))].reshape(-1, 2, d)
    facets, place = distinct(faces(cells, d))
    order = np.argsort(place)
    is_pair = np.diff(place[order]) == 0
    sides = np.c_[order[:-1], order[1:]][is_pair]
    crossings = _within(points[facets[place[sides[:, 0]]]])[:, None]
    across = crossings + 1e-2 * (centres[sides // (d + 1)] - crossings)
    return np.r_[_some(along, _MOST_SEGMENTS), _some(across, _MOST_SEGMENTS)]


def _jump(trees: list[Node], segments: NDArray, rounding: float) -> NDArray | None:
    """Follows the piece of each segment that stands out. Only at a jump does that go on."""
    shares, size = np.linspace(0, 1, _PIECES + 1)[:, None], None
    for _ in range(_ZOOMS):
        places = segments[:, :1] + shares * (segments[:, 1:] - segments[:, :1])
        values = _values(trees, places)
        if (is_wild := ~np.isfinite(values).all(axis=0)).any():
            return places[is_wild][0]
        size = size or np.abs(values).max() + rounding + 1e-300
        steps = np.diff(values)
        excess = np.abs(steps - np.median(steps, axis=2, keepdims=True)).max(axis=0)
        kept = np.flatnonzero(excess.max(axis=1) > _SMALLEST_JUMP * size + rounding)
        if not len(kept):
            return None
        piece = excess[kept].argmax(axis=1)
        segments = places[kept[:, None], piece[:, None] + [0, 1]]
    return segments[0, 0]
