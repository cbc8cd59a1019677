"""The `spacer` section: a net, a row of cylinders, empty plates, or the user's own solid."""

import math
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any, Literal, NamedTuple, Self

from pydantic import BeforeValidator, Field, model_validator

from osmostudy.inputs import units
from osmostudy.inputs.validation import AnyCase, Strict, listed, refuse_any

type Kind = Literal["net", "cad", "none", "cavity", "zigzag", "submerged"]

ROWS = ("cavity", "zigzag", "submerged")
# In thicknesses. A strand that only touched its membrane would leave a cusp that no cell fits.
LEAST_EMBEDDING, THINNEST, THICKEST = 0.001, 0.1, 0.9
# Layers whose overlap lies between these leave a slit that no cell fits, and carries no flow.
SLIT = (-0.02, 0.008)
LARGEST_CELL = 150
_LARGEST = f"{LARGEST_CELL} square thicknesses (in 2D, thicknesses)"
_NEEDED = {"net": ("spacing", "diameter"), "cad": ("file", "periods"), "none": ()}
_ALLOWED = {
    "net": ("embedding", "angle", "attack"),
    "cad": ("file_unit", "bottom", "attack"),
    "cavity": ("embedding",),
    "zigzag": ("embedding",),
}

_Vector = Annotated[list[units.Offset], Field(min_length=2, max_length=2)]


class Strand(NamedTuple):
    """In thicknesses."""

    height: float
    """Of its axis."""
    radius: float


def _kind(value: Any) -> Any:
    return "none" if value is None or value == "plates" else value


class Shape(Strict):
    """What lies between the membranes."""

    kind: Annotated[Kind, BeforeValidator(_kind), AnyCase] = "net"
    """`net`, `cad`, `none` (empty plates), or a 2D row: `cavity`, `zigzag`, `submerged`."""
    thickness: units.Gap
    """H, the gap between the membranes."""
    spacing: units.Length | None = None
    """Between the axes of neighbouring strands, at right angles to them."""
    diameter: Annotated[list[units.Gap], Field(min_length=1, max_length=2), listed] | None = None
    """Of the strands; for a net also a list of two, the bottom layer's first."""
    embedding: units.Depth | None = None
    """How far each layer sinks into its membrane: by default it just touches."""
    angle: Annotated[units.Angle, Field(ge=30, le=150)] | None = None
    """Between the layers, in degrees, by default 90. The flow bisects this angle."""
    attack: Annotated[units.Angle, Field(ge=-360, le=360)] | None = None
    """By so many degrees the flow is turned from the bisector, or from a file's x axis."""
    file: Path | None = None
    """For `cad`: a STEP or BREP file with the solid of one cell. Its z runs across the gap."""
    file_unit: units.LengthUnit | None = None
    """The unit of a BREP file's coordinates, such as `mm`. A STEP file states its own."""
    periods: Annotated[list[_Vector], Field(min_length=2, max_length=2)] | None = None
    """For `cad`: the two vectors [x, y] by which the solid repeats."""
    bottom: units.Offset | None = None
    """For `cad`: the z of the lower membrane, if that is neither 0 nor −H/2."""

    @model_validator(mode="after")
    def _is_possible(self) -> Self:
        refuse_any(self._misplaced_keys())
        refuse_any(self._faults_of_periods() if self.kind == "cad" else self._faults_of_strands())
        return self

    def _misplaced_keys(self) -> Iterator[str]:
        needed = _NEEDED.get(self.kind, _NEEDED["net"])
        allowed = ("kind", "thickness", *needed, *_ALLOWED.get(self.kind, ()))
        for key, value in self:
            if value is None and key in needed:
                yield f"{key} is missing; kind: {self.kind} needs it"
            if value and key not in allowed:
                yield f"{key} has no meaning for kind: {self.kind}; drop it"
        if self.kind in ROWS and len(set(self.diameter or [0])) > 1:
            yield "diameter: a row has one diameter; give one"
        is_brep = self.file and self.file.suffix.lower() in (".brep", ".brp")
        if self.file and not is_brep and self.file.suffix.lower() not in (".step", ".stp"):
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
        if self.spacing < max(1.5 * max(self.diameter), 0.5 * H):
            yield (
                "spacing: is below the limits of 1.5 diameters and half the thickness; "
                f"raise it, {units_hint}"
            )
        if self.cell_size > LARGEST_CELL:
            yield f"spacing: makes a cell beyond the limit of {_LARGEST}; lower it, {units_hint}"

    def _faults_of_periods(self) -> Iterator[str]:
        lengths = [math.hypot(*period) for period in self.cell()]
        if min(lengths) < 0.5:
            yield "periods: one is below the limit of half the thickness; check the units"
        elif self.cell_size > LARGEST_CELL:
            yield f"periods: make a cell beyond the limit of {_LARGEST}; check the units"
        elif self.cell_size < 0.499 * math.prod(lengths):
            yield "periods: are within 30° of parallel; choose a shorter pair of the same pattern"

    @property
    def dimension(self) -> int:
        return 3 if self.kind in ("net", "cad") else 2

    def cell(self) -> list[tuple[float, float]]:
        """The periods in thicknesses, turned so that the flow runs along x."""
        H, turn = self.thickness, -math.radians(self.attack or 0)
        if self.periods:
            turned = (
                complex(x, y) / H * complex(math.cos(turn), math.sin(turn)) for x, y in self.periods
            )
            return [(period.real, period.imag) for period in turned]
        spacing = (self.spacing or H) / H
        if self.kind != "net":
            return [(spacing * (2 if self.kind == "zigzag" else 1), 0.0)]
        half = math.radians(self.angle or 90) / 2
        length = spacing / math.sin(2 * half)
        return [(length * math.cos(a), length * math.sin(a)) for a in (turn - half, turn + half)]

    @property
    def cell_size(self) -> float:
        (a, b), (c, d) = [*self.cell(), (0, 1)][:2]
        return abs(a * d - b * c)

    def strands(self) -> list[Strand]:
        """Those of one cell, the lowest first."""
        if not self.diameter:
            return []
        low, high = (d / 2 / self.thickness for d in (self.diameter[0], self.diameter[-1]))
        sunk = max((self.embedding or 0) / self.thickness, LEAST_EMBEDDING)
        both = [Strand(low - sunk, low), Strand(1 - high + sunk, high)]
        return {"cavity": both[:1], "submerged": [Strand(0.5, low)]}.get(self.kind, both)

    @property
    def overlap(self) -> float:
        """Of a net's two layers, in thicknesses; negative if they miss each other."""
        low, high = self.strands()
        return low.height + low.radius - (high.height - high.radius)
