"""The numbers, vectors and matrices of a formula, and the algebra between them.

A number is a tree, a vector is a tuple of trees, and a matrix holds a vector for each row.
"""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import partial, reduce

from osmostudy.problem.formulas import tree
from osmostudy.problem.formulas.functions import Function

type Vector = tuple[tree.Node, ...]


@dataclass(frozen=True)
class Matrix:
    rows: tuple[Vector, ...]

    def transposed(self) -> "Matrix":
        return Matrix(tuple(zip(*self.rows, strict=True)))


type Value = tree.Node | Vector | Matrix

# Limits of the tree, with definitions and derivatives written out. Compiling grows with each.
MAX_SIZE, MAX_DEPTH = 20_000, 50
TOO_DEEP = f"nests operations more than {MAX_DEPTH} deep, or functions and powers half that"
EXPANDED = "with its definitions and derivatives written out"


def components(value: Value) -> Vector:
    """Return all the trees of a value. Those of a matrix come row by row."""
    if isinstance(value, Matrix):
        return tuple(entry for row in value.rows for entry in row)
    return value if isinstance(value, tuple) else (value,)


def noun_of(value: Value) -> str:
    """Return `number`, `vector` or `matrix`, for a message."""
    if isinstance(value, Matrix):
        return "matrix"
    return "vector" if isinstance(value, tuple) else "number"


def _shape(value: Value) -> tuple[int, ...]:
    if isinstance(value, Matrix):
        return len(value.rows), len(value.rows[0])
    return (len(value),) if isinstance(value, tuple) else ()


def each(function: Callable[..., tree.Node], *values: Value) -> Value:
    """Apply a function component by component, to values that all have one shape."""
    parts = tuple(map(function, *map(components, values)))
    match _shape(values[0]):
        case (_, width):
            return Matrix(tuple(parts[at : at + width] for at in range(0, len(parts), width)))
        case (_,):
            return parts
    return parts[0]


def total(terms: Iterable[tree.Node]) -> tree.Node:
    first, *others = list(terms) or [tree.ZERO]
    return reduce(partial(tree.apply, "+"), others, first)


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
    if not isinstance(value, tree.Node):
        example = "A[0, 1]" if isinstance(value, Matrix) else "v[0]"
        raise ValueError(
            f"{user} takes no {noun_of(value)}; write it for each component, such as {example}"
        )
    return value


def _vector(value: Value, user: str) -> Vector:
    if not isinstance(value, tuple):
        raise ValueError(f"{user} takes vectors, and not a {noun_of(value)}; write one as [a, b]")
    return value


def _square(value: Value, user: str) -> Matrix:
    if not isinstance(value, Matrix) or len(set(_shape(value))) > 1:
        raise ValueError(f"{user} takes a square matrix, such as grad(u) or [[a, b], [c, d]]")
    return value


def joined(*parts: Value) -> Vector | Matrix:
    """Join numbers into a vector, or rows into a matrix. One row or one column is a vector."""
    if len(parts) == 1:
        return parts[0] if isinstance(parts[0], Matrix) else components(parts[0])
    rows = tuple(map(components, parts))
    if len(parts) > 3 or any(isinstance(part, Matrix) for part in parts):
        raise ValueError(
            "has a vector of over three parts, or one of matrices; write [a, b] for a vector, and "
            "[[a, b], [c, d]] for a matrix"
        )
    if len(set(map(len, rows))) > 1:
        raise ValueError("has a matrix whose rows differ in length; write [[a, b], [c, d]]")
    return Matrix(rows) if len(rows[0]) > 1 else tuple(entry for (entry,) in rows)


def indexed(value: Value, *indices: Value) -> Value:
    """Return v[i], the row A[i], or A[i, j]."""
    for index in (scalar(given, "an index").value for given in indices):
        parts = value.rows if isinstance(value, Matrix) else value
        if isinstance(parts, tree.Node) or index not in range(len(parts)):
            raise ValueError(
                "has an index where there is no such component; they count from 0, and a factor "
                "before a vector needs its *"
            )
        value = parts[int(index or 0)]
    return value


def transposed(value: Value) -> Value:
    """Transpose a matrix. A vector is neither a row nor a column, and so stays as it is."""
    return value.transposed() if isinstance(value, Matrix) else value


def combined(sign: str, a: Value, b: Value, *, by_component: bool = False) -> Value:
    """Return a + b, a − b, a * b or a / b. `by_component` stands for MATLAB's .* and ./."""
    if isinstance(b, tree.Node) and (sign in "*/" or isinstance(a, tree.Node)):
        return each(lambda part: tree.apply(sign, part, b), a)
    if isinstance(a, tree.Node) and sign == "*":
        return each(lambda part: a * part, b)
    if isinstance(a, Matrix) and sign == "*" and not by_component:
        return _dot(a, b)
    if noun_of(a) != noun_of(b):
        hint = "write it for each component"
        if isinstance(b, Matrix) and sign == "*":
            hint = "write A*v, or dot(v, A)"
        elif {noun_of(a), noun_of(b)} == {"number", "matrix"} and sign in "+-":
            hint = "multiply the number by Identity(2), or in 3D by Identity(3)"
        first, second = sorted(map(noun_of, (a, b)), key=["number", "vector", "matrix"].index)
        raise ValueError(f"has '{sign}' between a {first} and a {second}; {hint}")
    if sign in "*/" and not by_component:
        both = "matrices" if isinstance(a, Matrix) else "vectors"
        raise ValueError(f"has '{sign}' between two {both}; write dot(a, b), or a .{sign} b")
    return each(partial(tree.apply, sign), *_alike(f"'{sign}'", a, b))


