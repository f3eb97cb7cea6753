"""Periodically forced maps, studied season by season, so that no composition is expanded."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial

import sympy as sp

from symdyn.algebra import budget
from symdyn.algebra.expressions.differentiate import diff
from symdyn.algebra.expressions.formula import (
    FALSE,
    TRUE,
    Formula,
    both,
    defined,
    nonnegative,
    nonzero,
    positive,
    substitute,
    zero,
)
from symdyn.algebra.memory import remembered
from symdyn.algebra.prover.context import Context
from symdyn.algebra.prover.isolate import isolate
from symdyn.algebra.prover.proofs import (
    Evidence,
    Proof,
    Rejection,
    Rule,
    computed,
)
from symdyn.algebra.simplify.conditions import simplify
from symdyn.algebra.solve.inequalities import prove
from symdyn.algebra.solve.supremum import supremum
from symdyn.algebra.steps import Step
from symdyn.analysis.global_dynamics.arguments import Argument, together, within_effort
from symdyn.analysis.global_dynamics.majorants import Majorant, majorant
from symdyn.analysis.global_dynamics.regions import assuming
from symdyn.analysis.global_dynamics.tail import Tail
from symdyn.analysis.global_dynamics.wording import seasons as words
from symdyn.analysis.global_dynamics.wording.reasons import means_of
from symdyn.analysis.global_dynamics.wording.voice import Passage, Voice
from symdyn.errors import TooCostly, Unable
from symdyn.model.system import System

CONTRACTION = Rule(
    "contraction along the seasons",
    "Edelstein, 1962",
    {
        "scalar": "the map is a period map of one nonnegative variable",
        "positive": "each season is defined and smooth for x > 0, and keeps x positive",
        "ceilings": "each season ends at or below the ceiling of the next",
        "metric": "each season measures lengths by max(a/x, b) dx, with constants a > 0 and b >= 0",
        "shrinks": "below its ceiling no season lengthens a segment, and one shortens them all",
    },
    "a positive fixed point is the only one, is stable, and attracts every positive start",
)
CROSSING = Rule(
    "the intermediate value theorem",
    "",
    {
        "scalar": "the map is a period map of one nonnegative variable",
        "positive": "each season is defined and smooth for x > 0, and keeps x positive",
        "grows": "the period map is smooth at 0, and is positive there or has a slope above 1",
        "bounded": "the last season is bounded, or each is at most a_k x + c_k, where the a_k >= 0"
        " have a product below 1",
    },
    "there is a positive fixed point",
)
AVERAGING = Rule(
    "averaging of growth rates",
    "",
    {
        "exponential": "in season k each x_i is multiplied by exp(a_ik + sum of b_ij x_j), with the"
        " same b in every season",
        "regular": "the matrix b is invertible",
    },
    "the mean m of a positive periodic solution satisfies b m = -(the mean of a)",
)

# Below the knee, lengths are relative, and above it absolute. For x exp(r - x) with r < 2, a knee
# between 1.2 and 1.58 times the critical point serves.
_KNEES = (sp.Rational(3, 2), sp.Integer(2))
_EFFORT = 6000  # for one choice of lengths


@dataclass(frozen=True)
class Gauge:
    """For one season: a segment at x has the length max(relative/x, absolute) dx. After the first
    period the season starts at or below the `ceiling`, if there is one."""

    relative: sp.Expr
    absolute: sp.Expr
    ceiling: sp.Expr | None = None

    def weights(self, x: sp.Expr) -> list[sp.Expr]:
        return [self.relative / x, *[self.absolute] * (self.absolute != 0)]


@dataclass(frozen=True)
class Mean:
    """The mean of each variable along every periodic solution on which all are positive."""

    values: tuple[sp.Expr, ...]
    condition: Formula
    proof: Proof
    passages: tuple[Passage, ...]


@dataclass(frozen=True)
class Single(Argument):
    """The period map of this system has one positive fixed point, which attracts all x > 0."""

    system: System

    @property
    def steps(self) -> tuple[Step, ...]:
        return Voice(self.system).proof(self.passages)


def _is_scalar(system: System) -> Evidence | None:
    fits = bool(system.seasons) and len(system.variables) == 1 and system.nonnegative
    return computed(fits, "The map is a period map of one nonnegative variable.")


def _keeps_positive(system: System) -> Evidence | None:
    context = system.context.assume(positive(system.variables[0]))
    goals = (both(defined(rule, smooth=True), positive(rule)) for (rule,) in system.seasons)
    return together(prove(context, goal) for goal in (*goals, system.defined))


def _below(system: System, rule: sp.Expr, ceiling: sp.Expr | None) -> Evidence | None:
    (x,) = system.variables
    if ceiling is None or ceiling.has(x):
        return None
    goal = both(defined(ceiling), nonnegative(ceiling - rule))
    return prove(system.context.assume(positive(x)), goal, [x])


def contraction(system: System, gauges: Sequence[Gauge]) -> Proof | Rejection:
    """Lengths of this kind put 0 and infinity infinitely far away, so closed balls are compact.
    The period map takes every start into (0, ceiling], and brings any two points there closer."""

    def pairs() -> Iterator[tuple[sp.Expr, Gauge, Gauge]]:
        following = [*gauges[1:], gauges[0]]
        for (rule,), here, there in zip(system.seasons, gauges, following, strict=True):
            yield rule, here, there

    def is_metric(gauge: Gauge) -> Evidence | None:
        a, b = gauge.relative, gauge.absolute
        goal = both(defined(a), defined(b), positive(a), TRUE if b == 0 else positive(b))
        return None if sp.Tuple(a, b).has(*system.variables) else prove(system.context, goal)

    def shrinks() -> Evidence | None:
        found, strictly = [], False
        for season in pairs():
            evidence = _shortens(system, *season, strictly=True)
            strictly |= evidence is not None
            found.append(evidence or _shortens(system, *season, strictly=False))
            if found[-1] is None:
                return None
        return together(found) if strictly else None

    return CONTRACTION.apply(
        scalar=lambda: _is_scalar(system),
        positive=lambda: _keeps_positive(system),
        ceilings=lambda: together(
            _below(system, rule, there.ceiling)
            for rule, _, there in pairs()
            if there.ceiling is not None
        ),
        metric=lambda: together(map(is_metric, gauges)),
        shrinks=shrinks,
    )


def _shortens(
    system: System, rule: sp.Expr, here: Gauge, there: Gauge, strictly: bool
) -> Evidence | None:
    """|f'(x)| w(f(x)) < w(x). The left weight is a maximum, so each of its parts is compared; the
    right one is at least each of its parts, so the range of x is cut where they cross."""
    (x,) = system.variables
    # In the knee's own unit the inequalities hold fewer parameters. That unit is positive.
    state = x if here.absolute == 0 else x / here.absolute
    below = (
        TRUE
        if here.ceiling is None
        else nonnegative(system.context.normal((here.ceiling - state) * x / state))
    )
    stretches = (
        [TRUE] if here.absolute == 0 else [nonnegative(s * (here.relative - x)) for s in (1, -1)]
    )

    def facts() -> Iterator[Evidence | None]:
        for weight, stretch in zip(here.weights(x), stretches, strict=True):
            context = system.context.assume(positive(x), below, stretch)
            for image in there.weights(rule):
                ratio = context.normal((diff(rule, x) * image / weight).xreplace({x: state}))
                for goal in (1 - ratio, 1 + ratio):
                    yield prove(context, (positive if strictly else nonnegative)(goal), [x])

    return together(facts())


def _at_zero(system: System) -> tuple[sp.Expr, sp.Expr, Formula]:
    """The value and the slope of the period map at 0, which hold if it is smooth there."""
    (x,), value, slope, smooth = system.variables, sp.S.Zero, sp.S.One, TRUE
    for (rule,) in system.seasons:
        smooth = both(smooth, substitute(defined(rule, smooth=True), {x: value}))
        value, slope = rule.xreplace({x: value}), slope * diff(rule, x).xreplace({x: value})
    return value, slope, smooth


@remembered
def _affine_bounds(system: System) -> list[Majorant]:
    """One for each season, or none."""
    found = (majorant(Tail(system), rule, system.variables) for (rule,) in system.seasons)
    rows = within_effort(lambda: [*found]) or []
    # A term that is bounded only after one more period says nothing of a single season.
    plain = [row for row in rows if row and all(g.before is None for g in row.grounds)]
    return plain if len(plain) == len(system.seasons) else []


def _sublinear(system: System) -> Evidence | None:
    if not (rows := _affine_bounds(system)):
        return None
    slopes = [row.slopes[0] for row in rows]
    small = both(*map(nonnegative, slopes), positive(1 - sp.Mul(*slopes)))
    return together([*(row.evidence for row in rows), prove(system.context, small)])


def crossing(system: System, ceiling: sp.Expr | None) -> Proof | Rejection:
    """The period map is above the diagonal near 0, and below it beyond the ceiling."""

    def grows() -> Evidence | None:
        value, slope, smooth = _at_zero(system)
        if (first := prove(system.context, smooth)) is None:
            return None
        steep = both(zero(value), positive(slope - 1))
        return together([first, prove(system.context, steep if value == 0 else positive(value))])

    return CROSSING.apply(
        scalar=lambda: _is_scalar(system),
        positive=lambda: _keeps_positive(system),
        grows=grows,
        bounded=lambda: _below(system, system.seasons[-1][0], ceiling) or _sublinear(system),
    )


def averaging(system: System, offsets: sp.Matrix, slopes: sp.Matrix) -> Proof | Rejection:
    """Column k of `offsets` is a_k. Over a period the logarithms of the factors add up to 0."""
    context = system.context.assume(*map(positive, system.variables))

    def exponential() -> Iterator[Evidence | None]:
        yield computed(not sp.Tuple(*offsets, *slopes).has(*system.variables), "They are constant.")
        for k, season in enumerate(system.seasons):
            rates = offsets[:, k] + slopes * sp.Matrix(system.variables)
            for x, rule, rate in zip(system.variables, season, rates, strict=True):
                yield prove(context, both(defined(rate), zero(rule - x * sp.exp(rate))))

    return AVERAGING.apply(
        exponential=lambda: together(exponential()),
        regular=lambda: prove(system.context, nonzero(slopes.det("berkowitz"))),
    )


# The search, which concludes nothing.


@remembered
def attracting_solution(system: System) -> Argument | None:
    """That a positive fixed point of the period map, if any, is stable and attracts all x > 0."""
    for gauges in _gauges(system) if _is_scalar(system) else ():
        try:
            with budget.effort(_EFFORT):
                proof = contraction(system, gauges)
        except (TooCostly, Unable):
            continue
        if not isinstance(proof, Rejection):
            return Argument(TRUE, proof, (_contraction_passage(system, gauges, proof),))
        if proof.hypothesis == "positive":
            break
    return None


@remembered
def single_solution(system: System, may_assume: bool = False) -> Single | None:
    """That the period map has exactly one positive fixed point, which attracts all x > 0. With
    `may_assume`, the condition may be that the population grows when it is rare."""
    if not _is_scalar(system):
        return None
    ceiling, (value, slope, smooth) = _ceiling(system, system.seasons[-1][0]), _at_zero(system)
    if not system.context.proves(smooth):
        return None
    slope = system.context.normal(slope)
    condition = simplify(positive(slope - 1), system.context) if may_assume and value == 0 else TRUE
    growing = assuming(system, condition)
    if condition != TRUE and system.context.example(condition) is None:
        return None
    exists = crossing(growing, ceiling)
    if isinstance(exists, Rejection) or (attracting := attracting_solution(system)) is None:
        return None
    rows = _affine_bounds(growing) if ceiling is None else []
    bounds = [row.of(system.variables) for row in rows] or [ceiling]
    opening = Passage(partial(words.crossing, growing, slope if value == 0 else None, bounds))
    proof = together([exists, attracting.proof])
    return Single(condition, proof, (opening, *attracting.passages), system) if proof else None


@remembered
def _ceiling(system: System, rule: sp.Expr) -> sp.Expr | None:
    """A bound on a season: its value where it turns or at infinity, or else any that is found."""
    (x,), context = system.variables, system.context.assume(positive(system.variables[0]))
    try:
        with budget.effort(_EFFORT):
            turn = _turning_point(system, rule)
            far = context.normal(rule.xreplace({x: 1 / x})).xreplace({x: sp.S.Zero})
            top = far if turn is None else context.normal(rule.xreplace({x: turn}))
            if not top.has(sp.nan, sp.zoo, sp.oo) and _below(system, rule, top):
                return top
            return supremum(rule, system.variables, {}, system.context)
    except (TooCostly, Unable):
        return None


def _turning_point(system: System, rule: sp.Expr) -> sp.Expr | None:
    (x,), context = system.variables, system.context.assume(positive(system.variables[0]))
    turn = isolate(context.normal(diff(rule, x) / rule), x, context)
    return turn.value if turn and system.context.sign(turn.value) == 1 else None


def _gauges(system: System) -> Iterator[list[Gauge]]:
    """Relative lengths first. Then those with a knee, in units of each season's turning point."""
    rules = [rule for (rule,) in system.seasons]
    yield [Gauge(sp.S.One, sp.S.Zero) for _ in rules]
    ceilings = [_ceiling(system, rule) for rule in (rules[-1], *rules[:-1])]
    if any(ceiling is not None for ceiling in ceilings):
        yield [Gauge(sp.S.One, sp.S.Zero, ceiling) for ceiling in ceilings]
    units = [turn for rule in rules if (turn := _turning_point(system, rule)) is not None]
    for knee in _KNEES if len(units) == len(rules) else ():
        yield [Gauge(knee, 1 / unit, top) for unit, top in zip(units, ceilings, strict=True)]


