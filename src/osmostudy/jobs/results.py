"""A job's folder as DataFrames, which show themselves on a terminal and in a notebook."""

from pathlib import Path
from typing import ClassVar

import pyarrow as pa

from osmostudy.presentation.display import as_text, notebook_cell
from osmostudy.presentation.table import Table
from osmostudy.records import parquet
from osmostudy.records.schemas import STEADY_PREFIX, UNSTABLE, WITHOUT_RESULTS


class Results:
    """What `simulate`, `solve_spacer` or `solve_vessel` found, as DataFrames in SI units.

    In a notebook it shows its main numbers, its warnings and a figure.

    Attributes:
        summary: The main results: one row, or for a spacer a row for each velocity.
        membrane: Of a channel, a row for each point along the membrane.
        laws: Of a spacer, a row for each law that was fitted.
        stages: Of a vessel, a row for each stage. `elements` has one for each element, and
            `profile` the values along the vessels.
        runs: Of a channel or a vessel, a row for each run that the membrane was fitted to.
        folder: Where the files are.
        warnings: Each reason to doubt the numbers, as a list of sentences.
        notes: What the numbers take for granted, likewise.

    Example:
        results = osmostudy.read_results("channel")
        results.membrane.plot(x="x", y="concentration")
    """

    schemas: ClassVar[dict[str, pa.Schema]]
    """The schema of each DataFrame, whose file has its name. The summary comes first."""
    optional: ClassVar[tuple[str, ...]] = ()
    """The DataFrames that not every folder has, and that are then empty."""
    picture: ClassVar[str]
    """The figure that a notebook shows."""
    captions: ClassVar[dict[str, str]] = {}
    """What each figure shows that the folder may have, in the order of its page."""

    def __init__(self, record: Path) -> None:
        """Read a folder. A job that was allowed to fail has written only its summary."""
        self.folder, self.summary = record.parent, parquet.read([record], self.schemas["summary"])
        for name, schema in list(self.schemas.items())[1:]:
            path = record.with_name(f"{name}.parquet")
            may_lack = name in self.optional or self.summary["total_s"].isna().all()
            is_absent = may_lack and not path.exists()
            setattr(self, name, parquet.read([] if is_absent else [path], schema))

    def tables(self) -> list[Table]:
        """Return the main results, in engineers' units."""
        raise NotImplementedError

    def answer(self) -> list[str]:
        """Return the main results in a sentence, and then how far to trust them."""
        return []

    @property
    def is_withheld(self) -> bool:
        """Tell whether the status says of every row that its results cannot be given."""
        return bool(self.summary["status"].isin(WITHOUT_RESULTS).all())

    @property
    def caution(self) -> str:
        """Return the words that mark a figure of results which are withheld, and else nothing."""
        status = self.summary["status"].iloc[0]
        return f"{status}: a steady solution that is not to be used" if self.is_withheld else ""

    def _no_answer(self) -> list[str]:
        status = self.summary["status"].iloc[0]
        reason = "would not be seen" if status == UNSTABLE else "cannot be trusted"
        return [
            f"The status is {status}: the steady solution {reason}, so no results are given.",
            "The warnings say why. The figures show that steady solution, and the summary keeps "
            f"its values in the columns that begin with {STEADY_PREFIX}.",
        ]

    @property
    def warnings(self) -> list[str]:
        return self._lines("warnings")

    @property
    def notes(self) -> list[str]:
        return self._lines("notes") if "notes" in self.summary else []

    def _lines(self, column: str) -> list[str]:
        return list(dict.fromkeys("\n".join(self.summary[column].dropna()).splitlines()))

    def text(self) -> str:
        notes = (f"note: {line}" for line in self.notes)
        return "\n".join([*map(as_text, self.tables()), *notes, f"{'results':28}{self.folder}"])

    def __repr__(self) -> str:
        return "\n".join([self.text(), *(f"warning: {line}" for line in self.warnings if line)])

    def _repr_html_(self) -> str:
        notes = (f"Note: {line}." for line in self.notes)
        place = f"In {self.folder}. The DataFrames, in SI units: {', '.join(self.schemas)}."
        return notebook_cell(
            self.tables(), self.warnings, [*notes, place], self.folder / self.picture
        )
