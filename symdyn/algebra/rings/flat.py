"""Polynomials as tables of whole numbers, for the many small questions that choosing a form asks.

Python answers them sooner than FLINT could be asked and its answer read.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from functools import lru_cache
from math import gcd
from operator import itemgetter
from typing import NamedTuple, TypeAlias

import flint
import sympy as sp

from symdyn.algebra.rings import long_calls
from symdyn.algebra.rings.fraction import MAX_FACTORED_DEGREE, Poly, variables_of

Column: TypeAlias = tuple[int, ...]
_NARROWED_FROM = 4  # terms
_TESTED_UP_TO = 30  # degree


class Flat(NamedTuple):
    """The terms, in lexicographic order from the highest, have the coefficients `numbers` over
    `denominator`. Each of the `bases` has a column of exponents, not all of them zero."""

    numbers: Column
    bases: tuple[sp.Expr, ...]
    columns: tuple[Column, ...]
    denominator: int = 1

    def negated(self) -> Flat:
        return Flat(tuple([-c for c in self.numbers]), *self[1:])

    def negative_share(self) -> float:
        return sum([c < 0 for c in self.numbers]) / len(self.numbers)

    def cost(self) -> int:
        """A number counts once, as does a variable, and a power twice."""
        numbers, unit = self.numbers, self.denominator
        total = len(numbers) - numbers.count(unit) - numbers.count(-unit)
        for column in self.columns:
            total += 2 * (len(column) - column.count(0)) - column.count(1)
        return total + (abs(numbers[-1]) == unit and not any(c[-1] for c in self.columns))

    def part(self, positions: list[int]) -> Flat:
        """The sum of these terms."""
        first = positions[0]
        pick = itemgetter(*positions) if len(positions) > 1 else itemgetter(slice(first, first + 1))
        return _trimmed(pick(self.numbers), self.bases, map(pick, self.columns), self.denominator)

    def primitive(self, sign: int) -> tuple[flint.fmpq, list[tuple[sp.Expr, int]], Flat]:
        """A number of this sign and a monomial, and what is left once they are taken out."""
        content, lowest = sign * gcd(*self.numbers), list(map(min, self.columns))
        numbers = self.numbers if content == 1 else tuple([c // content for c in self.numbers])
        columns = [
            tuple([k - low for k in column]) if low else column
            for column, low in zip(self.columns, lowest, strict=True)
        ]
        monomial = [(base, low) for base, low in zip(self.bases, lowest, strict=True) if low]
        rest = _trimmed(numbers, self.bases, columns)
        return flint.fmpq(content, self.denominator), monomial, rest

    def factors(self) -> list[tuple[Flat, int]]:
        """Of a primitive polynomial with a positive leading coefficient, as they all are too."""
        if (found := _factors(self.numbers, self.columns)) is None:
            return [(self, 1)]
        return [(_trimmed(numbers, self.bases, columns), k) for numbers, columns, k in found]


def _trimmed(
    numbers: Column, bases: Sequence[sp.Expr], columns: Iterable[Column], denominator: int = 1
) -> Flat:
    kept = [pair for pair in zip(bases, columns, strict=True) if any(pair[1])]
    used, exponents = zip(*kept, strict=True) if kept else ((), ())
    return Flat(numbers, used, exponents, denominator)


def flat(poly: Poly, names: Sequence[sp.Expr]) -> Flat:
    """A nonzero polynomial, with these names for its variables."""
    used, numbers = variables_of(poly), flint.fmpq_poly(poly.coeffs())
    bases, context = tuple([names[index] for index in used]), poly.context()
    if len(poly) > _NARROWED_FROM and len(used) < context.nvars():
        # FLINT spends time on each variable of each term.
        own = tuple(map(context.names().__getitem__, used))
        poly = poly.project_to_context(flint.fmpq_mpoly_ctx.get(own, context.ordering()))
        used = list(range(len(used)))
    table = list(zip(*poly.monoms(), strict=True))
    columns = tuple([tuple(map(int, table[index])) for index in used])
    return Flat(tuple(map(int, numbers.numer().coeffs())), bases, columns, int(numbers.denom()))


@lru_cache(maxsize=16384)
def _factors(
    numbers: Column, columns: tuple[Column, ...]
) -> list[tuple[Column, list[Column], int]] | None:
    """None if the polynomial is irreducible, or of too high a degree to split."""
    if _is_plainly_irreducible(numbers, columns):
        return None
    rows = list(zip(*columns, strict=True))
    if max(map(sum, rows)) > MAX_FACTORED_DEGREE:
        return None
    context = flint.fmpq_mpoly_ctx.get(("z", len(columns)), "lex")
    constant, factors = long_calls.factored(
        context.from_dict(dict(zip(rows, numbers, strict=True)))
    )
    assert constant == 1  # by Gauss's lemma
    return [
        (
            tuple(map(int, base.coeffs())),
            [tuple(map(int, column)) for column in zip(*base.monoms(), strict=True)],
            int(power),
        )
        for base, power in factors
    ]


def _is_plainly_irreducible(numbers: Column, columns: tuple[Column, ...]) -> bool:
    """A test that is faster than factoring, for a polynomial without a monomial factor.

    If some power of a variable is in one term only, every factor holds that variable. The factors
    then remain when numbers are put for the other variables, unless the degree drops.
    """
    degrees = list(map(max, columns))
    for degree, index in sorted(zip(degrees, range(len(columns)), strict=True)):
        column = columns[index]
        if 1 not in map(column.count, set(column)):
            continue
        if degree == 1 or max(degrees) > _TESTED_UP_TO:
            return degree == 1
        terms, image = list(numbers), [0] * (degree + 1)
        for n, other in enumerate(columns):
            if n != index:
                terms = [c * (n + 2) ** k for c, k in zip(terms, other, strict=True)]
        for k, c in zip(column, terms, strict=True):
            image[k] += c
        factors = long_calls.factored(flint.fmpz_poly(image))[1]
        return any(base.degree() == degree for base, _ in factors)
    return False
