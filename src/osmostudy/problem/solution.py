"""A problem's solution, in the hands of whoever asked for it."""

import osmostudy.runtime.stack  # noqa: F401

from collections.abc import Mapping, Sequence
from os import PathLike
from typing import TYPE_CHECKING, Any

import numpy as np
import ufl
from numpy.typing import ArrayLike

from osmostudy.discretisation.sample import sample_fields
from osmostudy.errors import InputError
from osmostudy.jobs.calls import fields_file, path_from
from osmostudy.problem.measuring.probe import Probe
from osmostudy.problem.solving.adaptivity import Level
from osmostudy.records.atomic import replacing
from osmostudy.records.fields import write_fields
from osmostudy.runtime.parallel import on_root

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

_MOST_POINTS, _ON_A_LINE = 10_000_000, 2001


class Solution:
    """The fields on the finest mesh. Under MPI, every rank must call each method."""

    def __init__(self, level: Level, record: Any) -> None:
        f = level.variables
        self._domain, self._fields = f.domain, f.unknowns
        self.record, self.exact, self.mesh = record, level.exact, self._domain.mesh
        self.u, self.p, self.theta, self.lam = f.u, f.p, f.theta, f.unknowns.lam
        self.scalars = f.scalars
        self.x, self.n, self.h = f.x, f.n, f.h
        self.dx, self.dS, self.ds = f.dx, f.dS, f.ds

    def integrate(self, form: ufl.Form) -> float:
        """Return the value of a form without test functions, summed over all ranks."""
        if not isinstance(form, ufl.Form) or form.arguments():
            raise InputError("form: expected an integral, such as solution.theta * solution.dx")
        return self._domain.integrate(form)

    def at(self, points: ArrayLike) -> "pd.DataFrame":
        """Return the fields at some points. Between cells, their values are averaged."""
        d = self._domain.dimension
        try:
            places = np.atleast_2d(np.asarray(points, dtype=float))
        except (TypeError, ValueError):
            places = np.zeros((0, 0))
        if places.shape[1:] != (d,) or len(places) > _MOST_POINTS or not np.isfinite(places).all():
            raise InputError(
                f"points: expected up to {_MOST_POINTS:,} rows of {d} numbers, as in {[[0.5] * d]}"
            )
        values = self._sampled(places)
        if (is_outside := values["p"].isna()).any():
            place = places[is_outside.argmax()].tolist()
            raise InputError(f"points: {place} is outside the domain; leave out such points")
        return values

    def _sampled(self, places: np.ndarray) -> "pd.DataFrame":
        import pandas as pd  # which the command line does without

        probe, axes = Probe(self._domain, places), "xyz"[: places.shape[1]]
        values = np.column_stack(
            [places, *map(probe.values, (self.u, self.p, *self.scalars.values()))]
        )
        return pd.DataFrame(
            values, columns=[*axes, *(f"u_{axis}" for axis in axes), "p", *self.scalars]
        )

    def plot(
        self,
        file: str | PathLike | None = None,
        *,
        fields: str | Sequence[str] | None = None,
        mesh: bool = False,
        streamlines: bool | ArrayLike | None = None,
        along: ArrayLike | None = None,
        plane: Mapping[str, float] | None = None,
        maps: bool = True,
    ) -> "Figure":
        """Draw the fields on the mesh's own cells, and return the Matplotlib figure.

        Args:
            file: A `.png`, `.pdf` or `.svg` file to save the figure in.
            fields: The fields to draw, from `u`, `u_x`, `u_y`, `u_z`, `p` and the scalars. By
                default they are `u`, whose map shows the speed, `p` and every scalar.
            mesh: Whether to draw the cells' edges.
            streamlines: Whether to draw streamlines, or up to 200 points for them to pass through.
                By default the map of `u` has them in 2D. In 3D they follow the part of the
                velocity that lies in the plane.
            along: The two ends of a straight line, along which each field's profile is drawn.
            plane: The cut through a 3D domain, such as `{"z": 0.5}`. By default it lies halfway
                along y.
            maps: With False, only the profiles are drawn.
        """
        # Matplotlib and SciPy are slow to load, and a solve needs none of these.
        from osmostudy.presentation.style import save_for_print
        from osmostudy.problem.measuring.cell_samples import bounding_box, sample_cells
        from osmostudy.problem.report.plot_request import checked_request
        from osmostudy.problem.report.plot_solution import plot_solution

        path = None if file is None else path_from(file, "file")
        if path and path.suffix.lower() not in (".png", ".pdf", ".svg"):
            raise InputError(f"{path}: a plot is saved as .png, .pdf or .svg; rename it")
        request = checked_request(
            bounding_box(self._domain),
            list(self.scalars),
            fields=fields,
            mesh=mesh,
            streamlines=streamlines,
            along=along,
            plane=plane,
            maps=maps,
        )
        profile = None if request.along is None else self._profile(request.along)
        functions = self.u, self.p, *self.scalars.values()
        cells = sample_cells(self._domain, functions, request.plane) if maps else None
        drawn = plot_solution(request, cells, list(self.scalars), profile)
        if path:
            on_root(self._domain.comm, lambda: save_for_print(drawn, path))
        return drawn

    def _profile(self, ends: np.ndarray) -> "pd.DataFrame":
        """Return the fields along a line. They are NaN where it runs outside the domain."""
        values = self._sampled(np.linspace(ends[0], ends[1], _ON_A_LINE))
        if values["p"].count() < 2:
            raise InputError(f"along: the line {ends.tolist()} misses the domain; move its ends")
        return values

    def write(self, file: str | PathLike) -> None:
        """Write the fields at the nodes of quadratic cells to a `.vtu` file, for ParaView."""
        further = {name: field for name, field in self.scalars.items() if field is not self.theta}
        path, sample = fields_file(file), sample_fields(self._domain, self._fields, further)

        def save() -> None:
            with replacing(path) as (draft,):
                write_fields(sample, draft)

        on_root(self._domain.comm, save)

    def __repr__(self) -> str:
        return (
            f"<Solution on {len(self._domain.data.cells)} cells: record, u, p, lam, theta, "
            "scalars, at, plot, write>"
        )
