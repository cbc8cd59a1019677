"""Whether exact fields can be a solution on a mesh, as far as samples of them show."""

from collections.abc import Iterator, Mapping
from itertools import combinations

import numpy as np
from numpy.typing import NDArray

from osmostudy.meshing.data import distinct, faces
from osmostudy.problem.definition.poles import pole
from osmostudy.problem.formulas import tree as formula
from osmostudy.records.hashes import digest

_LARGEST = 1e14
_MOST_CELLS, _MOST_SEGMENTS = 600, 1500
_WEIGHTS = np.array([0.3127, 0.2291, 0.2713, 0.1869])  # which no symmetry of a field shares
_NEAR, _NEARER = 1e-5, 1e-8  # shares of the way from a sample to its cell's centre
_PIECES, _ZOOMS, _SMALLEST_JUMP, _MOST_SWITCHES = 8, 14, 1e-4, 20
_sound_fields: set[str] = set()
"""The fields that have passed on a mesh. Most are the same at each point of a sweep."""


def errors_in_fields(
    trees: Mapping[str, formula.Node], points: NDArray, cells: NDArray
) -> Iterator[str]:
    """Yield the errors in the exact fields: `u.0` and so on, `p`, and each scalar by its name."""
    samples, is_sound = _Samples(points, _some(cells, _MOST_CELLS)), True
    slopes = {key: formula.gradient(tree, points.shape[1]) for key, tree in trees.items()}
    mesh = digest(points.tobytes(), cells.tobytes())
    with np.errstate(all="ignore"):
        for key, tree in trees.items():
            if (field := digest(key, formula.fingerprint(tree), mesh)) in _sound_fields:
                continue
            error = samples.not_finite(key, tree, slopes[key])
            measured = [tree] if key == "p" else slopes[key]
            error = error or samples.too_singular(key, measured)
            error = error or _broken(key, tree, slopes[key], points, cells)
            if not (error or formula.is_smooth(tree)):
                place = pole(tree, measured, samples.centres, points, cells)
                error = None if place is None else _infinite(key, place)
            if error:
                is_sound = False
                is_further = key.partition(".")[0] not in ("u", "p", "theta")
                yield f"scalars.{key}.exact: {error}" if is_further else f"{key}: {error}"
            else:
                _sound_fields.add(field)
        of_velocity = [row for key, row in slopes.items() if key.startswith("u.")]
        if is_sound and (error := samples.divergence(of_velocity)):
            yield f"u: {error}"


def overflow_hint(part: str, where: str = "") -> str:
    return (
        f"{part} overflows{where}; divide through by the largest exponential, as in "
        "exp((x - 1)/eps) for exp(x/eps)/exp(1/eps), or use tanh"
    )


def _some(rows: NDArray, most: int) -> NDArray:
    return rows if len(rows) <= most else np.random.default_rng(0).choice(rows, most, False)


def _within(corners: NDArray) -> NDArray:
    """Return a point of each simplex, with exactly any coordinate that its corners share."""
    weights = _WEIGHTS[: corners.shape[1]]
    return corners[:, 0] + weights @ (corners - corners[:, :1]) / weights.sum()


def _shown(place: NDArray) -> str:
    digits = min(12, 4 - int(np.log10(np.abs(place).max() or 1)))
    return f"({', '.join(f'{x:g}' for x in place.round(digits) + 0)})"


def _infinite(key: str, place: NDArray) -> str:
    return (
        f"{'it' if key == 'p' else 'its slope'} is infinite at {_shown(place)}, and so is the norm "
        "that its error is measured in; weaken the singularity, or move it out of the domain"
    )


