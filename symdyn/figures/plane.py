"""Drawing the plane of two parameters around a worked example."""

from typing import Any

import numpy as np
from matplotlib.colors import to_rgba_array
from matplotlib.patches import PathPatch
from matplotlib.path import Path

from symdyn.analysis.normal_forms.codim1 import FLIP, FOLD, NEIMARK_SACKER, spoken_kind
from symdyn.figures import stable_regions as regions
from symdyn.figures import style
from symdyn.figures.stable_regions import BRANCHING, Plane, StableRegion
from symdyn.figures.style import math

_HEIGHT, _BOX = 2.95, (0.56, 0.4, 2.95, 2.45)  # inches
_FILLS = ("#56B4E9", "#009E73", "#F0E442", "#E69F00", "#0072B2", "#D55E00")
_LINES = {
    FOLD: ("black", "-"),
    BRANCHING: ("black", ":"),
    FLIP: (style.BLUE, "--"),
    NEIMARK_SACKER: (style.RED, "-"),
}
_BEYOND = {
    regions.REGULAR: ("white", "no stable fixed point"),
    regions.CHAOS: ("#AA4499", "chaos (MLE > 0)"),
    regions.LOST: (style.PALE, "orbit lost"),
    regions.FORBIDDEN: ("#999999", "outside the assumptions"),
}
_CLOSE = 0.02  # of the window: two lines, or two marks, that are closer are one
_NOTICED = 0.0005  # the share of the window from which a colour enters the legend
_ROOM = 3  # cells around a label


def size_of(plane: Plane) -> tuple[float, float]:
    return style.LINE * plane.share, _HEIGHT


def paint(canvas: Any, plane: Plane) -> None:
    ax, found = style.axes_in(canvas, _BOX), list(regions.stable_regions(plane))
    for n, region in enumerate(found):
        rings = [Path(plane.place(outline.vertices), closed=True) for outline in region.outlines]
        label = "fixed point" if region.point.label is None else math(region.point.label)
        look = {"facecolor": _FILLS[n % len(_FILLS)], "alpha": 0.35, "linewidth": 0}
        ax.add_artist(PathPatch(Path.make_compound_path(*rings), **look, label=f"{label} stable"))
    table = regions.beyond(plane, found)
    colors = to_rgba_array([color for color, _ in _BEYOND.values()])
    image, extent = (255 * colors).astype(np.uint8)[table.T], plane.ends.ravel()
    ax.imshow(image, extent=extent, origin="lower", aspect="auto", interpolation="none")
    stable = np.any([region.mask for region in found], axis=0).mean()
    for code, (color, label) in _BEYOND.items():
        if (table == code).mean() - stable * (code == regions.REGULAR) > _NOTICED:
            ax.fill([], [], facecolor=color, edgecolor=style.LIGHT, linewidth=0.5, label=label)
    _curves(ax, plane, found)
    taken = _special_points(ax, plane, found)
    for place in plane.marks:
        look = {"color": "black", "markerfacecolor": "white", "markeredgewidth": 0.7}
        ax.plot(*place, "*", **look, markersize=9, zorder=6, label="example")
        taken.append((place - plane.ends[:, 0]) / np.ptp(plane.ends, axis=1))
    _names(ax, plane, found, taken)
    style.label_axes(ax, *map(math, plane.window), list(plane.window.values()), 0)
    style.legend_beside(ax)


def _curves(ax: Any, plane: Plane, found: list[StableRegion]) -> None:
    """Two regions that share a boundary draw it once, or its dots would run together."""
    for kind, (color, line) in _LINES.items():
        label = spoken_kind(plane.branching or "multiplier 1" if kind == BRANCHING else kind)
        drawn = np.empty((0, 2))
        for outline in (outline for region in found for outline in region.outlines):
            gaps = abs(outline.vertices[:, None] - drawn).max(axis=2).min(axis=1, initial=1)
            own = (outline.kinds == kind) & (gaps > _CLOSE / 2)
            if (own[1:] & own[:-1]).sum() > 1:
                drawn = np.concatenate([drawn, outline.vertices[own]])
                own[1:] |= own[:-1] & (outline.kinds[1:] != "")  # up to the next curve
                path = np.where(own[:, None], plane.place(outline.vertices), np.nan)
                ax.plot(*path.T, line, color=color, linewidth=1.3, label=label)


def _special_points(ax: Any, plane: Plane, found: list[StableRegion]) -> list[Any]:
    taken: list[Any] = []
    for outline in (outline for region in found for outline in region.outlines):
        for name, place in regions.special_points(outline):
            if all(abs(place - other).max() > _CLOSE for other in taken):
                sides = np.array([(1, 1), (-1, -1), (1, -1), (-1, 1)])
                spots = place + 2 * _CLOSE * sides
                others = np.array([*taken, *outline.vertices])
                clear = abs(spots[:, None] - others).max(axis=2).min(axis=1)
                best = np.argmax(clear - (abs(spots - 0.5) > 0.47).any(axis=1))
                ax.plot(*plane.place(place), "s", color="black", markersize=3, zorder=5)
                style.name(ax, name, plane.place(place), sides[best], backed=True)
                taken += [place, spots[best]]
    return taken


def _names(ax: Any, plane: Plane, found: list[StableRegion], taken: list[Any]) -> None:
    """In each patch with the same stable points, their names where there is most room."""
    if not found:
        return
    codes = sum(region.mask * 2**n for n, region in enumerate(found))
    last = len(codes) - 1
    for place in taken:
        codes[tuple(np.round(np.clip(place, 0, 1) * last).astype(int))] = 0
    for code in np.unique(codes[codes > 0]):
        core, depth = np.pad(codes == code, 1), 0
        while (inner := core[1:-1, 1:-1] & _neighbours(core)).any():
            core, depth = np.pad(inner, 1), depth + 1
        labels = [r.point.label for n, r in enumerate(found) if code >> n & 1 and r.point.label]
        if labels and depth >= _ROOM * len(labels):
            cells = np.argwhere(core) - 1
            place = plane.place(cells[len(cells) // 2] / last)
            style.name(ax, ", ".join(map(math, labels)), place, (0, 0))


def _neighbours(mask: Any) -> Any:
    """Where the four cells at the corners and the four at the sides are all in the mask."""
    rows = mask[:-2] & mask[1:-1] & mask[2:]
    return rows[:, :-2] & rows[:, 1:-1] & rows[:, 2:]
