"""Derivatives and vectors in a formula. A vector is a tuple of trees, one for each component."""

from collections.abc import Callable, Mapping
from functools import partial, reduce

from osmostudy.problem.formulas import tree
from osmostudy.problem.formulas.functions import CALLABLE, Function

type Vector = tuple[tree.Node, ...]
type Value = tree.Node | Vector

# Limits of the tree, with definitions and derivatives written out. Compiling grows with each.
MAX_SIZE, MAX_DEPTH, MAX_ORDER = 20_000, 50, 6
TOO_DEEP = f"nests operations more than {MAX_DEPTH} deep, or functions and powers half that"
EXPANDED = "with its definitions and derivatives written out"
AXES = X, Y, Z = tuple(tree.COORDINATES.values())


def components(value: Value) -> Vector:
    return value if isinstance(value, tuple) else (value,)


def _each(function: Callable[[tree.Node], tree.Node], value: Value) -> Value:
    return tuple(map(function, value)) if isinstance(value, tuple) else function(value)


def bounded[V: Value](value: V) -> V:
    """Return the value, unless it is too large to compile."""
    for node in components(value):
        if node.size > MAX_SIZE:
            raise ValueError(f"has more than {MAX_SIZE} operations, {EXPANDED}; simplify it")
        if node.depth > MAX_DEPTH:
            raise ValueError(f"{TOO_DEEP}, {EXPANDED}; simplify it")
    return value


def scalar(value: Value, user: str) -> tree.Node:
    """Return a value that `user`, a function or a sign, takes only as a single number."""
    if isinstance(value, tuple):
        raise ValueError(f"{user} takes no vector; write it for each component, such as v[0]")
    return value


def vector(*parts: Value) -> Vector:
    """Join numbers into a vector. A matrix of one row or of one column is a vector too."""
    if len(parts) == 1:
        return components(parts[0])
    if len(parts) > 3 or any(len(components(part)) > 1 for part in parts):
        raise ValueError("has a vector of vectors, or one of over three parts; write [a, b]")
    return tuple(components(part)[0] for part in parts)


def combined(sign: str, a: Value, b: Value, *, by_component: bool = False) -> Value:
    """Return a + b, a − b, a * b or a / b. `by_component` stands for MATLAB's .* and ./."""
    if isinstance(a, tuple) and isinstance(b, tuple):
        if sign in "*/" and not by_component:
            raise ValueError(f"has '{sign}' between two vectors; write dot(a, b), or a .{sign} b")
        return tuple(tree.apply(sign, *pair) for pair in _pairs(f"'{sign}'", a, b))
    if isinstance(b, tree.Node) and (sign in "*/" or isinstance(a, tree.Node)):
        return _each(lambda part: tree.apply(sign, part, b), a)
    if isinstance(a, tree.Node) and sign == "*":
        return _each(lambda part: a * part, b)
    raise ValueError(f"has '{sign}' between a number and a vector; write it for each component")


def _pairs(user: str, a: Value, b: Value) -> list[tuple[tree.Node, tree.Node]]:
    if not (isinstance(a, tuple) and isinstance(b, tuple) and len(a) == len(b)):
        raise ValueError(
            f"{user} takes two vectors of one length; x alone is the first coordinate, so write "
            "[x, y] for the position"
        )
    return list(zip(a, b, strict=True))


def _sum(terms: list[tree.Node]) -> tree.Node:
    return reduce(partial(tree.apply, "+"), terms) if terms else tree.ZERO


def differentiated(f: Value, *variables: Value) -> Value:
    """Return diff(f, x), diff(f, x, y) or diff(f, x, 2)."""
    steps: list[tree.Node] = []
    for variable in (scalar(given, "diff's variable") for given in variables):
        if variable.value is None:
            steps.append(variable)
        elif steps and variable.value in range(1, MAX_ORDER + 1):
            steps += steps[-1:] * (int(variable.value) - 1)
        else:
            raise ValueError(
                f"diff takes a formula, a variable, and perhaps an order from 1 to {MAX_ORDER}; "
                "write diff(f, x) or diff(f, x, 2)"
            )
    if len(steps) > MAX_ORDER:
        raise ValueError(f"diff takes at most {MAX_ORDER} derivatives; simplify it")
    return _each(lambda part: reduce(_slope, steps, part), f)


