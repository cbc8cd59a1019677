"""Which of the unknowns each kind of formula may use."""

from collections.abc import Iterator, Mapping, Sequence

from osmostudy.problem.definition.entries import EntryKind
from osmostudy.problem.formulas.scope import NORMAL, VELOCITY
from osmostudy.problem.formulas.tree import Node, coordinates_in, may_jump, unknowns_in

_SCALARS = "the scalars"
_ALLOWED: Mapping[EntryKind, Mapping[str, int]] = {
    "viscosity": {"u": 1, _SCALARS: 0},
    "diffusivity": {"u": 1, _SCALARS: 0},
    "force": {"u": 1, _SCALARS: 1},
    "source": {"u": 1, _SCALARS: 1},
    "membrane_law": {"p": 0, _SCALARS: 0},
    "scalar of n": {"n": 0},
    "vector of n": {"n": 0},
    "flux": {"n": 0, "u": 0, "p": 0, _SCALARS: 0},
    "output": {"n": 0, "u": 2, "p": 2, _SCALARS: 2},
}
"""For each kind of formula, the fields that it may use, with their highest order of derivative."""
_FIELD_OF = {**dict.fromkeys(VELOCITY, "u"), **dict.fromkeys(NORMAL, "n"), "p": "p"}


def takes_unknowns(kind: EntryKind) -> bool:
    """Tell whether such a formula may use the scalars. A definition may use anything."""
    return kind == "definition" or _SCALARS in _ALLOWED.get(kind, {})


def misuses(
    kind: EntryKind, trees: Sequence[Node], dimension: int, scalars: Sequence[str]
) -> Iterator[str]:
    """Yield what a formula uses that has no meaning in a formula of its kind."""
    allowed, used = _ALLOWED.get(kind, {}), sorted(unknowns_in(*trees))
    offered = ", ".join(allowed).replace(_SCALARS, ", ".join(scalars))
    for name, *axes in (leaf.split(",") for leaf in used):
        field = _FIELD_OF.get(name, _SCALARS)
        if kind == "value":
            yield (
                f"a side's value cannot use {name}; write it with x, y and z, or give a law for "
                "the flux, as in {flux: 3*(theta - 1)}"
            )
        elif not allowed:
            yield (
                f"a formula cannot use {name}; name its formula under definitions, and use that "
                "in both"
            )
        elif field not in allowed:
            yield f"cannot use {name}; write it with x, y, z and {offered}"
        elif len(axes) > allowed[field]:
            yield (
                f"takes {('no', 'only first', 'only first and second')[allowed[field]]} "
                f"derivatives of {name}; drop the others"
            )
        elif dimension == 2 and (name in ("u_z", "n_z") or "z" in axes):
            yield f"has {name} along z, but the problem is in 2D; drop it, or give a 3D domain"
    if dimension == 2 and kind != "field" and any("z" in coordinates_in(tree) for tree in trees):
        yield "has z, but the problem is in 2D; drop it, or give a 3D domain"
    # The gradient of a viscosity is a term of the equations, and Newton's method needs the law's.
    if (kind == "viscosity" or (kind == "membrane_law" and used)) and any(map(may_jump, trees)):
        regions = ", or give a mesh whose regions each have their own viscosity"
        yield (
            "has a choice or a sign, and so may jump; write it with min, max or tanh"
            f"{regions if kind == 'viscosity' else ''}"
        )
