"""The section on periodic solutions. Its theorems are claims, tried here against numbers."""

import sympy as sp

from symdyn import Map
from symdyn.algebra import budget
from symdyn.analysis.equilibria.fixed_points import find_faces
from symdyn.model.map import system_of
from symdyn.report import theorems
from symdyn.report.document import Table, Theorem, formulas
from symdyn.report.sections.seasons import season_blocks


def section(model, solved=False):
    system = system_of(model)
    with budget.limited(300):
        points = [p for face in find_faces(system, 300) for p in face.points] if solved else []
        labelled = [(point, sp.Symbol(f"E_{k}")) for k, point in enumerate(points)]
        blocks = season_blocks(system, labelled, lambda _, step: step())
        assert not any(theorems.contradiction(b, model) for b in blocks if isinstance(b, Theorem))
    return {block.label: block for block in blocks if isinstance(block, Theorem | Table)}


def test_an_explicit_solution_has_its_mean_and_multiplier():
    model = Map({"x": "mu*K*x/(K + (mu - 1)*x)"}, "mu > 1").periodic({"K": ["K0", "K1"]})
    found = section(model, solved=True)
    assert list(found) == ["periodic-solution", "solution-E1"]
    at = dict(zip(model.parameters, (1, 3, 2), strict=True))
    shown = [f.subs(at) for f in formulas(found["solution-E1"].statement)][1:]
    assert shown == [sp.S(9) / 5, sp.S(9) / 7, sp.S(54) / 35, 2, sp.S(1) / 4]
    assert found["solution-E1"].assertions[2].says.rel_op == "<="


def test_an_implicit_solution_has_its_mean():
    model = Map({"x": "x*exp(r - x)"}, "r < 2").periodic({"r": ["r0", "r1", "r2"]})
    found = section(model)
    assert list(found) == ["periodic-solution", "periodic-mean"]
    assert list(formulas(found["periodic-mean"].statement)) == [sum(model.parameters) / 3]


def test_a_solution_exists_where_unbounded_seasons_contract():
    model = Map({"x": "s*x + a*x/(1 + x)"}, "s < 1").periodic({"a": ["a0", "a1"]})
    count, _ = section(model)["periodic-solution"].assertions
    assert count.says.rel_op == "=="
    at = [dict(zip(model.parameters, (a, 0.4, 0.5), strict=True)) for a in (0.6, 0.62)]
    assert [bool(count.given.subs(values)) for values in at] == [False, True]


def test_solutions_at_numbers_are_listed():
    rows = section(Map({"x": "x*exp(r*(1 - x))"}).periodic({"r": [4, 1]}))["solutions"].rows
    assert [float(next(formulas(row))) for row in rows] == [0, 0.144257, 0.780453, 1]
    assert [row[-1].parts for row in rows] == [("unstable",)] * 3 + [("stable",)]


def test_an_unforced_map_has_no_section():
    assert section(Map({"x": "x/2"})) == {}
