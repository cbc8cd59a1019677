"""The sides of a problem's boundary: the role of each, and the names by which it is known."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from osmostudy.errors import InputError
from osmostudy.inputs.validation import suggestion
from osmostudy.meshing.boxes import as_box, sides_of
from osmostudy.meshing.data import TAGS_OF_A_SIDE, Boundary, MeshData, Sides
from osmostudy.problem.definition.case import ProblemCase


def stated_roles(case: ProblemCase) -> dict[str, str]:
    """Return the role of each entry of `boundaries`. A side that gives θ is like an inlet."""
    return {
        name: side if isinstance(side, str) else "wall" if side.theta is None else "inlet"
        for name, side in (case.boundaries or {}).items()
    }


def named_box(case: ProblemCase, points: NDArray, cells: NDArray) -> tuple[MeshData, Sides]:
    """Name the sides of a mesh that fills the problem's box.

    Those that the problem does not list are a channel's if it is manufactured, and else walls.
    """
    mesh = as_box(points, cells, box := case.box(points.shape[1]))
    on = sides_of(points, mesh.facets, box)
    tags = mesh.tags if case.is_manufactured else np.full_like(mesh.tags, Boundary.WALL)
    for name, role in stated_roles(case).items():
        if name not in on:
            fault = f"boundaries: a box in {len(box)}D has no side '{name[:40]}'"
            raise InputError(f"{fault}; {suggestion(name, on)}")
        tags = np.where(on[name], Boundary[role.upper()], tags)
    return named(case, replace(mesh, tags=tags), on)


def named(case: ProblemCase, mesh: MeshData, on: Mapping[str, NDArray]) -> tuple[MeshData, Sides]:
    """Give facets the same tag where they have the same role and lie `on` the same named parts."""
    roles = mesh.tags
    has_data = np.any([on[name] for name in case.given_sides], axis=0)
    by_role = {role.name.lower(): (roles == role) & ~has_data for role in Boundary}
    parts = {**on, **{name: facets | on.get(name, False) for name, facets in by_role.items()}}
    if case.is_manufactured:
        _refuse_symmetry(roles == Boundary.SYMMETRY, on)
        if Boundary.INLET not in roles:  # and so nothing would set the level of θ
            is_solid = np.isin(roles, (Boundary.WALL, Boundary.SPACER))
            roles = np.where(is_solid, Boundary.INLET, roles)
    _, side = np.unique(np.array([roles, *parts.values()]), axis=1, return_inverse=True)
    tags = roles + TAGS_OF_A_SIDE * (1 + side.ravel())
    sides = {name: tuple(np.unique(tags[f]).tolist()) for name, f in parts.items() if f.any()}
    return replace(mesh, tags=tags), sides


def _refuse_symmetry(facets: NDArray, on: Mapping[str, NDArray]) -> None:
    """Refuse a plane of symmetry beside exact fields, as no data are made up for its condition."""
    if facets.any():
        within = [name for name, part in on.items() if part.any() and facets[part].all()]
        name = min(within, key=lambda name: (name != "symmetry", name.isdecimal()), default="NAME")
        raise InputError(
            "boundaries: a plane of symmetry cannot be tested with exact fields; to give that "
            f"side the exact velocity, write boundaries: {{{name}: wall}}"
        )
