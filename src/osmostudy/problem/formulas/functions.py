"""The functions that a formula may call, in terms of the tree's few operations."""

from collections.abc import Callable, Mapping
from functools import partial, reduce
from typing import Any, NamedTuple

import numpy as np

from osmostudy.problem.formulas.tree import FUNCTIONS, ONE, ZERO, Node, apply, heaviside, number


class Function(NamedTuple):
    build: Callable[..., Any]
    fewest: int = 1
    most: int = 1
    """The largest number of arguments."""
    takes_vectors: bool = False


def _reciprocal(name: str) -> Function:
    return Function(lambda a: ONE / apply(name, a))


def _of_many(name: str) -> Function:
    return Function(lambda *parts: reduce(partial(apply, name), parts), 2, 10)


def _remainder(a: Node, b: Node) -> Node:
    """Return a mod b. One that varies is written as an angle, since a form has no floor."""
    if a.value is not None and b.value is not None:
        with np.errstate(all="ignore"):
            quotient = np.float64(a.value) / b.value
            is_multiple = abs(quotient - quotient.round()) <= 4e-16 * abs(quotient)  # as 0.3 of 0.1
            return number(0 if is_multiple else np.mod(a.value, b.value))
    turn = a / b * (2 * np.pi)
    return (apply("atan2", -apply("sin", turn), -apply("cos", turn)) / np.pi + 1) * b / 2


def compared(sign: str, a: Node, b: Node) -> Node:
    """Return 1 where a is on the side of b that a sign such as `<=` asks for, and else 0."""
    excess = a - b if sign.startswith(">") else b - a
    if excess.value == 0:
        return number(sign.endswith("="))
    return heaviside(excess)


def either(a: Node, b: Node) -> Node:
    return a + b - a * b


def _length(*parts: Node) -> Node:
    return apply("sqrt", reduce(partial(apply, "+"), (part**2 for part in parts)))


CALLABLE: Mapping[str, Function] = {
    **{name: Function(partial(apply, name)) for name in FUNCTIONS},
    "atan2": Function(partial(apply, "atan2"), 2, 2),
    **{name: _of_many(name) for name in ("min", "max")},
    **{"cot": _reciprocal("tan"), "sec": _reciprocal("cos"), "csc": _reciprocal("sin")},
    **{"coth": _reciprocal("tanh"), "csch": _reciprocal("sinh")},
    "asinh": Function(lambda a: apply("log", a + _length(a, ONE))),
    "acosh": Function(lambda a: apply("log", a + apply("sqrt", a**2 - 1))),
    "atanh": Function(lambda a: apply("log", (ONE + a) / (ONE - a)) / 2),
    "log2": Function(lambda a: apply("log", a) / np.log(2)),
    "log10": Function(lambda a: apply("log", a) / np.log(10)),
    "cbrt": Function(lambda a: apply("sign", a) * apply("abs", a) ** (1 / 3)),
    "heaviside": Function(heaviside),
    "pow": Function(partial(apply, "^"), 2, 2),
    "mod": Function(_remainder, 2, 2),
    "hypot": Function(_length, 2, 3),
}
_COMPARISONS = {"lt": "<", "le": "<=", "gt": ">", "ge": ">="}
LOGIC: Mapping[str, Function] = {
    **{name: Function(partial(compared, sign), 2, 2) for name, sign in _COMPARISONS.items()},
    "And": Function(partial(apply, "*"), 2, 2),
    "Or": Function(either, 2, 2),
    "Not": Function(lambda a: ONE - a),
}
# What other programs need for a number, and for an array of one number.
CONVERSIONS: Mapping[str, Function] = {
    "Rational": Function(partial(apply, "/"), 2, 2),
    "zeros_like": Function(lambda a: ZERO),
    "ones_like": Function(lambda a: ONE),
    "full_like": Function(lambda a, value: value, 2, 2),
}
SYNONYMS = {
    **{"ln": "log", "fabs": "abs", "sgn": "sign", "power": "pow", "arctan2": "atan2"},
    **dict.fromkeys(("rot", "Rot", "Curl", "CURL"), "curl"),
    **{"where": "conditional", "trace": "tr", "eye": "Identity", "as_matrix": "as_vector"},
    **dict.fromkeys(("as_tensor", "array", "asarray", "stack", "vstack", "Matrix"), "as_vector"),
    **dict.fromkeys(("as_ufl", "ScalarType", "default_scalar_type", "float"), "Constant"),
    **{f"arc{name}": f"a{name}" for name in ("sin", "cos", "tan", "sinh", "cosh", "tanh")},
    **{"minimum": "min", "maximum": "max", "min_value": "min", "max_value": "max"},
    **{name.capitalize(): name for name in ("abs", "min", "max", "heaviside")},  # SymPy's
}
