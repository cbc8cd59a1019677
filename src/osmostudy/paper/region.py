"""Where a problem is posed: on the unit square or cube, a box, or a user's mesh."""

from functools import lru_cache
from pathlib import Path

import numpy as np

from osmostudy.errors import InputError
from osmostudy.meshing.boxes import lattice, with_sides
from osmostudy.meshing.data import Boundary, MeshData, diameters, hat_gradients
from osmostudy.meshing.msh import MshContents, read_msh
from osmostudy.meshing.named import NamedMesh
from osmostudy.meshing.subdivision import halved
from osmostudy.paper.field_checks import faults_of_fields
from osmostudy.paper.inputs import MAX_CELLS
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
        self.warnings: list[str] = []
        self.roles: list[str] = []
        """What each group of a mesh was taken for."""
        self.coarsest = self._read(case.mesh) if case.mesh else _box(case.box(dimension or 2), 1)
        self.dimension = d = self.coarsest.dimension
        points, cells = self.coarsest.points, self.coarsest.cells
        unit, box, other = (name for name, own in DOMAINS.items() if own == d)
        self.name = box if case.domain else unit
        if case.mesh:
            self.name = unit if with_sides(points, cells, [(0, 1)] * d) else other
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

    def _read(self, path: Path) -> MeshData:
        """Its groups name its boundaries. If they do not, it may still fill the problem's box."""
        case, contents = self._case, _contents(path, _stamp(path))
        box = case.box(d := contents.points.shape[1])
        by_place = with_sides(contents.points, contents.cells, box) if len(box) == d else None
        try:
            named = NamedMesh(contents, path, case.boundaries or {}, "boundaries")
        except InputError:
            if by_place is None or case.boundaries:
                raise
            self.warnings += contents.notes
            if contents.groups:
                self.warnings.append(
                    "the mesh's groups do not give each side one role, so they are ignored: the "
                    "inlet, the outlet and the membrane are those of a box"
                )
            return by_place
        self.warnings, self.roles, mesh = named.notes, named.roles, named.mesh
        if case.membrane_data == "p1" and not (by_place and (by_place.tags == mesh.tags).all()):
            raise InputError(f"{path}: membrane_data: p1 needs the sides of a box; drop that key")
        if Boundary.SYMMETRY in mesh.tags:
            self.warnings.append("the symmetry boundary is a wall here, with the exact velocity")
        tags = np.where(mesh.tags == Boundary.SYMMETRY, Boundary.WALL, mesh.tags)
        return MeshData(mesh.points, mesh.cells, mesh.facets, tags)


@lru_cache(maxsize=4)
def _contents(path: Path, stamp: object) -> MshContents:
    """Each level, scheme and point of a sweep asks for them."""
    return read_msh(path, MAX_CELLS, "use a coarser mesh")


def _stamp(path: Path) -> object:
    try:
        status = path.stat()
    except OSError:
        return None  # and reading it says why
    return status.st_dev, status.st_ino, status.st_size, status.st_ctime_ns


def _box(box: list[list[float]], divisions: int) -> MeshData:
    mesh = with_sides(*lattice(box, divisions), box)
    assert mesh
    return mesh
