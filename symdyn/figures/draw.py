"""Drawing a figure on matplotlib axes, or into files."""

import io
from collections.abc import Callable
from typing import Any

import matplotlib as mpl
from matplotlib.figure import Figure as Canvas

from symdyn.algebra import budget as budgets
from symdyn.errors import InputError
from symdyn.figures import parameter_space, plane, plate, state_space, style
from symdyn.figures.spec import Figure, read_figure
from symdyn.figures.stable_regions import Plane
from symdyn.figures.worked import Drawing, Plate
from symdyn.model.map import Map

_PAINTERS = {
    "curve": state_space.curve,
    "isoclines": state_space.isoclines,
    "phase": state_space.phase,
    "cobweb": state_space.cobweb,
    "timeseries": state_space.timeseries,
    "basins": state_space.basin_picture,
    "bifurcation": parameter_space.orbit_diagram,
    "branches": parameter_space.branches,
    "jury": parameter_space.jury,
    "trace_determinant": parameter_space.trace_determinant,
    "region": parameter_space.region,
}


def plot(
    model_or_figure: Map | Figure,
    kind: str | None = None,
    *,
    ax: Any = None,
    budget: float = budgets.DEFAULT_SECONDS,
    **options: Any,
) -> Any:
    """Draw one of a study's figures, or a figure of this `kind` for a model. Returns the axes.

    The options are the keys of a study's `[[figure]]` table, such as `values` and `ranges`.
    """
    if isinstance(model_or_figure, Figure):
        if kind or options:
            raise InputError("a study's figure takes no further options")
        figure = model_or_figure
    else:
        figure = read_figure(model_or_figure, {"type": kind, **options}, "figure")
    if ax is None:
        import matplotlib.pyplot as plt

        ax = plt.subplots(layout="constrained")[1]
    with budgets.limited(budget):
        _PAINTERS[figure.type](ax, figure)
    if figure.type != "bifurcation":
        style.legend(ax)
    return ax


def render(figure: Drawing) -> dict[str, bytes]:
    """The figure as PDF and SVG files. The same figure gives the same bytes."""
    if isinstance(figure, Figure):
        return rendered(figure.name, lambda ax: plot(figure, ax=ax, budget=float("inf")))
    with mpl.rc_context(style.IN_PRINT):
        return _files(figure.name, painted(figure), 300)


def painted(figure: Plate | Plane) -> Canvas:
    if isinstance(figure, Plate):
        plate.paint(canvas := Canvas(figsize=plate.size_of(figure)), figure)
    else:
        plane.paint(canvas := Canvas(figsize=plane.size_of(figure)), figure)
    return canvas


def rendered(name: str, paint: Callable[[Any], object]) -> dict[str, bytes]:
    """The files of what is painted on fresh axes."""
    with mpl.rc_context(style.SETTINGS):
        canvas = Canvas(figsize=(5, 4.2))
        paint(canvas.add_axes((0.15, 0.11, 0.75, 0.72)))
        return _files(name, canvas, 220)


def _files(name: str, canvas: Canvas, dpi: int) -> dict[str, bytes]:
    files = {}
    for suffix, metadata in (("pdf", {"CreationDate": None}), ("svg", {"Date": None})):
        canvas.savefig(buffer := io.BytesIO(), format=suffix, metadata=metadata, dpi=dpi)
        files[f"figures/{name}.{suffix}"] = buffer.getvalue()
    return files
