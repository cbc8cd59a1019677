"""A problem's domain: the unit square or cube, a box, or the user's mesh."""

from dataclasses import replace
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from osmostudy.errors import InputError
from osmostudy.meshing.boxes import as_box, lattice, with_sides
from osmostudy.meshing.data import Boundary, MeshData, diameters, distinct, hat_gradients
from osmostudy.meshing.msh import Group, read_msh
from osmostudy.meshing.named import NAMES, NamedMesh, guessed
from osmostudy.meshing.subdivision import halved
from osmostudy.paper.inputs import MAX_CELLS
from osmostudy.paper.problems.case import ProblemCase
from osmostudy.paper.problems.field_checks import faults_of_fields
from osmostudy.paper.problems.unit_box import unit_box
from osmostudy.paper.records import DOMAINS

# A cell's diameter over its least height, up to which the paper's penalties are large enough: for
# nine cells in ten, and for all. A poor cell among good ones does less harm.
_EVEN_SHAPE = {2: (3.0, 3.5), 3: (4.0, 10.0)}


class UserMesh(NamedTuple):
    mesh: MeshData
    fills_box: bool
    """The problem's, which by default is the unit one."""
    warnings: list[str]
    roles: list[str]
    """What each group was taken for."""


def user_mesh(case: ProblemCase, path: Path) -> UserMesh:
    """Read a mesh once, though each level, scheme and point of a sweep asks for it."""
    try:
        status = path.stat()
        stamp = [status.st_dev, status.st_ino, status.st_size, status.st_ctime_ns]
    except OSError:
        stamp = []  # and reading it says why
    keys = {"mesh", "boundaries", "domain", "membrane_data"}
    where = ProblemCase(**case.model_dump(include=keys))
    return _read(where, path, *stamp)


@lru_cache(maxsize=4)
def _read(case: ProblemCase, path: Path, *stamp: int) -> UserMesh:
    """Name a mesh's boundaries by its groups, or else as the sides of the box that it fills."""
    contents, roles = read_msh(path, MAX_CELLS, "use a coarser mesh"), case.boundaries or {}
    box = case.box(d := contents.points.shape[1])
    by_place = with_sides(contents.points, contents.cells, box) if len(box) == d else None
    if by_place and not roles and all(_agrees(group, by_place) for group in contents.groups):
        return UserMesh(by_place, True, contents.notes, [])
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
        return UserMesh(by_place, True, [*contents.notes, ignored], [])
    mesh, warnings = named.mesh, named.notes
    if case.membrane_data == "p1" and not (by_place and (by_place.tags == mesh.tags).all()):
        raise InputError(f"{path}: membrane_data: p1 needs the sides of a box; drop that key")
    if (is_mirror := mesh.tags == Boundary.SYMMETRY).any():
        warnings.append("the symmetry boundary is a wall here, with the exact velocity")
        mesh = replace(mesh, tags=np.where(is_mirror, Boundary.WALL, mesh.tags))
    return UserMesh(mesh, by_place is not None, warnings, named.roles)


def _agrees(group: Group, mesh: MeshData) -> bool:
    """Tell whether a group is just the side that has its name."""
    role = NAMES.get(group.name.lower())
    if role is None or not len(group.facets) or role not in mesh.tags:
        return False
    return np.array_equal(distinct(group.facets)[0], distinct(mesh.facets_on(role))[0])


def _contradicts(group: Group, mesh: MeshData) -> bool:
    """Tell whether a group's name gives some facet another role than the mesh has for it."""
    if not (role := NAMES.get(group.name.lower()) or guessed(group.name)):
        return False
    named = mesh.facets_on(role)
    return bool(len(group.strays)) or len(distinct(np.r_[named, group.facets])[0]) > len(named)


class Region:
    def __init__(self, case: ProblemCase, dimension: int | None) -> None:
        self._case = case
        given = user_mesh(case, case.mesh) if case.mesh else None
        self.warnings, self.roles = (given.warnings, given.roles) if given else ([], [])
        self.coarsest: MeshData = given.mesh if given else _box(case.box(dimension or 2), 1)
        self.dimension = d = self.coarsest.dimension
        unit, box, other = (name for name, of in DOMAINS.items() if of == d)
        self.name = other if given and not given.fills_box else box if case.domain else unit
        points, cells = self.coarsest.points, self.coarsest.cells
        steepest = np.linalg.norm(hat_gradients(points, cells), axis=2).max(axis=1)
        usual, self.stretch = np.percentile(steepest * diameters(points, cells), [90, 100])
        self.is_stretched = bool(usual > _EVEN_SHAPE[d][0] or self.stretch > _EVEN_SHAPE[d][1])

    def mesh(self, divisions: int) -> MeshData:
        if self._case.mesh:
            mesh = self.coarsest
            for _ in range(divisions.bit_length() - 1):
                mesh = halved(mesh)
            return mesh
        if self._case.domain:
            return _box(self._case.domain, divisions)
        return unit_box(self.dimension, divisions)

    def check_fields(self, source: object) -> None:
        """Check the fields on a mesh. Those of a box are checked with its file."""
        case, d = self._case, self.dimension
        if not case.u:
            return
        if len(case.u) != d:
            fault = f"u has {len(case.u)} components, but {case.mesh} is a {d}D mesh"
            raise InputError(f"{source}: {fault}; match them")
        mesh = self.mesh(4 if len(self.coarsest.cells) < 30 else 1)
        faults = faults_of_fields(case.trees(), mesh.points, mesh.cells)
        if lines := [f"{source}: {fault}" for fault in faults]:
            raise InputError("\n".join(lines))


def _box(box: list[list[float]], divisions: int) -> MeshData:
    return as_box(*lattice(box, divisions), box)
