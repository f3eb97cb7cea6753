"""No result depends on what the user calls things, even if symdyn has a use for those names."""

import re

import pytest
import sympy as sp

import symdyn
from tests.catalogue import model
from tests.numeric import holds, number, random_parameters

OWN_NAMES = [
    "s t lambda theta Delta T D".split(),
    "u v P F h f0 z0".split(),
    "V c d a0 E_0 w J".split(),
]
MODELS = "puu_duopoly hassell_varley pielou sigmoid_beverton_holt overinfection duffing".split()


def renamed(system, names):
    table = dict(zip(system.parameters + system.variables, map(sp.Symbol, names), strict=False))
    rules = {table[v]: rule.xreplace(table) for v, rule in system.rules.items()}
    return symdyn.Map(rules, [a.xreplace(table) for a in system.assume], system.domain), table


def outcome(system, values):
    """The fixed points in closed form at these parameters, each with whether it is a sink."""
    found = []
    for point in symdyn.fixed_points(system):
        if not point.equations and holds(point.exists, values):
            condition = symdyn.stability(system, point).condition
            place = [round(number(c, values).real, 8) for c in point.coordinates]
            found.append((place, condition is not None and holds(condition, values)))
    return sorted(found)


@pytest.mark.parametrize("names", OWN_NAMES, ids=" ".join)
@pytest.mark.parametrize("name", MODELS)
def test_fixed_points_and_stability_survive_renaming(name, names):
    other, table = renamed(model(name), names)
    for values in random_parameters(model(name), 4):
        moved = {table[p]: value for p, value in values.items()}
        assert outcome(other, moved) == outcome(model(name), values) != []


@pytest.mark.parametrize("names", OWN_NAMES, ids=" ".join)
def test_a_paper_has_the_same_theorems_after_renaming(names):
    def outline(system):
        return re.findall(r"\*\*\w+ \d+.*?\*\*", symdyn.derive(system, figures=False).markdown())

    system = model("generalized_beddington")
    assert outline(renamed(system, names)[0]) == outline(system) != []


def test_displacements_avoid_the_symbols_of_the_point():
    line = symdyn.Map({"x": "x + y^2", "y": "y/2"}, domain="real")
    u = sp.Symbol("u", real=True)
    found = symdyn.manifold(line, (u, 0), "stable", 2)
    assert not {"u", "v"} & {symbol.name for symbol in found.symbols}
