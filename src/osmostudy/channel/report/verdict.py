"""What the channels show, in sentences computed from their table."""

import pandas as pd

from osmostudy.presentation.findings import Finding, Findings, Tables, unfinished


def verdict(tables: Tables, sweeps: Tables, page: str) -> Findings:
    if "channels" in tables:
        yield from findings(tables["channels"])
    yield from unfinished("channel", tables, sweeps)


def findings(channels: pd.DataFrame) -> Findings:
    compared = channels.dropna(subset="pressure_drop_deviation")
    for is_refined, group in compared.groupby(compared["estimated_error"].notna(), sort=False):
        for scheme, rows in group.groupby("scheme", sort=False):
            deviations = rows[["mean_permeate_velocity_deviation", "pressure_drop_deviation"]]
            flux, drop = deviations.abs().max()
            which = f"{len(rows)} channel{'s' if len(rows) > 1 else ''}"
            yield Finding(
                f"With {scheme}, on {which}{'' if is_refined else ' with a fixed mesh'}, mean flux "
                f"is within {flux:.2%} and pressure drop within {drop:.2%} of an independent "
                "solution.",
                question="How far can a channel's results be trusted?",
                section=None if is_refined else "channels",
            )
