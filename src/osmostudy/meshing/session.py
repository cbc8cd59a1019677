"""Access to gmsh, and its current model as arrays."""

from collections.abc import Iterator
from contextlib import contextmanager

import gmsh
import numpy as np
from numpy.typing import NDArray

SIMPLEX_TYPES = {1: 1, 2: 2, 3: 4}  # dimension: gmsh's number for the first-order simplex


@contextmanager
def gmsh_session(**mesh_options: float) -> Iterator[None]:
    """A silent, single-threaded gmsh that ignores the user's own settings, so meshes repeat."""
    gmsh.initialize(readConfigFiles=False, interruptible=False)
    try:
        gmsh.option.setNumber("General.Terminal", 0)
        gmsh.option.setNumber("General.NumThreads", 1)
        for name, value in mesh_options.items():
            gmsh.option.setNumber(f"Mesh.{name}", value)
        yield
    finally:
        gmsh.finalize()


def simplices(dimension: int, entity: int = -1) -> NDArray:
    """The node tags at the corners of an entity's simplices, of whatever order."""
    found = [np.empty((0, dimension + 1), dtype=np.int64)]
    kinds, _, nodes = gmsh.model.mesh.getElements(dimension, entity)
    for kind, tags in zip(kinds, nodes, strict=True):
        _, _, _, per_element, _, corners = gmsh.model.mesh.getElementProperties(kind)
        found.append(tags.reshape(-1, per_element)[:, :corners].astype(np.int64))
    return np.concatenate(found)


def points_and_cells(dimension: int) -> tuple[NDArray, NDArray, NDArray]:
    """The corners' coordinates (in 3D), the cells, and the corners' sorted node tags."""
    node_tags, cells = np.unique(simplices(dimension), return_inverse=True)
    tags, coordinates, _ = gmsh.model.mesh.getNodes()
    order = np.argsort(tags)
    rows = order[np.searchsorted(tags[order].astype(np.int64), node_tags)]
    return coordinates.reshape(-1, 3)[rows], cells.reshape(-1, dimension + 1), node_tags
