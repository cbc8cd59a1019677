"""Tags for the named parts of a mesh, which may overlap: groups of facets and groups of cells."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from osmostudy.meshing.data import (
    TAGS_OF_A_SIDE,
    Interior,
    MeshData,
    Sides,
    distinct,
    faces,
    places_among,
)

if TYPE_CHECKING:  # which loads gmsh, and a box does without that
    from osmostudy.meshing.msh import CellGroup, Group

type Parts = Mapping[str, NDArray]
"""For each name, a mask of the facets that are in that part, or the places of its cells."""


def combinations_of(columns: Iterable[NDArray]) -> NDArray:
    """Number the facets from 1, alike where they agree in all the `columns`."""
    return 1 + np.unique(np.array(list(columns)), axis=1, return_inverse=True)[1].ravel()


def tags_by_name(tags: NDArray, parts: Parts) -> Sides:
    """Return the tags of each part that is not empty."""
    found = {name: tuple(np.unique(tags[members]).tolist()) for name, members in parts.items()}
    return {name: of_part for name, of_part in found.items() if of_part}


def _by_key(groups: Sequence["Group | CellGroup"], places: Sequence[NDArray]) -> dict[str, NDArray]:
    """Key the places of groups by number and by lower-case name, joining groups of one name."""
    numbered, named = dict[str, NDArray](), dict[str, NDArray]()
    for group, members in zip(groups, places, strict=True):
        numbered[str(group.number)] = members
        if name := group.name.lower():
            named[name] = np.r_[named.get(name, members[:0]), members]
    return numbered | named


def facets_by_group(facets: NDArray, groups: Sequence["Group"]) -> dict[str, NDArray]:
    """Tell which of some facets are in each group, by its number and by its name."""
    places = _by_key(groups, [places_among(facets, group.facets) for group in groups])
    return {key: np.isin(np.arange(len(facets)), members) for key, members in places.items()}


def interior_groups(cells: NDArray, boundary: NDArray, groups: Iterable["Group"]) -> list["Group"]:
    """Return the groups that have facets between two cells, each with those facets alone.

    A group that the cells do not follow everywhere is left out, as only a part could be measured.
    """
    inner = [g._replace(facets=g.facets[places_among(boundary, g.facets) < 0]) for g in groups]

    def is_followed(group: "Group") -> bool:
        near = cells[np.isin(cells, group.facets).any(axis=1)]
        return bool((places_among(faces(near, boundary.shape[1]), group.facets) >= 0).all())

    return [g for g in inner if len(g.facets) and not len(g.strays) and is_followed(g)]


def with_interfaces(mesh: MeshData, groups: Sequence["Group"]) -> tuple[MeshData, Sides]:
    """Add the facets of some `interior_groups` to a mesh, and return their tags by name."""
    if not groups:
        return mesh, {}
    facets, _ = distinct(np.concatenate([group.facets for group in groups]))
    parts = facets_by_group(facets, groups)
    numbers = mesh.tags.max() // TAGS_OF_A_SIDE + combinations_of(parts.values())
    tags = Interior.INTERFACE + TAGS_OF_A_SIDE * numbers
    mesh = replace(mesh, facets=np.r_[mesh.facets, facets], tags=np.r_[mesh.tags, tags])
    return mesh, tags_by_name(tags, parts)


def with_regions(mesh: MeshData, groups: Sequence["CellGroup"]) -> tuple[MeshData, Sides]:
    """Tag the cells of a mesh by the groups that hold them, and return the tags by name."""
    if not groups:
        return mesh, {}
    tags, unused = np.zeros(len(mesh.cells), dtype=np.int64), 1
    for group in groups:  # which parts its own cells from the others that had the same tag
        before, place = np.unique(tags[group.cells], return_inverse=True)
        tags[group.cells], unused = unused + place, unused + len(before)
    parts = _by_key(groups, [group.cells for group in groups])
    return replace(mesh, cell_tags=tags), tags_by_name(tags, parts)
