"""Simple numbers at which an example would read and draw well. This only proposes, in floats."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
import sympy as sp

from symdyn.algebra.budget import checkpoint
from symdyn.algebra.enclosures.units import nearest_decade
from symdyn.algebra.expressions.differentiate import diff
from symdyn.algebra.expressions.formula import Formula
from symdyn.algebra.prover.sampling import UNBOUNDED, Point, floats, likely, newton
from symdyn.analysis.stability.step_size import step_sizes
from symdyn.model.system import System
from symdyn.numerics.walker import Walker, units_of

Columns: TypeAlias = dict[sp.Expr, Any]
_STOCK = [
    sp.Rational(n) for n in "1 2 1/2 3 4 1/4 3/2 5 1/5 3/4 1/10 10 9/10 1/20 20 1/100".split()
]
_ROWS, _WIDE_ROWS, _EXPLICIT_ROWS = 200, 1500, 2000  # rows without an unknown cost next to nothing
_SHORTLIST, _MOST = 120, 12  # rows whose orbits are tried, and rows that are proposed
_POOR = 30  # the cost from which a wider search is tried first
_MARGIN = 1e-3  # by which the hypotheses must hold
_VISIBLE = 0.8  # other multipliers beyond this modulus would slow the approach to what is born
_RESONANT = 0.25  # radians from a strong resonance, where the normal form holds only very nearby
_ON_CIRCLE = 1e-6
_MODERATE = np.log(8)  # values from 1/8 to 8 cost nothing
_TRIAL_STEPS, _LAP = 120, 20  # of a trial orbit, and of the stretches over which it is measured
# Relative shifts of the parameter, each with the cost of an orbit that is lost there.
_SHIFTS = {0.0: 8, 0.04: 6, -0.04: 6, 0.1: 3, -0.1: 3, 0.2: 1.5, -0.2: 1.5}
_NUDGE, _KICK = 0.02, 0.1  # of a trial start, beside the critical value and at it
_ASTRAY = 5  # times the size of the point
_PROBES = np.array([0.05, 0.5, 1.0, 1.5])  # times a coordinate: states that should stay nonnegative


@dataclass(frozen=True)
class Problem:
    """The `free` parameters get simple values, the `equations` then give the `unknowns`, and the
    other symbols are `derived`. The `rest` must hold. An example would vary the `parameter`."""

    system: System
    free: Sequence[sp.Symbol]
    unknowns: Sequence[sp.Symbol]
    equations: Sequence[sp.Expr]
    derived: Mapping[sp.Symbol, sp.Expr]
    rest: Formula
    parameter: sp.Symbol | None

    @cached_property
    def decades(self) -> dict[sp.Symbol, float]:
        """The size of each variable that the numbers in the model put far from 1."""
        units = nearest_decade(units_of(self.system, [1.0] * len(self.system.parameters)))
        pairs = zip(self.system.variables, units, strict=True)
        return {variable: unit for variable, unit in pairs if abs(np.log(unit)) > 2 * _MODERATE}


def float_multipliers(system: System, columns: Mapping[Any, Any]) -> Any:
    """Along the last axis, where each symbol is an array. NaN without a derivative."""
    memo, size = dict(columns), len(system.variables)
    shape = np.broadcast_shapes(*(np.shape(columns[s]) for s in system.symbols))
    matrices = np.empty((*shape, size, size))
    with np.errstate(all="ignore"):
        for i, j in np.ndindex(size, size):
            matrices[..., i, j] = floats(diff(system.rules[i], system.variables[j]), memo)
    finite = np.isfinite(matrices).all(axis=(-2, -1))
    values = np.full((*shape, size), np.nan, complex)
    values[finite] = np.linalg.eigvals(matrices[finite])
    return values


def magnitude(system: System, parameter: sp.Symbol, value: Any) -> Any:
    """The length against which a change of the parameter is measured."""
    low, high = system.context.box.get(parameter, UNBOUNDED)
    return np.maximum(abs(value), 0.5) if low < 0 < high else abs(value) + (value == 0)


def sizes_of(system: System, values: Mapping[Any, Any], point: Any) -> Any:
    """A length for each coordinate, along the last axis. One that is zero is as large, in natural
    units, as the largest of the others."""
    if np.all(point):
        return abs(np.asarray(point))
    units = units_of(system, [np.asarray(values[p], float) for p in system.parameters])
    largest = abs(point / units).max(axis=-1, keepdims=True)
    return np.where(point != 0, abs(point), units * np.where(largest > 0, largest, 0.5))


def _stock(system: System, symbol: sp.Symbol) -> list[sp.Rational]:
    low, high = system.context.box.get(symbol, UNBOUNDED)
    signs = [sign for sign, end in ((1, high), (-1, -low)) if end > 0]
    values = [sign * value for value in _STOCK for sign in signs]
    if low.is_finite and high.is_finite:
        values += [low + (high - low) * value / (1 + value) for value in _STOCK]
    elif low.is_finite or high.is_finite:
        values += [low + value if low.is_finite else high - value for value in _STOCK]
    ends = float(low), float(high)
    inside = [value for value in dict.fromkeys(values) if ends[0] < float(value) < ends[1]]
    return inside[: len(_STOCK)] or [low]


def proposals(problem: Problem, wide: bool) -> Iterator[tuple[Point, list[float]]]:
    """Exact values of the free parameters, each with floats for the unknowns; the best first."""
    system, free, unknowns = problem.system, problem.free, problem.unknowns
    generator, stocks = np.random.default_rng(0), {p: _stock(system, p) for p in free}
    rows = (_WIDE_ROWS if wide else _ROWS) if unknowns else _EXPLICIT_ROWS
    reach = np.geomspace(len(_STOCK) if wide else 3, len(_STOCK), rows)
    ranks = {p: (generator.random(rows) * reach).astype(int) % len(stocks[p]) for p in free}
    columns: Columns = {p: np.array(stocks[p], float)[ranks[p]] for p in free}
    for unknown in unknowns:
        is_parameter = unknown in system.parameters
        starts = np.array(_stock(system, unknown) if is_parameter else _STOCK, float)
        signs = generator.choice([1] if system.nonnegative or is_parameter else [1, -1], rows)
        columns[unknown] = generator.choice(starts[: None if wide else 8], rows) * signs
        columns[unknown] *= generator.uniform(0.9, 1, rows) * problem.decades.get(unknown, 1)
    checkpoint()
    with np.errstate(all="ignore"):
        good = newton(problem.equations, unknowns, columns) if unknowns else np.ones(rows, bool)
        for symbol, value in problem.derived.items():
            columns[symbol] = floats(value, dict(columns)) + np.zeros(rows)
        kept = np.flatnonzero(good & likely(problem.rest, dict(columns), -_MARGIN))
        table = np.array([columns[s][kept] for s in system.symbols], np.float32)
        kept = kept[np.sort(np.unique(table, axis=1, return_index=True)[1])]

        def part(chosen: Any) -> Columns:
            return {symbol: columns[symbol][chosen] for symbol in system.symbols}

        cost = sum(ranks.values(), np.zeros(rows))[kept] / 2 + _blemishes(problem, part(kept))
        best = np.argsort(cost, kind="stable")[: min(_SHORTLIST, np.isfinite(cost).sum())]
        kept, cost = kept[best], cost[best]
        if len(kept) > 1:
            cost += _negativity(system, part(kept)) + _losses(problem, part(kept))
    if unknowns and not wide and len(cost) and cost.min() > _POOR:
        yield from proposals(problem, wide=True)
    for row in kept[np.argsort(cost, kind="stable")][:_MOST]:
        values = {p: stocks[p][ranks[p][row]] for p in free}
        yield values, [float(columns[unknown][row]) for unknown in unknowns]


def _blemishes(problem: Problem, columns: Columns) -> Any:
    """How badly each row would read: extreme or untidy numbers, a long step, slow directions, and
    multipliers near a strong resonance."""
    system = problem.system
    cost = np.zeros(len(columns[system.variables[0]]))
    for symbol in (s for s in system.symbols if s not in problem.free):
        column = columns[symbol] / problem.decades.get(symbol, 1)
        cost += np.where(column == 0, 0, 4 * np.maximum(abs(np.log(abs(column))) - _MODERATE, 0))
        untidy = sum(abs(k * column - np.round(k * column)) > 1e-9 for k in (4, 20, 60, 60))
        cost += untidy * (0.5 if symbol == problem.parameter else 0.3)
    for step in step_sizes(system):
        cost += 3 * np.maximum(np.log(columns[step]), 0)
    values = float_multipliers(system, columns)
    on_circle, turning = abs(abs(values) - 1) < _ON_CIRCLE, abs(values.imag) > _ON_CIRCLE
    cost += 20 * np.where(on_circle, 0, np.maximum(abs(values) - _VISIBLE, 0)).max(axis=1)
    cost += 6 * on_circle.any(axis=1)  # tells only where no bifurcation is sought
    apart = np.min([abs(values**k - 1) / k for k in (1, 2, 3, 4)], axis=0)
    resonant = np.clip(2 - apart / _RESONANT, 0, 1) ** 2
    resonant += 3 * np.maximum(-values.real - 0.5, 0)  # towards -1 the curve is pinched flat
    cost += 6 * np.where(on_circle & turning, resonant, 0).max(axis=1)
    # An orbit that jumps onto the point, or from side to side, hides the way it comes.
    cost += 1.5 * (~on_circle & ~turning & (values.real < 0.1)).any(axis=1)
    return np.where(np.isfinite(cost), cost, np.inf)


def _negativity(system: System, columns: Columns) -> Any:
    """The cost of states around the point whose images are negative, as with too large a rate."""
    if not system.nonnegative:
        return 0
    sizes = sizes_of(system, columns, np.transpose([columns[v] for v in system.variables])).T
    factors = np.random.default_rng(0).choice(_PROBES, (len(sizes), 24, 1))
    memo = columns | dict(zip(system.variables, factors * sizes[:, None], strict=True))
    images = np.broadcast_arrays(*(floats(rule, memo) for rule in system.rules), factors[0])
    share = (np.array(images) < 0).any(axis=0).mean(axis=0)
    return 2 * (share > 0) + 6 * share


def _losses(problem: Problem, columns: Columns) -> Any:
    """The cost of orbits near the point that are soon lost, on either side of the critical value:
    a figure would show nothing there. At that value they drift away if it is subcritical."""
    system, parameter = problem.system, problem.parameter
    if parameter is None:
        return 0
    shifts = np.array(list(_SHIFTS))[:, None]
    values = {symbol: np.tile(column, (len(shifts), 1)) for symbol, column in columns.items()}
    values[parameter] += shifts * magnitude(system, parameter, columns[parameter])
    point = np.array([values[v] for v in system.variables])
    sizes = sizes_of(system, columns, point[:, 0].T).T[:, None]
    start = point + np.where(point < 0, -sizes, sizes) * np.where(shifts == 0, _KICK, _NUDGE)
    constants = [values[p].ravel() for p in system.parameters]
    walker = Walker(system, start.reshape(len(point), -1), constants)
    swings = []
    for pause in (_LAP, _TRIAL_STEPS - 3 * _LAP):
        walker.advance(pause)
        swings.append(np.zeros(point.shape[1:]))
        for _ in range(_LAP):
            walker.advance(1)
            gaps = abs(walker.state.reshape(point.shape) - point) / sizes
            swings[-1] = np.maximum(swings[-1], gaps.max(axis=0))
    lost = (walker.fates() > 0).reshape(point.shape[1:]) | ~(swings[1] < _ASTRAY)
    lost[0] |= swings[1][0] > 1.05 * swings[0][0]
    return np.array(list(_SHIFTS.values())) @ lost
