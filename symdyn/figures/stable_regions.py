"""Where each fixed point is stable in a plane of two parameters, and how it loses stability.

The regions are found on a grid, and their outlines are then moved onto the true boundary by
bisection. All of it is in floating point.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import sympy as sp

from symdyn.algebra.prover.sampling import UNBOUNDED
from symdyn.analysis.bifurcations.continuation import UNNAMED
from symdyn.analysis.bifurcations.instances import Instance
from symdyn.analysis.bifurcations.proposals import magnitude, sizes_of
from symdyn.analysis.normal_forms.codim1 import FLIP, FOLD, NEIMARK_SACKER
from symdyn.errors import Unable
from symdyn.figures.tracking import (
    CHAOTIC,
    Branch,
    Tracked,
    allowed,
    branches_of,
    central,
    follow,
    spread,
)
from symdyn.model.system import System

BRANCHING = "branching"  # a multiplier 1 where two branches cross
STABLE, REGULAR, CHAOS, LOST, FORBIDDEN = range(5)  # what a pixel shows
_CELLS, _GLANCE, _PIXELS = (
    90,
    20,
    140,
)  # along each axis: for outlines, for a first look, for orbits
_RAGGED = 3  # crossings of one boundary by each line of the grid: floats have lost the point
_LEVELS = 2  # how many stable points of one name are told apart
_CUTS, _ROUNDS = 8, 3  # the edge of a cell is divided so often, so many times over
_CRITICAL = 0.06  # the distance from the circle; at a fold it falls only as a square root
_INSET = 1e-4  # of the window, whose edge may lie outside the assumptions
_NUDGE = 0.03  # of a start from an unstable point, relative to its coordinates
_CENTRES, _COMPANIONS = 2, 5  # the examples, and the second parameters, that are tried


@dataclass(frozen=True, eq=False)
class Plane:
    """The `window` holds two parameters with their ranges. `marks` are the places of examples, and
    `branching` is the name of the bifurcation where two branches cross, if that is known."""

    name: str
    system: System
    values: Mapping[sp.Symbol, sp.Expr]
    window: Mapping[sp.Symbol, tuple[float, float]]
    points: tuple[Tracked, ...]
    marks: tuple[tuple[float, float], ...] = ()
    branching: str | None = None
    share: float = 0.8  # of the line in print

    @cached_property
    def ends(self) -> Any:
        return np.array(list(self.window.values()), float)

    def place(self, shares: Any) -> Any:
        """The parameters at rows of shares of the window."""
        return self.ends[:, 0] + shares * (self.ends[:, 1] - self.ends[:, 0])

    def at(self, shares: Any) -> dict[sp.Symbol, Any]:
        place = self.place(np.clip(shares, _INSET, 1 - _INSET).reshape(-1, 2))
        held = {p: float(value) for p, value in self.values.items()}
        return spread(held | dict(zip(self.window, place.T, strict=True)))

    def branches(self, shares: Any, only: Tracked | None = None) -> list[Branch]:
        if only is None:
            return branches_of(self.system, self.points, self.at(shares))
        others = (p for p in self.points if p.is_explicit and not only.is_explicit)
        found = branches_of(self.system, (only, *others), self.at(shares))
        return [branch for branch in found if branch.source is only]


@dataclass(frozen=True, eq=False)
class Outline:
    """A closed line of `vertices`, in shares of the window. At each, `kinds` names the bifurcation
    or is empty, and `multipliers` has the critical one."""

    vertices: Any
    kinds: Any
    multipliers: Any


@dataclass(frozen=True, eq=False)
class StableRegion:
    """A `point` that stands for several has a second region, where two of them are stable."""

    point: Tracked
    mask: Any  # on the grid, whose first axis is the first parameter
    outlines: tuple[Outline, ...]


def _grid(count: int) -> Any:
    return np.stack(np.meshgrid(*[np.linspace(0, 1, count)] * 2, indexing="ij"), axis=-1)


def _stable(branches: list[Branch], count: int) -> Any:
    """How many of them are stable, at each of so many values."""
    return sum((branch.stable for branch in branches), np.zeros(count, int))


def _critical(multipliers: Any) -> tuple[Any, Any]:
    """The largest multiplier of each row, and the kind of bifurcation that it would give."""
    order = np.nan_to_num(abs(multipliers)).argmax(axis=1)
    largest = multipliers[np.arange(len(order)), order]
    real = np.where(largest.real > 0, BRANCHING, FLIP)
    return largest, np.where(largest.imag != 0, NEIMARK_SACKER, real)


def branching_in(examples: Sequence[Instance]) -> str | None:
    """The kind of bifurcation where branches cross, if the examples agree on one."""
    kinds = {found.found.kind for found in examples} - {FOLD, FLIP, NEIMARK_SACKER}
    return kinds.pop() if len(kinds) == 1 else None


def telling_plane(
    name: str, system: System, points: tuple[Tracked, ...], examples: Sequence[Instance]
) -> Plane | None:
    """Around one of the first examples, with its parameter across and the one that shows most
    upwards. None if no boundary depends on two parameters."""
    branching = branching_in(examples)
    order = [NEIMARK_SACKER, FLIP, FOLD]
    ranked = sorted(
        examples, key=lambda e: (e.found.point.count(0), [*order, e.found.kind].index(e.found.kind))
    )
    planes = []
    for found in ranked[:_CENTRES]:
        for other in list(found.values)[:_COMPANIONS]:
            centre = {found.parameter: found.found.value, other: float(found.values[other])}
            held = {p: value for p, value in found.values.items() if p != other}
            window = {p: _around(system.at(held), p, value) for p, value in centre.items()}
            mark = centre[found.parameter], centre[other]
            planes.append(Plane(name, system, held, window, points, (mark,), branching))
    # The first example is the one in which most happens, so another must show clearly more.
    scores = [
        _interest(plane) * (1.5 if plane.marks[0][0] == ranked[0].found.value else 1)
        for plane in planes
    ]
    return planes[np.argmax(scores)] if any(scores) else None


def _around(system: System, parameter: sp.Symbol, value: float) -> tuple[float, float]:
    low, high = map(float, system.context.box.get(parameter, UNBOUNDED))
    length = float(magnitude(system, parameter, value)) * (2 if low < 0 < high else 1)
    return max(low, value - length), min(high, value + length)


def _interest(plane: Plane) -> float:
    """How much a first look shows: the kinds of boundary, of which slanting ones count most."""
    edges: dict[tuple[Tracked, str], Any] = {}
    for branch in plane.branches(_grid(_GLANCE)):
        stable = branch.stable.reshape(_GLANCE, _GLANCE)
        kinds = _critical(branch.multipliers)[1].reshape(stable.shape)
        for axis, (mask, names) in enumerate(((stable, kinds), (stable.T, kinds.T))):
            inner = np.where(mask[1:], names[1:], names[:-1])[mask[1:] != mask[:-1]]
            for kind, count in zip(*np.unique(inner, return_counts=True), strict=True):
                edges.setdefault((branch.source, kind), np.zeros(2))[axis] += count / _GLANCE
    is_ragged = any(counts.max() > _RAGGED for counts in edges.values())
    if is_ragged or not any(counts.min() for counts in edges.values()):
        return 0
    return sum(min(2 * c.sum(), 1) + min(2 * c.min(), 1) for c in edges.values())


def stable_regions(plane: Plane) -> Iterator[StableRegion]:
    import contourpy

    branches = plane.branches(_grid(_CELLS))
    for point in plane.points:
        own = [branch for branch in branches if branch.source is point]
        counts = _stable(own, _CELLS**2).reshape(_CELLS, _CELLS)
        for level in range(min(counts.max(), _LEVELS)):
            mask = counts > level
            # With a frame of unstable cells every line is closed. Its vertices halve cell edges.
            lines = contourpy.contour_generator(z=np.pad(mask, 1).T.astype(float)).lines(0.5)
            rings = [np.asarray(line) - 1 for line in lines]
            if sum(map(len, rings)) > 8 * _RAGGED * _CELLS:
                raise Unable("the fixed points could not be followed over the plane")
            whole = _refined(plane, point, level, mask, np.concatenate(rings))
            cuts = np.cumsum([len(ring) for ring in rings])[:-1]
            parts = zip(*(np.split(array, cuts) for array in whole), strict=True)
            yield StableRegion(point, mask, tuple(Outline(*part) for part in parts))


def _refined(
    plane: Plane, point: Tracked, level: int, mask: Any, vertices: Any
) -> tuple[Any, Any, Any]:
    first, second = (np.clip(end(vertices), 0, _CELLS - 1) for end in (np.floor, np.ceil))
    is_first = mask[tuple(first.astype(int).T)][:, None]
    inner, outer = (np.where(is_first, *pair) for pair in ((first, second), (second, first)))
    inner, step, count = inner / (_CELLS - 1), (outer - inner) / (_CELLS - 1), len(vertices)
    for _ in range(_ROUNDS):
        step = step / _CUTS
        tried = inner + step * np.arange(1, _CUTS)[:, None, None]
        stable = _stable(plane.branches(tried, point), count * (_CUTS - 1)) > level
        inner = inner + step * np.cumprod(stable.reshape(-1, count), axis=0).sum(axis=0)[:, None]
    multipliers = np.zeros((count, len(point.present)), complex)
    for branch in plane.branches(inner, point):
        closer = branch.stable & (branch.radius > abs(multipliers).max(axis=1))
        multipliers[closer] = branch.multipliers[closer]
    largest, kinds = _critical(multipliers)
    kinds[(abs(largest) < 1 - _CRITICAL) | ~step.any(axis=1)] = ""
    kinds[~allowed(plane.system, plane.at(inner + step))] = ""
    # At a fold two points are lost. Where branches cross, one goes on, with the multiplier 1.
    here, there = (plane.branches(shares) for shares in (inner, inner + 2 * step))
    fewer = sum(b.exists for b in here) - sum(b.exists for b in there)
    stays = sum((abs(b.multipliers - 1) < _CRITICAL).any(axis=1) for b in there)
    ends = (kinds == BRANCHING) & (stays == 0)
    kinds[ends] = np.where(fewer == 2, FOLD, UNNAMED)[ends]
    return inner, kinds, largest


def special_points(outline: Outline) -> Iterator[tuple[str, Any]]:
    """The strong resonances on a Neimark-Sacker curve, with their places."""
    vertices, cosines = outline.vertices, outline.multipliers.real
    turning = outline.kinds == NEIMARK_SACKER
    for name, level in (("1:3", -0.5), ("1:4", 0)):
        gaps = cosines - level
        # A jump is another pair taking over, and a curve that is all resonant has no such point.
        passes = (gaps[:-1] * gaps[1:] < 0) & (abs(np.diff(gaps)) < 0.4)
        for n in np.flatnonzero(passes & turning[:-1] & turning[1:] & (abs(np.diff(gaps)) > 1e-3)):
            share = gaps[n] / (gaps[n] - gaps[n + 1])
            yield name, vertices[n] + share * (vertices[n + 1] - vertices[n])
    for n in np.flatnonzero(turning[:-1] != turning[1:]):
        own, other = (n, n + 1) if turning[n] else (n + 1, n)
        name, level = {FLIP: ("1:2", -1), FOLD: ("1:1", 1)}.get(outline.kinds[other], ("", 0))
        if name and abs(cosines[own] - level) < 2 * _CRITICAL:
            yield name, (vertices[n] + vertices[n + 1]) / 2


def beyond(plane: Plane, regions: list[StableRegion]) -> Any:
    """For each pixel outside the regions, what becomes of an orbit from near a fixed point."""
    shares = _grid(_PIXELS).reshape(-1, 2)
    table = np.where(allowed(plane.system, plane.at(shares)), STABLE, FORBIDDEN)
    stable = np.any([np.zeros((_CELLS, _CELLS), bool), *(r.mask for r in regions)], axis=0)
    cells = [end(shares * (_CELLS - 1)).astype(int) for end in (np.floor, np.ceil)]
    covered = np.all([stable[a[:, 0], b[:, 1]] for a in cells for b in cells], axis=0)
    if not len(left := np.flatnonzero(~covered & (table == STABLE))):
        return table.reshape(_PIXELS, _PIXELS)
    values, branches = plane.at(shares[left]), plane.branches(shares[left])
    centres = central(plane.system, branches, values)
    signs = np.where(centres == 0, 1, (-1) ** np.arange(centres.shape[1]))
    starts = centres + _NUDGE * signs * sizes_of(plane.system, values, centres)
    early = follow(plane.system, values, starts, 60, 1)
    unstable = _stable(branches, len(left)) == 0
    table[left[early.lost & unstable]] = LOST
    if (kept := ~early.lost & unstable).any():
        values = {p: row[kept] for p, row in values.items()}
        run = follow(plane.system, values, early.states[0].T[kept], 400, 0, 240)
        fates = np.where(run.exponents > 1.5 * CHAOTIC, CHAOS, REGULAR)
        table[left[kept]] = np.where(run.lost, LOST, fates)
    return table.reshape(_PIXELS, _PIXELS)
