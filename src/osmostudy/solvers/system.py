"""A model's discrete equations, as a residual, a Jacobian and mass matrices.

The unknown vector y is scaled: the fields are x = S y + x_given, and the equations are
S(L x + N(x) + G(x) − b) = 0. S is zero on the unknowns that boundary data fix. Elsewhere it gives
the blocks of the velocity and the scalars, and the Schur complements of the constraints, a unit
diagonal. So one tolerance suits every element, mesh and unit, and bounds ‖div u_h‖ too.
"""

from collections.abc import Callable
from itertools import pairwise, starmap
from typing import Any

import numpy as np
import ufl
from dolfinx import fem
from numpy.typing import NDArray
from petsc4py import PETSc

from osmostudy.discretisation.discretisation import Discretisation
from osmostudy.discretisation.equation import Kind
from osmostudy.discretisation.fields import LEVEL, Fields, P, U
from osmostudy.discretisation.model import Model
from osmostudy.discretisation.spaces import global_size, owned_size, owned_values, owned_vector
from osmostudy.discretisation.variables import Parameters, Variables
from osmostudy.discretisation.weak_form import weak_form
from osmostudy.inputs.solver import SolverSettings, uses_multigrid
from osmostudy.runtime.resources import timed
from osmostudy.solvers import blocks
from osmostudy.solvers.assembly import Assembler, BlockForms
from osmostudy.solvers.direct import Factors
from osmostudy.solvers.forms import Forms
from osmostudy.solvers.multigrid.assembly import CellwiseAssembler


