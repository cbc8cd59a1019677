"""The tables and figures of all subjects, by the kind that a rule names."""

from collections.abc import Sequence
from importlib import import_module
from pathlib import Path
from typing import Any

_SUBJECTS = ("paper", "vessel", "channel", "spacer")


def _maker(module: str, kind: str) -> Any:
    offers = (getattr(import_module(f"osmostudy.{s}.{module}"), module.upper()) for s in _SUBJECTS)
    return next(makers[kind] for makers in offers if kind in makers)


def make_table(kind: str, inputs: Sequence[Path], out: Path) -> None:
    """`out` is the Parquet file; the other formats go beside it."""
    from osmostudy.presentation.formats import write_table  # loads pandas

    frame, view = _maker("tables", kind)(inputs)
    write_table(frame, view, out.with_suffix(""))


def make_figure(kind: str, inputs: Sequence[Path], png: Path) -> None:
    _maker("figures", kind)(inputs, png)


def draw_solid(solid: Any, thickness: float, png: Path) -> None:
    """A spacer's job is handed this, so that it depends on no plotting code itself."""
    import_module("osmostudy.spacer.plot_solid").plot_solid(solid, thickness, png)
