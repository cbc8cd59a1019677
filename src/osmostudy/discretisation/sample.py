"""The fields at the nodes of quadratic cells, gathered from all ranks."""

import numpy as np
from dolfinx import fem, plot
from numpy.typing import NDArray

from osmostudy.discretisation.domain import Domain
from osmostudy.discretisation.spaces import Fields, function_space
from osmostudy.records.fields import FieldSample
from osmostudy.runtime.parallel import concatenated


def sample_fields(domain: Domain, found: Fields) -> FieldSample:
    """Where a field is discontinuous, a node takes its value from one of its cells."""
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
    return FieldSample(
        points=gathered(points),
        cells=concatenated(domain.comm, cells),
        velocity=velocity,
        pressure=sampled(found.p, scalars)[:, 0],
        concentration=sampled(found.theta, scalars)[:, 0],
    )
