"""The kind and the normal form of one bifurcation at given numbers, in ball arithmetic."""

from __future__ import annotations

import math
from collections.abc import Sequence, Set
from dataclasses import dataclass, field

import sympy as sp

from symdyn.algebra.enclosures import balls
from symdyn.algebra.enclosures.balls import Ball, BallNumber, BallRing
from symdyn.algebra.enclosures.krawczyk import Enclosed, IsolatedZero
from symdyn.algebra.expressions.formula import zero
from symdyn.algebra.prover.proofs import Evidence, Means, Proof, computed
from symdyn.algebra.rings import matrices
from symdyn.algebra.steps import Roughly, rounded
from symdyn.analysis.bifurcations.ball_spectrum import ball_eigenvalues
from symdyn.analysis.equilibria.local import BasePoint
from symdyn.analysis.normal_forms.codim1 import (
    COMPLEX_PAIR,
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
from symdyn.analysis.normal_forms.kinds import Classifier
from symdyn.analysis.normal_forms.projection import Arithmetic, Critical, Jet
from symdyn.analysis.stability.locate import Exact, approximate
from symdyn.errors import Unable
from symdyn.model.system import System
from symdyn.notation.result import Row, Typeset

_BITS = 256
BALLS = Arithmetic[BallNumber](BallNumber.conjugate, lambda n: -float(abs(n.value).mid()))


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
    _exact: tuple[sp.Expr, Exact, int] = field(compare=False)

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


def exact_place(found: Bifurcation) -> tuple[sp.Expr, Exact, int]:
    """The parameter's value and the point as exact numbers, and how the multipliers cross."""
    return found._exact


def _is_nonzero(number: BallNumber) -> bool:
    return bool(number.value.is_finite() and not number.value.contains(0))


def ball_jet(
    system: System, symbols: Sequence[sp.Symbol], values: dict[sp.Expr, Ball]
) -> Jet[BallNumber]:
    """The derivatives in the `symbols`, where all the model's symbols are these balls."""
    return Jet(BallRing, system.rules, symbols, lambda e: BallNumber(balls.ball(e, values)))


class _RealPair(Unable):
    """The two multipliers whose product is 1 are real, so nothing bifurcates."""


class _NotSimple(Unable):
    """The critical multiplier is a multiple one."""


class BallForm(Classifier[BallNumber]):
    """The normal form at exact numbers. Build and use it at one working precision."""

    def __init__(
        self,
        system: System,
        at: dict[sp.Symbol, sp.Expr],
        crossing: int,
        parameter: sp.Symbol | None,
    ) -> None:
        self.crossing, self.point = crossing, [at[variable] for variable in system.variables]
        self.exact_kind: str | None = None  # by algebra, which can show that a term vanishes
        values = {symbol: balls.ball(number, {}) for symbol, number in at.items()}
        if not balls.truth(system.smooth, values):
            raise Unable("the map is not shown to be smooth at a critical point")
        self.jet = ball_jet(system, [*system.variables, *filter(None, [parameter])], values)
        rows = [[entry.value for entry in row] for row in self.jet.jacobian]
        self.multipliers = ball_eigenvalues(rows)
        self.multiplier = self._critical_multiplier()
        try:
            self.critical = Critical(self.jet, self.multiplier, BALLS)
        except Unable as error:
            raise _NotSimple(str(error)) from None

    def _critical_multiplier(self) -> BallNumber:
        if self.crossing != COMPLEX_PAIR:
            return BallRing.one if self.crossing == ONE else -BallRing.one
        if not all(z.is_finite() for z in self.multipliers):
            raise Unable("the multipliers could not be separated")
        if pairs := [z for z in self.multipliers if z.imag > 0 and abs(z).contains(1)]:
            return BallNumber(pairs[0])
        raise _RealPair("no complex pair lies on the unit circle")

    def _counts_as_zero(self, value: BallNumber) -> bool:
        return not _is_nonzero(value)

    def _signed(self, value: BallNumber, signs: Set[int]) -> Evidence | None:
        return computed(balls.signs_of(value.value.real) <= signs, "its sign", Means.BALLS)

    def _alone(self) -> Evidence | None:
        unsure = sum(not (abs(z) > 1 or abs(z) < 1) for z in self.multipliers)
        return computed(unsure <= 1 + (self.crossing == COMPLEX_PAIR), "the moduli", Means.BALLS)

    def _nonresonant(self) -> Evidence | None:
        orders = (3, 4) if self.crossing == COMPLEX_PAIR else ()
        apart = all(_is_nonzero(BallNumber(self.multiplier.value**k - 1)) for k in orders)
        return computed(apart, "the powers of the multiplier", Means.BALLS)

    def _vanishing(self) -> Evidence | None:
        # A ball cannot show that a quantity vanishes, so that is left to structure or algebra.
        if self.kind not in (TRANSCRITICAL, PITCHFORK):
            return computed(True, "this kind lacks no term")
        by_structure = self.kind == TRANSCRITICAL and self._stays_on_face()
        return computed(by_structure or self.exact_kind == self.kind, "in exact arithmetic")

    def _stays_on_face(self) -> bool:
        """Whether the multiplier 1 is transverse to a face that the parameter does not move."""
        jet = self.jet
        absent = [n for n, value in enumerate(self.point) if value == 0]
        present = [n for n in range(len(self.point)) if n not in absent]
        if any(jet.drift[i] or any(jet.jacobian[i][j] for j in present) for i in absent):
            return False
        along = matrices.block(jet.shifted(jet.ring.one), present, present)
        return not present or _is_nonzero(matrices.adjugate(along)[0])

    def is_regular(self, for_speed: bool) -> bool:
        return bool(self._alone() and (for_speed or self._nonresonant()))

    def unit_coefficient(self) -> Ball:
        """For an eigenvector of length 1."""
        norm = self.critical.norm.value.real
        return self.coefficient.value.real / (norm if self.supercritical_sign else norm.sqrt())


def enclosed_quantity(
    system: System, at: dict[sp.Symbol, sp.Expr], crossing: int, parameter: sp.Symbol | None
) -> sp.Expr:
    """Where a multiplier is known to be -1, or a product of two to be 1: the coefficient c or d
    or, for a parameter, the speed of the crossing. `at` gives every symbol a number."""
    with balls.precision(_BITS):
        form = BallForm(system, at, crossing, parameter)
        if not form.is_regular(for_speed=parameter is not None):
            raise Unable("another multiplier is critical too, or there is a strong resonance")
        number = form.unit_coefficient() if parameter is None else form.transversality.value.real
        if not number.is_finite():
            raise Unable("the normal form is singular")
        ends = balls.exact(number.lower()), balls.exact(number.upper())
    return Enclosed(f"{crossing}, {parameter}, {at}", *ends)


def _exact_kind(system: System, parameter: sp.Symbol, value: sp.Expr, point: Exact) -> str | None:
    if sp.Tuple(*point, value).has(IsolatedZero):
        return None
    try:
        return normal_form(BasePoint(system, point, zero(parameter - value)), ONE, parameter).kind
    except Unable:
        return None


def classify(
    system: System, parameter: sp.Symbol, value: sp.Expr, point: Exact, crossing: int
) -> Bifurcation | None:
    """The bifurcation where a multiplier is known to be 1 or -1, or a product of two to be 1, as
    `crossing` says. None if that product is of real multipliers."""
    at = dict(zip((*system.variables, parameter), (*point, value), strict=True))

    def found(kind: str, coefficient: float, criticality: str | None) -> Bifurcation:
        place, exact = (approximate([value])[0], approximate(point)), (value, point, crossing)
        return Bifurcation(kind, *place, coefficient, criticality, parameter, exact)

    with balls.precision(_BITS):
        try:
            form = BallForm(system, at, crossing, parameter)
        except _RealPair:
            return None
        except _NotSimple:
            return found([FOLD, FLIP, NEIMARK_SACKER][crossing], math.nan, DEGENERATE)
        kind, coefficient = form.kind, form.unit_coefficient()
    if kind == PITCHFORK and coefficient.contains(0):
        raise Unable("a multiplier is 1 at a point too degenerate to classify")
    if kind in (TRANSCRITICAL, PITCHFORK):
        form.exact_kind = _exact_kind(system, parameter, value, point)
    with balls.precision(_BITS):
        criticality: str | None = DEGENERATE
        if coefficient.is_finite() and isinstance(form.genericity(), Proof):
            criticality = None
            if sign := form.supercritical_sign:
                criticality = SUPERCRITICAL if sign * coefficient > 0 else SUBCRITICAL
        number = (
            0.0 if coefficient.is_finite() and coefficient.contains(0) else float(coefficient.mid())
        )
    return found(kind, number, criticality)
