"""The search that narrows the limit sets down, one rule at a time, and decides what to try next."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import permutations
from typing import Protocol, TypeAlias

import sympy as sp

from symdyn.algebra.budget import checkpoint
from symdyn.algebra.expressions.differentiate import diff
from symdyn.algebra.expressions.formula import (
    TRUE,
    Formula,
    atoms,
    conjuncts,
    every,
    negate,
    positive,
)
from symdyn.algebra.rings.lift import size
from symdyn.algebra.simplify.conditions import length
from symdyn.analysis.global_dynamics import (
    bounds,
    comparison,
    contraction,
    lyapunov,
    order,
    products,
    supports,
    totals,
)
from symdyn.analysis.global_dynamics.arguments import within_effort
from symdyn.analysis.global_dynamics.incidence import incidence
from symdyn.analysis.global_dynamics.lagged import Delay, as_delay, closed_blocks
from symdyn.analysis.global_dynamics.majorants import weightings
from symdyn.analysis.global_dynamics.persistence import FaceStudy, persists
from symdyn.analysis.global_dynamics.screening import seems_to_oscillate
from symdyn.analysis.global_dynamics.tail import ABOVE, BELOW, Outcome, State, Tail


class Move(Protocol):
    """A rule with its arguments. Moves with one `func` apply the same rule."""

    @property
    def func(self) -> object: ...

    def __call__(self) -> Outcome | None: ...


Moves: TypeAlias = Callable[[Tail], Iterator[Move]]
_MOVE_EFFORT = 900  # lets z3 fail twice or so, and leaves the rest to the other rules
_REPLAY_EFFORT = 120  # for a move that has succeeded, without the sharper bounds
_READABLE = 30  # the length of a condition that is sufficient only, and still of use
_MOST_COUPLED, _LONG_BOUND = 2, 40
_MAX_WISH = 40
_SWEEPS = (ABOVE, BELOW, ABOVE)  # more rounds only make the bounds longer


@dataclass(frozen=True)
class Aim:
    """The species in `lost` are to vanish, and those in `kept` to persist. With a `point`, the
    limit sets are to be that point, which must itself be one of the orbits.

    `hints` are fixed points that suggest weights, and `wish` is the condition for a sink.
    """

    study: FaceStudy
    lost: Sequence[sp.Symbol] = ()
    kept: Sequence[sp.Symbol] = ()
    point: State | None = None
    hints: Sequence[State] = ()
    wish: Formula = TRUE


def narrowed(tail: Tail, aim: Aim, is_done: Callable[[Tail], bool]) -> Tail:
    """As far as the rules get. Conditions are assumed only when nothing else helps."""
    may_assume, tail = tail.may_assume, bounds.reduced(replace(tail, may_assume=False))
    while not is_done(tail) and (found := _progress(tail, aim, may_assume, is_done)):
        tail = bounds.reduced(replace(found, may_assume=False))
    return replace(tail, may_assume=may_assume)


def _progress(
    tail: Tail, aim: Aim, may_assume: bool, is_done: Callable[[Tail], bool]
) -> Tail | None:
    """One variable fewer, or one more group that persists. Sharper bounds are kept only if they
    lead to that, so that a proof holds none that it does not need."""
    # Under the present conditions no rule can then show that the orbits converge.
    futile = may_assume and aim.point is not None and _may_be_unstable(tail, aim)
    sure = replace(aim, point=None) if futile else aim
    if found := attempt(_quick(tail, sure)):
        return found
    if may_assume and (found := attempt(_early(replace(tail, may_assume=True), aim))):
        return found
    if found := attempt(_boundless(tail, sure)):
        return found
    sharper, sweeps = tail, _SWEEPS if _may_gain(tail, aim, may_assume) else ()
    stages, first, thorough = [tail], tail, partial(_thorough, aim=sure)
    for count, side in enumerate(sweeps):
        sharper = bounds.reduced(attempt([partial(bounds.sharpened, sharper, side)]) or sharper)
        if sharper.free != tail.free or is_done(sharper):
            return sharper
        if sharper != stages[-1]:
            stages.append(sharper)
            if found := attempt(_quick(sharper, sure)):
                return found
        if count == 0 and (found := _leanest(thorough, stages)):
            return found
        first = sharper if count == 0 else first
    is_new = not sweeps or (sharper != first and not may_assume)
    if is_new and (found := _leanest(thorough, stages)):
        return found
    hopeful = [replace(stage, may_assume=True) for stage in stages]
    found = _leanest(partial(_hopeful, aim=aim), hopeful, aim.wish) if may_assume else None
    # This comes last while a species is to be lost, whose rule it would make harder to bound.
    return found or attempt([partial(_balanced, tail)])


def _may_gain(tail: Tail, aim: Aim, may_assume: bool) -> bool:
    """From sharper bounds. In a search for conditions, those on many variables, from long bounds or
    within a region would only give one that cannot be read."""
    if set(tail.free) <= set(aim.lost) and aim.point:
        return False
    is_wide = any(len(delay.leading) > _MOST_COUPLED for delay in _delays(tail, aim))
    is_long = tail.region != TRUE or any(size(b.value) > _LONG_BOUND for b in tail.bounds)
    is_lost = not set(aim.lost).isdisjoint(tail.free)
    return not may_assume or is_lost or not (is_wide or is_long or aim.point is None)


def _leanest(moves: Moves, stages: Sequence[Tail], wish: Formula = TRUE) -> Tail | None:
    """The first move that succeeds with the sharpest bounds. It is then made at the earliest stage
    at which it needs no further condition, or at the latest at which its condition can be read."""
    for move in moves(stages[-1]):
        if found := attempt([move]):
            break
    else:
        return None

    def replayed(stage: Tail) -> Tail | None:
        same = (other for other in moves(stage) if other.func is move.func)
        lean = within_effort(partial(attempt, same), _REPLAY_EFFORT)
        return lean if lean and (lean.free, lean.groups) == (found.free, found.groups) else None

    def is_readable(tail: Tail) -> bool:
        new = (f for f in conjuncts(tail.condition) if f not in conjuncts(stages[0].condition))
        return length(every(new)) <= _READABLE

    if not (is_readable(found) or stages[0].outer.assume(wish).proves(found.condition)):
        options = filter(None, map(replayed, reversed(stages[:-1])))
        return next(filter(is_readable, options), found)
    options = filter(None, map(replayed, stages[:-1]))
    return next((lean for lean in options if found.outer.proves(lean.condition)), found)


def _vanishing(tail: Tail, lost: Sequence[sp.Symbol]) -> Tail | None:
    return bounds.first(bounds.vanishing(tail, lost))


def _vanishing_if_locally(tail: Tail, aim: Aim) -> Tail | None:
    """Under a condition that holds for a sink, which no sharper bound could improve on. It may
    take one sharper ceiling on each variable that is not lost."""
    lost, local = [y for y in aim.lost if y in tail.free], tail.outer.assume(aim.wish)
    if (found := _vanishing(tail, lost)) and local.proves(found.condition):
        return found
    sharper = bounds.sharpened(replace(tail, may_assume=False), ABOVE, but=lost)
    if sharper.bounds == tail.bounds:
        return None
    found = _vanishing(replace(sharper, may_assume=True), lost)
    return found if found and local.proves(found.condition) else None


def _balanced(tail: Tail) -> Tail | None:
    return bounds.first(comparison.balance(tail, weights) for weights in weightings(tail))


def _may_be_unstable(tail: Tail, aim: Aim) -> bool:
    if (
        aim.hints and aim.wish != TRUE
    ):  # the point has a closed form, and so has its local condition
        return tail.outer.example(negate(aim.wish)) is not None
    return seems_to_oscillate(tail.system, tail.outer)


def is_simple(wish: Formula) -> bool:
    """Only a short condition for a sink is likely to be the global condition too."""
    rational = all(atom.expr.is_rational_function() for atom in atoms(wish))
    return length(wish) <= (_MAX_WISH if rational else _MAX_WISH // 3)


def without_bounds(tail: Tail, point: State, may_assume: bool) -> Tail | None:
    """By the rules that themselves keep each orbit in a box about the point."""
    state = tail.system.variables
    alive = (v for v in tail.initial if supports.stays_present(tail, frozenset([v])))
    inside = as_delay(replace(tail, positive=frozenset(alive)), state, point)
    whole, rules = as_delay(tail, state, point), (contraction.sublinear, contraction.nested)
    moves = [partial(rule, *how) for rule in rules for how in ((inside, True), (whole, False))]
    hopeful = replace(whole, tail=replace(tail, may_assume=may_assume))
    return attempt([*moves, partial(_by_whole_slopes, hopeful)])


def _by_slopes(delay: Delay, x: sp.Symbol) -> contraction.Gain | None:
    return contraction.by_ratios(delay, x) or contraction.by_slopes(delay, x)


def _by_whole_slopes(delay: Delay) -> Outcome:
    return contraction.small_gain(delay, [_by_slopes(delay, x) for x in delay.leading])


def attempt(moves: Iterable[Callable[[], Outcome | None]]) -> Tail | None:
    """The result of the first move that succeeds within its effort."""
    for move in moves:
        checkpoint()
        if isinstance(found := within_effort(move, _MOVE_EFFORT), Tail):
            return found
    return None


def _quick(tail: Tail, aim: Aim) -> Iterator[Move]:
    lost = [y for y in aim.lost if y in tail.free]
    if lost:
        yield partial(_vanishing, tail, lost)
        yield partial(totals.extinction if set(lost) == set(tail.free) else totals.capacity, tail)
    if not tail.may_assume:
        yield from _products(tail, aim)
        yield from [partial(_balanced, tail)] * (not lost and aim.point is not None)
    yield from _persistence(tail, aim)
    for delay in _delays(tail, aim):
        if any(rule != tail.rules[x] for x, rule in delay.rules.items()):  # and so harder to read
            yield partial(order.monotone, tail, delay.point)
        yield from _plain_endings(delay)


def _early(tail: Tail, aim: Aim) -> Iterator[Move]:
    """The rules whose conditions are the weakest, and gain nothing from sharper bounds."""
    yield from _products(tail, aim)
    if set(tail.free) <= set(aim.lost) and aim.point:
        yield partial(totals.extinction, tail)
        yield partial(_vanishing, tail, tail.free)
    elif aim.wish != TRUE and set(aim.lost) & set(tail.free):
        yield partial(_vanishing_if_locally, tail, aim)
    if not set(aim.lost) & set(tail.free):
        yield from _persistence(tail, aim)
    for delay in (delay for delay in _delays(tail, aim) if len(delay.leading) == 1):
        if len(arguments := delay.arguments(delay.leading[0])) > 1:
            yield from (partial(order.dominated, delay, u) for u in arguments)


def _persistence(tail: Tail, aim: Aim) -> Iterator[Move]:
    if not set(aim.kept) <= tail.positive:
        for group in supports.groups(tail.system):
            if (
                group <= set(aim.kept)
                and group.isdisjoint(tail.positive)
                and group not in tail.groups
            ):
                yield partial(persists, tail, group, aim.study)
        # A variable that others can bring back may still depend on the survival of the total.
        whole, alone = (
            frozenset(tail.system.variables),
            frozenset().union(*supports.groups(tail.system)),
        )
        rest = whole - set(aim.kept) - {v for v, value in tail.values if value == 0}
        if not (whole <= alone or rest or tail.positive or tail.groups) and supports.stays_absent(
            tail.system, whole
        ):
            yield partial(persists, tail, whole, aim.study)


def _products(tail: Tail, aim: Aim) -> Iterator[Move]:
    def by_product(y: sp.Symbol, hint: State | None) -> Tail | None:
        return bounds.first(products.product(tail, y, w) for w in products.proposals(tail, y, hint))

    for y in (y for y in aim.lost if y in tail.free):
        hints: list[State | None] = [hint for hint in aim.hints if hint[y] == 0]
        if tail.may_assume or not any(_may_invade(tail, y, hint) for hint in hints if hint):
            yield from (partial(by_product, y, hint) for hint in hints or [None])


def _may_invade(tail: Tail, y: sp.Symbol, point: State) -> bool:
    """Whether it does for some parameters, so that no rule can show it to be lost for all."""
    multiplier = diff(tail.system.rules[tail.system.variables.index(y)], y).xreplace(point)
    return not multiplier.has(sp.nan, sp.zoo) and bool(tail.outer.example(positive(multiplier - 1)))


def _delays(tail: Tail, aim: Aim) -> Iterator[Delay]:
    """The closed parts in which the species of the point are known to persist."""
    for members in closed_blocks(tail) if aim.point is not None else ():
        if aim.point is not None and set(members) & set(aim.kept) <= tail.positive:
            yield as_delay(tail, members, aim.point)


def _plain_endings(delay: Delay) -> Iterator[Move]:
    if len(delay.leading) == 1:
        arguments = delay.arguments(delay.leading[0])
        for u in arguments:
            yield partial(order.dominated, delay, u)
        if len(arguments) == 1:
            return
    if not delay.tail.may_assume:
        yield partial(contraction.sublinear, delay, True)
        if len(delay.leading) == 1:
            yield partial(contraction.sublinear, delay, False)
    yield partial(_by_gains, delay)


def _by_gains(delay: Delay) -> Outcome | None:
    for x, rule in delay.rules.items():
        delay = delay.hoping_throughout(diff(rule, x))
    gains = []
    for x in delay.leading:
        rising = delay.rules[x].has(x) and delay.trend(x, x) == 1
        options = (
            (contraction.by_isocline(delay, x, h) for h in contraction.levels(delay, x))
            if rising
            else ()
        )
        gain = next(filter(None, options), None) or _by_slopes(delay, x)
        if gain is None:
            return None
        gains.append(gain)
    return contraction.small_gain(delay, list(gains))


def _boundless(tail: Tail, aim: Aim) -> Iterator[Move]:
    """The endings that make no use of bounds."""
    for delay in _delays(tail, aim):
        yield partial(order.monotone, tail, delay.point)
        for x, y in permutations(delay.members) if len(delay.members) == 2 else ():
            yield partial(incidence, tail, x, y, delay.point)


def _thorough(tail: Tail, aim: Aim) -> Iterator[Move]:
    for delay in _delays(tail, aim):
        if len(delay.leading) == 1 and len(delay.copies) == 2:
            yield partial(order.semicycles, delay)
        is_origin = all(delay.point[v] == 0 for v in delay.members)  # then a sum is likely to serve
        yield from [partial(_by_lyapunov, delay)] * is_origin
        yield partial(order.mixed_monotone, delay)
        if len(delay.leading) == 1:
            yield from (partial(contraction.nested, delay, way) for way in (True, False))
        yield from [partial(_by_lyapunov, delay)] * (not is_origin)


def _by_lyapunov(delay: Delay) -> Tail | None:
    where = delay.tail, delay.members, delay.point
    return attempt(partial(lyapunov.lasalle, *where, v) for v in lyapunov.candidates(*where))


def _hopeful(tail: Tail, aim: Aim) -> Iterator[Move]:
    """The local condition is tried first, since no other can be weaker."""
    wish = (
        TRUE
        if (set(aim.lost) & set(tail.free) and aim.kept) or not is_simple(aim.wish)
        else aim.wish
    )
    wished = replace(tail.hoping(wish), may_assume=False)
    worthwhile = wished.condition != tail.condition and any(
        len(d.copies) > 1 for d in _delays(tail, aim)
    )
    if worthwhile:
        for delay in _delays(wished, aim):
            yield from _plain_endings(delay)
        yield from _boundless(wished, aim)
        yield from _thorough(wished, aim)
    for delay in _delays(tail, aim):
        if len(delay.leading) == 1 and len(delay.copies) == 2:
            yield partial(order.semicycles, delay)
    yield from _quick(tail, aim)
