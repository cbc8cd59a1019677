"""A problem's own mesh: its sides with their roles, its regions and its interfaces."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from osmostudy.errors import InputError
from osmostudy.meshing.boxes import sides_of, with_sides
from osmostudy.meshing.data import MeshData, Names, boundary_facets, distinct, places_among
from osmostudy.meshing.msh import Group, MshContents, keys_of, read_msh
from osmostudy.meshing.named import NamedMesh, Role, guessed
from osmostudy.meshing.parts import (
    Parts,
    facets_by_group,
    interior_groups,
    with_interfaces,
    with_regions,
)
from osmostudy.problem.definition.case import ProblemCase
from osmostudy.problem.definition.sides import ROLES, box_with_roles, has_periodic_sides, named
from osmostudy.problem.inputs import MAX_CELLS


class UserMesh(NamedTuple):
    mesh: MeshData
    names: Names
    fills_box: bool
    """Whether it fills the problem's box, which by default is the unit one."""
    warnings: list[str]
    roles: list[str]
    """What each group was taken for."""


class _ProblemMesh(NamedMesh):
    def _other_way_to_keep(self, region: str) -> str:
        return f", or list it under regions, as in regions: {{{region}: {{force: -100*u}}}}"


def user_mesh(case: ProblemCase, path: Path) -> UserMesh:
    """Read a mesh once, though each level, scheme and point of a sweep asks for it."""
    try:
        status = path.stat()
        stamp = [status.st_dev, status.st_ino, status.st_size, status.st_ctime_ns]
    except OSError:
        stamp = []  # and reading it says why
    contents = _read(path, has_periodic_sides(case), *stamp)
    if any(group.name.lower() == "periodic" for group in contents.groups):
        contents = _read(path, True, *stamp)
    return _named(case, path, contents)


@lru_cache(maxsize=4)
def _read(path: Path, is_periodic: bool, *stamp: int) -> MshContents:
    return read_msh(path, MAX_CELLS, "use a coarser mesh", is_periodic=is_periodic)


@lru_cache(maxsize=4)
def _named(case: ProblemCase, path: Path, contents: MshContents) -> UserMesh:
    """Name a mesh's boundaries by its groups, or else as the sides of the box that it fills."""
    points, cells = contents.points, contents.cells
    box, boundary = case.box(d := points.shape[1]), boundary_facets(cells)
    by_place = with_sides(points, cells, box) if len(box) == d else None
    inner = interior_groups(cells, boundary, contents.groups)
    crossing = [g for g in contents.groups if g.number in {each.number for each in inner}]
    groups = [g for g in contents.groups if _may_be_a_side(g, case, boundary, crossing)]

    def completed(
        mesh: MeshData, on: Parts, notes: list[str], assigned: Sequence[tuple[Group, Role]] = ()
    ) -> UserMesh:
        mesh, names = named(case, replace(mesh, shape=contents.shape), on)
        mesh, between = with_interfaces(mesh, inner)
        mesh, regions = with_regions(mesh, contents.regions)
        periodic = names.interfaces
        interfaces = {n: periodic.get(n, ()) + between.get(n, ()) for n in {**periodic, **between}}
        roles = list(_as_understood(case, assigned, contents, inner))
        names = Names(names.sides, regions, interfaces)
        return UserMesh(mesh, names, by_place is not None, notes, roles)

    def as_a_box(*notes: str) -> UserMesh:
        mesh, on = box_with_roles(case, points, cells)
        on = {**facets_by_group(mesh.facets, crossing), **on}
        return completed(mesh, on, [*contents.notes, *notes])

    is_a_channel = case.is_manufactured and not case.roles
    if by_place and (not groups or (is_a_channel and all(_agrees(g, by_place) for g in groups))):
        return as_a_box()
    try:
        found = _ProblemMesh(
            contents, path, case.roles, "boundaries", (), known=ROLES, fluid_regions=case.regions
        )
    except InputError:
        if not (by_place and is_a_channel) or any(_contradicts(g, by_place) for g in groups):
            raise
        return as_a_box(
            "the mesh's groups leave some sides without a role, so all sides are those of a box: "
            "the inlet at the lowest x, the outlet at the highest, and the membrane at the bottom; "
            "to choose others, name the groups under boundaries"
        )
    mesh = found.mesh
    if case.membrane_data == "p1" and not (by_place and (by_place.tags == mesh.tags).all()):
        raise InputError(f"{path}: membrane_data: p1 needs the sides of a box; drop that key")
    on = sides_of(points, mesh.facets, box) if by_place else {}
    on |= facets_by_group(mesh.facets, contents.groups)
    return completed(mesh, on, found.notes, found.assigned)


def _may_be_a_side(
    group: Group, case: ProblemCase, boundary: np.ndarray, crossing: Sequence[Group]
) -> bool:
    """Tell whether a group is more than an interface: it has a role, or is not wholly inside."""
    has_role = guessed(group.name) or set(keys_of(group)) & {*ROLES, *case.roles}
    is_inside = any(group is each for each in crossing)
    return bool(has_role or not is_inside or (places_among(boundary, group.facets) >= 0).any())


def _as_understood(
    case: ProblemCase,
    assigned: Sequence[tuple[Group, Role]],
    contents: MshContents,
    interfaces: Sequence[Group],
) -> Iterator[str]:
    for group, role in assigned:
        has_data = any(key in case.given_sides for key in keys_of(group))
        yield f"{group} with its data" if has_data else f"{group} as {role.name.lower()}"
    yield from (f"{region} as a region" for region in contents.regions if len(region.cells))
    yield from (f"{group} as an interface" for group in interfaces)


def _agrees(group: Group, mesh: MeshData) -> bool:
    """Tell whether a group is just the side that has its name."""
    role = ROLES.get(group.name.lower())
    if role is None or not len(group.facets) or role not in mesh.tags:
        return False
    return np.array_equal(distinct(group.facets)[0], distinct(mesh.facets_on(role))[0])


def _contradicts(group: Group, mesh: MeshData) -> bool:
    """Tell whether a group's name gives some facet another role than the mesh has for it."""
    if not (role := ROLES.get(group.name.lower()) or guessed(group.name)):
        return False
    named = mesh.facets_on(role)
    return bool(len(group.strays)) or len(distinct(np.r_[named, group.facets])[0]) > len(named)
