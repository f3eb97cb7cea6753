"""Power series in several variables, computed one degree at a time by Taylor recurrences.

A series is a list of homogeneous parts. A `Tape` holds series that are defined by one another,
and extends them all by a degree in one pass, so no composed expression is ever expanded.
"""

from collections.abc import Callable, Iterable, Sequence
from operator import add
from typing import Generic, TypeAlias

import sympy as sp

from symdyn.algebra.budget import checkpoint
from symdyn.algebra.rings.protocol import Field, N
from symdyn.errors import Unable

Exponents: TypeAlias = tuple[int, ...]
Part: TypeAlias = dict[Exponents, N]
Series: TypeAlias = list[Part[N]]
_Term: TypeAlias = tuple[Part[N], Part[N] | N, int]  # a product and its integer weight


def combine(ring: Field[N], terms: Sequence[_Term[N]]) -> Part[N]:
    """The sum of the weighted products."""
    groups: dict[Exponents, tuple[list[N], list[N]]] = {}
    for left, right, weight in terms:
        others = right.items() if isinstance(right, dict) else (((), right),)
        for a, x in left.items() if weight and others else ():
            x = x if weight == 1 else x.scaled(weight)
            for b, y in others:
                key = a if not b else (a[0] + b[0],) if len(a) == 1 else tuple(map(add, a, b))
                if key not in groups:
                    groups[key] = [], []
                xs, ys = groups[key]
                xs.append(x)
                ys.append(y)
    return {
        key: total
        for key, (xs, ys) in groups.items()
        if (total := xs[0] if len(xs) == 1 and ys[0] is ring.one else ring.dot(xs, ys))
    }


