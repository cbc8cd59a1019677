"""A built-in channel between side walls: its plane mesh, extruded over half the width."""

import numpy as np
from numpy.typing import NDArray

from osmostudy.meshing.data import Boundary, MeshData
from osmostudy.meshing.splitting import split_cells, split_faces
from osmostudy.records.fields import FieldSample

_FIRST_LAYER, _GROWTH = 0.2, 1.0  # in heights; and for each unit of distance from the wall


def extruded(plane: MeshData, width: float, fineness: float) -> MeshData:
    """Extrude a plane mesh along y, from a wall to the plane of symmetry. z spans the gap."""
    first, half = min(_FIRST_LAYER, width / 5), width / 2
    reach = np.log1p(_GROWTH * half / first)
    layers = max(2, int(np.ceil(reach / (_GROWTH * fineness))))
    y = first / _GROWTH * np.expm1(np.linspace(0, reach, layers + 1))
    count = len(plane.points)
    x, z = np.tile(plane.points, (layers + 1, 1)).T
    points, shifts = np.c_[x, np.repeat(y, count), z], count * np.arange(layers)[:, None, None]
    prisms = (np.c_[plane.cells, plane.cells + count] + shifts).reshape(-1, 6)
    sides = (np.c_[plane.facets, plane.facets[:, ::-1] + count] + shifts).reshape(-1, 4)
    ends = np.repeat([Boundary.WALL, Boundary.SYMMETRY], len(plane.cells))
    return MeshData(
        *split_cells(points, prisms, 3),
        facets=np.r_[split_faces(sides), plane.cells, plane.cells + layers * count],
        tags=np.r_[np.repeat(np.tile(plane.tags, layers), 2), ends],
    )


def whole_profile(half: dict[str, NDArray], width: float) -> dict[str, NDArray]:
    other = half | {"y": width - half["y"]}
    return {name: np.r_[half[name], other[name]] for name in half}


def whole_fields(half: FieldSample, width: float) -> FieldSample:
    mirror = np.array([1, -1, 1])
    other = half._replace(
        points=half.points * mirror + [0, width, 0],
        cells=half.cells + len(half.points),
        velocity=half.velocity * mirror,
    )
    return FieldSample(*map(np.concatenate, zip(half, other, strict=True)))
