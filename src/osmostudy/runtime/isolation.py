"""A function called in a process of its own, for a library that may crash or never return."""

import os
import pickle
import subprocess
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

from osmostudy.errors import OsmostudyError


class CrashError(Exception):
    """The process died, or raised something that is not meant for users."""


def call_isolated[T](function: Callable[..., T], *arguments: Any, seconds: float) -> T:
    """Call a function, and raise its `OsmostudyError`, or a `TimeoutError` after `seconds`."""
    with tempfile.TemporaryDirectory() as folder:
        letter = Path(folder, "letter")
        letter.write_bytes(pickle.dumps((function, arguments)))
        try:
            command: list[Any] = [sys.executable, "-P", "-m", __name__, letter]
            env = os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, sys.path))}
            done = subprocess.run(command, env=env, input=b"", capture_output=True, timeout=seconds)
        except subprocess.TimeoutExpired:
            raise TimeoutError from None
        if done.returncode:
            last_lines = done.stderr.decode(errors="replace").strip().splitlines()[-1:]
            raise CrashError(last_lines[0] if done.returncode > 0 and last_lines else "it crashed")
        outcome = pickle.loads(letter.read_bytes())
    if isinstance(outcome, OsmostudyError):
        raise outcome
    return outcome


def _answer(letter: Path) -> None:
    function, arguments = pickle.loads(letter.read_bytes())
    try:
        outcome = function(*arguments)
    except OsmostudyError as error:
        outcome = error
    letter.write_bytes(pickle.dumps(outcome))


if __name__ == "__main__":
    _answer(Path(sys.argv[1]))
