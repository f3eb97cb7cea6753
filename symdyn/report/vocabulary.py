"""The words of one paper: the study's own names, the thresholds, and the step size."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import permutations, product

import sympy as sp

from symdyn.algebra.budget import effort
from symdyn.algebra.expressions.abbreviations import Call, Named, named, unfold
from symdyn.algebra.expressions.differentiate import diff
from symdyn.algebra.expressions.formula import (
    OPERATORS,
    TRUE,
    Formula,
    Sign,
    Some,
    conjuncts,
    defined,
    every,
    positive,
    replace_atoms,
    sign_in,
    some,
    symbols_of,
)
from symdyn.algebra.prover.context import Context
from symdyn.algebra.prover.isolate import polynomial_in
from symdyn.algebra.rings.lift import size
from symdyn.algebra.simplify.conditions import length, simplify, tidy
from symdyn.algebra.simplify.relations import plain_relation, relation, without_minus
from symdyn.algebra.steps import related
from symdyn.analysis.equilibria.charts import Charts
from symdyn.analysis.equilibria.local import BasePoint
from symdyn.analysis.stability.certificates import evident_sign
from symdyn.analysis.stability.step_size import step_sizes
from symdyn.analysis.stability.thresholds import (
    Threshold,
    have_same_sign,
    rival_thresholds,
    threshold_at,
)
from symdyn.errors import TooCostly, Undecided
from symdyn.model.system import System
from symdyn.notation.nodes import Either
from symdyn.report.theorems import all_of, any_of

_EFFORT = 400
_MAX_THRESHOLDS = 3  # more names than this confuse more than they shorten
_MAX_COMPARED = 150  # the size of an abbreviation that a study may have named
_SLACK = 4  # a bound on one parameter says more than a slightly shorter inequality
_THRESHOLD_WEIGHT = 2
_PLAIN_MULTIPLE = 6  # the size of a quantity that shows a threshold plainly
_WORTH_A_NAME = 3  # the least size; `mu > 1` needs no R0


@dataclass(frozen=True)
class NamedThreshold:
    name: Named
    species: tuple[sp.Symbol, ...]
    label: sp.Symbol  # of the point that is invaded
    exists: Formula  # the condition for that point, without which the formula may have no value


@dataclass(frozen=True, eq=False)
class Vocabulary:
    """`definitions` are the quantities and functions of a study's `[let]` table.

    What it rewrites is equal to the original only where `given` holds.
    """

    system: System
    definitions: Mapping[str, sp.Basic] = field(default_factory=dict)
    invasions: tuple[NamedThreshold, ...] = ()
    given: Formula = TRUE
    point: sp.Symbol | None = None  # the label of the one that is spoken of

    def with_thresholds(self, points: Iterable[tuple[BasePoint, sp.Symbol]]) -> Vocabulary:
        parameters = set(self.system.parameters)
        known = [
            value
            for value in self.definitions.values()
            if not isinstance(value, sp.Lambda) and value.free_symbols <= parameters
        ]
        found: dict[sp.Expr, tuple[Threshold, sp.Symbol, Formula]] = {}
        rivals: dict[sp.Expr, tuple[Threshold, sp.Symbol, Formula]] = {}
        for point, label in points:
            with suppress(Undecided), effort(_EFFORT):
                if (single := threshold_at(point.local, known)) and _is_worth_a_name(single):
                    found.setdefault(single.value, (single, label, point.exists))
                pair = [] if rivals else rival_thresholds(point.local, known)
                if all(map(_is_worth_a_name, pair)):
                    rivals |= {t.value: (t, label, point.exists) for t in pair}
        if len(rivals) == 2:  # they will do alone if each invades the other by their ratio
            one, other = rivals
            ratios = (one / other, other / one)
            if all(any(self.context.normal(value - r) == 0 for r in ratios) for value in found):
                found = rivals
        if len(found) > _MAX_THRESHOLDS:
            return self
        suggestion = "R_0" if len(found) == 1 else "R"
        thresholds = (
            NamedThreshold(named(suggestion, value), threshold.species, label, exists)
            for value, (threshold, label, exists) in found.items()
        )
        return replace(self, invasions=tuple(thresholds))

    @property
    def context(self) -> Context:
        return self.system.context.assume(self.given)

    @cached_property
    def thresholds(self) -> tuple[NamedThreshold, ...]:
        """Those that have a value."""
        return tuple(t for t in self.invasions if self.context.proves(defined(t.name.value)))

    def under(self, condition: Formula) -> Vocabulary:
        """With the further thresholds that have a value where the condition holds."""
        context = self.context.assume(condition)
        needs = [t.exists for t in self.invasions if t not in self.thresholds]
        given = every(need for need in needs if context.proves(need))
        return self if given == TRUE else replace(self, given=given)

    @cached_property
    def positive(self) -> frozenset[sp.Symbol]:
        names = (threshold.name for threshold in self.thresholds)
        return self.context.positive | {name for name in names if self.context.sign(name) == 1}

    def name_of(self, value: sp.Basic) -> str | None:
        """What the study calls this quantity, or this function of one variable."""
        value = unfold(value)
        if value.has(Either):
            return None
        for name, own in self.definitions.items():
            if isinstance(value, sp.Lambda) != isinstance(own, sp.Lambda) or not value.args:
                continue
            if isinstance(value, sp.Lambda):
                if len(value.variables) != len(own.variables):
                    continue
                gap = own(*value.variables) - value.expr
            elif own.free_symbols == value.free_symbols:
                gap = own - value
            else:
                continue
            with suppress(Undecided):
                if self.system.context.normal(gap) == 0:
                    return name
        return None

    def own_names(self, symbols: Iterable[Named]) -> tuple[tuple[Named, str], ...]:
        """The abbreviations that the study has a name for. Each name defines one of them."""
        found, given = {}, set()
        for symbol in dict.fromkeys(symbols) if self.definitions else ():
            name = self.name_of(symbol.value) if size(symbol.value) < _MAX_COMPARED else None
            if name and (symbol.in_place or name not in given):
                found[symbol] = name
                given |= set() if symbol.in_place else {name}
        return tuple(found.items())

    def called(self, value: sp.Expr) -> sp.Expr:
        """The quantity by the study's name for it, if it has one."""
        name = None if value.is_Symbol else self.name_of(value)
        return value if name is None else named(name, value)

    def forms(self, expr: sp.Expr) -> list[sp.Expr]:
        """Equal expressions, among them those in terms of the thresholds."""
        found = [expr]
        for name in (threshold.name for threshold in self.thresholds):
            if len(name.value.free_symbols & expr.free_symbols) > 1 or expr.has(name):
                found += Charts((name - name.value,), self.context, self.positive).forms(expr)
            found.append(expr.xreplace({name.value: name}))
            found += self._by_logarithm(expr, name) if expr.has(sp.log) else []
        if len({threshold.label for threshold in self.thresholds}) == 1 < len(self.thresholds):
            found += Charts(self.equations, self.context, self.positive).forms(expr)
        return found

    def _by_logarithm(self, expr: sp.Expr, name: Named) -> list[sp.Expr]:
        """With ln R for the logarithms of its factors, and with R nowhere else."""
        own, normal = sp.Dummy(), self.context.normal
        whole = {
            term: side * own
            for term in expr.atoms(sp.log)
            for side in (1, -1)
            if normal(unfold(term.args[0]) ** side / name.value) == 1
        }
        plain = expr.xreplace(whole).xreplace({name: name.value})
        plain, gap = normal(plain), normal(sp.log(name.value) - own)
        for term in sorted(plain.atoms(sp.log) & gap.atoms(sp.log), key=sp.default_sort_key)[:1]:
            if (weight := gap.coeff(term)).is_Rational and weight:
                plain = normal(plain.xreplace({term: term - gap / weight}))
        if not plain.has(own):
            return []
        slope, rest = normal(diff(plain, own)), normal(plain.xreplace({own: sp.S.Zero}))
        linear = [] if slope.has(own) else [rest + self.context.oriented(slope) * own]
        return [form.xreplace({own: sp.log(name)}) for form in (*linear, plain)]

    def cost(self, expr: sp.Expr) -> int:
        """Its length. A threshold helps as a factor R - 1 or ln R, and is otherwise one more name
        to look up."""
        names = [threshold.name for threshold in self.thresholds if expr.has(threshold.name)]
        if not names:
            return size(expr)
        parts = {part for term in sp.Add.make_args(expr) for part in sp.Mul.make_args(term)}
        compared = any(
            form in (expr, *parts) for name in names for form in (name - 1, 1 - name, sp.log(name))
        )
        mentions = sum(map(expr.count, names)) if expr.args else 0
        mentions += any(1 / name in parts for name in names) * (1 + compared)
        # At the point that is invaded, it would stand for a coordinate in unrelated quantities.
        invaded = any(t.label == self.point and t.name in names for t in self.thresholds)
        mentions += sum(size(sp.denom(n.value)) for n in names if _is_undone(expr, n))
        mentions += size(expr) * (invaded and not compared and size(expr) > _PLAIN_MULTIPLE)
        return size(expr) + _THRESHOLD_WEIGHT * (mentions - 2 * compared)

    def short(self, expr: sp.Expr) -> sp.Expr:
        return min(self.forms(expr), key=self.cost)

    @cached_property
    def equations(self) -> tuple[sp.Expr, ...]:
        """The definitions of the thresholds."""
        return tuple(threshold.name - threshold.name.value for threshold in self.thresholds)

    def condition(self, formula: Formula, context: Context | None = None) -> sp.Basic:
        """A short condition that is equivalent to the formula within the context."""
        context = context or self.context
        formula = simplify(formula, context)
        return self.arranged(replace_atoms(formula, self._by_threshold), context)

    def arranged(self, formula: Formula, context: Context) -> sp.Basic:
        """The formula as it is, with each part solved for the step size where it can be."""
        if isinstance(formula, Some):
            common = (
                [f for f in conjuncts(formula.parts[0]) if _is_in_all(f, formula)]
                if formula.parts
                else []
            )
            rests = [[f for f in conjuncts(part) if f not in common] for part in formula.parts]
            if common and all(len(rest) == 1 for rest in rests):
                others = any_of(*(self.arranged(rest[0], context) for rest in rests))
                return all_of(self.arranged(every(common), context), others)
            return any_of(*(self.arranged(part, context) for part in formula.parts))
        steps, shown = set(step_sizes(self.system)), []
        parts = sorted(conjuncts(formula), key=lambda f: (bool(symbols_of(f) & steps), length(f)))
        numbers: dict[sp.Basic, sp.Expr] = {}  # what the earlier equations give
        for part in parts:
            if isinstance(part, Sign):
                plain = sign_in(part.expr.xreplace(numbers), part.signs) if numbers else part
                shown.append(self._atom(plain if isinstance(plain, Sign) else part, context))
                if part.is_equation and shown[-1].lhs.is_Symbol and shown[-1].rhs.is_Rational:
                    numbers[shown[-1].lhs] = shown[-1].rhs
                context = context if part.is_equation else context.assume(part)
            else:
                shown.append(self.arranged(part, context))
        return all_of(*(part for part in shown if not self._is_weaker(part, shown)))

    def _is_weaker(self, bound: sp.Basic, others: Sequence[sp.Basic]) -> bool:
        """Whether it is a number that another bound on the same symbol exceeds."""
        if not (
            isinstance(bound, sp.StrictGreaterThan | sp.StrictLessThan) and bound.rhs.is_Rational
        ):
            return False
        same = (o for o in others if o.func is bound.func and o.lhs == bound.lhs and o != bound)
        side = 1 if bound.rel_op == ">" else -1
        return any(evident_sign(o.rhs - bound.rhs, self.positive) == side for o in same)

    def _by_threshold(self, atom: Sign) -> Formula:
        if not self.thresholds or atom.expr.has(Call):
            return atom
        context, plain = self.context, unfold(atom.expr)
        with suppress(TooCostly), effort(_EFFORT):
            for name in (threshold.name for threshold in self.thresholds):
                if atom.expr.free_symbols == {name}:
                    return atom
                for side in (1, -1) if plain.free_symbols == name.value.free_symbols else ():
                    if have_same_sign(plain, side * (name.value - 1), context):
                        return sign_in(name - 1, (side * sign for sign in atom.signs))
            for one, other in permutations((threshold.name for threshold in self.thresholds), 2):
                gap = context.normal(one.value / other.value - 1)
                if gap.free_symbols == plain.free_symbols and have_same_sign(plain, gap, context):
                    return sign_in(one - other, atom.signs)
            if (short := self.short(atom.expr)) != atom.expr:
                return tidy(Sign(short, atom.signs), context)
        return atom

    def _bound_on(self, name: Named, atom: Sign, context: Context) -> sp.Basic | None:
        """The condition solved for a threshold, if it is linear in that or in its logarithm."""
        unknown, logarithmic = sp.Dummy(), atom.expr.has(sp.log(name))
        expr = atom.expr.xreplace({sp.log(name) if logarithmic else name: unknown})
        parts = [] if expr.has(Named) else polynomial_in(expr, unknown, context) or []
        if len(parts) != 2 or context.normal(expr - parts[0] - parts[1] * unknown) != 0:
            return None
        value = context.normal(-parts[0] / parts[1])
        if size(value) > size(atom.expr) + _SLACK or not (side := context.sign(parts[1])):
            return None
        operator = OPERATORS[frozenset(side * sign for sign in atom.signs)]
        return related(name, operator, sp.exp(value) if logarithmic else value)

    def by_thresholds_alone(self, formula: Formula, context: Context) -> sp.Basic | None:
        """The same as a condition on which side of 1 each of several thresholds lies."""
        gaps = [threshold.name - 1 for threshold in self.thresholds]
        patterns = product((1, -1), repeat=len(gaps)) if len(gaps) > 1 else ()
        sides = (every(positive(s * gap) for s, gap in zip(p, gaps, strict=True)) for p in patterns)
        with suppress(TooCostly), effort(_EFFORT):
            kept = [
                s for s in sides if context.assume(s).proves(formula) and not context.excludes(s)
            ]
            if 0 < len(kept) <= 2 and context.assume(formula).proves(some(kept)):
                return any_of(*map(plain_relation, kept))
        return None

    def _atom(self, atom: Sign, context: Context) -> sp.Basic:
        if atom.expr.as_coeff_Add()[1].as_coeff_Mul()[1].is_Symbol:
            return plain_relation(atom)
        for step in (h for h in step_sizes(self.system) if atom.expr.has(h)):
            parts = polynomial_in(atom.expr, step, context) or []
            side = context.sign(parts[1]) if len(parts) == 2 else None
            if side and context.normal(atom.expr - parts[0] - parts[1] * step) == 0:
                operator = OPERATORS[frozenset(side * sign for sign in atom.signs)]
                return related(step, operator, context.normal(-parts[0] / parts[1]))
        stepped = atom.expr.has(*step_sizes(self.system))
        for name in (t.name for t in self.thresholds if atom.expr.has(t.name) and not stepped):
            if (bound := self._bound_on(name, atom, context)) is not None:
                return bound
        slack = 0 if stepped or atom.expr.has(*self.system.variables) else _SLACK
        shown = relation(atom, context, slack)
        if shown.is_Relational and shown.lhs.is_Symbol:
            return related(shown.lhs, shown.rel_op, self.called(self._bound(shown, context)))
        return shown

    def _bound(self, shown: sp.Basic, context: Context) -> sp.Expr:
        """The right side, by a threshold if the left side has no part in that."""
        apart = not any(t.name.value.has(shown.lhs) or t.name == shown.lhs for t in self.thresholds)
        value = self.short(shown.rhs) if apart and not shown.rhs.has(Call) else shown.rhs
        return without_minus(context.oriented(value) if value != shown.rhs else value, context)


def _is_worth_a_name(threshold: Threshold) -> bool:
    return size(threshold.value) >= _WORTH_A_NAME and len(threshold.value.free_symbols) > 1


def _is_undone(expr: sp.Expr, name: Named) -> bool:
    """Whether a divisor holds both the threshold and the gains that make it up."""
    gains, losses = (part.free_symbols for part in name.value.as_numer_denom())
    divisors = (power.base for power in expr.atoms(sp.Pow) if power.exp.is_negative)
    return bool(gains - losses) and any({name, *gains - losses} <= d.free_symbols for d in divisors)


def _is_in_all(part: Formula, alternatives: Some) -> bool:
    return all(part in conjuncts(alternative) for alternative in alternatives.parts)
