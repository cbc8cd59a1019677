"""gmsh's MSH files: versions 2.2 and 4.1, ASCII or binary, of any order and shape of cell."""

import codecs
import re
import shutil
import struct
import tempfile
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import gmsh
import numpy as np
from numpy.typing import NDArray

from osmostudy.errors import InputError
from osmostudy.meshing.curved import Shape
from osmostudy.meshing.data import (
    GENERIC_DIRECTION,
    Boundary,
    MeshData,
    diameters,
    distinct,
    measures,
    places_among,
)
from osmostudy.meshing.high_order import bulges_of_sides, curved_edges, shape_of
from osmostudy.meshing.session import SIMPLEX_TYPES, coordinates, elements, gmsh_session
from osmostudy.meshing.splitting import TooWarpedError, split_cells, split_faces

# A mesh saved with all its points, lines and faces has no more elements than this for each cell.
_ELEMENTS_PER_CELL = 2
MAX_MESH_BYTES = 500 * 2**20
_HEAD = 2**20  # holds any comments and the names of the groups


class Group(NamedTuple):
    """A physical group of facets."""

    number: int
    name: str
    facets: NDArray
    strays: NDArray
    """The centres of the others."""

    def __str__(self) -> str:
        return f"'{self.name}'" if self.name else str(self.number)


class CellGroup(NamedTuple):
    """A physical group of cells, which is a region."""

    number: int
    name: str
    cells: NDArray
    """The places of its simplices among those of the mesh."""

    def __str__(self) -> str:
        return f"'{self.name}'" if self.name else str(self.number)


def keys_of(group: Group | CellGroup) -> list[str]:
    """Return the words by which a file may name a group: its lower-case name, and its number."""
    return [key for key in (group.name.lower(), str(group.number)) if key]


@dataclass(frozen=True, eq=False)
class MshContents:
    """The corners and the simplices of a file, and its physical groups."""

    points: NDArray
    cells: NDArray
    groups: list[Group]
    regions: list[CellGroup]
    keeps_x: bool
    """Whether the mesh's plane held the x axis, before it was turned."""
    notes: list[str]
    """What was changed in reading it."""
    shape: Shape | None = None
    """The true shape of the cells, if any edge is curved."""


def read_msh(
    path: Path, most_cells: float = float("inf"), hint: str = "", *, is_periodic: bool = False
) -> MshContents:
    """Read a mesh as simplices, and turn a plane one into the x-y plane.

    A file with far more than `most_cells` is refused unread, with the `hint`. If the mesh
    `is_periodic`, quadrilateral faces that are a translation apart are split in the same way.
    """
    with tempfile.TemporaryDirectory() as folder:
        # Under its own name, gmsh would also run a neighbouring `.opt` script.
        copy = Path(folder) / "mesh.msh"
        header = clean_copy(path, copy)
        if header.elements > _ELEMENTS_PER_CELL * most_cells + 10_000:
            raise InputError(f"{path}: its {header.elements} elements are too many; {hint}")
        with gmsh_session():
            _merge(copy, path)
            groups = _groups_by_entity()
            if header.has_names and not groups:
                raise InputError(
                    f"{path}: its groups have names but are empty, as when MSH 2.2 is written "
                    "with Mesh.SaveAll; turn off SaveAll, or save as MSH 4.1"
                )
            if header.version >= 3 or not _share_entities(groups):
                return _contents(path, groups, is_periodic)
        # MSH 2.2 gives each element its group, but gmsh gives that to the element's whole entity,
        # and meshio writes one entity for all.
        with gmsh_session(SwitchElementTags=1):
            _merge(copy, path)
            groups = {key: (name, [key[1]]) for key, (name, _) in groups.items()}
            return _contents(path, groups, is_periodic)


type _Groups = dict[tuple[int, int], tuple[str, list[int]]]  # (dimension, number): name, entities


def _merge(copy: Path, path: Path) -> None:
    try:
        gmsh.merge(str(copy))
    except Exception as error:  # gmsh raises nothing more specific
        reason = str(error).replace(str(copy), path.name)
        raise InputError(f"{path}: the mesh is damaged ({reason}); export it again") from None


def _groups_by_entity() -> _Groups:
    model = gmsh.model
    names = {key: model.getPhysicalName(*key).strip() for key in model.getPhysicalGroups()}
    return {key: (names[key], list(model.getEntitiesForPhysicalGroup(*key))) for key in names}


def _share_entities(groups: _Groups) -> bool:
    members = [(key[0], entity) for key, (_, entities) in groups.items() for entity in entities]
    return len(set(members)) < len(members)


