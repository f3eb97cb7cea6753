"""Every way in gives the same map, and bad text gives a clean error."""

import math

import numpy as np
import pytest
import symengine
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st

import symdyn
from symdyn import InputError, Map
from symdyn.model.parser import Scope, parse
from symdyn.notation.text import source

x, y, r, mu = sp.symbols("x y r mu")
RICKER = {x: x * sp.exp(r * (1 - x))}


@pytest.mark.parametrize(
    "text",
    [
        "x[n+1] = x[n]*exp(r*(1 - x[n]))",
        "x(t+1) = x(t) Exp[r (1 - x(t))]",
        "x_{t+1} = x_t exp(r(1 \N{MINUS SIGN} x_t))",
        "x' = x·exp(r·(1 - x))",
        "x[n] = x[n-1]*exp(r*(1 - x[n-1]))",
        r"x_{n+1} = x_n e^{r(1-x_n)}, \tag{2}",
        r"$$x_{t+1} = x_t \exp\left[r\left(1 - x_t\right)\right].$$",
    ],
)
def test_recurrences(text):
    assert dict(Map.parse(text).rules) == RICKER


def test_latex_with_e_as_both_parameter_and_exponential():
    text = r"""\begin{aligned} N_{t+1} &= N_t \exp\left[r\left(1 - \frac{N_t}{K}\right)\right], \\
        P_{t+1} &= e N_t \left(1 - \exp(-\beta_1 P_t)\right). \end{aligned}"""
    assert {p.name for p in Map.parse(text).parameters} == {"K", "beta_1", "e", "r"}


def test_a_delay_equation_becomes_a_system():
    system = Map.parse("x[n+1] = r*x[n]*(1 - x[n-1])")
    now, before = system.variables
    assert dict(system.rules) == {now: r * now * (1 - before), before: now}


@pytest.mark.parametrize("library", [math, np])
def test_python_functions(library):
    def step(x, r):
        return x * library.exp(r * (1 - x))

    assert dict(Map.from_function(step).rules) == RICKER


def test_symengine_and_floats():
    u, s = symengine.symbols("x r")
    assert dict(Map({u: u * symengine.exp(s * (1 - u))}).rules) == RICKER
    assert Map({x: 0.1 * x}).rules[x] == x / 10


@pytest.mark.parametrize(
    ("text", "value"),
    [("2x", 2 * x), ("μ x²", mu * x**2), ("ln(x)", sp.log(x)), ("-x^2", -(x**2)), ("2^-x", 2**-x)],
)
def test_spellings(text, value):
    assert parse(text, Scope()) == value


def test_a_sign_assumption_on_the_state_does_not_lose_zero():
    p = sp.Symbol("x", positive=True)
    assert symdyn.fixed_points(Map({p: r * p / (1 + p)}))[0].coordinates == (0,)


@pytest.mark.parametrize(
    ("rule", "message"),
    [
        ("9^9^9^9", "too large"),
        ("(" * 5000 + "x" + ")" * 5000, "nested"),
        ("x*1e999999999", "digits"),
        ("Abs(x)", "Abs"),
        ("Max(x, 1)", "Max"),
        (sp.Piecewise((x, x > 1), (0, True)), "Piecewise"),
        ("__import__('os')", "column"),
        ("x +", "ends too early"),
        ("x/0", "undefined"),
    ],
    ids=range(9),
)
def test_refusals(rule, message):
    with pytest.raises(InputError, match=message):
        Map({"x": rule})


def test_time_dependence_and_contradictions_are_refused():
    with pytest.raises(InputError, match="time"):
        Map.parse("x[n+1] = n*x[n]")
    with pytest.raises(InputError, match="assum"):
        Map({"x": "r*x"}, assume=["r > 2", "r < 1"])


def _compound(parts):
    return st.one_of(
        st.builds(sp.Add, parts, parts),
        st.builds(sp.Mul, parts, parts),
        st.builds(lambda a, b: a / (1 + b**2), parts, parts),
        st.builds(lambda a, n: (1 + x + a**2) ** n, parts, st.sampled_from([-2, sp.S.Half, r])),
        st.builds(lambda f, a: f(x * a), st.sampled_from([sp.exp, sp.sin]), parts),
    )


LEAVES = st.sampled_from([x, y, r, mu, sp.S(2), sp.S(-1), sp.Rational(-3, 7), sp.pi])


@given(st.recursive(LEAVES, _compound, max_leaves=8))
def test_printing_then_parsing_keeps_the_expression(expr):
    back, at = parse(source(expr), Scope()), {x: 0.3, y: 0.7, r: 1.1, mu: 0.9}
    assert back == expr or complex(back.subs(at)) == pytest.approx(complex(expr.subs(at)))


PIECES = [*"xyrn012+-*/^()[]{}=,.' \n_\\&", "x[n]", "x[n+1] =", "x' =", "exp", r"\frac", "x_{t+1}="]


@settings(max_examples=400)
@given(
    st.one_of(st.text(max_size=30), st.lists(st.sampled_from(PIECES), max_size=12).map("".join)),
    st.booleans(),
)
def test_any_text_gives_a_model_or_a_clean_error(text, headed):
    try:
        assert Map.parse("x[n+1] = " * headed + text).variables
    except InputError as error:
        assert str(error)
