"""The search for a theorem that applies to a map of an interval, and for its condition."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial

import sympy as sp

from symdyn.algebra.expressions.abbreviations import unfold
from symdyn.algebra.expressions.differentiate import diff
from symdyn.algebra.expressions.formula import (
    FALSE,
    TRUE,
    Formula,
    both,
    conjuncts,
    defined,
    every,
    negate,
    nonnegative,
    nonzero,
    positive,
    some,
    transform,
)
from symdyn.algebra.prover.cases import explore
from symdyn.algebra.prover.context import Context
from symdyn.algebra.prover.isolate import grouped
from symdyn.algebra.prover.proofs import Evidence, Proof, Rejection
from symdyn.algebra.rings.lift import lift_of, size
from symdyn.algebra.simplify.conditions import simplify, undetermined
from symdyn.algebra.simplify.relations import relation
from symdyn.algebra.solve.closed_form import interval
from symdyn.algebra.steps import Step
from symdyn.analysis.equilibria.local import BasePoint
from symdyn.analysis.equilibria.spectrum import within_closed_disc
from symdyn.analysis.global_dynamics import interval_maps as theorems
from symdyn.analysis.global_dynamics.arguments import Argument, Attraction, accepted, together
from symdyn.analysis.global_dynamics.domain import invariance, typed
from symdyn.analysis.global_dynamics.interval_maps import IntervalMap
from symdyn.analysis.global_dynamics.wording import endings
from symdyn.analysis.global_dynamics.wording import intervals as words
from symdyn.analysis.global_dynamics.wording.voice import Passage, Voice
from symdyn.errors import Unable

_MAX_COMPOSED = 40  # the size of a rule whose second iterate the prover can still take
_Wording = Callable[[IntervalMap, Voice], Iterator[Step]]
_COMMON = ("interval", "continuous", "invariant", "toward")


@dataclass(frozen=True)
class _Criterion:
    """A theorem to try, its wording, and a function whose positivity may need a condition."""

    theorem: Callable[[IntervalMap], Proof | Rejection]
    wording: _Wording
    crucial: sp.Expr | None = None


def convergence(f: IntervalMap, may_assume: bool = False) -> Iterator[Argument]:
    """Proofs that every orbit tends to the point: one for all parameters if there is one, or else
    with `may_assume`, each that adds to the parameters covered."""
    if found := _by_power(f):
        yield found
        return
    conditional = []
    for criterion in _criteria(f):
        proof = criterion.theorem(f)
        if not isinstance(proof, Rejection):
            yield Argument(TRUE, proof, _told(f, criterion.wording))
            return
        if proof.hypothesis in _COMMON:
            return
        if may_assume and criterion.crucial is not None:
            conditional.append(criterion)
    covered = FALSE
    for criterion in conditional:
        needs = _positive_when(criterion.crucial, f)
        if needs == TRUE or f.outer.excludes(both(needs, negate(covered))):
            continue
        if not isinstance(proof := criterion.theorem(f.assuming(needs)), Rejection):
            covered = some([covered, needs])
            yield Argument(needs, proof, _told(f.assuming(needs), criterion.wording))
            # Another theorem may take over exactly where this one stops.
            rest = f.assuming(negate(covered))
            if not rest.outer.is_empty and (found := next(convergence(rest), None)):
                yield replace(found, condition=negate(covered))
                return


def united(parts: Sequence[Argument], context: Context) -> Argument | None:
    """One argument for the parameters that several cover between them."""
    proof = together(part.proof for part in parts)
    if len(parts) < 2 or proof is None:
        return next(iter(parts), None)
    condition = simplify(some(part.condition for part in parts), context)
    known = context.assume(condition)
    cases = [(relation(simplify(p.condition, known), known), p.passages) for p in parts]
    return Argument(condition, proof, (Passage(partial(endings.by_cases, cases)),))


def _by_power(f: IntervalMap) -> Argument | None:
    """An exponential in a power of x, as in the theta-Ricker map, is simpler in that power."""
    powers = [p for p in f.rule.atoms(sp.Pow) if p.base.has(f.x) and not p.exp.is_Integer]
    if len(powers) != 1 or not f.rule.has(sp.exp) or f.point in (sp.oo, -sp.oo):
        return None
    (power,) = powers
    passages: list[Passage] = []

    def conjugate() -> Evidence | None:
        found = next(convergence(theorems.in_power(f, power)), None)
        passages.extend(found.passages if found else ())
        return found.proof if found else None

    proof = accepted(theorems.conjugacy(f, power, conjugate))
    told = _told(f, lambda f, voice: words.in_power(f, power, passages, voice))
    return Argument(TRUE, proof, told) if proof else None


def _told(f: IntervalMap, wording: _Wording) -> tuple[Passage]:
    key = f.context.normal(f.rule), f.within, wording
    return (Passage(partial(wording, f), key, partial(words.gist, f)),)


def scalar_attraction(base_point: BasePoint) -> Iterator[Attraction]:
    """The basin of a fixed point of a scalar map, under the conditions that can be found."""
    system = base_point.system
    (x,), (rule,), (point,) = system.variables, system.rules, base_point.point
    if base_point.unknowns:
        return
    there = both(base_point.exists, base_point.facts, _not_expanding(base_point))
    there = transform(there, unfold)
    base = base_point.outer.assume(there)
    if base.is_empty:
        return
    within = system.in_domain([x])
    if system.nonnegative and (point != 0 or not invariance(system)):
        alive = both(positive(x), positive(rule))
        try:
            (found,) = {r for _, r in explore(base, lambda branch: interval(alive, x, branch))}
        except (Unable, ValueError):
            found = None
        within = positive(x) if found is None else found[0].holds(x)
        if point == 0:
            within = both(nonnegative(x), *(f for f in conjuncts(within) if f != positive(x)))
    f = IntervalMap(x, rule, within, unfold(point), base.facts, typed(system))
    for argument in convergence(f, may_assume=True):
        known = both(base_point.exists, _not_expanding(base_point), argument.condition)
        basin = TRUE if within == system.in_domain([x]) else within
        condition = simplify(known, base_point.outer)
        yield Attraction(condition, argument.proof, argument.passages, base_point.point, basin)


def between(base_point: BasePoint, ends: Sequence[sp.Expr]) -> Attraction | None:
    """The orbits up to the neighbouring fixed points, as on either side of an Allee threshold. The
    facts of the base point make all the `ends` fixed points."""
    system = base_point.system
    (x,), (rule,), (point,) = system.variables, system.rules, map(unfold, base_point.point)
    base = base_point.outer.assume(transform(both(base_point.exists, base_point.facts), unfold))
    ways = {end: base.sign(point - end) for end in ends}
    if not all(ways.values()):
        return None
    sides = every(positive(way * (x - end)) for end, way in ways.items() if way)
    basin = every(f for f in conjuncts(sides) if not _is_implied(f, sides, base))
    floored = 1 in ways.values() or not system.nonnegative
    f = IntervalMap(
        x, rule, both(basin, TRUE if floored else nonnegative(x)), point, base.facts, typed(system)
    )
    proof = accepted(theorems.one_sided(f))
    told = _told(f, words.monotone)
    return Attraction(base_point.exists, proof, told, base_point.point, basin) if proof else None


def _is_implied(side: Formula, sides: Formula, context: Context) -> bool:
    return context.assume(*(f for f in conjuncts(sides) if f != side)).proves(side)


def _not_expanding(base_point: BasePoint) -> Formula:
    return within_closed_disc(base_point.local) if base_point.local.is_analytic else TRUE


def _criteria(f: IntervalMap) -> Iterator[_Criterion]:
    x, rule, p = f.x, f.rule, f.point
    yield _Criterion(theorems.one_sided, words.monotone)
    if p in (sp.oo, -sp.oo):
        return
    mirrors = [2 * p - x]
    if x in f.context.positive:
        mirrors.append(p**2 / x)
        enveloping = partial(theorems.enveloping, mirror=p**2 / x)
        yield _Criterion(enveloping, words.by_product, diff(x * rule, x))
    for stages in _factorisations(f):
        for mirror in mirrors:
            yield _Criterion(
                partial(theorems.enveloping, mirror=mirror, stages=stages),
                partial(words.enveloped, reflects=mirror == mirrors[0], stages=stages),
            )
    yield _Criterion(theorems.singer, words.singer, theorems.schwarzian_numerator(f))
    yield _Criterion(partial(theorems.enveloping, mirror=mirrors[0]), words.enveloped)
    if size(rule) < _MAX_COMPOSED and rule.is_rational_function(x):
        yield _Criterion(theorems.coppel, words.coppel)


def _factorisations(f: IntervalMap) -> list[tuple[sp.Expr, ...]]:
    """The rule as a composition of maps that each fix the point, as for a seasonal model."""
    x, t = f.x, sp.Dummy("t")
    for node in sorted(f.rule.atoms(sp.Mul), key=lambda e: (size(e), e.sort_key())):
        constant, varying = node.as_independent(x, as_Add=False)
        if node == f.rule or not varying.has(sp.exp, sp.Pow) or not varying.has(x):
            continue
        level = varying.xreplace({x: f.point})
        if not f.outer.proves(both(defined(level), nonzero(level), nonzero(f.point))):
            continue
        inner = f.outer.normal(varying * f.point / level)
        marked = f.rule.xreplace({node: constant * level / f.point * t})
        for outer in (marked, marked * t / inner) if marked.count(t) else ():
            if not (outer := f.context.normal(outer)).has(x) and diff(outer, t).has(t):
                rest = replace(f, rule=outer.xreplace({t: x}))
                return [(inner, *next(iter(_factorisations(rest)), (rest.rule,)))]
    return []


def _positive_when(expr: sp.Expr, f: IntervalMap) -> Formula:
    """A condition on the parameters that may make `expr` positive on the interval."""
    sign, factors = undetermined(expr, f.context)
    core = sp.Mul(sign, *(factor ** abs(k) for factor, k in factors))
    if not factors:
        return FALSE
    lift = lift_of([core], f.context.positive)
    numerator = lift(core).cancelled().num
    varying = lift.involving(numerator, [f.x])
    if not all(map(lift.is_positive, varying)):
        return FALSE
    parts = [lift.lower(part) for part in grouped(numerator, varying).values()]
    return every(map(nonnegative, parts))
