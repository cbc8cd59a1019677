"""A problem's domain: the unit square or cube, a box, or the user's mesh."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from osmostudy.errors import InputError
from osmostudy.meshing.boxes import lattice
from osmostudy.meshing.data import Boundary, Interior, MeshData, diameters, hat_gradients
from osmostudy.meshing.facets import bends_along_curves
from osmostudy.meshing.subdivision import halved
from osmostudy.problem.definition.case import ProblemCase
from osmostudy.problem.definition.data_checks import errors_in_data
from osmostudy.problem.definition.field_checks import errors_in_fields
from osmostudy.problem.definition.sides import has_periodic_sides, named_box
from osmostudy.problem.definition.unit_box import unit_box
from osmostudy.problem.definition.user_mesh import user_mesh
from osmostudy.problem.records import DOMAINS

# A cell's diameter over its least height, up to which the paper's penalties are large enough: for
# nine cells in ten, and for all. A poor cell among good ones does less harm.
_EVEN_SHAPE = {2: (3.0, 3.5), 3: (4.0, 10.0)}
_CELLS_IN_A_PERIOD = 3  # with fewer, two different edges would join the same two points


class Geometry:
    """The meshes of a problem at every level, and the `names` of their parts."""

    def __init__(self, case: ProblemCase, dimension: int | None) -> None:
        self._case = case
        given = user_mesh(case, case.mesh) if case.mesh else None
        self.warnings, self.roles = (list(given.warnings), given.roles) if given else ([], [])
        self._fewest_divisions = _CELLS_IN_A_PERIOD if has_periodic_sides(case) else 1
        self.coarsest, self.names = (
            given[:2]
            if given
            else named_box(case, *lattice(case.box(dimension or 2), self._fewest_divisions))
        )
        self.dimension = d = self.coarsest.dimension
        unit, box, other = (name for name, of in DOMAINS.items() if of == d)
        self.name = other if given and not given.fills_box else box if case.domain else unit
        points, cells = self.coarsest.points, self.coarsest.cells
        steepest = np.linalg.norm(hat_gradients(points, cells), axis=2).max(axis=1)
        usual, self.stretch = np.percentile(steepest * diameters(points, cells), [90, 100])
        self.is_stretched = bool(usual > _EVEN_SHAPE[d][0] or self.stretch > _EVEN_SHAPE[d][1])

    @property
    def is_faceted(self) -> bool:
        """Tell whether flat facets stand for a curved boundary or interface.

        Refinement keeps such a polygon, so results converge to its values and not to the curve's.
        """
        parts = *Boundary, Interior.INTERFACE
        return bool(self._case.mesh and bends_along_curves(self.coarsest, *parts).any())

    def mesh(self, divisions: int) -> MeshData:
        if self._case.mesh:
            mesh = self.coarsest
            for _ in range(divisions.bit_length() - 1):
                mesh = halved(mesh)
            return mesh
        if divisions < self._fewest_divisions:
            raise InputError(
                f"divisions: {divisions} is too few for periodic sides, which need at least "
                f"{_CELLS_IN_A_PERIOD} cells between them; raise it"
            )
        if self._case.domain or has_periodic_sides(self._case):  # gmsh's cube has unequal sides
            return self.named(*lattice(self._case.box(self.dimension), divisions))
        box = unit_box(self.dimension, divisions)
        return self.named(box.points, box.cells)

    def named(self, points: NDArray, cells: NDArray) -> MeshData:
        """Return a mesh that fills the problem's box, with the tags of `names`."""
        return named_box(self._case, points, cells)[0]

    def check(self, *, has_terms: bool = False) -> Iterator[str]:
        """Check the formulas on a user's mesh."""
        case, d = self._case, self.dimension
        if case.u and len(case.u) != d:
            yield f"u has {len(case.u)} components, but {case.mesh} is a {d}D mesh; match them"
            return
        if faults := case.errors_in(d):
            yield from (f"{fault} ({case.mesh} is a {d}D mesh)" for fault in faults)
            return
        has_curves = self.coarsest.shape or self.is_faceted  # on which only these corners lie
        mesh = self.mesh(4 if len(self.coarsest.cells) < 30 and not has_curves else 1)
        faults = list(errors_in_fields(case.trees(), mesh.points, mesh.cells)) if case.u else []
        yield from faults or errors_in_data(case, mesh, self.names, has_terms=has_terms)
