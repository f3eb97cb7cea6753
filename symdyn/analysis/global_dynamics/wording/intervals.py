"""The words for the convergence of a map of an interval."""

from collections.abc import Iterator, Sequence

import sympy as sp

from symdyn.algebra.expressions.abbreviations import Call, named
from symdyn.algebra.expressions.differentiate import diff
from symdyn.algebra.expressions.formula import TRUE, both, defined, nonnegative, positive
from symdyn.algebra.prover.proofs import all_means
from symdyn.algebra.rings.lift import size
from symdyn.algebra.steps import (
    Primed,
    Step,
    Terms,
    display,
    equals,
    listed,
    related,
    say,
)
from symdyn.analysis.equilibria.fixed_points import with_zeros
from symdyn.analysis.global_dynamics import interval_maps
from symdyn.analysis.global_dynamics.arguments import within_effort
from symdyn.analysis.global_dynamics.domain import continuous
from symdyn.analysis.global_dynamics.interval_maps import IntervalMap
from symdyn.analysis.global_dynamics.wording import reasons
from symdyn.analysis.global_dynamics.wording.voice import Passage, Voice

_EFFORT = 150
_SAVING = 2  # in size, for which the rule is not shown as it was typed
_LONGEST = 40  # the size of a multiplier that is worth showing


def _name(f: IntervalMap, voice: Voice) -> sp.Symbol:
    return named(voice.letter("f", "g", "varphi").name, sp.Lambda(f.x, f.rule), in_place=True)


def _value(f: IntervalMap, voice: Voice) -> sp.Expr:
    return Call(_name(f, voice), f.x)


def _point(f: IntervalMap, voice: Voice) -> sp.Expr:
    return voice.constant(voice.coordinate(f.x, f.point))


def _definition(f: IntervalMap, voice: Voice) -> sp.Basic:
    rule = f.context.normal(f.rule)
    is_better = size(rule) + _SAVING < size(f.rule) and not rule.could_extract_minus_sign()
    rule = rule if is_better else f.rule
    return equals(_value(f, voice), voice.short(rule))


def gist(f: IntervalMap, voice: Voice) -> Iterator[Step]:
    where = (
        say("") if f.within == TRUE else voice.say(" in {}", voice.interval(f.x, f.within, f.outer))
    )
    yield say("every orbit of {}{} tends to {}", _definition(f, voice), where, _point(f, voice))


def _order(term: sp.Expr) -> tuple[bool, object]:
    return bool(term.could_extract_minus_sign()), term.sort_key()


def _opening(f: IntervalMap, voice: Voice) -> Step:
    x, value, point = f.x, _value(f, voice), _point(f, voice)
    where = (
        say("is continuous on the line")
        if f.within == TRUE
        else voice.say("takes the interval {} into itself", voice.interval(f.x, f.within, f.outer))
    )
    left, right = (f.side(way).is_empty for way in (1, -1))
    if left != right:
        position = say("{}", related(value, "<" if left else ">", x))
        if f.point not in (sp.oo, -sp.oo):
            position = say("{} for {}", position, related(x, ">" if left else "<", point))
    else:
        position = say(
            "{} has the sign of {}",
            Terms(value, -x),
            Terms(*sorted(set(sp.Add.make_args(point)) - {0}, key=_order), -x),
        )
    if left and (start := within_effort(lambda: _ratio_at_zero(f), _EFFORT)) is not None:
        factor = reasons.beside_one(voice, start, f.outer)[0]
        why = say(
            ", as {} decreases from {}",
            value / x,
            related(factor, "<=", 1) if factor != 1 else factor,
        )
    elif (gap := interval_maps.falling_gap(f)) is not None:
        shown = Terms(value, -x) if gap == f.rule - x else value / x
        why = say(", as {} decreases{}", shown, reasons.rising(voice, gap, x, f.interior))
    elif f.rule.is_rational_function(x) and size(f.rule) <= _LONGEST:
        why = voice.say(
            ", as {}", equals(Terms(value, -x), reasons.factored(f.rule - x, f.context))
        )
    else:
        sides = (f.side(way).prove(positive(way * (f.rule - x))) for way in (1, -1))
        means = all_means(fact.means for fact in sides if fact)
        why = say(", {}", str(means))
    return say("The map {} {}, and {}{}.", _definition(f, voice), where, position, why)


def _ratio_at_zero(f: IntervalMap) -> sp.Expr | None:
    """The value of f(x)/x at the fixed point 0, if it falls from there and is at most 1."""
    inside = f.context.assume(positive(f.x))
    ratio = inside.normal(f.rule / f.x)
    if f.point != 0 or not continuous(f.context, [f.x], [ratio]):
        return None
    falls = both(defined(ratio, smooth=True), positive(-diff(ratio, f.x)))
    start = f.outer.normal(with_zeros(ratio, {f.x: sp.S.Zero}, inside))
    return start if inside.proves(falls) and f.outer.proves(nonnegative(1 - start)) else None


