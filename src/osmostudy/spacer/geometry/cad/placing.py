"""Where a solid lies between the membranes, and by which vectors it repeats. In thicknesses."""

from collections.abc import Iterator
from itertools import product

import gmsh
import numpy as np
from numpy.typing import NDArray

from osmostudy.spacer.geometry.cad.reading import fault
from osmostudy.spacer.geometry.cad.surface import Face
from osmostudy.spacer.geometry.shape import Shape

TOUCHING = 0.005  # a solid that comes this near to a membrane is taken to touch it
_ROUNDED = 1e-3  # of a period
_SUNK_AT_ONE_SIDE, _DEEP = 0.05, 0.15


def millimetres(shape: Shape, length: float, digits: int = 3) -> str:
    return f"{1e3 * shape.thickness * length + 0:.{digits}g} mm"


def lower_membrane(shape: Shape, faces: list[Face], low: float, high: float) -> float:
    """Return the lower membrane's z, and refuse a solid whose place in the gap is in doubt.

    Without `spacer.bottom`, the solid must reach both membranes, and sink into both about equally.
    """
    if shape.bottom is not None:
        bottom = shape.bottom / shape.thickness
        if not (low < bottom + 1 and bottom < high):
            span = f"z from {millimetres(shape, low)} to {millimetres(shape, high)}"
            raise fault(shape, f"lies outside the gap, at {span}; check spacer.bottom")
        return bottom
    for bottom in (-0.5, 0.0) if abs(low + high) < 0.1 else (0.0, -0.5):
        least, most = sorted((bottom - low, high - bottom - 1))  # how far it sinks in
        # A round strand does not just graze one membrane while another sinks in.
        is_even = least > TOUCHING / 5 or most < TOUCHING or _has_a_foot(faces, bottom)
        if least > -TOUCHING and is_even:
            if any(warnings_about_height(shape, low - bottom, high - bottom)):
                raise _place_in_doubt(shape, low, high)
            return bottom
    if not -TOUCHING < (high - low - 1) / 2 < _SUNK_AT_ONE_SIDE:
        raise _place_in_doubt(shape, low, high)
    return (low + high - 1) / 2


def _place_in_doubt(shape: Shape, low: float, high: float) -> Exception:
    def mm(length: float) -> str:
        return millimetres(shape, round(length, 6), 6)

    return fault(
        shape,
        f"is {mm(high - low)} high, at z from {mm(low)} to {mm(high)}, but the gap is {mm(1)}; "
        "check spacer.thickness, or give spacer.bottom, the z of the lower membrane: "
        f"'bottom: {mm((low + high - 1) / 2)}' centres the solid, and 'bottom: {mm(low)}' rests "
        "it on that membrane",
    )


def _has_a_foot(faces: list[Face], bottom: float) -> bool:
    pairs = product(faces, (bottom, bottom + 1))
    return any(np.abs(face.points[:, 2] - z).max() < TOUCHING for face, z in pairs)


def warnings_about_height(shape: Shape, low: float, high: float) -> Iterator[str]:
    """Warn of a solid whose ends, `low` and `high` above the lower membrane, misfit the gap."""
    height = f"the solid is {millimetres(shape, high - low, 2)} high"
    depths = {"lower": -low, "upper": high - 1}
    for side, depth in depths.items():
        amount = f"{millimetres(shape, abs(depth), 2)} ({100 * abs(depth):.2g} % of the gap)"
        if depth < -TOUCHING:
            yield f"{height} and misses the {side} membrane by {amount}; check spacer.thickness"
        elif depth > _DEEP or depth > max(0, min(depths.values())) + _SUNK_AT_ONE_SIDE:
            cure = "check spacer.thickness and spacer.bottom"
            yield f"{height}, and the {side} membrane cuts {amount} off it; {cure}"


def snapped(periods: NDArray, widths: NDArray) -> NDArray:
    """Return the solid's own periods, where the given ones are those but for rounding.

    They show in pairs of its vertices, or else in its `widths`, which are in periods.
    """
    vertices = np.array([gmsh.model.getValue(0, tag, []) for _, tag in gmsh.model.getEntities(0)])
    steps = (vertices[:, None] - vertices).reshape(-1, 3)
    steps = steps[np.abs(steps[:, 2]) < 1e-6, :2]
    exact = []
    for period, width in zip(periods, widths, strict=True):
        near = steps[np.linalg.norm(steps - period, axis=1) <= _ROUNDED * np.linalg.norm(period)]
        if len(near):
            agreeing = (np.abs(near[:200, None] - near).max(axis=2) < 1e-6).sum(axis=1)
            found = near[agreeing.argmax()]
        else:
            found = period * width if abs(width - 1) <= _ROUNDED else period
        exact.append(found if np.abs(found - period).max() > 1e-8 else period)
    return np.array(exact)
