"""Simple values on either side of a bifurcation, and the fixed points that meet in it."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import count
from typing import Any

import numpy as np
import sympy as sp

from symdyn.algebra.enclosures.krawczyk import certify
from symdyn.algebra.expressions.abbreviations import unfold
from symdyn.algebra.expressions.formula import both, every, put, symbols_of, transform, zero
from symdyn.algebra.prover.sampling import UNBOUNDED, Point, floats, likely, newton
from symdyn.algebra.solve.numeric import decide
from symdyn.analysis.bifurcations.instances import Instance, rational_if_exact
from symdyn.analysis.bifurcations.proposals import float_multipliers, magnitude
from symdyn.analysis.equilibria.local import BasePoint
from symdyn.analysis.normal_forms.codim1 import TRANSCRITICAL
from symdyn.model.system import System

_SHARES = (0.0002, 0.002, 0.01, 0.04, 0.1, 0.25)  # of the critical value, by which it is left
_STARTS = np.append(0, np.outer([1, -1], np.geomspace(3e-4, 3, 12)))  # along the eigenvector
_SLACK = 1e-9  # with which floats meet an equation
# Relative to the point: how far a branch gets at the first share, one point, and zero.
_CLOSE, _SAME, _ZERO = 0.2, 1e-6, 1e-10


@dataclass(frozen=True)
class Side:
    """A `value` of the parameter, and there the `points` in the domain, in floats."""

    value: sp.Rational
    points: tuple[tuple[float, ...], ...]


def decimal_between(low: float, high: float) -> sp.Rational:
    """The shortest decimal in the range, which must have a length."""
    middle = (low + high) / 2
    for power in count(math.ceil(math.log10(high - low)) + 1, -1):
        for unit in (sp.Integer(10) ** power / k for k in (1, 2, 4, 5)):
            if low <= (value := round(middle / float(unit)) * unit) <= high:
                return value
    raise AssertionError


def _decimal_at(found: Instance, gap: float) -> sp.Rational:
    return decimal_between(*sorted(found.found.value + share * gap for share in (0.8, 1.15)))


def beside(system: System, found: Instance, gap: float) -> sp.Rational | None:
    """A short decimal about so far from the critical value, if the assumptions allow one."""
    value = _decimal_at(found, gap)
    return value if decide(system.assumptions, {**found.values, found.parameter: value}) else None


def room(system: System, found: Instance, side: int) -> float:
    """The distance from the critical value to the bound that the assumptions put on it."""
    assumed = system.at(dict(found.values)).context.box.get(found.parameter, UNBOUNDED)
    return abs(float(assumed[side > 0]) - found.found.value)


def sides_of(system: System, found: Instance) -> list[Side]:
    """Below and above a multiplier 1: as far out as the points keep their number and kind."""
    centre, direction = np.array(found.found.point), np.real(found.eigenvector)
    if not len(direction):
        return []
    length = float(magnitude(system, found.parameter, found.found.value))
    gaps = np.outer(
        [side * min(length, 2 * room(system, found, side)) for side in (-1, 1)], _SHARES
    )
    if not gaps.all():
        return []
    grid = [[_decimal_at(found, gap) for gap in row] for row in gaps]
    starts = centre + _STARTS[:, None] * direction / abs(direction / found.sizes(system)).max()
    points = _solutions(system, found, np.array(grid, float), starts)
    below, above = (
        list(_followed(system, found, *pair)) for pair in zip(grid, points, strict=True)
    )
    level = min(len(below), len(above))
    return [below[level - 1], above[level - 1]] if level else [*below[-1:], *above[-1:]]


def _solutions(system: System, found: Instance, grid: Any, starts: Any) -> Any:
    """For each value of the grid and each start, the fixed point to which it leads, or NaN."""
    variables = system.variables
    columns: dict[sp.Expr, Any] = {p: float(value) for p, value in found.values.items()}
    columns[found.parameter] = np.repeat(grid.ravel(), len(starts))
    columns |= dict(zip(variables, np.tile(starts.T, grid.size), strict=True))
    with np.errstate(all="ignore"):
        newton([f - v for f, v in zip(system.rules, variables, strict=True)], variables, columns)
    return np.transpose([columns[v] for v in variables]).reshape(*grid.shape, *starts.shape)


def _followed(
    system: System, found: Instance, values: Sequence[sp.Rational], solutions: Any
) -> Iterator[Side]:
    """The values lead away from the critical one. The first tells which points take part."""
    centre, sizes, first = np.array(found.found.point), found.sizes(system), None
    points = _distinct(solutions[0], centre, sizes)
    points = points[abs((points - centre) / sizes).max(axis=1) < _CLOSE]
    # A branch leaves the point like the distance from the critical value, or like its root.
    gaps = np.array(values, float) - found.found.value
    ratios = (gaps / np.append(gaps[0], gaps[:-1])) ** (
        1 if found.found.kind == TRANSCRITICAL else 0.5
    )
    for value, row, ratio in zip(values, solutions, ratios, strict=True):
        expected = (points - centre) / sizes * ratio
        options, at = _distinct(row, centre, sizes), {**found.values, found.parameter: value}
        misses = abs((options - centre) / sizes - expected[:, None]).max(axis=2)
        chosen = misses.argmin(axis=1) if misses.size else np.empty(0, int)
        jumps = misses[np.arange(len(chosen)), chosen] > abs(expected).max(initial=0) + _CLOSE
        if len({*chosen}) < len(points) or jumps.any() or not decide(system.assumptions, at):
            return
        points = options[chosen]
        inside = (points >= 0).all(axis=1) | (not system.nonnegative)
        columns = {p: float(number) for p, number in at.items()}
        columns |= dict(zip(system.variables, points[inside].T, strict=True))
        moduli = abs(float_multipliers(system, columns))
        kinds = [
            inside.tolist(),
            *((s * (moduli - 1) > _SAME).sum(axis=1).tolist() for s in (1, -1)),
        ]
        if kinds != (first := first or kinds):
            return
        yield Side(value, tuple(map(tuple, points[inside].tolist())))


def _distinct(points: Any, centre: Any, sizes: Any) -> Any:
    """The nearest to the centre first."""
    distinct: list[Any] = []
    points = points[np.isfinite(points).all(axis=1)]
    points = np.where(abs(points) < _ZERO * sizes, 0.0, points)
    for point in points[np.argsort(abs((points - centre) / sizes).max(axis=1), kind="stable")]:
        if all(abs((point - other) / sizes).max() > _SAME for other in distinct):
            distinct.append(point)
    return np.reshape(distinct, (-1, len(centre)))


def lies_at(
    base_point: BasePoint, values: Mapping[sp.Symbol, sp.Expr], place: Sequence[float]
) -> bool:
    """Whether this fixed point of the map seems to be the one that the base point describes."""
    at: dict[sp.Expr, Any] = {p: np.float64(value) for p, value in values.items()}
    at |= dict(zip(base_point.system.variables, np.array(place), strict=True))
    facts = transform(both(base_point.exists, base_point.facts), unfold)
    if not symbols_of(facts) <= at.keys():
        return False
    with np.errstate(all="ignore"):
        coordinates = [floats(unfold(value), at) for value in base_point.point]
        return bool(
            np.allclose(coordinates, place, _SAME, _ZERO * max(map(abs, place)))
            and likely(facts, at, _SLACK)
        )


def certified_point(system: System, guess: tuple[float, ...]) -> tuple[sp.Expr, ...] | None:
    """The fixed point in the domain that lies at these floats. No parameter is left."""
    pairs = list(zip(system.variables, guess, strict=True))
    at: Point = {variable: sp.S.Zero for variable, x in pairs if x == 0}
    gaps = {v: put(rule - v, at) for v, rule in zip(system.variables, system.rules, strict=True)}
    equations = [gaps[variable] for variable, x in pairs if x]
    if equations:
        root = certify(equations, [v for v, x in pairs if x], [x for _, x in pairs if x])
        if root is None:
            return None
        at |= rational_if_exact(root, equations)
    rests = every(zero(gaps[variable]) for variable, x in pairs if not x)
    wanted = both(rests, system.in_domain(system.variables), system.defined)
    return tuple(at[v] for v in system.variables) if decide(wanted, at) else None
