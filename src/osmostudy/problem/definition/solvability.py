"""Whether a problem's conditions allow a solution, and determine it."""

from collections.abc import Collection, Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from osmostudy.meshing.data import Boundary, Interior, is_on
from osmostudy.meshing.diagnosis import near
from osmostudy.meshing.facets import bends_along_curves
from osmostudy.problem.definition.entries import LAWS
from osmostudy.problem.definition.samples import Samples
from osmostudy.problem.definition.side import on_the_scalar
from osmostudy.problem.formulas.scope import VELOCITY
from osmostudy.problem.formulas.tree import Node, derivative, is_smooth, unknown, unknowns_in

# The share of all that flows which the quadrature may miss, for smooth data and for others.
_BALANCED, _BALANCED_IF_ROUGH = 1e-5, 1e-2
_SINGULAR = 1e-10  # the least eigenvalue over the greatest, below which nothing holds a motion
_SOLID_OR_INLET = (Boundary.INLET, Boundary.WALL, Boundary.SPACER)


def slip_on_facets(samples: Samples) -> Iterator[str]:
    """Yield why slip cannot be posed on a polygon that stands for a curve (Babuška's paradox)."""
    mesh = samples.mesh
    if (bends := bends_along_curves(mesh, Boundary.SYMMETRY)).any():
        place = mesh.points[mesh.facets_on(Boundary.SYMMETRY)[bends.argmax(), 0]]
        yield (
            f"boundaries: the slip wall {near(place)} is curved, but the mesh has only flat facets "
            "there, and the flow along a polygon does not approach that along the curve; make a "
            "second-order mesh, with Mesh.ElementOrder = 2 or gmsh -order 2. If the corners are "
            "real, put at least two cells between each two of them"
        )


def free_motions(samples: Samples) -> Iterator[str]:
    """Yield a rigid motion that could be added to the flow, because nothing resists it.

    Under the gradient stress a rotation has a stress of its own, so only translations count. But a
    curved slip wall is free of the symmetric stress's shear, and so never holds a rotation by that.
    """
    mesh, d = samples.mesh, samples.dimension
    if mesh.has(*_SOLID_OR_INLET, Boundary.MEMBRANE) or samples.keys_on_sides("u.slip_length"):
        return
    rows = np.concatenate([np.zeros((0, 6)), *_restraints(samples)])
    may_turn = samples.case.stress == "symmetric" or mesh.curving_on(Boundary.SYMMETRY).any()
    turns = ([5] if d == 2 else [3, 4, 5]) if may_turn else []
    for motions in ([*range(d)], [*range(d), *turns]):
        strengths, modes = np.linalg.eigh(rows[:, motions].T @ rows[:, motions])
        if strengths[0] > _SINGULAR * strengths[-1]:
            continue
        free = modes[:, 0] * np.sign(modes[np.abs(modes[:, 0]).argmax(), 0])
        motion = f"moving as a whole along ({', '.join(f'{x:g}' for x in free.round(3) + 0)})"
        yield (
            f"boundaries: no side holds the fluid against "
            f"{motion if len(motions) == d else 'turning as a whole'}, so its velocity is not "
            "determined; add a wall, a slip length, or a drag such as force: -u"
        )
        return


