"""Where points of codimension two seem to be. This only proposes, in floating point.

Seeded starts across the window are moved onto the fixed points, from there onto the fold, flip and
Neimark-Sacker curves, and from there to the points sought: all at once, by Newton's method. Every
length is relative to the window or to the model's own magnitudes, so units play no part.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
import sympy as sp
from numpy.typing import NDArray

from symdyn.algebra.budget import checkpoint
from symdyn.algebra.enclosures.units import natural_units
from symdyn.algebra.prover.sampling import floats
from symdyn.algebra.rings import matrices
from symdyn.algebra.rings.matrices import Matrix
from symdyn.analysis.normal_forms.codim2 import COSINES, CriticalPoint
from symdyn.analysis.normal_forms.codim2_kinds import MINUS_ONE, ONE, PAIR, Angle, Kind
from symdyn.analysis.normal_forms.codim2_numbers import InFloats, Samples
from symdyn.analysis.normal_forms.homological import Vector
from symdyn.model.system import System

Window: TypeAlias = Mapping[sp.Symbol, tuple[sp.Expr, sp.Expr]]
Array: TypeAlias = NDArray[Any]

_STARTS, _ON_CURVE = 2400, 240  # how many points are moved, at first and along each curve
_STEPS = 36
_REACH = 0.6  # of one step, in relative lengths: below 1, so that a density keeps its sign
_NEAR_ZERO = 0.05  # below this share of its magnitude, a number's steps stop shrinking with it
_ENTRIES = 10_000_000  # of the adjugates of one batch of points: 80 MB
_NUDGE, _SETTLED, _SAME = 1e-7, 1e-9, 1e-6  # relative: a difference, a last step, one point
_CELLS = 40  # across the window, for spreading points along a curve
_LARGE = 4  # variables
_ASTRAY = 3  # widths of the window, beyond which a point is given up
_FIXED = Kind("fixed point", ())


@dataclass(frozen=True)
class Guess:
    """The variables, the two parameters and the cosines, each with a length on which it varies."""

    values: tuple[float, ...]
    lengths: tuple[float, ...]


@dataclass(frozen=True)
class _Cloud:
    """Points, one to a column. `sizes` are magnitudes of the variables. Where `relative` is set,
    growth is measured per head, which keeps a point from the fixed points at which one is zero."""

    points: Array
    sizes: Array
    relative: Array

    def __getitem__(self, chosen: Array) -> _Cloud:
        return _Cloud(self.points[:, chosen], self.sizes[:, chosen], self.relative[:, chosen])

    @staticmethod
    def joined(clouds: list[_Cloud]) -> _Cloud:
        parts = ((c.points, c.sizes, c.relative) for c in clouds)
        return _Cloud(*(np.hstack(arrays) for arrays in zip(*parts, strict=True)))


class _ManyPoints(CriticalPoint[Samples]):
    @cached_property
    def characteristic(self) -> tuple[Vector[Samples], list[Matrix[Samples]]]:
        """Faddeev's recursion on whole matrices, which is quicker than on their entries."""
        size = len(self.jacobian)
        if size < _LARGE:
            return matrices.faddeev(self.jacobian)
        entries = np.broadcast_arrays(*(entry.array for row in self.jacobian for entry in row))
        matrix = np.stack(entries, axis=-1).reshape(*entries[0].shape, size, size)
        parts, adjugates, adjugate = [self.ring.one], [], np.eye(size)
        for k in range(1, size + 1):
            rows = np.moveaxis(adjugate, (-2, -1), (0, 1))
            adjugates.append([[Samples(entry) for entry in row] for row in rows])
            adjugate = matrix @ adjugate
            diagonal = np.einsum("...ii->...i", adjugate)
            parts.append(Samples(-diagonal.sum(axis=-1) / k))
            diagonal += parts[-1].array[..., None]
        return parts[::-1], adjugates[::-1]


def _change(slopes: Array, residuals: Array) -> Array:
    """The shortest solution of each linear system, or NaN."""
    norms = np.linalg.norm(slopes, axis=2, keepdims=True)
    slopes, residuals = slopes / norms, residuals[..., None] / norms
    is_square = slopes.shape[1] == slopes.shape[2]
    matrix = slopes if is_square else slopes @ slopes.swapaxes(1, 2)
    usable = abs(np.linalg.det(np.nan_to_num(matrix))) > 0
    found = np.full(residuals.shape, np.nan)
    found[usable] = np.linalg.solve(np.nan_to_num(matrix[usable]), residuals[usable])
    return np.asarray((found if is_square else slopes.swapaxes(1, 2) @ found)[..., 0].T)


