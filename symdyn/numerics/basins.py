"""Basins of attraction on a grid of starts."""

from collections.abc import Mapping
from concurrent.futures import Executor
from dataclasses import dataclass
from typing import Any

import numpy as np

from symdyn.errors import InputError
from symdyn.model import limits
from symdyn.model.map import Map, system_of
from symdyn.model.system import System, require_numbers
from symdyn.numerics.blocks import run_blocks, slices
from symdyn.numerics.orbits import grid_values, numbers, orbits_of
from symdyn.numerics.walker import Walker, units_of, warn_if_cut_short

FAILED, UNSETTLED = -1, -2
_ROUND = 48  # cycles whose period divides this are recognised
# Each tolerance is relative to a coordinate itself or, close to zero, to the variable's unit.
_SETTLED = 1e-7  # a change over one round
_SAME = 1e-3  # a distance between two ends
_ZERO = 0.1  # times _SAME: how far from zero a coordinate that dies out may have settled
_MAX_ATTRACTORS = 50


@dataclass(frozen=True, eq=False)
class Basins:
    """`labels` has one axis per variable and indexes `attractors`, each an array of cycle points.

    -1 marks an orbit that overflowed, left the domain or met a point where the map has no value,
    and -2 one that settled on no cycle whose period divides 48. All of this is numerical evidence.
    """

    values: tuple[Any, ...]
    labels: Any
    attractors: tuple[Any, ...]


def _basin_block(system: System, state: Any, steps: int, units: Any) -> tuple[Any, Any, Any]:
    """The last state of each orbit, whether it settled, and its fate. Settled ones stop early."""
    count = state.shape[1]
    ends, settled, fates = state.copy(), np.zeros(count, bool), np.zeros(count, np.int8)
    active, walker = np.arange(count), Walker(system, state, ())
    with np.errstate(all="ignore"):
        for _ in range(-(-steps // _ROUND)):
            before = walker.state.copy()
            walker.advance(_ROUND)
            now, ended = walker.state, walker.fates()
            # A coordinate that is tiny but growing has not settled.
            scale = np.maximum(size := abs(now), units[:, None] * (size <= abs(before)))
            still = (abs(now - before) <= _SETTLED * scale).all(axis=0)
            if (done := still | (ended > 0)).any():
                ends[:, active[done]], fates[active[done]] = now[:, done], ended[done]
                settled[active[still]], active = True, active[~done]
                if not len(active):
                    break
                walker = Walker(system, now[:, ~done], ())
        else:
            ends[:, active] = walker.state
    return ends, settled, fates


def _near(states: Any, point: Any, units: Any) -> Any:
    return (abs(states - point[:, None]) < _SAME * (abs(point) + units)[:, None]).all(axis=0)


def _label(system: System, ends: Any, settled: Any, labels: Any, units: Any) -> list[Any]:
    """Find the cycles on which orbits settled, and put their numbers in `labels`."""
    attractors: list[Any] = []
    open_ends = settled & (labels == UNSETTLED)
    while open_ends.any() and len(attractors) < _MAX_ATTRACTORS:
        path = orbits_of(system, [ends[:, np.argmax(open_ends)]], _ROUND)[0].points
        returns = np.flatnonzero(_near(path.T, path[0], _ZERO * units))
        cycle = path[: returns[1] if len(returns) > 1 else 1]
        for point in cycle:
            labels[open_ends & _near(ends, point, _ZERO * units)] = len(attractors)
        attractors.append(cycle)
        open_ends &= labels == UNSETTLED
    # An orbit that is still on its way counts once it is close.
    slow = np.flatnonzero(labels == UNSETTLED)
    for n, cycle in enumerate(attractors):
        for point in cycle:
            labels[slow[_near(ends[:, slow], point, units)]] = n
    return attractors


def basins(
    model: Map,
    values: Mapping[Any, Any],
    *,
    steps: int = 1000,
    executor: Executor | None = None,
    progress: bool | None = None,
) -> Basins:
    """Where the orbits go from a grid of starts, given as each variable to its list of values."""
    system = system_of(model)
    require_numbers(system)
    given = {
        system.member(v, system.variables, "values"): numbers(a, (None,), f"values of {v}")
        for v, a in values.items()
    }
    if len(given) < len(system.variables):
        raise InputError("values: give a list of starts, or one number, for every variable")
    axes = {variable: given[variable] for variable in system.variables}
    shape = tuple(map(len, axes.values()))
    steps = limits.check_whole(steps, "steps", 1, limits.MAX_STEPS)
    limits.check_output(count := int(np.prod(shape)))
    parts = slices(count)
    # A grid that is small beside the natural unit is a wish to see that much detail.
    extents = np.array([abs(axis).max() for axis in axes.values()])
    units = np.minimum(units_of(system, (), extents), np.where(extents > 0, extents, np.inf))
    tasks = (
        (system, np.array(grid_values(system.variables, axes, p)), steps, units) for p in parts
    )
    results = list(
        run_blocks(_basin_block, tasks, len(parts), executor, progress, orbits=count, steps=steps)
    )
    ends, settled, fates = (np.concatenate(a, axis=-1) for a in zip(*results, strict=True))
    warn_if_cut_short(fates)
    labels = np.where(fates > 0, FAILED, UNSETTLED)
    attractors = _label(system, ends, settled, labels, units)
    return Basins(tuple(axes.values()), labels.reshape(shape), tuple(attractors))
