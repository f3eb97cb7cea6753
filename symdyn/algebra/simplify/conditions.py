"""Making a condition short without changing it: every rewriting is proved in its context."""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from itertools import combinations, product
from math import prod

import sympy as sp

from symdyn.algebra.budget import effort
from symdyn.algebra.expressions.abbreviations import Call, Named, unfold
from symdyn.algebra.expressions.formula import (
    ANY_SIGN,
    FALSE,
    TRUE,
    All,
    Formula,
    Sign,
    Some,
    atoms,
    both,
    by_name,
    conjuncts,
    disjuncts,
    every,
    negate,
    nonzero,
    positive,
    replace_atoms,
    sign_in,
    some,
    symbols_of,
    zero,
)
from symdyn.algebra.memory import remembered
from symdyn.algebra.prover.cases import Branch, explore
from symdyn.algebra.prover.context import Context
from symdyn.algebra.rings.fraction import Poly, coefficients, variables_of
from symdyn.algebra.rings.lift import Lift, lift_of, size
from symdyn.errors import TooCostly, Unable

_EFFORT = 1200
_MAX_TERMS = 48
_MAX_SIZE = 100


def length(formula: Formula) -> int:
    return sum(size(atom.expr) + 2 for atom in atoms(formula))


def undetermined(expr: sp.Expr, context: Context) -> tuple[int, list[tuple[sp.Expr, int]]]:
    """The product of the signs that are known among the factors, and the other factors."""
    lift = lift_of([expr], context.positive)
    constant, factors = lift(expr).factors()
    sign, rest = int(constant > 0) - int(constant < 0), []
    for base, power in factors:
        if lift.evident_sign(base) != 1:
            factor = _exponentiated(lift, base)
            known = context.sign(factor)
            if known is not None:
                sign *= known ** abs(power)
            elif power % 2 or (power > 0 and not context.nonzero(factor)):
                rest.append((factor, power))
    return sign, rest


def _exponentiated(lift: Lift, poly: Poly) -> sp.Expr:
    """An expression with the sign of `poly`: a*b - c for log(a) + log(b) - log(c)."""
    used = variables_of(poly)
    weights = [poly.derivative(index) for index in used]
    if len(poly) != len(used) or not all(
        lift.generators[index].kind == "log"
        and weight.is_constant()
        and abs(weight.coeffs()[0]) < 4
        for index, weight in zip(used, weights, strict=True)
    ):
        return lift.lower(poly)
    sides = [sp.S.One, sp.S.One]
    for index, weight in zip(used, weights, strict=True):
        power = lift.lower(weight)
        sides[bool(power < 0)] *= lift.lower(lift.generators[index].argument) ** abs(power)
    return sides[0] - sides[1]


def tidy(atom: Sign, context: Context) -> Formula:
    """The atom without its factors of known sign."""
    if atom.expr.has(Call):
        return atom
    try:
        sign, factors = undetermined(atom.expr, context)
    except Unable:
        return atom
    if not sign:
        return TRUE if 0 in atom.signs else FALSE
    vanishes = some(zero(factor) for factor, power in factors if power > 0)
    if atom.signs in ({0}, {-1, 1}):
        return vanishes if atom.is_equation else negate(vanishes)
    odd = sp.Mul(*(factor for factor, power in factors if power % 2))
    main = sign_in(odd, (sign * s for s in atom.signs))
    double = some(zero(factor) for factor, power in factors if power % 2 == 0)
    if 0 in atom.signs:
        return some([both(main, *(nonzero(f) for f, power in factors if power < 0)), double])
    return both(main, negate(double))


def simplify(formula: Formula, context: Context, prefer: Sequence[Formula] = ()) -> Formula:
    """An equivalent short formula. Conditions in `prefer` replace longer ones where they can."""
    return _simplify(formula, context, tuple(prefer))


@remembered
def _simplify(formula: Formula, context: Context, prefer: tuple[Formula, ...]) -> Formula:
    with suppress(TooCostly), effort(_EFFORT):
        formula = replace_atoms(formula, lambda atom: tidy(atom, context))
        formula = _shortest(formula, context, prefer)
    return formula


