"""Closed-form zeros in one unknown, and the interval that a list of constraints leaves to it."""

from contextlib import suppress
from dataclasses import dataclass
from functools import cmp_to_key
from itertools import pairwise

import sympy as sp

from symdyn.algebra.budget import effort
from symdyn.algebra.expressions.abbreviations import Named, named
from symdyn.algebra.expressions.formula import (
    TRUE,
    Formula,
    Sign,
    both,
    by_name,
    conjuncts,
    defined,
    every,
    positive,
    symbols_of,
)
from symdyn.algebra.expressions.root import sealed
from symdyn.algebra.prover.cases import Branch
from symdyn.algebra.prover.context import Context
from symdyn.algebra.prover.isolate import isolate, polynomial_in
from symdyn.algebra.rings.lift import lift_of, normal, size
from symdyn.algebra.simplify.conditions import length, undetermined
from symdyn.algebra.simplify.relations import without_minus
from symdyn.errors import TooCostly, Unable

_LONG_COEFFICIENTS, _PLAIN = 18, 3  # of all three together, and of one that needs no name
_EFFORT = 300
# Of a polynomial that sympy factors in FLINT, where it cannot be interrupted.
_MAX_DEGREE, _MAX_BITS = 1200, 500_000


@dataclass(frozen=True)
class Interval:
    """An open interval. Its ends may be infinite."""

    low: sp.Expr
    high: sp.Expr

    def holds(self, value: sp.Expr) -> Formula:
        return both(
            TRUE if self.low == -sp.oo else positive(value - self.low),
            TRUE if self.high == sp.oo else positive(self.high - value),
        )


@dataclass(frozen=True)
class Quadratic:
    """The roots of a quadratic: `lower` and `upper` if `discriminant` > 0, `double` if it is 0."""

    discriminant: sp.Expr
    lower: sp.Expr
    upper: sp.Expr
    double: sp.Expr
    named: tuple[sp.Expr, ...] = ()  # its coefficients in rising powers, if they were given names