def _number_nodes_by_place() -> None:
    """Number the nodes along one direction, so that a translation keeps their order."""
    tags, places, _ = gmsh.model.mesh.getNodes()
    order = np.argsort(places.reshape(-1, 3) @ GENERIC_DIRECTION)
    gmsh.model.mesh.renumberNodes(tags[order], np.arange(len(tags)) + 1)


def _contents(path: Path, groups: _Groups, is_periodic: bool) -> MshContents:
    kinds = [gmsh.model.mesh.getElementProperties(k) for k in gmsh.model.mesh.getElementTypes()]
    d = max((kind[1] for kind in kinds), default=0)
    if d < 2:
        raise InputError(
            f"{path}: holds no triangles or tetrahedra; gmsh saves only what is in a "
            "physical group, so put the fluid in one too"
        )
    if is_periodic:
        _number_nodes_by_place()
    blocks = elements(d)
    node_tags = np.unique(np.concatenate([block.ravel() for block in blocks]))
    points, parts, origins = coordinates(node_tags), [], []
    if not np.isfinite(points).all():
        raise InputError(f"{path}: some coordinates are not finite; export the mesh again")
    ends, bulges = curved_edges(d)
    for block in blocks:
        # MSH 2.2 repeats a cell for each group that holds it.
        once = block[np.sort(np.unique(distinct(block)[1], return_index=True)[1])]
        corners = np.searchsorted(node_tags, once)
        of_sides = bulges_of_sides(once, ends, bulges) if d == 2 and len(ends) else 0
        try:
            points, simplices, parents = split_cells(points, corners, d, of_sides)
        except TooWarpedError:
            hint = "smooth it, or use tetrahedra"
            raise InputError(f"{path}: some cells are too warped to be split; {hint}") from None
        parts.append(simplices)
        origins.append((once, parents))
    cells, axes = np.concatenate(parts), _plane(path, points) if d == 2 else np.eye(3)
    flat = measures(points, cells) <= 1e-12 * diameters(points, cells) ** d
    if flat.any():
        raise InputError(f"{path}: {flat.sum()} cells have no volume; mesh it again")

    of_facets = [
        _group(number, name, entities, node_tags, axes)
        for (dimension, number), (name, entities) in groups.items()
        if dimension == d - 1
    ]
    points, curved = points @ axes.T, (np.searchsorted(node_tags, ends), bulges @ axes.T)
    shape, notes = shape_of(points, cells, curved, [group.facets for group in of_facets], path)
    if max(block.shape[1] for block in blocks) > d + 1:
        notes.append(f"the mesh's cells were split into {'triangles' if d == 2 else 'tetrahedra'}")
    if not np.array_equal(axes, np.eye(3)[:d]):
        x, y = (tuple((axis.round(4) + 0).tolist()) for axis in axes)
        notes.append(f"the mesh was turned into the x-y plane: its {x} is now x, and its {y} is y")
    return MshContents(
        points=points,
        cells=cells,
        groups=of_facets,
        regions=_regions({key[1]: of for key, of in groups.items() if key[0] == d}, origins, d),
        keeps_x=bool(axes[0, 0] > 1 - 1e-9),
        notes=notes,
        shape=shape,
    )


def _regions(
    groups: dict[int, tuple[str, list[int]]], origins: list[tuple[NDArray, NDArray]], d: int
) -> list[CellGroup]:
    """Find the simplices of each group of cells.

    `origins` has, for each kind of element, their corners and the element of each simplex.
    """
    ends = np.cumsum([0, *(len(parents) for _, parents in origins)])
    entities = {entity for _, entity in gmsh.model.getEntities(d)}
    found = {number: [np.zeros(0, np.int64)] for number in groups}
    blocks = []
    for number, (_, members) in groups.items():
        if entities <= set(members):
            found[number].append(np.arange(ends[-1]))
        else:
            blocks += [(number, block) for entity in members for block in elements(d, entity)]
    for (whole, parents), start in zip(origins, ends, strict=False):
        alike = [(number, block) for number, block in blocks if block.shape[1] == whole.shape[1]]
        places = places_among(whole, np.concatenate([whole[:0], *(block for _, block in alike)]))
        by_block = np.split(places, np.cumsum([len(block) for _, block in alike], dtype=int))
        for (number, _), chosen in zip(alike, by_block, strict=False):
            found[number].append(start + np.flatnonzero(np.isin(parents, chosen)))
    return [CellGroup(n, name, np.concatenate(found[n])) for n, (name, _) in groups.items()]


