"""Bounds from below for a species that is present at the start, before limit sets are known."""

from functools import partial

import sympy as sp

from symdyn.algebra.expressions.abbreviations import unfold
from symdyn.algebra.expressions.formula import both, defined, positive
from symdyn.algebra.prover.isolate import isolate
from symdyn.algebra.prover.proofs import Evidence, Rule
from symdyn.algebra.steps import Next, Tends, related
from symdyn.analysis.global_dynamics.arguments import together
from symdyn.analysis.global_dynamics.domain import continuous, each
from symdyn.analysis.global_dynamics.supports import stays_present
from symdyn.analysis.global_dynamics.tail import ABOVE, BELOW, Bound, Estimate, Outcome, Tail
from symdyn.analysis.global_dynamics.wording import bounds as words
from symdyn.analysis.global_dynamics.wording.voice import sentence

_MINORANT = {
    "present": "x stays positive",
    "minorant": "in the end x'/x is at least a continuous function g of x alone",
}
RECOVERY = Rule(
    "recovery from low density",
    "",
    _MINORANT
    | {"rises": "g > 1 below some b > 0", "falls": "x has a ceiling, up to which g >= c > 0"},
    "the lower limit of x is at least c b",
)
GROWTH = Rule("unchecked growth", "", _MINORANT | {"rises": "g > 1"}, "x tends to infinity")


def least_growth(tail: Tail, x: sp.Symbol) -> Estimate | None:
    """From the bounds that orbits reach. One that they only approach could come too late."""
    if tail.compact or not tail.system.nonnegative:
        return None
    found = tail.estimate(tail.signs.normal(tail.rules[x] / x), BELOW, keep=x)
    return found if found and found.reached else None


def _minorant(tail: Tail, x: sp.Symbol, growth: Estimate | None) -> Evidence | None:
    line = tail.outer.assume(positive(x))
    return together([growth.evidence, continuous(line, [x], [growth.value])]) if growth else None


def recovery(tail: Tail, x: sp.Symbol) -> Outcome:
    """Below b the species rises, and from above it falls by at most the factor c. That is at most
    1, since the orbits are bounded."""
    growth, line = least_growth(tail, x), tail.outer.assume(positive(x))
    g = unfold(growth.value) if growth else sp.S.Zero
    root, least = isolate(g - 1, x, line), tail.estimate(g, BELOW)
    end, factor = root.value if root else sp.S.Zero, least.value if least else sp.S.Zero
    tail = tail.hoping(positive(end))

    def rises() -> Evidence | None:
        below = tail.outer.assume(positive(x), positive(end - x))
        signs = each(tail.outer, both(defined(end), positive(end)))
        return signs and together([signs, below.prove(positive(g - 1))])

    def falls() -> Evidence | None:
        if least is None or not least.reached or tail.bound(x, ABOVE) is None:
            return None
        return together([least.evidence, tail.outer.prove(positive(factor))])

    proof = RECOVERY.apply(
        present=lambda: stays_present(tail, frozenset([x])),
        minorant=lambda: _minorant(tail, x, growth),
        rises=rises,
        falls=falls,
    )
    step = partial(words.recovery, x, g, end, factor)
    return tail.within(Bound(x, BELOW, factor * end)).after(proof, step)


def unchecked(tail: Tail, x: sp.Symbol) -> Outcome:
    growth = least_growth(tail, x)
    g = growth.value if growth else sp.S.Zero
    proof = GROWTH.apply(
        present=lambda: stays_present(tail, frozenset([x])),
        minorant=lambda: _minorant(tail, x, growth),
        rises=lambda: tail.outer.assume(positive(x)).prove(positive(g - 1)),
    )
    claim = related(Next(x) / x, ">=", g)
    step = sentence("In the end {}, which exceeds 1, so {}.", claim, Tends(x, sp.oo))
    return tail.within(Bound(x, BELOW, sp.oo)).after(proof, step)
