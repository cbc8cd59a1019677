"""The fields from which a solve can start: those of `initial`, or a solution on another mesh."""

import math
from collections.abc import Iterable

import numpy as np
from dolfinx import fem
from mpi4py import MPI
from numpy.typing import NDArray

from osmostudy.discretisation.fields import Fields, P, U
from osmostudy.discretisation.interpolation import interpolated
from osmostudy.discretisation.spaces import cell_values, function_space, owned_values
from osmostudy.errors import InputError
from osmostudy.meshing.data import measures
from osmostudy.problem.definition.case import ProblemCase
from osmostudy.problem.solving.expressions import expression
from osmostudy.solvers.system import System

_PADDING = 0.3  # of the smallest cell's size, which bridges two meshes of one curved boundary
_SAME_BOX = 0.05  # of a side's length, by which two such meshes may differ


def start_at(system: System, start: Fields) -> None:
    """Set a system's state from functions in its spaces. Boundary data keep their own values."""
    for field, function in system.state.items():
        function.x.array[:] = start[field].x.array if field in start else 0
    system.start_from_state()


def initial_fields(case: ProblemCase, system: System) -> Fields:
    """Return the fields of the key `initial`. One that it leaves out is as in the fluid at rest."""
    domain, fields = system.variables.domain, Fields()
    for name in system.model.equations:
        trees = case.formula(f"initial.{name}", domain.dimension)
        fields[name] = interpolated(system.spaces[name], expression(domain, trees))
        if not trees and name != U:
            fields[name].x.array[:] = system.model.scalars[name].initial
        if not domain.comm.allreduce(np.isfinite(owned_values(fields[name])).all(), MPI.LAND):
            raise InputError(
                f"initial.{name}: is not finite everywhere in the domain; look for a division by "
                "zero, or the root of a negative number"
            )
    return fields


def carried_over(fields: Fields, system: System) -> Fields:
    """Return u, p and the scalars of any mesh and scheme in the spaces of a system."""
    f, start = system.variables, Fields()
    mesh, cells = f.domain.mesh, np.arange(len(f.domain.cell_numbers), dtype=np.int32)
    smallest = measures(f.domain.data.points, f.domain.data.cells).min()
    padding = _PADDING * smallest ** (1 / f.domain.dimension)
    degrees = {U: f.scheme.u.degree, P: 1} | dict.fromkeys(f.model.scalars, f.scheme.theta.degree)
    for name, degree in degrees.items():
        start[name] = fem.Function(system.spaces[name])
        if name not in fields:
            start[name].x.array[:] = f.model.scalars[name].initial if name in f.model.scalars else 0
        elif (source := fields[name]).function_space is system.spaces[name]:
            start[name].x.array[:] = source.x.array
        elif source.function_space.mesh is mesh:
            start[name].interpolate(source)
        else:
            nodal = fem.Function(space := function_space(mesh, f"P{degree}", vector=name == U))
            owners = fem.create_interpolation_data(space, source.function_space, cells, padding)
            nodal.interpolate_nonmatching(source, cells, owners)
            nodal.x.scatter_forward()
            start[name].interpolate(nodal)
    return start


def refuse_another_domain(earlier: Fields, system: System) -> None:
    """Refuse a solution to restart from, if its mesh does not span the system's."""

    def box(function: fem.Function) -> NDArray:
        mesh = function.function_space.mesh
        points = mesh.geometry.x[:, : mesh.geometry.dim]
        ends = [points.min(axis=0, initial=np.inf), -points.max(axis=0, initial=-np.inf)]
        return np.min(mesh.comm.allgather(ends), axis=0).T * [1, -1] + 0.0

    theirs, ours = box(earlier[U]), box(system.state.u)
    slack = _SAME_BOX * np.diff(ours)
    if theirs.shape != ours.shape or (abs(theirs - ours) > slack).any():
        raise InputError(
            f"initial: that solution lies in the box {theirs.round(9).tolist()}, and this problem "
            f"in {ours.round(9).tolist()}; restart from a solution on the same domain"
        )


def spread(system: System, function: fem.Function) -> float:
    """Return the root mean square of a velocity, or the standard deviation of a scalar."""
    mean, deviation = _mean_and_deviation(system, function)
    return math.hypot(mean, deviation) if function.ufl_shape else deviation


def distance(system: System, fields: Fields, names: Iterable[str], slow_time: float) -> float:
    """Return the largest difference of some fields from a system's state, over their `spread`.

    A velocity counts as at least that which crosses a tenth of the domain in the `slow_time`, and
    a scalar's spread as at least a thousandth of its mean. A pinned scalar's level does not count.
    """
    length, shares = np.ptp(system.variables.domain.data.points, axis=0).max(), [0.0]
    for name in names:
        difference = (state := system.state[name]).copy()
        difference.x.array[:] -= fields[name].x.array
        offset, gap = _mean_and_deviation(system, difference)
        gap = gap if name in system.forms.pinned else math.hypot(offset, gap)
        least = (
            0.1 * length / slow_time if name == U else 1e-3 * _mean_and_deviation(system, state)[0]
        )
        shares.append(gap / (max(spread(system, state), least) or gap or 1))
    return max(shares)


def _mean_and_deviation(system: System, function: fem.Function) -> tuple[float, float]:
    """Return the size of a field's mean, and the standard deviation of its means in the cells."""
    domain = system.variables.domain
    values = cell_values(domain, function, 2).mean(axis=1)
    weights = measures(domain.data.points, domain.data.cells)
    mean = np.average(values, axis=0, weights=weights)
    variance = np.average(((values - mean) ** 2).sum(axis=1), weights=weights)
    return float(np.linalg.norm(mean)), math.sqrt(variance)
