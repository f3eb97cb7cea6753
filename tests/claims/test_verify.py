import pytest
import sympy as sp

import symdyn
from symdyn import InputError, Map, claims, verify
from tests.catalogue import model
from tests.numeric import Numeric

x, y, mu, r, q = sp.symbols("x y mu r q")
LOGISTIC = Map({x: mu * x * (1 - x)})
INTERIOR = "x > 0 and y > 0 and fixed(x, y)"
FLIPPING = f"{INTERIOR} and c == 2 and 1 + trace(x, y) + det(x, y) == 0"
HOSTS, PRODUCT = "log(r)/(q*(1 - r^(-1/q)))", "log(r) + log(r)/(q*(exp(log(r)/q) - 1))"
HOST = {"F(x)": "x*(exp(r*(1 - x)) - 1)", "theta": "(-B + sqrt(B^2 + 4*B/r))/2"}


@pytest.mark.parametrize(
    ("says", "given", "iff", "status"),
    [
        ("fixed(1 - 1/mu)", "mu > 1", None, "proved"),
        ("stable(1 - 1/mu)", "mu > 1", "mu <= 3", "proved"),
        ("stable(1 - 1/mu)", "mu > 1", "mu < 3", "refuted"),
        ("stable(0)", "mu == 1", None, "proved"),
        ("stable_in_space(0)", "mu == 1", None, "refuted"),
        ("count(x > 0) == 1", None, "mu > 1", "proved"),
        ("count(x > 0) == 1", "mu >= 1", None, "refuted"),
        ("eigenvalues(1 - 1/mu) == {2 - mu}", "mu > 1", None, "proved"),
        ("invariant(0 <= x <= 1)", "mu <= 4", None, "proved"),
        ("invariant(0 <= x <= 1)", "mu < 4 + 1e-40", None, "refuted"),
        ("invariant(0 <= x <= 1)", None, "mu <= 4", "proved"),
        ("invariant(0 <= x <= 1)", None, "mu < 4", "refuted"),
        ("x' <= mu/4", None, None, "proved"),
        ("x' < mu/4", None, None, "refuted"),
        ("(mu - 2.5)^2 > 1e-13", None, None, "refuted"),
        ("exp(mu) > 1 + mu + 1e-40", None, None, "refuted"),
        ("log(mu) < 1e6", None, None, "not proved"),
        ("flip(mu, 2/3) and supercritical(mu, 2/3)", "mu == 3", None, "proved"),
        ("fold(mu, 0)", "mu == 1", None, "refuted"),
        ("1 + sqrt(6) ~= 3.449", None, None, "proved"),
        ("1 + sqrt(6) ~= 3.447", None, None, "refuted"),
        ("(mu + 1)^2 - mu^2 - 2*mu - 1 != 0", None, None, "refuted"),
        ("exp(mu)*exp(x) - exp(mu + x) > 0", None, None, "refuted"),
    ],
)
def test_verdicts(says, given, iff, status):
    found = verify(LOGISTIC, says, given, iff, budget=20).status
    assert found != "proved" if status == "not proved" else found == status


@pytest.mark.parametrize(
    ("name", "says", "given", "iff", "status"),
    [
        ("ricker", "globally_stable(1)", None, "r <= 2", "proved"),
        ("ricker", "tends_to(x, 1)", "r < 2 and x > 0", None, "proved"),
        ("ricker", "tends_to(x, 1)", "r < 2", None, "refuted"),
        ("ricker", "tends_to(x, 1)", "r < 2.1 and x > 0", None, "not proved"),
        ("hone_irle_thurura", f"sink({HOSTS}, log(r)/q)", "r > 1", f"{PRODUCT} < 1", "proved"),
        ("hone_irle_thurura", f"sink({HOSTS}, log(r)/q)", "r > 1", f"{PRODUCT} <= 1", "refuted"),
        ("leslie_gower", "tends_to(y, 0)", "b2 < 1", None, "proved"),
        ("leslie_gower", "tends_to(y, 0)", "b2 < 1.01", None, "refuted"),
        ("beddington", "tends_to(y, 0)", "c < 1", None, "proved"),
        ("beddington", "tends_to(y, 0)", "c < 1.01", None, "refuted"),
        ("beddington", "tends_to(x, 0)", "c < 1", None, "refuted"),
        ("beddington", "globally_stable(1, 0)", "c < 1 and r <= 2", None, "proved"),
        ("beddington", "globally_stable(1, 0)", "c < 1 and r < 2.001", None, "refuted"),
        ("beddington", "stable(x, y)", f"{INTERIOR} and c == 2 and r < 3.3897", None, "proved"),
        ("beddington", "stable(x, y)", f"{INTERIOR} and c == 2 and r < 3.3898", None, "refuted"),
        ("beddington", "flip(r, x, y)", f"{FLIPPING}", None, "proved"),
        ("beddington", "neimark_sacker(r, x, y)", f"{FLIPPING}", None, "refuted"),
        (
            "beddington",
            "flip_coefficient(x, y) > 0",
            f"{FLIPPING}",
            "supercritical(r, x, y)",
            "proved",
        ),
        ("beddington", "crossing_speed(r, x, y) < 0", f"{FLIPPING}", None, "refuted"),
    ],
)
def test_verdicts_on_orbits_and_implicit_points(name, says, given, iff, status):
    found = verify(model(name), says, given, iff, budget=30).status
    assert found != "proved" if status == "not proved" else found == status


