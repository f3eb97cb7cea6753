"""Volterra's function for a resource x and a consumer y that feeds on the resource's new value.

Nonstandard difference schemes for epidemics have this form. In X = x' and y the change of the
function is at most a function of X plus a function of y, and each is examined alone.
"""

from collections.abc import Iterator
from functools import partial

import sympy as sp

from symdyn.algebra.expressions.differentiate import diff
from symdyn.algebra.expressions.formula import (
    both,
    defined,
    every,
    nonnegative,
    nonzero,
    positive,
    zero,
)
from symdyn.algebra.prover.isolate import isolate
from symdyn.algebra.prover.proofs import Evidence, Rule, computed
from symdyn.analysis.global_dynamics.arguments import together
from symdyn.analysis.global_dynamics.domain import each
from symdyn.analysis.global_dynamics.tail import Outcome, State, Tail, unused
from symdyn.analysis.global_dynamics.wording import endings, functions

INCIDENCE = Rule(
    "Volterra's function with Jensen's inequality",
    "LaSalle, 1976",
    {
        "inside": "the limit sets are compact, x and y are positive on them, and need no others",
        "form": "y'/y = 1 - t + t f(x') g(y), with 0 < t <= 1 and f, g positive and 1 at the point",
        "separates": "for a positive weight, the bound on V' - V is A(x') + B(y)",
        "decreases": "B <= 0, and A < 0 but at the point, where it is 0",
        "only": "x can stay at its value at the point only if y has its own",
    },
    "the limit set is the fixed point",
)


def incidence(tail: Tail, x: sp.Symbol, y: sp.Symbol, point: State) -> Outcome | None:
    """By concavity -log(y'/y) <= -t log(f g), and -log(u) <= 1/u - 1 for each of f, g and x'/x."""
    if not {x, y} <= tail.positive:
        return None
    later, p, q = unused(tail, "X"), point[x], point[y]
    inside = tail.outer.assume(positive(later), positive(y))
    earlier = isolate(tail.rules[x] - later, x, inside.assume(positive(x)))
    if earlier is None:
        return None
    growth = inside.normal((tail.rules[y] / y).xreplace({x: earlier.value}))
    share = inside.normal(1 - growth.xreplace({later: sp.S.Zero}))
    if share.has(y, sp.nan, sp.zoo) or share == 0:
        return None
    f, g = (inside.normal((growth.xreplace(at) - 1 + share) / share) for at in ({y: q}, {later: p}))
    resource = (later - earlier.value) * (1 - p / later)
    consumer = y * (growth - 1) + q * share * (1 / f + 1 / g - 2)
    crossed = [inside.normal(diff(diff(part, later), y)) for part in (resource, consumer)]
    weight = inside.normal(-crossed[0] / crossed[1]) if crossed[1] != 0 else y
    bound = resource + weight * consumer
    first, second = (inside.normal(bound.xreplace(at)) for at in ({y: q}, {later: p}))

    def form() -> Iterator[Evidence | None]:
        yield tail.signs.prove(zero(earlier.value.xreplace({later: tail.rules[x]}) - x))
        yield each(inside, every(both(defined(e), positive(e)) for e in (f, g, share)))
        yield each(inside, both(nonnegative(1 - share), zero(growth - 1 + share - share * f * g)))

    def separates() -> Evidence | None:
        if weight.has(later, y):
            return None
        return each(inside, both(defined(weight), positive(weight), zero(bound - first - second)))

    def decreases() -> Evidence | None:
        apart = inside.assume(nonzero(later - p)).prove(positive(-first))
        return apart and together(
            [apart, each(inside, every(nonnegative(-e) for e in (first, second)))]
        )

    closed = not any(tail.rules[v].has(z) for v in (x, y) for z in set(tail.free) - {x, y})
    resting = inside.assume(zero(tail.rules[x].xreplace({x: p}) - p))
    proof = INCIDENCE.apply(
        inside=lambda: computed(tail.compact and closed and {x, y} <= tail.positive, "They are."),
        form=lambda: together(form()),
        separates=separates,
        decreases=decreases,
        only=lambda: resting.prove(zero(y - q)),
    )
    values, weights = {x: p, y: q}, {x: sp.S.One, y: weight}
    told = partial(
        functions.incidence, inside, point, weights, later, (share, f, g), (first, second)
    )
    return tail.at(values).after(proof, told, partial(endings.conclusion, tail, values))
