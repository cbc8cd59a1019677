"""A recursive-descent parser, which turns a formula's tokens into its tree."""

import operator
from collections.abc import Callable, Mapping, Sequence
from functools import cache
from typing import NoReturn

from osmostudy.inputs.validation import DECIMAL_COMMA, suggestion
from osmostudy.problem.formulas import algebra, calculus, functions
from osmostudy.problem.formulas.tokens import Token
from osmostudy.problem.formulas.tree import Node, number, ordered

MAX_PARTS = 1000
_LONGEST_CHAIN = 8
_INVERSES = {"+": "-", "-": "+", "*": "/", "/": "*"}
_COMPARISONS = "<", "<=", ">", ">="
_OTHER_NAMES = {"DOLFIN_PI": "pi", "M_PI": "pi"}
_HINTS = {
    **dict.fromkeys(("d", "derivative", "gradient"), "write diff(f, x), or grad(f)"),
    "piecewise": "write conditional(x < 0.5, a, b)",
}


class UnknownNameError(ValueError):
    """A formula uses a name that is not defined. Only the caller knows what may be offered."""


@cache
def known_functions(dimension: int) -> Mapping[str, functions.Function]:
    """Return all that a formula may call, in 2D or in 3D."""
    return {
        **functions.CALLABLE,
        **calculus.derivatives(dimension),
        **algebra.FUNCTIONS,
        **functions.LOGIC,
        **functions.CONVERSIONS,
    }


FUNCTIONS = known_functions(2)


def _chained(parts: Sequence[algebra.Value], signs: Sequence[Token]) -> algebra.Value:
    """Combine parts from left to right. A long chain is halved, so that its tree stays shallow."""
    if len(parts) > _LONGEST_CHAIN and all(isinstance(part, Node) for part in parts):
        half = len(parts) // 2
        middle, later = signs[half - 1].text, signs[half:]
        if middle in "-/":
            later = [sign._replace(text=_INVERSES[sign.text]) for sign in later]
        first = _chained(parts[:half], signs[: half - 1])
        return algebra.combined(middle, first, _chained(parts[half:], later))
    whole = parts[0]
    for sign, part in zip(signs, parts[1:], strict=True):
        whole = algebra.combined(sign.text, whole, part, by_component=sign.typed.startswith("."))
    return whole


def parse(
    tokens: Sequence[Token], names: Mapping[str, algebra.Value], dimension: int
) -> algebra.Value:
    """Raise a ValueError that says what to write, unless it is arithmetic on those `names`."""
    return _Parser(tokens, names, known_functions(dimension)).whole()


