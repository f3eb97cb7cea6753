"""The sections about single fixed points: which steps make them, and in what order."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from itertools import islice

import sympy as sp

from symdyn.algebra.expressions.formula import negate
from symdyn.algebra.steps import listed, say
from symdyn.analysis.bifurcations.instances import Sought, simple_points
from symdyn.analysis.equilibria.local import special_exponents
from symdyn.derivation.attempts import Attempts
from symdyn.figures.worked import window
from symdyn.model.map import system_of
from symdyn.notation.nodes import Reference
from symdyn.report.crossings import Crossing, crossings
from symdyn.report.document import Block, paragraph
from symdyn.report.points import Subject
from symdyn.report.sections import bifurcations, manifolds, projection
from symdyn.report.sections.bracketing import bracketing_blocks
from symdyn.report.sections.examples import Examples
from symdyn.report.sections.nonhyperbolic import (
    boundary_cases,
    is_never_hyperbolic,
    nonhyperbolic_blocks,
)
from symdyn.report.sections.stability import stability_blocks

_MAX_ILLUSTRATED = 4  # examples with figures; each takes a few seconds to draw
_PLANE_REACH = 0.8  # of the parameter plane, on either side of an example and relative to it


def main_label(subject: Subject) -> str:
    return f"stability-{subject.name}"


def main_theorem(subject: Subject, suffix: str = "") -> list[Block]:
    name = main_label(subject) + suffix
    build = nonhyperbolic_blocks if is_never_hyperbolic(subject) else stability_blocks
    return build(subject, name)


def boundary_theorems(subject: Subject, suffix: str = "") -> list[Block]:
    """The boundary cases, and then whole exponents for which the map is smoother."""
    name = f"boundary-{subject.name}{suffix}"
    blocks = [] if is_never_hyperbolic(subject) else nonhyperbolic_blocks(subject, name)
    if not suffix and boundary_cases(subject):
        for number, base_point in enumerate(special_exponents(subject.base_point), 1):
            special = replace(subject, base_point=base_point)
            blocks += main_theorem(special, f"-{number}") + boundary_theorems(special, f"-{number}")
    return blocks


class Bifurcations:
    """The section on bifurcations, with an example after each theorem, and its appendix."""

    def __init__(self, attempts: Attempts, examples: Examples | None) -> None:
        self.attempts, self.examples = attempts, examples
        self.worked: list[Crossing] = []
        self.appendix: list[Block] = []
        self._outside: list[Crossing] = []

    def blocks(self, subjects: Sequence[Subject]) -> list[Block]:
        blocks: list[Block] = []
        # Interior points are examined first, so that it is their examples that get figures.
        found = {s: self._of_point(s) for s in sorted(subjects, key=lambda s: len(s.point.zeros))}
        blocks += [block for subject in subjects for block in found[subject]]
        if not blocks:
            return []
        dimension = len(subjects[0].point.coordinates)
        return [
            projection.opening(dimension, blocks),
            *blocks,
            *bifurcations.outside_remark([c.subject.label for c in self._outside]),
            *self._plane(),
        ]

    def _of_point(self, subject: Subject) -> list[Block]:
        attempts, task = self.attempts, f"the bifurcation analysis of {subject.name}"
        found: list[Crossing] = attempts.value(
            task, lambda: [c for c in crossings(subject) if not c.is_empty], [], True
        )
        self._outside += [crossing for crossing in found if crossing.leaves_domain]
        groups: dict[object, list[Crossing]] = {}
        inside = [crossing for crossing in found if not crossing.leaves_domain]
        unseen: list[Crossing] = attempts.value(
            task, lambda: [c for c in inside if c.may_be_empty], [], True
        )
        for crossing in (crossing for crossing in inside if crossing not in unseen):
            groups.setdefault(crossing.factor if crossing.by_step else crossing, []).append(
                crossing
            )
        blocks: list[Block] = []
        for number, group in enumerate(groups.values(), 1):
            name = f"bifurcations-{subject.name}-{number}"
            if group[0].by_step:
                blocks += attempts.optional(
                    task, partial(bifurcations.step_limit_blocks, group, name)
                )
            else:
                blocks += attempts.optional(
                    task, partial(bifurcations.bifurcation_blocks, group[0], name)
                )
            for crossing in reversed(group):
                blocks += self._example(crossing)
        blocks += bifurcations.unseen_remark(unseen)
        if projection.unexpanded_kinds(blocks) and len(subject.point.coordinates) == 2:
            step = partial(projection.expansion_blocks, subject)
            self.appendix += attempts.optional(f"the Taylor terms at {subject.name}", step)
        return blocks

    def _example(self, crossing: Crossing) -> list[Block]:
        if self.examples is None or crossing.instance is None:
            return []
        own = sum(other.subject is crossing.subject for other in self.worked)
        name = f"example-{crossing.subject.name}-{own + 1}"
        self.worked.append(crossing)
        examples = (
            self.examples
            if len(self.worked) <= _MAX_ILLUSTRATED
            else Examples(self.examples.model, None)
        )
        task = f"an example for {crossing.subject.name}"
        return self.attempts.value(
            task, partial(examples.of_crossing, crossing, name), [], True, timed=False
        )

    def _plane(self) -> list[Block]:
        """Around the first example whose critical value depends on another parameter."""
        for crossing in self.worked if self.examples and self.examples.draw else ():
            found, system = crossing.instance, crossing.subject.point.system
            if (other := crossing.companion()) is not None and found and self.examples:
                centres = {found.parameter: found.found.value, other: float(found.values[other])}
                vary = {p: window(system, p, centre, _PLANE_REACH) for p, centre in centres.items()}
                values = {p: value for p, value in found.values.items() if p != other}
                if figure := self.examples.plane(values, vary, "parameter-plane"):
                    words = "Figure {} shows how the bifurcations depend on {}."
                    number = Reference.to("fig", "parameter-plane")
                    return [paragraph(say(words, number, listed(list(vary)))), *figure]
                break
        return []


def plain_example(examples: Examples, subjects: Sequence[Subject]) -> list[Block]:
    """At simple numbers for which the innermost point exists, and no continuum does."""
    system = system_of(examples.model)
    isolated = [subject for subject in subjects if not subject.point.solution.is_continuum]
    apart = [negate(subject.base_point.exists) for subject in subjects if subject not in isolated]
    for subject in sorted(isolated, key=lambda subject: len(subject.point.zeros))[:1]:
        for at in islice(simple_points(Sought(subject.base_point.assuming(*apart))), 1):
            return examples.at_numbers({p: at[p] for p in system.parameters}, "example-1")
    return []


def manifold_section(attempts: Attempts, subjects: Sequence[Subject]) -> list[Block]:
    blocks = []
    printed: dict[tuple[sp.Basic, ...], sp.Symbol] = {}
    for subject in (s for s in subjects if len(s.point.coordinates) > 1):
        step = partial(manifolds.manifold_blocks, subject, f"manifolds-{subject.name}", printed)
        blocks += attempts.optional(f"the series of the manifolds of {subject.name}", step)
    return [manifolds.METHOD, *blocks] if blocks else []


def bounds_section(attempts: Attempts, subjects: Sequence[Subject]) -> list[Block]:
    blocks = []
    for subject in subjects:
        step = partial(bracketing_blocks, subject.point, subject.label, f"bounds-{subject.name}")
        blocks += attempts.optional(f"the bounds on {subject.name}", step)
    return blocks
