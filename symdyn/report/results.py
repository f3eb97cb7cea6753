"""The main results of a derivation at a glance: as a table, as text for a terminal and as data."""

from __future__ import annotations

import textwrap
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import sympy as sp

from symdyn.algebra.expressions.formula import TRUE, defined, every, zero
from symdyn.algebra.rings.lift import size
from symdyn.algebra.simplify.relations import plain_relation
from symdyn.algebra.steps import Step, Written, equals, renamed, say
from symdyn.analysis.equilibria.fixed_points import count_words
from symdyn.analysis.equilibria.local import LocalMap
from symdyn.analysis.equilibria.spectrum import eigenvalues, modes
from symdyn.analysis.stability.stability import analyse
from symdyn.analysis.stability.verdicts import ATTRACTING, CONDITIONAL, UNSTABLE
from symdyn.model.map import Map, origin_of, system_of, written_rules
from symdyn.notation.text import printable, source, spoken, text
from symdyn.report import glossary
from symdyn.report.descriptions import described, role
from symdyn.report.document import Document, Table, Theorem
from symdyn.report.points import Subject
from symdyn.report.regions import exact_formula, regions_of
from symdyn.report.sections.existence import bounds, equations_of_point, root_range
from symdyn.report.sections.model import Rescaling
from symdyn.report.sections.nonhyperbolic import is_never_hyperbolic, verdict_phrases, verdicts
from symdyn.report.theorems import all_of, written_out

_LINE = 100
_NOT_LINEAR = "open: linearisation does not decide"
_LONG_DISCRIMINANT = 25  # terms
_ROLE_WIDTH, _LEAST_WIDTHS = 0.15, (0.15, 0.11, 0.19)  # of the table
_WIDE = 56  # characters in a column
_LONG_DEFINITION = 150  # a terminal refers to the paper for anything longer


@dataclass(frozen=True)
class Entry:
    """One fixed point. Without an analysis, its stability is open and `sink` is None."""

    subject: Subject
    where: Step
    exists: Step
    condition: sp.Basic | None  # the same as a formula, unless it is open
    stability: Step = field(default_factory=lambda: say("open"))
    sink: sp.Basic | None = None
    details: dict[str, Any] = field(default_factory=dict)

    @staticmethod
    def bare(subject: Subject) -> Entry:
        """The point as it was found, which takes no further work."""
        exists = subject.point.solution.exists
        where = say("{}", equals(subject.label, subject.place))
        if exists is None:
            return Entry(subject, where, say("open"), None)
        return Entry(subject, where, say("{}", plain_relation(exists)), plain_relation(exists))

    @staticmethod
    def of(subject: Subject, shares_face: bool) -> Entry:
        point, solution = subject.point, subject.point.solution
        where = described(subject)
        if solution.equations:
            value = point.approximation() if solution.single else None
            detail = root_range(subject, alone=True) if shares_face else say("")
            if shares_face and solution.within != TRUE and len(solution.free) == 1:
                detail = say(" with {}", bounds(point)) if solution.single else detail
            detail = detail if value is None else say(" with {}", value)
            where = say("{}{}", where, subject.starred(detail) if detail.parts else ", implicit")
        if solution.exists is not None:
            return Entry(subject, where, say("{}", subject.exists), subject.exists)
        most = [count.most for count in solution.counts] or [None]
        return Entry(
            subject,
            where,
            say("open" if None in most else count_words(0, max(m or 0 for m in most))),
            None,
        )

    def analysed(self, subject: Subject) -> Entry:
        """`subject` is the point as it was analysed, which may be without its closed form."""
        implicit = (v for v in subject.point.unknowns if v not in self.subject.point.unknowns)
        details = _details(subject, {v: self.subject.point.solution.values[v] for v in implicit})
        if is_never_hyperbolic(subject):
            phrases = verdict_phrases(verdicts(subject))
            cell = say("; ".join(["{}"] * len(phrases)), *phrases) if phrases else say(_NOT_LINEAR)
            return replace(self, stability=cell, sink=sp.false, details=details)
        regions = regions_of(subject)
        if regions.sink == sp.true:
            cell = say(ATTRACTING if regions.sinks_attract else "a sink")
        elif regions.sink == sp.false:
            cell = say(UNSTABLE if regions.is_unstable else "never a sink")
        else:
            cell = say("sink if {}", regions.sink)
        return replace(self, stability=cell, sink=regions.sink, details=details)

    def cells(self) -> tuple[Step, Step, Step, Step]:
        return self.where, say(role(self.subject.point)), self.exists, self.stability


