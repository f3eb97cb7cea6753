"""The figures of a worked example: what they show is chosen here, by short trial orbits.

Describing them does not load matplotlib.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from enum import Enum, auto
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
import sympy as sp

from symdyn.analysis.bifurcations.instances import Instance
from symdyn.analysis.bifurcations.neighbours import Side, beside, room
from symdyn.analysis.bifurcations.proposals import magnitude, sizes_of
from symdyn.analysis.normal_forms.codim1 import FLIP, NEIMARK_SACKER, SUPERCRITICAL
from symdyn.figures.spec import Figure
from symdyn.figures.stable_regions import Plane
from symdyn.figures.tracking import (
    CHAOTIC,
    Branch,
    Run,
    Tracked,
    branches_of,
    central,
    follow,
    nearest,
    spread,
)
from symdyn.model.system import System

Values: TypeAlias = Mapping[sp.Symbol, sp.Expr]
Vector: TypeAlias = tuple[float, ...]
_SCOUTS = 100  # values of the parameter at which an orbit is tried
_BEFORE = 0.3  # the part of a diagram before the bifurcation, relative to the part after it
_FURTHER = 6  # times the critical value: how far out chaos is sought
_INTO_CHAOS = 2.0  # a diagram ends so many times further out than chaos begins
_HUGE, _EXTINCT = 8, 1e-4  # times a coordinate: an attractor beyond these is not worth following
_APART = 0.15  # the most by which the portraits leave the critical value, relative to it
_MODULUS = {FLIP: 0.12, NEIMARK_SACKER: 0.03}  # how far they let the multiplier leave the circle
_SMALL = {FLIP: 0.4, NEIMARK_SACKER: 0.25}  # and what is born grow, relative to the coordinates
_FIT = {FLIP: 0.2, NEIMARK_SACKER: 0.13}  # how far orbits may lie from it, relative to its radius
_CLOSE_UP = 0.15  # of a range: what is narrower hardly shows in a diagram of the whole
_DEPARTURE = 6  # the logarithm of the growth by which an orbit has left an unstable point
_NUDGE = 0.03  # of a start from an unstable point, relative to its coordinates


class View(Enum):
    NEARBY = auto()  # orbits close to one fixed point
    AROUND = auto()  # orbits from all around some fixed points
    ATTRACTOR = auto()  # only where orbits settle
    SERIES = auto()  # one orbit against time


@dataclass(frozen=True)
class Portrait:
    """At this `value` of the parameter that varies, if one does. The window holds the `points`.

    `axes` are the vectors a and b of an ellipse a*cos + b*sin around the first of them. It is what
    the normal form predicts if something is `born` here, and otherwise only gives the scale.
    """

    view: View
    value: sp.Rational | None
    points: tuple[Vector, ...]
    axes: tuple[Vector, ...] = ()
    born: bool = False


@dataclass(frozen=True, eq=False)
class Family:
    """The model along one `parameter`, with its fixed `points`. Orbits start near the point of the
    bifurcation `found`, which is the one in `own`, or else near the most central point."""

    system: System
    values: Values
    points: tuple[Tracked, ...]
    parameter: sp.Symbol | None = None
    found: Instance | None = None
    own: Tracked | None = None

    def at(self, grid: Any) -> dict[sp.Symbol, Any]:
        held = {p: float(value) for p, value in self.values.items()}
        return spread(held if self.parameter is None else held | {self.parameter: grid})

    def branches(self, grid: Any) -> list[Branch]:
        return branches_of(self.system, self.points, self.at(grid))

    @property
    def oscillates(self) -> bool:
        return self.found is not None and self.found.speed is not None

    @cached_property
    def sizes(self) -> Any:
        assert self.found is not None
        return self.found.sizes(self.system)

    @cached_property
    def axes(self) -> Any:
        """Of what is born, at the distance 1."""
        assert self.found is not None
        return np.array(self.found.curve())

    def centres(self, grid: Any, branches: list[Branch]) -> Any:
        if self.found is None:
            return central(self.system, branches, self.at(grid))
        point = np.array(self.found.found.point)
        if self.oscillates:
            branches = [branch for branch in branches if branch.source is self.own]
        if not branches:
            return np.tile(point, (len(grid), 1))
        states = nearest(branches, point, self.sizes, stable_first=not self.oscillates)
        return np.where(np.isfinite(states), states, point)

    def run(self, grid: Any, branches: list[Branch], *steps: int) -> Run:
        """From beside the centres. Near a bifurcation an orbit takes very long to settle, so it
        stays on a centre that is stable, or starts on what the normal form predicts."""
        centres = self.centres(grid, branches)
        sizes = sizes_of(self.system, self.at(grid), centres)
        radii = np.ones(len(grid))
        for branch in branches:
            radii = np.where((branch.states == centres).all(axis=1), branch.radius, radii)
        offsets = _NUDGE * sizes * np.where(centres == 0, 1, (-1) ** np.arange(sizes.shape[1]))
        if (found := self.found) and self.oscillates and found.found.criticality == SUPERCRITICAL:
            predicted = np.sqrt(abs(grid - found.found.value))[:, None] * self.axes[0]
            excess = np.maximum(abs(predicted / sizes).max(axis=1, keepdims=True) / _APART, 1)
            offsets = predicted / excess + offsets / 100
        moving, (transient, keep, measured) = ~(radii < 1), steps
        states, lost = np.tile(centres.T, (keep, 1, 1)), np.zeros(len(grid), bool)
        exponents = np.log(np.maximum(radii, _EXTINCT))
        if moving.any():
            starts, values = (centres + offsets)[moving], self.at(grid[moving])
            run = follow(self.system, values, starts, transient, keep, measured)
            states[..., moving], exponents[moving], lost[moving] = (
                run.states,
                run.exponents,
                run.lost,
            )
        if found and self.oscillates and found.found.criticality != SUPERCRITICAL:
            early = moving & (np.log(radii) * transient < _DEPARTURE) & ~lost
            states[..., early] = exponents[early] = np.nan
        return Run(states, exponents, lost, ~moving)


@dataclass(frozen=True, eq=False)
class Plate:
    """An orbit diagram of the variables `shown` over the `span`, if there is one, and portraits.
    A `tall` plate has them in a column beside it, and any other has all in one row."""

    name: str
    family: Family
    span: tuple[float, float] | None
    shown: tuple[int, ...]
    portraits: tuple[Portrait, ...]
    marks: tuple[float, ...] = ()  # critical values
    tall: bool = False

    @property
    def share(self) -> float:
        """Of the line in print."""
        return 1.0 if len(self.portraits) + bool(self.span) > 2 else 0.75


Drawing: TypeAlias = Figure | Plate | Plane


def own_variables(system: System) -> list[int]:
    """The positions of those that are not just the past of another."""
    own = [n for n, rule in enumerate(system.rules) if rule not in system.variables]
    return own or [0]


def family_of(
    system: System, points: tuple[Tracked, ...], found: Instance, label: sp.Symbol | None
) -> Family:
    """The point of an oscillation is followed from it, unless it has a sure formula."""
    if found.speed is None:
        return Family(system, found.values, points, found.parameter, found)
    own = next((p for p in points if p.label == label and p.is_sure), None)
    own = own or _seeded(system, found, label, found.found.point, found.found.value)
    points = (own, *(p for p in points if p is not own))
    return Family(system, found.values, points, found.parameter, found, own)


def _seeded(
    system: System, found: Instance, label: sp.Symbol | None, point: Vector, value: float
) -> Tracked:
    origin = {p: float(v) for p, v in found.values.items()} | {found.parameter: value}
    return Tracked(
        label, tuple(x != 0 or not system.nonnegative for x in point), None, point, origin
    )


def _moving(family: Family, most: int) -> tuple[int, ...]:
    """The variables in which the bifurcation shows best; an absent one that can invade first."""
    assert family.found is not None
    own, point = own_variables(family.system), family.found.found.point
    swing = abs(np.array(family.found.eigenvector or point)) / family.sizes
    moving = [n for n in own if swing[n] > _EXTINCT * swing.max()] or own
    return tuple(sorted(sorted(moving, key=lambda n: (point[n] != 0, -swing[n]))[:most]))


def threshold_plate(name: str, family: Family, sides: list[Side]) -> Plate | None:
    """For a multiplier 1."""
    found, system = family.found, family.system
    if found is None or not sides:
        return None
    centre = found.found.value
    gap = 1.6 * max(abs(float(side.value) - centre) for side in sides)
    low, high = (centre + s * min(gap, 0.98 * room(system, found, s)) for s in (-1, 1))
    points = (found.found.point, *(point for side in sides for point in side.points))
    if not family.points or not all(point.is_sure for point in family.points):
        seeds = (_seeded(system, found, None, p, float(s.value)) for s in sides for p in s.points)
        family = replace(family, points=(*family.points, *seeds))
    view = View.AROUND if len(system.variables) <= 2 else View.SERIES
    portraits = tuple(Portrait(view, side.value, points) for side in sides)
    return Plate(name, family, (low, high), _moving(family, 1), portraits, (centre,))


def oscillation_plate(name: str, family: Family) -> Plate | None:
    """For a flip or a Neimark-Sacker bifurcation."""
    found, system = family.found, family.system
    if found is None or found.speed is None or not found.eigenvector or not found.others_inside:
        return None
    centre, unstable = found.found.value, 1 if found.speed > 0 else -1
    length = float(magnitude(system, found.parameter, centre))
    growth = (np.hypot(*family.axes) / family.sizes).max()
    gap = min(_APART * length, _MODULUS[found.found.kind] / abs(found.speed))
    gap = min(gap, room(system, found, -1) / 2, room(system, found, 1) / 2)
    attracts = found.found.criticality == SUPERCRITICAL
    # What repels is drawn from its formula alone, so it must be smaller still.
    small = min(gap, (_SMALL[found.found.kind] / growth / (1 if attracts else 2)) ** 2)
    near = _fitting(family, found.side * small)
    small = small if near is None else abs(float(near) - centre)
    after, chaos = _reach(family, unstable, length)
    after = max(after, 1.5 * small)
    before = max(_BEFORE * after, 1.5 * small) if attracts else max(after / 2, 3 * small)
    before = min(before, 0.95 * room(system, found, -unstable))
    low, high = sorted((centre - unstable * before, centre + unstable * after))
    opposite = -found.side * (min(gap, before / 1.3) if attracts else gap)
    portraits = _nearby(family, near, beside(system, found, opposite))
    tall = all(found.found.point) or not system.nonnegative
    if chaos is not None and tall and portraits:
        place = tuple(family.centres(np.array([float(chaos)]), family.branches(float(chaos)))[0])
        portraits.append(Portrait(View.ATTRACTOR, chaos, (place,)))
    shown = _moving(family, 1 + tall)
    portraits.sort(key=lambda portrait: portrait.value or 0)
    return Plate(name, family, (low, high), shown, tuple(portraits), (centre,), tall)


def _reach(family: Family, side: int, length: float) -> tuple[float, sp.Rational | None]:
    """How far from the critical value there is something to see, and a simple value on the way at
    which the attractor seems chaotic. Only chaos is worth going further than the `length`."""
    assert family.found is not None
    most = 0.95 * room(family.system, family.found, side)
    reach, chaos, is_dull = _scouted(family, side * min(length, most))
    if reach < _CLOSE_UP**2 * length:  # too few values fell there
        return _scouted(family, side * 2 * _CLOSE_UP**2 * min(length, most))[:2]
    if is_dull and most > 1.5 * length:
        further = _scouted(family, side * min(_FURTHER * length, most))
        return further[:2] if further[1] is not None else (reach, chaos)
    return reach, chaos


def _scouted(family: Family, limit: float) -> tuple[float, sp.Rational | None, bool]:
    """The same up to a limit, and whether orbits were neither lost nor chaotic before it."""
    assert family.found is not None
    centre = family.found.found.value
    gaps = limit * np.linspace(0.05, 1, _SCOUTS) ** 2
    cells = zip(centre + gaps[:-1], centre + gaps[1:], strict=True)
    grid = np.array([_rounded(a, b) for a, b in cells])
    run = family.run(grid, family.branches(grid), 400, 30, 200)
    peaks = abs(run.states).max(axis=0).T / family.sizes
    present = np.array(family.found.found.point) != 0
    gone = run.lost | (peaks > _HUGE).any(axis=1)
    gone |= (peaks[:, present] < _EXTINCT).any(axis=1) & family.system.nonnegative
    for_good = np.append(gone[:-1] & gone[1:], True)
    last = int(np.argmax(for_good))
    reach = abs(gaps[last]) if np.isfinite(peaks[:last]).any() else 0
    chaotic = np.flatnonzero((run.exponents > CHAOTIC)[:last] & ~gone[:last])
    exponents = np.empty(0)
    if len(chaotic):  # a long transient passes for chaos at first
        exponents = family.run(
            grid[chaotic], family.branches(grid[chaotic]), 1200, 1, 400
        ).exponents
        chaotic, exponents = chaotic[exponents > CHAOTIC], exponents[exponents > CHAOTIC]
    if not len(chaotic):
        return min(reach, 0.6 * abs(limit)), None, not for_good[:-1].any()
    reach = min(reach, _INTO_CHAOS * abs(gaps[chaotic[0]]))
    # The exponent must be clearly positive there, and the orbit not about to be lost.
    exponents[abs(gaps[chaotic + 1]) > 0.97 * reach] = 0
    best = sp.Rational(repr(float(grid[chaotic[exponents.argmax()]])))
    return reach, best if exponents.max() > 2 * CHAOTIC else None, False


def _rounded(first: float, second: float) -> float:
    """Between the two, with few digits."""
    return round((first + second) / 2, -int(np.floor(np.log10(abs(second - first)))))


def _fitting(family: Family, gap: float) -> sp.Rational | None:
    """The first of ever closer values at which orbits keep to the predicted cycle or curve."""
    found, system = family.found, family.system
    assert found is not None
    if found.found.criticality != SUPERCRITICAL:
        return beside(system, found, gap)
    values = [v for k in range(6) if (v := beside(system, found, gap / 2**k)) is not None]
    if not values:
        return None
    grid = np.array(values, float)
    radii = np.sqrt(abs(grid - found.found.value))
    centres = family.centres(grid, family.branches(grid))
    run = follow(system, family.at(grid), centres + radii[:, None] * family.axes[0], 300, 60)
    offsets = (run.states - centres.T) / family.sizes[:, None] / radii
    phases = np.linalg.pinv((axes := family.axes / family.sizes).T) @ offsets
    if found.found.kind == FLIP:
        misses = offsets - np.sign(phases[:, :1]) * axes[0][:, None]
        errors = abs(misses).max(axis=(0, 1)) / abs(axes[0]).max()
    else:
        errors = abs(np.linalg.norm(phases, axis=1) - 1).max(axis=0)
    errors = np.nan_to_num(errors, nan=np.inf) / _FIT[found.found.kind]
    return values[np.argmax(errors < 1) if errors.min() < 1 else errors.argmin()]


def _nearby(family: Family, near: sp.Rational | None, other: sp.Rational | None) -> list[Portrait]:
    """Where the cycle or the curve is, and on the other side."""
    assert family.found is not None
    if near is None or other is None:
        return []
    grid = np.array([other, near], float)
    axes = abs(grid[1] - family.found.found.value) ** 0.5 * family.axes
    centres = family.centres(grid, family.branches(grid))
    return [
        Portrait(View.NEARBY, value, (tuple(centre),), tuple(map(tuple, axes)), value == near)
        for value, centre in zip((other, near), centres, strict=True)
    ]


def within_range(plate: Plate, low: float, high: float) -> Plate | None:
    """Beside a diagram over this range: without its own, unless that is a close-up, and without a
    far attractor that lies outside the range."""
    if plate.family.oscillates and plate.span and np.ptp(plate.span) < _CLOSE_UP * (high - low):
        return plate
    kept = tuple(
        p for p in plate.portraits if p.view != View.ATTRACTOR or low <= float(p.value or 0) <= high
    )
    return replace(plate, span=None, portraits=kept, tall=False) if kept else None


def range_plate(name: str, family: Family, span: Vector, marks: Vector) -> Plate:
    """Only the orbit diagram, over a given range."""
    shown = tuple(own_variables(family.system)[:3])
    return Plate(name, family, (span[0], span[1]), shown, (), marks, tall=True)


def plain_plate(name: str, family: Family, points: tuple[Vector, ...]) -> Plate:
    """Where every parameter has its value: the state space, and one orbit against time."""
    system, views = family.system, [View.AROUND, View.SERIES]
    if len(system.variables) > 2 and len(own_variables(system)) == 1:
        del views[0]  # two of many past values show little
    return Plate(name, family, None, (), tuple(Portrait(view, None, points) for view in views))
