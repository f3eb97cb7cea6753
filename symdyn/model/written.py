"""Formulas as they were written: unevaluated sympy trees, with their terms in the typed order."""

from collections.abc import Callable, Mapping
from typing import Any

import sympy as sp

from symdyn.algebra import budget
from symdyn.algebra.prover.context import Context
from symdyn.algebra.steps import Applied, At, Braces, Decimal, decimal, raw
from symdyn.errors import InputError, Undecided
from symdyn.model import limits

_COMPARISON_SECONDS = 5.0


def replaced(expr: sp.Basic, values: Mapping[sp.Basic, sp.Basic]) -> sp.Basic:
    """Substitute without evaluating, so that sizes are checked before anything is computed."""
    done: dict[int, sp.Basic] = {}

    def visit(node: sp.Basic) -> sp.Basic:
        if node in values or not node.args or isinstance(node, sp.CRootOf):
            return values.get(node, node)
        if id(node) not in done:
            done[id(node)] = raw(type(node), *map(visit, node.args))
        return done[id(node)]

    result = visit(expr)
    limits.check_size(result)
    return result


def evaluated(expr: Any) -> Any:
    """The ordinary sympy form of a written expression. Conditions are left undecided."""
    done: dict[int, Any] = {}  # a composed map holds the same subtree many times over

    def visit(node: Any) -> Any:
        if id(node) not in done:
            done[id(node)] = node, _evaluated(node, visit)
        return done[id(node)][1]

    return visit(expr)


def _evaluated(expr: Any, visit: Callable[[Any], Any]) -> Any:
    if isinstance(expr, Decimal):
        return sp.Rational(expr.p, expr.q)
    if not expr.args or isinstance(expr, sp.CRootOf):
        return expr
    if getattr(expr, "keeps_digits", False):
        return expr.func(*map(_compared, expr.args))
    arguments = list(map(visit, expr.args))
    if not isinstance(expr, sp.Expr):
        return raw(type(expr), *arguments)
    if isinstance(expr, Applied):
        return Applied(*arguments)
    if expr.func is sp.Abs and (not arguments[0].is_number or _has_vast_angle(arguments[0])):
        return sp.Abs(*arguments, evaluate=False)  # sympy would take symbols to be complex
    if expr.is_Pow:
        limits.check_power(*arguments)
    elif expr.func is sp.exp:
        for term in sp.Add.make_args(arguments[0]):
            if term.has(sp.log):
                limits.check_power(sp.Integer(2), term.as_coeff_Mul()[0])
    result = expr.func(*arguments)
    if result in (sp.nan, sp.zoo):
        raise InputError("the expression is undefined: it divides by zero or takes log(0)")
    return result


def _has_vast_angle(number: sp.Expr) -> bool:
    """For its sign sympy could need millions of digits of pi, and could not be interrupted."""
    angles = (wave.args[0] for wave in number.atoms(sp.sin, sp.cos, sp.tan))
    return any(power.args[0].has(sp.exp) for angle in angles for power in angle.atoms(sp.exp))


def with_digits(expr: Any) -> Any:
    """As `evaluated`, but a decimal that stands alone or in a list keeps its last digit's unit."""
    if isinstance(expr, sp.Tuple | Braces):
        return raw(type(expr), *map(with_digits, expr.args))
    if not expr.is_Integer and (number := typed_number(expr)) is not None:
        return number
    value = evaluated(expr)
    # A whole number that decimals have given must not pass for one that was typed.
    return raw(sp.Mul, sp.S.One, value) if value.is_Integer and expr.atoms(Decimal) else value


def _compared(side: Any) -> Any:
    if isinstance(side, sp.Tuple | Braces):
        return raw(type(side), *map(_compared, side.args))
    return side if isinstance(side, Decimal) else evaluated(side)


def typed_number(expr: Any) -> Decimal | None:
    """A number such as 3, -0.5 or 3.7*10^3, with the unit of its last digit."""
    if expr.is_Integer or isinstance(expr, Decimal):
        return expr if isinstance(expr, Decimal) else decimal(expr, sp.S.One)
    factors = list(expr.args) if expr.is_Mul else []
    sign = factors.pop(0) if len(factors) > 2 and factors[0] == -1 else 1
    if len(factors) != 2 or (mantissa := typed_number(factors[0])) is None:
        return None
    scale = evaluated(factors[1])
    if not scale.is_Rational or scale == 1 or not _is_power_of_ten(scale.p * scale.q):
        return None
    return decimal(sign * scale * evaluated(mantissa), mantissa.unit * scale)


def _is_power_of_ten(number: int) -> bool:
    return number > 0 and bool(sp.integer_log(number, 10)[1])


def rewritten(expr: sp.Expr, values: Mapping[sp.Symbol, sp.Expr]) -> sp.Expr:
    """Substitute into a written expression, keeping its order and dropping factors of 1.

    A factor of 0 takes the others with it, so ask `Restrictions` where the result is defined.
    """
    if not expr.args or not expr.free_symbols & values.keys():
        return values.get(expr, expr) if expr.is_Symbol else expr
    parts = [rewritten(argument, values) for argument in expr.args]
    if all(part.is_number for part in parts) or (not expr.is_Add and sp.S.Zero in parts):
        return evaluated(raw(type(expr), *parts))
    if expr.is_Add or expr.is_Mul:
        flat = [p for part in parts for p in expr.make_args(part) if p != expr.identity]
        return expr._from_args(flat, True)
    return parts[0] if expr.is_Pow and parts[1] == 1 else expr.func(*parts, evaluate=False)


def same_value(first: sp.Basic, second: sp.Basic) -> bool:
    """Whether two written formulas, or lists of them, are proved equal."""
    if isinstance(first, sp.Tuple) and isinstance(second, sp.Tuple):
        return len(first) == len(second) and all(map(same_value, first, second))
    if not (isinstance(first, sp.Expr) and isinstance(second, sp.Expr)):
        return False
    gap = evaluated(first) - evaluated(second)
    gap = gap.xreplace({at: sp.Dummy() for at in gap.atoms(At)})
    try:
        with budget.limited(_COMPARISON_SECONDS):
            return Context.of().vanishes(gap)
    except Undecided:
        return False


def is_condition(value: object) -> bool:
    return isinstance(value, sp.logic.boolalg.Boolean) and not isinstance(value, sp.Expr)
