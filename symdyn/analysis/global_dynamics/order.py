"""Rules that use the order of the state space to show that a limit set is one point.

They are applied to the limit set together with the fixed point, which is a compact invariant set
too. Throughout, m and M are the least and the greatest value of a variable on it.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from itertools import product

import sympy as sp

from symdyn.algebra.expressions.differentiate import diff
from symdyn.algebra.expressions.formula import (
    TRUE,
    both,
    defined,
    every,
    negate,
    nonnegative,
    positive,
    some,
    zero,
)
from symdyn.algebra.prover.context import Context
from symdyn.algebra.prover.isolate import isolate
from symdyn.algebra.prover.proofs import Computation, Evidence, Means, Rule, computed
from symdyn.algebra.solve.supremum import trend
from symdyn.algebra.steps import say
from symdyn.analysis.equilibria.fixed_points import solve_face
from symdyn.analysis.global_dynamics.arguments import Argument, together
from symdyn.analysis.global_dynamics.domain import each, on_every_face
from symdyn.analysis.global_dynamics.interval_maps import IntervalMap
from symdyn.analysis.global_dynamics.lagged import Delay
from symdyn.analysis.global_dynamics.scalar import convergence, united
from symdyn.analysis.global_dynamics.tail import BELOW, Outcome, State, Tail, unused
from symdyn.analysis.global_dynamics.wording import endings
from symdyn.analysis.global_dynamics.wording.endings import Forcing, settled
from symdyn.errors import Unable

_SOUND = {"continuous": "orbits are bounded, and the rules are continuous within the bounds"}
_ONE_POINT = "the limit set is the fixed point"

DOMINATION = Rule(
    "domination by a scalar map",
    "Ivanov and Sharkovsky, 1992",
    _SOUND
    | {
        "increasing": "the rule F of the one leading variable increases in all arguments but u",
        "solves": "with t for those arguments, F - t has the sign of h(u) - t",
        "scalar": "the point attracts all orbits of h on an interval that holds the range",
    },
    _ONE_POINT,
)
MIXED = Rule(
    "the M&m theorem",
    "Kulenović, Ladas and Sizer, 1998",
    _SOUND
    | {
        "monotone": "each rule is monotone in each argument within the bounds",
        "forces": "the inequalities for m and M that this gives force m = M",
    },
    _ONE_POINT,
)
SEMICYCLES = Rule(
    "the analysis of semicycles",
    "Kocic and Ladas, 1993",
    _SOUND
    | {
        "shape": "x' = F(x, y), with y the previous value, is positive on the limit set",
        "monotone": "F increases in x, and F/x decreases in x and in y",
        "two_steps": "F(u, w) F(p, u) increases in u",
        "forces": "M <= F(p, m) and m >= F(p, M) force m = M",
    },
    _ONE_POINT,
)
MONOTONE = Rule(
    "convergence of a monotone map",
    "Smith, 1998",
    {
        "positive": "orbits with all species present have limit sets inside the orthant",
        "ordered": "the map preserves an order that raises some variables and lowers the others",
        "unique": "there is at most one fixed point inside the orthant",
    },
    _ONE_POINT,
)


def dominated(delay: Delay, u: sp.Symbol) -> Outcome:
    """M is a value of F, so it is at most a value of h; likewise m. So h takes the range over
    itself, which no interval but the point allows."""
    x, t = delay.leading[0], sp.Dummy("t")
    others = [copy for copy in delay.arguments(x) if copy != u]
    rule = delay.rules[x].xreplace(dict.fromkeys(others, t))
    both_free = delay.closed.assume(delay.tail.range_of(x, t))
    solved: list[sp.Expr] = []
    found: list[Argument] = []

    def increasing() -> Evidence | None:
        if len(delay.leading) > 1:
            return None
        slopes = (nonnegative(diff(delay.rules[x], copy)) for copy in others)
        return each(delay.box, both(defined(delay.rules[x], True) if others else TRUE, *slopes))

    def solves() -> Evidence | None:
        if not others:
            solved.append(rule)
            return together([])
        root = isolate(rule - t, t, both_free)
        if root is None or root.needs != TRUE:
            return None
        solved.append(root.value)
        ratio = both_free.normal((rule - t) / (root.value - t))
        return together(
            [
                on_every_face(both_free, [u], [root.value]),
                on_every_face(both_free, [u, t], [ratio], positive),
            ]
        )

    def scalar() -> Evidence | None:
        nonlocal delay
        for argument in _scalar(delay, solved[0].xreplace({u: x})):
            delay = delay.hoping(argument.condition)
            found.append(argument)
            return together([delay.tail.prove(argument.condition), argument.proof])
        return None

    proof = DOMINATION.apply(
        continuous=delay.is_sound, increasing=increasing, solves=solves, scalar=scalar
    )
    if not proof:
        return settled(delay, proof)
    opening = partial(endings.domination, delay, u, others)
    closing = partial(endings.covered, delay, others)
    return settled(delay, proof, opening, *found[0].passages, closing)


def _scalar(delay: Delay, h: sp.Expr) -> Iterator[Argument]:
    """On the intervals that hold the range of the variable, the largest first."""
    tail, x = delay.tail, delay.leading[0]
    p = delay.point[x]
    sign = replace(tail, bounds=()).range_of(x, x)
    floor = tail.bound(x, BELOW, exact=True)
    given = both(tail.outer.facts, tail.point_facts)
    slope = diff(h, x).xreplace({x: p})
    needs = both(nonnegative(1 - slope), nonnegative(1 + slope))
    hoped = tail.hoping(needs).assumed if tail.outer.proves(defined(slope)) else TRUE
    for within in dict.fromkeys(
        (sign, both(sign, floor.holds if floor else TRUE), tail.range_of(x, x))
    ):
        f = IntervalMap(x, h, within, p, both(given, hoped))
        if found := united([*convergence(f, tail.may_assume)], f.outer):
            yield replace(found, condition=both(hoped, found.condition))


def _extremes(delay: Delay) -> dict[sp.Symbol, tuple[sp.Symbol, sp.Symbol]]:
    taken = list(delay.copies)
    for x in delay.leading:
        for stem in "mM":
            name = stem if len(delay.leading) == 1 else f"{stem}_{x.name.replace('_', '')}"
            taken.append(unused(delay.tail, name, *taken))
    names = taken[len(delay.copies) :]
    return {x: (names[2 * n], names[2 * n + 1]) for n, x in enumerate(delay.leading)}


def _forced(
    delay: Delay,
    ends: dict[sp.Symbol, tuple[sp.Symbol, sp.Symbol]],
    images: dict[sp.Symbol, tuple[sp.Expr, sp.Expr]],
) -> Forcing | None:
    """That m = M if each m is at least its image and each M at most its image."""
    tail = delay.tail
    ranges = every(tail.range_of(x, end) for x, pair in ends.items() for end in pair)
    signs = every(replace(tail, bounds=()).range_of(x, e) for x, pair in ends.items() for e in pair)
    ordered = every(nonnegative(high - low) for low, high in ends.values())
    apart = some(positive(high - low) for low, high in ends.values())
    gaps = [(images[x][1] - high, low - images[x][0]) for x, (low, high) in ends.items()]
    system = every(nonnegative(gap) for pair in gaps for gap in pair)
    around = every(
        both(nonnegative(delay.point[x] - low), nonnegative(high - delay.point[x]))
        for x, (low, high) in ends.items()
    )
    if not tail.outer.assume(ranges).proves(every(defined(gap) for pair in gaps for gap in pair)):
        return None
    for known in dict.fromkeys((signs, ranges)):
        context = tail.outer.assume(known, ordered)
        if len(ends) == 1 and (
            found := _by_subtracting(context.assume(apart), *gaps[0], *next(iter(ends.values())))
        ):
            return found
        worthwhile = known == ranges or not sp.Tuple(*gaps).has(sp.exp, sp.log)
        if worthwhile and (fact := context.assume(system).prove(negate(apart))):
            return Forcing(fact)
    fact = tail.outer.assume(tail.point_facts, signs, around, system).prove(negate(apart))
    return Forcing(fact) if fact else None


def _by_subtracting(
    context: Context, upper: sp.Expr, lower: sp.Expr, low: sp.Symbol, high: sp.Symbol
) -> Forcing | None:
    """A sum of positive multiples of the two inequalities may be false by itself."""
    a, b = (_denominator(gap) for gap in (upper, lower))
    for first, second in ((a, b), (a / high, b / low)):
        weights = each(context, every(both(defined(w), positive(w)) for w in (first, second)))
        total = context.normal(first * upper + second * lower)
        if weights and (
            found := _falls_from_zero(context, total, low, high) or context.prove(positive(-total))
        ):
            evidence = together([weights, found])
            return Forcing(evidence, total, context) if evidence else None
    return None


def _denominator(gap: sp.Expr) -> sp.Expr:
    factors = (f for term in sp.Add.make_args(gap) for f in sp.Mul.make_args(term))
    return 1 / sp.Mul(*dict.fromkeys(f for f in factors if f.is_Pow and f.exp.is_negative))


def _falls_from_zero(
    context: Context, expr: sp.Expr, low: sp.Symbol, high: sp.Symbol
) -> Evidence | None:
    """For a function that is 0 at M = m, and falls as M grows from there."""
    if expr.is_rational_function(low, high) or context.normal(expr.xreplace({high: low})) != 0:
        return None
    beyond = context.without([high]).assume(nonnegative(high - low))
    falls = beyond.assume(positive(high - low)).prove(positive(-diff(expr, high)))
    return falls and together([beyond.prove(defined(expr, smooth=True)), falls])


def _recording(found: list[Forcing], forcing: Forcing | None) -> Evidence | None:
    found += [forcing] if forcing else []
    return forcing.evidence if forcing else None


def mixed_monotone(delay: Delay) -> Outcome:
    ends = _extremes(delay)
    images: dict[sp.Symbol, tuple[sp.Expr, sp.Expr]] = {}

    def monotone() -> Evidence | None:
        for x, rule in delay.rules.items():
            ways = {copy: delay.trend(x, copy) for copy in delay.arguments(x)}
            if None in ways.values():
                return None
            low, high = (
                rule.xreplace({c: ends[delay.owner(c)][way == side] for c, way in ways.items()})
                for side in (-1, 1)
            )
            images[x] = low, high
        return Computation(say("Each partial derivative keeps its sign."), Means.DERIVATIVES)

    found: list[Forcing] = []
    proof = MIXED.apply(
        continuous=delay.is_sound,
        monotone=monotone,
        forces=lambda: _recording(found, _forced(delay, ends, images)),
    )
    told = (partial(endings.mixed_monotone, delay, ends, images, forcing) for forcing in found)
    return settled(delay, proof, *told)


def semicycles(delay: Delay) -> Outcome:
    """Let x' = M. If x <= p then M <= F(p, m) at once. Otherwise y <= p, since x has not fallen.
    Then M <= x F(p, y)/p with x = F(y, w), which is at most F(p, w). Likewise for m."""
    x, ends = delay.leading[0], _extremes(delay)
    (low, high), p, rule = ends[x], delay.point[x], delay.rules[x]
    y = next((c for c, key in delay.copies.items() if key == (x, 1)), sp.Dummy("y"))
    at_point = rule.xreplace({x: p})
    images = {x: (at_point.xreplace({y: high}), at_point.xreplace({y: low}))}

    two_step = diff(rule * at_point.xreplace({y: x}), x)

    def shape() -> Evidence | None:
        if list(delay.copies) != [x, y]:
            return None
        return together([delay.is_positive(), delay.box.prove(positive(rule))])

    def monotone() -> Evidence | None:
        slopes = (
            nonnegative(diff(rule, x)),
            nonnegative(-diff(rule / x, x)),
            positive(-diff(rule, y)),
        )
        return each(delay.box, both(defined(rule, smooth=True), *slopes))

    def two_steps() -> Evidence | None:
        nonlocal delay
        delay = delay.hoping_throughout(two_step)
        known = delay.box.assume(delay.tail.range_of(x, p))
        return delay.tail.prove(nonnegative(two_step), known)

    found: list[Forcing] = []
    proof = SEMICYCLES.apply(
        continuous=delay.is_sound,
        shape=shape,
        monotone=monotone,
        two_steps=two_steps,
        forces=lambda: _recording(found, _forced(delay, ends, images)),
    )
    told = (partial(endings.semicycles, delay, y, ends, images, forcing) for forcing in found)
    return settled(delay, proof, *told)


def monotone(tail: Tail, point: State) -> Outcome:
    """The limit set lies between two corners, whose orbits are monotone and so converge."""
    state = tail.system.variables
    whole = replace(tail, bounds=(), values=())
    signs: list[dict[sp.Symbol, int]] = []

    def ordered() -> Evidence | None:
        ways = {
            (x, y): trend(f, y, whole.signs)
            for x, f in whole.rules.items()
            for y in state
            if f.has(y)
        }
        for option in product((1, -1), repeat=len(state)) if None not in ways.values() else ():
            side = dict(zip(state, option, strict=True))
            if all(way == side[x] * side[y] for (x, y), way in ways.items()):
                signs.append(side)
                return Computation(say("Each partial derivative has its sign."), Means.DERIVATIVES)
        return None

    proof = MONOTONE.apply(
        positive=lambda: computed(
            tail.compact and tail.start == TRUE and tail.positive == set(state),
            "The limit sets are inside.",
        ),
        ordered=ordered,
        unique=lambda: only_fixed_point(whole, point),
    )
    values = {v: point[v] for v in tail.free}
    told = (partial(endings.monotone, sides) for sides in signs)
    return tail.at(values).after(proof, *told, partial(endings.conclusion, tail, values))


def only_fixed_point(tail: Tail, point: State) -> Evidence | None:
    """That no other fixed point has all the free variables positive."""
    if not tail.values:
        try:
            families = solve_face(tail.system, ()).points
        except Unable:
            families = ()
        if len(families) == 1 and (counts := families[0].solution.counts):
            several = (c.condition for c in counts if c.most is None or c.most > 1)
            if none := tail.prove(negate(some(several))):
                return together(
                    [Computation(say("The fixed points are counted."), Means.ROOTS), none]
                )
        if len(families) == 1 and not (families[0].unknowns or families[0].solution.is_continuum):
            return Computation(say("The fixed point is solved for."), Means.ROOTS)
    resting = tail.signs.assume(*(zero(rule - x) for x, rule in tail.rules.items()))
    return tail.prove(every(zero(x - point[x]) for x in tail.free), resting)
