"""Center, stable and unstable manifolds as power series."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import islice, product

import sympy as sp

from symdyn.algebra import budget as budgets
from symdyn.algebra.expressions.formula import (
    FALSE,
    TRUE,
    Formula,
    both,
    every,
    negate,
    nonzero,
    positive,
    some,
    zero,
)
from symdyn.algebra.rings.series import Exponents, Series
from symdyn.algebra.steps import Remainder, Step, Term, Terms, equals, listed, raw, say
from symdyn.analysis.equilibria.local import BasePoint, LocalMap
from symdyn.analysis.equilibria.spectrum import Mode, modes, with_named_root
from symdyn.analysis.manifolds.equation import Invariance, Resonance
from symdyn.analysis.manifolds.tangent import (
    Tangent,
    belongs,
    graph_over,
    tangent,
)
from symdyn.errors import OutOfBudget, TooCostly, Undecided

_EFFORT = 300
_MAX_PATTERNS = 16
_MAX_MANIFOLDS = 4
_MAX_PRINTED_TERMS = 400
_MAX_BEFORE_CUBIC = 30  # in the quadratic coefficients; the cubic ones have several times as many


def shifts(local: LocalMap, place: Sequence[sp.Expr] = ()) -> Step:
    """The phrase that introduces the displacements. `place` may name the point's coordinates."""
    symbols, variables = local.base_point.displacements, local.system.variables
    if local.base_point.unknowns and not place:
        return say(
            "the displacements {} from the point" if len(symbols) > 1 else "the displacement {}",
            listed(list(symbols)),
        )
    differences = (
        x if p == 0 else Terms(x, raw(sp.Mul, sp.S.NegativeOne, p) if p.is_Add else -p)
        for x, p in zip(variables, place or local.point, strict=True)
    )
    return listed(list(map(equals, symbols, differences)))


@dataclass(frozen=True, eq=False)
class ManifoldSeries:
    """A computed manifold, in plain symbols and with abbreviations."""

    kind: str
    series: Invariance
    order: int

    @property
    def local(self) -> LocalMap:
        return self.series.local

    @property
    def tangent(self) -> Tangent:
        return self.series.tangent

    @property
    def symbols(self) -> tuple[sp.Symbol, ...]:
        every_symbol = self.local.base_point.displacements
        return tuple(every_symbol[n] for n in self.tangent.over)

    @cached_property
    def graph(self) -> list[dict[Exponents, sp.Expr]]:
        return [self._lowered(series) for series in self.series.graph]

    @cached_property
    def reduced(self) -> list[dict[Exponents, sp.Expr]]:
        return [self._lowered(series) for series in self.series.reduced]

    def _lowered(self, series: Series) -> dict[Exponents, sp.Expr]:
        return {
            key: self.local.field.lower(part[key])
            for part in series[1 : self.order + 1]
            for key in sorted(part, reverse=True)
        }

    def monomial(self, key: Exponents) -> sp.Expr:
        return sp.Mul(*(symbol**k for symbol, k in zip(self.symbols, key, strict=True)))

    def shown(self, coefficients: Mapping[Exponents, sp.Expr]) -> sp.Expr:
        terms = (Term(c, self.monomial(key)) for key, c in coefficients.items())
        return Terms(*terms, Remainder(self.order + 1, *self.symbols))

    @property
    def is_flat(self) -> bool:
        """Whether the manifold is exactly a coordinate subspace."""
        rest = list(self.tangent.rest)
        return not any(map(any, self.tangent.slope)) and self.local.face_is_invariant(rest)

    @property
    def exact_map(self) -> list[sp.Expr | None]:
        """Each component of the reduced map that is known to be its series without a remainder."""
        local, over = self.local, self.tangent.over
        if not self.is_flat or local.base_point.unknowns:
            return [None] * len(over)
        moved = local.values | {
            local.system.variables[n]: local.point[n] + u
            for n, u in zip(over, self.symbols, strict=True)
        }
        found = []
        for n, coefficients in zip(over, self.reduced, strict=True):
            terms = [Term(c, self.monomial(key)) for key, c in coefficients.items()]
            total = sp.Add(local.point[n], *(sp.Mul(*term.args) for term in terms))
            exact = local.context.normal(local.rules[n].xreplace(moved) - total) == 0
            found.append(Terms(*terms) if exact and terms else sp.S.Zero if exact else None)
        return found

    @property
    def condition(self) -> Formula:
        """Where the series is that of a manifold of its kind, and the only one."""
        there = self.local.context.assume(self.tangent.condition)
        possible = (f for f in self.resonances.values() if not there.excludes(f))
        return both(self.tangent.condition, *map(negate, possible))

    @cached_property
    def resonances(self) -> dict[int, Formula]:
        """By order, where a small divisor vanishes, unless the hypotheses rule that out."""
        context, lift = self.local.context, self.local.field.lift
        found = {}
        for degree, divisor in self.series.divisors.items():
            factors = [lift.lower(base) for base, power in divisor.factors()[1] if power > 0]
            possible = [zero(f) for f in factors if not context.proves(nonzero(f))]
            if degree <= self.order and (possible or not divisor):
                found[degree] = some(possible) if divisor else TRUE
        return found


