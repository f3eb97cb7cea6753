"""Where a fixed point is a sink, a saddle or a source: conditions as a theorem states them."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from itertools import product
from typing import TypeAlias

import sympy as sp

from symdyn.algebra.budget import effort
from symdyn.algebra.expressions.formula import TRUE, Formula, every, sign_in, some
from symdyn.algebra.memory import remembered
from symdyn.algebra.steps import Terms, related
from symdyn.analysis.stability.stability import analyse
from symdyn.errors import TooCostly
from symdyn.report.multipliers import Factor, Test, factors
from symdyn.report.points import Subject
from symdyn.report.theorems import all_of, any_of

Signs: TypeAlias = dict[Test, int]  # these tests have these signs
Region: TypeAlias = list[Signs]  # one of these holds
_EFFORT = 300


def inside(factor: Factor) -> Signs:
    return dict.fromkeys(factor.tests, 1)


def _outside(factor: Factor) -> Region:
    """Every root of a linear or quadratic factor is outside the unit circle."""
    if factor.mode.degree == 1:
        return [{test: -1} for test in factor.tests]
    first, second, third = factor.tests
    return [{first: 1, second: 1, third: -1}, {first: -1, second: -1}]


def _joined(*regions: Region) -> Region:
    return [{t: s for part in parts for t, s in part.items()} for parts in product(*regions)]


def exact_formula(signs: Signs) -> Formula:
    return every(sign_in(test.exact, (sign,)) for test, sign in signs.items() if test.sign is None)


@dataclass(frozen=True, eq=False)
class Regions:
    """Each condition is true, false or a statement that holds exactly where the point, if it
    exists, is of that type."""

    subject: Subject

    @property
    def factors(self) -> Sequence[Factor]:
        return factors(self.subject)

    @property
    def tests(self) -> list[Test]:
        return [test for factor in self.factors for test in factor.tests]

    @cached_property
    def sink(self) -> sp.Basic:
        if not self.possible([dict.fromkeys(self.tests, 1)]):
            return sp.false
        return self.inside(self.factors)

    @cached_property
    def implied(self) -> dict[Test, Signs]:
        """The quantities that are positive wherever some others of their factor are."""
        found: dict[Test, Signs] = {}
        for factor in (f for f in self.factors if f.mode.degree > 1 and not f.damping):
            unknown = [t for t in factor.tests if t.sign is None and t.value is not None]
            kept = list(unknown)
            for test in reversed(unknown) if len(unknown) > 1 else ():
                others = exact_formula({t: 1 for t in kept if t is not test})
                with suppress(TooCostly), effort(_EFFORT / 2):
                    if self.subject.context.assume(others).proves(exact_formula({test: 1})):
                        kept.remove(test)
            found |= {test: dict.fromkeys(kept, 1) for test in unknown if test not in kept}
        return found

    def inside(self, chosen: Iterable[Factor], *further: Signs) -> sp.Basic:
        """That the roots of these factors lie inside the unit circle, with `further` signs."""
        signs: Signs = {test: sign for part in further for test, sign in part.items()}
        limits = []
        for factor in chosen:
            if factor.damping and factor.limit:
                signs |= {factor.tests[0]: 1, factor.damping: 1}
                limits.append(related(factor.step, "<", factor.limit))
            else:
                signs |= {test: 1 for test in factor.tests if test not in self.implied}
        return all_of(self.stated([signs]), *limits)

    @cached_property
    def source(self) -> sp.Basic | None:
        """None if a factor has a degree above two."""
        if any(factor.mode.degree > 2 for factor in self.factors):
            return None
        return self.stated(self.possible(_joined(*map(_outside, self.factors))))

    @cached_property
    def saddle(self) -> sp.Basic:
        """For a planar map."""
        if len(self.factors) == 2:
            one, other = self.factors
            region = _joined([inside(one)], _outside(other)) + _joined(
                _outside(one), [inside(other)]
            )
            return self.stated(self.possible(region))
        (pair,) = self.factors
        if pair.mode.degree == 1:
            return sp.false
        first, second, _ = pair.tests
        region = self.possible([{first: 1, second: -1}, {first: -1, second: 1}])
        if len(region) == 2 and self._by_trace(pair):
            trace, det = pair.coefficients
            return related(_modulus(trace), ">", _modulus(1 + det))
        return self.stated(region)

    @cached_property
    def unstable(self) -> sp.Basic:
        """Some Jury quantity is negative, and so some multiplier is outside the unit circle."""
        region: Region = []
        beyond = []
        for factor in self.factors:
            if factor.damping and factor.limit and self.sink != sp.false:
                first, damping = factor.tests[0], factor.damping
                region += [{first: -1}, {damping: -1}]
                within = self.stated([{first: 1, damping: 1}])
                beyond.append(all_of(within, related(factor.step, ">", factor.limit)))
            else:
                region += [{test: -1} for test in factor.tests if test not in self.implied]
        return any_of(self.stated(self.possible(region)), *beyond)

    @property
    def is_critical(self) -> bool:
        """Whether a Jury quantity vanishes wherever the point exists, and none is negative."""
        signs = {test.sign for test in self.tests}
        return 0 in signs and -1 not in signs

    @cached_property
    def sinks_attract(self) -> bool:
        """They do, unless the map may have no value along orbits nearby."""
        analysis = analyse(self.subject.base_point)
        return not self.subject.local.edges or analysis.sink == analysis.inside

    @cached_property
    def is_unstable(self) -> bool:
        """Whether it is shown that some multiplier is always outside the unit circle."""
        if any(test.sign == -1 for test in self.tests):
            return True
        return self.sink == sp.false and analyse(self.subject.base_point).expanding == TRUE

    @cached_property
    def constant_type(self) -> str:
        """The word for the point, if the same one always applies."""
        if self.sink == sp.true:
            return "sink"
        if self.source is None or not self.is_unstable:
            return ""
        if self.source == sp.true:
            return "source"
        if len(self.subject.point.coordinates) == 2:
            return "saddle" if self.saddle == sp.true else ""
        return "saddle" if self.source == sp.false and all(t.sign for t in self.tests) else ""

    def possible(self, region: Region) -> Region:
        return [signs for signs in region if not self._is_empty(signs)]

    def _is_empty(self, signs: Signs) -> bool:
        if any(test.sign not in (None, sign) for test, sign in signs.items()):
            return True
        if sum(test.sign is None for test in signs) < 2:
            return False
        examined = {t: s for t, s in signs.items() if t.value is not None or t in self._of_pairs}
        with suppress(TooCostly), effort(_EFFORT):
            return self.subject.context.excludes(exact_formula(examined))
        return False

    @cached_property
    def _of_pairs(self) -> set[Test]:
        return {test for factor in self.factors if factor.mode.degree < 3 for test in factor.tests}

    def stated(self, region: Region) -> sp.Basic:
        region = [
            {test: sign for test, sign in signs.items() if test.sign is None}
            for signs in region
            if all(test.sign in (None, sign) for test, sign in signs.items())
        ]
        plain = [signs for signs in region if all(test.explicit for test in signs)]
        written = self.subject.condition(some(map(_explicit, plain)))
        return any_of(written, *(self._named(signs) for signs in region if signs not in plain))

    def _named(self, signs: Signs) -> sp.Basic:
        left = {test: sign for test, sign in signs.items() if not test.explicit}
        shown = [self.subject.condition(_explicit(signs))]
        for pair in filter(self._by_trace, self.factors):
            first, second, _ = pair.tests
            if (side := left.get(first)) and side == left.get(second):
                trace, det = pair.coefficients
                bound = Terms(side * _modulus(trace), -1)
                shown.append(related(det, ">" if side > 0 else "<", bound))
                del left[first], left[second]
        return all_of(*shown, *(test.relation(sign) for test, sign in left.items()))

    def _by_trace(self, factor: Factor) -> bool:
        named = all(test.sign is None and not test.explicit for test in factor.tests[:2])
        return factor.mode.degree == 2 and factor.step is None and named


@remembered
def regions_of(subject: Subject) -> Regions:
    return Regions(subject)


def _explicit(signs: Signs) -> Formula:
    return every(
        sign_in(test.value, (sign,))
        for test, sign in signs.items()
        if test.explicit and test.value is not None
    )


def _modulus(value: sp.Expr) -> sp.Expr:
    return sp.Abs(value, evaluate=False)
