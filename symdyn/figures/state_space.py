"""Figures at given parameters: curves, isoclines, portraits, cobwebs, series, basins."""

import re
from typing import Any

import numpy as np
import sympy as sp
from matplotlib.colors import ListedColormap, to_rgba

from symdyn.algebra.expressions.abbreviations import Call
from symdyn.algebra.expressions.formula import positive
from symdyn.algebra.prover.isolate import vanishing_factors
from symdyn.algebra.steps import At
from symdyn.analysis.equilibria.fixed_points import existence_curve
from symdyn.analysis.equilibria.local import displacements
from symdyn.analysis.manifolds.curves import LocalCurve, kind_of, planar_curves
from symdyn.errors import InputError
from symdyn.figures import style
from symdyn.figures.spec import Figure, options_of
from symdyn.figures.style import label_axes, mark, math, stability_word
from symdyn.model.map import system_of
from symdyn.model.parser import FUNCTIONS
from symdyn.numerics.basins import FAILED, UNSETTLED, basins
from symdyn.numerics.compile import numpy_function
from symdyn.numerics.floating import NEUTRAL, Floating

Window = list[tuple[float, float]]
_FEW = 6  # more fixed points with the multiplier 1 are not isolated
_CURVES = {"stable": style.GREEN, "unstable": style.PINK, "center": style.ORANGE}


def floating(figure: Figure) -> Floating:
    return Floating(
        system_of(figure.model), {p: float(value) for p, value in figure.values.items()}
    )


def _isolated(model: Floating) -> Any:
    """The fixed points, less the samples that a search has taken from a curve of them."""
    points = model.fixed_points
    neutral = (abs(model.multipliers(points) - 1) < NEUTRAL).any(axis=1)
    return points[~neutral] if neutral.sum() > _FEW else points


def interior_start(model: Floating) -> Any:
    """Close to the most central fixed point, or else of moderate size."""
    points = _isolated(model)
    if not len(points):
        return 0.5 * model.units
    central = max(
        points, key=lambda point: (np.count_nonzero(point), abs(point / model.units).sum())
    )
    return np.where(
        central != 0,
        central * np.linspace(0.9, 1.08, len(central)),
        0.1 * model.units * (abs(central / model.units).max() or 3),
    )


def window_of(figure: Figure, model: Floating) -> Window:
    """Ranges that hold the fixed points, the starts and the attractor of a typical orbit."""
    path = model.orbits([interior_start(model)], 300)[0].points
    anchors = np.concatenate(
        [
            _isolated(model),
            *[[2 * model.units]] * (len(_isolated(model)) < len(model.fixed_points)),
            path[:1] if options_of(figure).starts is None else options_of(figure).starts,
        ]
    )
    units = model.units
    bounded = len(path) > 300 and abs(path / units).max() < 10 * (abs(anchors / units).max() + 1)
    points = np.concatenate([anchors, path[100:]]) if bounded else anchors
    window: list[tuple[float, float]] = []
    for variable, column, unit in zip(model.system.variables, points.T, units, strict=True):
        low, high = (0, column.max()) if model.system.nonnegative else (column.min(), column.max())
        if high - low < 0.15 * (largest := unit * (abs(points / units).max() or 1)) and not np.any(
            model.fixed_points[:, len(window)]
        ):
            high = low + 0.6 * largest
        margin = 0.35 * (high - low or unit)
        window.append(
            options_of(figure).ranges.get(
                variable, (low - margin * (not model.system.nonnegative), high + margin)
            )
        )
    return window


def _values_of(model: Floating, exprs: list[sp.Expr], at: dict[sp.Symbol, Any]) -> list[Any]:
    table = {**model.values, **at}
    with np.errstate(all="ignore"):
        return list(
            np.broadcast_arrays(*numpy_function(exprs, list(table))(*table.values()), *at.values())[
                : len(exprs)
            ]
        )


