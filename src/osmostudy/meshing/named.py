"""A user's own mesh, with a role for each facet of its boundary."""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import NoReturn

import numpy as np
from numpy.typing import NDArray

from osmostudy.errors import InputError
from osmostudy.inputs.validation import suggestion
from osmostudy.meshing import diagnosis
from osmostudy.meshing.data import Boundary, Interior, MeshData, boundary_facets, places_among
from osmostudy.meshing.msh import Group, MshContents, keys_of

_OF_A_CHANNEL = (Boundary.INLET, Boundary.OUTLET, Boundary.MEMBRANE)
NAMES = {part.name.lower(): part for part in Boundary}
type Role = Boundary | Interior
_SYNONYMS = {
    Boundary.INLET: "inlet inflow in entrance feed",
    Boundary.OUTLET: "outlet outflow out exit retentate concentrate",
    Boundary.WALL: "wall noslip impermeable",
    Boundary.MEMBRANE: "membrane",
    Boundary.SPACER: "spacer filament strand obstacle cylinder",
    Boundary.SYMMETRY: "symmetry symm sym slip",
}
_MEANINGS = {word: part for part, words in _SYNONYMS.items() for word in words.split()}
_SOLIDS = {*_SYNONYMS[Boundary.SPACER].split(), "solid", "baffle", "pillar", "post", "rib", "rod"}
_FLUIDS = {"fluid", "water", "liquid", "feed", "channel", "flow", "wake", "near", "around"}
# Words that only say which of several it is.
_PLACES = (
    *("top", "bottom", "upper", "lower", "left", "right", "front", "back", "side", "inner"),
    *("outer", "plane", "mid", "fixed", "velocity", "pressure", "boundary", "surface"),
)


