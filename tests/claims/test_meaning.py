"""One meaning: where a map is defined, what hypotheses may touch, and which symbols are bound."""

import pytest
import sympy as sp

import symdyn
from symdyn import InputError, Map, fixed_points, nondimensionalize, verify

LOGISTIC = {"x": "mu*x*(1 - x)"}
SLATKIN = {"x": "r*x/(1 + x^b)"}
BLUMBERG = {"x": "x + r*x*(1 - x)^b"}
HOLT = {"x": "a*x/(1 + x)"}
STILL = {"x": "x"}
P, R = "proved", "refuted"


def real(rules):
    return Map(rules, domain="real")


def decided(model, *parts, **options):
    return verify(Map(model) if isinstance(model, dict) else model, *parts, **options)


def check(model, says, given, iff, status):
    verdict = decided(model, says, given, iff)
    assert verdict.status == status, verdict.reason


def cases(*rows):
    return pytest.mark.parametrize("row", rows, ids=lambda row: f"{row[1]}|{row[2]}|{row[3]}")


@cases(
    (SLATKIN, "invariant(x >= 0)", None, None, P),
    ({"x": "s*x^a"}, "invariant(x <= 1)", "s < 1", None, P),
    (SLATKIN, "x > 0", "x' == x", None, R),
    (SLATKIN, "count(x' == x) == 2", "r > 1", None, P),
    (SLATKIN, "x' == 0", None, "x == 0", P),
    (SLATKIN, "x' >= 0", None, None, P),
    (BLUMBERG, "count(x > 0) == 1", None, None, P),
    (STILL, "(7 - 11*x)^0.3 > 0", "x <= 7/11", None, R),
    (STILL, "(7 - 11*x)^0.3 > 0", "x < 7/11", None, P),
    (STILL, "x^(1/7) > 0", None, None, R),
    ({"x": "x^b"}, "x' > 0", None, "x > 0", P),
    ({"x": "r*x^(1 - b)"}, "fixed(0)", None, "b < 1", P),
    ({"x": "r*x^(1 - b)"}, "not fixed(0)", None, None, R),
    ({"x": "r*x^(1 - b)"}, "count(x == 0) == 1", None, "b < 1", P),
    ({"x": "r*x^(1 - b)"}, "at(x', x, 0) == r", "b == 1", None, P),
    (real({"x": "x^b"}), "count(x < 0) == 0", "b > 1", None, R),
    (real({"x": "x^b"}), "fixed(-1)", "b == 3", None, P),
    (real({"x": "x^b"}), "fixed(-1)", "b == 5/2", None, R),
    (real({"x": "x^b"}), "x >= 0", "x' < 0", None, R),
    ({"x": "2*x*(1 - x)^b"}, "count(x > 0) == 1", None, None, R),
    ({"x": "2*x*(1 - x)^b"}, "count(0 < x < 1) == 1", None, None, P),
)
def test_a_power_of_zero_or_of_a_negative_number(row):
    check(*row)


@cases(
    ({"x": "x*sqrt(a - 1 + x)"}, "fixed(0)", None, "a >= 1", P),
    ({"x": "x/(1 - a + x)"}, "fixed(0)", None, "a != 1", P),
    ({"x": "x/(1 - a + x)"}, "sink(0) or source(0)", "a < 2", None, R),
    ({"x": "x^2/x/2"}, "fixed(0)", None, None, R),
    ({"x": "x^2/x/2"}, "count() == 0", None, None, P),
    ({"x": "exp(log(x))/2"}, "stable(0)", None, None, R),
    ({"x": "x^2/x"}, "x > 0", "x' >= 0", None, P),
    (LOGISTIC, "x > 0", "x'/x > 0", None, P),
    (LOGISTIC, "x >= 1", "sqrt(x - 1)^2 >= -5", None, P),
    (LOGISTIC, "solutions(x, x^2/x == 0) == 0", None, None, P),
    (LOGISTIC, "x/x == 1", None, "x > 0", P),
    (LOGISTIC, "at(x/x, x, 0) == 1", None, None, "undecided"),
    (LOGISTIC, "fixed(0/(mu - 1))", None, "mu != 1", P),
    (real({"x": "x + (x - a)^3*sqrt(cos(x))"}), "jacobian(a) == 1", "a == 3", None, "undecided"),
    (real({"x": "sqrt(x)^2/2 - 1"}), "count() == 0", None, None, P),
    (real(STILL), "x > 0", "diff(log(x), x) != 0", None, P),
    ({"x": "x^(3/2) - x/2"}, "stable(0)", None, None, R),
    ({"x": "x^(3/2) - x/2"}, "sink(0)", None, None, P),
    ({"x": "x^(3/2) + x/2"}, "stable(0)", None, None, P),
    ({"x": "x^(3/2)*(1 - x)"}, "stable(0)", None, None, P),
    ({"x": "1 + (1 - x)/2 + (1 - x)^(5/2)"}, "stable(1)", None, None, R),
    ({"x": "-sqrt(x)^2/2"}, "stable(0)", None, None, R),
    ({"x": "x^(3/2) + (1 - a)*x"}, "stable(0)", "a < 2 and a != 1", "a < 1", P),
)
def test_a_map_has_a_value_only_where_its_typed_formulas_do(row):
    check(*row)


