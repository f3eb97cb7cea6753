"""Stability where a multiplier lies on the unit circle: the boundary of the main theorem."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import takewhile
from operator import eq

import sympy as sp

from symdyn.algebra.budget import effort
from symdyn.algebra.expressions.formula import TRUE, Formula, either, some
from symdyn.algebra.memory import remembered
from symdyn.algebra.rings.lift import size
from symdyn.algebra.simplify.conditions import length
from symdyn.algebra.steps import Step, clauses, say
from symdyn.analysis.stability.certificates import by_factors
from symdyn.analysis.stability.stability import analyse
from symdyn.analysis.stability.verdicts import (
    ATTRACTING,
    SEMISTABLE,
    STABLE,
    UNDECIDED,
    UNSTABLE,
    Case,
)
from symdyn.errors import TooCostly
from symdyn.report.crossings import Crossing, crossings
from symdyn.report.document import Block, Paragraph, Theorem, cited, paragraph, remark
from symdyn.report.points import Subject
from symdyn.report.reasons import reason_at
from symdyn.report.regions import regions_of
from symdyn.report.sections.linearisation import linearisation
from symdyn.report.sections.stability import needs_place, subject_words, supposition
from symdyn.report.theorems import all_of, any_of, denial

_VERDICTS = (ATTRACTING, STABLE, SEMISTABLE, UNSTABLE)
_SHORT_CASE = 40  # the length up to which an open case is spelt out
_LONG_SERIES = 170
_EFFORT = 300


def is_never_hyperbolic(subject: Subject) -> bool:
    """Whether linearisation leaves no sink, saddle or source to speak of."""
    return not analyse(subject.base_point).is_differentiable or regions_of(subject).is_critical


def boundary_cases(subject: Subject) -> tuple[Case, ...]:
    """Those that are examined. Where the conditions need names, the boundary of an interior
    point's region is left to the bifurcation theorems, which describe it in the same names."""
    if not is_never_hyperbolic(subject):
        regions = regions_of(subject)
        named = any(factor.is_named for factor in regions.factors)
        settled = regions.sink == sp.true or (named and not subject.local.zeros)
        if regions.is_unstable or (settled and regions.sinks_attract):
            return ()
    cases = (case for case in analyse(subject.base_point).critical if not _swings_out(case))
    keeps_all = is_never_hyperbolic(subject) or subject.local.zeros
    return tuple(case for case in cases if keeps_all or not _is_long_flip(case))


def _is_long_flip(case: Case) -> bool:
    """The theorem on the flip bifurcation says as much, without pages of series."""
    if (series := case.manifold) is None or series.reduced[0].get((1,)) != -1:
        return False
    return (
        sum(size(c) for part in (*series.graph, *series.reduced) for c in part.values())
        > _LONG_SERIES
    )


def _swings_out(case: Case) -> bool:
    """Whether the multiplier -1 belongs to an absent species, which then becomes negative."""
    if (series := case.manifold) is None or series.tangent.over[0] not in series.local.zeros:
        return False
    return bool(series.reduced[0].get((1,)) == -1)


@dataclass(frozen=True)
class _Boundary:
    """The `cases` that lie where the `hypothesis` holds, with the further condition for each
    verdict that they reach."""

    hypothesis: sp.Basic
    cases: tuple[Case, ...]
    verdicts: dict[str, sp.Basic]
    stated: Sequence[sp.Expr] = ()  # the quantities whose signs the hypothesis gives


@remembered
def _boundaries(subject: Subject) -> list[_Boundary]:
    """The decided cases, by the way in which the multipliers lie on the unit circle."""
    smooth = analyse(subject.base_point).is_differentiable
    groups: dict[Crossing | Formula, list[Case]] = (
        {c: [] for c in crossings(subject)} if smooth else {}
    )
    for case in boundary_cases(subject):
        if (case.verdict, case.whole_space) != (UNDECIDED, UNDECIDED):
            homes = (c for c in groups if isinstance(c, Crossing) and _lies_on(case, c))
            groups.setdefault(next(homes, case.condition), []).append(case)
    outside = {c for c in groups if isinstance(c, Crossing) and groups[c] and c.leaves_domain}
    inside = {home: cases for home, cases in groups.items() if cases and home not in outside}
    found = (_boundary(subject, home, cases) for home, cases in inside.items())
    return [boundary for boundary in found if boundary.hypothesis != sp.false]


