"""Simple values on either side of a bifurcation, and the fixed points that meet in it."""

from __future__ import annotations

import math
from dataclasses import dataclass
from itertools import count
from typing import Any

import numpy as np
import sympy as sp

from symdyn.algebra.enclosures.krawczyk import certify
from symdyn.algebra.expressions.formula import both, every, put, zero
from symdyn.algebra.prover.sampling import UNBOUNDED, Point, newton
from symdyn.algebra.solve.numeric import decide
from symdyn.analysis.bifurcations.instances import Instance, rational_if_exact
from symdyn.analysis.bifurcations.proposals import float_multipliers, magnitude, sizes_of
from symdyn.model.system import System

_SHARES = (0.0002, 0.002, 0.01, 0.04, 0.1, 0.25)  # of the critical value, by which it is left
_FIRST_STARTS = np.array([0, 0.001, -0.001, 0.01, -0.01, 0.1, -0.1])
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


def beside(system: System, found: Instance, gap: float) -> sp.Rational | None:
    """A short decimal about so far from the critical value, if the assumptions allow one."""
    centre = found.found.value
    value = decimal_between(*sorted((centre + 0.8 * gap, centre + 1.15 * gap)))
    return value if decide(system.assumptions, {**found.values, found.parameter: value}) else None


def room(system: System, found: Instance, side: int) -> float:
    """The distance from the critical value to the bound that the assumptions put on it."""
    assumed = system.at(dict(found.values)).context.box.get(found.parameter, UNBOUNDED)
    return abs(float(assumed[side > 0]) - found.found.value)


def sides_of(system: System, found: Instance) -> list[Side]:
    """Below and above a multiplier 1: as far out as the points keep their number and kind."""
    sides = (_followed(system, found, side) for side in (-1, 1))
    return [side for side in sides if side is not None]


def _followed(system: System, found: Instance, side: int) -> Side | None:
    centre, direction = np.array(found.found.point), np.real(found.eigenvector)
    if not len(direction):
        return None
    sizes, length = sizes_of(centre), magnitude(system, found.parameter, found.found.value)
    length = side * min(float(length), 2 * room(system, found, side))
    offsets = _FIRST_STARTS[:, None] * direction / abs(direction / sizes).max()
    best, most, outside = None, None, sum(abs(z) > 1 + _SAME for z in found.multipliers)
    for share in _SHARES:
        if (value := beside(system, found, share * length)) is None:
            break
        values = {p: float(v) for p, v in {**found.values, found.parameter: value}.items()}
        points = _solutions(system, values, centre + offsets, centre)
        if most is None:
            most = int((abs((points - centre) / sizes).max(axis=1) < _CLOSE).sum())
        if len(points := points[:most]) < most:
            break
        inside = points[(points >= 0).all(axis=1) | (not system.nonnegative)]
        at = values | dict(zip(system.variables, inside.T, strict=True))
        spectrum = float_multipliers(system, at)
        beyond = ~(abs(spectrum) < 1)
        growing = (beyond & (spectrum.imag == 0) & (spectrum.real > 0)).any(axis=1)
        if (beyond.sum(axis=1) > outside + growing).any():
            break
        best = Side(value, tuple(map(tuple, inside.tolist())))
        # A branch leaves the point like the distance from the critical value, or like its root.
        offsets = np.concatenate([(points - centre) * factor for factor in (1, 2, 3, 5, 10)])
        if not most:
            offsets = np.zeros((1, len(centre)))
    return best


def _solutions(system: System, values: dict[sp.Symbol, float], starts: Any, centre: Any) -> Any:
    """The distinct fixed points to which the starts lead, the nearest to the centre first."""
    variables, sizes = system.variables, sizes_of(centre)
    columns: dict[sp.Expr, Any] = values | dict(zip(variables, starts.T, strict=True))
    gaps = [rule - variable for rule, variable in zip(system.rules, variables, strict=True)]
    with np.errstate(all="ignore"):
        settled = newton(gaps, variables, columns)
    points = np.transpose([columns[v] for v in variables])[settled]
    points[abs(points) < _ZERO * sizes] = 0
    distinct: list[Any] = []
    for point in sorted(points, key=lambda point: abs((point - centre) / sizes).max()):
        if all(abs((point - other) / sizes).max() > _SAME for other in distinct):
            distinct.append(point)
    return np.reshape(distinct, (-1, len(centre)))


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
