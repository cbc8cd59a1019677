"""Whether a problem's physics, boundaries and outputs make sense, as far as samples show."""

from collections.abc import Iterator
from itertools import combinations, permutations

import numpy as np

from osmostudy.inputs.validation import suggestion
from osmostudy.meshing.data import Boundary, MeshData, Names, is_on
from osmostudy.meshing.diagnosis import near
from osmostudy.meshing.locating import are_in
from osmostudy.problem.definition.agreement import disagreements_with_exact_fields
from osmostudy.problem.definition.case import ProblemCase
from osmostudy.problem.definition.entries import COEFFICIENTS_THAT_VARY
from osmostudy.problem.definition.parts import COEFFICIENTS
from osmostudy.problem.definition.samples import Points, Samples
from osmostudy.problem.definition.side import ON_THE_FLOW, on_the_scalar
from osmostudy.problem.definition.solvability import (
    free_levels,
    free_motions,
    slip_on_facets,
    unbalanced_flows,
)
from osmostudy.problem.formulas.scope import NORMAL, VELOCITY
from osmostudy.problem.formulas.tree import unknowns_in

_REGULARISED = {
    "viscosity": "regularise it, as in (1e-6 + shear_rate^2)^(-1/4) for shear_rate^(-1/2)",
    "diffusivity": "add the diffusivity at rest, as in 1e-3 + norm(u)",
}


def errors_in_data(
    case: ProblemCase, mesh: MeshData, names: Names, *, has_terms: bool = False
) -> Iterator[str]:
    """Yield the errors of the first kind that has any, as each check rests on those before.

    `has_terms` says that every scheme that is asked for has terms of the user's. Such a term may
    set a scalar's level, so the file then need not.
    """
    samples = Samples(case, mesh, names)
    for errors in (
        _errors_in_regions(samples),
        _errors_in_roles(samples),
        _errors_in_values(samples),
        disagreements_with_exact_fields(samples) if case.is_manufactured else (),
        slip_on_facets(samples),
        free_motions(samples),
        () if has_terms else free_levels(samples),
        () if case.is_manufactured else unbalanced_flows(samples),
        _errors_in_outputs(samples),
    ):
        if found := list(errors):
            yield from found
            return


def _errors_in_regions(samples: Samples) -> Iterator[str]:
    case, tags = samples.case, samples.names.regions
    if missing := [name for name in case.regions if name not in tags]:
        name = missing[0][:40]
        hint = suggestion(name, tags) if tags else "in gmsh, put its cells in a physical group"
        yield f"regions.{name}: the mesh has no group of cells called '{name}'; {hint}"
        return
    for key in ("viscosity", *(case.key_of(name, "diffusivity") for name in case.scalar_names)):
        setting = samples.regions_with(key)
        for one, other in permutations(case.regions, 2):
            if one not in setting or not set(tags[one]) & set(tags[other]):
                continue
            if other in setting and one < other:
                yield f"regions: {one} and {other} overlap, and both set {key}; keep one of the two"
            for own in case.keys_of_kind("force", "source", *COEFFICIENTS_THAT_VARY):
                if own.startswith(f"regions.{other}.") and key in samples.scope.used_by([own]):
                    yield (
                        f"{own}: uses the {key}, which is ambiguous because the region {one} "
                        "overlaps this one and has its own; name the value that you mean under "
                        "parameters or definitions, and use that name"
                    )


def _errors_in_roles(samples: Samples) -> Iterator[str]:
    case, mesh, sides = samples.case, samples.mesh, samples.names.sides
    if empty := [name for name in case.given_sides if name not in sides]:
        yield f"boundaries.{empty[0]}: that group has no facet on the boundary; drop it"
        return
    for one, other in combinations(case.given_sides, 2):
        if set(sides[one]) & set(sides[other]):
            yield f"boundaries: {one} and {other} give data on the same facets; keep one"
    if not mesh.has(Boundary.MEMBRANE):
        for key in (key for key in ("membrane_law", "broken_norm") if getattr(case, key)):
            yield f"{key}: no side is a membrane; name one under boundaries, or drop this"
    if case.is_manufactured:
        return
    moving = samples.keys_on_sides("u")
    with_data = [name for name, side in case.given_sides.items() if name in moving or not side.u]
    has_data = np.isin(mesh.tags, [tag for name in with_data for tag in sides[name]])
    if (is_on(mesh.tags, Boundary.INLET) & ~has_data).any():
        yield (
            "boundaries: an inlet needs data, as there are no exact fields; in its place write "
            "{u: [1, 0], theta: 1} with your own values"
        )
    if mesh.has(Boundary.MEMBRANE) and not case.membrane_law:
        yield "membrane_law: is missing, and a side is a membrane; give u·n there, as in 1 - theta"


