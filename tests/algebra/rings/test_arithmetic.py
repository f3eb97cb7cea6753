"""Fractions, their conversion to sympy, and matrices of them, against exact values at points."""

from random import Random

import flint
import pytest
import sympy as sp

from symdyn.algebra.enclosures import balls
from symdyn.algebra.enclosures.balls import BallNumber
from symdyn.algebra.expressions.abbreviations import named
from symdyn.algebra.rings import canonical, matrices
from symdyn.algebra.rings.fraction import Ring
from symdyn.algebra.rings.to_sympy import expanded, lower, rational
from symdyn.errors import Unable
from tests import oracle
from tests.oracle import x, y, z

NAMES = (z, x, y)
AT = {z: sp.Rational(101, 37), x: sp.Rational(-53, 29), y: sp.Rational(17, 43)}


def value(frac):
    numbers = [flint.fmpq(v.p, v.q) for v in AT.values()]
    return rational(frac.num(*numbers) / frac.denominator()(*numbers))


def pair(random, ring, depth):
    """A random fraction, with its value at `AT` computed alongside."""
    if not depth:
        n, k = random.randrange(3), random.randint(-2, 2)
        return ring.variable(n) + ring.constant(k), AT[NAMES[n]] + k
    (f, a), (g, b) = pair(random, ring, depth - 1), pair(random, ring, random.randrange(depth))
    kind = random.choice("++-*/^s")
    if kind in "/^" and b:
        return (f / g, a / b) if kind == "/" else (f * g**-2, a / b**2)
    if kind == "s":
        return f.scaled(-2, 3), -2 * a / 3
    return (f + g, a + b) if kind == "+" else (f - g, a - b) if kind == "-" else (f * g, a * b)


def rebuilt(expr):
    return expr.func(*map(rebuilt, expr.args)) if expr.args else expr


def test_arithmetic_factors_and_conversion_keep_the_value():
    random, ring = Random(0), Ring(3)
    for _ in range(120):
        frac, expected = pair(random, ring, 4)
        constant, factors = frac.factors()
        product = sp.Mul(*(value(ring.polynomial(base)) ** k for base, k in factors))
        assert value(frac) == value(frac.cancelled()) == rational(constant) * product == expected
        expr = lower(frac, NAMES)
        assert expr.xreplace(AT) == expected
        assert not frac - frac.cancelled()


def test_conversion_builds_what_sympy_would():
    random, ring = Random(1), Ring(3)
    numbers = [1, 1, -1, 2, -7, 10**30, flint.fmpq(1, 2), flint.fmpq(-2, 3), flint.fmpq(1, 3)]
    for terms in [1, 2, 3, 5, 9] * 8 + [70, 200]:
        table = {
            tuple(random.choice([0, 0, 1, 1, 2, 3, 11]) for _ in NAMES): random.choice(numbers)
            for _ in range(terms)
        }
        poly = ring.context.from_dict(table)
        dummies = (sp.Dummy("b"), sp.Symbol("a"), sp.Dummy("a"))
        for names in (NAMES, dummies, (named("F", x), *dummies[1:]), (x, sp.exp(y), y)):
            expected = sp.Add(
                *(rational(c) * sp.Mul(*map(pow, names, key)) for key, c in table.items())
            )
            assert expanded(poly, names) == expected
            expr = lower(ring.polynomial(poly) / (pair(random, ring, 1)[0] or ring.one), names)
            assert expr == rebuilt(expr)


def test_conversion_finds_every_factor():
    """Among them one that is free of a variable, and one that vanishes at the trial numbers."""
    ring = Ring(3)
    a, b, c = ring.context.gens()
    for left, right in (
        (a + 1, b + 2),
        (a * b + 1, a * b + c),
        (a * (b - 3) + 1, a**2 + b**3),
        (a * (b - 3) * (c - 4) + 1, a * b**2 * c**2 + 2),
        (2 * a**2 + 1, a**2 + a + 1),
    ):
        expr = lower(ring.polynomial(left * right * c), NAMES)
        assert sum(part.is_Add for part in expr.args) == 2 and expr.is_Mul


