"""The continuous model and its data. Nothing here knows of a discretisation."""