def _slope(f: tree.Node, by: tree.Node) -> tree.Node:
    if by.arguments and (tree.coordinates_in(f, beside=by) or tree.unknowns_in(f, beside=by)):
        raise ValueError(
            "diff is by x, y or z, or by a definition on which alone the formula depends; "
            "write diff(f, x)"
        )
    return bounded(tree.derivative(f, by))


def _by_axes(dimension: int, f: Value, *numbers: Value) -> Value:
    """Return UFL's f.dx(0, 1), whose axes count from 0."""
    axes = [scalar(number, "dx").value for number in numbers]
    if not set(axes) <= set(range(dimension)):
        raise ValueError(f"dx takes axes from 0 to {dimension - 1}; write f.dx(0), or diff(f, x)")
    return differentiated(f, *(AXES[int(axis or 0)] for axis in axes))


def _laplacian(dimension: int, f: tree.Node) -> tree.Node:
    axes = [tree.COORDINATES[name] for name in sorted(tree.coordinates_in(f))]
    return _sum(
        [_slope(_slope(f, a), a) for a in (AXES[:dimension] if tree.unknowns_in(f) else axes)]
    )


def _divergence(v: Value) -> tree.Node:
    if isinstance(v, tree.Node):
        raise ValueError("div takes a vector; write diff(f, x) for a derivative")
    return _sum(list(map(_slope, v, AXES)))


def _curl(*parts: Value) -> Value:
    """Return the curl of a stream function, or of a vector of two or three components."""
    match vector(*parts):
        case (psi,):
            return _slope(psi, Y), -_slope(psi, X)
        case (a, b):
            return _slope(b, X) - _slope(a, Y)
        case v:
            return _turned(lambda i, j: _slope(v[j], AXES[i]))


def _turned(product: Callable[[int, int], tree.Node]) -> Vector:
    return tuple(product(i, j) - product(j, i) for i, j in ((1, 2), (2, 0), (0, 1)))


def _cross(a: Value, b: Value) -> Vector:
    if len(pairs := _pairs("cross", a, b)) != 3:
        raise ValueError("cross takes vectors of three components; in 2D write perp(v)")
    return _turned(lambda i, j: pairs[i][0] * pairs[j][1])


def _perpendicular(v: Value) -> Vector:
    if len(parts := components(v)) != 2:
        raise ValueError("perp takes a vector of two components")
    return -parts[1], parts[0]


def _norm(v: Value) -> tree.Node:
    return CALLABLE["hypot"].build(*(a for a, _ in _pairs("norm", v, v)))


def chosen(condition: Value, then: Value, otherwise: Value) -> Value:
    """Return `then` where the condition is 1, and `otherwise` where it is 0."""
    holds = scalar(condition, "a condition")
    if holds.value is not None:
        return then if holds.value else otherwise
    return combined("+", combined("*", holds, then), combined("*", tree.ONE - holds, otherwise))


def vector_functions(dimension: int) -> Mapping[str, Function]:
    """Return the functions that take or give vectors and derivatives, in 2D or in 3D."""
    of_vectors = partial(Function, takes_vectors=True)
    return {
        "diff": of_vectors(differentiated, 2, 1 + MAX_ORDER),
        "Dx": of_vectors(partial(_by_axes, dimension), 2, 1 + MAX_ORDER),
        "laplacian": of_vectors(partial(_each, partial(_laplacian, dimension))),
        "grad": Function(lambda f: tuple(_slope(f, axis) for axis in AXES[:dimension])),
        "div": of_vectors(_divergence),
        "curl": of_vectors(_curl, 1, 3),
        "dot": of_vectors(lambda a, b: _sum([p * q for p, q in _pairs("dot", a, b)]), 2, 2),
        "cross": of_vectors(_cross, 2, 2),
        "perp": of_vectors(_perpendicular),
        "norm": of_vectors(_norm),
        "as_vector": of_vectors(vector, 1, 3),
        "Constant": of_vectors(lambda value: value),
        "conditional": of_vectors(chosen, 3, 3),
    }
