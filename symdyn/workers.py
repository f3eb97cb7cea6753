"""Tasks that consist of named steps, run in this process or by a crew of worker processes.

Only the command line starts a crew. It stops by force a worker whose step overruns its budget, and
then runs the task again without that step, as it does when a worker dies. This module loads none
of the algebra, so that workers can start before it is imported.
"""

from __future__ import annotations

import ctypes
import gc
import math
import multiprocessing
import os
import signal
import sys
import threading
import time
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from dataclasses import dataclass, field
from functools import cache, partial
from importlib import import_module
from multiprocessing.connection import Connection, wait
from typing import Protocol, Self, TypeAlias

from symdyn.errors import InputError, OutOfBudget, Undecided
from symdyn.study.faults import Fault, guarded, noting_faults, repeat

Work: TypeAlias = Callable[["Steps"], bytes]
Progress: TypeAlias = Callable[[str], None]
_Key: TypeAlias = tuple[str, int]  # the name of a step, and how many of that name came before

INTERRUPTED, KILLED = "the run was interrupted", "its worker process was killed"
# A step may overrun its budget by a second or a tenth, less the time that it takes to stop it.
_GRACE_SECONDS, _GRACE_SHARE = 0.8, 0.08
_TRIES = 3  # of a task whose worker dies outside its steps
_HIRED_AT_ONCE = 2  # further workers start when there is work for them
_TICK = 0.1  # seconds between two looks at the clock and at Ctrl-C
_SET_DEATH_SIGNAL = 1  # PR_SET_PDEATHSIG of Linux
_DUMMIES = 10**12  # more than a worker can make


class Stopped(Undecided):
    """The step was interrupted, or its worker was stopped or killed."""


class Steps:
    """What a task runs its steps through. Once it is `halted`, each fails for that reason."""

    def __init__(self, progress: Progress, halted: str = "") -> None:
        self.progress, self.halted = progress, halted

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
    def submit(self, work: Work, spare: bool = False) -> Callable[[], bytes]:
        """What waits for the result. `spare` work starts only when no other is waiting."""


class Alone:
    """Runs each task in the calling thread, when its result is first asked for."""

    def __init__(self, progress: Progress) -> None:
        self._steps = Steps(progress)

    def submit(self, work: Work, spare: bool = False) -> Callable[[], bytes]:
        return cache(partial(self._run, work))

    def _run(self, work: Work) -> bytes:
        try:
            return work(self._steps)
        except KeyboardInterrupt:  # between two steps
            self._steps.halted = INTERRUPTED
            return work(self._steps)


def patience(seconds: float) -> float:
    """How long a step with this budget may take before its worker is stopped."""
    return seconds + max(_GRACE_SECONDS, _GRACE_SHARE * seconds)


@dataclass(frozen=True)
class _Began:
    key: _Key
    seconds: float


@dataclass(frozen=True)
class _Ended:
    out_of_budget: bool


@dataclass(frozen=True)
class _Outcome:
    result: bytes | InputError | Undecided
    faults: list[str]


class _ReportedSteps(Steps):
    """In a worker. `lost` are the steps that failed in an earlier run, with their reasons."""

    def __init__(self, line: Connection, lost: dict[_Key, str], halted: str) -> None:
        self.halted, self._line, self._lost = halted, line, lost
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
        self._tell(_Began(key, seconds), then_works=True)
        try:
            yield
        except OutOfBudget:
            out_of_budget = True
            raise
        finally:
            self._tell(_Ended(out_of_budget), then_works=outer)

    def _tell(self, news: _Began | _Ended, then_works: bool) -> None:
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


def _serve(line: Connection, module: str, number: int, gc_threshold: int) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    _end_with_parent()
    gc.set_threshold(gc_threshold)
    from symdyn.algebra.prover import smt

    smt.start()
    import sympy

    import_module(module)
    # Forked processes would go on to number their dummies alike, and take each other's for theirs.
    sympy.Dummy._base_dummy_index += number * _DUMMIES
    with suppress(EOFError, ConnectionError):
        while True:
            work, lost, halted = line.recv()
            steps = _ReportedSteps(line, lost, halted)
            signal.signal(signal.SIGINT, steps.interrupt)
            line.send(_outcome(work, steps))


def _outcome(work: Work, steps: Steps) -> _Outcome:
    with noting_faults(always=True) as faults:
        try:
            with guarded():
                return _Outcome(work(steps), faults)
        except (InputError, Undecided) as error:
            kind = next(k for k in (InputError, Fault, Undecided) if isinstance(error, k))
            return _Outcome(kind(str(error)), faults)


@dataclass(eq=False)
class _Task:
    work: Work
    spare: bool
    lost: dict[_Key, str] = field(default_factory=dict)
    tries: int = 0
    outcome: _Outcome | None = None


def _can_fork() -> bool:
    """A fork has all imports for nothing. It is unsafe beside other threads, and with the system
    libraries of macOS."""
    return sys.platform == "linux" and threading.active_count() == 1


class _Worker:
    """`steps` are those that are under way, the innermost last, each with its deadline."""

    def __init__(self, module: str, number: int) -> None:
        if forks := _can_fork():
            import_module(module)
        context = (
            multiprocessing.get_context("fork") if forks else multiprocessing.get_context("spawn")
        )
        self.line, other_end = context.Pipe()
        arguments = other_end, module, number, gc.get_threshold()[0]
        self.process = context.Process(target=_serve, args=arguments)
        self.process.start()
        other_end.close()
        self.task: _Task | None = None
        self.steps: list[tuple[_Key, float]] = []

    def stop(self) -> None:
        self.process.kill()
        self.process.join()
        self.line.close()