def curve(ax: Any, figure: Figure) -> None:
    model = floating(figure)
    functions = list(options_of(figure).functions)
    calls = (re.fullmatch(r"(\w+)\((\w+)\)", label) for label in options_of(figure).labels)
    labels = [
        Call(*sp.symbols(call.groups())) if call and call[1] not in FUNCTIONS else function
        for call, function in zip(calls, functions, strict=True)
    ]
    if not functions:
        if (found := existence_curve(model.system)) is None:
            raise InputError(
                "functions: the model has no existence curve, so give the functions to draw"
            )
        functions, labels = found
    (x,) = sp.Tuple(*functions).free_symbols & set(model.system.variables)
    span = window_of(figure, model)[model.system.variables.index(x)]
    grid = np.linspace(*span, 400)
    rows = _values_of(model, functions, {x: grid})
    for n, (row, label) in enumerate(zip(rows, labels, strict=True)):
        ax.plot(
            grid,
            row,
            "-" if functions[n].has(x) else "--",
            color=style.PALETTE[n % 7],
            label=math(label),
        )
    ax.axhline(0, color=style.GREY, linewidth=0.5)
    top = np.nanpercentile(np.where(np.isfinite(rows), rows, np.nan), 97, axis=1).max()
    low = max(np.nanmin(rows), -1.2 * abs(top)) if top > 0 else np.nanmin(rows)
    label_axes(ax, math(x), "$z$", (span, (min(low, 0), top + 0.2 * (top - min(low, 0)))))


def isoclines(ax: Any, figure: Figure) -> None:
    model = floating(figure)
    _isoclines(ax, model, window_of(figure, model))


def _isoclines(ax: Any, model: Floating, window: Window) -> None:
    import contourpy

    system = model.system
    context = system.context.assume(*(positive(v) for v in system.variables if system.nonnegative))
    grid = np.meshgrid(*(np.linspace(low + 1e-6 * (high - low), high, 160) for low, high in window))
    for variable, rule, color in zip(system.variables, system.rules, style.PALETTE, strict=False):
        factors = [
            f
            for f in vanishing_factors(rule - variable, context, keep_last=True)
            if f.has(*system.variables)
        ]
        label = f"{math(variable)}-isocline"
        ax.plot([], [], color=color, linewidth=1.3, label=label)
        for height in _values_of(model, factors, dict(zip(system.variables, grid, strict=True))):
            contours = contourpy.contour_generator(grid[0], grid[1], np.ma.masked_invalid(height))
            for line in contours.lines(0):
                ax.plot(*np.asarray(line).T, color=color, linewidth=1.3, label=label)
    for point in _isolated(model):
        mark(ax, point, stability_word(model, point))
    label_axes(ax, math(system.variables[0]), math(system.variables[1]), window)


def phase(ax: Any, figure: Figure) -> None:
    model = floating(figure)
    window = window_of(figure, model)
    corner, far = np.array(window).T
    extent = far - corner
    grid = corner + extent * np.stack(np.meshgrid(*[np.linspace(0.03, 0.97, 15)] * 2), axis=-1)
    with np.errstate(all="ignore"):
        moves = (model.step(grid) - grid) / extent
        moves *= 0.035 * extent / np.linalg.norm(moves, axis=-1, keepdims=True)
    ax.quiver(
        *grid.T,
        *np.nan_to_num(moves).T,
        color="#BBBBBB",
        angles="xy",
        scale_units="xy",
        scale=1,
        width=0.003,
    )
    starts = options_of(figure).starts
    if starts is None:
        starts = [
            interior_start(model),
            *(corner + extent * np.array([[0.2, 0.6], [0.85, 0.35], [0.6, 0.85]])),
        ]
    for path in (orbit.points for orbit in model.orbits(starts, options_of(figure).steps or 300)):
        ax.plot(*path[:25].T, color=style.GREY, linewidth=0.4)
        ax.plot(*path.T, ".", color="#333333", markersize=2.2, label="orbits")
    for point in _isolated(model)[:12]:
        for kind, line in planar_curves(model, point, 3.0, extent).items():
            outside = model.system.nonnegative & (line < -1e-9 * extent).any(axis=1, keepdims=True)
            ax.plot(
                *np.where(outside, np.nan, line).T,
                color=_CURVES[kind],
                linewidth=1.6,
                label=f"{kind} manifold",
            )
    _isoclines(ax, model, window)


def _reduced_map(
    figure: Figure, model: Floating
) -> tuple[Any, sp.Symbol, tuple[float, float], float]:
    """The map on a manifold of the point nearest to `point`, or of the last one that has one."""
    options = [
        (p, v.real)
        for p in model.fixed_points[::-1]
        for v in model.multipliers(p)
        if not v.imag
        and kind_of(v) == options_of(figure).manifold
        and len(set(map(kind_of, model.multipliers(p)))) > 1
    ]
    if not options:
        raise InputError(
            f"manifold: no fixed point has a {options_of(figure).manifold} curve at these values"
        )
    point, multiplier = min(
        options,
        key=lambda o: (
            0
            if options_of(figure).point is None
            else abs((o[0] - options_of(figure).point) / model.units).max()
        ),
    )
    line = LocalCurve(model, point, float(multiplier))
    limit = 0.6 * model.units[line.over] * (abs(point / model.units).max() or 1)
    reach = min(abs(line.reach(side, limit, 1e-3)) for side in (-1, 1))
    return (
        lambda s: model.step(line(s))[..., line.over] - point[line.over],
        displacements(model.system)[line.over],
        (-reach, reach),
        multiplier,
    )


