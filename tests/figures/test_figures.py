"""The data behind the figures."""

import numpy as np
import pytest
from matplotlib.figure import Figure

import symdyn
from symdyn import InputError
from symdyn.figures.draw import render
from tests.catalogue import model, study
from tests.numeric import Numeric

VALUES = {"mu": 2.5, "q": 1, "r": 1.5}
MAIN = model("generalized_beddington")


def drawn(*arguments, **options):
    ax = Figure().subplots()
    assert symdyn.plot(*arguments, ax=ax, **options) is ax
    return ax


def lines(ax, words):
    found = [line.get_xydata() for line in ax.lines if words in line.get_label()]
    assert any(len(rows) for rows in found), [line.get_label() for line in ax.lines]
    return [rows for rows in found if len(rows)]


def test_a_phase_portrait_shows_orbits_of_the_map():
    (path,) = lines(drawn(MAIN, "phase", values=VALUES, starts=[[0.5, 0.5]], steps=30), "orbits")
    assert path == pytest.approx(symdyn.orbit(MAIN.subs(VALUES), (0.5, 0.5), 30).points)


def test_one_variable_stands_still_on_an_isocline():
    numeric = Numeric(MAIN.subs(VALUES))
    curves = [line.get_xydata() for line in drawn(MAIN, "isoclines", values=VALUES).lines]
    points = np.concatenate([curve[::20] for curve in curves if len(curve) > 20])
    assert len(points) > 10
    assert max(min(abs(numeric.step(p, {}) - p)) for p in points) < 1e-3


def test_a_cobweb_follows_the_map():
    ax = drawn(model("logistic"), "cobweb", values={"mu": 3.2}, starts=[0.2])
    x, y = lines(ax, "map")[0].T
    assert y == pytest.approx(3.2 * x * (1 - x))
    x, y = lines(ax, "orbit")[0][1:].T
    assert np.all(np.isclose(x, y) | np.isclose(y, 3.2 * x * (1 - x)))


def test_a_pinned_value_meets_the_tangency():
    figure = next(f for f in study("host_allee").figures if f.name == "fig8")
    at = {symbol.name: float(value) for symbol, value in figure.values.items()}
    x = np.linspace(0.3, 0.5, 200_001)
    assert max(x * np.expm1(at["r"] * (1 - x))) == pytest.approx(at["B"], abs=1e-10)


def test_the_jury_quantities_meet_at_the_bifurcation():
    ax = drawn(MAIN, "jury", values={"q": 1, "r": 2}, ranges={"mu": (2, 4)})
    mu, height = lines(ax, "det")[0].T
    assert np.interp(2, height, mu) == pytest.approx(3.164, abs=1e-3)


def test_an_orbit_diagram_has_the_exponent_of_the_fixed_point():
    ax = drawn(model("ricker"), "bifurcation", ranges={"r": (0.1, 0.9)})
    r, exponent = lines(ax.figure.axes[-1], "Lyapunov")[0].T
    assert exponent == pytest.approx(np.log(1 - r), abs=1e-6)


def test_a_region_draws_its_curves():
    ax = drawn(MAIN, "region", values={"q": 1}, ranges={"mu": (0.5, 4), "r": (0.5, 3)})
    mu, r = lines(ax, "Neimark-Sacker")[0].T
    assert np.interp(2, np.sort(r), mu[np.argsort(r)]) == pytest.approx(3.164, abs=0.01)


def test_each_type_in_the_studies_renders():
    names = ("host_allee", "generalized_beddington", "beddington")
    figures = {f.type: f for name in names for f in study(name).figures if f.type != "region"}
    assert len(figures) >= 8
    for figure in figures.values():
        assert render(figure)[f"figures/{figure.name}.pdf"].startswith(b"%PDF")


@pytest.mark.parametrize(
    ("options", "message"),
    [({"name": "../up"}, "file name"), ({"values": {"q": 1}}, "free"), ({"rnages": {}}, "ranges")],
)
def test_bad_options(options, message):
    with pytest.raises(InputError, match=message):
        drawn(MAIN, "phase", **{"values": VALUES, **options})
