"""Proving a formula from hypotheses, by the prover and by the case splits that help it."""

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress

import sympy as sp

from symdyn.algebra.budget import effort
from symdyn.algebra.expressions.abbreviations import unfold
from symdyn.algebra.expressions.differentiate import diff
from symdyn.algebra.expressions.formula import (
    TRUE,
    Formula,
    Sign,
    both,
    by_name,
    conjuncts,
    defined,
    every,
    negate,
    nonnegative,
    nonzero,
    positive,
    put,
    replace_atoms,
    sign_in,
    substitute,
    symbols_of,
    transform,
    zero,
)
from symdyn.algebra.expressions.powers import general_powers
from symdyn.algebra.memory import remembered
from symdyn.algebra.prover.context import Context
from symdyn.algebra.prover.isolate import polynomial_in
from symdyn.algebra.prover.proofs import Fact, Means, all_means
from symdyn.algebra.prover.sampling import Point
from symdyn.algebra.prover.sign_abstraction import follows_by_signs
from symdyn.algebra.prover.subdivision import holds_nowhere
from symdyn.algebra.rings.lift import lift_of, size
from symdyn.algebra.simplify.conditions import length, tidy, undetermined
from symdyn.algebra.solve.numeric import points_of
from symdyn.algebra.solve.root_count import Method, count_roots
from symdyn.algebra.solve.supremum import supremum
from symdyn.algebra.solve.systems import solve
from symdyn.errors import TooCostly, Unable

EFFORT = 3
_COUNTING_EFFORT = 800
_ANALYSIS_EFFORT = 2500
_DEPTH = 2
_SHORT, _LONG = 40, 120


def prove(context: Context, goal: Formula, state: Sequence[sp.Symbol] = ()) -> Fact | None:
    """The goal, if it is proved. The `state` symbols may be split into zero and positive."""
    means = all_means(_prove(context, part, state) for part in conjuncts(goal))
    return None if means is None else Fact(goal, context.facts, means)


def is_implied(context: Context, goal: Formula) -> bool:
    return _implication(context, goal) is not None


def _implication(context: Context, goal: Formula) -> Means | None:
    """By the prover. Long facts, which would swamp it, are used for their signs alone."""
    if goal in conjuncts(context.facts):
        return Means.SIMPLIFICATION
    if means := _light(context).exclusion(negate(goal)):
        return means
    return Means.SIGNS if follows_by_signs(context, goal) else context.exclusion(negate(goal))


def _light(context: Context) -> Context:
    facts = (fact for fact in conjuncts(context.facts) if length(fact) < _LONG)
    return Context.of(every(facts), context.opaque)


def _factors(goal: Sign) -> list[sp.Expr]:
    """Those above and below the bar."""
    try:
        lift = lift_of([expr := unfold(goal.expr)])
        return [lift.lower(base) for base, _ in lift(expr).factors()[1]]
    except Unable:
        return []


def _prove(context: Context, goal: Formula, state: Sequence[sp.Symbol]) -> Means | None:
    if means := _implication(context, goal):
        return means
    if context.example(negate(goal)) is not None:
        return None
    if not isinstance(goal, Sign):
        # Factors that are too much for the solver together may each be easy.
        with suppress(TooCostly), effort(_ANALYSIS_EFFORT):
            shorter = replace_atoms(transform(goal, unfold), lambda atom: tidy(atom, context))
            if shorter == TRUE or follows_by_signs(context, shorter):
                return Means.SIGNS
    if isinstance(goal, Sign) and goal.signs == {-1, 1} and len(parts := _factors(goal)) > 1:
        return all_means(_prove(context, nonzero(part), state) for part in parts)
    used = symbols_of(transform(goal, unfold))
    for symbol in (s for s in state if s in used and s not in context.positive):
        if context.box.get(symbol, (-1, 0))[0] == 0 and symbol not in context.solved[1]:
            cases = (context.assume(case(symbol)) for case in (zero, positive))
            return all_means(_prove(case, goal, state) for case in cases)
    if isinstance(goal, Sign) and _by_supremum(context, goal, state):
        return Means.SUPREMUM
    with suppress(TooCostly, Unable), effort(_ANALYSIS_EFFORT):
        if means := _by_analysis(_light(context), goal, _DEPTH):
            return means
    return context.exclusion(negate(goal), EFFORT)


def _by_supremum(context: Context, goal: Sign, state: Sequence[sp.Symbol]) -> bool:
    if goal.signs in ({0}, {-1, 1}):
        return False
    inner, values = context.solved
    excess = put(unfold(goal.expr), values) * (-1 if 1 in goal.signs else 1)
    variables = [s for s in state if excess.has(s) and s in inner.positive]
    relaxed = inner.without(variables).assume(*map(positive, variables))

    def forms() -> Iterator[tuple[sp.Expr, int]]:
        yield excess, 0
        # A difference of two products is easier as a ratio, in which common factors cancel.
        terms = sp.Add.make_args(excess)
        for term in terms if len(terms) == 2 else ():
            if relaxed.sign(term) == -1:
                yield relaxed.normal((term - excess) / term), 1

    for expr, level in forms() if variables else ():
        bound = supremum(expr, variables, {}, relaxed)
        if bound is not None and inner.proves(sign_in(bound - level, {-1} | (goal.signs & {0}))):
            return True
    return False


