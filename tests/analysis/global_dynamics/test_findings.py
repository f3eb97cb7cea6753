"""The global theorems of a paper: their conditions, and that iteration agrees with them."""

from functools import cache

import numpy as np
import pytest
import sympy as sp

from symdyn import Map, derive
from symdyn.algebra import budget
from symdyn.algebra.expressions.abbreviations import unfold
from symdyn.algebra.simplify.relations import plain_relation, relation
from symdyn.analysis.equilibria.fixed_points import find_faces
from symdyn.analysis.global_dynamics import confinement, findings
from symdyn.analysis.global_dynamics.domain import invariance
from symdyn.model.map import system_of
from symdyn.notation.text import text
from tests.analysis.global_dynamics.simulation import orbits, parameters, values
from tests.catalogue import expr, model

CONDITIONS = {
    "ricker": ["r <= 2"],
    "hassell": ["R <= 1", "R > 1 and b*(1 - R^(-1/b)) <= 2"],
    "host_allee": ["B > F(theta)"],
    "juvenile_adult": ["p + b*s <= 1", "p + b*s > 1"],
    "pielou": ["a < 1", "a > 1"],
    "overinfection": ["A <= 1", "A > 1 and C < A/log(A)", "1 < A <= exp(2) and C < A/log(A)"],
    "generalized_beddington": ["mu < 1", "mu < 1 and r <= 2", "mu > 1 and 2*mu*q < r <= 1"],
}


@cache
def theorems(name):
    system = system_of(model(name))
    with budget.limited(200):
        points = [point for face in find_faces(system, 100) for point in face.points]
        absent = [c.condition for p in points for c in p.solution.counts if c.most == 0]
        wanted = points[:1] if len(CONDITIONS[name]) == 1 and len(points) > 2 else points
        return [found for point in wanted for found in findings.about(point, absent)]


def shown(name, condition):
    return parts(text(relation(condition, system_of(model(name)).context)))


def parts(condition):
    return frozenset(condition.split(" and "))


def sample(name, found):
    return parameters(model(name), unfold(plain_relation(found.condition)))


@pytest.mark.parametrize("name", CONDITIONS)
def test_the_conditions(name):
    assert set(map(parts, CONDITIONS[name])) <= {
        shown(name, found.condition) for found in theorems(name)
    }


@pytest.mark.parametrize("name", CONDITIONS)
def test_iteration_agrees(name):
    system = model(name)
    for found in theorems(name):
        columns = sample(name, found)
        end = orbits(system, columns, steps=10_000)[1][-1]  # a weak invader is slow to recover
        if isinstance(found, findings.Loss):
            assert all(end[system.variables.index(y)].max() < 1e-6 for y in found.species)
        elif sp.Tuple(*found.point).free_symbols <= set(system.parameters):
            for last, coordinate in zip(end, found.point, strict=True):
                assert np.allclose(last, values(system, coordinate, columns), atol=1e-3)
        else:
            assert np.ptp(end, axis=1).max() < 1e-6 < end.min()


def test_the_generalized_beddington_map_is_permanent():
    name = "generalized_beddington"
    found = findings.permanence(system_of(model(name)))
    assert shown(name, found.condition) == parts("mu > 1 and r <= 2")
    assert orbits(model(name), sample(name, found))[1].max(axis=0).min() > 1e-6


def test_the_overinfection_box():
    box = confinement.box(system_of(model("overinfection")))
    assert ([b.value for b in box.bounds], box.delay) == (list(expr("A/exp(1), C/exp(2)")), 1)


@pytest.mark.parametrize("name", ["refuge_allee", "logistic", "neubert_kot"])
def test_an_orthant_that_is_left_is_not_called_invariant(name):
    assert invariance(system_of(model(name))) is None


def test_a_ceiling_that_is_only_approached_is_not_used_as_if_reached():
    """From (2, 10), x falls to 1 from above, and y explodes on the way."""
    assert confinement.box(system_of(Map({"x": "x/2 + 1/2", "y": "exp((x - 1)*y)"}))) is None


def test_an_abbreviation_hides_no_variable():
    box = confinement.box(system_of(Map({"x": "2*x*(x + y)/(1 + x^2 + y^2)", "y": "x/2"})))
    assert unfold(box.bounds[0].value) >= 2  # (2, 1) is a fixed point


def test_a_box_that_needs_a_condition_states_it():
    paper = derive(Map({"x": "1 + s*x"}), figures=False).markdown()
    assert "If $s < 1$, then every orbit satisfies" in paper


def test_theorems_assume_what_keeps_the_orthant_invariant():
    paper = derive(Map({"x": "(1 - m)*x + exp(-x)"}), figures=False).markdown()
    assert "Let $m < 1$. Every orbit satisfies" in paper
