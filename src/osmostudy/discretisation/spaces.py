"""The finite element spaces of a scheme."""

from typing import Any, NamedTuple

import basix
import basix.ufl
from dolfinx import fem, la, mesh
from numpy.typing import NDArray

from osmostudy.discretisation.domain import Domain
from osmostudy.discretisation.nodal_bdm import nodal_bdm
from osmostudy.inputs.schemes import Element, Scheme


class Fields(NamedTuple):
    """One thing for each unknown: its space, say, or its function. `lam` may be absent."""

    u: Any
    p: Any
    theta: Any
    lam: Any = None

    def present(self) -> list[Any]:
        return [field for field in self if field is not None]


U, P, THETA, LAM = range(4)


def function_space(on: mesh.Mesh, name: str, *, vector: bool = False) -> fem.FunctionSpace:
    """The space of an element named as in the catalogue."""
    family, degree, bubble = Element.parse(name)
    cell, d = on.basix_cell(), on.topology.dim
    if family == "BDM":
        return fem.functionspace(on, nodal_bdm(cell, degree))
    element = basix.ufl.element(family, cell, degree)
    if bubble:
        element = basix.ufl.enriched_element([element, basix.ufl.element("Bubble", cell, d + 1)])
    return fem.functionspace(on, basix.ufl.blocked_element(element, (d,)) if vector else element)


def scheme_spaces(domain: Domain, scheme: Scheme) -> Fields:
    return Fields(
        u=function_space(domain.mesh, scheme.velocity, vector=True),
        p=function_space(domain.mesh, scheme.pressure),
        theta=function_space(domain.mesh, scheme.salt),
        lam=function_space(domain.membrane, scheme.multiplier) if scheme.multiplier else None,
    )


def owned_size(space: fem.FunctionSpace) -> int:
    return space.dofmap.index_map.size_local * space.dofmap.index_map_bs


def global_size(space: fem.FunctionSpace) -> int:
    return space.dofmap.index_map.size_global * space.dofmap.index_map_bs


def owned_vector(form: fem.Form) -> NDArray:
    """A linear form's entries for this rank's unknowns, with what other ranks add to them."""
    vector = fem.assemble_vector(form)
    vector.scatter_reverse(la.InsertMode.add)
    return vector.array[: vector.index_map.size_local * vector.block_size].copy()


def from_points(domain: Domain, values: NDArray) -> fem.Function:
    """The P1 function with a value for each point of the mesh data."""
    function, geometry = fem.Function(function_space(domain.mesh, "P1")), domain.mesh.geometry
    points = geometry.input_global_indices[geometry.dofmaps[0]]
    function.x.array[function.function_space.dofmap.list] = values[points]
    return function