class NamedMesh:
    """A mesh in which every boundary facet has exactly one role, and no other facet any.

    Roles come from the case's `boundaries` and from exact names. Only for facets that are left is a
    name's meaning guessed, so a group such as `walls` may also hold the membrane.
    """

    def __init__(
        self,
        contents: MshContents,
        path: Path,
        roles: Mapping[str, str],
        key: str,
        required: Sequence[Boundary] = _OF_A_CHANNEL,
        *,
        known: Mapping[str, Role] = NAMES,
        fluid_regions: Collection[str] = (),
    ) -> None:
        """Name the boundaries. `key` is where a file states the `roles`, out of those `known`.

        `fluid_regions` are groups of cells that are meant to be solved, whatever their names say.
        """
        self._contents, self._path, self._key, self._known = contents, path, key, known
        self._points, self._cells = contents.points, contents.cells
        self._fluid = [r for r in contents.regions if set(keys_of(r)) & set(fluid_regions)]
        self.assigned: list[tuple[Group, Role]] = []
        """Each group that is used, with the role that it was taken for."""
        self.notes = list(contents.notes)
        stated, self._unused = self._stated(roles)
        diagnosis.check_whole(self._points, self._cells, path)
        self._facets = boundary_facets(self._cells)
        self._tags = np.zeros(len(self._facets), dtype=np.int32)
        self._assign(stated, open_to_them=self._tags == 0)
        self._guess()
        self.mesh = MeshData(self._points, self._cells, self._facets, self._tags)
        self.mesh = replace(self.mesh, shape=contents.shape)
        self._check_complete(required)
        self._refuse_solid_regions()

    @property
    def roles(self) -> list[str]:
        """Say what each group that is used was taken for."""
        return [f"{group} as {role.name.lower()}" for group, role in self.assigned]

    def _refuse(self, error: str) -> NoReturn:
        raise InputError(f"{self._path}: {error}")

    def _refuse_solid_regions(self) -> None:
        """Refuse a region beside the fluid whose name says that it is solid."""
        regions = self._contents.regions if len(self._contents.regions) > 1 else []
        listed = {region.number for region in self._fluid}
        for name in (r.name for r in regions if r.number not in listed and _is_solid(r.name)):
            self._refuse(
                f"the region '{name}' would be solved as fluid, because {diagnosis.NOT_CUT_OUT}. "
                f"If it is fluid, call it 'fluid'{self._other_way_to_keep(name)}"
            )

    def _other_way_to_keep(self, region: str) -> str:
        """Return the end of the advice on a region that is named like a solid."""
        return ""

    def _bounds_fluid_regions(self, group: Group) -> bool:
        """Tell whether a group lies on the outlines of regions that are meant to be solved."""
        outlines = [boundary_facets(self._cells[r.cells]) for r in self._fluid if len(r.cells)]
        facets = np.concatenate([group.facets[:0], *outlines])
        return not len(group.strays) and bool((places_among(facets, group.facets) >= 0).all())

    def _stated(self, roles: Mapping[str, str]) -> tuple[list[tuple[Group, Role]], list[Group]]:
        groups = self._contents.groups
        known = [key for g in groups for key in keys_of(g)]
        if absent := [key for key in roles if key not in known]:
            hint = suggestion(absent[0], known) if known else "it has none"
            self._refuse(f"has no group '{absent[0]}', which {self._key} names; {hint}")
        stated, others = [], []
        for group in groups:
            name = group.name.lower()
            if role := self._known.get(roles.get(name) or roles.get(str(group.number)) or name):
                stated.append((group, role))
            else:
                others.append(group)
        return stated, others

    def _guess(self) -> None:
        untagged, likely = self._tags == 0, list[tuple[Group, Role]]()
        for group in self._unused:
            role = guessed(group.name)
            if role and (untagged[self._places(group)[0]].any() or len(group.strays)):
                likely.append((group, role))
            elif role == Boundary.SPACER:
                inner = self._places(group)[1]
                if len(inner) and not self._bounds_fluid_regions(group):
                    self._refuse_off_boundary(group, role, inner)
        if untagged.any():
            self._assign(likely, open_to_them=untagged)
            self._unused = [g for g in self._unused if all(g is not used for used, _ in likely)]

    def _places(self, group: Group) -> tuple[NDArray, NDArray]:
        """Return a group's places among the boundary's facets, and the centres of its others."""
        found = places_among(self._facets, group.facets)
        others = self._points[group.facets[found < 0]].mean(axis=1)
        return found[found >= 0], np.r_[others, group.strays]

    def _assign(self, groups: list[tuple[Group, Role]], open_to_them: NDArray) -> None:
        for group, role in groups:
            places, elsewhere = self._places(group)
            if len(elsewhere):
                self._refuse_off_boundary(group, role, elsewhere)
            places = places[open_to_them[places]]
            if len(twice := places[~np.isin(self._tags[places], (0, role))]):
                other = next(n for n, known in self._known.items() if known == self._tags[twice[0]])
                self._refuse(
                    f"{self._counted(twice)} are in two groups, '{other}' and {group}; "
                    "keep each in one"
                )
            self._tags[places] = role
            self.assigned.append((group, role))

    def _counted(self, places: NDArray) -> str:
        centre = self._points[self._facets[places[0]]].mean(axis=0)
        return f"{len(places)} facets, the first {diagnosis.near(centre)},"

    def _refuse_off_boundary(self, group: Group, role: Role, centres: NDArray) -> NoReturn:
        which = f"{len(centres)} facets of {group}"
        where = diagnosis.near(centres[0])
        if diagnosis.are_inside(diagnosis.sample(centres), self._points, self._cells).mean() < 0.5:
            self._refuse(
                f"{which} touch no cell, the first {where}, so a part of the fluid may be "
                "missing from its physical group; gmsh saves only what is in one"
            )
        hints: dict[Role, str] = {
            Boundary.SPACER: f"the spacer is drawn, but {diagnosis.NOT_CUT_OUT}",
            Boundary.WALL: f"if that is a body or a baffle, {diagnosis.NOT_CUT_OUT}; if it only "
            "joins two parts of the fluid, take it out of the group",
            Boundary.MEMBRANE: "only the feed's side of a membrane is solved, so mesh that alone",
        }
        hint = hints.get(role, "it must bound the fluid, so end the mesh there")
        self._refuse(f"{which} are interior, the first {where}; {hint}")

    def _check_complete(self, required: Sequence[Boundary]) -> None:
        untagged = np.flatnonzero(self._tags == 0)
        for check in (diagnosis.check_conforming, diagnosis.check_not_extruded):
            check(self._points, self._cells, self._facets[untagged], self._path)
        missing = [part.name.lower() for part in required if part not in self._tags]
        if missing:
            self._refuse(f"has no boundary group named {' or '.join(missing)}. {self._advice()}")
        if len(untagged):
            which = self._counted(untagged)
            self._refuse(f"{which} on the boundary have no role. {self._advice()}")

    def _advice(self) -> str:
        roles = f"Each facet needs a role: {', '.join(self._known)}. A wall is no-slip."
        unused = [g for g in self._unused if (self._tags[self._places(g)[0]] == 0).any()][:20]
        if not unused:
            return f"{roles} Add physical groups of those names. {_how_to_add(self.mesh.dimension)}"
        if axis := [group for group in unused if re.search("axis", group.name, re.I)]:
            return (
                f"Its group {axis[0]} has no role. Axisymmetric flow is not solved: mesh a pipe, "
                "or a quarter of it, in 3D. If it is the mid-plane of a flat channel, "
                f"write {self._key}: {{{axis[0].name}: symmetry}}."
            )
        close = [(g, suggestion(g.name, self._known)) for g in unused]
        hints = "".join(f" For {g}, {hint}" for g, hint in close if hint.endswith("?"))
        example = ", ".join(f"{group.name or group.number}: ROLE" for group in unused)
        return f"{roles} In the case file, write {self._key}: {{{example}}}.{hints}"


def _how_to_add(d: int) -> str:
    side, fluid = ("Curve", "Surface", "Volume")[d - 2 : d]
    return (
        f'In a .geo file, write Physical {side}("inlet") = {{4}}; with the numbers of your own '
        f'{side.lower()}s, and Physical {fluid}("fluid") = {{1}}; for the fluid. In Python, call '
        f'gmsh.model.addPhysicalGroup({d - 1}, [4], name="inlet"). Then mesh and save again.'
    )


def _words(name: str) -> list[str]:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).lower()
    return re.findall(r"[^\W\d_]+", re.sub(r"no[ _-]slip", "noslip", spaced))


def _is_solid(region: str) -> bool:
    """Tell whether a region's name is like `spacer`, `Solid 2` or `pillars`."""
    words = {word.removesuffix("s") for word in _words(region)}
    is_named_so = bool(words & _SOLIDS) and not words & _FLUIDS
    return is_named_so or guessed(region) in (Boundary.SPACER, Boundary.MEMBRANE)


def guessed(name: str) -> Boundary | None:
    """Guess the role of a name like `inflow` or `topWall`, but not of `permeate_outlet`."""
    meanings = {_MEANINGS.get(w.removesuffix("s")) for w in _words(name) if w not in _PLACES}
    return meanings.pop() if len(meanings) == 1 else None
