"""The size of a problem, known before any space is built."""

from collections.abc import Sequence
from math import comb

from osmostudy.inputs.elements import ELEMENTS
from osmostudy.inputs.schemes import Scheme

MAX_UNKNOWNS = 20_000_000


def unknowns(
    scheme: Scheme, entities: Sequence[float], membrane_facets: float, scalars: int = 1
) -> int:
    """Count a scheme's unknowns on so many vertices, edges, and so on up to the cells."""
    d = len(entities) - 1
    if scheme.barycentric:  # a cell gains a cone from its centre over each of its parts
        gained = [entities[-1] * comb(d + 1, dim) for dim in range(d + 1)]
        entities = [old + new for old, new in zip([*entities[:-1], 0], gained, strict=True)]
    total = scheme.u.unknowns(entities) * scheme.u.copies_for_a_vector(d)
    total += scheme.p.unknowns(entities) + scalars * scheme.theta.unknowns(entities)
    if scheme.lam:
        n = membrane_facets if d == 2 else (membrane_facets / 2) ** 0.5
        on_membrane = [n + 1] if d == 2 else [(n + 1) ** 2, 3 * n**2 + 2 * n]
        total += scheme.lam.unknowns([*on_membrane, membrane_facets])
    return round(total)


def scalar_unknowns(element: str, entities: Sequence[float]) -> int:
    return round(ELEMENTS[element].unknowns(entities))


def unknowns_per_cell(scheme: Scheme, dimension: int) -> float:
    """Return the unknowns for each cell of a large mesh. A small one has more."""
    entities = [500, 1500, 1000] if dimension == 2 else [150, 1150, 2000, 1000]
    return unknowns(scheme, entities, 0) / 1000


def factorised_megabytes(count: int, dimension: int) -> float:
    """Estimate a direct solve with a quadratic BDM velocity, by a fit to measured runs."""
    return 0.006 * count if dimension == 2 else 0.0008 * count ** (4 / 3)


def velocity_nonzeros(scheme: Scheme, cells: float, dimension: int) -> float:
    """Estimate the entries of the Jacobian's largest block."""
    one_cell = [comb(dimension + 1, k + 1) for k in range(dimension + 1)]
    components = scheme.u.copies_for_a_vector(dimension)
    in_cell = scheme.u.unknowns(one_cell) * components
    shared = scheme.u.unknowns([comb(dimension, k + 1) for k in range(dimension + 1)])
    shared, facets = shared * components, (dimension + 1) / 2
    neighbours = 2 * facets * (in_cell - shared) ** 2 if scheme.interior_penalty else 0
    cells *= dimension + 1 if scheme.barycentric else 1
    return cells * (in_cell**2 - facets * shared**2 + neighbours)


def coupling_nonzeros(scheme: Scheme, cells: float, dimension: int) -> float:
    """Return a bound on the entries of the largest block that multigrid assembles.

    That block couples the velocity with the salt, or with the pressure.
    """
    one_cell = [comb(dimension + 1, k + 1) for k in range(dimension + 1)]
    velocity = scheme.u.unknowns(one_cell) * scheme.u.copies_for_a_vector(dimension)
    return cells * velocity * max(scheme.theta.unknowns(one_cell), scheme.p.unknowns(one_cell))
