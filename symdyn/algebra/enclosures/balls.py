"""Rigorous evaluation of expressions and conditions in ball arithmetic."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import lru_cache
from typing import Any, TypeAlias, TypeVar

import flint
import sympy as sp
from sympy.codegen.cfunctions import expm1, log1p

from symdyn.algebra.enclosures.precision import DEFAULT_BITS, own_precision
from symdyn.algebra.enclosures.precision import precision as precision
from symdyn.algebra.expressions.formula import ANY_SIGN, All, Formula, Sign
from symdyn.algebra.rings import long_calls

T = TypeVar("T")
Ball: TypeAlias = Any  # flint.arb
PRECISIONS = (64, 256, 2048)
_LARGEST_EXPONENT = 2**256  # a whole ball above this is not written out as an integer


class ExpRatio(sp.Function):
    """(exp(t) - 1)/t, which is 1 at 0 and increases."""

    def fdiff(self, argindex: int = 1) -> sp.Expr:
        return ExpRatioSlope(self.args[0])


class ExpRatioSlope(sp.Function):
    """The derivative of `ExpRatio`, which increases too."""


# Intervals take the values of functions from this table as well.
FUNCTIONS: dict[type, Callable[[Ball], Ball]] = {
    sp.exp: flint.arb.exp,
    sp.log: flint.arb.log,
    sp.sin: flint.arb.sin,
    sp.cos: flint.arb.cos,
    sp.tan: flint.arb.tan,
    sp.atan: flint.arb.atan,
    sp.sinh: flint.arb.sinh,
    sp.cosh: flint.arb.cosh,
    sp.tanh: flint.arb.tanh,
    sp.Abs: lambda x: abs(x).nonnegative_part(),
    sp.LambertW: flint.arb.lambertw,
    expm1: flint.arb.expm1,
    log1p: flint.arb.log1p,
    ExpRatio: lambda x: x.hypgeom_1f1(1, 2),
    ExpRatioSlope: lambda x: x.hypgeom_1f1(2, 3) / 2,
}


def is_known(call: sp.Expr) -> bool:
    """Whether it applies one of the `FUNCTIONS`. A second argument would name another branch."""
    return call.func in FUNCTIONS and len(call.args) == 1


def enclose(
    expr: sp.Expr, values: dict[sp.Expr, T], operation: Callable[[sp.Expr, list[T]], T]
) -> T:
    """Evaluate from the leaves up, in balls or in ranges. `values` is also the memo."""

    def visit(part: sp.Expr) -> T:
        if part not in values:
            arguments = () if isinstance(part, sp.CRootOf) else part.args
            values[part] = operation(part, list(map(visit, arguments)))
        return values[part]

    with own_precision():
        return visit(expr)


def ball(expr: sp.Expr, values: dict[sp.Expr, Ball]) -> Ball:
    """An enclosure of `expr`; not finite where it may be undefined. `values` is also the memo."""
    return enclose(expr, values, _operation)


def _operation(expr: sp.Expr, parts: list[Ball]) -> Ball:
    if expr.is_Rational:
        return flint.arb(flint.fmpq(expr.p, expr.q))
    if expr is sp.E:
        return flint.arb.const_e()
    if expr is sp.pi:
        return flint.arb.pi()
    if hasattr(expr, "enclosure"):
        return expr.enclosure()
    if isinstance(expr, sp.CRootOf) and expr.is_real:
        return _isolated(expr.poly, flint.ctx.prec)[expr.index]
    if not (expr.is_Add or expr.is_Mul or expr.is_Pow or is_known(expr)):
        return flint.arb.nan()
    first, *rest = parts
    if not all(part.is_finite() for part in parts):
        return flint.arb.nan()
    if expr.is_Add:
        return sum(rest, first)
    if expr.is_Mul:
        for part in rest:
            first = first * part
        return first
    if not expr.is_Pow:
        return FUNCTIONS[expr.func](first)
    return whole_power(first, int(expr.exp)) if expr.exp.is_Integer else _power(first, rest[0])


def real_roots(poly: Any) -> list[Ball]:
    """Of a rational polynomial, in rising order and at the working precision."""
    roots = long_calls.complex_roots(poly)
    return sorted((z.real for z in roots if z.imag.is_zero()), key=flint.arb.mid)


@lru_cache(maxsize=1024)
def _isolated(poly: sp.Poly, bits: int) -> list[Ball]:
    with precision(bits):
        return real_roots(flint.fmpz_poly([int(c) for c in poly.all_coeffs()[::-1]]))


def whole_power(base: Ball, exponent: int) -> Ball:
    """With 0**0 = 1. FLINT's own power of a ball that holds zero is not finite."""
    if not exponent or not base.contains(0):
        return base**exponent if exponent else flint.arb(1)
    if exponent < 0:
        return flint.arb.nan()
    # The power is monotone on either side of zero, so its extremes are at zero and at the ends.
    hull = flint.arb(0).union(base.lower() ** exponent).union(base.upper() ** exponent)
    return hull.nonnegative_part() if exponent % 2 == 0 or base >= 0 else hull


