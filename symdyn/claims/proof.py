"""Proving a formula from hypotheses, by the prover and by the case splits that help it."""

import math
from collections.abc import Sequence

import sympy as sp

from symdyn.algebra.budget import effort
from symdyn.algebra.context import Context
from symdyn.algebra.formula import (
    Formula,
    Sign,
    conjuncts,
    every,
    negate,
    positive,
    sign_in,
    symbols_of,
    transform,
    zero,
)
from symdyn.algebra.named import unfold
from symdyn.algebra.points import points_of
from symdyn.algebra.sampling import Point
from symdyn.algebra.systems import solve
from symdyn.analysis.bounds import supremum
from symdyn.errors import TooCostly, Unable

EFFORT = 3
_COUNTING_EFFORT = 800


def prove(context: Context, goal: Formula, state: Sequence[sp.Symbol] = ()) -> bool:
    """Whether the goal is proved. The `state` symbols may be split into zero and positive."""
    return all(_prove(context, part, state) for part in conjuncts(goal))


def _prove(context: Context, goal: Formula, state: Sequence[sp.Symbol]) -> bool:
    if context.proves(goal):
        return True
    if context.example(negate(goal)) is not None:
        return False
    used = symbols_of(transform(goal, unfold))
    for symbol in (s for s in state if s in used and s not in context.positive):
        if context.box.get(symbol, (-1, 0))[0] == 0 and symbol not in context.solved[1]:
            return all(
                _prove(context.assume(case(symbol)), goal, state) for case in (zero, positive)
            )
    if isinstance(goal, Sign) and goal.signs not in ({0}, {-1, 1}):
        inner, values = context.solved
        excess = unfold(goal.expr).xreplace(values) * (-1 if 1 in goal.signs else 1)
        variables = [s for s in state if excess.has(s) and s in inner.positive]
        relaxed = inner.without(variables).assume(*map(positive, variables))
        bound = supremum(excess, variables, {}, relaxed) if variables else None
        if bound is not None and inner.proves(sign_in(bound, {-1} | (goal.signs & {0}))):
            return True
    return context.proves(goal, EFFORT)


def finite_cases(context: Context) -> tuple[list[Point], bool] | None:
    """If the equations among the facts leave finitely many values to their symbols: those values,
    and whether they are proved to be all."""
    facts = conjuncts(context.explicit)
    equations = [f for f in facts if isinstance(f, Sign) and f.is_equation]
    unknowns = sorted(symbols_of(every(equations)), key=str)
    if not unknowns or len(equations) < len(unknowns):
        return None
    where = every(f for f in facts if f not in equations and symbols_of(f) <= set(unknowns))
    for counting in (False, True):
        try:
            with effort(_COUNTING_EFFORT if counting else math.inf):
                solved = solve([f.expr for f in equations], unknowns, where, Context.of(), counting)
        except (Unable, TooCostly):
            if counting:
                break
            return None
        if any(solution.is_continuum for solution in solved.solutions):
            return None
        if not (points := points_of(solved.solutions)).reasons:
            break
    return list(points.found), not points.reasons
