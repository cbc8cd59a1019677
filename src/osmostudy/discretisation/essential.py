"""The unknowns that boundary data fix."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import basix
import numpy as np
import ufl
from dolfinx import fem, mesh
from numpy.typing import NDArray

from osmostudy.discretisation.domain import WALLS, Domain
from osmostudy.discretisation.nodal_bdm import nodal_bdm
from osmostudy.discretisation.setting import Setting
from osmostudy.discretisation.spaces import LAM, THETA, Fields, P, U, owned_size
from osmostudy.errors import InputError
from osmostudy.inputs.schemes import BoundaryFlux
from osmostudy.meshing.data import Boundary, distinct, faces
from osmostudy.physics.water import Expr
from osmostudy.runtime.compilation import compile_expression


class Fixed(NamedTuple):
    """The owned unknowns of one field that boundary data fix, and their values."""

    field: int
    dofs: NDArray
    values: NDArray


def boundary_dofs(domain: Domain, space: fem.FunctionSpace, *parts: int) -> NDArray:
    """Return the owned unknowns on some boundaries, by node and by component."""
    nodes = fem.locate_dofs_topological(space, domain.dimension - 1, domain.facets(*parts))
    nodes = nodes[nodes < space.dofmap.index_map.size_local]
    return nodes[:, None] * space.dofmap.bs + np.arange(space.dofmap.bs)


def first_unknown(space: fem.FunctionSpace) -> NDArray:
    """Return the space's first unknown if this rank owns it, and else none."""
    return np.arange(int(space.dofmap.index_map.local_range[0] == 0 < owned_size(space)))


def interpolated(
    space: fem.FunctionSpace,
    given: Expr | None,
    cells: NDArray | None = None,
    *,
    flux: BoundaryFlux = "moments",
) -> fem.Function:
    """Interpolate an expression in some `cells`, or in all. None stands for zero."""
    function = fem.Function(space)
    if given is None:
        return function
    if (element := space.ufl_element()).is_custom_element and element.sobolev_space == ufl.HDiv:
        # The nodal basis takes values. Moments, as in the canonical one, keep each facet's flux.
        by_way_of: Any = basix.ElementFamily.BDM, (degree := element.embedded_superdegree)
        if flux == "points":
            by_way_of = nodal_bdm(space.mesh.basix_cell(), degree, is_inset=True)
        other = fem.Function(fem.functionspace(space.mesh, by_way_of))
        function.interpolate(_filled(other, given, cells), cells)
    else:
        _filled(function, given, cells)
    return function


def _filled(function: fem.Function, given: Expr, cells: NDArray | None) -> fem.Function:
    points = function.function_space.element.interpolation_points
    function.interpolate(compile_expression(given, points), cells)
    return function


def essential_conditions(s: Setting, spaces: Fields) -> Iterator[Fixed]:
    """Yield the fixed unknowns in order: where boundaries meet, the later one holds."""
    domain, problem = s.domain, s.problem

    def fixed(field: int, dofs: NDArray, values: fem.Function) -> Fixed:
        return Fixed(field, dofs.ravel(), values.x.array[dofs.ravel()])

    for field, is_pinned in {THETA: s.pins_concentration, P: s.pins_pressure}.items():
        if spaces[field] is not None and is_pinned:
            yield fixed(field, first_unknown(spaces[field]), interpolated(spaces[field], None))
    if spaces.theta is not None:
        feed = interpolated(spaces.theta, problem.inlet_concentration)
        yield fixed(THETA, boundary_dofs(domain, spaces.theta, Boundary.INLET), feed)
        for side in (side for side in problem.sides if side.concentration is not None):
            given = interpolated(spaces.theta, side.concentration)
            yield fixed(THETA, boundary_dofs(domain, spaces.theta, *side.tags), given)
    if spaces.u is None:
        return
    # An unknown in H(div) lies in a facet; any other may be owned by a rank without that facet.
    outermost = domain.boundary_cells if s.scheme.u.is_hdiv else None
    wall = interpolated(spaces.u, problem.wall_velocity, outermost, flux=s.scheme.boundary_flux)
    inlet = interpolated(spaces.u, problem.inlet_velocity, outermost, flux=s.scheme.boundary_flux)
    axis = domain.normal_axis(Boundary.MEMBRANE)
    if problem.permeate_velocity is None:
        yield fixed(U, boundary_dofs(domain, spaces.u, Boundary.MEMBRANE), wall)
    elif not s.scheme.interior_penalty and axis is not None:
        on_membrane = boundary_dofs(domain, spaces.u, Boundary.MEMBRANE)
        yield fixed(U, np.delete(on_membrane, axis, axis=1), wall)
    if s.scheme.u.is_hdiv:  # whose unknowns on a facet are u·n; the others need Nitsche's method
        yield fixed(U, boundary_dofs(domain, spaces.u, Boundary.SYMMETRY), wall)
    on_inlet = boundary_dofs(domain, spaces.u, Boundary.INLET)
    if problem.free_inlet_shear and not s.scheme.u.is_hdiv:  # which has u·n alone there
        on_inlet = on_inlet[:, _inlet_axis(s)]
    yield fixed(U, on_inlet, inlet)
    yield fixed(U, boundary_dofs(domain, spaces.u, *WALLS), wall)
    for side in problem.sides:
        given = interpolated(spaces.u, side.velocity, outermost, flux=s.scheme.boundary_flux)
        yield fixed(U, boundary_dofs(domain, spaces.u, *side.tags), given)
    if s.scheme.has_trace_multiplier and spaces.lam is not None:
        yield fixed(LAM, _rim_dofs(domain, spaces.lam), interpolated(spaces.lam, None))


def _rim_dofs(domain: Domain, space: fem.FunctionSpace) -> NDArray:
    """Return the owned unknowns where the membrane meets the inlet or a wall, which set u·n."""
    membrane, beside, found = domain.membrane, domain.data.facets_on(Boundary.INLET, *WALLS), []
    for dim in range(domain.dimension - 1):
        membrane.topology.create_connectivity(dim, domain.dimension - 1)
        membrane.topology.create_connectivity(domain.dimension - 1, dim)
        numbers = membrane.topology.index_map(dim)
        entities = np.arange(numbers.size_local + numbers.num_ghosts, dtype=np.int32)
        nodes = mesh.entities_to_geometry(membrane, dim, entities)
        corners = membrane.geometry.input_global_indices[nodes]
        _, place = distinct(np.r_[corners.reshape(-1, dim + 1), faces(beside, dim + 1)])
        on_rim = entities[np.isin(place[: len(entities)], place[len(entities) :])]
        found.append(fem.locate_dofs_topological(space, dim, on_rim))
    dofs = np.unique(np.concatenate(found))
    return dofs[dofs < owned_size(space)]


def _inlet_axis(s: Setting) -> int:
    axis = s.domain.normal_axis(Boundary.INLET)
    if axis is None:
        raise InputError(
            f"operation.inlet: with {s.scheme.name}, a free-shear inlet must be perpendicular "
            "to an axis; choose a bdm scheme"
        )
    return axis
