"""A new kind of boundary condition takes one class, and one row of the input model."""

from dataclasses import dataclass, replace

import pytest
from ufl import dot

import osmostudy
from osmostudy.discretisation import flow_conditions
from osmostudy.discretisation.equation import Condition, Kind, Term, minus, squared
from osmostudy.problem.definition.side import ON_THE_FLOW, SideKey


@dataclass(frozen=True)
class Screen(Condition):
    """σn = −R(u·n)³n: an outlet whose resistance grows with the flow."""

    resistance: object
    data: object = None

    def _traction(self, f):
        return -self.resistance * dot(f.u, f.n) ** 3 * f.n

    def terms(self, f):
        yield Term(Kind.NONLINEAR, lambda f: -dot(self._traction(f), f.v) * self.ds(f, 6))
        if self.data is not None:
            yield Term(Kind.MANUFACTURED, lambda f: -dot(self.data, f.v) * self.ds(f, 6))

    def manufactured(self, exact):
        return replace(self, data=exact.stress * exact.n - self._traction(exact))

    def indicator(self, f, h):
        return h * squared(minus(f.stress * f.n, self._traction(f), self.data) / f.viscosity)


@pytest.fixture(autouse=True)
def screen(monkeypatch):
    monkeypatch.setattr(flow_conditions, "Screen", Screen, raising=False)
    monkeypatch.setitem(ON_THE_FLOW, "screen", SideKey("Screen", "value", "outlet"))


def test_a_file_can_name_it():
    sides = {"left": {"u": [2, 0]}, "right": {"screen": 3}, "top": "slip", "bottom": "slip"}
    found = osmostudy.solve({"boundaries": sides}, "bdm-k0", 4)
    assert found.at([[0.5, 0.5]])["p"][0] == pytest.approx(3 * 2**3)


def test_it_has_manufactured_data_and_a_part_in_the_estimate():
    problem = {"u": "curl(sin(x + y))", "p": "x*y", "theta": "cos(x*y)"}
    problem["boundaries"] = {"right": {"screen": "1 + y"}}
    last = osmostudy.verify("th-p1-sym", problem=problem, divisions=[8, 16]).iloc[-1]
    assert [last["rate_u"], last["rate_estimate"]] == pytest.approx([2, 2], abs=0.1)
