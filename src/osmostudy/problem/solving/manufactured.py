"""Exact fields, the paper's or the user's, and the model that they solve."""

from dataclasses import replace
from functools import partial

import ufl
from dolfinx import fem

from osmostudy.discretisation.domain import Domain
from osmostudy.discretisation.equation import Equation
from osmostudy.discretisation.fields import Fields, P, U
from osmostudy.discretisation.interpolation import interpolated
from osmostudy.discretisation.model import Model
from osmostudy.discretisation.spaces import function_space, set_cell_values
from osmostudy.discretisation.variables import Variables
from osmostudy.physics.water import Expr
from osmostudy.problem.definition.case import INWARD, ProblemCase
from osmostudy.problem.formulas.tree import evaluate
from osmostudy.problem.solving.expressions import OPERATIONS


def exact_fields(domain: Domain, case: ProblemCase) -> Fields:
    trees = list(case.typed_out(domain.dimension).trees().values())
    x = ufl.SpatialCoordinate(domain.mesh) if case.is_smooth else _just_inside(domain)
    values, d = evaluate(trees, x, OPERATIONS, domain.constant if case.u else float), len(x)
    others = zip((P, *case.scalar_names), values[d:], strict=True)
    return Fields({U: ufl.as_vector(values[:d]), **dict(others)})


def _just_inside(domain: Domain) -> Expr:
    """Return the position, but never on a singular corner, nor beyond a cut along a wall."""
    centre = fem.Function(function_space(domain.mesh, "DG0", vector=True))
    set_cell_values(domain, centre, domain.data.points[domain.data.cells].mean(axis=1))
    x = ufl.SpatialCoordinate(domain.mesh)
    return x + INWARD * (centre - x)


def manufactured_model(exact: Variables, case: ProblemCase) -> Model:
    """Return the model that the exact fields solve, with its data interpolated if that is asked."""
    model = exact.model.manufactured(exact)
    if case.source_data == "p2":
        model = model.changed(partial(_with_quadratic_data, _QuadraticFluxes(**vars(exact))))
    if case.membrane_data == "p1":  # the membrane is where the last coordinate is lowest
        space, upwards = function_space(exact.domain.mesh, "P1"), exact.u[len(exact.u) - 1]
        model = model.with_membrane_data(interpolated(space, exact.theta - upwards))
    return model


def _with_quadratic_data(exact: Variables, name: str, equation: Equation) -> Equation:
    conditions = tuple(one.manufactured(exact.of(name)) for one in equation.conditions)
    source = _in_p2(exact, equation.manufactured_source)
    return replace(equation, conditions=conditions, manufactured_source=source)


class _QuadraticFluxes(Variables):
    """Variables whose stress and fluxes are interpolated in P2."""

    stress = property(lambda self: _in_p2(self, Variables(**vars(self)).stress))
    diffusive_flux = property(lambda self: _in_p2(self, Variables(**vars(self)).diffusive_flux))
    total_flux = property(lambda self: _in_p2(self, Variables(**vars(self)).total_flux))


def _in_p2(f: Variables, given: Expr) -> fem.Function:
    return interpolated(fem.functionspace(f.domain.mesh, ("P", 2, given.ufl_shape)), given)
