import numpy as np
import pytest
import ufl
from dolfinx import fem
from mpi4py import MPI

from osmostudy.discretisation.domain import Domain
from osmostudy.discretisation.spaces import function_space
from osmostudy.discretisation.transfer import Nesting
from osmostudy.meshing.data import Boundary, boundary_facets, distinct, faces, measures
from osmostudy.meshing.layers import layered
from osmostudy.meshing.subdivision import split_edges
from osmostudy.problem.definition.unit_box import unit_box


def randomly_split(mesh, seed):
    edges = distinct(faces(mesh.cells, 2))[0]
    return split_edges(mesh, edges[np.random.default_rng(seed).random(len(edges)) < 0.4])


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("part", [None, Boundary.MEMBRANE, Boundary.WALL])
@pytest.mark.parametrize("dimension", [2, 3])
def test_split_edges_and_layers_keep_a_mesh_conforming_and_nested(dimension, part, seed):
    coarse, _ = randomly_split(unit_box(dimension, 3), seed)
    fine, parents = layered(coarse, part, [0.1, 0.4]) if part else randomly_split(coarse, seed)
    assert len(fine.cells) > len(coarse.cells) and measures(fine.points, fine.cells).min() > 1e-9
    assert np.array_equal(boundary_facets(fine.cells), distinct(fine.facets)[0])
    filled = np.bincount(parents, measures(fine.points, fine.cells))
    assert filled == pytest.approx(measures(coarse.points, coarse.cells))


@pytest.mark.parametrize("dimension", [2, 3])
def test_a_velocity_is_carried_to_a_finer_mesh_exactly(dimension):
    mesh = unit_box(dimension, 2)
    finer, parents = randomly_split(mesh, 0)
    coarse, fine = Domain(mesh, MPI.COMM_SELF), Domain(finer, MPI.COMM_SELF)
    u = fem.Function(function_space(coarse.mesh, "BDM2"))
    u.x.array[:] = np.random.default_rng(1).normal(size=len(u.x.array))
    carried = fem.Function(function_space(fine.mesh, "DG2", vector=True))
    Nesting(coarse, fine, parents, 2).prolong(u, carried)
    assert fine.integrate(ufl.div(carried) ** 2 * fine.dx()) == pytest.approx(
        coarse.integrate(ufl.div(u) ** 2 * coarse.dx()), rel=1e-10
    )
