"""A point that attracts from one side only: on which sides the domain lies."""

from dataclasses import replace

from symdyn.algebra.expressions.formula import (
    every,
    positive,
)
from symdyn.algebra.prover.proofs import Proof, Rejection, Rule, computed
from symdyn.algebra.rings.fraction import Frac
from symdyn.algebra.rings.matrices import evaluate, identity, product
from symdyn.algebra.steps import Step, say, vanishing
from symdyn.analysis.equilibria.local import LocalMap
from symdyn.analysis.equilibria.orthant import orthant_is_invariant
from symdyn.analysis.equilibria.spectrum import Mode, modes
from symdyn.analysis.manifolds.equation import Invariance
from symdyn.analysis.stability.verdicts import ATTRACTING, SEMISTABLE, UNDECIDED, UNSTABLE

ATTRACTING_SIDE = Rule(
    "a domain on the attracting side",
    "",
    {
        "semistable": "the point attracts on one side of its stable manifold",
        "side": "the domain lies on that side of the manifold's tangent, which holds a face",
        "invariant": "that face is invariant",
    },
    "the point is asymptotically stable within the domain",
)
REPELLING_SIDE_OUTSIDE = Rule(
    "a repelling side outside the domain",
    "",
    {
        "semistable": "the point attracts on one side of its stable manifold",
        "outside": "on the other side the center manifold lies outside the domain",
        "invariant": "the domain is invariant",
    },
    "the point is asymptotically stable within the domain",
)


def unit_modes(local: LocalMap) -> list[Mode]:
    return [m for m in modes(local) if m.degree == 1 and not (m.at(1) and m.at(-1))]


def tangent_vector(series: Invariance) -> list[Frac]:
    slopes = dict(zip(series.tangent.rest, series.tangent.slope, strict=True))
    one = series.local.field.ring.one
    return [slopes[n][0] if n in slopes else one for n in range(len(series.local.point))]


def _left_eigenvector(series: Invariance) -> list[Frac]:
    """For the multiplier 1. The stable manifold is tangent to its kernel."""
    local = series.local
    projector = identity(local.field.ring, len(local.point))
    for mode in modes(local):
        for _ in range(0 if mode in unit_modes(local) else mode.multiplicity):
            factor = [part / mode.at(1) for part in mode.parts]
            projector = product(projector, evaluate(factor, local.jacobian))
    return [entry.cancelled() for entry in projector[series.tangent.over[0]]]


def _side_of_domain(series: Invariance) -> tuple[int | None, list[int]]:
    """The sign of the left eigenvector on the domain, if it has one, and its support."""
    signs = list(map(series.local.field.sign, _left_eigenvector(series)))
    support = [n for n, sign in enumerate(signs) if sign != 0]
    sides = {signs[n] for n in support}
    one_sided = set(support) <= set(series.local.zeros) and len(sides) == 1
    return sides.pop() if one_sided else None, support


def attracting_side(series: Invariance, sign: int, semistable: Proof | None) -> Proof | Rejection:
    """`sign` is that of the even leading term, and so that of the repelling side."""
    side, support = _side_of_domain(series)
    return ATTRACTING_SIDE.apply(
        semistable=lambda: semistable,
        side=lambda: computed(side == -sign, "by the signs of the left eigenvector"),
        invariant=lambda: computed(series.local.face_is_invariant(support), "by substitution"),
    )


def repelling_side_outside(
    series: Invariance, sign: int, semistable: Proof | None
) -> Proof | Rejection:
    local = series.local
    leaves = any(local.field.sign(tangent_vector(series)[n]) == -sign for n in local.zeros)
    system = replace(local.system, rules=local.rules, defined=local.defined)
    return REPELLING_SIDE_OUTSIDE.apply(
        semistable=lambda: semistable,
        outside=lambda: computed(leaves, "by the signs of the right eigenvector"),
        invariant=lambda: computed(
            orthant_is_invariant(system, local.context.without(system.variables)), "face by face"
        ),
    )


def within_domain(series: Invariance, sign: int, proof: Proof) -> tuple[str, list[Step], Proof]:
    """A semistable point's verdict in the domain: on which sides of the stable manifold it lies."""
    local, field, context = series.local, series.local.field, series.local.context
    if not local.zeros:
        inner = not local.system.nonnegative or context.proves(every(map(positive, local.point)))
        return SEMISTABLE if inner else UNDECIDED, [], proof
    row = _left_eigenvector(series)
    free = (n for n, c in enumerate(local.point) if n not in local.zeros and context.sign(c) == 1)
    if any(context.nonzero(field.lower(row[n])) for n in free) or {1, -1} <= {
        field.sign(row[n]) for n in local.zeros
    }:
        return SEMISTABLE, [], proof
    side, support = _side_of_domain(series)
    if side == sign:
        return UNSTABLE, [say("The domain lies on the repelling side.")], proof
    if isinstance(found := attracting_side(series, sign, proof), Proof):
        if len(support) == len(local.point):
            return ATTRACTING, [say("The domain lies on the attracting side.")], found
        step = say(
            "The invariant face {} lies in the stable manifold, and the rest of the domain"
            " on its attracting side.",
            vanishing([local.system.variables[n] for n in support]),
        )
        return ATTRACTING, [step], found
    if isinstance(found := repelling_side_outside(series, sign, proof), Proof):
        step = say("The repelling side lies outside the domain, which is invariant.")
        return ATTRACTING, [step], found
    return UNDECIDED, [], proof
