"""Fields carried from one mesh to another that is not nested in it."""

import numpy as np
from dolfinx import fem

from osmostudy.discretisation.domain import Domain
from osmostudy.discretisation.spaces import function_space


def transferred(source: fem.Function, onto: Domain, degree: int) -> fem.Function:
    """As a continuous field. The padding finds points on a spacer, whose polygon differs."""
    space = function_space(onto.mesh, f"P{degree}", vector=bool(source.ufl_shape))
    target, cells = fem.Function(space), np.arange(len(onto.cell_numbers), dtype=np.int32)
    owners = fem.create_interpolation_data(space, source.function_space, cells, padding=4e-3)
    target.interpolate_nonmatching(source, cells, owners)
    target.x.scatter_forward()
    return target
