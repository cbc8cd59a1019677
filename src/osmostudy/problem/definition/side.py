"""An entry of a problem's `boundaries`: a role, or the conditions on that side.

To add a kind of condition, give `Side` its key, and one of the two tables a row.
"""

from collections.abc import Iterator
from typing import Annotated, Any, ClassVar, Literal, NamedTuple, get_args

from pydantic import ConfigDict, Discriminator, Field, Tag, model_validator

from osmostudy.inputs.validation import AnyCase, Number, Strict

SLIP_LENGTHS = 1e-12, 1e6
_Role = Literal["inlet", "outlet", "wall", "membrane", "spacer", "symmetry", "slip", "periodic"]
ROLE_WORDS: tuple[str, ...] = get_args(_Role)

type DataKind = Literal["number", "value", "velocity", "scalar of n", "vector of n", "flux"]
"""What a condition's data may be: a constant; a scalar or a vector of the position; one that may
use the normal too; or a law of all the unknowns."""


class SideKey(NamedTuple):
    """What a key of a side means."""

    condition: str
    """What builds the condition from tags and data, in `flow_conditions` or `scalar_conditions`."""
    kind: DataKind
    role: str = ""
    """For a condition on the flow, the role whose checks the side gets."""


ON_THE_FLOW = {
    "u": SideKey("Velocity", "velocity", "wall"),
    "p": SideKey("given_pressure", "scalar of n", "outlet"),
    "traction": SideKey("Traction", "vector of n", "outlet"),
    "u.slip_length": SideKey("navier_slip", "number", "symmetry"),
}
"""The conditions on the flow, by a side's dotted key. Where two meet, the later one holds."""
ON_A_SCALAR = {"{}.flux": SideKey("DiffusiveFlux", "flux"), "{}": SideKey("Value", "value")}
"""The same, with {} for the scalar's name."""


def flow_keys() -> tuple[str, ...]:
    """Return the keys of a side that speak of the flow. Each other key is the name of a scalar."""
    return tuple(dict.fromkeys(key.partition(".")[0] for key in ON_THE_FLOW))


def on_the_scalar(name: str) -> dict[str, SideKey]:
    return {key.format(name): meaning for key, meaning in ON_A_SCALAR.items()}


_TEXT_OR_MAPPING = Discriminator(
    lambda value: "<mapping>" if isinstance(value, dict | Strict) else "<text>"
)


class SlipLength(Strict):
    """Navier's condition: no flow through the side, and a friction in proportion to the slip."""

    slip_length: Annotated[Number, Field(ge=SLIP_LENGTHS[0], le=SLIP_LENGTHS[1])]
    """The length ℓ, from 1e-12 to 1e6. Along the side, the stress σn is then −μu/ℓ."""


class Flux(Strict):
    """A law for what diffuses through a side."""

    flux: str
    """The outward diffusive flux −D∇θ·n. It may use x, y, z, `n`, `u`, `p` and all scalars."""

    elsewhere: ClassVar = {"value": "write a value without a key of its own, as in {theta: 1}"}


_ValueOrFlux = Annotated[
    Annotated[str, Tag("<text>")] | Annotated[Flux, Tag("<mapping>")], _TEXT_OR_MAPPING
]
_Velocity = Annotated[
    Annotated[str, Tag("<text>")] | Annotated[SlipLength, Tag("<mapping>")], _TEXT_OR_MAPPING
]


class Side(Strict):
    """The conditions on one part of the boundary. Each further scalar has an entry like `theta`."""

    model_config = ConfigDict(extra="allow")
    __pydantic_extra__: dict[str, _ValueOrFlux] = Field(init=False)

    u: _Velocity | None = None
    """The velocity there, as in `[1, 0]`; or a role, such as `slip` or `membrane`; or a slip
    length. Give at most one of `u`, `p` and `traction`. With none, the velocity is zero."""
    p: str | None = None
    """The pressure outside, so that σn = −p n. It may use x, y, z and `n`."""
    traction: str | None = None
    """The vector σn, as in `[2, 0]`. It may use x, y, z and `n`."""
    theta: _ValueOrFlux | None = None
    """The concentration there, or a law for its flux. Without either, no salt diffuses through that
    side, and none crosses a membrane. Each further scalar takes the same two forms, under its
    own name."""

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, data: Any) -> Any:
        """Replace `Strict`'s check. Only the whole file tells which scalars a side may name."""
        return data

    def of_scalar(self, name: str) -> str | Flux | None:
        """Return the formula of a scalar's value here, or the law of its flux, or None."""
        return self.theta if name == "theta" else self.__pydantic_extra__.get(name)

    def _faults(self) -> Iterator[str]:
        if len(given := [key for key in flow_keys() if getattr(self, key, None) is not None]) > 1:
            yield f"has {' and '.join(given)}, but a side takes one condition on the flow; keep one"


RoleOrSide = Annotated[
    Annotated[_Role, AnyCase, Tag("<text>")] | Annotated[Side, Tag("<mapping>")], _TEXT_OR_MAPPING
]
