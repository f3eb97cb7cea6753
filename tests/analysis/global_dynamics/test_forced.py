"""The theorems on periodically forced maps, each against iteration, and without each hypothesis."""

import math

import pytest
import sympy as sp

from symdyn import Map, verify
from symdyn.analysis.global_dynamics import forced
from symdyn.analysis.global_dynamics.forced import Gauge
from symdyn.model.map import system_of

ONE, ZERO = sp.S.One, sp.S.Zero
RELATIVE = Gauge(ONE, ZERO)


def seasonal(rule, values, assume=(), domain="nonnegative"):
    return system_of(Map({"x": rule}, assume, domain).periodic({"r": values}))


def solution(step, values, start):
    """One period of the orbit, once it has settled."""
    states = [start]
    for r in values * 3000:
        states.append(step(states[-1], r))
    return states[-len(values) - 1 : -1]


@pytest.mark.parametrize(
    ("rule", "assume", "step"),
    [
        ("x*exp(r - x)", "r < 2", lambda x, r: x * math.exp(r - x)),
        ("x*exp(r - x/K)", "r < 2", lambda x, r: x * math.exp(r - x / 1000)),
        ("m*r*x/(r + (m - 1)*x)", "m > 1", lambda x, r: 2 * r * x / (r + x)),
        ("(1 + r)*x/(1 + x)^2", (), lambda x, r: (1 + r) * x / (1 + x) ** 2),
    ],
)
def test_one_solution_attracts(rule, assume, step):
    assert forced.single_solution(seasonal(rule, ["p", "q", "s"], assume))
    for values in ([1.99, 1.99, 1.99], [0.01, 1.99, 1.2]):
        assert solution(step, values, 1e-3) == pytest.approx(solution(step, values, 9.0))


def test_nothing_is_claimed_beyond_the_first_flip():
    assert not forced.attracting_solution(seasonal("x*exp(r - x)", ["p", "q"], "r < 2.05"))
    assert not forced.attracting_solution(seasonal("x*exp(r*(1 - x))", [4, 1]))
    assert not forced.single_solution(seasonal("r*x/(1 + x)", ["p", "q"]))


@pytest.mark.parametrize(
    ("hypothesis", "system", "gauge"),
    [
        ("scalar", seasonal("r*x/(1 + x^2)^(1/2)", [2, 3], domain="real"), RELATIVE),
        ("positive", seasonal("r*sqrt(x) + 0/(x - 1)", [2, 3]), RELATIVE),
        ("ceilings", seasonal("x*exp(r - x)", [3, 3]), Gauge(ONE, ZERO, ONE)),
        ("metric", seasonal("r*x", [0.5, 0.5]), Gauge(ZERO, ONE)),
        ("shrinks", seasonal("r/x", [2, 2]), RELATIVE),
    ],
)
def test_contraction_needs(hypothesis, system, gauge):
    assert forced.contraction(system, [gauge, gauge]).hypothesis == hypothesis


@pytest.mark.parametrize(
    ("hypothesis", "system"),
    [
        ("scalar", seasonal("r + 1/(1 + x^2)", [1, 2], domain="real")),
        ("positive", seasonal("r + 0/(x - 5)", [1, 1])),
        ("grows", seasonal("r*x/(1 + x)", [2, 0.5])),
        ("bounded", seasonal("r*x", [2, 3])),
    ],
)
def test_crossing_needs(hypothesis, system):
    assert forced.crossing(system, sp.S(3)).hypothesis == hypothesis


@pytest.mark.parametrize(
    ("rule", "values", "bounded"),
    [
        ("r*x + 1", ["2", "1/3"], True),
        ("r*x + 1", ["2", "1/2"], False),  # the product of the slopes is 1
        ("r*x + 1", ["3", "1/2"], False),
        ("r*x^2 + 1", ["1/2", "1/3"], False),  # no season has an affine bound
    ],
)
def test_crossing_without_a_ceiling_needs_slopes_with_a_product_below_one(rule, values, bounded):
    found = forced.crossing(seasonal(rule, values), None)
    assert found if bounded else found.hypothesis == "bounded"


def test_the_mean_of_a_solution():
    (mean,) = forced.mean_of_solutions(seasonal("r*x*exp(-2*x)", [1.5, 4, 3])).values
    states = solution(lambda x, r: r * x * math.exp(-2 * x), [1.5, 4, 3], 1.0)
    assert float(mean) == pytest.approx(sum(states) / 3)
    rivals = Map({"x": "x*exp(r - x - y/2)", "y": "y*exp(1 - x/3 - y)"}).periodic({"r": [0.5, 1.5]})
    assert forced.mean_of_solutions(system_of(rivals)).values == (sp.S(3) / 5, sp.S(4) / 5)


def test_averaging_needs():
    system = seasonal("x*exp(r*(1 - x))", [1, 2])
    assert forced.mean_of_solutions(system) is None
    assert forced.averaging(system, sp.Matrix([[1, 2]]), -sp.eye(1)).hypothesis == "exponential"
    linear = seasonal("x*exp(r)", [1, 2])
    assert forced.averaging(linear, sp.Matrix([[1, 2]]), sp.zeros(1)).hypothesis == "regular"


RESTING = "x' == x and x > 0"
CAPACITY = Map({"x": "mu*K*x/(K + (mu - 1)*x)"}, "mu > 1")
BELOW = "x + {0}*K0*x/(K0 + ({0} - 1)*x) < K0 + K1"
MODELS = {
    "capacity": lambda: CAPACITY.periodic({"K": ["K0", "K1"]}),
    "both": lambda: CAPACITY.periodic({"K": ["K0", "K1"], "mu": ["mu0", "mu1"]}),
    "rate": lambda: Map({"x": "x*exp(r - x)"}, "r < 2").periodic({"r": ["r0", "r1", "r2"]}),
    # The model of Gu, Wang, Chen and Liao (2024)
    "gu": lambda: Map({"x": "x*exp(r*(1 - x))"}).periodic({"r": ["r0", "r1"]}),
}
SUM = "x + x*exp(r0 - x) + x*exp(r0 - x)*exp(r1 - x*exp(r0 - x))"


@pytest.mark.parametrize(
    ("model", "says", "given", "status"),
    [
        ("capacity", "count(x > 0) == 1", None, "proved"),
        ("capacity", "globally_stable(x)", RESTING, "proved"),
        ("capacity", BELOW.format("mu"), [RESTING, "K0 != K1"], "proved"),
        ("both", BELOW.format("mu0"), [RESTING, "K0 != K1"], "refuted"),
        ("rate", "count(x > 0) == 1", None, "proved"),
        ("rate", "globally_stable(x)", RESTING, "proved"),
        ("rate", f"{SUM} == r0 + r1 + r2", RESTING, "proved"),
        ("gu", "globally_stable(1)", "-1 < (1 - r0)*(1 - r1) < 1", "refuted"),
        ("gu", "sink(1)", "abs((1 - r0)*(1 - r1)) < 1", "proved"),
        ("gu", "globally_stable(1)", "r0 == 1.5 and r1 == 1.8", "proved"),
        ("gu", "count(x > 0) == 3", "r0 == 3 and r1 == 2", "proved"),
    ],
)
def test_published_statements(model, says, given, status):
    """Model-labelled verdicts."""
    assert verify(MODELS[model](), says, given, budget=120).status == status
