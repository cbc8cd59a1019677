"""A solution's values at given points."""

import math

import numpy as np
from dolfinx import fem, geometry
from mpi4py import MPI
from numpy.typing import NDArray

from osmostudy.discretisation.domain import Domain
from osmostudy.meshing.locating import located, reach


class Probe:
    """Some points, with all the cells that hold each. Outside the domain, values are NaN.

    A point of a curved wall may lie just outside the cells, and then stands in the nearest one.
    """

    def __init__(self, domain: Domain, points: NDArray) -> None:
        self._comm, self._count, mesh = domain.comm, len(points), domain.data
        padding = 1e-9 * np.ptp(mesh.points, axis=0).max() + reach(mesh)
        owned = np.arange(domain.owned_cells, dtype=np.int32)
        tree = geometry.bb_tree(domain.mesh, domain.dimension, padding=padding, entities=owned)
        in_space = np.pad(points, ((0, 0), (0, 3 - domain.dimension)))
        near = geometry.compute_collisions_points(tree, in_space)
        which = np.repeat(np.arange(len(points)), np.diff(near.offsets))
        distances, places = located(mesh, domain.cell_numbers[near.array], points[which])
        least = np.full(len(points), np.inf)
        np.minimum.at(least, which, distances)
        self._comm.Allreduce(MPI.IN_PLACE, least, MPI.MIN)
        holds = np.isfinite(distances) & (distances == least[which])
        self._which, self._cells = which[holds], near.array[holds]
        self._places = np.pad(places[holds], ((0, 0), (0, 3 - domain.dimension)))

    def values(self, function: fem.Function) -> NDArray:
        """Return a function's mean over those cells, by point and component."""
        size = math.prod(function.ufl_shape)
        values = function.eval(self._places, self._cells).reshape(-1, size)
        sums = np.zeros((self._count, size + 1))
        np.add.at(sums, self._which, np.c_[values, np.ones(len(values))])
        sums = self._comm.allreduce(sums)
        return sums[:, :-1] / np.where(sums[:, -1:] > 0, sums[:, -1:], np.nan)
