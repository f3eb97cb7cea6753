"""From a rational function back to sympy, factored and collected so that it reads short."""

from collections.abc import Iterator, Sequence
from typing import Any

import sympy as sp

from symdyn.algebra.budget import spend
from symdyn.algebra.memory import remembered
from symdyn.algebra.rings import canonical
from symdyn.algebra.rings.flat import Flat, flat
from symdyn.algebra.rings.fraction import Frac, Poly

_FACTOR_UP_TO = 150  # terms
_COLLECT_UP_TO = 60
_DIVIDE_UP_TO = 8


def rational(value: Any) -> sp.Rational:
    top, bottom = int(value.numerator), int(value.denominator)
    return canonical.integer(top) if bottom == 1 else sp.Rational(top, bottom)


def lower(frac: Frac, names: Sequence[sp.Expr]) -> sp.Expr:
    frac = frac.cancelled()
    if not frac:
        return sp.S.Zero
    divisors, above, parts = frac.ring.divisors, flat(frac.num, names), None
    below = tuple([(flat(divisors[number], names), -power) for number, power in frac.den.items()])
    if [*frac.den.values()] == [1] and len(frac.num) <= _DIVIDE_UP_TO and above.denominator == 1:
        whole, rest = divmod(frac.num, frac.denominator())
        if not (whole.is_zero() or rest.is_zero()):
            parts = flat(whole, names), flat(rest, names)
    return _quotient(above, below, parts)


@remembered
def _quotient(
    above: Flat, below: tuple[tuple[Flat, int], ...], parts: tuple[Flat, Flat] | None
) -> sp.Expr:
    """`parts` are a quotient and a remainder: 1 - a/c reads better than (c - a)/c."""
    factored = _Factored(above)
    if parts and factored.factors:  # a monomial shows its sign
        whole, rest = map(_Factored, parts)
        is_share = parts[0] == Flat((1,), (), ()) and len(below[0][0].numbers) == 1
        if whole.cost() + rest.cost() < factored.cost() + is_share:
            return _product(whole) + _product(rest, below)
    return _product(factored, below)


def expanded(poly: Poly, names: Sequence[sp.Expr]) -> sp.Expr:
    return sp.S.Zero if poly.is_zero() else _expanded(flat(poly, names))


def _expanded(poly: Flat) -> sp.Expr:
    if poly.columns == ((1,),) and poly.numbers == (poly.denominator,):
        return poly.bases[0]
    if poly.denominator == 1:
        numbers = list(map(canonical.integer, poly.numbers))
    else:
        numbers = [sp.Rational(c, poly.denominator) for c in poly.numbers]
    if poly.bases and _is_in_symbols(poly):
        return canonical.polynomial(poly.bases, poly.columns, numbers)
    return sp.Add(
        *(
            sp.Mul(number, *(base**k for base, k in zip(poly.bases, row, strict=True) if k))
            for number, *row in zip(numbers, *poly.columns, strict=True)
        )
    )


def _is_in_symbols(poly: Flat) -> bool:
    return all(base.is_Symbol for base in poly.bases)


class _Factored:
    """A polynomial as a `constant`, a `monomial` and `factors`. A long one is not split."""

    def __init__(self, poly: Flat) -> None:
        terms = len(poly.numbers)
        is_long = terms > _FACTOR_UP_TO
        spend(0 if is_long else terms / 100)
        sign = 1 if is_long or poly.numbers[0] > 0 else -1
        self.constant, self.monomial, rest = poly.primitive(sign)
        self.factors = [] if terms == 1 else [(rest, 1)] if is_long else rest.factors()

    def cost(self) -> int:
        cost = sum([base.cost() + (power > 1) for base, power in self.factors])
        cost += sum([min(power, 2) for _, power in self.monomial])
        return max(1, cost + (abs(self.constant) != 1))


def _product(above: _Factored, below: Sequence[tuple[Flat, int]] = (), depth: int = 0) -> sp.Expr:
    constant, factors, even = above.constant, [*above.factors, *below], []
    for position, (base, power) in enumerate(factors):
        share = base.negative_share()
        if share > 0.5:
            factors[position] = base.negated(), power
            constant = -constant if power % 2 else constant
        elif share == 0.5 and power % 2:
            even.append((len(base.numbers), position))
    if constant < 0 and even:
        base, power = factors[position := min(even)[1]]
        factors[position], constant = (base.negated(), power), -constant
    powers = [(_sum(base, depth), power) for base, power in factors]
    return canonical.product(rational(constant), above.monomial + powers)


@remembered
def _sum(poly: Flat, depth: int) -> sp.Expr:
    """Collected by the powers of one variable, if its coefficients then factor well."""
    terms, groups = len(poly.numbers), None
    if 2 < terms <= _COLLECT_UP_TO and depth < 2 and len(poly.bases) > 1:
        best = poly.cost() + (1 if terms == 3 else -(terms > 4)) - depth
        for grouping in _groupings(poly):
            # A group costs at least 1, and 2 if a sum is among its factors.
            cost, factored = sum([min(len(group), 2) for group in grouping]), []
            for group in grouping:
                factored.append(_Factored(poly.part(group)))
                if (cost := cost + factored[-1].cost() - min(len(group), 2)) >= best:
                    break
            else:
                best, groups = cost, factored
    if groups is None:
        return _expanded(poly)
    parts = [_product(group, (), depth + 1) for group in groups]
    # No monomial is in two groups.
    return canonical.sum_of_unlike(parts) if _is_in_symbols(poly) else sp.Add(*parts)


def _groupings(poly: Flat) -> Iterator[list[list[int]]]:
    """The positions of the terms, by the powers of each variable in turn."""
    for column in poly.columns:
        groups: dict[int, list[int]] = {k: [] for k in sorted(set(column))}
        if 1 < len(groups) < len(column):
            for position, k in enumerate(column):
                groups[k].append(position)
            lowest, *others = groups.values()
            yield [lowest, *others]
            if len(others) > 1 and len(column) <= 4:
                yield [lowest, sorted(position for group in others for position in group)]
