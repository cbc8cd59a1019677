"""Where the workflow, the example configs and the profiles are: in a wheel, or in a checkout."""

from pathlib import Path

PACKAGE = Path(__file__).resolve().parents[1]
SHIPPED = PACKAGE / "share" if (PACKAGE / "share").is_dir() else PACKAGE.parents[1]

SNAKEFILE = b"""import osmostudy


include: osmostudy.workflow_path()


rule study:
    default_target: True
    input:
        rules.all.input,
"""
"""The Snakefile of a study outside the checkout."""
