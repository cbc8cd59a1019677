"""The `CellBlocks` of a form. FFCx's tensors on a broken space are those blocks already."""

import ctypes
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import ufl
from dolfinx import fem
from numpy.typing import DTypeLike, NDArray

from osmostudy.discretisation.broken import BrokenSpace, ComponentwiseTerms
from osmostudy.runtime.compilation import integrals_of
from osmostudy.solvers.multigrid.cell_blocks import BlockList, CellBlocks, pair_keys
from osmostudy.solvers.multigrid.kernels import kernel


class CellForm:
    """A form on a velocity's space, compiled for the broken one.

    It is the sum of any `form`, and of some terms that treat all components `alike`.
    """

    def __init__(
        self, broken: BrokenSpace, form: ufl.Form, alike: ComponentwiseTerms | None = None
    ) -> None:
        self._broken, form = broken, ufl.algorithms.expand_derivatives(form)
        vectors = ufl.TestFunction(broken.vectors), ufl.TrialFunction(broken.vectors)
        scalar = broken.for_one_component(alike) if alike else ufl.Form([])
        forms = {
            "scalar": ufl.Form(scalar.integrals_by_type("cell")),
            "jumps": ufl.Form(scalar.integrals_by_type("interior_facet")),
            "dense": ufl.replace(form, dict(zip(form.arguments(), vectors, strict=False))),
        }
        self._forms = {
            name: broken.domain.compile(one, is_hot=True)
            for name, one in forms.items()
            if not one.empty()
        }

    def blocks(self, real: DTypeLike = np.float64) -> CellBlocks:
        """Assemble the form, and keep it in that precision."""
        return CellBlocks(**{name: self._listed(form, real) for name, form in self._forms.items()})

    def _listed(self, form: fem.Form, real: DTypeLike) -> BlockList:
        broken, geometry = self._broken, self._broken.domain.mesh.geometry
        n, d, integrals = len(broken.points), form.function_spaces[0].dofmap.bs, [*_integrals(form)]
        pairs = [pair_keys(one.cells[:, :, None], one.cells[:, None]) for one in integrals]
        keys, constants = np.unique(np.concatenate(pairs, axis=None)), fem.pack_constants(form)
        values = np.zeros((len(keys), *((d, n, d, n) if d > 1 else (n, n))), real)
        for (function, cells, facets, turns, given), pair in zip(integrals, pairs, strict=True):
            corners, slots = geometry.x[geometry.dofmaps[0][cells]], np.searchsorted(keys, pair)
            data = given.size // max(1, len(cells)), given, constants, corners, facets, turns
            kernel("add_tensors", broken, real, function, *cells.shape, d, *data, slots, values)()
        return BlockList.at(keys, values)


class _Integral(NamedTuple):
    """What FFCx's function takes, by the integral's pieces and by their sides."""

    function: ctypes.c_void_p
    cells: NDArray
    facets: NDArray
    turns: NDArray
    """How each facet lies in its cell."""
    coefficients: NDArray


def _integrals(form: fem.Form) -> Iterator[_Integral]:
    topology, packed = form.mesh.topology, fem.pack_coefficients(form)
    topology.create_entity_permutations()
    all_turns = topology.get_facet_permutations().reshape(-1, topology.dim + 1)
    for kind, number, function, pieces in integrals_of(form):
        if kind == fem.IntegralType.cell:
            pieces = np.column_stack([pieces, 0 * pieces])
        sides = 2 if kind == fem.IntegralType.interior_facet else 1
        cells, facets = np.moveaxis(pieces.reshape(-1, sides, 2), 2, 0).copy()
        turns = all_turns[cells, facets] * form._cpp_object.needs_facet_permutations
        yield _Integral(function, cells, facets, turns, packed[kind, number])
