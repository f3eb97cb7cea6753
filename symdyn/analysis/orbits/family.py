"""The number of cycles of a rational scalar map, for all values of one parameter.

Their points are roots of one polynomial. Between the values at which roots meet, escape or cross
the boundary of a condition, the number is constant. So one exact count settles each such range.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations, groupby, pairwise
from math import prod

import flint
import sympy as sp

from symdyn.algebra import budget
from symdyn.algebra.enclosures import balls
from symdyn.algebra.enclosures.balls import Ball
from symdyn.algebra.expressions.formula import (
    TRUE,
    Formula,
    atoms,
    both,
    defined,
    nonnegative,
    positive,
    replace_atoms,
    symbols_of,
    transform,
    zero,
)
from symdyn.algebra.memory import remembered
from symdyn.algebra.prover.context import Context
from symdyn.algebra.rings import long_calls
from symdyn.algebra.steps import Step, say
from symdyn.analysis.orbits.algebraic import Poly, Value, coefficients_of
from symdyn.analysis.orbits.enclosed import admitted_at
from symdyn.errors import Unable
from symdyn.model.system import System

_BITS = 1024
# With short coefficients, these sizes keep a discriminant, and a count at one of its roots, to
# about a second: the degree of the iterate, and products of two degrees.
_HIGHEST_DEGREE, _LARGEST_POLYNOMIAL, _LARGEST_FIELD = 32, 300, 300


@dataclass(frozen=True)
class Family:
    """Conditions on the parameters, each with its number of cycles, or None if that is open."""

    counts: tuple[tuple[Formula, int | None], ...]
    step: Step


@remembered
def family(system: System, period: int, region: Formula, context: Context) -> Family:
    """Raises `Unable` unless the map is such a family, up to scaling."""
    (x, *others), rule = system.variables, system.rules[0]
    if others or system.lower_iterates:
        raise Unable("cycles are counted for all parameters only for scalar maps")
    condition = replace_atoms(
        both(admitted_at(system, [x]), region), lambda a: both(defined(a.expr), a)
    )
    symbols = sorted((rule.free_symbols | symbols_of(condition)) - {x}, key=str)
    top, bottom = (_polynomial(part, [x, *symbols]) for part in rule.as_numer_denom())
    tests = {
        atom.expr: _polynomial(sp.Mul(*atom.expr.as_numer_denom()), [x, *symbols])
        for atom in atoms(condition)
    }
    supports = [[*top.monoms(), *(bottom * x).monoms()], *(p.monoms() for p in tests.values())]
    kept, parameter = _one_parameter(symbols, supports, context)
    problem = _Problem(
        _plane(top, kept),
        _plane(bottom, kept),
        period,
        condition,
        {expr: _plane(poly, kept) for expr, poly in tests.items()},
    )
    low, high = context.box.get(parameter, (-sp.oo if len(symbols) < 2 else sp.S.Zero, sp.oo))
    with balls.precision(_BITS):
        counts = tuple(_counts(problem, parameter, low, high))
    step = say(
        "The points of period {} are roots of a polynomial of degree {}. The number of cycles is"
        " constant between the values of {} at which roots meet, escape or cross a boundary, and"
        " was counted exactly at those values and once between them.",
        sp.Integer(period),
        sp.Integer(int(problem.equation.degrees()[0])),
        parameter,
    )
    return Family(counts, step)


def _polynomial(expr: sp.Expr, symbols: Sequence[sp.Symbol]) -> sp.Poly:
    powers = (p.exp for p in expr.atoms(sp.Pow))
    if not all(power.is_Integer and 0 < power <= _HIGHEST_DEGREE for power in powers):
        raise Unable("the map is not a rational function of low degree")
    poly = expr.as_poly(*symbols)
    if poly is None or not (poly.domain.is_QQ or poly.domain.is_ZZ):
        raise Unable("the map is not a rational function with rational coefficients")
    return poly


def _one_parameter(
    symbols: Sequence[sp.Symbol], supports: Sequence[Sequence[tuple[int, ...]]], context: Context
) -> tuple[int, sp.Expr]:
    """The symbol that is kept when the others are scaled to 1, and what it then stands for.

    A scaling of x and the parameters that keeps the ratios of the terms in each polynomial keeps
    the cycles. It can lead to any parameters with the same ratios that are free of x.
    """
    if len(symbols) == 1:
        return 1, symbols[0]
    ratios = [sp.Matrix([m]) - sp.Matrix([terms[0]]) for terms in supports for m in terms]
    rows, pivots = sp.Matrix.vstack(*ratios).rref()
    free = [(row, column) for row, column in enumerate(pivots) if column]
    if not symbols or len(free) > 1 or not context.positive >= set(symbols):
        raise Unable("the cycles depend on several parameters")
    if not free:
        return 1, symbols[0]
    ((row, column),) = free
    powers = rows[row, 1:]
    column = min((n for n, p in enumerate(powers) if p), key=lambda n: (abs(powers[n]), -powers[n]))
    return column + 1, sp.Mul(
        *(s ** (p / powers[column]) for s, p in zip(symbols, powers, strict=True))
    )


def _plane(poly: sp.Poly, kept: int) -> Poly:
    ring = flint.fmpq_mpoly_ctx.get(("x", "t"), "lex")
    terms = (ring.from_dict({(m[0], m[kept]): flint.fmpq(c.p, c.q)}) for m, c in poly.terms())
    return sum(terms, ring.constant(0))


class _Problem:
    def __init__(
        self, top: Poly, bottom: Poly, period: int, condition: Formula, tests: dict[sp.Expr, Poly]
    ) -> None:
        common = long_calls.gcd(top, bottom)  # its zeros stay excluded by the condition
        self.top, self.bottom, self.period = top / common, bottom / common, period
        self.condition, self.tests = condition, tests
        *shorter, whole = (gap for k, gap in enumerate(self._gaps(), 1) if period % k == 0)
        if whole.is_zero():
            raise Unable("an iterate is the identity")
        factors = [factor for factor, _ in long_calls.factored(whole)[1]]
        # A factor without x stays: where it vanishes, nothing is known.
        self.factors = [
            f
            for f in factors
            if not f.degrees()[0] or not any((gap % f).is_zero() for gap in shorter)
        ]
        self.equation = prod(self.factors, start=whole.context().constant(1))
        if prod(self.equation.degrees()) > _LARGEST_POLYNOMIAL:
            raise Unable("the iterate has too high a degree")

    def _gaps(self) -> Iterator[Poly]:
        """The numerators of f(x) - x, f(f(x)) - x and so on."""
        ring = self.top.context()
        (x, t), degree = ring.gens(), max(self.top.degrees()[0], self.bottom.degrees()[0], 0)
        if degree**self.period > _HIGHEST_DEGREE:
            raise Unable("the iterate has too high a degree")
        top, bottom = x, ring.constant(1)
        for _ in range(self.period):
            top, bottom = (
                sum(
                    (
                        c * t**j * top**i * bottom ** (degree - i)
                        for (i, j), c in p.to_dict().items()
                    ),
                    ring.constant(0),
                )
                for p in (self.top, self.bottom)
            )
            if prod(top.degrees()) > 2 * _LARGEST_POLYNOMIAL:
                raise Unable("the iterate has too high a degree")
            yield top - x * bottom

    def special_values(self) -> list[Value]:
        boundaries = [
            f for p in (self.bottom, *self.tests.values()) for f, _ in long_calls.factored(p)[1]
        ]
        polys = [f for f in (*self.factors, *boundaries) if not f.degrees()[0]]
        moving = [f for f in self.factors if f.degrees()[0]]
        pairs = [*combinations(moving, 2), *((f, g) for f in moving for g in boundaries)]
        # With the derivative, the resultant is the discriminant times the leading coefficient.
        for f, g in (*pairs, *((f, f.derivative("x")) for f in moving)):
            budget.checkpoint()
            polys.append(long_calls.resultant(f, g, "x"))
        minimal = {
            str(factor): factor
            for poly in polys
            if not poly.is_zero()  # a root that is on a boundary for all values
            for factor, _ in long_calls.factored(coefficients_of(poly)[0])[1]
        }
        values = [
            Value(m, *root) for m in minimal.values() for root in enumerate(balls.real_roots(m))
        ]
        return sorted(values, key=lambda value: value.ball.mid())

    def count(self, value: Value) -> int | None:
        """None if it is not known."""
        whole = value.reduced(coefficients_of(self.equation))
        if not whole or value.minimal.degree() * len(whole) > _LARGEST_FIELD:
            return None
        whole = value.squarefree(whole)

        def sign(poly: Poly, root: Ball) -> int:
            return value.sign(value.reduced(coefficients_of(poly)), root, whole)

        try:
            roots = value.roots(whole)
            top, bottom = (value.enclosed(coefficients_of(p)) for p in (self.top, self.bottom))
            follows = {}
            for n, root in enumerate(roots):
                signs = {expr: sp.Integer(sign(poly, root)) for expr, poly in self.tests.items()}
                if transform(self.condition, signs.__getitem__) == TRUE:
                    # The map permutes the roots, so the only ball that the image meets holds it.
                    image = top(root) / bottom(root)
                    found = [m for m, other in enumerate(roots) if image.overlaps(other)]
                    if len(found) != 1 or not image.is_finite():
                        return None
                    follows[n] = found[0]
        except Unable:
            return None
        return sum(_period(follows, n) == self.period for n in follows) // self.period


def _period(follows: dict[int, int], start: int) -> int | None:
    position = start
    for steps in range(1, len(follows) + 1):
        if (position := follows.get(position, -1)) == start:
            return steps
    return None


def _counts(
    problem: _Problem, parameter: sp.Expr, low: sp.Expr, high: sp.Expr
) -> Iterator[tuple[Formula, int | None]]:
    values = problem.special_values()
    if not all(a.ball < b.ball for a, b in pairwise(values)):
        raise Unable("two special values were not separated")
    cells: list[tuple[Value | None, Value | None, int | None]] = []  # a point has equal ends
    for a, b in pairwise([None, *values, None]):
        if (a and high.is_finite and a.ball > balls.ball(high, {})) or (
            b and low.is_finite and b.ball < balls.ball(low, {})
        ):
            continue
        cells += [(a, a, problem.count(a))] if a else []
        cells.append((a, b, problem.count(Value.of(_between(a, b)))))
    for count, run in groupby(cells, key=lambda cell: cell[2]):
        (a, after_a, _), *rest = run
        before_b, b, _ = rest[-1] if rest else (a, after_a, count)
        if a and a is b:
            yield zero(parameter - a.exact), count
            continue
        above = (nonnegative if after_a is a else positive)(parameter - a.exact) if a else TRUE
        below = (nonnegative if before_b is b else positive)(b.exact - parameter) if b else TRUE
        yield both(above, below), count


def _between(a: Value | None, b: Value | None) -> sp.Rational:
    """A short fraction strictly between them. None is no bound."""
    low = balls.exact(a.ball.upper()) if a else balls.exact(b.ball.lower()) - 2 if b else sp.S.Zero
    high = balls.exact(b.ball.lower()) if b else low + 2
    scale = sp.S.One
    while (number := sp.Rational(sp.floor(low * scale) + 1, scale)) >= high:
        scale *= 2
    return number
