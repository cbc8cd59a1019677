"""Which boundary a physical group is, from its name."""

import re

from osmostudy.meshing.data import Boundary

NAMES = {part.name.lower(): part for part in Boundary}
_SYNONYMS = {
    Boundary.INLET: "inlet inflow in entrance feed",
    Boundary.OUTLET: "outlet outflow out exit retentate concentrate",
    Boundary.WALL: "wall noslip impermeable",
    Boundary.MEMBRANE: "membrane",
    Boundary.SPACER: "spacer filament strand obstacle cylinder",
    Boundary.SYMMETRY: "symmetry symm sym slip",
}
_MEANINGS = {word: part for part, words in _SYNONYMS.items() for word in words.split()}
# Words that only say which of several it is.
_PLACES = (
    *("top", "bottom", "upper", "lower", "left", "right", "front", "back", "side", "inner"),
    *("outer", "plane", "mid", "fixed", "velocity", "pressure", "boundary", "surface"),
)


def guessed(name: str) -> Boundary | None:
    """For names like `inflow`, `topWall` and `membrane_2`; but not `permeate_outlet`."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).lower()
    words = re.findall(r"[^\W\d_]+", re.sub(r"no[ _-]slip", "noslip", spaced))
    meanings = {_MEANINGS.get(w.removesuffix("s")) for w in words if w not in _PLACES}
    return meanings.pop() if len(meanings) == 1 else None
