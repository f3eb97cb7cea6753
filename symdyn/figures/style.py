"""What all figures share: the palette of Okabe and Ito, labels, markers and the legend."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import sympy as sp

from symdyn.notation.latex import latex
from symdyn.notation.symbols import split_name
from symdyn.numerics.floating import NEUTRAL, Floating

PALETTE = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#F0E442")
BLUE, RED, GREEN, PINK, ORANGE, SKY, _ = PALETTE
GREY, LIGHT, PALE = "#777777", "#B4B4B4", "#E4E4E4"
SERIES = (PINK, ORANGE, GREEN, SKY, GREY, RED)  # blue is for attractors
LINE = 6.3  # inches, in print
SETTINGS: Any = {
    "mathtext.fontset": "cm",
    "font.family": "STIXGeneral",
    "font.size": 11,
    "svg.hashsalt": "symdyn",
    "pdf.fonttype": 3,
}
# For figures that are drawn at the size at which they are printed.
IN_PRINT: Any = SETTINGS | {
    "font.size": 9,
    "axes.linewidth": 0.6,
    "axes.formatter.useoffset": False,
    "axes.formatter.limits": (-3, 5),
    "axes.titley": 1.0,
    "legend.fontsize": 8,
    "legend.frameon": False,
    "legend.handlelength": 2.4,
    "legend.handletextpad": 0.4,
    "legend.columnspacing": 1.0,
    **{f"{axis}tick.labelsize": 8 for axis in "xy"},
    **{f"{axis}tick.major.{key}": 2 for axis in "xy" for key in ("size", "pad")},
    **{f"{axis}tick.major.width": 0.6 for axis in "xy"},
}


def math(expr: sp.Basic) -> str:
    """A label, within what matplotlib can typeset. An unusual name is set as plain text."""
    names = [
        part
        for s in expr.free_symbols
        for stem, lower in [split_name(s.name)]
        for part in (stem, *lower)
    ]
    if not all(part.isalnum() and part.isascii() for part in names):
        return str(expr).replace("$", r"\$")
    body = latex(expr, inline=True)
    for command in (r"\biggl", r"\biggr", r"\bigl", r"\bigr", r"\allowbreak"):
        body = body.replace(command, "")
    return f"${body}$"


def label_axes(
    ax: Any,
    across: str,
    up: str,
    window: Sequence[tuple[float, float] | None] = (None, None),
    slack: float = 0.02,
) -> None:
    ax.set_xlabel(across)
    ax.set_ylabel(up)
    for limits, setter in zip(window, (ax.set_xlim, ax.set_ylim), strict=True):
        if limits is not None:
            margin = slack * (limits[1] - limits[0])
            setter(limits[0] - margin, limits[1] + margin)


def axes_in(canvas: Any, box: Sequence[float]) -> Any:
    """In a box given in inches. Its labels have fixed places, which spares measuring them."""
    ax = canvas.add_axes(np.array(box) / np.tile(canvas.get_size_inches(), 2))
    ax.xaxis.set_label_coords(0.5, -0.19 / box[3])
    ax.yaxis.set_label_coords(-0.37 / box[2], 0.5)
    for axis, length in ((ax.xaxis, 1.5 * box[2]), (ax.yaxis, 2.2 * box[3])):
        axis.get_major_locator().set_params(
            nbins=int(np.clip(length + 1, 4, 6)), steps=[1, 2, 5, 10]
        )
    return ax


def title(ax: Any, words: str) -> None:
    ax.annotate(words, (0.5, 1), (0, 3.5), "axes fraction", "offset points", ha="center")


def name(ax: Any, words: str, place: Any, side: Any, backed: bool = False) -> None:
    """Beside a place, in the direction of two signs. `backed` words have a light ground."""
    ax.annotate(
        words,
        place,
        2.5 * np.array(side),
        textcoords="offset points",
        ha=("center", "left", "right")[side[0]],
        va=("center", "bottom", "top")[side[1]],
        fontsize=8 if backed else 9,
        zorder=11,
        bbox={"facecolor": "white", "alpha": 0.75, "linewidth": 0, "pad": 0.5} if backed else None,
    )


def dots(color: str, size: float) -> dict[str, Any]:
    return {"linestyle": "none", "marker": ".", "color": color, "ms": size, "mew": 0}


def _entries(axes: Sequence[Any]) -> dict[str, Any]:
    """The first of each label."""
    entries: dict[str, Any] = {}
    for ax in axes:
        for handle, label in zip(*ax.get_legend_handles_labels(), strict=True):
            entries.setdefault(label, handle)
    return entries


def legend_above(canvas: Any) -> None:
    """One line for all the axes, in smaller type if it is long."""
    entries = _entries(canvas.axes)
    for word in ("stable", "unstable"):  # a branch and a point share an entry
        keys = [key for key in (f"{word} branch", f"{word} point") if key in entries]
        entries |= {word: tuple(map(entries.pop, keys))} if keys else {}
    ems = sum(0.42 * len(label.replace("$", "")) + 3.8 for label in entries)
    size = min(8, 72 * canvas.get_figwidth() / (ems + 2))
    canvas.legend(
        entries.values(),
        entries,
        loc="upper center",
        ncols=len(entries),
        borderaxespad=0,
        fontsize=size,
    )


def legend_beside(ax: Any) -> None:
    entries = _entries([ax])
    ax.legend(entries.values(), entries, loc="center left", bbox_to_anchor=(1, 0.5))


def legend(ax: Any, *others: Any) -> None:
    entries = _entries([ax, *others])
    if entries:
        ax.legend(
            entries.values(),
            entries,
            loc="lower center",
            bbox_to_anchor=(0.5, 1.0),
            ncols=3,
            frameon=False,
            fontsize=8,
            columnspacing=1.2,
        )


def stability_word(model: Floating, point: Any) -> str:
    return _word_for(np.max(abs(model.multipliers(point))))


def _word_for(radius: float) -> str:
    return (
        "stable"
        if radius < 1 - NEUTRAL
        else "unstable"
        if radius > 1 + NEUTRAL
        else "non-hyperbolic"
    )


def mark(ax: Any, position: Sequence[float], word: str, size: float = 6.5) -> None:
    """Filled for a stable point, hollow for an unstable one and half filled for the rest."""
    faces = {"stable": ("black", "full"), "unstable": ("white", "full")}.get(
        word, ("black", "left")
    )
    ax.plot(
        *position,
        "o",
        color="black",
        markerfacecolor=faces[0],
        markerfacecoloralt="white",
        fillstyle=faces[1],
        markersize=size,
        markeredgewidth=size / 6.5,
        zorder=10,
        label=f"{word} point",
    )


def mark_all(
    ax: Any, points: Sequence[tuple[Any, float, sp.Symbol | None]], low: Any, extent: Any
) -> None:
    """Fixed points, each with its spectral radius and its name, which points away from the rest."""
    for place, radius, label in points:
        mark(ax, place, _word_for(radius), 4.5)
        share = (place - low) / extent
        gaps = [(other - place) / extent for other, _, _ in points if other is not place]
        crowded = any(gap[0] > 0 and abs(gap).max() < 0.2 for gap in gaps)
        if label is not None:
            name(
                ax,
                math(label),
                place,
                (-1 if crowded or share[0] > 0.85 else 1, -1 if share[1] > 0.85 else 1),
                backed=True,
            )
