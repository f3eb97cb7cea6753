"""The solutions of a system without parameters, each as exact numbers."""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
import sympy as sp

from symdyn.algebra.enclosures import balls
from symdyn.algebra.enclosures.balls import exact_float
from symdyn.algebra.enclosures.bisection import subdivide
from symdyn.algebra.enclosures.intervals import (
    ExpRatio,
    Nowhere,
    Range,
    of_ball,
    signs_in,
    span,
)
from symdyn.algebra.enclosures.krawczyk import certify
from symdyn.algebra.enclosures.units import natural_units, unit_of
from symdyn.algebra.expressions.abbreviations import unfold
from symdyn.algebra.expressions.differentiate import diff
from symdyn.algebra.expressions.formula import (
    TRUE,
    All,
    Formula,
    Sign,
    both,
    defined,
    positive,
    put,
    replace_atoms,
    sign_in,
    substitute,
    transform,
    zero,
)
from symdyn.algebra.prover.cases import explore
from symdyn.algebra.prover.context import Context
from symdyn.algebra.prover.sampling import Point, likely, newton
from symdyn.algebra.rings.lift import lift_of, normal, size
from symdyn.algebra.solve.closed_form import Interval, interval
from symdyn.algebra.solve.solutions import Solution
from symdyn.errors import Unable

_MAX_PIECES = 4000
_NEAR, _FAR = 1e-2, 50  # in units: where the prover is asked about an end of the range


def scan(
    forms: Sequence[sp.Expr], t: sp.Symbol, within: Interval, where: Formula
) -> tuple[list[sp.Expr], bool]:
    """The simple roots that may satisfy `where`, and whether they are proved to be all of them.

    The forms are equations with the same roots; the first is defined wherever `where` holds.
    """
    low, high = (
        float(end) if end.is_finite is False or _is_float(end) else of_ball(balls.ball(end, {}))[n]
        for n, end in enumerate((within.low, within.high))
    )
    search = _Search(forms, t, within, where)

    def settles(a: float, b: float) -> bool:
        return search.settles(a, b, a == low, b == high)

    return search.roots, subdivide(low, high, settles, _MAX_PIECES, search.unit, exhaustive=True)


def _is_float(number: sp.Expr) -> bool:
    return bool(number.is_Rational and exact_float(float(number)) == number)


def _regular(expr: sp.Expr, at: dict[sp.Symbol, sp.Expr]) -> sp.Expr:
    """The same function, with a zero of exp(s) - 1 at this point cancelled against those of s."""
    if not expr.args:
        return expr
    expr = expr.func(*(_regular(argument, at) for argument in expr.args))
    if not expr.is_Mul:
        return expr
    small = [e for e in expr.atoms(sp.exp) if e.args[0].xreplace(at) == 0]
    hidden = {f: sp.Dummy() for f in expr.atoms(ExpRatio)}
    ratios = {e: sp.Dummy() for e in small}
    expanded = expr.xreplace(hidden | {e: 1 + e.args[0] * d for e, d in ratios.items()})
    back = {d: f for f, d in hidden.items()} | {d: ExpRatio(e.args[0]) for e, d in ratios.items()}
    return normal(expanded).xreplace(back) if small and sp.denom(expr).xreplace(at) == 0 else expr


def _sign_at(expr: sp.Expr, point: Point) -> int | None:
    """In balls, since sympy would try to compute a rational power of a rational number exactly."""
    return next((s for s in (1, -1, 0) if balls.truth_at(sign_in(expr, (s,)), point)), None)


def _fails(formula: Formula, values: dict[sp.Expr, Range]) -> bool:
    if not isinstance(formula, Sign):
        return (any if isinstance(formula, All) else all)(
            _fails(part, values) for part in formula.parts
        )
    try:
        return not signs_in(span(formula.expr, values)) & formula.signs
    except Nowhere:
        return True


