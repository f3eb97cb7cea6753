"""Narrowing an interval that is known to hold one root, at which the function changes sign."""

import sympy as sp

from symdyn.algebra.enclosures import balls
from symdyn.algebra.enclosures.bisection import bisect
from symdyn.algebra.enclosures.units import unit_of
from symdyn.algebra.expressions.abbreviations import unfold
from symdyn.algebra.expressions.formula import positive
from symdyn.algebra.prover.context import Context
from symdyn.algebra.solve.closed_form import Interval


def narrowed(h: sp.Expr, t: sp.Symbol, piece: Interval, left_sign: int) -> Interval:
    """Without parameters: tight rational bounds on the root, by bisection in ball arithmetic."""
    if unfold(sp.Tuple(h, piece.low, piece.high)).free_symbols - {t}:
        return piece
    h = unfold(h)
    unit = sp.Rational(str(unit_of(t, [h])))

    def middle(low: sp.Expr, high: sp.Expr) -> sp.Expr | None:
        with balls.precision(256):
            a, b = (
                e if e.is_finite is False else balls.exact(balls.ball(unfold(e), {}))
                for e in (low, high)
            )
        if not (a.is_finite and b.is_finite):
            return (
                a + abs(a) + unit
                if a.is_finite
                else b - abs(b) - unit
                if b.is_finite
                else sp.S.Zero
            )
        tight = low.is_Rational and high.is_Rational and b - a < (abs(a) + abs(b)) / 2**64
        return None if tight else (a + b) / 2

    def is_left(cut: sp.Expr) -> bool | None:
        left = balls.truth_at(positive(left_sign * h), {t: cut})
        known = left or balls.truth_at(positive(-left_sign * h), {t: cut})
        return left if known and Context.of().proves(piece.holds(cut)) else None

    return Interval(*bisect(piece.low, piece.high, is_left, 400, middle))
