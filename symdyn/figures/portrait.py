"""The portraits of a worked example: orbits in the plane, cobwebs, and series in time."""

from functools import cached_property
from typing import Any

import numpy as np
import sympy as sp

from symdyn.algebra.prover.sampling import floats
from symdyn.algebra.steps import At
from symdyn.analysis.bifurcations.proposals import sizes_of
from symdyn.analysis.normal_forms.codim1 import FLIP, SUPERCRITICAL
from symdyn.figures import style
from symdyn.figures.style import math
from symdyn.figures.tracking import central, follow
from symdyn.figures.worked import Family, Portrait, View, own_variables
from symdyn.numerics.floating import NEUTRAL
from symdyn.numerics.orbits import orbits_of
from symdyn.numerics.walker import Walker, units_of

_LINKED = 30  # the first points of an orbit, which are joined
_LONGEST = 2500  # steps that an orbit is given to settle
_SLOWEST, _SPIRAL = 10_000, 500  # the steps of a slow spiral, and those of them that are drawn
_MANY = 1000  # points, beyond which they are drawn as an image
_STILL = 0.02  # an attractor smaller than this share of the window is a point
_AROUND = np.array([[0.12, 0.85], [0.55, 0.92], [0.93, 0.7], [0.92, 0.1], [0.1, 0.12]])
_BESIDE = np.array([[0.15, 1.6], [0.7, 1], [1.3, 0.4], [0.2, -1.6], [0.8, -1]])  # starts at a flip
_NODES = 120  # along each axis, for isoclines


def _until_far(path: Any, centre: Any, reach: Any) -> Any:
    return path[: np.argmax(np.append((abs(path - centre) > reach).any(axis=1), True))]


def _settling(path: Any) -> int:
    """How many steps show the orbit settle, or else that it does not."""
    moving = (abs(path - path[-1]) > _STILL * np.ptp(path, axis=0)).any(axis=1)
    last = np.flatnonzero(np.append(True, moving))[-1]
    return int(np.clip(1.3 * last, 20, 80 if last > 0.9 * len(path) else len(path) + 20))


def _joined(paths: list[Any]) -> Any:
    """As one line with gaps, which is quicker to draw than many."""
    return np.concatenate(
        [np.pad(path, [(0, 1), (0, 0)], constant_values=np.nan) for path in paths]
    )


