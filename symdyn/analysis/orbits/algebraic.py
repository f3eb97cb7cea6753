"""Polynomials in (x, t) at a real algebraic value of t: their real roots, and signs at those."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, TypeAlias

import flint
import sympy as sp

from symdyn.algebra import budget
from symdyn.algebra.enclosures import balls
from symdyn.algebra.enclosures.balls import Ball
from symdyn.algebra.expressions.root import sealed
from symdyn.algebra.rings import long_calls
from symdyn.errors import Unable

Poly: TypeAlias = Any  # flint.fmpq_mpoly in x and t
Coefficients: TypeAlias = list[Any]  # of rising powers of x, each a flint.fmpq_poly in t


def coefficients_of(poly: Poly) -> Coefficients:
    rows = [[0] * (poly.degrees()[1] + 1) for _ in range(poly.degrees()[0] + 1)]
    for (i, j), value in poly.to_dict().items():
        rows[i][j] = value
    return [flint.fmpq_poly(row) for row in rows]


@dataclass(frozen=True)
class Value:
    """The real root of an irreducible polynomial with this position among them, and its ball."""

    minimal: Any
    position: int
    ball: Ball

    @staticmethod
    def of(number: sp.Rational) -> Value:
        return Value(flint.fmpq_poly([-number.p, number.q]), 0, balls.ball(number, {}))

    @property
    def exact(self) -> sp.Expr:
        parts = [int(c) for c in self.minimal.numer().coeffs()]
        return sealed(sp.rootof(sp.Poly(parts[::-1], sp.Symbol("t")), self.position, radicals=True))

    def reduced(self, parts: Coefficients) -> Coefficients:
        parts = [part % self.minimal for part in parts]
        while parts and parts[-1].is_zero():
            parts.pop()
        return parts

    def divided(self, top: Coefficients, bottom: Coefficients) -> tuple[Coefficients, Coefficients]:
        """The quotient and the remainder."""
        common, inverse, _ = long_calls.xgcd(bottom[-1], self.minimal)
        rest, quotient = list(top), []
        while len(rest) >= len(bottom):
            budget.checkpoint()
            quotient.append(rest.pop() * (inverse / common) % self.minimal)
            for k, part in enumerate(reversed(bottom[:-1]), 1):
                rest[-k] = (rest[-k] - quotient[-1] * part) % self.minimal
        return quotient[::-1], self.reduced(rest)

    def without(self, poly: Coefficients, other: Coefficients) -> Coefficients:
        """The first, divided by its greatest common divisor with the other."""
        first, second = poly, other
        while second:
            first, second = second, self.divided(first, second)[1]
        return self.divided(poly, first)[0]

    def squarefree(self, poly: Coefficients) -> Coefficients:
        return self.without(poly, [k * part for k, part in enumerate(poly)][1:])

    def enclosed(self, poly: Coefficients) -> Any:
        values: list[Any] = [flint.arb_poly(part)(self.ball) for part in poly]
        return flint.arb_poly(values)

    def roots(self, poly: Coefficients) -> list[Ball]:
        """The real roots of a squarefree polynomial, in disjoint balls."""
        try:
            found = flint.acb_poly(self.enclosed(poly)).roots(tol=2.0 ** (-flint.ctx.prec // 4))
        except ValueError:
            raise Unable("the roots of a polynomial were not separated") from None
        real = [z for z in found if z.imag.contains(0)]
        # The conjugate of a root is a root. If only the same ball can hold it, the root is real.
        if any(sum(z.conjugate().overlaps(other) for other in found) != 1 for z in real):
            raise Unable("the roots of a polynomial were not separated")
        return [z.real for z in real]

    def sign(self, poly: Coefficients, root: Ball, of: Coefficients) -> int:
        """At a root of the squarefree polynomial `of`."""
        signs = balls.signs_of(self.enclosed(poly)(root))
        if len(signs) == 1:
            return next(iter(signs))
        if not self.enclosed(self.without(of, poly))(root).contains(0):
            return 0  # the root belongs to the common divisor
        raise Unable("a sign at a root was not decided")
