"""The discrete equations as PETSc vectors and matrices.

The unknown vector y is scaled: the fields are x = S y + x_given, and the equations are
S(L x + N(x) + G(x) − b) = 0. S is zero on the unknowns that boundary data fix. Elsewhere it gives
the velocity and salt blocks, and the Schur complements of pressure and multiplier, a unit diagonal.
So one tolerance suits every element, mesh and unit, and bounds ‖div u_h‖ too.
"""

from collections.abc import Callable, Sequence
from functools import partial
from itertools import pairwise, starmap
from typing import Any

import numpy as np
import ufl
from dolfinx import fem
from dolfinx.fem.petsc import assemble_matrix, create_matrix
from numpy.typing import NDArray
from petsc4py import PETSc

from osmostudy.discretisation import flow_terms, salt_terms, weak_form
from osmostudy.discretisation.broken import BrokenSpace
from osmostudy.discretisation.essential import essential_conditions
from osmostudy.discretisation.setting import Setting
from osmostudy.discretisation.spaces import (
    ALL,
    LAM,
    LEVEL,
    THETA,
    Fields,
    P,
    U,
    global_size,
    owned_size,
    owned_values,
    owned_vector,
    spaces_of,
)
from osmostudy.inputs.solver import SolverSettings, uses_multigrid
from osmostudy.runtime.resources import timed
from osmostudy.solvers import blocks
from osmostudy.solvers.direct import Factors
from osmostudy.solvers.fast_assembly import DenseKernel, assemble_componentwise, suits_dense_kernel
from osmostudy.solvers.further_terms import FurtherTerms
from osmostudy.solvers.multigrid import terms as by_cells
from osmostudy.solvers.multigrid.cell_blocks import CellBlocks
from osmostudy.solvers.multigrid.cell_form import CellForm
from osmostudy.solvers.multigrid.cell_matrix import CellMatrix


