"""The outputs that a problem asks for."""

import math

import numpy as np
import ufl
from numpy.typing import NDArray

from osmostudy.discretisation.interpolation import interpolated
from osmostudy.discretisation.spaces import function_space
from osmostudy.discretisation.variables import Variables
from osmostudy.discretisation.weak_form import total
from osmostudy.errors import InputError
from osmostudy.physics.water import Expr
from osmostudy.problem.definition.case import ProblemCase
from osmostudy.problem.formulas.tree import unknown, values_at
from osmostudy.problem.measuring.boundary_flux import force, scalar_flux
from osmostudy.problem.measuring.probe import Probe
from osmostudy.problem.records import ROUNDING
from osmostudy.problem.solving.expressions import expression
from osmostudy.solvers.system import System

_ON_A_LINE, _MACHINE_ROUNDING = 2001, 1e-14


def outputs(case: ProblemCase, system: System) -> dict[str, float]:
    values = {name: _output(name, case, system) for name in case.outputs}
    for name in (name for name, value in values.items() if not math.isfinite(value)):
        raise InputError(
            f"outputs.{name}: is not finite; look for a place outside the domain, a division by "
            "zero, or the root of a negative number"
        )
    return values


def rounding_of(values: dict[str, float], case: ProblemCase, system: System) -> dict[str, float]:
    """Return how far each output moves when the fields are disturbed at the level of rounding.

    An output that is smaller than this is zero for all that the solve can tell. `compare` needs to
    know that, and cannot see it from the value, whose scale is the user's.
    """
    arrays = [field.x.array for field in system.state.values()]
    sizes = np.max(system.comm.allgather([np.abs(a).max(initial=0) for a in arrays]), axis=0)
    solved, random = [array.copy() for array in arrays], np.random.default_rng(0)
    for array, size in zip(arrays, sizes, strict=True):
        # The second part is for a field that vanishes, and holds only the others' rounding.
        array += (ROUNDING * size + _MACHINE_ROUNDING * sizes.max()) * random.random(len(array))
    moved = {name: abs(_output(name, case, system) - value) for name, value in values.items()}
    for array, original in zip(arrays, solved, strict=True):
        array[:] = original
    return {name: change if math.isfinite(change) else 0 for name, change in moved.items()}


def _integral(integrand: Expr, over: str | None, f: Variables) -> ufl.Form:
    """Integrate over a side, an interface or a region. An interface averages its two sides."""
    domain, degree = f.domain, f.discretisation.data_degree + 2 * f.discretisation.bubble_excess
    on_facets = [integrand * domain.side(over, degree)] if over in domain.sides else []
    if over in domain.interfaces:
        on_facets.append(ufl.avg(integrand) * domain.dS(degree, over))
    return total(on_facets) if on_facets else integrand * domain.dx(degree, over)


def _output(name: str, case: ProblemCase, system: System) -> float:
    output, f, domain = case.outputs[name], system.variables, system.variables.domain
    if output.force:
        return output.factor * force(system, "xyz".index(output.force), domain.sides[output.over])
    if output.flux:
        return output.factor * scalar_flux(system, output.flux, domain.sides[output.over])
    trees = case.formula(f"outputs.{name}.{output.kind}", domain.dimension)
    if output.integral is not None:
        return domain.integrate(_integral(expression(domain, trees, f.unknowns), output.over, f))
    points = np.linspace(*output.along, _ON_A_LINE) if output.along else np.array([output.at])  # type: ignore[call-overload]
    probe = Probe(domain, points)
    degree = max(f.scheme.flow_degree(domain.dimension), f.scheme.theta.degree)
    space = function_space(domain.mesh, f"DG{degree}")

    def leaf(name: str) -> NDArray:
        part = expression(domain, [unknown(name)], f.unknowns)
        return probe.values(interpolated(space, part))[:, 0]

    values = values_at(trees, points, leaf)
    return float(values.min() if output.minimum is not None else values.max())
