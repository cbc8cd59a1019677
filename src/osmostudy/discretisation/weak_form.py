"""A model's terms, summed by their kind into the parts of  L x + N(x) + G(x) − b = 0.

L, N and b always have the simplest viscous stress, μ₀∇u with the constant μ₀, because that is
assembled fastest. For any other stress, G holds the true terms less those.
"""

from collections.abc import Callable, Iterable
from dataclasses import replace

import ufl
from ufl.algorithms import expand_derivatives

from osmostudy.discretisation.discretisation import with_quadrature
from osmostudy.discretisation.equation import Kind, Term
from osmostudy.discretisation.fields import LAM, Fields
from osmostudy.discretisation.user_terms import user_term
from osmostudy.discretisation.variables import Variables
from osmostudy.physics.water import Expr


def weak_form(f: Variables, *kinds: Kind, only: Callable[[Term], bool] = bool) -> ufl.Form:
    """Sum the terms of some kinds, with the simplest viscous stress."""
    return _sum_of_terms(_simplest(f), lambda term: term.kind in kinds and only(term))


def general_form(f: Variables, law_weight: Expr) -> ufl.Form:
    """Return G: the model's general terms, a user's terms, and what its viscous stress changes.

    Where the viscosity has a law, that change is multiplied by `law_weight`.
    """
    form = _sum_of_terms(f, lambda term: term.kind is Kind.GENERAL)
    if f.flow and f.flow.viscosity_law:
        form += law_weight * _change_of_stress(f)
    elif f.flow and f.flow.has_symmetric_form:
        form += _change_of_stress(f)
    users = [(term, user_term(term, f)) for term in f.scheme.terms]
    if f.model.exact:
        form -= total(_for_exact_fields(own, f) for term, own in users if term.is_in_equation)
    # UFL's estimate of a formula's degree grows without bound.
    degree = f.discretisation.data_degree + f.discretisation.bubble_excess
    return total([with_quadrature(form, degree, keep_stated=True), *(own for _, own in users)])


def _change_of_stress(f: Variables) -> ufl.Form:
    """Return the flow's terms with its own viscous stress, less those with the simplest one.

    A term holds the stress if it holds the constant μ₀.
    """
    form = _sum_of_terms(f, lambda term: term.kind is Kind.STRESS)
    for term in f.flow.all_terms(f):
        is_simplified = term.kind in (Kind.LINEAR, Kind.LOAD, Kind.NONLINEAR)
        if is_simplified and f.flow.viscosity in (simplest := term.form(_simplest(f))).constants():
            form += term.form(f) - simplest
    return form


def depends_on_level(row: ufl.Form, f: Variables) -> bool:
    """Tell whether adding a constant to the scalar changes the sum of its equations in a `row`."""
    one = f.domain.constant(1.0)
    summed = ufl.replace(row, dict.fromkeys(row.arguments(), one))
    return not expand_derivatives(ufl.derivative(summed, f.theta, one)).empty()


def _for_exact_fields(form: ufl.Form, f: Variables) -> ufl.Form:
    """Return a form with the exact fields in place of the unknowns, which is its source."""
    exact = replace(f, unknowns=Fields(f.model.exact or {}))
    if LAM in f.unknowns:  # a trace multiplier stands only for what the stress misses
        share = f.domain.constant(not f.scheme.has_trace_multiplier)
        exact.unknowns[LAM] = -share * exact.normal_stress(exact.u, exact.p)
    return ufl.replace(form, {f.unknowns[name]: field for name, field in exact.unknowns.items()})


def total(forms: Iterable[ufl.Form]) -> ufl.Form:
    return ufl.Form([integral for form in forms for integral in form.integrals()])


def _sum_of_terms(f: Variables, is_wanted: Callable[[Term], bool]) -> ufl.Form:
    views = [(f.of(name), equation) for name, equation in f.model.equations.items()]
    return total(t.form(own) for own, one in views for t in one.all_terms(own) if is_wanted(t))


def _simplest(f: Variables) -> Variables:
    return replace(f, model=replace(f.model, flow=f.flow and f.flow.simplest()))
