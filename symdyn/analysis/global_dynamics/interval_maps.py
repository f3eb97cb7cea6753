"""Theorems by which every orbit of a map of an interval tends to one point.

The interval need not be compact. So no rule rests on the absence of cycles alone, which would
still let orbits swing out to its ends.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import reduce

import sympy as sp

from symdyn.algebra.expressions.differentiate import diff
from symdyn.algebra.expressions.formula import (
    FALSE,
    TRUE,
    Formula,
    Sign,
    atoms,
    both,
    conjuncts,
    defined,
    every,
    interior,
    nonnegative,
    positive,
    sign_in,
    substitute,
    zero,
)
from symdyn.algebra.memory import remembered
from symdyn.algebra.prover.cases import explore
from symdyn.algebra.prover.context import Context
from symdyn.algebra.prover.proofs import (
    Check,
    Computation,
    Evidence,
    Means,
    Proof,
    Rejection,
    Rule,
    computed,
)
from symdyn.algebra.solve.closed_form import Interval, cut_points
from symdyn.algebra.steps import say
from symdyn.analysis.global_dynamics.arguments import together
from symdyn.analysis.global_dynamics.domain import continuous, each, on_every_face
from symdyn.errors import Unable

_SHARED = {
    "interval": "the set is an interval that holds the point or ends at it",
    "continuous": "the map is defined and continuous on the interval",
    "invariant": "the map takes the interval into itself",
    "toward": "the graph is above the diagonal to the left of the point and below it to the right",
}
_CONVERGES = "every orbit in the interval tends to the point, which is stable within it"
_INSIDE = {"inside": "the point is a fixed point in the interval"}

ONE_SIDED = Rule(
    "monotone convergence",
    "",
    _SHARED | {"stays": "on one of its sides, at least, no orbit jumps over the point"},
    _CONVERGES,
)
ENVELOPING = Rule(
    "enveloping",
    "Cull, 2007",
    _SHARED
    | _INSIDE
    | {
        "involution": "g decreases, is its own inverse and fixes the point",
        "enveloped": "the map is a composition of maps of the interval, each of which takes x"
        " strictly between x and g(x)",
    },
    _CONVERGES,
)
SINGER = Rule(
    "Singer's theorem",
    "Singer, 1978",
    _SHARED
    | _INSIDE
    | {
        "multiplier": "the multiplier is at most 1 in modulus",
        "schwarzian": "the map is smooth, and 2 f' f''' < 3 f''^2 throughout",
        "unimodal": "the map has at most one critical point",
    },
    _CONVERGES,
)
COPPEL = Rule(
    "Coppel's theorem",
    "Coppel, 1955; Sedaghat, 1997",
    _SHARED
    | _INSIDE
    | {"second": "the second iterate too is above the diagonal to the left and below it beyond"},
    _CONVERGES,
)
CONJUGACY = Rule(
    "a change of variable",
    "",
    {
        "power": "the interval is x > 0, and u is a positive power of a positive multiple of x",
        "form": "x'/x is a positive function of u, defined throughout",
        "conjugate": "the statement holds for the map of u",
    },
    _CONVERGES,
)


@dataclass(frozen=True)
class IntervalMap:
    """x ↦ `rule` on the set `within`. The `point` may be infinite. What `given` says of x is
    ignored. `typed` is where the map has a value, if the rule alone does not show that."""

    x: sp.Symbol
    rule: sp.Expr
    within: Formula
    point: sp.Expr
    given: Formula
    typed: Formula = TRUE

    @property
    def outer(self) -> Context:
        return Context.of(self.given).without([self.x])

    @property
    def context(self) -> Context:
        return self.outer.assume(self.within)

    @property
    def interior(self) -> Context:
        return self.outer.assume(interior(self.within))

    @property
    def slope(self) -> sp.Expr:
        return self.context.normal(diff(self.rule, self.x))

    def side(self, way: int) -> Context:
        """The part of the interval from which the point lies in this direction."""
        if self.point in (sp.oo, -sp.oo):
            return self.context.assume(TRUE if way * self.point == sp.oo else FALSE)
        return self.context.assume(positive(way * (self.point - self.x)))

    def assuming(self, condition: Formula) -> "IntervalMap":
        return replace(self, given=both(self.given, condition))


def half_line(fact: Formula, x: sp.Symbol, context: Context) -> int | None:
    """1 if the fact bounds x from below, and -1 if from above."""
    if not isinstance(fact, Sign) or fact.signs in ({0}, {-1, 1}):
        return None
    slope = diff(fact.expr, x)
    sign = None if slope.has(x) else context.sign(slope)
    return sign * (1 if 1 in fact.signs else -1) if sign else None


def _shared(f: IntervalMap) -> dict[str, Check]:
    return {
        "interval": lambda: _is_interval(f),
        "continuous": lambda: _is_continuous(f),
        "invariant": lambda: _is_invariant(f),
        "toward": lambda: _points_inward(f),
    }


@remembered
def _is_interval(f: IntervalMap) -> Evidence | None:
    sides = [half_line(fact, f.x, f.outer) for fact in conjuncts(f.within)]
    if None in sides:
        return None
    if f.point in (sp.oo, -sp.oo):
        return computed(all(s * f.point == sp.oo for s in sides), "The interval is unbounded.")
    closure = every(sign_in(a.expr, a.signs | {0}) for a in atoms(f.within))
    return each(f.outer, substitute(closure, {f.x: f.point}))


@remembered
def _is_continuous(f: IntervalMap) -> Evidence | None:
    return together([continuous(f.context, [f.x], [f.rule]), each(f.context, f.typed)])


@remembered
def _is_invariant(f: IntervalMap) -> Evidence | None:
    return on_every_face(f.context, [f.x], [f.rule], lambda y: substitute(f.within, {f.x: y}))


@remembered
def _is_inside(f: IntervalMap) -> Evidence | None:
    if f.point in (sp.oo, -sp.oo):
        return None
    return each(f.outer, substitute(both(f.within, zero(f.rule - f.x)), {f.x: f.point}))


@remembered
def _points_inward(f: IntervalMap) -> Evidence | None:
    """Continuity then makes the point fixed, if the interval has it on both sides or at an end
    that orbits cannot pass."""
    if (gap := falling_gap(f)) is not None:
        return together([_is_inside(f), _strictly_rising(f, -gap)])
    return _on_both_sides(f, f.rule - f.x)


def falling_gap(f: IntervalMap) -> sp.Expr | None:
    """f(x)/x or f(x) - x, if it strictly falls, and so passes its value at the point only once."""
    gaps = [f.rule / f.x] * (f.x in f.context.positive) + [f.rule - f.x]
    return next((gap for gap in gaps if _is_inside(f) and _strictly_rising(f, -gap)), None)


def _strictly_rising(f: IntervalMap, expr: sp.Expr) -> Evidence | None:
    return each(f.interior, both(defined(expr, smooth=True), positive(diff(expr, f.x))))


def _on_both_sides(f: IntervalMap, gap: sp.Expr) -> Evidence | None:
    """That `gap` has the sign of the way from x to the point."""
    return together(on_every_face(f.side(way), [f.x], [way * gap], positive) for way in (1, -1))


def is_increasing(f: IntervalMap) -> Evidence | None:
    return each(f.interior, both(defined(f.rule, smooth=True), nonnegative(diff(f.rule, f.x))))


def one_sided(f: IntervalMap) -> Proof | Rejection:
    """An orbit is monotone until it jumps, and for ever on the side from which it cannot."""

    def stays() -> Evidence | None:
        if f.point in (sp.oo, -sp.oo):
            return computed(True, "No orbit jumps over infinity.")
        inside = _is_inside(f)
        if inside is None:  # an end of an invariant interval, which must not hold a moving point
            return f.context.prove(sign_in(f.x - f.point, (-1, 1)))
        if rising := is_increasing(f):
            return together([inside, rising])
        found = (f.side(way).prove(nonnegative(way * (f.point - f.rule))) for way in (1, -1))
        return together([inside, next(filter(None, found), None)])

    return ONE_SIDED.apply(**_shared(f), stays=stays)


def enveloping(
    f: IntervalMap, mirror: sp.Expr, stages: Sequence[sp.Expr] = ()
) -> Proof | Rejection:
    """Each step then shrinks the interval between x and g(x). `stages` are applied in turn."""
    x = f.x

    def involution() -> Evidence | None:
        inverse = both(zero(mirror.xreplace({x: mirror}) - x), defined(mirror, smooth=True))
        fixes = f.outer.prove(zero(mirror.xreplace({x: f.point}) - f.point))
        return together([each(f.context, inverse), fixes, _strictly_rising(f, -mirror)])

    def enveloped() -> Evidence | None:
        if not stages:
            if not f.context.normal(mirror * x).has(x) and x in f.context.positive:
                return _strictly_rising(f, x * f.rule)  # so x f(x) - p^2 has the sign of x - p
            return _on_both_sides(f, mirror - f.rule)
        whole = reduce(lambda inner, outer: outer.xreplace({x: inner}), stages)
        parts = (enveloping(replace(f, rule=stage, typed=TRUE), mirror) for stage in stages)
        return together([f.context.prove(zero(whole - f.rule)), together(parts)])

    return ENVELOPING.apply(
        **_shared(f), inside=lambda: _is_inside(f), involution=involution, enveloped=enveloped
    )


def schwarzian_numerator(f: IntervalMap) -> sp.Expr:
    """-f'^2 times the Schwarzian derivative. Where f' = 0 it is positive only if f turns there,
    which the theorem needs: -x^3 has a negative Schwarzian, yet its sink is not global."""
    first, second, third = (diff(f.rule, f.x, k) for k in (1, 2, 3))
    return sp.Rational(3, 2) * second**2 - first * third


def singer(f: IntervalMap) -> Proof | Rejection:
    """A bounded immediate basin would end at a 2-cycle and hold the turning point, whose image
    would then lie outside it."""

    def multiplier() -> Evidence | None:
        value = diff(f.rule, f.x).xreplace({f.x: f.point})
        return each(f.outer, both(defined(value), nonnegative(1 - value), nonnegative(1 + value)))

    def schwarzian() -> Evidence | None:
        return each(f.context, both(defined(f.rule, True), positive(schwarzian_numerator(f))))

    return SINGER.apply(
        **_shared(f),
        inside=lambda: _is_inside(f),
        multiplier=multiplier,
        schwarzian=schwarzian,
        unimodal=lambda: _turns_once(f),
    )


def _turns_once(f: IntervalMap) -> Evidence | None:
    whole = Interval(sp.S.Zero if f.x in f.context.positive else -sp.oo, sp.oo)
    try:
        cases = explore(f.outer, lambda branch: cut_points(f.slope, f.x, whole, branch))
        if all(len(turns) <= 1 for _, turns in cases):
            return Computation(say("The derivative has at most one zero."), Means.ROOTS)
    except Unable:
        pass
    # Between two maxima there would be a critical point that is none.
    critical, bend = f.context.assume(zero(f.slope)), diff(f.rule, f.x, 2)
    return critical.prove(positive(-bend)) or critical.prove(positive(bend))


def coppel(f: IntervalMap) -> Proof | Rejection:
    """There is then no cycle, and every iterate is on the same side of the diagonal as the map."""
    twice = f.rule.xreplace({f.x: f.rule})
    return COPPEL.apply(
        **_shared(f), inside=lambda: _is_inside(f), second=lambda: _on_both_sides(f, twice - f.x)
    )


def in_power(f: IntervalMap, power: sp.Expr) -> IntervalMap:
    """The map of u = (cx)^k, which is u' = u (x'/x)^k. It keeps the name x."""
    u = sp.Dummy("u")
    growth = (f.rule / f.x).xreplace({power: u})
    rule = f.x * sp.exp(power.exp * f.context.normal(sp.log(growth.xreplace({u: f.x}))))
    point = f.outer.normal(power.xreplace({f.x: f.point}))
    return replace(f, rule=f.context.normal(rule), point=point, typed=TRUE)


def conjugacy(f: IntervalMap, power: sp.Expr, conjugate: Check) -> Proof | Rejection:
    """`conjugate` proves the statement for `in_power`."""
    scale, growth = power.base / f.x, f.rule / f.x

    def is_power() -> Evidence | None:
        if f.within != positive(f.x) or scale.has(f.x) or power.exp.has(f.x):
            return None
        return each(f.outer, every(map(positive, (scale, power.exp, f.point))))

    def form() -> Evidence | None:
        if growth.xreplace({power: sp.Dummy()}).has(f.x):
            return None
        return each(f.context, both(f.typed, defined(f.rule), positive(growth)))

    return CONJUGACY.apply(power=is_power, form=form, conjugate=conjugate)
