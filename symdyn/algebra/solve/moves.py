"""The commonest steps of an elimination, with what they did, so that a paper can shorten them."""

from dataclasses import dataclass

import sympy as sp

from symdyn.algebra.expressions.formula import Formula, zero
from symdyn.algebra.prover.context import Context
from symdyn.algebra.rings.lift import normal, size
from symdyn.algebra.simplify.relations import plain_relation
from symdyn.algebra.steps import Display, Step, display, equals, say

_MAX_COLLECTED = 60


def as_equation(expr: sp.Expr, context: Context | None = None) -> sp.Basic:
    """`expr == 0`, with t = 0 for exp(t) = 1. The context may show factors of t to be nonzero."""
    constant, power = expr.as_coeff_Add()
    if constant and (power / -constant).func is sp.exp:
        expr = (power / -constant).args[0]
        kept = (f for f in sp.Mul.make_args(expr) if not (context and f in context.positive))
        expr = sp.Mul(*kept)
        expr = min(sp.numer(sp.together(expr)), expr, key=size)
    elif size(expr) < _MAX_COLLECTED and any(expr.count(e) > 1 for e in expr.atoms(sp.exp)):
        expr = min(_by_exponentials(expr), expr, key=size)
    return plain_relation(zero(expr))


def _by_exponentials(expr: sp.Expr) -> sp.Expr:
    """The sum with one term for each exponential."""
    groups: dict[sp.Expr, sp.Expr] = {}
    for term in sp.Add.make_args(expr):
        rest, power = term.as_independent(sp.exp, as_Add=False)
        groups[power] = groups.get(power, sp.S.Zero) + rest
    return sp.Add(*(p * (c if p == 1 else _one_first(normal(c))) for p, c in groups.items()))


def _one_first(product: sp.Expr) -> sp.Expr:
    """-(1 - d)*x for (d - 1)*x."""
    turned = [f for f in sp.Mul.make_args(product) if f.is_Add and f.as_coeff_Add()[0] == -1]
    return sp.Mul(-1, -turned[0], product / turned[0]) if turned else product


@dataclass(frozen=True)
class Eliminated(Step):
    """The `equation` was solved for an unknown, which gave the `value`."""

    equation: sp.Basic
    value: sp.Basic

    @staticmethod
    def by(equation: sp.Expr, unknown: sp.Symbol, value: sp.Expr, first: bool) -> "Eliminated":
        given, found = as_equation(equation), equals(unknown, value)
        if unknown in (given.lhs, given.rhs):
            words = say("So {}." if first else "Then {}.", found)
        else:
            words = say("From {} we get {}.", given, found)
        return Eliminated(words.parts, given, found)


@dataclass(frozen=True)
class Linear(Step):
    """The `equations` were solved together."""

    equations: tuple[sp.Basic, ...]

    @staticmethod
    def of(equations: tuple[sp.Expr, ...]) -> "Linear":
        shown = tuple(map(as_equation, equations))
        return Linear(
            say("Cramer's rule solves the linear system {}.", display(*shown)).parts, shown
        )


@dataclass(frozen=True)
class Quadratic(Step):
    """The `equation` in this `unknown` was solved by its formula."""

    equation: sp.Basic
    unknown: sp.Symbol

    @staticmethod
    def of(equation: sp.Basic, unknown: sp.Symbol) -> "Quadratic":
        words = "This leaves {}, whose real roots are kept when they give a point in the domain."
        return Quadratic(say(words, display(equation)).parts, equation, unknown)


@dataclass(frozen=True)
class Signed(Step):
    """The `words` say that a `value` has this `sign` where the `facts` hold."""

    words: Step
    value: sp.Expr
    sign: int
    facts: Formula

    @staticmethod
    def of(template: str, shown: Display, value: sp.Expr, sign: int, context: Context) -> "Signed":
        words = say(template, shown)
        return Signed(say("{}.", words).parts, words, value, sign, context.facts)
