"""All roots of one equation without parameters, by subdividing its range."""

import math
from collections.abc import Sequence

import sympy as sp

from symdyn.algebra import balls
from symdyn.algebra.balls import exact_float
from symdyn.algebra.budget import checkpoint
from symdyn.algebra.certified import certify
from symdyn.algebra.context import Context
from symdyn.algebra.differentiate import diff
from symdyn.algebra.formula import All, Formula, Sign, both, defined, positive, substitute, zero
from symdyn.algebra.intervals import Interval
from symdyn.algebra.lift import normal, size
from symdyn.algebra.ranges import (
    ExpRatio,
    Nowhere,
    Range,
    cut_between,
    of_ball,
    signs_in,
    span,
)
from symdyn.errors import Unable

_MAX_PIECES = 4000


def scan(
    forms: Sequence[sp.Expr], t: sp.Symbol, within: Interval, where: Formula
) -> tuple[list[sp.Expr], bool]:
    """The simple roots that may satisfy `where`, and whether they are proved to be all of them.

    The forms are equations with the same roots; the first is defined wherever `where` holds.
    """
    with balls.precision(64):
        low, high = (
            float(end)
            if end.is_finite is False
            else of_ball(balls.ball(end, {}))[side]
            if not _is_float(end)
            else float(end)
            for side, end in enumerate((within.low, within.high))
        )
        search = _Search(forms, t, within, where)
        pending, complete = [(low, high)], True
        for _ in range(_MAX_PIECES):
            if not pending:
                return search.roots, complete
            checkpoint()
            a, b = pending.pop()
            if search.settles(a, b, a == low, b == high):
                continue
            if (cut := cut_between(a, b)) is None:
                complete = False
            else:
                pending += [(cut, b), (a, cut)]
    return search.roots, False


def _is_float(number: sp.Expr) -> bool:
    return bool(number.is_Rational and exact_float(float(number)) == number)


def _regular(expr: sp.Expr, at: dict[sp.Symbol, sp.Expr]) -> sp.Expr:
    """The same function, with a zero of exp(s) - 1 at this point cancelled against those of s."""
    if not expr.args:
        return expr
    expr = expr.func(*(_regular(argument, at) for argument in expr.args))
    if not expr.is_Mul:
        return expr
    small = [e for e in expr.atoms(sp.exp) if e.args[0].xreplace(at) == 0]
    hidden = {f: sp.Dummy() for f in expr.atoms(ExpRatio)}
    ratios = {e: sp.Dummy() for e in small}
    expanded = expr.xreplace(hidden | {e: 1 + e.args[0] * d for e, d in ratios.items()})
    back = {d: f for f, d in hidden.items()} | {d: ExpRatio(e.args[0]) for e, d in ratios.items()}
    return normal(expanded).xreplace(back) if small and sp.denom(expr).xreplace(at) == 0 else expr


def _fails(formula: Formula, values: dict[sp.Expr, Range]) -> bool:
    if not isinstance(formula, Sign):
        return (any if isinstance(formula, All) else all)(
            _fails(part, values) for part in formula.parts
        )
    try:
        return not signs_in(span(formula.expr, values)) & formula.signs
    except Nowhere:
        return True


class _Search:
    def __init__(
        self, forms: Sequence[sp.Expr], t: sp.Symbol, within: Interval, where: Formula
    ) -> None:
        self.t, self.within, self.where, self.forms = t, within, where, list(forms)
        self.roots: list[sp.Expr] = []
        self.tests = list(forms)
        for form in forms:
            for end in (within.low, within.high):
                try:
                    if end.is_Rational:
                        self.tests.append(_regular(form, {t: end}))
                    elif size(form) < 200 and not within.low.is_negative:
                        terms = sp.Add.make_args(sp.expand_mul(form))
                        self.tests += [sp.Add(*(term / t**k for term in terms)) for k in (1, 2)]
                except Unable:
                    continue
        self.tests = list(dict.fromkeys(self.tests))
        self._asked = 0

    def settles(self, a: float, b: float, first: bool, last: bool) -> bool:
        """Whether the roots between a and b are now known."""
        values: dict[sp.Expr, Range] = {self.t: (a, b)}
        if _fails(self.where, values) or any(_fails(zero(test), values) for test in self.tests):
            return True
        for form in self.forms if math.isfinite(a - b) else ():
            try:
                slope = span(diff(form, self.t), values)
            except Nowhere:
                return True
            if math.isfinite(slope[0] - slope[1]) and self._by_slope(
                form, slope, a, b, first, last
            ):
                return True
        stuck = min(abs(a), abs(b)) > 50 if math.isinf(a - b) else (first or last) and b - a < 1e-2
        if stuck and self._asked < 6 and a != -b:
            self._asked += 1
            bounds = [
                positive(s * (self.t - exact_float(e)))
                for s, e, free in ((1, a, first), (-1, b, last))
                if not free
            ]
            return Context.of(both(self.within.holds(self.t), *bounds, self.where)).excludes(
                zero(self.forms[0])
            )
        return False

    def _by_slope(
        self, form: sp.Expr, slope: Range, a: float, b: float, first: bool, last: bool
    ) -> bool:
        if not balls.truth(
            defined(form, True),
            {self.t: balls.ball(exact_float(a), {}).union(balls.ball(exact_float(b), {}))},
        ):
            return False
        middle = (a + b) / 2
        height = span(form, {self.t: (middle, middle)})
        reach = max(map(abs, slope)) * (b - a) * 0.5001
        if height[0] > reach or height[1] < -reach:
            return True
        if slope[0] <= 0 <= slope[1]:
            return False
        for end, is_end in ((self.within.low, first), (self.within.high, last)):
            if is_end and Context.of().proves(substitute(zero(form), {self.t: end})):
                return True  # monotone, and its zero is the end itself
        signs = [balls.number_sign(form.xreplace({self.t: exact_float(end)})) for end in (a, b)]
        if signs[0] == signs[1] or None in signs:
            return None not in signs
        found = certify([form], [self.t], [middle])
        if found is None or not balls.truth_at(
            Interval(exact_float(a), exact_float(b)).holds(self.t), found
        ):
            return False
        self.roots.append(found[self.t])
        return True
