"""Orbits and Lyapunov exponents, alone or swept over one or two parameters."""

from __future__ import annotations

import warnings
from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass
from typing import Any

import numpy as np
import sympy as sp

from symdyn.errors import InputError
from symdyn.model import limits
from symdyn.model.map import Map, system_of
from symdyn.model.system import System, require_numbers
from symdyn.numerics.blocks import run_blocks, slices
from symdyn.numerics.exponents import spectra
from symdyn.numerics.walker import REAL_OPTION, Fate, Walker, warn_if_cut_short

STATUSES = ("ok", "left the domain", "overflow")
_STATUS_OF_FATE = np.array([{Fate.GOES_ON: 0, Fate.OVERFLOW: 2}.get(f, 1) for f in Fate], np.int8)
_TANGENT_COST = 3  # of a step with tangent vectors, in plain steps
_LEFT = f"left the nonnegative domain, which is the default: {REAL_OPTION}"
_WHY_NO_EXPONENTS = {
    Fate.GOES_ON: "met a point where the map has no derivative that floats can hold",
    Fate.NEGATIVE: _LEFT,
    Fate.CUT_SHORT: _LEFT,
    Fate.OVERFLOW: "overflowed",
    Fate.UNDEFINED: "reached a point where the map has no value",
}


@dataclass(frozen=True, eq=False)
class Orbit:
    """`points` has one row per state, from the start. If `status` is not "ok" but "left the domain"
    or "overflow", it ends with the last valid state. An orbit also leaves the domain at a point
    where the map has no value; that point is its last."""

    points: Any
    status: str


@dataclass(frozen=True, eq=False)
class Sweep:
    """Arrays whose first axes are those of the parameter `values`.

    `states` adds the kept steps and the variables; `exponents`, if asked, the Lyapunov spectrum.
    `status` indexes ("ok", "left the domain", "overflow"); where it is not 0, results are NaN.
    """

    values: tuple[Any, ...]
    states: Any
    exponents: Any
    status: Any


def numbers(values: object, shape: tuple[int | None, ...], name: str) -> Any:
    """A finite float array of this shape, in which None is any length."""
    try:
        array = np.array(values, dtype=float, ndmin=len(shape))
    except (TypeError, ValueError):
        raise InputError(f"{name}: expected numbers, got {values!r}") from None
    fits = array.ndim == len(shape) and all(
        n in (None, m) for n, m in zip(shape, array.shape, strict=False)
    )
    if not fits or not array.size or not np.isfinite(array).all():
        raise InputError(
            f"{name}: expected {shape[-1] or 'a list of'} finite number(s), got {values!r}"
        )
    return array


def start_in(system: System, start: object) -> Any:
    point = numbers(start, (len(system.variables),), "start")
    if system.nonnegative and point.min() < 0:
        raise InputError(f"start: {start!r} lies outside the nonnegative domain: {REAL_OPTION}")
    return point


def _sweep_block(
    system: System, start: Any, constants: Sequence[Any], transient: int, keep: int, steps: int
) -> tuple[Any, Any, Any]:
    count = len(constants[0]) if constants else 1
    walker = Walker(system, np.repeat(start[:, None], count, 1), constants)
    walker.advance(transient)
    exponents, later = np.empty((count, 0)), np.zeros(count, np.int8)
    if steps:
        with np.errstate(all="ignore"):
            exponents, later = spectra(system, walker.state, constants, steps, start)
    states, fates = _path(walker, keep), walker.fates()
    fates = np.where(fates, fates, later)
    states[..., fates > 0] = exponents[fates > 0] = np.nan
    return states, exponents, fates


def _path(walker: Walker, length: int) -> Any:
    states = np.empty((length, *walker.state.shape))
    for n, row in enumerate(states):
        walker.advance(min(n, 1))
        row[:] = walker.state
    return states


