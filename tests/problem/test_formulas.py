"""Formulas as people type them: their values, their derivatives, and what is refused."""

import math
import random
import re

import numpy as np
import pytest
import ufl
from hypothesis import given
from hypothesis import strategies as st
from mpi4py import MPI
from ruamel.yaml import YAML

from helpers import ROOT
from osmostudy import InputError
from osmostudy.discretisation.domain import Domain
from osmostudy.inputs.text import parse_yaml, read_yaml
from osmostudy.problem.definition.case import case_from
from osmostudy.problem.definition.unit_box import unit_box
from osmostudy.problem.formulas.functions import CALLABLE
from osmostudy.problem.formulas.parser import FUNCTIONS
from osmostudy.problem.formulas.scope import Scope
from osmostudy.problem.formulas.tree import COORDINATES, derivative, evaluate
from osmostudy.problem.solving.manufactured import exact_fields
from osmostudy.runtime.compilation import compile_expression

FLOW = {"u": ["y*(1 - y)", 0], "p": "2 - x", "theta": "1 + x*y"}
X, Y = 0.3, 0.7
# Each function by Python's own library, at arguments within its range.
TRUTH = {
    **{name: getattr(math, name) for name in CALLABLE if hasattr(math, name)},
    **{"abs": abs, "min": min, "max": max, "mod": lambda a, b: a % b},
    **dict.fromkeys(("sign", "heaviside"), lambda a: 1),
    **{"cot": lambda a: 1 / math.tan(a), "coth": lambda a: 1 / math.tanh(a)},
    **{"sec": lambda a: 1 / math.cos(a), "sech": lambda a: 1 / math.cosh(a)},
    **{"csc": lambda a: 1 / math.sin(a), "csch": lambda a: 1 / math.sinh(a)},
}


def value(text, x=X, y=Y, **named):
    scope = Scope({"formula": text, **named}, {name: name for name in named})
    assert not scope.errors
    return float(evaluate(scope.components("formula"), np.array([x, y]))[0])


def case(entries):
    return case_from(entries, ROOT / "mine.yaml", {})


def call_of(name):
    first = "1 + x*y" if name == "acosh" else "x*y"
    return f"{name}({first}{', 0.05 + x^2' * (CALLABLE[name].fewest - 1)})"


@given(st.floats(0.1, 3), st.floats(0.1, 3))
def test_the_usual_precedence(x, a):
    found = value("-x^2 + a/2*x^-1 - 2^x^a + ln(x)", x, a=a)
    assert found == pytest.approx(-x * x + a / (2 * x) - 2 ** (x**a) + math.log(x))


@given(
    st.lists(st.tuples(st.sampled_from("+-*/"), st.sampled_from(["x", "y", "1.5"])), max_size=60)
)
def test_a_long_chain_is_what_python_makes_of_it(chain):
    for signs in ("+-*/", "+-", "*/"):
        text = "x" + "".join(sign + part for sign, part in chain if sign in signs)
        assert value(text) == pytest.approx(eval(text, {"x": X, "y": Y}), rel=1e-9, abs=1e-9)


@pytest.mark.parametrize(
    "text",
    [
        "λ·x² × sin(π*y)",
        "lambda.*x.^2.*sin(pi.*y);",
        "lambda*np.power(x, 2)*math.sin(np.pi*y)",
        "lambda*pow(x[0], 2)*sin(pi*x[1])",
        "−(−λ) ÷ x⁻² * sin( pi*y )",
        "2.*λ*x**2./2.*sin(pi*y)",
    ],
)
def test_other_programs_spellings(text):
    assert value(text, **{"lambda": 3.0}) == pytest.approx(3 * X**2 * math.sin(math.pi * Y))


