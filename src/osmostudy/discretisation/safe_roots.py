"""Roots that stay off zero, where the derivative of a term such as |u|u would be 0/0."""

import ufl
from ufl.algorithms.map_integrands import map_integrand_dags
from ufl.corealg.multifunction import MultiFunction

from osmostudy.physics.water import Expr

_TINY = 1e-100


class _SafeRoots(MultiFunction):
    expr = MultiFunction.reuse_if_untouched

    def sqrt(self, _: Expr, argument: Expr) -> Expr:
        return ufl.sqrt(argument + _TINY)

    def power(self, power: Expr, base: Expr, exponent: Expr) -> Expr:
        if isinstance(exponent, ufl.classes.ScalarValue) and float(exponent).is_integer():
            return self.reuse_if_untouched(power, base, exponent)
        return (base + _TINY) ** exponent


def with_safe_roots(given: Expr) -> Expr:
    """Return a form or an expression with a tiny number added under each of its roots."""
    return map_integrand_dags(_SafeRoots(), given)
