"""One theorem on stability for each fixed point, and the table that gathers them."""

from dataclasses import dataclass

import sympy as sp

from symdyn.algebra.budget import effort
from symdyn.algebra.conditions import length, simplify
from symdyn.algebra.differentiate import diff
from symdyn.algebra.formula import FALSE, TRUE, Formula, atoms
from symdyn.algebra.lift import size
from symdyn.algebra.named import Named
from symdyn.algebra.relations import plain_relation, relation
from symdyn.algebra.steps import Step, display, raw, related, say
from symdyn.analysis.critical import ATTRACTING, UNDECIDED, UNSTABLE, Case
from symdyn.analysis.linearisation import DETERMINANT, TRACE, linearisation_steps
from symdyn.analysis.spectrum import modes
from symdyn.analysis.stability import Analysis
from symdyn.errors import TooCostly
from symdyn.model.system import System
from symdyn.notation.text import spoken
from symdyn.report.document import Block, Paragraph, Theorem, formulas, paragraph, remark
from symdyn.report.sections.existence import starred
from symdyn.report.writer import letter

_SHORT = 45
_EFFORT = 400


def jacobian_blocks(system: System) -> list[Block]:
    context = system.context
    entries = [
        [min(context.normal(diff(r, v)), diff(r, v), key=size) for v in system.variables]
        for r in system.rules
    ]
    scope = (
        " Stability is meant relative to the nonnegative orthant; where the answer in the whole"
        " space differs, it is stated."
        if system.nonnegative
        else ""
    )
    if len(entries) == 1:
        scope = scope.replace("orthant", "half-line").replace(
            "in the whole space", "on the whole line"
        )
        return [paragraph(say("The derivative of the map is {}." + scope, display(entries[0][0])))]
    if len(entries) > 6:
        return [paragraph(say(scope.strip()))] if scope else []
    return [
        paragraph(
            say(
                "The Jacobian matrix of the map is {}." + scope,
                display(sp.ImmutableMatrix(entries)),
            )
        )
    ]


@dataclass(frozen=True)
class Wording:
    """Conditions at one point. Where its existence is simple to state, it becomes part of them."""

    analysis: Analysis

    @property
    def assumes_existence(self) -> bool:
        analysis = self.analysis
        site = analysis.site
        if (
            site.unknowns
            or analysis.is_large
            or analysis.local.fixed
            or analysis.sink == FALSE
            or length(site.exists) > 20
        ):
            return True
        return any(atom.expr.has(Named) for atom in atoms(analysis.in_parameters(analysis.sink)))

    def __call__(self, formula: Formula) -> sp.Basic:
        analysis = self.analysis
        if analysis.is_large:
            return plain_relation(formula)
        if self.assumes_existence:
            return relation(simplify(formula, analysis.context), analysis.context)
        return relation(analysis.in_parameters(formula), analysis.site.outer)

    def sink(self) -> sp.Basic:
        """When the point is a sink: by trace and determinant if that is much shorter."""
        analysis = self.analysis
        if length(analysis.sink) <= 2 * _SHORT or not self.by_trace or not self.assumes_existence:
            return self(analysis.sink)
        tests = [
            related(TRACE, "<", 1 + DETERMINANT),
            related(-TRACE, "<", 1 + DETERMINANT),
            related(DETERMINANT, "<", 1),
        ]
        pairs = zip(tests, modes(analysis.local)[0].jury, strict=True)
        return raw(
            sp.And, *(test for test, quantity in pairs if analysis.context.sign(quantity) != 1)
        )

    @property
    def by_trace(self) -> bool:
        return self.analysis.is_differentiable and "focus" in self.analysis.types

    def brief(self, formula: Formula, limit: int = _SHORT) -> sp.Basic | None:
        """The condition where the point exists, unless it is too long to be of use."""
        context = self.analysis.context
        if self.analysis.is_large:
            return sp.true if formula == TRUE else None
        try:
            with effort(_EFFORT):
                if context.excludes(formula):
                    return sp.false
                if context.proves(formula):
                    return sp.true
        except TooCostly:
            return None
        longest = max(size(atom.expr) for atom in atoms(formula))
        if (
            longest > 2 * limit
            or length(formula) > 12 * limit
            or length(short := simplify(formula, context)) > limit
        ):
            return None
        return relation(short, context)


def _case_claim(case: Case, condition: sp.Basic, system: System) -> Step:
    space = "on the whole line" if len(system.variables) == 1 else "in the whole space"
    verdict = f"{case.whole_space} {space}" if case.verdict == UNDECIDED else case.verdict
    claim = say(verdict) if condition == sp.true else say(f"{verdict} if {{}}", condition)
    if case.verdict in (case.whole_space, UNDECIDED):
        return claim
    return say(f"{{}} ({space} it is then {case.whole_space})", claim)


