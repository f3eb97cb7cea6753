"""The words for the rules by which a limit set is one point."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import takewhile

import sympy as sp

from symdyn.algebra.expressions.abbreviations import Call, placeholder, unfold
from symdyn.algebra.prover.context import Context
from symdyn.algebra.prover.proofs import Evidence, Means, Proof, Rejection, all_means, nodes
from symdyn.algebra.rings.lift import size
from symdyn.algebra.steps import Next, Step, Term, Terms, display, equals, listed, related, say
from symdyn.analysis.global_dynamics.lagged import Delay
from symdyn.analysis.global_dynamics.tail import Outcome, State, Tail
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


def _means(evidence: Evidence) -> Means | None:
    return all_means(node.means for node in nodes(evidence) if not isinstance(node, Proof))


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


def _whole(tail: Tail, voice: Voice) -> State:
    """The point as the statement has it, of which the rules know only an equal form."""
    is_whole = tail.system.variables == voice.system.variables and voice.point
    return voice.point if is_whole else dict(tail.values)


def single(tail: Tail, voice: Voice) -> Iterator[Step]:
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
        say(f"{{}} is the value of {{}} {steps_in_words(lag)} earlier", copy, x)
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


def steps_in_words(count: int) -> str:
    return {1: "one step", 2: "two steps", 3: "three steps"}.get(count, f"{count} steps")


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
            str(_means(forcing.evidence)),
        )
        return
    why = (
        reasons.renaming(reasons.because(voice, forcing.total, forcing.apart), names)
        if forcing.total.is_rational_function(*names)
        else say(", {}", str(_means(forcing.evidence)))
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


def sublinear(
    delay: Delay, sums: Sequence[sp.Expr], logarithmic: bool, evidence: Evidence, voice: Voice
) -> Iterator[Step]:
    totals = [
        min(total, delay.box.normal(total), key=size) if not total.has(sp.Abs) else total
        for total in sums
    ]
    if max(map(size, totals)) <= _LONGEST // 2:
        why = (
            reasons.because(voice, 1 - totals[0], delay.closed)
            if len(sums) == 1 and not totals[0].has(sp.Abs)
            else say("")
        )
        outcome = voice.say("{}{}", display(*(related(total, "<", 1) for total in totals)), why)
    elif all(not s.has(sp.Abs) and reasons.is_evident(voice, 1 - s, delay.closed) for s in sums):
        outcome = say(
            "less than 1: over a common denominator, what is left has only positive terms"
        )
    else:
        outcome = say("less than 1, {}", str(_means(evidence)))
    yield say(
        f"The moduli of the {'elasticities' if logarithmic else 'partial derivatives'} of"
        " {} add up to {}.",
        listed([Next(x) for x in delay.leading], "and those of"),
        outcome,
    )
    yield say(
        "By the mean value theorem the greatest distance from the fixed point on"
        f" {{}}{', in logarithms,' * logarithmic} would shrink if it were not 0.",
        voice.limit_set,
    )


def by_slopes(x: sp.Symbol, voice: Voice) -> Iterator[Step]:
    yield say(
        "By the mean value theorem, the bounds on the partial derivatives of {} give", Next(x)
    )


def by_ratios(x: sp.Symbol, voice: Voice) -> Iterator[Step]:
    yield say("The bounds on the coefficients in {} give", Next(x))


def by_isocline(delay: Delay, x: sp.Symbol, level: sp.Expr, voice: Voice) -> Iterator[Step]:
    yield voice.say(
        "Within the bounds {} increases with {}{}, and {} has the sign of {}. So the greatest"
        " slope of this isocline gives",
        Next(x),
        x,
        reasons.rising(voice, delay.rules[x], x, delay.box),
        Terms(Next(x), -x),
        (level + 1).args[0] if (level + 1).func is sp.exp else reasons.cleared(level, delay.box),
    )


def small_gain(
    delay: Delay,
    rows: Sequence[Sequence[sp.Expr]],
    grounds: Sequence[Words],
    minors: Sequence[sp.Expr],
    voice: Voice,
) -> Iterator[Step]:
    stem = voice.letter("d", "delta", "rho").name
    names = [placeholder(f"{stem}_{x.name.replace('_', '')}") for x in delay.leading]
    yield say(
        f"Let {{}} be the greatest distance{'s' * (len(names) > 1)} of {{}} from the fixed point on"
        " {}.",
        listed([*names]),
        listed([*delay.leading]),
        voice.limit_set,
    )
    for name, row, ground in zip(names, rows, grounds, strict=True):
        terms = [Term(voice.constant(a), d) for a, d in zip(row, names, strict=True) if a != 0]
        yield say("{} {}.", *ground(voice), related(name, "<=", Terms(*terms or [sp.S.Zero])))
    needs = [reasons.signed(voice, m, ">", delay.tail.outer) for m in minors if not m.is_Rational]
    yield say(
        "{} is less than 1{}.",
        "The factor" if len(names) == 1 else "The spectral radius of the matrix of these factors",
        say(", as {}", listed([*needs])) if needs else say(""),
    )


def nested(delay: Delay, logarithmic: bool, shrinks: Evidence, voice: Voice) -> Iterator[Step]:
    x, high = delay.leading[0], voice.letter("M", "N", "L")
    p = voice.coordinate(x, delay.point[x])
    yield say(
        "For every {}, arguments between {} and {} give a value of {} strictly between these, {}."
        " So no such interval is the least that holds the range of {} on {}.",
        related(high, ">", p),
        p**2 / high if logarithmic else Terms(2 * p, -high),
        high,
        Next(x),
        str(_means(shrinks)),
        x,
        voice.limit_set,
    )


def _logarithm(voice: Voice) -> sp.Basic:
    t = voice.letter("u", "v", "w", "xi")
    return related(sp.log(t), "<=", t - 1)


def _volterra(voice: Voice, point: State, weights: State) -> sp.Expr:
    stars = {x: voice.coordinate(x, point[x]) for x in weights}
    parts = {x: Terms(x, Term(-p, sp.log(x))) if p != 0 else x for x, p in stars.items()}
    return Terms(
        *(part if weights[x] == 1 else Term(weights[x], part) for x, part in parts.items())
    )


def lasalle(
    context: Context,
    point: State,
    function: sp.Expr,
    volterra: State | None,
    change: sp.Expr,
    voice: Voice,
) -> Iterator[Step]:
    """`volterra` are the weights of the function, if it is Volterra's."""
    name = voice.letter("V", "L", "Phi")
    shown = function if volterra is None else _volterra(voice, point, volterra)
    yield voice.say("Put {}.", equals(name, shown))
    yield voice.say(
        "{} {}, which is never positive{}.",
        say("Then") if volterra is None else say("Since {}, we have", _logarithm(voice)),
        display(related(Terms(Next(name), -name), "==" if volterra is None else "<=", change)),
        reasons.because(voice, change, context),
    )
    yield say(
        "The only orbit along which {} stays constant is the fixed point, and LaSalle's principle"
        " applies.",
        name,
    )


