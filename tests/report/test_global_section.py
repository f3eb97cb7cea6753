"""The section on global results: few theorems, in the paper's notation, each proved once."""

import re
from functools import cache

import numpy as np
import pytest
import sympy as sp

from symdyn import Map, verify
from symdyn.algebra import budget
from symdyn.analysis.equilibria.fixed_points import find_faces
from symdyn.analysis.equilibria.local import BasePoint
from symdyn.model.map import system_of
from symdyn.notation.text import spoken
from symdyn.report import theorems
from symdyn.report.document import Theorem, formulas
from symdyn.report.sections.global_dynamics import global_blocks
from symdyn.report.vocabulary import Vocabulary
from tests.analysis.global_dynamics.simulation import orbits, parameters

MODELS = {
    "implicit": (
        "S' = (S + h*A)/(1 + h*(m + b*I));"
        " I' = (I + h*b*I*(S + h*A)/(1 + h*(m + b*I)))/(1 + h*(m + g))",
    ),
    "euler": ("S' = S + h*(A - d*S - b*S*I); I' = I + h*(b*S*I - (d + g)*I)",),
    "shares": (
        "x' = (1 - g)*x + (1 - x)*(1 - exp(-a*y)); y' = (1 - m)*y + (1 - y)*(1 - exp(-b*x))",
        ["g < 1", "m < 1"],
    ),
    "delayed": ("x[n+1] = s*x[n] + b*x[n-1]/(1 + x[n-1]^k)", "s < 1"),
    "long_delay": ("x[n+1] = a*x[n]/(1 + x[n-2])",),
    "stocking": ("x' = x*exp(r - x) + h",),
    "sigmoid": ("x' = r*x^2/(1 + x^2)",),
    "allee": ("x' = x*exp(r*(1 - x))*x/(A + x)",),
    "rivals": ("x' = x*exp(r - x - a*y); y' = y*exp(s - b*x - y)",),
    "parasitoid": ("x' = r*x*exp(-y)/(1 + x); y' = c*x*(1 - exp(-y))",),
    "predator": ("x' = x*exp(r*(1 - x) - a*y); y' = y*exp(b*x - d)",),
    "clashing": ("u' = B*W/(1 + W); W' = Omega*u + f*W", "f < 1"),
    "recruited": (
        "S' = r*(S + I)/(1 + S + I) + p*S*exp(-b*I); I' = p*S*(1 - exp(-b*I)) + p*I",
        "p < 1",
    ),
}


@cache
def section(name):
    """The model, and its theorems by label."""
    model = Map.parse(*MODELS[name])
    system = system_of(model)
    with budget.limited(300):
        found = [p for face in find_faces(system, 300) for p in face.points]
        points = [(point, sp.Symbol(f"E_{k}")) for k, point in enumerate(found)]
        vocabulary = Vocabulary(system).with_thresholds((BasePoint.of(p), e) for p, e in points)
        blocks = global_blocks(system, points, lambda _, step: step(), vocabulary)
    return model, {block.label: block for block in blocks if isinstance(block, Theorem)}


def statement(name, label):
    theorem = section(name)[1][label]
    steps = (*theorem.statement, *(step for case in theorem.cases for step in case.steps))
    return " ".join(map(spoken, steps))


def proof(name, label):
    return " ".join(spoken(step) for part in section(name)[1][label].proof for step in part.steps)


def test_a_threshold_model_has_two_theorems_in_its_threshold():
    assert list(section("implicit")[1]) == ["invariance", "global-E0", "global-E1"]
    assert statement("implicit", "global-E0") == (
        "If R_0 <= 1, then E_0 is globally asymptotically stable."
    )
    assert statement("implicit", "global-E1") == (
        "If R_0 > 1, then the map is permanent, and E_1 is stable and attracts every orbit that"
        " starts in I > 0."
    )


def test_a_proof_gives_its_reason_and_no_bound_that_it_does_not_use():
    assert "I'/I increases with S and decreases with I" in proof("implicit", "global-E0")
    assert "(1 - R_0)" in proof("implicit", "global-E0")
    assert "comparison" not in proof("implicit", "global-E0") + proof("implicit", "global-E1")


def test_a_lemma_is_proved_once():
    whole = " ".join(proof("parasitoid", label) for label in section("parasitoid")[1])
    assert whole.count("tend monotonically") == 1
    assert "As in the proof of Theorem" in proof("parasitoid", "permanence")


def test_theorems_with_one_proof_are_cases():
    assert len(section("rivals")[1]["global-E1"].cases) == 3
    assert statement("rivals", "global-E1").count("r <= 2") == 1


@pytest.mark.parametrize(
    ("name", "label", "words"),
    [
        ("euler", "invariance", "with S + I <= A/d is forward invariant"),
        ("euler", "global-E0", "If R_0 <= 1, then E_0 attracts every orbit in Gamma."),
        ("euler", "permanence", "If R_0 > 1, then the map is permanent in Gamma."),
        ("shares", "global-E0", "If R_0 <= 1, then E_0 attracts every orbit in Gamma."),
        ("delayed", "global-E1", "attracts every orbit that does not start at the origin"),
        ("long_delay", "permanence", "If a > 1, then the map is permanent."),
        ("stocking", "global-E0", "this holds whenever E_0 is a sink"),
        ("sigmoid", "global-E0-1", "attracts every orbit that starts in x < E_2"),
        ("sigmoid", "global-E3", "attracts every orbit that starts in x > E_2"),
        ("recruited", "global-E1", "E_1 is stable and attracts every orbit that starts in S > 0"),
        ("recruited", "permanence", "then the map is permanent."),
        ("predator", "global-E1", "If R_0 < 1, then along every orbit y -> 0."),
    ],
)
def test_a_theorem_is_found(name, label, words):
    assert words in statement(name, label)


def test_a_condition_that_its_point_contradicts_gives_no_theorem():
    """The lower point repels, so "its multiplier is at most 1" would imply anything."""
    assert list(section("allee")[1]) == ["invariance", "global-E0"]


def test_the_letters_of_a_proof_are_not_the_model_s():
    model, found = section("clashing")
    own = {symbol.name for symbol in (*model.variables, *model.parameters)}
    symbols = {s for f in formulas(tuple(found.values())) for s in f.atoms(sp.Dummy)}
    assert symbols and own.isdisjoint(symbol.name for symbol in symbols)


@pytest.mark.parametrize("name", MODELS)
def test_each_theorem_is_short_and_agrees_with_the_numbers(name):
    model, found = section(name)
    for label, theorem in found.items():
        assert len(statement(name, label)) < 600
        assert "decision procedure" not in proof(name, label)
        with budget.limited(300):
            assert theorems.contradiction(theorem, model) is None


def test_the_delayed_condition_is_not_too_weak():
    """At its edge the orbits still converge, by plain iteration."""
    model = section("delayed")[0]
    b, k, s = model.parameters
    (given,) = {
        theorems.written_out(a.given) for a in section("delayed")[1]["global-E1"].assertions[:1]
    }
    columns = parameters(model, sp.And(*given.args, b + s > 1.5, k * (b + s - 1) > 1.9 * b))
    end = orbits(model, columns)[1][-1]
    assert np.allclose(end, (columns[0] / (1 - columns[2]) - 1) ** (1 / columns[1]), rtol=1e-6)


def test_a_proof_in_a_report_stands_alone():
    model = Map({"x": "a*x/(1 + y)", "y": "x"})
    text = " ".join(verify(model, "globally_stable(a - 1, a - 1)", "a > 1").steps)
    assert re.search(r"Let Omega be the limit set .* Hence Omega = .* the point is stable", text)
