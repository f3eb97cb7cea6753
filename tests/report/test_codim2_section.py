"""The theorem on strong resonances and fold-flips, against numbers."""

import numpy as np
import pytest
import sympy as sp
from scipy.optimize import root

import symdyn
from symdyn import Map
from symdyn.algebra.budget import limited
from symdyn.algebra.expressions.formula import TRUE
from symdyn.algebra.solve.solutions import Solution
from symdyn.analysis.bifurcations.codim2_planar import planar_cases
from symdyn.analysis.equilibria.fixed_points import Equilibrium, find_faces
from symdyn.model.map import system_of
from symdyn.notation.text import spoken
from symdyn.report import theorems
from symdyn.report.sections.codim2 import NEARBY, codimension_two_blocks
from tests.catalogue import model

HENON = Map.parse("x' = y; y' = a - b*x - y^2 + R*x*y", domain="real", real=["a", "b", "R"])


def section(model):
    system = system_of(model)
    with limited(200):
        found = (point for face in find_faces(system, 200) for point in face.points)
        points = [(point, sp.Symbol(f"E_{n}")) for n, point in enumerate(found)]
        return codimension_two_blocks(system, points, lambda _, step: step())


def cases(model):
    with limited(200):
        return {case.kind.name: case for case in planar_cases(system_of(model), None)}


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("neubert_kot", "If c = 2 and r = 6, then E_2 = (1/2, 3/2) has a 1:3 resonance"),
        ("holling_two", "d > 9/4, then E_2 has a 1:2 resonance"),
        ("refuge_allee", "has a 1:1 resonance"),
    ],
)
def test_the_theorem_is_short_and_verified(name, words):
    _, theorem = section(model(name))
    text = " ".join(spoken(step) for case in theorem.cases for step in case.steps)
    assert words in text
    assert len(text) < 1200
    for claim in theorems.claims_of(theorem, model(name)):
        assert symdyn.verify(model(name), claim.says, claim.given, budget=100).status == "proved"


def test_formulas_that_are_too_long_give_way_to_numbers():
    tanner = Map.parse("x' = x + h*(x*(1 - x) - x*y/(a + x)); y' = y + h*y*(d - b*y/x)")
    _, theorem = section(tanner)
    assert spoken(theorem.statement[0]).startswith("Take d = ")
    for claim, order in zip(theorems.claims_of(theorem, tanner), (2, 3), strict=False):
        values = {str(part.lhs): part.rhs for part in claim.given.args}
        (inner,) = (p for p in symdyn.locate(tanner.subs(values)) if all(p.coordinates))
        assert np.array(inner.multipliers) ** order == pytest.approx(1, abs=1e-6)


@pytest.mark.parametrize("name", ["leslie_gower", "pielou", "logistic", "lpa"])
def test_nothing_is_said_where_there_is_nothing(name):
    assert section(model(name)) == []


@pytest.mark.parametrize("value", ["-1/2", "3"])
def test_the_first_coefficient_tells_whether_nearby_curves_attract(value):
    """Against the Lyapunov coefficient a little way along the Neimark-Sacker curve."""
    family = HENON.subs({"R": value})
    found = [case for case in cases(family).values() if case.curves]
    assert len(found) >= 3
    for case in found:
        a, b = (case.values[sp.Symbol(name)] for name in "ab")
        lines = (family.subs({"b": b + sp.Rational(side, 2000)}) for side in (1, -1))
        near = (p for line in lines for p in symdyn.bifurcations(line, "a", (a - 0.1, a + 0.1)))
        sides = {p.criticality for p in near if p.kind == "neimark-sacker"}
        assert sides == {"supercritical" if case.curves.sign < 0 else "subcritical"}


def small_cycles(model, period):
    """Whether each cycle near the origin is a saddle, for parameters on a small circle."""
    step, random = symdyn.lambdify(model), np.random.default_rng(0)
    for angle in np.linspace(0, 2 * np.pi, 40):

        def gap(z, angle=angle):
            image = z
            for _ in range(period):
                image = np.array(step(*image, 0.002 * np.cos(angle), 0.002 * np.sin(angle)))
            return image - z

        found = root(gap, random.normal(0, 0.04, 2), tol=1e-12)
        z = found.x
        moves = abs(step(*z, 0.002 * np.cos(angle), 0.002 * np.sin(angle)) - z).max() > 1e-4
        if abs(found.fun).max() < 1e-13 and abs(z).max() < 0.15 and moves:
            yield np.linalg.det([gap(z + d) - gap(z - d) for d in 1e-6 * np.eye(2)]) < 0


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize(
    ("kind", "period", "rules"),
    [
        ("1:2", 2, "x' = y - x; y' = a*x + (b - 1)*y + k*x^3 + x^2*y"),
        ("fold-flip", 2, "x' = x + a + x^2 + k*y^2; y' = 2*x*y - (1 + b)*y"),
        (
            "1:4",
            4,
            "x' = (1 + a)*y + b*x - y*(x^2 + y^2)*(1 + k/2) + x*(x^2 + y^2)/9 + x^3 - 3*x*y^2;"
            "y' = b*y - (1 + a)*x + x*(x^2 + y^2)*(1 + k/2) + y*(x^2 + y^2)/9 + y^3 - 3*x^2*y",
        ),
    ],
)
def test_the_second_coefficient_tells_whether_nearby_cycles_are_saddles(kind, period, rules, sign):
    family = Map.parse(rules, domain="real", real=["a", "b", "k"]).subs({"k": sign})
    system = system_of(family)
    with limited(200):
        origin = Equilibrium(system, (), Solution(dict.fromkeys(system.variables, sp.S.Zero), TRUE))
        found = list(planar_cases(system, None if kind == "fold-flip" else origin))
    (case,) = (c for c in found if c.kind.name == kind and not any(c.values.values()))
    saddles = list(small_cycles(family, period))
    assert saddles
    assert all(saddles) == ("are saddles" in NEARBY[case.kind][case.cycles.sign > 0])
