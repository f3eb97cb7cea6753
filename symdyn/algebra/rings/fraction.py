"""Rational functions as a FLINT polynomial over a denominator kept in factored form.

Sums need only the least common multiple of two exponent tables, so arithmetic never takes a gcd.
A ring may carry algebraic relations, by which every product is reduced. A zero numerator then
proves that the value is zero; a nonzero one proves nothing.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import flint
from flint.utils.flint_exceptions import DomainError

from symdyn.algebra.budget import checkpoint, spend
from symdyn.algebra.rings import long_calls
from symdyn.errors import Unable

Poly: TypeAlias = Any  # flint.fmpq_mpoly, whose stubs do not cover mixed arithmetic
Factors: TypeAlias = list[tuple[Poly, int]]

# Nothing larger has led to a result that could be used.
MAX_PRODUCT_TERMS = 30_000_000
MAX_FACTORED_TERMS = 20_000
MAX_FACTORED_DEGREE = 400
# FLINT cannot be interrupted. These sizes keep a product, or a pass over its result, under 0.3 s.
_MAX_EXPONENTS = 5_000_000  # terms times variables
_PIECE = 3_000_000  # products of two terms, with small coefficients and few variables
_FREE = 500  # products, which are not counted as effort
_UNWEIGHED = 5000  # products, which are too few to be worth an estimate
_TOO_LARGE = "an intermediate expression is too large"


def variables_of(poly: Poly) -> list[int]:
    return (
        [] if poly.is_zero() else [index for index, degree in enumerate(poly.degrees()) if degree]
    )


def coefficients(poly: Poly, index: int) -> list[Poly]:
    """The coefficients of `poly` as a polynomial in one variable, in rising powers."""
    variable = poly.context().gen(index)
    found = []
    while not poly.is_zero():
        poly, rest = divmod(poly, variable)
        found.append(rest)
    return found


_MAX_REMEMBERED = 20_000
_factored: dict[object, Any] = {}


def factor(poly: Poly) -> tuple[flint.fmpq, Factors]:
    """Factors of a nonzero polynomial: irreducible ones, unless it is too large to split."""
    if len(poly) > MAX_FACTORED_TERMS or poly.total_degree() > MAX_FACTORED_DEGREE:
        return flint.fmpq(1), [(poly, 1)]
    spend(len(poly) / 100)
    key = (poly.context(), str(poly))
    if (found := _factored.get(key)) is None:
        if len(_factored) >= _MAX_REMEMBERED:
            _factored.clear()
        found = _factored[key] = long_calls.factored(poly)
    constant, factors = found
    return constant, [(base, int(power)) for base, power in factors]


def multiply(left: Poly, right: Poly) -> Poly:
    work = len(left) * len(right)
    if work <= _FREE:
        return left * right
    checkpoint()
    spend(work / 30_000)
    if work > MAX_PRODUCT_TERMS:
        raise Unable(_TOO_LARGE)
    if work <= _UNWEIGHED:
        return left * right
    context = left.context()
    weight = 1 + context.nvars() // 16 + _words(left) * _words(right) // 30
    short, long = (left, right) if len(left) < len(right) else (right, left)
    if work * weight <= _PIECE:
        return _bounded(left * right)
    product, terms = context.constant(0), list(short.terms())
    step = max(1, _PIECE // (len(long) * weight))
    for start in range(0, len(terms), step):
        checkpoint()
        product = _bounded(product + context.from_dict(dict(terms[start : start + step])) * long)
    return product


def _words(poly: Poly) -> int:
    """The length of a typical coefficient."""
    return 1 + poly.coefficient(len(poly) // 2).height_bits() // 64


def _bounded(poly: Poly) -> Poly:
    if len(poly) * poly.context().nvars() > _MAX_EXPONENTS:
        raise Unable(_TOO_LARGE)
    return poly


@dataclass(frozen=True)
class Relation:
    """`variable**degree == tail`, where the tail has lower degree in that variable."""

    index: int
    degree: int
    tail: Frac


class Ring:
    """Rational functions in `size` anonymous variables."""

    def __init__(self, size: int) -> None:
        self.size = size
        self.context: Any = flint.fmpq_mpoly_ctx.get(("z", max(size, 1)), "lex")
        self.relations: list[Relation] = []
        self.divisors: list[Poly] = []
        self._numbers: dict[str, int] = {}
        self._powers: dict[tuple[int, int], Poly] = {}
        self.zero = self.constant(0)
        self.one = self.constant(1)

    def constant(self, value: int | flint.fmpq) -> Frac:
        return Frac(self, self.context.constant(value), {})

    def variable(self, index: int) -> Frac:
        return Frac(self, self.context.gen(index), {})

    def polynomial(self, poly: Poly) -> Frac:
        return Frac(self, poly, {})

    def relate(self, poly: Poly, index: int) -> None:
        """Impose `poly == 0`. Its leading coefficient in the variable must not vanish."""
        parts = coefficients(poly, index)
        degree = len(parts) - 1
        tail = parts[-1] * self.context.gen(index) ** degree - poly
        self.relations.append(
            Relation(index, degree, self.polynomial(tail) / self.polynomial(parts[-1]))
        )

    def divisor_number(self, poly: Poly) -> int:
        number = self._numbers.setdefault(str(poly), len(self.divisors))
        if number == len(self.divisors):
            self.divisors.append(poly)
        return number

    def divisor_power(self, number: int, power: int) -> Poly:
        if (number, power) not in self._powers:
            lower = self.divisor_power(number, power // 2) if power > 1 else self.one.num
            square = multiply(lower, lower)
            self._powers[number, power] = square * self.divisors[number] if power % 2 else square
        return self._powers[number, power]

    def total(self, terms: Iterable[Frac]) -> Frac:
        """The sum, brought over one denominator in a single pass."""
        nonzero = [term for term in terms if not term.num.is_zero()]
        if len(nonzero) < 2:
            return nonzero[0] if nonzero else self.zero
        return self._sum([(term.num, term.den) for term in nonzero])

    def _sum(self, fractions: list[tuple[Poly, dict[int, int]]]) -> Frac:
        common: dict[int, int] = {}
        for _, den in fractions:
            for number, power in den.items():
                if power > common.get(number, 0):
                    common[number] = power
        result = None
        for num, den in fractions:
            cofactor = None
            for number, power in common.items() if den != common else ():
                if missing := power - den.get(number, 0):
                    part = self.divisor_power(number, missing)
                    cofactor = part if cofactor is None else multiply(cofactor, part)
            term = num if cofactor is None else multiply(num, cofactor)
            result = term if result is None else result + term
        return self.zero if result is None else self.reduce(result, common)

    def dot(self, left: Iterable[Frac], right: Iterable[Frac]) -> Frac:
        pairs = zip(left, right, strict=True)
        if self.relations:
            return self.total(a * b for a, b in pairs if a and b)
        one, products = self.one, []
        for a, b in pairs:
            if b is one and a.num:
                products.append((a.num, a.den))
            elif work := len(x := a.num) * len(y := b.num):
                products.append((x * y if work <= _FREE else multiply(x, y), _merged(a.den, b.den)))
        return self._sum(products) if len(products) != 1 else Frac(self, *products[0])

    def horner(self, parts: Sequence[Frac], value: Frac) -> Frac:
        """The polynomial with these coefficients, in rising powers, at `value`."""
        result = self.zero
        for part in reversed(parts):
            result = result * value + part
        return result

    def reduce(self, num: Poly, den: dict[int, int]) -> Frac:
        if num.is_zero():
            return self.zero
        for relation in reversed(self.relations):
            while num.degrees()[relation.index] >= relation.degree:
                high, low = divmod(num, self.context.gen(relation.index) ** relation.degree)
                num = multiply(high, relation.tail.num) + low * relation.tail.denominator()
                den = _merged(den, relation.tail.den)
        return Frac(self, num, den)

    def conjugate(self, poly: Poly) -> Poly | None:
        """A multiplier that removes an algebraic number from `poly`, if it holds nothing else."""
        numbers = {
            relation.index: relation
            for relation in self.relations
            if not relation.tail.den and set(variables_of(relation.tail.num)) <= {relation.index}
        }
        used = variables_of(poly)
        if not used or not numbers.keys() >= set(used):
            return None
        relation = numbers[used[-1]]
        variable = self.context.gen(relation.index)
        if relation.degree == 2:
            slope = relation.tail.num.derivative(relation.index)
            images = list(self.context.gens())
            images[relation.index] = slope - variable
            return poly.compose(*images)
        if len(used) > 1:
            return None
        modulus = variable**relation.degree - relation.tail.num
        common, inverse, _ = long_calls.xgcd(*(univariate(p, used[0]) for p in (poly, modulus)))
        if common.degree() > 0:  # the relation is reducible, and shares a factor
            return None
        return sum((c * variable**k for k, c in enumerate(inverse.coeffs())), self.zero.num)


def univariate(poly: Poly, index: int) -> Any:
    """A polynomial that holds one variable only, as a `flint.fmpq_poly`."""
    return flint.fmpq_poly(
        [0 if c.is_zero() else c.leading_coefficient() for c in coefficients(poly, index)]
    )


def _merged(left: dict[int, int], right: dict[int, int]) -> dict[int, int]:
    if not left or not right:
        return left or right
    merged = left.copy()
    for number, power in right.items():
        merged[number] = merged.get(number, 0) + power
    return merged


class Frac:
    """An immutable rational function. It is false exactly when its numerator is zero."""

    __slots__ = ("den", "is_lowest", "num", "ring")

    def __init__(self, ring: Ring, num: Poly, den: dict[int, int], is_lowest: bool = False) -> None:
        self.ring = ring
        self.num = num
        self.den = den
        self.is_lowest = is_lowest  # known to be in lowest terms

    def __bool__(self) -> bool:
        return not self.num.is_zero()

    def __neg__(self) -> Frac:
        return Frac(self.ring, -self.num, self.den, self.is_lowest)

    def __add__(self, other: Frac) -> Frac:
        return self.ring.total((self, other))

    def __sub__(self, other: Frac) -> Frac:
        return self.ring.total((self, -other))

    def __mul__(self, other: Frac) -> Frac:
        return self.ring.reduce(multiply(self.num, other.num), _merged(self.den, other.den))

    def __truediv__(self, other: Frac) -> Frac:
        return self * other.inverse()

    def __pow__(self, power: int) -> Frac:
        if power < 0:
            return self.inverse() ** -power
        if power < 2:
            return self if power else self.ring.one
        half = self ** (power // 2)
        return half * half * self if power % 2 else half * half

    def scaled(self, numerator: int | flint.fmpq, denominator: int = 1) -> Frac:
        scale = numerator if denominator == 1 else flint.fmpq(numerator) / denominator
        return Frac(self.ring, self.num * scale, self.den)

    def inverse(self) -> Frac:
        if not self:
            raise Unable("a denominator is zero")
        ring = self.ring
        constant, factors = factor(self.num)
        result = ring.reduce(self.denominator() / constant, {})
        for base, power in factors:
            conjugate = ring.conjugate(base) if ring.relations else None
            if conjugate is not None and (norm := ring.reduce(base * conjugate, {})):
                result = result * (ring.polynomial(conjugate) / norm) ** power
            else:
                result = result * Frac(ring, ring.one.num, {ring.divisor_number(base): power})
        return result

    def denominator(self) -> Poly:
        product = self.ring.one.num
        for number, power in self.den.items():
            product = multiply(product, self.ring.divisor_power(number, power))
        return product

    def cancelled(self) -> Frac:
        if not self:
            return self.ring.zero
        if self.is_lowest or not self.den:
            return self
        num, den = self.num, {}
        for number, power in self.den.items():
            divisor = self.ring.divisors[number]
            while power:
                try:  # an exact division fails sooner than one with a remainder ends
                    num, power = num / divisor, power - 1
                except DomainError:
                    den[number] = power
                    break
        return Frac(self.ring, num, den, is_lowest=True)

    def factors(self) -> tuple[flint.fmpq, Factors]:
        """The constant and the factors in lowest terms; those below the bar have power < 0."""
        if not self:
            return flint.fmpq(0), []
        lowest = self.cancelled()
        constant, above = factor(lowest.num)
        return constant, above + [(self.ring.divisors[n], -k) for n, k in lowest.den.items()]

    def number(self) -> flint.fmpq | None:
        """The value, if it is rational."""
        lowest = self.cancelled()
        if lowest.den or not lowest.num.is_constant():
            return None
        return flint.fmpq(lowest.num.leading_coefficient() if lowest else 0)

    def variables(self) -> set[int]:
        polys = [self.num, *(self.ring.divisors[number] for number in self.den)]
        return {index for poly in polys for index in variables_of(poly)}

    def terms(self) -> int:
        """The number of terms above and below the bar: a measure of size."""
        return len(self.num) + sum(len(self.ring.divisors[number]) for number in self.den)

    def substituted(self, index: int, value: Frac) -> Frac:
        if index not in self.variables():
            return self
        ring = self.ring

        def image(poly: Poly) -> Frac:
            return ring.horner([ring.polynomial(c) for c in coefficients(poly, index)], value)

        lowest = self.cancelled()
        result = image(lowest.num)
        for number, power in lowest.den.items():
            result = result * image(ring.divisors[number]) ** -power
        return result.cancelled()
