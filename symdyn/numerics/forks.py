"""Blocks of work shared with forked copies of this process.

A step of a few thousand orbits is a list of numpy calls of a microsecond or two. Threads would
spend longer handing each other the interpreter's lock. A fork imports nothing and runs none of the
caller's code, so a script needs no main guard.
"""

import gc
import os
import pickle
import signal
import sys
import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, suppress
from itertools import islice
from typing import Any, BinaryIO, TypeVar

T = TypeVar("T")
_PIPE_BYTES = 2**20  # the most that Linux grants by default


def can_fork() -> bool:
    """Not beside another thread, whose locks a copy would inherit and never see released."""
    return sys.platform == "linux" and len(sys._current_frames()) == threading.active_count() == 1


def shared(
    stack: ExitStack,
    function: Callable[..., T],
    tasks: Iterable[tuple[Any, ...]],
    processes: int,
    on_start: Callable[[], None],
) -> Iterator[T]:
    """The results in order. The processes take turns, and the copies end with the `stack`.

    What a copy does not deliver is computed here, so that is also where an error is raised.
    """
    pipes: list[BinaryIO | None] = [None]
    for turn in range(1, processes):
        share = (function(*task) for task in islice(tasks, turn, None, processes))
        pipes.append(_forked(stack, share, on_start))

    def result(number: int, task: tuple[Any, ...]) -> T:
        if pipe := pipes[number % processes]:
            with suppress(EOFError, pickle.UnpicklingError):
                return pickle.load(pipe)
        return function(*task)

    return (result(number, task) for number, task in enumerate(tasks))


def _forked(
    stack: ExitStack, results: Iterable[object], on_start: Callable[[], None]
) -> BinaryIO | None:
    try:
        reading, writing = os.pipe()
        pipe = stack.enter_context(os.fdopen(reading, "rb"))
        with os.fdopen(writing, "wb") as sink:
            _widen(writing)
            if not (child := os.fork()):
                try:
                    gc.disable()  # the caller's garbage may have finalizers
                    pipe.close()
                    on_start()
                    for result in results:
                        pickle.dump(result, sink, pickle.HIGHEST_PROTOCOL)
                        sink.flush()
                finally:
                    os._exit(0)
            stack.callback(_end, child)
    except (OSError, RuntimeError):  # no room for a process, or an interpreter that may not fork
        return None
    return pipe


def _widen(pipe: int) -> None:
    """So that a copy can go on to its next block before the last one is read."""
    if sys.platform == "linux":
        import fcntl

        with suppress(OSError):
            fcntl.fcntl(pipe, fcntl.F_SETPIPE_SZ, _PIPE_BYTES)


def _end(child: int) -> None:
    with suppress(ProcessLookupError, ChildProcessError):  # if the caller reaps its children
        os.kill(child, signal.SIGKILL)
        os.waitpid(child, 0)
