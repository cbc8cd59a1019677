"""A velocity space as part of the broken one, in which each cell has its own values at its nodes.

Every unknown belongs to one node. So a cell's vector at a node depends on just d unknowns, by a
d×d matrix: the identity, or for BDM the inverse of the directions that the unknowns measure.
"""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import basix
import basix.ufl
import numpy as np
import ufl
from dolfinx import fem
from numpy.typing import NDArray

from osmostudy.discretisation.domain import Domain
from osmostudy.discretisation.spaces import function_space, scalar_element
from osmostudy.inputs.elements import Element
from osmostudy.physics.water import Expr

type ComponentwiseTerms = Callable[[Expr, Expr], ufl.Form]
"""Terms of a trial and a test vector that treat each component alike."""


class BrokenSpace:
    """A space's arrays by cell, ghosts last, and then by node. BDM needs straight cells."""

    def __init__(self, domain: Domain, space: fem.FunctionSpace, kind: Element) -> None:
        self.domain, self.space, self._kind = domain, space, kind
        self.element = _broken_element(domain.mesh.basix_cell(), kind)
        self.scalars = fem.functionspace(domain.mesh, self.element)
        numbers = self.scalars.dofmap.list
        assert np.array_equal(numbers.ravel(), np.arange(numbers.size)), "numbered cell by cell"
        self.points: NDArray = self.scalars.element.interpolation_points
        self.unknowns: NDArray
        """The d unknowns of `space` at each node, by their local numbers."""
        self.directions: NDArray
        """The values of their basis functions there, by component and then by unknown."""
        if kind.has_nodal_fluxes:
            self.unknowns, self.directions = _fluxes(domain, space, self.points)
        else:
            d = domain.dimension
            self.unknowns = d * space.dofmap.list[..., None] + np.arange(d, dtype=np.int32)
            self.directions = np.broadcast_to(np.eye(d), (*self.unknowns.shape, d))

    @cached_property
    def inverse_directions(self) -> NDArray:
        return np.linalg.inv(self.directions) if self._kind.has_nodal_fluxes else self.directions

    @cached_property
    def vectors(self) -> fem.FunctionSpace:
        shape = (self.domain.dimension,)
        return fem.functionspace(self.domain.mesh, basix.ufl.blocked_element(self.element, shape))

    def for_one_component(self, terms: ComponentwiseTerms) -> ufl.Form:
        arguments = (of(self.scalars) for of in (ufl.TrialFunction, ufl.TestFunction))
        return terms(*(ufl.as_vector([argument]) for argument in arguments))

    def include(self, velocity: fem.Function, in_vectors: fem.Function) -> None:
        """Copy a function of the space into one of the broken `vectors`."""
        values = in_vectors.x.array.reshape(self.unknowns.shape)
        np.einsum("ciam,cim->cia", self.directions, velocity.x.array[self.unknowns], out=values)

    @cached_property
    def nodes(self) -> Any:
        """Return the dofmap that gives one number to all the cells' nodes at a point."""
        if self._kind.has_nodal_fluxes:
            return function_space(self.domain.mesh, f"P{self._kind.degree}").dofmap
        return self.space.dofmap


def _broken_element(cell: basix.CellType, kind: Element) -> Any:
    if kind.has_nodal_fluxes:
        return basix.ufl.element("DG", cell, kind.degree, basix.LagrangeVariant.equispaced)
    whole = scalar_element(cell, kind).basix_element
    topology, (count, d) = basix.topology(cell), whole.points.shape
    points = [[np.zeros((0, d)) for _ in entities] for entities in topology]
    weights = [[np.zeros((0, 1, 0, 1)) for _ in entities] for entities in topology]
    points[d][0], weights[d][0] = whole.points, np.eye(count)[:, None, :, None]
    space = basix.MapType.identity, basix.SobolevSpace.L2
    degrees = whole.embedded_subdegree, whole.embedded_superdegree
    functionals = whole.wcoeffs, points, weights
    return basix.ufl.custom_element(cell, [], *functionals, 0, *space, True, *degrees)


def _fluxes(domain: Domain, space: fem.FunctionSpace, points: NDArray) -> tuple[NDArray, NDArray]:
    d, mesh, numbers = domain.dimension, domain.mesh, space.dofmap.list
    table = space.element.basix_element.tabulate(0, points)[0]  # by node, unknown and component
    at_node = np.nonzero(np.abs(table).max(axis=2) > 1e-9)[1].reshape(-1, d)
    reference = np.take_along_axis(table, at_node[..., None], axis=1).swapaxes(1, 2)

    # Neighbours agree on a facet by permuting its unknowns and changing their signs. To see how,
    # number the reference cell's from 1 and transform those numbers.
    mesh.topology.create_entity_permutations()
    moved = np.tile(np.arange(1.0, numbers.shape[1] + 1), len(numbers))
    space.element.T_apply(moved, mesh.topology.get_cell_permutation_info(), 1)
    moved = moved.reshape(numbers.shape)
    places = np.argsort(np.abs(moved), axis=1)[:, at_node]
    cells = np.arange(len(numbers))[:, None, None]

    corners = mesh.geometry.x[mesh.geometry.dofmaps[0], :d]
    jacobians = (corners[:, 1 : d + 1] - corners[:, :1]).swapaxes(1, 2)
    piola = jacobians / np.linalg.det(jacobians)[:, None, None]
    directions = piola[:, None] @ reference * np.sign(moved[cells, places])[:, :, None]
    return np.ascontiguousarray(numbers[cells, places]), directions
