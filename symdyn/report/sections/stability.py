"""For each fixed point, the theorem on where it is a sink, a saddle or a source."""

from collections.abc import Sequence
from dataclasses import dataclass

import sympy as sp

from symdyn.algebra.rings.lift import size
from symdyn.algebra.steps import (
    Step,
    clauses,
    display,
    equals,
    listed,
    polynomial_terms,
    related,
    say,
)
from symdyn.analysis.equilibria.local import EIGENVALUE
from symdyn.analysis.stability.certificates import evident_sign
from symdyn.analysis.stability.linearisation import DETERMINANT, JURY_SIDES, TRACE
from symdyn.analysis.stability.stability import LINEARISED_STABILITY, analyse
from symdyn.model.system import System
from symdyn.report.descriptions import located
from symdyn.report.document import Assertion, Block, Paragraph, Theorem, cited, paragraph, remark
from symdyn.report.multipliers import factors, general_rates, slopes, step_of
from symdyn.report.points import Subject, as_point
from symdyn.report.references import JURY
from symdyn.report.regions import Regions, regions_of
from symdyn.report.sections.linearisation import MAX_MATRIX, RATES, ROOT, linearisation, with_step
from symdyn.report.theorems import all_of, denial

_LONG_CONDITION = 60  # a saddle or source with a longer one is left to "otherwise"
_LONG_MATRIX = 110  # each point has its own matrix, so a long general one adds nothing


@dataclass(frozen=True)
class Traits:
    """What the opening of the section must know of a point where the map is differentiable."""

    step: sp.Symbol | None
    sinks_attract: bool
    degrees: frozenset[int]


def traits_of(subject: Subject) -> Traits | None:
    if not analyse(subject.base_point).is_differentiable:
        return None
    degrees = frozenset(factor.mode.degree for factor in factors(subject))
    return Traits(step_of(subject), regions_of(subject).sinks_attract, degrees)


def opening_blocks(system: System, smooth: Sequence[Traits]) -> list[Block]:
    """What the theorems of the section share."""
    steps = [_general_jacobian(system, smooth[0].step if smooth else None)]
    scalar = len(system.variables) == 1
    domain = {1: "half-line", 2: "quadrant"}.get(len(system.variables), "orthant")
    others = "a source is" if scalar else "saddles and sources are"
    edge = any(not point.sinks_attract for point in smooth)
    proviso = " if the map has a value along the orbits near it" * edge
    words = f"As in {{}}, a sink is asymptotically stable{proviso}, and {others} unstable."
    steps.append(say(words, LINEARISED_STABILITY.source))
    if system.nonnegative:
        steps.append(say(f"Stability is meant within the nonnegative {domain}."))
    steps.append(say("Where a multiplier has modulus 1, any case that is not stated is left open."))
    degrees = {degree for point in smooth for degree in point.degrees}
    if 2 in degrees:
        steps.append(
            say(
                "By the test of Jury (1964), the roots of {} lie inside the unit circle exactly"
                " when {} are positive. Just one does if the first two have opposite signs.",
                polynomial_terms([DETERMINANT, -TRACE, sp.S.One], EIGENVALUE),
                listed(list(JURY_SIDES)),
            )
        )
    sources = (*cited(LINEARISED_STABILITY), *[JURY] * (max(degrees, default=1) > 1))
    return [Paragraph(tuple(steps), sources=sources)]


def _general_jacobian(system: System, step: sp.Symbol | None) -> Step:
    variables = system.variables
    if len(variables) > MAX_MATRIX:
        return say("")
    if len(variables) == 1:
        return say("The derivative of the map is {}.", display(slopes(system, system.rules)[0]))
    if step is not None and (shown := general_rates(system, system.rules, step)) is not None:
        words = "The Jacobian matrix of the map is {}, where {}."
        return say(words, with_step(step), display(equals(RATES, shown)))
    shown = slopes(system, system.rules)
    if sum(map(size, shown)) > _LONG_MATRIX:
        return say("")
    return say("The Jacobian matrix of the map is {}.", display(shown))


def supposition(subject: Subject) -> list[Step]:
    """The hypothesis that the point exists."""
    if subject.exists == sp.true:
        return []
    if not subject.exists_briefly:
        return [say("Suppose that {} exists.", subject.label)]
    return [say("Suppose that {}.", subject.exists)]


def subject_words(subject: Subject, after_supposition: bool, placed: bool = False) -> Step:
    """`placed` shows the names of its coordinates."""
    single = subject.base_point.is_single
    label = equals(subject.label, as_point(subject.starred_place)) if placed else subject.label
    if after_supposition:
        return say("Then {}" if single else "Then each point {}", label)
    return say("The fixed point {}" if single else "Each point {}", label)


def needs_place(subject: Subject, *conditions: sp.Basic) -> bool:
    """Whether they use a name for a coordinate that the list of fixed points does not give."""
    new = [name for name in subject.names if not located(subject)[0].has(name)]
    return any(condition.has(*new) for condition in conditions)


