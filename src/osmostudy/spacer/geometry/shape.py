"""The `spacer` section: a net, a row of cylinders, empty plates, or the user's own solid."""

import cmath
import math
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Annotated, Any, ClassVar, Literal, NamedTuple

from pydantic import BeforeValidator, Discriminator, Field, Tag

from osmostudy.inputs import units
from osmostudy.inputs.validation import AnyCase, Strict, listed, refuse_any

type Kind = Literal["net", "cad", "none", "cavity", "zigzag", "submerged"]

CYLINDER_ROWS = ("cavity", "zigzag", "submerged")
# In thicknesses. A strand that only touched its membrane would leave a cusp that no cell fits.
LEAST_EMBEDDING, THINNEST, THICKEST = 0.001, 0.1, 0.9
# Layers whose overlap lies between these leave a slit that no cell fits, and carries no flow.
SLIT = (-0.02, 0.008)
LARGEST_CELL = 1000
_COUNTS = "strands_per_inch", "strand_count", "mesh_count"
_NEEDED = {"net": ("spacing", "diameter"), "cad": ("file", "periods"), "none": ()}
_ALLOWED = {
    "net": ("embedding", "angle", "attack"),
    "cad": ("file_unit", "bottom", "attack"),
    "cavity": ("embedding",),
    "zigzag": ("embedding",),
}

_Vector = Annotated[list[units.Offset], Field(min_length=2, max_length=2)]
_Spacings = Annotated[
    Annotated[units.Spacing, Tag("<one>")]
    | Annotated[list[units.Spacing], Field(min_length=1, max_length=2), Tag("<list>")],
    Discriminator(lambda value: "<list>" if isinstance(value, list | tuple) else "<one>"),
]


class Strand(NamedTuple):
    """The height of a strand's axis and its radius, in thicknesses."""

    height: float
    radius: float


def _kind(value: Any) -> Any:
    return "none" if value is None or value == "plates" else value