def _alike(user: str, a: Value, b: Value) -> tuple[Value, Value]:
    """Return two vectors or two matrices, unless their shapes differ."""
    if _shape(a) and _shape(a) == _shape(b):
        return a, b
    if isinstance(a, Matrix) or isinstance(b, Matrix):
        raise ValueError(f"{user} takes two matrices of one shape, or two vectors of one length")
    raise ValueError(
        f"{user} takes two vectors of one length; x alone is the first coordinate, so write "
        "[x, y] for the position"
    )


def inner(a: Value, b: Value, user: str = "inner") -> tree.Node:
    """Return the sum of the products of all components, which for matrices is A:B."""
    return total(components(each(partial(tree.apply, "*"), *_alike(user, a, b))))


def _dot(a: Value, b: Value) -> Value:
    """Sum over the last index of a and the first of b, as UFL's and NumPy's `dot` do."""
    has_a_matrix = isinstance(a, Matrix) or isinstance(b, Matrix)
    if has_a_matrix and _shape(a)[-1:] != _shape(b)[:1]:
        raise ValueError(
            "has a product with a matrix whose sizes do not match; the first factor needs as many "
            "columns as the second has rows or components"
        )
    if isinstance(a, Matrix):
        return joined(*(_dot(row, b) for row in a.rows))
    if isinstance(b, Matrix):
        return _dot(b.transposed(), a)
    return inner(a, b, "dot")


def _outer(a: Value, b: Value) -> Value:
    return joined(*(combined("*", part, _vector(b, "outer")) for part in _vector(a, "outer")))


def symmetric_part(value: Value) -> Value:
    return each(lambda a, b: (a + b) / 2, value, _square(value, "sym").transposed())


def _skew_part(value: Value) -> Value:
    return each(lambda a, b: (a - b) / 2, value, _square(value, "skew").transposed())


def _trace(value: Value) -> tree.Node:
    return total(row[at] for at, row in enumerate(_square(value, "tr").rows))


def _determinant(value: Value) -> tree.Node:
    first, second, *third = _square(value, "det").rows
    if third:
        return inner(first, _cross(second, *third))
    return first[0] * second[1] - first[1] * second[0]


def _identity(size: tree.Node) -> Matrix:
    if size.value not in (2, 3):
        raise ValueError("Identity takes the dimension; write Identity(2) or Identity(3)")
    axes = range(int(size.value or 0))
    return Matrix(tuple(tuple(tree.ONE if i == j else tree.ZERO for j in axes) for i in axes))


def antisymmetrised(product: Callable[[int, int], tree.Node]) -> Vector:
    """Return the three components ε_kij product(i, j), as a cross product and a curl have them."""
    return tuple(product(i, j) - product(j, i) for i, j in ((1, 2), (2, 0), (0, 1)))


def _cross(a: Value, b: Value) -> Vector:
    first, second = (_vector(factor, "cross") for factor in _alike("cross", a, b))
    if len(first) != 3:
        raise ValueError("cross takes vectors of three components; in 2D write perp(v)")
    return antisymmetrised(lambda i, j: first[i] * second[j])


def _perpendicular(v: Value) -> Vector:
    if len(parts := components(v)) != 2:
        raise ValueError("perp takes a vector of two components")
    return -parts[1], parts[0]


def _norm(value: Value) -> tree.Node:
    """Return a vector's length, or a matrix's Frobenius norm."""
    return tree.magnitude(total(part**2 for part in components(_alike("norm", value, value)[0])))


def chosen(condition: Value, then: Value, otherwise: Value) -> Value:
    """Return `then` where the condition is 1, and `otherwise` where it is 0."""
    holds = scalar(condition, "a condition")
    if holds.value is not None:
        return then if holds.value else otherwise
    return combined("+", combined("*", holds, then), combined("*", tree.ONE - holds, otherwise))


_of_vectors = partial(Function, takes_vectors=True)
FUNCTIONS: Mapping[str, Function] = {
    "dot": _of_vectors(_dot, 2, 2),
    "inner": _of_vectors(inner, 2, 2),
    "outer": _of_vectors(_outer, 2, 2),
    "cross": _of_vectors(_cross, 2, 2),
    "perp": _of_vectors(_perpendicular),
    "norm": _of_vectors(_norm),
    "transpose": _of_vectors(transposed),
    "sym": _of_vectors(symmetric_part),
    "skew": _of_vectors(_skew_part),
    "tr": _of_vectors(_trace),
    "det": _of_vectors(_determinant),
    "Identity": Function(_identity),
    "as_vector": _of_vectors(joined, 1, 3),
    "Constant": _of_vectors(lambda value: value),
    "conditional": _of_vectors(chosen, 3, 3),
}