@pytest.mark.parametrize("name", CALLABLE)
def test_each_function_has_its_value_and_its_derivatives(name):
    def truth(x):
        arguments = [x * Y + (name == "acosh"), 0.05 + x**2]
        return TRUTH[name](*arguments[: CALLABLE[name].fewest])

    call, h = call_of(name), 1e-4
    low, middle, high = truth(X - h), truth(X), truth(X + h)
    assert value(call) == pytest.approx(middle)
    assert value(f"diff({call}, x)") == pytest.approx((high - low) / (2 * h), rel=1e-6)
    second = (low - 2 * middle + high) / h**2
    assert value(f"diff({call}, x, 2)") == pytest.approx(second, rel=1e-4, abs=1e-6)


def test_a_form_has_the_same_values_and_slopes():
    calls = [*map(call_of, CALLABLE), "exp(100*x)*erfc(15*x + y)"]
    domain = Domain(unit_box(2, 1), MPI.COMM_SELF)
    unchecked = [case(FLOW).model_copy(update={"p": call}) for call in calls]
    fields = [exact_fields(domain, own).p for own in unchecked]
    both = ufl.as_vector(
        [*ufl.SpatialCoordinate(domain.mesh), *(g for f in fields for g in (f, f.dx(0)))]
    )
    compiled = compile_expression(both, np.array([[0.3, 0.4]]))
    x, y, *found = compiled.eval(domain.mesh, np.array([0], np.int32)).ravel()
    expected = [value(form.format(call), x, y) for call in calls for form in ("{}", "diff({}, x)")]
    assert found == pytest.approx(expected, rel=1e-7, abs=1e-12)


def test_numbers_and_definitions_use_each_other_in_any_order():
    read = case(
        {
            "u": "curl(ψ)",
            "definitions": {"psi": "y*if + laplacian(y^4)", "if": "λ*ν"},
            "parameters": {"λ": "Re/4", "Re": "5*8", "L": "pi"},
            "viscosity": "rho/Re",
            "density": 2,
            "domain": [["-L", "L"], [0, "max(1", "2)"]],
            "p": "mu",
            "theta": "diff(x^2*y^3, x, y)",
        }
    )
    assert (read.viscosity, read.domain) == (0.05, [[-math.pi, math.pi], [0, 2]])
    found = np.concatenate(list(read.values(np.array([[X], [Y]])).values())).ravel()
    assert found == pytest.approx([0.25 + 24 * Y, 0, 0.05, 6 * X * Y**2])
    assert type(read).model_validate_json(read.model_dump_json()) == read


def test_what_yaml_cuts_at_commas_is_joined_again():
    text = """
    definitions: {a: atan2(y, x + 1), b: max(0, 1e-3, x + 1), psi: a*b}
    u: [diff(psi, y), -diff(psi, x)]
    p: 0
    theta: 1
    """
    ours = case(parse_yaml(text, "mine.yaml"))
    assert ours.definitions["a"] == "atan2(y, x + 1)" and len(ours.u) == 2
    text = text.replace("1e-3, x + 1", "1e-3, 1 + x")
    assert case(YAML(typ="safe").load(text)).u == ours.u


TYPED = r"""
u: as_vector([sin(pi*y), cos(pi*x)])
u: ufl.as_vector((ufl.sin(ufl.pi*x[1]), ufl.cos(ufl.pi*x[0])))
u: [sin(pi*x[1]), cos(pi*x[0])]  # as FEniCS has it
u: [fd.sin(fd.pi*X[1]), firedrake.cos(pi*X[0])]
u: np.array([np.sin(np.pi*x[1]), np.cos(np.pi*x[0])])
u: lambda x: np.vstack((np.sin(np.pi*x[1]), np.cos(np.pi*x[0]) + np.zeros_like(x[0])))
u: Expression(("sin(DOLFIN_PI*x[1])", "std::cos(M_PI*x[0])"), degree=3)
u: Matrix([[sin(pi*y)], [cos(pi*x)]])
u: [[sin(pi*y)], [cos(pi*x)]]
u: [sin(pi*y); cos(pi*x)]
u: [sin(pi*y), cos(pi*x)]'
u: @(x, y) [sin(pi*y).*ones(size(x)); cos(pi*x)];
u: [sin(pi*x(2)), cos(pi*x(1))]
u: exp(-x)*[sin(pi*y), cos(pi*x)]/exp(-x)
u: [sin(pi*y), 2*cos(pi*x)] .* [1, 0.5]
u: [sin(pi*y), 0] + cos(pi*x) * Constant((0, 1))
u: [2*sin(pi*y), 0] - [sin(pi*y), -cos(pi*x)]
u: -[-sin(pi*y), -cos(pi*x)]
u: [psi.dx(1), -psi.dx(0)]
u: [psi.diff(y), -Dx(psi, 0)]
u: 2*curl(psi/2)
u: -perp(grad(psi))
u: as_vector([grad(psi)[1], -grad(psi)[0]])
u: [dot(w, [0, 1]), div([psi, 0])*(-1)]
u: conditional(lt(x, 2), curl(psi), w)
u: x < 2 && y >= -1 ? curl(psi) : w
""".strip().splitlines()


