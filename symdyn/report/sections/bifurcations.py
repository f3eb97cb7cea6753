"""The bifurcations on the boundary of each fixed point's stability region."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass

import sympy as sp

from symdyn.algebra.budget import effort
from symdyn.algebra.expressions.abbreviations import Call, Named, unfold
from symdyn.algebra.expressions.formula import (
    both,
    defined,
    from_sympy,
    put,
    sign_in,
    substitute,
    zero,
)
from symdyn.algebra.rings.lift import size
from symdyn.algebra.steps import Step, Term, Terms, display, equals, listed, related, renamed, say
from symdyn.analysis.bifurcations.instances import degenerate_instance
from symdyn.analysis.normal_forms import codim1
from symdyn.analysis.normal_forms.codim1 import TRANSCRITICAL
from symdyn.errors import TooCostly, Unable
from symdyn.notation.nodes import Either
from symdyn.report.crossings import Crossing
from symdyn.report.document import Block, Theorem, paragraph, remark
from symdyn.report.genericity import PLAIN, Conclusion, Degenerate, concluded
from symdyn.report.references import KUZNETSOV
from symdyn.report.sections.figures import assignments
from symdyn.report.sections.nonhyperbolic import is_neutral
from symdyn.report.theorems import all_of

_ONE_BREATH = 30  # the size of hypotheses that make one list
_EFFORT = 200
_UNSEEN = {
    codim1.ONE: ("a multiplier 1", "", ""),
    codim1.MINUS_ONE: ("a flip", "flip", "cubic"),
    codim1.COMPLEX_PAIR: ("a complex pair", "Neimark-Sacker", "first Lyapunov"),
}


def _supposed(crossing: Crossing, *conditions: sp.Basic) -> list[Step]:
    """That the point exists, and that the conditions hold."""
    subject, shown = crossing.subject, all_of(*conditions)
    if not subject.exists_briefly:
        further = say(", and that {}", shown) if shown != sp.true else say("")
        return [say("Suppose that {} exists{}.", subject.label, further)]
    if sp.true not in (subject.exists, shown) and size(subject.exists) + size(shown) > _ONE_BREATH:
        return [say("Suppose that {}, and that {}.", subject.exists, shown)]
    shown = all_of(subject.exists, shown)
    if shown != subject.exists != sp.true and not shown.has(Named, Call, Terms, Term):
        together = subject.words.condition(from_sympy(shown), subject.base_point.outer)
        shown = min(shown, together, key=size)
    return [say("Suppose that {}.", shown)] * (shown != sp.true)


@dataclass(frozen=True)
class _Setting:
    """The `supposition` and the `place` of the bifurcation, and the same as `hypotheses`."""

    supposition: list[Step]
    place: Step
    hypotheses: list[sp.Basic]


def _is_apart(crossing: Crossing, conditions: sp.Basic) -> bool:
    """Whether the conditions are free of the parameter, and its critical value is admissible."""
    subject, solved = crossing.subject, crossing.solved
    if solved is None or subject.point.solution.free or unfold(conditions).has(solved.symbol):
        return False
    with suppress(TooCostly, Unable), effort(_EFFORT):
        needs = substitute(
            subject.base_point.outer.facts, {solved.symbol: subject.closed(solved.value)}
        )
        return subject.context.without([solved.symbol]).proves(needs)
    return False


def _setting(crossing: Crossing) -> _Setting:
    subject, critical, side = crossing.subject, crossing.critical, crossing.side
    if critical is None:
        conditions = [crossing.equation, side]
        supposition = _supposed(crossing, *conditions)
        return _Setting(supposition, say("in {}", crossing.parameter), conditions)
    value, *needs = critical.args if isinstance(critical, sp.And) else (critical,)
    names = (n for n in crossing.equation.atoms(Named) if not n.in_place)
    hidden = any(not critical.has(name) for name in names)
    place = say("at {}, where {}", value, crossing.equation) if hidden else say("at {}", value)
    if crossing.beforehand is not None:
        supposition = [say("Suppose that {}.", crossing.beforehand)] * (
            crossing.beforehand != sp.true
        )
        return _Setting(supposition, place, [value, crossing.beforehand])
    if _is_apart(crossing, all_of(subject.exists, *needs, side)):
        return _Setting(_supposed(crossing, *needs, side), place, [critical, side])
    # The critical value may not be admissible, so it is a hypothesis that the parameter takes it.
    gloss = say(", so that {}", crossing.equation) if hidden else say("")
    supposition = _supposed(crossing, *needs, side)
    opening = "Let also" if supposition else "Let"
    supposition.append(say(opening + " {}{}.", value, gloss))
    return _Setting(supposition, say("in {}", crossing.parameter), [critical, side])


def _event(crossing: Crossing) -> Step:
    subject, pair = crossing.subject, crossing.kind == codim1.COMPLEX_PAIR
    count = crossing.factor.mode.multiplicity
    rest = len(subject.point.coordinates) - count * (1 + pair)
    times = {1: "", 2: " twice"}.get(count, f" {count} times")
    inside = ["", ", and the other lies inside", ", and the others lie inside"][min(rest, 2)]
    if pair:
        each = f", each{times}" * bool(times)
        words = f"two complex multipliers of {{}} lie on the unit circle{each}{inside}"
        return say(words, subject.label)
    inside += " the unit circle" * bool(inside)
    value = sp.Integer((-1) ** crossing.kind)
    return say(f"{{}} has the multiplier {{}}{times}{inside}", subject.label, value)


def _unclassified(error: Exception) -> Step:
    words = "degenerate:" if isinstance(error, Degenerate) else "not classified, because"
    return say(f"The bifurcation is {words} {{}}.", str(error))


def _provided(conclusion: Conclusion) -> Step:
    provisos = all_of(*conclusion.provisos)
    return say("") if provisos == sp.true else say(", provided that {}", provisos)


def _partner(crossing: Crossing) -> sp.Symbol | None:
    """The other fixed point that is at the same place at the critical value."""
    subject, solved = crossing.subject, crossing.solved
    if solved is None or subject.is_irrational:
        return None
    value, context = {solved.symbol: unfold(solved.value)}, crossing.context
    for label, point in subject.others:
        gaps = (a - b for a, b in zip(point.coordinates, subject.point.coordinates, strict=True))
        with suppress(TooCostly, Unable), effort(_EFFORT):
            there = (put(unfold(gap), value) for gap in gaps)
            if not point.solution.free and all(
                context.proves(both(defined(gap), zero(gap))) for gap in there
            ):
                return label
    return None


def bifurcation_blocks(crossing: Crossing, name: str) -> list[Block]:
    """The theorem on one crossing, or a remark on why there is none."""
    subject, label = crossing.subject, crossing.subject.label
    try:
        conclusion = concluded(crossing)
    except (Unable, TooCostly) as error:
        if is_neutral(crossing):
            return []  # the boundary cases tell of its curve of periodic points
        if not (opening := _supposed(crossing, crossing.hypothesis)):
            words = "For all parameters, {}. So there is no critical value."
            return [remark(name, say(words, _event(crossing)))]
        return [remark(name, *opening, say("Then {}.", _event(crossing)), _unclassified(error))]
    setting = _setting(crossing)
    start = "Then" if setting.supposition else "The fixed point"
    claim = say(f"{start} {{}} undergoes {conclusion.noun} {{}}", label, setting.place)
    statement = [
        *setting.supposition,
        say("{}{}.", claim, _provided(conclusion)),
        *conclusion.alternatives,
        *conclusion.notes,
    ]
    if conclusion.direction:
        change = "loses" if conclusion.direction < 0 else "gains"
        partner = _partner(crossing) if conclusion.found.kind == TRANSCRITICAL else None
        meeting = say("") if partner is None else say(" meets {} and", partner)
        words = f"As {{}} increases, {{}}{{}} {change} stability."
        statement.append(say(words, crossing.parameter, label, meeting))
    proof = (paragraph(say("At the critical value, {}.", _event(crossing)), *conclusion.proof),)
    assertions = conclusion.assertions(*setting.hypotheses)
    if crossing.consequence is not None:
        statement.append(say("The critical value is {}.", crossing.consequence))
        assertions.append(subject.assertion(crossing.consequence, crossing.equation))
    elif curve := crossing.curve:
        equations = [equals(s, value) for s, value in curve.items() if not value.is_Symbol]
        (free,) = (u for u in subject.base_point.unknowns if u not in curve)
        words = "The equation holds on the curve {}, parametrised by {}."
        statement.append(subject.starred(say(words, display(*equations), free)))
        assertions.append(subject.assertion(all_of(*equations), crossing.equation))
    parts = tuple(statement), (), proof, conclusion.title, tuple(assertions)
    return [Theorem("theorem", name, *parts, (KUZNETSOV,))]


def _step_case(crossing: Crossing) -> tuple[sp.Basic, Step, Step]:
    """When the pair leaves in this way, what then happens, and why."""
    subject, factor = crossing.subject, crossing.factor
    (s, d), h, real = factor.coefficients, crossing.parameter, crossing.kind != codim1.COMPLEX_PAIR
    gap = (s**2 - 4 * d).xreplace(factor.coefficients)
    case = related(s**2, ">" if real else "<", 4 * d)
    settled = factor.limit is not None and not factor.limit.value.has(Either)
    if settled and subject.sign(gap) == (1 if real else -1):
        case = sp.true
    elif size(gap) <= PLAIN:
        case = subject.condition(sign_in(gap, (1 if real else -1,)))
    if real:
        words = "If the multipliers are real, {} is a simple zero of {}."
        words = words.replace("If", "As") if case == sp.true else words
        event = say("one multiplier passes through {}", sp.S.NegativeOne)
        return case, event, say(words, factor.limit, crossing.test.name)
    why = say(
        "A complex pair has the squared modulus {}, whose derivative at {} is {}. Its sum there is"
        " {}, and a strong resonance needs the sum 0 or {}.",
        Terms(1, Term(-s, h), Term(d, h**2)),
        factor.limit,
        related(s, ">", 0),
        2 - s**2 / d,
        sp.S.NegativeOne,
    )
    return case, say("two complex multipliers leave the unit circle"), why


def step_limit_blocks(crossings: Sequence[Crossing], name: str) -> list[Block]:
    """One theorem on the ways in which a pair of multipliers leaves at the limit of the step."""
    first = crossings[0]
    subject, factor, h = first.subject, first.factor, first.parameter
    cases, titles, assertions, proof = [], [], [], []
    for crossing in sorted(crossings, key=lambda crossing: -crossing.kind):
        case, event, why = _step_case(crossing)
        steps = [why]
        try:
            conclusion = concluded(crossing)
        except (Unable, TooCostly) as error:
            outcome = [_unclassified(error)]
        else:
            claim = say(f"This is {conclusion.noun}{{}}.", _provided(conclusion))
            outcome = [claim, *conclusion.alternatives]
            titles.append(conclusion.title)
            steps += conclusion.proof
            assert crossing.solved is not None
            assertions += conclusion.assertions(first.side, case, equals(h, crossing.solved.value))
        opening = (
            say("At that value, {}.", event) if case == sp.true else say("If {}, {}.", case, event)
        )
        cases.append(paragraph(opening, *outcome))
        proof.append(paragraph(*steps))
    side = renamed(first.side, {h: factor.limit})
    statement = _supposed(first, side)
    statement.append(
        say("As {} increases through {}, {} loses stability.", h, factor.limit, subject.label)
    )
    assertions.append(
        subject.assertion(subject.word("sink"), first.side, related(h, "<", factor.limit))
    )
    if len(cases) == 1:
        statement, cases = [*statement, *cases[0].steps], []
    parts = (tuple(statement), tuple(cases), tuple(proof), " and ".join(titles))
    return [Theorem("theorem", name, *parts, tuple(assertions), (KUZNETSOV,))]


def outside_remark(labels: Sequence[sp.Symbol]) -> list[Block]:
    """For points with crossings whose cycles or curves do not lie in the domain."""
    words = (
        "At {}, a multiplier in the direction of a vanishing variable can also leave the unit"
        " circle other than through 1. That variable then changes sign, so what is born lies"
        " outside the domain."
    )
    return [remark("outside", say(words, listed(list(dict.fromkeys(labels)))))] if labels else []


def unseen_remark(crossings: Sequence[Crossing]) -> list[Block]:
    """For crossings of one point that were neither found nor ruled out."""
    steps, ways = [], []
    for crossing in crossings:
        found = (
            None
            if crossing.kind == codim1.ONE
            else degenerate_instance(crossing.sought, crossing.kind)
        )
        way, kind, coefficient = _UNSEEN[crossing.kind]
        if found is None:
            ways.append(way)
            continue
        values = {p: found[0][p] for p in crossing.subject.point.system.parameters}
        words = (
            "At {}, {}. There, and at the other numbers tried, ball arithmetic cannot tell the"
            f" {coefficient} coefficient from zero, so we state no {kind} bifurcation."
        )
        steps.append(say(words, listed(assignments(values)), _event(crossing)))
    if ways:
        words = (
            "A search found no parameters at which {} loses stability through {}, but we have not"
            " proved that there are none."
        )
        steps.append(
            say(words, crossings[0].subject.label, listed(list(dict.fromkeys(ways)), "or"))
        )
    return [remark(f"unseen-{crossings[0].subject.name}", *steps)] if steps else []
