"""The bounds on orbits that a paper states."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import sympy as sp

from symdyn.algebra.expressions.differentiate import diff
from symdyn.algebra.expressions.formula import (
    TRUE,
    Formula,
    atoms,
)
from symdyn.algebra.memory import remembered
from symdyn.algebra.rings.lift import size
from symdyn.algebra.simplify.conditions import simplify
from symdyn.analysis.global_dynamics import attraction as search
from symdyn.analysis.global_dynamics.arguments import (
    THEOREM_EFFORT,
    Argument,
    within_effort,
)
from symdyn.analysis.global_dynamics.linear import is_affine
from symdyn.analysis.global_dynamics.majorants import ceiling_of, of_last_season
from symdyn.analysis.global_dynamics.tail import ABOVE, Bound, Tail
from symdyn.analysis.global_dynamics.wording.bounds import in_order
from symdyn.model.system import System

_MAX_BOUND = 26  # the size of a bound that belongs in a statement, and not only in its proof


@dataclass(frozen=True)
class Box(Argument):
    """Every orbit satisfies these bounds after `delay` steps or, if that is None, approaches them.
    There are none if it is only known that one bounded set absorbs the orbits."""

    bounds: tuple[Bound, ...]
    delay: int | None


@remembered
def box(system: System, start: Formula = TRUE) -> Box | None:
    # All other theorems start from these, and would each run out of effort on them in turn.
    within_effort(lambda: search.settled(search.family(system, start=start)))
    tail = search.family(system, True, start)
    found = within_effort(lambda: search.boundedness(tail), THEOREM_EFFORT)
    limits = search.confined(tail) if found else None
    if found is None or limits is None or any(bound.value == 0 for bound in limits.bounds):
        return None  # orbits that are bounded since they die out get a theorem of their own
    telling = tuple(_telling(limits))
    readable = all(map(_is_readable, telling))
    explicit = (
        readable
        and not limits.unbounded
        and [p.key for p in limits.passages] == [p.key for p in found.passages]
    )
    bounds = limits.bounds if explicit else ()
    if not bounds and is_affine(system):
        return None  # the theorem on its fixed point says more
    attained = bounds and start == TRUE and all(bound.reached for bound in bounds)
    delay = _delay(tail, bounds) if attained else None
    shown = telling if bounds and delay is None else bounds
    condition = simplify(found.condition, system.context)
    return Box(condition, found.proof, found.passages, shown, delay)


def _is_readable(bound: Bound) -> bool:
    """A root or a power is worth reading only in a maximum that orbits may attain."""
    roots = any(not power.exp.is_Integer for power in bound.value.atoms(sp.Pow))
    return size(bound.value) + size(bound.variable) // 2 <= _MAX_BOUND and (
        bound.reached or not roots
    )


def _telling(tail: Tail) -> Iterator[Bound]:
    """The bounds, less those of past values and those that a bound on a sum implies."""
    sums = [atom.expr.as_independent(*tail.free, as_Add=True) for atom in atoms(tail.sums)]
    for level, rest in sums:
        weights = {v: -diff(rest, v) for v in tail.free if rest.has(v)}
        yield Bound(in_order(weights, tail.outer), ABOVE, level)
    for bound in tail.bounds:
        x, source = bound.variable, tail.rules[bound.variable]
        shares = (tail.outer.normal(-level / diff(rest, x)) for level, rest in sums if rest.has(x))
        copied = replace(bound, variable=source) in tail.bounds
        if bound == tail.bound(x, bound.side) and not copied and bound.value not in shares:
            yield bound


def _delay(bare: Tail, bounds: Sequence[Bound]) -> int:
    """A bound that needs no other holds after one step. Any other may need all the earlier ones."""
    alone = (
        (bare.system.seasons and of_last_season(bare, b.variable))
        or ceiling_of(bare, b.side * bare.rules[b.variable])
        for b in bounds
    )
    pairs = zip(bounds, alone, strict=True)
    return 1 + sum(found is None or found.value != b.side * b.value for b, found in pairs)
