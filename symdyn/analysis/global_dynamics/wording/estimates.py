"""Why a function has the bound that was found for it."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import sympy as sp

from symdyn.algebra.expressions.abbreviations import unfold
from symdyn.algebra.expressions.differentiate import diff
from symdyn.algebra.expressions.formula import (
    nonnegative,
    positive,
)
from symdyn.algebra.prover.cases import explore
from symdyn.algebra.rings.lift import size
from symdyn.algebra.solve.closed_form import Interval, cut_points
from symdyn.algebra.solve.supremum import trend
from symdyn.algebra.steps import (
    Next,
    Part,
    Step,
    Tends,
    equals,
    listed,
    related,
    say,
)
from symdyn.analysis.equilibria.fixed_points import with_zeros
from symdyn.analysis.global_dynamics.arguments import within_effort
from symdyn.analysis.global_dynamics.tail import ABOVE, BELOW, Ground, Tail
from symdyn.analysis.global_dynamics.wording.reasons import steps_in_words, trends
from symdyn.analysis.global_dynamics.wording.voice import Voice
from symdyn.analysis.stability.certificates import evident_sign

NEARLY = "Up to terms that tend to 0"
_EFFORT = 250  # for one reason, which a proof can do without
_LONGEST = 45  # the size of a function that is still worth showing as a reason


def grounds(
    voice: Voice, tail: Tail, found: Sequence[Ground], name: Part | None = None
) -> list[Step]:
    """Clauses that say why each of these functions has its bound. `name` may stand for it."""

    def worded(ground: Ground) -> list[Step] | None:
        return within_effort(lambda: [*_ground(voice, tail, ground, name)], _EFFORT)

    clauses = map(worded, found)
    return list(dict.fromkeys(clause for part in clauses for clause in part or ()))


def since(voice: Voice, tail: Tail, found: Sequence[Ground], opening: str = "") -> Step:
    """The start of a sentence that ends in the inequality which these grounds give."""
    clauses, where = grounds(voice, tail, found), voice.limit_set
    if tail.compact:
        return (
            say("On {}, since {}, we have", where, listed([*clauses]))
            if clauses
            else say("On {} we have", where)
        )
    if not clauses:
        return say(
            opening if opening == "Hence" else f"{opening} we have" if opening else "We have"
        )
    if opening == NEARLY:
        return say("Up to terms that tend to 0, {}, and so", listed([*clauses]))
    return say(f"{opening + ', since' if opening else 'Since'} {{}}, we have", listed([*clauses]))


def _ground(voice: Voice, tail: Tail, ground: Ground, name: Part | None) -> Iterator[Step]:
    if -ground.function in tail.rules.values():  # a floor that was found as a ceiling
        ground = replace(ground, function=-ground.function, side=-ground.side, value=-ground.value)
    function, side, value = ground.function, ground.side, ground.value
    if ground.where is not None:
        terms = (term.as_independent(*tail.free, as_Add=False) for term in sp.Add.make_args(value))
        bound = sp.Add(*(voice.constant(c) * m if m.is_Mul else c * m for c, m in terms))
        claim = related(function, "<=" if side == ABOVE else ">=", bound)
        where = (
            say("") if ground.where == sp.true else say(" for {}", _bounding(voice, ground.where))
        )
        yield voice.say("{}{}", claim, where)
        return
    scale, varying = function.as_independent(*tail.free, as_Add=False)
    state = [v for v in tail.free if varying.has(v) and v != ground.keep]
    sign = tail.outer.sign(scale) if state or ground.before is not None else None
    if ground.before is not None:
        later = [related(function, "<=", voice.constant(value))] * (size(function) <= _LONGEST)
        yield voice.say(
            f"{steps_in_words(ground.steps)} turn{'s' * (ground.steps == 1)} {{}} into {{}}",
            ground.before,
            *later or [voice.say("at most {}", voice.constant(value))],
        )
        return
    if not sign or (
        value == 0 and side * sign == BELOW and evident_sign(varying, tail.signs.positive)
    ):
        return
    side *= sign
    subject = _subject(tail, function) if name is None else name
    ways = {v: trend(varying, v, tail.box) for v in state}
    ends = (tail.bound(v, side * way) for v, way in ways.items() if way and tail.compact)
    yield from (voice.say("{}", _bounding(voice, end.shown)) for end in ends if end)
    if varying.is_Symbol or (varying.is_polynomial(*state) and None not in ways.values()):
        return
    if subject is not None:
        yield from _shape(
            voice, tail, subject, ground, {v: way and way * sign for v, way in ways.items()}
        )
    elif (
        value == 0 and side == ABOVE and not tail.compact and tail.box.proves(nonnegative(varying))
    ):
        yield voice.say("{}", Tends(varying, sp.S.Zero))
    elif size(varying) <= _LONGEST and not value.has(sp.oo):
        bound = voice.constant(tail.outer.normal(value / scale))
        yield voice.say("{}", related(varying, "<=" if side == ABOVE else ">=", bound))


def _bounding(voice: Voice, bound: sp.Basic) -> sp.Basic:
    return related(bound.lhs, bound.rel_op, voice.constant(bound.rhs))


def _subject(tail: Tail, function: sp.Expr) -> sp.Expr | None:
    """The function as a next value or a growth factor, if it is one."""
    for x, rule in tail.rules.items():
        if function == rule:
            return Next(x)
        if rule.has(x) and tail.signs.normal(function - rule / x) == 0:
            return Next(x) / x
    return None


def _shape(
    voice: Voice, tail: Tail, subject: Part, ground: Ground, ways: dict[sp.Symbol, int | None]
) -> Iterator[Step]:
    """Where a rule or a growth factor is greatest. `ways` are its trends."""
    endless = [v for v in ways if ways[v] == ground.side == ABOVE and not tail.bound(v, ABOVE)]
    more = [say("increases to a limit with {}", listed([*endless]))] if endless else []
    plain = {v: way for v, way in ways.items() if v not in endless}
    lowest = {v: sp.S.Zero for v in ways if ways[v] == -1 and not tail.bound(v, BELOW)}
    turning = [v for v in ways if ways[v] is None]
    function = with_zeros(ground.function, lowest, tail.signs) if turning else ground.function
    if turning and ground.side == BELOW:
        return
    peaks = {v: _peak(tail, function, v) for v in turning}
    moving = len(peaks) > 1 and any(p is None or unfold(p).has(*tail.free) for p in peaks.values())
    found = None not in peaks.values() and not moving
    if turning and not (found and _attained(tail, function.xreplace(peaks), ground)):
        yield from _without_saturation(voice, tail, subject, ground)
    else:
        places = [equals(v, peak) for v, peak in peaks.items()]
        more += [say("is greatest at {}", listed([*map(voice.short, places)]))] if places else []
        yield say("{} {}", subject, trends(plain, *more))


def _attained(tail: Tail, top: sp.Expr, ground: Ground) -> bool:
    return top.has(*tail.free) or tail.outer.vanishes(unfold(top - ground.value))


def _without_saturation(voice: Voice, tail: Tail, subject: Part, ground: Ground) -> Iterator[Step]:
    """For a bound that was made shorter by leaving out a factor such as x/(B + x)."""
    for below in (f for f in sp.Mul.make_args(sp.denom(ground.function)) if f.is_Add):
        for share in (v**k / below for v in tail.free for k in (1, 2) if below.has(v)):
            rest = ground.function / share
            found = tail.signs.proves(nonnegative(1 - share)) and tail.estimate(rest)
            if found and found.value == ground.value:
                yield voice.say(
                    "{} and {}", related(share, "<=", 1), related(rest, "<=", found.value)
                )
                return
    yield say("{} can be bounded in one variable at a time", subject)


def _peak(tail: Tail, function: sp.Expr, x: sp.Symbol) -> sp.Expr | None:
    """The one value of x at which the function is greatest."""
    slope, whole = tail.signs.normal(diff(function, x)), Interval(sp.S.Zero, sp.oo)
    cases = explore(tail.signs.without([x]), lambda branch: cut_points(slope, x, whole, branch))
    turns = {tuple(found) for _, found in cases} if tail.system.nonnegative else set()
    if len(turns) != 1 or len(only := turns.pop()) != 1:
        return None
    sides = (tail.signs.assume(positive(way * (only[0] - x))).sign(slope) for way in (1, -1))
    return only[0] if list(sides) == [1, -1] else None
