"""The bifurcations of fixed points along one parameter, the others being numbers."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any, cast

import flint
import sympy as sp

from symdyn.algebra import balls, matrices
from symdyn.algebra import budget as budgets
from symdyn.algebra.ball_ring import BallNumber, BallRing
from symdyn.algebra.certified import Zero
from symdyn.algebra.context import Context
from symdyn.algebra.differentiate import diff
from symdyn.algebra.formula import Formula, both, nonnegative, substitute, zero
from symdyn.algebra.fraction import Ring
from symdyn.algebra.isolate import vanishing_factors
from symdyn.algebra.points import Points, points_of
from symdyn.algebra.quotient import Quotient
from symdyn.algebra.steps import Roughly, rounded
from symdyn.algebra.systems import solve
from symdyn.analysis.fixed_points import face_zeros, on_face, proper_period, with_zeros
from symdyn.analysis.locate import Exact, approximate
from symdyn.analysis.loci import (
    DEGENERATE,
    FLIP,
    FOLD,
    NEIMARK_SACKER,
    ONE,
    PITCHFORK,
    SUBCRITICAL,
    SUPERCRITICAL,
    TRANSCRITICAL,
    normal_form,
)
from symdyn.analysis.normal_form import Arithmetic, Critical, Jet
from symdyn.analysis.site import Site
from symdyn.analysis.spectrum import jury
from symdyn.errors import InputError, Unable, Undecided
from symdyn.model.map import Map, system_of
from symdyn.model.parser import place
from symdyn.model.system import System, require_numbers
from symdyn.notation.result import Row, Search, Typeset

BALLS = Arithmetic(
    lambda number: cast(Any, BallNumber(cast(Any, number).value.conjugate())),
    lambda number: -float(abs(cast(Any, number).value).mid()),
)


@dataclass(frozen=True, repr=False)
class Bifurcation(Typeset):
    """A bifurcation at the parameter `value` and the fixed `point`.

    With a right eigenvector of length 1 and <p, q> = 1, `coefficient` is a in u + a*u^2 (fold and
    transcritical), c in u + c*u^3 (pitchfork) or -u + c*u^3 (flip), or the first Lyapunov
    coefficient d (Neimark-Sacker). `criticality` is "supercritical" if what is born attracts within
    the center manifold, and "degenerate" if a genericity condition is not proved to hold.
    """

    kind: str
    value: float
    point: tuple[float, ...]
    coefficient: float
    criticality: str | None
    _parameter: sp.Symbol = field(compare=False)

    def _rows(self) -> list[Row]:
        return [
            (
                f"{self.criticality or ''} {self.kind} at".strip(),
                Roughly(self._parameter, rounded(self.value, 10)),
            ),
            ("  point", sp.Tuple(*(rounded(value, 8) for value in self.point))),
            (
                "  coefficient",
                rounded(self.coefficient, 8) if self.coefficient == self.coefficient else None,
            ),
        ]


def _multipliers(jet: Any) -> Any:
    rows = [[entry.value for entry in row] for row in jet.jacobian]
    return flint.acb_mat(rows).eig(multiple=True, nonstop=True)


def _is_nonzero(number: Any) -> bool:
    return bool(number.value.is_finite() and not number.value.contains(0))


def classify(
    system: System, parameter: sp.Symbol, value: sp.Expr, point: Exact, crossing: int
) -> Bifurcation | None:
    """The bifurcation where a multiplier is known to be 1 (`crossing` 0) or -1 (1), or where a
    product of two is known to be 1 (2). None if that product is of real multipliers."""
    at = dict(zip((*system.variables, parameter), (*point, value), strict=True))
    with balls.precision(256):
        values = {symbol: balls.ball(number, {}) for symbol, number in at.items()}
        jet = Jet(
            cast(Ring, BallRing),
            system.rules,
            list(at),
            lambda e: cast(Any, BallNumber(balls.ball(e, values))),
        )
        rows = [[cast(Any, entry).value for entry in row] for row in jet.jacobian]
        if not all(entry.is_finite() for row in rows for entry in row):
            raise Unable("the map is not smooth at a critical point")
        multiplier: Any = [BallRing.one, -BallRing.one, None][crossing]
        if multiplier is None:
            pairs = [z for z in _multipliers(jet) if z.imag > 0 and abs(z).contains(1)]
            if not pairs:
                return None
            multiplier = BallNumber(pairs[0])
        kind, coefficient, generic = _normal_form(jet, multiplier, crossing, system, at)
        if kind == PITCHFORK and coefficient.contains(0):
            raise Unable("a multiplier is 1 at a point too degenerate to classify")
        attracting = coefficient > 0 if kind == FLIP else coefficient < 0
        criticality = (
            DEGENERATE
            if not generic
            else None
            if kind in (FOLD, TRANSCRITICAL)
            else SUPERCRITICAL
            if attracting
            else SUBCRITICAL
        )
        number = (
            0.0 if coefficient.is_finite() and coefficient.contains(0) else float(coefficient.mid())
        )
        return Bifurcation(
            kind, approximate([value])[0], approximate(point), number, criticality, parameter
        )


def _normal_form(
    jet: Jet, multiplier: Any, crossing: int, system: System, at: dict[sp.Symbol, sp.Expr]
) -> tuple[str, Any, bool]:
    try:
        critical: Any = Critical(jet, multiplier, BALLS)
    except Unable:
        return [FOLD, FLIP, NEIMARK_SACKER][crossing], flint.arb.nan(), False
    norm = critical.norm.value.real
    alone = sum(not (abs(z) > 1 or abs(z) < 1) for z in _multipliers(jet)) <= 1 + (crossing == 2)
    if crossing:
        coefficient = critical.cubic() if crossing == 1 else critical.lyapunov()
        powers = [BallNumber(multiplier.value**k - 1) for k in (3, 4) if crossing == 2]
        generic = alone and all(map(_is_nonzero, [coefficient, critical.speed(), *powers]))
        return [FLIP, NEIMARK_SACKER][crossing - 1], coefficient.value.real / norm, generic
    quadratic = critical.quadratic()
    if _is_nonzero(critical.project(jet.drift)):
        return FOLD, quadratic.value.real / norm.sqrt(), alone and _is_nonzero(quadratic)
    # A ball cannot show that a quantity vanishes, so the kind is confirmed by structure or algebra.
    kind = TRANSCRITICAL if _is_nonzero(quadratic) else PITCHFORK
    *point, value = at.values()
    if sp.Tuple(*point, value).has(Zero):
        confirmed = kind == TRANSCRITICAL and _stays_on_face(jet, point)
    else:
        parameter = list(at)[-1]
        site = Site(system, tuple(point), zero(parameter - value))
        confirmed = alone and normal_form(site, ONE, parameter).kind == kind
    crosses = alone and confirmed and critical.crossing().value.real > 0
    if kind == TRANSCRITICAL:
        return kind, quadratic.value.real / norm.sqrt(), crosses
    return kind, critical.cubic().value.real / norm, crosses and _is_nonzero(critical.cubic())


def _stays_on_face(jet: Jet, point: list[sp.Expr]) -> bool:
    """Whether the multiplier 1 is transverse to a face that the parameter does not move."""
    absent = [n for n, value in enumerate(point) if value == 0]
    present = [n for n in range(len(point)) if n not in absent]
    if any(jet.drift[i] or any(jet.jacobian[i][j] for j in present) for i in absent):
        return False
    along = matrices.block(jet.shifted(jet.ring.one), present, present)
    return not present or _is_nonzero(matrices.adjugate(along)[0])


def critical_functions(jacobian: matrices.Matrix) -> Iterator[tuple[int, Any]]:
    """What vanishes where a multiplier is 1 (0), is -1 (1), or two have the product 1 (2)."""
    blocks = matrices.diagonal_blocks(jacobian)
    for indices in blocks:
        quantities = jury(matrices.faddeev(matrices.block(jacobian, indices, indices))[0])
        yield from enumerate(quantities[:3])


def _on_face(
    system: System, parameter: sp.Symbol, zeros: tuple[sp.Symbol, ...], within: Formula
) -> Iterator[tuple[int, Points]]:
    at = dict.fromkeys(zeros, sp.S.Zero)
    unknowns = [*(v for v in system.variables if v not in zeros), parameter]
    where = both(substitute(on_face(system, zeros), at), within, system.assumptions)
    context = Context.of(where)
    try:
        gaps = [
            with_zeros(f, at, context) - v.xreplace(at)
            for v, f in zip(system.variables, system.rules, strict=True)
        ]
    except Unable:
        return
    where = both(where, proper_period(system, at, context))
    context = Context.of(where)
    if any(not vanishing_factors(gap, context) for gap in gaps):
        return
    slopes = [[with_zeros(diff(f, v), at, context) for v in system.variables] for f in system.rules]
    reduced = Quotient([], gaps, context, probes=[entry for row in slopes for entry in row])
    for crossing, quantity in critical_functions(
        [[reduced(entry) for entry in row] for row in slopes]
    ):
        solved = solve(
            [*gaps, reduced.lift.lower(quantity)], unknowns, where, Context.of(), counting=False
        )
        yield crossing, points_of(solved.solutions)


@contextmanager
def _noting(reasons: list[str]) -> Iterator[None]:
    try:
        yield
    except Undecided as error:
        reasons.append(str(error))


def bifurcations(
    model: Map,
    parameter: object,
    interval: tuple[object, object],
    *,
    budget: float = budgets.DEFAULT_SECONDS,
) -> Search[Bifurcation]:
    """The bifurcations on every branch of fixed points for the parameter in a closed interval.

    >>> [(b.kind, b.value) for b in bifurcations(Map({"x": "mu*x*(1 - x)"}), "mu", (0, 4))]
    [('transcritical', 1.0), ('flip', 3.0)]
    """
    system = system_of(model)
    symbol = system.member(parameter, system.parameters, "parameter")
    require_numbers(system, [symbol])
    low, high = number_range(system, interval, "interval")
    with budgets.limited(budget):
        found, reasons = find_bifurcations(system, symbol, low, high)
    return Search(tuple(found), tuple(dict.fromkeys(reasons)))


def find_bifurcations(
    system: System, symbol: sp.Symbol, low: sp.Expr, high: sp.Expr
) -> tuple[list[Bifurcation], list[str]]:
    """What is found before the budget runs out, and the reasons why there may be more."""
    within = both(nonnegative(symbol - low), nonnegative(high - symbol))
    found: dict[tuple[Any, ...], Bifurcation] = {}
    reasons: list[str] = []
    for zeros in face_zeros(system):
        with _noting(reasons):
            for crossing, points in _on_face(system, symbol, zeros, within):
                reasons += points.reasons
                for point in points.found:
                    state = tuple(point.get(v, sp.S.Zero) for v in system.variables)
                    with _noting(reasons):
                        if item := classify(system, symbol, point[symbol], state, crossing):
                            found[item.value, item.point, item.kind] = item
    return [found[key] for key in sorted(found)], reasons


def number_range(system: System, interval: Any, where: str) -> tuple[sp.Expr, sp.Expr]:
    with place(where):
        if not isinstance(interval, tuple | list | sp.Tuple) or len(interval) != 2:
            raise InputError(f"expected (low, high), got {interval!r}")
        low, high = map(system.quantity, interval)
        if balls.number_sign(high - low) != 1:
            raise InputError(f"expected two numbers in rising order, got {interval!r}")
    return low, high
