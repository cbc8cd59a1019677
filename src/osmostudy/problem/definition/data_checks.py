"""Whether a problem's physics, boundaries and outputs make sense, as far as samples show."""

from collections.abc import Iterator
from itertools import combinations

import numpy as np

from osmostudy.inputs.validation import suggestion
from osmostudy.meshing.data import Boundary, MeshData, Sides
from osmostudy.meshing.diagnosis import are_inside, near
from osmostudy.problem.definition.case import COEFFICIENTS, ProblemCase
from osmostudy.problem.definition.samples import Samples
from osmostudy.problem.formulas.tree import is_smooth, unknowns_in

# The share of all that flows which the quadrature may miss, for smooth data and for others.
_BALANCED, _BALANCED_IF_ROUGH = 1e-5, 1e-2


def faults_of_data(case: ProblemCase, mesh: MeshData, sides: Sides) -> Iterator[str]:
    """Yield the faults of the first kind that has any, as each check rests on those before."""
    samples = Samples(case, mesh, sides)
    of_its_kind = _faults_beside_exact_fields if case.is_manufactured else _faults_of_balances
    for faults in (
        _faults_of_roles(case, mesh, sides),
        _faults_of_values(case, samples),
        of_its_kind(case, mesh, sides, samples),
        _faults_of_outputs(case, mesh, sides),
    ):
        if found := list(faults):
            yield from found
            return


def _faults_of_roles(case: ProblemCase, mesh: MeshData, sides: Sides) -> Iterator[str]:
    if empty := [name for name in case.given_sides if name not in sides]:
        yield f"boundaries.{empty[0]}: that group has no facet on the boundary; drop it"
        return
    for one, other in combinations(case.given_sides, 2):
        if set(sides[one]) & set(sides[other]):
            yield f"boundaries: {one} and {other} give data on the same facets; keep one"
    if not mesh.has(Boundary.MEMBRANE):
        for key in (key for key in ("membrane_law", "broken_norm") if getattr(case, key)):
            yield f"{key}: no side is a membrane; name one under boundaries, or drop this"
    holds_the_flow = mesh.has(Boundary.INLET, Boundary.WALL, Boundary.SPACER)
    if case.is_manufactured:
        if not holds_the_flow:
            yield "boundaries: no side takes the exact fields; make one a wall or an inlet"
        return
    has_drag = any(case.depends_on("force", f"u_{axis}") for axis in "xyz")
    if not (holds_the_flow or has_drag or mesh.has(Boundary.MEMBRANE)):
        yield "boundaries: no side holds the fluid, so its velocity is not determined; add a wall"
    with_data = {tag for name in case.given_sides for tag in sides[name]}
    if set(sides.get("inlet", ())) - with_data:
        yield (
            "boundaries: an inlet needs data, as there are no exact fields; in its place write "
            "{u: [1, 0], theta: 1} with your own values"
        )
    if mesh.has(Boundary.MEMBRANE) and not case.membrane_law:
        yield "membrane_law: is missing, and a side is a membrane; give u·n there, as in 1 - theta"


def _faults_of_values(case: ProblemCase, samples: Samples) -> Iterator[str]:
    for name in case.given_sides:
        places = samples.on_side(name)[0].reshape(-1, samples.dimension)
        for key in (f"boundaries.{name}.u", f"boundaries.{name}.theta"):
            if (is_wild := ~np.isfinite(samples.of(key, places))).any():
                yield f"{key}: is not finite {near(places[is_wild.any(axis=0)][0])}; mend it there"
                return
    low, high = COEFFICIENTS
    for key in ("viscosity", "diffusivity", "force", "source"):
        if not isinstance(getattr(case, key), str):
            continue
        places, theta = samples.inside
        values = samples.of(key, places, theta)
        is_a_coefficient = key in ("viscosity", "diffusivity")
        is_sound = (values >= low) & (values <= high) if is_a_coefficient else np.isfinite(values)
        if not is_sound.all():
            component, at = np.argwhere(~is_sound)[0]
            state = f" for theta = {theta[at]:.4g}" if case.depends_on(key, "theta") else ""
            cure = (
                f"keep it from {low:g} to {high:g}"
                if is_a_coefficient
                else "keep it finite, also at rest"
            )
            yield f"{key}: is {values[component, at]:.4g} {near(places[at])}{state}; {cure}"


