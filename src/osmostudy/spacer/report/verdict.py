"""Which spacer mixes best for its pumping power, in sentences computed from their table."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from osmostudy.presentation.findings import Findings, Tables, leaders, unfinished
from osmostudy.records.schemas import CONVERGED
from osmostudy.spacer.measuring.interpolation import error_between
from osmostudy.spacer.report.tables import is_unobserved


def verdict(tables: Tables, sweeps: Tables, page: str) -> Findings:
    # On other pages the spacers differ in more than their shape.
    if page in ("nets", "design") and "spacers" in tables:
        yield from findings(tables["spacers"])
    yield from unfinished("spacer", tables, sweeps)


def findings(spacers: pd.DataFrame) -> Iterator[str]:
    """Rank the spacers at a power that all reach, by interpolation between their rows."""
    if spacers["case"].nunique() < 2:
        return
    is_unsteady = is_unobserved(spacers)
    if is_unsteady.any():
        yield f"Rows of {_names(spacers[is_unsteady])} are above the onset, and are left out."
    steady = spacers[~is_unsteady].dropna(subset="sherwood")
    rows = steady.sort_values("pumping_power").groupby("case")
    low, high = rows["pumping_power"].min().max(), rows["pumping_power"].max().min()
    if rows.ngroups < 2 or low > high:
        yield "The spacers are not ranked, as their rows share no pumping power."
        return
    power = np.sqrt(low * high)
    between = pd.Series({name: _error_at(power, curve) for name, curve in rows})
    errors = rows["estimated_error"].max() + between
    logs = rows[["pumping_power", "mass_transfer_coefficient"]].apply(
        lambda curve: np.interp(np.log(power), *np.log(curve.to_numpy().T))
    )
    ranked = (1e6 * np.exp(logs)).sort_values(ascending=False)
    listed = ", ".join(f"{name} {k:.3g} ± {k * errors[name]:.1f}" for name, k in ranked.items())
    best = leaders(ranked, errors, is_more_better=True)
    lead = f"{best[0]} leads" if len(best) == 1 else f"{' and '.join(best)} cannot be told apart"
    yield (
        f"At a pumping power of {power:.2g} W for each m² of membrane, k in µm/s is: {listed}. "
        f"By the error bars, {lead}."
    )
    if len(unfinished := steady[steady["status"] != CONVERGED]):
        yield f"That rests on rows of {_names(unfinished)} that did not reach their tolerance."
    if len(unchecked := steady[steady["above_onset"].isna()]):
        yield f"Whether the flow is steady was not found for {_names(unchecked)}."


def _error_at(power: float, curve: pd.DataFrame) -> float:
    """Estimate the error of k from interpolating between the two rows around that power."""
    slow = curve[curve["pumping_power"] <= power * (1 + 1e-9)].iloc[-1]
    fast = curve[curve["pumping_power"] >= power * (1 - 1e-9)].iloc[0]
    names = "superficial_velocity", "mass_transfer_coefficient"
    return error_between(*(fast[name] / slow[name] for name in names))


def _names(rows: pd.DataFrame) -> str:
    return ", ".join(rows["case"].unique())
