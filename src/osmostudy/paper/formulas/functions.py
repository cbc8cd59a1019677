"""The functions that a formula may call, in terms of the tree's few operations."""

from collections.abc import Callable, Mapping
from functools import partial, reduce
from typing import NamedTuple

import numpy as np

from osmostudy.paper.formulas.tree import FUNCTIONS, ONE, Node, apply, heaviside


class Function(NamedTuple):
    build: Callable[..., Node]
    fewest: int = 1
    most: int = 1
    """Of arguments."""


def _reciprocal(name: str) -> Function:
    return Function(lambda a: ONE / apply(name, a))


def _of_many(name: str) -> Function:
    return Function(lambda *parts: reduce(partial(apply, name), parts), 2, 10)


def _remainder(a: Node, b: Node) -> Node:
    """As an angle, since a form has no floor."""
    turn = a / b * (2 * np.pi)
    return (apply("atan2", -apply("sin", turn), -apply("cos", turn)) / np.pi + 1) * b / 2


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
SYNONYMS = {
    **{"ln": "log", "fabs": "abs", "sgn": "sign", "power": "pow", "arctan2": "atan2"},
    **{f"arc{name}": f"a{name}" for name in ("sin", "cos", "tan", "sinh", "cosh", "tanh")},
    **{"minimum": "min", "maximum": "max", "min_value": "min", "max_value": "max"},
    **{name.capitalize(): name for name in ("abs", "min", "max", "heaviside")},  # SymPy's
}
