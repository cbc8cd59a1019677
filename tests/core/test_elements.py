"""The table of elements tells the truth, and is the only place that knows their names."""

import ast

import pytest
import ufl
from mpi4py import MPI

from helpers import ROOT
from osmostudy.discretisation.domain import Domain
from osmostudy.discretisation.spaces import function_space, global_size
from osmostudy.inputs.elements import ELEMENTS, Continuity
from osmostudy.meshing.data import entity_counts
from osmostudy.problem.definition.unit_box import unit_box

SOBOLEV = {Continuity.FULL: ufl.H1, Continuity.NORMAL: ufl.HDiv}


@pytest.mark.parametrize("dimension", [2, 3])
def test_each_row_describes_the_space_that_is_built_from_it(dimension):
    domain = Domain(mesh := unit_box(dimension, 1), MPI.COMM_SELF)
    for name, row in ELEMENTS.items():
        if row.fields and dimension in row.dimensions:
            space = function_space(domain.mesh, name)
            element = space.ufl_element()
            assert global_size(space) == row.unknowns(entity_counts(mesh.cells)), name
            assert element.embedded_superdegree == row.highest_degree(dimension), name
            assert element.sobolev_space == SOBOLEV.get(row.continuity, ufl.L2), name


def texts_tested_in(source):
    """In comparisons, in `case` patterns, and by the methods that search a string."""
    for node in ast.walk(ast.parse(source)):
        method = getattr(getattr(node, "func", None), "attr", "")
        if isinstance(node, ast.Compare | ast.MatchValue) or method.endswith(("swith", "match")):
            yield from (part.value for part in ast.walk(node) if isinstance(part, ast.Constant))


def test_no_other_code_tests_an_elements_name():
    names = {*ELEMENTS, *(row.family for row in ELEMENTS.values()), "bubble"}
    assert {"BDM", "P"} <= names & set(texts_tested_in('u.startswith("BDM") or p == f"P{k}"'))
    for path in (ROOT / "src").rglob("*.py"):
        assert not names & set(texts_tested_in(path.read_text(encoding="utf-8"))), path
