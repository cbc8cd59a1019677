"""Fields carried from one mesh to another."""

import numpy as np
from dolfinx import fem


def transfer(source: fem.Function, target: fem.Function) -> None:
    """Interpolate. The padding finds points on a spacer, whose polygon differs between meshes."""
    space = target.function_space
    cell_map = space.mesh.topology.index_map(space.mesh.topology.dim)
    cells = np.arange(cell_map.size_local + cell_map.num_ghosts, dtype=np.int32)
    owners = fem.create_interpolation_data(space, source.function_space, cells, padding=2e-3)
    target.interpolate_nonmatching(source, cells, owners)
    target.x.scatter_forward()