def _shortest(formula: Formula, context: Context, prefer: tuple[Formula, ...]) -> Formula:
    terms = conjunctions(formula)
    if terms is None:
        return formula
    if any(size(atom.expr) > _MAX_SIZE for term in terms for atom in atoms(term)):
        return some(every(a for a in conjuncts(term) if not context.proves(a)) for term in terms)
    reduced = some(_conjunction(term, context) for term in terms if not context.excludes(term))
    if isinstance(reduced, Some):
        reduced = _merged(reduced, context)
    rational = some(_rational(term, context) for term in disjuncts(reduced))
    if rational != reduced:
        return simplify(rational, context, prefer)
    if prefer and reduced not in (TRUE, FALSE):
        reduced = some(_with_preferred(term, prefer, context) for term in disjuncts(reduced))
    return reduced


def unit_bounds(symbols: Iterable[sp.Symbol]) -> list[Formula]:
    """Each symbol against 1: after scaling, that is where thresholds tend to lie."""
    return [positive(side * (s - 1)) for s in sorted(symbols, key=by_name) for side in (1, -1)]


def conjunctions(formula: Formula) -> list[Formula] | None:
    """The conjunctions of the disjunctive normal form, unless there are too many."""
    if isinstance(formula, Sign):
        return [formula]
    parts = [conjunctions(part) for part in formula.parts]
    known = [part for part in parts if part is not None]
    if len(known) < len(parts):
        return None
    if isinstance(formula, Some):
        return [term for part in known for term in part]
    return None if prod(map(len, known)) > _MAX_TERMS else [every(c) for c in product(*known)]


def _longest_first(formula: Formula) -> list[Formula]:
    return sorted(conjuncts(formula), key=length, reverse=True)


def _irredundant(term: Formula, context: Context) -> Formula:
    for part in _longest_first(term):
        others = every(other for other in conjuncts(term) if other != part)
        if context.excludes(both(others, negate(part))):
            term = others
    return term


def _conjunction(term: Formula, context: Context) -> Formula:
    """Shorten each atom in the light of the others, and drop those that the others imply."""
    for atom in _longest_first(term):
        if not isinstance(atom, Sign) or not atom.expr.is_Mul or atom.expr.has(Call):
            continue
        others = every(other for other in conjuncts(term) if other != atom)
        for factor in sorted(atom.expr.args, key=size):
            for sign in (1, -1):
                if context.excludes(both(term, negate(fact := sign_in(factor, (sign,))))):
                    others = both(others, fact)
        shorter = tidy(atom, context.assume(others))
        if isinstance(shorter, Sign | All):
            term = both(others, shorter)
    term = _without_shared_factor(_irredundant(term, context), context)
    for atom in conjuncts(term):
        if isinstance(atom, Sign) and len(atom.signs) == 2:
            for sign in sorted(atom.signs):
                if context.excludes(both(term, sign_in(atom.expr, (sign,)))):
                    narrow = sign_in(atom.expr, atom.signs - {sign})
                    term = every(narrow if other == atom else other for other in conjuncts(term))
                    break
    return term


def _without_shared_factor(term: Formula, context: Context) -> Formula:
    """a*b > 0 for a*c > 0 and b*c > 0, if that is the same."""
    products = [a for a in conjuncts(term) if isinstance(a, Sign) and a.expr.is_Mul]
    for one, other in combinations((a for a in products if a.signs in ({1}, {-1})), 2):
        if shared := set(one.expr.args) & set(other.expr.args):
            rest = one.expr * other.expr / sp.Mul(*shared) ** 2
            others = (part for part in conjuncts(term) if part not in (one, other))
            shorter = both(*others, sign_in(rest, (sum(one.signs) * sum(other.signs),)))
            if context.excludes(both(shorter, negate(term))):
                return shorter
    return term


