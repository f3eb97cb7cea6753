"""The order in which an author writes terms and factors: `1 - x`, `B + x`, `m x (1 - e^{-y})`."""

from functools import cache, lru_cache
from itertools import permutations

import sympy as sp

from symdyn.algebra.rings.lift import size, subterms
from symdyn.algebra.steps import At, Braces, raw, related
from symdyn.notation.symbols import GREEK, split_name

Variables = frozenset[str]
NONE: Variables = frozenset()
_SHORT_EXPONENTIALS = 12  # the size up to which a product of them is written as one


def is_negative(term: sp.Expr) -> bool:
    first = term.args[0] if term.is_Mul else term
    return bool(first.is_Rational and first < 0)


def _is_state(symbol: sp.Basic, variables: Variables) -> bool:
    return isinstance(symbol, At) or (
        symbol.is_Symbol and (symbol.is_Dummy or symbol.name in variables)
    )


@lru_cache(maxsize=16384)
def _factor_key(factor: sp.Expr, variables: Variables) -> tuple[float, bool, str]:
    base = factor.base if factor.is_Pow else factor
    rank: float
    if factor.is_number:
        rank = 0 if factor.is_Rational else 1
    elif factor.is_Pow and factor.exp.is_Rational and factor.exp.q == 2:
        rank = 6
    elif base.is_Symbol or isinstance(base, At):
        rank = 3 if _is_state(base, variables) else 2
    else:
        rank = (
            (4 if any(_is_state(s, variables) for s in base.free_symbols | base.atoms(At)) else 2.5)
            if base.is_Add
            else 5
            if factor.func is sp.exp
            else 7
        )
    name = base.name if base.is_Symbol else ""
    return (
        rank,
        split_name(name or "x")[0] not in GREEK or rank != 2,
        name.lower() + name.swapcase() or f"{size(base):06d}",
    )


def factors_in_order(expr: sp.Expr, variables: Variables = NONE) -> list[sp.Expr]:
    return sorted(_merged(expr), key=lambda factor: _factor_key(factor, variables))


def _merged(product: sp.Expr) -> list[sp.Expr]:
    """The factors, with y*y**d and exp(a)*exp(b) as one power."""
    factors = list(sp.Mul.make_args(product))
    for power in [f for f in factors if f.is_Pow and f.exp.free_symbols and f.base.free_symbols]:
        for factor in factors:
            base, exponent = factor.as_base_exp()
            if base == power.base and exponent.is_Integer:
                factors = [f for f in factors if f not in (power, factor)]
                factors.append(sp.Pow(base, power.exp + exponent, evaluate=False))
                break
    powers = [factor for factor in factors if factor.func is sp.exp]
    if len(powers) > 1 and sum(map(size, powers)) <= _SHORT_EXPONENTIALS:
        joined = sp.exp(sp.Add(*(power.args[0] for power in powers)), evaluate=False)
        factors = [*(f for f in factors if f not in powers), joined]
    return factors


def _rising(term: sp.Expr) -> list[tuple[str, int]]:
    """An order that is cheap enough for long sums: by each symbol in turn, in rising powers."""
    pairs = (factor.as_base_exp() for factor in sp.Mul.make_args(term))
    return sorted((base.name, int(k)) for base, k in pairs if base.is_Symbol and k.is_Integer)


@lru_cache(maxsize=16384)
def terms_in_order(expr: sp.Expr, variables: Variables = NONE) -> list[sp.Expr]:
    terms = list(sp.Add.make_args(expr))
    if len(terms) > 60:
        return sorted(terms, key=_rising) if len(terms) < 400 else sorted(terms, key=is_negative)

    def powers(term: sp.Expr) -> list[tuple[sp.Expr, int]]:
        pairs = (factor.as_base_exp() for factor in sp.Mul.make_args(term))
        return [(b, int(k)) for b, k in pairs if k.is_Integer and k > 0 and not b.is_number]

    @cache
    def degrees(term: sp.Expr) -> tuple[int, int, int]:
        state = sum(
            k for b, k in powers(term) if any(_is_state(s, variables) for s in b.free_symbols)
        )
        highest = max((k for _, k in powers(term)), default=0)
        return state, highest, sum(k for _, k in powers(term)) + (not term.is_Rational)

    plain = all(b.is_Symbol for term in terms for b, _ in powers(term))
    falling = plain and any(degrees(term)[1] > 1 for term in terms)
    sign = -1 if falling else 1
    terms.sort(
        key=lambda term: (
            any(part.args for part in subterms(term)),
            not falling and is_negative(term),
            tuple(sign * degree for degree in degrees(term)),
            [
                _factor_key(f, variables)
                for f in factors_in_order(term, variables)
                if not f.is_Rational
            ],
        )
    )
    leader = next((term for term in terms if not is_negative(term)), terms[0])
    return [leader, *(term for term in terms if term is not leader)]


