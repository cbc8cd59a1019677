"""A solution's values at given points."""

import math

import numpy as np
from dolfinx import fem, geometry
from numpy.typing import NDArray

from osmostudy.discretisation.domain import Domain
from osmostudy.meshing.data import hat_gradients


class Probe:
    """Some points, with all the cells that hold each. Outside the domain, values are NaN."""

    def __init__(self, domain: Domain, points: NDArray) -> None:
        self._comm, self._count, mesh = domain.comm, len(points), domain.data
        padding = 1e-9 * np.ptp(mesh.points, axis=0).max()
        owned = np.arange(domain.owned_cells, dtype=np.int32)
        tree = geometry.bb_tree(domain.mesh, domain.dimension, padding=padding, entities=owned)
        in_space = np.pad(points, ((0, 0), (0, 3 - domain.dimension)))
        near = geometry.compute_collisions_points(tree, in_space)
        which = np.repeat(np.arange(len(points)), np.diff(near.offsets))
        corners = mesh.cells[domain.cell_numbers[near.array]]
        offsets = points[which] - mesh.points[corners[:, 0]]
        hats = np.einsum("cij,cj->ci", hat_gradients(mesh.points, corners), offsets)
        hats[:, 0] += 1
        holds = (hats > -1e-9).all(axis=1)
        self._which, self._cells = which[holds], near.array[holds]
        self._places = in_space[self._which]

    def values(self, function: fem.Function) -> NDArray:
        """Return a function's mean over those cells, by point and component."""
        size = math.prod(function.ufl_shape)
        values = function.eval(self._places, self._cells).reshape(-1, size)
        sums = np.zeros((self._count, size + 1))
        np.add.at(sums, self._which, np.c_[values, np.ones(len(values))])
        sums = self._comm.allreduce(sums)
        return sums[:, :-1] / np.where(sums[:, -1:] > 0, sums[:, -1:], np.nan)
