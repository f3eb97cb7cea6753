"""Where orbits end, and what the user is told."""

import warnings

import numpy as np
import pytest

import symdyn
from symdyn import InputError, Map
from symdyn.algebra import budget
from symdyn.errors import OutOfBudget
from tests.units import SCALES, rescaled

HENON = {"x": "1 - a*x^2 + y", "y": "0.3*x"}
TOWEL = {
    "x": "3.8*x*(1 - x) - 0.05*(y + 0.35)*(1 - 2*z)",
    "y": "0.1*((y + 0.35)*(1 - 2*z) - 1)*(1 - 1.9*x)",
    "z": "3.78*z*(1 - z) + 0.2*y",
}
OPTION = 'domain="real".*--domain real'


def test_the_default_domain_is_named_when_it_cuts_an_orbit_short():
    model = Map(HENON).subs({"a": 1.4})
    with pytest.warns(UserWarning, match=OPTION) as caught:
        assert np.isnan(symdyn.lyapunov(model, (0.1, 0.1), steps=10)).all()
    assert [warning.filename for warning in caught] == [__file__]
    with pytest.warns(UserWarning, match=OPTION):
        assert np.isnan(symdyn.lyapunov(Map(TOWEL), (0.1, 0.1, 0.1), steps=10)).all()
    with pytest.warns(UserWarning, match=OPTION):
        assert symdyn.orbit(model, (0.1, 0.1), 50).status == "left the domain"
    with pytest.warns(UserWarning, match=f"1 of 2 orbits.*{OPTION}"):
        assert symdyn.sweep(Map(HENON), {"a": [0.1, 1.4]}, (0.1, 0.1)).status.tolist() == [0, 1]
    with pytest.warns(UserWarning, match=OPTION):
        assert symdyn.basins(model, {"x": [0.1], "y": [0.1]}).labels.item() == -1
    with pytest.raises(InputError, match=OPTION):
        symdyn.orbit(model, (-0.1, 0.1), 5)


def test_the_real_domain_is_not_offered_to_an_orbit_that_would_overflow():
    with warnings.catch_warnings(action="error"):
        assert symdyn.sweep(Map({"x": "r*x*(1 - x)"}), {"r": 5}, 0.3).status.item() == 1


def test_the_spectrum_of_the_folded_towel():
    found = symdyn.lyapunov(Map(TOWEL, domain="real"), (0.1, 0.1, 0.1), steps=3000)
    assert found == pytest.approx([0.43, 0.38, -3.3], abs=0.05)


@pytest.mark.parametrize(
    ("rules", "start", "reason"),
    [
        ({"x": "x^2"}, 2, "overflowed"),
        ({"x": "1/(x - 1)"}, 2, "no value"),
        ({"x": "sqrt(x)"}, 0, None),
        ({"x": "sqrt(x)", "y": "y/2", "z": "z/3"}, (0, 1, 1), "no derivative"),
    ],
)
def test_exponents_are_never_nan_without_a_reason(rules, start, reason):
    with warnings.catch_warnings(record=True, action="always") as caught:
        found = symdyn.lyapunov(Map(rules, domain="real"), start, steps=20, transient=0)
    assert np.isnan(found).any() == bool(caught)
    assert reason is None or reason in str(caught[0].message)


@pytest.mark.parametrize(
    ("rule", "start", "points"),
    [
        ("1/(x - 1)", 2, [2, 1]),
        ("1/(1 + 1/x) - 1/2", 1, [1, 0]),  # floats would go on, through an infinity
        ("(x - 1)^2/(x - 1)", 3, [3, 2, 1]),  # sympy cancels the pole
        ("sqrt(x)^2 - 1", 1.5, [1.5, 0.5, -0.5]),
        ("log(x)", 1, [1, 0]),
        ("exp(log(x)) - 1", 2, [2, 1, 0]),
    ],
)
def test_an_orbit_ends_where_the_map_has_no_value(rule, start, points):
    model = Map({"x": rule}, domain="real")
    found = symdyn.orbit(model, start, 10)
    assert (found.points.ravel().tolist(), found.status) == (points, "left the domain")
    assert symdyn.orbit(model, start, len(points) - 1).status == "ok"
    assert symdyn.sweep(model, {}, start, transient=10, keep=1).status == 1
    assert symdyn.basins(model, {"x": [start]}).labels.item() == -1


def test_a_parameter_can_take_the_value_away():
    model = Map({"x": "x/2 + sqrt(a - 1)^2"})
    assert symdyn.sweep(model, {"a": [0.5, 1, 2]}, 10, transient=1).status.tolist() == [1, 0, 0]


def test_powers_at_zero_and_below():
    found = symdyn.sweep(Map({"x": "r*x/(1 + x^b)"}), {"r": 0.5, "b": [0.5, 2]}, 0, keep=1)
    assert not found.status.any() and not found.states.any()
    found = symdyn.sweep(
        Map({"x": "(1 - x)^b - 1"}, domain="real"), {"b": [2, 2.5, 3]}, 3, transient=1, keep=1
    )
    assert found.status.tolist() == [0, 1, 0] and found.states[::2].ravel().tolist() == [3, -9]


@pytest.mark.parametrize("scale", [1e-6, 1, 1e6])
def test_a_population_that_dies_out_never_reaches_its_pole(scale):
    model = rescaled(Map({"x": "x*(1 - exp(-y))/y + 1 - x", "y": "y*exp(-40*x)"}), (scale, scale))
    found = symdyn.orbit(model, (scale, scale), 60)
    assert found.status == "ok" and found.points[-1] / scale == pytest.approx([1, 0])
    assert symdyn.orbit(model, (scale, 0), 60).status == "left the domain"


@pytest.mark.parametrize("scale", [1, *(s for _, s in SCALES)])
def test_the_first_failure_is_the_one_reported(scale):
    model = rescaled(Map({"x": "x^2", "y": "y + 1/(1 + x) - 1/20"}), (scale, scale))
    for start, status in (
        ((2, 9), "overflow"),
        ((2, 0.01), "overflow"),
        ((30, 0), "left the domain"),
    ):
        point = np.multiply(start, scale)
        found = symdyn.sweep(model, {}, point).status
        assert symdyn.orbit(model, point, 1000).status == status
        assert ("ok", "left the domain", "overflow")[found] == status


def test_a_sweep_on_threads_ends_with_the_budget():
    with pytest.raises(OutOfBudget), budget.limited(0.1):
        symdyn.sweep(symdyn.Map({"x": "x*exp(r - x)"}), {"r": [1, 3]}, 0.5, transient=10**9)