def _by_analysis(context: Context, goal: Formula, depth: int) -> Means | None:
    """By subdivision, by moving one symbol to a bound, or by the absence of roots."""
    inner, values = context.solved
    goal = substitute(transform(goal, unfold), values)
    if depth < _DEPTH and len(used := symbols_of(goal)) == 1:
        inner = inner.without(symbols_of(inner.explicit) - used)
    question = both(inner.explicit, negate(goal))
    if len(symbols := symbols_of(question)) == 1 and holds_nowhere(question, *symbols):
        return Means.SUBDIVISION
    if isinstance(goal, Sign) and goal.signs == {-1, 1}:
        goal = positive(goal.expr if inner.example(positive(goal.expr)) else -goal.expr)
    if not isinstance(goal, Sign) or goal.is_equation:
        return None
    sign, factors = undetermined(goal.expr, inner)
    if len(factors) > 1:
        sides = [1 if inner.example(positive(factor)) else -1 for factor, _ in factors]
        total = sign * math.prod(
            side ** abs(k) for side, (_, k) in zip(sides, factors, strict=True)
        )
        signed = (positive(side * f) for side, (f, _) in zip(sides, factors, strict=True))
        found = (_by_analysis(inner, part, depth) for part in signed)
        return all_means(found) if total in goal.signs else None
    if not factors or factors[0][1] != 1:
        return Means.SIGNS if not factors and sign in goal.signs else None
    expr, strict = sign * (1 if 1 in goal.signs else -1) * factors[0][0], 0 not in goal.signs
    for reduced in _at_bounds(inner, expr, strict) if depth else ():
        if inner.proves(reduced) or (
            inner.example(negate(reduced)) is None and _by_analysis(inner, reduced, depth - 1)
        ):
            return Means.DERIVATIVES
    rootless = (_has_no_root(inner, expr, t) for t in sorted(expr.free_symbols, key=by_name))
    return Means.ROOTS if any(rootless) else None


def _bounds(context: Context) -> Iterator[tuple[sp.Symbol, sp.Expr, int, bool]]:
    """Each (symbol, end, side, strict) for which a fact keeps the symbol on one side of an end."""
    signs = Context.of(every(map(positive, sorted(context.positive, key=by_name))))
    for fact in sorted(conjuncts(context.explicit), key=length):
        if not isinstance(fact, Sign) or fact.signs in ({0}, {-1, 1}) or length(fact) > _LONG:
            continue
        short = fact if fact.expr.is_Symbol else tidy(fact, signs)
        if not isinstance(short, Sign) or size(short.expr) > _SHORT:
            continue
        for symbol in sorted(short.expr.free_symbols, key=by_name):
            parts = polynomial_in(short.expr, symbol, signs) if sp.denom(short.expr) == 1 else None
            if parts and len(parts) == 2 and (slope := signs.sign(diff(short.expr, symbol))):
                side = slope * (1 if 1 in short.signs else -1)
                yield symbol, -parts[0] / parts[1], side, 0 not in short.signs


def _at_bounds(context: Context, expr: sp.Expr, strict: bool) -> Iterator[Formula]:
    """Conditions at a bound of one symbol that make `expr` positive, as it grows from there."""
    between = sp.Dummy("t")
    for symbol, end, side, apart in dict.fromkeys(_bounds(context)):
        if not expr.has(symbol) or not context.proves(defined(end)):
            continue
        along, gaps = expr.xreplace({symbol: between}), (between - end, symbol - between)
        closed = context.assume(*(nonnegative(side * gap) for gap in gaps))
        if not closed.proves(defined(along, smooth=True)):
            continue
        segment = context.assume(*(positive(side * gap) for gap in gaps))
        growth = side * diff(along, between)
        if apart and segment.proves(positive(growth)):
            yield nonnegative(expr.xreplace({symbol: end}))
        elif segment.proves(nonnegative(growth)):
            yield (positive if strict else nonnegative)(expr.xreplace({symbol: end}))


def _has_no_root(context: Context, expr: sp.Expr, t: sp.Symbol) -> bool:
    """Whether `expr` is positive at t = 1 and has no zero for t > 0, where it is continuous."""
    outer = context.without([t])
    if t not in context.positive or expr.is_rational_function(t):
        return False
    jumps = (power.base for power in general_powers(expr) if power.exp.has(t))  # at 0^0
    if not outer.assume(positive(t)).proves(both(defined(expr), *map(positive, jumps))):
        return False
    if not outer.proves(positive(expr.xreplace({t: sp.S.One}))):
        return False
    for method in (Method.MONOTONE, Method.CRITICAL_POINTS):
        if table := count_roots(expr, t, positive(t), outer, method):
            return all(count.most == 0 or outer.excludes(count.condition) for count in table.counts)
    return False


@remembered
def finite_cases(context: Context) -> tuple[list[Point], bool] | None:
    """If the equations among the facts leave finitely many values to their symbols: those values,
    and whether they are proved to be all."""
    facts = conjuncts(context.explicit)
    equations = [f for f in facts if isinstance(f, Sign) and f.is_equation]
    unknowns = sorted(symbols_of(every(equations)), key=by_name)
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