def _faults_beside_exact_fields(
    case: ProblemCase, mesh: MeshData, sides: Sides, samples: Samples
) -> Iterator[str]:
    """Yield the sides whose data differ from the exact fields, which are what is solved for."""
    for name, side in case.given_sides.items():
        places = samples.on_side(name)[0].reshape(-1, mesh.dimension)
        exact, inside = case.values(places.T), case.values(samples.inside[0].T)
        for field in (field for field in ("u", "theta") if getattr(side, field) is not None):
            gaps = np.abs(
                samples.of(key := f"boundaries.{name}.{field}", places) - exact[field]
            ).max(axis=0)
            if gaps.max() > 1e-8 * np.abs(inside[field]).max() + 1e-14:
                yield (
                    f"{key}: differs from the exact {field} by {gaps.max():.3g} "
                    f"{near(places[gaps.argmax()])}; drop the exact fields, or give this side a "
                    "role"
                )


def _faults_of_balances(
    case: ProblemCase, mesh: MeshData, sides: Sides, samples: Samples
) -> Iterator[str]:
    if not (mesh.has(Boundary.INLET) or case.depends_on("source", "theta")):
        if np.any(samples.of("source", *samples.inside)) or unknowns_in(
            *case.formula("source", mesh.dimension)
        ):
            yield (
                "source: no side gives theta, so the salt either piles up for ever or has no set "
                "level; give theta on a side"
            )
        elif using := [
            key
            for key in ("viscosity", "diffusivity", "force", "membrane_law")
            if case.depends_on(key, "theta")
        ]:
            yield f"{using[0]}: uses theta, which no side gives; give it under boundaries"
    if mesh.has(Boundary.OUTLET) or case.depends_on("membrane_law", "p"):
        return
    if case.depends_on("membrane_law", "theta"):
        yield (
            "membrane_law: with no outlet the membrane must pass just what enters, which a law of "
            "theta alone cannot do; add an outlet, or let the law depend on p"
        )
        return
    outflows, speeds, trees = [np.zeros(0)], 0.0, list(case.formula("membrane_law", mesh.dimension))
    for name in (name for name, side in case.given_sides.items() if side.u):
        places, weights = samples.on_side(name)
        u = samples.of(key := f"boundaries.{name}.u", places) * weights
        outflows.append(np.einsum("ifq,fi->f", u, mesh.normals_on(*sides[name])))
        speeds, trees = speeds + np.abs(u).sum(), [*trees, *case.formula(key, mesh.dimension)]
    if case.membrane_law:
        places, weights = samples.on_side("membrane")
        outflows.append((samples.of("membrane_law", places) * weights).ravel())
    flows = np.concatenate(outflows)
    share = _BALANCED if is_smooth(*trees) else _BALANCED_IF_ROUGH
    if not abs(flows.sum()) <= share * np.abs(flows).sum() + 1e-12 * speeds:
        way = "inflow" if flows.sum() < 0 else "outflow"
        yield (
            f"boundaries: there is a net {way} of {abs(flows.sum()):.4g} and no outlet, so an "
            "incompressible flow has no solution; balance the flows, or make a side an outlet"
        )


def _faults_of_outputs(case: ProblemCase, mesh: MeshData, sides: Sides) -> Iterator[str]:
    for name, output in case.outputs.items():
        if output.over is not None and output.over not in sides:
            yield (
                f"outputs.{name}.over: no side is called '{output.over[:40]}'; "
                f"{suggestion(output.over, sides)}"
            )
        key, points = ("at", [output.at]) if output.at else ("along", output.along or [])
        if any(len(point) != mesh.dimension for point in points):
            yield f"outputs.{name}.{key}: a point needs {mesh.dimension} coordinates here"
        elif points:
            places = np.linspace(points[0], points[-1], 21 if output.along else 1)
            if not (inside := are_inside(places, mesh.points, mesh.cells)).all():
                yield (
                    f"outputs.{name}.{key}: is outside the domain {near(places[~inside][0])}; "
                    "move it"
                )
