"""The centre line of a channel, whichever way its mesh is turned or bent."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from osmostudy.meshing.data import Boundary, MeshData, hat_gradients, measures, pieces

INLET, OUTLET, MEMBRANE = Boundary.INLET, Boundary.OUTLET, Boundary.MEMBRANE


class CentreLine(NamedTuple):
    length: float
    direction: tuple[float, ...] | None
    is_branched: bool = False
    """Whether it has several inlets or outlets."""


def centre_line_of(mesh: MeshData) -> CentreLine:
    inflow, outflow = -_mean_normal(mesh, INLET), _mean_normal(mesh, OUTLET)
    chord = float(np.linalg.norm(mesh.centroid(OUTLET) - mesh.centroid(INLET)))
    is_branched = any(pieces(mesh.facets_on(end)).any() for end in (INLET, OUTLET))
    is_parallel = inflow @ outflow > 1 - 1e-6
    if not (is_parallel and _lies_between_its_ends(mesh, inflow)):
        length = float(_along_centre_line(mesh).max())
        if not is_parallel or length > 1.1 * chord:
            return CentreLine(length, None, is_branched)
    return CentreLine(chord, tuple(inflow / np.linalg.norm(inflow)), is_branched)


def distance_along(mesh: MeshData, direction: tuple[float, ...] | None) -> NDArray:
    """Return the distance from the inlet to each point."""
    if direction is None:
        return _along_centre_line(mesh)
    return (mesh.points - mesh.centroid(INLET)) @ direction


def _mean_normal(mesh: MeshData, part: Boundary) -> NDArray:
    return mesh.mean_on(part, mesh.normals_on(part))


def _lies_between_its_ends(mesh: MeshData, direction: NDArray) -> bool:
    """Tell whether the mesh is no wider than inlet and outlet, and these face each other."""
    frame = np.linalg.svd(direction[None]).Vh
    inlet, outlet = (mesh.points[mesh.facets_on(end).ravel()] @ frame.T for end in (INLET, OUTLET))
    low = np.array([inlet.min(axis=0), outlet.min(axis=0)])
    high = np.array([inlet.max(axis=0), outlet.max(axis=0)])
    slack = 0.05 * (high - low).max()
    points = mesh.points @ frame.T
    within = (points >= low.min(axis=0) - slack) & (points <= high.max(axis=0) + slack)
    return bool(within.all() and (low.max(axis=0) < high.min(axis=0))[1:].all())


def _along_centre_line(mesh: MeshData) -> NDArray:
    """Return the length of the centre line of potential flow, up to each point's potential."""
    from scipy.sparse import coo_array
    from scipy.sparse.linalg import spsolve

    hats, volumes = hat_gradients(mesh.points, mesh.cells), measures(mesh.points, mesh.cells)
    rows, columns = np.broadcast_arrays(mesh.cells[:, :, None], mesh.cells[:, None, :])
    entries = np.einsum("c,cik,cjk->cij", volumes, hats, hats)
    laplacian = coo_array((entries.ravel(), (rows.ravel(), columns.ravel()))).tocsr()
    potential = np.zeros(len(mesh.points))
    potential[mesh.facets_on(OUTLET)] = 1
    free = np.setdiff1d(np.arange(len(potential)), mesh.facets_on(INLET, OUTLET))
    potential[free] = spsolve(laplacian[free][:, free], -(laplacian @ potential)[free])

    speeds = np.linalg.norm(np.einsum("ci,cik->ck", potential[mesh.cells], hats), axis=1)
    levels, bins = potential[mesh.cells].mean(axis=1).clip(0, 1), np.linspace(0, 1, 9)
    moments = (np.histogram(levels, bins, weights=volumes * speeds**n)[0] for n in range(3))
    volume, speed, square = (moment + 1e-300 for moment in moments)
    # A slice's volume over its cross-section is the centre line's length (Pappus). A dead pocket
    # would add to it, so it is held near the mean length of the streamlines.
    lengths = np.diff(bins) * np.minimum(volume / speed, 1.1 * speed / square)
    return np.interp(potential, bins, np.r_[0, np.cumsum(lengths)])


def on_top(mesh: MeshData, distance: NDArray) -> NDArray:
    """Tell for each facet of the membrane whether its side is called `top`.

    Of two sides the top is the one whose outward normal, near the inlet, has the larger last
    coordinate; or, if those are equal, the larger first. A single side is the top if it faces up.
    """
    facets, normals = mesh.facets_on(MEMBRANE), mesh.normals_on(MEMBRANE)
    sizes, along = measures(mesh.points, facets), distance[facets]
    if mesh.dimension == 2:
        forward = (mesh.points[facets[:, 1]] - mesh.points[facets[:, 0]]) * np.diff(along)
        turn = (forward[:, 0] * normals[:, 1] - forward[:, 1] * normals[:, 0]) / sizes
        piece = pieces(facets)
        second = _left_of_the_flow(turn, piece)
    else:
        second = _facing_away(sizes[:, None] * normals, sizes, pieces(facets))

    def facing(side: NDArray) -> tuple[float, ...]:
        start = along[side].min() + 0.1 * np.ptp(along[side])
        early = side & (along.min(axis=1) <= start)
        normal = np.average(normals[early], 0, sizes[early])
        is_tube = np.linalg.norm(normal) < 0.3
        return tuple(0 * normal if is_tube else np.roll(normal, 1).round(6))

    if second.all() or not second.any():
        return np.full(len(facets), facing(np.ones_like(second))[0] > 0)
    return second if facing(second) > facing(~second) else ~second


def _left_of_the_flow(turn: NDArray, piece: NDArray) -> NDArray:
    """Tell each facet's side. A piece goes whole to one, unless the flow passes it on both."""
    net, whole = np.bincount(piece, turn), np.bincount(piece, np.abs(turn))
    return np.where((np.abs(net) > 0.5 * whole)[piece], net[piece], turn) > 0


def _facing_away(areas: NDArray, sizes: NDArray, piece: NDArray) -> NDArray:
    """Return the pieces that do not face the way of the largest."""
    totals = np.bincount(piece, sizes)
    means = np.array([np.bincount(piece, component) for component in areas.T]).T / totals[:, None]
    alike = means @ means[totals.argmax()] > 0.25
    alike[totals.argmax()] = True
    return ~alike[piece]
