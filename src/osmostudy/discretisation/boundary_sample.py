"""Expressions at points of a boundary's facets, gathered from all ranks."""

from collections.abc import Mapping

import ufl
from dolfinx import fem
from numpy.typing import NDArray

from osmostudy.discretisation.domain import Domain
from osmostudy.meshing.data import Boundary
from osmostudy.physics.water import Expr
from osmostudy.runtime.compilation import compile_expression
from osmostudy.runtime.parallel import concatenated


def owned_facets(domain: Domain, part: Boundary) -> NDArray:
    facets = domain.facets(part)
    return facets[facets < domain.mesh.topology.index_map(domain.dimension - 1).size_local]


def sample_boundary(
    domain: Domain, part: Boundary, columns: Mapping[str, Expr], points: NDArray
) -> dict[str, NDArray]:
    """A value for each facet and each of the reference `points` on it."""
    entities = fem.compute_integration_domains(
        fem.IntegralType.exterior_facet, domain.mesh.topology, owned_facets(domain, part)
    ).reshape(-1, 2)
    expression = compile_expression(ufl.as_vector(list(columns.values())), points)
    values = expression.eval(domain.mesh, entities).reshape(-1, len(columns))
    return dict(zip(columns, concatenated(domain.comm, values).T, strict=True))
