"""gmsh's MSH files: versions 2.2 and 4.1, ASCII or binary, of any order."""

import shutil
import tempfile
from dataclasses import dataclass
from pathlib import Path

import gmsh
import numpy as np
from numpy.typing import NDArray

from osmostudy.errors import InputError
from osmostudy.meshing.data import Boundary, MeshData, diameters, distinct, measures
from osmostudy.meshing.session import SIMPLEX_TYPES, gmsh_session, points_and_cells, simplices

MAX_MESH_BYTES = 500 * 2**20


@dataclass(frozen=True)
class MshContents:
    """The corners and cells of a file, and the facets of its physical groups by name."""

    points: NDArray
    cells: NDArray
    groups: dict[str, NDArray]
    order: int


def read_msh(path: Path) -> MshContents:
    """Read a mesh of triangles or tetrahedra. Curved cells are straightened."""
    _check_header(path)
    with tempfile.TemporaryDirectory() as folder, gmsh_session():
        # Under its own name, gmsh would also run a neighbouring `.opt` script.
        copy = shutil.copyfile(path, Path(folder) / "mesh.msh")
        try:
            gmsh.merge(str(copy))
        except Exception as error:  # gmsh raises nothing more specific
            reason = str(error).replace(str(copy), path.name)
            raise InputError(f"{path}: the mesh is damaged ({reason}); export it again") from None
        dimension, order = _dimension_and_order(path)
        points, cells, node_tags = points_and_cells(dimension)
        groups = _facet_groups(dimension - 1, node_tags)
    # MSH 2.2 repeats a cell for each group that holds it.
    cells = cells[np.sort(np.unique(distinct(cells)[1], return_index=True)[1])]
    _check_shape(path, points, cells)
    return MshContents(points[:, :dimension], cells, groups, order)


def _check_header(path: Path) -> None:
    if not path.is_file():
        raise InputError(f"{path}: no such mesh file; check the path")
    if path.stat().st_size > MAX_MESH_BYTES:
        raise InputError(f"{path}: larger than the limit of {MAX_MESH_BYTES >> 20} MB; coarsen it")
    with path.open("rb") as file:
        # gmsh would run anything else as a script.
        if file.read(11) != b"$MeshFormat":
            raise InputError(f"{path}: not a gmsh mesh; export it as MSH 2.2 or 4.1")


def _dimension_and_order(path: Path) -> tuple[int, int]:
    kinds = [gmsh.model.mesh.getElementProperties(k) for k in gmsh.model.mesh.getElementTypes()]
    dimension = max((kind[1] for kind in kinds), default=0)
    if dimension < 2:
        raise InputError(
            f"{path}: holds no triangles or tetrahedra; gmsh saves only what is in a "
            "physical group, so put the fluid in one too"
        )
    for name, own_dimension, _, _, _, corners in kinds:
        if corners != own_dimension + 1:
            raise InputError(f"{path}: holds '{name}' cells; mesh with triangles or tetrahedra")
    return dimension, max(kind[2] for kind in kinds)


def _facet_groups(dimension: int, node_tags: NDArray) -> dict[str, NDArray]:
    """A facet's corner is -1 if no cell has it."""
    groups: dict[str, list[NDArray]] = {}
    for _, group in gmsh.model.getPhysicalGroups(dimension):
        name = gmsh.model.getPhysicalName(dimension, group).strip().lower() or f"number {group}"
        for entity in gmsh.model.getEntitiesForPhysicalGroup(dimension, group):
            tags = simplices(dimension, entity)
            corners = np.where(np.isin(tags, node_tags), np.searchsorted(node_tags, tags), -1)
            groups.setdefault(name, []).append(corners)
    return {name: np.concatenate(parts) for name, parts in groups.items()}


def _check_shape(path: Path, points: NDArray, cells: NDArray) -> None:
    dimension = cells.shape[1] - 1
    if not np.isfinite(points).all():
        raise InputError(f"{path}: some coordinates are not finite; export the mesh again")
    if dimension == 2 and np.ptp(points[:, 2]) > 1e-9 * np.ptp(points):
        raise InputError(
            f"{path}: its triangles leave the x-y plane; draw a 2D mesh in that plane, "
            "or put a 3D mesh's volume in a physical group"
        )
    flat = measures(points, cells) <= 1e-12 * diameters(points, cells) ** dimension
    if flat.any():
        raise InputError(f"{path}: {flat.sum()} cells have no volume; mesh it again")


def write_msh(mesh: MeshData, path: Path) -> None:
    """Write binary MSH 4.1, with the boundaries as named groups."""
    d = mesh.dimension
    parts = [(d, "fluid", mesh.cells)]
    parts += [(d - 1, part.name.lower(), mesh.facets_on(part)) for part in Boundary]
    with tempfile.TemporaryDirectory() as folder, gmsh_session(Binary=1):
        for dimension, name, elements in (part for part in parts if len(part[2])):
            entity = gmsh.model.addDiscreteEntity(dimension)
            if dimension == d:
                points = np.pad(mesh.points, ((0, 0), (0, 3 - d)))
                gmsh.model.mesh.addNodes(d, entity, np.arange(len(points)) + 1, points.ravel())
            kind = SIMPLEX_TYPES[dimension]
            gmsh.model.mesh.addElementsByType(entity, kind, [], elements.ravel() + 1)
            gmsh.model.addPhysicalGroup(dimension, [entity], name=name)
        # gmsh goes by the extension, and does not say why a write fails.
        gmsh.write(str(Path(folder) / "mesh.msh"))
        shutil.copyfile(Path(folder) / "mesh.msh", path)
