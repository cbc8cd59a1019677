"""Which spacer mixes best for its pumping power, in a sentence computed from their table."""

from collections.abc import Iterator

import numpy as np
import pandas as pd


def findings(spacers: pd.DataFrame) -> Iterator[str]:
    """At a power that all of them reach, by interpolation between their rows."""
    rows = spacers.dropna(subset="sherwood").sort_values("pumping_power").groupby("case")
    low, high = rows["pumping_power"].min().max(), rows["pumping_power"].max().min()
    if rows.ngroups < 2 or low > high:
        return
    power, errors = np.sqrt(low * high), rows["estimated_error"].max()
    logs = rows[["pumping_power", "mass_transfer_coefficient"]].apply(
        lambda own: np.interp(np.log(power), *np.log(own.to_numpy().T))
    )
    ranked = (1e6 * np.exp(logs)).sort_values(ascending=False)
    listed = ", ".join(f"{name} {k:.3g} ± {k * errors[name]:.1f}" for name, k in ranked.items())
    yield f"At a pumping power of {power:.2g} W for each m² of membrane, k in µm/s is: {listed}."
