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
from symdyn.numerics.orbits import Walker, grid_values, numbers, orbits_of

FAILED, UNSETTLED = -1, -2
_ROUND = 48  # cycles whose period divides this are recognised
_SETTLED, _SAME = 1e-7, 1e-3
_MAX_ATTRACTORS = 50


@dataclass(frozen=True, eq=False)
class Basins:
    """`labels` has one axis per variable and indexes `attractors`, each an array of cycle points.

    -1 marks an orbit that overflowed or left the domain, and -2 one that settled on no cycle whose
    period divides 48. All of this is numerical evidence.
    """

    values: tuple[Any, ...]
    labels: Any
    attractors: tuple[Any, ...]


def _basin_block(system: System, state: Any, steps: int) -> tuple[Any, Any]:
    """The last state of each orbit, and whether it settled. Settled orbits are dropped early."""
    ends, settled, active = state.copy(), np.zeros(state.shape[1], bool), np.arange(state.shape[1])
    with np.errstate(all="ignore"):
        for _ in range(-(-steps // _ROUND)):
            walker = Walker(system, ends[:, active], ())
            walker.advance(_ROUND)
            failed = walker.status() > 0
            # A coordinate that is tiny but growing has not settled.
            change = walker.state - ends[:, active]
            still = (abs(change) <= _SETTLED * abs(walker.state)) | (
                (abs(change) < _SETTLED) & (change * walker.state <= 0)
            )
            done = still.all(axis=0) & ~failed
            ends[:, active] = np.where(failed, np.nan, walker.state)
            settled[active[done]] = True
            if not len(active := active[~(done | failed)]):
                break
    return ends, settled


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
    tasks = ((system, np.array(grid_values(system.variables, axes, p)), steps) for p in parts)
    results = list(run_blocks(_basin_block, tasks, len(parts), executor, progress))
    ends, settled = (np.concatenate(arrays, axis=-1) for arrays in zip(*results, strict=True))
    labels = np.where(np.isnan(ends).any(axis=0), FAILED, UNSETTLED)
    attractors: list[Any] = []
    while (candidates := settled & (labels == UNSETTLED)).any() and len(
        attractors
    ) < _MAX_ATTRACTORS:
        path = orbits_of(system, [ends[:, np.argmax(candidates)]], _ROUND)[0].points
        scale = _SAME * (1 + abs(path).max())
        period = next((k for k in range(1, len(path)) if abs(path[k] - path[0]).max() < scale), 1)
        for point in path[:period]:
            labels[(labels == UNSETTLED) & (abs(ends - point[:, None]).max(axis=0) < scale)] = len(
                attractors
            )
        attractors.append(path[:period])
    return Basins(tuple(axes.values()), labels.reshape(shape), tuple(attractors))
