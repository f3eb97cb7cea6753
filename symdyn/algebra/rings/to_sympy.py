"""From a rational function back to sympy, factored and collected so that it reads short."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Any

import flint
import sympy as sp

from symdyn.algebra.budget import spend
from symdyn.algebra.rings import canonical
from symdyn.algebra.rings.fraction import Frac, Poly, coefficients, factor, variables_of

_FACTOR_UP_TO = 150  # terms
_COLLECT_UP_TO = 60
_NARROWED_FROM = 4
_TESTED_UP_TO = 30  # degree


def rational(value: Any) -> sp.Rational:
    top, bottom = int(value.numerator), int(value.denominator)
    return canonical.integer(top) if bottom == 1 else sp.Rational(top, bottom)


def lower(frac: Frac, names: Sequence[sp.Expr]) -> sp.Expr:
    frac = frac.cancelled()
    if not frac:
        return sp.S.Zero
    num = frac.num
    below = [(frac.ring.divisors[number], -power) for number, power in frac.den.items()]
    if frac.terms() > _NARROWED_FROM:
        used = sorted(frac.variables())
        num, below = _narrowed(num, used), [(_narrowed(base, used), k) for base, k in below]
        names = [names[index] for index in used]
    above, divisors = _Factored(num), [(_Flat(base), power) for base, power in below]
    integral = len(num) <= 8 and all(c.q == 1 for c in num.coeffs())
    if len(below) == 1 and below[0][1] == -1 and integral:
        # 1 - a/c reads better than (c - a)/c
        whole, rest = divmod(num, below[0][0])
        if not (whole.is_zero() or rest.is_zero()):
            first, second = _Factored(whole), _Factored(rest)
            if first.cost + second.cost < above.cost + (whole.is_one() and len(below[0][0]) == 1):
                return _product(first, [], names) + _product(second, divisors, names)
    return _product(above, divisors, names)


def expanded(poly: Poly, names: Sequence[sp.Expr]) -> sp.Expr:
    if len(poly) > _NARROWED_FROM:
        used = variables_of(poly)
        poly, names = _narrowed(poly, used), [names[index] for index in used]
    return _Flat(poly).expanded(names)


def _narrowed(poly: Poly, used: list[int]) -> Poly:
    """In a ring of these variables alone: FLINT spends time on each variable of each term."""
    context = poly.context()
    if len(used) == context.nvars():
        return poly
    names = tuple(map(context.names().__getitem__, used))
    return poly.project_to_context(flint.fmpq_mpoly_ctx.get(names, context.ordering()))


class _Flat:
    """A polynomial as a sum of monomials, read out of FLINT once."""

    def __init__(self, poly: Poly, numbers: Any = None) -> None:
        """`numbers` are the coefficients as a `flint.fmpq_poly`, if they are at hand."""
        self.poly = poly
        numbers = flint.fmpq_poly(poly.coeffs()) if numbers is None else numbers
        whole = numbers.denom() == 1
        self.numbers = list(map(int, numbers.numer().coeffs())) if whole else numbers.coeffs()
        columns = enumerate(zip(*poly.monoms(), strict=True))
        self.columns = {n: list(map(int, column)) for n, column in columns if any(column)}

    def negate(self) -> None:
        self.poly, self.numbers = -self.poly, [-c for c in self.numbers]

    def negative_share(self) -> float:
        return sum([c < 0 for c in self.numbers]) / len(self.numbers)

    def cost(self) -> int:
        """A number counts once, as does a variable, and a power twice."""
        total = len(self.numbers) - self.numbers.count(1) - self.numbers.count(-1)
        for column in self.columns.values():
            total += 2 * (len(column) - column.count(0)) - column.count(1)
        is_constant = not any(column[-1] for column in self.columns.values())
        return total + (is_constant and abs(self.numbers[-1]) == 1)

    def is_in_symbols(self, names: Sequence[sp.Expr]) -> bool:
        return all(names[index].is_Symbol for index in self.columns)

    def expanded(self, names: Sequence[sp.Expr]) -> sp.Expr:
        bases, columns = tuple([names[index] for index in self.columns]), [*self.columns.values()]
        if self.numbers == [1] and columns == [[1]]:
            return bases[0]
        whole = self.numbers and isinstance(self.numbers[0], int)
        numbers = list(map(canonical.integer if whole else rational, self.numbers))
        if bases and self.is_in_symbols(names):
            return canonical.polynomial(bases, columns, numbers)
        return sp.Add(
            *(
                sp.Mul(number, *(base**k for base, k in zip(bases, row, strict=True) if k))
                for number, *row in zip(numbers, *columns, strict=True)
            )
        )


class _Factored:
    """A nonzero polynomial as a constant, a `monomial` and `factors`. A long one is not split."""

    def __init__(self, poly: Poly) -> None:
        monomial, numbers = poly.term_content(), flint.fmpq_poly(poly.coeffs())
        self.monomial = [(n, int(k)) for n, k in enumerate(monomial.degrees()) if k]
        content = flint.fmpq(numbers.numer().content(), numbers.denom())
        is_long = len(poly) > _FACTOR_UP_TO
        self.constant = content if is_long or numbers[0] > 0 else -content
        self.factors: list[tuple[_Flat, int]] = []
        spend(0 if is_long else len(poly) / 100)
        if len(poly) > 1:
            rest = _Flat(poly / (monomial * self.constant), numbers / self.constant)
            if is_long or _is_plainly_irreducible(rest):
                self.factors = [(rest, 1)]
            else:
                constant, factors = factor(rest.poly)
                self.constant *= constant
                self.factors = [(_Flat(base), power) for base, power in factors]

    @cached_property
    def cost(self) -> int:
        cost = sum([base.cost() + (power > 1) for base, power in self.factors])
        cost += sum([min(power, 2) for _, power in self.monomial])
        return max(1, cost + (abs(self.constant) != 1))


def _is_plainly_irreducible(flat: _Flat) -> bool:
    """A test that is faster than factoring, for whole coefficients and no monomial factor.

    If some power of a variable is in one term only, every factor holds that variable. The factors
    then remain when numbers are put for the other variables, unless the degree drops.
    """
    for degree, index in sorted((max(column), n) for n, column in flat.columns.items()):
        column = flat.columns[index]
        if degree > _TESTED_UP_TO or 1 not in map(column.count, set(column)):
            continue
        if degree == 1:
            return True
        terms, image = flat.numbers, [0] * (degree + 1)
        for n, other in flat.columns.items():
            if max(other) > _TESTED_UP_TO:
                return False
            if n != index:
                terms = [c * (n + 2) ** k for c, k in zip(terms, other, strict=True)]
        for k, c in zip(column, terms, strict=True):
            image[k] += c
        return any(base.degree() == degree for base, _ in flint.fmpz_poly(image).factor()[1])
    return False


def _product(
    above: _Factored, below: list[tuple[_Flat, int]], names: Sequence[sp.Expr], depth: int = 0
) -> sp.Expr:
    constant, factors = above.constant, above.factors + below
    even = []
    for base, power in factors:
        share = base.negative_share()
        if share > 0.5:
            base.negate()
            constant = -constant if power % 2 else constant
        elif share == 0.5 and power % 2:
            even.append(base)
    if constant < 0 and even:
        min(even, key=lambda base: len(base.numbers)).negate()
        constant = -constant
    powers = [(names[index], power) for index, power in above.monomial]
    powers += [(_sum(base, names, depth), power) for base, power in factors]
    return canonical.product(rational(constant), powers)


def _sum(flat: _Flat, names: Sequence[sp.Expr], depth: int) -> sp.Expr:
    """Collected by the powers of one variable, if its coefficients then factor well."""
    terms, groups = len(flat.numbers), None
    if 2 < terms <= _COLLECT_UP_TO and depth < 2 and len(flat.columns) > 1:
        best = flat.cost() + (1 if terms == 3 else -(terms > 4)) - depth
        for grouping in _groupings(flat):
            # A group costs at least 1, and 2 if a sum is among its factors.
            floors = [1 if len(group) == 1 else 2 for group in grouping]
            cost, factored = sum(floors), []
            for group, floor in zip(grouping, floors, strict=True):
                factored.append(_Factored(group))
                if (cost := cost + factored[-1].cost - floor) >= best:
                    break
            else:
                best, groups = cost, factored
    if groups is None:
        return flat.expanded(names)
    parts = [_product(group, [], names, depth + 1) for group in groups]
    # No monomial is in two groups.
    return canonical.sum_of_unlike(parts) if flat.is_in_symbols(names) else sp.Add(*parts)


def _groupings(flat: _Flat) -> Iterator[list[Poly]]:
    poly = flat.poly
    for index, column in flat.columns.items():
        if 1 < len(set(column)) < len(poly):
            variable, parts = poly.context().gen(index), coefficients(poly, index)
            parts = [c * variable**k for k, c in enumerate(parts) if not c.is_zero()]
            yield parts
            if len(parts) > 2 and len(poly) <= 4:
                yield [parts[0], poly - parts[0]]
