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
class Simplex:
    """The weighted sum W is at most `level`, and W' is at most `slope` W plus a constant."""

    weights: State
    slope: sp.Expr
    level: sp.Expr


@dataclass(frozen=True)
class Region:
    """Under the `condition`, the orbits from the part `start` of the domain stay in it.

    `factors` are what each variable is multiplied by in its own rule, where that was in doubt.
    """

    condition: Formula = TRUE
    start: Formula = TRUE
    proof: Evidence | None = None
    simplex: Simplex | None = None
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
    for simplex in _simplices(tail) if apart == TRUE else ():
        ceilings = (Bound(v, ABOVE, simplex.level / w, True) for v, w in simplex.weights.items())
        if (needs := _least(tail.within(*ceilings), doubtful)) is not None:
            start = nonnegative(simplex.level - weighted(simplex.weights))
            yield Region(needs, start, None, simplex, doubtful)


def _own_factors(tail: Tail) -> dict[sp.Symbol, sp.Expr]:
    factors = {}
    for x, rule in tail.rules.items():
        own = [term / x for term in summands(rule, tail.free) if x in sp.Mul.make_args(term)]
        own += [t / x for t in summands(rule, tail.free) if t / x not in own and _has_power(t, x)]
        factors |= {x: sp.Add(*own)} if own else {}
    return factors


def _has_power(term: sp.Expr, x: sp.Symbol) -> bool:
    return any(f.is_Pow and f.base == x and f.exp.is_positive for f in sp.Mul.make_args(term))


def _least(tail: Tail, factors: tuple[tuple[sp.Symbol, sp.Expr], ...]) -> Formula | None:
    """That each factor is positive even at its least."""
    needs = []
    for _, factor in factors:
        terms = [tail.estimate(term, BELOW) for term in sp.Add.make_args(factor)]
        if None in terms:
            return None
        needs.append(positive(tail.outer.normal(sp.Add(*(term.value for term in terms if term)))))
    return every(needs)


def _simplices(tail: Tail) -> Iterator[Simplex]:
    """Where a sum of all variables has an affine law with an inflow, as in an epidemic."""
    for weights in (w for w in weightings(tail) if len(w) == len(tail.free)):
        later = tail.signs.normal(weighted(weights, tail.rules))
        slopes = [tail.signs.normal(diff(later, v) / w) for v, w in weights.items()]
        inflow = tail.outer.normal(later.xreplace(dict.fromkeys(weights, sp.S.Zero)))
        if sp.Tuple(*slopes).has(*weights) or tail.outer.sign(inflow) != 1:
            continue
        greatest = (a for a in slopes if all(tail.outer.proves(nonnegative(a - b)) for b in slopes))
        if (slope := next(greatest, None)) is not None and tail.outer.sign(1 - slope) == 1:
            yield Simplex(weights, slope, tail.outer.normal(inflow / (1 - slope)))
