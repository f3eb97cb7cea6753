"""The numbers of worked examples, against plain floating point."""

import re
from functools import cache

import numpy as np
import pytest
import sympy as sp

import symdyn
from symdyn import Map
from symdyn.algebra.budget import limited
from symdyn.algebra.expressions.formula import zero
from symdyn.algebra.steps import say
from symdyn.analysis.bifurcations.instances import (
    Sought,
    degenerate_instance,
    instance_at,
    instances_along,
    simple_instance,
)
from symdyn.analysis.bifurcations.neighbours import certified_point, decimal_between, sides_of
from symdyn.analysis.equilibria.local import BasePoint
from symdyn.analysis.normal_forms.codim1 import COMPLEX_PAIR, MINUS_ONE, ONE
from symdyn.model.map import system_of
from symdyn.notation.text import spoken
from symdyn.report.sections.examples import worth_a_figure
from symdyn.report.sections.figures import setting

R = sp.Symbol("r")


@cache
def along(equations, low, high):
    system = system_of(Map.parse(equations, domain="real"))
    with limited(100):
        return system, instances_along(system, {}, R, (sp.Rational(low), sp.Rational(high)))[0]


def test_a_threshold_example_gives_the_points_that_meet():
    text = symdyn.derive(Map({"x": "r*x^2/(1 + x^2)"}), figures=False, budget=100).markdown()
    example = re.search(r"\*\*Example 1.*", text)[0]
    assert "At $r = 2$ there is a fold" in example
    assert re.search(
        r"For \$r = 2.5\$, \$E_\{\d\} = 1/2\$ is unstable, and .* = 2\$ is asym", example
    )


@pytest.mark.parametrize(
    ("equations", "counts"),
    [
        ("x' = r*x - x^3", [1, 3]),
        ("x' = x + r - 1 - x^2", [0, 2]),
        ("x' = r*x - x^2", [2, 2]),
        ("x' = r*x - 10^9*x^2", [2, 2]),
        ("x' = r*x - x^2/10^9", [2, 2]),
    ],
)
def test_the_points_on_either_side(equations, counts):
    system, (found,) = along(equations, "1/2", "3/2")
    sides = sides_of(system, found)
    assert [len(side.points) for side in sides] == counts
    for side in sides:
        assert abs(side.value - 1) > 0.15
        there = system.at({R: side.value})
        for guess in side.points:
            (x,) = map(float, certified_point(there, guess))
            assert float(there.rules[0].subs(system.variables[0], x)) == pytest.approx(x, rel=1e-12)


def test_a_guess_that_is_no_fixed_point_of_the_domain_is_not_certified():
    inflow = system_of(Map.parse("x' = x/2 + 1; y' = y/2 + x"))
    assert certified_point(inflow, (2.0, 0.0)) is None
    assert certified_point(system_of(Map({"x": "x/2 - 1"})), (-2.0,)) is None


def test_the_first_order_two_cycle():
    _, instances = along("x' = r - x^2 + y/4; y' = x", "1/10", "1/2")
    (found,) = instances
    gap, (a, _) = 1e-4, found.curve()
    model = Map.parse("x' = r - x^2 + y/4; y' = x", domain="real")
    start = np.array(found.found.point) + 0.9 * gap**0.5 * np.array(a)
    first, second = symdyn.orbit(model.subs({"r": found.found.value + gap}), start, 30_000).points[
        -2:
    ]
    assert abs(first - second) / 2 == pytest.approx(gap**0.5 * abs(np.array(a)), rel=1e-2)


def test_mirror_images_share_a_figure():
    _, instances = along("x' = r*x - x^3", "1/2", "5/2")
    assert worth_a_figure(instances) == [True, True, False]


def test_other_multipliers_may_coincide():
    system = system_of(Map.parse("x[n+1] = r*x[n]/(1 + x[n-2])"))
    at = dict.fromkeys(system.variables, sp.S.Zero) | {R: sp.S.One}
    found = instance_at(system, at, R, ONE)
    assert found.multipliers == (1, 0, 0)
    assert found.eigenvector == pytest.approx([3**-0.5] * 3)


def test_a_map_that_preserves_area_has_no_generic_example():
    system = system_of(Map.parse("x' = r*x/(1 + y); y' = k*x*y/(1 + y) + (1 - k)*y"))
    k, point = sp.Symbol("k"), (R, R - 1)
    sought = Sought(BasePoint(system, point).assuming(zero(k - 1)), R)
    with limited(100):
        at, found = degenerate_instance(sought, COMPLEX_PAIR)
    assert (at[k], found.coefficient) == (1, 0)


def test_the_step_of_an_example_is_short_and_its_orbits_stay_in_the_domain():
    model = Map.parse("x' = x + h*x*(r - x)")
    h = sp.Symbol("h")
    sought = Sought(BasePoint(system_of(model), (R,)).assuming(zero(h * R - 2)), h, 2 / R)
    with limited(100):
        found = simple_instance(sought, MINUS_ONE)
    assert found.critical <= 1 and found.critical * found.values[R] == 2


def test_values_are_short_and_exact():
    assert decimal_between(0.73521, 0.73549) == sp.Rational("0.73525")
    assert decimal_between(-1.2, -0.9) == -1
    assert spoken(say("{}", setting(R, sp.Rational("0.7354")))) == "r = 0.7354"
