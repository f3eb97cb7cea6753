"""A total population that obeys a scalar map of its own, as when a disease does not kill."""

from dataclasses import dataclass, replace
from functools import partial

import sympy as sp

from symdyn.algebra.expressions.differentiate import diff
from symdyn.algebra.expressions.formula import (
    TRUE,
    both,
    defined,
    every,
    nonnegative,
    positive,
    zero,
)
from symdyn.algebra.memory import remembered
from symdyn.algebra.prover.isolate import isolate
from symdyn.algebra.prover.proofs import Evidence, Rule, computed
from symdyn.analysis.global_dynamics.arguments import together
from symdyn.analysis.global_dynamics.domain import continuous, on_every_face
from symdyn.analysis.global_dynamics.majorants import weighted, weightings
from symdyn.analysis.global_dynamics.tail import ABOVE, Bound, Outcome, State, Tail, unused
from symdyn.analysis.global_dynamics.wording import bounds as words

SCALAR_LAW = Rule(
    "a sum with a scalar law",
    "",
    {
        "compact": "the orbits are bounded, and lie in the orthant",
        "law": "W' = f(W) for a sum W with positive weights and a continuous function f",
        "returns": "f(w) < w above some b >= 0, and f(w) <= b up to it",
    },
    "W <= b on the limit sets",
)


@dataclass(frozen=True)
class Law:
    """A proposal: the weighted sum, called `name`, is mapped to `rule`."""

    weights: State
    name: sp.Symbol
    rule: sp.Expr


@remembered
def law_of(tail: Tail) -> Law | None:
    """One that is not affine, for a sum of all the variables."""
    name = unused(tail, "W")
    for weights in (w for w in weightings(tail) if len(w) == len(tail.free)):
        first, *others = weights
        rest = weighted({v: weights[v] for v in others})
        later = tail.signs.normal(weighted(weights, tail.rules))
        line = later.xreplace({first: name / weights[first], **dict.fromkeys(others, sp.S.Zero)})
        whole = line.xreplace({name: weights[first] * first + rest})
        if diff(line, name).has(name) and tail.signs.normal(later - whole) == 0:
            return Law(weights, name, line)
    return None


def below(tail: Tail, law: Law, level: sp.Expr) -> Outcome:
    """The greatest W on a limit set is a value of f. Above the level it would exceed itself."""
    w, f, whole = law.name, law.rule, weighted(law.weights)
    line = tail.outer.assume(nonnegative(w))

    def obeys() -> Evidence | None:
        same = zero(weighted(law.weights, tail.rules) - f.xreplace({w: whole}))
        signs = tail.prove(every(map(positive, law.weights.values())))
        return together([signs, continuous(line, [w], [f]), tail.signs.prove(same)])

    def returns() -> Evidence | None:
        return together(
            [
                tail.prove(both(defined(level), positive(level))) if level != 0 else together([]),
                line.assume(positive(w), positive(w - level)).prove(positive(w - f)),
                on_every_face(line.assume(nonnegative(level - w)), [w], [level - f], nonnegative),
            ]
        )

    proof = SCALAR_LAW.apply(
        compact=lambda: computed(tail.compact and tail.system.nonnegative, "Orbits are bounded."),
        law=obeys,
        returns=returns,
    )
    bounds = (Bound(v, ABOVE, tail.outer.normal(level / c)) for v, c in law.weights.items())
    known = replace(tail, sums=both(tail.sums, nonnegative(level - whole)))
    told = partial(words.scalar_law, tail, law.weights, sp.Lambda(w, f), level)
    return known.within(*bounds).after(proof, told)


def extinction(tail: Tail) -> Outcome | None:
    if (law := _law(tail)) is None:
        return None
    slope = diff(law.rule, law.name).xreplace({law.name: sp.S.Zero})
    tail = tail.hoping(nonnegative(1 - slope)) if tail.outer.proves(defined(slope)) else tail
    return below(tail, law, sp.S.Zero)


def capacity(tail: Tail) -> Outcome | None:
    """The bound by the positive fixed point of the law, unless the sum has it already."""
    if (law := _law(tail)) is None:
        return None
    line = tail.outer.assume(positive(law.name))
    root = isolate(line.normal(law.rule / law.name - 1), law.name, line)
    if root is None or root.needs != TRUE:
        return None
    found = below(tail, law, tail.outer.normal(root.value))
    return None if isinstance(found, Tail) and found.sums == tail.sums else found


def _law(tail: Tail) -> Law | None:
    return None if tail.values or not tail.system.nonnegative else law_of(Tail(tail.system))
