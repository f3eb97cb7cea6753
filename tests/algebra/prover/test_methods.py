"""What each method of the prover concludes holds at random points, to 100 digits."""

from random import Random

import pytest
import sympy as sp

from symdyn.algebra.expressions.abbreviations import named
from symdyn.algebra.expressions.formula import TRUE, both, by_name, every, positive, sign_in, zero
from symdyn.algebra.prover import sampling
from symdyn.algebra.prover.cases import explore
from symdyn.algebra.prover.context import Context
from symdyn.algebra.prover.isolate import isolate, polynomial_in, vanishing_factors
from symdyn.algebra.prover.monotonicity import derivative, sign_by_derivatives
from symdyn.algebra.prover.quotient import Quotient
from symdyn.algebra.prover.sign_abstraction import follows_by_signs
from symdyn.algebra.prover.subdivision import holds_nowhere
from symdyn.algebra.rings.lift import lift_of
from tests import oracle
from tests.oracle import MP, x, y, z

SMOOTH = (sp.exp, sp.log, sp.sin, sp.cos, sp.atan, sp.tanh)


def test_isolating_a_symbol_is_an_equivalence():
    random, solved = Random(0), 0
    steps = [sp.exp, sp.log, sp.sqrt, lambda e: 2 * e - 1, lambda e: e / (e + z), lambda e: e**3]
    for _ in range(45):
        expr = x
        for step in random.choices(steps, k=2):
            expr = step(expr)
        signed = random.choice([(z,), (x, z)])
        context = Context.of(every(map(positive, signed)))
        if (found := isolate(expr - y, x, context)) is None:
            continue
        solved += 1
        for _ in range(5):
            at = oracle.point(random, (x, y, z), signed)
            if (image := oracle.values([expr], at)) and abs(image[0]) < 1e6:  # it is not missed
                there = at | {y: image[0]}
                if (back := oracle.values([found.value], there)) is not None:
                    assert oracle.close(back[0], oracle.value(x, at)), (expr, at)
                assert oracle.holds(found.needs, there) is not False, (expr, at)
            root = oracle.values([found.value], at) if oracle.holds(found.needs, at) else None
            if root and (root[0] > 0 or x not in signed):  # and not invented
                image = oracle.values([expr, y], at | {x: root[0]})
                assert image is None or abs(image[0] - image[1]) < 1e-30, (expr, at)
    assert solved > 20


def test_factors_that_may_vanish_are_kept():
    context = Context.of(both(positive(x), positive(y - 1)))
    found = vanishing_factors(x * (y - 1) * (x - y) ** 2 * (sp.exp(x) - 2) / (x - 3), context)
    assert {sp.expand(f**2) for f in found} == {sp.expand(f**2) for f in (x - y, sp.exp(x) - 2)}
    assert polynomial_in(x * sp.exp(x) - y, x, context) is None
    assert polynomial_in((x**2 * y - 3) / (1 + x), x, context) == [-3, 0, y]


@pytest.mark.parametrize(
    ("equations", "solution"),
    [
        ([z * sp.exp(-x) - 1, y * (1 + x) - x], {z: sp.exp(x), y: x / (1 + x)}),
        ([y**2 - x * y - 1, z - x * y], {y: (r := (x + sp.sqrt(x**2 + 4)) / 2), z: x * r}),
        ([(y - x) * (y - 2), z - 1], {y: sp.Integer(2), z: sp.S.One}),
    ],
)
def test_a_quotient_keeps_values_where_its_equations_hold(equations, solution):
    random, context = Random(1), Context.of(every(map(positive, (x, y, z))))
    exprs = [
        oracle.polynomial(random, (x, y, z, sp.exp(x)), 3) / (1 + random.choice([x * y, z]))
        for _ in range(12)
    ]
    quotient = Quotient(exprs, equations, context)
    for expr in exprs:
        at = {x: oracle.positive_rational(random)}
        at |= {s: oracle.value(v, at) for s, v in solution.items()}
        expected = oracle.value(expr, at)
        assert oracle.close(oracle.value(quotient.lower(quotient(expr)), at), expected)
        assert quotient.sign(quotient(expr)) in (None, MP.sign(expected))
    assert quotient.vanishes(quotient(equations[1]))