@pytest.mark.parametrize("line", TYPED)
def test_a_velocity_is_read_as_other_programs_users_type_it(line):
    named = "definitions: {psi: -(cos(pi*x[1]) + sin(pi*x[0]))/pi, w: [0, diff(psi, y)]}"
    read = case(parse_yaml(f"{named}\n{line}\np: 0\ntheta: 1", "mine.yaml"))
    found = read.values(np.array([[X], [Y]]))["u"].ravel()
    assert found == pytest.approx([math.sin(math.pi * Y), math.cos(math.pi * X)])
    assert type(read).model_validate_json(read.model_dump_json()) == read


def test_vectors_in_three_dimensions():
    named = {"phi": "x*y*z", "A": "cross([0, 0, 1], [x, y, z^2])"}
    read = case({"definitions": named, "u": "grad(phi) + curl(A)", "p": "norm(A)^2", "theta": 0})
    found = read.values(np.array([[2.0], [3.0], [5.0]]))
    assert [*found["u"].ravel(), *found["p"].ravel()] == pytest.approx([15, 10, 6 + 2, 13])


@given(st.integers(-50, 50), st.integers(-9, 9).filter(bool), st.sampled_from([1, 0.1, math.pi]))
def test_the_remainder_of_two_numbers_is_exact_also_for_a_multiple(a, b, unit):
    assert value("mod(a, b)", a=a * unit, b=b * unit) == pytest.approx(a % b * unit, abs=1e-12)


def test_a_comparison_of_two_numbers_is_exact_where_they_are_equal():
    assert [value(f"n {sign} 2", n=2.0) for sign in ("<", "<=", ">", ">=")] == [0, 1, 0, 1]


def test_a_number_called_theta_does_not_silently_pass_for_the_concentration():
    with pytest.raises(InputError, match="viscosity: theta could be the unknown or your param"):
        case(FLOW | {"parameters": {"theta": 1}, "viscosity": "exp(-θ)"})


def test_the_curl_of_a_vector():
    read = case({"u": "curl([y*z^2, x^2*z, x*y])", "p": 0, "theta": 0})
    found = read.values(np.array([[2.0], [3.0], [5.0]]))["u"].ravel()
    assert found == pytest.approx([2 - 4, 30 - 3, 20 - 25])


@pytest.mark.parametrize(("name", "density"), [("nu", 1), ("nu", 4), ("mu", 4)])
def test_a_parameter_called_nu_is_refused_with_a_line_that_makes_it_the_viscosity(name, density):
    entries = FLOW | {"parameters": {name: 0.01}, "density": density}
    with pytest.raises(InputError, match=rf"mine\.yaml: parameters\.{name}: is 0\.01") as refusal:
        case(entries)
    line = str(refusal.value).partition("write viscosity: ")[2].partition(",")[0]
    expected = 0.01 * density if name == "nu" else 0.01
    assert case(entries | {"viscosity": line}).viscosity == pytest.approx(expected)


