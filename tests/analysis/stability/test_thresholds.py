"""Thresholds are the textbook ones, and a step size is known by its structure."""

import pytest
import sympy as sp

from symdyn import Map
from symdyn.algebra.budget import limited
from symdyn.analysis.equilibria.fixed_points import find_faces
from symdyn.analysis.equilibria.local import BasePoint
from symdyn.analysis.stability.step_size import linear_step, step_sizes
from symdyn.analysis.stability.thresholds import rival_thresholds, threshold_at
from symdyn.model.map import system_of
from symdyn.model.parser import Scope, parse

SEIR = "S' = S + h*(A - m*S - b*S*I); E' = E + h*(b*S*I - (m + e)*E); I' = I + h*(e*E - g*I)"


def points(text, assume=()):
    system = system_of(Map.parse(text, assume))
    return [BasePoint.of(p).local for face in find_faces(system, 120) for p in face.points]


@pytest.mark.parametrize(
    ("text", "assume", "number", "expected"),
    [
        (SEIR, (), 0, "A*b*e/(m*(m + e)*g)"),
        ("x[n+1] = s*x[n] + b*x[n-1]*exp(-x[n-1])", "s < 1", 0, "b/(1 - s)"),
        ("J' = f*A/(1 + A); A' = s*J + p*A", "p < 1", 0, "f*s/(1 - p)"),
        ("x' = x*exp(r - x - y); y' = y*exp(c*x/(1 + x) - d)", (), 1, "c*r/(d*(1 + r))"),
    ],
)
def test_the_reproduction_number(text, assume, number, expected):
    with limited(120):
        found = threshold_at(points(text, assume)[number])
    assert sp.cancel(found.value - parse(expected, Scope())) == 0


def test_there_is_none_where_invasion_is_certain_or_has_two_ways():
    with limited(120):
        assert threshold_at(points("x' = x*exp(r - x)")[0]) is None
        assert threshold_at(points("x' = a*b*x/(1 + x); y' = a*c*y/(1 + y)")[0]) is None


def test_two_strains_have_one_each():
    text = "S' = A + S*(1 - m - b*I - c*J); I' = I*(1 + b*S - g); J' = J*(1 + c*S - k)"
    with limited(120):
        free, one_strain = points(text)[:2]
        assert [str(t.value) for t in rival_thresholds(free)] == ["A*b/(g*m)", "A*c/(k*m)"]
        assert rival_thresholds(one_strain) == []


def test_there_is_none_at_an_allee_threshold():
    text = "x' = x + x*((1 - x)*(x - A) - y); y' = y + b*y*(c*x - d)"
    with limited(120):
        found = {str(p.point[0]): threshold_at(p) for p in points(text, "A < 1") if p.zeros == [1]}
    assert found["A"] is None and str(found["1"].value) == "c/d"


def test_a_step_size_is_linear_only_where_the_matrix_is():
    with limited(120):
        origin, inner = points("x' = x*exp(h*(1 - x/K))")
        assert step_sizes(origin.system) == (sp.Symbol("h"),)
        assert (linear_step(origin), linear_step(inner)) == (None, sp.Symbol("h"))
        assert step_sizes(system_of(Map.parse("x' = x + h*x*(1 - x); y' = y/2"))) == ()
