"""The derivatives that a formula may take of its numbers, vectors and matrices."""

from collections.abc import Mapping
from functools import partial, reduce

from osmostudy.problem.formulas import tree
from osmostudy.problem.formulas.algebra import (
    Matrix,
    Value,
    Vector,
    antisymmetrised,
    bounded,
    components,
    each,
    joined,
    scalar,
    symmetric_part,
    total,
    transposed,
)
from osmostudy.problem.formulas.functions import Function

MAX_ORDER = 6
AXES = X, Y, Z = tuple(tree.COORDINATES.values())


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
    return each(lambda part: reduce(_slope, steps, part), f)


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
    return total(
        [_slope(_slope(f, a), a) for a in (AXES[:dimension] if tree.unknowns_in(f) else axes)]
    )


def _gradient(dimension: int, f: Value) -> Value:
    """Return the gradient. That of a vector has the derivatives of component i in its row i."""
    if isinstance(f, Matrix):
        raise ValueError("grad takes no matrix; write diff(A, x) for one derivative, or div(A)")
    return joined(*(tuple(_slope(a, axis) for axis in AXES[:dimension]) for a in components(f)))


def _divergence(v: Value) -> Value:
    """Return the divergence of a vector, or that of each row of a matrix."""
    if isinstance(v, tree.Node):
        raise ValueError("div takes a vector or a matrix; write diff(f, x) for a derivative")
    if isinstance(v, Matrix):
        return joined(*map(_divergence, v.rows))
    return total(map(_slope, v, AXES))


def _curl(*parts: Value) -> Value:
    """Return the curl of a stream function, or of a vector of two or three components."""
    if isinstance(v := joined(*parts), Matrix):
        raise ValueError("curl takes no matrix; give it a stream function or a vector")
    if len(v) == 1:
        return _slope(v[0], Y), -_slope(v[0], X)
    if len(v) == 2:
        return _slope(v[1], X) - _slope(v[0], Y)
    return antisymmetrised(lambda i, j: _slope(v[j], AXES[i]))


def shear_rate(u: Vector) -> tree.Node:
    """Return sqrt(2 ε:ε), where ε is the symmetric part of the velocity's gradient."""
    strain = components(symmetric_part(_gradient(len(u), u)))
    return tree.magnitude(total(part**2 for part in strain) * 2)


def derivatives(dimension: int) -> Mapping[str, Function]:
    """Return the functions that differentiate, in 2D or in 3D."""
    of_vectors = partial(Function, takes_vectors=True)
    return {
        "diff": of_vectors(differentiated, 2, 1 + MAX_ORDER),
        "Dx": of_vectors(partial(_by_axes, dimension), 2, 1 + MAX_ORDER),
        "laplacian": of_vectors(partial(each, partial(_laplacian, dimension))),
        "grad": of_vectors(partial(_gradient, dimension)),
        "div": of_vectors(_divergence),
        "nabla_grad": of_vectors(lambda f: transposed(_gradient(dimension, f))),
        "nabla_div": of_vectors(lambda f: _divergence(transposed(f))),
        "curl": of_vectors(_curl, 1, 3),
    }
