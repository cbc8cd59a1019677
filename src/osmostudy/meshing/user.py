"""A user's own mesh: its named groups checked, and its sizes measured."""

from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from osmostudy.errors import InputError
from osmostudy.inputs.validation import suggestion
from osmostudy.meshing.data import Boundary, MeshData, boundary_facets, distinct, faces, measures
from osmostudy.meshing.msh import MshContents

_NAMES = {part.name.lower(): part for part in Boundary}
_REQUIRED = ("inlet", "outlet", "membrane")


def with_named_boundaries(contents: MshContents, path: Path) -> MeshData:
    """Every boundary facet must be in exactly one of the groups, and no other facet in any."""
    groups = {
        name: found for name, found in contents.groups.items() if name in _NAMES and len(found)
    }
    strangers = "".join(
        f" Its group '{name}' is not used; {suggestion(name, _NAMES)}"
        for name in contents.groups
        if name not in _NAMES
    )
    if missing := [name for name in _REQUIRED if name not in groups]:
        raise InputError(
            f"{path}: has no boundary group named {' or '.join(missing)}; "
            f"add it as a physical group.{strangers}"
        )
    outer = boundary_facets(contents.cells)
    facets, place = distinct(np.concatenate([outer, *groups.values()]))
    on_boundary, *members = (
        np.isin(np.arange(len(facets)), own)
        for own in np.split(place, np.cumsum([len(outer), *map(len, groups.values())])[:-1])
    )

    def refuse(which: NDArray, fault: str) -> None:
        if which.any():
            first = facets[which][0]
            centre = ", ".join(f"{x:.4g}" for x in contents.points[first].mean(axis=0))
            place = f", the first near ({centre})," if first.min() >= 0 else ""
            raise InputError(f"{path}: {which.sum()} facets{place} {fault}")

    tags = np.zeros(len(facets), dtype=np.int32)
    for name, member in zip(groups, members, strict=True):
        refuse(member & ~on_boundary, f"of '{name}' are interior or off the fluid; untag them")
        if (twice := member & (tags > 0)).any():
            other = Boundary(tags[twice][0]).name.lower()
            refuse(twice, f"are in two groups, '{other}' and '{name}'; keep each in one")
        tags[member] = _NAMES[name]
    refuse(tags == 0, f"on the boundary are untagged; put each in {', '.join(_NAMES)}.{strangers}")
    _check_connected(contents.cells, path)
    return MeshData(contents.points, contents.cells, facets, tags)


def _check_connected(cells: NDArray, path: Path) -> None:
    corners = cells.shape[1]
    _, facet = distinct(faces(cells, corners - 1))
    incidence = coo_array((np.ones(len(facet)), (np.arange(len(facet)) // corners, facet)))
    pieces, _ = connected_components(incidence @ incidence.T, directed=False)
    if pieces > 1:
        raise InputError(f"{path}: the fluid is in {pieces} separate pieces; fuse them in gmsh")


def inlet_height(mesh: MeshData) -> float:
    """Half the inlet's hydraulic diameter: between two plates, their distance."""
    area = mesh.measure(Boundary.INLET)
    rim = boundary_facets(mesh.facets_on(Boundary.INLET))
    return 2 * area / (len(rim) if mesh.dimension == 2 else measures(mesh.points, rim).sum())


def centroid(mesh: MeshData, part: Boundary) -> NDArray:
    facets = mesh.facets_on(part)
    return np.average(mesh.points[facets].mean(axis=1), 0, measures(mesh.points, facets))


def inflow_direction(mesh: MeshData) -> NDArray:
    """The inlet's mean inward normal."""
    inlet, corners = mesh.facets_on(Boundary.INLET), mesh.dimension + 1
    _, place = distinct(np.concatenate([inlet, faces(mesh.cells, corners - 1)]))
    owners, sides = divmod(
        np.flatnonzero(np.isin(place[len(inlet) :], place[: len(inlet)])), corners
    )
    cells = mesh.cells[owners]
    # `faces` leaves out the last corner first. A hat function's gradient points to its corner.
    hats = np.linalg.inv(np.pad(mesh.points[cells], ((0, 0), (0, 0), (0, 1)), constant_values=1))
    gradients = hats[np.arange(len(cells)), :-1, corners - 1 - sides]
    total = measures(mesh.points, cells) @ gradients
    return total / np.linalg.norm(total)
