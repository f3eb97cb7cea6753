"""Maps x' = x G(s) in which each species feels a weighted sum s of all of them.

If the weights are symmetric up to a scaling, as they always are for two competitors, MacArthur's
quadratic function increases along orbits. Ricker and Leslie-Gower maps are of this kind.
"""

from collections.abc import Iterator
from dataclasses import dataclass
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
    nonzero,
    positive,
    some,
    zero,
)
from symdyn.algebra.memory import remembered
from symdyn.algebra.prover.isolate import isolate
from symdyn.algebra.prover.proofs import Evidence, Rejection, Rule, computed
from symdyn.analysis.global_dynamics.arguments import Argument, together, within_effort
from symdyn.analysis.global_dynamics.comparison import leading_minors, solved
from symdyn.analysis.global_dynamics.domain import continuous, each
from symdyn.analysis.global_dynamics.supports import ordered, subsets
from symdyn.analysis.global_dynamics.tail import State, Tail, unused
from symdyn.analysis.global_dynamics.wording import functions

MACARTHUR = Rule(
    "MacArthur's function",
    "MacArthur, 1970; Baigent, Hou, Elaydi, Balreira and Luís, 2023",
    {
        "bounded": "the orbits are bounded",
        "form": "x' = x G(s) for each species, with G continuous and positive, and s = Az",
        "symmetric": "A is nonnegative, and DA is symmetric for a positive diagonal D",
        "damped": "for each G there is an r such that s G(s) lies strictly between s and 2r - s",
        "others": "the fixed points are finitely many, and each one other than p lacks a species of"
        " p that grows there",
    },
    "p is stable, and attracts every start that has its species",
)


@dataclass(frozen=True)
class Crowding:
    """For each species: its row of A, its G as a function of `load`, and the r at which G is 1."""

    load: sp.Symbol
    rows: tuple[tuple[sp.Expr, ...], ...]
    factors: tuple[sp.Expr, ...]
    capacities: tuple[sp.Expr, ...]


def crowding(tail: Tail) -> Crowding | None:
    """A proposal, read off the derivatives of the growth factors."""
    return within_effort(lambda: _crowding(Tail(tail.system)))


@remembered
def _crowding(tail: Tail) -> Crowding | None:
    state, context = tail.system.variables, tail.signs
    load, rows, factors, capacities = unused(tail, "s"), [], [], []
    for x, rule in zip(state, tail.system.rules, strict=True):
        growth = context.normal(rule / x)
        if not tail.system.nonnegative or context.normal(diff(growth, x)) == 0:
            return None
        rows.append(tuple(context.normal(diff(growth, v) / diff(growth, x)) for v in state))
        if sp.Tuple(*rows[-1]).has(*state):
            return None
        factors.append(growth.xreplace({v: load if v == x else sp.S.Zero for v in state}))
        root = isolate(factors[-1] - 1, load, tail.outer.assume(nonnegative(load)))
        if root is None or root.needs != TRUE:
            return None
        capacities.append(root.value)
    return Crowding(load, tuple(rows), tuple(factors), tuple(capacities))


