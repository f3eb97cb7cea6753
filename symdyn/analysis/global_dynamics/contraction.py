"""Rules by which the greatest distance from the fixed point shrinks, so is 0 on a limit set."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from itertools import product

import sympy as sp

from symdyn.algebra.expressions.differentiate import diff
from symdyn.algebra.expressions.formula import both, defined, every, nonnegative, positive
from symdyn.algebra.prover.isolate import polynomial_in
from symdyn.algebra.prover.proofs import Evidence, Rejection, Rule, computed
from symdyn.analysis.global_dynamics.arguments import together
from symdyn.analysis.global_dynamics.comparison import leading_minors
from symdyn.analysis.global_dynamics.domain import continuous, each, on_every_face
from symdyn.analysis.global_dynamics.lagged import Delay
from symdyn.analysis.global_dynamics.majorants import summands
from symdyn.analysis.global_dynamics.tail import Estimate, Outcome, unused
from symdyn.analysis.global_dynamics.wording import distances
from symdyn.analysis.global_dynamics.wording.endings import settled
from symdyn.analysis.global_dynamics.wording.voice import Words

_MOST_UNSIGNED = 2  # derivatives whose sign is open, each of which doubles the work
_BOXES = {
    "continuous": "the rules are continuous on bounded limit sets, or else are all the rules and"
    " continuous everywhere"
}
_ONE_POINT = "the limit set is the fixed point"

SUBLINEAR = Rule(
    "contraction in the maximum norm",
    "",
    _BOXES
    | {
        "smooth": "the rules are smooth, and positive like their arguments if logarithms are taken",
        "sums": "the moduli of the derivatives or elasticities of each rule add up to less than 1",
    },
    _ONE_POINT,
)
SMALL_GAIN = Rule(
    "a small-gain theorem",
    "",
    _BOXES
    | {
        "gains": "the greatest distances d of the variables from the point satisfy d <= Ad",
        "small": "A is nonnegative, and the leading principal minors of I - A are positive",
    },
    _ONE_POINT,
)
NESTED = Rule(
    "enveloping for a delay equation",
    "Cull, 2007",
    _BOXES
    | {
        "mirror": "one variable leads, and g is a decreasing involution of its range that fixes p",
        "shrinks": "for all M > p, arguments from g(M) to M give a value strictly between these",
    },
    _ONE_POINT,
)


def sublinear(delay: Delay, logarithmic: bool) -> Outcome:
    """By the mean value theorem, in the variables or in their logarithms."""
    shown: list[sp.Expr] = []

    def smooth() -> Evidence | None:
        needs = (
            both(defined(f, smooth=True), *[positive(f)] * logarithmic)
            for f in delay.rules.values()
        )
        signs = delay.is_positive() if logarithmic else together([])
        return signs and together([signs, each(delay.closed, every(needs))])

    def sums(x: sp.Symbol) -> Evidence | None:
        rule, copies = delay.rules[x], delay.arguments(x)
        terms = [diff(rule, c) * (c / rule if logarithmic else 1) for c in copies]
        ways = [delay.trend(x, copy) for copy in copies]
        if ways.count(None) > _MOST_UNSIGNED:
            return None
        moduli = (
            abs(term) if way is None else way * term for way, term in zip(ways, terms, strict=True)
        )
        options = product(*([way] if way else [1, -1] for way in ways))
        totals = (sp.Add(*(s * t for s, t in zip(signs, terms, strict=True))) for signs in options)
        found = each(delay.closed, every(positive(1 - total) for total in totals))
        if found:
            shown.append(sp.Add(*(m if m.has(sp.Abs) else delay.box.normal(m) for m in moduli)))
        return found

    proof = SUBLINEAR.apply(
        continuous=lambda: delay.is_sound_or_whole(logarithmic),
        smooth=smooth,
        sums=lambda: together(map(sums, delay.leading)),
    )
    if isinstance(proof, Rejection):
        return proof
    told = partial(distances.sublinear, delay, shown, logarithmic, dict(proof.premises)["sums"])
    return settled(delay, proof, told)


@dataclass(frozen=True)
class Gain:
    """The distance of one variable is at most the sum of these multiples of the distances."""

    factors: tuple[sp.Expr, ...]
    evidence: Evidence
    reason: Words


def _modulus(delay: Delay, expr: sp.Expr) -> Estimate | None:
    """A bound for the modulus of a function that keeps its sign."""
    expr = delay.box.normal(expr)
    side = next((s for s in (1, -1) if delay.box.proves(nonnegative(s * expr))), None)
    return None if side is None else delay.spread.estimate(side * expr)


def _gain(
    delay: Delay, slopes: dict[sp.Symbol, sp.Expr], known: Evidence | None, reason: Words
) -> Gain | None:
    factors, parts = dict.fromkeys(delay.leading, sp.S.Zero), [known]
    for copy, slope in slopes.items() if known else ():
        if (found := _modulus(delay, slope)) is None:
            return None
        factors[delay.owner(copy)] += found.value
        parts.append(found.evidence)
    evidence = together(parts)
    return Gain(tuple(factors.values()), evidence, reason) if evidence else None


def by_slopes(delay: Delay, x: sp.Symbol) -> Gain | None:
    """By the mean value theorem."""
    rule = delay.rules[x]
    smooth = each(delay.box, defined(rule, smooth=True))
    reason = partial(distances.by_slopes, x)
    return _gain(delay, {c: diff(rule, c) for c in delay.arguments(x)}, smooth, reason)


def by_ratios(delay: Delay, x: sp.Symbol) -> Gain | None:
    """For a rule whose terms are bounded multiples of variables that vanish at the point."""
    ratios: dict[sp.Symbol, sp.Expr] = {}
    for term in summands(delay.rules[x], list(delay.copies)):
        owners = (c for c in delay.copies if c in sp.Mul.make_args(term))
        copy = next((c for c in owners if delay.point[delay.owner(c)] == 0), None)
        if copy is None or delay.point[x] != 0:
            return None
        ratios[copy] = ratios.get(copy, sp.S.Zero) + term / copy
    reason = partial(distances.by_ratios, x)
    return _gain(delay, ratios, together([]), reason)


def by_isocline(delay: Delay, x: sp.Symbol, level: sp.Expr) -> Gain | None:
    """`level` falls with x and has the sign of x' - x. As the rule increases with x, it is >= 0 at
    the greatest x and some values of the others, and <= 0 at the least x and at the point. On the
    segment between them it cannot regain what it loses through x unless another variable moves."""
    rule, box, state = delay.rules[x], delay.box, list(delay.copies)
    at_point = level.xreplace({c: delay.point[delay.owner(c)] for c in state})

    def hypotheses() -> Iterator[Evidence | None]:
        yield delay.is_sound()
        yield each(box, both(defined(rule, smooth=True), nonnegative(diff(rule, x))))
        # Where x > 0 these hold on the faces of the other variables too.
        alive = delay.closed.assume(*[positive(x)] * delay.tail.system.nonnegative)
        yield each(alive, both(defined(level, smooth=True), positive(-diff(level, x))))
        yield continuous(delay.closed, state, [level])
        yield on_every_face(alive, state, [box.normal((rule - x) / level)], positive)
        if delay.tail.system.nonnegative and x not in delay.tail.positive:
            yield computed(delay.point[x] == 0, "The least value is that at the point.")
            yield delay.tail.prove(nonnegative(-at_point))

    slopes = {c: diff(level, c) / diff(level, x) for c in state if c != x and level.has(c)}
    reason = partial(distances.by_isocline, delay, x, level)
    return _gain(delay, slopes, together(hypotheses()), reason)


def levels(delay: Delay, x: sp.Symbol) -> Iterator[sp.Expr]:
    """Functions with the sign of x' - x: solved for another variable, or from the growth factor."""
    rule, box = delay.rules[x], delay.box
    for copy in delay.arguments(x):
        parts = polynomial_in(rule - x, copy, box) if copy != x else None
        if parts and len(parts) == 2 and (way := delay.trend(x, copy)):
            yield way * (copy + box.normal(parts[0] / parts[1]))
    if delay.tail.system.nonnegative:
        yield box.normal(rule / x) - 1
    yield rule - x


