"""The names of the unknowns. A further scalar has the name that its user gave it."""

from typing import Any, NoReturn

from osmostudy.errors import InputError
from osmostudy.inputs.validation import suggestion

U, P, THETA, LAM = "u", "p", "theta", "lam"
LEVEL = "pressure level"
"""The multiplier that gives the pressure the mean zero. It takes up any net flow in the data."""


class Fields(dict[str, Any]):
    """One thing for each unknown, by name: its space, its function or its test function."""

    u = property(lambda self: self.get(U))
    p = property(lambda self: self.get(P))
    theta = property(lambda self: self.get(THETA))
    lam = property(lambda self: self.get(LAM))

    def __missing__(self, name: str) -> NoReturn:
        if name == LAM:
            raise InputError("lam and xi need a membrane, and a scheme with a multiplier")
        raise InputError(f"no field is called {name!r:.60}; {suggestion(name, self)}")

    def copy(self) -> "Fields":
        """Return copies of the functions."""
        return Fields({name: function.copy() for name, function in self.items()})
