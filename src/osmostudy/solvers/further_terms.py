"""The terms that users add, with their whole derivatives."""

from collections.abc import Callable, Sequence

import ufl
from dolfinx.fem.petsc import assemble_matrix
from petsc4py import PETSc
from ufl.algorithms import expand_derivatives
from ufl.algorithms.map_integrands import map_integrand_dags
from ufl.corealg.multifunction import MultiFunction

from osmostudy.discretisation import weak_form
from osmostudy.discretisation.broken import BrokenSpace
from osmostudy.discretisation.setting import Setting
from osmostudy.discretisation.spaces import Fields, U
from osmostudy.discretisation.variables import Parameters
from osmostudy.physics.water import Expr
from osmostudy.solvers import blocks
from osmostudy.solvers.multigrid.cell_form import CellForm
from osmostudy.solvers.multigrid.cell_matrix import CellMatrix

_TINY = 1e-100
_ALIKE = 1e-6  # the share of a block that may differ between components by rounding alone


class _SafeRoots(MultiFunction):
    """A map that keeps roots off zero, where the derivative of |u|u would be 0/0."""

    expr = MultiFunction.reuse_if_untouched

    def sqrt(self, _: Expr, argument: Expr) -> Expr:
        return ufl.sqrt(argument + _TINY)

    def power(self, power: Expr, base: Expr, exponent: Expr) -> Expr:
        is_whole = isinstance(exponent, ufl.classes.ScalarValue) and float(exponent).is_integer()
        return (
            self.reuse_if_untouched(power, base, exponent)
            if is_whole
            else (base + _TINY) ** exponent
        )


class FurtherTerms:
    """G of the weak form, at the `state`."""

    def __init__(
        self,
        s: Setting,
        state: Fields,
        trial: Fields,
        test: Fields,
        fields: Sequence[int],
        broken: BrokenSpace | None,
    ) -> None:
        """Prepare the derivatives. Given a `broken` space, the velocity's is kept by cells."""
        parameters = Parameters(s.scheme.parameters)
        rows = blocks.vector_blocks(weak_form.further_terms(s, state, test, parameters), fields)
        self.unused_parameters = [name for name in parameters if name not in parameters.used]
        self.rows = {row: s.domain.compile(form) for row, form in rows.items()}
        derivatives = {
            (row, column): expand_derivatives(ufl.derivative(safe, state[column], trial[column]))
            for row, form in rows.items()
            for safe in [map_integrand_dags(_SafeRoots(), form)]
            for column in fields
            if state[column] in form.coefficients()
        }
        derivatives = {key: form for key, form in derivatives.items() if len(form.arguments()) == 2}
        unknowns = set(state.present().values())
        self._varying = {
            key for key, form in derivatives.items() if unknowns & set(form.coefficients())
        }
        self._stale = set(derivatives)
        is_by_cells = broken and (U, U) in derivatives
        self._by_cells = (
            CellForm(broken, derivatives.pop((U, U))) if broken and is_by_cells else None
        )
        self._forms = {key: s.domain.compile(form) for key, form in derivatives.items()}
        self.blocks: blocks.Blocks = {
            key: assemble_matrix(form) for key, form in self._forms.items()
        }
        for block in self.blocks.values():
            block.assemble()
            block.zeroEntries()

    def update(self, key: tuple[int, int], scale: Callable[[PETSc.Mat, int, int], None]) -> None:
        """Linearise a sparse block at the state."""
        if self._is_due(key):
            block = self.blocks[key]
            block.zeroEntries()
            assemble_matrix(block, self._forms[key]).assemble()
            scale(block, *key)

    def update_by_cells(self, matrix: CellMatrix) -> None:
        """Linearise the velocity's block at the state, as a part of that `matrix`."""
        if self._by_cells and self._is_due((U, U)):
            blocks = self._by_cells.blocks()
            matrix.set_part("further", blocks.compressed(_ALIKE * blocks.dense.norms()))

    def _is_due(self, key: tuple[int, int]) -> bool:
        """Tell whether to assemble a block now. That of a linear term is assembled only once."""
        is_due = key in self._varying | self._stale
        self._stale.discard(key)
        return is_due
