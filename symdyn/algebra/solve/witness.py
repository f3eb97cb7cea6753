"""The search for a simple point that satisfies a formula.

Floats and z3 propose: simple and extreme values, boundaries, points beside them, and extrema. A
point is returned only once exact or ball arithmetic has confirmed it on the real functions.
"""

import zlib
from collections.abc import Iterator, Sequence
from fractions import Fraction
from functools import lru_cache
from itertools import combinations, islice
from typing import Any, TypeGuard

import numpy as np
import sympy as sp

from symdyn.algebra.budget import checkpoint
from symdyn.algebra.enclosures import balls
from symdyn.algebra.enclosures.krawczyk import IsolatedZero, certify
from symdyn.algebra.expressions.abbreviations import unfold
from symdyn.algebra.expressions.differentiate import diff
from symdyn.algebra.expressions.formula import (
    FALSE,
    Formula,
    Sign,
    both,
    by_name,
    conjuncts,
    defined,
    every,
    put,
    replace_atoms,
    symbols_of,
    transform,
    zero,
)
from symdyn.algebra.prover import smt
from symdyn.algebra.prover.context import Context
from symdyn.algebra.prover.relaxation import LEVELS, Relaxation
from symdyn.algebra.prover.sampling import UNBOUNDED, Bounds, Point, likely, newton
from symdyn.algebra.prover.sign_abstraction import follows_by_signs
from symdyn.algebra.simplify.conditions import conjunctions, length, tidy
from symdyn.algebra.solve.numeric import decide
from symdyn.errors import Unable

ROWS = 3000
_SIMPLE = [
    Fraction(text)
    for text in (
        "1 2 1/2 3 0 3/2 4 1/4 1/3 5 1/10 10 5/2 3/4 2/3 "
        "6 1/5 5/4 7/2 8 9/10 11/10 4/5 20 1/20 7 3/5 2/5 7/4 9/4 "
        "9/2 15 3/10 100 1/100 99/100 101/100 50 1e3 1e-3 1e6 1e-6 1e12 1e-12"
    ).split()
]
_TRIES = 6
_LONG = 150


