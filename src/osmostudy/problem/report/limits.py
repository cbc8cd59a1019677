"""Which extrapolated limits are given, and why the others are not.

Three values always yield some limit if they change monotonically. It is better than the finest
value only if one power of h makes up the error on all three meshes. A limit is given only where
the rates show that. docs/limits.md states the rule, and benchmarks/limits.py checks it.
"""

import json
from contextlib import suppress
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from osmostudy.errors import InputError
from osmostudy.inputs.elements import ELEMENTS
from osmostudy.problem.definition.case import ProblemCase
from osmostudy.problem.formulas.tree import unknowns_in
from osmostudy.problem.records import DOMAINS, output_columns
from osmostudy.problem.report.extrapolation import extrapolated, has_settled

TOO_FEW = "it takes three solved meshes"
FACETED = "the mesh is a polygon in place of a curve"
MAYBE_FACETED = "the record does not say if the mesh is a polygon"
UNRELATED = "these meshes do not have one pattern of cells"
IRREGULAR = "values between vertices converge irregularly"
SETTLED = "the value has stopped changing"
NO_RATE = "the values go up and down, or do not settle"
TOO_FAST = "the rate is higher than the scheme allows"
TOO_SLOW = "the rate is too low to extrapolate from"
TOO_COARSE = "the meshes do not resolve the fields yet"
UNCONFIRMED = "neither theory nor the rate before confirms the rate"

_SAME_RATE = 0.15  # Two rates this close are taken for one.
_ABOVE_THE_HIGHEST = 0.3  # by which a rate may exceed twice the scheme's order
_OF_THE_ORDER = 0.9  # On resolved fields, the estimate's rate is at least this times the order.


def output_table(levels: pd.DataFrame, sizes: pd.Series) -> pd.DataFrame:
    """Return each output's rate, limit, reason for having none, and reference, on each mesh.

    Args:
        levels: The rows of one problem under one scheme, from coarse to fine, with their rates.
        sizes: The cell size of each row.
    """
    series, columns = _Series(levels), dict[str, Any]()
    for name, output in series.outputs.items():
        rates, limits = (column for _, column in extrapolated(sizes, levels[name]).items())
        reasons = [series.reason(name, rates.to_numpy(), at) for at in range(len(levels))]
        why = pd.Series(reasons, levels.index, dtype="string")
        reference = pd.Series(output.get("reference"), levels.index, dtype=float)
        found = rates, limits.where(why.isna()), why, reference
        columns.update(zip(output_columns(name)[1:], found, strict=True))
    return pd.DataFrame(columns, index=levels.index)


class _Series:
    """The solves of one problem under one scheme, from coarse to fine."""

    def __init__(self, levels: pd.DataFrame) -> None:
        self._levels, self._inputs = levels, json.loads(levels["inputs"].iloc[-1])
        self._problem = self._inputs.get("problem", {})
        self.outputs: dict[str, dict[str, Any]] = self._problem.get("outputs", {})

    def reason(self, name: str, rates: np.ndarray, at: int) -> str | None:
        """Return why an output has no limit in the row `at`, or None if it has earned one."""
        three = self._levels.iloc[max(at - 2, 0) : at + 1]
        if three[name].count() < 3:
            return TOO_FEW
        if has_settled(three[name].to_numpy(float)):
            return SETTLED
        return (
            self._reason_in_meshes(three)
            or self._reason_in_place(self.outputs[name], three)
            or self._reason_in_rates(name, rates, at)
        )

    def _reason_in_meshes(self, three: pd.DataFrame) -> str | None:
        if self._problem.get("mesh") and three["faceted"].isna().any():
            return MAYBE_FACETED
        if three["faceted"].eq(True).any():
            return FACETED
        is_periodic = "periodic" in (self._problem.get("boundaries") or {}).values()
        is_gmshs = three["domain"].eq("cube").any() and not (
            self._problem.get("mesh") or is_periodic
        )
        return UNRELATED if is_gmshs or three["refinements"].notna().any() else None

    def _reason_in_place(self, output: dict[str, Any], three: pd.DataFrame) -> str | None:
        """Refuse an extremum, or a point whose place within its cell differs among the meshes."""
        if output.get("along") or (output.get("at") and self._problem.get("mesh")):
            return IRREGULAR
        if point := output.get("at"):
            low, high = np.array(self._problem.get("domain") or [[0, 1]] * len(point)).T
            steps = np.outer(three["divisions"].to_numpy(float), (point - low) / (high - low))
            if np.abs(steps - steps.round()).max() > 1e-9:
                return IRREGULAR
        return None

    def _reason_in_rates(self, name: str, rates: np.ndarray, at: int) -> str | None:
        rate, before = rates[at], rates[at - 1]
        if np.isnan(rate):
            return NO_RATE
        if rate > 2 * self._order + _ABOVE_THE_HIGHEST:
            return TOO_FAST
        if rate < 1 - _SAME_RATE:
            return TOO_SLOW
        of_estimate = self._levels["rate_estimate"].to_numpy(float)[at - 1 : at + 1]
        # A singularity lowers the estimate's rate for good. In a layer, that rate is still rising.
        is_steady = not np.ptp(of_estimate) > _SAME_RATE
        if is_steady and abs(rate - before) <= _SAME_RATE:
            return None
        if (of_estimate < _OF_THE_ORDER * self._order).any() and not is_steady:
            return TOO_COARSE
        is_resolved = (of_estimate >= _OF_THE_ORDER * self._order).all()
        has_turned = np.isnan(before) and at > 2 and pd.notna(self._levels[name].iloc[at - 3])
        if has_turned or not is_resolved:
            return UNCONFIRMED
        is_an_order = any(abs(rate - order) <= _SAME_RATE for order in self._orders_of(name))
        return None if is_an_order else UNCONFIRMED

    @cached_property
    def _order(self) -> int:
        """Return the order of the scheme's elements, in the norms of the errors."""
        u, p, theta = (
            ELEMENTS[self._inputs["scheme"][key]] for key in ("velocity", "pressure", "salt")
        )
        return min(u.order, p.degree + 1, theta.degree)

    def _orders_of(self, name: str) -> list[int]:
        """Return the orders at which theory lets an output converge, if the fields are smooth.

        One is twice the scheme's, as averaging cancels errors. The other is that of the least
        accurate thing in its formula: a value has one order more than the scheme, and each
        derivative takes one away. There are none for a scheme of first order, whose rates 1 and 2
        coarse meshes often show by chance, nor for a formula with p, whose order varies.
        """
        if self._order == 1:
            return []
        key = next((key for key in ("integral", "value") if self.outputs[name].get(key)), None)
        if key is None:  # a force or a flux
            return [2 * self._order]
        if self._case is None:
            return []
        dimension = DOMAINS[self._levels["domain"].iloc[-1]]
        used = unknowns_in(*self._case.formula(f"outputs.{name}.{key}", dimension))
        if any(part.split(",")[0] == "p" for part in used):
            return []
        derivatives = max((part.count(",") for part in used), default=0)
        return [2 * self._order, self._order + 1 - derivatives]

    @cached_property
    def _case(self) -> ProblemCase | None:
        with suppress(InputError, ValueError):  # Earlier releases solved some that are now refused.
            return ProblemCase(**self._problem)
        return None
