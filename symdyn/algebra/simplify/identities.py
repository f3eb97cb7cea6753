"""An identity that shows a polynomial to be positive: a sum of terms, none of them negative.

Each term is a monomial, or a monomial times a quantity known not to be negative, or times a square.
The search cancels one offending term at a time, so what it returns is equal by construction.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from heapq import heappop, heappush
from itertools import combinations, combinations_with_replacement, count
from math import prod
from typing import TypeAlias

import sympy as sp

from symdyn.algebra.budget import spend
from symdyn.algebra.rings.fraction import Poly
from symdyn.algebra.rings.lift import Lift
from symdyn.algebra.steps import Term, Terms

Powers: TypeAlias = tuple[int, ...]  # of a monomial; they may be negative
Sum: TypeAlias = dict[Powers, Fraction]

_MAX_TERMS = 24  # no reader checks a longer identity
_MAX_STEPS = 7
_MAX_TRIED = 40  # partial identities that are extended
_SHORT_FACT = 2  # terms; products are formed of such facts only


@dataclass(frozen=True)
class Known:
    """A quantity that is positive if `strict`, and otherwise not negative."""

    expr: sp.Expr
    strict: bool = True


@dataclass(frozen=True)
class Identity:
    """`form` equals the polynomial where the equations hold, if it `uses_equations`."""

    form: sp.Expr
    used: tuple[Known, ...]
    uses_equations: bool


@dataclass(frozen=True, eq=False)
class _Piece:
    """A multiple of `terms` may be split off. For an equation, `shown` is zero."""

    terms: Sum
    shown: sp.Expr
    used: tuple[Known, ...] = ()

    @property
    def is_strict(self) -> bool:
        return bool(self.used) and all(known.strict for known in self.used)


Taken: TypeAlias = tuple[tuple[_Piece, Powers, Fraction], ...]


def _terms(poly: Poly) -> Sum:
    return {tuple(map(int, powers)): Fraction(int(c.p), int(c.q)) for powers, c in poly.terms()}


class Search:
    """The variables of the lift at the indices `positive` are positive. All the `known` quantities
    and the `equations` must be in the lift."""

    def __init__(
        self, lift: Lift, positive: set[int], known: Sequence[Known], equations: Sequence[sp.Expr]
    ) -> None:
        self._lift, self._positive = lift, positive
        values = {k: terms for k in known if (terms := self._sum(k.expr))}
        pieces = [_Piece(terms, k.expr, (k,)) for k, terms in values.items()]
        short = [k for k, terms in values.items() if len(terms) <= _SHORT_FACT]
        pieces += [
            _Piece(terms, a.expr * b.expr, (a, b))
            for a, b in combinations_with_replacement(short, 2)
            if (terms := self._sum(a.expr * b.expr))
        ]
        zeros = (_Piece(_terms(lift(e).cancelled().num), sp.S.Zero) for e in equations)
        self._pieces = [piece for piece in (*pieces, *zeros) if len(piece.terms) <= _MAX_TERMS]

    def _sum(self, expr: sp.Expr) -> Sum | None:
        """None unless the denominator is a monomial."""
        value = self._lift(expr).cancelled()
        if len(below := _terms(value.denominator())) > 1:
            return None
        ((powers, number),) = below.items()
        return _scaled(_terms(value.num), _inverse(powers), 1 / number)

    def identity(self, expr: sp.Expr) -> Identity | None:
        """One that shows `expr` to be positive, if a short search finds it."""
        if not (whole := self._sum(expr)) or len(whole) > _MAX_TERMS:
            return None
        order, seen = count(), set()
        queue: list[tuple[float, int, Sum, Taken]] = [(0, 0, whole, ())]
        for _ in range(_MAX_TRIED):
            if not queue:
                break
            *_, rest, taken = heappop(queue)
            offending = self._offending(rest)
            if not offending and (found := self._finished(rest, taken)):
                return found
            spend(1)
            for target in offending[:2] if len(taken) < _MAX_STEPS else ():
                for piece, powers, number in self._moves(rest, target):
                    left = _minus(rest, _scaled(piece.terms, powers, number))
                    if (key := frozenset(left.items())) not in seen and len(left) <= _MAX_TERMS:
                        seen.add(key)
                        more = (*taken, (piece, powers, number))
                        heappush(queue, (self._cost(left, more), next(order), left, more))
        return None

    def _offending(self, terms: Sum) -> list[Powers]:
        found = (p for p, number in terms.items() if not self._is_nonnegative(p, number))
        return sorted(found, key=lambda powers: (sum(powers), powers))

    def _is_nonnegative(self, powers: Powers, number: Fraction) -> bool:
        return number > 0 and all(k % 2 == 0 or n in self._positive for n, k in enumerate(powers))

    def _is_positive(self, powers: Powers) -> bool:
        return all(n in self._positive for n, k in enumerate(powers) if k)

    def _is_divided(self, powers: Powers) -> bool:
        """Whether a symbol is below the bar; exp(-x) reads as well as exp(x)."""
        return any(k < 0 and self._lift.generators[n].kind != "exp" for n, k in enumerate(powers))

    def _cost(self, rest: Sum, taken: Taken) -> float:
        divided = sum(self._is_divided(powers) for _, powers, _ in taken)
        lost = sum(abs(rest[powers]) for powers in self._offending(rest))
        return 2 * len(self._offending(rest)) + len(taken) + divided + (len(rest) + float(lost)) / 8

    def _moves(self, rest: Sum, target: Powers) -> Iterator[tuple[_Piece, Powers, Fraction]]:
        """The multiples of a piece that hold the term at `target`."""
        for piece in self._pieces:
            for own, coefficient in piece.terms.items():
                powers, number = _quotient(target, own), rest[target] / coefficient
                has_value = self._is_positive(tuple(min(k, 0) for k in powers))
                if has_value and (piece.shown == 0 or self._is_nonnegative(powers, number)):
                    yield piece, powers, number
        yield from self._squares(rest, target)

    def _squares(self, rest: Sum, target: Powers) -> Iterator[tuple[_Piece, Powers, Fraction]]:
        """m*(a + t*b)**2, where m*a**2 and m*b**2 are terms and the target is m*a*b."""
        good = [powers for powers, number in rest.items() if self._is_nonnegative(powers, number)]
        for first, second in combinations(good, 2):
            if any(i + j != 2 * k for i, j, k in zip(first, second, target, strict=True)):
                continue
            common = tuple(map(min, first, second))
            a, b = (tuple(k // 2 for k in _quotient(p, common)) for p in (first, second))
            sign = Fraction(1 if rest[target] > 0 else -1)
            options = (sign, rest[target] / (2 * rest[first]), 2 * rest[second] / rest[target])
            for t in dict.fromkeys(options) if self._is_nonnegative(common, Fraction(1)) else ():
                p, q = Fraction(t.denominator), Fraction(t.numerator)
                terms = _minus(_scaled({a: p, b: q}, a, p), _scaled({a: p, b: q}, b, -q))
                shown = (self._monomial(a, p) + self._monomial(b, q)) ** 2
                yield _Piece(terms, shown), common, rest[target] / (2 * p * q)

    def _finished(self, rest: Sum, taken: Taken) -> Identity | None:
        strict = (powers for piece, powers, _ in taken if piece.is_strict)
        if not any(map(self._is_positive, (*rest, *strict))):
            return None
        weights: dict[sp.Expr, list[sp.Expr]] = {}
        for piece, powers, number in taken:
            weights.setdefault(piece.shown, []).append(self._monomial(powers, number))
        totals = ((sp.Add(*weight), shown) for shown, weight in weights.items() if shown != 0)
        parts = [shown if weight == 1 else Term(weight, shown) for weight, shown in totals]
        others = sp.Add(*(self._monomial(powers, number) for powers, number in rest.items()))
        form = Terms(*parts, *sorted(sp.Add.make_args(others), key=str) * bool(rest))
        used = dict.fromkeys(known for piece, _, _ in taken for known in piece.used)
        return Identity(form, tuple(used), sp.S.Zero in weights)

    def _monomial(self, powers: Powers, number: Fraction) -> sp.Expr:
        factors = (self._lift.generators[n].expr ** k for n, k in enumerate(powers) if k)
        return prod(factors, start=sp.Rational(number))


def _inverse(powers: Powers) -> Powers:
    return tuple(-k for k in powers)


def _quotient(above: Powers, below: Powers) -> Powers:
    return tuple(a - b for a, b in zip(above, below, strict=True))


def _scaled(terms: Sum, powers: Powers, number: Fraction) -> Sum:
    inverse = _inverse(powers)
    return {_quotient(own, inverse): c * number for own, c in terms.items()}


def _minus(left: Sum, right: Sum) -> Sum:
    return {p: c for p in left | right if (c := left.get(p, Fraction(0)) - right.get(p, 0))}
