"""Time budgets. Running out raises `OutOfBudget`; it never changes an answer.

Long loops call `checkpoint`. Python code that does not, such as sympy's, is interrupted by a
watchdog thread. No signal is involved, so budgets work in any thread and in Jupyter. Calls into
FLINT cannot be interrupted: a long product is taken in pieces, and whatever else may be long runs
in a process that can be ended (see `rings.long_calls`).

Refinements that a result can do without, such as a shorter form, get an `effort` as well. That is
counted in operations, so that what a document says does not depend on the machine's load.
"""

import ctypes
import math
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from contextvars import ContextVar
from types import FrameType

import mpmath

from symdyn.algebra.memory import one_call
from symdyn.errors import InputError, OutOfBudget, TooCostly

DEFAULT_SECONDS = 60.0
_GRACE_SECONDS = 0.3  # for a checkpoint to be reached, which is the tidier way to stop
# With the grace, each is less than the second by which a call may be late.
_OVERTIME_SECONDS, _SHORTEST_SECONDS = 0.2, 0.5
_deadline: ContextVar[float] = ContextVar("deadline", default=math.inf)


class _Work(threading.local):
    done = 0.0
    limit = math.inf


_work = _Work()


class _MpmathPrecision:
    """sympy changes mpmath's global precision while it finds the sign of a number. If two threads
    do so at once, or one is interrupted, the change can stay. It is undone once all calls end."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._threads: set[int] = set()
        self._before, self.disturbed = 0, False

    @contextmanager
    def kept(self) -> Iterator[None]:
        if (thread := threading.get_ident()) in self._threads:
            yield
            return
        with self._lock:
            self.disturbed = bool(self._threads)
            self._before = self._before if self._threads else mpmath.mp.prec
            self._threads.add(thread)
        try:
            yield
        finally:
            with self._lock:
                self._threads.remove(thread)
                if self.disturbed and not self._threads:
                    mpmath.mp.prec = self._before


_mpmath = _MpmathPrecision()


def spend(units: float) -> None:
    """Count work. A unit takes about a millisecond."""
    # Sums of these are exact, so a tie with a limit does not depend on what was done before.
    _work.done += round(units * 1024) / 1024
    if _work.done > _work.limit:
        raise TooCostly


@contextmanager
def effort(units: float) -> Iterator[None]:
    """Raise `TooCostly` in the block once it has spent this much."""
    before = _work.limit
    _work.limit = min(before, _work.done + units)
    try:
        yield
    finally:
        _work.limit = before


def remaining() -> float:
    """Seconds left in the innermost budget."""
    return _deadline.get() - time.monotonic()


def checkpoint() -> None:
    if time.monotonic() >= _deadline.get():
        raise OutOfBudget


def _check(seconds: object) -> None:
    if not isinstance(seconds, int | float) or not seconds > 0:
        raise InputError(f"budget: expected a positive number of seconds, got {seconds!r}")


class Allowance:
    """One budget for the successive blocks of a call, each of which is `limited` by it."""

    def __init__(self, seconds: float) -> None:
        _check(seconds)
        self._end = time.monotonic() + seconds
        self._overtime = max(_OVERTIME_SECONDS, _SHORTEST_SECONDS - seconds)

    def left(self) -> float:
        return max(self._end - time.monotonic(), math.ulp(0))

    def with_overtime(self) -> float:
        """For a step that is short as a rule, and should be taken however small the budget."""
        return max(self._end + self._overtime - time.monotonic(), math.ulp(0))


@contextmanager
def limited(seconds: float) -> Iterator[None]:
    """Allow the block `seconds`, or what is left of the enclosing budget if that is less.

    The outermost block is one call, for what is `remembered`.
    """
    _check(seconds)
    with one_call(), _mpmath.kept(), _watched(seconds) if seconds < remaining() else nullcontext():
        yield


def _imports(frame: FrameType | None) -> int:
    """How many calls of the import system are under way in this frame and its callers."""
    count = 0
    while frame is not None:
        count += frame.f_code.co_filename.startswith("<frozen importlib")
        frame = frame.f_back
    return count


@contextmanager
def _watched(seconds: float) -> Iterator[None]:
    thread, imports = threading.get_ident(), _imports(sys._getframe())
    finished = threading.Event()
    lock = threading.Lock()

    def watch() -> None:
        delay = min(seconds + _GRACE_SECONDS, threading.TIMEOUT_MAX)
        while not finished.wait(delay):
            with lock:
                # A package whose import was interrupted may never load again.
                is_importing = _imports(sys._current_frames().get(thread)) > imports
                if not (finished.is_set() or is_importing):
                    _mpmath.disturbed = True
                    ctypes.pythonapi.PyThreadState_SetAsyncExc(
                        ctypes.c_ulong(thread), ctypes.py_object(OutOfBudget)
                    )
            delay = _GRACE_SECONDS / (10 if is_importing else 1)

    token = _deadline.set(time.monotonic() + seconds)
    threading.Thread(target=watch, daemon=True).start()
    try:
        yield
    finally:
        try:
            with lock:
                finished.set()
        finally:  # an interruption sent just before may land in the block above
            finished.set()
            _deadline.reset(token)