def _restraints(samples: Samples) -> Iterator[NDArray]:
    """Yield rows r, each of which says that a motion a + ω × x is resisted unless r·(a, ω) = 0."""
    mesh, d = samples.mesh, samples.dimension
    centre, length = mesh.points.mean(axis=0), np.ptp(mesh.points, axis=0).max()

    def in_space(vectors: NDArray) -> NDArray:
        return np.pad(vectors, ((0, 0), (0, 3 - d)))

    def along(directions: NDArray, places: NDArray) -> NDArray:
        directions = in_space(np.broadcast_to(directions, places.shape))
        return np.c_[directions, np.cross(in_space((places - centre) / length), directions)]

    if mesh.has(Boundary.SYMMETRY):
        # At the centre of its circumcircle, a facet's normal passes through a round wall's axis.
        places = _circumcentres(mesh.points[mesh.facets_on(Boundary.SYMMETRY)])
        yield along(mesh.normals_on(Boundary.SYMMETRY), places)
    for key in samples.keys_everywhere("force"):
        for direction, name in zip(np.eye(d), VELOCITY, strict=False):
            if _follows(samples.trees(key), name):
                yield along(direction, samples.inside(key).places)
    if mesh.has(Interior.PERIODIC):  # only a rotation about the period's own direction repeats
        numbers = mesh.joined(np.arange(len(mesh.points)))
        periods = mesh.points - mesh.points[np.unique(numbers, return_index=True)[1][numbers]]
        for axis in np.eye(3):
            yield np.c_[np.zeros((len(periods), 3)), np.cross(in_space(periods / length), axis)]


def _circumcentres(corners: NDArray) -> NDArray:
    edges = corners[:, 1:] - corners[:, :1]
    shares = np.linalg.solve(edges @ edges.swapaxes(1, 2), (edges**2).sum(axis=2)[..., None] / 2)
    return corners[:, 0] + (shares * edges).sum(axis=1)


def _follows(trees: Sequence[Node], name: str) -> bool:
    """Tell whether a formula changes with an unknown. One with the factor zero on it does not."""
    return any(derivative(tree, unknown(name)).value != 0 for tree in trees)


def free_levels(samples: Samples, anchored: Collection[str] = ()) -> Iterator[str]:
    """Yield each scalar to which a constant could be added, unless it is plainly zero.

    The levels of the `anchored` scalars are known to be set, by a user's term for instance.
    """
    case = samples.case
    laws = {name: _laws_of(samples, name) for name in case.scalar_names}
    without_value = [name for name in case.scalar_names if not _has_a_value(samples, name)]
    by_laws = [
        name for name in without_value if any(_follows(samples.trees(k), name) for k in laws[name])
    ]
    users = case.keys_of_kind(*LAWS)
    for name in (name for name in without_value if name not in (*by_laws, *anchored)):
        hint = f"give {name} on a side, or a flux that depends on it, as in {{flux: {name} - 1}}"
        if case.is_manufactured:
            yield (
                f"boundaries: no side gives {name}, so it has no set level; make a side a wall or "
                f"an inlet, or {hint}"
            )
        elif supplying := [key for key in laws[name] if not _is_zero(samples, key)]:
            yield (
                f"{supplying[0]}: no side gives {name}, so it either piles up for ever or has no "
                f"set level; {hint}"
            )
        elif using := [key for key in users if case.depends_on(key, name)]:
            yield f"{using[0]}: uses {name}, which no side gives; give it under boundaries"
    trees = [samples.trees(key)[0] for name in by_laws for key in laws[name]]
    if len(by_laws) > 1 and not anchored and _only_exchange(trees, by_laws):
        yield (
            f"boundaries: no side gives {' or '.join(by_laws)}, and their sources and fluxes fix "
            "only how they differ from each other; give one of them on a side"
        )


def _laws_of(samples: Samples, scalar: str) -> list[str]:
    """Return the keys of a scalar's sources and fluxes."""
    sources = samples.keys_everywhere(samples.case.key_of(scalar, "source"))
    return [*sources, *_fluxes_of(samples, scalar).values()]


def _fluxes_of(samples: Samples, scalar: str) -> dict[str, str]:
    """Return the key of a scalar's law on each side that has one."""
    entries = (key for key, meaning in on_the_scalar(scalar).items() if meaning.kind == "flux")
    return {side: key for entry in entries for side, key in samples.keys_on_sides(entry).items()}


def has_robin_side(samples: Samples, scalar: str) -> bool:
    """Tell whether a scalar's flux through some side depends on that scalar itself."""
    return any(_follows(samples.trees(key), scalar) for key in _fluxes_of(samples, scalar).values())