def test_the_start_of_an_orbit_is_not_a_symbol_of_the_claim():
    start = sp.Symbol("x_0")
    verdict = verify(LOGISTIC, claims.invariant(x >= start), [sp.Eq(2 * start, 1), sp.Eq(mu, 2)])
    assert verdict.status == "refuted"


def test_hypotheses_that_nothing_satisfies_prove_nothing():
    verdict = verify(LOGISTIC, "stable(0)", "mu > 2 and mu^2 < 3")
    assert verdict.status == "undecided" and "vacuous" in verdict.reason


def test_a_point_that_is_not_fixed_or_not_in_the_domain_is_named():
    assert "not a fixed point" in verify(LOGISTIC, "stable(1/2)", "mu < 1").reason
    assert "domain" in verify(LOGISTIC, "stable(1 - 1/mu)", "mu < 1").reason


def test_an_equivalence_says_which_direction_fails():
    assert '"if"' in verify(LOGISTIC, "stable(0)", iff="mu < 2").reason
    assert '"only if"' in verify(LOGISTIC, "stable(0)", iff="mu < 1/2").reason


def test_a_witness_fails_in_plain_floats_and_is_the_same_each_time():
    system = model("generalized_beddington")
    verdict = verify(system, "stable(1, 0)", "mu < 1")
    values = {p: float(verdict.witness[p]) for p in system.parameters}
    assert Numeric(system).radius((1, 0), values) > 1
    assert verify(system, "stable(1, 0)", "mu < 1").witness == verdict.witness


def test_a_wrong_formula_is_corrected():
    says = "stable_manifold(theta, 0, x, y, 1) == q*theta/(m*theta - 1)"
    verdict = verify(model("host_allee"), says, "B == F(theta) and m*theta < 1", let=HOST)
    B, m = sp.symbols("B m")
    theta = (-B + sp.sqrt(B**2 + 4 * B / r)) / 2
    gap = verdict.correction - q * theta / (1 - m * theta)
    assert verdict.status == "refuted" and abs(gap.subs({B: 0.3, m: 0.7, q: 1.1, r: 1.3})) < 1e-12


def test_claims_as_python_objects():
    system = model("generalized_beddington")
    assert verify(system, sp.Eq(claims.count(x > 0, y > 0), 1), iff=mu > 1).status == "proved"
    assert verify(system, claims.stable(1, 0), [r < 2, mu < 1]).status == "proved"


def test_a_verdict_has_no_truth_value():
    with pytest.raises(TypeError, match="no truth value"):
        bool(verify(LOGISTIC, "fixed(0)"))


@pytest.mark.parametrize(
    ("says", "message"),
    [
        ("stable(0, 0)", "coordinate"),
        ("nu > 0", "unknown name"),
        ("mu + 1", "statement"),
        (True, "Python"),
    ],
)
def test_malformed_claims(says, message):
    with pytest.raises(InputError, match=message):
        verify(LOGISTIC, says)


def test_a_spent_budget_is_undecided():
    assert (
        symdyn.verify(model("hassell_parasite"), "count(P > 0) < 7", budget=1e-4).status
        == "undecided"
    )


def test_a_long_closed_form_gives_way_to_the_points_own_coordinates():
    rules = {
        "x": "a*x/(1 + x + c*(y + z))",
        "y": "b*y/(1 + y + c*(x + z))",
        "z": "d*z/(1 + z + c*(x + y))",
    }
    let = {"E(w)": "((w - 1)*(1 + 2*c) - c*(a + b + d - 3))/((1 - c)*(1 + 2*c))"}
    model, says = Map(rules, ["a > b > d > 1"]), "sink(E(a), E(b), E(d))"
    assert verify(model, says, "c < (d - 1)/(a + b - d - 1)", let=let).status == "proved"
    strong = "c > 1 and E(a) > 0 and E(b) > 0 and E(d) > 0"
    assert verify(model, says, strong, let=let).status == "refuted"


def test_a_witness_is_printed_as_the_number_it_is():
    assert "x = 3.03" in repr(verify(Map({"x": "x*exp(3 - x) + 1/10"}), "x < 1", "fixed(x)"))
    assert "sinh(1000000)" in verify(Map({"x": "sinh(1000000*x)"}), "x' < 1", "x == 1").reason


@pytest.mark.parametrize(
    ("model", "says"),
    [
        (Map({"x": "a*x"}), "sin(x) > 0"),
        (Map({"x": "a*x/(1 + x^b)"}, domain="real"), "at(x', a, 5/2) >= 0"),
    ],
)
def test_a_false_claim_with_an_awkward_witness_is_not_proved(model, says):
    assert verify(model, says, budget=20).status != "proved"


def test_a_false_claim_on_multipliers_without_a_closed_form_is_refuted():
    ring = Map({f"x{i}": f"a*x{i} + b*x{(i + 1) % 5}" for i in range(5)}, domain="real")
    assert verify(ring, "eigenvalues(0, 0, 0, 0, 0) == {0, 0, 0, 0, 0}").status == "refuted"


def test_a_claim_that_cannot_be_evaluated_is_not_supported():
    assert verify(LOGISTIC, "abs(tan(exp(exp(17)))) > x", budget=20).status == "undecided"


def test_a_correction_is_not_tried_beside_a_pole_of_the_tangent():
    shift = Map({"x": "y^2/y", "y": "x", "z": "y"}, domain="real")
    assert verify(shift, "limit(next(tan(z)), x, oo) < 1", "z' - z < 4").status == "refuted"
