"""What a fit found, as a table and as a sentence."""

import math

import pandas as pd

from osmostudy.presentation.table import Column, Table, View, columns, labelled
from osmostudy.presentation.units import with_error

RUNS_CAPTION = "Each run as the fit predicts it, against what was measured."
_VIEW = View(
    "The fit to the runs",
    (
        Column("name", "from the runs"),
        Column("value", "value"),
        Column("error", "± (95 %)"),
        Column("textbook", "by the textbook's law", omitted_if=""),
    ),
)
_SYMBOLS = {"water_permeability": "A", "salt_permeability": "B", "structural_parameter": "S"}
_OTHERS = columns(
    """water_activation_energy salt_activation_energy friction_multiplier runs_fitted
    permeate_flow_misfit permeate_concentration_misfit salt_flux_misfit pressure_drop_misfit"""
)


def fit_table(summary: pd.DataFrame, label_of_a: str = "A") -> Table:
    row, rows = summary.iloc[0], []
    labels = _SYMBOLS | {"water_permeability": label_of_a}
    for column in (*map(labelled, labels, labels.values()), *_OTHERS):
        value, error = row.get(column.name), row.get(f"{column.name}_error", math.nan)
        if not pd.isna(value):
            bar = column._replace(style=".2g").show(abs(value * error))
            bar = f"{float(bar):g}" if "e+" in bar else bar
            textbook = column.show(row.get(f"textbook_{column.name}"))
            rows.append((column.header, column.show(value), bar, textbook))
        elif column.name.endswith("energy"):
            rows.append((column.header, "not fitted", "", ""))
    return Table(pd.DataFrame(rows, columns=[column.name for column in _VIEW.columns]), _VIEW)


def fit_sentence(row: pd.Series) -> str:
    names = [name for name in _SYMBOLS if not pd.isna(row.get(name))]
    found = (f"{_SYMBOLS[n]} = {with_error(n, row[n], row[f'{n}_error'])}" for n in names)
    text = f"From {row['runs_fitted']:.0f} runs, {', '.join(found)}, at 95 % confidence."
    if pd.isna(row.get("textbook_water_permeability")):
        return text
    usual = (f"{_SYMBOLS[n]} = {with_error(n, row[f'textbook_{n}'])}" for n in names)
    return f"{text} The textbook's Sherwood law would have given {', '.join(usual)}."