def test_a_parameter_that_the_viscosity_uses_may_differ_from_it():
    assert case(FLOW | {"parameters": {"ν": 0.01}, "viscosity": "2*nu"}).viscosity == 0.02


@pytest.mark.parametrize("name", ["kovasznay", "corner"])
def test_the_gallerys_textbook_flows_need_no_force(name):
    entries = read_yaml(ROOT / f"config/problems/{name}.yaml")
    read = case_from(entries, ROOT / "config/problems/any.yaml", {})
    *u, p, _ = read.trees().values()
    axes = list(COORDINATES.values())[:2]
    for own, axis in zip(u, axes, strict=True):
        force = derivative(p, axis)
        for wind, by in zip(u, axes, strict=True):
            slope = derivative(own, by)
            force += wind * slope * read.density - derivative(slope, by) * read.viscosity
        assert evaluate([force], np.array([-0.3, 0.4])) == pytest.approx([0], abs=1e-10)


DOUBLING = {"a0": "x*y"} | {f"a{n + 1}": f"a{n}*a{n} + 1" for n in range(40)}


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"p": "sin(w)"}, "p: unknown name 'w'"),
        ({"p": "sine(x)"}, "did you mean 'sin'"),
        ({"p": "2x"}, r"no sign between '2' and 'x'; write \* for every product"),
        ({"p": "xy"}, r"write x\*y"),
        ({"p": "x(1 - x)"}, r"write x\*\(…\)"),
        ({"p": "sin^2(x)"}, r"sin\(…\)\^2"),
        ({"p": "0,5*x"}, "a decimal point"),
        ({"p": "sin(0,5)"}, "takes 1 argument, not 2.*a decimal point"),
        ({"p": "Cos[Pi x] Sin[Pi y]"}, r"holds '\[', which is not read.*round brackets"),
        ({"p": "|x|"}, r"holds '\|'.*abs"),
        ({"p": r"\sin(x)"}, "LaTeX"),
        ({"p": "x*(y < 0.4)"}, r"jumps or is infinite near \(.*, 0.4\)"),
        ({"p": "0 < x < 1"}, "two comparisons in a row"),
        ({"p": "x < 1 ? y"}, "without the other"),
        ({"p": "(0,5)*x"}, "p: is a vector.*decimal point"),
        ({"p": "dot(x, x)"}, r"write \[x, y\] for the position"),
        ({"p": "[x, y][2]"}, "no such component"),
        ({"p": "x.dx(2)"}, "axes from 0 to 1"),
        ({"u": "[y 0]"}, "a comma between components"),
        ({"u": "[y -x]"}, "needs two or three components"),
        ({"u": "[y, x]*[1, 1]"}, "between two vectors"),
        ({"u": "[y, x] + 1"}, "between a number and a vector"),
        ({"u": "sin([y, x])"}, "sin takes no vector"),
        ({"u": "Expression(('a*x[1]', '0'), a=2, degree=1)"}, "holds '='"),
        (
            {"density": "exp(-theta)"},
            "must be a constant, and cannot follow theta; give it one value$",
        ),
        ({"density": "m", "definitions": {"m": "1 + θ"}}, "cannot follow theta"),
        ({"density": "1/w"}, "choose from pi, e, .*add it to parameters$"),
        ({"p": "theta^2"}, "cannot use theta; name its formula"),
        ({"p": "1e5 + mod(x, 0.3)"}, r"p: jumps or is infinite near \(0.[369], "),
        ({"p": "1e7*sin(3*x) + heaviside(y - 0.37)"}, r"p: jumps .* 0.37\)"),
        ({"u": ["1e5*y^2 + abs(y - 0.37)", 0]}, "u.0: has a kink"),
        ({"theta": "1/hypot(x - 0.3, y - 0.4)"}, r"theta: its slope is infinite at \(0.3, 0.4\)"),
        ({"theta": "sin(5*x) + 1e-3/hypot(x - 0.3, y - 0.4)"}, r"infinite at \(0.3, 0.4\)"),
        ({"theta": "x + 1e-2*log((x - 0.61)^2 + (y - 0.17)^2)"}, r"infinite at \(0.61, 0.17\)"),
        ({"p": "1/((x - 0.37)^2 + y^2)"}, r"p: it is infinite at \(0.37, 0\)"),
        ({"theta": "abs(x - 0.31)^0.4"}, "theta: .*infinite"),
        ({"u": "curl(log(hypot(x - 0.3, y - 0.4)))"}, r"infinite at \(0.3, 0.4\)"),
        ({"u": ["y", "z", "x"], "theta": "1/hypot(x - 0.3, y - 0.4, z - 0.6)"}, "0.3, 0.4, 0.6"),
        ({"u": ["y", "z", "x"], "theta": "log(hypot(x - 0.3, y - 0.4))"}, r"at \(0.3, 0.4, "),
        ({"p": "x\u200b"}, r"U\+200B"),
        ({"p": "x.real"}, "holds '.'"),
        ({"p": "x.^2.^3"}, "add brackets"),
        ({"p": "sin(x"}, "never closed"),
        ({"p": "x +"}, "at its end"),
        ({"p": ""}, "is empty"),
        ({"p": True}, "p: expected a number or a formula"),
        ({"p": "diff(x*y, 2)"}, r"write diff\(f, x\)"),
        ({"p": "diff(x*s, s)", "definitions": {"s": "x + y"}}, "on which alone"),
        ({"p": "(" * 40 + "x" + ")" * 40}, "nests brackets"),
        ({"p": "x+" * 400 + "x"}, "more than 250 operations"),
        ({"p": "^".join("x" * 60)}, "nests operations more than"),
        ({"p": "a40", "definitions": DOUBLING}, "operations, with its definitions and derivatives"),
        ({"definitions": {"a": "b", "b": "a + x"}}, "in terms of itself"),
        ({"definitions": {"f(x)": "x"}}, "no brackets for arguments"),
        ({"parameters": {f"a{n}": n for n in range(51)}}, "limit of 50"),
        ({"parameters": {"x": 1}}, "that name is taken"),
        ({"parameters": {"λ": 1, "lambda": 2}}, "taken by parameters.λ"),
        ({"parameters": {"r": "x"}}, "move it under definitions"),
        ({"density": "x/40"}, "density: must be a constant"),
        ({"viscosity": "1/0"}, "viscosity: is no finite number"),
        ({"viscosity": 0}, "viscosity"),
        ({"p": "nu", "density": 0}, "write mu for nu"),
        ({"p": "9^9^9^9"}, r"p: 9\^3.874e\+08 overflows"),
        (
            {"theta": "(exp(x/1e-3) - 1)/(exp(1/1e-3) - 1)"},
            r"theta: exp\(.*overflows.*divide through",
        ),
        ({"u": ["1/(1 + exp((0.7 - y)/1e-3))", 0]}, r"u.0: exp\(700\) overflows"),
        ({"p": "1/x"}, r"p: it is infinite at \(0, "),
        ({"theta": "sqrt(y)"}, "theta: its slope is infinite"),
        ({"p": "sqrt(x - 0.5)"}, "infinite or undefined"),
        ({"p": "1/(x - 0.31)"}, r"jumps or is infinite near \(0.31, "),
        ({"p": "sign(x - 0.5)"}, r"jumps or is infinite near \(0.5, "),
        ({"theta": "atan2(y - 0.4, x - 2)"}, "theta: jumps"),
        ({"u": ["abs(y - 0.5)", 0]}, "u.0: has a kink"),
        ({"u": ["max(y, 0.37)", 0]}, r"has a kink near \(.*, 0.37\)"),
        ({"theta": "z"}, "has z, but u has two components"),
        ({"theta": None}, "theta: is missing"),
        ({"u": ["x", "y"]}, "is not divergence-free: div u is 2"),
        ({"u": ["y + 1e-6*x^2", 0]}, "is not divergence-free"),
    ],
)
def test_a_bad_problem_gets_a_plain_message(changes, message):
    with pytest.raises(InputError, match=f"(?s)mine.yaml.*{message}"):
        case(FLOW | changes)


