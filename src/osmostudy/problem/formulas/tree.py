"""A formula as a tree of a few operations, with its values and its derivatives.

Definitions and derivatives share their parts, so each walk visits a node once, and none recurses.
"""

import operator
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True, eq=False, repr=False)
class Node:
    operation: str
    """A key of `OPERATIONS`; or for a leaf, `number` or the name of a coordinate or an unknown."""
    arguments: tuple["Node", ...] = ()
    value: float | None = None
    """The value, if the node has no coordinates and no unknowns."""
    size: int = 0
    """The operations on coordinates, with every shared part written out."""
    depth: int = 0
    """The depth of its operations. Those whose derivatives nest deeper count twice."""

    def __add__(self, other: "Node | float") -> "Node":
        return apply("+", self, other)

    def __sub__(self, other: "Node | float") -> "Node":
        return apply("-", self, other)

    def __mul__(self, other: "Node | float") -> "Node":
        return apply("*", self, other)

    def __truediv__(self, other: "Node | float") -> "Node":
        return apply("/", self, other)

    def __pow__(self, other: "Node | float") -> "Node":
        return apply("^", self, other)

    def __neg__(self) -> "Node":
        return apply("negative", self)


class _Magnitude(Node):
    """The square root of something that is never negative, so that squaring it undoes the root."""


def number(value: float) -> Node:
    return Node("number", value=float(value))


COORDINATES = {name: Node(name) for name in "xyz"}
ZERO, ONE = number(0), number(1)


@cache
def unknown(name: str) -> Node:
    """Return the leaf for a part of the solution, such as `u_x`; or `theta,x` for a derivative."""
    return Node(name)


def _is_unknown(node: Node) -> bool:
    return not node.arguments and node.value is None and node.operation not in COORDINATES


def _special(name: str) -> Callable[[Any], Any]:
    def function(a: Any) -> Any:
        from scipy import special  # slow to import

        return getattr(special, name)(a)

    return function


