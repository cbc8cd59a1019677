"""The command line. Commands import what they need when they run, so that bad input fails fast."""

import atexit
import gc
import os
import sys
from importlib import import_module


def main() -> None:
    # Parallelism comes from MPI and Snakemake. Snakemake's own setting multiplies the two.
    for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ[variable] = "1"
    os.environ.setdefault("PYDANTIC_DISABLE_PLUGINS", "__all__")  # or it reads every package's list
    # Imports make many objects and no garbage. Looking for some slows a short run.
    gc.set_threshold(200_000)
    atexit.register(gc.freeze)
    # A rule's step needs only its own subject, and so starts sooner without the other commands.
    is_step = sys.argv[1:2] == ["step"]
    # No command shows a key's description, which pydantic would read from the models' source.
    from osmostudy.inputs.validation import Strict

    Strict.model_config["use_attribute_docstrings"] = False
    module = import_module(f"osmostudy.cli.{'steps' if is_step else 'commands'}")
    if not is_step:
        module.add_subjects(wanted="".join(sys.argv[1:2]))
    from osmostudy.cli.console import reporting_failures, show_progress

    show_progress()
    with reporting_failures():
        module.app(sys.argv[1 + is_step :], prog_name="osmostudy")
