"""Drawing the plate of a worked example: its orbit diagram, with the portraits beside it."""

from collections.abc import Iterator
from dataclasses import replace
from string import ascii_lowercase
from typing import Any

import numpy as np
import sympy as sp
from matplotlib.colors import to_rgba

from symdyn.analysis.normal_forms.codim1 import SUBCRITICAL
from symdyn.figures import style
from symdyn.figures.portrait import Scene
from symdyn.figures.style import math
from symdyn.figures.tracking import Branch, Run
from symdyn.figures.worked import Plate

Box = tuple[float, float, float, float]  # left, bottom, width and height, in inches
# The room for the labels at the left of some axes and below them, for a title, and for the legend.
_LEFT, _BELOW, _TITLE, _LEGEND, _RIGHT = 0.56, 0.36, 0.19, 0.2, 0.14
_ROW = 1.8  # the height of a portrait with its labels
_COLUMNS, _KEPT, _PER_INCH = 640, 240, 200  # of an orbit diagram: values, states of each, pixels
_JUMP = 0.15  # of the height; a branch is not joined across more
_ASIDE = 1  # times the range of the fixed points: how far beyond it a threshold is drawn
_MEETS = 0.02  # of its size: how close to the point of a bifurcation a branch comes
_SHORT_CYCLE = 16  # the longest period whose points are drawn as lines


def size_of(plate: Plate) -> tuple[float, float]:
    rows = 1.06 if plate.share == 1 else 1.25
    if plate.tall:
        rows = 2.4 if len(plate.portraits) > 2 else 1.75
    return style.LINE * plate.share, _LEGEND + _ROW * rows


def _cells(plate: Plate) -> Iterator[Box]:
    """The diagram's and then the portraits', with their labels."""
    width, height = size_of(plate)
    height, count = height - _LEGEND, len(plate.portraits)
    own = (0.66 if plate.tall else 0.39) * width if count else width
    if plate.span is None:
        own = 0
    else:
        yield 0, 0, own, height
    for n in range(count):
        if plate.tall:
            yield own, height * (1 - (n + 1) / count), width - own, height / count
        else:
            yield own + n * (width - own) / count, 0, (width - own) / count, height


def _inner(cell: Box) -> Box:
    left, bottom, width, height = cell
    return left + _LEFT, bottom + _BELOW, width - _LEFT - _RIGHT, height - _BELOW - _TITLE


def paint(canvas: Any, plate: Plate) -> None:
    boxes, family = list(map(_inner, _cells(plate))), plate.family
    letters = iter([f"({letter})" for letter in ascii_lowercase] if len(boxes) > 1 else [""])
    if plate.span is not None:
        _diagram(canvas, boxes.pop(0), plate, next(letters))
    for box, portrait in zip(boxes, plate.portraits, strict=True):
        Scene(ax := style.axes_in(canvas, box), family, portrait).draw()
        title = next(letters)
        if portrait.value is not None:
            value = f"{float(portrait.value):.10g}".replace("-", "\N{MINUS SIGN}")
            title += f"  {math(family.parameter)} = {value}"
        style.title(ax, title)
    style.legend_above(canvas)


