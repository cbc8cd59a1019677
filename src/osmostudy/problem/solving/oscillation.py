"""Whether a scalar oscillates, because convection dominates in cells that are too large for it."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import ufl
from dolfinx import fem
from mpi4py import MPI
from numpy.typing import NDArray

from osmostudy.discretisation.fields import Fields
from osmostudy.discretisation.interpolation import interpolated
from osmostudy.discretisation.scalar_conditions import Value
from osmostudy.discretisation.spaces import function_space, owned_values, owned_vector
from osmostudy.discretisation.transport import supg_for_any_law
from osmostudy.discretisation.variables import Variables
from osmostudy.physics.water import Expr
from osmostudy.solvers import blocks
from osmostudy.solvers.direct import Factors
from osmostudy.solvers.system import System

_TOLERATED = 0.05  # of a scalar's range
_ROUNDING = 1e-6  # of its size, below which it has no range


def oscillations(system: System) -> Iterator[str]:
    """Yield a reason not to trust each scalar that oscillates in cells of a Péclet number above 1.

    It does if it leaves the bounds of the maximum principle, or if streamline diffusion moves it.
    """
    for name in system.model.scalars:
        f = system.variables.of(name)
        speed = ufl.sqrt(ufl.dot(f.u, f.u))
        peclet = _by_cell(f, speed * f.h / (2 * f.scheme.theta.degree * f.diffusivity), 0)[:, 0]
        if not (largest := _largest(f, peclet)) > 1:
            continue
        theta, (given, least, most) = _by_cell(f, f.theta), _given_values(f)
        is_bounded = least <= most and not _has_supply(f)
        low, high = (least, most) if is_bounded else (-_largest(f, -theta), _largest(f, theta))
        size = max(abs(low), abs(high))
        span = high - low if high - low > _ROUNDING * size else size or 1.0
        # Where the given values jump, as in a corner, their polynomial overshoots on any mesh.
        jumps = np.maximum(least - given, given - most).max(axis=1) > _TOLERATED * span
        cells = (peclet > 1) & ~(jumps & (least < most))
        excess = _largest(f, np.maximum(low - theta, theta - high)[cells]) / span
        found = f"it leaves the range of its data by {excess:.0%} of that range"
        if excess <= _TOLERATED and not f.scheme.supg:
            excess = _largest(f, np.abs(_by_cell(f, _change_by_supg(system, f))[cells])) / span
            found = f"streamline diffusion would move it by {excess:.0%} of its range"
        if excess > _TOLERATED:
            supg = "" if f.scheme.supg else "give the scheme supg: true, or "
            yield (
                f"{name} oscillates, because convection dominates (a cell's Péclet number reaches "
                f"{largest:.3g}): {found}; {supg}take a finer mesh, or use adapt"
            )


def _by_cell(f: Variables, field: Expr, degree: int | None = None) -> NDArray:
    """Return values by this rank's cell and by node, by default between the scalar's nodes too."""
    degree = min(2 * f.scheme.theta.degree, 9) if degree is None else degree
    space = function_space(f.domain.mesh, f"DG{degree}")
    return interpolated(space, field).x.array[space.dofmap.list[: f.domain.owned_cells]]


def _largest(f: Variables, values: NDArray) -> float:
    return f.domain.comm.allreduce(values.max(initial=-np.inf), MPI.MAX)


def _given_values(f: Variables) -> tuple[NDArray, float, float]:
    """Return by cell the polynomials that take the given values, and the extremes of those.

    At all other nodes they are halfway between the two.
    """
    given, is_set = f.theta.copy(), np.zeros(len(f.theta.x.array), dtype=bool)
    for condition in (one for one in f.transport.conditions if isinstance(one, Value)):
        [(_, dofs, values)] = Value.fixed(condition, f)
        given.x.array[dofs], is_set[dofs] = values.x.array[dofs] if values is not None else 0, True
    least, most = -_largest(f, -given.x.array[is_set]), _largest(f, given.x.array[is_set])
    given.x.array[~is_set] = (least + most) / 2 if least <= most else 0
    given.x.scatter_forward()
    return _by_cell(f, given), least, most


def _has_supply(f: Variables) -> bool:
    """Tell whether anything may add or remove the scalar, so that its data do not bound it."""
    has_flux = any(getattr(condition, "law", None) for condition in f.transport.conditions)
    return bool(has_flux or f.transport.source or f.model.membrane or f.scheme.terms)


def _change_by_supg(system: System, f: Variables) -> fem.Function:
    """Return the first Newton step of the scalar alone, once its equation gains SUPG's term."""
    name, space = f.scalar, f.theta.function_space
    term = supg_for_any_law(replace(f, tests=Fields({name: ufl.TestFunction(space)})))
    matrix, scale = f.domain.matrix(ufl.derivative(term, f.theta)), system.part(system.scale, name)
    matrix.diagonalScale(scale, scale)
    system.update_jacobian(lambda key: key == (name, name))
    matrix.axpy(1, system.blocks[name, name], blocks.OTHER_PATTERN)
    step, residual = matrix.createVecs()
    residual.array[:] = scale.array_r * owned_vector(f.domain.compile(term))
    factors = Factors(matrix, system.dimension, [space], find_null_pivots=False)
    factors.update()
    factors.apply(residual, step)
    factors.release()
    change = fem.Function(space)
    owned_values(change)[:] = scale.array_r * step.array_r
    change.x.scatter_forward()
    return change