class System:
    """The equations at a `state`. `slices` says where each field stands in y."""

    def __init__(
        self, discretisation: Discretisation, model: Model, solver: SolverSettings | None = None
    ) -> None:
        """Assemble. The Jacobian is Newton's and sparse, unless the `solver` calls for another."""
        self.discretisation, self.model, scheme = discretisation, model, discretisation.scheme
        self.comm, self.dimension = discretisation.domain.comm, discretisation.domain.dimension
        self.spaces = spaces = model.spaces(discretisation)
        self.state = Fields({name: fem.Function(space) for name, space in spaces.items()})
        self.size = sum(map(global_size, spaces.values()))
        offsets = np.cumsum([0, *map(owned_size, spaces.values())])
        self.slices = dict(zip(spaces, starmap(slice, pairwise(offsets)), strict=True))
        self.y = PETSc.Vec().createMPI((offsets[-1], self.size), comm=self.comm)

        mixed = ufl.MixedFunctionSpace(*spaces.values())
        self._trial = Fields(zip(spaces, ufl.TrialFunctions(mixed), strict=True))
        tests = Fields(zip(spaces, ufl.TestFunctions(mixed), strict=True))
        unknowns = self.state if model.flow else Fields(self.state, u=model.wind)
        parameters = Parameters(scheme.parameters)
        self.variables = Variables(discretisation, model, unknowns, tests, parameters)
        self._is_picard = solver is not None and solver.nonlinear == "picard"
        self._masses: dict[str, Any] = {}
        self.has_left_multigrid = self._is_at_rest = False
        is_wanted = solver and uses_multigrid(solver, scheme, self.dimension, self.size)
        is_suited = not discretisation.reason_against_multigrid
        self._assemble(CellwiseAssembler if is_wanted and is_suited else Assembler)

    @timed("assembly")
    def _assemble(self, assembler_class: type[Assembler]) -> None:
        self.assembler = assembler = assembler_class(self.variables)
        self.forms = forms = Forms(self._trial, assembler, is_picard=self._is_picard)
        self._nonlinear = self._compiled(forms.nonlinear, is_hot=True)
        self._general = self._compiled(forms.general)
        free, with_fixed_rows = self._fix_boundary_values()
        by_block = {(name, name): BlockForms() for name in with_fixed_rows} | forms.blocks
        self._blocks = {key: assembler.block(key, each) for key, each in by_block.items()}

        self.load = -self._assembled(self._compiled(forms.loads))
        """b − L x_given."""
        for (row, column), block in self._blocks.items():
            if block.constant:
                lifted = block.constant @ self.part(self._given, column)
                self.load[self.slices[row]] -= lifted.array_r

        self._choose_scale(free)
        for (row, column), block in self._blocks.items():
            fixed = self.part(1 - free, row) if row == column and row in with_fixed_rows else None
            block.prepare(self.part(self.scale, row), self.part(self.scale, column), fixed)
        self.linear = {key: one.constant for key, one in self._blocks.items() if one.constant}
        """The blocks of S L S, with ones on the diagonal of the fixed rows."""
        self.blocks = {key: block.matrix for key, block in self._blocks.items()}
        self._linear_operator = blocks.nest(self.linear, self.slices)
        self.jacobian = blocks.nest(self.blocks, self.slices, are_filled=not assembler.high_degree)

    def make_sparse(self) -> None:
        """Replace multigrid's `jacobian` by one that can be factorised."""
        self.has_left_multigrid = True
        self._assemble(Assembler)
        self.update_jacobian()

    def expect_many_residuals(self) -> None:
        """Multiply by a copy of L without its zeros, of which a vector's viscous block has many."""
        lean = {key: blocks.without_zeros(block) for key, block in self.linear.items()}
        self._linear_operator = blocks.nest(lean, self.slices)

    def free_matrices(self) -> None:
        """Give up the residual and the Jacobian. The fields can still be set and read."""
        for each in (self.jacobian, self._linear_operator, *self._blocks.values()):
            each.destroy()

    def part(self, values: NDArray, field: str) -> PETSc.Vec:
        """Return one field of an array laid out like y, as a vector that shares its memory."""
        entries = values[self.slices[field]]
        size = (len(entries), global_size(self.spaces[field]))
        return PETSc.Vec().createWithArray(entries, size, comm=self.comm)

    def update_state(self, y: PETSc.Vec, *, at_rest: bool = False) -> None:
        """Set the fields from y. With `at_rest`, ignore y and take the fluid at rest.

        That state has no boundary data. Its viscosity is the typical one, with which L brings those
        data in.
        """
        self._is_at_rest, self.forms.law_weight.value = at_rest, not at_rest
        x = self._rest if at_rest else self.scale * y.array_r + self._given
        for field, rows in self.slices.items():
            self.state[field].x.array[: rows.stop - rows.start] = x[rows]
            self.state[field].x.scatter_forward()

    def move_to(self, y: NDArray) -> None:
        """Set both y and the fields from an array."""
        self.y.array[:] = y
        self.update_state(self.y)

    def scaled(self, x: NDArray | None = None) -> NDArray:
        """Return values of the fields in the units of y. By default they are those for y = 0."""
        return (self._given if x is None else x) / np.where(self.scale > 0, self.scale, np.inf)

    def start_from_state(self) -> None:
        """Set y from the fields."""
        free = np.concatenate(list(map(owned_values, self.state.values()))) - self._given
        self.y.array[:] = self.scaled(free)

    @timed("assembly")
    def residual(self, y: PETSc.Vec, out: PETSc.Vec, *, at_rest: bool = False) -> None:
        """Evaluate the equations at y. `at_rest` takes N and G for the fluid at rest instead."""
        self.update_state(y, at_rest=at_rest)
        self.assembler.update_nodal_velocity()
        self._linear_operator.mult(y, out)
        others = self._assembled(self._nonlinear) + self._assembled(self._general)
        out.array[:] += self.scale * (others - self.load)

    def unscaled_residual(self, field: str) -> NDArray:
        """Return a field's part of L x + N(x) + G(x) − b at the state, with its fixed rows."""
        self.assembler.update_nodal_velocity()
        kinds = [Kind.LOAD, Kind.MANUFACTURED]
        kinds += [] if field in self.assembler.high_degree else [Kind.LINEAR]
        rest = blocks.vector_blocks(weak_form(self.variables, *kinds), list(self.slices))
        rest = self._compiled({name: row for name, row in rest.items() if name == field})
        parts = (rows[field] for rows in (rest, self._nonlinear, self._general) if field in rows)
        return np.sum(list(map(owned_vector, parts)), axis=0)

    @timed("assembly")
    def update_jacobian(self, wanted: Callable[[blocks.Key], bool] = bool) -> None:
        """Linearise the `wanted` blocks at the state."""
        self.assembler.update_nodal_velocity()
        is_zero = self._is_at_rest and self.forms.is_only_convection
        for key in filter(wanted, self._blocks):
            self._blocks[key].update(is_nonlinear_zero=is_zero and key == (U, U))
        self.jacobian.assemble()

    @timed("assembly")
    def mass(self, field: str) -> PETSc.Mat:
        """Return a field's M in  M dy/dt + residual = 0, at the state."""
        block = self._blocks[field, field]
        if field not in self._masses:
            form = self.model.equations[field].mass(self.variables.of(field), self._trial[field])
            by_block = blocks.matrix_blocks(form, list(self.slices))
            self._masses[field] = block.compiled(by_block[field, field])
        return block.assembled(self._masses[field])

    def factors(self, matrix: PETSc.Mat | None = None, **options: Any) -> Factors:
        """Prepare those of the Jacobian, or of another `matrix` that is laid out like it."""
        return Factors(matrix or self.jacobian, self.dimension, self.spaces.values(), **options)

    def nonzeros(self) -> int:
        """Return the entries that the Jacobian stores."""
        return sum(block.entries() for block in self._blocks.values())

    def _fix_boundary_values(self) -> tuple[NDArray, list[str]]:
        """Return 1 for each free unknown and 0 for each fixed one, and the fields with those."""
        free, self._rest = np.ones(self.y.local_size), np.zeros(self.y.local_size)
        fields = list(self.model.equations)
        for name, scalar in self.model.scalars.items():
            self._rest[self.slices[name]] = scalar.initial
        self._given = self._rest.copy()
        for field, dofs, values in self.model.fixed(self.variables, self.forms.pinned):
            free[self.slices[field]][dofs] = 0
            self._given[self.slices[field]][dofs] = 0 if values is None else values.x.array[dofs]
            fields.append(field)
        for name in self.assembler.high_degree:  # whose data no matrix would bring in
            self._rest[self.slices[name]] = self._given[self.slices[name]]
        return free, fields

    def _choose_scale(self, free: NDArray) -> None:
        self.scale = free.copy()
        for field, rows in self.slices.items():
            block = self._blocks.get((field, field))
            diagonal = block.diagonal() if block else 0.0
            if field not in self.model.equations:  # and so a constraint
                held = P if field == LEVEL else U
                constraint = self._blocks[field, held].constant
                diagonal = diagonal + blocks.schur_diagonal(constraint, self.part(self.scale, held))
            self.scale[rows] /= np.sqrt(np.where(diagonal > 0, diagonal, 1))

    def _compiled(self, rows: dict[str, ufl.Form], *, is_hot: bool = False) -> dict[str, fem.Form]:
        return {n: self.variables.domain.compile(row, is_hot=is_hot) for n, row in rows.items()}

    def _assembled(self, rows: dict[str, fem.Form]) -> NDArray:
        values = np.zeros(self.y.local_size)
        for field, form in rows.items():
            values[self.slices[field]] = owned_vector(form)
        return values
