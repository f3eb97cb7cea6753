"""Counting the roots of one equation in one unknown, as a table of cases in the parameters.

The equation is put in a form h = 0 whose critical points are known. Between them h is strictly
monotone, so the signs of h there and of its limits at the ends give the count.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from enum import IntEnum
from functools import partial
from itertools import pairwise, product

import sympy as sp

from symdyn.algebra.budget import effort
from symdyn.algebra.expressions.abbreviations import Call, Named, named, unfold
from symdyn.algebra.expressions.differentiate import diff
from symdyn.algebra.expressions.formula import (
    FALSE,
    TRUE,
    Formula,
    both,
    by_name,
    defined,
    every,
    negate,
    positive,
    some,
    zero,
)
from symdyn.algebra.expressions.powers import general_powers
from symdyn.algebra.memory import remembered
from symdyn.algebra.prover.cases import Branch, explore
from symdyn.algebra.prover.context import Context
from symdyn.algebra.prover.isolate import exponentials, logarithmic, polynomial_in
from symdyn.algebra.rings.lift import lift_of, size
from symdyn.algebra.simplify.conditions import simplify, undetermined, unit_bounds
from symdyn.algebra.simplify.relations import relation
from symdyn.algebra.solve.closed_form import Interval, cut_points, interval
from symdyn.algebra.solve.limits import limit
from symdyn.algebra.solve.moves import Signed
from symdyn.algebra.solve.narrowing import narrowed
from symdyn.algebra.solve.sturm import sturm_count
from symdyn.algebra.steps import Primed, Step, Tends, display, equals, listed, related, say
from symdyn.errors import TooCostly, Unable

_EFFORT = 2500
_MAX_SIZE = 120


class Method(IntEnum):
    """Ways to count, from the simplest argument to none."""

    CLOSED_FORM = 0
    MONOTONE = 1
    CRITICAL_POINTS = 2
    STURM = 3
    CONVEX = 4
    BOUNDS = 5


@dataclass(frozen=True)
class Root:
    """The only root in an interval, or a multiple root at a known `value`."""

    within: Interval | None = None
    value: sp.Expr | None = None


@dataclass(frozen=True)
class Count:
    """Under `condition` there are between `least` and `most` roots; None is no bound.

    `among` tells the table of one range from an equal table of another.
    """

    condition: Formula
    least: int
    most: int | None
    among: Formula = TRUE


@dataclass(frozen=True)
class Roots:
    """The cases cover all parameters. `roots` is None unless every count is exact."""

    counts: tuple[Count, ...]
    roots: tuple[tuple[Root, Formula], ...] | None
    steps: tuple[Step, ...]
    function: sp.Expr | None = None


@dataclass(frozen=True)
class _Outcome:
    least: int = 0
    most: int | None = 0
    roots: tuple[Root, ...] | None = ()
    steps: tuple[Step, ...] = ()


@dataclass(frozen=True)
class _Problem:
    """The roots of `equation`, under `constraints`, are those of `form` that satisfy `needs`.

    There, `form` has the sign of `weight*equation`.
    """

    equation: sp.Expr
    symbol: sp.Symbol
    constraints: Formula
    form: sp.Expr
    needs: Formula = TRUE
    weight: sp.Expr = sp.S.One


@remembered
def count_roots(
    equation: sp.Expr, symbol: sp.Symbol, constraints: Formula, context: Context, method: Method
) -> Roots | None:
    """The table by this method, or None if it does not apply. `Method.BOUNDS` always does."""
    inside = context.assume(constraints)
    plain = _Problem(equation, symbol, constraints, equation)
    forms = [plain] if method == Method.STURM else _forms(plain, inside)
    for problem in forms if size(equation) <= _MAX_SIZE else ():
        try:
            with effort(_EFFORT):
                cases = list(explore(context, partial(_outcome, problem, method)))
        except (Unable, TooCostly):
            continue
        return _table(problem, cases, context)
    if method < Method.BOUNDS:
        return None
    return _table(plain, [(TRUE, _Outcome(0, None, None))], context)


def _forms(plain: _Problem, inside: Context) -> Iterator[_Problem]:
    equation, symbol = plain.equation, plain.symbol
    lift = lift_of([equation], inside.positive)
    poly = lift(equation).cancelled().num
    units = exponentials(lift, poly, [symbol])
    for chosen in [units, *([unit] for unit in reversed(units) if len(units) > 1)]:
        if found := logarithmic(lift, poly, chosen, inside):
            weight = found.pivot * lift.lower(lift(equation).cancelled().denominator())
            yield replace(plain, form=found.difference, needs=positive(found.ratio), weight=weight)
    yield plain
    for parameter, level, slope in _levels(equation, symbol, inside):
        yield replace(plain, form=level - parameter, weight=-slope)
    parts = polynomial_in(equation, symbol, inside)
    if symbol in inside.positive:
        for power in range(1, len(parts) if parts else 2):
            terms = sp.Add.make_args(sp.expand_mul(equation))
            yield replace(plain, form=sp.Add(*(term / symbol**power for term in terms)))


def _levels(
    equation: sp.Expr, symbol: sp.Symbol, inside: Context
) -> list[tuple[sp.Symbol, sp.Expr, sp.Expr]]:
    """Each (p, F, a) for which the equation is a*(p - F(symbol)) with a nonzero, shortest first."""
    found = []
    for parameter in sorted(equation.free_symbols - {symbol}, key=by_name):
        slope = inside.normal(diff(equation, parameter))
        if not slope.has(parameter) and inside.sign(slope):
            found.append((parameter, inside.normal(parameter - equation / slope), slope))
    return sorted(found, key=lambda level: size(level[1]))


def _outcome(problem: _Problem, method: Method, branch: Branch) -> _Outcome:
    t, h = problem.symbol, problem.form
    found = interval(both(problem.constraints, problem.needs), t, branch)
    if found is None:
        return _Outcome()
    within, left = found
    inside = branch.context.assume(within.holds(t))
    if not inside.proves(defined(h, smooth=True)):
        raise Unable("the function may have a pole")
    name = named("h", sp.Lambda(t, h), in_place=True)
    opening = say(
        "The solutions are the zeros of {} for {}.",
        display(equals(Call(name, t), _upright(h))),
        _range(within, t),
    )
    if method <= Method.CRITICAL_POINTS:
        outcome = _by_monotone_pieces(problem, name, within, method, branch)
    elif method == Method.STURM:
        count, step = sturm_count(h, t, within, branch)
        outcome = _Outcome(count, count, None if count else (), (step,))
    else:
        outcome = _by_ends(problem, name, within, method, branch)
    if not inside.assume(zero(problem.equation)).proves(left):
        if method < Method.CONVEX:
            raise Unable("some roots may violate a constraint")
        outcome = replace(outcome, least=0, roots=None)
    return replace(outcome, steps=(opening, *outcome.steps))


def _upright(form: sp.Expr) -> sp.Expr:
    """With -log(u) for log(1/u)."""
    reciprocals = (p for p in form.atoms(sp.log) if sp.numer(p.args[0]) == 1)
    return form.xreplace({p: -sp.log(sp.denom(p.args[0])) for p in reciprocals})


def _range(within: Interval, t: sp.Symbol) -> Step:
    ends = [
        related(t, op, e)
        for op, e in ((">", within.low), ("<", within.high))
        if e.is_finite is not False
    ]
    return say("{}", sp.And(*ends)) if ends else say("real {}", t)


def _end_limits(
    name: Named, t: sp.Symbol, within: Interval, branch: Branch
) -> tuple[list[sp.Expr], Step]:
    ends = ((within.low, 1), (within.high, -1))
    values = [limit(name.value(t), t, end, side, branch) for end, side in ends]
    phrases: list[sp.Basic | Step] = [
        say("{} as {}", Tends(Call(name, t), value), Tends(t, end))
        for value, (end, _) in zip(values, ends, strict=True)
    ]
    return values, say("At the ends, {}.", listed(phrases))


def _by_monotone_pieces(
    problem: _Problem, name: Named, within: Interval, method: Method, branch: Branch
) -> _Outcome:
    t = problem.symbol
    inside = branch.context.assume(within.holds(t))
    slope = inside.normal(diff(problem.form, t))
    shown = display(equals(Primed(name, 1, t), slope))
    if direction := inside.sign(slope):
        turns = []
        word = "positive" if direction > 0 else "negative"
        words = f"Its derivative {{}} is {word} there"
        steps: list[Step] = [Signed.of(words, shown, slope, direction, inside)]
    elif method < Method.CRITICAL_POINTS:
        raise Unable("the function is not shown to be monotone")
    else:
        turns = cut_points(slope, t, within, branch)
        if len(turns) > 1 and problem.equation.is_polynomial(t) and sp.Tuple(*turns).has(Named):
            raise Unable("a Sturm sequence gives a simpler table")
        steps = [say("Its derivative is {}.", shown)]
        if turns:
            steps.append(say("It vanishes in that range only at {}.", listed(list(turns))))
    limits, step = _end_limits(name, t, within, branch)
    steps.append(step)
    heights = [limits[0]]
    for turn in turns:
        height, reason = _height(problem, name, turn, branch.context.assume(within.holds(t)))
        heights.append(height)
        steps += reason
    heights.append(limits[1])
    ends = [within.low, *turns, within.high]
    pieces = [Interval(a, b) for a, b in pairwise(ends)]
    directions = [branch.context.assume(piece.holds(t)).sign(slope) for piece in pieces]
    signs = _evident_signs(heights, directions)
    if 0 in limits and len(signs) < len(heights) and sp.Tuple(*heights).has(Named):
        # Beside a known root, the sign at a further turn is a condition that nobody could use.
        counts = [_zeros(choice) for choice in _possible_signs(signs, directions)]
        steps.append(say("Each interval on which {} is monotone holds at most one zero.", name))
        return _Outcome(min(counts), max(counts), None, tuple(steps))
    signs = _signs(heights, directions, signs, branch)
    roots = []
    for n, piece in enumerate(pieces):
        if n and not signs[n]:
            roots.append(Root(value=piece.low))
        if signs[n] * signs[n + 1] < 0:
            roots.append(Root(narrowed(problem.form, t, piece, signs[n])))
    steps.append(
        say(
            "Each interval on which {} is monotone holds one zero if it changes sign there, "
            "and none otherwise."
            if turns
            else "So {} has one zero if these limits have opposite signs, and none otherwise.",
            name,
        )
    )
    return _Outcome(len(roots), len(roots), tuple(roots), tuple(steps))


def _forced(n: int, signs: dict[int, int], directions: list[int | None]) -> int | None:
    """The sign of height n, if the function moves away from zero to get there."""
    for side, piece in ((1, n - 1), (-1, n)):
        direction = directions[piece] if n - side in signs else None
        if direction and signs[n - side] * side * direction >= 0:
            return side * direction
    return None


def _evident_signs(heights: list[sp.Expr], directions: list[int | None]) -> dict[int, int]:
    """Those of numbers, and those that monotonicity then forces."""
    plain = ((n, h) for n, h in enumerate(heights) if h.is_Rational or h.is_finite is False)
    signs = {n: int(sp.sign(height)) for n, height in plain}
    for n in (*range(len(heights)), *reversed(range(len(heights)))):
        if n not in signs and (sign := _forced(n, signs, directions)):
            signs[n] = sign
    return signs


def _possible_signs(
    known: dict[int, int], directions: list[int | None]
) -> Iterator[dict[int, int]]:
    options = [[known[n]] if n in known else [-1, 0, 1] for n in range(len(directions) + 1)]
    for choice in map(dict, map(enumerate, product(*options))):
        if all(_forced(n, choice, directions) in (None, sign) for n, sign in choice.items()):
            yield choice


def _zeros(signs: dict[int, int]) -> int:
    """Between the ends, for a function that is monotone from each of these signs to the next."""
    ordered = [signs[n] for n in range(len(signs))]
    return ordered[1:-1].count(0) + sum(a * b < 0 for a, b in pairwise(ordered))


def _signs(
    heights: list[sp.Expr], directions: list[int | None], known: dict[int, int], branch: Branch
) -> dict[int, int]:
    """The sign of each height. One that monotonicity forces is not asked about."""
    signs = dict(known)

    def urgency(n: int) -> tuple[bool, bool]:
        return branch.context.sign(heights[n]) is None, n in (0, len(directions))

    for n in sorted((n for n in range(len(heights)) if n not in known), key=urgency):
        signs[n] = _forced(n, signs, directions) or _sign(heights[n], branch)
    return signs


def _sign(height: sp.Expr, branch: Branch) -> int:
    """A power's sign is known in the branch only, so it is left out of the condition now."""
    if not general_powers(height) or height.has(Call):
        return branch.sign(height)
    sign, factors = undetermined(height, branch.context)
    return sign and sign * branch.sign(sp.Mul(*(factor**power for factor, power in factors)))


