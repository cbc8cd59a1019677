"""A residual estimate of the summed errors of u, p and the scalars, and each cell's share in it.

It is that of the problem's equations, whatever terms a scheme adds to them. Each boundary condition
brings its own part.
"""

from collections.abc import Iterator

import numpy as np
import ufl
from dolfinx import fem
from numpy.typing import NDArray
from ufl import avg, div, jump

from osmostudy.discretisation.discretisation import with_quadrature
from osmostudy.discretisation.equation import Equation, minus, squared
from osmostudy.discretisation.flow_conditions import jump_weight
from osmostudy.discretisation.spaces import owned_vector
from osmostudy.discretisation.variables import Variables
from osmostudy.discretisation.weak_form import total
from osmostudy.inputs.elements import Continuity
from osmostudy.physics.water import Expr


def indicators(f: Variables) -> NDArray:
    """Return the squared estimate, by the cell of the mesh data and by the equation."""
    domain, count = f.domain, len(f.model.equations)
    space = fem.functionspace(domain.mesh, ("DG", 0, (count,)))
    of_flow, *of_scalars = ufl.TestFunction(space)
    # The residuals are in the velocity's units. The pressure's error is about μ times as large.
    forms = list(_flow(f, (1 + f.viscosity) ** 2 * of_flow))
    for name, weight in zip(f.model.scalars, of_scalars, strict=True):
        forms += _scalar(f.of(name), weight)
    degree = f.discretisation.data_degree - 2 + f.discretisation.bubble_excess
    squares = owned_vector(domain.compile(with_quadrature(total(forms), degree))).reshape(-1, count)
    return np.abs(domain.gathered(squares[space.dofmap.list[: domain.owned_cells, 0]]))


def _jump(f: Variables, equation: Equation) -> Expr:
    return minus(jump(equation.flux(f), f.n), equation.manufactured_jump)


def _flow(f: Variables, w: Expr) -> Iterator[ufl.Form]:
    mu, h = f.viscosity, f.h / f.scheme.u.degree
    yield (squared(h / mu * (f.force - f.flow.left_side(f))) + div(f.u) ** 2) * w * f.dx
    yield squared(_jump(f, f.flow)) * avg(h / mu**2 * w) * f.dS
    if f.scheme.u.continuity is not Continuity.FULL:
        yield squared(jump(f.u)) * avg(jump_weight(f, h) * w) * f.dS
    yield from (one.indicator(f, h) * w * one.ds(f) for one in f.flow.conditions)


def _scalar(f: Variables, w: Expr) -> Iterator[ufl.Form]:
    D, h = f.diffusivity, f.h / f.scheme.theta.degree
    yield (h / D * (f.source - f.transport.left_side(f))) ** 2 * w * f.dx
    yield _jump(f, f.transport) ** 2 * avg(h / D**2 * w) * f.dS
    yield from (one.indicator(f, h) * w * one.ds(f) for one in f.transport.conditions)
