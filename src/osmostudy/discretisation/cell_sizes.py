"""The sizes of curved cells and facets, which UFL can compute only for straight ones."""

from functools import reduce
from itertools import combinations, repeat

import ufl
from ufl import classes

from osmostudy.physics.water import Expr


def sizes_of_curved_cells(mesh: ufl.Mesh) -> dict[Expr, Expr]:
    """Return an expression for each of UFL's sizes, which equals it wherever a cell is straight.

    Lengths are those between the corners. A volume or an area is the one that the map's stretching
    at the point would give, so that their ratio is the local height of a thin, bent cell.
    """
    d, corners = mesh.topological_dimension, classes.CellVertices(mesh)
    pairs = list(combinations(range(d + 1), 2))
    vectors = [[corners[j, k] - corners[i, k] for k in range(d)] for i, j in pairs]
    edges = [ufl.sqrt(sum(part**2 for part in vector)) for vector in vectors]
    longest = reduce(ufl.max_value, edges)
    to_centre = ufl.inv(ufl.as_matrix(vectors[:d])) * ufl.as_vector([e**2 / 2 for e in edges[:d]])
    volume = abs(ufl.JacobianDeterminant(mesh)) * classes.ReferenceCellVolume(mesh)
    area = abs(classes.FacetJacobianDeterminant(mesh)) * classes.ReferenceFacetVolume(mesh)
    heights = [0, *classes.ReferenceNormal(mesh)]  # of the reference cell's corners, over the facet

    def of_facet(otherwise: Expr) -> list[Expr]:
        """Return the lengths of the facet's edges, and `otherwise` for the cell's other edges."""
        are_level = (ufl.lt(abs(heights[j] - heights[i]), 0.1) for i, j in pairs)
        return list(map(ufl.conditional, are_level, edges, repeat(otherwise)))

    sizes = {
        ufl.CellDiameter(mesh): longest,
        ufl.MaxCellEdgeLength(mesh): longest,
        ufl.MinCellEdgeLength(mesh): reduce(ufl.min_value, edges),
        ufl.Circumradius(mesh): ufl.sqrt(ufl.dot(to_centre, to_centre)),
        ufl.CellVolume(mesh): volume,
        ufl.FacetArea(mesh): area,
    }
    if d == 3:
        sizes[ufl.MaxFacetEdgeLength(mesh)] = reduce(ufl.max_value, of_facet(0))
        sizes[ufl.MinFacetEdgeLength(mesh)] = reduce(ufl.min_value, of_facet(longest))
    return sizes
