"""A user's mesh as a problem's domain."""

from dataclasses import replace
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from osmostudy.errors import InputError
from osmostudy.meshing.boxes import with_sides
from osmostudy.meshing.data import Boundary, MeshData, distinct
from osmostudy.meshing.group_names import NAMES, guessed
from osmostudy.meshing.msh import Group, read_msh
from osmostudy.meshing.named import NamedMesh
from osmostudy.paper.inputs import MAX_CELLS
from osmostudy.paper.problem_file import ProblemCase


class OwnMesh(NamedTuple):
    mesh: MeshData
    fills_box: bool
    """The problem's, which by default is the unit one."""
    warnings: list[str]
    roles: list[str]
    """What each group was taken for."""


def own_mesh(case: ProblemCase, path: Path) -> OwnMesh:
    """Each level, scheme and point of a sweep asks for it, so a file is read once."""
    try:
        status = path.stat()
        stamp = [status.st_dev, status.st_ino, status.st_size, status.st_ctime_ns]
    except OSError:
        stamp = []  # and reading it says why
    where = ProblemCase(
        **case.model_dump(include={"mesh", "boundaries", "domain", "membrane_data"})
    )
    return _read(where, path, *stamp)


@lru_cache(maxsize=4)
def _read(case: ProblemCase, path: Path, *stamp: int) -> OwnMesh:
    """Its groups name its boundaries. If they do not, it may still have the sides of the box."""
    contents, roles = read_msh(path, MAX_CELLS, "use a coarser mesh"), case.boundaries or {}
    box = case.box(d := contents.points.shape[1])
    by_place = with_sides(contents.points, contents.cells, box) if len(box) == d else None
    if by_place and not roles and all(_agrees(group, by_place) for group in contents.groups):
        return OwnMesh(by_place, True, contents.notes, [])
    try:
        named = NamedMesh(contents, path, roles, "boundaries")
    except InputError:
        if by_place is None or roles or any(_contradicts(g, by_place) for g in contents.groups):
            raise
        ignored = (
            "the mesh's groups leave some sides without a role, so all sides are those of a box: "
            "the inlet at the lowest x, the outlet at the highest, and the membrane at the bottom; "
            "to choose others, name the groups under boundaries"
        )
        return OwnMesh(by_place, True, [*contents.notes, ignored], [])
    mesh, warnings = named.mesh, named.notes
    if case.membrane_data == "p1" and not (by_place and (by_place.tags == mesh.tags).all()):
        raise InputError(f"{path}: membrane_data: p1 needs the sides of a box; drop that key")
    if (is_mirror := mesh.tags == Boundary.SYMMETRY).any():
        warnings.append("the symmetry boundary is a wall here, with the exact velocity")
        mesh = replace(mesh, tags=np.where(is_mirror, Boundary.WALL, mesh.tags))
    return OwnMesh(mesh, by_place is not None, warnings, named.roles)


def _agrees(group: Group, mesh: MeshData) -> bool:
    """Whether it is just the side that has its name."""
    role = NAMES.get(group.name.lower())
    if role is None or not len(group.facets) or role not in mesh.tags:
        return False
    return np.array_equal(distinct(group.facets)[0], distinct(mesh.facets_on(role))[0])


def _contradicts(group: Group, mesh: MeshData) -> bool:
    """Tell whether a group's name gives some facet another role than the mesh has for it."""
    if not (role := NAMES.get(group.name.lower()) or guessed(group.name)):
        return False
    own = mesh.facets_on(role)
    return bool(len(group.strays)) or len(distinct(np.r_[own, group.facets])[0]) > len(own)