def _height(
    problem: _Problem, name: Named, turn: sp.Expr, inside: Context
) -> tuple[sp.Expr, list[Step]]:
    """An expression with the sign of the form at a critical point: if possible, F(θ) - p."""
    t, h = problem.symbol, problem.form
    levels = _levels(problem.equation, t, inside) if turn.has(Named) else []
    # A parameter that does not move the critical point gets an explicit bound.
    for parameter, level, slope in sorted(levels, key=lambda level: unfold(turn).has(level[0])):
        if sign := inside.sign(problem.weight * slope):
            shown = sign * (parameter - Call(named("F", sp.Lambda(t, level)), t))
            reason = say("Moreover {} has the sign of {}.", Call(name, t), shown)
            return shown.xreplace({t: turn}), [reason]
    return inside.normal(h.xreplace({t: turn})), []


def _by_ends(
    problem: _Problem, name: Named, within: Interval, method: Method, branch: Branch
) -> _Outcome:
    """Bounds from the signs at the ends, with convexity or else the rule of signs."""
    t = problem.symbol
    inside = branch.context.assume(within.holds(t))
    bend = inside.sign(inside.normal(diff(problem.form, t, 2))) if method == Method.CONVEX else None
    if method == Method.CONVEX and not bend:
        raise Unable("the function is not shown to be convex")
    limits, step = _end_limits(name, t, within, branch)
    first, last = map(branch.sign, limits)
    crossing = int(first * last < 0)
    steps: tuple[Step, ...]
    if bend:
        word = "convex" if bend > 0 else "concave"
        steps = (
            say(
                f"There {{}}, so {{}} is strictly {word} and has at most two zeros.",
                related(Primed(name, 2, t), ">" if bend > 0 else "<", 0),
                name,
            ),
            step,
            say("If these limits have opposite signs, it has exactly one."),
        )
        if crossing:
            return _Outcome(1, 1, (Root(narrowed(problem.form, t, within, first)),), steps)
        most = (first == bend) + (last == bend)
        return _Outcome(0, most, None if most else (), steps)
    steps = (step, say("If these limits have opposite signs, it has at least one zero."))
    parts = polynomial_in(problem.equation, t, inside)
    if parts is None or not inside.nonzero(parts[-1]):
        return _Outcome(crossing, None, None, steps)
    signs = [branch.context.sign(part) for part in parts if part != 0]
    most = len(parts) - 1
    if t in inside.positive:
        pairs = pairwise(signs)
        most = sum(a != b or not a for a, b in pairs)
    reason = say("By its degree and Descartes' rule of signs, it has at most {}.", sp.Integer(most))
    return _Outcome(crossing, most, None, (*steps, reason))


