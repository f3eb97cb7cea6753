"""Many orbits that advance together, each until it ends."""

from __future__ import annotations

import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from enum import IntEnum
from functools import partial
from typing import Any

import numpy as np
import sympy as sp

from symdyn.algebra.enclosures.units import natural_units
from symdyn.algebra.expressions.formula import TRUE
from symdyn.algebra.prover.sampling import floats
from symdyn.model.system import System
from symdyn.numerics.blocks import check_cancelled
from symdyn.numerics.domain import domain_of, fails, vanishes
from symdyn.numerics.kernel import aligned_rows, kernel

REAL_OPTION = (
    'if the variables may be negative, give the model domain="real" (--domain real on the command'
    " line)"
)
_SMALLEST = np.finfo(float).smallest_subnormal
_BETWEEN_CHECKS = 16  # steps, after which a calculation that was given up stops


class Fate(IntEnum):
    """What first happened to an orbit."""

    GOES_ON = 0
    NEGATIVE = 1
    OVERFLOW = 2
    UNDEFINED = 3
    CUT_SHORT = 4  # it turned negative, and stays finite in the real domain


_quiet: ContextVar[bool] = ContextVar("quiet", default=False)


@contextmanager
def ending_quietly() -> Iterator[None]:
    """In the block, orbits that leave the domain give no warning."""
    token = _quiet.set(True)
    try:
        yield
    finally:
        _quiet.reset(token)


def warn_if_cut_short(fates: Any) -> None:
    """For the caller of a public function, who may not know of the default domain."""
    if not _quiet.get() and (count := np.count_nonzero(fates == Fate.CUT_SHORT)):
        which = "the orbit" if np.size(fates) == 1 else f"{count} of {np.size(fates)} orbits"
        message = f"{which} left the nonnegative domain, which is the default: {REAL_OPTION}"
        warnings.warn(message, stacklevel=3)


def units_of(system: System, constants: Sequence[Any] = (), hints: Any = 1.0) -> Any:
    """The natural size of each variable, along the last axis, at these parameter values."""
    value = partial(floats, values=dict(zip(system.parameters, constants, strict=True)))
    return natural_units(system.variables, system.rules, rules=True, value=value, hints=hints)


class Walker:
    """`state` has a row for each variable and a column for each orbit, and advances in place.

    `carried` takes further symbols to their next values; their rows are `extra`.
    """

    def __init__(
        self,
        system: System,
        state: Any,
        constants: Sequence[Any],
        carried: Sequence[tuple[sp.Symbol, sp.Expr]] = (),
    ) -> None:
        size, count = state.shape
        rows = aligned_rows(size + len(carried), count)
        self.state, self.extra = rows[:size], rows[size:]
        self.state[:], self.extra[:] = state, 1
        self._step = kernel(
            (*system.rules, *(rule for _, rule in carried)),
            (*system.variables, *(symbol for symbol, _ in carried)),
            system.parameters,
        ).bind(rows, constants)
        self._system, self._constants = system, constants
        self._domain = domain_of(system, constants)
        self._fates = np.zeros(count, np.int8)
        self._fates[(self.state < 0).any(axis=0) & system.nonnegative] = Fate.NEGATIVE
        self._lowest = aligned_rows(size, count)
        self._lowest[:] = 0
        # A number stops being finite only with a floating-point exception, so it is enough to look
        # after a step that had one, and after the first, where a constant may not be finite.
        self._exceptions = {"first step": 0}

    def advance(self, steps: int) -> None:
        step = self._step if self._domain.condition == TRUE else self._guarded_step
        watch, exceptions = self._domain.may_turn_negative, self._exceptions
        with np.errstate(all="call", under="ignore", call=exceptions.__setitem__):
            for count in range(1, steps + 1):
                step()
                if watch:
                    np.fmin(self._lowest, self.state, self._lowest)
                if exceptions:
                    self._note_ends()
                    exceptions.clear()
                if count % _BETWEEN_CHECKS == 1:
                    check_cancelled()

    def _guarded_step(self) -> None:
        before = (*self.state.copy(), *self._constants)
        values: dict[sp.Expr, Any] = dict(zip(self._system.symbols, before, strict=True))
        undefined = fails(self._domain.condition, values)
        self._step()
        if np.any(undefined):
            self._end(self._lowest.min(axis=0) < 0, Fate.NEGATIVE)
            self._end(undefined, Fate.UNDEFINED)
            self.state[:] = np.where(undefined, np.nan, self.state)
        for row, rule in zip(self.state, self._domain.rules, strict=True):
            if not row.all():  # keep what underflows from passing for zero at the next step
                lost = (row == 0) & ~vanishes(rule, values)
                row[lost] = np.copysign(_SMALLEST, row[lost])

    def _end(self, mask: Any, fate: Fate) -> None:
        self._fates[mask & (self._fates == 0)] = fate

    def _note_ends(self) -> None:
        if self._domain.may_turn_negative:
            self._end(self._lowest.min(axis=0) < 0, Fate.NEGATIVE)
        self._end(~np.isfinite(self.state).all(axis=0), Fate.OVERFLOW)

    def fates(self) -> Any:
        self._note_ends()
        spared = (self._fates == Fate.NEGATIVE.value) & np.isfinite(self.state).all(axis=0)
        return np.where(spared, np.int8(Fate.CUT_SHORT), self._fates)