class _Parser:
    """Each method reads one level of precedence, from the loosest to the tightest."""

    def __init__(
        self,
        tokens: Sequence[Token],
        names: Mapping[str, algebra.Value],
        known: Mapping[str, functions.Function],
    ) -> None:
        self._tokens, self._names, self._functions = tokens, names, known
        self._at = self._nesting = 0

    def whole(self) -> algebra.Value:
        value = self._choice()
        self._close("")
        if any(len(ordered([tree])) > MAX_PARTS for tree in algebra.components(value)):
            raise ValueError(
                f"has more than {MAX_PARTS} different parts, {algebra.EXPANDED}; simplify it"
            )
        return value

    @property
    def _next(self) -> Token:
        return self._tokens[self._at]

    def _take(self) -> Token:
        self._at += 1
        return self._tokens[self._at - 1]

    def _takes(self, *signs: str) -> bool:
        """Pass over the next token, if it is one of those signs."""
        is_there = self._next.text in signs
        self._at += is_there
        return is_there

    def _close(self, sign: str) -> None:
        last, token = self._tokens[self._at - 1], self._take()
        if token.text == sign:
            return
        if token.text == ",":
            raise ValueError(f"holds ',' outside any brackets: {DECIMAL_COMMA}")
        if token.text == ";":
            raise ValueError("holds ';': give one formula, and name its parts under definitions")
        if ":" in (sign, token.text):
            raise ValueError("has a '?' or a ':' without the other; write x < 0.5 ? a : b")
        if token.text in _COMPARISONS:
            raise ValueError(
                "has two comparisons in a row, which programs read differently; write "
                "(a < x) & (x < b)"
            )
        between = ", and a comma between components" if sign == "]" else ""
        raise ValueError(
            f"has no sign between '{last.typed[:40]}' and '{token.typed[:40]}'; write * for "
            f"every product{between}"
        )

    def _nested(self, read: Callable[[], algebra.Value]) -> algebra.Value:
        """Read a part that nests without brackets, as a power's exponent does."""
        self._nesting += 1
        if self._nesting > algebra.MAX_DEPTH:
            raise ValueError(f"{algebra.TOO_DEEP}; simplify it")
        value = read()
        self._nesting -= 1
        return value

    def _choice(self) -> algebra.Value:
        value = self._all_of()
        while self._takes("||"):
            value = algebra.bounded(
                functions.either(
                    algebra.scalar(value, "'||'"), algebra.scalar(self._all_of(), "'||'")
                )
            )
        if not self._takes("?"):
            return value
        then = self._nested(self._choice)
        self._close(":")
        return algebra.bounded(algebra.chosen(value, then, self._nested(self._choice)))

    def _all_of(self) -> algebra.Value:
        value = self._comparison()
        while self._takes("&"):
            value = algebra.bounded(
                algebra.scalar(value, "'&'") * algebra.scalar(self._comparison(), "'&'")
            )
        return value

    def _comparison(self) -> algebra.Value:
        value, sign = self._sum(), self._next.text
        if not self._takes(*_COMPARISONS):
            return value
        return functions.compared(
            sign, algebra.scalar(value, f"'{sign}'"), algebra.scalar(self._sum(), f"'{sign}'")
        )

    def _sum(self) -> algebra.Value:
        return self._chain(self._product, ("+", "-"))

    def _product(self) -> algebra.Value:
        return self._chain(self._power, ("*", "/"))

    def _chain(self, part: Callable[[], algebra.Value], between: tuple[str, str]) -> algebra.Value:
        parts, signs = [part()], []
        while self._next.text in between:
            signs.append(self._take())
            parts.append(part())
        return algebra.bounded(_chained(parts, signs))

    def _power(self, is_after_matlabs: bool = False) -> algebra.Value:
        """Read a power with any signs before it: −x^2 is −(x^2), and a^b^c is a^(b^c)."""
        is_negative = False
        while self._next.text in ("+", "-"):
            is_negative ^= self._take().text == "-"
        value = self._with_suffixes(self._operand())
        if self._next.text == "^":
            is_matlabs = self._take().typed == ".^"
            if is_matlabs and is_after_matlabs:
                fault = "has '.^' twice in a row, which programs read differently"
                raise ValueError(f"{fault}; add brackets")
            exponent = self._nested(lambda: self._power(is_matlabs))
            value = algebra.scalar(value, "a power") ** algebra.scalar(exponent, "a power")
        return algebra.each(operator.neg, value) if is_negative else value

    def _with_suffixes(self, value: algebra.Value) -> algebra.Value:
        """Apply any v[0], A[0, 1], A.T, f.dx(0) and f.diff(x) that follow."""
        while True:
            if self._takes("["):
                value = algebra.indexed(value, *self._listed("]"))
            elif self._takes(".T"):
                value = algebra.transposed(value)
            elif self._takes("."):
                value = self._call(self._take(), value)
            else:
                return value

    def _bracketed(self) -> algebra.Value:
        """Read a vector or a matrix. A semicolon ends a row, as in MATLAB's [a, b; c, d]."""
        rows = [[self._choice()]]
        while (sign := self._next.text) in (",", ";") and self._take() and self._next.text != "]":
            if sign == ";":
                rows.append([])
            rows[-1].append(self._choice())
        self._close("]")
        return algebra.joined(*(algebra.joined(*row) for row in rows))

    def _listed(self, end: str) -> list[algebra.Value]:
        parts = [self._choice()]
        while self._takes(",") and self._next.text != end:
            parts.append(self._choice())
        self._close(end)
        return parts

    def _operand(self) -> algebra.Value:
        token = self._take()
        if token.kind == "number":
            return number(float(token.text))
        if token.kind == "name":
            return self._call(token) if self._next.text == "(" else self._named(token)
        if token.text == "[":
            return self._bracketed()
        if token.text != "(":
            self._refuse_gap(token)
        parts = self._listed(")")
        return parts[0] if len(parts) == 1 else algebra.joined(*parts)

    def _refuse_gap(self, token: Token) -> NoReturn:
        if len(self._tokens) == 1:
            raise ValueError("is empty; write a formula, or 0")
        where = f"before '{token.typed}'" if token.typed else "at its end"
        raise ValueError(f"lacks a number or a name {where}; add one, or drop a sign")

    def _named(self, token: Token) -> algebra.Value:
        name, typed = token.text, token.typed[:40]
        if (meant := name if name in self._names else _OTHER_NAMES.get(name, name)) in self._names:
            return self._names[meant]
        if name == "X" and self._next.text == "[":  # as Firedrake's users call the position
            return calculus.AXES
        if functions.SYNONYMS.get(name, name) in self._functions:
            hint = f"write {typed}(…), or {typed}(…)^2 for its square"
            raise ValueError(f"'{typed}' is a function; {hint}")
        for cut in range(1, len(name)):
            if {name[:cut], name[cut:]} <= set(self._names):
                hint = f"for a product write {name[:cut]}*{name[cut:]}"
                raise ValueError(f"unknown name '{typed}'; {hint}")
        raise UnknownNameError(token)

    def _call(self, token: Token, *before: algebra.Value) -> algebra.Value:
        """Read a function's arguments. `before` is the f of f.dx(0)."""
        typed = token.typed[:40]
        name = (
            "Dx"
            if before and token.text == "dx"
            else functions.SYNONYMS.get(token.text, token.text)
        )
        if name not in self._functions:
            if token.text in self._names:
                raise ValueError(
                    f"'{typed}' is no function; write {typed}*(…) for a product, or {typed} alone "
                    "for its value"
                )
            hint = _HINTS.get(name.lower()) or suggestion(name, self._functions)
            raise ValueError(f"unknown function '{typed}'; {hint}")
        self._take()
        arguments = [*before, *self._listed(")")]
        build, fewest, most, takes_vectors = self._functions[name]
        if not fewest <= len(arguments) <= most:
            wanted = f"{fewest} to {most}" if fewest < most else str(most)
            hint = "add the rest" if len(arguments) < fewest else DECIMAL_COMMA
            takes = f"{wanted} {'arguments' if most > 1 else 'argument'}"
            raise ValueError(f"{typed} takes {takes}, not {len(arguments)}; {hint}")
        if not takes_vectors:
            arguments = [algebra.scalar(argument, typed) for argument in arguments]
        return algebra.bounded(build(*arguments))