def _merged(whole: Some, context: Context) -> Formula:
    """Widen each alternative as far as the whole allows, and drop those that others cover."""
    outside = negate(whole)
    terms: list[Formula] = []
    for term in sorted(whole.parts, key=length):
        if terms and context.excludes(both(term, negate(some(terms)))):
            continue
        for atom in _longest_first(term):
            if not isinstance(atom, Sign):
                continue
            others = every(other for other in conjuncts(term) if other != atom)
            added = {
                sign
                for sign in ANY_SIGN - atom.signs
                if context.excludes(both(others, sign_in(atom.expr, (sign,)), outside))
            }
            needed = {
                s for s in added if not context.excludes(both(others, sign_in(atom.expr, (s,))))
            }
            wider = atom.signs | (added if atom.signs | added == ANY_SIGN else needed)
            term = both(others, sign_in(atom.expr, wider))
        terms.append(term)
    for term in sorted(terms, key=length, reverse=True):
        rest = [other for other in terms if other is not term]
        if rest and context.excludes(both(term, negate(some(rest)))):
            terms = rest
    return some(terms)


def _with_preferred(term: Formula, prefer: Sequence[Formula], context: Context) -> Formula:
    used = {s for symbol in symbols_of(term) for s in unfold(symbol, context.opaque).free_symbols}
    implied = [
        fact
        for fact in prefer
        if used & {s for symbol in symbols_of(fact) for s in unfold(symbol).free_symbols}
        and not context.proves(fact)
        and context.excludes(both(term, negate(fact)))
    ]
    if not implied:
        return term
    candidate = both(*implied, term)
    for part in _longest_first(term):
        others = every(other for other in conjuncts(candidate) if other != part)
        if part not in implied and context.excludes(both(others, negate(part))):
            candidate = others
    return _irredundant(candidate, context)


def _rational(term: Formula, context: Context) -> Formula:
    """Remove square roots from the atoms of a conjunction, where that keeps it short."""
    for atom in _longest_first(term):
        if not isinstance(atom, Sign) or atom.expr.has(Call) or atom not in conjuncts(term):
            continue
        others = every(other for other in conjuncts(term) if other != atom)
        plain = every(other for other in conjuncts(others) if not _roots(other, context))
        free = _without_root(atom, context.assume(plain))
        if free is not None:
            hidden = sum(size(name.value) for name in atom.expr.atoms(Named))
            if length(free) <= length(atom) + min(hidden, 14) + 4:
                term = _irredundant(both(others, free), context)
    return term


def _roots(formula: Formula, context: Context) -> set[sp.Expr]:
    powers = (p for a in atoms(formula) for p in unfold(a.expr, context.opaque).atoms(sp.Pow))
    return {p.base for p in powers if p.exp.is_Rational and p.exp.q == 2 and p.free_symbols}


def _coefficients(expr: sp.Expr) -> set[sp.Symbol]:
    """The names within a named discriminant, which are shorter than what they stand for."""
    inner = (name for own in expr.atoms(Named) for name in own.value.atoms(Named))
    return {name for delta in inner for name in delta.value.atoms(Named)}


def _without_root(atom: Sign, context: Context) -> Formula | None:
    """The atom as conditions on a, b and a² - b²d, if it is the sign of a + b√d."""
    if len(_roots(atom, context)) != 1:
        return None
    expr = unfold(atom.expr, context.opaque | _coefficients(atom.expr))
    lift = lift_of([expr], context.positive)
    roots = [i for i, g in enumerate(lift.generators) if g.kind == "root" and g.expr.free_symbols]
    if len(roots) != 1 or any(roots[0] in g.argument.variables() for g in lift.generators):
        return None
    value = lift(expr)
    parts = coefficients(
        (lift.ring.polynomial(value.num) * lift.ring.polynomial(value.denominator())).num, roots[0]
    )
    radicand = lift.generators[roots[0]].argument
    if len(parts) != 2 or len(value.num) > 60 or context.sign(lift.lower(radicand)) != 1:
        return None
    a, b = map(lift.ring.polynomial, parts)

    def holds(branch: Branch) -> bool:
        first, second = branch.sign(lift.lower(a)), branch.sign(lift.lower(b))
        if first * second < 0:
            return first * branch.sign(lift.lower(a * a - b * b * radicand)) in atom.signs
        return (first or second) in atom.signs

    return simplify(some(case for case, true in explore(context, holds) if true), context)