@pytest.mark.parametrize(
    "changes",
    [
        {"p": "atan2(y + 1, x + 1) + abs(x - 0.5)", "theta": "erfc(y/(2*sqrt(0.1*(x + 1))))"},
        {"u": ["abs(y - 0.5)^3", "max(0, x - 0.3)^2"]},
        {"p": "1/sqrt(hypot(x, y))", "theta": "hypot(x, y)^(2/3) + y^0.75"},
        {"p": "1/sqrt(hypot(x - 0.3, y - 0.4))", "theta": "hypot(x - 0.3, y - 0.4)^0.5"},
        {
            "definitions": {"r": "hypot(x - 0.3, y - 0.4)"},
            "p": "sin(r)/r",
            "theta": "(1 - cos(r))/r^2",
        },
        {"p": "1/hypot(x + 0.01, y - 0.4)", "theta": "1/(1e-6 + (x - 0.3)^2 + (y - 0.4)^2)"},
        {"p": "1e5 + abs(x - 0.31)", "theta": "x < 0.37 ? x^2 : 0.37*x"},
        {"u": ["y", "z", "x"], "theta": "log(hypot(x - 0.3, y - 0.4, z - 0.6))"},
        {"p": "sin(x)/x", "theta": "sqrt(1 + x)*tanh((y - 0.37)/1e-6)"},
    ],
)
def test_fields_with_finite_norms_need_not_be_smooth(changes):
    assert not case(FLOW | changes).is_smooth


