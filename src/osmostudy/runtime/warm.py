"""Jobs forked from a process that has loaded their modules, which spares each most of its start.

A workflow starts one warm process for each kind of job. A job's command hands its arguments, its
environment and its open files to that, and waits for the status. If there is none, or it declines,
the command does the job itself. This module is loaded by every command, so it imports little.
"""

import marshal
import os
import selectors
import signal
import socket
import sys
from collections.abc import Callable, Iterable
from contextlib import suppress
from typing import Any

VARIABLE = "OSMOSTUDY_WARM"
"""The environment's name for the private folder with a socket for each kind of job."""
_STREAMS, _TAKEN = [0, 1, 2], b"+"
_DECIDE_WHAT_IS_LOADED = ("PYTHON", "LD_", "OSMOSTUDY_", "PETSC_")


def _loading() -> list[object]:
    given = (item for item in os.environ.items() if item[0].startswith(_DECIDE_WHAT_IS_LOADED))
    return [sys.executable, sorted(given)]


def hand_over(kind: str) -> int | None:
    """Have this command's job done by a warm process, and return its status, or else None."""
    if not (folder := os.environ.get(VARIABLE)):
        return None
    with socket.socket(socket.AF_UNIX) as line:
        try:
            line.connect(f"{folder}/{kind}")
            socket.send_fds(line, [_TAKEN], _STREAMS)
            line.sendall(marshal.dumps((_loading(), sys.argv, dict(os.environ), os.getcwd())))  # noqa: PTH109
            if line.recv(1) != _TAKEN:
                return None
        except OSError:
            return None
        signal.signal(signal.SIGINT, signal.SIG_DFL)
        return (line.recv(1) or [128 + signal.SIGKILL])[0]


def serve(kinds: Iterable[str], load: Callable[[str], None]) -> str:
    """Serve until the standard input ends. This returns only in a job's process, with its kind."""
    folder, interrupt = os.environ[VARIABLE], signal.signal(signal.SIGINT, signal.SIG_IGN)
    loading = _loading()  # as it is now, since some libraries add to PYTHONPATH when they load
    for kind in kinds:
        listener = socket.socket(socket.AF_UNIX)
        listener.bind(f"{folder}/{kind}")
        listener.listen()
        if not os.fork():
            if 0 in _readable(0, listener):  # as no job of this kind has come
                os._exit(0)
            load(kind)
            _fork_jobs(listener, loading)
            signal.signal(signal.SIGINT, interrupt)
            return kind
        listener.close()
    print("ready", flush=True)
    os.read(0, 1)
    import shutil

    shutil.rmtree(folder, ignore_errors=True)
    os._exit(0)


def _readable(*files: Any) -> list[Any]:
    """Wait until some of the files can be read, or have been closed at their other end."""
    with selectors.PollSelector() as selector:
        for file in files:
            selector.register(file, selectors.EVENT_READ)
        return [key.fileobj for key, _ in selector.select()]


def _fork_jobs(listener: socket.socket, loading: list[object]) -> None:
    """Fork for each command. A job is killed if its command ends first, or the workflow does."""
    jobs: dict[int, tuple[int, socket.socket]] = {}  # by a pipe that the job holds open
    while True:
        lines = {line: pipe for pipe, (_, line) in jobs.items()}
        ready = _readable(0, listener, *jobs, *lines)
        for pipe in set(jobs) if 0 in ready else set(jobs) & {lines.get(r, r) for r in ready}:
            _end(*jobs.pop(pipe), is_done=pipe in ready)
            os.close(pipe)
        if 0 in ready:
            os._exit(0)
        if listener in ready and (request := _accept(listener, loading)):
            (line, streams, command), (pipe, held) = request, os.pipe()
            if not (job := os.fork()):
                for other in (listener, line, *lines):
                    other.close()
                return _become(streams, *command)
            for file in (held, *streams):
                os.close(file)
            jobs[pipe] = job, line


def _accept(
    listener: socket.socket, loading: list[object]
) -> tuple[socket.socket, list[int], list[Any]] | None:
    """Return a command's line, streams and description, unless it would load other code."""
    line, streams = listener.accept()[0], []
    with suppress(OSError, EOFError, ValueError), line.makefile("rb") as file:
        streams = socket.recv_fds(line, 1, len(_STREAMS))[1]
        wanted, *command = marshal.load(file)
        if wanted == loading:
            line.sendall(_TAKEN)
            return line, streams, command
    for stream in streams:
        os.close(stream)
    line.close()
    return None


def _become(streams: list[int], arguments: list[str], environment: dict, folder: str) -> None:
    for given, standard in zip(streams, _STREAMS, strict=True):
        os.dup2(given, standard)
        os.close(given)
    sys.argv = arguments
    os.environ.clear()
    os.environ.update(environment)
    os.chdir(folder)


def _end(job: int, line: socket.socket, *, is_done: bool) -> None:
    if not is_done:
        os.kill(job, signal.SIGKILL)
    status = os.waitstatus_to_exitcode(os.waitpid(job, 0)[1])
    with line, suppress(OSError):
        line.sendall(bytes([status if status >= 0 else 128 - status]))