def _data(expr: sp.Basic) -> str:
    return source(written_out(expr))


def _eigenvalues(local: LocalMap) -> Sequence[sp.Expr] | None:
    """A long discriminant is left as it stands: multiplying it out costs more than all the rest."""
    mode, *others = modes(local)
    if others or mode.degree != 2 or mode.discriminant.terms() < _LONG_DISCRIMINANT:
        return eigenvalues(local)
    det, trace = local.field.lower(mode.parts[0]), -local.field.lower(mode.parts[1])
    return [
        (trace + side * sp.sqrt(trace**2 - 4 * det)) / 2 for side in (-1, 1)
    ] * mode.multiplicity


def _details(subject: Subject, closed: Mapping[sp.Symbol, sp.Expr]) -> dict[str, Any]:
    def data(expr: sp.Basic) -> str:
        return _data(renamed(written_out(expr), closed))

    analysis, local = analyse(subject.base_point), subject.local
    if not analysis.is_differentiable:
        return {"verdict": analysis.verdict()}
    regions, values = regions_of(subject), _eigenvalues(local)
    sink = regions.sink
    if sink != sp.false and any(factor.limit for factor in regions.factors):
        sink = plain_relation(exact_formula(dict.fromkeys(regions.tests, 1)))  # real everywhere
    if not regions.sinks_attract:
        verdict = analysis.verdict()
    elif regions.sink == sp.true or regions.is_unstable:
        verdict = UNSTABLE if regions.is_unstable else ATTRACTING
    elif sp.false not in (regions.sink, regions.unstable) and subject.point.system.parameters:
        verdict = CONDITIONAL
    else:
        verdict = analysis.verdict()
    return {
        "verdict": verdict,
        "jacobian": [[data(entry) for entry in row] for row in local.shown_jacobian.tolist()],
        "eigenvalues": values and [data(value) for value in values],
        "condition": data(
            sink if subject.base_point.unknowns and not closed else all_of(subject.exists, sink)
        ),
    }


def table(entries: Sequence[Entry]) -> Table:
    rows = [entry.cells() for entry in entries]
    caption = "The fixed points, their existence and their stability."
    point, exists, verdict = (_need([row[n] for row in rows]) for n in (0, 2, 3))
    role = _ROLE_WIDTH * bool(entries[0].subject.point.role)
    spare = (1 - role - sum(_LEAST_WIDTHS)) / (point + exists + verdict)
    a, c, d = (w + spare * n for w, n in zip(_LEAST_WIDTHS, (point, exists, verdict), strict=True))
    if not role:
        plain = tuple((row[0], *row[2:]) for row in rows)
        return Table("fixed-points", caption, ("Point", "Exists", "Stability"), (a, c, d), plain)
    headings = ("Point", "Role", "Exists", "Stability")
    return Table("fixed-points", caption, headings, (a, role, c, d), tuple(rows))


def _need(cells: Sequence[Step]) -> int:
    """The length of the longest, up to a bound that leaves room for the other columns."""
    return min(max(len(spoken(cell, {})) for cell in cells), _WIDE)


