"""The weak form as multigrid takes it: the settings that suit it, and the velocity's forms."""

from functools import partial

import ufl

from osmostudy.discretisation import flow_terms, weak_form
from osmostudy.discretisation.broken import BrokenSpace, ComponentwiseTerms
from osmostudy.discretisation.setting import Setting
from osmostudy.discretisation.spaces import Fields
from osmostudy.physics.water import Expr
from osmostudy.solvers.multigrid.cell_form import CellForm

_RULE = "quadrature_degree"


def reason_against_multigrid(s: Setting, state: Fields, trial: Fields, test: Fields) -> str | None:
    if s.stretched_cells:
        return "its smoother is made for cells of even shape"
    if not _has_only_the_usual_facet_terms(s, state, trial, test):
        return "it does not know all of the velocity's built-in terms on interior facets"
    return None


def _has_only_the_usual_facet_terms(s: Setting, state: Fields, trial: Fields, test: Fields) -> bool:
    """Tell whether the velocity's terms on interior facets are those that the forms below have."""

    def on_facets(*forms: ufl.Form) -> list[str]:
        terms = (ufl.Form([t]) for f in forms for t in f.integrals_by_type("interior_facet"))
        return sorted(t.signature() for t in terms if {trial.u, test.u} & set(t.arguments()))

    linear = weak_form.linear_terms(s, trial, test)
    found = on_facets(linear, weak_form.nonlinear_terms(s, state.u, state, test))
    if not s.scheme.interior_penalty:
        return not found
    penalty = flow_terms.interior_penalty(s, trial.u, test.u)
    return found == on_facets(penalty, flow_terms.upwind_flux(s, state.u, state.u, test.u))


def constant_form(s: Setting, broken: BrokenSpace, others: ufl.Form) -> CellForm:
    """Compile the viscous terms, together with some `others` of the velocity's block."""
    jumps = _if_there_are_jumps(s, partial(flow_terms.interior_penalty, s))
    return CellForm(broken, others, partial(flow_terms.viscous_in_cells, s), jumps)


def derivative_form(s: Setting, broken: BrokenSpace, wind: Expr, derivative: ufl.Form) -> CellForm:
    """Compile the derivative of N. That of the upwind flux by the wind is as small as the jumps."""
    inner = ufl.Form([t for t in derivative.integrals() if t.integral_type() != "interior_facet"])
    return CellForm(
        broken, inner, jumps=_if_there_are_jumps(s, partial(flow_terms.upwind_flux, s, wind))
    )


def _if_there_are_jumps(s: Setting, terms: ComponentwiseTerms) -> ComponentwiseTerms | None:
    return terms if s.scheme.interior_penalty else None


def with_fewer_points(s: Setting, form: ufl.Form) -> ufl.Form:
    """Return a form whose cell integrals take a mass matrix's rule at most, for a Jacobian."""
    enough = 2 * max(s.velocity_degree + s.bubble_excess, s.salt_degree)

    def capped(term: ufl.Integral) -> ufl.Integral:
        if term.integral_type() != "cell" or term.metadata().get(_RULE, 0) <= enough:
            return term
        return term.reconstruct(metadata={_RULE: enough})

    return ufl.Form(list(map(capped, form.integrals())))
