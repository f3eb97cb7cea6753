"""Bifurcation curves in a parameter plane, with their codimension-two points.

Curves start from the certified bifurcations on a few lines across the plane, and are followed by
pseudo-arclength continuation in floating point.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, TypeAlias

import flint
import numpy as np
import sympy as sp

from symdyn.algebra import budget as budgets
from symdyn.algebra.enclosures import balls
from symdyn.algebra.enclosures.balls import BallNumber, BallRing
from symdyn.algebra.enclosures.bisection import bisect
from symdyn.algebra.enclosures.newton import newton
from symdyn.analysis.bifurcations.classification import BALLS
from symdyn.analysis.bifurcations.detect import find_bifurcations, number_range
from symdyn.analysis.normal_forms import codim1
from symdyn.analysis.normal_forms.projection import Critical, Jet
from symdyn.errors import InputError, Unable
from symdyn.model.map import Map, system_of
from symdyn.model.system import System, require_numbers
from symdyn.numerics.floating import Floating

LINES = (sp.Rational(7, 50), sp.Rational(27, 53), sp.Rational(43, 49))
_STEP, _MAX_POINTS = 0.015, 600
_DIFFERENCE, _CORRECTED = 1e-6, 1e-10  # in z: the step of a central difference, and Newton's last
UNNAMED = "multiplier 1"  # the kind of such a curve, if floats do not tell more
_FLAT = 1e-7  # a quadratic coefficient, in scaled variables, that is zero but for rounding
Window: TypeAlias = dict[sp.Symbol, tuple[sp.Expr, sp.Expr]]
_CROSSINGS = {codim1.FLIP: codim1.MINUS_ONE, codim1.NEIMARK_SACKER: codim1.COMPLEX_PAIR}


@dataclass(frozen=True, eq=False)
class BifurcationCurve:
    """Rows of the two `parameters` and of the fixed `points` along a curve of one `kind`.

    `special` pairs the name of each codimension-two point with its two parameter values: "1:1" to
    "1:4", "cusp", "generalized flip", "Chenciner" or "fold-flip". All are floating-point values.
    """

    kind: str
    parameters: Any
    points: Any
    special: tuple[tuple[str, tuple[float, float]], ...]


@dataclass(frozen=True, eq=False)
class Seed:
    """The two `parameters` and the fixed `point` at which a curve of this `kind` is taken up."""

    kind: str
    parameters: Any
    point: Any


class _Tracer:
    """A curve in z = (two parameters scaled to the unit square, the variables that are free).

    Each variable is scaled by its size at the seed, so nothing here depends on units.
    """

    def __init__(
        self, system: System, window: dict[sp.Symbol, Any], kind: str, parameters: Any, point: Any
    ) -> None:
        self.system, self.symbols, self.kind = system, list(window), kind
        self.corner, far = np.array(list(window.values()), float).T
        self.extent, self.crossing = far - self.corner, _CROSSINGS.get(kind, codim1.ONE)
        self.free = (point != 0) | (not system.nonnegative)
        self.sizes = np.maximum(abs(point), self.model(parameters).units)
        self.scale = 4 * self.sizes[self.free]

    def pack(self, parameters: Any, point: Any) -> Any:
        return np.concatenate(
            [(parameters - self.corner) / self.extent, point[self.free] / self.scale]
        )

    def unpack(self, z: Any) -> tuple[Any, Any]:
        point = np.zeros((*z.shape[:-1], len(self.free)))
        point[..., self.free] = z[..., 2:] * self.scale
        return self.corner + z[..., :2] * self.extent, point

    def model(self, parameters: Any) -> Floating:
        return Floating(self.system, dict(zip(self.symbols, parameters.T, strict=True)))

    def equations(self, z: Any) -> Any:
        parameters, point = self.unpack(z)
        model = self.model(parameters)
        values = model.multipliers(point)
        if self.crossing == codim1.COMPLEX_PAIR:
            first, second = np.triu_indices(len(self.free), 1)
            factors = values[..., first] * values[..., second] - 1
        else:
            factors = values - (1 if self.crossing == codim1.ONE else -1)
        gaps = (model.step(point) - point)[..., self.free] / np.where(
            self.system.nonnegative, point[..., self.free], self.scale
        )
        return np.concatenate([gaps, factors.prod(axis=-1).real[..., None]], axis=-1)

    def correct(self, z: Any) -> tuple[Any, Any] | None:
        """The nearest point of the curve, and the tangent there."""
        offsets = _DIFFERENCE * np.eye(len(z))
        jacobians = []

        def linearised(z: Any) -> tuple[Any, Any]:
            table = self.equations(np.concatenate([z[None], z + offsets, z - offsets]))
            jacobians.append((table[1 : len(z) + 1] - table[len(z) + 1 :]).T / (2 * _DIFFERENCE))
            return table[0], jacobians[-1]

        z = newton(linearised, z, 1.0, steps=8, tolerance=_CORRECTED)
        if not (np.isfinite(z).all() and np.isfinite(jacobians[-1]).all()):
            return None
        return z, np.linalg.svd(jacobians[-1])[2][-1]

    def critical(self, z: Any) -> tuple[Any, Any]:
        """The critical multiplier (for a pair, their sum), and the other multipliers."""
        parameters, point = self.unpack(z)
        values = self.model(parameters).multipliers(point)
        if self.crossing != codim1.COMPLEX_PAIR:
            own = np.argmin(abs(values - (1 if self.crossing == codim1.ONE else -1)))
            return values[own], np.delete(values, own)
        first, second = np.triu_indices(len(values), 1)
        k = np.argmin(abs(values[first] * values[second] - 1))
        return values[first[k]] + values[second[k]], np.delete(values, [first[k], second[k]])

    def inside(self, z: Any) -> bool:
        in_domain = not self.system.nonnegative or (z[2:] > 0).all()
        elliptic = self.crossing != codim1.COMPLEX_PAIR or abs(self.critical(z)[0]) < 2
        return bool((abs(z[:2] - 0.5) <= 0.5).all() and in_domain and elliptic)

    def follow(self, z: Any, tangent: Any) -> list[Any]:
        path, step = [z], _STEP
        while len(path) < _MAX_POINTS and step > 1e-6:
            budgets.checkpoint()
            found = self.correct(path[-1] + step * tangent)
            if found is None or abs(found[1] @ tangent) < 0.95 or not self.inside(found[0]):
                step /= 3
                continue
            path.append(found[0])
            tangent, step = found[1] * np.sign(found[1] @ tangent), min(_STEP, 1.5 * step)
            if len(path) > 10 and np.linalg.norm(path[-1] - z) < _STEP / 2:
                break
        return path

    def coefficient(self, z: Any) -> float:
        parameters, point = self.unpack(z)
        own = self.critical(z)[0].real
        multiplier = (
            complex(own / 2, np.sqrt(abs(1 - own**2 / 4)))
            if self.crossing == codim1.COMPLEX_PAIR
            else round(own)
        )
        with balls.precision(64):
            values = {
                s: flint.arb(float(v))
                for s, v in zip(
                    (*self.system.variables, *self.symbols), (*point, *parameters), strict=True
                )
            }
            jet = Jet(
                BallRing,
                self.system.rules,
                self.system.variables,
                lambda expr: BallNumber(balls.ball(expr, values)),
            )
            try:
                form = Critical(jet, BallNumber(multiplier), BALLS)
            except Unable:
                return np.nan
            # The coefficient is for q of length 1 in the scaled variables.
            q = np.array([complex(entry.value.mid()) for entry in form.q]) / self.sizes
            if self.crossing != codim1.ONE:
                cubic = form.cubic() if self.kind == codim1.FLIP else form.lyapunov()
                return float(cubic.value.real.mid()) / float(np.linalg.norm(q)) ** 2
            # The sign of q is fixed by the sum of its entries.
            length = np.copysign(np.linalg.norm(q), q.real.sum())
            return float(form.quadratic().value.real.mid()) / float(length)

    def tests(self) -> dict[str, Any]:
        def other(value: int) -> Any:
            return lambda z: (self.critical(z)[1] - value).prod().real

        if self.crossing == codim1.COMPLEX_PAIR:
            resonances = {
                "1:3": lambda z: self.critical(z)[0].real + 1,
                "1:4": lambda z: self.critical(z)[0].real,
            }
            return resonances | {"Chenciner": self.coefficient}
        if self.kind == codim1.FLIP:
            return {"1:2": other(-1), "fold-flip": other(1), "generalized flip": self.coefficient}
        return {"1:1": other(1), "fold-flip": other(-1)} | (
            {"cusp": self.coefficient} if self.kind == codim1.FOLD else {}
        )

    def special(self, path: list[Any]) -> Iterator[tuple[str, Any]]:
        coarse = [*path[:-1:3], path[-1]]
        for name, test in self.tests().items():
            for (a, left), (b, right) in pairwise(zip(coarse, map(test, coarse), strict=True)):
                if left * right < 0 and (z := self._zero(test, a, b, left, right)) is not None:
                    yield name, z
        for z in (path[0], path[-1]) if self.crossing == codim1.COMPLEX_PAIR else ():
            if abs(abs(total := self.critical(z)[0].real) - 2) < 1e-3:
                yield "1:1" if total > 0 else "1:2", z

    def _zero(self, test: Any, a: Any, b: Any, left: float, right: float) -> Any:
        """By bisection; None if the change of sign is a pole."""

        def middle(first: Any, second: Any) -> Any:
            found = self.correct((first + second) / 2)
            return None if found is None else found[0]

        z, _ = bisect(a, b, lambda z: test(z) * left > 0, 26, middle)
        return z if abs(test(z)) < 1e-3 * max(abs(left), abs(right)) else None


def _certified_seeds(system: System, window: Window) -> Iterator[Seed]:
    for held, moving in (list(window), list(window)[::-1]):
        for share in LINES:
            value = window[held][0] + share * (window[held][1] - window[held][0])
            for found in find_bifurcations(system.at({held: value}), moving, *window[moving])[0]:
                at = {held: float(value), moving: found.value}
                yield Seed(found.kind, np.array([at[p] for p in window]), np.array(found.point))


def trace_curves(
    system: System, window: Window, guesses: Iterable[Seed] | None = None
) -> list[BifurcationCurve]:
    """Through the certified bifurcations on some lines, or else through these `guesses`. A guess
    of a transcritical bifurcation without a quadratic term gives an `UNNAMED` curve."""
    curves: list[BifurcationCurve] = []
    paths: list[tuple[_Tracer, Any]] = []
    for seed in _certified_seeds(system, window) if guesses is None else guesses:
        tracer = _Tracer(system, window, seed.kind, seed.parameters, seed.point)
        with np.errstate(all="ignore"):
            if (start := tracer.correct(tracer.pack(seed.parameters, seed.point))) is None:
                continue
            known = (
                t.kind == seed.kind
                and (t.free == tracer.free).all()
                and np.linalg.norm(p - t.pack(*tracer.unpack(start[0])), axis=1).min() < _STEP
                for t, p in paths
            )
            if any(known) or not (guesses is None or tracer.inside(start[0])):
                continue
            path = [*tracer.follow(start[0], -start[1])[:0:-1], *tracer.follow(*start)]
            # A figure has its own marks, which are certified.
            special = tracer.special(path) if guesses is None else ()
            places = tuple((name, tuple(tracer.unpack(z)[0].tolist())) for name, z in special)
            is_guess = guesses is not None and seed.kind == codim1.TRANSCRITICAL
            is_flat = is_guess and abs(tracer.coefficient(start[0])) < _FLAT
        paths.append((tracer, np.array(path)))
        kind = UNNAMED if is_flat else seed.kind
        curves.append(BifurcationCurve(kind, *tracer.unpack(np.array(path)), places))
    return curves


def bifurcation_curves(
    model: Map, ranges: Mapping[Any, Any], *, budget: float = budgets.DEFAULT_SECONDS
) -> tuple[BifurcationCurve, ...]:
    """The bifurcation curves in a window, given as two parameters with their (low, high).

    A curve that meets none of three lines across the window in each direction is missed.
    """
    system = system_of(model)
    if not isinstance(ranges, Mapping) or len(ranges) != 2:
        raise InputError(f"ranges: expected two parameters, each with (low, high), got {ranges!r}")
    window = {
        system.member(p, system.parameters, "ranges"): number_range(system, r, f"the range of {p}")
        for p, r in ranges.items()
    }
    require_numbers(system, list(window))
    with budgets.limited(budget):
        return tuple(trace_curves(system, window))
