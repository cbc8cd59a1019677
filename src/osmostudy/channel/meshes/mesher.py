"""Meshes for the flow in a rectangular channel, with sizes that come from the physics.

Lengths are in channel heights. Sizes are those in the stretched plane.
"""

import numpy as np
from numpy.typing import NDArray

from osmostudy.channel.geometry import Geometry
from osmostudy.channel.meshes.outline import triangulate
from osmostudy.channel.meshes.stretching import Stretching
from osmostudy.meshing.data import Boundary, MeshData, distinct, faces

LEVEL_RATIO = 0.7  # of sizes from one level to the next, which doubles the cells
_LARGEST, _IN_WAKE, _WAKE_LENGTH = 0.35, 0.1, 3.0
_GRADATION = 0.5  # the growth of the size for each unit of distance


class ChannelMesher:
    """Makes ever finer meshes of one geometry."""

    def __init__(
        self, geometry: Geometry, layer_thickness: float, *, short_ends: bool = False
    ) -> None:
        """`short_ends` keeps the cells at inlet and outlet short."""
        circles = geometry.circles()
        self._stretching = Stretching(geometry.aspect, circles, short_ends=short_ends)
        self._length = self._stretching.xi(geometry.aspect)
        self._circles = [c._replace(x=self._stretching.xi(c.x)) for c in circles]
        self._top = Boundary.MEMBRANE if geometry.membranes == "both" else Boundary.WALL
        self._at_membrane = min(1.6 * layer_thickness, 0.12)

    def first(self, level: int) -> MeshData:
        """A level may be negative. Each pass samples the sizes on the mesh of the pass before."""
        mesh = triangulate(self._length, self._circles, self._top, 0.1)
        for passing in [0, *range(level + 1)] if level >= 0 else [level] * 2:
            mesh = self._remeshed(mesh, self._sizes(mesh.points, passing))
        return mesh.moved(self._stretching.to_channel(mesh.points))

    def _remeshed(self, mesh: MeshData, sizes: NDArray) -> MeshData:
        return triangulate(self._length, self._circles, self._top, (mesh, _graded(mesh, sizes)))

    def _sizes(self, points: NDArray, level: int) -> NDArray:
        """Small in the salt layer, at its leading edge, round the spacers and in their wakes."""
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
    """The largest sizes below those given that grow no faster than the gradation."""
    edges, _ = distinct(faces(mesh.cells, 2))
    near, far = np.r_[edges, edges[:, ::-1]].T
    allowance = _GRADATION * np.linalg.norm(mesh.points[near] - mesh.points[far], axis=1)
    sizes = sizes.copy()
    while (sizes[far] > 1.001 * (sizes[near] + allowance)).any():
        np.minimum.at(sizes, far, sizes[near] + allowance)
    return sizes
