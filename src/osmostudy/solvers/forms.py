"""A model's residual and its derivatives as forms, split by field."""

from collections import defaultdict
from dataclasses import replace

import ufl
from ufl.algorithms import expand_derivatives

from osmostudy.discretisation.discretisation import with_quadrature
from osmostudy.discretisation.equation import EMPTY, Kind
from osmostudy.discretisation.fields import Fields, P, U
from osmostudy.discretisation.safe_roots import with_safe_roots
from osmostudy.discretisation.weak_form import depends_on_level, general_form, weak_form
from osmostudy.solvers import blocks
from osmostudy.solvers.assembly import Assembler, BlockForms


class Forms:
    """The rows of −b, N and G, and the forms of each block of the Jacobian.

    The Jacobian is Newton's. With `is_picard` it is Oseen's, which holds the wind fixed.
    """

    def __init__(self, trial: Fields, assembler: Assembler, *, is_picard: bool) -> None:
        self._trial, names, f, nodal = trial, list(trial), assembler.variables, assembler.nodal
        self.loads = blocks.vector_blocks(weak_form(f, Kind.LOAD, Kind.MANUFACTURED), names)
        self.share = f.domain.constant(1.0)
        """How much of a law of viscosity is in force. With 0, μ has its typical value."""
        self.general = blocks.vector_blocks(general_form(f, self.share), names)
        self.pinned = [P] if f.flow and f.flow.is_pinned else []
        """The fields whose level nothing sets, not even a source or a user's term."""
        for name in (name for name, scalar in f.model.scalars.items() if scalar.is_pinned):
            if not (name in self.general and depends_on_level(self.general[name], f.of(name))):
                self.pinned.append(name)
        linear = weak_form(replace(f, unknowns=trial), Kind.LINEAR, only=assembler.needs_form)
        of_linear = blocks.matrix_blocks(linear, names)

        frozen = replace(nodal, wind=nodal.u.copy()) if is_picard else nodal
        listed = weak_form(frozen, Kind.NONLINEAR, only=assembler.needs_form)
        others = weak_form(frozen, Kind.NONLINEAR, only=lambda t: not assembler.needs_form(t))
        self.nonlinear = defaultdict(lambda: EMPTY, blocks.vector_blocks(listed, names))
        rows = {name: assembler.simplified(row) for name, row in self.nonlinear.items()}
        of_nonlinear = self._derivatives(rows, nodal.unknowns)
        for name, row in blocks.vector_blocks(others, names).items():
            self.nonlinear[name] += row
        if is_picard:
            thawed = {frozen.wind: nodal.u}
            self.nonlinear[U] = ufl.replace(self.nonlinear[U], thawed)
            of_nonlinear[U, U] = ufl.replace(expand_derivatives(of_nonlinear[U, U]), thawed)
        for name in assembler.high_degree:
            terms = ufl.replace(of_linear[name, name], {trial[name]: f.unknowns[name]})
            degree = f.discretisation.transport_degree
            self.nonlinear[name] += with_quadrature(terms, degree, keep_stated=True)

        rows = {name: with_safe_roots(row) for name, row in self.general.items()}
        of_general = self._derivatives(rows, f.unknowns)
        varying = {*f.unknowns.values(), self.share}
        self.blocks: dict[blocks.Key, BlockForms] = {}
        for key in {**of_linear, **of_nonlinear, **of_general}:
            general = expand_derivatives(of_general.get(key, EMPTY))
            general = general if len(general.arguments()) == 2 else EMPTY
            is_constant = varying.isdisjoint([*general.coefficients(), *general.constants()])
            forms = of_linear.get(key, EMPTY), of_nonlinear.get(key, EMPTY), general
            if not all(form.empty() for form in forms):
                self.blocks[key] = BlockForms(*forms, is_constant)

    def _derivatives(self, rows: dict[str, ufl.Form], state: Fields) -> dict[blocks.Key, ufl.Form]:
        return {
            (row, column): ufl.derivative(form, state[column], trial)
            for row, form in rows.items()
            for column, trial in self._trial.items()
            if state[column] in form.coefficients()
        }
