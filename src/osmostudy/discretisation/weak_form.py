"""A model's terms, summed by their kind into the parts of  L x + N(x) + G(x) − b = 0."""

from collections.abc import Callable, Iterable
from dataclasses import replace

import ufl

from osmostudy.discretisation.discretisation import with_quadrature
from osmostudy.discretisation.equation import Kind, Term
from osmostudy.discretisation.user_terms import user_term
from osmostudy.discretisation.variables import Variables


def weak_form(f: Variables, *kinds: Kind, only: Callable[[Term], bool] = bool) -> ufl.Form:
    """Sum the terms of some kinds, with the constant viscosity. G makes up for any law."""
    return _sum_of_terms(_with_constant_viscosity(f), lambda t: t.kind in kinds and only(t))


def general_form(f: Variables) -> ufl.Form:
    """Return G: the model's general terms, what a law of viscosity changes, and a user's terms."""
    form = _sum_of_terms(f, lambda term: term.kind is Kind.GENERAL)
    if f.flow and f.flow.viscosity_law:
        constant = _with_constant_viscosity(f)
        for term in (term for term in f.flow.all_terms(f) if term.kind is not Kind.GENERAL):
            if f.flow.viscosity in (typical := term.form(constant)).constants():
                form += term.form(f) - typical
    # UFL's estimate of a formula's degree grows without bound.
    degree = f.discretisation.data_degree + f.discretisation.bubble_excess
    ours = with_quadrature(form, degree, keep_stated=True)
    return total([ours, *(user_term(term, f) for term in f.scheme.terms)])


def total(forms: Iterable[ufl.Form]) -> ufl.Form:
    return ufl.Form([integral for form in forms for integral in form.integrals()])


def _sum_of_terms(f: Variables, is_wanted: Callable[[Term], bool]) -> ufl.Form:
    views = [(f.of(name), equation) for name, equation in f.model.equations.items()]
    return total(t.form(own) for own, one in views for t in one.all_terms(own) if is_wanted(t))


def _with_constant_viscosity(f: Variables) -> Variables:
    return replace(f, model=replace(f.model, flow=f.flow and replace(f.flow, viscosity_law=None)))