def point_lines(
    entries: Sequence[Entry], names: Mapping[sp.Symbol, str], stability: bool
) -> list[str]:
    if not entries:
        return ["No fixed points were found."]
    variables = entries[0].subject.point.system.variables
    lines = [f"Fixed points ({', '.join(printable(v.name) for v in variables)})"]
    for entry in entries:
        where, kind, exists, verdict = (spoken(cell, names) for cell in entry.cells())
        lines.append(f"  {where}" + f"  ({kind})" * bool(kind))
        starred = entry.subject.starred(tuple(equations_of_point(entry.subject.point)))
        if equations := [equation for equation in starred if equation.lhs != equation.rhs]:
            lines.append("      solves: " + ", ".join(text(e, names) for e in equations))
        lines += [f"      exists: {exists}", *[f"      stability: {verdict}"] * stability]
    return lines


def definition_lines(shown: object, names: Mapping[sp.Symbol, str]) -> list[str]:
    return [
        f"  where {text(glossary.definition(symbol), names)}"
        if size(symbol.value) < _LONG_DEFINITION
        else f"  where {text(symbol, names)} is given in the paper"
        for symbol in dict.fromkeys(glossary.used(shown))
        if not symbol.in_place
    ]


def summary(
    document: Document,
    rescaling: Rescaling,
    entries: Sequence[Entry],
    notes: Sequence[str],
    reasons: Sequence[str],
) -> str:
    names = glossary.names(document)
    lines = [printable(document.title).replace("\n", " "), ""]
    lines += [f"  {line}" for line in repr(rescaling.model).splitlines()]
    if changes := rescaling.changes:
        lines.append("  scaled by " + ", ".join(map(text, changes)))
        lines += [f"  {printable(note)}" for note in origin_of(rescaling.original).notes]
    lines += ["", *point_lines(entries, names, stability=True)]
    shown: list[object] = [entry.cells() for entry in entries]
    blocks = (b for s in document.sections if s.name == "bifurcations" for b in s.blocks)
    theorems = [b for b in blocks if isinstance(b, Theorem) and b.kind == "theorem"]
    lines += ["", "Bifurcations"] * bool(theorems)
    for theorem in theorems:
        steps = (*theorem.statement, *(step for case in theorem.cases for step in case.steps))
        words = " ".join(spoken(step, names) for step in steps)
        lines += textwrap.wrap(
            words,
            _LINE,
            initial_indent="  ",
            subsequent_indent="      ",
            break_long_words=False,
            break_on_hyphens=False,
        )
        shown.append(steps)
    if definitions := definition_lines(tuple(shown), names):
        lines += ["", *definitions]
    lines += [f"Note: {printable(note)}" for note in notes]
    return "\n".join([*lines, *(f"Open: {printable(reason)}" for reason in reasons)])


def data(rescaling: Rescaling, entries: Sequence[Entry], reasons: Sequence[str]) -> dict[str, Any]:
    model, points = rescaling.model, []
    for entry in entries:
        subject, point = entry.subject, entry.subject.point
        points.append(
            {
                "name": subject.label.name,
                "role": point.role or None,
                "coordinates": [_data(value) for value in point.coordinates],
                "equations": [_data(plain_relation(zero(e))) for e in point.equations],
                "where": _data(plain_relation(point.solution.where)),
                "exists": None if entry.condition is None else _data(entry.condition),
                **entry.details,
            }
        )
    definitions = rescaling.definitions
    return {
        "complete": not reasons,
        "open": list(reasons),
        "model": _model_data(model),
        "scaling": definitions and {s.name: _data(value) for s, value in definitions.items()},
        "fixed_points": points,
    }


def _model_data(model: Map) -> dict[str, Any]:
    system = system_of(model)
    # A factor that cancels still keeps the map from having a value where it vanishes.
    cancels = system.defined != every(map(defined, system.rules)) and not system.lower_iterates
    rules = map(Written, written_rules(model)) if cancels else model.rules.values()
    return {
        "map": {v.name: source(rule) for v, rule in zip(model.variables, rules, strict=True)},
        "domain": model.domain,
        "assumptions": _data(plain_relation(system.assumptions)),
        "real": [p.name for p in system.parameters if p not in system.context.positive],
    }
