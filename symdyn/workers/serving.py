"""What a worker process does, and what it tells its parent."""

from __future__ import annotations

import ctypes
import gc
import multiprocessing
import os
import signal
import sys
import threading
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from importlib import import_module
from multiprocessing.connection import Connection
from typing import TypeAlias

from symdyn.errors import InputError, OutOfBudget, Undecided
from symdyn.study.faults import Fault, guarded, noting_faults
from symdyn.workers.steps import INTERRUPTED, Steps, Stopped, Work

Key: TypeAlias = tuple[str, int]  # the name of a step, and how many of that name came before

_SET_DEATH_SIGNAL = 1  # PR_SET_PDEATHSIG of Linux
_DUMMIES = 10**12  # more than a worker can make


@dataclass(frozen=True)
class Began:
    key: Key
    seconds: float


@dataclass(frozen=True)
class Ended:
    out_of_budget: bool


class Wants:
    """The result that the task needs."""


@dataclass(frozen=True)
class Outcome:
    result: bytes | InputError | Undecided
    faults: list[str]


class _ReportedSteps(Steps):
    """In a worker. `lost` are the steps that failed in an earlier run, with their reasons."""

    def __init__(self, line: Connection, lost: dict[Key, str], halted: str) -> None:
        self.halted, self._line, self._lost = halted, line, lost
        self.needed = self._ask
        self._counts: Counter[str] = Counter()
        self._is_working = False

    def interrupt(self, *_: object) -> None:
        """Ctrl-C comes from the terminal and from the parent. It never cuts a message short."""
        is_first, self.halted = not self.halted, INTERRUPTED
        if is_first and self._is_working:
            raise KeyboardInterrupt

    @contextmanager
    def _watched(self, name: str, seconds: float) -> Iterator[None]:
        key, outer, out_of_budget = (name, self._counts[name]), self._is_working, False
        self._counts[name] += 1
        if key in self._lost:
            raise Stopped(self._lost[key])
        self._tell(Began(key, seconds), then_works=True)
        try:
            yield
        except OutOfBudget:
            out_of_budget = True
            raise
        finally:
            self._tell(Ended(out_of_budget), then_works=outer)

    def _ask(self) -> bytes:
        self._line.send(Wants())
        return self._line.recv_bytes()

    def _tell(self, news: Began | Ended, then_works: bool) -> None:
        self._is_working = False
        self._line.send(news)
        self._is_working = then_works


def _end_with_parent() -> None:
    parent = multiprocessing.parent_process()
    assert parent is not None

    def watch() -> None:
        parent.join()
        os._exit(1)

    if sys.platform == "linux":  # the kernel's way works during a call into FLINT too
        ctypes.CDLL(None).prctl(_SET_DEATH_SIGNAL, ctypes.c_ulong(signal.SIGKILL))
        if os.getppid() != parent.pid:
            os._exit(1)
    else:
        threading.Thread(target=watch, daemon=True).start()


def load(module: str) -> None:
    """What is imported stays, so the garbage collector need never look at it."""
    if module not in sys.modules:
        gc.disable()
        try:
            import_module(module)
        finally:
            gc.freeze()
            gc.enable()


def serve(line: Connection, module: str, number: int, gc_threshold: int) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    _end_with_parent()
    gc.set_threshold(gc_threshold)
    from symdyn.algebra.prover import smt

    smt.start()
    import sympy

    load(module)
    # Forked processes would go on to number their dummies alike, and take each other's for theirs.
    sympy.Dummy._base_dummy_index += number * _DUMMIES
    with suppress(EOFError, ConnectionError):
        while True:
            work, lost, halted = line.recv()
            steps = _ReportedSteps(line, lost, halted)
            signal.signal(signal.SIGINT, steps.interrupt)
            line.send(outcome_of(work, steps))


def outcome_of(work: Work, steps: Steps) -> Outcome:
    with noting_faults(always=True) as faults:
        try:
            with guarded():
                return Outcome(work(steps), faults)
        except (InputError, Undecided) as error:
            kind = next(k for k in (InputError, Fault, Undecided) if isinstance(error, k))
            return Outcome(kind(str(error)), faults)
