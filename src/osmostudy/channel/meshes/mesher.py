"""Meshes for the flow in a rectangular channel, with sizes that come from the physics.

Away from spacers the fields vary slowly along the channel and fast across it. So the mesh is
isotropic in a stretched plane (ξ, y), and its cost grows with the log of the channel's length.
Lengths are in channel heights, and sizes are those in that plane.
"""

import numpy as np
from numpy.typing import NDArray

from osmostudy.channel.geometry import Circle, Geometry
from osmostudy.channel.meshes.outline import Outline, triangulate
from osmostudy.meshing.data import Boundary, MeshData, distinct, faces
from osmostudy.meshing.splitting import split_cells, split_faces
from osmostudy.records.fields import FieldSample

LEVEL_RATIO = 0.7  # of sizes from one level to the next, which doubles the cells
_LARGEST, _IN_WAKE, _WAKE_LENGTH = 0.35, 0.1, 3.0
_GRADATION = 0.5  # the growth of the size for each unit of distance
_AT_INLET = 8.0
_GROWTH_UPSTREAM, _GROWTH_DOWNSTREAM = 4.0, 1.0  # for each height of distance from a spacer
_MARGIN = 0.1
_FIRST_LAYER, _GROWTH = 0.2, 1.0  # in heights; and for each unit of distance from the wall


class ChannelMesher:
    """A maker of ever finer meshes of one geometry.

    Plain walls of the length `extension` follow its membrane. `short_ends` keeps the cells at both
    ends of the membrane short.
    """

    def __init__(
        self,
        geometry: Geometry,
        layer_thickness: float,
        extension: float = 0.0,
        *,
        short_ends: bool = False,
    ) -> None:
        circles, length = geometry.circles(), geometry.aspect
        ends = [0, length] if short_ends else [length] if extension else []
        self._stretching = stretching = Stretching(length + extension, circles, ends)
        self._circles = [c._replace(x=stretching.xi(c.x)) for c in circles]
        self._top = Boundary.MEMBRANE if geometry.membranes == "both" else Boundary.WALL
        lengths = stretching.xi(length), stretching.xi(length + extension)
        self._outline = Outline(*lengths, self._circles, self._top)
        self._at_membrane = min(1.6 * layer_thickness, 0.12)

    def first(self, level: int) -> MeshData:
        """Mesh at a level, which may be negative. Each pass samples sizes on the one before."""
        mesh = triangulate(self._outline, 0.1)
        for passing in [0, *range(level + 1)] if level >= 0 else [level] * 2:
            mesh = self._remeshed(mesh, self._sizes(mesh.points, passing))
        return mesh.moved(self._stretching.to_channel(mesh.points))

    def _remeshed(self, mesh: MeshData, sizes: NDArray) -> MeshData:
        return triangulate(self._outline, (mesh, _graded(mesh, sizes)))

    def _sizes(self, points: NDArray, level: int) -> NDArray:
        """Return sizes that are small in the salt's layer, at its start, and round spacers."""
        x, y = points.T
        gap = np.minimum(y, 1 - y) if self._top == Boundary.MEMBRANE else y
        sizes = np.minimum(_LARGEST, self._at_membrane + _GRADATION * gap)
        sizes = np.minimum(sizes, self._at_membrane / 8 + _GRADATION * np.hypot(x, gap))
        for circle in self._circles:
            distance = np.abs(np.hypot(x - circle.x, y - circle.y) - circle.radius)
            on_surface = min(circle.radius / 6, self._at_membrane) / 2
            outside_wake = np.maximum(circle.x - 0.5 - x, x - circle.x - _WAKE_LENGTH).clip(0)
            sizes = np.minimum(sizes, on_surface + _GRADATION * distance)
            sizes = np.minimum(sizes, _IN_WAKE + _GRADATION * outside_wake)
        return sizes * LEVEL_RATIO**level


def _graded(mesh: MeshData, sizes: NDArray) -> NDArray:
    """Return the largest sizes below those given that grow no faster than the gradation."""
    edges, _ = distinct(faces(mesh.cells, 2))
    near, far = np.r_[edges, edges[:, ::-1]].T
    allowance = _GRADATION * np.linalg.norm(mesh.points[near] - mesh.points[far], axis=1)
    sizes = sizes.copy()
    while (sizes[far] > 1.001 * (sizes[near] + allowance)).any():
        np.minimum.at(sizes, far, sizes[near] + allowance)
    return sizes


class Stretching:
    """The map whose dx/dξ is 1 around a spacer, which keeps it round, and grows further off.

    It is 1 at some other `places` too, where the cells are to be short.
    """

    def __init__(self, length: float, circles: list[Circle], places: list[float]) -> None:
        zones = [(c.x - c.radius - _MARGIN, c.x + c.radius + _MARGIN) for c in circles]
        zones += [(x, x) for x in places]
        offsets = np.r_[0, np.geomspace(0.02, 2 * length, 150)]
        samples = [offsets, [length]]
        samples += [np.r_[start - offsets, end + offsets] for start, end in zones]
        self._x = np.unique(np.concatenate(samples).clip(0, length))
        slope = _AT_INLET + self._x
        for start, end in zones:
            before, behind = start - self._x, self._x - end
            away = np.maximum(_GROWTH_UPSTREAM * before, _GROWTH_DOWNSTREAM * behind)
            slope = np.minimum(slope, 1 + away.clip(0))
        # However short the channel, it stays longer than it is high.
        slope = slope.clip(max=max(1, length / 2))
        self._xi = np.r_[0, np.cumsum(2 * np.diff(self._x) / (slope[1:] + slope[:-1]))]

    def xi(self, x: float) -> float:
        return float(np.interp(x, self._x, self._xi))

    def to_channel(self, points: NDArray) -> NDArray:
        return np.c_[np.interp(points[:, 0], self._xi, self._x), points[:, 1]]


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
    facets = np.r_[split_faces(sides), plane.cells, plane.cells + layers * count]
    tags = np.r_[np.repeat(np.tile(plane.tags, layers), 2), ends]
    return MeshData(*split_cells(points, prisms, 3)[:2], facets, tags)


def whole_profile(half: dict[str, NDArray], width: float) -> dict[str, NDArray]:
    other = half | {"y": width - half["y"]}
    return {name: np.r_[half[name], other[name]] for name in half}


def whole_fields(half: FieldSample, width: float) -> FieldSample:
    return FieldSample.joined([half, half.mirrored(np.array([1, -1, 1]), np.array([0, width, 0]))])