def arranged(expr: sp.Expr, variables: Variables = NONE) -> sp.Expr:
    """The same expression, unevaluated, with its arguments in writing order."""
    if not expr.args:
        return expr
    if expr.is_Add or expr.is_Mul:
        parts = (terms_in_order if expr.is_Add else factors_in_order)(expr, variables)
        if expr.is_Mul:
            parts.sort(key=lambda f: bool(f.is_Pow and is_negative(f.exp)))
        return expr._from_args([arranged(part, variables) for part in parts], True)
    return expr.func(*(arranged(part, variables) for part in expr.args), evaluate=False)


def chains(parts: list[sp.Basic]) -> list[list[sp.Basic | str]]:
    """Conjuncts, with bounds on one quantity joined: `[1, "<", a, "<", 3]`."""
    flipped = {">": "<", ">=": "<="}
    result: list[list[sp.Basic | str]] = []
    relations = [part for part in parts if part.is_Relational]
    used = []
    for part in parts:
        if part in used:
            continue
        same = [r for r in relations if part.is_Relational and r.lhs == part.lhs and r not in used]
        lower = next((r for r in same if r.rel_op in flipped), None)
        upper = next((r for r in same if r.rel_op in flipped.values()), None)
        if lower is not None and upper is not None and part in (lower, upper):
            result.append([lower.rhs, flipped[lower.rel_op], part.lhs, upper.rel_op, upper.rhs])
            used += [lower, upper]
        else:
            result.append([part.lhs, part.rel_op, part.rhs] if part.is_Relational else [part])
    for left, right in permutations(result, 2):
        rising = all(word in flipped.values() for word in left[1::2] + right[1::2])
        if len(left) > 1 and len(right) > 1 and rising and left[-1] == right[0]:
            left += right[1:]
            right.clear()
    return [chain for chain in result if chain]


def conjunction(condition: sp.Basic) -> list[list[sp.Basic | str]]:
    """The chains of a conjunction, short ones first. Symbols share a bound: `q, r > 0`."""
    result = chains(sorted(_conjuncts(condition), key=size))
    merged: list[list[sp.Basic | str]] = []
    for chain in result:
        simple = len(chain) == 3 and getattr(chain[0], "is_Symbol", False) and chain[2] == 0
        twin = next(
            (m for m in merged if simple and m[1:] == chain[1:] and isinstance(m[0], Several)), None
        )
        if twin is not None:
            twin[0] = Several(*twin[0].args, chain[0])  # type: ignore[union-attr]
        else:
            merged.append([Several(chain[0]), *chain[1:]] if simple else chain)
    return merged


def compacted(condition: sp.Basic) -> list[list[sp.Basic | str]]:
    """The same for the eye alone: `h < min{a, b}` for two upper bounds, and a set of values that a
    quantity avoids. An alternative comes last."""
    groups: dict[object, list[sp.Basic]] = {}
    for part in _conjuncts(condition):
        shared = part.is_Relational and (
            part.rel_op == "!="
            or (part.rel_op == "<" and part.lhs.is_Symbol and not part.rhs.has(part.lhs))
        )
        groups.setdefault((part.lhs, part.rel_op) if shared else part, []).append(part)
    parts, avoided = [], []
    for first, *others in groups.values():
        values = [part.rhs for part in (first, *others)] if others else []
        if not others:
            parts.append(first)
        elif first.rel_op == "<":
            parts.append(related(first.lhs, "<", Least(*sorted(values, key=size))))
        else:
            avoided.append([first.lhs, "not in", Braces(*values)])
    found = [*avoided, *map(_spread, conjunction(raw(sp.And, *parts)))]
    return sorted(found, key=lambda chain: (isinstance(chain[0], sp.Or), "==" not in chain[1::2]))


def _spread(chain: list[sp.Basic | str]) -> list[sp.Basic | str]:
    """x = y = 0 for symbols that share that value."""
    if not (isinstance(chain[0], Several) and chain[1] == "=="):
        return chain
    return [*(part for symbol in chain[0].args for part in (symbol, "==")), chain[2]]


class Least(sp.Basic):
    """The minimum of its arguments."""


def _conjuncts(condition: sp.Basic) -> list[sp.Basic]:
    """In the order in which they stand."""
    if not isinstance(condition, sp.And):
        return [condition]
    return [part for argument in condition.args for part in _conjuncts(argument)]


class Several(sp.Basic):
    """Symbols that share one bound."""
