"""Where a problem is posed: on the unit square or cube, a box, or a user's mesh."""

import numpy as np

from osmostudy.errors import InputError
from osmostudy.meshing.boxes import as_box, lattice
from osmostudy.meshing.data import MeshData, diameters, hat_gradients
from osmostudy.meshing.subdivision import halved
from osmostudy.paper.field_checks import faults_of_fields
from osmostudy.paper.own_mesh import own_mesh
from osmostudy.paper.problem_file import ProblemCase
from osmostudy.paper.records import DOMAINS
from osmostudy.paper.unit_box import unit_box

# A cell's diameter over its least height, up to which the paper's penalties are large enough: for
# nine cells in ten, and for all. A poor cell among good ones does less harm.
_EVEN_SHAPE = {2: (3.0, 3.5), 3: (4.0, 10.0)}


class Region:
    def __init__(self, case: ProblemCase, dimension: int | None) -> None:
        """A mesh has a `dimension` of its own."""
        self._case = case
        own = own_mesh(case, case.mesh) if case.mesh else None
        self.warnings, self.roles = (own.warnings, own.roles) if own else ([], [])
        self.coarsest: MeshData = own.mesh if own else _box(case.box(dimension or 2), 1)
        self.dimension = d = self.coarsest.dimension
        unit, box, other = (name for name, of in DOMAINS.items() if of == d)
        self.name = other if own and not own.fills_box else box if case.domain else unit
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
        """Those of a box are checked with its file."""
        case, d = self._case, self.dimension
        if not case.u:
            return
        if len(case.u) != d:
            raise InputError(
                f"{source}: u has {len(case.u)} components, but {case.mesh} is a {d}D mesh; "
                "match them"
            )
        mesh = self.mesh(4 if len(self.coarsest.cells) < 30 else 1)
        faults = faults_of_fields(case.trees(), mesh.points, mesh.cells)
        if lines := [f"{source}: {fault}" for fault in faults]:
            raise InputError("\n".join(lines))


def _box(box: list[list[float]], divisions: int) -> MeshData:
    return as_box(*lattice(box, divisions), box)
