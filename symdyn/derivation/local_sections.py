"""The sections about single fixed points: which steps make them, and in what order."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import islice

import sympy as sp

from symdyn.algebra.expressions.formula import negate
from symdyn.analysis.bifurcations.instances import Instance, Sought, simple_points
from symdyn.analysis.equilibria.local import special_exponents
from symdyn.derivation.attempts import NOTHING, Attempts, Part
from symdyn.model.map import system_of
from symdyn.report.crossings import Crossing, crossings
from symdyn.report.document import Block, Illustration, Theorem
from symdyn.report.points import Subject
from symdyn.report.repeats import Repeats
from symdyn.report.results import Entry
from symdyn.report.sections import bifurcations, manifolds, projection, stability
from symdyn.report.sections.bracketing import bracketing_blocks
from symdyn.report.sections.examples import Examples
from symdyn.report.sections.nonhyperbolic import (
    boundary_cases,
    is_never_hyperbolic,
    nonhyperbolic_blocks,
)
from symdyn.report.sections.stability import Traits


def main_label(subject: Subject) -> str:
    return f"stability-{subject.name}"


def main_theorem(subject: Subject, suffix: str = "") -> list[Block]:
    name = main_label(subject) + suffix
    build = nonhyperbolic_blocks if is_never_hyperbolic(subject) else stability.stability_blocks
    return build(subject, name)


def boundary_theorems(subject: Subject, suffix: str = "") -> list[Block]:
    """The boundary cases, and then whole exponents for which the map is smoother."""
    name = f"boundary-{subject.name}{suffix}"
    if subject.is_nongeneric and not is_never_hyperbolic(subject):
        return []  # its boundary cases would need two equations
    blocks = [] if is_never_hyperbolic(subject) else nonhyperbolic_blocks(subject, name)
    if not suffix and boundary_cases(subject):
        for number, base_point in enumerate(special_exponents(subject.base_point), 1):
            special = replace(subject, base_point=base_point)
            blocks += main_theorem(special, f"-{number}") + boundary_theorems(special, f"-{number}")
    return blocks


@dataclass(frozen=True)
class Studied:
    """What the paper says of one point, section by section.

    `figures` names those of each of the worked `instances`.
    """

    entry: Entry
    stability: Part
    traits: Traits | None = None
    bifurcations: Part = NOTHING
    leaves_domain: bool = False
    figures: tuple[tuple[str, ...], ...] = ()
    instances: tuple[Instance, ...] = ()
    taylor: Part = NOTHING
    manifolds: Part = NOTHING
    bounds: Part = NOTHING

    @property
    def label(self) -> sp.Symbol:
        return self.entry.subject.label


def grouped(entries: Sequence[Entry]) -> list[list[Entry]]:
    """The points of each job, the interior first. Those on one face that are known only by their
    equations stay together, since they share their formulas."""
    groups: dict[object, list[Entry]] = {}
    for entry in sorted(entries, key=lambda entry: len(entry.subject.point.zeros)):
        point = entry.subject.point
        groups.setdefault(point.zeros if point.unknowns else entry.subject, []).append(entry)
    return list(groups.values())


def study_points(
    attempts: Attempts, entries: Sequence[Entry], examples: Examples | None
) -> list[Studied]:
    printed: dict[tuple[sp.Basic, ...], sp.Symbol] = {}
    found = []
    subjects = [
        attempts.value(f"the stability of {e.subject.name}", e.subject.as_analysed, e.subject)
        for e in entries
    ]
    points = [_stability(attempts, *pair) for pair in zip(entries, subjects, strict=True)]
    for point, subject in zip(points, subjects, strict=True):
        if not subject.point.solution.is_continuum:
            if "jacobian" in point.entry.details and subject.point.system.parameters:
                point = _Bifurcations(attempts, subject, examples).added_to(point)
            if len(subject.point.coordinates) > 1:
                task, name = (
                    f"the series of the manifolds of {subject.name}",
                    f"manifolds-{subject.name}",
                )
                step = partial(manifolds.manifold_blocks, subject, name, printed)
                point = replace(point, manifolds=attempts.part(attempts.optional(task, step)))
            step = partial(
                bracketing_blocks, subject.point, subject.label, f"bounds-{subject.name}"
            )
            blocks = attempts.optional(f"the bounds on {subject.name}", step)
            point = replace(point, bounds=attempts.part(blocks))
        found.append(point)
    return found


def _stability(attempts: Attempts, entry: Entry, subject: Subject) -> Studied:
    traits: Traits | None = None
    task = f"the stability of {subject.name}"
    if blocks := attempts.blocks(task, partial(main_theorem, subject)):
        if main_label(subject) not in attempts.withheld:
            entry = attempts.value(task, partial(entry.analysed, subject), entry)
        if entry.sink is not None:
            traits = attempts.value(task, partial(stability.traits_of, subject), traits)
        task = f"the boundary cases of {subject.name}"
        blocks += attempts.optional(task, partial(boundary_theorems, subject))
    return Studied(entry, attempts.part(blocks), traits)


class _Bifurcations:
    """The theorems on the bifurcations of one point, with an example after each."""

    def __init__(self, attempts: Attempts, subject: Subject, examples: Examples | None) -> None:
        self.attempts, self.subject, self.examples = attempts, subject, examples
        self.task = f"the bifurcation analysis of {subject.name}"
        self.worked: list[Instance] = []
        self.figures: list[tuple[str, ...]] = []

    def added_to(self, point: Studied) -> Studied:
        attempts, subject = self.attempts, self.subject
        found: list[Crossing] = attempts.value(
            self.task, lambda: [c for c in crossings(subject) if not c.is_empty], [], True
        )
        inside = [crossing for crossing in found if not crossing.leaves_domain]
        part = attempts.part(self._blocks(inside))
        appendix = []
        if projection.unexpanded_kinds(part.blocks) and len(subject.point.coordinates) == 2:
            step = partial(projection.expansion_blocks, subject)
            appendix = attempts.optional(f"the Taylor terms at {subject.name}", step)
        taylor = attempts.part(appendix)
        return replace(
            point,
            bifurcations=part,
            leaves_domain=len(inside) < len(found),
            figures=tuple(self.figures),
            instances=tuple(self.worked),
            taylor=taylor,
        )

    def _blocks(self, inside: Sequence[Crossing]) -> list[Block]:
        attempts, task = self.attempts, self.task
        unseen: list[Crossing] = attempts.value(
            task, lambda: [c for c in inside if c.may_be_empty], [], True
        )
        groups: dict[object, list[Crossing]] = {}
        for crossing in (crossing for crossing in inside if crossing not in unseen):
            groups.setdefault(crossing.factor if crossing.by_step else crossing, []).append(
                crossing
            )
        blocks: list[Block] = []
        for number, group in enumerate(groups.values(), 1):
            name = f"bifurcations-{self.subject.name}-{number}"
            if group[0].by_step:
                blocks += attempts.optional(
                    task, partial(bifurcations.step_limit_blocks, group, name)
                )
            else:
                blocks += attempts.optional(
                    task, partial(bifurcations.bifurcation_blocks, group[0], name)
                )
            for crossing in reversed(group) if self.examples else ():
                step = partial(self._example, crossing)
                blocks += attempts.value(f"an example for {self.subject.name}", step, [], True)
        return [*blocks, *attempts.optional(task, partial(bifurcations.unseen_remark, unseen))]

    def _example(self, crossing: Crossing) -> list[Block]:
        if self.examples is None or crossing.instance is None:
            return []
        name = f"example-{self.subject.name}-{len(self.worked) + 1}"
        blocks = self.examples.of_crossing(crossing, name)
        self.worked.append(crossing.instance)
        self.figures.append(tuple(b.name for b in blocks if isinstance(b, Illustration)))
        return blocks


def _once(parts: Iterable[tuple[sp.Symbol, Part]]) -> Part:
    """The parts about the points with these labels, without what one repeats of another."""
    repeats = Repeats()
    return Part.joined(replace(p, blocks=repeats.once(p.blocks, label)) for label, p in parts)


def stability_section(
    attempts: Attempts, parts: Sequence[tuple[sp.Symbol, Part]], traits: Sequence[Traits]
) -> Part:
    whole, opening = _once(parts), []
    if whole.blocks:
        step = partial(stability.opening_blocks, system_of(attempts.model), traits)
        opening = attempts.blocks("the Jacobian matrix", step)
    blocks = [*opening, *whole.blocks]
    return Part.joined([Part(failures=whole.failures), attempts.part(blocks)])


def bifurcation_section(points: Sequence[Studied], plane: Part) -> Part:
    whole = _once((point.label, point.bifurcations) for point in points)
    if not whole.blocks:
        return whole
    dimension = len(points[0].entry.subject.point.coordinates)
    stated = any(isinstance(b, Theorem) and b.kind != "remark" for b in whole.blocks)
    opening = (projection.opening(dimension, whole.blocks),) * stated
    outside = bifurcations.outside_remark(
        [p.entry.subject.label for p in points if p.leaves_domain]
    )
    return Part.joined([Part(opening), whole, Part(tuple(outside)), plane])


def manifold_section(points: Sequence[Studied]) -> Part:
    whole = _once((point.label, point.manifolds) for point in points)
    return replace(whole, blocks=(manifolds.METHOD, *whole.blocks)) if whole.blocks else whole


def plain_example(examples: Examples, subjects: Sequence[Subject]) -> list[Block]:
    """At simple numbers for which the innermost point exists, and no continuum does."""
    system = system_of(examples.model)
    isolated = [subject for subject in subjects if not subject.point.solution.is_continuum]
    apart = [negate(subject.base_point.exists) for subject in subjects if subject not in isolated]
    for subject in sorted(isolated, key=lambda s: (len(s.point.zeros), s.is_nongeneric))[:1]:
        for at in islice(simple_points(Sought(subject.base_point.assuming(*apart))), 1):
            return examples.at_numbers({p: at[p] for p in system.parameters}, "example-1")
    return []
