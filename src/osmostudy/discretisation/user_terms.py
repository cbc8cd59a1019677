"""A user's terms as forms. A mistake in one is told by its file and line."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import ufl
from dolfinx import fem
from ufl.algorithms import compute_form_data
from ufl.algorithms.check_arities import ArityMismatch

from osmostudy.discretisation.spaces import function_space
from osmostudy.discretisation.variables import Variables
from osmostudy.errors import InputError
from osmostudy.inputs.terms.term import Term
from osmostudy.meshing.data import Boundary

_EXAMPLE = "as in div(f.u) * div(f.v) * f.dx"


def user_term(term: Term, f: Variables) -> ufl.Form:
    return term.apply(f, lambda form: _checked(form, f))


def _checked(form: Any, f: Variables) -> ufl.Form:
    if form is None:
        raise InputError(f"it returns nothing; return a form, {_EXAMPLE}")
    if isinstance(form, int) and form == 0:  # the sum of no forms
        return ufl.Form([])
    if not isinstance(form, ufl.Form):
        raise InputError(f"it returns no form; multiply by a measure, {_EXAMPLE}")
    integrals = (i for i in form.integrals() if not isinstance(i.integrand(), ufl.classes.Zero))
    form = ufl.Form([part for integral in integrals for part in _placed(integral, f)])
    if not form.empty():
        _check_shape(form, f)
    return form


def _placed(integral: ufl.Integral, f: Variables) -> Sequence[ufl.Integral]:
    """Return an integral by the tags of our measures, on which all its functions are defined."""
    domain, piece = f.domain, ufl.Form([integral])
    kind, part = integral.integral_type(), integral.subdomain_id()
    is_ours = domain.has_made(integral.subdomain_data())
    is_known = kind in ("cell", "interior_facet", "exterior_facet")
    if (
        not is_known
        or integral.ufl_domain() is not domain.mesh.ufl_domain()
        or not (is_ours or part == "everywhere")
    ):
        raise InputError("it integrates over an unknown place; use f.dx, f.dS or f.ds(name)")
    used = {*piece.arguments(), *piece.coefficients()}
    is_on_membrane = (
        kind == "exterior_facet" and part in domain.ds(Boundary.MEMBRANE).subdomain_id()
    )
    if used & {f.unknowns.lam, f.tests.lam} and not is_on_membrane:
        raise InputError("lam and xi live on the membrane alone; use f.ds('membrane')")
    if kind == "exterior_facet" and not is_ours:
        return (integral.integrand() * f.ds(metadata=integral.metadata())).integrals()
    return [integral]


def _check_shape(form: ufl.Form, f: Variables) -> None:
    """Have UFL check the form, with one discontinuous function in place of all test functions."""
    tests, unknowns = f.tests.values(), f.unknowns.values()
    if not set(form.arguments()) <= set(tests):
        raise InputError(
            "it makes its own test or trial function; use f.v, f.q, f.xi, f.tau or f.tests"
        )
    space = function_space(f.domain.mesh, "DG4")
    test, unknown = ufl.TestFunction(space), fem.Function(space)
    weights = {shape: f.domain.constant(np.ones(shape)) for shape in ((), f.u.ufl_shape)}
    stand_ins = {given: test * weights[given.ufl_shape] for given in tests}
    stand_ins |= {given: unknown * weights[given.ufl_shape] for given in unknowns}
    not_linear = InputError(
        f"each of its products needs just one of f.v, f.q, f.xi and f.tau, {_EXAMPLE}"
    )
    if not all(ufl.Form([integral]).arguments() for integral in form.integrals()):
        raise not_linear
    try:
        compute_form_data(ufl.replace(form, stand_ins), do_apply_function_pullbacks=True)
    except ArityMismatch:
        raise not_linear from None
    except ValueError as error:
        if "restrict" not in str(error):
            raise
        hint = "write jump(f.u), avg(f.h) or f.n('+'), and only on f.dS"
        raise InputError(f"on interior facets each function has two values; {hint}") from None