class Scene:
    """One portrait on its axes."""

    def __init__(self, ax: Any, family: Family, portrait: Portrait) -> None:
        self.ax, self.family, self.portrait, self.system = ax, family, portrait, family.system
        self.values = family.at(np.array([portrait.value or 0], float))
        self.constants = [self.values[p][0] for p in self.system.parameters]
        self.branches = family.branches(np.array([portrait.value or 0], float))

    @cached_property
    def centre(self) -> Any:
        if self.family.found is None:
            return central(self.system, self.branches, self.values)[0]
        return np.array(self.portrait.points[0])

    @cached_property
    def sizes(self) -> Any:
        return sizes_of(self.system, self.values, self.centre[None])[0]

    def draw(self) -> None:
        view = self.portrait.view
        if view == View.SERIES:
            self._series()
        elif len(self.system.variables) == 1:
            self._cobweb()
        else:
            {View.NEARBY: self._nearby, View.AROUND: self._around}.get(view, self._far)()

    def _paths(self, starts: Any, steps: int) -> list[Any]:
        starts = abs(starts) if self.system.nonnegative else starts
        return [orbit.points for orbit in orbits_of(self.system, starts, steps, self.constants)]

    def _spiral(self, start: Any, steps: int) -> Any:
        walker, path = Walker(self.system, start[:, None], self.constants), list[Any]()
        while len(path) < min(steps, _SPIRAL) and not walker.fates()[0]:
            path.append(walker.state[:, 0].copy())
            walker.advance(1 + (steps - 1) // _SPIRAL)
        return np.reshape(path, (-1, len(start)))

    def _late(self, starts: Any, transient: int, keep: int) -> Any:
        """Rows of states of those orbits that are not lost."""
        starts = abs(starts) if self.system.nonnegative else starts
        run = follow(self.system, self.values, starts, transient, keep)
        return np.moveaxis(run.states[..., ~run.lost], 1, -1).reshape(-1, len(self.centre))

    def _settled(self, count: int, keep: int) -> Any:
        """From starts close to the centre."""
        shifts = np.random.default_rng(0).uniform(-0.03, 0.03, (count, len(self.centre)))
        return self._late(self.centre + shifts * self.sizes, 500, keep)

    @cached_property
    def _box(self) -> Any:
        """The lower and the upper corner of a window around the points and the attractor."""
        units = units_of(self.system, self.constants)
        points = np.array([self.centre, *self.portrait.points])
        if self.family.found is None:
            late = self._settled(2, 100)
            bounded = (abs(late) < 20 * (abs(points).max(axis=0) + units)).all()
            points = np.concatenate([points, late]) if bounded else points
        low, high = points.min(axis=0), points.max(axis=0)
        if self.system.nonnegative:
            high = np.where(high > _STILL * NEUTRAL * units, high, units / 2)
            return np.array([0 * high, 1.6 * high])
        margin = np.where(high > low, (high - low) / 2, np.maximum(abs(high), units) / 2)
        return np.array([low - margin, high + margin])

    def _pair(self, swing: Any) -> list[int]:
        return sorted(np.argsort(-np.round(swing / self.sizes, 6), kind="stable")[:2])

    def _orbit(self, points: Any, line: Any) -> None:
        self.ax.plot(*line.T, color=style.LIGHT, linewidth=0.4)
        self.ax.plot(*points.T, **style.dots(style.GREY, 2.8), label="orbits")

    def _attractor(self, states: Any, extent: Any) -> None:
        """Unless it is a point. A few points are a cycle, and are drawn larger."""
        if len(states) and (np.ptp(states, axis=0) > _STILL * extent).any():
            cells = np.unique(np.round(states / (_STILL / 10 * extent)), axis=0, return_index=True)
            states = states[cells[1]]
            many = len(states) > _MANY
            size = 8 if len(states) <= _LINKED else 1.3 if many else 3
            look = style.dots(style.BLUE, size)
            self.ax.plot(*states.T, **look, zorder=3, rasterized=many, label="attractor")

    def _frame(self, pair: list[int], low: Any, high: Any) -> None:
        """The axes, and the fixed points that lie within them."""
        marked = []
        for branch in self.branches:
            place = branch.states[0, pair]
            if ((low <= place) & (place <= high)).all():
                marked.append((place, branch.radius[0], branch.source.label))
        style.mark_all(self.ax, marked, low, high - low)
        across, up = (math(self.system.variables[n]) for n in pair)
        style.label_axes(self.ax, across, up, list(zip(low, high, strict=True)), 0.05)

    def _nearby(self) -> None:
        found, portrait, centre = self.family.found, self.portrait, self.centre
        assert found is not None and found.speed is not None and portrait.value is not None
        a, b = np.array(portrait.axes)
        sizes, is_flip = self.sizes, found.found.kind == FLIP
        pair, attracts = self._pair(np.hypot(a, b)), found.found.criticality == SUPERCRITICAL
        reach = np.maximum(np.hypot(a, b), is_flip * sizes * abs(a / sizes).max() / 2)
        rate = abs(found.speed * (float(portrait.value) - found.found.value))
        shown = [centre + 1.15 * reach, centre - 1.15 * reach]
        if is_flip:
            across = np.zeros(len(a))
            slighter = min(pair, key=lambda n: abs(a[n]) / sizes[n])
            across[slighter] = reach[slighter] / 2
            starts = centre + _BESIDE @ [a * (1 if attracts else 0.7), across]
            paths = [_until_far(p, centre, 3 * reach) for p in self._paths(starts, _LINKED)]
            shown += [centre + 1.4 * reach, centre - 1.4 * reach]
            self._orbit(
                _joined(paths)[:, pair], _joined([p[k::2, pair] for p in paths for k in (0, 1)])
            )
        else:
            outward = portrait.born == attracts
            start = centre + a * (0.25 if outward else 0.85 if portrait.born else 1.1)
            path = self._spiral(start, int(np.clip(2.5 / rate, 60, _SLOWEST)))
            path = _until_far(path, centre, np.where(reach > 0, 2 * reach, np.inf))
            self._orbit(path[:, pair], path[:0, pair])
            shown += list(path)
        angles = np.linspace(0, 2 * np.pi, 3 if is_flip else 121)[:, None]
        curve = centre + a * np.cos(angles) + b * np.sin(angles)
        if portrait.born and attracts:
            # Starts at evenly spaced angles would fall on the same spots near a weak resonance.
            starts = curve[:1] if is_flip else curve[np.arange(24) * 46 % 119]
            late = self._late(starts, int(min(4 / rate + 100, _LONGEST)), 30)
            self._attractor(late[:, pair], 2 * reach[pair])
            shown += list(late)
        if portrait.born:
            look = {"marker": "+", "linestyle": "none"} if is_flip else {"linestyle": "--"}
            line = curve[:, pair].T
            self.ax.plot(*line, **look, color=style.RED, lw=1, zorder=4, label="first order")
        low, high = np.min(shown, axis=0)[pair], np.max(shown, axis=0)[pair]
        self._frame(pair, np.maximum(low, 0) if self.system.nonnegative else low, high)

    def _far(self) -> None:
        late = self._settled(40, 250)
        states = np.concatenate([late, [self.centre]])
        pair = self._pair(np.ptp(states, axis=0))
        low, high = states.min(axis=0)[pair], states.max(axis=0)[pair]
        high = np.where(high > low, high, low + self.sizes[pair])
        self._attractor(late[:, pair], high - low)
        self._frame(pair, low, high)

    def _around(self) -> None:
        low, high = self._box
        own = own_variables(self.system)
        pair = sorted([*own, *(n for n in range(len(low)) if n not in own)][:2])
        shares = np.full((len(_AROUND), len(low)), 0.5)
        shares[:, pair] = _AROUND
        if len(low) == len(own) == 2:
            self._isoclines(low, high)
        starts = low + shares * (high - low)
        paths = [
            _until_far(p, starts[0], 3 * (high - low))[:, pair] for p in self._paths(starts, 60)
        ]
        self._orbit(_joined(paths), _joined([path[:_LINKED] for path in paths]))
        self.ax.plot(*starts[:, pair].T, "s", color=style.GREY, markersize=2.5)
        if self.family.found is None:
            late = self._settled(20, 200)
            late = late[((low <= late) & (late <= high)).all(axis=1)]
            self._attractor(late[:, pair], (high - low)[pair])
        self._frame(pair, low[pair], high[pair])

    def _image(self, rule: sp.Expr, *state: Any) -> Any:
        at = dict(zip(self.system.symbols, (*state, *self.constants), strict=True))
        with np.errstate(all="ignore"):
            return floats(rule, at) + 0 * state[0]

    def _isoclines(self, low: Any, high: Any) -> None:
        import contourpy

        shares = np.linspace(1e-4, 1.05, _NODES)
        grid = np.meshgrid(*(a + shares * (b - a) for a, b in zip(low, high, strict=True)))
        for n, color in enumerate((style.GREEN, style.ORANGE)):
            rule, label = self.system.rules[n], f"{math(self.system.variables[n])}-isocline"
            gaps = np.ma.masked_invalid(self._image(rule, *grid) - grid[n])
            for line in map(np.array, contourpy.contour_generator(grid[0], grid[1], gaps).lines(0)):
                at_pole = ~(abs(self._image(rule, *line.T) - line[:, n]) < _STILL * (high - low)[n])
                line[at_pole] = np.nan
                self.ax.plot(*line.T, color=color, linewidth=0.9, label=label)

    def _cobweb(self) -> None:
        portrait, (rule,), (x,) = self.portrait, self.system.rules, self.system.variables
        (low,), (high,) = self._box
        starts, steps = low + (high - low) * np.array([[0.2], [0.9]]), 25
        if portrait.view == View.NEARBY:
            found, (centre,), reach = self.family.found, self.centre, abs(portrait.axes[0][0])
            assert found is not None
            low, high = centre - 1.7 * reach, centre + 1.7 * reach
            outward = portrait.born == (found.found.criticality == SUPERCRITICAL)
            starts = np.array(
                [[centre + reach * (0.3 if outward else 0.85 if portrait.born else 1.3)]]
            )
        elif portrait.view == View.ATTRACTOR and len(late := self._settled(4, 100)):
            low, high = late.min() - np.ptp(late) / 10, late.max() + np.ptp(late) / 10
            starts, steps = late[:1], 70
        low = max(low, 0) if self.system.nonnegative else low
        grid = np.linspace(low, high, 200)
        image = self._image(rule, grid)
        self.ax.plot([low, high], [low, high], color=style.LIGHT, linewidth=0.7)
        graphs = [(image, style.GREEN, "map")]
        if portrait.view == View.NEARBY:
            graphs.append((self._image(rule, image), style.ORANGE, "second iterate"))
        for heights, color, label in graphs:
            seen = abs(heights - (low + high) / 2) < 2 * (high - low)
            self.ax.plot(grid, np.where(seen, heights, np.nan), color=color, lw=1.1, label=label)
        for path in self._paths(starts, steps):
            corners = np.repeat(path.clip(2 * low - high, 2 * high - low), 2)
            self.ax.plot(corners[:-1], corners[1:], color=style.GREY, lw=0.5, label="orbits")
            self.ax.plot(corners[0], corners[0], "s", color=style.GREY, ms=2.5)
        self._frame([0, 0], np.full(2, low), np.full(2, high))
        time = sp.Symbol("n" if "t" in self.system.names else "t")
        self.ax.set(xlabel=math(At(x, time)), ylabel=math(At(x, time + 1)))

    def _series(self) -> None:
        """Until they have all but settled: one orbit or, of a single variable, a few."""
        low, high = self._box
        own = own_variables(self.system)
        if self.family.found is not None:  # beside the others, those that invade would look flat
            own = [n for n in own if self.centre[n] == 0] or own
        shares = np.linspace(0.4, 0.25, len(low)) * np.array([[1], [2.3], [0.3]])
        starts = low + (high - low) * shares[: 3 if len(own) == 1 else 1]
        paths = [_until_far(p, p[0], 20 * (high - low))[:, own] for p in self._paths(starts, 200)]
        steps = max(map(_settling, paths))
        names = [math(self.system.variables[n]) for n in own]
        for row, (name, color) in enumerate(zip(names, style.SERIES, strict=False)):
            for path in paths:
                look = {"color": color, "lw": 0.6, "ms": 2.5, "mew": 0}
                self.ax.plot(path[:steps, row], ".-", **look, label=name)
        style.label_axes(self.ax, "step", ", ".join(names[: len(style.SERIES)]))
