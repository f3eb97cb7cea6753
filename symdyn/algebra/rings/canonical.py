"""The sums and products that sympy would build, built directly.

Where sympy would find nothing to simplify, it still takes long to see that: it hashes every term,
asks each new number for its assumptions and compares every pair structurally.
"""

from collections.abc import Iterable, Sequence
from functools import cmp_to_key, lru_cache
from itertools import pairwise
from typing import Any

import sympy as sp

_BY_STRUCTURE = cmp_to_key(sp.Basic.compare)  # the order of the arguments of a sum or a product
_SINGLETONS = {0: sp.S.Zero, 1: sp.S.One, -1: sp.S.NegativeOne}
# That order puts the numbers of one class together, and all before any other first factor.
_KINDS = {
    type(n): k
    for k, n in enumerate(
        sorted(map(sp.S, (-1, 2, sp.S.Half, sp.Rational(1, 3))), key=_BY_STRUCTURE)
    )
}
# The classes in that order. A symbol of another class than `Symbol`, as a `Dummy`, comes last.
_NUMBER, _SYMBOL, _POWER, _PRODUCT, _DUMMY = range(5)
_FIELD = 24  # bits for each of an exponent and a symbol's place, in a rank
MAX_EXPONENT = 2**_FIELD - 1
_allocate = object.__new__


def integer(value: int) -> sp.Integer:
    """Past sympy's cache, which a long polynomial would flush."""
    if -2 < value < 2:
        return _SINGLETONS[value]
    number = _allocate(sp.Integer)
    number._assumptions, number._mhash, number._args = sp.Integer.default_assumptions, None, ()
    number.p = value
    return number


def _node(kind: type[sp.Expr], arguments: tuple[sp.Expr, ...]) -> sp.Expr:
    node = _allocate(kind)
    node._assumptions, node._mhash, node._args = kind.default_assumptions, None, arguments
    node.is_commutative = True
    return node


def _power(base: sp.Expr, exponent: int) -> sp.Expr:
    return base if exponent == 1 else _node(sp.Pow, (base, integer(exponent)))


def _is_inert(base: sp.Expr) -> bool:
    """Whether sympy leaves its whole powers alone. It would not those of 1 + I."""
    return bool(base.is_Symbol or (base.is_Add and not base.is_number))


def product(number: sp.Rational, factors: Sequence[tuple[sp.Expr, int]]) -> sp.Expr:
    """A nonzero number times the powers of these bases, with nonzero exponents."""
    if not factors:
        return number
    bases = [base for base, _ in factors]
    # sympy multiplies a number into a lone sum, and collects equal bases.
    lone = len(factors) == 1 and factors[0][1] == 1 and bases[0].is_Add and number is not sp.S.One
    if lone or not all(map(_is_inert, bases)) or _repeats(bases):
        return sp.Mul(number, *(base**exponent for base, exponent in factors))
    parts = sorted([_power(base, exponent) for base, exponent in factors], key=_BY_STRUCTURE)
    if number is not sp.S.One:
        parts.insert(0, number)
    return _node(sp.Mul, tuple(parts)) if len(parts) > 1 else parts[0]


def _repeats(bases: list[sp.Expr]) -> bool:
    symbols = [base for base in bases if base.is_Symbol]
    sums = sorted((base for base in bases if base.is_Add), key=_BY_STRUCTURE)
    return len(set(symbols)) < len(symbols) or any(a == b for a, b in pairwise(sums))


def times(expr: sp.Expr, powers: Iterable[tuple[sp.Symbol, int]]) -> sp.Expr:
    """`expr` times powers of symbols."""
    number, factors = sp.S.One, [(symbol, k) for symbol, k in powers if k]
    for part in sp.Mul.make_args(expr):
        if part.is_Rational:
            number = part
        else:
            whole = part.is_Pow and part.exp.is_Integer
            factors.append((part.base, part.exp.p) if whole else (part, 1))
    return number if number is sp.S.Zero else product(number, factors)


def sum_of_unlike(parts: Iterable[sp.Expr]) -> sp.Expr:
    """The sum, where no term of a part is a rational multiple of a term of another."""
    terms = [term for part in parts for term in sp.Add.make_args(part) if term is not sp.S.Zero]
    if len(terms) < 2:
        return terms[0] if terms else sp.S.Zero
    return _node(sp.Add, tuple(sorted(terms, key=_BY_STRUCTURE)))


@lru_cache(maxsize=1024)
def _places(symbols: tuple[sp.Symbol, ...]) -> list[int]:
    ordered = sorted(symbols, key=_BY_STRUCTURE)
    return [ordered.index(symbol) for symbol in symbols]


def polynomial(
    symbols: tuple[sp.Symbol, ...], columns: Sequence[list[int]], numbers: Sequence[sp.Rational]
) -> sp.Expr:
    """The sum of distinct monomials times nonzero `numbers`. Each symbol has a column of exponents.

    Each distinct factor is ranked once, by its class, base and exponent. Terms sorted by their rows
    of ranks are then in sympy's order.
    """
    powers, ranked = {}, []
    for symbol, place, column in zip(symbols, _places(symbols), columns, strict=True):
        ranks = {0: 0}
        for k in set(column) - {0}:
            kind = _POWER if k > 1 else _SYMBOL if type(symbol) is sp.Symbol else _DUMMY
            ranks[k] = rank = (kind << _FIELD | place) << _FIELD | k
            powers[rank] = _power(symbol, k)
        ranked.append(map(ranks.__getitem__, column))
    power, one = powers.__getitem__, sp.S.One
    terms: list[tuple[Any, ...]] = []  # each term comes after what it is sorted by
    for number, entries in zip(numbers, zip(*ranked, strict=True), strict=True):
        row = sorted(filter(None, entries))
        if not row:
            terms.append((_NUMBER, number))
        elif number is not one:
            term = _node(sp.Mul, (number, *map(power, row)))
            kind = _KINDS[type(number)]
            terms.append((_PRODUCT, len(row) + 1, kind, number.p, number.q, row, term))
        elif len(row) > 1:
            term = _node(sp.Mul, tuple(map(power, row)))
            terms.append((_PRODUCT, len(row), len(_KINDS), row, term))
        else:
            terms.append((row[0] >> 2 * _FIELD, row[0], power(row[0])))
    terms.sort()
    return _node(sp.Add, tuple([entry[-1] for entry in terms])) if len(terms) > 1 else terms[0][-1]