def test_derivatives_in_the_ring():
    random, checked = Random(2), 0
    for _ in range(40):
        expr = oracle.expression(random, functions=SMOOTH)
        if not expr.has(x) or expr.has(sp.Abs):
            continue
        lift, at = lift_of([expr], frozenset({x, y})), {s: random.uniform(0.1, 3) for s in (x, y)}
        slope = lift.lower(derivative(lift, lift(expr), x))
        if found := oracle.values([slope, sp.diff(expr, x), expr], at):
            assert oracle.close(found[0], found[1]), expr
            checked += 1
    assert checked > 20


GAPS = [
    sp.exp(x) - 1 - x,
    x - sp.log(1 + x),
    x - sp.atan(x),
    x - 1 + sp.exp(-x),
    1 - (1 + x) * sp.exp(-x),
]


@pytest.mark.parametrize("gap", GAPS)
def test_a_sign_by_derivatives_or_by_subdivision_holds_at_every_scale(gap):
    context = Context.of(positive(x))
    assert sign_by_derivatives(gap, context) == 1
    # Each of these turns negative, but only far out or close to zero, where no sample falls.
    for wrong in (gap - x / 10**9, gap - sp.exp(2 * x - 90), gap - sp.Rational(1, 10**20)):
        assert any(oracle.value(wrong, {x: t}) < 0 for t in (1e-12, 1e3))
        assert sign_by_derivatives(wrong, context) is None
    assert not holds_nowhere(both(positive(x), positive(sp.exp(2 * x - 90) - gap)), x)


@pytest.mark.parametrize("unit", [sp.Rational(1, 10**6), 1, 10**6])
def test_subdivision_does_not_depend_on_units(unit):
    t = x / unit
    for level, empty in ((sp.Rational(3679, 10**4), True), (sp.Rational(3678, 10**4), False)):
        assert holds_nowhere(both(positive(x), positive(t * sp.exp(-t) - level)), x) == empty


def test_what_follows_by_signs_holds():
    random, proved = Random(3), 0
    factors = [x - y, sp.exp(x) - 2, y, 1 - x]
    for _ in range(50):
        first, second = random.sample(factors, 2)
        given, also, goal = (
            sign_in(first ** random.choice([1, 2, -1]) * second**k, oracle.signs(random))
            for k in (1, 0, random.choice([1, -1, 2]))
        )
        if follows_by_signs(Context.of(both(given, also)), goal):
            proved += 1
            for at in (oracle.point(random, largest=2) for _ in range(25)):
                if oracle.holds(both(given, also), at):
                    assert oracle.holds(goal, at) is not False, (given, also, goal, at)
    assert proved > 10


def test_cases_are_disjoint_and_cover_the_context():
    random = Random(4)
    for _ in range(6):
        exprs = [oracle.polynomial(random, terms=2) for _ in range(3)]
        cases = list(explore(Context.of(), lambda branch, e=exprs: [branch.sign(f) for f in e]))
        for at in (oracle.point(random, largest=1) for _ in range(20)):
            (signs,) = (signs for case, signs in cases if oracle.holds(case, at))
            assert signs == [sp.sign(expr.xreplace(at)) for expr in exprs]


def test_a_sampled_point_is_confirmed():
    random, found = Random(5), 0
    for _ in range(40):
        formula = every(sign_in(oracle.expression(random), oracle.signs(random)) for _ in "ab")
        if formula != TRUE and (at := sampling.Samples({}).find(formula)):
            assert oracle.holds(formula, at) is not False, formula
            found += 1
    assert found > 10
    # In floats these two hold.
    assert sampling.Samples({}).find(zero(sp.exp(-1000 - x**2))) is None
    assert sampling.Samples({}).find(positive(sp.sin(x) ** 2 + sp.cos(x) ** 2 - 1)) is None


def test_abbreviations_of_one_name_have_one_order():
    first, second = named("theta", x + 1), named("theta", x + 2)
    assert sorted([first, second], key=by_name) == sorted([second, first], key=by_name)