def _errors_in_values(samples: Samples) -> Iterator[str]:
    """Yield the data that are not finite, and the coefficients that leave their limits."""
    case = samples.case
    of_scalars = [key for name in case.scalar_names for key in on_the_scalar(name)]
    # A law is tried on a guess at the scalars, which rests on their values. So those come first.
    for entry in (*ON_THE_FLOW, *sorted(of_scalars, key=lambda key: "." in key)):
        for name, key in samples.keys_on_sides(entry).items():
            points = samples.guessed(key, samples.on_side(name))
            if (is_wild := ~np.isfinite(samples.of(key, points)).all(axis=0)).any():
                where = _place_and_state(samples, points, int(is_wild.argmax()))
                yield f"{key}: is not finite {where}; mend it there"
                return
    for key in case.keys_of_kind(*COEFFICIENTS_THAT_VARY, "force", "source"):
        points = samples.guessed(key)
        error = _out_of_limits(samples, key, points.at_rest(), is_at_rest=True)
        if case.is_manufactured:
            error = error or _out_of_limits(samples, key, points)
        if error:
            yield error


def _out_of_limits(
    samples: Samples, key: str, points: Points, *, is_at_rest: bool = False
) -> str | None:
    values, kind, (low, high) = samples.of(key, points), key.rpartition(".")[2], COEFFICIENTS
    is_a_coefficient = kind in COEFFICIENTS_THAT_VARY
    is_sound = (values >= low) & (values <= high) if is_a_coefficient else np.isfinite(values)
    if is_sound.all():
        return None
    component, at = np.argwhere(~is_sound)[0]
    found = f"{key}: is {values[component, at]:.4g} {_place_and_state(samples, points, at)}"
    if not is_a_coefficient:
        return f"{found}; keep it finite, also at rest"
    fields = {leaf.split(",")[0] for leaf in unknowns_in(*samples.trees(key))}
    if is_at_rest and fields & set(VELOCITY):
        return (
            f"{found} at rest, where it must also be from {low:g} to {high:g}; {_REGULARISED[kind]}"
        )
    return f"{found}; keep it from {low:g} to {high:g}"


def _place_and_state(samples: Samples, points: Points, at: int) -> str:
    scalars = (name for name in samples.case.scalar_names if name in points.unknowns)
    state = " and ".join(f"{name} = {points.unknowns[name][at]:.4g}" for name in scalars)
    return f"{near(points.places[at])}{state and f' for {state}'}"


def _errors_in_outputs(samples: Samples) -> Iterator[str]:
    mesh, names = samples.mesh, samples.names
    parts = {**names.sides, **names.regions, **names.interfaces}
    for name, output in samples.case.outputs.items():
        formula = f"outputs.{name}.{output.kind}"
        if output.over is not None and output.over not in parts:
            yield (
                f"outputs.{name}.over: no side is called '{output.over[:40]}', and no region or "
                f"interface is; {suggestion(output.over, parts)}"
            )
        elif (output.force or output.flux) and output.over not in names.sides:
            yield (
                f"outputs.{name}.over: a {output.kind} is taken on a side of the boundary, which "
                f"{output.over} is not, as regions, interfaces and periodic sides lie within the "
                "fluid; write an integral of your own formula in its place"
            )
        elif output.force == "z" and mesh.dimension == 2:
            yield f"outputs.{name}.force: is z, but the problem is in 2D; write x or y"
        elif output.over not in names.sides and unknowns_in(*samples.trees(formula)) & {*NORMAL}:
            hint = "add over"
            if output.over is not None:
                hint = f"{output.over} has no outward direction, so write the vector, as in [1, 0]"
            yield f"{formula}: has the normal n, which needs an integral over a side; {hint}"
        key, points = ("at", [output.at]) if output.at else ("along", output.along or [])
        if any(len(point) != mesh.dimension for point in points):
            yield f"outputs.{name}.{key}: a point needs {mesh.dimension} coordinates here"
        elif points:
            places = np.linspace(points[0], points[-1], 21 if output.along else 1)
            if not (inside := are_in(mesh, places)).all():
                yield (
                    f"outputs.{name}.{key}: is outside the domain {near(places[~inside][0])}; "
                    "move it"
                )
