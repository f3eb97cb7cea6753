"""Conditions as signs of expressions, joined by "and" and "or".

Unlike sympy's relations they never evaluate themselves, and negation is exact.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, TypeAlias

import sympy as sp
from sympy.logic.boolalg import Boolean

from symdyn.errors import InputError, Unable

_MAX_POWER = 2000
_MAX_BITS = 1_000_000  # of a power, which then takes 0.05 s
_UNREAL = frozenset({sp.nan, sp.zoo, sp.I})
ANY_SIGN = frozenset({-1, 0, 1})
RELATIONS = {
    ">": frozenset({1}),
    ">=": frozenset({0, 1}),
    "<": frozenset({-1}),
    "<=": frozenset({-1, 0}),
    "==": frozenset({0}),
    "!=": frozenset({-1, 1}),
}
OPERATORS = {signs: operator for operator, signs in RELATIONS.items()}


@dataclass(frozen=True)
class Sign:
    """The sign of `expr` is one of `signs`."""

    expr: sp.Expr
    signs: frozenset[int]

    @property
    def is_equation(self) -> bool:
        return self.signs == {0}


@dataclass(frozen=True)
class All:
    parts: tuple[Formula, ...]


@dataclass(frozen=True)
class Some:
    parts: tuple[Formula, ...]


Formula: TypeAlias = Sign | All | Some
TRUE: Formula = All(())
FALSE: Formula = Some(())


def sign_in(expr: sp.Expr, signs: Iterable[int]) -> Formula:
    allowed = frozenset(signs)
    if not allowed or allowed == ANY_SIGN:
        return TRUE if allowed else FALSE
    if expr.is_Rational:
        return TRUE if (expr.p > 0) - (expr.p < 0) in allowed else FALSE
    return Sign(expr, allowed)


def positive(expr: sp.Expr) -> Formula:
    return sign_in(expr, (1,))


def nonnegative(expr: sp.Expr) -> Formula:
    return sign_in(expr, (0, 1))


def zero(expr: sp.Expr) -> Formula:
    return sign_in(expr, (0,))


def nonzero(expr: sp.Expr) -> Formula:
    return sign_in(expr, (-1, 1))


def _joined(kind: type[All] | type[Some], parts: Iterable[Formula]) -> Formula:
    flat: dict[Formula, None] = {}
    for part in parts:
        if isinstance(part, kind):
            flat.update(dict.fromkeys(part.parts))
        elif isinstance(part, Sign) or part.parts:
            flat[part] = None
        else:  # false in a conjunction, or true in a disjunction
            return part
    return next(iter(flat)) if len(flat) == 1 else kind(tuple(flat))


def every(parts: Iterable[Formula]) -> Formula:
    return _joined(All, parts)


def some(parts: Iterable[Formula]) -> Formula:
    return _joined(Some, parts)


def both(*parts: Formula) -> Formula:
    return every(parts)


def either(*parts: Formula) -> Formula:
    return some(parts)


def negate(formula: Formula) -> Formula:
    if isinstance(formula, Sign):
        return Sign(formula.expr, ANY_SIGN - formula.signs)
    return (some if isinstance(formula, All) else every)(map(negate, formula.parts))


def conjuncts(formula: Formula) -> tuple[Formula, ...]:
    return formula.parts if isinstance(formula, All) else (formula,)


def disjuncts(formula: Formula) -> tuple[Formula, ...]:
    return formula.parts if isinstance(formula, Some) else (formula,)


def atoms(formula: Formula) -> Iterator[Sign]:
    if isinstance(formula, Sign):
        yield formula
    else:
        for part in formula.parts:
            yield from atoms(part)


def symbols_of(formula: Formula) -> set[sp.Symbol]:
    return {symbol for atom in atoms(formula) for symbol in _symbols(atom.expr)}


@lru_cache(maxsize=65536)
def _symbols(expr: sp.Expr) -> frozenset[sp.Symbol]:
    if expr.is_Add or expr.is_Mul or expr.is_Pow:
        return frozenset().union(*map(_symbols, expr.args))
    return frozenset(expr.free_symbols)


@lru_cache(maxsize=4096)
def by_name(symbol: sp.Expr) -> tuple[str, Any]:
    """A key to sort by. Two abbreviations may share a name, and a set's order must not decide."""
    return str(symbol), symbol.sort_key()


