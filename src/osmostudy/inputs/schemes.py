"""What a scheme is made of."""

import re
from typing import Annotated, Any, Literal, NamedTuple, Self

from pydantic import BeforeValidator, Field, model_validator

from osmostudy.errors import InputError
from osmostudy.inputs.validation import (
    AnyCase,
    Name,
    Number,
    Positive,
    Strict,
    validated,
)


def _as_catalogued(name: Any) -> Any:
    return name.upper().replace("BUBBLE", "bubble") if isinstance(name, str) else name


_ANY_CASE = BeforeValidator(_as_catalogued)
VelocityElement = Annotated[str, Field(pattern=r"^(BDM[1-4]|CR1|P[1-4]|P[12]\+bubble)$"), _ANY_CASE]
PressureElement = Annotated[str, Field(pattern=r"^(P[1-3]|DG[0-3])$"), _ANY_CASE]
MultiplierElement = Annotated[str, Field(pattern=r"^DG[0-4]$"), _ANY_CASE]
SaltElement = Annotated[str, Field(pattern=r"^P[1-6]$"), _ANY_CASE]
StabilisedStress = Annotated[Literal["whole", "pressure"], AnyCase]


class Element(NamedTuple):
    """The parts of an element's name, such as `P2+bubble`."""

    family: str
    degree: int
    bubble: bool

    @classmethod
    def parse(cls, name: str) -> Self:
        family, degree, bubble = re.split(r"(\d)", name)
        return cls(family, int(degree), bool(bubble))


class Scheme(Strict):
    """Elements for the four unknowns, and the terms that tie them together."""

    name: Name
    velocity: VelocityElement
    pressure: PressureElement
    multiplier: MultiplierElement | None
    salt: SaltElement
    interior_penalty: bool = False
    penalty: Positive = 20.0
    penalty_3d: Positive | None = None
    delta: Number | None = None
    alpha0: Positive = 0.1
    stabilised_stress: StabilisedStress = "whole"
    projected_jumps: bool = False
    upwind_inflow: bool = False

    @model_validator(mode="after")
    def _terms_fit_elements(self) -> Self:
        if self.is_bdm and not self.interior_penalty:
            raise ValueError("BDM velocities are discontinuous; set interior_penalty: true")
        if self.delta is not None and self.multiplier is None:
            raise ValueError("delta stabilises a multiplier; give one, or set delta: null")
        if self.projected_jumps and not self.is_penalised:
            raise ValueError("projected_jumps changes a penalty, and this scheme has none; drop it")
        if self.upwind_inflow and not self.interior_penalty:
            raise ValueError("upwind_inflow extends the flux of interior_penalty; drop it")
        return self

    @property
    def is_bdm(self) -> bool:
        return self.velocity.startswith("BDM")

    @property
    def is_exact(self) -> bool:
        """Whether the multiplier has the degree of u·n."""
        return self.is_bdm and self.multiplier == f"DG{self.velocity[-1]}"

    @property
    def is_penalised(self) -> bool:
        return self.interior_penalty or self.multiplier is None

    @property
    def dimensions(self) -> tuple[int, ...]:
        """A cell bubble alone does not make P2 stable on tetrahedra."""
        return (2,) if self.velocity == "P2+bubble" else (2, 3)

    def alpha(self, dimension: int) -> float:
        """The penalty of the interior-penalty and Nitsche terms."""
        return self.penalty_3d if dimension == 3 and self.penalty_3d else self.penalty

    def changed(self, source: object, **changes: Any) -> "Scheme":
        """A validated copy. A new `penalty` holds in 3D too, unless `penalty_3d` comes with it."""
        reset = {"penalty_3d": None} if "penalty" in changes else {}
        scheme = validated(Scheme, self.model_dump() | reset | changes, source)
        if {"penalty", "penalty_3d"} & set(changes) and not scheme.is_penalised:
            raise InputError(f"{source}: {scheme.name} has no penalty term; drop the penalty")
        for key in ("alpha0", "stabilised_stress"):
            if key in changes and scheme.delta is None:
                raise InputError(
                    f"{source}: {scheme.name} is not stabilised; set delta, or drop {key}"
                )
        return scheme


def family(name: str) -> str:
    """What a scheme's name starts with. The schemes of a family share a figure."""
    return name.split("-")[0]
