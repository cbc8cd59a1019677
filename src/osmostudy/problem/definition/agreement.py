"""Whether exact fields agree with what the boundary prescribes, as far as samples show.

A flux law, a slip condition, a pressure and a traction are not compared with the fields, because
whatever they lack is made up. Given values and periodic sides leave no room for that.
"""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from osmostudy.meshing.data import Interior, MeshData, distinct
from osmostudy.meshing.diagnosis import near
from osmostudy.problem.definition.case import INWARD
from osmostudy.problem.definition.samples import Samples
from osmostudy.problem.formulas.tree import Node, gradient, values_at

_TOLERANCE, _ROUNDING = 1e-8, 1e-14
_SHARES = np.array([0.4127, 0.2291, 0.3582])  # of a facet's corners, which no symmetry shares


def disagreements_with_exact_fields(samples: Samples) -> Iterator[str]:
    yield from _different_values(samples)
    if samples.mesh.has(Interior.PERIODIC):
        yield from _fields_that_are_not_periodic(samples)


def _different_values(samples: Samples) -> Iterator[str]:
    case = samples.case
    for field in ("u", *case.scalar_names):
        for name, key in samples.keys_on_sides(field).items():
            points = samples.surely_on_side(name)
            exact, inside = (case.values(p.places.T)[field] for p in (points, samples.inside()))
            gaps = np.abs(samples.of(key, points) - exact).max(axis=0)
            if gaps.max() > _TOLERANCE * np.abs(inside).max() + _ROUNDING:
                yield (
                    f"{key}: differs from the exact {field} by {gaps.max():.3g} "
                    f"{near(points.places[gaps.argmax()])}; drop the exact fields, or give this "
                    "side a role"
                )


def _fields_that_are_not_periodic(samples: Samples) -> Iterator[str]:
    """Yield each field that differs between periodic sides, or whose flux would."""
    case, pairs, inside = samples.case, _periodic_pairs(samples.mesh), samples.inside().places
    length = np.ptp(samples.mesh.points, axis=0).max()
    pairs = pairs + INWARD * (pairs[::-1] - pairs)  # a field may be cut along those sides

    def gaps(trees: list[Node], least_size: float) -> NDArray:
        """Return the difference across each pair, or zero where it is only rounding."""
        found = np.abs(np.diff(values_at(trees, pairs), axis=1)).max(axis=(0, 1))
        size = max(least_size, np.abs(values_at(trees, inside)).max())
        return np.where(found > 100 * _TOLERANCE * size + _ROUNDING, found, 0)

    for name, tree in case.typed_out(samples.dimension).trees().items():
        key = case.key_of(name, "exact") if name in case.scalar_names else name
        what, found = "it", gaps([tree], 0)
        if name != "p" and not found.any():
            size = np.abs(values_at([tree], inside)).max() / length
            what, found = "its slope", gaps(gradient(tree, samples.dimension), size)
        if not found.any():
            continue
        if not case.u:
            yield (
                "boundaries: the paper's exact fields are not periodic; give periodic fields as u, "
                "p and theta, or give a force that drives the flow"
            )
            return
        hint = "make it periodic" + (", and leave its mean slope to the force" * (name == "p"))
        yield (
            f"{key}: is not periodic, as {what} differs by {found.max():.3g} between the point "
            f"{near(pairs[0, found.argmax()])} and its image on the opposite side; {hint}"
        )


def _periodic_pairs(mesh: MeshData) -> NDArray:
    """Return a point of each periodic facet and its image, by side, pair and coordinate."""
    facets = mesh.facets_on(Interior.PERIODIC)
    facets = np.take_along_axis(facets, mesh.joined(facets).argsort(axis=1), axis=1)
    shares = _SHARES[: mesh.dimension] / _SHARES[: mesh.dimension].sum()
    order = distinct(mesh.joined(facets))[1].argsort()
    return (shares @ mesh.points[facets[order]]).reshape(-1, 2, mesh.dimension).swapaxes(0, 1)