def _contraction_passage(system: System, gauges: Sequence[Gauge], proof: Proof) -> Passage:
    weights = [gauge.weights(system.variables[0]) for gauge in gauges]
    ceilings, means = [gauge.ceiling for gauge in gauges], means_of(dict(proof.premises)["shrinks"])
    return Passage(partial(words.contraction, system, weights, ceilings, str(means)))


def mean_of_solutions(system: System) -> Mean | None:
    if not system.seasons or not system.nonnegative:
        return None
    state, origin = system.variables, dict.fromkeys(system.variables, sp.S.Zero)
    context = system.context.assume(*map(positive, state))
    factors = [
        [context.normal(rule / x) for x, rule in zip(state, season, strict=True)]
        for season in system.seasons
    ]
    slopes = sp.Matrix([[context.normal(diff(h, x) / h) for x in state] for h in factors[0]])
    if slopes.has(*state):
        return None
    offsets = sp.Matrix(
        [[_logarithm(h.xreplace(origin), context) for h in row] for row in factors]
    ).T
    determinant = system.context.normal(slopes.det("berkowitz"))
    condition = simplify(nonzero(determinant), system.context)
    regular = assuming(system, condition)
    if condition == FALSE or isinstance(proof := averaging(regular, offsets, slopes), Rejection):
        return None
    average = offsets * sp.ones(len(factors), 1) / len(factors)
    solved = -slopes.adjugate() * average / determinant
    values = tuple(system.context.normal(value) for value in solved)
    balances = list(average + slopes * sp.Matrix(state))
    return Mean(values, condition, proof, (Passage(partial(words.averaging, balances)),))


def _logarithm(factor: sp.Expr, context: Context) -> sp.Expr:
    parts = sp.Mul.make_args(context.normal(factor))
    return sp.Add(*(part.args[0] if part.func is sp.exp else sp.log(part) for part in parts))
