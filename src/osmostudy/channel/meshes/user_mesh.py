"""A user's own mesh as a channel."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from osmostudy.meshing import diagnosis
from osmostudy.meshing.data import Boundary, MeshData, boundary_facets, distinct, faces
from osmostudy.meshing.msh import MshContents
from osmostudy.meshing.named import NamedMesh

_MOST_PLANES = 6


class ChannelMesh(NamedMesh):
    def __init__(self, contents: MshContents, path: Path, roles: Mapping[str, str]) -> None:
        super().__init__(contents, path, roles, "geometry.boundaries")
        self.mirrors: list[NDArray] = []
        """The normal of each plane of symmetry."""
        self._check_symmetry()
        self._check_inlet_has_walls()

    @property
    def copies(self) -> int | None:
        """Return how many such meshes make the channel, if its mirrors are at right angles."""
        normals = np.reshape(self.mirrors, (-1, self.mesh.dimension))
        are_square = np.allclose(normals @ normals.T, np.eye(len(normals)), atol=1e-4)
        return 2 ** len(normals) if are_square else None

    def _check_symmetry(self) -> None:
        """Refuse a plane of symmetry that is not flat, or has fluid on both sides."""
        if Boundary.SYMMETRY not in self._tags:
            return
        mesh, size = self.mesh, np.ptp(self._points, axis=0).max()
        normals, corners = mesh.normals_on(Boundary.SYMMETRY), mesh.facets_on(Boundary.SYMMETRY)
        for _ in range(_MOST_PLANES):
            beyond = (self._points - self._points[corners[0, 0]]) @ normals[0]
            elsewhere = np.abs(beyond[corners]).max(axis=1) > 1e-5 * size
            if beyond.max() > 1e-5 * size:
                break
            self.mirrors.append(normals[0])
            if not elsewhere.any():
                return
            normals, corners = normals[elsewhere], corners[elsewhere]
        self._refuse(
            f"its symmetry boundary is curved {diagnosis.near(self._points[corners[0, 0]])}, or "
            f"has fluid on both sides; it must lie in up to {_MOST_PLANES} planes that bound the "
            "mesh"
        )

    def _check_inlet_has_walls(self) -> None:
        if not len(_wetted_rim(self.mesh)):
            self._refuse(
                "the inlet touches no wall or membrane, so it has no developed flow and no "
                "hydraulic diameter; let a membrane or a wall begin at the inlet"
            )


def _wetted_rim(mesh: MeshData) -> NDArray:
    """Return the inlet's edge, but for what lies on a plane of symmetry."""
    rim = boundary_facets(mesh.facets_on(Boundary.INLET))
    mirrors = faces(mesh.facets_on(Boundary.SYMMETRY), rim.shape[1])
    _, place = distinct(np.concatenate([rim, mirrors]))
    return rim[~np.isin(place[: len(rim)], place[len(rim) :])]


def inlet_height(mesh: MeshData) -> float:
    """Return half the inlet's hydraulic diameter: between two plates, their distance."""
    rim = _wetted_rim(mesh)
    perimeter = len(rim) if mesh.dimension == 2 else mesh.size_of(rim)
    return 2 * mesh.measure(Boundary.INLET) / perimeter
