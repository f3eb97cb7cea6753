"""The fixed points of a paper, and the attractors near them, at many parameter values at once."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
import sympy as sp

from symdyn.algebra.budget import checkpoint
from symdyn.algebra.expressions.formula import TRUE, atoms
from symdyn.algebra.prover.sampling import likely
from symdyn.analysis.bifurcations.proposals import float_multipliers
from symdyn.analysis.equilibria.fixed_points import Equilibrium
from symdyn.analysis.equilibria.local import BasePoint
from symdyn.analysis.stability.regions import Recipe, points_on_grid, recipe_for
from symdyn.errors import Unable
from symdyn.model.system import System
from symdyn.numerics.floating import Floating
from symdyn.numerics.walker import Walker, units_of

_STEADY, _STRETCHES = 0.7, 6  # an unbounded orbit grows at this share of its exponent in each
CHAOTIC = 0.02  # an exponent that a few hundred steps on an invariant curve do not reach
_STAGES = 6  # in which a point is followed from its seed
_SPREAD = np.reshape([1, 0.2, 5], (-1, 1, 1))  # of the starts of Newton's method, in natural units
_SAME, _TINY = 1e-6, 1e-280
_TWIN, _STRIDE, _WARMING = 1e-7, 4, 40  # the distance of a twin orbit; steps between resets; unused
Numbers: TypeAlias = Mapping[sp.Symbol, Any]


@dataclass(frozen=True, eq=False)
class Tracked:
    """A fixed point with its `label`, or a family of them. `present` says which coordinates are not
    zero. Without a `recipe` it is found by Newton's method. If it has a `seed`, it is followed
    from there, where the parameters have the values `origin`."""

    label: sp.Symbol | None
    present: tuple[bool, ...]
    recipe: Recipe | None = None
    seed: tuple[float, ...] = ()
    origin: Mapping[sp.Symbol, float] = field(default_factory=dict)

    @property
    def is_explicit(self) -> bool:
        return self.recipe is not None and self.recipe.unknown is None

    @property
    def is_sure(self) -> bool:
        """Whether it is one point that its recipe cannot miss."""
        return self.is_explicit or (self.recipe is not None and self.recipe.single)

    @staticmethod
    def of(point: Equilibrium, base_point: BasePoint, label: sp.Symbol | None) -> Tracked | None:
        """None for a point that exists only on a curve of parameters, or is not isolated."""
        exists = point.solution.exists or TRUE
        if point.solution.is_continuum or any(atom.is_equation for atom in atoms(exists)):
            return None
        present = tuple(v not in point.zeros for v in point.system.variables)
        with suppress(Unable):
            return Tracked(label, present, replace(recipe_for(base_point, point), jury=()))
        return Tracked(label, present)


@dataclass(frozen=True, eq=False)
class Branch:
    """One fixed point: a row of `states` and of `multipliers` for each value, or NaN."""

    source: Tracked
    states: Any
    multipliers: Any

    @cached_property
    def exists(self) -> Any:
        return np.isfinite(self.states).all(axis=1)

    @cached_property
    def radius(self) -> Any:
        return abs(self.multipliers).max(axis=1)

    @cached_property
    def stable(self) -> Any:
        return self.radius < 1


def spread(values: Numbers) -> dict[sp.Symbol, Any]:
    """All the values as rows of one length."""
    rows = np.broadcast_arrays(*(np.asarray(v, float) for v in values.values()), np.zeros(1))
    return {p: np.ravel(row) for p, row in zip(values, rows, strict=False)}


def _count(values: Numbers) -> int:
    return max(map(len, values.values()), default=1)


def allowed(system: System, values: Numbers) -> Any:
    with np.errstate(all="ignore"):
        return np.broadcast_to(likely(system.assumptions, dict(values)), _count(values))


def branches_of(system: System, points: tuple[Tracked, ...], values: Numbers) -> list[Branch]:
    """Those that exist somewhere, each point once. The `values` are rows of one length."""
    found, within = list[Branch](), allowed(system, values)
    # The equation of an implicit point may have a root at another that has a formula.
    for point in sorted(points, key=lambda point: not point.is_explicit):
        checkpoint()
        with np.errstate(all="ignore"):
            tables = _states(system, point, values)
        for states in tables:
            exists = np.isfinite(states).all(axis=1) & within
            for other in found if not point.is_explicit else ():
                exists &= ~(abs(states - other.states) <= _SAME * abs(states)).all(axis=1)
            if exists.any():
                at = {p: row[exists] for p, row in values.items()}
                at |= dict(zip(system.variables, states[exists].T, strict=True))
                multipliers = np.full(states.shape, np.nan, complex)
                multipliers[exists] = float_multipliers(system, at)
                found.append(Branch(point, np.where(exists[:, None], states, np.nan), multipliers))
    return found


def _states(system: System, point: Tracked, values: Numbers) -> list[Any]:
    count = _count(values)
    if point.recipe is not None:
        roots = points_on_grid(point.recipe, [values[p] for p in system.parameters], count)
        return [
            np.where(exists[:, None], np.transpose([at[v] for v in system.variables]), np.nan)
            for exists, at in roots
        ]
    model, present = Floating(system, values), np.array(point.present)
    units = np.broadcast_to(model.units, (count, len(present)))
    if point.seed:
        states = np.tile(point.seed, (1, count, 1))
        for share in np.linspace(0, 1, _STAGES + 1)[1:] ** 2:
            between = {p: start + share * (values[p] - start) for p, start in point.origin.items()}
            states = Floating(system, between).solve(states, free=present, steps=12)
    else:
        states = model.solve(_SPREAD * units * present, free=present, steps=25)
    inside = ((states > _SAME * units) | ~present).all(axis=-1) | (not system.nonnegative)
    return list(np.where(inside[..., None], states, np.nan))


@dataclass(frozen=True, eq=False)
class Run:
    """Orbits after their transients. `states` has the axes step, variable and orbit, and
    `exponents` the largest Lyapunov exponent of each. Both are NaN for an orbit that is `lost`.
    One that is `resting` lies on a stable fixed point."""

    states: Any
    exponents: Any
    lost: Any
    resting: Any = False


def follow(
    system: System, values: Numbers, starts: Any, transient: int, keep: int, measured: int = 0
) -> Run:
    """One orbit from each row of `starts`. Its exponent is the rate at which a twin orbit parts
    from it over `measured` steps, which costs the same in any dimension."""
    count = len(starts)
    constants = [np.broadcast_to(values[p], count) for p in system.parameters]
    walker = Walker(system, starts.T, constants)
    walker.advance(transient)
    checkpoint()
    exponents = np.full(count, np.nan)
    if measured:
        with np.errstate(all="ignore"):
            exponents = _parting(system, constants, walker.state, measured)
    states = np.empty((keep, *walker.state.shape))
    for row in states:
        row[:] = walker.state
        walker.advance(1)
    lost = (walker.fates() > 0) | np.isposinf(exponents)
    states[..., lost] = exponents[lost] = np.nan
    return Run(states, exponents, lost)


def _parting(system: System, constants: list[Any], state: Any, steps: int) -> Any:
    """The exponents. One is infinite if the twins part only because the orbit keeps growing."""
    size, count = state.shape
    units = np.broadcast_to(units_of(system, constants), (count, size)).T
    units = abs(state) + units / 10
    walker = Walker(system, np.tile(state, 2), [np.tile(row, 2) for row in constants])
    own, twin = walker.state[:, :count], walker.state[:, count:]
    fresh = np.linspace(1, 0.4, size)[:, None]
    gap, total, heights = fresh + 0 * own, np.zeros(count), []
    for done in range(-_WARMING, steps, _STRIDE):
        # An orbit that dies out needs a closer twin, as a ratio of species is singular at zero.
        lengths = _TWIN * units * np.clip(abs(own / units).max(axis=0), _TINY, 1)
        twin[:] = own + gap * lengths
        if system.nonnegative:
            np.abs(twin, twin)
        walker.advance(_STRIDE)
        gap = (twin - own) / lengths
        length = np.sqrt((gap * gap).sum(axis=0))
        gap = np.where(length > 0, gap / length, fresh)  # floats can make the two orbits one
        if done >= 0:
            total += np.log(np.maximum(length, _TWIN))
            heights.append(np.log(abs(own / units).max(axis=0)))
    checkpoint()
    exponents = total / (_STRIDE * len(range(0, steps, _STRIDE)))
    span = max(len(heights) // _STRETCHES, 1)
    growth = np.diff(heights[::span], axis=0).min(axis=0, initial=np.inf) / (span * _STRIDE)
    return np.where((exponents > CHAOTIC) & (growth > _STEADY * exponents), np.inf, exponents)


def nearest(branches: list[Branch], point: Any, sizes: Any, stable_first: bool = False) -> Any:
    """For each value, the state of the branch that is closest to the point; NaN if none exists."""
    states = np.array([branch.states for branch in branches])
    distances = np.nan_to_num(abs((states - point) / sizes).max(axis=-1), nan=np.inf)
    if stable_first:
        distances += ~np.array([branch.stable for branch in branches]) / _SAME
    return states[distances.argmin(axis=0), np.arange(states.shape[1])]


def central(system: System, branches: list[Branch], values: Numbers) -> Any:
    """For each value, the fixed point with the most species and, of those, the least unstable.
    Without one, a state of moderate size."""
    count, size = _count(values), len(system.variables)
    units = units_of(system, [values[p] for p in system.parameters])
    states = [np.broadcast_to(units / 2, (count, size)), *(branch.states for branch in branches)]
    merits = [np.full(count, -1.0)] + [
        np.nan_to_num(sum(b.source.present) + 1 / (1 + b.radius), nan=-2) for b in branches
    ]
    return np.array(states)[np.argmax(merits, axis=0), np.arange(count)]