def _diagram(canvas: Any, box: Box, plate: Plate, title: str) -> None:
    assert plate.span is not None
    family, (left, bottom, width, height) = plate.family, box
    count = _COLUMNS if plate.tall else _COLUMNS // 2
    grid = np.linspace(*plate.span, count)
    branches = family.branches(grid)
    run = family.run(grid, branches, 1200 if plate.tall else 600, _KEPT, 600 if plate.tall else 200)
    # A fold is reached only by values very close to it.
    close = np.ptp(grid) * np.outer([-1, 1], np.geomspace(1e-6, 1e-2, 6)).ravel()
    fine = np.sort(np.concatenate([grid[::3], grid[-1:], *(mark + close for mark in plate.marks)]))
    branches, centres = _involved(plate, fine), family.centres(grid, branches)
    gap, lower = 0.07, height * (0.2 if plate.tall else 0.3)
    each = (height - lower) / len(plate.shown)
    panels = []
    for row, n in enumerate(plate.shown):
        ax = style.axes_in(
            canvas, (left, bottom + height - (row + 1) * each + gap, width, each - gap)
        )
        limits = _limits(plate, run.states[:, n], centres[:, n], n)
        _states(
            ax, grid, np.where(run.resting, np.nan, run.states[:, n]), limits, int(_PER_INCH * each)
        )
        _branches(ax, fine, branches, n, limits, is_named=not row)
        _unstable_cycle(ax, plate, grid, centres[:, n], n, limits)
        style.label_axes(ax, "", math(family.system.variables[n]), (None, limits), 0.06)
        ax.tick_params(labelbottom=False)
        panels.append(ax)
    style.title(panels[0], title)
    panels.append(ax := style.axes_in(canvas, (left, bottom, width, lower)))
    _exponents(ax, grid, run)
    ax.set_xlabel(math(family.parameter))
    for ax in panels:
        ax.set_xlim(plate.span)
        for mark in plate.marks:
            ax.axvline(mark, color=style.RED, linestyle=":", linewidth=0.8)
        if run.lost.mean() > 0.02:
            look = {"color": style.PALE, "linewidth": 0, "zorder": 0, "label": "orbit escapes"}
            ax.fill_between(grid, 0, 1, run.lost, transform=ax.get_xaxis_transform(), **look)


def _involved(plate: Plate, grid: Any) -> list[Branch]:
    """The branches that pass through the bifurcation, and of the others their stable parts."""
    family, branches = plate.family, []
    for branch in family.branches(grid):
        if family.found is not None:
            gaps = abs(branch.states - family.found.found.point) / family.sizes
            there = abs(grid - family.found.found.value) < _MEETS**2 * np.ptp(grid)
            if not (there & (gaps < _MEETS).all(axis=1)).any():
                branch = replace(
                    branch, states=np.where(branch.stable[:, None], branch.states, np.nan)
                )
        branches.append(branch)
    return branches


def _limits(plate: Plate, states: Any, centres: Any, n: int) -> tuple[float, float]:
    """Of the attractors, without rare spikes, and of the points that take part."""
    known = [point[n] for portrait in plate.portraits for point in portrait.points]
    for portrait in (p for p in plate.portraits if p.axes):
        swing = 1.5 * np.hypot(*np.array(portrait.axes)[:, n])
        known += [portrait.points[0][n] - swing, portrait.points[0][n] + swing]
    known += list(np.percentile(centres, [2, 98]))
    if (finite := states[:, np.isfinite(states).all(axis=0)]).size:
        low, (usual, high) = finite.min(), np.percentile(finite.max(axis=0), [95, 100])
        if plate.family.found is not None and not plate.family.oscillates:
            reach = _ASIDE * max(np.ptp(known), plate.family.sizes[n])  # an orbit may drift away
            low, usual, high = np.clip([low, usual, high], min(known) - reach, max(known) + reach)
        known += [low, min(high, usual + 0.4 * (max(usual, *known) - min(low, *known)))]
    low, high = min(known), max(known)
    low = max(low, 0) if plate.family.system.nonnegative else low
    return (low, high) if high - low > 1e-6 * abs(high) else (low, low + (abs(low) or 1) / 10)