def replace_atoms(formula: Formula, replacement: Callable[[Sign], Formula]) -> Formula:
    if isinstance(formula, Sign):
        return replacement(formula)
    return _joined(type(formula), (replace_atoms(part, replacement) for part in formula.parts))


def transform(formula: Formula, change: Callable[[sp.Expr], sp.Expr]) -> Formula:
    return replace_atoms(formula, lambda atom: sign_in(change(atom.expr), atom.signs))


def interior(formula: Formula) -> Formula:
    """The formula with strict signs. Where it holds and is continuous, it also holds nearby."""
    return replace_atoms(formula, lambda atom: sign_in(atom.expr, atom.signs - {0}))


def put(expr: sp.Expr, values: Mapping[sp.Symbol, sp.Expr]) -> sp.Expr:
    """Substitute. Raises `Unable` rather than let sympy compute an enormous power of a number."""
    if not expr.args or (expr.is_Pow and expr in values):
        return values.get(expr, expr)
    if not values:
        return expr
    parts = [put(argument, values) for argument in expr.args]
    if all(new is old for new, old in zip(parts, expr.args, strict=True)):
        return expr
    if expr.is_Pow and expr.base is sp.zoo:
        return put(_power_of_zero(expr), values)
    if any(part is sp.zoo for part in parts):
        return sp.zoo  # a pole must not vanish in 1/zoo, or pass for the base of a power of zero
    if expr.is_Pow or (expr.func is sp.exp and parts[0].has(sp.log)):
        weights = (
            t.as_coeff_Mul()[0] for t in sp.Add.make_args(parts[-1]) if expr.is_Pow or t.has(sp.log)
        )
        if any(w.is_Rational and max(abs(w.p), w.q) > _MAX_POWER for w in weights) and parts[
            0
        ].atoms(sp.Rational) - {0, 1}:
            raise Unable("a power is too large for exact calculations")
    if expr.is_Pow and parts[0] is sp.S.Zero and not parts[1].is_number:
        return sp.Pow(*parts, evaluate=False)  # sympy would take 0**(-b) to be infinite
    if expr.func is sp.Abs and not parts[0].is_number:
        return sp.Abs(*parts, evaluate=False)  # sympy would take the symbols to be complex
    return applied(expr.func, *parts)


def applied(function: type[sp.Expr], *parts: sp.Expr) -> sp.Expr:
    """Raises `Unable` before sympy computes an enormous power, which nothing could interrupt."""
    if function is sp.Pow or (function is sp.exp and parts[0].has(sp.log)):
        for term in sp.Add.make_args(parts[-1]):
            weight, rest = term.as_coeff_Mul()
            bases = [parts[0]] if function is sp.Pow else [t.args[0] for t in rest.atoms(sp.log)]
            if weight.is_Rational and abs(weight.p) * sum(map(_bits, bases)) > _MAX_BITS * weight.q:
                raise Unable("a power is too large for exact calculations")
    return function(*parts)


def _bits(base: sp.Expr) -> int:
    """About the length of the numbers among its factors, which a power would multiply."""
    numbers = (factor.as_base_exp()[0] for factor in sp.Mul.make_args(base))
    return sum(max(abs(n.p), n.q).bit_length() - 1 for n in numbers if n.is_Rational and n)


def _power_of_zero(power: sp.Expr) -> sp.Expr:
    """In a product sympy rewrites 0**(-b) as zoo**b. This undoes that."""
    return sp.Pow(0, -power.exp, evaluate=False) if power.base is sp.zoo else power


def substitute(formula: Formula, values: Mapping[sp.Symbol, sp.Expr]) -> Formula:
    """The formula at these values. A comparison that has no value there is false."""
    if not values:
        return formula
    return replace_atoms(formula, lambda atom: _where_real(put(atom.expr, values), atom.signs))


def sign_by_cases(expr: sp.Expr, signs: frozenset[int]) -> Formula:
    """Like `sign_in`, with the cases of a power of zero spelt out."""
    part = _singular_part(expr)
    plain = part is None or not part.is_Pow or expr.has(sp.I)
    return sign_in(expr, signs) if plain else _where_real(expr, signs)


