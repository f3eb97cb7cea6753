"""The words for the rules by which the distance from the fixed point shrinks."""

from collections.abc import Iterator, Sequence

import sympy as sp

from symdyn.algebra.expressions.abbreviations import placeholder
from symdyn.algebra.prover.proofs import Evidence
from symdyn.algebra.rings.lift import size
from symdyn.algebra.steps import Next, Step, Term, Terms, display, listed, related, say
from symdyn.analysis.global_dynamics.lagged import Delay
from symdyn.analysis.global_dynamics.wording import reasons
from symdyn.analysis.global_dynamics.wording.voice import Voice, Words

_LONGEST = 30  # the size of a sum of moduli that a reader can compare with 1


def sublinear(
    delay: Delay, sums: Sequence[sp.Expr], logarithmic: bool, evidence: Evidence, voice: Voice
) -> Iterator[Step]:
    totals = [
        min(total, delay.box.normal(total), key=size) if not total.has(sp.Abs) else total
        for total in sums
    ]
    if max(map(size, totals)) <= _LONGEST:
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
        outcome = say("less than 1, {}", str(reasons.means_of(evidence)))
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
    needs = [
        reasons.signed(voice, m, ">", delay.tail.outer)
        for m in dict.fromkeys(minors)
        if not m.is_Rational
    ]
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
        str(reasons.means_of(shrinks)),
        x,
        voice.limit_set,
    )
