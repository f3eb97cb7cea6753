"""Lyapunov functions from templates, and LaSalle's invariance principle."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial

import sympy as sp

from symdyn.algebra.expressions.differentiate import diff
from symdyn.algebra.expressions.formula import (
    TRUE,
    Formula,
    both,
    defined,
    every,
    nonnegative,
    positive,
    substitute,
    zero,
)
from symdyn.algebra.prover.proofs import Evidence, Rule, computed
from symdyn.algebra.rings.lift import size
from symdyn.algebra.steps import Next, equals, related
from symdyn.analysis.global_dynamics.arguments import together
from symdyn.analysis.global_dynamics.domain import continuous, each, invariance, on_every_face
from symdyn.analysis.global_dynamics.majorants import weighted, weightings
from symdyn.analysis.global_dynamics.tail import BELOW, Bound, Outcome, State, Tail, unused
from symdyn.analysis.global_dynamics.wording import bounds as words
from symdyn.analysis.global_dynamics.wording import endings, functions
from symdyn.analysis.global_dynamics.wording.voice import sentence

_MAX_SIZE = 400  # of a difference V' - V that the prover is still asked about

LASALLE = Rule(
    "LaSalle's invariance principle",
    "LaSalle, 1976",
    {
        "continuous": "orbits are bounded, and V is continuous on their limit sets",
        "decreases": "V' <= V within the bounds",
        "only": "V is constant along no orbit within the bounds but that of the fixed point",
    },
    "the limit set is the fixed point",
)
SUBLEVEL = Rule(
    "bounded sublevel sets",
    "",
    {
        "proper": "V is a sum of the variables, or of their squares, with positive weights",
        "decreases": "V' <= V along the orbits",
    },
    "each orbit is bounded",
)
ESCAPE = Rule(
    "LaSalle's principle for a growing sum",
    "LaSalle, 1976",
    {
        "continuous": "the map is continuous on the orthant",
        "positive": "W is a sum of variables with positive weights, and is positive at the start",
        "increases": "W' >= W",
        "only": "W is constant only along orbits on which it is 0",
        "others": "all variables but x are bounded, and x is a term of W",
    },
    "x tends to infinity",
)


@dataclass(frozen=True)
class Candidate:
    """A function V, and an upper bound for V' - V that is reached only where `tight` holds. The
    bound is valid if `needs` holds."""

    function: sp.Expr
    change: sp.Expr
    tight: Formula = TRUE
    needs: Formula = TRUE
    weights: State | None = None  # of Volterra's function


def plain(tail: Tail, function: sp.Expr) -> Candidate:
    return Candidate(function, tail.signs.normal(function.xreplace(tail.rules) - function))


def _volterra_change(tail: Tail, point: State, weights: State) -> sp.Expr:
    rules = tail.rules
    return sp.Add(*(w * (rules[x] - x) * (1 - point[x] / rules[x]) for x, w in weights.items()))


def volterra(tail: Tail, point: State, weights: State) -> Candidate:
    """Since log(t) <= t - 1, with equality only at 1, the change is at most a function without
    logarithms. A species that is absent at the point has a linear term."""
    terms, tight = [], []
    for x, w in weights.items():
        p, later = point[x], tail.rules[x]
        terms.append(w * (x - p * sp.log(x)) if p != 0 else w * x)
        tight += [zero(later - x)] * (p != 0)
    needs = every(both(positive(w), nonnegative(point[x])) for x, w in weights.items())
    change = tail.signs.normal(_volterra_change(tail, point, weights))
    return Candidate(sp.Add(*terms), change, every(tight), needs, weights)


def candidates(tail: Tail, members: Sequence[sp.Symbol], point: State) -> Iterator[Candidate]:
    ones = dict.fromkeys(members, sp.S.One)
    options = [w for w in weightings(tail) if set(w) == set(members)] or [ones]
    inside = [x for x in members if point[x] != 0]
    if tail.system.nonnegative and not inside:
        yield from (plain(tail, weighted(weights)) for weights in options)
        if len(own := [x for x in members if tail.rules[x].has(x)]) == 1:  # the rest are its past
            yield plain(tail, own[0])
    # An exponential, a root or an unknown leaves a change whose sign is out of the prover's reach.
    plain_rules = all(tail.rules[x].is_rational_function(*members) for x in members)
    if inside and not (
        plain_rules and not tail.unknowns and all(point[x].is_rational_function() for x in members)
    ):
        return
    if inside and set(inside) <= tail.positive:
        tuned = _tuned(tail, members, point, partial(_volterra_change, tail, point))
        for weights in [tuned] if tuned else options:
            if _may_serve(tail, _volterra_change(tail, point, weights)):
                yield volterra(tail, point, weights)

    def squares(weights: State) -> sp.Expr:
        return sp.Add(*(w * (x - point[x]) ** 2 for x, w in weights.items()))

    tuned = _tuned(tail, members, point, lambda w: squares(w).xreplace(tail.rules) - squares(w))
    functions = [squares(w) for w in ([ones, tuned] if tuned and tuned != ones else [ones])]
    for function in (*functions, squares(ones) + squares(ones).xreplace(tail.rules)):
        if _may_serve(tail, function.xreplace(tail.rules) - function):
            yield plain(tail, function)


def _may_serve(tail: Tail, change: sp.Expr) -> bool:
    """Sampling refutes most candidates before their change is multiplied out, which costs more."""
    known = tail.closed.assume(tail.point_facts)
    return size(change) <= _MAX_SIZE and known.example(positive(change)) is None


def _tuned(
    tail: Tail, members: Sequence[sp.Symbol], point: State, change: Callable[[State], sp.Expr]
) -> State | None:
    """For two variables: the weights at which the Hessian of the change, which is linear in them,
    has the greatest determinant at the point."""
    if len(members) != 2:
        return None
    x, y = members
    forms = []
    for part in (change({x: sp.S.One}), change({y: sp.S.One})):
        entries = (diff(diff(part, a), b).xreplace(point) for a, b in ((x, x), (x, y), (y, y)))
        forms.append([tail.outer.normal(entry) for entry in entries])
    (a, b, c), (d, e, f) = forms
    square = tail.outer.normal(d * f - e**2)
    if square == 0:
        return None
    weight = tail.outer.normal(-(a * f + c * d - 2 * b * e) / (2 * square))
    usable = tail.outer.proves(both(defined(weight), positive(weight)))
    return {x: sp.S.One, y: weight} if usable else None


def _only(
    tail: Tail, members: Sequence[sp.Symbol], still: Formula, goal: Formula
) -> Evidence | None:
    """That the goal holds where `still` does for a few steps in a row."""
    known, ranges = TRUE, every(tail.range_of(v, v) for v in members)
    for _ in members:
        known = both(ranges, still, substitute(known, tail.rules))
        if found := tail.prove(goal, tail.closed.assume(known)):
            return found
    return None


def lasalle(
    tail: Tail, members: Sequence[sp.Symbol], point: State, candidate: Candidate
) -> Outcome:
    """V is least on the limit set at a point whose future keeps it constant, and greatest at one
    whose past does. Both are then the fixed point, so V is constant on the whole set."""
    function, change = candidate.function, candidate.change
    still = both(zero(change), candidate.tight)
    known = tail.closed.assume(tail.point_facts)

    def decreases() -> Evidence | None:
        valid = size(change) <= _MAX_SIZE and tail.prove(candidate.needs)
        return (
            together([valid, on_every_face(known, members, [-change], nonnegative)])
            if valid
            else None
        )

    proof = LASALLE.apply(
        continuous=lambda: continuous(known, members, [function]) if tail.compact else None,
        decreases=decreases,
        only=lambda: _only(tail, members, still, every(zero(v - point[v]) for v in members)),
    )
    values = {v: point[v] for v in members}
    told = partial(functions.lasalle, known, point, function, candidate.weights, change)
    return tail.at(values).after(proof, told, partial(endings.conclusion, tail, values))


def bounded_by(tail: Tail, weights: State, power: int) -> Outcome:
    function = sp.Add(*(w * v**power for v, w in weights.items()))
    change = function.xreplace(tail.rules) - function
    inside = tail.outer.assume(tail.system.in_domain(tail.free), tail.start)

    def proper() -> Evidence | None:
        if set(weights) != set(tail.free) or (power != 2 and not tail.system.nonnegative):
            return None
        return tail.prove(every(map(positive, weights.values())))

    proof = SUBLEVEL.apply(
        proper=proper, decreases=lambda: on_every_face(inside, tail.free, [-change], nonnegative)
    )
    return tail.after(proof, partial(words.sublevel, tail, function, inside))


def sublevel(tail: Tail) -> Tail | None:
    """The family with a proof that each of its orbits is bounded, by a bound of its own."""
    options = [*weightings(tail)] or [dict.fromkeys(tail.free, sp.S.One)]
    attempts = (bounded_by(tail, weights, power) for power in (1, 2) for weights in options)
    return next((found for found in attempts if isinstance(found, Tail)), None)


def escape(tail: Tail, x: sp.Symbol, weights: State) -> Outcome:
    """If W stayed bounded, the orbit would have a limit set on which W is a positive constant."""
    whole = weighted(weights)
    change = tail.signs.normal(weighted(weights, tail.rules) - whole)
    inside = tail.outer.assume(
        tail.system.in_domain(tail.free), tail.start, *map(positive, tail.initial)
    )
    orthant = replace(tail, bounds=(), start=TRUE)
    proof = ESCAPE.apply(
        continuous=lambda: invariance(tail.system) if tail.system.nonnegative else None,
        positive=lambda: each(inside, every(map(positive, (whole, *weights.values())))),
        increases=lambda: on_every_face(orthant.closed, tail.free, [change], nonnegative),
        only=lambda: _only(orthant, tail.free, zero(change), zero(whole)),
        others=lambda: computed(x in weights and set(tail.unbounded) <= {x}, "They are bounded."),
    )
    name = unused(tail, "W")
    step = sentence(
        "The sum {} satisfies {}, and is constant only along orbits on which it is 0. By LaSalle's"
        " principle it is unbounded, so {} tends to infinity.",
        equals(name, whole),
        related(equals(Next(name) - name, change), ">=", 0),
        x,
    )
    return tail.within(Bound(x, BELOW, sp.oo)).after(proof, step)
