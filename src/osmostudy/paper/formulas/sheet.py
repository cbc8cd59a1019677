"""Formulas that use each other's names, in whatever order they were written."""

import math
from collections.abc import Iterable, Mapping
from graphlib import CycleError, TopologicalSorter

from osmostudy.paper.formulas.parser import parse
from osmostudy.paper.formulas.tokens import Token, plain_name, tokens_of
from osmostudy.paper.formulas.tree import COORDINATES, Node, number

BUILT_IN = {**COORDINATES, "pi": number(math.pi), "e": number(math.e)}


class Sheet:
    """`formulas` are by key, and `names` gives the key that each name stands for."""

    def __init__(self, formulas: Mapping[str, str | float], names: Mapping[str, str]) -> None:
        self.keys = {plain_name(name): key for name, key in names.items()}
        self.trees: dict[str, Node] = {}
        """Without those that have a fault, or that use one that has."""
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
            key: dict.fromkeys(self.keys[t.text] for t in own if t.text in self.keys)
            for key, own in tokens.items()
        }
        for key in self._in_order():
            if key in tokens and all(needed in self.trees for needed in self._needs[key]):
                self._parse(key, tokens[key])

    def used_by(self, keys: Iterable[str]) -> set[str]:
        """The keys that those use, directly or through others."""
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
        known = {name: self.trees.get(own, number(math.nan)) for name, own in self.keys.items()}
        try:
            self.trees[key] = parse(tokens, BUILT_IN | known)
        except ValueError as error:
            self.faults.append(f"{key}: {error}")
