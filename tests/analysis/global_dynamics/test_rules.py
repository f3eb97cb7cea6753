"""For each hypothesis of each rule on all orbits, a model or a proposal that lacks it."""

import importlib
from dataclasses import replace

import pytest
import sympy as sp

from symdyn import Map
from symdyn.algebra import budget
from symdyn.algebra.expressions.formula import TRUE, positive
from symdyn.algebra.prover.proofs import Rejection, Rule
from symdyn.analysis.global_dynamics import (
    attraction,
    bounds,
    comparison,
    competition,
    contraction,
    growth,
    limits,
    linear,
    lyapunov,
    order,
    products,
    totals,
)
from symdyn.analysis.global_dynamics.incidence import incidence
from symdyn.analysis.global_dynamics.iterates import through_iterate
from symdyn.analysis.global_dynamics.lagged import as_delay
from symdyn.analysis.global_dynamics.majorants import Majorant, ceiling_of, majorant
from symdyn.analysis.global_dynamics.persistence import persists
from symdyn.analysis.global_dynamics.tail import ABOVE, BELOW, Bound
from symdyn.model.map import system_of
from tests.catalogue import expr

x, y, z = sp.symbols("x y z")
ONE, HALF = sp.S.One, sp.S.Half
MODULES = """attraction bounds comparison competition contraction growth incidence iterates limits
linear lyapunov order persistence products totals""".split()


def orbits(*rules, present=(), domain="nonnegative"):
    system = system_of(Map(dict(zip("xyz", rules, strict=False)), domain=domain))
    return replace(attraction.family(system), present=frozenset(present))


def compact(*rules, inside=(), **options):
    """As if the limit sets were known to be compact, with these species positive."""
    return replace(orbits(*rules, **options), compact=True, positive=frozenset(inside))


def at(*coordinates):
    return dict(zip((x, y, z), map(sp.sympify, coordinates), strict=False))


def delay(tail, *point):
    return as_delay(tail, tail.free, at(*point))


def ceiling(tail, *values):
    return tail.within(*(Bound(v, ABOVE, c, True) for v, c in at(*values).items()))


def direct(tail, side):
    return comparison.direct(tail, x, side, tail.estimate(tail.rules[x], side))


def rows(tail, homogeneous=False):
    missing = Majorant((ONE,) * len(tail.free), sp.S.Zero, None)
    return [majorant(tail, f, tail.free, homogeneous) or missing for f in tail.rules.values()]


def affine_bound(tail):
    return comparison.linear(tail, tail.free, rows(tail))


def critical(tail):
    return comparison.critical(tail, tail.free, rows(tail, homogeneous=True))


def summed(tail, law, level=0):
    return totals.below(tail, totals.Law(at(1, 1), sp.Symbol("w"), expr(law)), sp.S(level))


def total(tail, weights=(1, 1)):
    row = majorant(tail, sum(tail.rules.values()), tail.free)
    return comparison.total(tail, at(*weights), row, HALF)


def isocline(tail, side, end):
    found = tail.estimate(tail.rules[x], side, keep=x)
    return comparison.isocline(tail, x, side, found, sp.sympify(end))


def invades(tail, *group):
    return persists(tail, frozenset(group), attraction.fates)


def gains(found):
    return contraction.small_gain(found, [contraction.by_slopes(found, v) for v in found.leading])


def lasalle(tail, function):
    return lyapunov.lasalle(tail, tail.free, at(0, 0), lyapunov.plain(tail, expr(function)))


def crowded(tail, *point, like=None):
    return competition.gradient_like(tail, at(*point), competition.crowding(like or tail))


def rivals(r, a, b=None):
    rules = f"x*exp({r} - x - {a}*y)", f"y*exp({r} - {b or a}*x - y)"
    return ceiling(orbits(*rules), 9, 9)


