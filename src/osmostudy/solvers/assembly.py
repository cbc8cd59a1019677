"""The blocks of a Jacobian, as sparse matrices. Multigrid has an `Assembler` of its own."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import ufl
from dolfinx import fem
from dolfinx.fem.petsc import assemble_matrix, create_matrix
from numpy.typing import NDArray
from petsc4py import PETSc

from osmostudy.discretisation.broken import BrokenSpace, ComponentwiseTerms
from osmostudy.discretisation.discretisation import with_quadrature
from osmostudy.discretisation.domain import Domain
from osmostudy.discretisation.equation import EMPTY, Kind, Term
from osmostudy.discretisation.fields import Fields, U
from osmostudy.discretisation.model import Model
from osmostudy.discretisation.variables import Variables
from osmostudy.discretisation.weak_form import weak_form
from osmostudy.solvers import blocks
from osmostudy.solvers.fast_assembly import DenseKernel, assemble_componentwise, suits_dense_kernel


class BlockForms(NamedTuple):
    """A block's part of L, and of the derivatives of N and G. Any of them may be empty."""

    linear: ufl.Form = EMPTY
    nonlinear: ufl.Form = EMPTY
    general: ufl.Form = EMPTY
    is_general_constant: bool = True


class Block:
    """The derivative of one field's equations by one field.

    It starts with the matrix of L, if it has one, as that decides how the equations are scaled.
    `prepare` then makes the whole `matrix`.
    """

    def __init__(self, domain: Domain, forms: BlockForms, linear: PETSc.Mat | None) -> None:
        self._domain, self._forms, self.constant = domain, forms, linear
        self._has_linear, self._is_general_due = linear is not None, not forms.general.empty()

    def diagonal(self) -> NDArray | float:
        """Return the size of the diagonal of L."""
        return np.abs(self.constant.getDiagonal().array_r) if self.constant else 0.0

    def prepare(self, left: PETSc.Vec, right: PETSc.Vec, fixed: PETSc.Vec | None) -> None:
        """Take the scales of its rows and columns, and the ones for any rows that are `fixed`."""
        self._scales = left, right
        if self.constant:
            self.constant.diagonalScale(left, right)
        if fixed:
            self.constant = self.constant or blocks.empty_diagonal(fixed)
            self.constant.setDiagonal(fixed, addv=True)
        self.matrix = self._allocated()

    def _allocated(self) -> PETSc.Mat:
        """Compile the derivatives, and return a matrix with room for all parts."""
        _, nonlinear, general, _ = self._forms
        self._nonlinear: Any = None if nonlinear.empty() else self.compiled(nonlinear)
        base = self._room_for(self._nonlinear) if self._nonlinear else self.constant
        self._parts = [base] if base else []
        if not general.empty():
            self._general = self._domain.compile(general)
            self._parts.append(self._filled(create_matrix(self._general), self._general))
        if len(self._parts) == 1:
            return self._parts[0]
        whole = self._parts[0].copy()
        whole.axpy(1, self._parts[1], blocks.OTHER_PATTERN)
        return whole

    def update(self, *, is_nonlinear_zero: bool = False) -> None:
        """Linearise at the system's state."""
        if self._nonlinear:
            base = self._parts[0]
            base.zeroEntries() if is_nonlinear_zero else self._filled(base, self._nonlinear)
            if self.constant:
                fits = blocks.SAME_PATTERN if self._has_linear else blocks.SUBSET_PATTERN
                base.axpy(1, self.constant, fits)
        if self._is_general_due:
            self._filled(self._parts[-1], self._general)
            self._is_general_due = not self._forms.is_general_constant
        if len(self._parts) > 1:
            blocks.set_to_sum(self.matrix, *self._parts)

    def compiled(self, form: ufl.Form) -> Any:
        return self._domain.compile(form, is_hot=True)

    def assembled(self, form: Any) -> PETSc.Mat:
        """Return the scaled matrix of another form, once that is `compiled`."""
        return self._filled(self._parts[0].duplicate(blocks.SHARED_PATTERN), form)

    def entries(self) -> int:
        return int(self.matrix.getInfo()["nz_used"])

    def destroy(self) -> None:
        for matrix in filter(None, (self.constant, self.matrix, *self._parts)):
            matrix.destroy()

    def _room_for(self, form: Any) -> PETSc.Mat:
        if self.constant and self._has_linear:
            return self.constant.duplicate(blocks.SHARED_PATTERN)
        return self._filled(create_matrix(form), form)

    def _filled(self, matrix: PETSc.Mat, form: Any) -> PETSc.Mat:
        if matrix.assembled:
            matrix.zeroEntries()
        form.add_to(matrix) if isinstance(form, DenseKernel) else assemble_matrix(matrix, form)
        matrix.assemble()
        matrix.diagonalScale(*self._scales)
        return matrix


