"""What is known about the symbols, and what follows from it: the one prover."""

from __future__ import annotations

from collections.abc import Iterable
from functools import cached_property
from itertools import product
from typing import Any

import sympy as sp

from symdyn.algebra.budget import checkpoint
from symdyn.algebra.expressions import powers
from symdyn.algebra.expressions.abbreviations import unfold
from symdyn.algebra.expressions.formula import (
    ANY_SIGN,
    TRUE,
    Formula,
    Sign,
    Some,
    atoms,
    both,
    by_name,
    conjuncts,
    defined,
    every,
    negate,
    nonzero,
    positive,
    put,
    sign_in,
    substitute,
    symbols_of,
    transform,
    zero,
)
from symdyn.algebra.memory import remembered
from symdyn.algebra.prover import sampling
from symdyn.algebra.prover.inferences import Query
from symdyn.algebra.prover.isolate import isolate
from symdyn.algebra.prover.proofs import Fact, Means, all_means
from symdyn.algebra.prover.sampling import Bounds, Point
from symdyn.algebra.prover.strategy import settle
from symdyn.algebra.rings.lift import lift_of, normal, size, subterms, tested
from symdyn.errors import Unable

# Sizes beyond which a step is left out, which can only lose a proof.
_MAX_SOLVED_SIZE = 120  # of a value to substitute, a fact about a base or a formula to rewrite
_SHORT_FACT = 30  # of a fact that helps to solve an equation


