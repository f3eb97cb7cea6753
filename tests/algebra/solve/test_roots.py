"""Counts and closed forms of roots, against exact counts or 100-digit scans at parameter values."""

from itertools import pairwise
from random import Random

import pytest
import sympy as sp

from symdyn.algebra.expressions.abbreviations import unfold
from symdyn.algebra.expressions.formula import TRUE, atoms, both, positive
from symdyn.algebra.prover.cases import explore
from symdyn.algebra.prover.context import Context
from symdyn.algebra.solve.closed_form import Interval, cut_points, interval
from symdyn.algebra.solve.numeric import decide, scan
from symdyn.algebra.solve.root_count import Method, _sign, count_roots
from symdyn.algebra.solve.sturm import sturm_count
from tests import oracle
from tests.oracle import MP

t, a, b = sp.symbols("t a b")
LINE, HALF = Interval(-sp.oo, sp.oo), Interval(sp.S.Zero, sp.oo)
GRID = [{a: sp.Integer(i), b: sp.Integer(j)} for i in range(-3, 4) for j in range(-2, 4)]


def real_roots(expr, within):
    roots = set(sp.Poly(expr, t).real_roots())
    return sorted(root for root in roots if within.low < root < within.high)


def in_case(cases, at):
    (found,) = (result for case, result in cases if oracle.holds(case, at))
    return found


@pytest.mark.parametrize(
    ("expr", "within"),
    [(t**3 + a * t + b, LINE), (a * t**2 + b * t + 1, HALF), (t**4 + a * t**2 + b, LINE)],
)
def test_sturm_counts_in_every_case(expr, within):
    cases = list(explore(Context.of(), lambda branch: sturm_count(expr, t, within, branch)[0]))
    for at in GRID:
        assert in_case(cases, at) == len(real_roots(expr.xreplace(at), within)), at


@pytest.mark.parametrize("within", [LINE, HALF])
@pytest.mark.parametrize("expr", [a * t**2 + b * t + 1, (t - a) * (t**2 - b), t**3 - 3 * t + 1])
def test_zeros_in_closed_form(expr, within):
    cases = list(explore(Context.of(), lambda branch: cut_points(expr, t, within, branch)))
    for at in GRID if expr.has(a) else GRID[:1]:
        found = oracle.values(map(unfold, in_case(cases, at)), at)
        expected = oracle.values(real_roots(expr.xreplace(at), within), {})
        assert len(found) == len(expected) and all(map(oracle.close, found, expected)), at


def test_an_interval_and_the_rest_equal_the_constraints():
    constraints = both(positive(a - t), positive(t**2 - b), positive(t + 1), positive(3 - a))
    cases = list(explore(Context.of(), lambda branch: interval(constraints, t, branch)))
    for at in GRID:
        found = in_case(cases, at)
        for there in (at | {t: sp.Rational(k, 2)} for k in range(-3, 6)):
            inside = found is not None and oracle.holds(both(found[0].holds(t), found[1]), there)
            assert inside == oracle.holds(constraints, there), there


NODES = [MP.exp(MP.mpf(k) / 12 + MP.mpf(1) / 1000) for k in range(-110, 70)]


def sign_changes(expr, at):
    heights = [oracle.value(expr, at | {t: node}) for node in NODES]
    pairs = zip(pairwise(NODES), pairwise(heights), strict=True)
    return [cell for cell, (first, second) in pairs if first * second < 0]


@pytest.mark.parametrize(
    "expr",
    [
        a * t * sp.exp(-t) - b,
        sp.exp(a * (1 - t)) - b,
        a * (1 - sp.exp(-t)) - b * t,
        a * t / (1 + t**2) - b,
        sp.log(1 + t) - a * t + b,
    ],
)
def test_tables_of_root_counts(expr):
    random, context = Random(0), Context.of(both(positive(a), positive(b)))
    tables = [count_roots(expr, t, positive(t), context, method) for method in Method]
    assert any(table and table.roots is not None for table in tables)
    for _ in range(4):
        at = {a: random.uniform(0.3, 5), b: random.uniform(0.2, 1.5)}
        cells = sign_changes(expr, at)
        for table in filter(None, tables):
            (count,) = (c for c in table.counts if oracle.holds(c.condition, at))
            assert count.least <= len(cells) <= (99 if count.most is None else count.most), at
            roots = [root for root, where in table.roots or () if oracle.holds(where, at)]
            assert table.roots is None or len(roots) == len(cells)
            for root in roots:
                assert any(
                    oracle.holds(root.within.holds(t), at | {t: n}) for c in cells for n in c
                )


def test_a_complete_scan_misses_no_root():
    random, complete = Random(1), 0
    for _ in range(12):
        k, c = random.randint(2, 9), oracle.positive_rational(random) / 4
        expr = random.choice(
            [sp.sin(k * t) - c * t + 1 / sp.S(7), k * t**2 * sp.exp(-t) - c - t / 9]
        )
        expr += sp.exp(-t) / 50
        roots, is_complete = scan([expr], t, HALF, TRUE)
        values = [oracle.value(root, {}) for root in roots]
        assert all(oracle.is_root(expr, {t: v}) for v in values)
        if is_complete:
            complete += 1
            for low, high in sign_changes(expr, {}):
                assert sum(low < v < high for v in values) % 2 == 1, expr
    assert complete > 8


def test_a_scan_that_meets_a_double_root_or_a_pole():
    assert scan([(sp.exp(t) - 2) ** 2], t, Interval(sp.S.Zero, sp.S.One), TRUE) == ([], False)
    assert scan([1 / (sp.exp(t) - 2)], t, Interval(sp.S.Zero, sp.S.One), TRUE)[0] == []


def test_equalities_at_exact_numbers_need_a_proof():
    at = {t: sp.sqrt(2) + sp.sqrt(3)}
    assert decide(positive(t**4 - 10 * t**2 + 1), at) is False
    assert decide(positive(t**4 - 10 * t**2 + 1 + sp.exp(-2000)), at) is not False


def test_a_power_of_known_sign_is_left_out_of_the_cases():
    height = (1 - a) * (a - 1) ** b * (b - 2) / (b - 3)
    cases = list(explore(Context.of(positive(a - 1)), lambda branch: _sign(height, branch)))
    assert not any(atom.expr.has(a) for case, _ in cases for atom in atoms(case))
    for value in (1, 2, sp.Rational(5, 2), 4):
        at = {a: sp.Integer(3), b: sp.sympify(value)}
        assert in_case(cases, at) == sp.sign(height.xreplace(at))
