"""A problem's formulas in UFL. A user's numbers become constants, to share compiled code."""

import math
from collections.abc import Sequence
from functools import reduce

import ufl

from osmostudy.discretisation.domain import Domain
from osmostudy.discretisation.fields import Fields
from osmostudy.physics.water import Expr
from osmostudy.problem.formulas.scope import NORMAL, VELOCITY
from osmostudy.problem.formulas.tree import ARITHMETIC, FUNCTIONS, Node, evaluate

_TAIL, _TAIL_TERMS = 4, 10


def _clamped(a: Expr, bound: float) -> Expr:
    return ufl.max_value(-bound, ufl.min_value(a, bound))


def _erfc(a: Expr) -> Expr:
    """Return erfc. Far out, 1 − erf has no digits left, and Laplace's fraction has nine."""
    fraction = far = ufl.max_value(a, _TAIL)
    for n in range(_TAIL_TERMS, 0, -1):
        fraction = far + n / 2 / fraction
    tail = ufl.exp(-(far**2)) / math.sqrt(math.pi) / fraction
    return ufl.conditional(ufl.gt(a, _TAIL), tail, 1 - ufl.erf(a))


OPERATIONS = {
    **ARITHMETIC,
    **{name: getattr(ufl, name) for name in FUNCTIONS if hasattr(ufl, name)},
    **{"log": ufl.ln, "abs": abs, "min": ufl.min_value, "max": ufl.max_value, "erfc": _erfc},
    # Their slopes hold powers of cosh, which overflow long after they have stopped changing.
    "tanh": lambda a: ufl.tanh(_clamped(a, 20)),
    "sech": lambda a: 1 / ufl.cosh(_clamped(a, 100)),
}


def expression(
    domain: Domain, trees: Sequence[Node], unknowns: Fields | None = None
) -> Expr | None:
    """Return a scalar for one tree, a vector for several, and None for none."""

    def leaf(name: str) -> Expr:
        name, *axes = name.split(",")
        field, _, axis = name.partition("_") if name in (*VELOCITY, *NORMAL) else (name, "", "")
        whole = domain.n if field == "n" else (unknowns or Fields())[field]
        part = whole["xyz".index(axis)] if axis else whole
        return reduce(lambda f, along: f.dx("xyz".index(along)), axes, part)

    values = evaluate(trees, ufl.SpatialCoordinate(domain.mesh), OPERATIONS, domain.constant, leaf)
    return ufl.as_vector(values) if len(values) > 1 else values[0] if values else None
