"""A solution's values at points, gathered from all ranks: in the cells, or on a boundary."""

from collections.abc import Mapping

import numpy as np
import ufl
from dolfinx import fem, plot
from numpy.typing import NDArray

from osmostudy.discretisation.domain import Domain
from osmostudy.discretisation.fields import Fields
from osmostudy.discretisation.spaces import function_space
from osmostudy.meshing.data import Boundary
from osmostudy.physics.water import Expr
from osmostudy.records.fields import FieldSample
from osmostudy.runtime.compilation import compile_expression
from osmostudy.runtime.parallel import concatenated


def sample_fields(
    domain: Domain, found: Fields, scalars: Mapping[str, fem.Function] | None = None
) -> FieldSample:
    """Sample the fields, and any further `scalars`, at the nodes of quadratic cells.

    At a jump, a node takes one cell's value.
    """
    element = "DG2" if domain.data.is_periodic else "P2"  # a periodic node is in several places
    numbers, vectors = (function_space(domain.mesh, element, vector=v) for v in (False, True))
    nodes = numbers.dofmap.index_map

    def gathered(local: NDArray) -> NDArray:
        return concatenated(domain.comm, local[: nodes.size_local])

    def sampled(field: fem.Function, space: fem.FunctionSpace) -> NDArray:
        target = fem.Function(space)
        target.interpolate(field)
        return gathered(target.x.array.reshape(-1, space.dofmap.bs))

    listing, _, points = plot.vtk_mesh(numbers)
    local = listing.reshape(-1, numbers.element.space_dimension + 1)[:, 1:]
    cells = nodes.local_to_global(local.ravel().astype(np.int32)).reshape(local.shape)
    velocity = np.pad(sampled(found.u, vectors), ((0, 0), (0, 3 - domain.dimension)))
    p, theta = (sampled(field, numbers)[:, 0] for field in (found.p, found.theta))
    further = {name: sampled(field, numbers)[:, 0] for name, field in (scalars or {}).items()}
    cells = concatenated(domain.comm, cells)
    return FieldSample(gathered(points), cells, velocity, p, theta, further)


def owned_facets(domain: Domain, part: Boundary) -> NDArray:
    facets = domain.facets(part)
    return facets[facets < domain.mesh.topology.index_map(domain.dimension - 1).size_local]


def sample_boundary(
    domain: Domain, part: Boundary, columns: Mapping[str, Expr], points: NDArray
) -> dict[str, NDArray]:
    """Return a value for each facet and each of the reference `points` on it."""
    entities = fem.compute_integration_domains(
        fem.IntegralType.exterior_facet, domain.mesh.topology, owned_facets(domain, part)
    ).reshape(-1, 2)
    expression = compile_expression(
        ufl.as_vector(list(columns.values())), points, domain.entity_maps
    )
    values = expression.eval(domain.mesh, entities).reshape(-1, len(columns))
    return dict(zip(columns, concatenated(domain.comm, values).T, strict=True))
