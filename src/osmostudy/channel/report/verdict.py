"""What the channels show, in sentences computed from their table."""

from collections.abc import Iterator

import pandas as pd

from osmostudy.presentation.findings import Findings, Tables, unfinished


def verdict(tables: Tables, sweeps: Tables, page: str) -> Findings:
    if "channels" in tables:
        yield from findings(tables["channels"])
    yield from unfinished("channel", tables, sweeps)


def findings(channels: pd.DataFrame) -> Iterator[str]:
    compared = channels.dropna(subset="pressure_drop_reference")
    for scheme, rows in compared.groupby("scheme", sort=False):
        deviations = rows[["mean_permeate_velocity_deviation", "pressure_drop_deviation"]]
        flux, drop = deviations.abs().max()
        noun = "channels" if len(rows) > 1 else "channel"
        yield (
            f"With {scheme}, on {len(rows)} {noun}, mean flux is within "
            f"{flux:.2%} and pressure drop within {drop:.2%} of an independent solution."
        )
    for name in channels["case"][channels["growth_rate"] > 0]:
        yield f"Channel {name}: its steady flow is unstable, so the real flow is another."
