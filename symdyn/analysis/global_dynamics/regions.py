"""The search for a set of starts, and a condition, under which all orbits exist."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import sympy as sp

from symdyn.algebra.expressions.differentiate import diff
from symdyn.algebra.expressions.formula import (
    TRUE,
    Formula,
    Sign,
    both,
    conjuncts,
    every,
    nonnegative,
    positive,
)
from symdyn.algebra.memory import remembered
from symdyn.algebra.prover.proofs import Evidence
from symdyn.algebra.simplify.conditions import length, simplify
from symdyn.analysis.global_dynamics.arguments import within_effort
from symdyn.analysis.global_dynamics.domain import invariance
from symdyn.analysis.global_dynamics.majorants import summands, weighted, weightings
from symdyn.analysis.global_dynamics.supports import orbits_exist
from symdyn.analysis.global_dynamics.tail import ABOVE, BELOW, Bound, State, Tail
from symdyn.model.system import System

_EFFORT = 300
_MAX_CONDITION = 45  # the length of one that every theorem can begin with


@dataclass(frozen=True)
class Ceiling:
    """The weighted sum W is at most `level`. W' may be at most `slope` W plus a constant."""

    weights: State
    level: sp.Expr
    slope: sp.Expr | None = None

    @property
    def holds(self) -> Formula:
        return nonnegative(self.level - weighted(self.weights))


@dataclass(frozen=True)
class Region:
    """Under the `condition`, the orbits from the part `start` of the domain stay in it.

    It is compact if it is made of `ceilings`, and otherwise only leaves out some faces.
    `factors` are what each variable is multiplied by in its own rule, where that was in doubt.
    """

    condition: Formula = TRUE
    start: Formula = TRUE
    proof: Evidence | None = None
    ceilings: tuple[Ceiling, ...] = ()
    factors: tuple[tuple[sp.Symbol, sp.Expr], ...] = ()


def assuming(system: System, condition: Formula) -> System:
    return replace(system, assumptions=both(system.assumptions, condition))


@remembered
def region_of(system: System) -> Region:
    """The whole domain if possible. Without a `proof`, nothing is known."""
    if (whole := invariance(system)) or not system.nonnegative:
        return Region(proof=whole)
    return within_effort(lambda: next(_regions(system), None), _EFFORT) or Region()


def _regions(system: System) -> Iterator[Region]:
    for found in _proposals(Tail(system)):
        if system.context.example(found.condition) is None:
            continue
        condition = simplify(found.condition, system.context)
        tail = Tail(assuming(system, condition), start=found.start)
        if length(condition) <= _MAX_CONDITION and (proof := orbits_exist(tail)):
            yield replace(found, condition=condition, proof=proof)


def _proposals(tail: Tail) -> Iterator[Region]:
    """No variable may lose more than all of itself in one step: anywhere, or below a total."""
    state, factors = tail.free, _own_factors(tail)
    poles = (f.expr for f in conjuncts(tail.system.defined) if isinstance(f, Sign))
    sums = (e for e in poles if e.has(*state) and tail.signs.sign(e) == 1)
    apart = every(positive(e) for e in sums if not tail.closed.proves(positive(e)))
    if len(state) == 1 and apart != TRUE:
        return  # the theorems on an interval say for themselves where they start
    doubtful = tuple((x, g) for x, g in factors.items() if tail.signs.sign(g) != 1)
    if (needs := _least(tail, doubtful)) is not None:
        yield Region(needs, apart, factors=doubtful)
    for ceilings in _compact_sets(tail) if apart == TRUE and len(state) > 1 else ():
        bounds = (
            Bound(v, ABOVE, c.level / w, True) for c in ceilings for v, w in c.weights.items()
        )
        start = every(ceiling.holds for ceiling in ceilings)
        if ceilings[0].slope is None:
            yield Region(TRUE, start, None, ceilings)
        elif (needs := _least(tail.within(*bounds), doubtful)) is not None:
            yield Region(needs, start, None, ceilings, doubtful)


def _own_factors(tail: Tail) -> dict[sp.Symbol, sp.Expr]:
    """The terms of each rule that hold its own variable as a factor, divided by that."""
    factors: dict[sp.Symbol, sp.Expr] = {}
    for x, rule in tail.rules.items():
        own = [term / x for term in summands(rule, tail.free) if _has_factor(term, x)]
        factors |= {x: sp.Add(*own)} if own else {}
    return factors


def _has_factor(term: sp.Expr, x: sp.Symbol) -> bool:
    powers = (factor.as_base_exp() for factor in sp.Mul.make_args(term))
    return any(base == x and exponent.is_positive for base, exponent in powers)


def _least(tail: Tail, factors: tuple[tuple[sp.Symbol, sp.Expr], ...]) -> Formula | None:
    """That each factor is positive even at its least."""
    needs = []
    for _, factor in factors:
        terms = [tail.estimate(term, BELOW) for term in sp.Add.make_args(factor)]
        if None in terms:
            return None
        needs.append(positive(tail.outer.normal(sp.Add(*(term.value for term in terms if term)))))
    return every(needs)


def _capacity(tail: Tail, x: sp.Symbol) -> Ceiling | None:
    """The c of a factor c - x in a term of the rule of x."""
    factors = (f for term in sp.Add.make_args(tail.rules[x]) for f in sp.Mul.make_args(term))
    for factor in (f for f in factors if f.is_Add and f.has(x) and not diff(f, x).has(*tail.free)):
        level = tail.outer.normal(x - factor / diff(factor, x))
        if not level.has(*tail.free) and tail.outer.sign(level) == 1:
            return Ceiling({x: sp.S.One}, level)
    return None


def _compact_sets(tail: Tail) -> Iterator[tuple[Ceiling, ...]]:
    """A box, if each variable is a share of something. Or a simplex, if a sum of all variables has
    an affine bound with an inflow, as in an epidemic."""
    capacities = [found for x in tail.free if (found := _capacity(tail, x))]
    if len(capacities) == len(tail.free):
        yield tuple(capacities)
    for weights in (w for w in weightings(tail) if len(w) == len(tail.free)):
        later = tail.signs.normal(weighted(weights, tail.rules))
        origin = dict.fromkeys(weights, sp.S.Zero)
        inflow = later.xreplace(origin)
        if inflow.has(sp.nan, sp.zoo) or tail.outer.sign(inflow) != 1:
            continue
        terms = summands(later, tail.free)
        linear = sp.Add(*(t for t in terms if not any(diff(t, v).has(*weights) for v in weights)))
        if not tail.signs.proves(nonnegative(linear - later)):  # such as a saturating treatment
            continue
        inflow = tail.outer.normal(linear.xreplace(origin))
        slopes = [tail.outer.normal(diff(linear, v) / w) for v, w in weights.items()]
        greatest = (a for a in slopes if all(tail.outer.proves(nonnegative(a - b)) for b in slopes))
        if (slope := next(greatest, None)) is not None and tail.outer.sign(
            1 - slope
        ) == tail.outer.sign(inflow) == 1:
            yield (Ceiling(weights, tail.outer.normal(inflow / (1 - slope)), slope),)
