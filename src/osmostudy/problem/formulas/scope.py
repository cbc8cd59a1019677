"""Formulas that use each other's names, in whatever order they were written."""

import math
from collections.abc import Collection, Iterable, Mapping
from graphlib import CycleError, TopologicalSorter

from osmostudy.inputs.validation import suggestion
from osmostudy.problem.formulas.calculus import Value, Vector
from osmostudy.problem.formulas.parser import UnknownNameError, parse
from osmostudy.problem.formulas.tokens import Token, plain_name, tokens_of
from osmostudy.problem.formulas.tree import COORDINATES, Node, number, unknown

BUILT_IN = {**COORDINATES, "pi": number(math.pi), "e": number(math.e)}


def unknown_names(dimension: int) -> dict[str, Value]:
    """Return the names of the solution and of the normal. A file may give them other meanings."""
    parts = {
        name: unknown(name) for name in ("p", "theta", *(f"{v}_{a}" for v in "un" for a in "xyz"))
    }
    return {**parts, **{v: tuple(parts[f"{v}_{a}"] for a in "xyz"[:dimension]) for v in "un"}}


class Scope:
    """The `formulas` of a problem by key, with the key that each of their `names` stands for."""

    def __init__(
        self,
        formulas: Mapping[str, str | float],
        names: Mapping[str, str],
        dimension: int = 2,
        constants: Collection[str] = (),
    ) -> None:
        """Parse the formulas. `constants` are the keys that may not vary."""
        self.dimension, self._constants = dimension, constants
        self.keys = {plain_name(name): key for name, key in names.items()}
        self.trees: dict[str, Node] = {}
        """The parsed formulas, without those that have a fault or use one that has."""
        self.vectors: dict[str, Vector] = {}
        """The formulas that are vectors, which `trees` does not have."""
        self.faults: list[str] = []
        tokens: dict[str, list[Token]] = {}
        for key, formula in formulas.items():
            try:
                if isinstance(formula, str):
                    tokens[key] = tokens_of(formula)
                else:
                    self.trees[key] = number(formula)
            except ValueError as error:
                self.faults.append(f"{key}: {error}")
        self._needs = {
            key: dict.fromkeys(self.keys[t.text] for t in typed if t.text in self.keys)
            for key, typed in tokens.items()
        }
        for key in self._in_order():
            if key in tokens and self._needs[key].keys() <= {*self.trees, *self.vectors}:
                self._parse(key, tokens[key])

    def components(self, key: str) -> Vector:
        """Return a formula's trees: one for a number, and none if it is absent."""
        return self.vectors.get(key) or ((self.trees[key],) if key in self.trees else ())

    def used_by(self, keys: Iterable[str]) -> set[str]:
        """Return the keys that those use, directly or through others."""
        used, waiting = set[str](), set(keys)
        while waiting:
            found = set(self._needs.get(waiting.pop(), ())) - used
            used |= found
            waiting |= found
        return used

    def _in_order(self) -> list[str]:
        try:
            return list(TopologicalSorter(self._needs).static_order())
        except CycleError as error:
            circle = error.args[1][::-1]
            self.faults.append(
                f"{circle[0]}: is given in terms of itself, by way of {' → '.join(circle)}; give "
                "one of these without the others"
            )
            return []

    def _parse(self, key: str, tokens: list[Token]) -> None:
        # A name that is not worked out yet is not used here, but may be the one that was meant.
        values: dict[str, Value] = {**self.trees, **self.vectors}
        known = {name: values.get(entry, number(math.nan)) for name, entry in self.keys.items()}
        try:
            found = parse(
                tokens, {**unknown_names(self.dimension), **BUILT_IN, **known}, self.dimension
            )
        except UnknownNameError as error:
            self.faults.append(f"{key}: {self._about_unknown(key, *error.args)}")
        except ValueError as error:
            self.faults.append(f"{key}: {error}")
        else:
            if isinstance(found, tuple):
                self.vectors[key] = found
            else:
                self.trees[key] = found

    def _about_unknown(self, key: str, name: Token) -> str:
        """Offer only those cures that would be accepted, and would mean what the user does."""
        is_constant = key in {*self._constants, *self.used_by(self._constants)}
        offered = [n for n in (*BUILT_IN, *self.keys) if not (is_constant and n in COORDINATES)]
        cure = suggestion(
            name.text,
            offered
            if is_constant or key.split(".")[0] in ("u", "p", "theta")
            else [*offered, "theta", "u_x", "u_y"],
        )
        if not cure.endswith("?"):
            cure += ", or add it to parameters" + ("" if is_constant else " or definitions")
        return f"unknown name '{name.typed[:40]}'; {cure}"
