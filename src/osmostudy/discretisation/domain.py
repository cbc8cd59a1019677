"""A distributed mesh with its measures and its membrane submesh."""

from functools import cached_property
from typing import Any

import basix.ufl
import numpy as np
import ufl
from dolfinx import common, cpp, fem, graph, io, mesh
from dolfinx.fem.petsc import assemble_matrix
from mpi4py import MPI
from numpy.typing import NDArray
from petsc4py import PETSc

from osmostudy.errors import InputError
from osmostudy.inputs.validation import suggestion
from osmostudy.meshing.data import Boundary, MeshData, Sides, distinct, is_on
from osmostudy.physics.water import Expr
from osmostudy.runtime.compilation import compile_form
from osmostudy.runtime.parallel import concatenated

WALLS = (Boundary.WALL, Boundary.SPACER)


def distribute(data: MeshData, comm: MPI.Comm) -> tuple[mesh.Mesh, mesh.MeshTags]:
    """Return the DOLFINx mesh and facet tags, with the ghost cells that interior facets need."""
    d = data.dimension
    mine = slice(None if comm.rank == 0 else 0)
    element = basix.ufl.element("P", "triangle" if d == 2 else "tetrahedron", 1, shape=(d,))
    partitioner = mesh.create_cell_partitioner(mesh.GhostMode.shared_facet, 2)
    partitioner = partitioner if comm.size > 1 else None
    cells, points = data.cells[mine], data.points[mine]
    whole = mesh.create_mesh(comm, cells, ufl.Mesh(element), points, partitioner)
    whole.topology.create_connectivity(d - 1, d)
    facets, tags = io.distribute_entity_data(
        whole, d - 1, data.facets[mine].astype(np.int64), data.tags[mine].astype(np.int32)
    )
    entities = graph.adjacencylist(facets.astype(np.int32))
    marked = mesh.meshtags_from_entities(whole, d - 1, entities, tags)
    return (whole if data.nodes is None else _with_own_nodes(whole, data.nodes)), marked


def _with_own_nodes(closed: mesh.Mesh, nodes: NDArray) -> mesh.Mesh:
    """Return the same topology, with a curved geometry in which no two cells share a node."""
    _, per_cell, d = nodes.shape
    points = nodes[closed.topology.original_cell_index].reshape(-1, d)
    element = basix.ufl.element("P", closed.basix_cell(), 2, shape=(d,))
    numbering, local = common.IndexMap(closed.comm, len(points)), np.arange(len(points))
    dofmap, numbers = local.astype(np.int32).reshape(-1, per_cell), local + numbering.local_range[0]
    mapping = fem.coordinate_element(element.basix_element)
    geometry = mesh.create_geometry(numbering, dofmap, mapping, points, numbers)
    joined = cpp.mesh.Mesh_float64(closed.comm, closed.topology._cpp_object, geometry._cpp_object)
    return mesh.Mesh(joined, ufl.Mesh(element))


class Domain:
    """The fluid. Its measures take the degree of their quadrature, or else UFL's estimate."""

    def __init__(self, data: MeshData, comm: MPI.Comm, sides: Sides | None = None) -> None:
        self.data, self.comm, self.dimension = data, comm, data.dimension
        self.sides, self._all_tags = sides or {}, np.unique(data.tags)
        self.mesh, self.tags = distribute(data, comm)
        self.n = ufl.FacetNormal(self.mesh)
        self.entity_maps: list[Any] = []

    @cached_property
    def membrane(self) -> mesh.Mesh:
        facets = self.facets(Boundary.MEMBRANE)
        submesh, entity_map, _, _ = mesh.create_submesh(self.mesh, self.dimension - 1, facets)
        self.entity_maps.append(entity_map)
        return submesh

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
        return mesh.compute_incident_entities(self.mesh.topology, self.tags.indices, d - 1, d)

    def places(self, facets: NDArray, part: Boundary) -> NDArray:
        """Return where some facets of a boundary stand among `data.facets_on(part)`."""
        nodes = mesh.entities_to_geometry(self.mesh, self.dimension - 1, facets)
        listed = self.data.facets_on(part)
        corners = self.mesh.geometry.input_global_indices[nodes].reshape(-1, self.dimension)
        _, place = distinct(np.concatenate([listed, corners]))
        return np.argsort(place[: len(listed)])[place[len(listed) :]]

    def dx(self, degree: int | None = None) -> ufl.Measure:
        return ufl.Measure("dx", self.mesh)(degree=degree)

    def dS(self, degree: int | None = None) -> ufl.Measure:
        return ufl.Measure("dS", self.mesh)(degree=degree)

    def ds(self, *parts: int, degree: int | None = None) -> ufl.Measure:
        """Return the measure on some kinds of boundary, or on the tags of named sides."""
        ids = tuple(self._all_tags[is_on(self._all_tags, *parts)].tolist()) or (int(parts[0]),)
        return ufl.Measure("ds", self.mesh, subdomain_data=self.tags)(ids, degree=degree)

    def side(self, name: str | None, degree: int | None = None) -> ufl.Measure:
        """Return the measure on a named side, or without a name on the whole boundary."""
        tags = Boundary if name is None else self.sides.get(str(name).strip().lower())
        if not tags:
            raise InputError(f"no side is called {name!r:.60}; {suggestion(name, self.sides)}")
        return self.ds(*tags, degree=degree)

    def constant(self, value: Any) -> Expr:
        """Return a number that stays out of the compiled code, so that all values share that."""
        return fem.Constant(self.mesh, np.asarray(value, dtype=float))

    def compile(self, form: ufl.Form, *, is_hot: bool = False) -> fem.Form:
        is_in_fluid = form.ufl_domains()[0] is self.mesh.ufl_domain()
        on = self.mesh if is_in_fluid else self.membrane
        return compile_form(form, on, self.entity_maps, is_hot=is_hot)

    def matrix(self, form: ufl.Form, *, is_hot: bool = False) -> PETSc.Mat:
        matrix = assemble_matrix(self.compile(form, is_hot=is_hot))
        matrix.assemble()
        return matrix

    def integrate(self, form: ufl.Form) -> float:
        return self.comm.allreduce(float(fem.assemble_scalar(self.compile(form))))

    def normal_axis(self, *parts: int) -> int | None:
        """Return the axis to which a whole boundary is perpendicular, if there is one."""
        extent = np.ptp(self.data.points[self.data.facets_on(*parts)], axis=1)
        flat = (extent <= 1e-9 * extent.max(axis=1, keepdims=True)).all(axis=0)
        return int(flat.argmax()) if flat.any() else None
