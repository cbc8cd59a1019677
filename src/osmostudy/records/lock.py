"""The lock that lets only one run at a time write a record."""

import fcntl
import logging
import os
from contextlib import suppress
from pathlib import Path

from osmostudy.errors import InputError

log = logging.getLogger(__name__)


class RecordLock:
    """A lock on a hidden file beside a record. The kernel releases it if its holder dies.

    It leaves nothing behind: neither that file, nor any folder that was made just for it.
    """

    def __init__(self, record: Path) -> None:
        self._record, self._path = record, record.with_name(f".{record.name}.lock")
        self._made = [folder for folder in record.parents if not os.path.lexists(folder)]
        self._file: int | None = None

    def acquire(self) -> None:
        """Take the lock, or refuse at once if another run has it."""
        while self._file is None:
            self._path.parent.mkdir(parents=True, exist_ok=True)
            # A run that ends meanwhile removes the file, or its folder. Then this one starts over.
            with suppress(FileNotFoundError):
                self._file = self._locked()

    def _locked(self) -> int | None:
        file = os.open(self._path, os.O_RDWR | os.O_CREAT, 0o666)
        try:
            self._lock(file)
            return os.dup(file) if os.path.samestat(os.fstat(file), self._path.stat()) else None
        finally:
            os.close(file)

    def _lock(self, file: int) -> None:
        try:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise InputError(
                f"{self._record.parent}: another run is writing {self._record.name} there; wait "
                "for it, or choose another folder"
            ) from None
        except OSError as error:
            cure = "start no other run there"
            log.warning("%s cannot be locked (%s); %s", self._path.parent, error.strerror, cure)

    def release(self) -> None:
        if self._file is None:
            return
        with suppress(OSError):
            self._path.unlink()
            for folder in self._made:
                folder.rmdir()
        os.close(self._file)
        self._file = None