def expand(local: LocalMap, kind: str, order: int, chosen: Tangent | None = None) -> ManifoldSeries:
    """Raises `Undecided` with the finished part if a resonance or the budget stops the series."""
    series = Invariance(local, chosen or tangent(local, kind, None))
    try:
        series.extend(order)
    except (OutOfBudget, Resonance) as error:
        raise Undecided(str(error), ManifoldSeries(kind, series, series.order)) from None
    return ManifoldSeries(kind, series, order)


def local_manifolds(base_point: BasePoint) -> Iterator[tuple[ManifoldSeries, dict[str, Formula]]]:
    """The manifolds of a saddle or a non-hyperbolic point, each with the kinds it can be and when.

    One series serves as the stable manifold for some parameters and the unstable one for others.
    """
    local = base_point.local
    found, context = modes(local), local.context
    if any(mode.is_large for mode in found):
        raise TooCostly
    choices = [
        ["center"]
        if context.proves(mode.on_circle())
        else [kind for kind in ("stable", "unstable") if not context.excludes(belongs(mode, kind))]
        for mode in found
    ]
    groups: dict[tuple[Mode, ...], dict[str, Formula]] = {}
    patterns = (p for p in islice(product(*choices), _MAX_PATTERNS) if len(set(p)) > 1)
    for pattern in patterns:
        condition = every(belongs(mode, kind) for mode, kind in zip(found, pattern, strict=True))
        if len(groups) < _MAX_MANIFOLDS and not context.excludes(condition):
            for kind in dict.fromkeys(pattern):
                kinds = groups.setdefault(
                    tuple(m for m, k in zip(found, pattern, strict=True) if k == kind), {}
                )
                kinds[kind] = some([kinds.get(kind, FALSE), condition])
    for chosen, kinds in groups.items():
        if chosen_tangent := graph_over(local, chosen, found, None, some(kinds.values())):
            yield _readable(local, chosen_tangent), kinds
    if len(found) == 1 and found[0].degree == 2:
        first, second = found[0].jury[:2]
        saddle = positive(-first * second)
        if not context.excludes(saddle):
            split = with_named_root(base_point.assuming(saddle), found[0]).local
            name: sp.Symbol = split.base_point.multiplier
            own = [mode for mode in modes(split) if not mode.parts[0] + split.field(name)]
            is_proper = [mode.multiplicity for mode in own] == [1]
            if is_proper and (chosen_tangent := graph_over(split, own, modes(split))):
                inside = both(positive(1 - name), positive(1 + name))
                yield (
                    _readable(split, chosen_tangent),
                    {"stable": inside, "unstable": positive(name**2 - 1)},
                )


def _readable(local: LocalMap, chosen: Tangent) -> ManifoldSeries:
    """To order 3, or less at an implicit point or if the coefficients grow too long to print."""
    series, order = Invariance(local, chosen), 1
    while order < (2 if local.base_point.unknowns else 3):
        try:
            with budgets.effort(_EFFORT):
                series.extend(order + 1)
        except TooCostly:
            break
        terms = sum(
            c.terms() for s in (*series.graph, *series.reduced) for c in s[order + 1].values()
        )
        if terms > _MAX_PRINTED_TERMS / (1 if local.base_point.multiplier is None else 4):
            break
        order += 1
        if terms > _MAX_BEFORE_CUBIC:
            break
    return ManifoldSeries("", series, order)
