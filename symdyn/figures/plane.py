"""Drawing the plane of two parameters around a worked example."""

from collections import Counter
from dataclasses import dataclass
from typing import Any

import numpy as np
import sympy as sp
from matplotlib.colors import to_rgba_array
from matplotlib.patches import PathPatch
from matplotlib.path import Path

from symdyn.analysis.bifurcations.continuation import UNNAMED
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
    UNNAMED: ("black", "-."),
    FLIP: (style.BLUE, "--"),
    NEIMARK_SACKER: (style.RED, "-"),
}
_BEYOND = {
    regions.STABLE: ("white", ""),
    regions.REGULAR: ("white", "no stable fixed point"),
    regions.CHAOS: ("#AA4499", "chaos (MLE > 0)"),
    regions.LOST: (style.PALE, "orbit escapes"),
    regions.FORBIDDEN: ("#999999", "outside the assumptions"),
}
_CLOSE = 0.02  # of the window: two lines, or two marks, that are closer are one
_NOTICED = 0.0005  # the share of the window from which a colour enters the legend
_ROOM = 2  # cells around a label
_ALPHA = 0.35


@dataclass(frozen=True, eq=False)
class _Patch:
    """The cells in which the same points are stable. Their names need `room`."""

    names: str
    color: tuple[float, ...]
    mask: Any
    room: int


def size_of(plane: Plane) -> tuple[float, float]:
    return style.LINE * plane.share, _HEIGHT


def paint(canvas: Any, plane: Plane) -> None:
    ax, found = style.axes_in(canvas, _BOX), list(regions.stable_regions(plane))
    for n, region in enumerate(found):
        rings = [Path(plane.place(outline.vertices), closed=True) for outline in region.outlines]
        look = {"facecolor": _FILLS[n % len(_FILLS)], "alpha": _ALPHA, "linewidth": 0}
        ax.add_artist(PathPatch(Path.make_compound_path(*rings), **look))
    patches = _patches(found)
    for patch in (p for p in patches if p.room <= _ROOM or _surrounded(p.mask).any()):
        ax.fill([], [], color=patch.color, linewidth=0, label=f"{patch.names or 'a point'} stable")
    table = regions.beyond(plane, found)
    colors = to_rgba_array([color for color, _ in _BEYOND.values()])
    image, extent = (255 * colors).astype(np.uint8)[table.T], plane.ends.ravel()
    ax.imshow(image, extent=extent, origin="lower", aspect="auto", interpolation="none")
    for code, (color, label) in _BEYOND.items():
        if label and (table == code).mean() > _NOTICED and _is_seen(table == code, code):
            ax.fill([], [], facecolor=color, edgecolor=style.LIGHT, linewidth=0.5, label=label)
    _curves(ax, plane, found)
    taken = _special_points(ax, plane, found)
    for place in plane.marks:
        look = {"color": "black", "markerfacecolor": "white", "markeredgewidth": 0.7}
        ax.plot(*place, "*", **look, markersize=9, zorder=6, label="example")
        taken.append((place - plane.ends[:, 0]) / np.ptp(plane.ends, axis=1))
    _names(ax, plane, patches, taken)
    across, up = map(math, plane.window)
    style.label_axes(ax, across, up, list(plane.window.values()), 0)
    style.legend_beside(ax)


def _is_seen(mask: Any, code: int) -> bool:
    """Single pixels on the boundary of two stable regions are no region without a stable point."""
    return code != regions.REGULAR or bool(_surrounded(mask).any())


def _curves(ax: Any, plane: Plane, found: list[StableRegion]) -> None:
    """Two regions that share a boundary draw it once, or its dots would run together."""
    for kind, (color, line) in _LINES.items():
        label = spoken_kind(plane.branching or "branch point" if kind == BRANCHING else kind)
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


def _patches(found: list[StableRegion]) -> list[_Patch]:
    codes, patches = np.asarray(sum(region.mask * 2**n for n, region in enumerate(found))), []
    for code in np.unique(codes[codes > 0]):
        color, labels = np.ones(4), list[sp.Symbol]()
        for n in (n for n in range(len(found)) if code >> n & 1):
            color += _ALPHA * (to_rgba_array(_FILLS[n % len(_FILLS)])[0] - color)
            labels += filter(None, [found[n].point.label])
        counts = Counter(sorted(labels, key=str))
        names = ", ".join("two " * (count > 1) + math(label) for label, count in counts.items())
        patches.append(_Patch(names, tuple(color), codes == code, _ROOM * len(labels)))
    return sorted(patches, key=lambda patch: (patch.room, patch.names))


def _names(ax: Any, plane: Plane, patches: list[_Patch], taken: list[Any]) -> None:
    """Each where there is most room."""
    for patch in patches:
        core, depth, last = np.pad(patch.mask, 1), 0, len(patch.mask) - 1
        for place in taken:
            core[tuple(1 + np.round(np.clip(place, 0, 1) * last).astype(int))] = False
        while (inner := _surrounded(core)).any():
            core, depth = np.pad(inner, 1), depth + 1
        if patch.names and depth >= patch.room:
            cells = np.argwhere(core) - 1
            style.name(ax, patch.names, plane.place(cells[len(cells) // 2] / last), (0, 0))


def _surrounded(mask: Any) -> Any:
    """The inner cells that lie in the mask with their eight neighbours."""
    rows = mask[:-2] & mask[1:-1] & mask[2:]
    return rows[:, :-2] & rows[:, 1:-1] & rows[:, 2:]
