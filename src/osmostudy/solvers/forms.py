"""A model's residual and its derivatives as forms, split by field."""

from dataclasses import replace

import ufl
from ufl.algorithms import expand_derivatives

from osmostudy.discretisation.discretisation import with_quadrature
from osmostudy.discretisation.equation import EMPTY, Kind
from osmostudy.discretisation.fields import Fields, P, U
from osmostudy.discretisation.flow import NAVIER_STOKES
from osmostudy.discretisation.safe_roots import with_safe_roots
from osmostudy.discretisation.variables import Variables
from osmostudy.discretisation.weak_form import depends_on_level, general_form, weak_form
from osmostudy.solvers import blocks
from osmostudy.solvers.assembly import Assembler, BlockForms

type _Rows = dict[str, ufl.Form]
type _Derivatives = dict[blocks.Key, ufl.Form]


class Forms:
    """The rows of −b, N and G, and the forms of each block of the Jacobian.

    The Jacobian is Newton's. With `is_picard` it is Oseen's, which holds the wind fixed.
    """

    def __init__(self, trial: Fields, assembler: Assembler, *, is_picard: bool) -> None:
        self._trial, self._assembler, f = trial, assembler, assembler.variables
        self.law_weight = f.domain.constant(1.0)
        """How much of a law of viscosity is in force. With 0, μ has its typical value."""
        self.loads = self._rows(weak_form(f, Kind.LOAD, Kind.MANUFACTURED))
        self.general = self._rows(general_form(f, self.law_weight))
        self.pinned = self._without_a_level(f)
        """The fields whose level nothing sets, not even a source or a user's term."""
        self.is_only_convection = self._is_only_convection(f)
        """Whether N is only convection in the velocity's block, whose derivative is 0 at rest."""

        linear = weak_form(replace(f, unknowns=trial), Kind.LINEAR, only=assembler.takes_whole)
        of_linear = blocks.matrix_blocks(linear, list(trial))
        self.nonlinear, of_nonlinear = self._nonlinear_part(is_picard)
        for name in assembler.high_degree:
            terms = ufl.replace(of_linear[name, name], {trial[name]: f.unknowns[name]})
            degree = f.discretisation.transport_degree
            self.nonlinear[name] += with_quadrature(terms, degree, keep_stated=True)
        self.blocks = self._by_block(of_linear, of_nonlinear, f)

    def _without_a_level(self, f: Variables) -> list[str]:
        pinned = [P] if f.flow and f.flow.is_pinned else []
        for name in (name for name, scalar in f.model.scalars.items() if scalar.is_pinned):
            if not (name in self.general and depends_on_level(self.general[name], f.of(name))):
                pinned.append(name)
        return pinned

    def _is_only_convection(self, f: Variables) -> bool:
        terms = f.flow.all_terms(f) if f.flow else ()
        others = (
            term for term in terms if term.kind is Kind.NONLINEAR and term not in NAVIER_STOKES
        )
        return not any(f.u in term.form(f).coefficients() for term in others)

    def _nonlinear_part(self, is_picard: bool) -> tuple[_Rows, _Derivatives]:
        assembler, nodal = self._assembler, self._assembler.nodal
        f = replace(nodal, wind=nodal.u.copy()) if is_picard else nodal
        rows = self._rows(weak_form(f, Kind.NONLINEAR, only=assembler.takes_whole))
        simplified = {name: assembler.simplified(row) for name, row in rows.items()}
        derivatives = self._derivatives(simplified, nodal.unknowns)
        others = weak_form(f, Kind.NONLINEAR, only=lambda term: not assembler.takes_whole(term))
        rows |= {name: rows.get(name, EMPTY) + row for name, row in self._rows(others).items()}
        if is_picard:  # The wind was apart from u only so that no derivative was taken by it.
            rows[U] = ufl.replace(rows[U], {f.wind: nodal.u})
            oseen = expand_derivatives(derivatives[U, U])
            derivatives[U, U] = ufl.replace(oseen, {f.wind: nodal.u})
        return rows, derivatives

    def _by_block(
        self, linear: _Derivatives, nonlinear: _Derivatives, f: Variables
    ) -> dict[blocks.Key, BlockForms]:
        rows = {name: with_safe_roots(row) for name, row in self.general.items()}
        of_general, by_block = self._derivatives(rows, f.unknowns), {}
        varying = {*f.unknowns.values(), self.law_weight}
        for key in {**linear, **nonlinear, **of_general}:
            general = expand_derivatives(of_general.get(key, EMPTY))
            general = general if len(general.arguments()) == 2 else EMPTY
            is_constant = varying.isdisjoint([*general.coefficients(), *general.constants()])
            forms = linear.get(key, EMPTY), nonlinear.get(key, EMPTY), general
            if not all(form.empty() for form in forms):
                by_block[key] = BlockForms(*forms, is_constant)
        return by_block

    def _rows(self, form: ufl.Form) -> _Rows:
        return blocks.vector_blocks(form, list(self._trial))

    def _derivatives(self, rows: _Rows, state: Fields) -> _Derivatives:
        return {
            (row, column): ufl.derivative(form, state[column], trial)
            for row, form in rows.items()
            for column, trial in self._trial.items()
            if state[column] in form.coefficients()
        }