class Shape(Strict):
    """What lies between the membranes."""

    kind: Annotated[Kind, BeforeValidator(_kind), AnyCase] = "net"
    """`net`, `cad`, `none` (empty plates), or a 2D row: `cavity`, `zigzag`, `submerged`."""
    thickness: units.Gap
    """H, the gap between the membranes."""
    spacing: _Spacings | None = None
    """The distance between the axes of neighbouring strands, at right angles to them; or a
    count, such as `9 /inch`. A net may have a list of two, the bottom layer's first."""
    diameter: Annotated[list[units.Gap], Field(min_length=1, max_length=2), listed] | None = None
    """The strands' diameter. A net may have a list of two, the bottom layer's first."""
    embedding: units.Depth | None = None
    """How far each layer sinks into its membrane: by default it just touches."""
    angle: Annotated[units.Angle, Field(ge=30, le=150)] | None = None
    """The angle between the two layers, in degrees, by default 90. The flow bisects it."""
    attack: Annotated[units.Angle, Field(ge=-360, le=360)] | None = None
    """The angle, in degrees, by which the flow is turned from that bisector, or from a file's x
    axis."""
    file: Path | None = None
    """For `cad`: a STEP or BREP file with the solid of one cell. Its z runs across the gap."""
    file_unit: units.LengthUnit | None = None
    """The unit of the file's numbers, such as `mm`. Only a STEP file states its own."""
    periods: Annotated[list[_Vector], Field(min_length=2, max_length=2)] | None = None
    """For `cad`: the two vectors [x, y] by which the solid repeats."""
    bottom: units.Offset | None = None
    """The z at which the lower membrane lies in a CAD file. It is required unless the file's solid
    reaches both membranes, and sinks into them about equally."""

    elsewhere: ClassVar = {
        **dict.fromkeys(_COUNTS, "write a count as spacing: 9 /inch"),
        "porosity": "that follows from the shape; drop it",
    }

    def _faults(self) -> Iterator[str]:
        refuse_any(self._misplaced_keys())
        return self._faults_of_periods() if self.kind == "cad" else self._faults_of_strands()

    def _misplaced_keys(self) -> Iterator[str]:
        needed = _NEEDED.get(self.kind, _NEEDED["net"])
        allowed = ("kind", "thickness", *needed, *_ALLOWED.get(self.kind, ()))
        for key, value in self:
            if value is None and key in needed:
                yield f"{key} is missing; kind: {self.kind} needs it"
            if value and key not in allowed:
                yield f"{key} has no meaning for kind: {self.kind}; drop it"
        for key, values in (("diameter", self.diameter or []), ("spacing", self.spacings)):
            if self.kind in CYLINDER_ROWS and len(set(values)) > 1:
                yield f"{key}: a row has one {key}; give one"
        is_brep = self.file and self.file.suffix.lower() in (".brep", ".brp")
        if self.file and not (is_brep or self.is_step):
            yield "file: only solids in .step, .stp or .brep files can be read; export one"
        if is_brep and not self.file_unit:
            yield "file_unit is missing; a BREP file has no unit, so give one, such as mm"

    def _faults_of_strands(self) -> Iterator[str]:
        if not (self.diameter and self.spacing):
            return
        H, sunk, units_hint = self.thickness, self.embedding or 0, "and check the units"
        if max(self.diameter) - sunk > THICKEST * H:
            yield f"diameter: blocks the gap; keep it below 90 % of thickness, {units_hint}"
        if min(self.diameter) < THINNEST * H:
            yield f"diameter: is below the limit of 10 % of thickness; raise it, {units_hint}"
        if sunk > 0.3 * min(self.diameter):
            yield f"embedding: is above the limit of 30 % of the diameter; lower it, {units_hint}"
        diameters = self.diameter[0], self.diameter[-1]
        if any(s < max(1.5 * d, 0.5 * H) for s, d in zip(self.spacings, diameters, strict=True)):
            limits = "1.5 diameters and half the thickness"
            yield f"spacing: is below the limits of {limits}; raise it, {units_hint}"
        if self.cell_size > LARGEST_CELL:
            yield f"spacing: makes {self._too_large()}"

    def _faults_of_periods(self) -> Iterator[str]:
        lengths = [math.hypot(*period) for period in self.cell()]
        if min(lengths) < 0.5:
            yield "periods: one is below the limit of half the thickness; check the units"
        elif self.cell_size > LARGEST_CELL:
            yield f"periods: make {self._too_large()}"
        elif self.cell_size < 0.499 * math.prod(lengths):
            yield "periods: are within 30° of parallel; choose a shorter pair of the same pattern"

    def _too_large(self) -> str:
        unit = "H²" if self.dimension == 3 else "H"
        return (
            f"a cell beyond the limit of {LARGEST_CELL} {unit}, which bounds the cost of a solve: "
            f"this one is {self.cell_size:.3g} {unit}, with H the thickness; check the units"
        )

    @property
    def is_step(self) -> bool:
        return self.file is not None and self.file.suffix.lower() in (".step", ".stp")

    @property
    def spacings(self) -> tuple[float, float]:
        """Return the bottom layer's spacing and the top's. Empty plates take their thickness."""
        given = self.spacing if isinstance(self.spacing, list) else [self.spacing or self.thickness]
        return given[0], given[-1]

    def turned(self, periods: Iterable[Iterable[float]]) -> list[tuple[float, float]]:
        """Turn vectors from a file's axes to those in which the flow runs along x."""
        turn = cmath.rect(1, -math.radians(self.attack or 0))
        return [(period.real, period.imag) for period in (complex(*p) * turn for p in periods)]

    @property
    def dimension(self) -> int:
        return 3 if self.kind in ("net", "cad") else 2

    def cell(self) -> list[tuple[float, float]]:
        """Return the periods in thicknesses, turned so that the flow runs along x."""
        H = self.thickness
        if self.periods:
            return self.turned([x / H, y / H] for x, y in self.periods)
        bottom, top = (spacing / H for spacing in self.spacings)
        if self.kind != "net":
            return [(bottom * (2 if self.kind == "zigzag" else 1), 0.0)]
        # A strand runs along a period, from one strand of the other layer to the next.
        half = math.radians(self.angle or 90) / 2
        lengths = (spacing / math.sin(2 * half) for spacing in (top, bottom))
        turns = zip(lengths, (-half, half), strict=True)
        return self.turned((size * math.cos(half), size * math.sin(a)) for size, a in turns)

    @property
    def cell_size(self) -> float:
        (a, b), (c, d) = [*self.cell(), (0, 1)][:2]
        return abs(a * d - b * c)

    def strands(self) -> list[Strand]:
        """Return the strands of one cell, the lowest first."""
        if not self.diameter:
            return []
        low, high = (d / 2 / self.thickness for d in (self.diameter[0], self.diameter[-1]))
        sunk = max((self.embedding or 0) / self.thickness, LEAST_EMBEDDING)
        both = [Strand(low - sunk, low), Strand(1 - high + sunk, high)]
        return {"cavity": both[:1], "submerged": [Strand(0.5, low)]}.get(self.kind, both)

    @property
    def overlap(self) -> float:
        """Return the overlap of a net's layers in thicknesses, which is negative for a gap."""
        low, high = self.strands()
        return low.height + low.radius - (high.height - high.radius)