def sweep(
    model: Map,
    values: Mapping[Any, Any],
    start: object,
    *,
    transient: int = 1000,
    keep: int = 100,
    lyapunov_steps: int = 0,
    executor: Executor | None = None,
    progress: bool | None = None,
) -> Sweep:
    """One orbit from `start` for each point of a grid, given as parameter to list of values.

    After the `transient`, `keep` states are kept and, over `lyapunov_steps`, the Lyapunov spectrum
    is averaged. Blocks run on all cores, or on `executor`; results do not depend on which.
    """
    system = system_of(model)
    axes = parameter_axes(system, values)
    point, shape = start_in(system, start), tuple(len(axis) for axis in axes.values())
    counts = [
        limits.check_whole(v, k, 0, limits.MAX_STEPS)
        for k, v in (("transient", transient), ("keep", keep), ("lyapunov_steps", lyapunov_steps))
    ]
    count, n = int(np.prod(shape)), len(point)
    limits.check_output(count * (keep + 1) * n)
    states, exponents, fates = (
        np.empty((keep, n, count)),
        np.empty((count, n * bool(lyapunov_steps))),
        np.empty(count, np.int8),
    )
    parts = slices(count)
    tasks = ((system, point, grid_values(system.parameters, axes, part), *counts) for part in parts)
    # A step that is kept gains nothing from another process, which has to send it back.
    steps = counts[0] - counts[1] + _TANGENT_COST * counts[2]
    results = run_blocks(
        _sweep_block, tasks, len(parts), executor, progress, orbits=count, steps=steps
    )
    for part, result in zip(parts, results, strict=True):
        states[..., part], exponents[part], fates[part] = result
    warn_if_cut_short(fates)
    shaped = np.moveaxis(states.reshape(keep, n, *shape), (0, 1), (-2, -1))
    return Sweep(
        tuple(axes.values()),
        shaped,
        exponents.reshape(*shape, n) if lyapunov_steps else None,
        _STATUS_OF_FATE[fates].reshape(shape),
    )


def parameter_axes(system: System, values: Mapping[Any, Any]) -> dict[sp.Symbol, Any]:
    if not isinstance(values, Mapping):
        raise InputError(f"values: expected a mapping from parameters to lists, got {values!r}")
    axes = {
        system.member(p, system.parameters, "values"): numbers(v, (None,), f"values of {p}")
        for p, v in values.items()
    }
    require_numbers(system, list(axes))
    return axes


def grid_values(order: Sequence[sp.Symbol], axes: dict[sp.Symbol, Any], part: slice) -> list[Any]:
    """The symbols, in this order, at some points of the flattened grid."""
    if not axes:
        return []
    indices = np.unravel_index(
        np.arange(part.start, part.stop), [len(axis) for axis in axes.values()]
    )
    columns = {p: axis[index] for (p, axis), index in zip(axes.items(), indices, strict=True)}
    return [columns[p] for p in order]


def orbits_of(
    system: System, starts: Any, steps: int, constants: Sequence[Any] = ()
) -> list[Orbit]:
    return _followed(system, starts, steps, constants)[0]


def _followed(
    system: System, starts: Any, steps: int, constants: Sequence[Any] = ()
) -> tuple[list[Orbit], Any]:
    walker = Walker(system, np.array(starts, float).T, constants)
    paths, fates, found = _path(walker, steps + 1), walker.fates(), []
    for path, fate in zip(np.moveaxis(paths, 2, 0), fates, strict=True):
        invalid = (~np.isfinite(path) | ((path < 0) & system.nonnegative)).any(axis=1)
        end = int(np.argmax(invalid)) if fate else len(path)
        found.append(Orbit(path[:end], STATUSES[_STATUS_OF_FATE[fate]]))
    return found, fates


def orbit(model: Map, start: object, steps: int) -> Orbit:
    """The orbit of a model whose parameters are numbers.

    >>> found = orbit(Map({"x": "5*x*(1 - x)"}), 0.5, 20)
    >>> found.points.tolist(), found.status
    ([[0.5], [1.25]], 'left the domain')
    """
    system = system_of(model)
    require_numbers(system)
    steps = limits.check_whole(steps, "steps", 0, limits.MAX_STEPS)
    limits.check_output(steps * len(system.variables))
    (found,), fates = _followed(system, [start_in(system, start)], steps)
    warn_if_cut_short(fates)
    return found


def lyapunov(model: Map, start: object, *, steps: int = 10_000, transient: int = 1000) -> Any:
    """The Lyapunov exponents along one orbit, largest first.

    If the orbit ends early they are NaN, and a warning says why.
    """
    system = system_of(model)
    require_numbers(system)
    steps = limits.check_whole(steps, "steps", 1, limits.MAX_STEPS)
    transient = limits.check_whole(transient, "transient", 0, limits.MAX_STEPS)
    _, (exponents,), (fate,) = _sweep_block(
        system, start_in(system, start), (), transient, 0, steps
    )
    if np.isnan(exponents).any():
        message = f"the Lyapunov exponents are NaN, as the orbit {_WHY_NO_EXPONENTS[Fate(fate)]}"
        warnings.warn(message, stacklevel=2)
    return exponents