class Tape(Generic[N]):
    def __init__(self, ring: Field[N], dimension: int) -> None:
        self.ring = ring
        self.origin: Exponents = (0,) * dimension
        self._inner: dict[int, Part[N]] = {}  # by the id of a series, for the latest degree
        self._rules: list[tuple[Series[N], Callable[[int], Part[N]]]] = []

    def start(self, value: N) -> Series[N]:
        """A series with this constant term. The caller supplies its other parts."""
        return [{self.origin: value} if value else {}]

    def value(self, series: Series[N]) -> N:
        return series[0].get(self.origin, self.ring.zero)

    def extend(self, degree: int) -> None:
        """Compute, or compute again, the part of this degree of every defined series."""
        self._inner.clear()
        self.revise(degree)

    def revise(self, degree: int) -> None:
        """Like `extend` once more, when only the inputs' parts of this degree have changed."""
        for series, rule in self._rules:
            checkpoint()
            series[degree:] = [rule(degree)]

    def _define(self, value: N, rule: Callable[[int], Part[N]]) -> Series[N]:
        series = self.start(value)
        self._rules.append((series, rule))
        return series

    def linear(self, value: N, terms: Sequence[tuple[Series[N], N]]) -> Series[N]:
        """A linear combination of series, with its constant term replaced by `value`."""
        if len(terms) == 1 and terms[0][1] is self.ring.one:
            return self._define(value, terms[0][0].__getitem__)
        return self._define(value, lambda k: combine(self.ring, [(s[k], c, 1) for s, c in terms]))

    def _sum(self, owner: Series[N], inner: Iterable[_Term[N]], *outer: _Term[N]) -> Part[N]:
        """The `inner` terms hold only parts of lower degree, so their sum is kept for `revise`."""
        if id(owner) not in self._inner:
            self._inner[id(owner)] = combine(self.ring, list(inner))
        kept, others = self._inner[id(owner)], [term for term in outer if term[0] and term[1]]
        return combine(self.ring, [(kept, self.ring.one, 1), *others]) if others else kept

    def product(self, a: Series[N], b: Series[N]) -> Series[N]:
        def rule(k: int) -> Part[N]:
            if a is b:  # a square holds each mixed product twice
                halved = ((a[j], a[k - j], 1 + (2 * j < k)) for j in range(1, k // 2 + 1) if a[j])
                return self._sum(result, halved, (a[0], a[k], 2))
            inner = ((a[j], b[k - j], 1) for j in range(1, k) if a[j] and b[k - j])
            return self._sum(result, inner, (a[0], b[k], 1), (a[k], b[0], 1))

        result: Series[N] = self._define((self.value(a) * self.value(b)).cancelled(), rule)
        return result

    def _integral(
        self, owner: Series[N], a: Series[N], slope: Series[N], k: int, sign: int = 1
    ) -> Part[N]:
        """Part k of the series whose differential is `slope` times that of `a`."""
        inner = ((a[j], slope[k - j], j) for j in range(1, k))
        total = self._sum(owner, inner, (a[k], slope[0], k))
        return {key: value.scaled(sign, k) for key, value in total.items()}

    def exp(self, a: Series[N], value: N) -> Series[N]:
        result: Series[N] = self._define(value, lambda k: self._integral(result, a, result, k))
        return result

    def primitive(self, a: Series[N], slope: Series[N], value: N) -> Series[N]:
        result: Series[N] = self._define(value, lambda k: self._integral(result, a, slope, k))
        return result

    def sine_cosine(
        self, a: Series[N], values: Sequence[N], sign: int
    ) -> tuple[Series[N], Series[N]]:
        """The circular pair for sign -1, the hyperbolic pair for sign 1."""
        sine: Series[N] = self._define(values[0], lambda k: self._integral(sine, a, cosine, k))
        cosine: Series[N] = self._define(
            values[1], lambda k: self._integral(cosine, a, sine, k, sign)
        )
        return sine, cosine

    def reciprocal(self, a: Series[N]) -> Series[N]:
        ring, first = self.ring, self.value(a).inverse()

        def rule(k: int) -> Part[N]:
            inner = ((a[j], result[k - j], 1) for j in range(1, k))
            total = self._sum(result, inner, (a[k], result[0], 1))
            return combine(ring, [(total, first, -1)])

        result: Series[N] = self._define(first, rule)
        return result

    def power(self, a: Series[N], exponent: int) -> Series[N]:
        if exponent == 1:
            return a
        if exponent < 0:
            return self.power(self.reciprocal(a), -exponent)
        half = self.power(a, exponent // 2)
        square = self.product(half, half)
        return self.product(square, a) if exponent % 2 else square


class TaylorExpander(Generic[N]):
    """The series of sympy expressions, given series for some of their symbols.

    `value` gives the value of a subexpression at the point of expansion, where it must be analytic.
    """

    def __init__(
        self, tape: Tape[N], inputs: dict[sp.Expr, Series[N]], value: Callable[[sp.Expr], N]
    ) -> None:
        self.tape = tape
        self.value = value
        self._symbols = set(inputs)
        self._series = dict(inputs)

    def __call__(self, expr: sp.Expr) -> Series[N]:
        if expr not in self._series:
            self._series[expr] = self._expand(expr)
        return self._series[expr]

    def _expand(self, expr: sp.Expr) -> Series[N]:
        tape, one = self.tape, self.tape.ring.one
        varying = [part for part in expr.args if part.free_symbols & self._symbols]
        if not varying:
            return tape.linear(self.value(expr), [])
        if expr.is_Add:
            return tape.linear(self.value(expr), [(self(part), one) for part in varying])
        if expr.is_Mul:
            series = self(varying[0])
            for part in varying[1:]:
                series = tape.product(series, self(part))
            constant = sp.Mul(*(part for part in expr.args if part not in varying))
            if constant == 1:
                return series
            return tape.linear(self.value(expr), [(series, self.value(constant))])
        argument = expr.args[0]
        if expr.is_Pow and expr.exp.is_Integer:
            return tape.power(self(argument), int(expr.exp))
        if expr.is_Pow:
            logarithm = self._logarithm(
                argument, self.value(sp.log(argument)) if expr.exp in varying else one
            )
            return tape.exp(tape.product(self(expr.exp), logarithm), self.value(expr))
        if expr.func is sp.exp:
            return tape.exp(self(argument), self.value(expr))
        if expr.func is sp.log:
            return self._logarithm(argument, self.value(expr))
        if expr.func is sp.atan:
            return tape.primitive(self(argument), self(1 / (1 + argument**2)), self.value(expr))
        for sine, cosine, tangent, sign in (
            (sp.sin, sp.cos, sp.tan, -1),
            (sp.sinh, sp.cosh, sp.tanh, 1),
        ):
            if expr.func in (sine, cosine, tangent):
                values = [self.value(sine(argument)), self.value(cosine(argument))]
                odd, even = tape.sine_cosine(self(argument), values, sign)
                if expr.func is tangent:
                    return tape.product(odd, tape.reciprocal(even))
                return odd if expr.func is sine else even
        raise Unable(f"{expr.func.__name__} has no series here")

    def _logarithm(self, argument: sp.Expr, value: N) -> Series[N]:
        series = self(argument)
        return self.tape.primitive(series, self.tape.reciprocal(series), value)
