"""Rules that bound orbits by comparing the map with a simpler one."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import sympy as sp

from symdyn.algebra.expressions.differentiate import diff
from symdyn.algebra.expressions.formula import (
    Formula,
    both,
    defined,
    every,
    nonnegative,
    positive,
    zero,
)
from symdyn.algebra.prover.context import Context
from symdyn.algebra.prover.proofs import Evidence, Rule, computed
from symdyn.algebra.rings import matrices
from symdyn.algebra.rings.lift import lift_of
from symdyn.analysis.global_dynamics.arguments import irreducible_blocks, together
from symdyn.analysis.global_dynamics.domain import continuous, each, on_every_face
from symdyn.analysis.global_dynamics.majorants import Majorant, weighted
from symdyn.analysis.global_dynamics.tail import (
    ABOVE,
    Bound,
    Estimate,
    Outcome,
    State,
    Tail,
)
from symdyn.analysis.global_dynamics.wording import bounds as words
from symdyn.analysis.global_dynamics.wording.voice import lemma

Rows = Sequence[Sequence[sp.Expr]]

DIRECT = Rule(
    "a bound on the rule",
    "",
    {
        "bound": "the rule is bounded within the bounds known so far",
        "sign": "in the orthant the bound is positive, or a ceiling 0",
    },
    "the variable has this bound one step later",
)
LINEAR = Rule(
    "comparison with an affine map",
    "",
    {
        "majorant": "F(z) <= Az + c in these coordinates",
        "nonnegative": "z, A and c have no negative entry",
        "contracts": "the leading principal minors of I - A are positive",
    },
    "the upper limit of z is at most the fixed point of the affine map",
)
CRITICAL = Rule(
    "comparison with a linear map of spectral radius at most 1",
    "",
    {
        "compact": "orbits are bounded",
        "majorant": "F(z) <= Az in these coordinates",
        "irreducible": "A is nonnegative and irreducible",
        "radius": "the spectral radius of A is at most 1",
        "strict": "F(z) differs from Az wherever a certain one of these coordinates is positive",
    },
    "these coordinates tend to 0",
)
TOTAL = Rule(
    "a bound on a weighted sum",
    "",
    {
        "weights": "the weights of W are positive, and its variables are not negative",
        "majorant": "W' is at most an affine function of the variables of W",
        "contracts": "that function is at most (1 - d) W + c, with 0 < d <= 1 and c > 0 or c = 0",
    },
    "the upper limit of W is at most c/d",
)
BALANCE = Rule(
    "a sum with a limit",
    "",
    {
        "compact": "orbits are bounded",
        "weights": "the weights of W are positive",
        "affine": "W' = aW + c",
        "contracts": "-1 < a < 1 and c > 0",
    },
    "W tends to c/(1 - a)",
)
ISOCLINE = Rule(
    "comparison with an increasing scalar map",
    "",
    {
        "increasing": "the rule of x increases with x",
        "majorant": "it is bounded by a continuous function f of x alone",
        "finite": "the limit in question is finite or, from below, is not 0",
        "returns": "beyond the bound b, f(x) is nearer to b than x, or past it",
    },
    "the upper or lower limit of x does not lie beyond b",
)


def leading_minors(rows: Rows, context: Context) -> list[sp.Expr]:
    """Those of I - A. For A >= 0 they are all positive just if its spectral radius is below 1."""
    gaps = [[int(i == j) - a for j, a in enumerate(row)] for i, row in enumerate(rows)]
    return [solved([row[:k] for row in gaps[:k]], [], context)[0] for k in range(1, len(rows) + 1)]


def solved(rows: Rows, right: Sequence[sp.Expr], context: Context) -> tuple[sp.Expr, list[sp.Expr]]:
    """The determinant and, if it is not 0, the solution of a linear system."""
    lift = lift_of([*right, *(a for row in rows for a in row)], context.positive)
    determinant, adjugate = matrices.adjugate([list(map(lift, row)) for row in rows])
    values = [
        lift.ring.dot(row, map(lift, right)) / determinant
        for row in adjugate
        if right and determinant
    ]
    first, *rest = (context.oriented(lift.shortest(v.cancelled())) for v in (determinant, *values))
    return first, rest


def radius_at_most_one(minors: Sequence[sp.Expr]) -> Formula:
    """For an irreducible nonnegative matrix, from its `leading_minors`."""
    return both(*map(positive, minors[:-1]), nonnegative(minors[-1]))


def irreducible(rows: Rows, context: Context) -> Evidence | None:
    links = [[a != 0 and context.proves(positive(a)) for a in row] for row in rows]
    whole = computed(len(irreducible_blocks(links)) == 1, "Its graph is connected.")
    return together([whole, each(context, every(nonnegative(a) for row in rows for a in row))])


def _has_sign(tail: Tail, value: sp.Expr, side: int) -> Evidence | None:
    if not tail.system.nonnegative or value == (0 if side == ABOVE else sp.oo):
        return together([])
    return tail.prove(positive(value))


def direct(tail: Tail, x: sp.Symbol, side: int, found: Estimate | None) -> Outcome:
    """`found` bounds the rule of x."""
    value = found.value if found else sp.nan
    proof = DIRECT.apply(
        bound=lambda: found.evidence if found else None, sign=lambda: _has_sign(tail, value, side)
    )
    if found is None:
        return tail.after(proof)
    bound = Bound(x, side, value, found.reached)
    return tail.within(bound).after(proof, partial(words.direct, tail, bound, found))


def linear(tail: Tail, variables: Sequence[sp.Symbol], rows: Sequence[Majorant]) -> Outcome:
    """`rows` lie above the rules of these variables."""
    slopes, constants = [row.slopes for row in rows], [row.constant for row in rows]
    minors = leading_minors(slopes, tail.outer)
    tail = tail.hoping(every(map(positive, minors)))
    entries = (a for row in rows for a in (*row.slopes, row.constant))
    proof = LINEAR.apply(
        majorant=lambda: together(row.evidence for row in rows),
        nonnegative=lambda: tail.prove(
            every(map(nonnegative, (*variables, *entries))), tail.closed
        ),
        contracts=lambda: tail.prove(every(map(positive, minors))),
    )
    if not proof:
        return tail.after(proof)
    gaps = [[int(i == j) - a for j, a in enumerate(row)] for i, row in enumerate(slopes)]
    limits = solved(gaps, constants, tail.outer)[1]
    # A ceiling that may be 0 or not is raised, since a box must have an interior.
    raised = (c if _has_sign(tail, c, ABOVE) else c + 1 for c in limits)
    bounds = [Bound(v, ABOVE, c) for v, c in zip(variables, raised, strict=True)]
    told = partial(words.linear, tail, rows, minors, bounds)
    if tail.compact and all(bound.value == 0 for bound in bounds):
        return tail.within(*bounds).after(proof, lemma([told], partial(words.vanished, variables)))
    return tail.within(*bounds).after(proof, told)


def critical(tail: Tail, variables: Sequence[sp.Symbol], rows: Sequence[Majorant]) -> Outcome:
    """With w a left Perron vector, take the point of K where w.z is greatest. Along its past
    F(z) = Az, so one coordinate is 0 there, and by irreducibility they all are."""
    slopes = [row.slopes for row in rows]
    radius = radius_at_most_one(minors := leading_minors(slopes, tail.outer))
    tail = tail.hoping(radius)
    gap = sp.Add(*(r.of(variables) - tail.rules[v] for v, r in zip(variables, rows, strict=True)))
    witnesses: list[sp.Symbol] = []

    def strict() -> Evidence | None:
        for v in variables:
            if found := on_every_face(tail.closed.assume(positive(v)), tail.free, [gap], positive):
                witnesses.append(v)
                return found
        return None

    proof = CRITICAL.apply(
        compact=lambda: computed(tail.compact, "Orbits are bounded."),
        majorant=lambda: together(row.evidence if row.constant == 0 else None for row in rows),
        irreducible=lambda: irreducible(slopes, tail.outer),
        radius=lambda: tail.prove(radius),
        strict=strict,
    )
    told = [partial(words.critical, tail, variables, rows, minors, v) for v in witnesses]
    return tail.within(*(Bound(v, ABOVE, sp.S.Zero) for v in variables)).after(
        proof, lemma(told, partial(words.vanished, variables))
    )


def total(tail: Tail, weights: State, row: Majorant | None, rate: sp.Expr) -> Outcome:
    """`row` lies above the next value of the weighted sum, of which a share `rate` is lost."""
    pairs = list(zip(weights.values(), row.slopes, strict=True)) if row else []
    inflow = row.constant if row else sp.S.Zero
    needs = (nonnegative((1 - rate) * w - a) for w, a in pairs)
    proof = TOTAL.apply(
        weights=lambda: tail.prove(
            both(*map(positive, weights.values()), *map(nonnegative, weights)), tail.closed
        ),
        majorant=lambda: row.evidence if row else None,
        contracts=lambda: tail.prove(
            both(positive(rate), nonnegative(1 - rate), *[positive(inflow)] * (inflow != 0), *needs)
        ),
    )
    if not proof or row is None:
        return tail.after(proof)
    level = tail.outer.normal(inflow / rate)
    told = partial(words.total, tail, weights, row, rate, level)
    lacking = (v for v in weights if v in tail.unbounded or level == 0)
    bounds = (Bound(v, ABOVE, tail.outer.normal(level / weights[v])) for v in lacking)
    known = both(tail.sums, nonnegative(level - weighted(weights)))
    return replace(tail, sums=known).within(*bounds).after(proof, told)


def balance(tail: Tail, weights: State) -> Outcome:
    """The first of the variables then follows from the others."""
    first, *others = weights
    whole, later = weighted(weights), tail.signs.normal(weighted(weights, tail.rules))
    factor = tail.signs.normal(diff(later, first) / weights[first])
    inflow = tail.signs.normal(later - factor * whole)
    proof = BALANCE.apply(
        compact=lambda: computed(tail.compact, "Orbits are bounded."),
        weights=lambda: tail.prove(every(map(positive, weights.values()))),
        affine=lambda: (
            None
            if sp.Tuple(factor, inflow).has(*tail.free)
            else tail.signs.prove(zero(later - factor * whole - inflow))
        ),
        contracts=lambda: tail.prove(every(map(positive, (1 - factor, 1 + factor, inflow)))),
    )
    if not proof:
        return tail.after(proof)
    level = tail.outer.normal(inflow / (1 - factor))
    told = partial(words.balance, weights, factor, inflow, level)
    ceilings = [Bound(v, ABOVE, level / weights[v]) for v in others if tail.system.nonnegative]
    value = (level - weighted({v: weights[v] for v in others})) / weights[first]
    return tail.within(*ceilings).at({first: value}).after(proof, told)


def is_increasing(tail: Tail, x: sp.Symbol) -> Evidence | None:
    rule = tail.rules[x]
    return each(tail.box, both(defined(rule, smooth=True), nonnegative(diff(rule, x))))


def isocline(tail: Tail, x: sp.Symbol, side: int, found: Estimate | None, end: sp.Expr) -> Outcome:
    """`found` bounds the rule of x by f(x). An upper limit M then has M <= f(M)."""
    f = found.value if found else sp.nan
    line = replace(tail, bounds=tuple(b for b in tail.bounds if b.variable == x)).box

    def finite() -> Evidence | None:
        if side == ABOVE:  # a map that only tends to f might be outrun
            holds = tail.compact or x not in tail.unbounded or (found is not None and found.reached)
            return computed(holds and tail.system.nonnegative, "The upper limit is finite.")
        if x in tail.positive or tail.bound(x, side) is not None:
            return computed(tail.system.nonnegative, "The lower limit is positive.")
        if found is None or not found.reached:  # f may be a limit that is not uniform near 0
            return None
        at_zero = tail.outer.assume(zero(x))
        return together([continuous(at_zero, [x], [f]), on_every_face(at_zero, [x], [f], positive)])

    proof = ISOCLINE.apply(
        increasing=lambda: is_increasing(tail, x),
        majorant=lambda: together([found.evidence, continuous(line, [x], [f])]) if found else None,
        finite=finite,
        returns=lambda: together(
            [
                _has_sign(tail, end, side),
                tail.prove(positive(side * (x - f)), line.assume(positive(side * (x - end)))),
            ]
        ),
    )
    bound = Bound(x, side, end)
    told = [partial(words.isocline, tail, bound, found)] if found else []
    once = [lemma(told, partial(words.bounded, tail, bound))] if tail.compact else told
    return tail.within(bound).after(proof, *once)