def gradient_like(tail: Tail, point: State, form: Crowding) -> Argument | Rejection:
    """With u = G(s) - 1, the function rises by at least the sum of d x u (r - s - s u/2), because
    2 u_i u_j <= u_i^2 + u_j^2. So orbits tend to fixed points, and p is a strict maximum."""
    state, s, rows = tail.system.variables, form.load, form.rows
    loads = [sp.Add(*(a * v for a, v in zip(row, state, strict=True))) for row in rows]
    pairs = list(zip(form.factors, form.capacities, strict=True))
    scales = [
        tail.outer.normal(a / row[0]) if row[0] != 0 else sp.S.One
        for a, row in zip(rows[0], rows, strict=True)
    ]
    tail = tail.hoping(every(nonnegative(2 + r * diff(g, s).xreplace({s: r})) for g, r in pairs))
    tail = tail.hoping(
        _invasions(tail, form, point) if len(state) == 2 else _concave(tail, form, point)
    )
    line = tail.outer.assume(nonnegative(s))

    def has_form() -> Iterator[Evidence | None]:
        yield continuous(line, [s], form.factors)
        yield each(line, every(map(positive, form.factors)))
        for x, rule, g, load in zip(state, tail.system.rules, form.factors, loads, strict=True):
            yield tail.signs.prove(zero(rule - x * g.xreplace({s: load})))

    def symmetric() -> Evidence | None:
        indices = [(i, j) for i in range(len(state)) for j in range(len(state))]
        equal = (zero(scales[i] * rows[i][j] - scales[j] * rows[j][i]) for i, j in indices if i < j)
        signs = (nonnegative(rows[i][j]) for i, j in indices)
        return tail.prove(both(*map(defined, scales), *map(positive, scales), *signs, *equal))

    def damped() -> Iterator[Evidence | None]:
        for (g, r), way in ((pair, way) for pair in pairs for way in (1, -1)):
            side = tail.outer.assume(positive(s), positive(way * (r - s)))
            yield each(side, both(positive(way * (g - 1)), positive(way * (2 * r - s - s * g))))

    proof = MACARTHUR.apply(
        bounded=lambda: computed(not tail.unbounded and tail.start == TRUE, "Orbits are bounded."),
        form=lambda: together(has_form()),
        symmetric=symmetric,
        damped=lambda: together(damped()),
        others=lambda: (
            tail.prove(_concave(tail, form, point)) or together(_faces(tail, form, point))
        ),
    )
    if isinstance(proof, Rejection):
        return proof
    species = list(zip(scales, loads, form.factors, form.capacities, strict=True))
    return tail.concluded(proof, partial(functions.gradient_like, tail, s, species))


def _excess(form: Crowding, values: list[sp.Expr]) -> list[sp.Expr]:
    """r - s for each species, which has the sign of its growth."""
    return [
        r - sp.Add(*(a * v for a, v in zip(row, values, strict=True)))
        for r, row in zip(form.capacities, form.rows, strict=True)
    ]


def _concave(tail: Tail, form: Crowding, point: State) -> Formula:
    """A strictly concave function has at most one critical point inside each face, and only its
    maximum p is one at which no absent species of p's grows and that has no other species."""
    gaps = [[int(i == j) - a for j, a in enumerate(row)] for i, row in enumerate(form.rows)]
    values = [point[v] for v in tail.system.variables]
    kept_out = (
        nonnegative(-e) for e, p in zip(_excess(form, values), values, strict=True) if p == 0
    )
    return both(*map(positive, leading_minors(gaps, tail.outer)), *kept_out)


def _invasions(tail: Tail, form: Crowding, point: State) -> Formula:
    """For two species: each that p has can invade the other, and one that it lacks cannot."""
    (r, s), rows = form.capacities, form.rows
    gains = (r - rows[0][1] * s, s - rows[1][0] * r)
    pairs = zip(tail.system.variables, gains, strict=True)
    return every(positive(gain) if point[v] != 0 else nonnegative(-gain) for v, gain in pairs)


def _faces(tail: Tail, form: Crowding, point: State) -> Iterator[Evidence | None]:
    state = tail.system.variables
    for face in subsets((), state):
        inside = [state.index(v) for v in ordered(tail.system, face)]
        values = [v if v in face else sp.S.Zero for v in state]
        excess = _excess(form, values)
        fixed = tail.outer.assume(*(both(positive(state[n]), zero(excess[n])) for n in inside))
        if face:
            minor = solved([[form.rows[i][j] for j in inside] for i in inside], [], tail.outer)[0]
            yield tail.prove(nonzero(minor), fixed)
        if face != {v for v in state if point[v] != 0}:
            invading = (
                e for v, e in zip(state, excess, strict=True) if v not in face and point[v] != 0
            )
            yield tail.prove(some(map(positive, invading)), fixed)
