"""The sums and products that sympy would build, built directly.

Where sympy would find nothing to simplify, it still takes long to see that: it hashes every term,
asks each new number for its assumptions and compares every pair structurally.
"""

from bisect import bisect
from collections.abc import Iterable, Sequence
from functools import cmp_to_key, lru_cache
from itertools import pairwise, repeat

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
_KINDS[type(sp.S.One)] = len(_KINDS)  # which is left out of a product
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
def _order(symbols: tuple[sp.Symbol, ...]) -> list[int]:
    return sorted(range(len(symbols)), key=lambda n: _BY_STRUCTURE(symbols[n]))


def _monomials(
    symbols: tuple[sp.Symbol, ...], columns: Sequence[Sequence[int]]
) -> tuple[list[tuple[sp.Expr, ...]], list[int]]:
    """The factors of each monomial in order, and a key that sorts monomials of equal length.

    Of two such monomials the first is that which holds the earliest factor that they do not share.
    So each factor takes from the key more than all later ones together.
    """
    order, exponents = _order(symbols), [sorted(set(column) - {0}) for column in columns]
    plain = [n for n in order if type(symbols[n]) is sp.Symbol]
    # Symbols come first, then powers by base and exponent, and then any other class, as `Dummy`.
    places = [(n, [1]) for n in plain]
    places += [(n, [k for k in exponents[n] if k > 1]) for n in order]
    places += [(n, [1]) for n in order if n not in plain]
    weights, weight, factors = [{0: 0} for _ in symbols], -1, []
    for n, own in reversed(places):
        for k in reversed(own):
            weights[n][k], weight = weight, 2 * weight
        if own:
            factors.append(map({k: _power(symbols[n], k) for k in own}.get, columns[n]))
    rows = map(filter, repeat(None), zip(*reversed(factors), strict=True))
    shares = (map(table.get, column) for table, column in zip(weights, columns, strict=True))
    return list(map(tuple, rows)), list(map(sum, zip(*shares, strict=True)))


def polynomial(
    symbols: tuple[sp.Symbol, ...], columns: Sequence[Sequence[int]], numbers: Sequence[sp.Rational]
) -> sp.Expr:
    """The sum of distinct monomials times nonzero `numbers`. A symbol has a column of exponents."""
    one, known, simple = sp.S.One, sp.Mul.default_assumptions, []
    products: list[tuple[int, int, int, int, sp.Expr]] = []  # each after what it is sorted by
    for number, factors, key in zip(numbers, *_monomials(symbols, columns), strict=True):
        parts = factors if number is one else (number, *factors)
        if len(parts) < 2:
            simple.append(parts[0] if parts else one)
            continue
        term = _allocate(sp.Mul)  # as in `_node`, whose call would be a share of the time
        term._assumptions, term._mhash, term._args, term.is_commutative = known, None, parts, True
        products.append((8 * len(parts) + _KINDS[type(number)], number.p, number.q, key, term))
    terms = [entry[-1] for entry in sorted(products)]
    simple.sort(key=_BY_STRUCTURE)
    before = bisect(simple, _BY_STRUCTURE(terms[0]), key=_BY_STRUCTURE) if terms else 0
    terms = [*simple[:before], *terms, *simple[before:]]  # the products are one class
    return _node(sp.Add, tuple(terms)) if len(terms) > 1 else terms[0]