class HighDegreeBlock(Block):
    """The block of a scalar of high degree in 3D. To spare a large matrix, it assembles L anew."""

    def __init__(self, f: Variables, forms: BlockForms) -> None:
        self._space = f.theta.function_space
        linear = with_quadrature(forms.linear, f.discretisation.transport_degree, keep_stated=True)
        forms = forms._replace(linear=linear, nonlinear=linear + forms.nonlinear)
        super().__init__(f.domain, forms, None)

    def diagonal(self) -> NDArray:
        return self.compiled(self._forms.linear).diagonal()

    def compiled(self, form: ufl.Form) -> DenseKernel:
        return DenseKernel(self._domain, self._space, form)

    def _room_for(self, form: DenseKernel) -> PETSc.Mat:
        return form.pattern()


class Assembler:
    """The maker of a system's blocks, which picks the fastest way to assemble each."""

    is_by_cells = False

    def __init__(self, f: Variables) -> None:
        self.variables = f
        self.nodal = f
        """The variables for N. A BDM velocity is copied to each cell's nodes, to be read faster."""
        has_fluxes = f.flow and f.scheme.u.has_nodal_fluxes and not f.domain.is_curved
        is_broken = has_fluxes or self.is_by_cells
        self._broken = BrokenSpace(f.domain, f.u.function_space, f.scheme.u) if is_broken else None
        if self._broken and has_fluxes:
            nodal = Fields(f.unknowns, u=fem.Function(self._broken.vectors))
            self.nodal = replace(f, unknowns=nodal)
        scalars = f.model.scalars
        self.high_degree = [s for s in scalars if suits_dense_kernel(f.unknowns[s].function_space)]
        """The scalars whose part of L is in no matrix, so that the residual has to evaluate it."""

    def update_nodal_velocity(self) -> None:
        if self._broken and self.nodal is not self.variables:
            self._broken.include(self.variables.u, self.nodal.u)

    def takes_whole(self, term: Term) -> bool:
        """Tell whether a term is assembled whole, from `BlockForms`, and not by components."""
        return not (self._broken and term.is_componentwise and term.kind is Kind.LINEAR)

    def simplified(self, form: ufl.Form) -> ufl.Form:
        """Return the form whose derivative stands for that of a part of N."""
        return form

    def block(self, key: blocks.Key, forms: BlockForms) -> Block:
        domain, (row, column) = self.variables.domain, key
        if key == (U, U) and self._broken:
            return self._velocity_block(self._broken, forms)
        if row == column and row in self.high_degree:
            return HighDegreeBlock(self.variables.of(row), forms)
        return Block(domain, forms, None if forms.linear.empty() else domain.matrix(forms.linear))

    def _velocity_block(self, broken: BrokenSpace, forms: BlockForms) -> Block:
        linear = assemble_componentwise(broken, self._componentwise(Kind.LINEAR))
        if not forms.linear.empty():
            assemble_matrix(linear, broken.domain.compile(forms.linear)).assemble()
        return Block(broken.domain, forms, linear)

    def _componentwise(self, kind: Kind) -> ComponentwiseTerms:
        of_flow = replace(self.nodal, model=Model(self.nodal.flow), wind=self.nodal.u)

        def terms(u: Any, v: Any) -> ufl.Form:
            f = replace(of_flow, unknowns=Fields(u=u), tests=Fields(u=v))
            return weak_form(f, kind, only=lambda term: term.is_componentwise)

        return terms
