"""Figures along one parameter or over two: orbit diagrams, branches, Jury quantities, regions."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import sympy as sp

from symdyn.algebra import budget
from symdyn.algebra.enclosures.units import natural_units
from symdyn.algebra.expressions.formula import TRUE, atoms
from symdyn.analysis.bifurcations.continuation import UNNAMED, trace_curves
from symdyn.analysis.equilibria.fixed_points import Equilibrium, find_faces
from symdyn.analysis.equilibria.local import BasePoint
from symdyn.analysis.normal_forms.codim1 import spoken_kind
from symdyn.analysis.stability.regions import Recipe, points_on_grid, recipe_for, region_of
from symdyn.errors import Unable
from symdyn.figures import style
from symdyn.figures.parameter_plane import color_by_period, mark_points, periods
from symdyn.figures.seeds import seeds
from symdyn.figures.spec import Figure, options_of, varying
from symdyn.figures.state_space import interior_start
from symdyn.figures.style import label_axes, math
from symdyn.figures.tracking import Tracked, follow
from symdyn.model.map import system_of
from symdyn.model.system import System, as_sympy
from symdyn.numerics.floating import Floating
from symdyn.numerics.orbits import sweep

_KINDS = {"fold": "-", "transcritical": ":", UNNAMED: "-.", "flip": "--", "neimark-sacker": "-"}


def range_of(figure: Figure, parameter: sp.Symbol) -> tuple[float, float]:
    """As given, or else what the assumptions allow, up to five times the parameter's order of
    magnitude."""
    if parameter in options_of(figure).ranges:
        return options_of(figure).ranges[parameter]
    system = _with_values(figure)
    sizes = natural_units(system.symbols, system.rules, rules=True)
    length = 5 * 10.0 ** round(np.log10(sizes[system.symbols.index(parameter)]))
    low, high = map(float, system.context.box.get(parameter, (-length / 2, length / 2)))
    low = high - length if np.isinf(low) else low
    length = min(high - low, length)
    return low + 0.002 * length, min(high - 0.0002 * length, low + length)


def _with_values(figure: Figure) -> System:
    held = {p: v if v.is_Rational else as_sympy(float(v)) for p, v in figure.values.items()}
    return system_of(figure.model).at(held)


def _numbers(figure: Figure) -> dict[sp.Symbol, float]:
    return {p: float(value) for p, value in figure.values.items()}


def _recipes(system: System) -> Iterator[tuple[Equilibrium, Recipe]]:
    for face in find_faces(system, budget.DEFAULT_SECONDS):
        for point in face.points:
            try:
                if not any(atom.is_equation for atom in atoms(point.solution.exists or TRUE)):
                    yield point, recipe_for(BasePoint.of(point), point)
            except Unable:
                continue


def _branches(figure: Figure) -> Iterator[tuple[Equilibrium, Any, Any, Floating]]:
    """Each fixed point along the parameter, NaN where it does not exist."""
    system, (parameter,) = system_of(figure.model), varying(figure)
    grid = np.linspace(*range_of(figure, parameter), 600)
    values = {p: np.full_like(grid, v) for p, v in _numbers(figure).items()} | {parameter: grid}
    for point, recipe in _recipes(system):
        with np.errstate(all="ignore"):
            found = points_on_grid(recipe, [values[p] for p in system.parameters], len(grid))
        for exists, at in found:
            if exists.any():
                states = np.where(
                    exists[:, None], np.transpose([at[v] for v in system.variables]), np.nan
                )
                yield point, grid, states, Floating(system, values)


def _innermost(figure: Figure) -> list[tuple[Equilibrium, Any, Any, Floating]]:
    found = list(_branches(figure))
    fewest = min((len(entry[0].zeros) for entry in found), default=0)
    return [entry for entry in found if len(entry[0].zeros) == fewest]


def _with_orbits(
    system: System, values: Any, parameter: sp.Symbol, span: tuple[float, float], start: Any
) -> tuple[float, float]:
    """The range less those ends of it in which the orbit is lost."""
    grid = np.linspace(*span, 200)
    run = follow(system, values | {parameter: grid}, np.tile(start, (len(grid), 1)), 300, 0)
    kept = grid[~run.lost]
    return (kept[0], kept[-1]) if len(kept) > 1 else span


def orbit_diagram(ax: Any, figure: Figure) -> None:
    system, (parameter,) = system_of(figure.model), varying(figure)
    span, values = range_of(figure, parameter), _numbers(figure)
    middle = Floating(system, values | {parameter: sum(span) / 2})
    start = (
        interior_start(middle)
        if options_of(figure).starts is None
        else options_of(figure).starts[0]
    )
    if parameter not in options_of(figure).ranges:
        span = _with_orbits(system, values, parameter, span, start)
    grid = np.linspace(*span, 700)
    found = sweep(
        figure.model,
        {parameter: grid, **values},
        start,
        transient=options_of(figure).steps or 1500,
        keep=100,
        lyapunov_steps=800,
        progress=False,
    )
    states = found.states.reshape(len(grid), 100, -1)
    for n, variable in enumerate(system.variables):
        ax.plot(
            np.repeat(grid, 100),
            states[..., n].ravel(),
            ".",
            color=style.PALETTE[n % 7],
            markersize=1.3,
            markeredgewidth=0,
            rasterized=True,
        )
        ax.plot([], [], ".", color=style.PALETTE[n % 7], label=math(variable))
    finite = states[np.isfinite(states)]
    low, high = np.percentile(finite, [0, 99.8]) if finite.size else (0, 1)
    slack = 1e-9 * (height := high - low or abs(high) or 1)
    label_axes(ax, math(parameter), "attractor", (span, (low - 0.45 * height, high + slack)))
    ax.set_yticks([tick for tick in ax.get_yticks() if low - slack <= tick <= high])
    second, exponent = ax.twinx(), found.exponents.reshape(len(grid), -1)[:, 0]
    second.plot(grid, exponent, color="black", linewidth=0.6, label="Lyapunov exponent")
    second.axhline(0, color=style.GREY, linewidth=0.4)
    second.set(ylim=(-1, 5.6), yticks=[-0.5, 0, 0.5])
    style.legend(ax, second)


def branches(ax: Any, figure: Figure) -> None:
    for point, grid, states, model in _innermost(figure):
        stable = abs(model.multipliers(states)).max(axis=1) < 1
        for n, variable in enumerate(point.system.variables):
            for mask, line, word in (
                (stable, "-", "stable"),
                (~stable & np.isfinite(states[:, n]), "--", "unstable"),
            ):
                if mask.any():
                    ax.plot(
                        grid,
                        np.where(mask, states[:, n], np.nan),
                        line,
                        color=style.PALETTE[n % 7],
                        label=f"{math(variable)}, {word}",
                    )
    label_axes(ax, math(varying(figure)[0]), "fixed point")


def jury(ax: Any, figure: Figure) -> None:
    for point, grid, states, model in _innermost(figure):
        matrix = model.jacobian(states)
        trace = np.trace(matrix, axis1=1, axis2=2)
        rows = {r"$|\lambda|$": abs(trace), "$1$": np.ones_like(grid)}
        if len(point.system.variables) == 2:
            determinant = matrix[:, 0, 0] * matrix[:, 1, 1] - matrix[:, 0, 1] * matrix[:, 1, 0]
            rows = {
                r"$|\mathrm{tr}\,J|$": abs(trace),
                r"$1 + \det J$": 1 + determinant,
                "$2$": np.full_like(grid, 2),
            }
        for (label, row), color in zip(rows.items(), style.PALETTE, strict=False):
            ax.plot(grid, row, color=color, label=label)
    label_axes(ax, math(varying(figure)[0]), "Jury quantities")


def trace_determinant(ax: Any, figure: Figure) -> None:
    ax.fill([-2, 2, 0], [1, 1, -1], color=style.SKY, alpha=0.25, label="stable")
    trace = np.linspace(-3, 3, 100)
    ax.plot(trace, trace**2 / 4, ":", color=style.GREY, label="$T^2 = 4D$")
    circle = ax.inset_axes(
        [0.73, 0.03, 0.26, 0.33],
        xticks=[],
        yticks=[],
        xlim=(-1.7, 1.7),
        ylim=(-1.7, 1.7),
        aspect="equal",
    )
    circle.plot(
        np.cos(angle := np.linspace(0, 2 * np.pi, 100)),
        np.sin(angle),
        color=style.GREY,
        linewidth=0.7,
    )
    for (_, grid, states, model), color in zip(_innermost(figure), style.PALETTE[1:], strict=False):
        values = model.multipliers(states)
        path = np.real([values.sum(axis=1), values.prod(axis=1)])
        known = np.flatnonzero(np.isfinite(path[0]))
        ax.plot(
            *path,
            color=color,
            label=f"{math(varying(figure)[0])} from {grid[known[0]]:.3g} (dot) to"
            f" {grid[known[-1]]:.3g}",
        )
        ax.plot(*path[:, known[0]], "o", color=color, markersize=4)
        circle.plot(values.real.ravel(), values.imag.ravel(), ".", color=color, markersize=0.6)
    label_axes(ax, "trace $T$", "determinant $D$", ((-3, 3), (-1.6, 2)))


def _shade_regions(ax: Any, figure: Figure) -> None:
    system, pair = system_of(figure.model), varying(figure)
    axes = {parameter: np.linspace(*range_of(figure, parameter), 300) for parameter in pair}
    grids = [axes[parameter] for parameter in pair]
    axes |= {p: np.array([value]) for p, value in _numbers(figure).items()}
    stable: dict[str, Any] = {}
    count = np.zeros((300, 300))
    for point, recipe in _recipes(system):
        found = region_of(recipe, axes)
        stable[point.role or "a"] = stable.get(point.role or "a", 0) + found.stable.reshape(
            300, 300
        )
        count += found.count.reshape(300, 300) * (not point.zeros)
    for (role, grid), color in zip(
        stable.items(), (style.ORANGE, style.GREEN, style.BLUE), strict=False
    ):
        if grid.any():
            ax.contourf(*grids, grid.T, [0.5, 99], colors=[color], alpha=0.3)
            ax.fill([], [], color=color, alpha=0.3, label=f"{role} point stable")
    for number, hatch in zip(
        np.unique(count[count > 0])[:3] if count.min() < count.max() else (),
        ("/", "x", "o"),
        strict=False,
    ):
        ax.contourf(
            *grids, (count == number).T, [0.5, 1.5], colors="none", hatches=[hatch]
        ).set_edgecolor("#CCCCCC")
        ax.fill(
            [],
            [],
            facecolor="none",
            edgecolor="#AAAAAA",
            hatch=hatch * 3,
            label=f"{number:.0f} interior point" + "s" * int(number > 1),
        )


def region(ax: Any, figure: Figure) -> None:
    system, options = _with_values(figure), options_of(figure)
    spans = {parameter: range_of(figure, parameter) for parameter in varying(figure)}
    window = {p: (_short(low), _short(high)) for p, (low, high) in spans.items()}
    if options.color == "period":
        start = None if options.starts is None else options.starts[0]
        color_by_period(ax, window, periods(system, window, start, options.steps))
    else:
        _shade_regions(ax, figure)
    whole = system_of(figure.model)
    found = (point for face in find_faces(whole, budget.DEFAULT_SECONDS) for point in face.points)
    points = tuple(filter(None, (Tracked.of(p, BasePoint.of(p), None) for p in found)))
    for line in trace_curves(system, window, seeds(whole, points, _numbers(figure), spans)):
        color = style.RED if line.kind == "neimark-sacker" else "black"
        label = spoken_kind(line.kind)
        ax.plot(*line.parameters.T, _KINDS[line.kind], color=color, linewidth=1.2, label=label)
    mark_points(ax, system, window)
    (first, across), (second, up) = spans.items()
    ax.set(xlabel=math(first), ylabel=math(second), xlim=across, ylim=up)


def _short(value: float) -> sp.Expr:
    """Without the digits that rounding left, which would burden exact calculations."""
    return as_sympy(float(f"{value:.12g}"))
