"""From a formula's tokens to its tree, by recursive descent."""

from collections.abc import Callable, Mapping, Sequence
from typing import NoReturn

from osmostudy.inputs.validation import DECIMAL_COMMA, suggestion
from osmostudy.paper.formulas.functions import CALLABLE, SYNONYMS, Function
from osmostudy.paper.formulas.tokens import Token
from osmostudy.paper.formulas.tree import (
    COORDINATES,
    ZERO,
    Node,
    apply,
    coordinates_in,
    derivative,
    number,
    ordered,
)

# Of the tree, with definitions and derivatives written out. Compiling a form grows with each.
MAX_SIZE, MAX_PARTS, MAX_DEPTH = 20_000, 1000, 50
MAX_ORDER = 6

_LONGEST_CHAIN = 8
_TOO_DEEP = f"nests operations more than {MAX_DEPTH} deep, or functions and powers half that"
_EXPANDED = "with its definitions and derivatives written out"
_INVERSES = {"+": "-", "-": "+", "*": "/", "/": "*"}
_CURES = {
    **dict.fromkeys(("curl", "rot"), "curl(…) can only be the whole of u; or use diff(f, x)"),
    **dict.fromkeys(("grad", "div", "d", "derivative"), "write it out with diff(f, x)"),
}


def _bounded(node: Node) -> Node:
    if node.size > MAX_SIZE:
        raise ValueError(f"has more than {MAX_SIZE} operations, {_EXPANDED}; simplify it")
    if node.depth > MAX_DEPTH:
        raise ValueError(f"{_TOO_DEEP}, {_EXPANDED}; simplify it")
    return node


def _differentiated(f: Node, *variables: Node) -> Node:
    """diff(f, x), diff(f, x, y) or diff(f, x, 2)."""
    steps: list[Node] = []
    for variable in variables:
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
    for by in steps:
        if by.arguments and coordinates_in(f, beside=by):
            raise ValueError(
                "diff is by x, y or z, or by a definition on which alone the formula depends; "
                "write diff(f, x)"
            )
        f = _bounded(derivative(f, by))
    return f


def _laplacian(f: Node) -> Node:
    axes = [COORDINATES[name] for name in sorted(coordinates_in(f))]
    terms = [_differentiated(f, axis, axis) for axis in axes] or [ZERO]
    return sum(terms[1:], terms[0])


FUNCTIONS = {**CALLABLE, "diff": Function(_differentiated, 2, 7), "laplacian": Function(_laplacian)}


def _chained(parts: Sequence[Node], signs: Sequence[str]) -> Node:
    """From left to right. A long chain is halved, so that its tree stays shallow."""
    if len(parts) > _LONGEST_CHAIN:
        half = len(parts) // 2
        middle, later = signs[half - 1], signs[half:]
        later = [_INVERSES[sign] for sign in later] if middle in "-/" else later
        first = _chained(parts[:half], signs[: half - 1])
        return apply(middle, first, _chained(parts[half:], later))
    whole = parts[0]
    for sign, part in zip(signs, parts[1:], strict=True):
        whole = apply(sign, whole, part)
    return whole


def parse(tokens: Sequence[Token], names: Mapping[str, Node]) -> Node:
    """Raises a ValueError that says what to write, unless it is arithmetic on those `names`."""
    return _Parser(tokens, names).whole()


