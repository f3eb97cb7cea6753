"""Tasks that consist of named steps, and how they run without workers."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache, partial
from typing import Protocol, TypeAlias

from symdyn.errors import Undecided

Work: TypeAlias = Callable[["Steps"], bytes]
Result: TypeAlias = Callable[[], bytes]  # waits for a task
Progress: TypeAlias = Callable[[str], None]

INTERRUPTED, KILLED = "the run was interrupted", "its worker process was killed"


class Stopped(Undecided):
    """The step was interrupted, or its worker was stopped or killed."""


class Steps:
    """What a task runs its steps through. Once it is `halted`, each fails for that reason.

    `needed` waits for the result of the task that this one needs.
    """

    def __init__(self, progress: Progress, halted: str = "", needed: Result = bytes) -> None:
        self.progress, self.halted, self.needed = progress, halted, needed

    @contextmanager
    def running(self, name: str, seconds: float) -> Iterator[None]:
        try:
            if self.halted:
                raise Stopped(self.halted)
            with self._watched(name, seconds):
                yield
        except KeyboardInterrupt:
            self.halted = INTERRUPTED
            raise Stopped(INTERRUPTED) from None

    @contextmanager
    def _watched(self, name: str, seconds: float) -> Iterator[None]:
        self.progress(name)
        yield


class Runner(Protocol):
    def submit(self, work: Work, spare: bool = False, needs: Result | None = None) -> Result:
        """`spare` work starts only when no other is waiting. Work that `needs` an earlier task may
        start before that has ended, if there is nothing else to do."""


class Alone:
    """Runs each task in the calling thread, when its result is first asked for."""

    def __init__(self, progress: Progress) -> None:
        self._steps = Steps(progress)

    def submit(self, work: Work, spare: bool = False, needs: Result | None = None) -> Result:
        return cache(partial(self._run, work, needs or bytes))

    def _run(self, work: Work, needs: Result) -> bytes:
        needs()
        self._steps.needed = needs
        try:
            return work(self._steps)
        except KeyboardInterrupt:  # between two steps
            self._steps.halted = INTERRUPTED
            return work(self._steps)