class System:
    """The residual and Jacobian of a setting. y = 0 stands for the fluid at rest."""

    def __init__(
        self,
        setting: Setting,
        fields: Sequence[int] = ALL,
        *,
        wind: fem.Function | None = None,
        solver: SolverSettings | None = None,
    ) -> None:
        """Assemble the equations of some `fields`.

        Those of the salt alone need a `wind` to carry it.

        The Jacobian is Newton's, in sparse matrices, unless the `solver` calls for another.
        """
        self.setting, self.comm = setting, setting.domain.comm
        self.dimension = setting.domain.dimension
        self.spaces = spaces_of(setting, fields)
        spaces = self.spaces.present()
        self._unknowns = {field: fem.Function(space) for field, space in spaces.items()}
        self.state = Fields.of({U: wind} | self._unknowns)
        self.size = sum(map(global_size, spaces.values()))
        offsets = np.cumsum([0, *map(owned_size, spaces.values())])
        self.slices = dict(zip(spaces, starmap(slice, pairwise(offsets)), strict=True))
        self.y = PETSc.Vec().createMPI((offsets[-1], self.size), comm=self.comm)

        mixed = ufl.MixedFunctionSpace(*spaces.values())
        self._trial = Fields.of(dict(zip(spaces, ufl.TrialFunctions(mixed), strict=True)))
        self._test = Fields.of(dict(zip(spaces, ufl.TestFunctions(mixed), strict=True)))
        self._frozen_wind = solver is not None and solver.nonlinear == "picard"
        self.no_multigrid = self._reason_against_multigrid(solver)
        """Why factors are used although the solver's settings call for multigrid, if they do."""
        is_wanted = solver and uses_multigrid(solver, setting.scheme, self.dimension, self.size)
        self.is_by_cells = bool(is_wanted) and not self.no_multigrid
        """Whether the velocity's block is a `CellMatrix`, as multigrid needs."""
        self.has_left_multigrid = False
        self._storage: Any = None
        self._assemble()

    def _reason_against_multigrid(self, solver: SolverSettings | None) -> str | None:
        if solver is None:
            return None
        s, is_asked = self.setting, solver.linear == "iterative"
        if not uses_multigrid(solver, s.scheme, self.dimension, self.size):
            other = "Picard's method" if self._frozen_wind else s.scheme.name
            return f"there is none for {other}" if is_asked else None
        return by_cells.reason_against_multigrid(s, self.state, self._trial, self._test)

    @timed("assembly")
    def _assemble(self) -> None:
        s, self._state_in_forms = self.setting, self.state
        has_nodes = U in self.slices and (self.is_by_cells or s.scheme.u.has_nodal_fluxes)
        self._broken = BrokenSpace(s.domain, self.spaces.u, s.scheme.u) if has_nodes else None
        if self._broken and s.scheme.u.has_nodal_fluxes:
            self._state_in_forms = self.state._replace(u=fem.Function(self._broken.vectors))
        self._assemble_constant_part(self._trial, self._test)
        self._prepare_nonlinear_part(self._trial, self._test)
        broken, fields = self._broken if self.is_by_cells else None, list(self.slices)
        self.further = FurtherTerms(s, self.state, self._trial, self._test, fields, broken)
        self.blocks = self._with_further_terms(self._usual)
        self.jacobian = blocks.nest(self.blocks, are_filled=not self._has_diffusion_in_n)

    def _with_further_terms(self, usual: blocks.Blocks) -> blocks.Blocks:
        """Return the Jacobian's blocks, with room for the derivative of G."""
        whole = self.further.blocks | usual
        for key in sorted(self.further.blocks.keys() & usual.keys()):
            whole[key] = usual[key].copy()
            whole[key].axpy(1, self.further.blocks[key], blocks.OTHER_PATTERN)
        return whole

    def make_sparse(self) -> None:
        """Replace the `jacobian` by one that can be factorised."""
        self.is_by_cells, self.has_left_multigrid = False, True
        self._assemble()
        self.update_jacobian()

    def expect_many_residuals(self) -> None:
        """Multiply by a copy of L without its zeros, of which a vector's viscous block has many."""
        lean = {key: blocks.without_zeros(block) for key, block in self.linear.items()}
        self._linear_operator = blocks.nest(lean)

    def free_matrices(self) -> None:
        """Give up the residual and the Jacobian. The fields can still be set and read."""
        for block in (self.jacobian, self._linear_operator, *self.linear.values()):
            block.destroy()
        for block in (*self._usual.values(), *self.blocks.values()):
            block.destroy()

    def part(self, values: NDArray, field: int) -> PETSc.Vec:
        """Return one field of an array laid out like y, as a vector that shares its memory."""
        entries = values[self.slices[field]]
        size = (len(entries), global_size(self.spaces[field]))
        return PETSc.Vec().createWithArray(entries, size, comm=self.comm)

    def update_state(self, y: PETSc.Vec) -> None:
        """Set the fields from y. Leaving out the boundary data at rest makes the first Newton
        step a Stokes solve, rather than a linearisation about a field with a jump."""
        self._at_rest = y.norm() == 0
        x = self._rest if self._at_rest else self.scale * y.array_r + self._given
        for field, rows in self.slices.items():
            self.state[field].x.array[: rows.stop - rows.start] = x[rows]
            self.state[field].x.scatter_forward()

    def start_from_state(self) -> None:
        """Set y from the fields."""
        owned = [owned_values(f) for f in self._unknowns.values()]
        self.y.array[:] = 0
        free = np.concatenate(owned) - self._given
        np.divide(free, self.scale, self.y.array, where=self.scale > 0)

    @timed("assembly")
    def residual(self, y: PETSc.Vec, out: PETSc.Vec) -> None:
        self.update_state(y)
        self._update_nodal_velocity()
        self._linear_operator.mult(y, out)
        out.array[:] += self.scale * (self._assemble_vector(self._nonlinear) - self.load)
        if self.further.rows:
            out.array[:] += self.scale * self._assemble_vector(self.further.rows)

    @timed("assembly")
    def update_jacobian(self, wanted: Callable[[tuple[int, int]], bool] = lambda _: True) -> None:
        """Linearise the `wanted` blocks at the state."""
        self._update_nodal_velocity()
        for key, form in self._derivatives.items():
            if not wanted(key):
                continue
            block = self._usual[key]
            has_one_viscosity = self.setting.problem.viscosity_excess is None
            is_zero = self._at_rest and key == (U, U) and has_one_viscosity
            if isinstance(form, CellForm):
                # Single precision is enough for a step of Newton's method.
                convection = CellBlocks() if is_zero else form.blocks(np.float32)
                block.getPythonContext().set_part("convection", convection)
                self.further.update_by_cells(block.getPythonContext())
                continue
            block.zeroEntries()
            if not is_zero:  # that is the dearest block
                self._assemble_block(block, key, form)
            if key in self.linear:
                fits = blocks.SUBSET_PATTERN if self._has_diffusion_in_n else blocks.SAME_PATTERN
                block.axpy(1, self.linear[key], fits)
        for key in filter(wanted, self.further.blocks):
            self.further.update(key, self._scale_block)
            parts = self._usual.get(key), self.further.blocks[key]
            if all(self.blocks[key] is not part for part in parts):
                blocks.set_to_sum(self.blocks[key], *parts)
        self.jacobian.assemble()

    @timed("assembly")
    def storage(self) -> PETSc.Mat:
        """Return M of M dy/dt + residual = 0 at the state, for the velocity or else for θ."""
        field = self.stored_field
        if self._storage is None:
            terms = weak_form.storage(self.setting, self.state.u, self._trial, self._test)
            form = blocks.matrix_blocks(terms, list(self.slices))[field, field]
            self._storage = self._derivative((field, field), form)
        matrix = self.linear[field, field].duplicate(blocks.SHARED_PATTERN)
        self._assemble_block(matrix, (field, field), self._storage)
        return matrix

    @property
    def stored_field(self) -> int:
        return U if U in self.slices else THETA

    def factors(self, matrix: PETSc.Mat | None = None, **options: Any) -> Factors:
        """Prepare those of the Jacobian, or of another `matrix` that is laid out like it."""
        spaces = self.spaces.present().values()
        return Factors(matrix or self.jacobian, self.dimension, spaces, **options)

    def nonzeros(self) -> int:
        """Return the entries that the Jacobian stores."""
        sparse = dict(self.blocks)
        dense = sparse.pop((U, U)).getPythonContext().entries() if self.is_by_cells else 0
        return dense + sum(int(block.getInfo()["nz_used"]) for block in sparse.values())

    def _assemble_constant_part(self, trial: Fields, test: Fields) -> None:
        s = self.setting
        self.linear: blocks.Blocks = {}
        diagonals: dict[int, NDArray] = {}
        terms = weak_form.linear_terms(s, trial, test, with_viscous=not self._broken)
        forms = blocks.matrix_blocks(terms, list(self.slices))
        if self._broken:
            forms = {(U, U): ufl.Form([])} | forms
        for key, form in forms.items():
            if self._broken and key == (U, U):
                self.linear[key] = self._with_viscous_terms(self._broken, form)
            elif self._is_dense(key) and self._has_diffusion_in_n:
                self.linear[key] = blocks.empty_diagonal(self.part(self.y.array, THETA))
                diagonals[THETA] = self._dense_kernel(form).diagonal()
            elif self._is_dense(key):
                kernel = self._dense_kernel(form)
                self.linear[key] = kernel.add_to(kernel.pattern())
            else:
                self.linear[key] = assemble_matrix(s.domain.compile(form))
            self.linear[key].assemble()
        free = self._fix_boundary_values()
        is_pinned = {P: s.pins_pressure, LAM: s.scheme.has_trace_multiplier}
        pinned = [field for field in self.slices if is_pinned.get(field)]
        for field in pinned:
            self.linear[field, field] = blocks.empty_diagonal(self.part(free, field))
        self._linear_operator = blocks.nest(self.linear)

        given, lifted = self.y.duplicate(), self.y.duplicate()
        given.array[:] = self._given
        self._linear_operator.mult(given, lifted)
        loads = self._compiled(blocks.vector_blocks(weak_form.loads(s, test), list(self.slices)))
        self.load = self._assemble_vector(loads) - lifted.array_r

        self._choose_scale(free, diagonals)
        for (row, column), block in self.linear.items():
            self._scale_block(block, row, column)
        for field in sorted({U, THETA, *pinned} & set(self.slices)):
            self.linear[field, field].setDiagonal(self.part(1 - free, field), addv=True)

    def _with_viscous_terms(self, broken: BrokenSpace, form: ufl.Form) -> PETSc.Mat:
        """Assemble the velocity's constant block, with the viscous terms for one component."""
        s = self.setting
        if self.is_by_cells:
            return CellMatrix(broken, by_cells.constant_form(s, broken, form).blocks()).as_petsc()
        viscous = assemble_componentwise(broken, partial(flow_terms.viscous, s))
        return assemble_matrix(viscous, s.domain.compile(form))

    def _fix_boundary_values(self) -> NDArray:
        """Return 1 for each free unknown, and 0 for each fixed one."""
        free = np.ones(self.y.local_size)
        self._given, self._rest = np.zeros_like(free), np.zeros_like(free)
        if (initial := self.setting.problem.initial_concentration) is not None:
            self._given[self.slices[THETA]] = self._rest[self.slices[THETA]] = initial
        for field, dofs, values in essential_conditions(self.setting, self.spaces):
            free[self.slices[field]][dofs] = 0
            self._given[self.slices[field]][dofs] = values
        background = self.setting.problem.background_concentration
        if background is not None and THETA in self.slices:
            self._rest[self.slices[THETA]] = float(background)
        return free

    def _choose_scale(self, free: NDArray, diagonals: dict[int, NDArray]) -> None:
        """Set S. `diagonals` has those of the linear terms that are not in L."""
        self.scale = free.copy()
        for field, rows in self.slices.items():
            diagonal = diagonals.get(field, np.zeros(rows.stop - rows.start))
            if (field, field) in self.linear:
                diagonal += np.abs(self.linear[field, field].getDiagonal().array_r)
            if field not in (U, THETA):
                held = P if field == LEVEL else U
                diagonal += blocks.schur_diagonal(
                    self.linear[field, held], self.part(self.scale, held)
                )
            self.scale[rows] /= np.sqrt(np.where(diagonal > 0, diagonal, 1))

    def _prepare_nonlinear_part(self, trial: Fields, test: Fields) -> None:
        state, frozen_wind = self._state_in_forms, self._frozen_wind
        wind = state.u.copy() if frozen_wind else state.u
        terms = weak_form.nonlinear_terms(self.setting, wind, state, test)
        if self._has_diffusion_in_n:
            rule = self.setting.transport_degree
            terms += salt_terms.diffusion(self.setting, state.theta, test.theta, rule)
        rows = blocks.vector_blocks(terms, list(self.slices))

        def linearised(form: ufl.Form) -> ufl.Form:
            return by_cells.with_fewer_points(self.setting, form) if self.is_by_cells else form

        derivatives = {
            (row, column): ufl.derivative(linearised(form), state[column], trial[column])
            for row, form in rows.items()
            for column in self.slices
            if state[column] in form.coefficients()
        }
        if frozen_wind:
            rows[U] = ufl.replace(rows[U], {wind: state.u})
            oseen = ufl.algorithms.expand_derivatives(derivatives[U, U])
            derivatives[U, U] = ufl.replace(oseen, {wind: state.u})
        self._nonlinear = self._compiled(rows, is_hot=True)
        self._derivatives = {key: self._derivative(key, form) for key, form in derivatives.items()}

        self._usual = dict(self.linear)
        """The Jacobian's blocks without G."""
        for key, form in self._derivatives.items():
            if self._is_dense(key) and self._has_diffusion_in_n:
                self._usual[key] = form.pattern()
            elif key in self.linear:
                self._usual[key] = self.linear[key].duplicate(blocks.SHARED_PATTERN)
            else:
                self._usual[key] = assemble_matrix(create_matrix(form), form)
                self._usual[key].assemble()

    def _update_nodal_velocity(self) -> None:
        """Copy a BDM velocity to the cells' nodes, where forms read it several times faster."""
        if self._broken and (nodal := self._state_in_forms.u) is not self.state.u:
            self._broken.include(self.state.u, nodal)

    def _derivative(self, key: tuple[int, int], form: ufl.Form) -> Any:
        if self._broken and self.is_by_cells and key == (U, U):
            return by_cells.derivative_form(
                self.setting, self._broken, self._state_in_forms.u, form
            )
        if self._is_dense(key):
            return self._dense_kernel(form)
        return self.setting.domain.compile(form, is_hot=True)

    @property
    def _has_diffusion_in_n(self) -> bool:
        """Tell whether to spare L's matrix for a salt of high degree. No data may need lifting."""
        is_alone = list(self.slices) == [THETA] and self.setting.pins_concentration
        return is_alone and suits_dense_kernel(self.spaces.theta)

    def _is_dense(self, key: tuple[int, int]) -> bool:
        return key == (THETA, THETA) and suits_dense_kernel(self.spaces.theta)

    def _dense_kernel(self, form: ufl.Form) -> DenseKernel:
        s = self.setting
        return DenseKernel(s.domain, self.spaces.theta, form, 2 * s.salt_degree)

    def _compiled[K](self, forms: dict[K, ufl.Form], *, is_hot: bool = False) -> dict[K, fem.Form]:
        domain = self.setting.domain
        return {key: domain.compile(form, is_hot=is_hot) for key, form in forms.items()}

    def _assemble_block(self, block: PETSc.Mat, key: tuple[int, int], form: Any) -> None:
        form.add_to(block) if self._is_dense(key) else assemble_matrix(block, form)
        block.assemble()
        self._scale_block(block, *key)

    def _assemble_vector(self, forms: dict[int, fem.Form]) -> NDArray:
        values = np.zeros(self.y.local_size)
        for field, form in forms.items():
            values[self.slices[field]] = owned_vector(form)
        return values

    def _scale_block(self, block: PETSc.Mat, row: int, column: int) -> None:
        block.diagonalScale(self.part(self.scale, row), self.part(self.scale, column))
