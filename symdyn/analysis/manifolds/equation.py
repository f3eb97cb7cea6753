"""The invariance equation of a manifold, solved degree by degree.

With the manifold written as w = h(u), the reduced map is G(u) = f_u(u, h(u)) and invariance says
h(G(u)) = f_w(u, h(u)). In each degree that is a Sylvester equation for the coefficients of h.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cache
from itertools import combinations_with_replacement
from typing import Generic

import sympy as sp

from symdyn.algebra.rings import matrices
from symdyn.algebra.rings.fraction import Frac
from symdyn.algebra.rings.matrices import Matrix
from symdyn.algebra.rings.protocol import N
from symdyn.algebra.rings.series import Exponents, Part, Series, Tape, TaylorExpander, combine
from symdyn.algebra.rings.subring import Subring
from symdyn.analysis.equilibria.local import LocalMap
from symdyn.analysis.manifolds.tangent import Tangent
from symdyn.errors import Unable


class Resonance(Unable):
    """A product of the manifold's multipliers equals another multiplier."""


def monomials(dimension: int, degree: int) -> list[Exponents]:
    choices = combinations_with_replacement(range(dimension), degree)
    return [tuple(choice.count(n) for n in range(dimension)) for choice in choices]


def _halves(exponents: Exponents) -> tuple[Exponents, Exponents]:
    """Two monomials whose product this one is: equal if they can be, as a square costs half."""
    if not any(power % 2 for power in exponents):
        half = tuple(power // 2 for power in exponents)
        return half, half
    n = next(n for n, power in enumerate(exponents) if power % 2)
    unit = tuple(int(k == n) for k in range(len(exponents)))
    return tuple(map(int.__sub__, exponents, unit)), unit


@dataclass(frozen=True)
class Plane(Generic[N]):
    """The subspace `rest = slope*over`, by the positions of the variables."""

    over: tuple[int, ...]
    rest: tuple[int, ...]
    slope: Matrix[N]


class InvarianceEquation(Generic[N]):
    """The series of a manifold and of its reduced map, exact through `order`.

    `value` evaluates at the fixed point, where the rules must be analytic. `divisors` holds, by
    degree, what was divided by: a resonance is a zero of one of them.
    """

    def __init__(
        self,
        rules: Mapping[sp.Symbol, sp.Expr],
        value: Callable[[sp.Expr], N],
        jacobian: Matrix[N],
        tangent: Plane[N],
    ) -> None:
        self._ring = ring = jacobian[0][0].ring
        self._plane = tangent
        self.order = 1
        self.divisors: dict[int, N] = {}
        dimension = len(tangent.over)
        units = monomials(dimension, 1)
        self._tape, self._products = Tape(ring, dimension), Tape(ring, dimension)
        self._state = [self._tape.start(value(variable)) for variable in rules]
        for position, unit in zip(tangent.over, units, strict=True):
            self._state[position].append({unit: ring.one})
        for position, row in zip(tangent.rest, tangent.slope, strict=True):
            self._state[position].append({u: c for u, c in zip(units, row, strict=True) if c})
        expansion = TaylorExpander(self._tape, dict(zip(rules, self._state, strict=True)), value)
        self._image = [
            self._tape.linear(ring.zero, [(expansion(r), ring.one)]) for r in rules.values()
        ]
        self._tape.extend(1)
        self._settle(1)
        self._powers = {unit: self._image[n] for unit, n in zip(units, tangent.over, strict=True)}
        self._transverse = matrices.block(jacobian, tangent.rest, tangent.rest)
        if tangent.rest:
            coupling = matrices.block(jacobian, tangent.over, tangent.rest)
            correction = matrices.times(matrices.product(tangent.slope, coupling), -ring.one)
            self._transverse = matrices.cancelled(matrices.add(self._transverse, correction))

    @property
    def graph(self) -> list[Series[N]]:
        return [[{}, *self._state[n][1 : self.order + 1]] for n in self._plane.rest]

    @property
    def reduced(self) -> list[Series[N]]:
        return [self._image[n][: self.order + 1] for n in self._plane.over]

    def extend(self, order: int) -> None:
        for degree in range(self.order + 1, order + 1):
            for series in self._state:
                series[degree:] = [{}]
            self._tape.extend(degree)
            if self._plane.rest and self._solve(degree):
                self._tape.revise(degree)
            self._settle(degree)
            self.order = degree

    def _settle(self, degree: int) -> None:
        for n in self._plane.over:
            self._image[n][degree] = {k: c.cancelled() for k, c in self._image[n][degree].items()}

    def _solve(self, degree: int) -> bool:
        """Set the part of this degree of the graph, and say whether it is nonzero."""
        ring, tangent = self._ring, self._plane
        basis = monomials(len(tangent.over), degree)
        for exponents in basis:
            power = self._products.product(*(self._powers[part] for part in _halves(exponents)))
            power += [{}] * (degree - 1)
            self._powers[exponents] = power
        self._products.extend(degree)
        defects = [
            self._defect(n, row, degree) for n, row in zip(tangent.rest, tangent.slope, strict=True)
        ]
        target = [[defect.get(key, ring.zero) for key in basis] for defect in defects]
        composed = [[self._powers[a][degree].get(b, ring.zero) for b in basis] for a in basis]
        divisor, solution = matrices.sylvester(self._transverse, composed, target)
        self.divisors[degree] = divisor
        if not any(defects):
            return False
        if not divisor:
            raise Resonance(f"a resonance of order {degree} stops the series")
        inverse = divisor.inverse()
        for n, row in zip(tangent.rest, solution, strict=True):
            part = {key: (c * inverse).cancelled() for key, c in zip(basis, row, strict=True) if c}
            self._state[n][degree] = part
        return True

    def _defect(self, position: int, slope: list[N], degree: int) -> Part[N]:
        """The part of h(G(u)) - f_w(u, h(u)) of this degree, before h has one."""
        ring = self._ring
        terms = [(self._image[position][degree], ring.one, -1)]
        terms += [
            (self._image[n][degree], c, 1) for n, c in zip(self._plane.over, slope, strict=True)
        ]
        for part in self._state[position][2:degree]:
            terms += [(self._powers[key][degree], c, 1) for key, c in part.items()]
        return combine(ring, terms)


class Invariance:
    """The equation at a base point, in the exact arithmetic of its field."""

    def __init__(self, local: LocalMap, tangent: Tangent) -> None:
        if not local.is_analytic:
            raise Unable("the map is not shown to be smooth at this point")
        self.local, self.tangent = local, tangent
        field, rules = local.field, dict(zip(local.system.variables, local.rules, strict=True))
        value = cache(lambda expr: field(expr.xreplace(local.values)))
        # Setting up the series meets every generator that they will hold.
        tape = Tape(field.ring, 1)
        rehearsal = TaylorExpander(tape, {x: tape.start(value(x)) for x in rules}, value)
        for rule in rules.values():
            rehearsal(rule)
        self._ring = ring = Subring(field.ring, len(field.lift.generators))
        jacobian, slope = (
            [list(map(ring.inward, row)) for row in matrix]
            for matrix in (local.jacobian, tangent.slope)
        )
        plane = Plane(tangent.over, tangent.rest, slope)
        self._equation = InvarianceEquation(rules, lambda e: ring.inward(value(e)), jacobian, plane)

    def extend(self, order: int) -> None:
        self._equation.extend(order)

    @property
    def order(self) -> int:
        return self._equation.order

    @property
    def divisors(self) -> dict[int, Frac]:
        return {degree: self._ring.outward(d) for degree, d in self._equation.divisors.items()}

    @property
    def graph(self) -> list[Series[Frac]]:
        return list(map(self._outward, self._equation.graph))

    @property
    def reduced(self) -> list[Series[Frac]]:
        return list(map(self._outward, self._equation.reduced))

    def _outward(self, series: Series[Frac]) -> Series[Frac]:
        return [{key: self._ring.outward(c) for key, c in part.items()} for part in series]