def test_products_and_sums_are_built_as_sympy_would():
    parts = [x, x**-2, 3 * x, x + 1, 2 / (y + 1), -sp.exp(x), (1 + sp.I) * y, sp.sqrt(z), sp.S(-5)]
    for part in [*parts, sp.S.Zero, sp.Dummy("a") * (x + y) ** 2]:
        assert canonical.times(part, [(z, 2), (x, 0)]) == part * z**2
        assert canonical.times(part, [(x, 2)]) == part * x**2
    assert canonical.product(sp.S(2), [(x + 1, 1)]) == 2 * x + 2
    assert canonical.product(sp.S.One, [(x + 1, 1), (y, 1), (x + 1, -1)]) == y
    assert canonical.product(sp.S.One, [(1 + sp.I, -1)]) == 1 / (1 + sp.I)
    assert canonical.sum_of_unlike([y * z, sp.S.Zero, x + 1, -y]) == y * z + x + 1 - y
    big = canonical.integer(10**30)
    assert hash(big) == hash(sp.S(10**30)) and big.is_positive and not canonical.integer(-3).is_even


def test_substitution():
    random, ring = Random(2), Ring(3)
    for _ in range(30):
        (frac, _), (inner, number) = pair(random, ring, 3), pair(random, ring, 1)
        expected = lower(frac, NAMES).xreplace(AT | {x: number})
        if expected.is_finite:
            assert value(frac.substituted(1, inner)) == expected


@pytest.mark.parametrize("degree", [2, 3])
def test_arithmetic_with_an_algebraic_number(degree):
    random, ring = Random(3), Ring(3)
    t = ring.context.gen(0)
    ring.relate(t**degree - t - 1, 0)
    at = AT | {z: oracle.MP.findroot(lambda s: s**degree - s - 1, 1.5)}
    for _ in range(30):
        seed = random.random()
        reduced, plain = (pair(Random(seed), r, 3)[0] for r in (ring, Ring(3)))
        assert oracle.close(*oracle.values([lower(reduced, NAMES), lower(plain, NAMES)], at))
    with pytest.raises(Unable):
        (ring.variable(0) ** degree - ring.variable(0) - ring.one).inverse()


def matrix(random, ring, rows, columns):
    entries = [
        [pair(random, ring, random.randrange(2))[0] for _ in range(columns)] for _ in range(rows)
    ]
    return entries, numeric(entries)


def numeric(entries):
    return sp.Matrix([[value(entry) for entry in row] for row in entries])


@pytest.mark.parametrize("size", [1, 2, 3, 4])
def test_determinants_and_characteristic_polynomials(size):
    entries, expected = matrix(Random(size), Ring(3), size, size)
    coefficients = matrices.faddeev(entries)[0]
    assert list(map(value, coefficients)) == expected.charpoly().all_coeffs()[::-1]
    determinant, adjugate = matrices.adjugate(entries)
    assert value(determinant) == expected.det()
    assert numeric(adjugate) * expected == expected.det() * sp.eye(size)
    assert not any(map(any, matrices.evaluate(coefficients, entries)))
    with balls.precision(200):
        rows = [[BallNumber(balls.ball(e, {})) for e in row] for row in expected.tolist()]
        enclosed = matrices.adjugate(rows)[0].value.real
    assert oracle.encloses(enclosed, oracle.value(expected.det(), {})) and enclosed.rad() < 1e-40


@pytest.mark.parametrize(("rows", "columns"), [(1, 3), (2, 2), (3, 1)])
def test_sylvesters_equation(rows, columns):
    random, ring = Random(rows), Ring(3)
    shapes = ((rows, rows), (columns, columns), (rows, columns))
    (left, a), (right, b), (target, c) = (matrix(random, ring, *shape) for shape in shapes)
    divisor, solution = matrices.sylvester(left, right, target)
    found = numeric(solution) / value(divisor)
    assert a * found - found * b == c
    assert not matrices.sylvester(left, left, left)[0]


def test_diagonal_blocks_are_the_strong_components():
    random, ring = Random(4), Ring(1)
    for _ in range(40):
        pattern = sp.Matrix(5, 5, lambda i, j: int(random.random() < 0.25))
        entries = [[ring.constant(int(e)) for e in row] for row in pattern.tolist()]
        expected = sorted(map(sorted, pattern.strongly_connected_components()))
        assert sorted(matrices.diagonal_blocks(entries)) == expected
