"""The start of a command. A rule's step runs in a warm process, if the workflow has one."""

import gc
import sys
from importlib import import_module

from osmostudy.runtime import warm

_SOLVING = "filelock", "ffcx.compiler"
# What each kind of step loads. A subject's solves are a kind.
_MODULES = {
    "mesh": (
        "osmostudy.meshing.msh",
        "osmostudy.paper.problems.unit_box",
        "osmostudy.paper.inputs",
    ),
    "paper": ("osmostudy.paper.job", *_SOLVING),
    "channel": ("osmostudy.channel.job", "meshio", *_SOLVING),
    "vessel": ("osmostudy.vessel.job",),
    "table": ("osmostudy.study.tables_and_figures",),
    "figure": ("osmostudy.study.tables_and_figures", "matplotlib.backends.backend_pdf"),
}
_USING_MPI = "paper", "channel"


def start_step() -> None:
    """Return in the process that is to do the step. `step serve` starts the warm ones."""
    command, subject = [*sys.argv[2:4], "", ""][:2]
    kind = {"verify": "paper", "solve": subject}.get(command, command)
    if kind in _MODULES and (status := warm.hand_over(kind)) is not None:
        sys.exit(status)
    if command == "serve" and warm.serve(_MODULES, _load) in _USING_MPI:
        _start_mpi()


def without_descriptions() -> None:
    """Spare the reading of the models' source, as no command shows a key's description."""
    from osmostudy.inputs.validation import Strict

    Strict.model_config["use_attribute_docstrings"] = False


def _load(kind: str) -> None:
    without_descriptions()
    if kind in _USING_MPI:
        _load_without_starting_mpi()
    for module in ("osmostudy.cli.steps", "osmostudy.cli.console", *_MODULES[kind]):
        import_module(module)
    from osmostudy.records.provenance import code_hash
    from osmostudy.subjects import all_subjects, subject_named

    if kind in ("table", "figure"):
        for subject in all_subjects():
            subject.module(f"report.{kind}s")
    elif kind != "mesh":  # every job would work out the same
        subject_named(kind).job.model_rebuild()
        code_hash(f"{kind}.job")
    if kind in _USING_MPI and sys.modules["mpi4py.MPI"].Is_initialized():
        sys.exit("a process that has started MPI cannot be forked")
    gc.freeze()  # or else each job's collector would touch, and so copy, every page


def _load_without_starting_mpi() -> None:
    import mpi4py

    mpi4py.rc(initialize=False, finalize=True)
    import osmostudy.runtime.stack  # noqa: F401

    import petsc4py.lib
    import slepc4py.lib

    petsc4py.lib.ImportPETSc()
    slepc4py.lib.ImportSLEPc()


def _start_mpi() -> None:
    import petsc4py
    import slepc4py
    from mpi4py import MPI

    MPI.Init_thread()
    for world in (MPI.COMM_WORLD, MPI.COMM_SELF):
        world.Set_errhandler(MPI.ERRORS_RETURN)  # as mpi4py does when it starts MPI itself
    petsc4py.init()
    slepc4py.init()
