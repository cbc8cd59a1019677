"""The surface of gmsh's solids, measured on triangles.

OpenCASCADE's own boxes are loose, and its volumes of splines can be off by a per cent.
"""

from typing import NamedTuple

import gmsh
import numpy as np
from numpy.typing import NDArray

from osmostudy.meshing.session import coordinates
from osmostudy.records.fields import QUARTERS
from osmostudy.spacer.geometry.drawing import Entities

_QUADRATIC_TRIANGLE, _AROUND_A_CIRCLE = 9, 10


class Face(NamedTuple):
    tag: int
    triangles: NDArray
    places: NDArray
    """The points of a quadrature."""
    areas: NDArray
    """Each place's weight times a unit normal, which may point inwards."""

    @property
    def area(self) -> float:
        return float(np.linalg.norm(self.areas, axis=1).sum())

    @property
    def points(self) -> NDArray:
        return self.triangles.reshape(-1, 3)

    @property
    def centre(self) -> NDArray:
        return np.average(self.places, 0, np.linalg.norm(self.areas, axis=1))

    @property
    def is_flat(self) -> bool:
        return bool(np.linalg.norm(self.areas.sum(axis=0)) > (1 - 1e-6) * self.area)

    @property
    def normal(self) -> NDArray:
        return self.areas.sum(axis=0) / self.area


def faces_of(solids: Entities) -> list[Face]:
    mesh = gmsh.model.mesh
    gmsh.model.occ.synchronize()
    mesh.clear()
    options = {"MeshSizeFromCurvature": _AROUND_A_CIRCLE, "MinimumCirclePoints": 10}
    for name, value in (options | {"MeshSizeMin": 0.05, "MeshSizeMax": 1}).items():
        gmsh.option.setNumber(f"Mesh.{name}", value)
    mesh.generate(2)
    mesh.setOrder(2)
    local, weights = mesh.getIntegrationPoints(_QUADRATIC_TRIANGLE, "Gauss4")
    faces = []
    for tag in sorted({tag for _, tag in gmsh.model.getBoundary(solids, False, False)}):
        nodes = mesh.getElementsByType(_QUADRATIC_TRIANGLE, tag)[1].reshape(-1, 6)
        if not len(nodes):
            continue
        jacobians, _, places = mesh.getJacobians(_QUADRATIC_TRIANGLE, local, tag)
        tangents = jacobians.reshape(-1, 3, 3)
        areas = np.cross(tangents[:, 0], tangents[:, 1]) * np.tile(weights, len(nodes))[:, None]
        triangles = coordinates(nodes[:, QUARTERS].reshape(-1, 3))
        faces.append(Face(tag, triangles, places.reshape(-1, 3), areas))
    return faces


def beside(face: Face, chosen: NDArray, distance: float) -> NDArray:
    """Return two points for each chosen place: off the face along its normal, and against it."""
    normals = face.areas[chosen] / np.linalg.norm(face.areas[chosen], axis=1, keepdims=True)
    return face.places[chosen] + distance * np.array([normals, -normals])


def is_inside(solids: Entities, point: NDArray) -> bool:
    return any(gmsh.model.isInside(3, tag, list(point)) for _, tag in solids)


def volume_of(solid: tuple[int, int], faces: list[Face]) -> float:
    """Return the volume, as the flux of z. `faces` may hold those of other solids too."""
    bounding = {tag for _, tag in gmsh.model.getBoundary([solid], False, False)}
    total = 0.0
    for face in faces:
        if face.tag in bounding and abs(flux := face.places[:, 2] @ face.areas[:, 2]) > 1e-12:
            largest = np.argsort(-np.linalg.norm(face.areas, axis=1))[:3]
            sides = beside(face, largest, 0.005)
            ahead, behind = (sum(is_inside([solid], point) for point in side) for side in sides)
            total += -flux if ahead > behind else flux
    return total


def extent(faces: list[Face], direction: NDArray) -> tuple[float, float]:
    """Return the least and the largest value of direction·x."""
    return -_farthest(faces, -direction), _farthest(faces, direction)


def _farthest(faces: list[Face], direction: NDArray) -> float:
    """Return the largest direction·x, by a search around the best node of each near face."""
    best = max((face.points @ direction).max() for face in faces)
    for face in faces:
        along = face.points @ direction
        if face.is_flat or along.max() < best - 0.02 * np.linalg.norm(direction):
            continue
        at = gmsh.model.getParametrization(2, face.tag, face.points[along.argmax()])
        low, high = gmsh.model.getParametrizationBounds(2, face.tag)
        steps = np.stack(np.meshgrid(*[np.linspace(-1, 1, 5)] * 2), axis=-1).reshape(-1, 2)
        for reach in 0.05 / 3.0 ** np.arange(5):
            near = np.clip(at + reach * (high - low) * steps, low, high)
            near = [uv for uv in near if gmsh.model.isInside(2, face.tag, uv, True)]
            if near:
                along = gmsh.model.getValue(2, face.tag, np.ravel(near)).reshape(-1, 3) @ direction
                at, best = near[along.argmax()], max(best, along.max())
    return float(best)