class _Search:
    def __init__(
        self, forms: Sequence[sp.Expr], t: sp.Symbol, within: Interval, where: Formula
    ) -> None:
        self.t, self.within, self.where, self.forms = t, within, where, list(forms)
        self.roots: list[sp.Expr] = []
        self.unit = unit_of(t, forms)
        self.tests = list(forms)
        for form in forms:
            for end in (within.low, within.high):
                try:
                    if end.is_Rational:
                        self.tests.append(_regular(form, {t: end}))
                    elif size(form) < 200 and not within.low.is_negative:
                        terms = sp.Add.make_args(sp.expand_mul(form))
                        self.tests += [sp.Add(*(term / t**k for term in terms)) for k in (1, 2)]
                except Unable:
                    continue
        self.tests = list(dict.fromkeys(self.tests))
        self._asked = 0

    def settles(self, a: float, b: float, first: bool, last: bool) -> bool:
        """Whether the roots between a and b are now known."""
        values: dict[sp.Expr, Range] = {self.t: (a, b)}
        if _fails(self.where, values) or any(_fails(zero(test), values) for test in self.tests):
            return True
        for form in self.forms if math.isfinite(a - b) else ():
            try:
                slope = span(diff(form, self.t), values)
            except Nowhere:
                return True
            if math.isfinite(slope[0] - slope[1]) and self._by_slope(
                form, slope, a, b, first, last
            ):
                return True
        stuck = (
            min(abs(a), abs(b)) > _FAR * self.unit
            if math.isinf(a - b)
            else (first or last) and b - a < _NEAR * self.unit
        )
        if stuck and self._asked < 6 and a != -b:
            self._asked += 1
            bounds = [
                positive(s * (self.t - exact_float(e)))
                for s, e, free in ((1, a, first), (-1, b, last))
                if not free
            ]
            return Context.of(both(self.within.holds(self.t), *bounds, self.where)).excludes(
                zero(self.forms[0])
            )
        return False

    def _by_slope(
        self, form: sp.Expr, slope: Range, a: float, b: float, first: bool, last: bool
    ) -> bool:
        with balls.precision(64):
            piece = balls.ball(exact_float(a), {}).union(balls.ball(exact_float(b), {}))
        if not balls.truth(defined(form, True), {self.t: piece}):
            return False
        middle = (a + b) / 2
        height = span(form, {self.t: (middle, middle)})
        reach = max(map(abs, slope)) * (b - a) * 0.5001
        if height[0] > reach or height[1] < -reach:
            return True
        if slope[0] <= 0 <= slope[1]:
            return False
        for end, is_end in ((self.within.low, first), (self.within.high, last)):
            if is_end and Context.of().proves(substitute(zero(form), {self.t: end})):
                return True  # monotone, and its zero is the end itself
        signs = [_sign_at(form, {self.t: exact_float(end)}) for end in (a, b)]
        if signs[0] == signs[1] or None in signs:
            return None not in signs
        found = certify([form], [self.t], [middle])
        if found is None or not balls.truth_at(
            Interval(exact_float(a), exact_float(b)).holds(self.t), found
        ):
            return False
        self.roots.append(found[self.t])
        return True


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
    # With one unknown, the roots are those of the first equation alone.
    further = map(zero, equations[1:] if len(solution.free) == 1 else ())
    needs = both(where, *further)
    truths = [decide(needs, root) for root in roots]
    found = tuple(
        root | {symbol: put(value, root) for symbol, value in values.items()}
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
    return [{t: root} for root in roots], complete


def _by_newton(
    equations: list[sp.Expr], unknowns: Sequence[sp.Symbol], where: Formula
) -> list[Point]:
    """Certified solutions from many starts. Others may be missed."""
    if len(equations) != len(unknowns):
        return []
    generator, context = np.random.default_rng(0), Context.of(where)
    units = natural_units(unknowns, equations)
    state = units[:, None] * np.exp(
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
        if not any(np.allclose(guess / units, other / units, 1e-6, 1e-9) for other in guesses):
            guesses.append(guess)
    return [root for guess in guesses if (root := certify(equations, unknowns, list(guess)))]
