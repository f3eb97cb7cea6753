"""The words for bounds on orbits, and for the comparisons by which a variable tends to 0."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import sympy as sp

from symdyn.algebra.rings.lift import size
from symdyn.algebra.steps import (
    Eventual,
    Next,
    Step,
    Tends,
    Term,
    Terms,
    display,
    equals,
    listed,
    related,
    say,
)
from symdyn.analysis.global_dynamics.arguments import within_effort
from symdyn.analysis.global_dynamics.majorants import Majorant, ceiling_of, weighted
from symdyn.analysis.global_dynamics.tail import ABOVE, Bound, Estimate, State, Tail
from symdyn.analysis.global_dynamics.wording import reasons
from symdyn.analysis.global_dynamics.wording.voice import Voice

_SHORT = 14  # the size of a bound that is repeated, and not referred to
_SAVING = 2  # in size, for which a sum is put over one denominator
_EFFORT = 200
_NEARLY = "Up to terms that tend to 0"


def in_the_limit(quantity: sp.Expr, side: int, value: sp.Expr) -> sp.Basic:
    if value == (0 if side == ABOVE else sp.oo):
        return Tends(quantity, value)
    return related(Eventual(side, quantity), "<=" if side == ABOVE else ">=", value)


def _outcome(voice: Voice, tail: Tail, bounds: Sequence[Bound]) -> Step:
    """What a comparison gives, as a clause."""
    if tail.compact:
        shown = [
            equals(b.variable, b.value)
            if b.value == 0
            else related(b.variable, b.shown.rel_op, voice.constant(b.value))
            for b in bounds
        ]
        return say("{} on {}", listed([*shown]), voice.limit_set)
    if all(b.value in voice.stated for b in bounds) and sum(size(b.value) for b in bounds) > _SHORT:
        return say(
            f"the bound{'s' * (len(bounds) > 1)} on {{}} follow{'s' * (len(bounds) == 1)}",
            listed([b.variable for b in bounds]),
        )
    return listed([in_the_limit(b.variable, b.side, voice.constant(b.value)) for b in bounds])


def direct(tail: Tail, bound: Bound, found: Estimate, voice: Voice) -> Iterator[Step]:
    x, rule = bound.variable, tail.rules[bound.variable]
    source = tail.bound(rule, bound.side) if rule in tail.free else None
    if source and source.value == bound.value and not tail.compact:
        yield say("The same holds for {}, the previous value of {}.", x, rule)
        return
    bare = replace(tail, bounds=())
    if tail.system.seasons and [g.where for g in found.grounds] == [sp.true]:
        clauses = reasons.grounds(voice, tail, found.grounds)
        yield say("In the last season, {} is mapped to {}.", x, listed([*clauses]))
        return
    alone = tail.bounds and within_effort(lambda: ceiling_of(bare, bound.side * rule), _EFFORT)
    always = not tail.bounds or (alone and alone.value == bound.side * bound.value)
    tail = bare if always and not tail.compact else tail
    if found.reached or tail.compact:
        opening = reasons.since(voice, tail, found.grounds, "" if always else "In the end")
        claim = related(Next(x), bound.shown.rel_op, voice.constant(bound.value))
        yield say("{} {}.", opening, claim)
    elif clauses := reasons.grounds(voice, tail, found.grounds):
        yield say("Then, since {}, {}.", listed([*clauses]), _we_get(voice, tail, bound))
    else:
        yield say("Then by the rule for {}, {}.", x, _we_get(voice, tail, bound))


def _we_get(voice: Voice, tail: Tail, bound: Bound) -> Step:
    outcome = _outcome(voice, tail, [bound])
    return outcome if isinstance(outcome.parts[0], str) else say("we get {}", outcome)


def _row(
    voice: Voice, tail: Tail, x: sp.Symbol, row: Majorant, state: Sequence[sp.Symbol]
) -> sp.Basic:
    slopes = [replace(voice, vague=False).constant(a) for a in row.slopes]
    bound = replace(row, slopes=tuple(slopes), constant=voice.constant(row.constant)).of(state)
    joined = voice.short(tail.signs.normal(row.of(state)))
    bound = joined if size(joined) + _SAVING < size(bound) else bound
    exact = not any(g.function.has(*tail.free) for g in row.grounds)
    same = exact and tail.signs.normal(row.of(state) - tail.rules[x]) == 0
    return related(Next(x), "==" if same else "<=", bound)


def _lead(voice: Voice, tail: Tail, state: Sequence[sp.Symbol], rows: Sequence[Majorant]) -> Step:
    grounds = [ground for row in rows for ground in row.grounds]
    uses = any(tail.rules[x].has(b.variable) for x in state for b in tail.bounds)
    later = uses or any(ground.before is not None for ground in grounds)
    opening = _NEARLY if not all(row.reached for row in rows) else "In the end" * later
    return reasons.since(voice, tail, grounds, opening)


def linear(
    tail: Tail,
    rows: Sequence[Majorant],
    minors: Sequence[sp.Expr],
    bounds: Sequence[Bound],
    voice: Voice,
) -> Iterator[Step]:
    state, outcome = [b.variable for b in bounds], _outcome(voice, tail, bounds)
    lead = _lead(voice, tail, state, rows)
    if len(rows) > 1:
        shown = (_row(voice, tail, x, row, state) for x, row in zip(state, rows, strict=True))
        yield say("{} {}.", lead, display(*shown))
        yield say(
            "The matrix {} of the right sides has spectral radius less than 1, as {}. So {}.",
            reasons.matrix_name(voice),
            reasons.minors(voice, minors, ">", tail.outer),
            outcome,
        )
        return
    (x,), (row,) = state, rows
    (slope,) = row.slopes
    if row.constant == 0 and slope != 0:
        factor, why = reasons.beside_one(voice, slope, tail.outer)
        yield say("{} {}.", lead, related(Next(x), "<=", Term(factor, x)))
        yield say("{}, so {}.", _below_one(factor, "<", why), outcome)
    elif slope == 0:
        yield say("{} {}.", lead, _row(voice, tail, x, row, state))
    else:
        yield _affine_rule(voice, tail, x, row, lead, outcome)


def _affine_rule(
    voice: Voice, tail: Tail, x: sp.Symbol, row: Majorant, lead: Step, outcome: Step
) -> Step:
    (slope,) = row.slopes
    own = tail.signs.normal(tail.rules[x] - slope * x)
    if not own.has(x) and own.has(*tail.free) and not reasons.grounds(voice, tail, row.grounds):
        # The rule itself says more than it does with the bounds of the others put in.
        claim = equals(Next(x), Terms(Term(slope, x), own))
        return voice.say("Then {}, so {}.", claim, outcome)
    return say("{} {}, so {}.", lead, _row(voice, tail, x, row, [x]), outcome)


def _below_one(factor: sp.Expr, operator: str, why: Step) -> Step:
    if factor.is_Symbol and not why.parts:
        return say("By hypothesis {}", related(factor, operator, 1))
    return say(f"The factor is {'less than' if operator == '<' else 'at most'} 1{{}}", why)


def critical(
    tail: Tail,
    state: Sequence[sp.Symbol],
    rows: Sequence[Majorant],
    minors: Sequence[sp.Expr],
    strict: sp.Symbol,
    voice: Voice,
) -> Iterator[Step]:
    lead, where = _lead(voice, tail, state, rows), related(strict, ">", 0)
    if len(rows) == 1:
        factor, why = reasons.beside_one(voice, rows[0].slopes[0], tail.outer)
        yield say("{} {} for {}.", lead, related(Next(strict), "<", Term(factor, strict)), where)
        yield say(
            "{}, so the greatest value of {} on {} is 0.",
            _below_one(factor, "<=", why),
            strict,
            voice.limit_set,
        )
        return
    shown = (_row(voice, tail, x, row, state) for x, row in zip(state, rows, strict=True))
    yield say(
        "{} {}, and equality fails in one of these wherever {}.", lead, display(*shown), where
    )
    yield say(
        "The matrix {} of the right sides is irreducible. Its spectral radius is at most 1, as {}.",
        reasons.matrix_name(voice),
        reasons.minors(voice, minors, ">=", tail.outer),
    )
    yield say(
        "So the sum of {}, weighted by a left Perron vector, never rises, and is constant along"
        " an orbit only if it is 0.",
        listed([*state]),
    )
    if set(state) != set(tail.free):
        yield voice.settled(dict.fromkeys(state, sp.S.Zero))


def _sum(voice: Voice, weights: State) -> tuple[sp.Symbol, sp.Basic]:
    name = voice.letter("W", "N", "Sigma")
    return name, equals(name, Terms(*(Term(w, v) for v, w in weights.items())))


def total(
    tail: Tail, weights: State, row: Majorant, rate: sp.Expr, level: sp.Expr, voice: Voice
) -> Iterator[Step]:
    name, definition = _sum(voice, weights)
    slope, later = tail.outer.normal(1 - rate), tail.signs.normal(weighted(weights, tail.rules))
    bound = Terms(*[Term(slope, name)] * (slope != 0), voice.constant(row.constant))
    outcome = in_the_limit(name, ABOVE, voice.constant(level))
    if tail.signs.normal(later - slope * weighted(weights) - row.constant) == 0:
        law = equals(Next(name), bound)
        yield voice.say("The sum {} satisfies {}, so {}.", definition, law, outcome)
        return
    middle = row.of(list(weights))
    plain = tail.signs.normal(later - middle) == 0 or later.is_polynomial(*tail.free)
    if plain and size(later) <= 3 * _SHORT:
        later = sp.collect(sp.expand_mul(later), list(weights))
    yield voice.say("The sum {} satisfies {}.", definition, display(equals(Next(name), later)))
    lead = reasons.since(voice, tail, row.grounds, "" if row.reached else _NEARLY)
    yield voice.say("{} {}, so {}.", lead, related(Next(name), "<=", bound), outcome)


def balance(
    weights: State, factor: sp.Expr, inflow: sp.Expr, level: sp.Expr, voice: Voice
) -> Iterator[Step]:
    name, definition = _sum(voice, weights)
    law = equals(Next(name), Terms(*[Term(factor, name)] * (factor != 0), inflow))
    yield voice.say(
        "The sum {} satisfies {}, so {} on {}.",
        definition,
        law,
        equals(name, level),
        voice.limit_set,
    )


def isocline(tail: Tail, bound: Bound, found: Estimate, voice: Voice) -> Iterator[Step]:
    x, way = bound.variable, bound.shown.rel_op
    opening = "In the end" * bool(tail.bounds) if found.reached else _NEARLY
    lead = reasons.since(voice, tail, found.grounds, opening)
    yield voice.say("{} {}.", lead, related(Next(x), way, found.value))
    yield say(
        "As {} increases with {}{}, comparison with this scalar map shows that {}.",
        Next(x),
        x,
        reasons.rising(voice, tail.rules[x], x, tail.box),
        _outcome(voice, tail, [bound]),
    )


def limit_sets(voice: Voice) -> Iterator[Step]:
    if voice.standalone:
        yield say(
            "So each orbit has a compact limit set {}. The map takes it onto itself, so an extreme"
            " value on it is the image of one of its points.",
            voice.limit_set,
        )


def constant(tail: Tail, x: sp.Symbol, voice: Voice) -> Iterator[Step]:
    """That the rule of x no longer varies."""
    value = voice.constant(voice.coordinate(x, tail.rules[x]))
    yield say("The rule for {} then gives {}.", x, equals(x, value))


def recovery(
    x: sp.Symbol, growth: sp.Expr, end: sp.Expr, factor: sp.Expr, voice: Voice
) -> Iterator[Step]:
    yield voice.say(
        "In the end {}, which exceeds 1 for {} and is always at least {}. So {}.",
        related(Next(x) / x, ">=", growth),
        related(x, "<", voice.constant(end)),
        voice.constant(factor),
        in_the_limit(x, -ABOVE, voice.constant(factor) * voice.constant(end)),
    )
