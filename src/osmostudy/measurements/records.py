"""What a fit adds to a folder of results."""

from osmostudy.records.schemas import stored

RUNS, RUNS_FIGURE = "runs.parquet", "runs.png"
OF_ONE_STREAM = "permeate_flow", "permeate_concentration", "pressure_drop"
OF_TWO_STREAMS = "permeate_flow", "salt_flux", "pressure_drop"
"""The readings in which a run is predicted: of its water, its salt and its friction."""
READING_NAMES = {
    "permeate_flow": "permeate's flow",
    "permeate_concentration": "permeate's salt",
    "salt_flux": "salt's flux",
    "pressure_drop": "pressure drop",
}
"""What messages call each of those readings."""

FIT_COLUMNS = stored(
    """water_permeability_error salt_permeability_error water_activation_energy
    water_activation_energy_error salt_activation_energy salt_activation_energy_error
    friction_multiplier friction_multiplier_error permeate_flow_misfit
    permeate_concentration_misfit pressure_drop_misfit runs_fitted"""
)
RUN_COLUMNS = stored(
    "run line flow_rate pressure permeate_pressure concentration temperature",
    *(f"{name} predicted_{name}" for name in OF_ONE_STREAM),
    "is_fitted",
)
