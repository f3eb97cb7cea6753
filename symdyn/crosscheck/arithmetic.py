"""Floating-point numbers that know when they cancel, and truncated power series of them.

All equality rests on `Arithmetic.sum`: a sum that cancels down to rounding error is exactly 0, and
one that nearly does is `Unclear`. So a sign, once computed, can be read off.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from fractions import Fraction
from operator import attrgetter
from typing import Any, TypeAlias

import mpmath

from symdyn.crosscheck.terms import NoValue, Spent, Unclear

Number: TypeAlias = Any  # a float, a complex, one of mpmath's numbers, or a `Series` of them

# Private, and never changed: elementary functions only read a context's precision.
_LONG = mpmath.MPContext()
_LONG.dps = 320
_HUGE = 10**9  # beyond this argument, exponentials and sines are too slow or too inexact

_LAMBERT_STEPS = 7  # each doubles the digits, and the terms of a series, that are right
LONG_TASK = 4000  # the work of a search for roots, or of following an orbit


@dataclass(frozen=True)
class Precision:
    """Relative to its largest term, a sum below `tie` is 0 and one above `clear` has a sign.
    `near` is a distance at which first-order terms rule, and `cost` the work of one operation."""

    library: Any
    real: Any
    digits: int
    tie: float
    clear: float
    near: float
    cost: int


# Floats only find the places worth a look. Whatever is reported is seen again in `LONG`, where
# rounding errors would have to grow by 120 digits to hide a tie, and by 240 to fake a sign.
FLOATS = Precision(math, float, 16, 1e-11, 1e-10, 1e-4, 1)
LONG = Precision(_LONG, _LONG.mpf, _LONG.dps, 1e-200, 1e-80, 1e-12, 8)


class Work:
    """Counted operations, so that an answer does not depend on the machine or its load."""

    def __init__(self, allowed: float) -> None:
        self.left = allowed

    def require(self, units: float) -> None:
        """Before a long task, which had better not start than use up what cheaper ones need."""
        if self.left < units:
            raise Unclear

    def spend(self, units: float) -> None:
        self.left -= units
        if self.left < 0:
            raise Spent


@dataclass(slots=True)
class Series:
    """Coefficients in rising powers. They may be series of a lower `level`, in another unknown."""

    level: int
    terms: list[Number]


def _terms(value: Number, unknown: Series) -> list[Number]:
    if type(value) is Series and value.level == unknown.level:
        return value.terms
    return [value, *[0] * (len(unknown.terms) - 1)]


def coefficient(value: Number, unknown: Series, degree: int) -> Number:
    return _terms(value, unknown)[degree]


def constant(value: Number) -> Number:
    return constant(value.terms[0]) if type(value) is Series else value


class Arithmetic:
    """Without `careful`, sums are left as they are rounded, as Newton's method needs them."""

    def __init__(self, precision: Precision, work: Work, careful: bool = True) -> None:
        self.precision, self.work, self.careful = precision, work, careful
        self.library, self.real = precision.library, precision.real
        self.blurred = False  # a term was lost beside a larger one, so no tie can be trusted
        self.kinks = 0  # how often a root or other fractional power of 0 was taken
        self.largest: Number = _HUGE  # of the arguments of a function
        self._levels = 0

    @contextmanager
    def apart(self, careful: bool = True) -> Iterator[None]:
        """For a side calculation, whose lost terms do not blur the main one."""
        before, self.careful = (self.blurred, self.careful), careful
        try:
            yield
        finally:
            self.blurred, self.careful = before

    def fraction(self, value: Fraction) -> Number:
        return self.real(value.numerator) / value.denominator

    def unknown(self, order: int) -> Series:
        """A new unknown t, in which series are kept up to this order."""
        self._levels += 1
        return Series(self._levels, [0, self.real(1), *[0] * order][: order + 1])

    def sum(self, *values: Number) -> Number:
        present = [value for value in values if value]
        if len(present) < 2:
            return present[0] if present else self.real(0)
        if Series in map(type, present):
            top = max((v for v in present if type(v) is Series), key=attrgetter("level"))
            self.work.spend(self.precision.cost * len(top.terms))
            columns = zip(*(_terms(value, top) for value in present), strict=True)
            return Series(top.level, [self.sum(*column) for column in columns])
        total = sum(present)
        if not self.careful:
            return total
        sizes = sorted(map(abs, present))
        if not sizes[-1] < math.inf or total != total:
            raise Unclear
        self.blurred |= sizes[0] < self.precision.clear * sizes[-1]
        return self.beside(total, sizes[-1])

    def beside(self, value: Number, size: Number) -> Number:
        """The value, which is what is left of numbers of this size."""
        if abs(value) > self.precision.clear * size or not self.careful or not size:
            return value
        if self.blurred or abs(value) > self.precision.tie * size:
            raise Unclear
        return self.real(0)

    def compare(self, left: Number, right: Number) -> int:
        gap = self.sum(left, -right)
        return (gap > 0) - (gap < 0)

    def times(self, left: Number, right: Number) -> Number:
        if type(left) is not Series and type(right) is not Series:
            product = left * right
            if not product and left and right:
                raise Unclear  # underflow
            return product
        if type(right) is Series and (type(left) is not Series or left.level < right.level):
            left, right = right, left
        a, size = left.terms, len(left.terms)
        self.work.spend(self.precision.cost * size)
        if type(right) is not Series or right.level < left.level:
            return Series(left.level, [self.times(entry, right) if entry else 0 for entry in a])
        self.work.spend(self.precision.cost * size * size // 2)
        b = right.terms
        rows = (
            [self.times(a[j], b[k - j]) for j in range(k + 1) if a[j] and b[k - j]]
            for k in range(size)
        )
        return Series(left.level, [row[0] if len(row) == 1 else self.sum(*row) for row in rows])

    def polynomial(self, coefficients: Sequence[Number], at: Number) -> Number:
        """The coefficients are in rising powers."""
        value = coefficients[-1]
        for part in reversed(coefficients[:-1]):
            value = self.sum(self.times(value, at), part)
        return value

    def _composed(self, derivatives: Sequence[Number], inner: Series) -> Number:
        """f(inner), from the derivatives of f at its constant term."""
        if len(derivatives) == len(inner.terms) == 2:  # the chain rule, by far the commonest case
            return Series(inner.level, [derivatives[0], self.times(derivatives[1], inner.terms[1])])
        taylor = [
            self.times(d, 1 / self.real(math.factorial(k))) for k, d in enumerate(derivatives)
        ]
        return self.polynomial(taylor, Series(inner.level, [0, *inner.terms[1:]]))

    def power(self, base: Number, exponent: Number) -> Number:
        """0^b is 0, 1 or nothing as b is positive, 0 or negative. Below 0, b must be whole."""
        if type(exponent) is Series:
            if not base and constant(exponent) > 0:
                return base
            if not constant(base) > 0:
                raise Unclear
            return self.call("exp", self.times(exponent, self.call("log", base)))
        if type(exponent) is not int:
            if abs(exponent) > _HUGE:
                raise Unclear
            if not constant(base) > 0 and not self.sum(
                exponent, -int(exponent + 0.5 - (exponent < 0))
            ):
                exponent = int(exponent + 0.5 - (exponent < 0))
        if type(base) is Series:
            return self._composed(self._derivatives_of_power(base, exponent), base)
        if (not base and exponent < 0) or (base < 0 and type(exponent) is not int):
            raise NoValue
        self.kinks += not base and type(exponent) is not int
        if not (value := self.real(base) ** exponent) and base:
            raise Unclear  # underflow
        if base and base != 1 and type(exponent) is not int:
            self._note(exponent)
        return value

    def _derivatives_of_power(self, base: Series, exponent: Number) -> list[Number]:
        found, factor = [self.power(base.terms[0], exponent)], 1
        for k in range(1, len(base.terms)):
            if not (factor := factor * self.sum(exponent, 1 - k)):
                break
            try:
                found.append(self.times(factor, self.power(base.terms[0], self.sum(exponent, -k))))
            except NoValue:  # a root of 0, which the rest of the formula may yet smooth
                raise Unclear from None
        return found

    def _note(self, argument: Number) -> None:
        """Beside the first term of a function's series, a very small or large argument is lost."""
        clear = self.precision.clear
        self.blurred |= bool(argument) and not clear < abs(argument) ** 2 < 1 / clear

    def call(self, name: str, x: Number) -> Number:
        if name == "tan":
            below = self.call("cos", x)
            if 0 < abs(constant(below)) < self.precision.tie:
                raise Unclear  # a pole, where limits do not take rounding errors for zero
            return self.times(self.call("sin", x), self.power(below, -1))
        if name == "tanh":
            sign = -1 if constant(x) < 0 else 1
            small = self.call("exp", self.times(-2 * sign, x))
            above = self.sum(sign, self.times(-sign, small))
            return self.times(above, self.power(self.sum(1, small), -1))
        if name == "abs":
            if type(x) is Series and not constant(x):
                raise Unclear
            return self.times(-1 if constant(x) < 0 else 1, x)
        if name == "LambertW":
            return self._lambert(x)
        if type(x) is Series:
            return self._composed(self._derivatives(name, x.terms[0], len(x.terms)), x)
        if name == "log":
            if x <= 0:
                raise NoValue
            return self.library.log(x) if self.sum(x, -1) else self.real(0)
        if not abs(x) < self.largest:
            raise Unclear
        self._note(x)
        if abs(x) > _HUGE:
            return self._far_out(name, x)
        value = getattr(self.library, name)(x)
        if name == "exp" and not value:
            raise Unclear  # underflow
        return self.beside(value, abs(x)) if name in ("sin", "cos") else value

    def _lambert(self, x: Number) -> Number:
        """The solution w > -1 of w exp(w) = x, by Newton's method, which serves for series too."""
        if not (room := self.sum(constant(x), self.library.exp(-1))) > 0:
            raise NoValue if room else Unclear
        self._note(constant(x))
        if not abs(constant(x)) < _HUGE:
            raise Unclear
        w = self.real(mpmath.fp.lambertw(float(constant(x))).real)
        with self.apart(careful=False):
            for _ in range(_LAMBERT_STEPS):
                above = self.sum(
                    self.times(w, w), self.times(x, self.call("exp", self.times(-1, w)))
                )
                w = self.times(above, self.power(self.sum(w, 1), -1))
        return w

    def _far_out(self, name: str, x: Number) -> Number:
        """For limits. An exponential is taken as a power of 2, which is far quicker."""
        if name == "atan":
            return self.library.atan(x)
        if name != "exp":
            raise Unclear
        halvings = x / self.library.ln2
        return self.library.ldexp(2 ** (halvings - int(halvings)), int(halvings))

    def _derivatives(self, name: str, at: Number, count: int) -> list[Number]:
        value = self.call(name, at)
        if name == "exp":
            return [value] * count
        if name in ("log", "atan"):
            x = self.sum(at, t := self.unknown(count))
            slope = self.power(x if name == "log" else self.sum(1, self.times(x, x)), -1)
            higher = (self.times(math.factorial(k), coefficient(slope, t, k)) for k in range(count))
            return [value, *higher][:count]
        other = self.call({"sin": "cos", "cos": "sin", "sinh": "cosh", "cosh": "sinh"}[name], at)
        signs = {"sin": (1, 1, -1, -1), "cos": (1, -1, -1, 1)}.get(name, (1, 1, 1, 1))
        return [self.times(signs[k % 4], other if k % 2 else value) for k in range(count)]
