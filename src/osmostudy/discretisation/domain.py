"""A distributed mesh with its measures, its named parts and its membrane submesh."""

from functools import cached_property
from typing import Any

import numpy as np
import ufl
from dolfinx import fem, mesh
from dolfinx.fem.petsc import assemble_matrix
from mpi4py import MPI
from numpy.typing import NDArray
from petsc4py import PETSc

from osmostudy.discretisation.cell_sizes import sizes_of_curved_cells
from osmostudy.discretisation.distribution import distribute
from osmostudy.discretisation.midpoint_rule import without_mixed_midpoint_rules
from osmostudy.errors import InputError
from osmostudy.inputs.validation import suggestion
from osmostudy.meshing.data import (
    TAGS_OF_A_SIDE,
    Boundary,
    Interior,
    MeshData,
    Names,
    Sides,
    faces,
    is_on,
    places_among,
)
from osmostudy.physics.water import Expr
from osmostudy.runtime.compilation import compile_form
from osmostudy.runtime.parallel import concatenated

WALLS = (Boundary.WALL, Boundary.SPACER)


def _tags_of(name: object, kind: str, known: Sides) -> tuple[int, ...]:
    """Return the tags of a named side, region or interface, or refuse an unknown name."""
    if tags := known.get(str(name).strip().lower()):
        return tags
    hint = suggestion(name, known) if known else f"the mesh has no named {kind}s"
    raise InputError(f"no {kind} is called {name!r:.60}; {hint}")


