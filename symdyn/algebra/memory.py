"""What one public call remembers.

An answer that is remembered costs no effort, and effort decides how far a refinement gets. So
whatever can spend effort is remembered for one call only, and in full. Then a result depends
neither on earlier calls nor on other threads. Functions that spend none may use `lru_cache`.
"""

from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager, nullcontext
from contextvars import ContextVar
from functools import wraps
from typing import Any, ParamSpec, TypeVar

P = ParamSpec("P")
T = TypeVar("T")

_memory: ContextVar[dict[Hashable, Any] | None] = ContextVar("memory", default=None)


@contextmanager
def one_call() -> Iterator[None]:
    """Remember results until the outermost of these blocks ends."""
    with afresh() if _memory.get() is None else nullcontext():
        yield


@contextmanager
def afresh() -> Iterator[None]:
    """A call of its own, which neither reads nor adds to what an enclosing one remembers."""
    token = _memory.set({})
    try:
        yield
    finally:
        _memory.reset(token)


def remembered(function: Callable[P, T]) -> Callable[P, T]:
    """Compute the function once for each set of arguments within a call."""

    @wraps(function)
    def recall(*arguments: P.args, **options: P.kwargs) -> T:
        memory = _memory.get()
        if memory is None:
            with one_call():
                return function(*arguments, **options)
        key = (function, arguments, *options.items())
        try:
            return memory[key]
        except KeyError:
            pass
        memory[key] = result = function(*arguments, **options)
        return result

    return recall