def cobweb(ax: Any, figure: Figure) -> None:
    model = floating(figure)
    if len(model.system.variables) > 1:
        step, x, span, multiplier = _reduced_map(figure, model)
        starts = [0.8 * span[1], 0.3 * span[0]]
        marks = [(0.0, {"center": "non-hyperbolic"}.get(kind_of(multiplier), kind_of(multiplier)))]
    else:
        (x,), (span,) = model.system.variables, window_of(figure, model)
        starts = (
            [span[0] + share * (span[1] - span[0]) for share in (0.13, 0.71)]
            if options_of(figure).starts is None
            else options_of(figure).starts[:, 0]
        )
        marks = [(point[0], stability_word(model, point)) for point in model.fixed_points]

        def step(s: Any) -> Any:
            return model.step(np.asarray(s)[..., None])[..., 0]

    grid = np.linspace(*span, 400)
    ax.plot(grid, step(grid), color=style.BLUE, label="map")
    ax.plot(span, span, "--", color=style.GREY, linewidth=0.8, label="diagonal")
    for start, color in zip(
        starts, [style.RED, style.GREEN, style.PINK] * len(starts), strict=False
    ):
        path = [float(start)]
        while len(path) <= (options_of(figure).steps or 40) and span[0] <= path[-1] <= span[1]:
            path.append(float(step(path[-1])))
        ax.plot(
            np.repeat(path, 2)[:-1],
            np.repeat(path, 2)[1:],
            color=color,
            linewidth=0.7,
            label=f"orbit from {start:.3g}",
        )
    for value, word in marks:
        mark(ax, (value, value), word)
    t = sp.Symbol("t")
    label_axes(ax, math(At(x, t)), math(At(x, t + 1)), (span, span))


def timeseries(ax: Any, figure: Figure) -> None:
    model = floating(figure)
    starts = (
        [interior_start(model)] if options_of(figure).starts is None else options_of(figure).starts
    )
    for orbit in model.orbits(starts, options_of(figure).steps or 80):
        for n, variable in enumerate(model.system.variables):
            ax.plot(
                orbit.points[:, n],
                ".-",
                color=style.PALETTE[n % 7],
                markersize=3,
                linewidth=0.6,
                label=math(variable),
            )
        if orbit.status != "ok":
            ax.axvline(len(orbit.points), color="black", linestyle=":", label=orbit.status)
    label_axes(ax, "$t$", "state")


def basin_picture(ax: Any, figure: Figure) -> None:
    model = floating(figure)
    window = window_of(figure, model)
    axes = [np.linspace(low + 1e-3 * (high - low), high, 250) for low, high in window]
    numeric = figure.model.subs(dict(model.values))
    found = basins(
        numeric,
        dict(zip(numeric.variables, axes, strict=True)),
        steps=options_of(figure).steps or 1000,
        progress=False,
    )
    colors = [
        to_rgba("#DDDDDD"),
        to_rgba("white"),
        *(to_rgba(style.PALETTE[n % 7], 0.45) for n in range(len(found.attractors))),
    ]
    ax.imshow(
        found.labels.T,
        origin="lower",
        extent=np.ravel(window),
        aspect="auto",
        cmap=ListedColormap(colors),
        vmin=-2.5,
        vmax=len(found.attractors) - 0.5,
        interpolation="none",
    )
    for n, points in enumerate(found.attractors[:7]):
        shown = np.where(abs(points[0]) < 1e-4 * model.units, 0, points[0])
        place = ", ".join(f"{value:.3g}" for value in shown)
        ax.fill(
            [],
            [],
            color=colors[n + 2],
            label=f"to ({place})" if len(points) == 1 else f"to a {len(points)}-cycle",
        )
    for code, words in ((UNSETTLED, "not settled"), (FAILED, "escapes")):
        if (found.labels == code).any():
            ax.fill([], [], facecolor=colors[code + 2], edgecolor=style.GREY, label=words)
    for point in model.fixed_points:
        mark(ax, point, stability_word(model, point))
    across, up = map(math, model.system.variables)
    label_axes(ax, across, up, window)