def stability_blocks(analysis: Analysis, label: sp.Symbol, name: str) -> list[Block]:
    site, words = analysis.site, Wording(analysis)
    system = site.system
    subject = label if site.is_single else say("a point {}", label)
    opening = []
    if words.assumes_existence and site.exists != TRUE:
        opening.append(say("Suppose that {}.", relation(site.exists, site.outer)))
    decided = [
        case
        for case in analysis.critical
        if (case.verdict, case.whole_space) != (UNDECIDED, UNDECIDED)
    ]
    claims: list[tuple[Step, Case | None]] = []
    if analysis.sink == TRUE:
        claims.append((say("asymptotically stable"), None))
    elif analysis.sink != FALSE:
        claims.append(
            (say("a sink, and so asymptotically stable, if and only if {}", words.sink()), None)
        )
    if analysis.is_large or not analysis.context.excludes(analysis.expanding):
        claims.append((_instability(analysis, words), None))
    for case in decided:
        condition = words(case.condition) if case.condition != TRUE else sp.true
        claims.append((_case_claim(case, condition, system), case))
    if (shape := _shape(analysis, words)) is not None:
        claims.append((shape, None))
    if any(formula.has(TRACE, DETERMINANT) for claim, _ in claims for formula in formulas(claim)):
        opening.append(
            say(
                "Let {} and {} be the trace and determinant given in the proof.", TRACE, DETERMINANT
            )
        )
    proof: list[Paragraph] = (
        [paragraph(*linearisation_steps(analysis))] if analysis.is_differentiable else []
    )
    uniform = analysis.verdict() == analysis.verdict(whole_space=True) == UNSTABLE and decided
    for n, (_, own) in enumerate(claims):
        if own is not None:
            heading = say(f"({letter(n)})") if len(claims) > 1 else None
            if uniform:
                heading = None if own.condition == TRUE else say("Case {}.", words(own.condition))
            proof.append(paragraph(*own.steps, heading=heading))
    if uniform:
        claims = [(say(UNSTABLE), None)]
    blocks: list[Block] = []
    start = say(
        "Then {}" if opening else "The fixed point {}" if site.is_single else "Each point {}",
        subject if opening else label,
    )
    if len(claims) == 1:
        blocks.append(
            Theorem(
                "theorem",
                name,
                (*opening, say("{} is {}.", start, claims[0][0])),
                proof=tuple(proof),
            )
        )
    elif claims:
        ends = [";"] * (len(claims) - 1) + ["."]
        cases = tuple(
            paragraph(say("{}" + end, claim)) for (claim, _), end in zip(claims, ends, strict=True)
        )
        blocks.append(
            Theorem("theorem", name, (*opening, say("{} is", start)), cases, tuple(proof))
        )
    elif proof:
        blocks.append(paragraph(*opening, say("Consider {}.", label), *proof[0].steps))
    return list(starred((*blocks, *_open_cases(analysis, words, label, name)), site))


def _instability(analysis: Analysis, words: Wording) -> Step:
    kinds = (
        {kind: words.brief(analysis.types[kind], 30) for kind in ("saddle", "source")}
        if all(mode.degree < 3 for mode in modes(analysis.local)) and len(analysis.local.point) > 1
        else {}
    )
    condition = words.brief(analysis.expanding)
    start = (
        say("unstable")
        if condition == sp.true
        else say("unstable if one of the Jury quantities below is negative")
        if condition is None
        else say("unstable if {}", condition)
    )
    for kind, when in kinds.items():
        if when is not None and when in (sp.true, condition):
            return say(f"{{}} (a {kind})", start)
    phrases: list[sp.Basic | Step] = [
        say(f"a {kind} if {{}}", when)
        for kind, when in kinds.items()
        if when is not None and when != sp.false
    ]
    if words.by_trace and kinds["saddle"] is None:
        gap = related(sp.Abs(TRACE, evaluate=False), ">", sp.Abs(1 + DETERMINANT, evaluate=False))
        phrases.insert(0, say("a saddle if {}", gap))
    return say("{}" + "; it is {}" * len(phrases), start, *phrases)


def _shape(analysis: Analysis, words: Wording) -> Step | None:
    if not words.by_trace or analysis.context.proves(analysis.types["saddle"]):
        return None
    focus = words.brief(analysis.types["focus"], 25)
    if focus == sp.false:
        return (
            say("never a focus, since its eigenvalues are real") if analysis.sink != FALSE else None
        )
    if focus == sp.true:
        return say("always a focus")
    when = focus if focus is not None else related(TRACE**2, "<", 4 * DETERMINANT)
    other = "" if analysis.context.excludes(analysis.types["saddle"]) else " or a saddle"
    return say("a focus if {}, and otherwise a node" + other, when)


def _open_cases(analysis: Analysis, words: Wording, label: sp.Symbol, name: str) -> list[Block]:
    steps: list[Step] = []
    open_cases = [case for case in analysis.critical if case.verdict == UNDECIDED]
    for reason in dict.fromkeys(case.reason for case in open_cases):
        cases = [case for case in open_cases if case.reason == reason]
        implicit = len(analysis.site.unknowns) > 1
        shown = [
            None if implicit and case.condition != TRUE else words.brief(case.condition)
            for case in cases
        ]
        if any(condition is None for condition in shown):
            if not any("boundary" in spoken(step) for step in steps):
                steps.append(
                    say(
                        "The stability of {} is left open where a multiplier lies on the unit"
                        " circle, on the boundary of these conditions.",
                        label,
                    )
                )
        elif sp.true in shown:
            steps.append(say("The stability of {} is left open: {}.", label, reason))
        else:
            where = say(", and if ".join(["{}"] * len(set(shown))), *dict.fromkeys(shown))
            steps.append(say("The stability of {} is left open if {}: {}.", label, where, reason))
    return [remark(f"{name}-open", *steps)] if steps else []


def summary_cell(analysis: Analysis) -> Step:
    """What the table says about a point's stability."""
    verdict, words = analysis.verdict(), Wording(analysis)
    if verdict in (ATTRACTING, UNSTABLE) or (
        analysis.sink == FALSE and verdict not in ("conditional", UNDECIDED)
    ):
        return say(verdict)
    if analysis.sink != FALSE:
        if length(analysis.sink) > _SHORT:
            return say("see its theorem")
        return say("sink if {}", words(analysis.sink))
    for case in analysis.critical:
        if case.verdict != UNDECIDED and (when := words.brief(case.condition)) is not None:
            return say(f"{case.verdict} if {{}}", when)
    return say("never a sink" if analysis.is_differentiable else "not differentiable; open")
