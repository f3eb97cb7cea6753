"""Affine maps and their kin, on any domain."""

from functools import partial

import sympy as sp

from symdyn.algebra.expressions.abbreviations import unfold
from symdyn.algebra.expressions.differentiate import diff
from symdyn.algebra.expressions.formula import Formula, both, defined, positive, transform, zero
from symdyn.algebra.prover.proofs import Evidence, Rejection, Rule, computed
from symdyn.algebra.steps import Next, display, equals
from symdyn.analysis.equilibria.local import BasePoint
from symdyn.analysis.equilibria.spectrum import modes
from symdyn.analysis.global_dynamics.arguments import Argument, together
from symdyn.analysis.global_dynamics.majorants import ceiling_of, summands
from symdyn.analysis.global_dynamics.tail import Tail, unused
from symdyn.analysis.global_dynamics.wording import endings
from symdyn.analysis.global_dynamics.wording.voice import sentence
from symdyn.model.system import System

_STABLE = {"stable": "the eigenvalues of A lie inside the unit circle"}
AFFINE = Rule(
    "the powers of a matrix",
    "",
    {"affine": "F(z) = Az + c"} | _STABLE,
    "the fixed point is stable and attracts every orbit",
)
FORCED = Rule(
    "variation of constants",
    "",
    {"rest": "F(z) - Az is bounded"} | _STABLE,
    "one bounded set absorbs every orbit",
)
GEOMETRIC = Rule(
    "a geometric sequence",
    "",
    {
        "linear": "the difference e of the quantity and its limit is defined, and e' = ae",
        "constant": "the limit does not change along orbits",
        "contracts": "-1 < a < 1",
    },
    "the quantity tends to the limit",
)


def is_affine(system: System) -> bool:
    slopes = (diff(rule, v) for rule in system.rules for v in system.variables)
    return not any(
        s.has(*system.variables) and system.context.normal(s).has(*system.variables) for s in slopes
    )


def linear_part(system: System) -> list[list[sp.Expr]]:
    """The matrix of the terms that are linear."""
    state = system.variables
    if is_affine(system):
        return [[system.context.normal(diff(rule, v)) for v in state] for rule in system.rules]
    terms = [summands(rule, state) for rule in system.rules]
    return [
        [sp.Add(*(t / v for t in row if not (t / v).has(*state))) for v in state] for row in terms
    ]


def _jury(tail: Tail, rows: list[list[sp.Expr]]) -> Formula:
    state = tail.system.variables
    rules = tuple(sp.Add(*(a * v for a, v in zip(row, state, strict=True))) for row in rows)
    system = System(state, tail.system.parameters, rules, tail.system.assumptions, False)
    local = BasePoint(system, (sp.S.Zero,) * len(state)).local
    return transform(both(*(mode.inside() for mode in modes(local))), unfold)


def affine(tail: Tail) -> Argument | Rejection:
    rows = linear_part(tail.system)
    stable = _jury(tail, rows)
    tail = tail.hoping(stable)
    proof = AFFINE.apply(
        affine=lambda: computed(is_affine(tail.system), "Its derivative is constant."),
        stable=lambda: tail.prove(stable),
    )
    step = partial(endings.affine, tail, rows)
    return proof if isinstance(proof, Rejection) else tail.concluded(proof, step)


def forced(tail: Tail) -> Argument | Rejection:
    rows, state = linear_part(tail.system), tail.system.variables

    def rest() -> Evidence | None:
        gaps = (
            tail.signs.normal(rule - sp.Add(*(a * v for a, v in zip(row, state, strict=True))))
            for rule, row in zip(tail.system.rules, rows, strict=True)
        )
        bounds = (ceiling_of(tail, side * gap) for gap in gaps for side in (1, -1))
        return together(bound.evidence if bound else None for bound in bounds)

    def stable() -> Evidence | None:
        nonlocal tail
        tail = tail.hoping(condition := _jury(tail, rows))
        return tail.prove(condition)

    proof = FORCED.apply(rest=rest, stable=stable)
    step = sentence(
        "The map differs by a bounded function from the linear map {} whose powers tend to 0.",
        display(sp.ImmutableMatrix(rows)),
    )
    return proof if isinstance(proof, Rejection) else tail.concluded(proof, step)


def geometric(tail: Tail, expr: sp.Expr, target: sp.Expr) -> Argument | Rejection:
    """The target may depend on the start."""
    inside = tail.outer.assume(
        tail.system.in_domain(tail.free), tail.start, *map(positive, tail.initial)
    )
    error = expr - target
    later = error.xreplace(tail.rules)
    factor = sp.S.Zero if inside.normal(error) == 0 else inside.normal(later / error)

    def linear() -> Evidence | None:
        whole = tail.outer.assume(tail.system.in_domain(tail.free), tail.start)
        if factor.has(*tail.free):
            return None
        return whole.prove(
            both(defined(expr), defined(target), defined(factor), zero(later - factor * error))
        )

    proof = GEOMETRIC.apply(
        linear=linear,
        constant=lambda: tail.signs.prove(zero(target.xreplace(tail.rules) - target)),
        contracts=lambda: tail.prove(both(positive(1 - factor), positive(1 + factor))),
    )
    name = unused(tail, "D")
    step = sentence(
        "The difference {} satisfies {}.", equals(name, error), equals(Next(name), factor * name)
    )
    return proof if isinstance(proof, Rejection) else tail.concluded(proof, step)
