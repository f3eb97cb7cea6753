"""The jobs of a derivation, which give the same results in any order and in any process.

What is remembered costs no effort, and effort decides how far a step gets. So a job starts with
nothing remembered and with its own copy of its arguments, even where all run in one thread.
"""

import io
import pickle
from collections.abc import Callable
from dataclasses import dataclass, is_dataclass
from functools import cache, cached_property, partial
from typing import Any, Concatenate, Generic, ParamSpec, TypeVar

import sympy as sp

from symdyn.algebra.memory import afresh
from symdyn.derivation.attempts import Attempts
from symdyn.model.map import Map
from symdyn.model.packing import Pickler
from symdyn.workers.steps import Result, Runner, Steps

P = ParamSpec("P")
T = TypeVar("T")
S = TypeVar("S")


@dataclass(frozen=True)
class Pending(Generic[T]):
    """A job that has been started. Calling it waits for its result."""

    result: Result

    def __call__(self) -> T:
        return self._value

    @cached_property
    def _value(self) -> T:
        return pickle.loads(self.result())


@dataclass(frozen=True)
class Jobs:
    """`seconds` is the budget of each step. `spare` jobs start only when no other is waiting."""

    runner: Runner
    seconds: float
    model: Map
    spare: bool = False

    def start(
        self, job: Callable[Concatenate[Attempts, P], T], *arguments: P.args, **options: P.kwargs
    ) -> Pending[T]:
        order = detached((job, self.model, arguments, options))
        return Pending(self.runner.submit(partial(_run, order, self.seconds), self.spare))

    def start_ahead(self, job: Callable[[Attempts, Pending[S]], T], of: Pending[S]) -> Pending[T]:
        """A job that has work to do before it needs the result of another."""
        order = detached((partial(_given_needed, job), self.model, (), {}))
        work = partial(_run, order, self.seconds)
        return Pending(self.runner.submit(work, self.spare, of.result))


def _run(order: bytes, seconds: float, steps: Steps) -> bytes:
    with afresh():
        job, model, arguments, options = pickle.loads(order)
        return detached(job(Attempts(steps, seconds, model), *arguments, **options))


def _given_needed(job: Callable[[Attempts, Pending[S]], T], attempts: Attempts) -> T:
    return job(attempts, Pending(attempts.steps.needed))


def detached(value: object) -> bytes:
    """For another job. Of what an object has cached only formulas go along: the rest, such as a
    context with its answers, belongs to the memory of this job."""
    _Detaching(buffer := io.BytesIO()).dump(value)
    return buffer.getvalue()


class _Detaching(Pickler):
    def reducer_override(self, value: Any) -> Any:
        kind: type = type(value)
        if isinstance(value, sp.Basic) or not (names := _cached_names(kind)):
            return super().reducer_override(value)
        state = {k: v for k, v in vars(value).items() if k not in names or _is_plain(v)}
        return object.__new__, (kind,), state


@cache
def _cached_names(kind: type) -> frozenset[str]:
    members = (item for base in kind.__mro__ for item in vars(base).items())
    found = (name for name, member in members if isinstance(member, cached_property))
    return frozenset(found if is_dataclass(kind) else ())


def _is_plain(value: object) -> bool:
    if isinstance(value, dict):
        return _is_plain(tuple(value.items()))
    if isinstance(value, tuple | list):
        return all(map(_is_plain, value))
    return isinstance(value, sp.Basic)
