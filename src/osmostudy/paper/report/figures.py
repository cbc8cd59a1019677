"""Each figure of the manufactured problems, from its input files to its PNG and PDF."""

from collections.abc import Callable, Sequence
from pathlib import Path

from osmostudy.inputs.schemes import family
from osmostudy.paper.references import paper_convergence
from osmostudy.paper.report.plot_benchmark import plot_benchmark
from osmostudy.paper.report.plot_convergence import plot_convergence
from osmostudy.paper.report.plot_precision import plot_precision, plot_sweep
from osmostudy.records.parquet import read_table


def _family(tables: Sequence[Path], png: Path) -> None:
    """The file `convergence-bdm.png` shows the family `bdm`."""
    table, as_published = map(read_table, tables)
    own = table[table["scheme"].map(family) == png.stem.split("-", 1)[1]]
    plot_convergence(own, png, paper_convergence(), as_published)


FIGURES: dict[str, Callable[[Sequence[Path], Path], None]] = {
    "family": _family,
    "convergence": lambda tables, png: plot_convergence(
        read_table(tables[0]), png, paper_convergence()
    ),
    "problem": lambda tables, png: plot_convergence(read_table(tables[0]), png),
    "problem-sweep": lambda tables, png: plot_sweep(read_table(tables[0]), png),
    "benchmark": lambda tables, png: plot_benchmark(read_table(tables[0]), png),
    "precision": lambda tables, png: plot_precision(read_table(tables[0]), png),
}
