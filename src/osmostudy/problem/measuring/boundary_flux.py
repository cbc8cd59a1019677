"""Forces and fluxes through a side, taken from the residual of the discrete equations.

Tested with a function that is 1 on a side, an equation's terms in the cells give the flux through
that side. This converges at twice the order of a derivative on the wall, and the fluxes through all
sides add up to the sources (Babuška and Miller, Int. J. Numer. Meth. Eng. 20, 1984, 1085).
"""

from dataclasses import replace

import numpy as np
import ufl
from numpy.typing import NDArray
from ufl import div, dot, grad

from osmostudy.discretisation.equation import Kind
from osmostudy.discretisation.fields import U
from osmostudy.discretisation.interpolation import boundary_dofs, interpolated
from osmostudy.discretisation.spaces import owned_size, owned_values, owned_vector
from osmostudy.discretisation.variables import Variables
from osmostudy.discretisation.weak_form import total, weak_form
from osmostudy.physics.water import Expr
from osmostudy.solvers.blocks import vector_blocks
from osmostudy.solvers.system import System


def scalar_flux(system: System, name: str, tags: tuple[int, ...]) -> float:
    """Return all of a scalar that leaves through some facets, carried or by diffusion."""
    f = system.variables.of(name)
    found = _outflow(system, name, tags, f.domain.constant(1.0))
    if (background := f.transport.background) is not None:
        ds = f.domain.ds(*tags, degree=f.discretisation.data_degree)
        found += f.domain.integrate(background * dot(f.u, f.n) * ds)
    return found


def force(system: System, axis: int, tags: tuple[int, ...]) -> float:
    """Return a component of the force that the fluid exerts on some facets.

    It is that of the symmetric stress, whichever stress the boundary conditions refer to.
    """
    f = system.variables
    direction = f.domain.constant(np.eye(system.dimension)[axis])
    found = _outflow(system, U, tags, direction)
    if f.flow.has_symmetric_form:
        return found
    given = {tag: c.value for c in f.flow.conditions if c.sets_velocity for tag in c.tags}
    for tag in tags:
        if (u := given.get(tag, f.u)) is not None:
            # With div u taken out, ∇uᵀn holds only derivatives along the side, so its data serve.
            missing = f.viscosity * dot(grad(u).T * f.n - div(u) * f.n, direction)
            ds = f.domain.ds(tag, degree=f.discretisation.data_degree)
            found -= f.domain.integrate(missing * ds)
    return found


def _outflow(system: System, name: str, tags: tuple[int, ...], one: Expr) -> float:
    """Add what the terms on the side let out to the reaction at its fixed degrees of freedom."""
    f = system.variables.of(name)
    on_facets = _residual(system, name).integrals_by_type("exterior_facet")
    terms = ufl.Form([term for term in on_facets if term.subdomain_id() in tags])
    terms = ufl.algorithms.expand_derivatives(ufl.replace(terms, {f.tests[name]: one}))
    weak = 0.0 if terms.empty() else f.domain.integrate(terms)
    values = owned_values(interpolated(f.unknowns[name].function_space, one))
    return weak + system.comm.allreduce(_reaction(system, f, name, tags) @ values)


def _residual(system: System, name: str) -> ufl.Form:
    """Return a field's residual, with manufactured data where they belong and not in the cells."""
    f = system.variables
    model = f.model.changed(lambda _, equation: replace(equation, projected_load=None))
    kinds = Kind.LINEAR, Kind.LOAD, Kind.MANUFACTURED, Kind.NONLINEAR
    rows = vector_blocks(weak_form(replace(f, model=model), *kinds), list(system.slices))
    return total(each[name] for each in (rows, system.forms.general) if name in each)


def _reaction(system: System, f: Variables, name: str, tags: tuple[int, ...]) -> NDArray:
    """Return the side's share in the outflow at each fixed degree of freedom.

    Where two sides meet, each gets what the fields' own derivatives give it, and half of the rest.
    """
    equation, space = f.model.equations[name], f.unknowns[name].function_space
    parts = []
    for condition in equation.conditions:
        for fixed in (fixed for fixed in condition.fixed(f) if fixed.field == name):
            for is_ours in (True, False):
                if part := [tag for tag in condition.tags if (tag in tags) == is_ours]:
                    dofs = np.intersect1d(fixed.dofs, boundary_dofs(f.domain, space, *part))
                    parts.append((is_ours, part, dofs))
    ours, theirs = is_fixed = np.zeros((2, owned_size(space)), dtype=bool)
    for is_ours, _, dofs in parts:
        is_fixed[int(not is_ours), dofs] = True
    outflow = -system.unscaled_residual(name)
    if not system.comm.allreduce((ours & theirs).any()):
        return outflow * ours
    surplus, flux = np.zeros(len(ours)), dot(equation.flux(f), f.n)
    for is_ours, part, dofs in parts:
        ds = f.domain.ds(*part, degree=f.discretisation.data_degree)
        direct = owned_vector(f.domain.compile(ufl.inner(flux, ufl.TestFunction(space)) * ds))
        surplus[dofs] += direct[dofs] if is_ours else -direct[dofs]
    return np.where(theirs, (outflow + surplus) / 2, outflow) * ours
