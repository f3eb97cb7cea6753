"""The words for the persistence of a rare group, and for its loss by a shrinking product."""

from collections.abc import Iterator, Mapping, Sequence

import sympy as sp

from symdyn.algebra.expressions.abbreviations import named
from symdyn.algebra.expressions.formula import positive
from symdyn.algebra.prover.context import Context
from symdyn.algebra.rings.lift import size
from symdyn.algebra.steps import (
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
from symdyn.analysis.global_dynamics.tail import Ground, State, Tail
from symdyn.analysis.global_dynamics.wording import estimates, reasons
from symdyn.analysis.global_dynamics.wording.voice import Voice, Words

_SHORT = 6  # the size of an exponent that needs no name
_LONG = 40  # of a sum of logarithms that reads better term by term


def _absence(members: Sequence[sp.Symbol]) -> Step:
    return listed([equals(v, sp.S.Zero) for v in members])


def boundary(tail: Tail, members: Sequence[sp.Symbol], voice: Voice) -> Iterator[Step]:
    if any(v not in members and dict(tail.values).get(v) != 0 for v in tail.system.variables):
        yield say("Consider the invariant set on which {}.", _absence(members))


def inside(
    face: Sequence[sp.Symbol], gone: Sequence[sp.Symbol], is_all: bool, voice: Voice
) -> Iterator[Step]:
    """`gone` are absent as well as the group. The face `is_all` that is left to consider."""
    if gone or len(face) > 1 or not is_all:
        also = say(" and {}", _absence(gone)) if gone else say("")
        yield say("Take an orbit in it with {}{}.", reasons.all_positive(face), also)


def transient(voice: Voice) -> Iterator[Step]:
    yield say("So such orbits carry no invariant measure.")


def on_face(face: Sequence[sp.Symbol], gone: Sequence[sp.Symbol], voice: Voice) -> Iterator[Step]:
    """The first words of a sentence about a face."""
    if not face:
        yield say("At the origin")
    else:
        yield say("Where also {},", _absence(gone)) if gone else say("There")


def at_point(point: State, voice: Voice) -> Iterator[Step]:
    yield say("At {}", voice.place(point))


def only_origin(voice: Voice) -> Iterator[Step]:
    yield say("Its orbits end at the origin, where")


def invasion(
    tail: Tail,
    where: Words,
    members: Sequence[sp.Symbol],
    rows: Sequence[Sequence[sp.Expr]],
    determinant: sp.Expr,
    grounds: Sequence[Ground] | None,
    voice: Voice,
) -> Iterator[Step]:
    """With `grounds`, the entries are lower bounds. The `determinant` is that of I - `rows`."""
    (place,), least = where(voice), "" if grounds is None else "at least "
    clauses = estimates.grounds(
        voice, tail, grounds or (), "its growth" if len(rows) == 1 else None
    )
    why = say(", as {}", listed([*clauses])) if clauses else say("")
    if len(rows) == 1:
        factor, reason = reasons.beside_one(voice, rows[0][0], tail.outer)
        yield say(
            f"{{}} a rare {{}} grows by {least}the factor {{}}{{}}{{}}.",
            place,
            members[0],
            related(factor, ">", 1),
            reason,
            say("; here {}", listed([*clauses])) if clauses and reason.parts else why,
        )
        return
    name = reasons.matrix_name(voice)
    yield voice.say(
        f"{{}} small values of {{}} are multiplied by {least}the irreducible matrix {{}}{{}}.",
        place,
        listed([*members]),
        display(equals(name, sp.ImmutableMatrix(rows))),
        why,
    )
    if tail.outer.proves(positive(-determinant)):
        yield say(
            "Its spectral radius exceeds 1, as the determinant of {} is {}.",
            reasons.identity_minus(voice),
            reasons.signed(voice, determinant, "<", tail.outer),
        )
    else:
        yield say(
            "Its spectral radius exceeds 1, by the signs of the leading principal minors of {}.",
            reasons.identity_minus(voice),
        )


def on_average(
    tail: Tail, y: sp.Symbol, factors: Mapping[sp.Symbol, sp.Expr], mean: sp.Expr, voice: Voice
) -> Iterator[Step]:
    """`factors` are the growth factors of y and of the species of a face, on that face."""
    logs = {
        x: voice.short(equals(sp.log(Next(x) / x), tail.signs.normal(sp.log(factor))))
        for x, factor in factors.items()
    }
    own = logs.pop(y)
    yield say(
        f"For an invariant measure with {{}}, the mean{'s' * (len(logs) > 1)} of {{}}"
        f" {'is' if len(logs) == 1 else 'are'} 0, so that of {{}} is {{}}.",
        reasons.all_positive(list(logs)),
        listed([*logs.values()]),
        own,
        reasons.signed(voice, mean, ">", tail.outer),
    )


def hutson(members: Sequence[sp.Symbol], voice: Voice) -> Iterator[Step]:
    yield say(
        "By Hutson's theorem on average Lyapunov functions, {} stays away from 0, uniformly.",
        sp.Add(*members),
    )


def hutson_again(members: Sequence[sp.Symbol], voice: Voice) -> Iterator[Step]:
    yield say("So {} stays away from 0 as well.", sp.Add(*members))


def persistent(members: Sequence[sp.Symbol], voice: Voice) -> Iterator[Step]:
    yield say("{} stays away from 0, uniformly", sp.Add(*members))


def permanent(tail: Tail, voice: Voice) -> Iterator[Step]:
    if all(frozenset([v]) in tail.groups for v in tail.system.variables):
        yield say("Hence the map is permanent.")
    else:
        yield say(
            f"By the signs of the rules no variable {'then ' * bool(tail.groups)}vanishes on {{}},"
            " so the map is permanent.",
            voice.limit_set,
        )


def arrival(gained: Sequence[sp.Symbol], voice: Voice) -> Iterator[Step]:
    yield say(
        f"The start may have {{}}, since the rules make {'them' if gained[1:] else 'it'} positive"
        " within a few steps.",
        listed([equals(v, sp.S.Zero) for v in gained], "or"),
    )


def product(
    tail: Tail, context: Context, powers: State, rate: sp.Expr, voice: Voice
) -> Iterator[Step]:
    """The logarithm of V'/V is at most `rate`."""
    name = voice.letter("V", "L", "Phi")
    logs = {x: tail.signs.normal(sp.log(tail.rules[x] / x)) for x in powers}
    growth = tail.signs.normal(sp.Add(*(w * logs[x] for x, w in powers.items())))
    shown = {x: w if size(w) <= _SHORT else named("w", voice.short(w)) for x, w in powers.items()}
    if size(growth) > _LONG or sp.denom(growth).is_Add:
        exact = {x: tail.rules[x] / x for x in powers}
        logs = {x: g.args[0] if g.func is sp.exp else sp.log(g) for x, g in exact.items()}
        growth = Terms(*(logs[x] if w == 1 else Term(w, logs[x]) for x, w in shown.items()))
    yield voice.say(
        "For {} put {}. Then {}.",
        reasons.all_positive(tail.system.variables),
        equals(name, sp.Mul(*(x**w for x, w in shown.items()))),
        display(equals(sp.log(Next(name) / name), growth)),
    )
    yield say(
        "Maximising in {}, we find that this is at most {}. So {}.",
        listed([v for v in dict.fromkeys([*powers, *tail.free]) if growth.has(v)], "and then in"),
        reasons.signed(voice, rate, "<", context),
        Tends(name, sp.S.Zero),
    )


def by_weights(y: sp.Symbol, voice: Voice) -> Iterator[Step]:
    yield say(
        "The other variables are bounded and have no positive exponent, so {}.", Tends(y, sp.S.Zero)
    )


def by_axes(y: sp.Symbol, x: sp.Symbol, voice: Voice) -> Iterator[Step]:
    yield say(
        "Every limit set thus lies in the axes, which are invariant. As {} for {}, we get {}.",
        related(Next(y), "<", y),
        sp.And(equals(x, sp.S.Zero), related(y, ">", 0)),
        Tends(y, sp.S.Zero),
    )


def by_encounters(
    y: sp.Symbol, state: Sequence[sp.Symbol], scale: sp.Expr, voice: Voice
) -> Iterator[Step]:
    yield voice.say(
        "Orbits are bounded, so {} too. Since always {}, we get {} from any start.",
        Tends(sp.Mul(*state), sp.S.Zero),
        related(Next(y), "<=", Term(voice.constant(scale), sp.Mul(*state))),
        Tends(y, sp.S.Zero),
    )
