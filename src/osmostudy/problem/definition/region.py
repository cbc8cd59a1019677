"""A problem's domain: the unit square or cube, a box, or the user's mesh."""

from collections.abc import Iterator
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from osmostudy.errors import InputError
from osmostudy.meshing.boxes import lattice, sides_of, with_sides
from osmostudy.meshing.data import MeshData, Sides, diameters, distinct, hat_gradients
from osmostudy.meshing.msh import Group, MshContents, read_msh
from osmostudy.meshing.named import NAMES, NamedMesh, guessed
from osmostudy.meshing.subdivision import halved
from osmostudy.problem.definition.case import ProblemCase
from osmostudy.problem.definition.data_checks import faults_of_data
from osmostudy.problem.definition.field_checks import faults_of_fields
from osmostudy.problem.definition.sides import named, named_box, stated_roles
from osmostudy.problem.definition.unit_box import unit_box
from osmostudy.problem.inputs import MAX_CELLS
from osmostudy.problem.records import DOMAINS

# A cell's diameter over its least height, up to which the paper's penalties are large enough: for
# nine cells in ten, and for all. A poor cell among good ones does less harm.
_EVEN_SHAPE = {2: (3.0, 3.5), 3: (4.0, 10.0)}


class UserMesh(NamedTuple):
    mesh: MeshData
    sides: Sides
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
    return _named(case, path, _read(path, *stamp))


@lru_cache(maxsize=4)
def _read(path: Path, *stamp: int) -> MshContents:
    return read_msh(path, MAX_CELLS, "use a coarser mesh")


@lru_cache(maxsize=4)
def _named(case: ProblemCase, path: Path, contents: MshContents) -> UserMesh:
    """Name a mesh's boundaries by its groups, or else as the sides of the box that it fills."""
    roles, points, groups = stated_roles(case), contents.points, contents.groups
    box = case.box(d := points.shape[1])
    by_place = with_sides(points, contents.cells, box) if len(box) == d else None

    def as_a_box(*notes: str) -> UserMesh:
        return UserMesh(
            *named_box(case, points, contents.cells), True, [*contents.notes, *notes], []
        )

    is_a_channel = case.is_manufactured and not roles
    if by_place and (not groups or (is_a_channel and all(_agrees(g, by_place) for g in groups))):
        return as_a_box()
    try:
        found = NamedMesh(contents, path, roles, "boundaries", required=())
    except InputError:
        if not (by_place and is_a_channel) or any(_contradicts(g, by_place) for g in groups):
            raise
        return as_a_box(
            "the mesh's groups leave some sides without a role, so all sides are those of a box: "
            "the inlet at the lowest x, the outlet at the highest, and the membrane at the bottom; "
            "to choose others, name the groups under boundaries"
        )
    mesh, warnings = found.mesh, found.notes
    if case.membrane_data == "p1" and not (by_place and (by_place.tags == mesh.tags).all()):
        raise InputError(f"{path}: membrane_data: p1 needs the sides of a box; drop that key")
    on = (sides_of(points, mesh.facets, box) if by_place else {}) | found.facets_by_group()
    return UserMesh(*named(case, mesh, on), by_place is not None, warnings, found.roles)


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
        self.warnings, self.roles = (list(given.warnings), given.roles) if given else ([], [])
        self.coarsest, self.sides = (
            given[:2] if given else named_box(case, *lattice(case.box(dimension or 2), 1))
        )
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
            return self.named(*lattice(self._case.domain, divisions))
        box = unit_box(self.dimension, divisions)
        return self.named(box.points, box.cells)

    def named(self, points: NDArray, cells: NDArray) -> MeshData:
        """Return a mesh that fills the problem's box, with the tags of `sides`."""
        return named_box(self._case, points, cells)[0]

    def check(self) -> Iterator[str]:
        """Check the formulas on a user's mesh."""
        case, d = self._case, self.dimension
        if case.u and len(case.u) != d:
            yield f"u has {len(case.u)} components, but {case.mesh} is a {d}D mesh; match them"
            return
        if faults := case.faults_in(d):
            yield from (f"{fault} ({case.mesh} is a {d}D mesh)" for fault in faults)
            return
        mesh = self.mesh(4 if len(self.coarsest.cells) < 30 else 1)
        faults = list(faults_of_fields(case.trees(), mesh.points, mesh.cells)) if case.u else []
        yield from faults or faults_of_data(case, mesh, self.sides)
