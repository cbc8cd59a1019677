"""Expressions as finite element functions, and the degrees of freedom on a boundary."""

from typing import Any

import basix
import numpy as np
import ufl
from dolfinx import fem
from numpy.typing import NDArray

from osmostudy.discretisation.domain import Domain
from osmostudy.discretisation.nodal_bdm import nodal_bdm
from osmostudy.discretisation.spaces import owned_size
from osmostudy.inputs.schemes import BoundaryFlux
from osmostudy.physics.water import Expr
from osmostudy.runtime.compilation import compile_expression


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