def test_a_formula_is_never_executed(tmp_path):
    with pytest.raises(InputError, match="is not read"):
        case(FLOW | {"p": f"open('{tmp_path}/made', 'w')"})
    assert not list(tmp_path.iterdir())


def random_formula(rng, depth):
    if depth == 0 or rng.random() < 0.1:
        return rng.choice(
            ["x", "y", "x", "a", "nu", "π", "0", "2", "0.5", "1e3", "1e-300", "1e308"]
        )
    if rng.random() < 0.5:
        sign = rng.choice(["+", "-", "*", "/", "^", ".*", "**-"])
        return f"({random_formula(rng, depth - 1)}{sign}{random_formula(rng, depth - 1)})"
    name = rng.choice([*FUNCTIONS, *["diff"] * 5])
    parts = [random_formula(rng, depth - 1) for _ in range(FUNCTIONS[name].fewest)]
    return (
        f"diff({parts[0]}, {rng.choice('xya')})"
        if name == "diff"
        else f"{name}({', '.join(parts)})"
    )


def damaged(rng, text):
    pieces = re.findall(r"\w+|\W", text)
    for _ in range(rng.randrange(3)):
        junk = rng.choice([*"()[],.^-*²λ'\\\n\0{", "", "1e", "lambda", chr(rng.randrange(0x3000))])
        pieces[rng.randrange(len(pieces))] = junk * rng.choice([1, 1, 1, 2, 200])
    return "".join(pieces)


@pytest.mark.filterwarnings("error")
def test_any_text_gives_a_value_or_an_input_error():
    rng, read, places = random.Random(1), 0, np.array([[0.3217], [0.6839]])
    for _ in range(1500):
        text = random_formula(rng, rng.randrange(1, 7))
        text = damaged(rng, text) if rng.random() < 0.5 else text
        changes = rng.choice(
            [
                *({key: text} for key in ("p", "theta", "viscosity", "u")),
                {"u": f"curl({text})"},
                {"definitions": {"a": text}, "p": "a"},
                {"domain": [[0, text], [0, 1]]},
            ]
        )
        try:
            found = case(FLOW | {"definitions": {"a": "1 + x^2"}} | changes)
        except InputError:
            continue
        read += 1
        assert found.domain or all(np.isfinite(v).all() for v in found.values(places).values()), (
            text
        )
    assert 100 < read < 1000
