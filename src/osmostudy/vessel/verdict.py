"""Which spacer is best in a vessel, in sentences computed from their table."""

from collections.abc import Iterator

import pandas as pd

from osmostudy.presentation.table import Column
from osmostudy.vessel.tables import ENERGY, FLOW


def findings(design: pd.DataFrame) -> Iterator[str]:
    solved = design.dropna(subset=[FLOW.name, ENERGY.name]).set_index("case")
    if len(solved) < 2:
        return
    wettest, cheapest = solved[FLOW.name].idxmax(), solved[ENERGY.name].idxmin()
    if wettest == cheapest:
        yield f"{wettest} gives the most water for the least energy."
    else:
        yield f"{wettest} gives the most water, but {cheapest} needs the least energy."
    yield _lead(solved, wettest, FLOW)
    yield _lead(solved, cheapest, ENERGY)
    if warned := list(solved.index[solved["warnings"] != ""]):
        yield f"The error bars do not cover what the warnings say of {', '.join(warned)}."


def _lead(solved: pd.DataFrame, best: object, column: Column) -> str:
    values = solved[column.name]
    bars = values * solved[f"{column.name}_error"]
    gaps = (values - values[best]).abs().drop(best)
    is_clear = gaps > bars.drop(best) + bars[best]
    verdicts = [
        f"{phrase} {', '.join(f'{name} ({gaps[name] / values[best]:.2%})' for name in names)}"
        for phrase, names in (
            ("exceeds the error bars against", gaps.index[is_clear]),
            ("is within the error bars against", gaps.index[~is_clear]),
        )
        if len(names)
    ]
    return (
        f"In {column.header}, {best} has {column.show(values[best])} ± "
        f"{bars[best] / column.unit:.2g}. Its lead {', and '.join(verdicts)}."
    )
