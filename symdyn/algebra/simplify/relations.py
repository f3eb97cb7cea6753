"""Conditions as sympy relations, arranged as an author would write them: `C < A/log(A)`."""

from collections.abc import Iterator
from contextlib import suppress

import sympy as sp
from sympy.logic.boolalg import Boolean

from symdyn.algebra.budget import effort
from symdyn.algebra.expressions.abbreviations import Call, Named
from symdyn.algebra.expressions.formula import (
    OPERATORS,
    All,
    Formula,
    Sign,
    both,
    by_name,
    conjuncts,
    defined,
    negate,
    positive,
    sign_in,
    symbols_of,
)
from symdyn.algebra.prover.context import Context
from symdyn.algebra.prover.isolate import Isolated, isolate, polynomial_in
from symdyn.algebra.rings.lift import size
from symdyn.algebra.simplify.conditions import length
from symdyn.algebra.steps import related
from symdyn.errors import TooCostly, Unable

_MAX_REARRANGED = 70
_EFFORT = 100


def relation(formula: Formula, context: Context, slack: int = 0) -> Boolean:
    """A sympy condition that is equivalent to the formula within the context. A single inequality
    is solved for a symbol with a positive bound if that makes it longer by less than `slack`."""
    if isinstance(formula, Sign):
        return _atom(formula, context, slack)
    if not isinstance(formula, All):
        return sp.Or(*(relation(part, context) for part in formula.parts))
    shown = []
    for part in sorted(formula.parts, key=length):
        shown.append(relation(part, context))
        if isinstance(part, Sign) and not part.is_equation:
            context = context.assume(part)
    return sp.And(*shown)


def plain_relation(formula: Formula) -> Boolean:
    """A sympy condition that is equivalent to the formula everywhere."""
    if isinstance(formula, Sign):
        return _compare(*_balanced(formula.expr), formula.signs)
    return (sp.And if isinstance(formula, All) else sp.Or)(*map(plain_relation, formula.parts))


def _compare(left: sp.Expr, right: sp.Expr, signs: frozenset[int]) -> Boolean:
    def rank(side: sp.Expr) -> tuple[bool, bool, bool]:
        return not side.free_symbols, side.has(Call), not side.is_Symbol

    if rank(right) < rank(left):
        left, right, signs = right, left, frozenset(-sign for sign in signs)
    return related(left, OPERATORS[signs], right)


def _balanced(expr: sp.Expr) -> tuple[sp.Expr, sp.Expr]:
    """Two sides without leading minus signs, whose difference is `expr`."""
    constant, rest = expr.as_coeff_Add()
    slope, symbol = rest.as_coeff_Mul()
    if symbol.is_Symbol:
        return (symbol, -constant / slope) if slope > 0 else (-constant / slope, symbol)
    terms = sp.Add.make_args(expr)
    signs = {bool(term.as_coeff_Mul()[0] > 0) for term in terms}
    if len(terms) > 1 and len(signs) == 1:
        side = 1 if signs == {True} else -1
        for term in sorted(terms, key=size, reverse=True):
            for factor in sp.Mul.make_args(term):
                if factor.is_Add and any(part.as_coeff_Mul()[0] < 0 for part in factor.args):
                    sides = side * (expr - term), side * (term / factor) * (-factor)
                    return sides[::side]
        if constant:
            return (side * rest, -side * constant)[::side]
    right = [-term for term in terms if term.as_coeff_Mul()[0] < 0]
    return sp.Add(*(term for term in terms if term.as_coeff_Mul()[0] > 0)), sp.Add(*right)


def _atom(atom: Sign, context: Context, slack: int) -> Boolean:
    left, right = _balanced(context.oriented(atom.expr))
    best = _compare(left, right, atom.signs)
    if atom.expr.has(Call) or size(atom.expr) > _MAX_REARRANGED:
        return best
    if best.lhs.is_Symbol and not isinstance(best.lhs, Named) and not best.rhs.has(best.lhs):
        return best
    cost = size(left) + size(right) + 2 * (atom.expr.has(sp.log) and size(atom.expr) < 16)
    cost += slack * bool(not atom.expr.has(Named) and atom.expr.is_rational_function())
    for found in _solutions(atom.expr, context):
        symbol = found.symbol
        if not context.proves(found.needs):
            continue
        price = size(found.value) + 1 + 2 * isinstance(symbol, Named)
        price += slack * bool(slack and context.sign(found.value) != 1)
        if (price < cost + (best.rhs == 0) or not found.value.free_symbols) and _is_real(
            found.value, context
        ):
            for direction in (1, -1):
                signs = frozenset(direction * sign for sign in atom.signs)
                candidate = sign_in(symbol - found.value, signs)
                if all(
                    context.excludes(both(one, negate(other)))
                    for one, other in ((atom, candidate), (candidate, atom))
                ):
                    best, cost = related(symbol, OPERATORS[signs], found.value), price
                    break
    return best


def _solutions(expr: sp.Expr, context: Context) -> Iterator[Isolated]:
    """Candidates for a bound on one symbol."""
    symbols = sorted(expr.free_symbols, key=by_name)
    yield from filter(None, (isolate(expr, symbol, context) for symbol in symbols))
    if len(symbols) != 1:
        return
    (symbol,), unknown = symbols, sp.Dummy()
    logarithmic = not (in_log := expr.xreplace({sp.log(symbol): unknown})).has(symbol)
    parts = polynomial_in(*((in_log, unknown) if logarithmic else (expr, symbol)), context)
    if (
        parts
        and len(parts) == 3
        and (discriminant := parts[1] ** 2 - 4 * parts[0] * parts[2]).is_Rational
    ):
        for side in (1, -1) if discriminant > 0 else ():
            root = (side * sp.sqrt(discriminant) - parts[1]) / (2 * parts[2])
            yield Isolated(symbol, sp.exp(root) if logarithmic else root)


def _is_real(value: sp.Expr, context: Context) -> bool:
    """Whether a bound stays real for all parameters, so that it can be compared anywhere."""
    simple = Context.of(both(*(f for f in conjuncts(context.facts) if _is_sign_of_symbol(f))))
    needs = [f for f in conjuncts(defined(value)) if not isinstance(f, Sign) or f.signs != {-1, 1}]
    return all(map(simple.proves, needs))


def _is_sign_of_symbol(fact: Formula) -> bool:
    return isinstance(fact, Sign) and symbols_of(fact) == {fact.expr}


def without_minus(expr: sp.Expr, context: Context) -> sp.Expr:
    """a*(1 - b) for -a*(b - 1), unless b - 1 is the positive way round."""
    if not (expr.is_Mul and expr.could_extract_minus_sign()):
        return expr
    bases = (f.base if f.is_Pow and f.exp == -1 else f for f in expr.args)
    sums = sorted((f for f in bases if f.is_Add), key=lambda f: bool(f.as_coeff_Add()[0] <= 0))
    with suppress(TooCostly, Unable), effort(_EFFORT):
        for factor in sums:
            other = -factor
            if all(term.could_extract_minus_sign() for term in other.args):
                other = sp.Add(*(without_minus(term, context) for term in other.args))
            mixed = len({term.could_extract_minus_sign() for term in other.args}) == 2
            if mixed and context.example(positive(other)) is not None:
                flipped = {factor: other, 1 / factor: 1 / other}
                return sp.Mul(-1, *(flipped.get(f, f) for f in expr.args))
    return expr
