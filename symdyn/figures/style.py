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
GREY = "#777777"
SETTINGS: Any = {
    "mathtext.fontset": "cm",
    "font.family": "serif",
    "font.size": 10,
    "svg.hashsalt": "symdyn",
    "pdf.fonttype": 3,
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
    for command in (r"\bigl", r"\bigr", r"\allowbreak"):
        body = body.replace(command, "")
    return f"${body}$"


def label_axes(
    ax: Any, across: str, up: str, window: Sequence[tuple[float, float] | None] = (None, None)
) -> None:
    ax.set(xlabel=across, ylabel=up)
    for limits, setter in zip(window, (ax.set_xlim, ax.set_ylim), strict=True):
        if limits is not None:
            margin = 0.02 * (limits[1] - limits[0])
            setter(limits[0] - margin, limits[1] + margin)


def legend(ax: Any, *others: Any) -> None:
    entries = {
        label: handle
        for axes in (ax, *others)
        for handle, label in zip(*axes.get_legend_handles_labels(), strict=True)
    }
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
    radius = np.max(abs(model.multipliers(point)))
    return (
        "stable"
        if radius < 1 - NEUTRAL
        else "unstable"
        if radius > 1 + NEUTRAL
        else "non-hyperbolic"
    )


def mark(ax: Any, position: Sequence[float], word: str) -> None:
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
        markersize=6.5,
        zorder=10,
        label=f"{word} point",
    )
