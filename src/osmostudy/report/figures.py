"""Each figure of the study, from its input files to its PNG and PDF."""

from collections.abc import Callable, Sequence
from pathlib import Path

from osmostudy.config.schemes import family
from osmostudy.records.results import read_results
from osmostudy.report.plot_benchmark import plot_benchmark
from osmostudy.report.plot_channel import draw_case
from osmostudy.report.plot_convergence import plot_convergence
from osmostudy.report.plot_membrane import plot_membranes
from osmostudy.report.plot_sweep import plot_sweep
from osmostudy.report.tables import read_table


def _family(tables: Sequence[Path], png: Path) -> None:
    """The file `convergence-bdm.png` shows the family `bdm`."""
    table = read_table(tables[0])
    plot_convergence(table[table["scheme"].map(family) == png.stem.split("-", 1)[1]], png)


_MAKERS: dict[str, Callable[[Sequence[Path], Path], None]] = {
    "family": _family,
    "convergence": lambda tables, png: plot_convergence(read_table(tables[0]), png),
    "benchmark": lambda tables, png: plot_benchmark(read_table(tables[0]), png),
    "sweep": lambda tables, png: plot_sweep(read_table(tables[0]), png),
    "case": lambda summaries, _: draw_case(summaries[0].parent),
    "membranes": lambda summaries, png: plot_membranes(
        [read_results(path.parent) for path in summaries], png
    ),
}


def make_figure(kind: str, inputs: Sequence[Path], png: Path) -> None:
    _MAKERS[kind](inputs, png)