def incidence(
    inside: Context,
    point: State,
    weights: State,
    later: sp.Symbol,
    growth: tuple[sp.Expr, sp.Expr, sp.Expr],
    bound: tuple[sp.Expr, sp.Expr],
    voice: Voice,
) -> Iterator[Step]:
    """y'/y is 1 - t + t f g for the `growth` t, f, g. The `bound` on V' - V is a sum of a function
    of `later`, which is x', and one of y."""
    (x, y), (share, f, g) = weights, growth
    name, theta = voice.letter("V", "L", "Phi"), voice.letter("theta", "vartheta", "xi")
    p, q = (voice.coordinate(v, point[v]) for v in weights)
    f = later / p if inside.normal(f - later / point[x]) == 0 else f
    yield voice.say(
        "Put {} and {}.", equals(name, _volterra(voice, point, weights)), equals(later, Next(x))
    )
    yield voice.say(
        "We have {} with {}.",
        equals(Next(y) / y, Terms(sp.S.One, -theta, Term(theta, f * g))),
        related(equals(theta, share), "<=", 1),
    )
    terms = [term for term in bound if term != 0]
    yield voice.say(
        "By the concavity of the logarithm and {}, we get {}. This is negative unless {}.",
        _logarithm(voice),
        display(related(Terms(Next(name), -name), "<=", Terms(*terms))),
        equals(later, p),
    )
    yield say("And {} stays at {} only if {}, so LaSalle's principle applies.", x, p, equals(y, q))


def _terms(expr: sp.Expr) -> list[sp.Expr]:
    return sorted(sp.Add.make_args(expr), key=lambda t: (t.could_extract_minus_sign(), size(t)))


def gradient_like(
    tail: Tail,
    load: sp.Symbol,
    species: Sequence[tuple[sp.Expr, sp.Expr, sp.Expr, sp.Expr]],
    voice: Voice,
) -> Iterator[Step]:
    """Each species comes with its weight, the crowding s that it feels, its G and its capacity."""
    state, name = tail.system.variables, voice.letter("V", "L", "Phi")
    s, k, g = voice.letter("s", "u", "w"), voice.letter("k", "kappa", "K"), voice.letter("G", "H")
    terms = (
        Term(d * x, Terms(*_terms(r), *_terms(-crowding / 2)))
        for x, (d, crowding, _, r) in zip(state, species, strict=True)
    )
    growth = Call(g, s)
    each = (
        voice.say(
            "{}, {} and {} for {}",
            equals(s, crowding),
            equals(growth, factor.xreplace({load: s})),
            equals(k, r),
            x,
        )
        for x, (_, crowding, factor, r) in zip(state, species, strict=True)
    )
    yield say(
        "Each variable is multiplied by a factor {} that is 1 at {}, where {}.",
        growth,
        equals(s, k),
        say("; ".join(["{}"] * len(state)), *each),
    )
    yield voice.say("Take MacArthur's function {}.", display(equals(name, Terms(*terms))))
    yield say(
        "Its quadratic part is symmetric with no positive coefficient, so {} is at least the sum,"
        " over the variables, of a positive multiple of the variable times {}.",
        Terms(Next(name), -name),
        Term(Terms(growth, sp.S.NegativeOne), Terms(2 * k, -s, -s * growth)),
    )
    yield say(
        "This is positive for {}, as {} then lies strictly between {} and {}. So every orbit tends"
        " to a fixed point.",
        sp.And(related(s, ">", 0), related(s, "!=", k)),
        s * growth,
        s,
        Terms(2 * k, -s),
    )
    yield say(
        "By hypothesis, every other fixed point lacks a species of the given one that grows near"
        " it. So the given point is the limit, and as a strict local maximum of {} it is stable.",
        name,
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
    yield voice.say(
        "The rule {} is affine with a slope of modulus less than 1, so its orbits converge.",
        equals(Next(x), min(rule, rows[0][0] * x + rule.xreplace({x: sp.S.Zero}), key=size)),
    )
