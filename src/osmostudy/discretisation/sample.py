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


def sample_fields(domain: Domain, found: Fields) -> FieldSample:
    """Sample at the nodes of quadratic cells. At a jump, a node takes one cell's value."""
    name = "P2" if domain.data.nodes is None else "DG2"  # a periodic node is in several places
    scalars, vectors = (function_space(domain.mesh, name, vector=v) for v in (False, True))
    nodes = scalars.dofmap.index_map

    def gathered(local: NDArray) -> NDArray:
        return concatenated(domain.comm, local[: nodes.size_local])

    def sampled(field: fem.Function, space: fem.FunctionSpace) -> NDArray:
        target = fem.Function(space)
        target.interpolate(field)
        return gathered(target.x.array.reshape(-1, space.dofmap.bs))

    listing, _, points = plot.vtk_mesh(scalars)
    local = listing.reshape(-1, scalars.element.space_dimension + 1)[:, 1:]
    cells = nodes.local_to_global(local.ravel().astype(np.int32)).reshape(local.shape)
    velocity = np.pad(sampled(found.u, vectors), ((0, 0), (0, 3 - domain.dimension)))
    p, theta = (sampled(field, scalars)[:, 0] for field in (found.p, found.theta))
    return FieldSample(gathered(points), concatenated(domain.comm, cells), velocity, p, theta)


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
