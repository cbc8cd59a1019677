"""Matrices and the shear rate in formulas, against UFL's and NumPy's own algebra."""

import basix.ufl
import numpy as np
import pytest
import ufl
from hypothesis import given
from hypothesis import strategies as st

from osmostudy.problem.formulas.scope import Scope
from osmostudy.problem.formulas.tree import derivative, evaluate, unknown

PLACE = (0.3, 0.7, 0.4)
VELOCITIES = {2: "[x^2*y, x*y^3 + x]", 3: "[x^2*y + z, x*y^3*z, y*z^2 - x^3]"}
# Each is a formula of ours and of UFL's at once.
SHARED = """
grad(w); nabla_grad(w); grad(w).T; transpose(A); A[0, 1]; A[1, 0]; A*w; A*A.T; -A/3 + 2*A.T
dot(A, w); dot(w, A); dot(A, A); inner(A, A.T); inner(w, w); sym(A); skew(A); tr(A); det(A)
outer(w, A*w); div(A); div(A.T); nabla_div(A); nabla_grad(w[0]); nabla_div(w); A.dx(1)
div(2*sym(A) - w[0]*Identity(d)); as_matrix([[w[0], 2], [3, w[1]]]); dot(w, nabla_grad(w))
""".replace("\n", ";").strip(";")


def parsed(text, dimension=2, **named):
    return Scope({"formula": text, **named}, {name: name for name in named}, dimension)


def values(text, dimension=2, unknowns=None, **named):
    scope = parsed(text, dimension, **named)
    assert not scope.errors
    return evaluate(scope.components("formula"), np.array(PLACE), unknowns=unknowns)


@pytest.mark.parametrize("d", [2, 3])
def test_matrices_mean_what_they_do_in_ufl(d):
    cell = "triangle" if d == 2 else "tetrahedron"
    position = ufl.SpatialCoordinate(ufl.Mesh(basix.ufl.element("P", cell, 1, shape=(d,))))
    names = vars(ufl) | dict(zip("xyz", position, strict=False)) | {"d": d}
    names["w"] = ufl.as_vector(eval(VELOCITIES[d].replace("^", "**"), names))
    names["A"] = ufl.grad(names["w"])
    for text in map(str.strip, SHARED.split(";")):
        truth = eval(text, names)
        expected = [truth(PLACE[:d], component=at) for at in np.ndindex(truth.ufl_shape)]
        found = values(text, d, w=VELOCITIES[d], A="grad(w)", d=float(d))
        assert found == pytest.approx(expected), text


@pytest.mark.parametrize(
    "text", ["[[1, 2], [3, 4]]", "[1, 2; 3, 4]", "[1, 3; 2, 4]'", "np.array([[1, 3], [2, 4]]).T"]
)
def test_a_matrix_is_read_as_other_programs_users_type_it(text):
    assert values(text) == [1, 2, 3, 4]
    assert values("[A[1][0], A[0, 1]]", A=text) == [3, 2]
    assert values("norm(A)", A=text) == pytest.approx([np.linalg.norm([[1, 2], [3, 4]])])


@given(st.sampled_from([2, 3]), st.lists(st.floats(-5, 5), min_size=9, max_size=9))
def test_the_shear_rate_is_that_of_the_strain(d, slopes):
    gradient = np.reshape(slopes, (3, 3))[:d, :d]

    def leaf(name):
        return gradient["xyz".index(name[2]), "xyz".index(name[4])]

    expected = np.linalg.norm(gradient + gradient.T) / np.sqrt(2)
    assert values("shear_rate", d, leaf) == pytest.approx([expected])
    assert values("(3*shear_rate/2)^4", d, leaf) == pytest.approx([(1.5 * expected) ** 4])


@pytest.mark.parametrize(
    "square", ["shear_rate^2", "(2*shear_rate)^2", "pow(shear_rate/2, 2)", "norm(grad(u))^2"]
)
def test_carreaus_law_has_a_derivative_at_rest(square):
    [law] = parsed(f"(1 + {square})^(-1/4)").components("formula")
    slope = derivative(law, unknown("u_x,y"))
    assert evaluate([slope], PLACE, unknowns=lambda _: np.float64(0)) == [0]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("A + 1", "multiply the number by Identity"),
        ("u*A", "write A*v, or dot(v, A)"),
        ("A + u", "between a vector and a matrix"),
        ("A/A", "between two matrices"),
        ("A*[1, 2, 3]", "sizes do not match"),
        ("A + Identity(3)", "two matrices of one shape"),
        ("inner(A, u)", "two matrices of one shape"),
        ("A^2", "a power takes no matrix"),
        ("exp(A)", "exp takes no matrix"),
        ("A[0, 2]", "no such component"),
        ("u[0, 1]", "no such component"),
        ("[[1, 2], [3]]", "rows differ in length"),
        ("[A, A]", "one of matrices"),
        ("tr(u)", "tr takes a square matrix"),
        ("det([[1, 2, 3], [4, 5, 6]])", "det takes a square matrix"),
        ("outer(A, u)", "outer takes vectors"),
        ("Identity(x)", "takes the dimension"),
        ("grad(A)", "grad takes no matrix"),
        ("curl(A)", "curl takes no matrix"),
    ],
)
def test_a_misused_matrix_gets_a_plain_message(text, message):
    [error] = parsed(text, A="grad(u)").errors
    assert message in error
