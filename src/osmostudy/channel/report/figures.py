"""Each figure of channels and sweeps, from its input files to its PNG and PDF."""

from collections.abc import Callable, Sequence
from pathlib import Path

from osmostudy.channel.report.plot_fields import draw_case
from osmostudy.channel.report.plot_membrane import plot_membranes
from osmostudy.channel.report.plot_sweep import plot_sweep
from osmostudy.channel.results import read
from osmostudy.records.parquet import read_table

FIGURES: dict[str, Callable[[Sequence[Path], Path], None]] = {
    "channel-sweep": lambda tables, png: plot_sweep(read_table(tables[0]), png),
    "case": lambda summaries, _: draw_case(read(summaries[0])),
    "membranes": lambda summaries, png: plot_membranes(list(map(read, summaries)), png),
}