@cases(
    ({"x": "x + (x - 1)*x^(3/2)"}, "unstable(0)", "x > 1", None, R),
    (HOLT, "unstable(0)", "x' == x and x > 0", None, P),
    ({"x": "a*x*exp(-x)"}, "source(0)", "x' == x and x > 0", None, P),
    (HOLT, "jacobian(0) == 1 + x", "x' == x and x > 0", None, P),
    (HOLT, "stable(a - 1)", "x' == x and x > 0", None, P),
    (LOGISTIC, "diff(jacobian(1 - 1/mu), mu) == -1", "mu == 3", None, P),
    (LOGISTIC, "diff(jacobian(1 - 1/mu), mu) == 0", "mu == 3", None, R),
    (LOGISTIC, "at(jacobian(0), mu, 5) == 5", "mu == 2", None, P),
    (LOGISTIC, "diff(jacobian(x), x) == -2*mu", "x' == x and x > 0", None, P),
    (LOGISTIC, "next(jacobian(x)) == mu", "x == 1", None, P),
    (LOGISTIC, "limit(jacobian(0), mu, 0) == 0", "mu == 2", None, P),
    (LOGISTIC, "solutions(mu, jacobian(0) == 3) == 1", "mu == 2", None, P),
    (LOGISTIC, "count(stable(x) or at(mu + 2, mu, 5) == 7) == 2", "mu == 2", None, P),
    ({"x": "x*sqrt(a^2)"}, "at(trace(x), a, -1) == -1", None, None, "undecided"),
    ({"x": "x*log(a^2)"}, "limit(trace(x), a, -1) == 0", None, None, "undecided"),
    (SLATKIN, "at(at(x^b, x, 0), b, 0) == 1", None, None, P),
    (LOGISTIC, "solutions(mu, mu^2 == 1) == 2", None, None, P),
    (LOGISTIC, "solutions(mu, jacobian(0)^2 == 1) == 1", None, None, P),
    (Map({"x": "a*x + b*x^2"}, ["a == b"]), "diff(jacobian(0), a) == 1", None, None, P),
    (LOGISTIC, "limit(mu*x, mu, 2) == 7", "mu == 2", None, R),
    (LOGISTIC, "limit(mu*x, mu, 2) == 2*x", "mu == 2", None, P),
    ({"x": "b*x/(1 + a*x)"}, "b <= 1", ["a*exp(a) == 1", "stable(0)"], None, P),
)
def test_hypotheses_only_say_where_a_word_is_read(row):
    check(*row)


@cases(
    ({"x": "sqrt(1 - x)"}, "limit(x'/x, x, oo) == 0", None, None, R),
    ({"x": "sqrt(1 - x)"}, "limit(x', x, 1) == 0", None, None, P),
    (STILL, "limit(1/x, x, 0) == oo", None, None, P),
    (real(STILL), "limit(1/x, x, 0) == oo", None, None, R),
    (real(STILL), "limit(1/x^2, x, 0) == oo", None, None, P),
    (real(STILL), "limit(1/x, x, 0) == oo", "x > 0", None, "undecided"),
    (SLATKIN, "limit(x', x, oo) == 0", None, "b > 1", P),
    (LOGISTIC, "crossing_speed(mu, 0) == 1", "mu == 1", None, P),
    (LOGISTIC, "crossing_speed(mu, 1 - 1/mu) == -1", "mu == 1", None, P),
    (LOGISTIC, "crossing_speed(mu, 1 - 1/mu) == 1", "mu > 1", "mu == 3", P),
    ({"x": "a*x*(1 - y)", "y": "x"}, "crossing_speed(a, 1/2, 1/2) == 1/2", "a == 2", None, P),
    (real(STILL), "limit(abs(x)/x, x, 0) == 1", None, None, R),
    (LOGISTIC, "abs(eigenvalues(1 - 1/mu)) < 1", "mu > 1", "mu < 3", P),
    (LOGISTIC, "eigenvalues(0) < 1", "mu > 2", None, R),
    (LOGISTIC, "eigenvalues(0) < 1", None, "mu < 1", P),
    (LOGISTIC, "1 > eigenvalues(0)", None, "mu < 1", P),
    (LOGISTIC, "abs(exp(mu)) < 3", None, "mu < log(3)", P),
    (real({"x": "x^b*(x - a)"}), "x' == x*x^b - a*x^b", None, "b >= 1", R),
    (LOGISTIC, "limit((mu - 1)^x, x, oo) == 0", "mu == 1", None, P),
    (LOGISTIC, "diff(abs(x - 1), x, 2) == 0", None, "x != 1", "undecided"),
    (LOGISTIC, "diff(abs(x - 1), x, 2) == 0", "x > 1", None, P),
    (STILL, "diff(sqrt(-(x - 1)^2)*0 + x, x) == 1", "x == 1", None, "undecided"),
    (STILL, "diff(x^(3/2), x) >= 0", None, None, P),
    (real({"x": "x*sqrt(x^2)"}), "count(diff(x', x) == 0) == 1", None, None, "undecided"),
    (SLATKIN, "solutions(x, x > 0, diff(x', x) == 0) == 1", "b > 1", None, P),
    (LOGISTIC, "solutions(x, x == 1 or x == mu) == 2", None, "mu != 1", P),
    (LOGISTIC, "solutions(x, 1 <= x <= mu) == oo", None, "mu > 1", P),
    (STILL, "count(x > 0) > 10^400", None, None, P),
    (LOGISTIC, "mu ~= 1/3", "mu == 0.9", None, "undecided"),
)
def test_words_mean_what_the_manual_says(row):
    check(*row)