def _plane(path: Path, points: NDArray) -> NDArray:
    """Return two axes of a mesh's plane, as near as can be to x and y, x and z, or y and z."""
    if np.ptp(points[:, 2]) <= 1e-9 * np.ptp(points):
        return np.eye(3)[:2]
    centred = points - points.mean(axis=0)
    normal = np.linalg.eigh(centred.T @ centred).eigenvectors[:, 0]
    if np.ptp(centred @ normal) > 1e-6 * np.ptp(centred):
        raise InputError(
            f"{path}: holds only a surface that is not plane; gmsh saves only what is in a "
            "physical group, so put the volume of a 3D mesh in one, and mesh it with -3"
        )
    nearest = np.delete(np.eye(3) - np.outer(normal, normal), np.abs(normal).argmax(), axis=0)
    basis, triangle = np.linalg.qr(nearest.T)
    return (basis * np.sign(np.diag(triangle))).T


def _group(number: int, name: str, entities: list[int], node_tags: NDArray, axes: NDArray) -> Group:
    blocks = [block for entity in entities for block in elements(len(axes) - 1, entity)]
    tags = np.concatenate([np.empty((0, len(axes)), np.int64), *map(split_faces, blocks)])
    on_cells = np.isin(tags, node_tags).all(axis=1)
    strays = coordinates(tags[~on_cells]).mean(axis=1) @ axes.T
    return Group(number, name, np.searchsorted(node_tags, tags[on_cells]), strays)


def write_msh(mesh: MeshData, path: Path) -> None:
    """Write binary MSH 4.1, with the boundaries as named groups."""
    d = mesh.dimension
    parts = [(d, "fluid", mesh.cells)]
    parts += [(d - 1, part.name.lower(), mesh.facets_on(part)) for part in Boundary]
    with tempfile.TemporaryDirectory() as folder, gmsh_session(Binary=1):
        for dimension, name, members in (part for part in parts if len(part[2])):
            entity = gmsh.model.addDiscreteEntity(dimension)
            if dimension == d:
                points = np.pad(mesh.points, ((0, 0), (0, 3 - d)))
                gmsh.model.mesh.addNodes(d, entity, np.arange(len(points)) + 1, points.ravel())
            kind = SIMPLEX_TYPES[dimension]
            gmsh.model.mesh.addElementsByType(entity, kind, [], members.ravel() + 1)
            gmsh.model.addPhysicalGroup(dimension, [entity], name=name)
        # gmsh goes by the extension, and does not say why a write fails.
        gmsh.write(str(Path(folder) / "mesh.msh"))
        shutil.copyfile(Path(folder) / "mesh.msh", path)


class Header(NamedTuple):
    version: float
    elements: int
    """The number of elements of all dimensions, or 0 if that cannot be told."""
    has_names: bool


def clean_copy(path: Path, copy: Path) -> Header:
    """Copy from `$MeshFormat` on, with the names of the groups in UTF-8."""
    if not path.is_file():
        raise InputError(f"{path}: no such mesh file; check the path")
    if path.stat().st_size > MAX_MESH_BYTES:
        raise InputError(f"{path}: larger than the limit of {MAX_MESH_BYTES >> 20} MB; coarsen it")
    content = path.read_bytes()
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        content = content.decode("utf-16", errors="replace").encode()
    start = _after_comments(content[:_HEAD])
    head = content[start:_HEAD]
    if not (form := re.match(rb"\$MeshFormat\s+(\d(?:\.\d)?)\s+([01])\s", head)):
        raise InputError(f"{path}: not a gmsh mesh; export it as MSH 2.2 or 4.1")
    before, names, after = head.partition(b"$EndPhysicalNames")
    if names:
        opening, heading, listed = before.partition(b"$PhysicalNames")
        head = opening + heading + _as_utf8(listed) + names + after
    with copy.open("wb") as file:
        file.write(head)
        file.write(memoryview(content)[_HEAD:])
    version = float(form[1])
    return Header(version, _element_count(content, version, is_binary=form[2] == b"1"), bool(names))


def _after_comments(head: bytes) -> int:
    rest = head.removeprefix(codecs.BOM_UTF8).lstrip()
    while rest.startswith(b"$Comments"):
        rest = rest.partition(b"$EndComments")[2].lstrip()
    return len(head) - len(rest)


def _as_utf8(names: bytes) -> bytes:
    try:
        return names.decode().encode()
    except UnicodeDecodeError:
        return names.decode("cp1252", errors="replace").encode()


def _element_count(content: bytes, version: float, *, is_binary: bool) -> int:
    if (at := content.find(b"\n$Elements")) < 0:
        return 0
    first_line = content[at + 1 : at + 200].partition(b"\n")[2]
    if is_binary and version >= 4:
        return struct.unpack("QQ", first_line[:16].ljust(16, b"\0"))[1]
    count = re.match(rb"\s*\d+\s+(\d+)" if version >= 4 else rb"\s*(\d+)", first_line)
    return int(count[1]) if count else 0
