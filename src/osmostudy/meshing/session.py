"""Access to gmsh, and its current model as arrays."""

import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import gmsh
import numpy as np
from numpy.typing import NDArray

SIMPLEX_TYPES = {1: 1, 2: 2, 3: 4}  # dimension: gmsh's number for the first-order simplex


@contextmanager
def gmsh_session(**mesh_options: float) -> Iterator[None]:
    """Open a silent gmsh on one thread that ignores the user's settings, so that meshes repeat."""
    with _borrowed() if gmsh.isInitialized() else _started():
        gmsh.option.setNumber("General.Terminal", 0)
        gmsh.option.setNumber("General.NumThreads", 1)
        for name, value in mesh_options.items():
            gmsh.option.setNumber(f"Mesh.{name}", value)
        yield


@contextmanager
def _started() -> Iterator[None]:
    gmsh.initialize(readConfigFiles=False, interruptible=False)
    try:
        yield
    finally:
        gmsh.finalize()


@contextmanager
def _borrowed() -> Iterator[None]:
    """Borrow the process's one gmsh, and give back its models, views and options as they were."""
    model, views = gmsh.model.getCurrent(), set(gmsh.view.getTags())
    terminal = gmsh.option.getNumber("General.Terminal")
    with tempfile.TemporaryDirectory() as folder:
        options = str(Path(folder, "callers.opt"))
        gmsh.option.setNumber("General.Terminal", 0)
        gmsh.write(options)
        _restore_defaults()
        gmsh.model.add("osmostudy")
        try:
            yield
        finally:
            for view in set(gmsh.view.getTags()) - views:
                gmsh.view.remove(view)
            _restore_defaults()
            gmsh.parser.parse(options)
            gmsh.model.remove()
            gmsh.model.setCurrent(model)
            gmsh.option.setNumber("General.Terminal", terminal)


def _restore_defaults() -> None:
    """Restore the API's defaults, which differ from the program's in that errors raise."""
    gmsh.option.restoreDefaults()
    gmsh.option.setNumber("General.AbortOnError", 2)
    gmsh.option.setNumber("General.Terminal", 0)


def elements(dimension: int, entity: int = -1) -> list[NDArray]:
    """Return the corners' node tags of an entity's elements, an array for each shape and order."""
    found = []
    kinds, _, nodes = gmsh.model.mesh.getElements(dimension, entity)
    for kind, tags in zip(kinds, nodes, strict=True):
        _, _, _, per_element, _, corners = gmsh.model.mesh.getElementProperties(kind)
        found.append(tags.reshape(-1, per_element)[:, :corners].astype(np.int64))
    return found


def simplices(dimension: int, entity: int = -1) -> NDArray:
    """Return the simplices of a model that has no other elements."""
    return np.concatenate([np.empty((0, dimension + 1), np.int64), *elements(dimension, entity)])


def coordinates(node_tags: NDArray) -> NDArray:
    tags, values, _ = gmsh.model.mesh.getNodes()
    order = np.argsort(tags)
    return values.reshape(-1, 3)[order[np.searchsorted(tags[order].astype(np.int64), node_tags)]]


def points_and_cells(dimension: int) -> tuple[NDArray, NDArray, NDArray]:
    """Return the corners' coordinates (in 3D), the cells, and the corners' sorted node tags."""
    node_tags, cells = np.unique(simplices(dimension), return_inverse=True)
    return coordinates(node_tags), cells.reshape(-1, dimension + 1), node_tags
