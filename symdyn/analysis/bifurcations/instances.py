"""A bifurcation at simple numbers, for a worked example.

Floats propose values at which it can be seen well. What is reported is then certified in balls.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import islice
from typing import Any

import flint
import numpy as np
import sympy as sp

from symdyn.algebra.enclosures import balls
from symdyn.algebra.enclosures.krawczyk import IsolatedZero, certify
from symdyn.algebra.expressions.abbreviations import unfold
from symdyn.algebra.expressions.differentiate import diff
from symdyn.algebra.expressions.formula import (
    Sign,
    both,
    conjuncts,
    every,
    put,
    transform,
    zero,
)
from symdyn.algebra.prover.sampling import Point
from symdyn.algebra.solve.numeric import decide
from symdyn.analysis.bifurcations.ball_spectrum import ball_eigenvalues
from symdyn.analysis.bifurcations.classification import (
    BallForm,
    Bifurcation,
    classify,
    enclosed_quantity,
    exact_place,
)
from symdyn.analysis.bifurcations.detect import find_bifurcations
from symdyn.analysis.bifurcations.proposals import Problem, proposals, sizes_of
from symdyn.analysis.equilibria.local import BasePoint
from symdyn.analysis.normal_forms.codim1 import (
    COMPLEX_PAIR,
    DEGENERATE,
    FLIP,
    NEIMARK_SACKER,
    ONE,
    PITCHFORK,
    SUBCRITICAL,
)
from symdyn.errors import Unable
from symdyn.model.system import System

_TRIES = 4  # proposals that are certified, in the hope of a supercritical one
_BITS = 128
_ON_CIRCLE = 1e-11  # multipliers are certified to twelve digits
_CERTAIN = 2.0**-40  # the relative radius of a ball whose digits may be printed


@dataclass(frozen=True)
class Instance:
    """At the `values` of the other parameters, the bifurcation `found` occurs at `critical`.

    `speed` is the derivative of the critical multiplier's modulus, for a flip or a complex pair.
    """

    values: Mapping[sp.Symbol, sp.Expr]
    parameter: sp.Symbol
    critical: sp.Expr
    point: tuple[sp.Expr, ...]
    found: Bifurcation
    multipliers: tuple[complex, ...]
    speed: float | None = None
    eigenvector: tuple[complex, ...] = ()  # of the critical multiplier, with length 1

    @property
    def side(self) -> int:
        """On which side of the critical value the cycle or the curve lies."""
        assert self.speed is not None
        return (1 if self.speed > 0 else -1) * (-1 if self.found.criticality == SUBCRITICAL else 1)

    def sizes(self, system: System) -> Any:
        """A length for each coordinate of the point."""
        values = {**self.values, self.parameter: self.found.value}
        return sizes_of(system, values, np.array(self.found.point))

    @property
    def others_inside(self) -> bool:
        """Whether the multipliers that are not critical lie inside the unit circle."""
        inside = sum(abs(z) < 1 - _ON_CIRCLE for z in self.multipliers)
        return inside + 1 + (self.found.kind == NEIMARK_SACKER) == len(self.point)

    def curve(self) -> tuple[tuple[float, ...], tuple[float, ...]]:
        """Vectors a and b: at a distance t from the critical value, the invariant curve is the
        point plus sqrt(t)*(a*cos + b*sin), up to terms of order t. For a 2-cycle b is zero.

        On the center manifold the state is z*q + conj(z*q), and each step multiplies |z| by
        1 + speed*t + d*|z|^2. At a flip it is u*q, and the factor is 1 + speed*t - c*u^2.
        """
        assert self.speed is not None
        radius = abs(self.speed / self.found.coefficient) ** 0.5
        radius *= 1 if self.found.kind == FLIP else 2
        return (
            tuple(radius * q.real for q in self.eigenvector),
            tuple(-radius * q.imag for q in self.eigenvector),
        )


def spectrum_at(system: System, at: Point) -> list[tuple[complex, tuple[complex, ...]]]:
    """The multipliers, largest first, where every symbol has a number. A simple one comes with its
    eigenvector of length 1. Empty if they are not certified to twelve digits."""
    with balls.precision(_BITS):
        values = {symbol: balls.ball(number, {}) for symbol, number in at.items()}
        # An entry that is exactly zero splits the matrix into blocks.
        exact = {s: number for s, number in at.items() if number.is_Rational}
        slopes = ([put(diff(f, v), exact) for v in system.variables] for f in system.rules)
        rows = [[balls.ball(slope, values) for slope in row] for row in slopes]
        if not all(entry.is_finite() for row in rows for entry in row):
            return []
        matrix: Any = flint.acb_mat(rows)
        roots, vectors = matrix.eig(right=True, nonstop=True)
        columns = vectors.transpose().tolist()
        if not all(root.is_finite() for root in roots):
            roots, columns = ball_eigenvalues(rows), [[] for _ in rows]
        if not all(z.is_finite() and z.rad() < _CERTAIN * (1 + abs(z).mid()) for z in roots):
            return []
        pairs = [(_plain(z), _unit(column)) for z, column in zip(roots, columns, strict=True)]
    return sorted(pairs, key=lambda pair: (-round(abs(pair[0]), 9), -pair[0].imag))


def _plain(number: Any) -> complex:
    """The midpoint, with zero for a part that the ball does not tell from zero."""
    real, imaginary = (0.0 if p.contains(0) else float(p.mid()) for p in (number.real, number.imag))
    return complex(real, imaginary)


def _unit(column: Sequence[Any]) -> tuple[complex, ...]:
    """Scaled to length 1, with its first large component real."""
    if not column or not all(entry.is_finite() for entry in column):
        return ()
    largest = max(float(abs(entry).mid()) for entry in column)
    pivot = next(entry for entry in column if float(abs(entry).mid()) > largest / 4)
    ratios = [entry / pivot for entry in column]
    length = sum((abs(ratio) * abs(ratio) for ratio in ratios), flint.arb(0)).sqrt()
    return tuple(_plain(ratio / length) for ratio in ratios)


def instance_at(system: System, at: Point, parameter: sp.Symbol, crossing: int) -> Instance | None:
    """The bifurcation where every symbol has a number, and multipliers are known to cross."""
    values = {p: at[p] for p in system.parameters if p != parameter}
    point = tuple(at[v] for v in system.variables)
    found = classify(system.at(values), parameter, at[parameter], point, crossing)
    if found is None or found.criticality == DEGENERATE:
        return None
    spectrum = spectrum_at(system, at)
    speed = None if crossing == ONE else float(enclosed_quantity(system, at, crossing, parameter))
    upper = (pair for pair in spectrum if (pair[0].imag > 0) == (crossing == COMPLEX_PAIR))
    _, vector = min(upper, key=lambda pair: _apart(pair[0], crossing), default=(0, ()))
    if spectrum and not vector:  # two of the other multipliers coincide
        with balls.precision(_BITS):
            vector = _unit([x.value for x in BallForm(system, at, crossing, None).critical.q])
    multipliers = tuple(value for value, _ in spectrum)
    return Instance(values, parameter, at[parameter], point, found, multipliers, speed, vector)


def _apart(multiplier: complex, crossing: int) -> float:
    if crossing == COMPLEX_PAIR:
        return abs(abs(multiplier) - 1)
    return abs(multiplier - (1 if crossing == ONE else -1))


def instances_along(
    system: System, values: Point, parameter: sp.Symbol, span: tuple[sp.Expr, sp.Expr]
) -> tuple[list[Instance], list[str]]:
    """The generic bifurcations in a range, and the reasons why there may be others."""
    along = system.at(values)
    detected, reasons = find_bifurcations(along, parameter, *span)
    instances: list[Instance] = []
    for found in detected:
        if found.criticality == DEGENERATE:
            reasons.append("a bifurcation may be degenerate")
            continue
        value, point, crossing = exact_place(found)
        at = values | {parameter: value} | dict(zip(system.variables, point, strict=True))
        instances += filter(None, [instance_at(system, at, parameter, crossing)])
    return instances, reasons


@dataclass(frozen=True)
class Sought:
    """Numbers at which the facts of the base point hold. If its last equation is to be solved for
    a `parameter`, `critical` may give the solution."""

    base_point: BasePoint
    parameter: sp.Symbol | None = None
    critical: sp.Expr | None = None


def simple_instance(sought: Sought, crossing: int, wide: bool = False) -> Instance | None:
    """The facts say that the multipliers cross. A `wide` search takes longer, and less simple
    numbers."""
    best, locus, parameter = None, sought.base_point, sought.parameter
    for at in islice(simple_points(sought, wide), _TRIES):
        with suppress(Unable):
            found = instance_at(locus.system, at, parameter, crossing)
            # A pitchfork may be an accident of the numbers, and what is unstable is hard to see.
            if found and found.found.criticality != SUBCRITICAL and found.found.kind != PITCHFORK:
                return found
            best = best or found
    return best


def degenerate_instance(sought: Sought, crossing: int) -> tuple[Point, Bifurcation] | None:
    """Numbers at which a flip or a complex pair has a coefficient that balls do not tell from zero,
    if that is so at all that are tried. The crossing may be one in any parameter."""
    system = sought.base_point.system
    for parameter in system.parameters if sought.critical is None else [sought.parameter]:
        found = []
        for at in islice(simple_points(replace(sought, parameter=parameter)), _TRIES):
            with suppress(Unable):
                others = {p: at[p] for p in system.parameters if p != parameter}
                point = tuple(at[v] for v in system.variables)
                if kind := classify(system.at(others), parameter, at[parameter], point, crossing):
                    found.append((at, kind))
        if found:
            return found[0] if all(kind.coefficient == 0 for _, kind in found) else None
    return None


def simple_points(sought: Sought, wide: bool = False) -> Iterator[Point]:
    """Certified numbers for all the symbols, the most telling first."""
    base_point, parameter, critical = sought.base_point, sought.parameter, sought.critical
    system = base_point.system
    whole = both(system.assumptions, base_point.given, base_point.exists, base_point.facts)
    facts = conjuncts(transform(whole, unfold))
    equations = [f.expr for f in facts if isinstance(f, Sign) and f.is_equation]
    rest = every(f for f in facts if not (isinstance(f, Sign) and f.is_equation))
    unknowns = list(base_point.unknowns)
    derived = dict(zip(system.variables, map(unfold, base_point.point), strict=True))
    if parameter is not None and critical is not None:  # the equation of the locus is the last
        equations.pop()
        derived = {parameter: unfold(critical)} | derived
    elif parameter is not None:
        unknowns.append(parameter)
    derived = {symbol: value for symbol, value in derived.items() if symbol != value}
    spare = [p for p in system.parameters if p not in (*unknowns, *derived)]
    unknowns += [p for p in spare if sp.Tuple(*equations).has(p)][: len(equations) - len(unknowns)]
    if len(equations) != len(unknowns):
        return
    free = [p for p in spare if p not in unknowns]
    problem = Problem(system, free, unknowns, equations, derived, rest, parameter)
    for values, guess in proposals(problem, wide):
        with suppress(Unable):
            there = [put(equation, values) for equation in equations]
            if (root := certify(there, unknowns, guess) if unknowns else {}) is None:
                continue
            at = values | rational_if_exact(root, there)
            for symbol, value in derived.items():
                at[symbol] = _rational_if_equal(put(value, at))
            if decide(both(rest, system.defined), at):
                yield at


def rational_if_exact(root: Point, equations: Sequence[sp.Expr]) -> Point:
    near = {s: sp.Rational(float(value)).limit_denominator(1000) for s, value in root.items()}
    close = all(abs(float(near[s]) - float(root[s])) < 1e-13 for s in root)
    return near if close and decide(every(map(zero, equations)), near) else root


def _rational_if_equal(value: sp.Expr) -> sp.Expr:
    if value.is_Rational or value.has(IsolatedZero) or not value.is_real:
        return value
    unknown = sp.Dummy()
    return rational_if_exact({unknown: value}, [unknown - value])[unknown]
