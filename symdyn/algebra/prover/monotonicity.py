"""Signs from derivatives: a function that starts at or above zero and increases is positive."""

from __future__ import annotations

import sympy as sp

from symdyn.algebra.budget import checkpoint
from symdyn.algebra.expressions.formula import by_name, defined, nonnegative, positive, sign_in
from symdyn.algebra.prover.oracle import SignOracle
from symdyn.algebra.rings.fraction import Frac, Poly, variables_of
from symdyn.algebra.rings.lift import Lift, lift_of, subterms
from symdyn.errors import Unable

_MAX_DERIVATIVES = 40
_MAX_TERMS = 600


def derivative(lift: Lift, value: Frac, symbol: sp.Symbol) -> Frac:
    """The derivative of a lifted function, which stays in the ring."""
    ring = lift.ring

    def of_variable(index: int) -> Frac:
        generator, variable = lift.generators[index], ring.variable(index)
        t = generator.argument
        match generator.kind:
            case "exp":
                outer = variable
            case "log":
                outer = t.inverse()
            case "root":
                outer = (variable / t).scaled(1, generator.degree)
            case "sin":
                outer = ring.variable(index + 1)
            case "cos":
                outer = -ring.variable(index - 1)
            case "atan":
                outer = (ring.one + t * t).inverse()
            case "lambert":
                outer = variable / (t * (ring.one + variable))
            case "power":
                raise Unable("the base of a power may not be positive")
            case _:
                return ring.one
        return outer * derivative(lift, t, symbol)

    def of_polynomial(poly: Poly) -> Frac:
        return ring.total(
            ring.polynomial(poly.derivative(index)) * of_variable(index)
            for index in lift.involving(poly, [symbol])
        )

    terms = [of_polynomial(value.num) * Frac(ring, ring.one.num, value.den)]
    for number, power in value.den.items():
        slope = of_polynomial(ring.divisors[number]) * Frac(ring, ring.one.num, {number: 1})
        terms.append((slope * value).scaled(-power))
    return ring.total(terms).cancelled()


def sign_by_derivatives(expr: sp.Expr, context: SignOracle) -> int | None:
    """The sign of `expr`, by differentiating until it is evident and integrating from an end."""
    inner = set().union(*(term.free_symbols for term in subterms(expr) if term.args))
    for symbol in sorted(inner & context.box.keys(), key=by_name):
        low, high = context.box[symbol]
        for end, other, direction in ((low, high, 1), (high, low, -1)):
            if end.is_finite and context.proves(positive(direction * (symbol - end))):
                outer = context.without([symbol])
                if other.is_finite:
                    gap = direction * (other - symbol)
                    strict = context.proves(positive(gap))
                    outer = outer.assume(positive(gap) if strict else nonnegative(gap))
                try:
                    sign = _from_end(expr, symbol, end, direction, outer)
                except Unable:
                    continue
                if sign is not None:
                    return sign
    return None


def _from_end(
    expr: sp.Expr, symbol: sp.Symbol, end: sp.Expr, direction: int, outer: SignOracle
) -> int | None:
    inside = outer.assume(positive(direction * (symbol - end)))
    closed = outer.assume(nonnegative(direction * (symbol - end)))
    if not closed.proves(defined(expr, True)):
        return None
    example = inside.example(positive(expr))
    if example is not None and inside.example(positive(-expr)) is not None:
        return None
    sign = 1 if example is not None else -1
    lift = lift_of([expr], closed.positive)
    at_end = outer.without([symbol])
    value = lift(expr).scaled(sign)
    for _ in range(_MAX_DERIVATIVES):
        checkpoint()
        if not value or len(value.num) > _MAX_TERMS:
            return None
        below = lift.lower(value.denominator())
        if (below_sign := inside.sign(below)) is None:
            return None
        poly = value.num * below_sign
        changing = [i for i in lift.involving(poly, [symbol]) if lift.generators[i].expr != symbol]
        if not changing or lift.evident_sign(poly):
            return sign if inside.proves(positive(lift.expanded(poly))) else None
        start = lift.expanded(poly).xreplace({symbol: end})
        if not at_end.proves(sign_in(start, (0, 1))):
            return None
        value = _growing(lift, poly, symbol, direction, inside)
        value = derivative(lift, value, symbol).scaled(direction)
    return None


def _growing(lift: Lift, poly: Poly, symbol: sp.Symbol, direction: int, inside: SignOracle) -> Frac:
    """`poly` over its smallest exponential, so that differentiating removes that term first."""
    value = lift.ring.polynomial(poly)
    for index in variables_of(poly):
        generator = lift.generators[index]
        if generator.kind == "exp" and generator.expr.has(symbol):
            slope = lift.lower(derivative(lift, generator.argument, symbol))
            decays = inside.sign(slope) == -direction
            power = (poly if decays else poly.term_content()).degrees()[index]
            value = value / lift.ring.variable(index) ** int(power)
    return value
