"""Formulas that use each other's names, in whatever order they were written."""

import math
from collections.abc import Collection, Iterable, Mapping
from functools import cache
from graphlib import CycleError, TopologicalSorter

from osmostudy.inputs.validation import suggestion
from osmostudy.problem.formulas.algebra import Value, Vector, components
from osmostudy.problem.formulas.calculus import shear_rate
from osmostudy.problem.formulas.parser import UnknownNameError, parse
from osmostudy.problem.formulas.tokens import Token, plain_name, tokens_of
from osmostudy.problem.formulas.tree import COORDINATES, Node, number, unknown

BUILT_IN = {**COORDINATES, "pi": number(math.pi), "e": number(math.e)}
VELOCITY, NORMAL = ("u_x", "u_y", "u_z"), ("n_x", "n_y", "n_z")


@cache
def unknown_names(dimension: int, scalars: tuple[str, ...] = ("theta",)) -> Mapping[str, Value]:
    """Return the names of the solution and of the normal. A file may give them other meanings."""
    u, n = (tuple(map(unknown, parts[:dimension])) for parts in (VELOCITY, NORMAL))
    leaves = {plain_name(name): unknown(name) for name in ("p", *scalars, *VELOCITY, *NORMAL)}
    return {**leaves, "u": u, "n": n, "shear_rate": shear_rate(u)}


class Scope:
    """The `formulas` of a problem by key, with the key that each of their `names` stands for."""

    def __init__(
        self,
        formulas: Mapping[str, str | float],
        names: Mapping[str, str],
        dimension: int = 2,
        *,
        constants: Collection[str] = (),
        of_place: Collection[str] = (),
        scalars: tuple[str, ...] = ("theta",),
    ) -> None:
        """Parse the formulas, which may use the unknown `scalars` beside the flow.

        The keys in `constants` may not vary, and those in `of_place` only with x, y and z. That
        decides which names an error offers in place of an unknown one.
        """
        self.dimension, self.scalars = dimension, scalars
        self._constants, self._of_place = constants, of_place
        self.keys = {plain_name(name): key for name, key in names.items()}
        self.values: dict[str, Value] = {}
        """The parsed formulas, without those that have an error or use one that has."""
        self.errors: list[str] = []
        tokens: dict[str, list[Token]] = {}
        for key, formula in formulas.items():
            try:
                if isinstance(formula, str):
                    tokens[key] = tokens_of(formula)
                else:
                    self.values[key] = number(formula)
            except ValueError as error:
                self.errors.append(f"{key}: {error}")
        self._needs = {
            key: dict.fromkeys(self.keys[t.text] for t in typed if t.text in self.keys)
            for key, typed in tokens.items()
        }
        for key in self._in_order():
            if key in tokens and self._needs[key].keys() <= self.values.keys():
                self._parse(key, tokens[key])

    def components(self, key: str) -> Vector:
        """Return a formula's trees: one for a number, and none if it is absent."""
        return components(self.values.get(key, ()))

    def constant(self, key: str) -> float | None:
        """Return a formula's value if it is one number that does not vary, and else None."""
        found = self.values.get(key)
        return found.value if isinstance(found, Node) else None

    def used_by(self, keys: Iterable[str]) -> set[str]:
        """Return the keys that those use, directly or through others."""
        used, waiting = set[str](), set(keys)
        while waiting:
            found = set(self._needs.get(waiting.pop(), ())) - used
            used |= found
            waiting |= found
        return used

    def adopt(self, other: "Scope", keys: Iterable[str]) -> None:
        """Take over some formulas from a scope in which some names mean something else."""
        for key in keys:
            self._needs[key] = other._needs.get(key, {})
            if key in other.values:
                self.values[key] = other.values[key]
        self.errors += [error for error in other.errors if error not in self.errors]

    def _in_order(self) -> list[str]:
        try:
            return list(TopologicalSorter(self._needs).static_order())
        except CycleError as error:
            circle = error.args[1][::-1]
            self.errors.append(
                f"{circle[0]}: is given in terms of itself, by way of {' → '.join(circle)}; give "
                "one of these without the others"
            )
            return []

    def _parse(self, key: str, tokens: list[Token]) -> None:
        # A name that is not worked out yet is not used here, but may be the one that was meant.
        known = {name: self.values.get(at, number(math.nan)) for name, at in self.keys.items()}
        names = {**unknown_names(self.dimension, self.scalars), **BUILT_IN, **known}
        try:
            self.values[key] = parse(tokens, names, self.dimension)
        except UnknownNameError as error:
            self.errors.append(f"{key}: {self._about_unknown(key, *error.args)}")
        except ValueError as error:
            self.errors.append(f"{key}: {error}")

    def _about_unknown(self, key: str, name: Token) -> str:
        """Offer only those names that would be accepted, and would mean what the user does."""
        is_constant = key in {*self._constants, *self.used_by(self._constants)}
        offered = [n for n in (*BUILT_IN, *self.keys) if not (is_constant and n in COORDINATES)]
        sections = "parameters" if is_constant else "parameters or definitions"
        if not (is_constant or key in self._of_place):
            offered += [*self.scalars, "u_x", "u_y", "shear_rate"]
            sections = "parameters, definitions or scalars"
        if not (hint := suggestion(name.text, offered)).endswith("?"):
            hint += f", or add it to {sections}"
        return f"unknown name '{name.typed[:40]}'; {hint}"