def test_a_series_has_no_coefficient_at_a_resonance():
    model, says = real({"x": "a*x", "y": "b*y + x^2"}), "stable_manifold(0, 0, y, x, 3) == 0"
    assert decided(model, says, "a < 1 and b < 1").status not in (P, R)
    assert decided(model, says, "a < b < 1").status == P


@pytest.mark.parametrize(
    "let, says",
    [
        ({"D(x)": "diff(x^2, x)"}, "D(mu + 1) == 2*mu + 2 and D(3) == 6"),
        ({"f(x)": "x'"}, "f(1/2) == mu/4 and f(f(x)) == next(x')"),
        ({"A(u)": "at(u^2, u, 3) + u"}, "A(x) == 9 + x"),
        ({"F(mu)": "jacobian(1 - 1/mu)"}, "F(3) == -1 and F(mu + 1) == 1 - mu"),
        ({"G(mu, x)": "x'"}, "G(2, 1/2) == 1/2 and G(x + 1, mu) == (x + 1)*mu*(1 - mu)"),
        ({"S(f)": "diff(f, x)"}, "S(x') == mu*(1 - 2*x)"),
        ({"F(y)": "y^2/y + 1"}, "solutions(x, F(x) == 1) == 0"),
        ({"c": "x/x"}, "solutions(x, c*x == 0) == 0"),
        ({"c": "0.372"}, "not at(mu, mu, 0.9) ~= c"),
    ],
)
def test_a_defined_function_acts_before_its_arguments_are_put_in(let, says):
    assert decided(LOGISTIC, says, let=let).status == P


def test_a_statement_cannot_be_moved_to_another_parameter():
    let = {"S(mu)": "sink(0)"}
    assert decided(LOGISTIC, "S(mu)", None, "mu < 1", let=let).status == P
    with pytest.raises(InputError, match="another value of mu"):
        decided(LOGISTIC, "S(1/2)", let=let)


@pytest.mark.parametrize("says", ["x*(1/x) ~= 1.0", "0*at(1/x, x, mu - 1) == 0"])
def test_nothing_is_proved_where_it_has_no_value(says):
    assert decided(LOGISTIC, says).status != P


def test_the_variable_of_a_root_is_not_the_users():
    model = Map({"x": "x^3/3 + 1/5"})
    root = fixed_points(model)[1].coordinates[0]
    (x,), a = model.variables, sp.Symbol("a", real=True)
    own = sp.CRootOf(5 * x**3 - 15 * x + 3, 2)
    assert root == own
    for value in (root, own):
        assert verify(model, x > value, [sp.Eq(x, 2 * a), a > sp.S.Half]).status == R
        assert verify(model, x < value, [sp.Eq(x, 2 * a), a < sp.Rational(3, 4)]).status == P


def test_what_a_symbol_declares_is_part_of_the_claim():
    x, r = sp.symbols("x r", positive=True)
    assert verify(Map({x: x * sp.exp(r - x)}), "x' > 0", x > 0).status == P
    x, n = sp.Symbol("x"), sp.Symbol("n", integer=True, positive=True)
    model = Map({x: n * x / (1 + x)})
    assert verify(model, "not sink(0)").status == P
    assert verify(model, "n == 1 or n >= 2").status != R
    assert verify(model, "n < 5/4").witness[n].is_Integer


