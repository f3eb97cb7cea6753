"""Running a long calculation in blocks, on threads or on any executor."""

import os
import sys
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from contextlib import ExitStack
from typing import Any, TypeVar

T = TypeVar("T")
BLOCK = 16384  # orbits whose arrays stay in the processor's cache
_IN_FLIGHT = 64
_local = threading.local()


class Cancelled(Exception):
    """The calculation that this block belongs to was given up."""


def check_cancelled() -> None:
    if (stop := getattr(_local, "stop", None)) is not None and stop.is_set():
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
) -> Iterator[T]:
    """The results in order. A progress bar shows on a terminal unless `progress` is False."""
    stop = threading.Event()
    pending: deque[Future[T]] = deque()
    with ExitStack() as stack:
        if executor is None:
            executor = stack.enter_context(
                ThreadPoolExecutor(cores(), initializer=setattr, initargs=(_local, "stop", stop))
            )
        advance = (
            _progress_bar(stack, count)
            if progress or (progress is None and count > 2 and sys.stderr.isatty())
            else lambda: None
        )
        try:
            for task in tasks:
                pending.append(executor.submit(function, *task))
                if len(pending) == _IN_FLIGHT:
                    yield pending.popleft().result()
                    advance()
            while pending:
                yield pending.popleft().result()
                advance()
        finally:
            stop.set()
            for future in pending:
                future.cancel()


def _progress_bar(stack: ExitStack, count: int) -> Callable[[], None]:
    from rich.console import Console
    from rich.progress import Progress

    bar = stack.enter_context(Progress(console=Console(stderr=True)))
    task = bar.add_task("Iterating", total=count)
    return lambda: bar.advance(task)
