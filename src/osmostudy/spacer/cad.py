"""The fluid around a user's own solid, drawn in gmsh as `solids` draws a net."""

import math
import shutil
import tempfile
from itertools import product
from pathlib import Path

import gmsh
import numpy as np
from numpy.typing import NDArray

from osmostudy.errors import InputError
from osmostudy.inputs.units import to_si
from osmostudy.spacer.shape import LEAST_EMBEDDING, Shape
from osmostudy.spacer.solids import Entities, cell_box

_MOST_BYTES, _MOST_FACES = 20e6, 500
_FITS = 1e-4  # of a period


def draw_cad(shape: Shape, stretch: float) -> None:
    occ, periods = gmsh.model.occ, np.pad(shape.cell(), ((0, 0), (0, 1)))
    solids = _imported(shape)
    turn = -math.radians(shape.attack or 0)
    occ.rotate(solids, 0, 0, 0, 0, 0, 1, turn)
    low, high = _extent(periods)
    _check_extent(shape, high - low)
    bottom = _bottom(shape, low[2], high[2])
    # A solid that only touches a membrane is pushed a hair into it.
    sunk = [
        LEAST_EMBEDDING * (abs(gap) < LEAST_EMBEDDING)
        for gap in (low[2] - bottom, high[2] - bottom - 1)
    ]
    occ.translate(solids, 0, 0, -bottom)
    occ.dilate(solids, 0, 0, 0, 1, 1, stretch * (1 + sum(sunk)))
    occ.translate(solids, 0, 0, -stretch * sunk[0])

    corner = ((low + high)[:2] / 2 - 0.5) @ periods
    steps = [(-1, 0, 1) if size > 1 + _FITS else (0,) for size in (high - low)[:2]]
    copies = []
    for counts in filter(any, product(*steps)):
        copies += (copy := occ.copy(solids))
        occ.translate(copy, *(counts @ periods))
    fluid, _ = occ.cut([cell_box(corner, periods, stretch)], solids + copies)
    _check_fluid(shape, fluid, corner, periods, stretch)


def _imported(shape: Shape) -> Entities:
    """In thicknesses. OpenCASCADE reads a copy, as gmsh would run a script beside the original."""
    assert shape.file
    if shape.file.stat().st_size > _MOST_BYTES:
        raise _fault(shape, "is above the limit of 20 MB; export one cell only")
    is_step = shape.file.suffix.lower() in (".step", ".stp")
    gmsh.option.setString("Geometry.OCCTargetUnit", "MM")
    with tempfile.TemporaryDirectory() as folder:
        copy = shutil.copy(shape.file, Path(folder, "cell.step" if is_step else "cell.brep"))
        try:
            found = gmsh.model.occ.importShapes(str(copy))
        except Exception:  # gmsh raises no narrower kind
            raise _fault(shape, "is damaged, or no STEP or BREP file; export it again") from None
    solids = [entity for entity in found if entity[0] == 3]
    if not solids:
        raise _fault(shape, "holds surfaces but no solid; export the spacer as a solid")
    if len(gmsh.model.occ.getEntities(2)) > _MOST_FACES:
        raise _fault(shape, f"has over {_MOST_FACES} faces; export one cell, with smooth faces")
    scale = (1e-3 if is_step else to_si(f"1 {shape.file_unit}", "m", "mm")) / shape.thickness
    gmsh.model.occ.dilate(solids, 0, 0, 0, scale, scale, scale)
    return solids


def _extent(periods: NDArray) -> tuple[NDArray, NDArray]:
    """Along each period, in periods; and in z. Bounding boxes are loose, so faces are sampled."""
    gmsh.model.occ.synchronize()
    points = []
    for dimension, tag in [*gmsh.model.getEntities(1), *gmsh.model.getEntities(2)]:
        low, high = gmsh.model.getParametrizationBounds(dimension, tag)
        grid = list(product(*np.linspace(low, high, 41 if dimension == 1 else 21).T))
        inside = [at for at in grid if dimension == 1 or gmsh.model.isInside(2, tag, at, True)]
        points.append(gmsh.model.getValue(dimension, tag, np.ravel(inside)).reshape(-1, 3))
    along = np.concatenate(points) @ np.linalg.inv(np.r_[periods, [[0, 0, 1]]])
    return along.min(axis=0), along.max(axis=0)


def _check_extent(shape: Shape, size: NDArray) -> None:
    if not 0.1 < size[2] < 1.6:
        cure = "check spacer.thickness and the file's unit, and let z run across the gap"
        raise _fault(shape, f"is {size[2]:.3g} times as high as the gap; {cure}")
    if size[:2].max() > 3:
        raise _fault(shape, "is over three periods wide; export one cell, or check spacer.periods")


def _bottom(shape: Shape, low: float, high: float) -> float:
    if shape.bottom is not None:
        return shape.bottom / shape.thickness
    for bottom in (0.0, -0.5):
        if bottom - 0.3 < low and high < bottom + 1.3 and (bottom or abs(low + high) > 0.1):
            return bottom
    raise _fault(shape, "lies neither above z = 0 nor around it; give spacer.bottom")


def _check_fluid(
    shape: Shape, fluid: Entities, corner: NDArray, periods: NDArray, stretch: float
) -> None:
    occ, volume = gmsh.model.occ, abs(np.cross(*periods)[2]) * stretch
    porosity = sum(occ.getMass(*part) for part in fluid) / volume
    if len(fluid) != 1 or porosity < 0.3:
        raise _fault(
            shape, "blocks the gap or encloses fluid; it must be the spacer, not the fluid"
        )
    if porosity > 1 - 1e-4:
        raise _fault(shape, "lies outside the gap; check spacer.bottom")
    faces = occ.getEntities(2)
    centres = np.array([occ.getCenterOfMass(*face) for face in faces]) - corner
    along = centres @ np.linalg.inv(np.r_[periods, [[0, 0, 1]]])
    moments = (
        np.array([occ.getMass(*face) for face in faces])[:, None]
        * np.c_[along, np.ones(len(faces))]
    )
    for axis in (0, 1):
        near, far = (moments[abs(along[:, axis] - end) < 1e-5].sum(axis=0) for end in (0, 1))
        if not near[3] or np.delete(np.abs(near - far), axis).max() > 1e-4 * near[3]:
            raise _fault(
                shape, f"does not join its copy along spacer.periods.{axis}; check that vector"
            )


def _fault(shape: Shape, what: str) -> InputError:
    return InputError(f"spacer.file: {shape.file} {what}")
