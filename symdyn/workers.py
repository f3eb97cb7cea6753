"""Worker processes for the command line, and the form in which formulas travel to them."""

import io
import multiprocessing
import pickle
import signal
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future
from contextlib import contextmanager
from typing import Any, TypeVar

import pebble
import sympy as sp

from symdyn.algebra import budget as budgets
from symdyn.algebra.steps import Decimal, decimal, raw
from symdyn.errors import OutOfBudget, Unable
from symdyn.figures.spec import Figure
from symdyn.numerics.blocks import cores

T = TypeVar("T")
_GRACE_SECONDS = 15


class _Pickler(pickle.Pickler):
    """sympy would evaluate each node again on loading; this keeps formulas as they stand."""

    def reducer_override(self, value: Any) -> Any:
        if isinstance(value, Decimal):
            return decimal, (sp.Rational(value.p, value.q), value.unit)
        if (
            isinstance(value, sp.Basic)
            and value.args
            and not isinstance(value, sp.CRootOf | sp.MatrixBase)
        ):
            return raw, (type(value), *value.args)
        return NotImplemented


def packed(value: object) -> bytes:
    _Pickler(buffer := io.BytesIO()).dump(value)
    return buffer.getvalue()


def patience(seconds: float) -> float:
    """How long a task with this budget may take before its worker is stopped."""
    return min(seconds, 1e6) + _GRACE_SECONDS


@contextmanager
def worker() -> Iterator[pebble.ProcessPool]:
    """One process, which leaves Ctrl-C to its parent and is stopped on exit."""
    pool = pebble.ProcessPool(
        1,
        context=multiprocessing.get_context("spawn"),
        initializer=signal.signal,
        initargs=(signal.SIGINT, signal.SIG_IGN),
    )
    try:
        yield pool
    finally:
        pool.stop()  # type: ignore[no-untyped-call]
        pool.join()


def outcome(future: Future[T]) -> T:
    """The task's result. Raises `Undecided` if its worker was stopped or killed."""
    try:
        return future.result()
    except TimeoutError:
        raise OutOfBudget from None
    except pebble.ProcessExpired:
        raise Unable("its worker process was killed") from None


def _render(figure: bytes, seconds: float) -> dict[str, bytes]:
    from symdyn.figures.draw import render

    with budgets.limited(seconds):
        return render(pickle.loads(figure))


@contextmanager
def drawing_ahead(
    figures: Sequence[Figure], seconds: float
) -> Iterator[Callable[[Figure], dict[str, bytes]] | None]:
    """Draws the figures on a second core, if there is one. Yields what waits for one's files."""
    if not figures or cores() < 2:
        yield None
        return
    with worker() as pool:
        futures = {
            figure: pool.schedule(_render, [packed(figure), seconds], timeout=patience(seconds))
            for figure in figures
        }

        yield lambda figure: outcome(futures[figure])
