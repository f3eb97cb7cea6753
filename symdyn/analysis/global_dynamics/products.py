"""The loss of a species y, by a product V = y*x**w that shrinks by a fixed factor in each step.

The best weights w make that factor stationary at the fixed point that y leaves behind, where it is
the multiplier of y. So the condition is often the local one, however the other species oscillate.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

import sympy as sp

from symdyn.algebra.expressions.differentiate import diff
from symdyn.algebra.expressions.formula import defined, every, nonnegative, positive
from symdyn.algebra.prover.proofs import Evidence, Rule, computed
from symdyn.analysis.equilibria.fixed_points import with_zeros
from symdyn.analysis.global_dynamics.arguments import together
from symdyn.analysis.global_dynamics.comparison import solved
from symdyn.analysis.global_dynamics.domain import each, invariance
from symdyn.analysis.global_dynamics.supports import stays_absent, stays_present
from symdyn.analysis.global_dynamics.tail import ABOVE, Bound, Outcome, State, Tail
from symdyn.analysis.global_dynamics.wording import survival
from symdyn.analysis.global_dynamics.wording.voice import Words
from symdyn.errors import Unable

PRODUCT = Rule(
    "a shrinking product",
    "",
    {
        "bounded": "the orbits are bounded",
        "faces": "y stays absent if it is, and all species stay present if they are",
        "shrinks": "V' <= cV with c < 1 wherever all species are present",
        "forces": "y is small where V is: as no weight is positive and the weighted species stay"
        " present, or as y' is at most a multiple of the product of all species, or as"
        " the one other species stays absent if it is, and y' < y without it",
    },
    "y tends to 0",
)


def stationary_weights(
    tail: Tail, growth: sp.Expr, others: Sequence[sp.Symbol], point: State
) -> State | None:
    """The w for which log(growth) plus the sum of w log(x'/x) is stationary at the point, within
    the face of the `others`."""

    def slope(factor: sp.Expr, x: sp.Symbol) -> sp.Expr:
        return with_zeros(tail.signs.normal(diff(factor, x) / factor), dict(point), tail.signs)

    try:
        rows = [[slope(tail.rules[z] / z, x) for z in others] for x in others]
        weights = solved(rows, [-slope(growth, x) for x in others], tail.outer)[1]
    except Unable:
        return None
    if not weights or sp.Tuple(*weights).has(*tail.free):
        return None
    usable = tail.outer.proves(every(map(defined, weights)))
    return dict(zip(others, weights, strict=True)) if usable else None


def proposals(tail: Tail, y: sp.Symbol, point: State | None) -> Iterator[State]:
    """Weights of the other species: those of the point, and those that rid the factor of y."""
    others = [x for x in tail.free if x != y and (point is None or point[x] != 0)]
    if not others or tail.values or not tail.system.nonnegative:
        return
    if not all(stays_absent(tail.system, frozenset([x])) for x in others):
        return  # with an inflow x'/x is no growth rate
    try:
        invasion = with_zeros(diff(tail.rules[y], y), {y: sp.S.Zero}, tail.signs)
    except Unable:
        return
    if invasion != 0 and (weights := stationary_weights(tail, invasion, others, point or {})):
        yield weights
    if len(others) == 1:
        slopes = [tail.signs.normal(diff(sp.log(tail.rules[v] / v), y)) for v in (y, *others)]
        weight = tail.signs.normal(-slopes[0] / slopes[1]) if slopes[1] != 0 else y
        if not weight.has(*tail.free) and tail.outer.proves(defined(weight)):
            yield {others[0]: weight}


def product(tail: Tail, y: sp.Symbol, weights: State) -> Outcome:
    whole = replace(tail, bounds=(), values=())  # the orbits themselves are not in the limit set
    powers, state = {y: sp.S.One, **weights}, whole.free
    growth = sp.Add(*(w * sp.log(whole.rules[x] / x) for x, w in powers.items()))
    alive = each(whole.signs, every(positive(whole.rules[x]) for x in state))
    rate = alive and _greatest(whole, whole.signs.normal(growth), y)
    factor = tail.outer.normal(sp.exp(rate[0])) if rate else sp.S.One
    shrinks = positive(-rate[0]) if rate and factor.has(sp.exp) else positive(1 - factor)
    tail = tail.hoping(shrinks)
    ending: list[Words] = []

    def forces() -> Evidence | None:
        # V'/V is continuous on the faces of the species that have no weight, so its bound extends.
        signs = tail.prove(every(nonnegative(-w) for w in weights.values()))
        if found := signs and together(
            [signs, *(stays_present(tail, frozenset([x])) for x in weights)]
        ):
            ending.append(partial(survival.by_weights, y))
            return found
        scale = _greatest(whole, whole.signs.normal(whole.rules[y] / sp.Mul(*state)), y)
        if scale:
            ending.append(partial(survival.by_encounters, y, state, scale[0]))
            return scale[1]
        if found := _declines_alone(whole, y, *weights) if len(state) == 2 else None:
            ending.append(partial(survival.by_axes, y, *weights))
        return found

    proof = PRODUCT.apply(
        bounded=lambda: computed(tail.compact or not tail.unbounded, "Orbits are bounded."),
        faces=lambda: together([stays_absent(tail.system, frozenset([y])), alive]),
        shrinks=lambda: rate and together([rate[1], tail.prove(shrinks)]),
        forces=forces,
    )
    if not rate:
        return tail.after(proof)
    step = partial(survival.product, whole, tail.outer, powers, rate[0])
    return tail.within(Bound(y, ABOVE, sp.S.Zero)).after(proof, step, *ending)


def _declines_alone(tail: Tail, y: sp.Symbol, x: sp.Symbol) -> Evidence | None:
    """In the plane V tends to 0 only near the axes, so they hold every limit set. The greatest y on
    it is then the image of a point without x."""
    try:
        alone = with_zeros(tail.rules[y], {x: sp.S.Zero}, tail.signs)
    except Unable:
        return None
    invariant = together([invariance(tail.system), stays_absent(tail.system, frozenset([x]))])
    return invariant and together([invariant, tail.signs.prove(positive(y - alone))])


def _greatest(tail: Tail, expr: sp.Expr, y: sp.Symbol) -> tuple[sp.Expr, Evidence] | None:
    """The species y goes first: what is left is then stationary at the fixed point."""
    order = (y, *(v for v in tail.free if v != y))
    rules = tuple(tail.rules[v] for v in order)
    found = replace(tail, system=replace(tail.system, variables=order, rules=rules)).estimate(expr)
    return (found.value, found.evidence) if found else None
