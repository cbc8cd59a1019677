"""Finite element spaces, and the values of their functions."""

from functools import cache
from typing import Any

import basix
import basix.ufl
import numpy as np
from dolfinx import fem, la, mesh
from numpy.typing import NDArray

from osmostudy.discretisation.domain import Domain
from osmostudy.discretisation.nodal_bdm import nodal_bdm
from osmostudy.inputs.elements import ELEMENTS, Element


def function_space(on: mesh.Mesh, name: str, *, vector: bool = False) -> fem.FunctionSpace:
    """Return the space of a named element. One in H(div) is a vector in any case."""
    kind, cell, d = ELEMENTS[name], on.basix_cell(), on.topology.dim
    if kind.has_nodal_fluxes:
        return fem.functionspace(on, nodal_bdm(cell, kind.degree))
    element, vector = scalar_element(cell, kind), vector and not kind.is_hdiv
    return fem.functionspace(on, basix.ufl.blocked_element(element, (d,)) if vector else element)


def scalar_element(cell: basix.CellType, kind: Element) -> Any:
    element = basix.ufl.element(kind.family, cell, kind.degree)
    if not kind.has_bubble:
        return element
    corners = len(basix.geometry(cell))
    bubble = basix.ufl.element("Bubble", cell, corners)
    return basix.ufl.enriched_element([element, bubble])


def owned_size(space: fem.FunctionSpace) -> int:
    return space.dofmap.index_map.size_local * space.dofmap.index_map_bs


def owned_values(function: fem.Function) -> NDArray:
    return function.x.array[: owned_size(function.function_space)]


def global_size(space: fem.FunctionSpace) -> int:
    return space.dofmap.index_map.size_global * space.dofmap.index_map_bs


def global_numbers(dofmap: fem.DofMap, *, of_nodes: bool = False) -> NDArray:
    """Return the numbers of this rank's unknowns, ghosts last, or of the nodes that hold them."""
    numbers, size = dofmap.index_map, 1 if of_nodes else dofmap.index_map_bs
    nodes = np.concatenate([np.arange(*numbers.local_range), numbers.ghosts])
    return (size * nodes[:, None] + np.arange(size)).ravel().astype(np.int32)


def alike_unknowns(space: fem.FunctionSpace) -> NDArray:
    """Return the lengths of the runs of this rank's unknowns that lie in the same cells."""
    nodes, owned = space.dofmap.list, space.dofmap.index_map.size_local
    marks = np.repeat(np.random.default_rng(0).random(len(nodes)), nodes.shape[1])
    sums = np.bincount(nodes.ravel(), marks, minlength=owned)[:owned]
    firsts = np.flatnonzero(np.diff(sums, prepend=-1))
    return space.dofmap.index_map_bs * np.diff(firsts, append=owned)


def owned_vector(form: fem.Form) -> NDArray:
    """Assemble a linear form for this rank's unknowns, with what other ranks add to them."""
    vector = fem.assemble_vector(form)
    vector.scatter_reverse(la.InsertMode.add)
    return vector.array[: vector.index_map.size_local * vector.block_size].copy()


def from_points(domain: Domain, values: NDArray) -> fem.Function:
    """Return the P1 function with a value for each point of the mesh data."""
    function = fem.Function(function_space(domain.mesh, "P1"))
    set_cell_values(domain, function, values[domain.data.cells])
    return function


def cell_values(domain: Domain, function: fem.Function, degree: int) -> NDArray:
    """Return a field at the Lagrange nodes, by cell of the mesh data, node and component."""
    space = function.function_space
    nodes, element = lagrange(domain.dimension, degree).points, space.element
    if not (element.interpolation_ident and np.array_equal(element.interpolation_points, nodes)):
        space = function_space(domain.mesh, f"DG{degree}", vector=bool(function.ufl_shape))
        function, source = fem.Function(space), function
        function.interpolate(source)
    return domain.gathered(function.x.array.reshape(-1, space.dofmap.bs)[space.dofmap.list])


def set_cell_values(domain: Domain, function: fem.Function, values: NDArray) -> None:
    """Set a Lagrange function from values like those of `cell_values`."""
    dofmap = function.function_space.dofmap
    local = values[domain.cell_numbers].reshape(*dofmap.list.shape, dofmap.bs)
    function.x.array.reshape(-1, dofmap.bs)[dofmap.list] = local


@cache
def lagrange(dimension: int, degree: int) -> Any:
    """Return Basix's element with the nodes of `cell_values`."""
    cell = "triangle" if dimension == 2 else "tetrahedron"
    return basix.ufl.element("DG", cell, degree).basix_element
