"""The limit of a quantity along all the orbits that start in a given set."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from itertools import combinations, product

import sympy as sp

from symdyn.algebra.expressions.abbreviations import unfold
from symdyn.algebra.expressions.differentiate import diff
from symdyn.algebra.expressions.formula import (
    TRUE,
    Formula,
    atoms,
    both,
    conjuncts,
    defined,
    every,
    interior,
    nonnegative,
    nonzero,
    positive,
    put,
    some,
    substitute,
    transform,
    zero,
)
from symdyn.algebra.prover.cases import explore
from symdyn.algebra.prover.isolate import isolate
from symdyn.algebra.prover.proofs import Evidence, Rejection, Rule, computed
from symdyn.algebra.simplify.relations import relation
from symdyn.algebra.solve.limits import limit
from symdyn.algebra.steps import Tends
from symdyn.analysis.equilibria.fixed_points import face_zeros, solve_face
from symdyn.analysis.global_dynamics import bounds, growth, linear, lyapunov, supports
from symdyn.analysis.global_dynamics.arguments import Argument, accepted, together, within_effort
from symdyn.analysis.global_dynamics.attraction import (
    attraction,
    confined,
    fates,
    like,
    settled,
    species_of,
)
from symdyn.analysis.global_dynamics.domain import continuous, typed
from symdyn.analysis.global_dynamics.forced import attracting_solution
from symdyn.analysis.global_dynamics.interval_maps import IntervalMap, half_line
from symdyn.analysis.global_dynamics.majorants import weightings
from symdyn.analysis.global_dynamics.narrowing import Aim, narrowed
from symdyn.analysis.global_dynamics.scalar import convergence
from symdyn.analysis.global_dynamics.tail import ABOVE, BELOW, State, Tail
from symdyn.analysis.global_dynamics.wording.voice import sentence
from symdyn.errors import Unable

_FACE_EFFORT = 400  # for the fixed points of one face, which only serve as proposals
_MOST_VARIABLES = 4  # for which the fixed points of all faces are proposed

SQUEEZE = Rule(
    "equal upper and lower limits",
    "",
    {"bounds": "the quantity is bounded, in the limit, by the same value from above and below"},
    "the quantity tends to that value",
)
ENTRY = Rule(
    "entry into a set",
    "",
    {
        "inside": "the set holds the states within the bounds, or their images, or else its"
        " interior holds the limit sets"
    },
    "every orbit enters the set",
)
AVOIDANCE = Rule(
    "a value that is kept away from",
    "",
    {"apart": "the variable's bounds, or its values on the limit sets, leave out the value"},
    "the variable does not tend to that value",
)
CONTINUITY = Rule(
    "the limit of a continuous function",
    "",
    {
        "limit": "the orbits tend to a point, to infinity or to a compact set",
        "value": "the quantity is continuous there, and has the value in question",
    },
    "the quantity tends to that value",
)


def entry(tail: Tail, region: Formula) -> Argument | None:
    """That every orbit enters the set: with the bounds that it reaches, or on its way to a limit
    set inside."""
    box = confined(tail)
    if box is None:
        return None
    # What holds in the end anyway, such as the sign of a variable, needs no margin.
    inner = every(interior(f) for f in conjuncts(region) if not box.closed.proves(f))

    def reaches(now: Tail) -> Evidence | None:
        if now.compact:
            smooth = every(defined(atom.expr, smooth=True) for atom in atoms(inner))
            return now.closed.prove(substitute(both(smooth, inner), dict(now.values)))
        return now.closed.prove(region) or now.closed.prove(substitute(region, now.rules))

    for now in _closing_in(box, region, lambda t: reaches(t) is not None):
        proof = ENTRY.apply(inside=partial(together, [now.evidence, reaches(now)]))
        if not isinstance(proof, Rejection):
            return now.concluded(proof, sentence("So every orbit enters the set."))
    return None


def eventually(tail: Tail, starts: Formula, condition: Formula) -> Evidence | None:
    """That the orbits from these starts satisfy the condition from some time on."""
    for begun in _families(tail, starts):
        alive = (v for v in begun.initial if supports.stays_present(begun, frozenset([v])))
        visited = begun.outer.assume(
            tail.system.in_domain(tail.free), begun.start, *map(positive, alive)
        )
        if always := visited.prove(condition):
            return together([begun.evidence, always])
        if found := entry(replace(tail, present=begun.present, start=begun.start), condition):
            return found.proof
    return None


def no_limit(tail: Tail, starts: Formula, x: sp.Symbol, target: sp.Expr) -> Argument | None:
    """That along none of the orbits from these starts does the variable tend to a finite target."""

    def apart(now: Tail) -> Evidence | None:
        value = dict(now.values).get(x, x)
        known = now.closed if now.compact else now.outer.assume(now.range_of(x, x))
        sign = [positive(value)] * (x in now.positive)
        return known.assume(*sign).prove(nonzero(value - target))

    for begun in _families(tail, starts):
        fresh, found = replace(tail, present=begun.present, start=begun.start), begun
        if not apart(begun) and (limits := settled(fresh)):
            aim = Aim(fates, kept=supports.ordered(tail.system, begun.present))
            found = narrowed(limits, aim, lambda now: apart(now) is not None)
        proof = AVOIDANCE.apply(apart=partial(together, [found.evidence, apart(found)]))
        if not isinstance(proof, Rejection):
            return found.concluded(proof, sentence("So {} stays away from {}.", x, target))
    return None


def _families(tail: Tail, starts: Formula) -> Iterator[Tail]:
    """Invariant families that hold the orbits from these starts, the widest first."""
    known = tail.outer.assume(tail.system.in_domain(tail.free), starts)
    present = frozenset(
        v for v in tail.free if tail.system.nonnegative and known.proves(positive(v))
    )
    signs = {*map(positive, tail.free), *map(nonnegative, tail.free)}
    regions = [] if set(conjuncts(starts)) <= signs else [starts, *conjuncts(starts)]
    for region in dict.fromkeys([TRUE, *regions]):
        if isinstance(begun := bounds.started(replace(tail, present=present, start=region)), Tail):
            yield begun


def _closing_in(box: Tail, region: Formula, is_done: Callable[[Tail], bool]) -> Iterator[Tail]:
    yield box
    yield bounds.sharpened(bounds.sharpened(box, BELOW), ABOVE)
    for atom in atoms(region):  # a sum that the set bounds may obey a law of its own
        way = -1 if 1 in atom.signs else 1
        weights = {v: way * diff(atom.expr, v) for v in box.free if atom.expr.has(v)}
        if len(weights) > 1 and not sp.Tuple(*weights.values()).has(*box.free):
            found = accepted(bounds.by_total(box, weights))
            box = found if found and found.sums != box.sums else box
    if limits := bounds.compacted(box):
        yield narrowed(limits, Aim(fates, limits.free if box.system.nonnegative else ()), is_done)


def limit_of(tail: Tail, starts: Formula, expr: sp.Expr, target: sp.Expr) -> Argument | None:
    """`starts` is a condition on the state."""
    if len(tail.free) == 1:
        alive = tail.system.seasons and tail.outer.assume(starts).proves(positive(tail.free[0]))
        found = _seasonal(tail, expr, target) if alive else None
        if found := found or _on_an_interval(tail, starts, expr, target):
            return found
    for begun in _families(tail, starts):
        if target.is_finite is not False and (
            found := accepted(linear.geometric(begun, expr, target))
        ):
            return found
        fresh = replace(tail, present=begun.present, start=begun.start)
        if not target.has(*tail.free) and (found := _search(fresh, starts, expr, target)):
            return found
    return None


def _seasonal(tail: Tail, expr: sp.Expr, target: sp.Expr) -> Argument | None:
    """For a scalar period map and a limit that is a positive fixed point."""
    if tail.free != (expr,) or target.has(expr, sp.oo, -sp.oo):
        return None
    fixed = substitute(both(positive(expr), zero(tail.rules[expr] - expr)), {expr: target})
    found = within_effort(lambda: attracting_solution(tail.system))
    return found and _continued(found, tail.prove(fixed))


def _on_an_interval(tail: Tail, starts: Formula, expr: sp.Expr, target: sp.Expr) -> Argument | None:
    """On each interval that holds the start, or else its image. The largest comes first."""
    system = tail.system
    (x,), (rule,) = system.variables, system.rules
    known = tail.outer.assume(system.in_domain([x]), starts)
    sides = [
        f for f in conjuncts(both(system.in_domain([x]), starts)) if half_line(f, x, tail.outer)
    ]
    cuts = [cut.value for a in atoms(every(sides)) if (cut := isolate(a.expr, x, tail.outer))]
    images = [end for c in cuts if tail.outer.proves(defined(end := put(rule, {x: c})))]
    proposed = [
        *sides,
        *(positive(way * (x - end)) for end in (sp.S.Zero, *images) for way in (1, -1)),
    ]
    points = [target] if expr == x else [*(point[x] for point, _ in _fixed_points(tail)), sp.oo]
    moves = known.prove(both(typed(system), defined(rule)))
    for first in () if target.has(x) else (x, rule) if moves else (x,):
        ends = [f for f in dict.fromkeys(proposed) if known.proves(substitute(f, {x: first}))]
        intervals = (every(chosen) for count in range(3) for chosen in combinations(ends, count))
        inside = (i for i in intervals if tail.outer.assume(i).proves(system.in_domain([x])))
        for within, point in product(inside, points):
            value = together([]) if expr == x else _has_value(tail, {x: point}, expr, target)
            f = IntervalMap(x, rule, within, point, tail.outer.facts, typed(system))
            if value and (found := next(convergence(f), None)):
                entered = [sentence("After one step {}.", relation(within, tail.outer))] * (
                    first != x
                )
                return _continued(replace(found, passages=(*entered, *found.passages)), value)
    return None


def _has_value(tail: Tail, point: State, expr: sp.Expr, target: sp.Expr) -> Evidence | None:
    if sp.oo in point.values():
        return _at_infinity(tail, expr, target)
    if target.is_finite is False:
        return None
    return tail.prove(
        substitute(both(defined(expr, smooth=True), zero(expr - target)), dict(point))
    )


def _at_infinity(tail: Tail, expr: sp.Expr, target: sp.Expr) -> Evidence | None:
    """For a scalar map: that the quantity has this limit as the variable grows."""
    (x,) = tail.free
    try:
        values = {v for _, v in explore(tail.outer, partial(limit, expr, x, sp.oo, -1))}
    except Unable:
        return None
    if sp.Tuple(target, *values).has(sp.oo, -sp.oo):
        return computed(values == {target}, "The quantity has this limit at infinity.")
    return tail.prove(every(zero(value - target) for value in values))


def _continued(found: Argument, value: Evidence | None) -> Argument | None:
    proof = CONTINUITY.apply(limit=lambda: found.proof, value=lambda: value)
    return None if isinstance(proof, Rejection) else replace(found, proof=proof)


def _fixed_points(tail: Tail) -> Iterator[tuple[State, Formula]]:
    """Those in closed form, each with the condition for it to exist."""
    system = tail.system
    for zeros in face_zeros(system) if len(system.variables) <= _MOST_VARIABLES else ():
        face = within_effort(partial(solve_face, system, zeros), _FACE_EFFORT)
        for found in face.points if face else ():
            if not found.unknowns and found.solution.exists is not None:
                point = dict(zip(system.variables, map(unfold, found.coordinates), strict=True))
                yield point, transform(found.solution.exists, unfold)


def _search(tail: Tail, starts: Formula, expr: sp.Expr, target: sp.Expr) -> Argument | None:
    box = confined(tail)
    if box is None:
        return None
    if found := _squeezed(box, expr, target):
        return found
    if target.is_finite is False:
        return _unbounded(like(box, tail), expr, target)
    candidates = [(p, e) for p, e in _fixed_points(tail) if _has_value(tail, p, expr, target)]
    if (limits := settled(tail)) is not None:
        lost = limits.free if tail.system.nonnegative else ()
        aim = Aim(fates, lost, hints=[p for p, _ in candidates])
        ended = narrowed(limits, aim, lambda now: _on_limit_sets(now, expr, target) is not None)
        if (value := _on_limit_sets(ended, expr, target)) and (evidence := ended.evidence):
            return _continued(Argument(ended.condition, evidence, ended.passages), value)
    known = tail.outer.assume(tail.system.in_domain(tail.free), starts)
    for point, exists in candidates:
        usable = tail.outer.proves(exists) and known.proves(_leading_to(tail, point))
        if usable and (found := attraction(tail, point)):
            return _continued(found, _has_value(tail, point, expr, target))
    return _unbounded(like(box, tail), expr, target) if limits is None else None


def _leading_to(tail: Tail, point: State) -> Formula:
    """The starts from which the species of the point are all present after some steps."""
    system, needed = tail.system, species_of(tail.system, point)
    if not needed or needed <= tail.present:
        return TRUE
    return some(supports.face_formula(system, f) for f in supports.leading_to(system, needed))


def _on_limit_sets(tail: Tail, expr: sp.Expr, target: sp.Expr) -> Evidence | None:
    if expr.xreplace(dict(tail.values)).has(*tail.free) and tail.signs.normal(
        expr.xreplace(dict(tail.values))
    ).has(*tail.free):
        return None
    near = replace(tail, values=()).closed
    regular = continuous(near, tail.system.variables, [expr]) or tail.closed.prove(
        substitute(defined(expr, smooth=True), dict(tail.values))
    )
    return regular and together([regular, tail.closed.prove(zero(tail.restricted(expr) - target))])


def _squeezed(tail: Tail, expr: sp.Expr, target: sp.Expr) -> Argument | None:
    def pinned() -> Evidence | None:
        if expr not in tail.free:
            return None
        low, high = (tail.bound(expr, side) for side in (BELOW, ABOVE))
        if target == sp.oo:
            return tail.evidence if low and low.value == sp.oo else None
        floor = low.value if low else sp.S.Zero if tail.system.nonnegative else None
        if high is None or floor is None or target == -sp.oo:
            return None
        equal = tail.prove(both(zero(high.value - target), zero(floor - target)))
        return equal and together([tail.evidence, equal])

    proof = SQUEEZE.apply(bounds=pinned)
    step = sentence("So {}.", Tends(expr, target))
    return None if isinstance(proof, Rejection) else tail.concluded(proof, step)


def _unbounded(tail: Tail, expr: sp.Expr, target: sp.Expr) -> Argument | None:
    """Without limit sets there are only the eventual bounds, of which one may be infinite."""
    for x in tail.unbounded if tail.system.nonnegative else ():
        options = [{x: sp.S.One}, *weightings(tail)]
        escapes = (lyapunov.escape(tail, x, weights) for weights in options)
        tail = accepted(growth.unchecked(tail, x)) or bounds.first(escapes) or tail
    for side in (ABOVE, BELOW, BELOW, ABOVE, BELOW):
        if found := _squeezed(tail, expr, target):
            return found
        tail = bounds.sharpened(tail, side)
    return _squeezed(tail, expr, target)
