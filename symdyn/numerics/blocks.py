"""Running a long calculation in blocks, on all cores or on any executor."""

import os
import sys
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Executor, Future, ThreadPoolExecutor, wait
from contextlib import ExitStack
from functools import partial
from typing import Any, TypeVar

from symdyn.algebra.budget import checkpoint
from symdyn.numerics import forks

T = TypeVar("T")
BLOCK = 16384  # orbits whose arrays stay in the processor's cache
_FORK_FROM = 15_000_000  # steps of all orbits: about 0.07 s, and a fork costs 0.01 s
_THREADS_FROM = 10_000  # orbits in a block, below which threads only wait for each other
_IN_FLIGHT = 64
_PATIENCE = 0.05  # seconds
_local = threading.local()


class Cancelled(Exception):
    """The calculation that this block belongs to was given up."""


def check_cancelled() -> None:
    if getattr(_local, "is_given_up", bool)():
        raise Cancelled


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def slices(count: int) -> list[slice]:
    """Blocks of nearly equal size. They do not depend on the executor, so neither do results."""
    parts = max(-(-count // BLOCK), 2 if count >= BLOCK // 4 else 1)
    return [slice(count * n // parts, count * (n + 1) // parts) for n in range(parts)]


def run_blocks(
    function: Callable[..., T],
    tasks: Iterable[tuple[Any, ...]],
    count: int,
    executor: Executor | None,
    progress: bool | None,
    *,
    orbits: int | None = None,
    steps: int = 0,
) -> Iterator[T]:
    """The results in order. A progress bar shows on a terminal unless `progress` is False.

    Without an executor, the number of `orbits` and of their `steps` decide how cores are used.
    """
    workers = min(cores(), count)
    with ExitStack() as stack:
        if executor is not None:
            results = _submitted(stack, executor, function, tasks)
        elif workers > 1 and (orbits or 0) * steps >= _FORK_FROM and forks.can_fork():
            results = forks.shared(stack, function, tasks, workers, partial(_follow, os.getpid()))
        else:
            stop = threading.Event()
            threads = workers if orbits is None or orbits >= count * _THREADS_FROM else 1
            pool = ThreadPoolExecutor(threads, initializer=_stop_when, initargs=(stop.is_set,))
            results = _submitted(stack, stack.enter_context(pool), function, tasks)
            stack.callback(stop.set)
        advance = (
            _progress_bar(stack, count)
            if progress or (progress is None and count > 2 and sys.stderr.isatty())
            else lambda: None
        )
        for result in results:
            yield result
            advance()


def _stop_when(is_given_up: Callable[[], bool]) -> None:
    _local.is_given_up = is_given_up


def _follow(parent: int) -> None:
    _stop_when(lambda: os.getppid() != parent)


def _submitted(
    stack: ExitStack,
    executor: Executor,
    function: Callable[..., T],
    tasks: Iterable[tuple[Any, ...]],
) -> Iterator[T]:
    pending: deque[Future[T]] = deque()
    stack.callback(lambda: [future.cancel() for future in pending])
    for task in tasks:
        pending.append(executor.submit(function, *task))
        if len(pending) == _IN_FLIGHT:
            yield _awaited(pending.popleft())
    while pending:
        yield _awaited(pending.popleft())


def _awaited(future: Future[T]) -> T:
    """A thread that waits cannot be interrupted, so it looks at the budget itself."""
    while not wait([future], _PATIENCE).done:
        checkpoint()
    return future.result()


def _progress_bar(stack: ExitStack, count: int) -> Callable[[], None]:
    from rich.console import Console
    from rich.progress import Progress

    bar = stack.enter_context(Progress(console=Console(stderr=True)))
    task = bar.add_task("Iterating", total=count)
    return lambda: bar.advance(task)