@lru_cache(maxsize=1024)
def _column(name: str, bounds: Bounds) -> tuple[list[Fraction], Any, Any]:
    """One symbol's seeded values: exact, as floats, and how complicated each is."""
    low, high = (Fraction(b.p, b.q) if b.is_finite else None for b in bounds)
    stock = [value * sign for value in _SIMPLE for sign in (1, -1)]
    if low is not None and high is not None:
        stock += [low + (high - low) * v / (1 + v) for v in _SIMPLE] + [high]
    elif low is not None or high is not None:
        stock += (
            [low + v for v in _SIMPLE]
            if low is not None
            else [high - v for v in _SIMPLE if high is not None]
        )
    stock = [
        v for v in dict.fromkeys(stock) if (low is None or v >= low) and (high is None or v <= high)
    ] or [Fraction(0)]
    generator = np.random.default_rng(zlib.crc32(name.encode()))
    reach = np.geomspace(2, 3 * len(stock), ROWS)
    ranks = (generator.random(ROWS) * reach).astype(int) % len(stock)
    values = [stock[rank] for rank in ranks]
    for row in range(ROWS * 2 // 3, ROWS):
        values[row] = stock[ranks[row] % min(len(stock), 30)]
        values[row] += (stock[generator.choice(len(stock[:12]))] - values[row]) * Fraction(
            int(generator.integers(1, 100)), 100
        )
        ranks[row] = len(stock)
    return values, np.array([float(v) for v in values]), ranks


def _rational(value: Fraction) -> sp.Rational:
    return sp.Rational(value.numerator, value.denominator)


def _on_grid(
    context: Context, symbols: Sequence[sp.Symbol], spread: bool = False
) -> Iterator[Point]:
    """Confirmed points with grid values, equations being solved numerically for some symbols."""
    facts = conjuncts(context.explicit)
    equations = [
        f.expr for f in facts if isinstance(f, Sign) and f.is_equation and f.expr.free_symbols
    ]
    rest = every(
        f for f in facts if not (isinstance(f, Sign) and f.expr in equations and f.is_equation)
    )
    columns = {s: _column(s.name, context.box.get(s, UNBOUNDED)) for s in symbols}
    involved = [s for s in symbols if sp.Tuple(*equations).has(s)]
    for unknowns in islice(combinations(involved, len(equations)), 4):
        checkpoint()
        rows = slice(None, None, 6 if equations else 1)
        values: dict[sp.Expr, Any] = {s: column[1][rows] for s, column in columns.items()}
        cost = sum(
            (c[2][rows] for s, c in columns.items() if s not in unknowns), np.zeros(ROWS)[rows]
        )
        with np.errstate(all="ignore"):
            settled = newton(equations, unknowns, values) if equations else True
            masks = [
                likely(rest, dict(values), slack) & settled & (cost >= 0) for slack in (-1e-9, 1e-9)
            ]
        seen = set()
        for mask in masks:
            hits = np.flatnonzero(mask)
            hits = (
                hits[:: max(1, len(hits) // 40)]
                if spread
                else hits[np.argsort(cost[hits], kind="stable")]
            )
            failures = 0
            for hit in hits:
                point = {
                    s: _rational(c[0][rows][hit]) for s, c in columns.items() if s not in unknowns
                }
                key = (*point.values(), *(round(float(values[u][hit]), 6) for u in unknowns))
                if key in seen:
                    continue
                seen.add(key)
                root = (
                    certify(
                        [put(e, point) for e in equations],
                        unknowns,
                        [values[u][hit] for u in unknowns],
                    )
                    if equations
                    else {}
                )
                if root is not None and decide(
                    rest, point := point | _recognised(root, equations, point)
                ):
                    yield point
                elif (failures := failures + 1) == _TRIES:
                    break


def _recognised(root: Point, equations: Sequence[sp.Expr], others: Point) -> Point:
    """The root as rationals, if that is what it is."""
    guess = {
        s: _rational(Fraction(float(value)).limit_denominator(1000)) for s, value in root.items()
    }
    close = all(abs(float(guess[s]) - float(root[s])) < 1e-13 for s in root)
    return guess if close and decide(every(map(zero, equations)), others | guess) else root


def _from_solver(context: Context, symbols: Sequence[sp.Symbol]) -> Iterator[Point]:
    problem = Relaxation(context.explicit, context.positive)
    present = [g.expr for g in problem.lift.generators if g.kind == "symbol"]
    for level in range(1 if problem.is_exact else LEVELS):
        if values := smt.solution(problem.script(level), len(present)):
            yield dict.fromkeys(symbols, sp.S.One) | dict(
                zip(present, map(_rational, values), strict=False)
            )


def _beside_boundaries(context: Context, symbols: Sequence[sp.Symbol]) -> Iterator[Point]:
    """Proposals on and next to each boundary, and at the extrema of each expression."""
    facts = [f for f in conjuncts(context.explicit) if isinstance(f, Sign) and not f.expr.is_Symbol]
    for atom in sorted((f for f in facts if length(f) < _LONG), key=length, reverse=True)[:4]:
        others = every(f for f in conjuncts(context.explicit) if f != atom)
        slopes = [diff(atom.expr, s) for s in symbols if atom.expr.has(s)]
        for equations in ([atom.expr], *([slope] for slope in slopes[:2]), slopes):
            for point in islice(
                points(both(others, *map(zero, equations)), symbols, thorough=False), 2
            ):
                with balls.precision(400):
                    near = {
                        s: balls.exact(balls.ball(v, {})) if not v.is_Rational else v
                        for s, v in point.items()
                    }
                yield near
                for symbol in atom.expr.free_symbols & near.keys():
                    for step in (
                        sp.Rational(side, 10**k) for k in (4, 8, 14, 45) for side in (1, -1)
                    ):
                        yield near | {symbol: near[symbol] + step}


def _simpler(point: Point, formula: Formula) -> Point:
    for symbol in sorted(point, key=by_name):
        value = Fraction(point[symbol].p, point[symbol].q)
        for digits in range(50):
            shorter = value.limit_denominator(10**digits)
            if shorter == value:
                break
            if balls.truth_at(formula, trial := point | {symbol: _rational(shorter)}):
                point = trial
                break
    return point


def points(
    formula: Formula, symbols: Sequence[sp.Symbol] = (), thorough: bool = True, spread: bool = False
) -> Iterator[Point]:
    """Confirmed points, simple ones first or, with `spread`, varied ones. They give a value to
    every symbol of the formula and to the `symbols`."""
    formula = transform(formula, unfold)
    wanted = sorted({*symbols, *symbols_of(formula)}, key=by_name)
    terms = [t for term in conjunctions(formula) or [formula] for t in _by_factors(term)]
    for stage in range(3 if thorough else 1):
        for term in sorted(terms, key=length):
            for variant in _on_boundaries(term) if stage == 2 else [term]:
                try:
                    context, values = Context.of(variant).solved
                    free = [s for s in wanted if s not in values]
                    for point in _stage(stage if variant == term else 0, context, free, spread):
                        try:
                            solved = {s: _tidy(put(value, point)) for s, value in values.items()}
                        except Unable:
                            continue
                        yield {s: (point | solved)[s] for s in wanted}
                except Unable:
                    continue


def _tidy(value: sp.Expr) -> sp.Expr:
    return value if value.has(IsolatedZero) else Context.of().normal(value)


def _stage(
    stage: int, context: Context, symbols: Sequence[sp.Symbol], spread: bool
) -> Iterator[Point]:
    if context.explicit == FALSE:
        return
    if stage == 0:
        yield from _on_grid(context, symbols, spread)
        return
    exact = any(isinstance(f, Sign) and f.is_equation for f in conjuncts(context.explicit))
    for point in (
        _from_solver(context, symbols)
        if stage == 1
        else ()
        if exact
        else _beside_boundaries(context, symbols)
    ):
        checkpoint()
        if (decide if stage == 1 else balls.truth_at)(context.explicit, point):
            yield _simpler(point, context.explicit)


def _by_factors(term: Formula) -> list[Formula]:
    """The conjunction with each equation split into its factors."""
    context = Context.of(
        every(f for f in conjuncts(term) if isinstance(f, Sign) and f.expr.is_Symbol)
    )

    def split(atom: Sign) -> Formula:
        return (
            both(defined(atom.expr), tidy(atom, context))
            if atom.is_equation and not atom.expr.is_Symbol
            else atom
        )

    return conjunctions(replace_atoms(term, split)) or [term]


def _is_weak(formula: Formula) -> TypeGuard[Sign]:
    return isinstance(formula, Sign) and 0 in formula.signs and not formula.is_equation


def _on_boundaries(term: Formula) -> Iterator[Formula]:
    """The conjunction with a non-strict inequality made an equation, then as it is."""
    for atom in conjuncts(term):
        if _is_weak(atom):
            # No ball can confirm a second spelling of the same boundary, so algebra does.
            signs = (f for f in conjuncts(term) if isinstance(f, Sign) and f.expr.is_Symbol)
            there = Context.of(both(*signs, zero(atom.expr)))
            rest = (
                defined(f.expr) if _is_weak(f) and follows_by_signs(there, zero(f.expr)) else f
                for f in conjuncts(term)
                if f != atom
            )
            yield from _by_factors(both(*rest, there.facts))
    yield term


def sample_count(formula: Formula) -> int:
    """How many distinct grid points satisfy the formula, going by floats."""
    context, _ = Context.of(transform(formula, unfold)).solved
    columns = {
        s: _column(s.name, context.box.get(s, UNBOUNDED))[1] for s in symbols_of(context.explicit)
    }
    with np.errstate(all="ignore"):
        mask = likely(context.explicit, dict(columns)) & np.ones(ROWS, bool)
    return len(set(zip(*(column[mask] for column in columns.values()), strict=True)))
