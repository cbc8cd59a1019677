"""Which of the unknowns each formula of a problem may use."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from osmostudy.problem.formulas.tree import Node, coordinates_in, may_jump, unknowns_in

_VELOCITY, _NORMAL = ("u_x", "u_y", "u_z"), ("n_x", "n_y", "n_z")


class _Allowed(NamedTuple):
    unknowns: tuple[str, ...] = ()
    derivatives: int = 0


_ALLOWED = {
    **dict.fromkeys(("viscosity", "diffusivity"), _Allowed(("theta",))),
    **dict.fromkeys(("force", "source"), _Allowed((*_VELOCITY, "theta"), derivatives=1)),
    "membrane_law": _Allowed(("theta", "p")),
    "outputs": _Allowed((*_VELOCITY, "p", "theta", *_NORMAL), derivatives=2),
}


def misuses(key: str, trees: Sequence[Node], dimension: int) -> Iterator[str]:
    """Yield what a formula uses that has no meaning under its `key`."""
    section = key.partition(".")[0]
    allowed, used = _ALLOWED.get(section, _Allowed()), sorted(unknowns_in(*trees))
    for name, *axes in (leaf.split(",") for leaf in used):
        if not allowed.unknowns:
            yield (
                f"a formula cannot use {name}; name its formula under definitions, and use that "
                "in both"
            )
        elif name not in allowed.unknowns:
            yield f"cannot use {name}; write it with x, y, z and {', '.join(allowed.unknowns)}"
        elif len(axes) > (most := 0 if name in _NORMAL else allowed.derivatives):
            yield (
                f"takes {('no', 'only first', 'only first and second')[most]} derivatives of "
                f"{name}; drop the others"
            )
        elif dimension == 2 and (name.endswith("_z") or "z" in axes):
            yield f"has {name} along z, but the problem is in 2D; drop it, or give a 3D domain"
    is_a_field = section in ("u", "p", "theta")
    if dimension == 2 and not is_a_field and any("z" in coordinates_in(tree) for tree in trees):
        yield "has z, but the problem is in 2D; drop it, or give a 3D domain"
    # The gradient of a viscosity is a term of the equations, and Newton's method needs the law's.
    is_differentiated = key == "viscosity" or (key == "membrane_law" and used)
    if is_differentiated and any(map(may_jump, trees)):
        yield "has a choice or a sign, and so may jump; write it with min, max or tanh"