def epidemic(force="y", resource="(x + 3)/(2 + {})", consumer="(y + {}*{})/2", point=(1, 1)):
    first = resource.format(force)
    return incidence(compact(first, consumer.format(force, first), inside=[x, y]), x, y, at(*point))


LAGGED = ("2*x/(1 + y)", "x")
SWINGING = ("x*exp(2*(1 - y))", "x")
ROCK_PAPER = [f"3*{u}/(1 + {u} + {v}/2 + 2*{w})" for u, v, w in ("xyz", "yzx", "zxy")]
CASES = {
    "ORBITS.invariant": lambda: bounds.started(orbits("3*x*(1 - x)")),
    "LIMIT_SETS.bounded": lambda: bounds.limit_sets(orbits("2*x")),
    "LIMIT_SETS.continuous": lambda: bounds.limit_sets(ceiling(orbits("x/(x + y)", "y/2"), 1, 1)),
    "DIRECT.bound": lambda: direct(orbits("2*x"), ABOVE),
    "DIRECT.sign": lambda: direct(orbits("x/(1 + x)"), BELOW),
    "LINEAR.majorant": lambda: affine_bound(orbits("x^2/2")),
    "LINEAR.nonnegative": lambda: affine_bound(orbits("-2*x", domain="real")),
    "LINEAR.contracts": lambda: affine_bound(orbits("2*y", "x/2 + 1")),
    "CRITICAL.compact": lambda: critical(orbits("x/(1 + x)")),
    "CRITICAL.majorant": lambda: critical(compact("1/(1 + x)")),
    "CRITICAL.irreducible": lambda: critical(compact("x/(2 + x)", "y")),
    "CRITICAL.radius": lambda: critical(compact("2*x/(1 + x)")),
    "CRITICAL.strict": lambda: critical(compact("y", "x")),
    "TOTAL.weights": lambda: total(orbits("x/2 + 1", "y/2"), (1, -1)),
    "TOTAL.majorant": lambda: total(orbits("x^2 + 1", "y/2")),
    "TOTAL.contracts": lambda: total(orbits("x + 1", "y/2")),
    "BALANCE.compact": lambda: comparison.balance(orbits("y/2 + 1", "x/2"), at(1, 1)),
    "BALANCE.weights": lambda: comparison.balance(compact("y/2 + 1", "x/2"), at(1, -1)),
    "BALANCE.affine": lambda: comparison.balance(compact("y/3 + 1", "x/2"), at(1, 1)),
    "BALANCE.contracts": lambda: comparison.balance(compact("y", "x"), at(1, 1)),
    "ISOCLINE.increasing": lambda: isocline(compact("x*exp(3*(1 - x))"), ABOVE, 1),
    "ISOCLINE.majorant": lambda: isocline(compact("x*y/(1 + x)", "y"), ABOVE, 1),
    "ISOCLINE.finite": lambda: isocline(compact("2*x/(1 + x)"), BELOW, 1),
    "ISOCLINE.returns": lambda: isocline(compact("3*x/(1 + x)"), ABOVE, 1),
    "RECOVERY.present": lambda: growth.recovery(ceiling(orbits("x*exp(1 - x)"), 1), x),
    "RECOVERY.minorant": lambda: growth.recovery(orbits("x*(2 + sin(y))", "y", present=[x]), x),
    "RECOVERY.rises": lambda: growth.recovery(ceiling(orbits("x/(2 + x)", present=[x]), 1), x),
    "RECOVERY.falls": lambda: growth.recovery(orbits("x*exp(1 - x)", present=[x]), x),
    "GROWTH.present": lambda: growth.unchecked(orbits("2*x"), x),
    "GROWTH.minorant": lambda: growth.unchecked(orbits("x*(2 + sin(y))", "y", present=[x]), x),
    "GROWTH.rises": lambda: growth.unchecked(orbits("2*x/(1 + x)", present=[x]), x),
    "PRODUCT.bounded": lambda: products.product(orbits("4*x", "2*y", present=[x]), y, {x: -ONE}),
    "PRODUCT.faces": lambda: products.product(compact("x", "1/(1 + x)"), y, {x: ONE}),
    "PRODUCT.shrinks": lambda: products.product(compact("x", "y"), y, {x: ONE}),
    "PRODUCT.forces": lambda: products.product(compact("x/2", "y"), y, {x: ONE}),
    "PERSISTENCE.compact": lambda: invades(orbits("2*x", present=[x]), x),
    "PERSISTENCE.absent": lambda: invades(compact("y", "2*x/(1 + x)", present=[x]), x),
    "PERSISTENCE.present": lambda: invades(compact("2*x/(1 + x)"), x),
    "PERSISTENCE.linear": lambda: invades(compact("3*x^2/(1 + x^2)", present=[x]), x),
    "PERSISTENCE.grows": lambda: invades(compact("x/(1 + x)", present=[x]), x),
    "DOMINATION.continuous": lambda: order.dominated(delay(compact("1/x"), 1), x),
    "DOMINATION.increasing": lambda: order.dominated(delay(compact(*SWINGING), 1, 1), x),
    "DOMINATION.solves": lambda: order.dominated(delay(compact(*SWINGING), 1, 1), y),
    "DOMINATION.scalar": lambda: order.dominated(delay(compact("1/x", inside=[x]), 1), x),
    "MIXED.continuous": lambda: order.mixed_monotone(delay(orbits("(1 + y)/(2 + x)", "x"), 1, 1)),
    "MIXED.monotone": lambda: order.mixed_monotone(delay(compact("y*exp(3 - y)", "x"), 3, 3)),
    # The equations m = F(m, M) and M = F(M, m) would force m = M here; the inequalities do not.
    "MIXED.forces": lambda: order.mixed_monotone(delay(compact(*SWINGING, inside=[x, y]), 1, 1)),
    "SEMICYCLES.continuous": lambda: order.semicycles(delay(orbits(*LAGGED), 1, 1)),
    "SEMICYCLES.shape": lambda: order.semicycles(
        delay(compact("9*x/(1 + z)", "x", "y", inside=[x, y, z]), 8, 8, 8)
    ),
    "SEMICYCLES.monotone": lambda: order.semicycles(
        delay(compact("x^2/y", "x", inside=[x, y]), 1, 1)
    ),
    "SEMICYCLES.two_steps": lambda: order.semicycles(
        delay(compact(*SWINGING, inside=[x, y]), 1, 1)
    ),
    "SEMICYCLES.forces": lambda: order.semicycles(delay(compact("x/y", "x", inside=[x, y]), 1, 1)),
    "MONOTONE.positive": lambda: order.monotone(compact("2*x/(1 + x)"), at(1)),
    "MONOTONE.ordered": lambda: order.monotone(compact(*SWINGING, inside=[x, y]), at(1, 1)),
    "MONOTONE.unique": lambda: order.monotone(compact("3*x^2/(2 + x^2)", inside=[x]), at(2)),
    "SUBLINEAR.continuous": lambda: contraction.sublinear(delay(compact("1/x"), 1), False),
    "SUBLINEAR.smooth": lambda: contraction.sublinear(delay(compact("sqrt(x)"), 1), True),
    "SUBLINEAR.sums": lambda: contraction.sublinear(delay(compact("1/x", inside=[x]), 1), True),
    "SMALL_GAIN.continuous": lambda: gains(delay(compact("1/x"), 1)),
    "SMALL_GAIN.gains": lambda: gains(delay(compact("x^2"), 1)),
    "SMALL_GAIN.small": lambda: gains(delay(compact("y", "x"), 1, 1)),
    "NESTED.continuous": lambda: contraction.nested(delay(compact("1/x"), 1), False),
    "NESTED.mirror": lambda: contraction.nested(delay(compact("sqrt(x)"), 1), True),
    "NESTED.shrinks": lambda: contraction.nested(delay(compact("1/x", inside=[x]), 1), True),
    "LASALLE.continuous": lambda: lasalle(orbits("x/2", "2*y"), "x - y"),
    "LASALLE.decreases": lambda: lasalle(compact("2*x/(1 + x)", "y/2"), "x + y"),
    "LASALLE.only": lambda: lasalle(compact("x/2", "y"), "x + y"),
    "SUBLEVEL.proper": lambda: lyapunov.bounded_by(orbits("x/2", "2*y"), {x: ONE}, 1),
    "SUBLEVEL.decreases": lambda: lyapunov.bounded_by(orbits("x/2", "2*y"), at(1, 1), 1),
    "ESCAPE.continuous": lambda: lyapunov.escape(orbits("x + 1/x", present=[x]), x, at(1)),
    "ESCAPE.positive": lambda: lyapunov.escape(orbits("2*x"), x, at(1)),
    "ESCAPE.increases": lambda: lyapunov.escape(orbits("x/2", present=[x]), x, at(1)),
    "ESCAPE.only": lambda: lyapunov.escape(orbits("x", present=[x]), x, at(1)),
    "ESCAPE.others": lambda: lyapunov.escape(orbits("0", "2*y + 2*x", present=[y]), x, at(1, 1)),
    "INCIDENCE.inside": lambda: incidence(
        replace(orbits("(x + 3)/(2 + y)", "y*(1 + (x + 3)/(2 + y))/2"), positive=frozenset([x, y])),
        x,
        y,
        at(1, 2),
    ),
    "INCIDENCE.form": lambda: epidemic(consumer="{}*{}/2 - y/8"),
    "INCIDENCE.separates": lambda: epidemic(consumer="(y + {}*({})^2)/2", point=(1, 2)),
    "INCIDENCE.decreases": lambda: epidemic("y^2/2", point=(1, 2)),
    "INCIDENCE.only": lambda: epidemic("(1 + (y - 1)*(y - 2)^2/(4 + y^4))", "(x + 2)/(2 + {})"),
    "MACARTHUR.bounded": lambda: crowded(replace(rivals(1, HALF), bounds=()), "2/3", "2/3"),
    "MACARTHUR.form": lambda: crowded(rivals(3, HALF), 2, 2, like=rivals(1, HALF)),
    "MACARTHUR.symmetric": lambda: crowded(ceiling(orbits(*ROCK_PAPER), 3, 3, 3), *["4/7"] * 3),
    "MACARTHUR.damped": lambda: crowded(rivals(3, HALF), 2, 2),
    "MACARTHUR.others": lambda: crowded(rivals(1, 2), 1, 0),
    "AFFINE.affine": lambda: linear.affine(orbits("x/2 + x^2")),
    "AFFINE.stable": lambda: linear.affine(orbits("y", "x")),
    "FORCED.rest": lambda: linear.forced(orbits("x/2 + x^2")),
    "FORCED.stable": lambda: linear.forced(orbits("x + exp(-x)")),
    "GEOMETRIC.linear": lambda: linear.geometric(orbits("x^2"), x, sp.S.Zero),
    "GEOMETRIC.constant": lambda: linear.geometric(orbits("x/2", "y/2"), x, y),
    "GEOMETRIC.contracts": lambda: linear.geometric(orbits("-x", domain="real"), x, sp.S.Zero),
    "ATTRACTION.member": lambda: attraction.finished(
        replace(compact("x^2"), start=positive(HALF - x)), at(1)
    ),
    "ATTRACTION.single": lambda: attraction.finished(compact("x"), at(0)),
    "ARRIVAL.orbits": lambda: attraction.arrival(orbits("1 - x"), frozenset([x]), []),
    "ARRIVAL.arrives": lambda: attraction.arrival(
        orbits("2*y/(1 + y)", "x"), frozenset([x, y]), [frozenset([x, y])]
    ),
    "SCALAR_LAW.compact": lambda: summed(orbits("y/(1 + x + y)", "x/(1 + x + y)"), "w/(1 + w)"),
    "SCALAR_LAW.law": lambda: summed(compact("3*y/(1 + y)", "x/(1 + x)"), "w/(1 + w)"),
    # The orbits overshoot the fixed point 3 of the law.
    "SCALAR_LAW.returns": lambda: summed(
        compact("y*exp(3 - x - y)", "x*exp(3 - x - y)"), "w*exp(3 - w)", 3
    ),
    "ITERATE.continuous": lambda: through_iterate(orbits("1/x"), 2, attraction.permanence),
    "ITERATE.inside": lambda: through_iterate(orbits("0", "x"), 2, attraction.permanence),
    "ITERATE.iterate": lambda: through_iterate(orbits("y", "x"), 2, attraction.permanence),
    "DISSIPATIVE.bounds": lambda: attraction.boundedness(orbits("x")),
    "PERMANENCE.bounds": lambda: attraction.permanent(compact("x", inside=[x])),
    "PERMANENCE.persistent": lambda: attraction.permanent(ceiling(compact("x/(1 + x)"), 1)),
    "SQUEEZE.bounds": lambda: limits.limit_of(orbits("y", "x"), TRUE, x, sp.oo),
    "AVOIDANCE.apart": lambda: limits.no_limit(orbits("2*x/(1 + x)"), TRUE, x, sp.S.Zero),
    "ENTRY.inside": lambda: limits.entry(orbits("x/2 + 1"), positive(2 - x)),
}
# These only join evidence that is there already.
JOINING = {"CASES", "CONTINUITY"}
RULES = {
    name: rule
    for module in MODULES
    for name, rule in vars(importlib.import_module(f"{attraction.__package__}.{module}")).items()
    if isinstance(rule, Rule) and name not in JOINING
}