class _Parser:
    def __init__(self, tokens: Sequence[Token], names: Mapping[str, Node]) -> None:
        self._tokens, self._names, self._at, self._powers = tokens, names, 0, 0

    def whole(self) -> Node:
        tree = self._sum()
        self._close("")
        if len(ordered([tree])) > MAX_PARTS:
            raise ValueError(f"has more than {MAX_PARTS} different parts, {_EXPANDED}; simplify it")
        return tree

    @property
    def _next(self) -> Token:
        return self._tokens[self._at]

    def _take(self) -> Token:
        self._at += 1
        return self._tokens[self._at - 1]

    def _close(self, sign: str) -> None:
        last, token = self._tokens[self._at - 1], self._take()
        if token.text == ",":
            raise ValueError(f"holds ',' outside a function's brackets: {DECIMAL_COMMA}")
        if token.text != sign:
            raise ValueError(
                f"has no sign between '{last.typed[:40]}' and '{token.typed[:40]}'; write * for "
                "every product"
            )

    def _sum(self) -> Node:
        return self._chain(self._product, ("+", "-"))

    def _product(self) -> Node:
        return self._chain(self._power, ("*", "/"))

    def _chain(self, part: Callable[[], Node], between: tuple[str, str]) -> Node:
        parts, signs = [part()], []
        while self._next.text in between:
            signs.append(self._take().text)
            parts.append(part())
        return _bounded(_chained(parts, signs))

    def _power(self, is_after_matlabs: bool = False) -> Node:
        """With any signs before it: −x^2 is −(x^2), and a^b^c is a^(b^c)."""
        is_negative = False
        while self._next.text in ("+", "-"):
            is_negative ^= self._take().text == "-"
        node = self._operand()
        if self._next.text == "^":
            is_matlabs = self._take().typed == ".^"
            if is_matlabs and is_after_matlabs:
                raise ValueError(
                    "has '.^' twice in a row, which programs read differently; add brackets"
                )
            self._powers += 1
            if self._powers > MAX_DEPTH:
                raise ValueError(f"{_TOO_DEEP}; simplify it")
            node **= self._power(is_matlabs)
            self._powers -= 1
        return -node if is_negative else node

    def _operand(self) -> Node:
        token = self._take()
        if token.kind == "number":
            return number(float(token.text))
        if token.kind == "name":
            is_call = self._next.text == "("
            return self._call(token) if is_call else self._named(token)
        if token.text != "(":
            self._refuse_gap(token)
        inner = self._sum()
        self._close(")")
        return inner

    def _refuse_gap(self, token: Token) -> NoReturn:
        if len(self._tokens) == 1:
            raise ValueError("is empty; write a formula, or 0")
        where = f"before '{token.typed}'" if token.typed else "at its end"
        raise ValueError(f"lacks a number or a name {where}; add one, or drop a sign")

    def _named(self, token: Token) -> Node:
        name, typed = token.text, token.typed[:40]
        if name in self._names:
            return self._names[name]
        if SYNONYMS.get(name, name) in FUNCTIONS:
            raise ValueError(
                f"'{typed}' is a function; write {typed}(…), or {typed}(…)^2 for its square"
            )
        for cut in range(1, len(name)):
            if {name[:cut], name[cut:]} <= set(self._names):
                raise ValueError(
                    f"unknown name '{typed}'; for a product write {name[:cut]}*{name[cut:]}"
                )
        cure = suggestion(name, self._names)
        otherwise = "" if cure.endswith("?") else ", or add it to parameters or definitions"
        raise ValueError(f"unknown name '{typed}'; {cure}{otherwise}")

    def _call(self, token: Token) -> Node:
        name, typed = SYNONYMS.get(token.text, token.text), token.typed[:40]
        if name not in FUNCTIONS:
            if name in self._names:
                raise ValueError(
                    f"'{typed}' is no function; write {typed}*(…) for a product, or {typed} alone "
                    "for its value"
                )
            cure = _CURES.get(name.lower()) or suggestion(name, FUNCTIONS)
            raise ValueError(f"unknown function '{typed}'; {cure}")
        self._take()
        arguments = [self._sum()]
        while self._next.text == ",":
            self._take()
            arguments.append(self._sum())
        self._close(")")
        build, fewest, most = FUNCTIONS[name]
        if not fewest <= len(arguments) <= most:
            wanted = f"{fewest} to {most}" if fewest < most else str(most)
            cure = "add the rest" if len(arguments) < fewest else DECIMAL_COMMA
            raise ValueError(
                f"{typed} takes {wanted} argument{'s' * (most > 1)}, not {len(arguments)}; {cure}"
            )
        return _bounded(build(*arguments))
