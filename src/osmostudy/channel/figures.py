"""Each figure of channels and sweeps, from its input files to its PNG and PDF."""

from collections.abc import Callable, Sequence
from pathlib import Path

from osmostudy.channel.plot_fields import draw_case
from osmostudy.channel.plot_membrane import plot_membranes
from osmostudy.channel.plot_sweep import plot_sweep
from osmostudy.channel.records import read_results
from osmostudy.records.parquet import read_table

FIGURES: dict[str, Callable[[Sequence[Path], Path], None]] = {
    "channel-sweep": lambda tables, png: plot_sweep(read_table(tables[0]), png),
    "case": lambda summaries, _: draw_case(summaries[0].parent),
    "membranes": lambda summaries, png: plot_membranes(
        [read_results(path.parent) for path in summaries], png
    ),
}
