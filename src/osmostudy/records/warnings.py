"""Warnings, which are shown when they arise and kept for the record."""

from collections.abc import Iterable
from logging import Logger


class Warnings:
    def __init__(self, log: Logger) -> None:
        self._log = log
        self.lines: list[str] = []

    def add(self, lines: Iterable[str]) -> None:
        for line in lines:
            self._log.warning("%s", line)
            self.lines.append(line)

    @property
    def text(self) -> str:
        return "\n".join(self.lines)