def is_neutral(crossing: Crossing) -> bool:
    """Whether the point is stable there without attracting."""
    boundaries = _boundaries(crossing.subject)
    return any(
        b.verdicts == {STABLE: sp.true} and b.hypothesis == crossing.hypothesis for b in boundaries
    )


def _lies_on(case: Case, crossing: Crossing) -> bool:
    with suppress(TooCostly), effort(_EFFORT):
        there = crossing.subject.context.assume(case.condition)
        return not crossing.by_step and there.proves(crossing.condition)
    return False


def _boundary(subject: Subject, home: Crossing | Formula, cases: Sequence[Case]) -> _Boundary:
    if not isinstance(home, Crossing):
        reached = (case.verdict for case in cases if case.verdict != UNDECIDED)
        return _Boundary(subject.condition(home), tuple(cases), dict.fromkeys(reached, sp.true))
    regions = {v: some(c.condition for c in cases if c.verdict == v) for v in _VERDICTS}
    shown = {
        verdict: subject.starred(subject.vocabulary.condition(region, home.context))
        for verdict, region in regions.items()
    }
    found = {verdict: further for verdict, further in shown.items() if further != sp.false}
    return _Boundary(home.hypothesis, tuple(cases), found, home.stated)


def verdicts(subject: Subject) -> dict[str, sp.Basic]:
    """The condition for each verdict that the boundary cases reach."""
    boundaries = _boundaries(subject)
    shown = {
        v: any_of(*(all_of(b.hypothesis, b.verdicts.get(v, sp.false)) for b in boundaries))
        for v in _VERDICTS
    }
    analysis = analyse(subject.base_point)
    if not analysis.is_differentiable:
        cases = boundary_cases(subject)
        shown = {
            v: subject.condition(some(c.condition for c in cases if c.verdict == v)) for v in shown
        }
    elif regions_of(subject).is_critical and not any(
        f.is_named for f in regions_of(subject).factors
    ):
        unstable = (case.condition for case in boundary_cases(subject) if case.verdict == UNSTABLE)
        shown[UNSTABLE] = subject.condition(either(analysis.expanding, *unstable))
    elif regions_of(subject).is_critical:
        shown[UNSTABLE] = any_of(regions_of(subject).unstable, shown[UNSTABLE])
    elif not regions_of(subject).sinks_attract:
        shown[ATTRACTING] = any_of(subject.condition(analysis.sink), shown[ATTRACTING])
    return {verdict: condition for verdict, condition in shown.items() if condition != sp.false}


def verdict_phrases(found: dict[str, sp.Basic]) -> list[Step]:
    words = {v: "stable but not attracting" if v == STABLE else v for v in found}
    return [
        say(words[v]) if c == sp.true else say(f"{words[v]} if {{}}", c) for v, c in found.items()
    ]


def _claim(subject: Subject, verdict: str) -> sp.Basic:
    if verdict == STABLE:  # stable, but not attracting
        return all_of(denial(subject.word("stable")), denial(subject.word("unstable")))
    return subject.word("stable" if verdict == ATTRACTING else verdict)


def nonhyperbolic_blocks(subject: Subject, name: str) -> list[Block]:
    cases, alone = boundary_cases(subject), is_never_hyperbolic(subject)
    smooth = analyse(subject.base_point).is_differentiable
    before, opening = linearisation(subject) if alone and smooth else ([], [])
    found = verdicts(subject)
    notes = _open_cases(subject, [case for case in cases if case.verdict == UNDECIDED], bool(found))
    if not found:
        introduced = [paragraph(*supposition(subject), *opening)] if opening else []
        return [*before, *introduced, *_remark(name, notes)]
    statement, items = _statement(subject, found)
    assertions = [subject.assertion(_claim(subject, v), c) for v, c in found.items()]
    boundaries = _boundaries(subject)
    decided = [case for boundary in boundaries for case in boundary.cases]
    proof = [paragraph(*opening)] * bool(opening)
    proof += [_proof(subject, b, headed=len(boundaries) > 1 or alone) for b in boundaries]
    kind, title = ("theorem", "") if alone else ("proposition", "boundary cases")
    sources = cited(*(case.proof for case in decided if case.proof))
    parts = tuple(statement), tuple(items), tuple(proof), title, tuple(assertions), sources
    notes = [*_beyond_domain(subject, decided), *notes]
    return [*before, Theorem(kind, name, *parts), *_remark(name, notes)]


