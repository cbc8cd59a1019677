"""A guard against FFCx's mistake in forms that mix the midpoint rule with other quadratures.

FFCx takes whatever it evaluates at a single point for constant on the cell or facet, and then uses
that value at the points of the other rules there too.
"""

import ufl
from ufl.algorithms.analysis import extract_coefficients


def without_mixed_midpoint_rules(form: ufl.Form, *, is_curved: bool) -> ufl.Form:
    """Raise to degree 2 each midpoint rule that could pass a varying value on to other rules.

    Functions may vary, and so does the geometry if the mesh `is_curved`.
    """
    integrals = form.integrals()
    others = [one for one in integrals if not _has_midpoint_rule(one)]

    def is_at_risk(one: ufl.Integral) -> bool:
        is_mixed = _has_midpoint_rule(one) and any(_overlap(one, other) for other in others)
        return is_mixed and (is_curved or bool(extract_coefficients(one)))

    if not any(at_risk := list(map(is_at_risk, integrals))):
        return form
    pairs, rule = zip(integrals, at_risk, strict=True), {"quadrature_degree": 2}
    return ufl.Form([one.reconstruct(metadata=rule) if risk else one for one, risk in pairs])


def _has_midpoint_rule(integral: ufl.Integral) -> bool:
    return integral.metadata().get("quadrature_degree") in (0, 1)


def _overlap(one: ufl.Integral, other: ufl.Integral) -> bool:
    places = {one.subdomain_id(), other.subdomain_id()}
    is_shared = len(places) == 1 or "everywhere" in places
    return is_shared and one.integral_type() == other.integral_type()
