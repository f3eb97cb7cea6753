"""The models that drive the tests. Those of the source papers come from their study files."""

import tomllib
from functools import cache
from pathlib import Path

import pytest
import sympy as sp

import symdyn

ROOT = Path(__file__).parents[1]
STUDIES = sorted(path.stem for path in (ROOT / "derivations").glob("*.toml"))

# name: (rules, assumptions, domain). Standard models, written from memory of the literature.
FURTHER = {
    # competition and mutualism
    "leslie_gower": ({"x": "b1*x/(1 + x + c1*y)", "y": "b2*y/(1 + c2*x + y)"}, [], "nonnegative"),
    "ricker_competition": (
        {"x": "x*exp(r1 - a11*x - a12*y)", "y": "y*exp(r2 - a21*x - a22*y)"},
        [],
        "nonnegative",
    ),
    "logistic_competition": (
        {"x": "a*x*(1 - x)/(1 + c*y)", "y": "b*y*(1 - y)/(1 + d*x)"},
        [],
        "nonnegative",
    ),
    "may_leonard": (
        {
            "x": "r*x/(1 + x + a*y + b*z)",
            "y": "r*y/(1 + y + a*z + b*x)",
            "z": "r*z/(1 + z + a*x + b*y)",
        },
        ["r > 1", "a < 1", "b > 1"],
        "nonnegative",
    ),
    # predators and parasitoids
    "neubert_kot": ({"x": "(r + 1)*x - r*x^2 - c*x*y", "y": "c*x*y"}, [], "nonnegative"),
    "may_negative_binomial": (
        {"H": "R*H*(1 + a*P/k)^(-k)", "P": "c*H*(1 - (1 + a*P/k)^(-k))"},
        [],
        "nonnegative",
    ),
    "hassell_varley": (
        {"H": "R*H*exp(-a*sqrt(P))", "P": "H*(1 - exp(-a*sqrt(P)))"},
        [],
        "nonnegative",
    ),
    "holling_two": (
        {"x": "a*x*(1 - x) - b*x*y/(1 + e*x)", "y": "d*x*y/(1 + e*x)"},
        [],
        "nonnegative",
    ),
    "host_refuge": (
        {"H": "R*H*(g + (1 - g)*exp(-P))", "P": "(1 - g)*H*(1 - exp(-P))"},
        ["g < 1"],
        "nonnegative",
    ),
    "food_chain": ({"x": "a*x*(1 - x - y)", "y": "b*y*(x - z)", "z": "c*y*z"}, [], "nonnegative"),
    # epidemics
    "sis": ({"I": "(1 - g)*I + beta*I*(1 - I/N)"}, ["g < 1"], "nonnegative"),
    "sir": (
        {"S": "S + m*(1 - S) - beta*S*I", "I": "(1 - m - g)*I + beta*S*I"},
        ["m + g < 1"],
        "nonnegative",
    ),
    "sir_poisson": (
        {"S": "L + p*S*exp(-beta*I)", "I": "p*S*(1 - exp(-beta*I)) + p*s*I"},
        ["p < 1", "s < 1"],
        "nonnegative",
    ),
    "seir": (
        {
            "S": "S + L - m*S - beta*S*I",
            "E": "E + beta*S*I - (m + k)*E",
            "I": "I + k*E - (m + g)*I",
            "R": "R + g*I - m*R",
        },
        ["m + k < 1", "m + g < 1"],
        "nonnegative",
    ),
    # stage structure
    "juvenile_adult": ({"J": "b*A/(1 + c*A)", "A": "s*J + p*A"}, ["s < 1", "p < 1"], "nonnegative"),
    "lpa": (
        {"L": "b*A*exp(-cel*L - cea*A)", "P": "(1 - ml)*L", "A": "P*exp(-cpa*A) + (1 - ma)*A"},
        ["ml < 1", "ma < 1"],
        "nonnegative",
    ),
    "two_stage_competition": (
        {
            "J": "b1*A/(1 + d1*A + c1*B)",
            "A": "s1*J/(1 + e1*K) + p1*A",
            "K": "b2*B/(1 + d2*B + c2*A)",
            "B": "s2*K/(1 + e2*J) + p2*B",
        },
        ["p1 < 1", "p2 < 1"],
        "nonnegative",
    ),
    # one species
    "maynard_smith_slatkin": ({"x": "R*x/(1 + (a*x)^b)"}, [], "nonnegative"),
    "theta_ricker": ({"x": "x*exp(r*(1 - (x/K)^theta))"}, [], "nonnegative"),
    "sigmoid_beverton_holt": ({"x": "r*x^2/(1 + x^2)"}, [], "nonnegative"),
    "gamma_allee": ({"x": "r*x^2*exp(-x)"}, [], "nonnegative"),
    "spruce_budworm": ({"x": "x + r*x*(1 - x/K) - x^2/(1 + x^2)"}, [], "nonnegative"),
    "ricker_stocking": ({"x": "x*exp(r - x) + h"}, [], "nonnegative"),
    "gompertz": ({"x": "x*exp(r*log(K/x))"}, [], "nonnegative"),
    # economics
    "solow": ({"k": "s*A*k^alpha + (1 - delta)*k"}, ["alpha < 1", "delta < 1"], "nonnegative"),
    "puu_duopoly": ({"x": "sqrt(y/a) - y", "y": "sqrt(x/b) - x"}, [], "nonnegative"),
    "samuelson": ({"Y": "G + c*(1 + v)*Y - c*v*Z", "Z": "Y"}, ["c < 1"], "real"),
    "cobweb": ({"p": "(1 - w)*p + w*(a - atan(s*p))/b"}, ["w < 1"], "real"),
    # delay equations
    "pielou": ({"x": "a*x/(1 + b*y)", "y": "x"}, [], "nonnegative"),
    "delayed_ricker": ({"x": "x*exp(r - z)", "y": "x", "z": "y"}, [], "nonnegative"),
    "clark": ({"x": "s*x + p*y*exp(-y)", "y": "x"}, ["s < 1"], "nonnegative"),
    "mackey_glass": ({"x": "s*x + b*y/(1 + y^n)", "y": "x"}, ["s < 1", "n > 1"], "nonnegative"),
    # physics
    "sine_circle": ({"x": "x + w - k*sin(x)"}, [], "real"),
    "neuron": ({"x": "a*tanh(x)"}, [], "real"),
    "duffing": ({"x": "y", "y": "-b*x + a*y - y^3"}, ["b < 1"], "real"),
}


@cache
def study(name):
    return symdyn.load(ROOT / "derivations" / f"{name}.toml")


@cache
def model(name):
    """A further model, or the scaled model of a study."""
    return symdyn.Map(*FURTHER[name]) if name in FURTHER else study(name).scaled_model


CASES = tomllib.loads((ROOT / "tests" / "cases.toml").read_text())


def entries(kind):
    """Each entry of one kind in `cases.toml`, with the name of its case."""
    return [
        pytest.param(name, entry, id=f"{name}-{n}")
        for name, case in CASES.items()
        for n, entry in enumerate(case.get(kind, []))
    ]


@cache
def case_model(name):
    case = CASES[name]
    real = {sp.Symbol(p): sp.Symbol(p, real=True) for p in case["real"]}
    rules = {sp.Symbol(x): expr(rule).xreplace(real) for x, rule in case["map"].items()}
    return symdyn.Map(rules, case["assume"], case["domain"])


def expr(text):
    """An expected value. Every name is a symbol, and sympy's own parser reads it."""
    names = {name: sp.Symbol(name) for name in ("beta", "gamma", "S", "I", "E", "N", "C")}
    return sp.sympify(text, locals=names)