@pytest.mark.parametrize("case", CASES)
def test_a_missing_hypothesis_is_noticed(case, monkeypatch):
    outcomes, apply = [], Rule.apply

    def recording(rule, **checks):
        outcomes.append(apply(rule, **checks))
        return outcomes[-1]

    monkeypatch.setattr(Rule, "apply", recording)
    with budget.limited(120):
        assert not CASES[case]()
    name, hypothesis = case.split(".")
    assert Rejection(RULES[name], hypothesis) in outcomes, [str(o) for o in outcomes if not o]


def test_every_hypothesis_has_its_case():
    assert {f"{name}.{h}" for name, rule in RULES.items() for h in rule.hypotheses} == set(CASES)


@pytest.mark.parametrize(
    ("rules", "declines"),
    [
        (("2*x/(1 + x)", "y/2 + x*y"), True),
        (("2*x/(1 + x)", "y + x*y"), False),  # y does not fall without x
        (("y + x/2", "y/2 + x*y"), False),  # x does not stay absent
        (("2*x/(1 + x)", "y/2 - x*y"), False),  # orbits leave the quadrant
        (("2*x/(1 + x)", "y/x"), False),  # y' has no value without x
    ],
)
def test_declining_alone_needs_each_condition(rules, declines):
    assert bool(products._declines_alone(compact(*rules), y, x)) is declines


@pytest.mark.parametrize(
    ("first", "second", "persistent"),
    [
        ("2*x + y", "y", True),
        ("2*x", "y/2", False),  # only one column has a sum above 1
        ("x + y/2", "y/2", False),  # both sums are 1
    ],
)
def test_a_reducible_group_persists_by_its_column_sums(first, second, persistent):
    tail = compact(*(f"({rule})/(1 + x + y)" for rule in (first, second)), present=[x, y])
    found = invades(tail, x, y)
    assert found if persistent else found.hypothesis == "grows"


def test_a_bound_is_not_found_across_a_pole():
    assert ceiling_of(orbits("1/(x - 1)^2"), expr("1/(x - 1)^2")) is None
