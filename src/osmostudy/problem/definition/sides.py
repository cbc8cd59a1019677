"""The sides of a problem's boundary: the role of each, and the names by which it is known."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from osmostudy.errors import InputError
from osmostudy.inputs.validation import suggestion
from osmostudy.meshing.boxes import as_box, sides_of
from osmostudy.meshing.data import TAGS_OF_A_SIDE, Boundary, Interior, MeshData, Names
from osmostudy.meshing.gluing import glued
from osmostudy.meshing.parts import Parts, combinations_of, tags_by_name
from osmostudy.problem.definition.case import ProblemCase

ROLES: dict[str, Boundary | Interior] = {
    role.name.lower(): role for role in (*Boundary, Interior.PERIODIC)
}


def has_periodic_sides(case: ProblemCase) -> bool:
    return "periodic" in case.roles.values()


def named_box(case: ProblemCase, points: NDArray, cells: NDArray) -> tuple[MeshData, Names]:
    """Name the sides of a mesh that fills the problem's box, and join any periodic ones."""
    return named(case, *box_with_roles(case, points, cells))


def box_with_roles(case: ProblemCase, points: NDArray, cells: NDArray) -> tuple[MeshData, Parts]:
    """Give each side of a mesh that fills the problem's box its role, and tell which is which.

    Those that the problem does not list are a channel's if it is manufactured, and else walls.
    """
    mesh = as_box(points, cells, box := case.box(points.shape[1]))
    on = sides_of(points, mesh.facets, box)
    tags = mesh.tags if case.is_manufactured else np.full_like(mesh.tags, Boundary.WALL)
    for name, role in case.roles.items():
        if name not in on:
            error = f"boundaries: a box in {len(box)}D has no side '{name[:40]}'"
            raise InputError(f"{error}; {suggestion(name, on)}")
        tags = np.where(on[name], ROLES[role], tags)
    for at, name in enumerate(sides := list(on)):
        opposite = sides[at ^ 1]  # as they are listed in pairs
        if case.roles.get(name) == "periodic" and case.roles.get(opposite) != "periodic":
            raise InputError(
                f"boundaries.{name}: is periodic, but the opposite side is not; write "
                f"{opposite}: periodic too"
            )
    return replace(mesh, tags=tags), on


def named(case: ProblemCase, mesh: MeshData, on: Parts) -> tuple[MeshData, Names]:
    """Tag facets alike where they have the same role and lie `on` the same named parts.

    A role's name stands for the facets that have this role, but for walls and inlets with data. It
    also stands for any part of that name, whatever its role; and for that part alone if it has
    data. Periodic sides are joined, and are named among the interfaces.
    """
    roles = mesh.tags
    moved = (name for name in case.given_sides if case.roles[name] in ("wall", "inlet"))
    has_data = np.any([on[name] for name in moved], axis=0)
    by_role = {name: (roles == role) & ~has_data for name, role in ROLES.items()}
    parts = {**on, **{name: facets | on.get(name, False) for name, facets in by_role.items()}}
    parts |= {name: on[name] for name in case.given_sides}
    tags = roles + TAGS_OF_A_SIDE * combinations_of([roles, *parts.values()])
    is_periodic = roles == Interior.PERIODIC
    sides, periodic = (
        tags_by_name(tags, {name: facets & chosen for name, facets in parts.items()})
        for chosen in (~is_periodic, is_periodic)
    )
    mesh = glued(replace(mesh, tags=tags), case.mesh or "boundaries")
    return mesh, Names(sides, interfaces=periodic)
