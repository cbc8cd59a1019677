"""The catalogue of schemes. A scheme is one row of data."""

import re
from collections.abc import Mapping
from typing import Annotated, Any, Literal, NamedTuple, Self

from pydantic import BeforeValidator, Field, model_validator

from osmostudy.errors import InputError
from osmostudy.inputs.validation import (
    AnyCase,
    Name,
    Number,
    Positive,
    Strict,
    suggestion,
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


def _row(name: str, u: str, p: str, multiplier: str | None, salt: str, **terms: Any) -> Scheme:
    return Scheme(name=name, velocity=u, pressure=p, multiplier=multiplier, salt=salt, **terms)


def _bdm(k: int, suffix: str, multiplier_degree: int, **terms: Any) -> Scheme:
    u, p, multiplier, salt = f"BDM{k + 1}", f"DG{k}", f"DG{multiplier_degree}", f"P{k + 1}"
    penalties = {"penalty": 10 * (k + 1) ** 2, "penalty_3d": 10 * (k + 2)}
    terms |= {"interior_penalty": True, **penalties}
    return _row(f"bdm-k{k}{suffix}", u, p, multiplier, salt, **terms)


def _conforming(family: str, u: str, p: str, salt: str) -> list[Scheme]:
    deltas = {"": None, "-skew": -1, "-incomplete": 0, "-sym": 1}
    return [
        _row(f"{family}-p{degree}{suffix}", u, p, f"DG{degree}", salt, delta=delta)
        for degree in (0, 1)
        for suffix, delta in deltas.items()
    ]


_ROWS = [
    *(_bdm(k, "", multiplier_degree=k) for k in range(3)),
    *(_bdm(k, "-exact", multiplier_degree=k + 1) for k in range(3)),
    *(_bdm(k, "-projected", multiplier_degree=k, projected_jumps=True) for k in range(3)),
    _row("cr-divfree", "CR1", "DG0", "DG0", "P1", interior_penalty=True, penalty=15, penalty_3d=20),
    _row("cr", "CR1", "DG0", "DG0", "P1"),
    *_conforming("th", "P2", "P1", "P2"),
    _row("th-nitsche", "P2", "P1", None, "P2", penalty=40),
    *_conforming("mini", "P1+bubble", "P1", "P1"),
    *_conforming("p2b", "P2+bubble", "DG1", "P2"),
]
CATALOGUE: Mapping[str, Scheme] = {scheme.name: scheme for scheme in _ROWS}


def find_scheme(name: str, source: object, known: Mapping[str, Scheme] = CATALOGUE) -> Scheme:
    """The scheme called `name`, which `source` asked for."""
    name = name if name in known else name.lower()
    if name not in known:
        raise InputError(f"{source}: unknown scheme '{name}'; {suggestion(name, known)}")
    return known[name]


def family(name: str) -> str:
    """What a scheme's name starts with. The schemes of a family share a figure."""
    return name.split("-")[0]
