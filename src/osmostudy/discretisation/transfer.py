"""Fields carried from one mesh to another, whatever ranks their cells are on."""

from collections.abc import Callable

import basix
import numpy as np
import ufl
from dolfinx import fem
from numpy.typing import NDArray

from osmostudy.discretisation.domain import Domain
from osmostudy.discretisation.spaces import cell_values, function_space, lagrange, owned_vector
from osmostudy.meshing.curved import quadratic_map, stretching
from osmostudy.meshing.data import Boundary, MeshData, hat_gradients, measures, owners
from osmostudy.physics.water import Expr


def basis_within(
    mesh: MeshData, cells: NDArray, corners: NDArray, points: NDArray, degree: int
) -> NDArray:
    """Tabulate the basis of `cells` at reference `points` of the simplices with `corners`."""
    origins = mesh.points[mesh.cells[cells, :1]]
    hats = hat_gradients(mesh.points, mesh.cells[cells])
    local = (corners - origins) @ hats[:, 1:].swapaxes(1, 2)
    # Halving makes few patterns, so the basis is evaluated once for each.
    grid = np.ascontiguousarray((local * 2**24).round().astype(np.int32))
    rows = grid.reshape(len(grid), grid.shape[1] * grid.shape[2]).view(f"V{grid[:1].nbytes or 4}")
    _, first, which = np.unique(rows.ravel(), return_index=True, return_inverse=True)
    at = np.c_[1 - points.sum(axis=1), points] @ (grid[first] / 2**24)
    values = lagrange(mesh.dimension, degree).tabulate(0, at.reshape(-1, mesh.dimension))
    return values.reshape(len(first), len(points), -1)[which]


class Nesting:
    """The cell-wise polynomials on two meshes. `parents` has each fine cell's coarse one.

    On a curved mesh, they are polynomials in the coordinates of the reference cell.
    """

    def __init__(self, coarse: Domain, fine: Domain, parents: NDArray, degree: int) -> None:
        self.coarse, self.fine, self.degree = coarse, fine, degree
        self.parents = parents[fine.cell_numbers]
        corners = fine.data.straight().points[fine.data.cells[fine.cell_numbers]]
        nodes = lagrange(fine.dimension, degree).points
        self.weights = basis_within(coarse.data.straight(), self.parents, corners, nodes, degree)

    def prolong(self, source: fem.Function, target: fem.Function) -> None:
        """Copy a field exactly to a Lagrange target, so that one without divergence stays so."""
        dofmap = target.function_space.dofmap
        values = cell_values(self.coarse, source, self.degree)[self.parents]
        target.x.array.reshape(-1, dofmap.bs)[dofmap.list] = self.weights @ values


class CellwiseMass:
    """The mass matrix of each cell's polynomials, over the cell or over its part of a boundary."""

    def __init__(self, mesh: MeshData, degree: int, part: Boundary | None) -> None:
        pieces = mesh.cells if part is None else mesh.facets_on(part)
        cells = np.arange(len(pieces)) if part is None else owners(mesh.cells, pieces)
        shape = basix.CellType[("interval", "triangle", "tetrahedron")[pieces.shape[1] - 2]]
        points, weights = basix.make_quadrature(shape, 2 * degree + 3 * bool(mesh.shape))
        basis = basis_within(mesh.straight(), cells, mesh.straight().points[pieces], points, degree)
        sizes = measures(mesh.points, pieces)[:, None] * weights / weights.sum()
        if mesh.shape:
            nodes = mesh.quadratic_nodes() if part is None else mesh.facet_nodes(part)
            _, tangents = quadratic_map(nodes, np.c_[1 - points.sum(axis=1), points])
            sizes = stretching(tangents) * weights
        self._cells, place = np.unique(cells, return_inverse=True)
        masses = np.zeros((len(self._cells), basis.shape[2], basis.shape[2]))
        np.add.at(masses, place, basis.swapaxes(1, 2) @ (sizes[:, :, None] * basis))
        self._inverses = np.linalg.pinv(masses, rtol=1e-10, hermitian=True)

    def solved(self, moments: NDArray) -> NDArray:
        """Return the values at the nodes of the polynomials that have those moments, by cell."""
        values = np.zeros_like(moments)
        values[self._cells] = np.einsum("cij,cj->ci", self._inverses, moments[self._cells])
        return values


class Projection:
    """The polynomials on the coarse cells, or on a boundary of theirs, that act as a load does.

    The load is a linear form on the fine mesh, given as a function of its test function.
    """

    @classmethod
    def of(
        cls, nesting: Nesting, expression: Expr, quadrature: int, part: Boundary | None = None
    ) -> "Projection":
        """Return the L² projection of an expression."""
        fine = nesting.fine
        measure = fine.dx(quadrature) if part is None else fine.ds(part, degree=quadrature)
        return cls(nesting, lambda test: expression * test * measure, part)

    def __init__(
        self, nesting: Nesting, load: Callable[[Expr], ufl.Form], part: Boundary | None = None
    ) -> None:
        self._nesting, fine = nesting, nesting.fine
        space = function_space(fine.mesh, f"DG{nesting.degree}")
        self._form = fine.compile(load(ufl.TestFunction(space)))
        self._dofs = space.dofmap.list[: fine.owned_cells]
        self._mass = CellwiseMass(nesting.coarse.data, nesting.degree, part)

    def values(self) -> NDArray:
        """Return the projection at the coarse cells' nodes, as `set_cell_values` takes it."""
        nesting = self._nesting
        fine = owned_vector(self._form)[self._dofs]
        touched = np.flatnonzero(fine.any(axis=1))
        moments = np.zeros((len(nesting.coarse.data.cells), fine.shape[1]))
        shares = np.einsum("ci,cij->cj", fine[touched], nesting.weights[touched])
        np.add.at(moments, nesting.parents[touched], shares)
        return self._mass.solved(nesting.fine.comm.allreduce(moments))


def transferred(source: fem.Function, onto: Domain, degree: int) -> fem.Function:
    """Interpolate onto a mesh that is not nested. Padding bridges a spacer's two polygons."""
    space = function_space(onto.mesh, f"P{degree}", vector=bool(source.ufl_shape))
    target, cells = fem.Function(space), np.arange(len(onto.cell_numbers), dtype=np.int32)
    owners = fem.create_interpolation_data(space, source.function_space, cells, padding=4e-3)
    target.interpolate_nonmatching(source, cells, owners)
    target.x.scatter_forward()
    return target
