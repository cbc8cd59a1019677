"""The arguments of `solution.plot`, checked before anything is drawn."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import NDArray

from osmostudy.errors import InputError
from osmostudy.inputs.validation import suggestion
from osmostudy.problem.formulas.tokens import plain_name
from osmostudy.problem.report.plane_section import Plane

_MOST_SEEDS = 200


@dataclass(frozen=True)
class Request:
    """What a figure of a solution is to show."""

    fields: list[str]
    has_mesh: bool
    streamlines: bool | NDArray
    """Whether to draw streamlines, or the points of the plane that they are to pass through."""
    along: NDArray | None
    plane: Plane | None
    """The cut through a 3D domain."""

    @property
    def axes(self) -> list[int]:
        """Return the numbers of the coordinates that run across and up a map."""
        return [axis for axis in range(3) if axis != (self.plane.axis if self.plane else 2)]


def checked_request(
    box: NDArray,
    scalars: Sequence[str],
    *,
    fields: Any,
    mesh: Any,
    streamlines: Any,
    along: Any,
    plane: Any,
    maps: Any,
) -> Request:
    """Check the arguments for a domain whose lowest and highest coordinates are `box`'s rows."""
    for key, value in {"mesh": mesh, "maps": maps}.items():
        if not isinstance(value, bool | np.bool_):
            raise InputError(f"{key}: expected True or False, not {value!r:.60}")
    names, line = _fields(fields, box.shape[1], scalars), _line(along, box)
    if streamlines is not None:
        streamlines = _streamlines(streamlines, box)
    if not maps:
        if line is None:
            raise InputError("maps: False leaves nothing to draw; give a line with along=")
        has_lines = streamlines is not None and streamlines is not False
        for key, is_given in {"mesh": mesh, "streamlines": has_lines, "plane": plane}.items():
            if is_given:
                raise InputError(f"{key}: belongs to the maps; drop it, or drop maps=False")
    cut = _plane(plane, box)
    if streamlines is None:
        streamlines = cut is None and "u" in names
    elif cut and isinstance(streamlines, np.ndarray):
        if not is_within(cut, streamlines, box):
            where = f"{'xyz'[cut.axis]} = {cut.position:g}"
            raise InputError(f"streamlines: the points must lie in the plane {where}; move them")
        streamlines = np.delete(streamlines, cut.axis, axis=1)
    return Request(names, bool(mesh), streamlines, line, cut)


def is_within(plane: Plane, points: NDArray, box: NDArray) -> bool:
    """Tell whether some points lie in a plane, up to rounding in a domain of that size."""
    distances = np.abs(points[:, plane.axis] - plane.position)
    return bool((distances <= 1e-6 * np.ptp(box[:, plane.axis])).all())


def _fields(given: Any, dimension: int, scalars: Sequence[str]) -> list[str]:
    if given is None:
        return ["u", "p", *scalars]
    names = [given] if isinstance(given, str) else given
    if not (isinstance(names, list | tuple) and names and all(isinstance(n, str) for n in names)):
        raise InputError(f"fields: expected names, as in ['u', 'theta'], not {given!r:.60}")
    every = ["u", *(f"u_{axis}" for axis in "xyz"[:dimension]), "p", *scalars]
    known, chosen = {"speed": "u"} | {plain_name(name): name for name in every}, []
    for name in names:
        if (field := known.get(plain_name(name))) is None:
            raise InputError(f"fields: no field is called {name!r:.60}; {suggestion(name, every)}")
        if field in chosen:
            raise InputError(f"fields: {field!r} is listed twice; keep one")
        chosen.append(field)
    return chosen


def _points(given: Any, dimension: int) -> NDArray:
    """Return a list of points as an array, or no points if it is anything else."""
    try:
        points = np.asarray(given, dtype=float)
    except (TypeError, ValueError, OverflowError):
        points = np.zeros(0)
    is_valid = points.shape[1:] == (dimension,) and np.isfinite(points).all()
    return points if is_valid else np.zeros((0, dimension))


def _line(given: Any, box: NDArray) -> NDArray | None:
    if given is None:
        return None
    ends = _points(given, box.shape[1])
    if len(ends) != 2 or (ends[0] == ends[1]).all():
        example = [[float(f"{x:.4g}") for x in (*box.mean(axis=0)[:-1], end)] for end in box[:, -1]]
        raise InputError(f"along: expected the two different ends of a line, as in {example}")
    return ends


def _streamlines(given: Any, box: NDArray) -> bool | NDArray:
    if isinstance(given, bool | np.bool_):
        return bool(given)
    if not 0 < len(seeds := _points(given, box.shape[1])) <= _MOST_SEEDS:
        example = [[float(f"{x:.4g}") for x in box.mean(axis=0)]]
        raise InputError(
            f"streamlines: expected True, False, or up to {_MOST_SEEDS} points for the lines to "
            f"pass through, as in {example}"
        )
    return seeds


def _halfway(low: float, high: float) -> float:
    """Return the middle of a range, rounded to a hundredth of it unless it is a short number.

    The nodes of a round domain miss its extremes, so their middle is only near its centre.
    """
    middle, digits = (low + high) / 2, -math.floor(math.log10(high - low))
    is_short = round(middle, digits + 4) == round(middle, digits + 10)
    return round(middle, digits + (4 if is_short else 2))


def _plane(given: Any, box: NDArray) -> Plane | None:
    if box.shape[1] == 2:
        if given is not None:
            raise InputError("plane: cuts a 3D domain, but this one is 2D; drop it")
        return None
    if given is None:
        return Plane(1, _halfway(*box[:, 1].tolist()))
    is_one_entry = isinstance(given, Mapping) and len(given) == 1
    name, position = next(iter(given.items())) if is_one_entry else (None, None)
    if name not in ("x", "y", "z") or not isinstance(position, Real) or isinstance(position, bool):
        example = f"{{'z': {box[:, 2].mean():.4g}}}"
        raise InputError(f"plane: expected one coordinate and its value, as in {example}")
    low, high = box[:, "xyz".index(name)].tolist()
    if not low - 1e-9 * (high - low) <= position <= high + 1e-9 * (high - low):
        raise InputError(
            f"plane: {name} = {position!s:.30} misses the domain; choose from {low:g} to {high:g}"
        )
    return Plane("xyz".index(name), float(position))