class _Samples:
    """A point in each vertex, edge, face and interior of some cells."""

    def __init__(self, points: NDArray, cells: NDArray) -> None:
        corners, count = points[cells], cells.shape[1]
        parts = [list(p) for size in range(count, 0, -1) for p in combinations(range(count), size)]
        self._places = np.concatenate([_within(corners[:, part]) for part in parts])
        self.centres = corners.mean(axis=1)
        self._centres = np.tile(self.centres, (len(parts), 1))
        self._codimensions = np.repeat([count - len(part) for part in parts], len(cells))

    def _inside(self, share: float) -> NDArray:
        return self._places + share * (self._centres - self._places)

    def not_finite(self, key: str, tree: formula.Node, slopes: list[formula.Node]) -> str | None:
        """Say where a field, or a derivative that its source takes, is not finite."""
        pairs = zip(slopes, formula.COORDINATES.values(), strict=False)
        curvatures = [formula.derivative(*pair) for pair in pairs if key != "p"]
        places = self._inside(_NEAR)
        values = formula.values_at([tree, *slopes, *curvatures], places)
        sizes = np.where(np.isfinite(values).all(axis=0), np.abs(values[0]), np.inf)
        if sizes[at := sizes.argmax()] <= _LARGEST:
            return None
        where = f" at {_shown(self._places[at])}"
        if part := formula.overflowing(tree, places[at]):
            return overflow_hint(part, f"{where}, or its derivatives do")
        if np.isfinite(sizes[at]):
            return f"is {values[0, at]:.3g}{where}, above the limit of {_LARGEST:g}; scale it down"
        return (
            f"it or its slope is infinite or undefined{where}; look for a division by zero, or a "
            "root or logarithm of a number that is not positive"
        )

    def too_singular(self, key: str, trees: list[formula.Node]) -> str | None:
        """Say where a field grows as r^(−a) near a set of codimension c, with a ≥ c/2."""

        def sizes(places: NDArray) -> NDArray:
            return np.linalg.norm(formula.values_at(trees, places), axis=0)

        if not (is_singular := ~(sizes(self._places) < _LARGEST)).any():
            return None
        near, nearer = (sizes(self._inside(share)) for share in (_NEAR, _NEARER))
        usual = np.median(near) + 1e-300
        growth = np.log((nearer + usual) / (near + usual)) / np.log(_NEAR / _NEARER)
        if (is_fatal := is_singular & ~(growth < self._codimensions / 2 - 0.01)).any():
            return _infinite(key, self._places[is_fatal.argmax()])
        return None

    def divergence(self, rows: list[list[formula.Node]]) -> str | None:
        interior = self._places[self._codimensions == 0]
        places = np.r_[interior, self._inside(1e-3)]
        values = np.array([formula.values_at(row, places) for row in rows])
        divergence = np.trace(values)
        at = np.abs(divergence).argmax()
        if abs(divergence[at]) > 1e-10 * np.abs(values).max() + 1e-14:
            return (
                f"is not divergence-free: div u is {divergence[at]:.3g} at {_shown(places[at])}; "
                "check the signs, or take u as the curl of a field"
            )
        return None


def _broken(
    key: str, tree: formula.Node, slopes: list[formula.Node], points: NDArray, cells: NDArray
) -> str | None:
    """Say where a field jumps or u has a kink, as no source is made that is concentrated there."""
    if formula.is_smooth(tree):
        return None
    segments = _segments(points, cells)
    if (place := _first_jump([tree], segments, 1e-9)) is not None:
        return (
            f"jumps or is infinite near {_shown(place)}; make it continuous. atan2(y, x) jumps "
            "on the negative x axis, and mod(atan2(y, x), 2*pi) on the positive one"
        )
    rounding = 1e-6 * np.abs(formula.values_at([tree], segments)).max() / np.ptp(points)
    if key.startswith("u.") and (place := _first_jump(slopes, segments, rounding)) is not None:
        return (
            f"has a kink near {_shown(place)}, which only a force concentrated there could keep; "
            "make its slope continuous, as that of abs(y - 0.5)^3 is"
        )
    return None


def _segments(points: NDArray, cells: NDArray) -> NDArray:
    """Return segments along the cells' edges and across their facets, by end and coordinate."""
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


def _first_jump(trees: list[formula.Node], segments: NDArray, rounding: float) -> NDArray | None:
    """Return a place where the trees jump, however large the smooth part beside the jump is."""
    if len(found := _jumps(trees, segments, rounding, _ZOOMS)):
        return found[0, 0]
    switches = [node for node in formula.ordered(trees) if node.operation in ("sign", "atan2")]
    for switch in (node for node in switches[:_MOST_SWITCHES] if node.value is None):
        # Across a jump, a piece differs as much as one that is a thousand times longer.
        pieces = _jumps([switch], segments, 0, _ZOOMS - 4)
        wider = pieces + 500 * (pieces - pieces[:, ::-1])
        values = formula.values_at(trees, pieces)
        step, wide_step = (
            np.abs(np.diff(v))[..., 0] for v in (values, formula.values_at(trees, wider))
        )
        is_jump = (step > wide_step / 2) & (step > rounding + 1e-12 * np.abs(values).max(axis=2))
        if is_jump.any():
            return pieces[is_jump.any(axis=0)][0, 0]
    return None


def _jumps(trees: list[formula.Node], segments: NDArray, rounding: float, zooms: int) -> NDArray:
    """Follow the piece of each segment that stands out, and return those for which that goes on."""
    shares, least = np.linspace(0, 1, _PIECES + 1)[:, None], None
    for _ in range(zooms):
        places = segments[:, :1] + shares * (segments[:, 1:] - segments[:, :1])
        values = formula.values_at(trees, places)
        if (is_wild := ~np.isfinite(values).all(axis=0)).any():
            return np.repeat(places[is_wild][:, None], 2, axis=1)
        if least is None:  # by the variation, which no constant changes
            spread, size = np.ptp(values, axis=(1, 2)).max(), np.abs(values).max()
            least = _SMALLEST_JUMP * spread + 1e-12 * size + rounding
        steps = np.diff(values)
        excess = np.abs(steps - np.median(steps, axis=2, keepdims=True)).max(axis=0)
        kept = np.flatnonzero(excess.max(axis=1) > least)
        segments = places[kept[:, None], excess[kept].argmax(axis=1)[:, None] + [0, 1]]
        if not len(kept):
            break
    return segments