class Explorer:
    """The guesses in one window, of a system that has no other parameters."""

    def __init__(self, system: System, window: Window) -> None:
        self.system, self.size = system, len(system.variables)
        self.symbols = [*system.variables, *window]
        bounds = [system.context.box.get(p, (-sp.oo, sp.oo)) for p in window]
        allowed = np.array(bounds, float)
        ends = np.clip(np.array(list(window.values()), float), allowed[:, :1], allowed[:, 1:])
        self.low, self.high = ends[:, :1], ends[:, 1:]
        self.random = np.random.default_rng(0)
        self._curves: dict[Angle, _Cloud] = {}
        self.largest = np.maximum(abs(ends).max(axis=1, keepdims=True), np.finfo(float).tiny)
        hints = np.append(np.ones(self.size), self.largest)
        typical = natural_units(self.symbols, system.rules, rules=True, hints=hints)
        self.typical = np.minimum(typical[self.size :, None], self.largest)

    def _parameters(self) -> Array:
        """Evenly over the window, evenly over its orders of magnitude, or near the typical ones."""
        random, shape = self.random, (2, _STARTS)
        even = random.uniform(self.low, self.high, shape)
        sign = np.where(random.random(shape) < 0.5, np.sign(self.low), np.sign(self.high))
        sign = np.where(sign, sign, np.sign(even))
        smallest = np.maximum(self.typical / 100, np.maximum(self.low, -self.high))
        wide = np.exp(random.uniform(np.log(smallest), np.log(self.largest), shape))
        near = self.typical * np.exp(random.normal(0, 1.2, shape))
        drawn = np.choose(random.integers(3, size=_STARTS), [even, sign * wide, sign * near])
        return np.where((self.low <= drawn) & (drawn <= self.high), drawn, even)

    @cached_property
    def _fixed_points(self) -> _Cloud:
        random, n, parameters = self.random, self.size, self._parameters()
        system = self.system
        values = dict(zip(self.symbols[n:], parameters, strict=True))
        units = natural_units(
            system.variables, system.rules, rules=True, value=lambda expr: floats(expr, values)
        )
        sizes = np.broadcast_to(units, (_STARTS, n)).T
        state = sizes * np.exp(random.normal(0, 1, (n, _STARTS)) + random.normal(0, 1.5, _STARTS))

        def now_and_then() -> Array:
            """In a third of the points, half of the variables."""
            return (random.random(_STARTS) < 1 / 3) & (random.random(state.shape) < 1 / 2)

        state[now_and_then()] = 0
        if not self.system.nonnegative:
            state[now_and_then()] *= -1
            state[:, random.random(_STARTS) < 1 / 4] *= -1
        relative = (state != 0) & (random.random(_STARTS) < 2 / 3)
        return self._settled(_FIXED, _Cloud(np.vstack([state, parameters]), sizes, relative), 0.25)

    def _lengths(self, cloud: _Cloud) -> Array:
        n, lengths = self.size, np.ones_like(cloud.points)
        lengths[:n] = abs(cloud.points[:n]) + _NEAR_ZERO * cloud.sizes * ~cloud.relative
        lengths[n : n + 2] = abs(cloud.points[n : n + 2]) + _NEAR_ZERO * self.typical
        return lengths

    def _point(self, kind: Kind, points: Array, sizes: Array) -> CriticalPoint[Samples]:
        values = dict(zip([*self.symbols, *COSINES], points, strict=False))
        return _ManyPoints(self.system, kind, InFloats(values, list(sizes)))

    def _step(self, kind: Kind, cloud: _Cloud, lengths: Array) -> Array:
        """Newton's step in units of the lengths, with derivatives by differences."""
        checkpoint()
        count, n = len(lengths), self.size
        nudges = _NUDGE * np.eye(count, count + 1)[..., None] * lengths[:, None]
        points = cloud.points[:, None] + nudges
        equations = self._point(kind, points, cloud.sizes).equations
        table = np.array([np.broadcast_to(e.array.real, points.shape[1:]) for e in equations])
        table[:n] /= np.where(cloud.relative[:, None], points[:n], 1)
        slopes = np.moveaxis(table[:, :-1] - table[:, -1:], 2, 0) / _NUDGE
        # Where there is a choice, a parameter moves no faster than its window is wide.
        weights = np.ones_like(lengths)
        weights[n : n + 2] = np.minimum(1, (self.high - self.low) / lengths[n : n + 2])
        return weights * _change(slopes * weights.T[:, None], table[:, -1].T)

    def _is_near(self, cloud: _Cloud, widths: float, share: float) -> Array:
        """Which points lie in the window, widened by so many widths and a share of its ends."""
        parameters = cloud.points[self.size : self.size + 2]
        beyond = np.maximum(self.low - parameters, parameters - self.high)
        margin = widths * (self.high - self.low) + share * self.largest
        return np.asarray((beyond <= margin).all(axis=0))

    def _settled(self, kind: Kind, cloud: _Cloud, margin: float) -> _Cloud:
        """The solutions that the points lead to, in the domain and in the window with a margin."""
        found = [cloud[np.arange(0)]]
        for _ in range(_STEPS):
            if not cloud.points.size:
                break
            lengths, total = self._lengths(cloud), cloud.points.shape[1]
            batch = max(1, _ENTRIES // (len(lengths) * self.size**3))
            parts = (np.arange(k, min(k + batch, total)) for k in range(0, total, batch))
            step = np.hstack([self._step(kind, cloud[part], lengths[:, part]) for part in parts])
            stride = abs(step).max(axis=0)
            moved = cloud.points - lengths * step / np.maximum(1, stride / _REACH)
            cloud = replace(cloud, points=moved)
            found.append(cloud[stride < _SETTLED])
            cloud = cloud[(stride >= _SETTLED) & self._is_near(cloud, _ASTRAY, _NEAR_ZERO)]
        cloud, n = _Cloud.joined(found), self.size
        state, _, cosines = np.split(cloud.points, [n, n + 2])
        inside = self._is_near(cloud, margin, _SETTLED)
        if self.system.nonnegative:
            inside &= (state > -_SAME * cloud.sizes).all(axis=0)
        return cloud[inside & (abs(cosines) < 1 - _SETTLED).all(axis=0)]

    def _with_cosines(self, cloud: _Cloud, count: int) -> _Cloud:
        """Of the complex multipliers nearest to the circle, or else at random."""
        points = cloud.points[: self.size + 2]
        if not count or not points.size:
            return replace(cloud, points=np.vstack([points, np.zeros((count, points.shape[1]))]))
        rows = self._point(_FIXED, points, cloud.sizes).jacobian
        matrix = np.array([[entry.array + 0 * points[0] for entry in row] for row in rows])
        values = np.linalg.eigvals(np.nan_to_num(np.moveaxis(matrix, 2, 0), posinf=0, neginf=0))
        distance = np.where(values.imag > 0, abs(np.log(abs(values))), np.inf)
        nearest = np.take_along_axis(values, np.argsort(distance, axis=1)[:, :count], axis=1).T
        chance = self.random.uniform(-1, 1, nearest.shape)
        cosines = np.where(nearest.imag > 0, nearest.real / abs(nearest), chance)
        return replace(cloud, points=np.vstack([points, cosines]))

    def _curve(self, angle: Angle) -> _Cloud:
        """Points spread over the curves on which one real multiplier, or one pair, is critical."""
        if angle not in self._curves:
            kind, n = Kind("curve", (angle,)), self.size
            cloud = self._settled(
                kind, self._with_cosines(self._fixed_points, kind.free_pairs), 0.25
            )
            state, parameters, cosines = np.split(cloud.points, [n, n + 2])
            cells = np.vstack(
                [
                    _CELLS * (parameters - self.low) / (self.high - self.low),
                    _CELLS / 8 * np.arcsinh(parameters / (_NEAR_ZERO * self.typical)),
                    _CELLS / 8 * np.arcsinh(state / cloud.sizes),
                    _CELLS / 2 * cosines,
                ]
            )
            apart = np.unique(np.round(cells), axis=1, return_index=True)[1]
            chosen = cloud[self.random.permutation(apart)[:_ON_CURVE]]
            self._curves[angle] = replace(chosen, points=chosen.points[: n + 2])
        return self._curves[angle]

    def guesses(self, kind: Kind) -> Iterator[Guess]:
        """Distinct points, those that most starts led to first."""
        angles = dict.fromkeys(a if a in (ONE, MINUS_ONE) else PAIR for a in kind.critical)
        with np.errstate(all="ignore"):
            starts = _Cloud.joined([self._curve(angle) for angle in angles])
            cloud = self._settled(kind, self._with_cosines(starts, kind.free_pairs), 0)
        points = cloud.points
        points[self.size + 2 :] = -np.sort(-points[self.size + 2 :], axis=0)
        lengths = self._lengths(replace(cloud, relative=np.zeros_like(cloud.relative)))
        gaps = abs(points[:, :, None] - points[:, None])
        same: Array = np.asarray((gaps < _SAME * lengths[:, None]).all(axis=0))
        left: Array = np.ones(len(same), bool)
        for n in np.argsort(-same.sum(axis=0), kind="stable"):
            if left[n]:
                left &= ~same[n]
                yield Guess(tuple(points[:, n].tolist()), tuple(lengths[:, n].tolist()))
