"""What a fit found, as a table and as a sentence."""

import math

import pandas as pd

from osmostudy.presentation.table import Column, Table, View
from osmostudy.presentation.units import with_error, with_unit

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
_OTHERS = (
    with_unit("water_activation_energy", "A's activation energy", ".3g"),
    with_unit("salt_activation_energy", "B's activation energy", ".3g"),
    Column("friction_multiplier", "factor on friction", ".3g"),
    Column("runs_fitted", "runs used", ".0f"),
    Column("permeate_flow_misfit", "rms misfit of the permeate's flow", ".1%"),
    Column("permeate_concentration_misfit", "rms misfit of its salt", ".1%"),
    Column("salt_flux_misfit", "rms misfit of the salt's flux", ".1%"),
    Column("pressure_drop_misfit", "rms misfit of the pressure drop", ".1%"),
)


def fit_table(summary: pd.DataFrame, label_of_a: str = "A") -> Table:
    row, rows = summary.iloc[0], []
    labels = _SYMBOLS | {"water_permeability": label_of_a}
    for column in (*map(with_unit, labels, labels.values()), *_OTHERS):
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
