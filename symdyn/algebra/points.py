"""The solutions of a system without parameters, each as exact numbers."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
import sympy as sp

from symdyn.algebra import balls
from symdyn.algebra.cases import explore
from symdyn.algebra.certified import certify
from symdyn.algebra.context import Context
from symdyn.algebra.formula import (
    TRUE,
    Formula,
    Sign,
    both,
    defined,
    put,
    replace_atoms,
    sign_in,
    substitute,
    transform,
)
from symdyn.algebra.intervals import Interval, interval
from symdyn.algebra.lift import lift_of
from symdyn.algebra.named import unfold
from symdyn.algebra.sampling import Point, likely, newton
from symdyn.algebra.scan import scan
from symdyn.algebra.solutions import Solution
from symdyn.errors import Unable

_STARTS = 400


@dataclass(frozen=True)
class Points:
    """`reasons` says why there may be more; it is empty if these are proved to be all."""

    found: tuple[Point, ...] = ()
    reasons: tuple[str, ...] = ()

    def __add__(self, other: "Points") -> "Points":
        return Points(self.found + other.found, tuple(dict.fromkeys(self.reasons + other.reasons)))


CONTINUUM = "there is a continuum of solutions"


def decide(formula: Formula, point: Point) -> bool | None:
    """The truth of a formula at exact numbers: by balls, and for equalities by algebra."""
    formula = transform(formula, unfold)
    if (found := balls.truth_at(formula, point)) is not None:
        return found

    # What the finest ball cannot tell from zero almost surely is zero. That needs a proof.
    def settled(atom: Sign) -> Formula:
        if balls.truth_at(atom, point) is None:
            with suppress(Unable):
                lift = lift_of([value := put(atom.expr, point)])
                algebraic = all(generator.kind == "root" for generator in lift.generators)
                if not lift(value) or (algebraic and Context.of().vanishes(value)):
                    return both(
                        substitute(defined(atom.expr), point), sign_in(sp.S.Zero, atom.signs)
                    )
        return atom

    return balls.truth_at(replace_atoms(formula, settled), point)


def points_of(solutions: Sequence[Solution]) -> Points:
    return sum(map(_points, solutions), Points())


def _points(solution: Solution) -> Points:
    values = {symbol: unfold(value) for symbol, value in solution.values.items()}
    exists = None if solution.exists is None else decide(solution.exists, {})
    if exists is False:
        return Points()
    if not solution.free:
        return (
            Points((values,))
            if exists
            else Points((), ("the existence of a solution is not decided",))
        )
    if solution.is_continuum:
        return Points((), (CONTINUUM,))
    where = transform(solution.where, unfold)
    equations = [unfold(equation) for equation in solution.equations]
    if len(solution.free) == 1:
        roots, complete = _roots(solution, equations, where)
    else:
        roots, complete = _by_newton(equations, solution.free, where), False
    truths = [decide(where, root) for root in roots]
    found = tuple(
        root | {symbol: value.xreplace(root) for symbol, value in values.items()}
        for root, true in zip(roots, truths, strict=True)
        if true
    )
    bound = (
        1
        if solution.single
        else max((c.most or np.inf for c in solution.counts if c.most != 0), default=np.inf)
    )
    if (complete and None not in truths) or len(found) == bound:
        return Points(found)
    return Points(found, ("further solutions are not ruled out",))


def _roots(
    solution: Solution, equations: list[sp.Expr], where: Formula
) -> tuple[list[Point], bool]:
    (t,) = solution.free
    forms = [equations[0], *([] if solution.function is None else [unfold(solution.function)])]
    low, high = Context.of(transform(solution.within, unfold)).box.get(t, (-sp.oo, sp.oo))
    if (
        solution.single
        and (high - low).is_finite
        and (root := certify(forms[-1:], [t], [float((low + high) / 2)]))
    ) and decide(where, root):
        return [root], True
    try:
        ((case, found),) = explore(Context.of(), lambda branch: interval(where, t, branch))
    except (Unable, ValueError):
        case, found = TRUE, (Interval(-sp.oo, sp.oo), where)
    if found is None:
        return [], case == TRUE
    within = Interval(unfold(found[0].low), unfold(found[0].high))
    roots, complete = scan(list(dict.fromkeys(forms)), t, within, where)
    return [{t: root} for root in roots], complete and len(equations) == 1


def _by_newton(
    equations: list[sp.Expr], unknowns: Sequence[sp.Symbol], where: Formula
) -> list[Point]:
    """Certified solutions from many starts. Others may be missed."""
    if len(equations) != len(unknowns):
        return []
    generator, context = np.random.default_rng(0), Context.of(where)
    state = np.exp(
        generator.normal(size=(len(unknowns), _STARTS)) * 1.5 + generator.normal(size=_STARTS) * 2.5
    )
    for n, unknown in enumerate(unknowns):
        low, high = map(float, context.box.get(unknown, (-sp.oo, sp.oo)))
        if np.isfinite(high - low):
            state[n] = generator.uniform(low, high, _STARTS)
        elif unknown not in context.positive:
            state[n] *= generator.choice([-1, 1], _STARTS)
    values = dict(zip(unknowns, state, strict=True))
    with np.errstate(all="ignore"):
        settled = newton(equations, unknowns, values) & likely(where, dict(values))
    state = np.array([values[unknown] for unknown in unknowns])
    guesses: list[np.ndarray] = []
    for guess in state.T[settled]:
        if not any(np.allclose(guess, other, rtol=1e-6, atol=1e-9) for other in guesses):
            guesses.append(guess)
    return [root for guess in guesses if (root := certify(equations, unknowns, list(guess)))]