def quadratic(parts: list[sp.Expr], lead_sign: int, context: Context) -> Quadratic:
    """Solve with these coefficients, in rising powers. Long parts of the answer get a name."""
    c, b, a = (context.normal(lead_sign * part) for part in parts)
    double = context.normal(-b / (2 * a))
    whole = normal(b**2 - 4 * a * c, context.positive)  # the same for either sign of the lead
    if not whole.free_symbols:
        root = sp.sqrt(whole) / (2 * a)
        return Quadratic(whole, double - root, double + root, double)
    is_monomial = all(f.as_base_exp()[0].is_Atom for f in sp.Mul.make_args(a))
    # With a plain leading coefficient, the signs of the other two tell the whole story.
    room = _LONG_COEFFICIENTS * (2 / 3 if is_monomial else 1)
    splits = all(size(factor) <= 2 * _PLAIN for factor in sp.Mul.make_args(whole))
    if sum(map(size, (a, b, c))) > room and not splits and _may_have_two(a, b, c, context):
        c, b, a = (named("a", part) if size(part) > _PLAIN else part for part in (c, b, a))
        delta = named("Delta", b**2 - 4 * a * c)
        lower, upper = (named("theta", (side * sp.sqrt(delta) - b) / (2 * a)) for side in (-1, 1))
        return Quadratic(delta, lower, upper, -b / (2 * a), (c, b, a))
    lift = lift_of([whole], context.positive)
    constant, factors = lift(whole).factors()
    outside = sp.sqrt(abs(sp.Rational(str(constant)))).as_coeff_Mul()[0] * sp.Mul(
        *(lift.lower(base) ** (k // 2) for base, k in factors if lift.evident_sign(base) == 1)
    )
    plain = (parts[1] ** 2 - 4 * parts[0] * parts[2]) / outside**2
    inside = min(normal(whole / outside**2, context.positive), plain, key=size)
    monic = context.normal(b / a) ** 2 - context.normal(4 * c / a)
    forms = [(-b, outside, inside, 2 * a), (context.normal(-b / a), sp.S.One, monic, sp.Integer(2))]
    shift, scale, radicand, divisor = min(
        forms[: 1 if a.has(sp.Add) or size(monic) > 12 else 2],
        key=lambda form: sum(map(size, form)) - (form[3] == 2),
    )
    radicand = without_minus(radicand, context)
    if size(radicand) > 12:
        radicand = named("Delta", _without_content(radicand))
    common = sp.gcd([part.as_coeff_Mul()[0] for part in (shift, scale, divisor)])
    powers = [part.as_powers_dict() for part in (shift, scale, divisor)]
    for symbol in sorted(context.positive & powers[1].keys(), key=by_name):
        if all(sp.S(power[symbol]).is_Integer and power[symbol] > 0 for power in powers):
            common *= symbol ** min(power[symbol] for power in powers)
    lower, upper = (
        (shift / common + side * scale / common * sp.sqrt(radicand)) / (divisor / common)
        for side in (-1, 1)
    )
    lower, upper = (named("theta", root) if size(root) > 7 else root for root in (lower, upper))
    return Quadratic(radicand, lower, upper, double)


def _may_have_two(a: sp.Expr, b: sp.Expr, c: sp.Expr, context: Context) -> bool:
    """Whether both roots may be positive. Then their conditions are best stated by the signs of
    the coefficients."""
    with suppress(TooCostly), effort(_EFFORT):
        return not context.excludes(both(positive(b**2 - 4 * a * c), positive(-b), positive(c)))
    return False


def rational_roots(parts: list[sp.Expr]) -> list[sp.Expr]:
    """The real roots of an irreducible polynomial with rational coefficients, in rising order."""
    bits = max(max(abs(part.p), part.q).bit_length() for part in parts)
    if len(parts) > _MAX_DEGREE or len(parts) * bits > _MAX_BITS:
        raise Unable("the polynomial is too large for exact roots")
    poly = sp.Poly(parts[::-1], sp.Symbol("t"))
    return [named("theta", sealed(root)) for root in poly.real_roots(radicals=False)]


def zeros(factor: sp.Expr, symbol: sp.Symbol, within: Interval, branch: Branch) -> list[sp.Expr]:
    """All zeros of an irreducible factor in the interval, in closed form."""
    parts = polynomial_in(factor, symbol, branch.context)
    if parts is None or len(parts) > 3:
        if parts and all(part.is_Rational for part in parts):
            found = rational_roots(parts)
        elif solved := isolate(factor, symbol, branch.context.assume(within.holds(symbol))):
            found = [solved.value] if branch.holds(solved.needs) else []
        else:
            raise Unable("a zero has no closed form")
    elif (inverted := _by_reciprocals(parts, within, branch)) is not None:
        return inverted
    else:
        while parts and not branch.sign(parts[-1]):
            parts = parts[:-1]
        if not parts:
            raise Unable("a function is constant in some case")
        if len(parts) < 3:
            found = [branch.context.normal(-parts[0] / lead) for lead in parts[1:]]
        else:
            roots = quadratic(parts, branch.sign(parts[2]), branch.context)
            found = [[], [roots.double], [roots.lower, roots.upper]][
                1 + branch.sign(roots.discriminant)
            ]
    return [value for value in found if branch.holds(within.holds(value))]


def _by_reciprocals(parts: list[sp.Expr], within: Interval, branch: Branch) -> list[sp.Expr] | None:
    """The positive roots of a quadratic whose leading coefficient may vanish but whose constant
    does not. Solving for their reciprocals gives one formula for every sign of the former."""
    context = branch.context
    if len(parts) != 3 or within.low != 0 or context.sign(parts[2]) is not None:
        return None
    if not (side := context.sign(parts[0])):
        return None
    roots = quadratic(parts[::-1], side, context)
    found = [[], [roots.double], [roots.upper, roots.lower]][1 + branch.sign(roots.discriminant)]
    inverse = Interval(1 / within.high, sp.oo)
    kept = (t for t in found if branch.holds(inverse.holds(t)))
    return [named("theta", 1 / t.value) if isinstance(t, Named) else 1 / t for t in kept]


def cut_points(expr: sp.Expr, symbol: sp.Symbol, within: Interval, branch: Branch) -> list[sp.Expr]:
    """The zeros and poles of `expr` in the interval, in rising order."""
    sign, factors = undetermined(expr, branch.context.assume(within.holds(symbol)))
    points: list[sp.Expr] = []
    for factor, _ in factors:
        if factor.has(symbol):
            for value in zeros(factor, symbol, within, branch):
                if all(branch.sign(value - other) for other in points):
                    points.append(value)
        else:
            sign *= branch.sign(factor)
    if not sign:
        raise Unable("a function is constant in some case")

    def order(first: sp.Expr, second: sp.Expr) -> int:
        return branch.sign(first - second)

    return sorted(points, key=cmp_to_key(order))


def interval(
    constraints: Formula, symbol: sp.Symbol, branch: Branch
) -> tuple[Interval, Formula] | None:
    """An interval and further constraints that together equal the given ones; None if empty."""
    own = [part for part in conjuncts(constraints) if symbol in symbols_of(part)]
    if not branch.holds(every(part for part in conjuncts(constraints) if part not in own)):
        return None
    within, left = Interval(-sp.oo, sp.oo), []
    for part in sorted(own, key=length):
        inside = branch.context.assume(within.holds(symbol))
        if inside.proves(part):
            continue
        if not isinstance(part, Sign) or 0 in part.signs or not inside.proves(defined(part.expr)):
            left.append(part)
            continue
        try:
            ends = [within.low, *cut_points(part.expr, symbol, within, branch), within.high]
        except Unable:
            left.append(part)
            continue
        cells = [Interval(a, b) for a, b in pairwise(ends)]
        cells = [c for c in cells if not branch.context.excludes(both(c.holds(symbol), part))]
        if not cells:
            return None
        within = Interval(cells[0].low, cells[-1].high)
        left.append(part)
    inside = branch.context.assume(within.holds(symbol))
    return within, every(part for part in left if not inside.proves(part))


def _without_content(expr: sp.Expr) -> sp.Expr:
    """The sum with 4*c*(1 - p) for each term such as c*(4 - 4*p)."""
    terms = (term.as_content_primitive() for term in sp.Add.make_args(expr))
    return sp.Add(*(number * rest for number, rest in terms))
