"""A crew of worker processes, which only the command line starts.

It stops by force a worker whose step overruns its budget, and then runs the task again without
that step, as it does when a worker dies.
"""

from __future__ import annotations

import gc
import math
import multiprocessing
import os
import signal
import sys
import threading
import time
from collections.abc import Iterable, Iterator
from contextlib import AbstractContextManager, suppress
from dataclasses import dataclass, field
from functools import cache, partial
from multiprocessing.connection import wait
from typing import Self

from symdyn.errors import OutOfBudget
from symdyn.study.faults import repeat
from symdyn.workers.serving import Began, Ended, Key, Outcome, Wants, load, outcome_of, serve
from symdyn.workers.steps import INTERRUPTED, KILLED, Progress, Result, Steps, Work

# A step may overrun its budget by a second or a tenth, less the time that it takes to stop it.
_GRACE_SECONDS, _GRACE_SHARE = 0.8, 0.08
_TRIES = 3  # of a task whose worker dies outside its steps
_HIRED_AT_ONCE = 2  # further workers start when there is work for them
_TICK = 0.1  # seconds between two looks at the clock and at Ctrl-C


def patience(seconds: float) -> float:
    """How long a step with this budget may take before its worker is stopped."""
    return seconds + max(_GRACE_SECONDS, _GRACE_SHARE * seconds)


@dataclass(eq=False)
class _Task:
    work: Work
    spare: bool = False
    needs: _Task | None = None
    lost: dict[Key, str] = field(default_factory=dict)
    tries: int = 0
    outcome: Outcome | None = None

    @property
    def is_over(self) -> bool:
        return self.outcome is not None or self.tries >= _TRIES

    @property
    def rank(self) -> tuple[bool, bool]:
        return self.needs is not None and self.needs.outcome is None, self.spare


def _can_fork() -> bool:
    """A fork has all imports for nothing. It is unsafe beside other threads, and with the system
    libraries of macOS."""
    return sys.platform == "linux" and threading.active_count() == 1


class _Worker:
    """`steps` are those that are under way, the innermost last, each with its deadline."""

    def __init__(self, module: str, number: int) -> None:
        if forks := _can_fork():
            load(module)
        context = (
            multiprocessing.get_context("fork") if forks else multiprocessing.get_context("spawn")
        )
        self.line, other_end = context.Pipe()
        arguments = other_end, module, number, gc.get_threshold()[0]
        self.process = context.Process(target=serve, args=arguments)
        self.process.start()
        other_end.close()
        self.task: _Task | None = None
        self.wants: _Task | None = None
        self.steps: list[tuple[Key, float]] = []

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
        self._tasks: dict[Result, _Task] = {}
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

    def submit(self, work: Work, spare: bool = False, needs: Result | None = None) -> Result:
        task = self._queued(_Task(work, spare, self._tasks[needs] if needs else None))
        self._tasks[result := cache(partial(self._result, task))] = task
        return result

    def as_completed(self, works: Iterable[Work]) -> Iterator[tuple[int, Result]]:
        """The number of each task as it ends, with what gives its result."""
        tasks = {number: self._queued(_Task(work)) for number, work in enumerate(works)}
        while tasks:
            self._manage()
            for number in [number for number, task in tasks.items() if task.is_over]:
                yield number, partial(self._result, tasks.pop(number))

    def _queued(self, task: _Task) -> _Task:
        self._waiting.append(task)
        self._has_work = True
        if not task.spare:
            self._hand_out()
        return task

    def _hire(self) -> None:
        self._hired += 1
        self._workers.append(_Worker(self._module, self._hired))

    def _interrupt(self, *_: object) -> None:
        if self._interrupted_at < math.inf or not self._has_work:
            raise KeyboardInterrupt
        self._interrupted_at = time.monotonic()
        for pid in (worker.process.pid for worker in self._workers if worker.task):
            if pid and sys.platform != "win32":  # there the console tells them, and this would kill
                with suppress(OSError):
                    os.kill(pid, signal.SIGINT)

    def _result(self, task: _Task) -> bytes:
        needed = self._result(task.needs) if task.needs else b""
        while not task.is_over:
            self._manage()
        if task.outcome is None:  # it kills every worker, so it is run here without its steps
            task.outcome = outcome_of(task.work, Steps(self.progress, KILLED, lambda: needed))
        repeat(task.outcome.faults)
        task.outcome.faults.clear()
        if isinstance(task.outcome.result, Exception):
            raise task.outcome.result
        return task.outcome.result

    def _manage(self) -> None:
        """Wait a moment for news, and see that no worker is idle or overdue."""
        self._hand_out()
        busy = [worker for worker in self._workers if worker.task]
        wait([worker.line for worker in busy], _TICK if busy else 0)
        for worker in busy:
            self._attend(worker)
        self._hand_out()

    def _hand_out(self) -> None:
        halted = INTERRUPTED if self._interrupted_at < math.inf else ""
        for worker in self._workers:
            outcome = worker.wants.outcome if worker.wants else None
            if outcome and isinstance(outcome.result, bytes):
                worker.wants = None
                with suppress(OSError):
                    worker.line.send_bytes(outcome.result)
        while self._waiting and sum(bool(worker.task) for worker in self._workers) < self._size:
            if all(worker.task for worker in self._workers):
                self._hire()
            worker = next(worker for worker in self._workers if not worker.task)
            worker.task = task = min(self._waiting, key=lambda task: task.rank)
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

    def _note(self, worker: _Worker, task: _Task, news: Began | Ended | Wants | Outcome) -> None:
        if isinstance(news, Began):
            worker.steps.append((news.key, time.monotonic() + patience(news.seconds)))
            self.progress("; ".join(w.steps[-1][0][0] for w in self._workers if w.steps))
        elif isinstance(news, Ended):
            key, _ = worker.steps.pop()
            task.lost |= {key: str(OutOfBudget())} if news.out_of_budget else {}
        elif isinstance(news, Wants):
            worker.wants = task.needs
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
        if not task.is_over:
            self._waiting.insert(0, task)
