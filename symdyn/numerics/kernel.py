"""Formulas as a straight list of in-place numpy operations, for loops that run many times.

Terms in the parameters alone are computed once, and no step allocates memory.
"""

from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import Any

import numpy as np
import sympy as sp

from symdyn.numerics.accuracy import accurate
from symdyn.numerics.compile import numpy_function

_NAMES = {"atan": "arctan", "Abs": "abs"}


class Kernel:
    """Maps the `state` symbols to `outputs`, one for each, given values of the `constants`."""

    def __init__(
        self, outputs: Sequence[sp.Expr], state: Sequence[sp.Symbol], constants: Sequence[sp.Symbol]
    ) -> None:
        self._state = tuple(state)
        self._operations: list[tuple[Any, tuple[int, ...], bool]] = []
        self._slots: dict[sp.Expr, int] = {s: n for n, s in enumerate((*state, *constants))}
        self._numbers: dict[int, float] = {}
        prepared = [accurate(output) for output in outputs]
        self._general = (
            numpy_function(outputs, [*state, *constants])
            if any(e.has(sp.Piecewise) for e in prepared)
            else None
        )
        self._outputs = [] if self._general else [self._slot(expr) for expr in prepared]
        self._size = len(self._slots)

    def _slot(self, expr: sp.Expr) -> int:
        if expr in self._slots:
            return self._slots[expr]
        if expr.is_number:
            self._numbers[len(self._slots)] = float(expr)
            return self._slots.setdefault(expr, len(self._slots))
        function, operands = self._split(expr)
        inputs = [self._slot(operand) for operand in operands]
        self._slots[expr] = slot = len(self._slots)
        self._operations.append((function, (*inputs, slot), expr.has(*self._state)))
        return slot

    def _split(self, expr: sp.Expr) -> tuple[Any, Sequence[sp.Expr]]:
        """The last operation of an expression, and its operands."""
        if expr.is_Add or expr.is_Mul:
            last = max(reversed(expr.args), key=lambda part: part.has(*self._state))
            rest = expr._new_rawargs(*(part for part in expr.args if part is not last))
            if expr.is_Add and last.as_coeff_Mul()[0] == -1:
                return np.subtract, (rest, -last)
            if expr.is_Mul and last.is_Pow and last.exp.is_Integer and last.exp < 0:
                return np.divide, (rest, 1 / last)
            return np.add if expr.is_Add else np.multiply, (rest, last)
        if expr.is_Pow:
            simple = {2: np.square, -1: np.reciprocal, sp.S.Half: np.sqrt}.get(expr.exp)
            return (simple, expr.args[:1]) if simple else (np.power, expr.args)
        name = expr.func.__name__
        return getattr(np, _NAMES.get(name, name)), expr.args

    def bind(self, state: Any, constants: Sequence[Any]) -> Callable[[], None]:
        """A function that advances the rows of `state` in place by one step."""
        if (general := self._general) is not None:

            def by_general() -> None:
                state[:] = np.broadcast_arrays(*general(*state, *constants), state[0])[:-1]

            return by_general
        slots: list[Any] = [
            *state,
            *constants,
            *([None] * (self._size - len(state) - len(constants))),
        ]
        for slot, number in self._numbers.items():
            slots[slot] = np.float64(number)
        result = np.empty_like(state)
        program = []
        for function, (*inputs, target), varies in self._operations:
            if not varies:
                slots[target] = function(*(slots[n] for n in inputs))
                continue
            slots[target] = (
                result[self._outputs.index(target)]
                if target in self._outputs
                else np.empty_like(state[0])
            )
            program.append((function, (*(slots[n] for n in inputs), slots[target])))
        for row, slot in zip(result, self._outputs, strict=True):
            if not np.shares_memory(row, slots[slot]):
                program.append((np.copyto, (row, slots[slot])))
        program.append((np.copyto, (state, result)))

        def step() -> None:
            for function, arguments in program:
                function(*arguments)

        return step


@lru_cache(maxsize=64)
def kernel(
    outputs: tuple[sp.Expr, ...], state: tuple[sp.Symbol, ...], constants: tuple[sp.Symbol, ...]
) -> Kernel:
    return Kernel(outputs, state, constants)