class Crew(AbstractContextManager["Crew"]):
    """Worker processes that have imported the `module`. None outlives the block, or this process.

    The first Ctrl-C makes all steps fail from then on, so that tasks end with what they have.
    """

    def __init__(self, size: int, module: str, progress: Progress) -> None:
        self._size, self._module, self.progress = size, module, progress
        self._workers: list[_Worker] = []
        self._waiting: list[_Task] = []
        self._hired, self._has_work, self._interrupted_at = 0, False, math.inf
        self._handler = signal.getsignal(signal.SIGINT)

    def __enter__(self) -> Self:
        try:
            while len(self._workers) < min(self._size, _HIRED_AT_ONCE):
                self._hire()
        except BaseException:
            self.__exit__()
            raise
        in_charge = threading.current_thread() is threading.main_thread()
        if in_charge and self._handler is signal.default_int_handler:
            signal.signal(signal.SIGINT, self._interrupt)
        return self

    def __exit__(self, *_: object) -> None:
        while self._workers:
            self._workers.pop().stop()
        if signal.getsignal(signal.SIGINT) == self._interrupt:
            signal.signal(signal.SIGINT, self._handler)

    def submit(self, work: Work, spare: bool = False) -> Callable[[], bytes]:
        return cache(partial(self._result, self._queued(work, spare)))

    def as_completed(self, works: Iterable[Work]) -> Iterator[tuple[int, Callable[[], bytes]]]:
        """The number of each task as it ends, with what gives its result."""
        tasks = {number: self._queued(work, False) for number, work in enumerate(works)}
        while tasks:
            self._manage()
            for number in [number for number, task in tasks.items() if task.outcome]:
                yield number, partial(self._result, tasks.pop(number))

    def _queued(self, work: Work, spare: bool) -> _Task:
        self._waiting.append(task := _Task(work, spare))
        self._has_work = True
        if not spare:
            self._hand_out()
        return task

    def _hire(self) -> None:
        self._hired += 1
        self._workers.append(_Worker(self._module, self._hired))

    def _interrupt(self, *_: object) -> None:
        if self._interrupted_at < math.inf or not self._has_work:
            raise KeyboardInterrupt
        self._interrupted_at = time.monotonic()
        for worker in (worker for worker in self._workers if worker.task):
            with suppress(OSError):
                os.kill(worker.process.pid or 0, signal.SIGINT)

    def _result(self, task: _Task) -> bytes:
        while task.outcome is None:
            self._manage()
        repeat(task.outcome.faults)
        if isinstance(task.outcome.result, Exception):
            raise task.outcome.result
        return task.outcome.result

    def _manage(self, seconds: float = _TICK) -> None:
        """Wait so long for news, and see that no worker is idle or overdue."""
        self._hand_out()
        busy = [worker for worker in self._workers if worker.task]
        wait([worker.line for worker in busy], seconds if busy else 0)
        for worker in busy:
            self._attend(worker)
        self._hand_out()

    def _hand_out(self) -> None:
        halted = INTERRUPTED if self._interrupted_at < math.inf else ""
        while self._waiting and sum(bool(worker.task) for worker in self._workers) < self._size:
            if all(worker.task for worker in self._workers):
                self._hire()
            worker = next(worker for worker in self._workers if not worker.task)
            worker.task = task = min(self._waiting, key=lambda task: task.spare)
            self._waiting.remove(task)
            with suppress(OSError):  # it has died, which `_attend` will find
                worker.line.send((task.work, task.lost, halted))

    def _attend(self, worker: _Worker) -> None:
        while worker.task:
            try:
                if not worker.line.poll():
                    break
                news = worker.line.recv()
            except (EOFError, OSError):
                return self._dismiss(worker, KILLED)
            self._note(worker, worker.task, news)
        now = time.monotonic()
        if any(now > deadline for _, deadline in worker.steps):
            self._dismiss(worker, str(OutOfBudget()))
        elif worker.steps and now > self._interrupted_at + _GRACE_SECONDS:
            self._dismiss(worker, INTERRUPTED)

    def _note(self, worker: _Worker, task: _Task, news: _Began | _Ended | _Outcome) -> None:
        if isinstance(news, _Began):
            worker.steps.append((news.key, time.monotonic() + patience(news.seconds)))
            self.progress("; ".join(w.steps[-1][0][0] for w in self._workers if w.steps))
        elif isinstance(news, _Ended):
            key, _ = worker.steps.pop()
            task.lost |= {key: str(OutOfBudget())} if news.out_of_budget else {}
        else:
            task.outcome, worker.task, worker.steps = news, None, []

    def _dismiss(self, worker: _Worker, reason: str) -> None:
        """Its task goes first in the queue, and will leave out the step that was under way."""
        self._workers.remove(worker)
        worker.stop()
        task = worker.task
        assert task is not None
        if worker.steps:
            task.lost[worker.steps[-1][0]] = reason
        else:
            task.tries += 1
        if task.tries < _TRIES:
            self._waiting.insert(0, task)
        else:
            task.outcome = _outcome(task.work, Steps(self.progress, reason))