def _where_real(expr: sp.Expr, signs: frozenset[int]) -> Formula:
    part = _singular_part(expr)
    if part is None:
        return sign_in(expr, signs)
    cases = values_at_zero(_power_of_zero(part).exp) if part.is_Pow else []
    return some(both(when, _where_real(put(expr, {part: value}), signs)) for when, value in cases)


@lru_cache(maxsize=65536)
def _singular_part(expr: sp.Expr) -> sp.Expr | None:
    """An innermost part that is not a real number, or is a power of zero."""
    of_zero = expr.is_Pow and expr.base in (sp.S.Zero, sp.zoo)
    for part in expr.args[bool(of_zero) :]:
        if (found := _singular_part(part)) is not None:
            return found
    return expr if of_zero or expr in _UNREAL else None


def values_at_zero(exponent: sp.Expr) -> list[tuple[Formula, sp.Expr]]:
    """The values of 0**exponent, each with its condition."""
    return [(positive(exponent), sp.S.Zero), (zero(exponent), sp.S.One)]


def is_whole(expr: sp.Expr) -> Formula:
    if expr.is_number and expr.is_integer is not None:
        return TRUE if expr.is_integer else FALSE
    return zero(sp.sin(sp.pi * expr))


@lru_cache(maxsize=65536)
def defined(expr: sp.Expr, smooth: bool = False) -> Formula:
    """Exactly where `expr` has a real value. With `smooth`: where it is known to be analytic.

    0**b is 0 for b > 0 and 1 for b = 0, and a negative base needs a whole exponent. `expr` may be
    unevaluated, and then nothing in it has cancelled yet.
    """
    if isinstance(expr, sp.CRootOf):
        return TRUE if expr.is_real else FALSE
    if expr in _UNREAL or expr in (sp.oo, -sp.oo):
        return FALSE
    if expr.is_Pow:
        expr = _power_of_zero(expr)
    parts = [defined(argument, smooth) for argument in expr.args]
    if expr.is_Pow:
        parts.append(_power_defined(expr.base, expr.exp, smooth))
    elif expr.func is sp.log:
        parts.append(positive(expr.args[0]))
    elif expr.func is sp.LambertW:
        above = expr.args[0] + sp.exp(-1)
        parts.append(sign_in(above, (1,) if smooth else (0, 1)) if len(expr.args) == 1 else FALSE)
    elif expr.func is sp.tan:
        parts.append(nonzero(sp.cos(expr.args[0])))
    elif expr.func is sp.Abs and smooth:
        parts.append(nonzero(expr.args[0]))
    return every(parts)


def _power_defined(base: sp.Expr, exponent: sp.Expr, smooth: bool) -> Formula:
    if exponent.is_number and not exponent.is_Rational:
        exponent = exponent.doit()  # as it was typed, 1/2 is a product
    if exponent.is_Integer:
        return nonzero(base) if exponent < 0 else TRUE
    if smooth or base.func is sp.exp:
        return positive(base)
    if exponent.is_Rational:
        return nonnegative(base) if exponent > 0 else positive(base)
    return either(
        positive(base),
        both(zero(base), nonnegative(exponent)),
        both(sign_in(base, (-1,)), is_whole(exponent)),
    )


def from_sympy(condition: Boolean | bool) -> Formula:
    if condition in (True, sp.true):
        return TRUE
    if condition in (False, sp.false):
        return FALSE
    if isinstance(condition, sp.core.relational.Relational):
        return sign_in(condition.lhs - condition.rhs, RELATIONS[condition.rel_op])
    if isinstance(condition, sp.And | sp.Or):
        return (every if isinstance(condition, sp.And) else some)(map(from_sympy, condition.args))
    if isinstance(condition, sp.Not):
        return negate(from_sympy(condition.args[0]))
    if isinstance(condition, sp.Implies | sp.Equivalent | sp.Xor):
        return from_sympy(condition.to_nnf(simplify=False))
    raise InputError(f"expected a condition such as r < 2, got {condition}")
