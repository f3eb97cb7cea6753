"""The words for a forced map that brings any two positive states closer."""

from collections.abc import Iterator, Sequence

import sympy as sp

from symdyn.algebra.expressions.abbreviations import Call
from symdyn.algebra.expressions.differentiate import diff
from symdyn.algebra.expressions.formula import positive
from symdyn.algebra.steps import Primed, Step, Term, display, equals, listed, raw, related, say
from symdyn.analysis.global_dynamics.wording import reasons
from symdyn.analysis.global_dynamics.wording.voice import Voice
from symdyn.model.system import System


def crossing(
    system: System, slope: sp.Expr | None, bounds: Sequence[sp.Expr], voice: Voice
) -> Iterator[Step]:
    """`slope` is that of the period map at 0, if 0 is a fixed point. The `bounds` are one constant
    for the period map, or an affine function for each season."""
    near = say("is positive at 0")
    if slope is not None:
        factor, why = reasons.beside_one(voice, slope, system.context)
        near = voice.say("has the slope {} at 0{}", related(factor, ">", 1), why)
    if sp.Tuple(*bounds).has(*system.variables):
        yield say(
            "The period map {}. The seasons are at most {} in turn, whose slopes have a product"
            " less than 1. So it has a positive fixed point.",
            near,
            listed([*map(voice.short, bounds)]),
        )
    else:
        top = voice.constant(bounds[0])
        yield say(
            "The period map {}, and never exceeds {}. So it has a positive fixed point.", near, top
        )


def contraction(
    system: System,
    weights: Sequence[Sequence[sp.Expr]],
    ceilings: Sequence[sp.Expr | None],
    means: str,
    voice: Voice,
) -> Iterator[Step]:
    """Each season measures lengths by the greatest of its `weights`."""
    (x,), f = system.variables, voice.letter("f", "g", "varphi")
    if tops := [related(x, "<=", voice.constant(top)) for top in ceilings if top is not None]:
        which = "the seasons" if len(tops) == len(ceilings) else "the seasons after a bounded one"
        yield say(f"After one period {which} start with {{}}, in turn.", listed([*tops]))
    if all(list(own) == [1 / x] for own in weights):
        inside = system.context.assume(positive(x))
        slopes = [inside.normal(x * diff(rule, x) / rule) for (rule,) in system.seasons]
        yield voice.say(
            "In the variable {}, a season {} has the slope {}, which is {}.",
            sp.log(x),
            f,
            Term(x, Primed(f, 1, x) / Call(f, x)),
            display(*dict.fromkeys(slopes)),
        )
        yield say("Its modulus is at most 1, and for one season less than 1.")
    else:
        w = voice.letter("w", "rho", "omega")
        shown = [equals(Call(w, x), raw(sp.Max, *own) if own[1:] else own[0]) for own in weights]
        turn = ", in turn" * (len(set(shown)) > 1)
        yield say(
            f"At the start of the seasons, measure lengths with the weight {{}}{turn}.",
            display(*(shown if turn else shown[:1])),
        )
        yield say(
            "Each season {} then satisfies {}, strictly for one of them, {}.",
            f,
            related(Term(abs(Primed(f, 1, x)), Call(w, Call(f, x))), "<=", Call(w, x)),
            means,
        )
    yield say(
        "So the period map brings any two positive states strictly closer, in a metric whose closed"
        " balls are compact. By Edelstein's theorem a positive fixed point is the only one, and"
        " attracts every positive start."
    )


def averaging(balances: Sequence[sp.Expr], voice: Voice) -> Iterator[Step]:
    """The `balances` are the mean growth rates as functions of the mean state."""
    means = {x: sp.Symbol(f"{x.name}_mean") for x in voice.system.variables}
    yield say(
        "Over one period the logarithms of the factors by which the seasons multiply a variable add"
        f" up to 0. They are linear in the state, so the mean{'s' * (len(means) > 1)} {{}}"
        f" satisf{'y' if len(means) > 1 else 'ies'} {{}}.",
        listed([*means.values()]),
        display(*(equals(rate.xreplace(means), sp.S.Zero) for rate in balances)),
    )
