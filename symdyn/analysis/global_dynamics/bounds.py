"""The search for eventual bounds. Each one found may give the next."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

import sympy as sp

from symdyn.algebra.budget import checkpoint
from symdyn.algebra.expressions.abbreviations import unfold
from symdyn.algebra.expressions.differentiate import diff
from symdyn.algebra.expressions.formula import TRUE, Sign, conjuncts, every, nonnegative, positive
from symdyn.algebra.memory import remembered
from symdyn.algebra.prover.isolate import isolate
from symdyn.algebra.prover.proofs import Rejection, Rule, computed
from symdyn.algebra.rings.lift import size
from symdyn.algebra.solve.supremum import trend
from symdyn.analysis.global_dynamics import comparison, growth, lyapunov
from symdyn.analysis.global_dynamics.arguments import accepted, irreducible_blocks, within_effort
from symdyn.analysis.global_dynamics.domain import has_values, invariance
from symdyn.analysis.global_dynamics.majorants import (
    Majorant,
    ceiling_of,
    majorant,
    of_last_season,
    summands,
    through_crowding,
    through_encounters,
    through_saturation,
    weighted,
    weightings,
)
from symdyn.analysis.global_dynamics.supports import orbits_exist, stays_absent, with_positive
from symdyn.analysis.global_dynamics.tail import ABOVE, BELOW, Bound, Estimate, Outcome, State, Tail
from symdyn.analysis.global_dynamics.wording import bounds as words
from symdyn.analysis.global_dynamics.wording.voice import Passage

_MAX_BOUND = 90  # the size beyond which a bound hinders the prover more than it helps
_SHORT_BOUND = 8
_STEP_EFFORT = 600  # fifteen times what one bound usually takes
_MOST_GROWTH = 4  # in the size of a bound that is found again
_SWEEPS = 2  # of sharpening, when the search for ceilings stalls

ORBITS = Rule(
    "existence of orbits",
    "",
    {"invariant": "the map has a value, is continuous and keeps the starting set and the domain"},
    "the orbits exist for all time",
)
LIMIT_SETS = Rule(
    "limit sets",
    "",
    {
        "bounded": "the orbits are bounded, uniformly for starts in a compact set",
        "continuous": "the map has a value and is continuous within the bounds, faces included",
    },
    "each limit set K is compact, lies within the bounds, and F(K) = K",
)


def first(outcomes: Iterator[Outcome | None]) -> Tail | None:
    return next((found for found in outcomes if isinstance(found, Tail)), None)


@remembered
def started(tail: Tail) -> Outcome:
    """The family with the bounds that its starting set implies."""
    bounds = []
    inside = tail.outer.assume(tail.system.in_domain(tail.free), tail.start)
    for fact in (f for f in conjuncts(tail.start) if isinstance(f, Sign)):
        rest = fact.expr.xreplace(dict.fromkeys(tail.free, sp.S.Zero))
        for v in tail.free:
            slope = diff(fact.expr, v)
            if slope.has(*tail.free) or rest.has(sp.zoo, sp.nan) or not tail.outer.sign(slope):
                continue
            end = tail.outer.normal(-rest / slope)
            if not tail.system.nonnegative or tail.outer.proves(positive(end)):
                options = (Bound(v, side, end, reached=True) for side in (ABOVE, BELOW))
                bounds += [bound for bound in options if inside.proves(bound.holds)]
    return tail.within(*bounds).after(
        ORBITS.apply(invariant=lambda: orbits_exist(tail)),
        *[partial(words.invariant, tail)] * (tail.start != TRUE),
    )


@remembered
def confined(tail: Tail) -> Tail:
    """With a ceiling for as many variables as possible."""
    sweeps = 0
    while tail.unbounded:
        checkpoint()
        found = within_effort(partial(first, _ceilings(tail)), _STEP_EFFORT)
        if found is None and sweeps < _SWEEPS:
            sweeps += 1
            found = within_effort(partial(_swept, tail), _STEP_EFFORT)
        if found is None or found == tail:
            break
        tail = found
    return tail


def _swept(tail: Tail) -> Tail:
    return sharpened(sharpened(tail, BELOW), ABOVE)


def limit_sets(tail: Tail) -> Outcome:
    """From here on the bounds hold exactly."""
    level = within_effort(lambda: lyapunov.sublevel(tail), _STEP_EFFORT) if tail.unbounded else None
    tail = level or tail
    floors = (b.variable for b in tail.bounds if b.side == BELOW and tail.system.nonnegative)
    settled = replace(tail, compact=True, positive=tail.positive.union(floors))
    settled = settled.at({b.variable: b.value for b in tail.bounds if _is_vanishing(tail, b)})
    # The variables that vanish stay in the formulas, since the orbits only approach their face.
    closed = replace(settled, values=()).closed
    proof = LIMIT_SETS.apply(
        bounded=lambda: computed(bool(level) or not tail.unbounded, "Orbits are bounded."),
        continuous=lambda: invariance(tail.system) or has_values(tail.system, closed),
    )
    found = settled.after(proof, Passage(words.limit_sets, LIMIT_SETS, lambda _: ()))
    return with_positive(found) if isinstance(found, Tail) and tail.system.nonnegative else found


@remembered
def compacted(tail: Tail) -> Tail | None:
    """A confined family with its limit sets, for which floors may have to keep it from a pole."""
    found = limit_sets(tail)
    if isinstance(found, Rejection) and found.hypothesis == "continuous":
        found = limit_sets(sharpened(sharpened(tail, BELOW), BELOW))
    return accepted(found)


def _is_vanishing(tail: Tail, bound: Bound) -> bool:
    return tail.system.nonnegative and bound.side == ABOVE and bound.value == 0


def _ceilings(tail: Tail) -> Iterator[Outcome | None]:
    lacking, sure = tail.unbounded, replace(tail, may_assume=False)
    for x in lacking if tail.system.seasons and tail.system.nonnegative else ():
        yield comparison.direct(tail, x, ABOVE, of_last_season(tail, x))
    if tail.system.nonnegative and len(lacking) == len(tail.free):
        exact = (w for w in weightings(tail) if len(w) == len(lacking) and _is_affine(tail, w))
        yield from (_keeping(tail, by_total(sure, weights)) for weights in exact)
    for x in lacking:
        if tail.bound(x, ABOVE) is None:
            yield comparison.direct(tail, x, ABOVE, _shorter_ceiling(tail, tail.rules[x]))
        elif below := ceiling_of(tail, -tail.rules[x]):
            yield comparison.direct(tail, x, BELOW, replace(below, value=-below.value))
    if not tail.system.nonnegative:
        return
    yield from (declining(tail, x) for x in tail.free if x not in lacking)
    rows = {x: row for x in lacking if (row := _row(sure, x))}
    yield from (_keeping(tail, found) for found in _by_blocks(sure, lacking, rows))
    for weights in weightings(tail):
        # A delayed value keeps all that its source had, so their sum cannot contract.
        delayed = any(weights.get(tail.rules[v]) == w for v, w in weights.items())
        if set(weights) & set(lacking) and not delayed:
            yield by_total(tail, weights)
    for x in lacking:
        yield _by_isocline(tail, x, ABOVE)
        if row := through_crowding(tail, x):
            yield comparison.linear(tail, [x], [row])
        if row := through_encounters(tail, x):
            yield comparison.linear(tail, [x], [row])
    for x in lacking:
        yield from (_keeping(tail, found) for found in _by_saturation(sure, x, rows))
    if tail.may_assume:
        yield from _by_blocks(tail, lacking, rows)


@remembered
def _row(tail: Tail, x: sp.Symbol) -> Majorant | None:
    return within_effort(lambda: majorant(tail, tail.rules[x], tail.unbounded), _STEP_EFFORT // 2)


def _shorter_ceiling(tail: Tail, rule: sp.Expr) -> Estimate | None:
    """Without the bounds found so far, if they only lengthen it. Later sweeps can use them."""
    found = ceiling_of(tail, rule)
    if found is None or size(found.value) <= _SHORT_BOUND or not tail.bounds:
        return found
    alone = ceiling_of(replace(tail, bounds=()), rule)
    return alone if alone and size(alone.value) < size(found.value) else found


def _by_saturation(tail: Tail, x: sp.Symbol, rows: dict[sp.Symbol, Majorant]) -> Iterator[Outcome]:
    """A term of the rule that grows ever more slowly, as y/(1 + y^n) does for any n, may be given a
    smaller slope than the linear terms leave room for."""
    lacking, terms = tail.unbounded, summands(tail.rules[x], tail.free)
    bent = [t for t in terms if t.has(*lacking) and not t.is_polynomial(*lacking)]
    own = [v for v in lacking if bent and bent[0].has(v)]
    if len(bent) != 1 or len(own) != 1 or not set(lacking) - {x} <= rows.keys():
        return
    rest = majorant(tail, sp.Add(*(t for t in terms if t != bent[0])), lacking)
    if rest is None:
        return

    def with_slope(part: Majorant) -> dict[sp.Symbol, Majorant]:
        slopes = tuple(part.slopes[0] * int(v == own[0]) for v in lacking)
        return rows | {x: rest + replace(part, slopes=slopes)}

    def determinant(slope: sp.Expr) -> sp.Expr:
        whole = with_slope(Majorant((slope,), sp.S.Zero, None))
        return comparison.leading_minors([whole[v].slopes for v in lacking], tail.outer)[-1]

    room, loss = determinant(sp.S.Zero), determinant(sp.S.Zero) - determinant(sp.S.One)
    if tail.outer.sign(room) == tail.outer.sign(loss) == 1:
        part = through_saturation(tail, bent[0], own[0], tail.outer.normal(room / loss))
        yield from _by_blocks(tail, lacking, with_slope(part)) if part else ()


def _is_affine(tail: Tail, weights: State) -> bool:
    """Whether the nonlinear terms cancel in this sum, and leave an inflow."""
    later = tail.signs.normal(weighted(weights, tail.rules))
    if any(diff(later, v).has(*weights) for v in weights):
        return False
    is_linear = all(
        not diff(rule, v).has(*weights) for rule in tail.rules.values() for v in weights
    )
    return not is_linear and later.xreplace(dict.fromkeys(weights, sp.S.Zero)) != 0


def _keeping(tail: Tail, found: Outcome | None) -> Outcome | None:
    return replace(found, may_assume=tail.may_assume) if isinstance(found, Tail) else found


def _by_blocks(
    tail: Tail, variables: Sequence[sp.Symbol], rows: dict[sp.Symbol, Majorant]
) -> Iterator[Outcome]:
    """For each irreducible block of the rows that refers to no variable outside it."""
    links = [
        [x not in rows or a != 0 for a in (rows[x].slopes if x in rows else variables)]
        for x in variables
    ]
    for block in irreducible_blocks(links):
        members = [variables[n] for n in block]
        outside = (links[i][j] for i in block for j in range(len(variables)) if j not in block)
        if all(x in rows for x in members) and not any(outside):
            own = [
                replace(rows[x], slopes=tuple(rows[x].slopes[n] for n in block)) for x in members
            ]
            yield comparison.linear(tail, members, own)


def by_total(tail: Tail, weights: State) -> Outcome | None:
    row = majorant(tail, tail.signs.normal(weighted(weights, tail.rules)), list(weights))
    if row is None:
        return None
    shares = (
        tail.outer.normal(1 - a / w) for a, w in zip(row.slopes, weights.values(), strict=True)
    )
    rates = list(dict.fromkeys(shares))
    exact = tail.signs.normal(row.of(list(weights)) - weighted(weights, tail.rules)) == 0
    if exact and row.constant != 0:  # without an inflow the condition is one for extinction
        tail = tail.hoping(every(map(positive, rates)))
    if not all(tail.outer.proves(positive(rate)) for rate in rates):
        return None
    least = (r for r in rates if all(tail.outer.proves(nonnegative(s - r)) for s in rates))
    rate = next(least, None) or tail.outer.normal(1 / sp.Add(*(1 / r for r in rates)))
    return comparison.total(tail, weights, row, rate)


def _by_isocline(tail: Tail, x: sp.Symbol, side: int) -> Outcome | None:
    rule = tail.rules[x]
    if not rule.has(x) or not tail.system.nonnegative or not comparison.is_increasing(tail, x):
        return None
    found = tail.estimate(rule, side, keep=x)
    if found is None or not found.value.has(x):  # a constant is a bound on the rule itself
        return None
    root = isolate(unfold(found.value) - x, x, tail.outer.assume(positive(x)))
    ends = [tail.outer.normal(root.value)] if root and root.needs == TRUE else []
    ends = [end for end in ends if tail.outer.proves(positive(end))] or [sp.S.Zero]
    if not _improves(tail, Bound(x, side, ends[0])):
        return None
    return comparison.isocline(tail, x, side, found, ends[0])


def _improves(tail: Tail, bound: Bound) -> bool:
    old = tail.bound(bound.variable, bound.side)
    if size(bound.value) > _MAX_BOUND or (
        bound.value == 0 and bound.side == BELOW and tail.system.nonnegative
    ):
        return False
    if old is None or sp.oo in (old.value, bound.value):
        return old is None or old.value != sp.oo
    gain = bound.side * unfold(old.value - bound.value)
    return tail.outer.example(positive(gain)) is not None and not tail.outer.vanishes(gain)


def sharpened(tail: Tail, side: int, but: Sequence[sp.Symbol] = ()) -> Tail:
    """With one better bound on this side for each variable that has one, `but` for these."""
    for x in (x for x in tail.free if x not in but):
        checkpoint()
        tail = first(_sharper(tail, x, side)) or tail
    return tail


def _sharper(tail: Tail, x: sp.Symbol, side: int) -> Iterator[Outcome | None]:
    if side == ABOVE and not tail.compact:
        yield declining(tail, x)
    if side == BELOW and x in tail.present and not tail.compact and tail.bound(x, BELOW) is None:
        yield growth.recovery(tail, x)
    yield _by_isocline(tail, x, side)
    found: Estimate | None = tail.estimate(tail.rules[x], side)
    old = tail.bound(x, side)
    # Putting a bound back into its own rule gains little, and makes it ever longer.
    short = found and (old is None or size(found.value) <= size(old.value) + _MOST_GROWTH)
    if found and short and _improves(tail, Bound(x, side, found.value)):
        yield comparison.direct(tail, x, side, found)


def declining(tail: Tail, x: sp.Symbol) -> Outcome | None:
    """That x tends to 0, whatever the others do within their bounds."""
    if not (_may_vanish(tail, [x]) and _improves(tail, Bound(x, ABOVE, sp.S.Zero))):
        return None
    rate = majorant(tail, tail.rules[x], [x], homogeneous=True)
    sure = replace(tail, may_assume=False)
    return _keeping(tail, comparison.linear(sure, [x], [rate])) if rate else None


def _may_vanish(tail: Tail, group: Sequence[sp.Symbol]) -> bool:
    reduced = replace(tail.system, variables=tail.free, rules=tuple(tail.rules.values()))
    return tail.system.nonnegative and bool(stays_absent(reduced, frozenset(group)))


def vanishing(tail: Tail, wanted: Sequence[sp.Symbol]) -> Iterator[Outcome]:
    """Attempts to show that one of these variables tends to 0, or a group of them."""
    links = [[tail.rules[x].has(y) for y in wanted] for x in wanted]
    blocks = [[wanted[n] for n in block] for block in irreducible_blocks(links)]
    options = [*([x] for x in wanted), *blocks, list(wanted)]
    for group in (g for n, g in enumerate(options) if g and g not in options[:n]):
        if not _may_vanish(tail, group):
            continue
        grows = every(positive(tail.rules[x] - x) for x in group)
        if not tail.may_assume and tail.closed.example(grows) is not None:
            continue  # no linear map with spectral radius at most 1 lies above that state
        found = [majorant(tail, tail.rules[x], group, homogeneous=True) for x in group]
        rows = [row for row in found if row is not None]
        if len(rows) < len(group):
            continue
        # Only a factor that is greatest at 0 is likely to allow the boundary of the condition.
        x = group[0]
        weak = tail.compact and (len(group) > 1 or trend(tail.rules[x] / x, x, tail.box) == -1)
        if weak and tail.may_assume:
            yield comparison.critical(tail, group, rows)
        yield comparison.linear(tail, group, rows)
        if weak and not tail.may_assume:
            yield comparison.critical(tail, group, rows)


def reduced(tail: Tail) -> Tail:
    """With each variable eliminated that its bounds or its rule hold constant on the limit sets."""
    for x in tail.free:
        low, high, rule = tail.bound(x, BELOW), tail.bound(x, ABOVE), tail.rules[x]
        if high and (
            _is_vanishing(tail, high)
            or (low and tail.outer.vanishes(unfold(high.value - low.value)))
        ):
            return reduced(tail.at({x: high.value}))
        if not rule.has(*tail.free):
            told = Passage(partial(words.constant, tail, x))
            return reduced(replace(tail.at({x: rule}), passages=(*tail.passages, told)))
    return tail