def _table(problem: _Problem, cases: list[tuple[Formula, _Outcome]], context: Context) -> Roots:
    prefer = unit_bounds(problem.equation.free_symbols - {problem.symbol})
    steps = max((outcome.steps for _, outcome in cases), key=len)
    exact = all(outcome.roots is not None for _, outcome in cases)
    needed = TRUE
    if any(outcome.least != outcome.most for _, outcome in cases):
        solutions = context.assume(problem.constraints, zero(problem.equation))
        needed = every(f for f in prefer if not context.proves(f) and solutions.proves(f))
        if needed != TRUE:
            steps += (say("The equations can hold only if {}.", relation(needed, context)),)
    counts = []
    for least, most in dict.fromkeys((outcome.least, outcome.most) for _, outcome in cases):
        if most != 0:
            chosen = some(
                c for c, outcome in cases if (outcome.least, outcome.most) == (least, most)
            )
            counts.append(Count(simplify(both(chosen, needed), context, prefer), least, most))
    counts = sorted(
        (c for c in counts if c.condition != FALSE), key=lambda c: (c.least != c.most, c.least)
    )
    if (rest := simplify(negate(some(c.condition for c in counts)), context)) != FALSE:
        counts.insert(0, Count(rest, 0, 0))
    if not exact:
        return Roots(tuple(counts), None, steps, problem.form)
    roots = [
        (root, simplify(some(c for c, o in cases if root in (o.roots or ())), context, prefer))
        for root in dict.fromkeys(root for _, outcome in cases for root in outcome.roots or ())
    ]
    return Roots(tuple(counts), tuple(r for r in roots if r[1] != FALSE), steps, problem.form)
