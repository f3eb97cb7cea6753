"""The words for Lyapunov functions."""

from collections.abc import Iterator, Sequence

import sympy as sp

from symdyn.algebra.expressions.abbreviations import Call
from symdyn.algebra.prover.context import Context
from symdyn.algebra.rings.lift import size
from symdyn.algebra.steps import Next, Step, Term, Terms, display, equals, related, say
from symdyn.analysis.global_dynamics.tail import State, Tail
from symdyn.analysis.global_dynamics.wording import reasons
from symdyn.analysis.global_dynamics.wording.voice import Voice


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
        "{} other fixed point lacks a species of the given one that grows near it. So the given"
        " point is the limit, and as a strict local maximum of {} it is stable.",
        "By hypothesis, every" if tail.system.parameters else "Every",
        name,
    )
