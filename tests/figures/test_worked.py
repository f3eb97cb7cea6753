"""What the figures of worked examples show, against formulas and plain iteration."""

import pickle

import numpy as np
import pytest
import sympy as sp

import symdyn
from symdyn import Map
from symdyn.algebra.budget import limited
from symdyn.analysis.bifurcations.instances import instances_along
from symdyn.analysis.equilibria.fixed_points import find_faces
from symdyn.analysis.equilibria.local import BasePoint
from symdyn.figures import stable_regions, worked
from symdyn.figures.draw import painted, render
from symdyn.figures.stable_regions import Plane
from symdyn.figures.tracking import Tracked, follow
from symdyn.model.map import system_of
from symdyn.model.packing import packed

PREY = Map.parse("x' = a*x*(1 - x) - x*y; y' = b*x*y")
A, B, R = sp.symbols("a b r")


def tracked(model):
    with limited(100):
        points = [point for face in find_faces(system_of(model), 100) for point in face.points]
        named = ((point, sp.Symbol(f"E_{n}")) for n, point in enumerate(points))
        return tuple(filter(None, (Tracked.of(p, BasePoint.of(p), label) for p, label in named)))


def plate(model, values, parameter, span, kind):
    system = system_of(model)
    with limited(100):
        instances, _ = instances_along(system, values, parameter, tuple(map(sp.Rational, span)))
    (found,) = (each for each in instances if each.found.kind == kind and each.others_inside)
    return worked.oscillation_plate("plate", worked.family_of(system, (), found, None))


def drawn(ax, label):
    return np.concatenate([line.get_xydata() for line in ax.lines if line.get_label() == label])


@pytest.mark.parametrize("unit", [1, 10**6])
def test_a_diagram_ends_where_orbits_escape_and_names_a_chaotic_value(unit):
    logistic = Map({"x": f"r*x*(1 - x/{unit})"})
    figure = plate(logistic, {}, R, (2, 4), "flip")
    assert figure.span[0] < 3 and 3.9 < figure.span[1] < 4.01
    before, after, far = (portrait.value for portrait in figure.portraits)
    assert before < 3 < after < 1 + 6**0.5
    assert symdyn.lyapunov(logistic.subs({"r": far}), 0.3 * unit, steps=2000)[0] > 0.1


def test_the_dashed_curve_lies_over_the_simulated_one():
    figure = plate(PREY, {A: sp.Integer(2)}, B, (3, 5), "neimark-sacker")
    ax = painted(pickle.loads(packed(figure))).axes[4]
    curve, late = drawn(ax, "first order"), drawn(ax, "attractor")
    model = PREY.subs({"a": 2, "b": figure.portraits[1].value})
    plain = symdyn.orbit(model, (0.26, 0.5), 5000).points[-300:]
    extent = np.ptp(plain, axis=0)
    for line, share in ((curve, 0.08), (late, 0.02)):
        gaps = np.linalg.norm((plain[:, None] - line) / extent, axis=2)
        assert gaps.min(axis=1).max() < share
    assert (plain.min(axis=0) > (ax.get_xlim()[0], ax.get_ylim()[0])).all()
    assert (plain.max(axis=0) < (ax.get_xlim()[1], ax.get_ylim()[1])).all()


def test_the_exponent_of_a_twin_orbit():
    ricker = system_of(Map({"x": "x*exp(r*(1 - x))"}))
    run = follow(ricker, {R: np.array([0.5, 1.5])}, np.full((2, 1), 0.7), 200, 1, 100)
    assert run.exponents == pytest.approx(np.log(0.5), abs=1e-4)
    henon = system_of(Map.parse("x' = 1 - 1.4*x^2 + y; y' = 0.3*x", domain="real"))
    run = follow(henon, {}, np.array([[0.1, 0.1], [9, 9]]), 100, 1, 4000)
    assert run.exponents[0] == pytest.approx(0.419, abs=0.02)
    assert run.lost.tolist() == [False, True]


def test_dying_out_at_a_singular_origin_is_not_chaos():
    ratio = Map.parse("x' = x*exp(2*(1 - x) - 6*y/(x + y)); y' = y*exp(2*x/(x + y) - 1)")
    assert follow(system_of(ratio), {}, np.array([[0.3, 0.2]]), 100, 1, 200).exponents[0] < 0


def test_the_outlines_of_a_plane_are_the_bifurcation_curves():
    plane = Plane("plane", system_of(PREY), {}, {A: (0, 10), B: (0, 5)}, tracked(PREY))
    (outline,) = list(stable_regions.stable_regions(plane))[-1].outlines
    a, b = plane.place(outline.vertices).T
    curves = {
        "branching": b * (a - 1) - a,
        "flip": b * (a + 3) - 3 * a,
        "neimark-sacker": b * (a - 1) - 2 * a,
    }
    for kind, gap in curves.items():
        assert (outline.kinds == kind).sum() > 10
        assert abs(gap[outline.kinds == kind]).max() < 0.01
    found = {name: plane.place(at) for name, at in stable_regions.special_points(outline)}
    assert found["1:4"] == pytest.approx((5, 5 / 2), abs=0.01)
    assert found["1:3"] == pytest.approx((7, 7 / 3), abs=0.01)


@pytest.mark.parametrize(
    ("equations", "kinds"),
    [
        ("x' = a*x^2/(b + x^2)", {"fold"}),
        ("x' = a*x/(b + x)", {"branching"}),
    ],
)
def test_a_fold_is_told_from_a_crossing(equations, kinds):
    model = Map.parse(equations)
    plane = Plane("plane", system_of(model), {}, {A: (0, 3), B: (0.1, 2)}, tracked(model))
    outlines = (line for region in stable_regions.stable_regions(plane) for line in region.outlines)
    assert {str(kind) for line in outlines for kind in line.kinds} == {"", *kinds}


def test_a_plane_is_light_and_the_same_each_time():
    plane = Plane("plane", system_of(PREY), {}, {A: (0, 5), B: (0, 5)}, tracked(PREY))
    files = render(plane)
    assert files == render(plane)
    assert max(map(len, files.values())) < 200_000


def test_an_orbit_that_keeps_growing_is_not_chaotic():
    system = system_of(Map({"x": "a*x + x/(1 + x)"}))
    run = follow(system, {A: np.array([0.9, 1.04])}, np.ones((2, 1)), 50, 1, 240)
    assert list(run.lost) == [False, True] and run.exponents[0] < 0
