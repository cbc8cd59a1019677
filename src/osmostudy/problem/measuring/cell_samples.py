"""The true shapes of a mesh's cells and the fields in them, gathered from all ranks."""

from collections.abc import Sequence

import numpy as np
import ufl
from dolfinx import fem
from numpy.typing import NDArray

from osmostudy.discretisation.domain import Domain
from osmostudy.errors import InputError
from osmostudy.problem.report.plane_section import Cells, Plane, lattice
from osmostudy.runtime.compilation import compile_expression
from osmostudy.runtime.parallel import concatenated


def bounding_box(domain: Domain) -> NDArray:
    """Return the lowest and the highest coordinates of the mesh's nodes, as two rows."""
    nodes = domain.mesh.geometry.x[:, : domain.dimension]
    own = np.array([nodes.min(axis=0, initial=np.inf), nodes.max(axis=0, initial=-np.inf)])
    every = np.array(domain.comm.allgather(own))
    return np.array([every[:, 0].min(axis=0), every[:, 1].max(axis=0)])


def sample_cells(domain: Domain, fields: Sequence[fem.Function], plane: Plane | None) -> Cells:
    """Sample the fields in every cell, or in those near a plane, at enough points to fix them."""
    mesh, d = domain.mesh, domain.dimension
    degrees = [field.ufl_element().embedded_superdegree for field in fields]
    # On a curved cell, the Piola map makes a velocity in H(div) more than a polynomial.
    degree = max(degrees) + mesh.ufl_domain().ufl_coordinate_element().embedded_superdegree - 1
    x, cells = ufl.SpatialCoordinate(mesh), np.arange(domain.owned_cells, dtype=np.int32)
    if plane:
        nodes = lattice(d, 2)[0]
        heights = compile_expression(x, nodes).eval(mesh, cells)[..., plane.axis] - plane.position
        margin = np.ptp(heights, axis=1) / 4  # a curved cell may bulge beyond its nodes
        cells = cells[(heights.min(axis=1) <= margin) & (heights.max(axis=1) >= -margin)]
    parts = [part for whole in (x, *fields) for part in (whole if whole.ufl_shape else [whole])]
    samples = compile_expression(ufl.as_vector(parts), lattice(d, degree)[0]).eval(mesh, cells)
    order = np.argsort(concatenated(domain.comm, domain.cell_numbers[cells]))
    samples = concatenated(domain.comm, samples)[order]
    if not len(samples):
        raise InputError("plane: misses the domain; choose one that passes through it")
    return Cells(samples[..., :d], samples[..., d:], degree)
