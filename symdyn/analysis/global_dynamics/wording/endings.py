"""The words for the rules by which a limit set is one point."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import takewhile

import sympy as sp

from symdyn.algebra.expressions.abbreviations import Call, placeholder, unfold
from symdyn.algebra.prover.context import Context
from symdyn.algebra.prover.proofs import Evidence, Proof, Rejection
from symdyn.algebra.rings.lift import size
from symdyn.algebra.steps import Next, Step, display, equals, listed, related, say
from symdyn.analysis.global_dynamics.lagged import Delay
from symdyn.analysis.global_dynamics.tail import Outcome, Progress, State, Tail
from symdyn.analysis.global_dynamics.wording import reasons
from symdyn.analysis.global_dynamics.wording.voice import Passage, Voice, Words, lemma

Pairs = Mapping[sp.Symbol, tuple[sp.Expr, sp.Expr]]
_PLAIN = 3  # the size of m - M
_LONGEST = 60  # the size of an expression that a reader can still check


@dataclass(frozen=True)
class Forcing:
    """That the inequalities for the extremes force them to be equal. A sum of positive multiples
    of them may say that `total` is not negative, which it is wherever `apart` holds."""

    evidence: Evidence
    total: sp.Expr | None = None
    apart: Context | None = None


def settled(delay: Delay, proof: Proof | Rejection, *words: Words | Passage) -> Outcome:
    """The members are constant on the limit set together with the point, so they equal it."""
    values = {v: delay.point[v] for v in delay.members}
    closing = partial(conclusion, delay.tail, values)
    words += (_keeps_boxes,) * (not delay.tail.compact)
    told = lemma([partial(_as_delay, delay), *words], partial(_is_constant, delay))
    return delay.tail.at(values).after(proof, told, closing)


def _is_constant(delay: Delay, voice: Voice) -> Iterator[Step]:
    verb = "are" if delay.members[1:] else "is"
    yield say(f"{{}} {verb} constant on {{}}", listed([*delay.members]), voice.limit_set)


def _keeps_boxes(voice: Voice) -> Iterator[Step]:
    yield say("The same estimate keeps each orbit in a box about the point, and so bounds it.")


def conclusion(tail: Tail, values: State, voice: Voice) -> Iterator[Step]:
    """That these variables have their values at the point."""
    after = tail.at(values)
    clause = voice.settled(values) if after.free else voice.collapsed(_whole(after, voice))
    yield say("Hence {}.", clause)


def _dies_out(tail: Tail) -> bool:
    """Whether all variables were shown to tend to 0 before any limit set was needed."""
    keys = (passage.key for passage in tail.passages)
    early = list(takewhile(lambda key: isinstance(key, Progress) and not key.values, keys))
    is_all = len(early) == len(tail.passages) - 1 and len(tail.bounds) == len(tail.system.variables)
    return is_all and bool(early) and all(bound.value == 0 for bound in tail.bounds)


def _whole(tail: Tail, voice: Voice) -> State:
    """The point as the statement has it, of which the rules know only an equal form."""
    is_whole = tail.system.variables == voice.system.variables and voice.point
    return voice.point if is_whole else dict(tail.values)


def single(tail: Tail, voice: Voice) -> Iterator[Step]:
    if tail.compact and _dies_out(tail):
        yield say(
            "Hence every orbit tends to {}. Near it these inequalities hold from the start, so it"
            " is stable.",
            voice.place({}),
        )
        return
    yield say("Hence {}.", voice.collapsed(whole := _whole(tail, voice)))
    if voice.standalone and whole is voice.point:
        yield say(
            "The same holds for the closure of an orbit that leaves the point and returns to it."
            " So there is none, and the point is stable."
        )


def by_cases(cases: Sequence[tuple[sp.Basic, Sequence[Passage]]], voice: Voice) -> Iterator[Step]:
    """The sentences with which all cases begin are given once."""
    proofs = [replace(voice, told={*voice.told}).tell(passages) for _, passages in cases]
    alike = takewhile(lambda steps: len(set(steps)) == 1, zip(*proofs, strict=False))
    shared = min(len(list(alike)), *(len(steps) - 1 for steps in proofs))
    yield from proofs[0][:shared]
    for number, ((case, _), steps) in enumerate(zip(cases, proofs, strict=True)):
        yield voice.say(f"Suppose {'next' if number else 'first'} that {{}}.", case)
        yield from steps[shared:]


def _as_delay(delay: Delay, voice: Voice) -> Iterator[Step]:
    """The delay equations, unless they are the rules as they stand."""
    if all(rule == delay.tail.rules[x] for x, rule in delay.rules.items()):
        return
    lags = [
        say(f"{{}} is the value of {{}} {reasons.steps_in_words(lag)} earlier", copy, x)
        for copy, (x, lag) in delay.copies.items()
        if lag and any(rule.has(copy) for rule in delay.rules.values())
    ]
    yield voice.say(
        "On {} we have {}{}.",
        voice.limit_set,
        display(*(equals(Next(x), _tidy(delay, rule)) for x, rule in delay.rules.items())),
        say(", where {}", listed([*lags])) if lags else say(""),
    )


def _tidy(delay: Delay, rule: sp.Expr) -> sp.Expr:
    terms = (min(t, delay.box.normal(t), key=size) for t in sp.Add.make_args(rule))
    return sp.Add(*terms)


def domination(
    delay: Delay, u: sp.Symbol, others: Sequence[sp.Symbol], voice: Voice
) -> Iterator[Step]:
    x = delay.leading[0]
    if not others:
        if len(delay.tail.system.variables) > 1:
            yield say(
                f"What remains on {{}} is a scalar map{', with a delay' * (u != x)}.",
                voice.limit_set,
            )
        return
    t, v = voice.letter("xi", "w", "tau"), voice.letter("zeta", "z", "chi")
    balance = equals(t, _tidy(delay, delay.rules[x]).xreplace({u: v, **dict.fromkeys(others, t)}))
    yield voice.say(
        "Here {} increases with {}{}. So the extremes of {} on {} lie between two values of the"
        " solution {} of {}, with {} in the range of {}.",
        Next(x),
        listed([*others]),
        reasons.rising(voice, delay.rules[x], others[0], delay.box),
        x,
        voice.limit_set,
        t,
        balance,
        v,
        x,
    )


def covered(delay: Delay, others: Sequence[sp.Symbol], voice: Voice) -> Iterator[Step]:
    if others:
        yield say(
            "The range of {} is covered by its image under this map, so it is that one point.",
            delay.leading[0],
        )


def _extremes(ends: Pairs, images: Pairs, forcing: Forcing, voice: Voice) -> Iterator[Step]:
    """The end of a sentence with the inequalities, and why they force the extremes together."""
    names = {
        end: end if len(end.name) == 1 else placeholder(f"{x.name}_{word}")
        for x, pair in ends.items()
        for end, word in zip(pair, ("min", "max"), strict=True)
    }
    shown = [
        related(names[end], way, image.xreplace(names))
        for x, pair in ends.items()
        for end, way, image in zip(pair, (">=", "<="), images[x], strict=True)
    ]
    yield voice.say(
        "the extremes {} of {} on {} satisfy {}",
        listed([*names.values()]),
        listed([*ends]),
        voice.limit_set,
        display(*shown),
    )
    low, high = (names[end] for end in next(iter(ends.values())))
    if forcing.total is None or forcing.apart is None or size(forcing.total) > _LONGEST:
        yield say(
            "These inequalities have no solution with distinct extremes, {}.",
            str(reasons.means_of(forcing.evidence)),
        )
        return
    why = (
        reasons.renaming(reasons.because(voice, forcing.total, forcing.apart), names)
        if forcing.total.is_rational_function(*names)
        else say(", {}", str(reasons.means_of(forcing.evidence)))
    )
    yield voice.say(
        "A sum of positive multiples of these gives {}{}.",
        related(forcing.total.xreplace(names), ">=", 0),
        say(", which fails for {}{}", related(low, "<", high), why)
        if size(forcing.total) > _PLAIN
        else say(""),
    )


def mixed_monotone(
    delay: Delay, ends: Pairs, images: Pairs, forcing: Forcing, voice: Voice
) -> Iterator[Step]:
    shapes = (
        say("{} {}", Next(x), reasons.trends({c: delay.trend(x, c) for c in delay.arguments(x)}))
        for x in delay.leading
    )
    inequalities, forced = _extremes(ends, images, forcing, voice)
    yield say("Within the bounds {}. So {}.", listed([*shapes], "while"), inequalities)
    yield forced


def semicycles(
    delay: Delay, y: sp.Symbol, ends: Pairs, images: Pairs, forcing: Forcing, voice: Voice
) -> Iterator[Step]:
    x = delay.leading[0]
    rule, p, name = delay.rules[x], voice.coordinate(x, delay.point[x]), voice.letter("F", "G", "H")
    twice = rule * rule.xreplace({x: p}).xreplace({y: x})
    images = (
        {x: (Call(name, p, ends[x][1]), Call(name, p, ends[x][0]))}
        if size(unfold(p)) > 1
        else images
    )
    inequalities, forced = _extremes(ends, images, forcing, voice)
    yield say(
        "Write {}. Here {} increases with {}, the ratio {} decreases with both arguments, and {}"
        " increases with {}{}.",
        equals(Next(x), Call(name, x, y)),
        name,
        x,
        name / x,
        Call(name, x, y) * Call(name, p, x),
        x,
        reasons.rising(voice, twice, x, delay.box.assume(delay.tail.range_of(x, delay.point[x]))),
    )
    yield say(
        "So an extreme comes at most two steps after {} is crossed, and {}.",
        p,
        inequalities,
    )
    yield forced


def monotone(sides: Mapping[sp.Symbol, int], voice: Voice) -> Iterator[Step]:
    groups = [[v for v in sides if sides[v] == side] for side in (1, -1)]
    kind = (
        say("cooperative: no partial derivative is negative")
        if not all(groups)
        else say(
            "competitive: it preserves the order that raises {} and lowers {}",
            *(listed([*group]) for group in groups),
        )
    )
    yield say("The map is {}.", kind)
    yield say(
        "So the least and the greatest corner of the box spanned by {} have monotone orbits, which"
        " enclose it. Both tend to the only positive fixed point.",
        voice.limit_set,
    )


def affine(tail: Tail, rows: Sequence[Sequence[sp.Expr]], voice: Voice) -> Iterator[Step]:
    if len(rows) > 1:
        yield voice.say(
            "The map is affine, and its matrix {} satisfies the Jury conditions. So its powers tend"
            " to 0, and all orbits to the fixed point.",
            sp.ImmutableMatrix(rows),
        )
        return
    (x,), (rule,) = tail.system.variables, tail.system.rules
    if rows[0][0] == 0:
        yield voice.say("After one step {}.", equals(x, rule))
        return
    yield voice.say(
        "The rule {} is affine with a slope of modulus less than 1, so its orbits converge.",
        equals(Next(x), min(rule, rows[0][0] * x + rule.xreplace({x: sp.S.Zero}), key=size)),
    )