def stability_blocks(subject: Subject, name: str) -> list[Block]:
    """For a point that is hyperbolic for some parameters."""
    regions, opening = regions_of(subject), supposition(subject)
    before, proof = linearisation(subject)
    cases, assertions = _types(regions)
    placed = not before and needs_place(subject, *(assertion.given for assertion in assertions))
    start = subject_words(subject, bool(opening), placed)
    if regions.sink == sp.false and regions.is_unstable and not regions.constant_type:
        opening = [*opening, say("{} is unstable.", start)]
        assertions.append(subject.assertion(subject.word("unstable")))
        start = say("It")
    statement, items = [*opening], []
    if len(cases) > 2:
        statement.append(say("{} is", start))
        ends = [";"] * (len(cases) - 1) + ["."]
        items = [paragraph(say("{}" + end, case)) for case, end in zip(cases, ends, strict=True)]
    elif cases:
        statement.append(say("{} is {}.", start, clauses(cases)))
    elif not regions.is_unstable:
        statement.append(say("{} is never a sink.", start))
        assertions.append(subject.assertion(denial(subject.word("sink"))))
    stated = any(assertion.given.has(*subject.names) for assertion in assertions)
    if assertions and not stated and _bounds_root(regions):
        proof = [
            *proof,
            say("A bound on a root of a quadratic follows from its sign at that bound."),
        ]
    if any(factor.mode.degree > 1 and not factor.damping for factor in regions.factors):
        proof = [*proof, say("The result follows from the Jury test.")]
    proof = proof or [say("Compare the moduli of the multipliers with 1.")]
    theorem = Theorem(
        "theorem", name, tuple(statement), tuple(items), (paragraph(*proof),), "", tuple(assertions)
    )
    return [*before, theorem, *_small_steps(subject, name)]


def _bounds_root(regions: Regions) -> bool:
    """Whether the sign of a Jury quantity depends on a coordinate that is a quadratic's root."""
    subject = regions.subject
    values = (t.value for t in regions.tests if t.sign is None and t.explicit)
    factors = (f for value in values if value is not None for f in sp.Mul.make_args(value))
    doubtful = (f for f in factors if evident_sign(f, subject.positive) is None)
    return bool(subject.local.roots) and any(f.has(*subject.names) for f in doubtful)


def _small_steps(subject: Subject, name: str) -> list[Block]:
    """What the Jury conditions of a higher degree mean for a step size."""
    step, found = step_of(subject), factors(subject)
    if step is None or len(found) > 1 or found[0].mode.degree < 3:
        return []
    real = sp.re(ROOT, evaluate=False)
    bound = -2 * real / sp.Abs(ROOT, evaluate=False) ** 2
    words = "Equivalently, {} is a sink if and only if {} and {} for every root {}."
    steps = [say(words, subject.label, related(real, "<", 0), related(step, "<", bound), ROOT)]
    if found[0].mode.degree == 3:
        last, middle, first, _ = found[0].parts
        tests = (first, last, first * middle - last)
        values = {
            test: subject.short(test.xreplace(found[0].coefficients), signed=True) for test in tests
        }
        needed = [
            related(test, ">", 0) for test, value in values.items() if subject.sign(value) != 1
        ]
        when = (
            say(" if and only if {}", all_of(*needed))
            if needed
            else say(", whatever the other parameters")
        )
        steps.append(say("By the Routh-Hurwitz test, it is one for all small {}{}.", step, when))
    return [remark(f"{name}-step", *steps)]


def _types(regions: Regions) -> tuple[list[Step], list[Assertion]]:
    """A phrase for each type that the point can have, and the same as claims."""
    subject = regions.subject
    if (kind := regions.constant_type) == "sink" and not regions.sinks_attract:
        return [say("a sink")], [subject.assertion(subject.word("sink"))]
    if kind:
        verdict, claim = (
            ("asymptotically stable", "stable") if kind == "sink" else ("unstable",) * 2
        )
        says = all_of(subject.word(kind), subject.word(claim))
        return [say(f"a {kind}, and so {verdict}")], [subject.assertion(says)]
    cases, assertions = [], []

    def add(phrase: Step, kind: str, *conditions: sp.Basic) -> None:
        cases.append(phrase)
        assertions.append(subject.assertion(subject.word(kind), *conditions))

    if (sink := regions.sink) != sp.false:
        add(say("a sink if and only if {}", sink), "sink", sink)
        assertions.append(subject.assertion(sink, subject.word("sink")))
    dimension = len(subject.point.coordinates)
    source = regions.source if dimension < 3 else None
    if source is not None and size(source) <= _LONG_CONDITION:
        saddle = regions.saddle if dimension == 2 else sp.false
        long = size(saddle) > _LONG_CONDITION or (isinstance(saddle, sp.Or) and saddle.args[2:])
        if saddle != sp.false and not long:
            add(say("a saddle if {}", saddle), "saddle", saddle)
        if source != sp.false:
            add(say("a source if {}", source), "source", source)
        if long:
            others = (subject.word("hyperbolic"), denial(subject.word("sink")), denial(source))
            add(say("a saddle in the other cases in which it is hyperbolic"), "saddle", *others)
    elif not regions.is_unstable and (unstable := regions.unstable) != sp.false:
        if size(unstable) > _LONG_CONDITION / 3 and _is_reversal(sink, unstable):
            add(say("unstable if one of these inequalities is reversed"), "unstable", unstable)
        else:
            add(say("unstable if {}", unstable), "unstable", unstable)
    return cases, assertions


def _is_reversal(sink: sp.Basic, unstable: sp.Basic) -> bool:
    opposite = {"<": ">", ">": "<"}
    parts = sink.args if isinstance(sink, sp.And) else ()
    return (
        isinstance(unstable, sp.Or)
        and all(part.is_Relational and part.rel_op in opposite for part in parts)
        and {related(p.lhs, opposite[p.rel_op], p.rhs) for p in parts} == set(unstable.args)
    )