def _power(base: Ball, exponent: Ball) -> Ball:
    if exponent.is_integer() and abs(exponent) < _LARGEST_EXPONENT:  # exactly, with no radius
        return whole_power(base, int(exponent.unique_fmpz()))
    if base > 0:
        return base**exponent
    if base >= 0 and exponent > 0:  # the power rises with the base, from 0
        top = base if base.is_zero() else base.upper() ** exponent
        return flint.arb(0).union(top).nonnegative_part()
    return flint.arb.nan()


def signs_of(value: Ball) -> frozenset[int]:
    """The signs that a ball leaves possible."""
    if not value.is_finite():
        return ANY_SIGN
    if value > 0 or value < 0:
        return frozenset({1 if value > 0 else -1})
    return frozenset({0} if value.is_zero() else ANY_SIGN)


def exact(value: Ball) -> sp.Rational:
    """The midpoint of a ball."""
    mantissa, exponent = value.mid().man_exp()
    return sp.Integer(int(mantissa)) * sp.Integer(2) ** int(exponent)


def as_float(number: sp.Expr) -> float:
    """NaN unless it is a real number. sympy's `float` changes mpmath's precision meanwhile."""
    for bits in PRECISIONS[1:]:
        with precision(bits):
            value = ball(number, {})
        if value.rel_accuracy_bits() > DEFAULT_BITS:
            break
    return float(value.mid()) if value.is_finite() else math.nan


def exact_float(value: float) -> sp.Rational:
    return sp.Rational(*float(value).as_integer_ratio())


def truth(formula: Formula, values: dict[sp.Expr, Ball]) -> bool | None:
    """Whether the formula holds throughout the balls, fails throughout, or neither is known."""
    if isinstance(formula, Sign):
        possible = signs_of(ball(formula.expr, values))
        return True if possible <= formula.signs else None if possible & formula.signs else False
    deciding = not isinstance(formula, All)
    result: bool | None = not deciding
    for part in formula.parts:
        found = truth(part, values)
        if found is deciding:
            return deciding
        if found is None:
            result = None
    return result


def truth_at(formula: Formula, point: Mapping[sp.Symbol, sp.Expr]) -> bool | None:
    """The truth of a formula at exact numbers, at rising precision."""
    for bits in PRECISIONS:
        with precision(bits):
            found = truth(formula, {symbol: ball(value, {}) for symbol, value in point.items()})
        if found is not None:
            return found
    return None


def number_sign(expr: sp.Expr) -> int | None:
    """The sign of a number, if a ball separates it from zero."""
    for bits in PRECISIONS:
        with precision(bits):
            possible = signs_of(ball(expr, {}))
        if len(possible) == 1:
            return next(iter(possible))
    return None


class BallNumber:
    """A complex ball as a `Number`. False only if it is exactly zero."""

    def __init__(self, value: Any) -> None:
        self.value = flint.acb(value)

    @property
    def ring(self) -> type[BallRing]:
        return BallRing

    def __bool__(self) -> bool:
        return not self.value.is_zero()

    def __neg__(self) -> BallNumber:
        return BallNumber(-self.value)

    def __add__(self, other: BallNumber) -> BallNumber:
        return BallNumber(self.value + other.value)

    def __sub__(self, other: BallNumber) -> BallNumber:
        return BallNumber(self.value - other.value)

    def __mul__(self, other: BallNumber) -> BallNumber:
        return BallNumber(self.value * other.value)

    def __truediv__(self, other: BallNumber) -> BallNumber:
        return BallNumber(self.value / other.value)

    def scaled(self, numerator: int, denominator: int = 1) -> BallNumber:
        return BallNumber(self.value * numerator / denominator)

    def inverse(self) -> BallNumber:
        return BallNumber(1 / self.value)

    def cancelled(self) -> BallNumber:
        return self

    def conjugate(self) -> BallNumber:
        return BallNumber(self.value.conjugate())


class BallRing:
    """The class itself is the `Field` of ball numbers."""

    zero, one = BallNumber(0), BallNumber(1)

    @staticmethod
    def constant(value: int) -> BallNumber:
        return BallNumber(value)

    @staticmethod
    def total(terms: Iterable[BallNumber]) -> BallNumber:
        return sum(terms, BallRing.zero)

    @staticmethod
    def dot(left: Iterable[BallNumber], right: Iterable[BallNumber]) -> BallNumber:
        return BallRing.total(a * b for a, b in zip(left, right, strict=True))

    @staticmethod
    def horner(parts: Sequence[BallNumber], value: BallNumber) -> BallNumber:
        return BallNumber(flint.acb_poly([part.value for part in parts])(value.value))
