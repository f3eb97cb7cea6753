"""The ways in which a fixed point loses stability: where, in which parameter, and how fast."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property

import sympy as sp

from symdyn.algebra.budget import effort
from symdyn.algebra.expressions.abbreviations import Call, unfold
from symdyn.algebra.expressions.differentiate import diff
from symdyn.algebra.expressions.formula import (
    TRUE,
    Formula,
    Sign,
    atoms,
    both,
    conjuncts,
    every,
    put,
    substitute,
    transform,
    zero,
)
from symdyn.algebra.memory import remembered
from symdyn.algebra.prover.context import Context
from symdyn.algebra.prover.isolate import Isolated, isolate, vanishing_factors
from symdyn.algebra.rings import matrices
from symdyn.algebra.rings.lift import size
from symdyn.algebra.simplify.conditions import simplify
from symdyn.algebra.simplify.relations import without_minus
from symdyn.algebra.steps import equals, raw, related
from symdyn.analysis.bifurcations.instances import Instance, Sought, simple_instance, simple_points
from symdyn.analysis.equilibria.local import BasePoint
from symdyn.analysis.normal_forms import codim1
from symdyn.errors import TooCostly, Unable
from symdyn.notation.nodes import Either
from symdyn.report.critical_values import MAX_SOLVED, solved_for, through_root
from symdyn.report.multipliers import Factor, Test, rates
from symdyn.report.points import Subject
from symdyn.report.regions import exact_formula, regions_of
from symdyn.report.theorems import all_of, as_computed

_EFFORT = 300
_SLACK = 10  # by which a form without the parameter may be longer
_LONG_CURVE = 70


@dataclass(frozen=True, eq=False)
class Crossing:
    """The `test` of this `factor` vanishes, because `piece` does, and all the others are positive.

    `kind` says how the multipliers cross. A point that is critical wherever it exists has no piece.
    """

    subject: Subject
    factor: Factor
    kind: int
    piece: sp.Expr | None

    @property
    def test(self) -> Test:
        return self.factor.tests[self.kind]

    @property
    def by_step(self) -> bool:
        """Whether this is the limit of the step size for a pair of multipliers."""
        return self.factor.limit is not None and self.kind != codim1.ONE

    @cached_property
    def _inside(self) -> Formula:
        tests = regions_of(self.subject).tests
        return exact_formula({test: 1 for test in tests if test is not self.test})

    @cached_property
    def _equation(self) -> Formula:
        return TRUE if self.piece is None else zero(self.subject.closed(self.piece))

    @property
    def condition(self) -> Formula:
        return both(self._inside, self._equation)

    @cached_property
    def locus(self) -> BasePoint:
        return self.subject.base_point.assuming(self._inside, self._equation)

    @cached_property
    def context(self) -> Context:
        return self.subject.context.assume(self._inside, self._equation)

    @cached_property
    def solved(self) -> Isolated | None:
        """A parameter and its critical value, which does not depend on that parameter."""
        subject = self.subject
        if self.by_step:
            s, d = self.factor.coefficients
            real = int(self.kind == codim1.MINUS_ONE)
            return Isolated(self.factor.step, (s - real * sp.sqrt(s**2 - 4 * d)) / d)
        if self.piece is None:
            own = [a.expr for a in atoms(subject.base_point.exists) if a.is_equation]
            return solved_for(subject, own[0], set()) if len(own) == 1 else None
        if self.by_higher_step:
            return None
        barred = subject.movers() if self._names_point(self.piece) else set()
        found = solved_for(subject, self.piece, barred) or through_root(subject, self.piece)
        shown = self.equation
        if not found and isinstance(shown, sp.Eq) and shown.rhs.is_number:
            return (
                Isolated(shown.lhs, shown.rhs)
                if shown.lhs in subject.point.system.parameters
                else None
            )
        return found

    @property
    def is_one_point(self) -> bool:
        """Whether it fixes the only parameter, and with it the point."""
        point = self.subject.point
        alone = len(point.system.parameters) == 1 and point.solution.single
        return alone and self.solved is not None and self.solved.value.is_number

    def _names_point(self, formula: sp.Basic) -> bool:
        """Whether it holds a coordinate that has no rational form."""
        subject = self.subject
        loose = (*subject.names, *subject.local.roots, *subject.base_point.unknowns)
        return subject.is_irrational and (bool(subject.base_point.unknowns) or formula.has(*loose))

    @property
    def by_higher_step(self) -> bool:
        """Whether the step size is varied, although it solves an equation of higher degree."""
        factor = self.factor
        stepped = factor.step is not None and factor.mode.degree > 1
        return stepped and self.kind != codim1.ONE and not self.test.explicit

    @cached_property
    def parameter(self) -> sp.Symbol:
        if self.solved is not None:
            return self.solved.symbol
        return self._natural_parameter if self.consequence is None else self.consequence.lhs

    @cached_property
    def _natural_parameter(self) -> sp.Symbol:
        if self.by_higher_step:
            return self.factor.step
        subject = self.subject
        locus = codim1.Locus(self.kind, self._equation, self._inside, self.locus)
        system = subject.point.system
        if self.kind == codim1.ONE and subject.base_point.unknowns and subject.movers():
            movers = (p for p in system.parameters if p in subject.movers())
            return min(movers, key=lambda p: sum(size(diff(f, p)) for f in system.rules))
        if size(self.test.exact) > MAX_SOLVED:
            return subject.point.system.parameters[0]
        return codim1.natural_parameter(locus, subject.base_point)

    @cached_property
    def equation(self) -> sp.Basic:
        """As a theorem states it."""
        if self.piece is None:
            return sp.true
        if not self.test.explicit:
            return self.test.relation(0)
        return self.subject.condition(zero(self.piece))

    @cached_property
    def critical(self) -> sp.Basic | None:
        """The same, solved for the parameter."""
        if self.solved is None or self.piece is None:
            return None
        value = self.solved.value
        if value.is_Add and not value.has(Call):
            value = min(
                value, sp.factor_terms(value), sp.factor_terms(sp.together(value)), key=size
            )
        value = self.subject.vocabulary.called(without_minus(value, self.subject.context))
        # That a denominator of the value is not zero goes without saying.
        kept = (
            f for f in conjuncts(self.solved.needs) if not isinstance(f, Sign) or f.signs != {-1, 1}
        )
        needs = self.subject.condition(every(kept))
        return all_of(equals(self.solved.symbol, self.subject.starred(value)), needs)

    @cached_property
    def curve(self) -> dict[sp.Symbol, sp.Expr] | None:
        """At an implicit point whose critical value has no formula: two parameters along the
        crossing, in terms of one coordinate."""
        if self.solved is not None or size(self.test.exact) > MAX_SOLVED:
            return None
        locus = codim1.Locus(self.kind, self._equation, self._inside, self.locus)
        with suppress(TooCostly), effort(_EFFORT):
            curve = codim1.exact_curve(self.subject.point, locus)
            return curve if curve and sum(map(size, curve.values())) <= _LONG_CURVE else None
        return None

    @cached_property
    def consequence(self) -> sp.Basic | None:
        """Where the equation gives the one unknown coordinate: a parameter's value."""
        subject = self.subject
        same = subject.point.aliases
        unknowns = [unknown for unknown in subject.base_point.unknowns if unknown not in same]
        equations = subject.point.distinct_equations
        if self.solved or self.piece is None or (len(unknowns), len(equations)) != (1, 1):
            return None
        with suppress(TooCostly, Unable), effort(_EFFORT):
            place = isolate(subject.closed(self.piece).xreplace(same), unknowns[0], subject.context)
            if place is None:
                return None
            there = put(equations[0], {unknowns[0]: place.value})
            ordered = dict.fromkeys([self._natural_parameter, *subject.point.system.parameters])
            for parameter in (p for p in ordered if not place.value.has(p)):
                found = isolate(there, parameter, subject.base_point.outer)
                if found and size(found.value) <= _LONG_CURVE / 2:
                    return equals(parameter, found.value)
        return None

    @cached_property
    def side(self) -> sp.Basic:
        """That the other multipliers lie inside the circle, and that a pair is complex."""
        regions = regions_of(self.subject)
        others = [factor for factor in regions.factors if factor is not self.factor]
        if self.by_step and self.factor.damping:
            return regions.inside(others, {self.factor.tests[0]: 1, self.factor.damping: 1})
        if self.factor.damping:  # the determinant is 0, so the other multiplier is 1 - h*s
            s, _ = self.factor.coefficients
            bound = related(self.factor.step, "<", 2 / s)
            return all_of(regions.inside(others, {self.factor.damping: 1}), bound)
        own = {test: 1 for test in self.factor.tests if test is not self.test}
        pair = self.factor.mode.degree == 2 and self.kind == codim1.COMPLEX_PAIR
        if pair and all(test.sign or not test.explicit for test in own):
            trace, _ = self.factor.coefficients  # the other two quantities are now 2 -+ T
            ends = zip(own, (related(trace, "<", 2), related(trace, ">", -2)), strict=True)
            return all_of(regions.inside(others), *(end for test, end in ends if not test.sign))
        with suppress(TooCostly), effort(_EFFORT):
            there = self.subject.context.assume(self._equation)
            for test in [test for test in own if test.sign is None and test.value is not None]:
                if there.proves(exact_formula({test: 1})):
                    del own[test]
        return regions.inside(others, own)

    @property
    def stated(self) -> list[sp.Expr]:
        """The quantities whose signs the `side` condition gives."""
        sides = [self.side, *[self.beforehand] * (self.beforehand is not None)]
        parts = dict.fromkeys(part for side in sides for part in sp.And.make_args(side))
        gaps = (as_computed(p.lhs - p.rhs) for p in parts if p.is_Relational and not p.has(Either))
        return [sp.numer(sp.together(gap)) for gap in gaps]

    def at_critical(self, expr: sp.Expr) -> sp.Expr:
        """Without the parameter, unless that makes the quantity much longer."""
        subject, solved = self.subject, self.solved
        if solved is None or self.by_step or subject.is_irrational or solved.value.has(Call):
            return expr
        if not (plain := subject.closed(expr)).has(solved.symbol):
            return expr
        with suppress(TooCostly, Unable), effort(_EFFORT):
            value = subject.context.normal(plain.xreplace({solved.symbol: unfold(solved.value)}))
            return value if size(value) <= size(expr) + _SLACK else expr
        return expr

    @cached_property
    def beforehand(self) -> sp.Basic | None:
        """All that the crossing needs of the other parameters, if that is short: the critical value
        is admissible, and there the point exists and the `side` condition holds."""
        subject, solved = self.subject, self.solved
        if solved is None or self.piece is None or self.by_step:
            return None
        if self._names_point(raw(sp.Tuple, self.piece, self.side, subject.exists)):
            return None
        others = [t for t in regions_of(subject).tests if t is not self.test and t.sign is None]
        if solved.value.has(Call) or not all(test.explicit for test in others):
            return None
        outer = subject.base_point.outer
        needs = both(outer.facts, subject.base_point.exists, solved.needs, self._inside)
        rest = outer.without([solved.symbol])
        with suppress(TooCostly, Unable), effort(2 * _EFFORT):
            value = {solved.symbol: unfold(solved.value)}
            formula = simplify(substitute(transform(needs, unfold), value), rest)
            shown = subject.words.condition(formula, rest)
            if unfold(shown).has(solved.symbol):
                shown = subject.words.arranged(formula, rest)
            if size(shown) <= size(subject.exists) + size(self.side) + _SLACK:
                return shown
        return None

    @cached_property
    def hypothesis(self) -> sp.Basic:
        """The crossing in short, given that the point exists."""
        if self.piece is None:
            return self.side
        equation = self.equation
        if self.critical is not None and size(self.critical) < size(equation):
            equation = self.critical
        plain = self.beforehand is not None and size(self.beforehand) <= size(self.side) + 2
        plain = plain and unfold(self.side).has(self.parameter)
        return all_of(equation, self.beforehand if plain else self.side)

    @cached_property
    def rate(self) -> sp.Expr | None:
        """The derivative of the Jury quantity in the parameter, if that does not move a coordinate
        without a closed form. A multiplier crosses the circle transversally where it is not 0."""
        subject, value = self.subject, self.test.value
        if self.piece is None or value is None or subject.local.fixed:
            return None
        if self.parameter in subject.movers():
            return None
        return subject.short(subject.context.normal(diff(subject.closed(value), self.parameter)))

    @cached_property
    def instance(self) -> Instance | None:
        """The bifurcation at simple numbers."""
        return self._first_instance or (None if self.is_empty else self._search(wide=True))

    @cached_property
    def _first_instance(self) -> Instance | None:
        return None if self.leaves_domain else self._search(wide=False)

    def _search(self, wide: bool) -> Instance | None:
        with suppress(Unable):
            return simple_instance(self.sought, self.kind, wide)
        return None

    @cached_property
    def sought(self) -> Sought:
        if self.solved is None or self.piece is None:
            return Sought(self.locus, self.parameter)
        return Sought(self.locus.assuming(self.solved.needs), self.parameter, self.solved.value)

    @property
    def leaves_domain(self) -> bool:
        """Whether what is born swings about zero in a coordinate that must not be negative."""
        local = self.subject.local
        blocks = (b for b in matrices.diagonal_blocks(local.jacobian) if set(b) <= set(local.zeros))
        polynomials = (matrices.faddeev(matrices.block(local.jacobian, b, b))[0] for b in blocks)
        return self.kind != codim1.ONE and any(map(self.factor.divides, polynomials))

    @property
    def may_be_empty(self) -> bool:
        """Whether no numbers were found for it, not even for a degenerate bifurcation."""
        if self.piece is None or self.instance is not None:
            return False
        return next(simple_points(self.sought, wide=True), None) is None

    @cached_property
    def is_empty(self) -> bool:
        """Whether it is shown that no parameters give it."""
        if self._first_instance is not None:
            return False
        if self.factor.mode.is_large:
            return False
        # In the plane the discriminant is (a - d)^2 + 4bc, so the multipliers are real if bc > 0.
        matrix = rates(self.subject)
        pair = self.kind == codim1.COMPLEX_PAIR and matrix.rows == 2
        if pair and self.subject.sign(matrix[0, 1] * matrix[1, 0]) == 1:
            return True
        with suppress(TooCostly), effort(2 * _EFFORT):
            excludes = self.subject.context.excludes
            return excludes(self._equation) or excludes(both(self._inside, self._equation))
        return False


@remembered
def crossings(subject: Subject) -> tuple[Crossing, ...]:
    """Those through 1 come first."""
    return tuple(sorted(_crossings(subject), key=lambda crossing: crossing.kind != codim1.ONE))


def _crossings(subject: Subject) -> Iterator[Crossing]:
    regions = regions_of(subject)
    critical = [test for test in regions.tests if test.sign == 0]
    if regions.is_unstable or len(critical) > 1 or (regions.sink == sp.false and not critical):
        return
    for factor in regions.factors:
        for kind, test in enumerate(factor.tests[: codim1.COMPLEX_PAIR + 1]):
            crossing = Crossing(subject, factor, kind, None)
            if test in critical:
                yield crossing
            elif test.sign is None and not critical and not subject.is_nongeneric:
                pieces = [test.exact if test.value is None else test.value]
                if test.explicit:
                    pieces = vanishing_factors(pieces[0], subject.context)
                yield from (replace(crossing, piece=piece) for piece in pieces)
