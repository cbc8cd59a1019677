"""Formulas as people type them. They are parsed, and their tree is walked; nothing is executed."""

import ast
import keyword
import operator
import re
import warnings
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from osmostudy.inputs.validation import suggestion

MAX_LENGTH, MAX_DEPTH, MAX_TERMS = 1000, 12, 250
MAX_LEVELS = 25  # of functions and powers within each other; their derivatives nest far deeper
COORDINATES = ("x", "y", "z")
FUNCTIONS = {
    **{name: getattr(np, name) for name in ("sin", "cos", "tan", "sinh", "cosh", "tanh")},
    **{"exp": np.exp, "log": np.log, "ln": np.log, "sqrt": np.sqrt},
    **{"asin": np.arcsin, "acos": np.arccos, "atan": np.arctan},
}
NUMBERS = {"pi": np.pi, "e": np.e}

_OPERATORS: dict[type, Callable[..., Any]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: operator.pow,
    ast.USub: operator.neg,
    ast.UAdd: lambda value: value,
}
_PLAIN = str.maketrans(
    {"^": "**", "π": " pi ", "−": "-", "×": "*", "·": "*", "²": "**2", "³": "**3", "⁴": "**4"}
)
_FORM = "write it like '2*x^2 + sin(pi*y)', with * for every product and a decimal point"
_NO_DERIVATIVES = "derivatives are not taken; write them out"
_MISSING = {
    **dict.fromkeys(("diff", "curl", "rot", "grad", "div", "laplacian"), _NO_DERIVATIVES),
    "abs": "write sqrt((…)^2), if that is nowhere zero",
    "atan2": "write atan(y/x), if x is positive everywhere",
}
_ESCAPE = "_reserved_"  # before a name such as lambda, for Python's parser


def parse(text: str, known: Mapping[str, float]) -> ast.expr:
    """Raise a ValueError unless it is arithmetic on the coordinates and the `known` numbers."""
    if len(text) > MAX_LENGTH:
        raise ValueError(f"is longer than {MAX_LENGTH} characters; simplify it")
    if np.cumsum([0, *((c == "(") - (c == ")") for c in text)]).max() > MAX_DEPTH:
        raise ValueError(f"nests brackets more than {MAX_DEPTH} deep; simplify it")
    plain = re.sub(
        r"\.(?=[*/])", "", " ".join(text.translate(_PLAIN).split())
    )  # MATLAB's .* and .^
    if len(re.findall(r"[-+*/(]", plain)) > MAX_TERMS:
        raise ValueError(f"has more than {MAX_TERMS} operations; simplify it")
    names = [*COORDINATES, *NUMBERS, *known]
    _check_signs(text[:60], plain, names)
    escaped = re.sub(r"\w+", lambda word: _ESCAPE * keyword.iskeyword(word[0]) + word[0], plain)
    try:
        with warnings.catch_warnings(action="ignore"):
            tree = ast.parse(escaped, mode="eval").body
    except (SyntaxError, RecursionError, MemoryError):
        raise ValueError(f"'{text[:60]}' is no formula; {_FORM}") from None
    for node in ast.walk(tree):
        if isinstance(node, ast.Name):
            node.id = node.id.removeprefix(_ESCAPE)
    _check(tree, names)
    if _levels(tree) > MAX_LEVELS:
        raise ValueError(f"nests powers and functions more than {MAX_LEVELS} deep; simplify it")
    return tree


def _check_signs(shown: str, plain: str, names: list[str]) -> None:
    """A missing function comes first, as its commas are then no fault of their own."""
    sign = re.search(r"[^\w .+*/()-]", plain)
    if sign and sign[0] in "[]{}":
        raise ValueError(
            f"'{shown}' is no formula: in place of '{sign[0]}' write round brackets, with small "
            "letters and * for every product, as in 'cos(pi*x)*sin(pi*y)'"
        )
    for name in re.findall(r"(?<![\w.])([^\W\d]\w*) ?\(", plain):
        if name not in FUNCTIONS and name not in names and (not sign or sign[0] == ","):
            cure = _MISSING.get(name.lower()) or suggestion(name, FUNCTIONS)
            raise ValueError(f"unknown function '{name[:40]}'; {cure}")
    if sign:
        raise ValueError(f"'{shown}' is no formula, as it holds '{sign[0]}'; {_FORM}")


def _levels(node: ast.AST) -> int:
    is_power = isinstance(node, ast.BinOp) and isinstance(node.op, ast.Pow)
    below = max(map(_levels, ast.iter_child_nodes(node)), default=0)
    return below + (is_power or isinstance(node, ast.Call))


def _check(node: ast.expr, names: list[str]) -> None:
    match node:
        case ast.Constant(value) if type(value) in (int, float) and abs(value) < 1e300:  # type: ignore[arg-type]
            pass
        case ast.Name(name) if name not in names:
            cure = f"write {name}(…)" if name in FUNCTIONS else suggestion(name, names)
            raise ValueError(f"unknown name '{name[:40]}'; {cure}")
        case ast.Name():
            pass
        case ast.BinOp(left, op, right) if type(op) in _OPERATORS:
            _check(left, names)
            _check(right, names)
        case ast.UnaryOp(op, operand) if type(op) in _OPERATORS:
            _check(operand, names)
        case ast.Call(ast.Name(name), [argument], []) if name in FUNCTIONS:
            _check(argument, names)
        case _:
            raise ValueError(f"'{ast.unparse(node)[:60]}' is not arithmetic; {_FORM}")


def evaluate(
    node: ast.expr,
    values: Mapping[str, Any],
    functions: Mapping[str, Callable[[Any], Any]] = FUNCTIONS,
    number: Callable[[Any], Any] = lambda value: value,
) -> Any:
    """With `values` for its names. Each part without a coordinate passes through `number`."""

    def of(part: ast.expr) -> Any:
        return evaluate(part, values, functions, number)

    if functions is not FUNCTIONS and _is_constant(node):
        return number(float(evaluate(node, values)))
    match node:
        case ast.Constant(value):
            return np.float64(value)  # type: ignore[arg-type]
        case ast.Name(name):
            return np.float64(NUMBERS[name]) if name in NUMBERS else values[name]
        case ast.BinOp(left, ast.Pow(), right) if _is_constant(right):
            power = float(evaluate(right, values))  # a plain one, whose derivative is exact at 0
            return of(left) ** (int(power) if power.is_integer() and abs(power) < 100 else power)
        case ast.BinOp(left, op, right):
            return _OPERATORS[type(op)](of(left), of(right))
        case ast.UnaryOp(op, operand):
            return _OPERATORS[type(op)](of(operand))
    assert isinstance(node, ast.Call) and isinstance(node.func, ast.Name)
    return functions[node.func.id](of(node.args[0]))


def overflowing(node: ast.expr, values: Mapping[str, Any]) -> str | None:
    """The innermost exponential that is beyond the largest number, at one point."""
    for part in reversed(list(ast.walk(node))):
        match part:
            case ast.Call(ast.Name("exp" | "sinh" | "cosh" as name), [argument]) if np.isinf(
                evaluate(part, values)
            ):
                return f"{name}({evaluate(argument, values):.4g})"
    return None


def coordinates_in(node: ast.expr) -> set[str]:
    return {n.id for n in ast.walk(node) if isinstance(n, ast.Name) and n.id in COORDINATES}


def _is_constant(node: ast.expr) -> bool:
    return not coordinates_in(node)
