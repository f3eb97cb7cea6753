"""What is known of a family of orbits in the long run.

First come eventual bounds. Once they show the orbits to be bounded, all that follows is said of a
limit set K. Of K the rules use only that it is compact and that F(K) = K, so that an extreme value
on K is the image of a point of K. They hold just as well for the closure of an orbit that leaves a
fixed point and returns to it, which is how they prove stability too.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cache, cached_property, partial
from typing import TypeAlias

import sympy as sp

from symdyn.algebra.expressions.abbreviations import unfold, unused_names
from symdyn.algebra.expressions.formula import (
    TRUE,
    Formula,
    Sign,
    both,
    conjuncts,
    defined,
    every,
    nonnegative,
    positive,
    replace_atoms,
    sign_in,
    substitute,
    symbols_of,
    transform,
)
from symdyn.algebra.prover.cases import explore
from symdyn.algebra.prover.context import Context
from symdyn.algebra.prover.proofs import Evidence, Fact, Means, Proof, Rejection, Rule
from symdyn.algebra.rings.lift import size
from symdyn.algebra.simplify.conditions import simplify, undetermined
from symdyn.algebra.solve.limits import limit
from symdyn.algebra.solve.supremum import simple_supremum, supremum
from symdyn.algebra.steps import related
from symdyn.analysis.equilibria.fixed_points import with_zeros
from symdyn.analysis.global_dynamics.arguments import Argument, together
from symdyn.analysis.global_dynamics.domain import continuous, each
from symdyn.analysis.global_dynamics.screening import seems_unbounded
from symdyn.analysis.global_dynamics.wording.voice import Passage, Words
from symdyn.errors import Unable
from symdyn.model.system import System

Species: TypeAlias = frozenset[sp.Symbol]
State: TypeAlias = Mapping[sp.Symbol, sp.Expr]
ABOVE, BELOW = 1, -1


@dataclass(frozen=True)
class Bound:
    """A ceiling or a floor that orbits reach in finite time, or else only approach. In the orthant
    it is positive, but for a ceiling 0. A floor may be infinite."""

    variable: sp.Symbol
    side: int
    value: sp.Expr
    reached: bool = False

    @property
    def holds(self) -> Formula:
        return nonnegative(self.side * (self.value - self.variable))

    @property
    def shown(self) -> sp.Basic:
        return related(self.variable, "<=" if self.side == ABOVE else ">=", self.value)


@dataclass(frozen=True)
class Ground:
    """A function that was bounded on the way to an estimate, in all variables but that to `keep`.
    It may be the quantity `before` some `steps` later, or have its bound only `where` stated."""

    function: sp.Expr
    side: int
    value: sp.Expr
    keep: sp.Symbol | None = None
    before: sp.Expr | None = None
    steps: int = 1
    where: sp.Basic | None = None


@dataclass(frozen=True)
class Estimate:
    """A bound on a function along the orbits, in the end or else in the limit."""

    value: sp.Expr
    reached: bool
    evidence: Evidence
    grounds: tuple[Ground, ...] = ()


@dataclass(frozen=True)
class Progress:
    """What is known once a rule has been applied. It tells the passages of two proofs apart."""

    rule: Rule
    bounds: tuple[Bound, ...]
    values: tuple[tuple[sp.Symbol, sp.Expr], ...]
    groups: frozenset[Species]


@dataclass(frozen=True)
class Tail:
    """The orbits of `system` that start in the invariant set `start` with the `present` species.

    `point_facts` define the symbols of a fixed point that has no closed form. With `may_assume` the
    search adds to `condition`, which speaks of the parameters and of the `unknowns` among those
    symbols. On K the variables in `values` are functions of the others, no set
    of `groups` vanishes as a whole, and none of the `positive` variables does.
    """

    system: System
    present: Species = frozenset()
    start: Formula = TRUE
    point_facts: Formula = TRUE
    may_assume: bool = False
    unknowns: tuple[sp.Symbol, ...] = ()
    condition: Formula = TRUE
    assumed: Formula = TRUE  # the condition, and the longer forms that it was made from
    bounds: tuple[Bound, ...] = ()
    sums: Formula = TRUE  # bounds on sums of variables, which are only approached
    compact: bool = False
    values: tuple[tuple[sp.Symbol, sp.Expr], ...] = ()
    groups: frozenset[Species] = frozenset()
    positive: Species = frozenset()
    proofs: tuple[Evidence, ...] = ()
    passages: tuple[Passage, ...] = field(default=(), compare=False)

    @cached_property
    def outer(self) -> Context:
        """What is known of the parameters."""
        known = self.system.context.assume(self.assumed).without(self.system.variables)
        symbols = sp.Tuple(*(value for _, value in self.values)).free_symbols
        return known.assume(self.point_facts) if symbols - set(self.system.symbols) else known

    @cached_property
    def free(self) -> tuple[sp.Symbol, ...]:
        return tuple(v for v in self.system.variables if v not in dict(self.values))

    @property
    def initial(self) -> list[sp.Symbol]:
        """The `present` species in order. That of a set would differ from run to run."""
        return [v for v in self.system.variables if v in self.present]

    @cached_property
    def rules(self) -> dict[sp.Symbol, sp.Expr]:
        """Those of the free variables, in the free variables."""
        rules = dict(zip(self.system.variables, self.system.rules, strict=True))
        return {v: self.restricted(rules[v]) for v in self.free}

    def restricted(self, expr: sp.Expr) -> sp.Expr:
        """The expression on K. Raises `Unable` if it has no value there."""
        if not expr.has(*dict(self.values)):
            return expr
        value = with_zeros(expr, dict(self.values), self.signs)
        return min(value, self.signs.normal(value), key=size)

    @cached_property
    def signs(self) -> Context:
        """The interior of the domain."""
        return self.outer.assume(*map(positive, self.free if self.system.nonnegative else ()))

    @cached_property
    def box(self) -> Context:
        """The interior of the domain within the bounds. It is dense in `closed`."""
        return self.signs.assume(*(bound.holds for bound in self.exact_bounds(self.free)))

    @cached_property
    def closed(self) -> Context:
        """A set that holds the orbits in the end or, once they are bounded, holds K."""
        return self.outer.assume(*(self.range_of(v, v) for v in self.free), self._closure)

    @cached_property
    def _closure(self) -> Formula:
        """Weak signs hold on the closure of the starting set only where they are continuous."""
        state = self.system.variables
        domain = self.outer.assume(self.system.in_domain(state))
        weak = replace_atoms(
            self.start,
            lambda atom: (
                sign_in(atom.expr, atom.signs | {0})
                if continuous(domain, state, [atom.expr])
                else TRUE
            ),
        )
        return substitute(both(weak, self.sums if self.compact else TRUE), dict(self.values))

    @property
    def region(self) -> Formula:
        """The conditions of the starting set that are closed, and so hold on its limit sets too."""
        closed = (f for f in conjuncts(self.start) if isinstance(f, Sign) and 0 in f.signs)
        return every(f for f in closed if f.expr.is_polynomial(*self.system.variables))

    def range_of(self, variable: sp.Symbol, value: sp.Expr) -> Formula:
        """That the value is one which the variable may take."""
        sign = positive if variable in self.positive else nonnegative
        inside = every(bound.holds for bound in self.exact_bounds([variable]))
        return both(
            sign(value) if self.system.nonnegative else TRUE, substitute(inside, {variable: value})
        )

    def bound(self, variable: sp.Symbol, side: int, exact: bool = False) -> Bound | None:
        """The latest one. With `exact`, the latest that states satisfy and not only approach."""
        for bound in reversed(self.bounds):
            usable = (bound.reached or self.compact) and not (
                self.system.nonnegative and bound.value == 0
            )
            if (bound.variable, bound.side) == (variable, side) and (usable or not exact):
                return bound
        return None

    def exact_bounds(self, variables: Iterable[sp.Symbol]) -> list[Bound]:
        found = (self.bound(v, side, exact=True) for v in variables for side in (BELOW, ABOVE))
        return [bound for bound in found if bound is not None]

    @property
    def unbounded(self) -> list[sp.Symbol]:
        sides = (ABOVE,) if self.system.nonnegative else (ABOVE, BELOW)
        return [v for v in self.free if any(self.bound(v, side) is None for side in sides)]

    def prove(self, goal: Formula, context: Context | None = None) -> Evidence | None:
        """The equations of an implicit point slow the prover, so they are a second resort."""
        context = context or self.outer
        found = each(context, goal)
        if found is None and self.point_facts != TRUE:
            return each(context.assume(self.point_facts), goal)
        return found

    def estimate(
        self, expr: sp.Expr, side: int = ABOVE, keep: sp.Symbol | None = None, simple: bool = False
    ) -> Estimate | None:
        """A bound that is free of the state, but for the variable to `keep`.

        It is found for the interior of the domain, and extends to its faces wherever the function
        that it bounds is continuous.
        """
        over = [v for v in self.free if v != keep and expr.has(v)]
        endless = [v for v in over if self.bound(v, ABOVE) is None]
        is_hard = expr.has(sp.exp) or len(endless) > 2
        if endless and is_hard and seems_unbounded(side * unfold(expr), endless, self.box):
            return None  # the prover would take long to give up
        exact = self.exact_bounds(over)
        latest = [b for v in over for s in (BELOW, ABOVE) if (b := self.bound(v, s)) is not None]
        for bounds in dict.fromkeys((tuple(latest), tuple(exact))):
            # Orbits pass every number beside a bound that they approach, but maybe not the bound.
            near = {b: _beside(b.variable, b.side) for b in bounds if b not in exact}
            context = self.signs.assume(
                *(b.holds for b in self.exact_bounds([keep] if keep else [])),
                *map(positive, near.values() if self.system.nonnegative else ()),
            )
            ceilings, floors = (
                {b.variable: near.get(b, b.value) for b in bounds if b.side == s}
                for s in (ABOVE, BELOW)
            )
            method = simple_supremum if simple else supremum
            found = method(side * expr, over, ceilings, context, floors)
            if found is None:
                continue
            used = {symbol: b.value for b, symbol in near.items() if unfold(found).has(symbol)}
            value = _in_the_limit(found, used, context)
            if value is not None:
                given = both(context.facts, *(b.holds for b in exact))
                fact = Fact(nonnegative(found - side * expr), given, Means.SUPREMUM)
                if side == BELOW:
                    value = (
                        sp.oo if value == -sp.oo else min(-value, context.normal(-value), key=size)
                    )
                elif value == -sp.oo:
                    continue
                return Estimate(value, not used, fact, (Ground(expr, side, value, keep),))
        return None

    def hoping(self, condition: Formula) -> Tail:
        """The same orbits for the parameters that satisfy the condition, if it may be assumed."""
        condition = transform(condition, unfold)
        if not self.may_assume or symbols_of(condition) - {*self.system.parameters, *self.unknowns}:
            return self
        missing = every(f for f in conjuncts(condition) if not self._holds(f))
        if missing == TRUE or self.outer.example(missing) is None:
            return self
        short = simplify(missing, self.outer)
        return replace(
            self, condition=both(self.condition, short), assumed=both(self.assumed, short, missing)
        )

    def _holds(self, fact: Formula) -> bool:
        implicit = not symbols_of(fact).isdisjoint(self.unknowns)
        return bool(self.prove(fact)) if implicit else self.outer.proves(fact)

    def hoping_throughout(self, expr: sp.Expr) -> Tail:
        """With a condition that keeps the function nonnegative within the bounds, if need be."""
        if not self.may_assume or self.box.proves(nonnegative(expr)):
            return self
        sign, factors = undetermined(expr, self.signs)
        least = self.estimate(sp.Mul(sign, *(f for f, k in factors if k % 2)), BELOW)
        return self if least is None else self.hoping(nonnegative(least.value))

    def after(self, proof: Proof | Rejection, *words: Words | Passage) -> Tail | Rejection:
        if isinstance(proof, Rejection):
            return proof
        key = Progress(proof.rule, self.bounds, self.values, self.groups)
        told = (w if isinstance(w, Passage) else Passage(w, key) for w in words)
        return replace(self, proofs=(*self.proofs, proof), passages=(*self.passages, *told))

    def within(self, *bounds: Bound) -> Tail:
        return replace(self, bounds=(*self.bounds, *bounds))

    def at(self, values: State) -> Tail:
        """With these variables no longer free."""
        earlier = [(v, value.xreplace(values)) for v, value in self.values]
        return replace(self, values=(*earlier, *values.items()))

    @property
    def evidence(self) -> Evidence | None:
        return together(self.proofs)

    def concluded(self, proof: Proof, *words: Words | Passage) -> Argument:
        told = (w if isinstance(w, Passage) else Passage(w) for w in words)
        return Argument(self.condition, proof, (*self.passages, *told))


Outcome: TypeAlias = Tail | Rejection


def unused(tail: Tail, name: str, *taken: sp.Symbol) -> sp.Symbol:
    """A symbol of this name, or of a similar one if the model or its hypotheses use that."""
    known = symbols_of(both(tail.system.assumptions, tail.point_facts, tail.start))
    used = tail.system.names | {symbol.name for symbol in (*known, *taken)}
    return sp.Symbol(unused_names(used, [name], 1)[0])


@cache
def _beside(variable: sp.Symbol, side: int) -> sp.Symbol:
    return sp.Dummy(f"{variable.name}{side}")


def _in_the_limit(expr: sp.Expr, ends: State, context: Context) -> sp.Expr | None:
    """The limit as each symbol tends to its end: the value there, where that is continuous."""
    if not ends:
        return expr
    expr = unfold(expr)
    finite = {symbol: end for symbol, end in ends.items() if end != sp.oo}
    if any(power.exp.has(*finite) and power.base.has(*finite) for power in expr.atoms(sp.Pow)):
        return None
    try:
        for symbol in (s for s in ends if s not in finite):
            cases = explore(context, partial(limit, expr, symbol, sp.oo, -1))
            expr, *others = {value for _, value in cases}
            if others or expr.has(sp.oo, -sp.oo):
                return expr if not others and expr == -sp.oo and not finite else None
        if not context.proves(substitute(defined(expr), finite)):
            return None
        return context.normal(expr.xreplace(finite))
    except Unable:
        return None
