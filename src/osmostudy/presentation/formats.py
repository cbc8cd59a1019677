"""A table as Parquet, CSV, Markdown and LaTeX. Text stays text in each."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import batched
from pathlib import Path
from typing import Any

import pandas as pd

from osmostudy.inputs.layout import Layout
from osmostudy.presentation.captions import caption_in, with_caption
from osmostudy.presentation.latex import latex_text
from osmostudy.presentation.table import Column, View
from osmostudy.presentation.units import PER_CENT, unit_of
from osmostudy.records.atomic import replacing

_ROWS_ON_A_PAGE, _ROWS_IN_A_FLOAT = 20, 45
# The characters that fit across an article's page, counting 1.5 for the gap between columns.
_SIZES = {"small": 72, "footnotesize": 80, "scriptsize": 88}
_LONG_TEXT = 30
# The same file compiles by itself and under \input: \@nodocument is \relax inside a document.
_LATEX_START = r"""\expandafter\ifx\csname @nodocument\endcsname\relax\let\osmostudyend\relax\else
\documentclass{article}\usepackage{booktabs}\usepackage[a3paper,landscape,margin=2cm]{geometry}
\def\osmostudyend{\end{document}}\begin{document}\fi"""


def write_table(frame: pd.DataFrame, view: View, out: Path, layout: Layout | None = None) -> None:
    """Write a table to the Parquet file `out`, and in the other formats beside it."""
    view, stem = view.fitted(frame), out.with_suffix("")
    layout = layout or Layout()
    paths = [stem.with_name(f"{stem.name}.{kind}") for kind in ("parquet", "csv", "md", "tex")]
    with replacing(*paths) as (parquet, csv, markdown, latex):
        with_caption(frame, layout).to_parquet(parquet, index=False, write_page_checksum=True)
        whole = pd.concat([frame, _with_units(frame)], axis=1) if view.is_in_si else frame
        whole.apply(_without_formulas).to_csv(csv, index=False)
        markdown.write_text("\n".join(_markdown(frame, view, layout)), encoding="utf-8")
        latex.write_text("\n".join(_latex(frame, view, layout, stem.name)), encoding="utf-8")


def _with_units(frame: pd.DataFrame) -> pd.DataFrame:
    """Return each column that has a dimension once more, in the unit that its heading names."""
    units = {name: unit_of(name) for name in frame.select_dtypes("number")}
    dimensional = {name: unit for name, unit in units.items() if unit and unit.name != PER_CENT}
    columns = {f"{name} [{unit.name}]": unit.of(frame[name]) for name, unit in dimensional.items()}
    return pd.DataFrame(columns, index=frame.index)


def _without_formulas(column: pd.Series) -> pd.Series:
    """Guard text that starts like a formula, which a spreadsheet would run."""

    def guarded(value: Any) -> Any:
        is_formula = isinstance(value, str) and value.startswith(tuple("=+-@\t\r"))
        return f"'{value}" if is_formula else value

    return column if pd.api.types.is_numeric_dtype(column) else column.map(guarded)


def markdown_text(text: str) -> str:
    return re.sub(r"([\\`*\[\]<>|&$~]|(?<!\w)_|_(?!\w))", r"\\\1", text).replace("\n", "; ")


def _markdown(frame: pd.DataFrame, view: View, layout: Layout) -> Iterator[str]:
    def line(cells: list[str]) -> str:
        return f"| {' | '.join(map(markdown_text, cells))} |"

    yield f"# {markdown_text(view.title)}\n"
    if layout.caption:
        yield f"Caption: {caption_in('markdown', layout, markdown_text)}\n"
    for caption, rows in view.sections(frame):
        if caption:
            yield f"## {markdown_text(caption)}\n"
        yield line([column.header for column in view.columns])
        yield line(["--:" if column.style else ":--" for column in view.columns])
        yield from map(line, rows)
        yield ""


def _latex_alignment(column: Column, cells: tuple[str, ...]) -> str:
    return "r" if column.style else "p{8cm}" if max(map(len, cells)) > _LONG_TEXT else "l"


def _latex_row(cells: Iterable[str]) -> str:
    return " & ".join(cells) + r" \\"


def _tabular(view: View, sections: Sequence[tuple[str, Sequence[list[str]]]]) -> Iterator[str]:
    cells = zip(*(row for _, rows in sections for row in rows), strict=True)
    yield rf"\begin{{tabular}}{{{''.join(map(_latex_alignment, view.columns, cells))}}}"
    yield r"\toprule"
    yield _latex_row(column.latex or latex_text(column.header) for column in view.columns)
    for caption, rows in sections:
        yield r"\midrule"
        if caption:
            heading = rf"\multicolumn{{{len(view.columns)}}}{{l}}{{{latex_text(caption)}}}"
            yield _latex_row([heading])
        yield from (_latex_row(map(_latex_cell, view.columns, row)) for row in rows)
    yield "\\bottomrule\n\\end{tabular}"


def _latex_cell(column: Column, text: str) -> str:
    return re.sub("^-", "$-$", latex_text(text)) if column.style else latex_text(text)


def _float(frame: pd.DataFrame, view: View, caption: str, label: str) -> Iterator[str]:
    """Yield one table for a paper, in the largest type that fits an article's page."""
    sections = list(view.sections(frame))
    rows = [[column.header for column in view.columns], *(r for _, rows in sections for r in rows)]
    width = sum(1.5 + max(map(len, cells)) for cells in zip(*rows, strict=True))
    size = next((size for size, most in _SIZES.items() if width <= most), "tiny")
    yield r"\begin{table}[htbp]"
    yield rf"\caption{{{caption}}}\label{{{label}}}"
    yield rf"\centering\medskip\{size}\setlength{{\tabcolsep}}{{3pt}}"
    yield from _tabular(view, sections)
    yield r"\end{table}"


def _pages(frame: pd.DataFrame, view: View) -> Iterator[str]:
    yield rf"\par\noindent\textbf{{{latex_text(view.title)}}}\par\medskip"
    for caption, section in view.sections(frame):
        for rows in batched(section, _ROWS_ON_A_PAGE):
            yield from (r"\noindent", *_tabular(view, [(caption, rows)]), r"\par\bigskip")


def _chosen(frame: pd.DataFrame, view: View, name: str) -> Column:
    style = ".6g" if pd.api.types.is_numeric_dtype(frame.get(name, float)) else ""
    known = (column for column in (*view.columns, *view.others) if column.name == name)
    return next(known, Column(name, name, style))


def _latex(frame: pd.DataFrame, view: View, layout: Layout, name: str) -> Iterator[str]:
    yield _LATEX_START
    fits_a_page = len(frame) <= _ROWS_IN_A_FLOAT or layout != Layout()
    if view.in_print and len(frame) and fits_a_page:
        columns = (
            tuple(_chosen(frame, view, name) for name in layout.columns or ()) or view.in_print
        )
        # What all rows share belongs in the caption.
        groups = tuple(key for key in view.group_by if frame[key].nunique() > 1)
        printed = replace(view, columns=columns, group_by=groups)
        caption = caption_in("latex", layout, latex_text) or latex_text(view.title)
        frame = frame.assign(**{c.name: None for c in columns if c.name not in frame})
        yield from _float(frame, printed, caption, layout.label or f"tab:{name}")
    else:
        yield from _pages(frame, view)
    yield "\\osmostudyend\n"