def small_gain(delay: Delay, gains: list[Gain | None]) -> Outcome:
    """`gains` are those of the leading variables, in order."""
    found = [gain for gain in gains if gain is not None]
    rows = [gain.factors for gain in found]
    complete = len(found) == len(delay.leading)
    minors = leading_minors(rows, delay.tail.outer) if complete else []
    delay = delay.hoping(every(map(positive, minors)))
    entries = (nonnegative(factor) for row in rows for factor in row)
    proof = SMALL_GAIN.apply(
        continuous=delay.is_sound_or_whole,
        gains=lambda: together(gain.evidence for gain in found) if complete else None,
        small=lambda: delay.tail.prove(both(*entries, *map(positive, minors))),
    )
    grounds = [gain.reason for gain in found]
    return settled(delay, proof, partial(distances.small_gain, delay, rows, grounds, minors))


def nested(delay: Delay, logarithmic: bool) -> Outcome:
    """The least such interval that holds the range has an end in the range, which is a value."""
    x, tail = delay.leading[0], delay.tail
    p, rule, high = delay.point[x], delay.rules[x], unused(tail, "M", *delay.copies)
    low = p**2 / high if logarithmic else 2 * p - high

    def mirror() -> Evidence | None:
        if len(delay.leading) > 1:
            return None
        return delay.is_positive() if logarithmic else computed(True, "It is a reflection.")

    def shrinks() -> Evidence | None:
        between = (both(nonnegative(c - low), nonnegative(high - c)) for c in delay.arguments(x))
        signs = (delay.spread.range_of(c, c) for c in delay.arguments(x))
        known = tail.outer.assume(
            tail.point_facts, positive(high - p), *[positive(high)] * logarithmic, *between, *signs
        )
        return each(known, both(positive(high - rule), positive(rule - low)))

    proof = NESTED.apply(
        continuous=lambda: delay.is_sound_or_whole(logarithmic), mirror=mirror, shrinks=shrinks
    )
    if isinstance(proof, Rejection):
        return proof
    told = partial(distances.nested, delay, logarithmic, dict(proof.premises)["shrinks"])
    return settled(delay, proof, told)
