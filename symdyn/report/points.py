"""A fixed point as a paper speaks of it: its label, its own coordinates, and claims about it."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TypeGuard, TypeVar

import sympy as sp

from symdyn.algebra.budget import effort
from symdyn.algebra.expressions.abbreviations import Named, named, unfold
from symdyn.algebra.expressions.differentiate import diff
from symdyn.algebra.expressions.formula import (
    TRUE,
    Formula,
    Sign,
    atoms,
    both,
    conjuncts,
    every,
    positive,
    replace_atoms,
    sign_in,
    zero,
)
from symdyn.algebra.prover.context import Context
from symdyn.algebra.prover.isolate import polynomial_in, vanishing_factors
from symdyn.algebra.rings.lift import normal, size
from symdyn.algebra.simplify.conditions import length, simplify, tidy
from symdyn.algebra.simplify.relations import plain_relation, without_minus
from symdyn.algebra.solve.solutions import Solution
from symdyn.algebra.steps import renamed
from symdyn.analysis.equilibria.charts import Charts
from symdyn.analysis.equilibria.fixed_points import Equilibrium
from symdyn.analysis.equilibria.local import BasePoint, LocalMap
from symdyn.analysis.stability.certificates import (
    by_factors,
    evident_sign,
    is_readable,
)
from symdyn.analysis.stability.thresholds import have_same_sign
from symdyn.errors import TooCostly, Unable
from symdyn.report.document import Assertion, rewrite
from symdyn.report.theorems import all_of, word
from symdyn.report.vocabulary import Vocabulary

T = TypeVar("T")
_PLAIN_COORDINATE = 3  # the size up to which a coordinate is put in, rather than named
_OWN_HANDICAP = 4  # a form in the parameters is preferred unless it is this much longer
_EVIDENT_BONUS = 8  # and so is one whose sign can be read off
_SHORT = 2
_BRIEF_FORM = 14  # for which a form without the square root is sought
_LONG_HYPOTHESIS = 24
_LONG_EXPONENT = 12
_SIGN_EFFORT = 400


def spoken_label(label: sp.Symbol) -> str:
    return str(label.name.replace("_", ""))


def as_point(coordinates: Sequence[sp.Expr]) -> sp.Basic:
    return sp.Tuple(*coordinates) if len(coordinates) > 1 else coordinates[0]


@dataclass(frozen=True, eq=False)
class Subject:
    """`base_point` holds what is used of the point. It may add to the condition for existence."""

    point: Equilibrium
    label: sp.Symbol
    words: Vocabulary
    base_point: BasePoint
    others: tuple[tuple[sp.Symbol, Equilibrium], ...] = ()  # the paper's other points

    @cached_property
    def vocabulary(self) -> Vocabulary:
        """The `words` of the paper as they can be used where this point exists."""
        return replace(self.words.under(self.point.solution.exists or TRUE), point=self.label)

    @property
    def name(self) -> str:
        return spoken_label(self.label)

    @property
    def local(self) -> LocalMap:
        return self.base_point.local

    @property
    def context(self) -> Context:
        return self.local.context

    @property
    def is_exceptional(self) -> bool:
        """Whether it exists only where an exponent is a whole number."""
        waves = (
            a.expr.atoms(sp.sin, sp.cos) for a in atoms(self.base_point.exists) if a.is_equation
        )
        return any(wave.has(sp.pi) for found in waves for wave in found)

    @property
    def is_nongeneric(self) -> bool:
        """Whether it exists only where the parameters satisfy an equation."""
        return any(map(_is_equation, conjuncts(self.point.solution.exists or TRUE)))

    @property
    def is_double_root(self) -> bool:
        """Of a quadratic whose coefficients have names."""
        equations = filter(_is_equation, conjuncts(self.point.solution.exists or TRUE))
        deltas = (f.expr for f in equations if isinstance(f.expr, Named))
        return not self.point.solution.free and any(delta.value.has(Named) for delta in deltas)

    def as_analysed(self) -> Subject:
        """A double root is known best by its equations: put into them, the long closed form and
        the vanishing discriminant would give formulas of many lines."""
        if not self.is_double_root:
            return self
        point, system = self.point, self.point.system
        values = point.solution.values
        own = min((v for v in values if values[v].has(Named)), key=lambda v: size(values[v]))
        where = zero(sp.numer(sp.together(own - values[own])))
        free = tuple(v for v in system.variables if v not in point.zeros)
        solution = Solution({}, point.solution.exists, free, (own - values[own],), where)
        implicit = replace(point, solution=solution)
        facts = both(implicit.facts_without_equations, *map(zero, implicit.equations))
        base_point = replace(BasePoint.of(implicit), exists=TRUE, facts=facts)
        return replace(self, point=implicit, base_point=base_point)

    @cached_property
    def coordinates(self) -> dict[sp.Symbol, sp.Expr]:
        """A name such as x_* for each coordinate, or its value if that is as short."""
        found: dict[sp.Symbol, sp.Expr] = {}
        names: dict[sp.Expr, sp.Expr] = {}
        for variable, coordinate in self.local.values.items():
            value: sp.Expr = self._aliases.get(coordinate, coordinate)
            plain = not (value.has(*self._loose) or size(value) > _PLAIN_COORDINATE)
            owner = value if value in self.base_point.unknowns else variable
            own = value if plain else named(f"{owner.name}_*", value, in_place=True)
            found[variable] = names.setdefault(value, own)
        return found

    @cached_property
    def _aliases(self) -> dict[sp.Expr, sp.Expr]:
        unknowns = self.base_point.unknowns
        return {
            v: own for v, own in self.point.aliases.items() if v in unknowns and own in unknowns
        }

    @property
    def _loose(self) -> tuple[sp.Symbol, ...]:
        """What stands for a coordinate that is not a rational function of the parameters."""
        return (*self.local.roots, *self.base_point.unknowns)

    @property
    def is_irrational(self) -> bool:
        return bool(self._loose)

    @property
    def names(self) -> list[Named]:
        """Those of its coordinates."""
        own = dict.fromkeys(self.coordinates.values())
        return [name for name in own if isinstance(name, Named) and name.in_place]

    @property
    def starred_place(self) -> tuple[sp.Expr, ...]:
        return tuple(self.coordinates.values())

    @cached_property
    def _stars(self) -> dict[sp.Expr, sp.Expr]:
        stars = {name.value: name for name in self.names if name.value in self._loose}
        return stars | {alias: stars[own] for alias, own in self._aliases.items() if own in stars}

    def starred(self, node: T) -> T:
        """Text about this point, with x_* for a coordinate that has no simple closed form."""
        return rewrite(node, lambda f: renamed(f, self._stars)) if self._stars else node

    @cached_property
    def positive(self) -> frozenset[sp.Symbol]:
        own = set(self.names)
        return (
            self.context.positive
            | self.vocabulary.positive
            | (own if self.point.system.nonnegative else set())
        )

    @cached_property
    def charts(self) -> Charts:
        """Equal forms of a quantity, by the equations of the point."""
        local = self.local
        if local.system.nonnegative and local.is_analytic:
            equations = list(self._balances())
        else:
            known = (f.expr for f in conjuncts(self.context.facts) if _is_equation(f))
            equations = [
                self.starred(e) for e in (*(c - self.starred(c.value) for c in self.names), *known)
            ]
        equations = [e for e in equations if e.has(Named)]
        return Charts(tuple(equations), local.system.context, self.positive)

    def _balances(self) -> Iterator[sp.Expr]:
        """The fixed-point equations, and g = 0 where one of them says that exp(g) = 1."""
        own = self.coordinates
        for rule, (variable, value) in zip(self.local.rules, own.items(), strict=True):
            if value != 0:
                yield rule.xreplace(own) - value
                factors = sp.Mul.make_args(rule / variable)
                if all(isinstance(factor, sp.exp) for factor in factors):
                    yield sp.Add(*(factor.args[0] for factor in factors)).xreplace(own)

    @cached_property
    def jacobian(self) -> list[list[sp.Expr]]:
        """In the point's own coordinates, before any equation is used."""
        local = self.local
        if not local.is_analytic:
            return [[self.starred(entry) for entry in row] for row in local.partials]
        variables = local.system.variables
        return [[diff(f, v).xreplace(self.coordinates) for v in variables] for f in local.rules]

    def short(self, *equal: sp.Expr, signed: bool = False) -> sp.Expr:
        """The shortest form of a quantity, given in one or more ways. With `signed`, a form whose
        sign can be read off is preferred."""
        vocabulary, charts = self.vocabulary, self.charts
        forms = [self.starred(expr) for expr in equal]
        if (best := min(forms, key=size)).is_Rational:
            return best
        # A coordinate with a logarithm in it is no easier to read than its name.
        rational = not self._loose and not any(c.has(sp.log) for c in self.local.point)
        thresholds = [threshold.name for threshold in vocabulary.thresholds]

        def cost(form: sp.Expr) -> int:
            # One kind of name is enough, and none is better where the parameters will do.
            explicit = form.has(*self.names) and (rational or form.has(*thresholds))
            powers = sum(power.has(*self.names) for power in form.atoms(sp.exp))
            evident = signed and is_readable(form, self.positive)
            handicap = _OWN_HANDICAP * (explicit + powers) - _EVIDENT_BONUS * evident
            return vocabulary.cost(form) + handicap

        if size(best) > _SHORT or best.has(Named):
            forms += vocabulary.forms(forms[0])
        best = min(forms, key=cost)
        # No form in the coordinates could beat one this cheap.
        floor = _SHORT + _OWN_HANDICAP * rational - _EVIDENT_BONUS * signed
        if charts.equations and cost(best) > floor:
            own = next((form for form in reversed(forms[: len(equal)]) if form.has(Named)), best)
            best = min([best, *charts.forms(own)], key=cost)
        if self.local.roots and best.has(*self.names) and size(best) < _BRIEF_FORM:
            best = min(filter(None, (best, self.in_parameters(best))), key=cost)
        if signed and is_readable(best, self.positive):
            best = by_factors(best, self.positive)
        else:
            best = min(best, _termwise(best), key=size)
        return without_minus(self._short_exponents(self.context.oriented(best)), self.context)

    def _short_exponents(self, expr: sp.Expr) -> sp.Expr:
        long = (
            p for p in expr.atoms(sp.exp) if size(p) > _LONG_EXPONENT and not p.has(*self.names)
        )
        shorter = {p: sp.exp(self.vocabulary.short(self.context.normal(p.args[0]))) for p in long}
        return min(expr, expr.xreplace(shorter), key=size)

    def sign(self, short: sp.Expr, exact: sp.Expr | None = None) -> int | None:
        """The sign of a quantity wherever the point exists, from either of two forms."""
        if (sign := evident_sign(short, self.positive)) is not None:
            return sign
        for form in dict.fromkeys([short] if exact is None else [exact, short]):
            with suppress(TooCostly, Unable), effort(_SIGN_EFFORT):
                sign = self.context.sign(form)
                if sign is not None or self.context.example(sign_in(form, (-1,))):
                    return sign
        return None

    def condition(self, formula: Formula) -> sp.Basic:
        """In short, and equivalent wherever the point exists."""
        if len(self.local.roots) == 1 and not self.base_point.unknowns:
            formula = replace_atoms(simplify(formula, self.context), self._without_root)
        return self.starred(self.vocabulary.condition(formula, self.context))

    def equation_of(self, root: sp.Expr) -> sp.Expr | None:
        """The quadratic that vanishes at one of the point's roots."""
        facts = (f.expr for f in conjuncts(self.context.facts) if _is_equation(f))
        return next((e for e in facts if e.has(root)), None)

    def _without_root(self, atom: Sign) -> Formula:
        """A bound on the root of a quadratic, as the sign of the quadratic at that bound."""
        (root,), outer = self.local.roots, self.base_point.outer
        equation = self.equation_of(root)
        if equation is None or size(atom.expr) > _BRIEF_FORM or not atom.expr.has(Named):
            return atom
        with suppress(TooCostly, Unable), effort(_SIGN_EFFORT):
            plain = self.closed(atom.expr)
            parts = polynomial_in(plain, root, outer) or []
            if len(parts) == 2 and outer.sign(parts[1]):
                value = outer.normal(equation.xreplace({root: -parts[0] / parts[1]}))
                for side in (1, -1):
                    other = tidy(Sign(side * value, atom.signs), self.context)
                    brief = length(other) <= length(atom) + _OWN_HANDICAP
                    if brief and have_same_sign(plain, side * value, self.context):
                        return other
        return atom

    @cached_property
    def exists(self) -> sp.Basic:
        """The condition for that; true if there is none, or if it is open."""
        whole = both(self.point.solution.exists or TRUE, self.base_point.exists)
        outer, given = self.base_point.outer, self.vocabulary.given
        options = [self.words.condition(whole, outer)]
        if given != TRUE:
            further = self.vocabulary.condition(whole, outer.assume(given))
            options.append(all_of(self.words.condition(given, outer), further))
        best = min(options, key=size)
        if size(best) > _LONG_HYPOTHESIS and not self.point.solution.free:
            plain = self.words.by_thresholds_alone(whole, outer)
            return best if plain is None else plain
        return best

    @property
    def exists_briefly(self) -> bool:
        """Whether that condition is short enough to be repeated in each theorem."""
        known = self.point.solution.exists is not None
        return known and size(self.exists) <= _LONG_HYPOTHESIS and not self.exists.has(sp.Or)

    @property
    def place(self) -> sp.Tuple:
        """The point in a claim."""
        return sp.Tuple(*self.point.coordinates)

    def word(self, name: str, *before: sp.Basic) -> sp.Basic:
        return word(name, *before, self.place)

    @cached_property
    def hypothesis(self) -> sp.Basic:
        """In a claim: that `place` is this point."""
        if not self.point.solution.free:
            return self.exists
        where = plain_relation(self.point.facts_without_equations)
        return all_of(self.exists, self.word("fixed"), where)

    @property
    def is_special(self) -> bool:
        """Whether it is the point under a further hypothesis."""
        return self.base_point.exists not in (TRUE, self.point.solution.exists)

    def assertion(self, says: sp.Basic, *given: sp.Basic) -> Assertion:
        return Assertion(says, all_of(self.hypothesis, *given))

    def closed(self, expr: sp.Expr) -> sp.Expr:
        """In the terms of the analysis: without thresholds or names for coordinates."""
        return unfold(expr, self.local.roots)

    def as_any_point(self) -> Subject:
        """The point as one that is known only by its equations, which is far less to compute with
        than a long closed form. Its coordinates are then the variables."""
        system = self.point.system
        signs = every(map(positive, system.variables)) if system.nonnegative else TRUE
        context = system.context.assume(signs)
        gaps = (f - x for f, x in zip(system.rules, system.variables, strict=True))
        equations = (zero(sp.Mul(*vanishing_factors(gap, context))) for gap in gaps)
        facts = both(signs, *equations)
        return replace(
            self,
            base_point=BasePoint(system, system.variables, TRUE, TRUE, facts, system.variables),
        )

    def in_parameters(self, expr: sp.Expr) -> sp.Expr | None:
        """The same without names for coordinates, if it has a rational closed form."""
        if self.local.roots and not self.base_point.unknowns and size(expr) < _LONG_HYPOTHESIS:
            whole = self.base_point.outer.normal(unfold(expr))
            return self.vocabulary.short(whole) if whole.is_rational_function() else None
        if self._loose:
            return None
        vocabulary = self.vocabulary
        put_in = expr.xreplace({name: vocabulary.short(name.value) for name in self.names})
        whole = vocabulary.short(self.context.normal(self.closed(expr)))
        return min(whole, put_in, key=vocabulary.cost)

    def movers(self) -> set[sp.Symbol]:
        """The parameters on which a coordinate without a rational closed form depends."""
        equations = [*self.point.equations, *(unfold(root) for root in self.local.roots)]
        lowest = (normal(equation, self.positive) for equation in equations)
        return {s for e in lowest for s in e.free_symbols} & set(self.point.system.parameters)


def _termwise(expr: sp.Expr) -> sp.Expr:
    """a + b/c for (a*c + b)/c."""
    sums = [factor for factor in sp.Mul.make_args(expr) if factor.is_Add]
    if len(sums) != 1 or not expr.is_Mul or (expr / sums[0]).as_numer_denom()[0] not in (1, -1):
        return expr
    return sp.Add(*(term * (expr / sums[0]) for term in sums[0].args))


def _is_equation(fact: Formula) -> TypeGuard[Sign]:
    return isinstance(fact, Sign) and fact.is_equation