def _states(ax: Any, grid: Any, states: Any, limits: tuple[float, float], rows: int) -> None:
    """As an image, in which a pixel is the darker the more states it holds."""
    low, high = np.array(limits) + 0.06 * np.ptp(limits) * np.array([-1, 1])
    if np.isnan(states).all():
        return
    with np.errstate(invalid="ignore", over="ignore"):
        levels = (states - low) / (high - low) * rows
        steps, columns = np.nonzero((levels >= 0) & (levels < rows))
    cells = levels[steps, columns].astype(int) * len(grid) + columns
    counts = np.bincount(cells, minlength=rows * len(grid)).reshape(rows, -1)
    # The points of a short cycle are thickened, so that they read as lines.
    heavy = np.where(counts >= len(states) // _SHORT_CYCLE, counts, 0)
    counts[1:] += heavy[:-1]
    counts[:-1] += heavy[1:]
    shades = 1 - np.array([1, 0.5, 0.3, 0.15, 0])[:, None]
    colors = np.round(255 * (1 - shades * (1 - np.array(to_rgba(style.BLUE))))).astype(np.uint8)
    colors[0, 3] = 0
    extent = (grid[0], grid[-1], low, high)
    image = colors[np.minimum(counts, len(colors) - 1)]
    ax.imshow(image, extent=extent, origin="lower", aspect="auto", interpolation="none")
    ax.plot([], [], **style.dots(style.BLUE, 5), label="attractor")


def _branches(
    ax: Any, grid: Any, branches: list[Branch], n: int, limits: tuple[float, float], is_named: bool
) -> None:
    """Each with its name above it, at the end where that is clear of the others."""
    low, height = limits[0], np.ptp(limits)
    named: dict[sp.Symbol, tuple[int, float]] = {}
    for branch in sorted(branches, key=lambda branch: -branch.stable.sum()):
        levels = (branch.states[:, n] - low) / height
        seen = abs(levels - 0.5) < 0.6
        seen[1:] &= ~(abs(np.diff(levels)) > _JUMP)
        for mask, line, word in (
            (branch.stable, "-", "stable"),
            (~branch.stable, "--", "unstable"),
        ):
            if (mask & seen).sum() > 1:
                part = np.where(mask & seen, branch.states[:, n], np.nan)
                ax.plot(grid, part, line, color="black", linewidth=0.9, label=f"{word} branch")
        inside = np.flatnonzero(abs(levels - 0.5) <= 0.501)
        label = branch.source.label
        if not is_named or label is None or label in named or len(inside) < len(grid) / 8:
            continue
        calm = (
            inside[branch.stable[inside]]
            if branch.stable[inside].sum() > len(grid) / 10
            else inside
        )
        for share in (0.5, 0.2, 0.8):
            k = calm[int(share * len(calm))]
            if all(
                abs(k - j) > len(grid) / 6 or abs(levels[k] - y) > 0.2 for j, y in named.values()
            ):
                named[label] = k, levels[k]
                rise = np.nan_to_num(levels[min(k + 1, inside[-1])] - levels[k]) * len(grid)
                up = 1 if levels[k] < 0.8 else -1
                side = (-up * int(np.sign(rise)) * int(abs(rise) > 0.5), up)
                style.name(ax, math(label), (grid[k], branch.states[k, n]), side, backed=True)
                break


def _unstable_cycle(
    ax: Any, plate: Plate, grid: Any, centres: Any, n: int, limits: tuple[float, float]
) -> None:
    """No orbit shows what a subcritical bifurcation gives, so the normal form does, close by."""
    found, born = plate.family.found, [p for p in plate.portraits if p.born]
    if found is None or found.found.criticality != SUBCRITICAL or not born:
        return
    distances = found.side * (grid - found.found.value)
    near = (distances > 0) & (distances < 2 * abs(float(born[0].value or 0) - found.found.value))
    swing = np.sqrt(distances[near]) * np.hypot(*plate.family.axes[:, n])
    order = np.argsort(-swing)
    across = np.concatenate([grid[near][order], grid[near][order[::-1]]])
    up = np.concatenate([(centres[near] + swing)[order], (centres[near] - swing)[order[::-1]]])
    ax.plot(across, up, "--", color=style.RED, linewidth=1, label="first order")


def _exponents(ax: Any, grid: Any, run: Run) -> None:
    """Where a cycle is superstable the exponent has a pole, which is cut off."""
    finite = np.append(run.exponents[np.isfinite(run.exponents)], 0)
    low, high = max(np.percentile(finite, 3), -1), finite.max()
    height = max(high - low, 0.04)
    ax.axhline(0, color=style.LIGHT, linewidth=0.5)
    ax.plot(grid, run.exponents, color="black", linewidth=0.6)
    style.label_axes(ax, "", "MLE", (None, (high - height, high + height / 8)), 0.08)