def _statement(subject: Subject, found: dict[str, sp.Basic]) -> tuple[list[Step], list[Paragraph]]:
    """By verdict or, if that would repeat a hypothesis, by hypothesis."""
    statement, boundaries = supposition(subject), _boundaries(subject)
    plain = not is_never_hyperbolic(subject) and regions_of(subject).sinks_attract
    if plain and any(len(boundary.verdicts) > 1 for boundary in boundaries):
        sentences = [
            say("If {}, then {} is {}.", b.hypothesis, subject.label, _joined(b.verdicts))
            for b in boundaries
            if b.verdicts
        ]
        if len(sentences) == 1:
            return [*statement, *sentences], []
        return statement or [say("The following hold.")], list(map(paragraph, sentences))
    placed = is_never_hyperbolic(subject) and needs_place(subject, *found.values())
    start, phrases = subject_words(subject, bool(statement), placed), verdict_phrases(found)
    if len(phrases) <= 2:
        return [*statement, say("{} is {}.", start, _joined(found))], []
    ends = [";"] * (len(phrases) - 1) + ["."]
    items = [paragraph(say("{}" + end, p)) for p, end in zip(phrases, ends, strict=True)]
    return [*statement, say("{} is", start)], items


def _joined(found: dict[str, sp.Basic]) -> Step:
    return clauses(verdict_phrases(found))


def _remark(name: str, steps: Sequence[Step]) -> list[Block]:
    return [remark(f"{name}-notes", *steps)] if steps else []


def _proof(subject: Subject, boundary: _Boundary, headed: bool) -> Paragraph:
    """Cases with the same reduced map share the steps that derive it."""
    steps: list[Step] = []
    previous: Case | None = None
    for case in boundary.cases:
        shared = 0
        if previous and case.manifold and case.manifold is previous.manifold:
            shared = sum(takewhile(bool, map(eq, case.steps, previous.steps)))
        elif previous:
            steps.append(say("Now let {}.", subject.condition(case.condition)))
        steps += [_with_reason(subject, boundary, case, step) for step in case.steps[shared:]]
        previous = case
    headed = headed and boundary.hypothesis != sp.true
    heading = say("Case {}.", boundary.hypothesis) if headed else None
    return subject.starred(paragraph(*steps, heading=heading))


def _with_reason(subject: Subject, boundary: _Boundary, case: Case, step: Step) -> Step:
    if not (case.leading and case.manifold and step == case.leading.step):
        return step
    value, sign = subject.starred(case.leading.value), case.leading.sign
    if value.is_Rational:
        return say("")
    context, side = case.manifold.local.context, "positive" if sign > 0 else "negative"
    product = context.oriented(by_factors(value, subject.positive)) if value.is_Add else value
    why = reason_at(subject, product, sign, context, *boundary.stated)
    if product.is_Add or product == value:
        return say("This is {}{}.", side, why)
    return say("This equals {}, which is {}{}.", product, side, why)


def _beyond_domain(subject: Subject, cases: Sequence[Case]) -> list[Step]:
    """That the point is semistable on a larger domain is said in the proof."""
    space = "On the whole line" if len(subject.point.coordinates) == 1 else "In the whole space"
    steps = []
    for verdict in (ATTRACTING, STABLE, UNSTABLE):
        differing = [c for c in cases if c.whole_space == verdict != c.verdict]
        condition = subject.condition(some(case.condition for case in differing))
        if condition != sp.false:
            condition = all_of(subject.exists, condition) if subject.is_special else condition
            when = say("") if condition == sp.true else say(" if {}", condition)
            steps.append(say(f"{space}, {{}} is {verdict}{{}}.", subject.label, when))
    return steps


def _open_cases(subject: Subject, cases: Sequence[Case], others: bool) -> list[Step]:
    if not cases:
        return []
    region, opening = (
        some(case.condition for case in cases),
        say("The local analysis does not settle the stability of {}", subject.label),
    )
    if region == TRUE or (is_never_hyperbolic(subject) and not others):
        words = "The local analysis does not settle the stability of {}: {}."
        return [say(words, subject.label, cases[0].reason)]
    if length(region) > _SHORT_CASE or not (subject.local.zeros or is_never_hyperbolic(subject)):
        return []  # the section says so in general, and the bifurcations say more
    if (condition := subject.condition(region)) == sp.false:
        return []
    return [say("{}{}.", opening, say("") if condition == sp.true else say(" if {}", condition))]