def test_what_holds_in_one_case_is_stated_for_that_case():
    model = Map({"x": "a*x*exp(-x)"})
    found = verify(model, "globally_stable(log(a))", iff="a > 2").correction
    assert found is None or found.subs(model.parameters[0], sp.S.Half) == sp.false
    steps = decided(SLATKIN, "limit(x', x, oo) >= 0").steps
    assert sum(step.startswith("If ") and "limit" in step for step in steps) == 3


@pytest.mark.parametrize(
    "rule, assume, says",
    [
        ("(b + s)*N/(1 + N/K)", ["b > 2"], "count(x > 1) == 1"),
        ("(b + s)*N/(1 + N/K)", ["b < 1/4", "s < 1/2"], "jacobian(0) < 3/4"),
        ("exp(r)*N/(1 + N/K)", ["r > 1"], "jacobian(0) > exp(1)"),
        ("N/(1 + N/K) + h", ["h < 1", "K > 2"], "at(x', x, 0) < 1/2"),
    ],
)
def test_scaling_keeps_the_assumptions(rule, assume, says):
    scaled = nondimensionalize(Map({"N": rule}, assume), variables={"x": "N/K"}).model
    assert len(scaled.parameters) == 1
    assert verify(scaled, says).status == P


def test_scaling_keeps_the_set_on_which_the_map_is_defined():
    scaled = nondimensionalize(Map({"N": "a*N*(N - K)/((N - K)*(1 + N/K))"})).model
    assert verify(scaled, "fixed(1)", "a == 2").status == R


def test_a_power_jumps_where_base_and_exponent_vanish():
    # x' <= 2/(e*|log y|) for small y, so the origin attracts, although x' = 2*x "at" x = 0.
    assert decided({"x": "2*x*y^x", "y": "y/2"}, "unstable(0, 0)").status != P
    assert decided({"x": "x*y^x/2", "y": "y/2"}, "fixed(0, 0)").status == P


@pytest.mark.parametrize(
    "rule, says, given",
    [
        ("-a*x + c*x^3 + 0*sqrt(EDGE - a)", "flip(a, 0)", "a == 1"),
        ("x + (a - 1) + (b - 1)*x - x^3 + 0*sqrt(EDGE - a)", "cusp(a, b, 0)", "a == 1 and b == 1"),
    ],
)
def test_a_bifurcation_needs_the_map_on_both_sides(rule, says, given):
    assert decided(real({"x": rule.replace("EDGE", "1")}), says, given).status != P
    assert decided(real({"x": rule.replace("EDGE", "2")}), says, given).status == P


@pytest.mark.parametrize("rule", ["2*x^(-b)", "x^(-3*b)/2", "x^(-b)*(1 + x)/(2 + x^(-b))"])
def test_a_power_of_zero_survives_in_a_product(rule):
    model = Map.parse(f"x' = {rule}", real=["b"])
    assert decided(model, "fixed(0)", None, "b < 0").status == P
    assert decided(model, "not fixed(0)").status == R
    assert decided(model, "at(x', x, 0) == 0", "b < 0").status == P


def test_a_pole_is_no_power_of_zero():
    model = Map.parse("x' = (1/x)^b", real=["b"])
    assert decided(model, "not fixed(0)").status == P


@pytest.mark.parametrize("given", ["a == 1/3 and b == 5/2", "a < 1 and b == 2"])
def test_no_orbit_tends_to_a_limit_that_is_not_real(given):
    model, says = {"x": "a*x/(1 + x^b)"}, "tends_to(x, (a - 1)^(1/b))"
    assert decided(model, says, f"{given} and x > 0").status != P
    assert decided(model, f"not {says}", given).status != R
    assert decided(model, says, "a > 1 and b == 2 and x > 0").status == P


def test_a_correction_without_a_value_somewhere_is_only_sufficient():
    verdict = decided({"x": "x*exp(r*log(K/x))"}, "not sink(x)")
    assert verdict.status == R
    assert "if and only if" not in repr(verdict)


def test_a_correction_keeps_the_condition_for_a_value_that_factoring_hides():
    model = symdyn.Map.parse("x' = a*x/(1 + x^b)", real=["b"])
    verdict = symdyn.verify(model, "x' == x", iff="a == 1")
    a, b, x = sp.symbols("a b x")
    found = verdict.correction.xreplace(
        {s: sp.Symbol(s.name) for s in verdict.correction.atoms(sp.Symbol)}
    )
    assert (
        verdict.status == R
        and found.subs({x: 0, a: 2, b: 1})
        and not found.subs({x: 0, a: 2, b: -1})
    )