def monotone(f: IntervalMap, voice: Voice) -> Iterator[Step]:
    point, ends = _point(f, voice), [f.side(way).is_empty for way in (1, -1)]
    increasing = not any(ends) and interval_maps.is_increasing(f)
    if increasing and not f.slope.has(f.x):
        yield say(
            "The map {} is affine with a slope less than 1, so its orbits tend to {}.",
            _definition(f, voice),
            point,
        )
        return
    yield _opening(f, voice)
    if any(ends):
        yield say("So its orbits are monotone, and tend to {}.", point)
    elif increasing:
        why = reasons.rising(voice, f.rule, f.x, f.interior)
        yield say("It is increasing{}, so its orbits tend monotonically to {}.", why, point)
    else:
        yield say(
            "From one side no orbit jumps over {}, so each is monotone in the end and tends to it.",
            point,
        )


def by_product(f: IntervalMap, voice: Voice) -> Iterator[Step]:
    x, value, point = f.x, _value(f, voice), _point(f, voice)
    yield _opening(f, voice)
    yield say(
        "The product {} increases, as its derivative is {}.",
        x * value,
        reasons.signed(voice, diff(x * f.rule, x), ">", f.interior),
    )
    yield say(
        "So {} lies strictly between {} and {} for {}, and by Cull's enveloping theorem every orbit"
        " tends to {}.",
        value,
        x,
        point**2 / x,
        related(x, "!=", point),
        point,
    )


def enveloped(
    f: IntervalMap, voice: Voice, reflects: bool = True, stages: Sequence[sp.Expr] = ()
) -> Iterator[Step]:
    x, point = f.x, _point(f, voice)
    yield _opening(f, voice)
    subject = (
        say("It is the composition of {}, each of which", listed([*map(voice.short, stages)]))
        if stages
        else say("It")
    )
    yield say(
        "{} takes each {} strictly between {} and {}{}. By Cull's enveloping theorem every orbit"
        " tends to {}.",
        subject,
        related(x, "!=", point),
        x,
        Terms(2 * point, -x) if reflects else point**2 / x,
        _why_enveloped(f, voice) if reflects and not stages else say(""),
        point,
    )


def _why_enveloped(f: IntervalMap, voice: Voice) -> Step:
    if f.interior.proves(both(defined(f.rule, smooth=True), positive(1 + f.slope))):
        return say(", as {}", related(Primed(_name(f, voice), 1, f.x), ">", -1))
    gap = 2 * f.point - f.x - f.rule
    sides = (f.side(way).prove(positive(way * gap)) for way in (1, -1))
    return say(", {}", str(all_means(fact.means for fact in sides if fact)))


def singer(f: IntervalMap, voice: Voice) -> Iterator[Step]:
    x, point = f.x, _point(f, voice)
    schwarzian = f.context.normal(-interval_maps.schwarzian_numerator(f) / diff(f.rule, x) ** 2)
    slope = f.outer.normal(f.slope.xreplace({x: f.point}))
    multiplier = Primed(_name(f, voice), 1, point)
    explicit = size(voice.short(slope)) <= _LONGEST and slope.free_symbols <= set(
        voice.system.parameters
    )
    yield _opening(f, voice)
    yield voice.say(
        "Now {} has at most one critical point, and its Schwarzian derivative {} is negative{}.",
        _name(f, voice),
        display(schwarzian),
        reasons.because(voice, schwarzian, f.context),
    )
    yield voice.say(
        "As {} is at most 1 in modulus, every orbit tends to {} by Singer's theorem.",
        equals(multiplier, slope) if explicit else multiplier,
        point,
    )


def coppel(f: IntervalMap, voice: Voice) -> Iterator[Step]:
    twice = Terms(Call(_name(f, voice), _value(f, voice)), -f.x)
    gap = f.context.normal(f.rule.xreplace({f.x: f.rule}) - f.x)
    yield _opening(f, voice)
    yield voice.say(
        "The difference {} has that sign too. By Coppel's theorem every orbit tends to {}.",
        equals(twice, gap) if size(gap) <= 2 * _LONGEST else twice,
        _point(f, voice),
    )


def in_power(
    f: IntervalMap, power: sp.Expr, passages: Sequence[Passage], voice: Voice
) -> Iterator[Step]:
    """The passages are about the map of the power, whose variable has the same name."""
    values = {f.x: voice.letter("u", "v", "w", "xi")}
    yield voice.say("Pass to the variable {}.", equals(values[f.x], power))
    for step in (step for passage in passages for step in passage.words(voice)):
        yield reasons.renaming(step, values)
