"""A manufactured problem's file: the exact fields as formulas, and the coefficients."""

import ast
from collections.abc import Iterator, Mapping
from itertools import product
from pathlib import Path
from typing import Annotated, Any, ClassVar, Literal, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import BeforeValidator, Field, model_validator

from osmostudy.inputs.changes import with_changes
from osmostudy.inputs.validation import AnyCase, InputFile, Number, refuse_any, validated
from osmostudy.paper.formulas import (
    COORDINATES,
    FUNCTIONS,
    NUMBERS,
    coordinates_in,
    evaluate,
    overflowing,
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


def _worked_out(value: Any) -> Any:
    """A number may be typed as a formula of numbers, such as 1/40."""
    if not isinstance(value, str) or "," in value:
        return value
    if coordinates_in(tree := parse(value, {})):
        raise ValueError("must be a constant; drop x, y and z from it")
    with np.errstate(all="ignore"):
        return float(evaluate(tree, {}))


def _rejoined(parts: Any) -> Any:
    """Between square brackets, YAML cuts a formula at the commas of its functions."""
    if not isinstance(parts, list):
        return [parts] if isinstance(parts, str) and "(" in parts else parts
    whole: list[Any] = []
    for part in parts:
        is_open = whole and str(whole[-1]).count("(") > str(whole[-1]).count(")")
        whole.append(f"{whole.pop()}, {part}" if is_open else part)
    return whole


_Constant = Annotated[Number, BeforeValidator(_worked_out, float | str)]
_Coefficient = Annotated[_Constant, Field(ge=1e-12, le=1e12)]
_Parameter = Annotated[str, Field(pattern=r"^[A-Za-z][A-Za-z0-9_]{0,30}$")]


class ProblemCase(InputFile):
    """On the unit square or cube. Without `u`, `p` and `theta`, the fields are the paper's."""

    u: Annotated[list[Formula], Field(max_length=3), BeforeValidator(_rejoined)] | None = None
    """The velocity's two or three components. It must be divergence-free."""
    p: Formula | None = None
    """The pressure."""
    theta: Formula | None = None
    """The concentration."""
    viscosity: _Coefficient = 1.0
    """The dynamic viscosity μ, from 1e-12 to 1e12."""
    density: Annotated[_Constant, Field(ge=0, le=1e12)] = 1.0
    """The density ρ. With 0, the flow obeys Stokes's equations."""
    diffusivity: _Coefficient = 1.0
    """The salt's diffusivity D, from 1e-12 to 1e12."""
    parameters: Annotated[dict[_Parameter, _Constant], Field(max_length=20)] = Field(
        default_factory=dict
    )
    """Named numbers for the formulas, which a sweep can vary."""
    membrane_data: Annotated[Literal["exact", "p1"], AnyCase] = "exact"
    """How the membrane law's data u·n + θ enter: `exact`, or interpolated linearly (`p1`) as in
    three of the paper's tables."""

    elsewhere: ClassVar = {
        **{"θ": "write theta", "mu": "write viscosity", "rho": "write density"},
        "nu": "write viscosity, which is nu times the density",
        **dict.fromkeys(
            ("domain", "mesh"),
            "the domain is always the unit square or cube, so rescale x, y and z",
        ),
    }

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
        named = self.model_dump(include={"viscosity", "density", "diffusivity"})
        named |= {"mu": self.viscosity, "rho": self.density}
        named |= {"nu": self.viscosity / self.density} if self.density else {}
        return {name: np.float64(value) for name, value in (named | self.parameters).items()}

    def idle_keys(self) -> Iterator[str]:
        nodes = (node for tree in self.trees().values() for node in ast.walk(tree))
        used = {node.id for node in nodes if isinstance(node, ast.Name)}
        yield from (f"parameters.{name}" for name in self.parameters if name not in used)

    def typed_out(self, dimension: int) -> "ProblemCase":
        """One whose formulas are these fields: the paper's, if it has none."""
        return self if self.u else _PAPER[dimension]

    def values(self, places: NDArray) -> dict[str, NDArray]:
        """Of u, p and theta, each with a row for each component. `places` has one for each axis."""
        case = self.typed_out(len(places))
        names = case.numbers | dict(zip(COORDINATES, places, strict=False))
        with np.errstate(all="ignore"):
            *u, p, theta = (evaluate(tree, names) + 0 * places[0] for tree in case.trees().values())
        return {"u": np.array(u), "p": p[None], "theta": theta[None]}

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
        if self.u is not None and len(self.u) < 2:
            yield "u: needs two or three components, as in u: [y*(1 - y), 0]"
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
                at = is_wild.argmax()
                names = self.numbers | dict(zip(COORDINATES, points[:, at], strict=False))
                if part := overflowing(trees[key], names):
                    yield (
                        f"{key}: {part} overflows at {place(at)}; divide through by the largest "
                        "exponential, as in exp((x - 1)/eps) for exp(x/eps)/exp(1/eps)"
                    )
                else:
                    yield f"{key}: it or its slope is infinite at {place(at)}; change it"
                return
        divergence = np.sum([slopes[f"u.{axis}"][axis] for axis in range(d)], axis=0)
        size = max(np.abs(slopes[f"u.{axis}"]).max() for axis in range(d))
        if abs(worst := divergence[at := np.abs(divergence).argmax()]) > 1e-10 * size + 1e-14:
            yield (
                f"u: is not divergence-free: div u is {worst:.3g} at {place(at)}; check the signs, "
                "or take u as the curl of a field"
            )


_PAPER = {
    2: ProblemCase.model_construct(
        u=["cos(pi*x)*sin(pi*y)", "-cos(pi*y)*sin(pi*x)"], p="sin(x^2 + y^2)", theta="exp(-x*y)"
    ),
    3: ProblemCase.model_construct(
        u=["sin(pi*z)*cos(pi*y)", "-cos(pi*x)*sin(pi*z)", "sin(pi*x)*cos(pi*y)"],
        p="sin(x^2 + y^2 + z^2)",
        theta="exp(-x*y*z)",
    ),
}


def case_from(data: dict[str, Any], path: Path, changes: Mapping[str, Any]) -> ProblemCase:
    """From the entries of the file `path`. `changes` replace values by dotted key."""
    return validated(ProblemCase, *with_changes(data, path, changes))
