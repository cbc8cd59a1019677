from osmostudy.presentation.style import figure
from osmostudy.records.parquet import read_table


def _plot(table, png):
    with figure(png, 3, 2) as drawn:
        drawn.subplots().plot(read_table(table)["van_t_hoff"])


FIGURES = {
    "feed": lambda records, folder: _plot(records[0], folder / "feed.png"),
    "feed-sweep": lambda tables, png: _plot(tables[0], png),
}