def _has_a_value(samples: Samples, scalar: str) -> bool:
    """Tell whether a side gives it. With exact fields an inlet or a wall without a flux law can."""
    if samples.keys_on_sides(scalar):
        return True
    tags, sides = samples.mesh.tags, samples.names.sides
    with_flux = [tag for name in _fluxes_of(samples, scalar) for tag in sides[name]]
    takes_exact = is_on(tags, *_SOLID_OR_INLET) & ~np.isin(tags, with_flux)
    return samples.case.is_manufactured and bool(takes_exact.any())


def _is_zero(samples: Samples, key: str) -> bool:
    if unknowns_in(*samples.trees(key)):
        return False
    section, _, rest = key.partition(".")
    is_on_a_side = section == "boundaries"
    points = samples.on_side(rest.split(".")[0]) if is_on_a_side else samples.inside(key)
    return not samples.of(key, points).any()


def _only_exchange(laws: Sequence[Node], scalars: Sequence[str]) -> bool:
    """Tell whether linear laws stay the same when some constants are added to the scalars."""
    slopes = [[derivative(law, unknown(name)).value for name in scalars] for law in laws]
    if not np.isfinite(rows := np.array(slopes, dtype=float)).all():
        return False
    for axis in (1, 0):  # so that no choice of units makes a law or a scalar negligible
        sizes = np.abs(rows).max(axis=axis, keepdims=True)
        rows = rows / np.where(sizes > 0, sizes, 1)
    return bool(np.linalg.matrix_rank(rows) < len(scalars))


def unbalanced_flows(samples: Samples) -> Iterator[str]:
    """Yield why what enters a domain without an outlet could not all leave it."""
    case, trees = samples.case, list(samples.trees("membrane_law"))
    if samples.mesh.has(Boundary.OUTLET) or case.depends_on("membrane_law", "p"):
        return
    if scalars := sorted(unknowns_in(*trees)):
        yield (
            "membrane_law: with no outlet the membrane must pass just what enters, which a law of "
            f"{' and '.join(scalars)} alone cannot do; add an outlet, or let the law depend on p"
        )
        return
    outflows, speeds, by_the_mesh = [np.zeros(0)], 0.0, 0.0
    for name, key in samples.keys_on_sides("u").items():
        points = samples.on_side(name)
        u = samples.of(key, points) * points.weights
        by_the_mesh += _flow_by_misfit(samples, samples.names.sides[name], key)
        outflows.append((u * points.normals).sum(axis=0))
        speeds, trees = speeds + np.abs(u).sum(), [*trees, *samples.trees(key)]
    if case.membrane_law:
        points = samples.on(Boundary.MEMBRANE)
        outflows.append(samples.of("membrane_law", points)[0] * points.weights)
        by_the_mesh += _flow_by_misfit(samples, [Boundary.MEMBRANE], "membrane_law")
    flows = np.concatenate(outflows)
    share = _BALANCED if is_smooth(*trees) else _BALANCED_IF_ROUGH
    if not abs(flows.sum()) <= share * np.abs(flows).sum() + 1e-12 * speeds + by_the_mesh:
        way = "inflow" if flows.sum() < 0 else "outflow"
        yield (
            f"boundaries: there is a net {way} of {abs(flows.sum()):.4g} and no outlet, so an "
            "incompressible flow has no solution; balance the flows, or make a side an outlet"
        )


def _flow_by_misfit(samples: Samples, parts: Sequence[int], key: str) -> float:
    """Bound the net flow that an entry's velocity has only because facets miss the true boundary.

    A facet of length ℓ that bends by θ is ℓθ²/24 too short, and on average ℓθ/12 from the curve,
    over which distance the velocity changes. The bound is three times what these give, or more.
    """
    points, angles = samples.on(*parts), samples.misfits(*parts)
    u = samples.of(key, points)
    u, sizes = u.reshape(len(u), len(angles), -1), points.weights.reshape(len(angles), -1).sum(1)
    speeds, changes = (np.linalg.norm(v, axis=0) for v in (u.mean(axis=2), np.ptp(u, axis=2)))
    return float(sizes @ (angles * (changes / 4 + angles * speeds / 8)))
