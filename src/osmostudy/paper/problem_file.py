"""A manufactured problem's file: the exact fields as formulas, and the coefficients."""

import ast
from collections.abc import Iterator, Mapping
from itertools import product
from pathlib import Path
from typing import Annotated, Any, ClassVar, Literal, Self

import numpy as np
from pydantic import BeforeValidator, Field, model_validator

from osmostudy.inputs.changes import with_changes
from osmostudy.inputs.validation import AnyCase, InputFile, Number, Positive, refuse_any, validated
from osmostudy.paper.formulas import (
    COORDINATES,
    FUNCTIONS,
    NUMBERS,
    coordinates_in,
    evaluate,
    parse,
)

_STEP = 1e-30  # imaginary, so the derivative has no error of rounding or truncation
_TICKS = np.r_[0, 0.0713, 0.25, 0.3877, 0.5, 0.6391, 0.75, 0.9143, 1]

Formula = Annotated[
    str,
    BeforeValidator(
        lambda value: repr(value) if type(value) in (int, float) else value, str | float
    ),
]
_Coefficient = Annotated[Positive, Field(ge=1e-12, le=1e12)]
_Parameter = Annotated[str, Field(pattern=r"^[A-Za-z][A-Za-z0-9_]{0,30}$")]


class ProblemCase(InputFile):
    """On the unit square or cube. Without `u`, `p` and `theta`, the fields are the paper's."""

    u: Annotated[list[Formula], Field(min_length=2, max_length=3)] | None = None
    """The velocity's two or three components. It must be divergence-free."""
    p: Formula | None = None
    """The pressure."""
    theta: Formula | None = None
    """The concentration."""
    viscosity: _Coefficient = 1.0
    """μ, from 1e-12 to 1e12."""
    density: Annotated[Number, Field(ge=0, le=1e12)] = 1.0
    """ρ; 0 gives Stokes's equations."""
    diffusivity: _Coefficient = 1.0
    """D."""
    parameters: Annotated[dict[_Parameter, Number], Field(max_length=20)] = Field(
        default_factory=dict
    )
    """Named numbers for the formulas, which a sweep can vary."""
    membrane_data: Annotated[Literal["exact", "p1"], AnyCase] = "exact"
    """`p1` interpolates the membrane law's data, u·n + θ, in continuous P1."""

    elsewhere: ClassVar = {"θ": "write theta", "mu": "write viscosity", "rho": "write density"}

    @model_validator(mode="after")
    def _is_a_solution(self) -> Self:
        refuse_any(self._faults_of_text())
        with np.errstate(all="ignore"):
            refuse_any(self._faults_of_values())
        return self

    @property
    def dimension(self) -> int | None:
        return len(self.u) if self.u else None

    @property
    def numbers(self) -> dict[str, Any]:
        named = self.model_dump(include={"viscosity", "density", "diffusivity"}) | self.parameters
        return {name: np.float64(value) for name, value in named.items()}

    def trees(self) -> dict[str, ast.expr]:
        """By key: u's components, p and theta."""
        return {key: parse(text, self.numbers) for key, text in self._texts().items()}

    def _texts(self) -> dict[str, str]:
        texts = {f"u.{at}": text for at, text in enumerate(self.u or [])}
        texts |= {"p": self.p, "theta": self.theta}  # type: ignore[dict-item]
        return {key: text for key, text in texts.items() if text is not None}

    def _faults_of_text(self) -> Iterator[str]:
        missing = [key for key in ("u", "p", "theta") if getattr(self, key) is None]
        if len(missing) < 3:
            yield from (f"{key}: is missing; give all of u, p and theta" for key in missing)
        taken = {*COORDINATES, *FUNCTIONS, *NUMBERS, *type(self).model_fields}
        for name in taken.intersection(self.parameters):
            yield f"parameters.{name}: that name is taken; choose another"
        for key, text in self._texts().items():
            try:
                if "z" in coordinates_in(parse(text, self.numbers)) and self.dimension == 2:
                    yield f"{key}: has z, but u has two components; add a third, or drop z"
            except ValueError as error:
                yield f"{key}: {error}"

    def _faults_of_values(self) -> Iterator[str]:
        if not (d := self.dimension):
            return
        points, trees = np.array(list(product(_TICKS, repeat=d))).T, self.trees()

        def values(key: str, at: Any) -> Any:
            return (
                evaluate(trees[key], self.numbers | dict(zip(COORDINATES, at, strict=False)))
                + 0 * at[0]
            )

        def place(index: Any) -> str:
            return f"({', '.join(f'{x:g}' for x in points[:, index])})"

        slopes = {
            key: np.array(
                [
                    values(key, points + 1j * _STEP * axis[:, None]).imag / _STEP
                    for axis in np.eye(d)
                ]
            )
            for key in trees
        }
        for key in trees:
            is_wild = ~(np.abs(np.r_[[values(key, points)], slopes[key]]) < 1e14).all(axis=0)
            if is_wild.any():
                yield f"{key}: it or its slope is infinite at {place(is_wild.argmax())}; change it"
                return
        divergence = np.sum([slopes[f"u.{axis}"][axis] for axis in range(d)], axis=0)
        size = max(np.abs(slopes[f"u.{axis}"]).max() for axis in range(d))
        if abs(worst := divergence[at := np.abs(divergence).argmax()]) > 1e-10 * size + 1e-14:
            yield (
                f"u: is not divergence-free: div u is {worst:.3g} at {place(at)}; check the signs, "
                "or take u as the curl of a field"
            )


def case_from(data: dict[str, Any], path: Path, changes: Mapping[str, Any]) -> ProblemCase:
    """From the entries of the file `path`. `changes` replace values by dotted key."""
    return validated(ProblemCase, *with_changes(data, path, changes))