ARITHMETIC: Mapping[str, Callable[..., Any]] = {
    **{"+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv},
    "^": operator.pow,
    "negative": operator.neg,
}
FUNCTIONS: Mapping[str, Callable[..., Any]] = {
    **{name: getattr(np, name) for name in ("sin", "cos", "tan", "sinh", "cosh", "tanh")},
    **{name: getattr(np, name) for name in ("exp", "log", "sqrt", "abs", "sign")},
    **{"asin": np.arcsin, "acos": np.arccos, "atan": np.arctan, "atan2": np.arctan2},
    **{"min": np.minimum, "max": np.maximum, "sech": lambda a: 1 / np.cosh(a)},
    **{name: _special(name) for name in ("erf", "erfc")},
}
OPERATIONS = {**ARITHMETIC, **FUNCTIONS}
_SHALLOW = {"+", "-", "*", "negative"}
_ENTIRE = {*_SHALLOW, "sin", "cos", "sinh", "cosh", "tanh", "sech", "exp", "atan"}
_ENTIRE |= {"erf", "erfc", *COORDINATES}


def apply(operation: str, *given: Node | float) -> Node:
    """Return a node whose shape depends on no parameter's value, unless that is an exponent."""
    parts = tuple(part if isinstance(part, Node) else number(part) for part in given)
    if operation == "*" and ONE in parts:
        return parts[parts[0] is ONE]
    if operation == "^" and parts[1].value in (0, 1):
        return parts[0] if parts[1].value else ONE
    is_even_power = operation == "^" and (parts[1].value or 1) % 2 == 0
    if is_even_power and (square := _square_without_root(parts[0])):
        return square ** (parts[1] / 2)
    if all(part.value is not None for part in parts):
        with np.errstate(all="ignore"):
            value = OPERATIONS[operation](*(np.float64(part.value) for part in parts))
        return Node(operation, parts, float(value))
    size, depth = sum(part.size for part in parts), max(part.depth for part in parts)
    return Node(operation, parts, None, size + 1, depth + (1 if operation in _SHALLOW else 2))


def magnitude(square: Node) -> Node:
    """Return the root of a sum of squares. Its even powers are written without the root.

    They then have a derivative where the sum is zero, as in a fluid at rest.
    """
    root = apply("sqrt", square)
    return root if _is_constant(root) else _Magnitude(**vars(root))


def _square_without_root(node: Node) -> Node | None:
    """Return the square of a magnitude or of a multiple of one, and None for anything else."""
    if isinstance(node, _Magnitude):
        return node.arguments[0]
    if node.operation not in ("*", "/") or _is_constant(node):
        return None
    if not any(squares := [_square_without_root(part) for part in node.arguments]):
        return None
    pairs = zip(squares, node.arguments, strict=True)
    return apply(node.operation, *(square or part**2 for square, part in pairs))


def _is_constant(node: Node) -> bool:
    return node.value is not None


def ordered(roots: Iterable[Node], is_leaf: Callable[[Node], bool] = _is_constant) -> list[Node]:
    """Return each node once, after its arguments."""
    done: dict[Node, None] = {}
    waiting = list(roots)
    while waiting:
        node = waiting[-1]
        if not is_leaf(node) and (first := [part for part in node.arguments if part not in done]):
            waiting += first
        else:
            done[waiting.pop()] = None
    return list(done)


def fingerprint(tree: Node) -> str:
    """Return a text that two trees share only if they are the same formula."""
    places = {node: at for at, node in enumerate(ordered([tree]))}
    return repr([(n.operation, n.value, [places.get(a) for a in n.arguments]) for n in places])


def evaluate(
    roots: Sequence[Node],
    place: Iterable[Any],
    operations: Mapping[str, Callable[..., Any]] = OPERATIONS,
    constant: Callable[[Any], Any] = np.float64,
    unknowns: Callable[[str], Any] | None = None,
) -> list[Any]:
    """Evaluate at the coordinates `place`. Parts without any pass through `constant`.

    `unknowns` gives the value of each unknown by its name.
    """
    values = dict(zip(COORDINATES.values(), place, strict=False))

    def of(node: Node) -> Any:
        if node not in values:
            values[node] = (
                unknowns(node.operation) if unknowns and _is_unknown(node) else constant(node.value)
            )
        return values[node]

    with np.errstate(all="ignore"):
        for node in ordered(roots):
            match node:
                case Node("^", (base, Node(value=float(power))), None):
                    # A plain number, so that the derivative is exact where the base is 0.
                    is_whole = power.is_integer() and abs(power) < 100
                    values[node] = operations["^"](of(base), int(power) if is_whole else power)
                case Node(operation, (_, *_) as arguments, None):
                    values[node] = operations[operation](*map(of, arguments))
    return list(map(of, roots))


def values_at(
    roots: Sequence[Node], places: NDArray, unknowns: Callable[[str], Any] | None = None
) -> NDArray:
    """Return each tree's values at some places, whose last axis is the coordinate."""
    found = evaluate(roots, np.moveaxis(places, -1, 0), unknowns=unknowns)
    return np.array([np.broadcast_to(values, places.shape[:-1]) for values in found])


def heaviside(a: Node) -> Node:
    return (apply("sign", a) + 1) / 2


def _bell(a: Node) -> Node:
    return apply("exp", -(a**2)) * (2 / np.sqrt(np.pi))


# The derivative of f(a, b) by each of its arguments.
_PARTIALS: Mapping[str, Callable[..., list[Node]]] = {
    "+": lambda f, a, b: [ONE, ONE],
    "-": lambda f, a, b: [ONE, -ONE],
    "*": lambda f, a, b: [b, a],
    "/": lambda f, a, b: [ONE / b, -f / b],
    "^": lambda f, a, b: [b * a ** (b - 1), f * apply("log", a)],
    "negative": lambda f, a: [-ONE],
    "sin": lambda f, a: [apply("cos", a)],
    "cos": lambda f, a: [-apply("sin", a)],
    "tan": lambda f, a: [f**2 + 1],
    "sinh": lambda f, a: [apply("cosh", a)],
    "cosh": lambda f, a: [apply("sinh", a)],
    "tanh": lambda f, a: [apply("sech", a) ** 2],
    "sech": lambda f, a: [-f * apply("tanh", a)],
    "exp": lambda f, a: [f],
    "log": lambda f, a: [ONE / a],
    "sqrt": lambda f, a: [ONE / (f * 2)],
    "abs": lambda f, a: [apply("sign", a)],
    "sign": lambda f, a: [ZERO],
    "asin": lambda f, a: [(ONE - a**2) ** -0.5],
    "acos": lambda f, a: [-((ONE - a**2) ** -0.5)],
    "atan": lambda f, a: [ONE / (a**2 + 1)],
    "atan2": lambda f, a, b: [b / (square := a**2 + b**2), -a / square],
    "min": lambda f, a, b: [heaviside(b - a), heaviside(a - b)],
    "max": lambda f, a, b: [heaviside(a - b), heaviside(b - a)],
    "erf": lambda f, a: [_bell(a)],
    "erfc": lambda f, a: [-_bell(a)],
}


def derivative(root: Node, by: Node) -> Node:
    """Differentiate by a coordinate, or by another part that stands for a variable."""
    slopes = {by: ONE}
    for node in ordered([root]):
        if _is_unknown(node) and by.operation in COORDINATES:
            slopes[node] = unknown(f"{node.operation},{by.operation}")
        elif node not in slopes and any(part in slopes for part in node.arguments):
            partials = _PARTIALS[node.operation](node, *node.arguments)
            pairs = zip(partials, node.arguments, strict=True)
            terms = [partial * slopes[part] for partial, part in pairs if part in slopes]
            slopes[node] = sum(terms[1:], terms[0])
    return slopes.get(root, ZERO)


def gradient(root: Node, dimension: int) -> list[Node]:
    return [derivative(root, axis) for axis in list(COORDINATES.values())[:dimension]]


def coordinates_in(root: Node, beside: Node | None = None) -> set[str]:
    """Return the coordinates that it depends on, other than through the part `beside`."""
    nodes = ordered([root], lambda node: node is beside or _is_constant(node))
    return {node.operation for node in nodes if node is not beside} & set(COORDINATES)


def unknowns_in(*roots: Node, beside: Node | None = None) -> set[str]:
    """Return the names of the unknowns and their derivatives, outside the part `beside`."""
    nodes = ordered(roots, lambda node: node is beside or _is_constant(node))
    return {node.operation for node in nodes if _is_unknown(node)}


def may_jump(root: Node) -> bool:
    return any(node.operation == "sign" and node.value is None for node in ordered([root]))


def is_whole_power(node: Node) -> bool:
    power = node.arguments[1].value if node.operation == "^" else None
    return power is not None and power > 0 and power.is_integer()


def is_smooth(*roots: Node) -> bool:
    """Tell whether the trees are smooth everywhere, by the operations that they are made of."""

    def is_harmless(node: Node) -> bool:
        if node.operation == "/":
            return _is_constant(node.arguments[1])
        if node.operation == "^":
            return is_whole_power(node) or _is_constant(node.arguments[0])
        return node.operation in _ENTIRE or _is_unknown(node)

    return all(_is_constant(node) or is_harmless(node) for node in ordered(roots))


def polynomial_degree(root: Node) -> float:
    """Return the degree as it is written, which is infinite for what is no polynomial."""
    degrees: dict[Node, float] = dict.fromkeys(COORDINATES.values(), 1)
    for node in ordered([root]):
        parts = [degrees.get(part, 0) for part in node.arguments]
        if _is_constant(node) or not parts:
            degrees.setdefault(node, 0)
        elif node.operation in ("+", "-", "negative") or (node.operation == "/" and not parts[1]):
            degrees[node] = max(parts)
        elif node.operation == "*":
            degrees[node] = sum(parts)
        else:
            power = node.arguments[-1].value if is_whole_power(node) else None
            degrees[node] = parts[0] * (power or np.inf)
    return degrees[root]


def overflowing(root: Node, place: Iterable[float] = ()) -> str | None:
    """Return the innermost exponential or power that nearly overflows at one point."""
    nodes = ordered([root], lambda node: False)
    values = dict(zip(nodes, evaluate(nodes, map(np.float64, place)), strict=True))
    for node, value in values.items():
        given = [values[part] for part in node.arguments]
        if abs(value) > 1e250 and np.isfinite(given).all():
            if node.operation in ("exp", "sinh", "cosh"):
                return f"{node.operation}({given[0]:.4g})"
            if node.operation == "^" and given[0]:
                return "{:.4g}^{:.4g}".format(*given)
    return None