class Context:
    """An immutable set of facts. `prove` and `exclusion` return evidence or None, and the
    questions that abbreviate them answer True only with a proof: False means "not proved".

    A statement is proved "wherever it is defined": callers that need it to be defined ask that.
    Abbreviations in `opaque` are treated as plain symbols, known only through the facts.
    """

    def __init__(self, facts: Formula, opaque: frozenset[sp.Symbol]) -> None:
        self.facts = facts
        self.opaque = opaque
        self._answers: dict[object, Any] = {}

    @staticmethod
    @remembered
    def of(facts: Formula = TRUE, opaque: frozenset[sp.Symbol] = frozenset()) -> Context:
        """The context of these facts, with the answers it has already given."""
        return Context(facts, opaque)

    def assume(self, *facts: Formula) -> Context:
        return Context.of(both(self.facts, *facts), self.opaque)

    def replacing(self, facts: Formula) -> Context:
        return Context.of(facts, self.opaque)

    def without(self, symbols: Iterable[sp.Symbol]) -> Context:
        """Only the facts that do not mention the symbols."""
        dropped = set(symbols)
        kept = (f for f in conjuncts(self.facts) if not dropped & symbols_of(self._unfolded(f)))
        return Context.of(every(kept), self.opaque)

    def _unfolded(self, formula: Formula) -> Formula:
        return transform(formula, lambda expr: unfold(expr, self.opaque))

    @cached_property
    def explicit(self) -> Formula:
        """The facts without abbreviations, and with what it takes for them to be defined."""
        facts = self._unfolded(self.facts)
        return both(facts, *(defined(f.expr) for f in conjuncts(facts) if isinstance(f, Sign)))

    @cached_property
    def box(self) -> dict[sp.Symbol, Bounds]:
        """Rational bounds on single symbols, ends included."""
        box: dict[sp.Symbol, Bounds] = {}
        for symbol, value, signs in self._simple_facts:
            low, high = box.get(symbol, sampling.UNBOUNDED)  # sympy is slow to compare with these
            box[symbol] = (
                low if -1 in signs else max(low, value) if low.is_Rational else value,
                high if 1 in signs else min(high, value) if high.is_Rational else value,
            )
        return box

    @cached_property
    def positive(self) -> frozenset[sp.Symbol]:
        symbols = (
            symbol
            for symbol, value, signs in self._simple_facts
            if -1 not in signs and (value > 0 or (value == 0 and 0 not in signs))
        )
        return tested(symbols, self.is_positive_base)

    def is_positive_base(self, base: sp.Expr) -> bool:
        if base in self.positive or positive(base) in conjuncts(self.explicit):
            return True
        return self.below(base).sign(base) == 1

    def below(self, base: sp.Expr) -> Context:
        """The short facts whose powers lie within the base: asking them about it is no circle."""
        if (Context.below, base) not in self._answers:
            inner = set(powers.general_powers(base))
            kept = (
                fact
                for fact in conjuncts(self.explicit)
                if sum(size(atom.expr) for atom in atoms(fact)) <= _MAX_SOLVED_SIZE
                and not any(
                    powers.is_about_parity(atom) or set(powers.general_powers(atom.expr)) - inner
                    for atom in atoms(fact)
                )
            )
            self._answers[Context.below, base] = Context.of(every(kept), self.opaque)
        return self._answers[Context.below, base]

    @cached_property
    def _simple_facts(self) -> list[tuple[sp.Symbol, sp.Rational, frozenset[int]]]:
        found = []
        for fact in conjuncts(self.explicit):
            if isinstance(fact, Sign):
                constant, term = fact.expr.as_coeff_Add()
                slope, symbol = term.as_coeff_Mul()
                if symbol.is_Symbol:
                    signs = frozenset(s if slope > 0 else -s for s in fact.signs)
                    found.append((symbol, -constant / slope, signs))
        return found

    @cached_property
    def solved(self) -> tuple[Context, dict[sp.Symbol, sp.Expr]]:
        """An equivalent context with equations solved for symbols, and their values."""
        facts = conjuncts(self.explicit)
        equations = [f for f in facts if isinstance(f, Sign) and f.is_equation]
        if not equations:
            return self, {}
        short = (f for f in facts if sum(size(atom.expr) for atom in atoms(f)) <= _SHORT_FACT)
        rest = Context.of(every(f for f in short if f not in equations), self.opaque)
        inner = set().union(
            *(t.free_symbols for a in atoms(self.explicit) for t in subterms(a.expr) if t.args)
        )
        for eager, equation in product(
            (False, True), sorted(equations, key=lambda f: size(f.expr))
        ):
            options = [
                (symbol in inner and bool(found.value.free_symbols), size(found.value), n, found)
                for n, symbol in enumerate(sorted(equation.expr.free_symbols, key=by_name))
                if (found := isolate(equation.expr, symbol, rest, eager=eager))
                and size(found.value) <= _MAX_SOLVED_SIZE
            ]
            if options:
                best = min(options)[-1]
                value = {best.symbol: best.value}
                others = substitute(both(*(f for f in facts if f != equation), best.needs), value)
                context, values = Context.of(others, self.opaque).solved
                return context, {best.symbol: put(best.value, values), **values}
        return self, {}

    def normal(self, expr: sp.Expr) -> sp.Expr:
        """`expr` in lowest terms and a short form."""
        return self.oriented(normal(expr, self.positive))

    def oriented(self, expr: sp.Expr) -> sp.Expr:
        """The same value, with `1 - b` for `b - 1` where that is the positive factor."""
        if not expr.args or size(expr) > _MAX_SOLVED_SIZE:
            return expr
        if (Context.oriented, expr) not in self._answers:
            self._answers[Context.oriented, expr] = self._oriented(expr)
        return self._answers[Context.oriented, expr]

    def _oriented(self, expr: sp.Expr) -> sp.Expr:
        if expr.func in (sp.exp, sp.log):
            return expr.func(self.oriented(expr.args[0]))
        if expr.is_Add:
            logs = [term.as_coeff_Mul() for term in expr.args]
            if all(abs(k) == 1 and term.func is sp.log for k, term in logs):
                return sp.log(self.normal(sp.Mul(*(term.args[0] ** k for k, term in logs))))
            terms = tuple(map(self.oriented, expr.args))
            return expr if terms == expr.args else sp.Add(*terms)
        if not (expr.is_Mul or expr.is_Pow):
            return expr
        factors, sign = [], 1
        for factor in sp.Mul.make_args(expr):
            base, power = factor.as_base_exp()
            if factor.is_Pow and power == sp.S.Half and base.is_Pow and base.exp == 2:
                side = self.sign(base.base)
                factor = side * base.base if side else factor
            elif factor.func in (sp.exp, sp.log):
                factor = self.oriented(factor)
            elif base.is_Add and power.is_Integer:
                base = self.oriented(base)
                if self._typical.signs(unfold(base, self.opaque)) == {-1}:
                    base, sign = -base, sign * (-1) ** abs(power)
                factor = factor if (base, power) == factor.as_base_exp() else base**power
            factors.append(factor)
        unchanged = sign == 1 and tuple(factors) == sp.Mul.make_args(expr)
        return expr if unchanged else sp.Mul(sign, *factors)

    @cached_property
    def samples(self) -> sampling.Samples:
        return sampling.Samples(self.box)

    @cached_property
    def _typical(self) -> sampling.Typical:
        parts = (f for f in conjuncts(self.explicit) if not any(a.is_equation for a in atoms(f)))
        return sampling.Typical(every(parts), self.box)

    def prove(self, goal: Formula, effort: int = 1) -> Fact | None:
        """The goal as a leaf of a proof, or None if it is not proved, which leaves it open."""
        means = self.exclusion(negate(goal), effort)
        return None if means is None else Fact(goal, self.facts, means)

    def proves(self, goal: Formula, effort: int = 1) -> bool:
        return self.excludes(negate(goal), effort)

    def excludes(self, formula: Formula, effort: int = 1) -> bool:
        """Whether it is proved that the formula holds nowhere in the context."""
        return self.exclusion(formula, effort) is not None

    def exclusion(self, formula: Formula, effort: int = 1, splits: int = 0) -> Means | None:
        """The means by which the formula is shown to hold nowhere, if it is."""
        if isinstance(formula, Some):
            return all_means(self.exclusion(part, effort, splits) for part in formula.parts)
        if (formula, effort) not in self._answers:
            checkpoint()
            context, values = self.solved
            try:
                question = substitute(self._unfolded(formula), values)
                answer = settle(Query(context, question), effort, splits)
            except Unable:
                answer = None
            self._answers[formula, effort] = answer
        return self._answers[formula, effort]

    @property
    def is_empty(self) -> bool:
        """Whether the facts are proved to contradict each other."""
        return self.excludes(TRUE)

    def signs(self, expr: sp.Expr) -> frozenset[int]:
        """The signs that `expr` has not been proved to avoid."""
        if self.sign(expr) is not None:
            return frozenset({self.sign(expr) or 0})
        return frozenset(s for s in ANY_SIGN if not self.excludes(sign_in(expr, (s,))))

    def sign(self, expr: sp.Expr) -> int | None:
        """The sign of `expr`, if it is proved to be the same throughout the context."""
        if expr.is_Rational:
            return int(expr.p > 0) - int(expr.p < 0)
        if expr not in self._answers:
            self._answers[expr] = self._sign(expr)
        return self._answers[expr]

    def nonzero(self, expr: sp.Expr) -> bool:
        return self.proves(nonzero(expr))

    def vanishes(self, expr: sp.Expr) -> bool:
        return self.proves(zero(expr))

    def example(self, formula: Formula = TRUE) -> Point | None:
        """A confirmed point at which the formula holds, if sampling finds one. It leaves out the
        symbols that equations are solved for."""
        context, values = self.solved
        question = substitute(self._unfolded(formula), values)
        return context.samples.find(both(context.explicit, question))

    def _sign(self, expr: sp.Expr) -> int | None:
        plain = unfold(expr, self.opaque)
        try:
            lift = lift_of([plain], self.positive)
            constant, factors = lift(plain).factors()
        except Unable:
            return None
        if all(lift.evident_sign(base) == 1 for base, _ in factors):
            return int(constant > 0) - int(constant < 0)
        return next((s for s in (1, -1, 0) if self.proves(sign_in(expr, (s,)))), None)
