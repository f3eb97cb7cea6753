"""Global results on the orthant: invariance, a bounding box, extinction and global stability."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache

import sympy as sp

from symdyn.algebra.cases import explore
from symdyn.algebra.conditions import simplify, undetermined
from symdyn.algebra.context import Context
from symdyn.algebra.differentiate import diff
from symdyn.algebra.formula import (
    FALSE,
    TRUE,
    Formula,
    both,
    defined,
    every,
    negate,
    nonnegative,
    nonzero,
    positive,
    some,
)
from symdyn.algebra.intervals import Interval, cut_points, interval
from symdyn.algebra.isolate import polynomial_in
from symdyn.algebra.lift import size
from symdyn.algebra.named import Call, named
from symdyn.algebra.relations import relation
from symdyn.algebra.steps import Next, Primed, Step, display, equals, related, say
from symdyn.analysis.bounds import simple_supremum, supremum
from symdyn.analysis.orthant import holds_on_orthant, orthant_is_invariant
from symdyn.analysis.site import Site
from symdyn.analysis.spectrum import within_closed_disc
from symdyn.analysis.stability import analyse
from symdyn.errors import Unable
from symdyn.model.system import System


@dataclass(frozen=True)
class Box:
    """The box up to these `ceilings` is invariant. Every orbit enters it within `delay` steps, or
    if that is None, approaches it."""

    ceilings: dict[sp.Symbol, sp.Expr]
    delay: int | None
    steps: tuple[Step, ...]


@dataclass(frozen=True)
class Attraction:
    """Under `condition`, the point is stable and attracts every start that satisfies `basin`."""

    point: tuple[sp.Expr, ...]
    condition: Formula
    basin: Formula
    steps: tuple[Step, ...]


def interior(system: System) -> Context:
    return system.context.assume(*map(positive, system.variables))


@lru_cache(maxsize=64)
def is_invariant(system: System) -> bool:
    return system.nonnegative and orthant_is_invariant(system, system.context)


@lru_cache(maxsize=64)
def bounding_box(system: System) -> Box | None:
    """Needs an invariant orthant. Bounds on its interior extend to the faces by continuity."""
    context, variables = interior(system), system.variables
    ceilings: dict[sp.Symbol, sp.Expr] = {}
    steps, delay, finite = [], 0, True
    while len(ceilings) < len(variables):
        known, delay = dict(ceilings), delay + 1
        for x, rule in zip(variables, system.rules, strict=True):
            if x in known:
                continue
            if (bound := simple_supremum(rule, variables, known, context)) is not None:
                ceilings[x] = bound
                steps.append(say("{}.", _under(related(Next(x), "<=", bound), rule, known)))
                continue
            rate = sp.Add(*(t / x for t in sp.Add.make_args(rule) if not (t / x).has(*variables)))
            if context.proves(both(positive(rate), positive(1 - rate))):
                inflow = context.normal(rule - rate * x)
                if (bound := simple_supremum(inflow, variables, known, context)) is not None:
                    ceilings[x], finite = context.normal(bound / (1 - rate)), False
                    claim = _under(related(Next(x), "<=", rate * x + bound), rule, known)
                    steps.append(say("{}, a contraction with fixed point {}.", claim, ceilings[x]))
        if ceilings == known:
            return None
    opening = say("Each bound is found by maximising in one variable at a time.")
    return Box({x: ceilings[x] for x in variables}, delay if finite else None, (opening, *steps))


def _under(claim: sp.Basic, rule: sp.Expr, known: dict[sp.Symbol, sp.Expr]) -> Step:
    used = [related(v, "<=", bound) for v, bound in known.items() if rule.has(v)]
    return say("Once {}, we have {}", sp.And(*used), claim) if used else say("Always {}", claim)


def extinction(system: System, prefer: Sequence[Formula] = ()) -> Attraction | None:
    """Global stability of the origin by linear comparison. Needs an invariant orthant.

    The condition is restated as one in `prefer` if that is proved equivalent.
    """
    origin = tuple(sp.S.Zero for _ in system.variables)
    for method in (_one_after_another, _below_linear_part):
        try:
            found = method(system)
        except Unable:
            continue
        if found is None or system.context.excludes(found[0]):
            continue
        condition, steps = found
        same = (
            p
            for p in prefer
            if system.context.proves(some([both(p, condition), both(negate(p), negate(condition))]))
        )
        shown = next(same, None) or simplify(condition, system.context)
        return Attraction(origin, shown, TRUE, tuple(steps))
    return None


def _one_after_another(system: System) -> tuple[Formula, list[Step]] | None:
    context, variables = interior(system), system.variables
    rules = dict(zip(variables, system.rules, strict=True))
    gone: list[sp.Symbol] = []
    conditions, steps = [], []
    while len(gone) < len(variables):
        for x, source in [(x, s) for s in (*gone, None) for x in variables if x not in gone]:
            rate = supremum(context.normal(rules[x] / (source or x)), variables, {}, context)
            if rate is None or (source is None and system.context.excludes(positive(1 - rate))):
                continue
            bound = related(Next(x), "<=", sp.Mul(rate, source or x))
            if source is None:
                conditions.append(positive(1 - rate))
                steps.append(
                    say(
                        "Maximising {} gives {} where the factor is less than 1 by hypothesis."
                        " So {} tends to 0.",
                        Next(x) / x,
                        display(bound),
                        x,
                    )
                )
            else:
                steps.append(say("Since {}, so does {}.", bound, x))
            gone.append(x)
            break
        else:
            return None
    return every(conditions), [*steps, say("The same bounds show that the origin is stable.")]


def _below_linear_part(system: System) -> tuple[Formula, list[Step]] | None:
    origin = tuple(sp.S.Zero for _ in system.variables)
    if any(value != 0 for value in system.image(origin)):
        return None
    site = Site(system, origin)
    jacobian = site.local.shown_jacobian
    linear = jacobian * sp.Matrix(system.variables)
    gaps = (bound - rule for bound, rule in zip(linear, system.rules, strict=True))
    if not all(holds_on_orthant(system, system.context, gap, nonnegative) for gap in gaps):
        return None
    step = say(
        "On the orthant each component of the map is at most that of its linear part at the"
        " origin, whose matrix {} has nonnegative entries and, by hypothesis, spectral radius"
        " less than 1.",
        display(jacobian),
    )
    return analyse(site).sink, [step]


def scalar_attraction(site: Site) -> Iterator[Attraction]:
    """Global stability of the positive fixed point of a scalar map, by each criterion."""
    system = site.system
    (x,), (rule,), (point,) = system.variables, system.rules, site.point
    if site.unknowns or not system.nonnegative or point == 0 or site.local.roots:
        return
    local_condition = within_closed_disc(site.local)
    base = site.outer.assume(site.exists, local_condition)
    ranges = {
        r for _, r in explore(base, lambda b: interval(both(positive(x), positive(rule)), x, b))
    }
    if len(ranges) != 1 or (found := ranges.pop()) is None or found[1] != TRUE or found[0].low != 0:
        return
    within = found[0]
    inside = base.assume(within.holds(x))
    toward = positive((rule - x) * (point - x))
    if not (
        inside.proves(both(defined(rule, smooth=True), within.holds(rule)))
        and inside.assume(nonzero(x - point)).proves(toward)
    ):
        return
    f = named("f", sp.Lambda(x, rule), in_place=True)
    opening = say(
        "The map {} takes the interval {} into itself, and lies above the diagonal to the left of"
        " the fixed point and below it to the right.",
        equals(Call(f, x), rule),
        relation(within.holds(x), base),
    )
    covered = FALSE
    for needs, step in _criteria(f, x, within, base):
        condition = simplify(both(site.exists, local_condition, needs), site.outer)
        if not site.outer.excludes(both(condition, negate(covered))):
            covered = some([covered, condition])
            yield Attraction(site.point, condition, within.holds(x), (opening, step))


def _criteria(
    f: sp.Symbol, x: sp.Symbol, within: Interval, base: Context
) -> Iterator[tuple[Formula, Step]]:
    rule, inside = f.value(x), base.assume(within.holds(x))
    slope = inside.normal(diff(rule, x))
    if inside.proves(nonnegative(slope)):
        yield (
            TRUE,
            say(
                "It is increasing, since {}, so every orbit converges monotonically.",
                related(equals(Primed(f, 1, x), slope), ">=", 0),
            ),
        )
        return
    product = inside.normal(diff(x * rule, x))
    yield (
        _positive_when(product, x, inside),
        say(
            "It has no 2-cycle, since {} would take the same value at both its points but has"
            " the positive derivative {}. By Coppel's theorem every orbit converges.",
            x * Call(f, x),
            display(product),
        ),
    )
    schwarzian = inside.normal(
        diff(rule, x, 3) / slope - sp.Rational(3, 2) * (diff(rule, x, 2) / slope) ** 2
    )
    negative = _positive_when(-schwarzian * slope**2, x, inside)
    try:
        turns = [
            t for _, t in explore(base.assume(negative), lambda b: cut_points(slope, x, within, b))
        ]
    except Unable:
        turns = [[x, x]]
    if negative != FALSE and all(len(found) <= 1 for found in turns):
        yield (
            negative,
            say(
                "It has at most one critical point, its multiplier is at most 1 in modulus, and"
                " its Schwarzian derivative {} is negative. By Singer's theorem the fixed point"
                " attracts every orbit.",
                display(schwarzian),
            ),
        )
    twice = rule.xreplace({x: rule})
    small = size(rule) < 30 and rule.is_rational_function(x)
    if small and inside.assume(nonzero(rule - x)).nonzero(twice - x):
        yield (
            TRUE,
            say(
                "It has no 2-cycle, since {} has no other solution. By Coppel's theorem"
                " every orbit converges.",
                equals(Call(f, Call(f, x)), x),
            ),
        )


def _positive_when(expr: sp.Expr, x: sp.Symbol, inside: Context) -> Formula:
    """A condition on the parameters that is sufficient for `expr` to be positive for all x."""
    if inside.proves(positive(expr)):
        return TRUE
    sign, factors = undetermined(expr, inside)
    parts = (
        polynomial_in(sp.Mul(sign, *(f ** abs(k) for f, k in factors)), x, inside)
        if factors
        else None
    )
    condition = every(map(nonnegative, parts)) if parts else FALSE
    return (
        condition
        if condition != FALSE and inside.assume(condition).proves(positive(expr))
        else FALSE
    )