class Domain:
    """The fluid. Its measures take the degree of their quadrature, or else UFL's estimate."""

    def __init__(self, data: MeshData, comm: MPI.Comm, names: Names | None = None) -> None:
        self.data, self.comm, self.dimension = data, comm, data.dimension
        self.names, self._all_tags = names or Names(), np.unique(data.tags)
        self.sides, self.regions = self.names.sides, self.names.regions
        self.interfaces = self.names.interfaces
        self.mesh, self.tags = distribute(data, comm)
        self.n = ufl.FacetNormal(self.mesh)
        self.is_curved = data.shape is not None
        """Whether it is a user's mesh with curved edges, and so has quadratic cells."""
        self.entity_maps: list[Any] = []
        self._indicators: dict[tuple[int, ...], fem.Function] = {}

    @cached_property
    def _submesh(self) -> tuple[mesh.Mesh, mesh.EntityMap]:
        """Return the membrane's mesh, and the map from its vertices to the fluid's."""
        facets = self.facets(Boundary.MEMBRANE)
        submesh, by_facet, by_vertex, _ = mesh.create_submesh(self.mesh, self.dimension - 1, facets)
        self.entity_maps.append(by_facet)
        return submesh, by_vertex

    @property
    def membrane(self) -> mesh.Mesh:
        return self._submesh[0]

    @property
    def membrane_cells(self) -> NDArray:
        """Return the cell beside each of the membrane's facets that this rank owns."""
        d = self.dimension
        facets = np.arange(self.membrane.topology.index_map(d - 1).size_local, dtype=np.int32)
        beside = self.mesh.topology.connectivity(d - 1, d)
        in_fluid = self.entity_maps[0].sub_topology_to_topology(facets, False)
        return beside.array[beside.offsets[in_fluid]]

    @property
    def cell_numbers(self) -> NDArray:
        """Return the place in `data` of each of this rank's cells, ghosts last."""
        return self.mesh.topology.original_cell_index

    @property
    def owned_cells(self) -> int:
        return self.mesh.topology.index_map(self.dimension).size_local

    def gathered(self, by_cell: NDArray) -> NDArray:
        """Turn values for this rank's cells into values for all the cells of `data`."""
        rows = concatenated(self.comm, by_cell[: self.owned_cells])
        ordered = np.empty_like(rows)
        ordered[concatenated(self.comm, self.cell_numbers[: self.owned_cells])] = rows
        return ordered

    def has(self, part: Boundary) -> bool:
        return bool(is_on(self._all_tags, part).any())

    def facets(self, *parts: int) -> NDArray:
        return self.tags.indices[is_on(self.tags.values, *parts)]

    @property
    def boundary_cells(self) -> NDArray:
        d = self.dimension
        return mesh.compute_incident_entities(self.mesh.topology, self.facets(*Boundary), d - 1, d)

    def places(self, facets: NDArray, part: Boundary) -> NDArray:
        """Return where some facets of a boundary stand among `data.facets_on(part)`."""
        d = self.dimension
        vertices = self.mesh.topology.connectivity(d - 1, 0).array.reshape(-1, d)[facets]
        listed = self.data.joined(self.data.facets_on(part))
        return places_among(listed, self._point_numbers[vertices])

    @cached_property
    def _point_numbers(self) -> NDArray:
        """Return the number in `data` of each of this rank's vertices, with its images joined."""
        vertices = self.mesh.topology.connectivity(self.dimension, 0).array
        numbers = np.zeros(vertices.max(initial=-1) + 1, dtype=np.int64)
        numbers[vertices] = self.data.joined(self.data.cells[self.cell_numbers]).ravel()
        return numbers

    def rim_dofs(self, space: fem.FunctionSpace, *tags: int) -> NDArray:
        """Return the owned unknowns of a space on the membrane, where that meets some facets."""
        (membrane, by_vertex), d, found = self._submesh, self.dimension, []
        beside = self.data.joined(self.data.facets_on(*tags))
        for dim in range(d - 1):
            for pair in ((dim, d - 1), (d - 1, dim), (dim, 0)):
                membrane.topology.create_connectivity(*pair)
            vertices = membrane.topology.connectivity(dim, 0).array
            corners = self._point_numbers[by_vertex.sub_topology_to_topology(vertices, False)]
            on_rim = places_among(faces(beside, dim + 1), corners.reshape(-1, dim + 1)) >= 0
            entities = np.flatnonzero(on_rim).astype(np.int32)
            found.append(fem.locate_dofs_topological(space, dim, entities))
        nodes, size = np.unique(np.concatenate(found)), space.dofmap.bs
        nodes = nodes[nodes < space.dofmap.index_map.size_local]
        return (size * nodes[:, None] + np.arange(size, dtype=nodes.dtype)).ravel()

    @cached_property
    def _cell_tags(self) -> mesh.MeshTags:
        assert self.data.cell_tags is not None
        tags = self.data.cell_tags[self.cell_numbers].astype(np.int32)
        return mesh.meshtags(self.mesh, self.dimension, np.arange(len(tags), dtype=np.int32), tags)

    def indicator(self, region: str) -> fem.Function:
        """Return the piecewise constant function that is 1 in a region, and 0 elsewhere."""
        tags = _tags_of(region, "region", self.regions)
        if tags not in self._indicators:
            space = fem.functionspace(self.mesh, ("DG", 0))
            self._indicators[tags] = function = fem.Function(space)
            function.x.array[space.dofmap.list[:, 0]] = np.isin(self._cell_tags.values, tags)
        return self._indicators[tags]

    def dx(self, degree: int | None = None, region: str | None = None) -> ufl.Measure:
        """Return the measure on the cells of a named region, or on all cells."""
        if region is None:
            return ufl.Measure("dx", self.mesh)(degree=degree)
        tags = _tags_of(region, "region", self.regions)
        return ufl.Measure("dx", self.mesh, subdomain_data=self._cell_tags)(tags, degree=degree)

    def dS(self, degree: int | None = None, interface: str | None = None) -> ufl.Measure:
        """Return the measure on a named interface or periodic side, or on all interior facets.

        On a periodic side, "+" is the cell that touches that side, so n("+") points out of the
        domain there. On any other facet, either cell may be "+".
        """
        if interface is None:
            return ufl.Measure("dS", self.mesh)(degree=degree)
        tags = _tags_of(interface, "interface", self.interfaces)
        return ufl.Measure("dS", self.mesh, subdomain_data=self._cell_pairs)(tags, degree=degree)

    @cached_property
    def _cell_pairs(self) -> list[tuple[int, NDArray]]:
        """Return for each interior tag its facets, each as two cells with the facet's place there.

        A periodic facet is listed under the tags of both its sides, with that side's cell first.
        """
        d, data, topology = self.dimension, self.data, self.mesh.topology
        topology.create_connectivity(d, d - 1)
        kind = fem.IntegralType.interior_facet
        pairs = fem.compute_integration_domains(kind, topology, self.facets(*Interior))
        pairs = pairs.reshape(-1, 2, 2)

        def tags_seen_by_first(pairs: NDArray) -> NDArray:
            cells, opposite = data.cells[self.cell_numbers[pairs[:, 0, 0]]], pairs[:, 0, 1:]
            corners = cells[np.arange(d + 1) != opposite].reshape(-1, d)
            return data.tags[places_among(data.facets, corners)]

        is_periodic = tags_seen_by_first(pairs) % TAGS_OF_A_SIDE == Interior.PERIODIC
        pairs = np.concatenate([pairs, pairs[is_periodic, ::-1]])
        tags, inner = tags_seen_by_first(pairs), self._all_tags[is_on(self._all_tags, *Interior)]
        return [(tag, pairs[tags == tag].ravel()) for tag in inner.tolist()]

    def ds(self, *parts: int, degree: int | None = None) -> ufl.Measure:
        """Return the measure on some kinds of boundary, or on the tags of named sides."""
        ids = tuple(self._all_tags[is_on(self._all_tags, *parts)].tolist()) or (int(parts[0]),)
        return ufl.Measure("ds", self.mesh, subdomain_data=self.tags)(ids, degree=degree)

    def side(self, name: str | None, degree: int | None = None) -> ufl.Measure:
        """Return the measure on a named side, or without a name on the whole boundary."""
        tags = Boundary if name is None else _tags_of(name, "side", self.sides)
        return self.ds(*tags, degree=degree)

    def has_made(self, subdomain_data: Any) -> bool:
        """Tell whether a measure's tags are those of its sides, regions or interfaces."""
        own = (vars(self).get(name) for name in ("tags", "_cell_tags", "_cell_pairs"))
        return subdomain_data is not None and any(subdomain_data is tags for tags in own)

    def constant(self, value: Any) -> Expr:
        """Return a number that stays out of the compiled code, so that all values share that."""
        return fem.Constant(self.mesh, np.asarray(value, dtype=float))

    def with_sizes(self, given: Any) -> Any:
        """Return a form or an expression in which UFL's sizes of cells hold for curved ones too."""
        if not self.is_curved:
            return given
        replaced = ufl.replace(given, self._sizes)
        # A form that turns out to be zero would lose its mesh, and could not be compiled.
        return given if isinstance(replaced, ufl.Form) and replaced.empty() else replaced

    @cached_property
    def _sizes(self) -> dict[Expr, Expr]:
        return sizes_of_curved_cells(self.mesh.ufl_domain())

    def compile(self, form: ufl.Form, *, is_hot: bool = False) -> fem.Form:
        form = without_mixed_midpoint_rules(self.with_sizes(form), is_curved=self.is_curved)
        is_in_fluid = form.ufl_domains()[0] is self.mesh.ufl_domain()
        on = self.mesh if is_in_fluid else self.membrane
        return compile_form(form, on, self.entity_maps, is_hot=is_hot)

    def matrix(self, form: ufl.Form, *, is_hot: bool = False) -> PETSc.Mat:
        matrix = assemble_matrix(self.compile(form, is_hot=is_hot))
        matrix.assemble()
        return matrix

    def integrate(self, form: ufl.Form) -> float:
        return self.comm.allreduce(float(fem.assemble_scalar(self.compile(form))))

    def curves_on(self, *parts: int) -> bool:
        """Tell whether any facet of some boundaries is curved."""
        return bool(is_on(self._curved_tags, *parts).any())

    @cached_property
    def _curved_tags(self) -> NDArray:
        tags = self.data.tags[is_on(self.data.tags, *Boundary)]
        return np.unique(tags[self.data.curving_on(*Boundary) > 0])

    def normal_axis(self, *parts: int) -> int | None:
        """Return the axis to which a whole boundary is perpendicular, if there is one."""
        if self.curves_on(*parts):
            return None
        extent = np.ptp(self.data.points[self.data.facets_on(*parts)], axis=1)
        flat = (extent <= 1e-9 * extent.max(axis=1, keepdims=True)).all(axis=0)
        return int(flat.argmax()) if flat.any() else None
