"""The Jacobian as multigrid takes it: the velocity's block is kept cell by cell."""

import numpy as np
import ufl
from petsc4py import PETSc

from osmostudy.discretisation.broken import BrokenSpace, ComponentwiseTerms
from osmostudy.discretisation.equation import Kind, Term
from osmostudy.solvers.assembly import Assembler, Block, BlockForms
from osmostudy.solvers.multigrid.cell_blocks import CellBlocks
from osmostudy.solvers.multigrid.cell_form import CellForm
from osmostudy.solvers.multigrid.cell_matrix import CellMatrix

_RULE = "quadrature_degree"
_ALIKE = 1e-6  # the share of a block that may differ between components by rounding alone


class CellwiseBlock(Block):
    """The velocity's block as a `CellMatrix`, with a part for each of L, N and G."""

    def __init__(
        self,
        broken: BrokenSpace,
        forms: BlockForms,
        viscous: ComponentwiseTerms,
        upwind: ComponentwiseTerms,
    ) -> None:
        linear = CellMatrix(broken, CellForm(broken, forms.linear, viscous).blocks())
        super().__init__(broken.domain, forms, linear.as_petsc())
        self._nonlinear = CellForm(broken, forms.nonlinear, upwind)
        self._general = CellForm(broken, forms.general)

    def _allocated(self) -> PETSc.Mat:
        self._parts = [self.constant]
        return self._parts[0].duplicate()

    def update(self, *, is_nonlinear_zero: bool = False) -> None:
        matrix = self.matrix.getPythonContext()
        # Single precision is enough for a step of Newton's method.
        nonlinear = CellBlocks() if is_nonlinear_zero else self._nonlinear.blocks(np.float32)
        matrix.set_part("nonlinear", nonlinear)
        if self._is_general_due:
            general = self._general.blocks()
            matrix.set_part("general", general.compressed(_ALIKE * general.dense.norms()))
            self._is_general_due = not self._forms.is_general_constant

    def entries(self) -> int:
        return self.matrix.getPythonContext().entries()


class CellwiseAssembler(Assembler):
    is_by_cells = True

    def takes_whole(self, term: Term) -> bool:
        """Take the upwind flux by components too. Its derivative by the wind is as small as [u]."""
        return not term.is_componentwise

    def simplified(self, form: ufl.Form) -> ufl.Form:
        """Give cell integrals the rule of a mass matrix at most, which is enough for a Jacobian."""
        d = self.variables.discretisation
        enough = 2 * max(d.scheme.u.degree + d.bubble_excess, d.scheme.theta.degree)

        def capped(term: ufl.Integral) -> ufl.Integral:
            if term.integral_type() != "cell" or term.metadata().get(_RULE, 0) <= enough:
                return term
            return term.reconstruct(metadata={_RULE: enough})

        return ufl.Form(list(map(capped, form.integrals())))

    def _velocity_block(self, broken: BrokenSpace, forms: BlockForms) -> Block:
        viscous, upwind = map(self._componentwise, (Kind.LINEAR, Kind.NONLINEAR))
        return CellwiseBlock(broken, forms, viscous, upwind)
