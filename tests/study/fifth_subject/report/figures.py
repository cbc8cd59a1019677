from osmostudy.presentation.style import figure
from osmostudy.records.parquet import read_table


def draw_sweep(tables, png):
    with figure(png, 3, 2) as drawn:
        drawn.subplots().plot(read_table(tables[0])["van_t_hoff"])


def draw_case(summaries, out):
    draw_sweep(summaries, out.with_name("feed.png"))
