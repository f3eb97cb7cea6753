"""The pipeline from a model to a paper: its jobs, and its sections in order."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial

from symdyn.algebra import budget as budgets
from symdyn.algebra.memory import one_call
from symdyn.analysis.bifurcations.instances import Instance
from symdyn.derivation import first_sections as first
from symdyn.derivation import local_sections as local
from symdyn.derivation.attempts import Attempts, Failure, Part, reasons, remarks
from symdyn.derivation.illustrations import (
    Illustrator,
    chosen_figures,
    sketch,
    sketches,
    without_figures,
)
from symdyn.derivation.jobs import Jobs, Pending
from symdyn.model.map import Map, system_of
from symdyn.report import results, theorems
from symdyn.report.abstract import abstract
from symdyn.report.document import Attempt, Block, Section
from symdyn.report.points import Subject
from symdyn.report.publication import Publication
from symdyn.report.results import Entry
from symdyn.report.sections import model
from symdyn.report.sections.codim2 import codimension_two_blocks
from symdyn.report.sections.examples import Examples, worth_a_figure
from symdyn.report.sections.global_dynamics import global_blocks, prepare
from symdyn.report.sections.orbits import orbit_blocks
from symdyn.report.sections.seasons import season_blocks
from symdyn.study.examples import Example
from symdyn.study.study import (
    Study,
    as_study,
    definitions_of,
    examples_of,
    imposed_scaling,
    may_rescale,
)
from symdyn.workers.steps import Alone, Runner

STEP_SECONDS = 30.0


@dataclass(frozen=True, repr=False, eq=False)
class Derivation(Publication):
    """A generated paper. `model` is the map that was analysed, after scaling.

    `reasons` lists the steps that failed or ran out of budget; `complete` says that there are none.
    """

    model: Map
    reasons: tuple[str, ...]

    @property
    def complete(self) -> bool:
        return not self.reasons


def derive(
    model_or_study: Map | Study,
    *,
    budget: float = STEP_SECONDS,
    figures: bool = True,
    progress: Callable[[str], None] | None = None,
) -> Derivation:
    """Scale the model, analyse it and write the results up. `budget` is in seconds for each step.

    Without `figures`, nothing is drawn. `progress` is called with a few words before each step.
    """
    with budgets.limited(budget):
        study = as_study(model_or_study)
    return Pipeline(study, budget, figures, Alone(progress or (lambda _: None))).run()


class Pipeline:
    """`announce` is given the fixed points, as text, as soon as they are known.

    Jobs are started as early as their arguments allow, the longest first. Nothing else depends on
    the order in which they end.
    """

    def __init__(
        self,
        study: Study,
        seconds: float,
        draws: bool,
        runner: Runner,
        announce: Callable[[str], None] | None = None,
    ) -> None:
        self.study, self.draws, self.announce = study, draws, announce
        self.jobs = Jobs(runner, seconds, study.model)
        self.illustrator = Illustrator(self.jobs)
        self.subjects: list[Subject] = []
        self.sections: list[Section] = []
        self.failures: list[Failure] = []

    @one_call()
    def run(self) -> Derivation:
        study = self.study
        wanted = [figure for figure in study.figures if figure.paper and self.draws]
        figures = self.illustrator.order(Part(tuple(sketches(wanted, is_own=True))))
        rescaling, scaled = self._rescaling()
        jobs = self.jobs = replace(self.jobs, model=rescaling.model)
        system = system_of(rescaling.model)

        search = jobs.start(first.find_points, definitions_of(study))
        orbits = jobs.start(_section, partial(orbit_blocks, system))
        everywhere = jobs.start_ahead(_global_section, search)
        opening = Part((*model.model_blocks(study.model), *model.scaling_blocks(rescaling)))
        found = search()
        self.subjects = [entry.subject for entry in found.entries]
        entries, points = found.studied, found.points
        subjects = [entry.subject for entry in entries]
        examples = Examples(rescaling.model, sketch if self.draws else None, subjects)

        theorem = jobs.start(first.existence_section, found, rescaling)
        asked = [
            jobs.start(_example, examples, example, number)
            for number, example in enumerate(examples_of(study), 1)
        ]
        groups = [
            jobs.start(local.study_points, group, None if asked else examples)
            for group in local.grouped(entries)
        ]
        codim2 = jobs.start(_section, partial(codimension_two_blocks, system, points))
        seasons = jobs.start(
            _section, partial(season_blocks, system, points, vocabulary=found.vocabulary)
        )
        existence = theorem()
        if self.announce:
            self.announce(existence.announcement)
        worked = [self.illustrator.order(example()) for example in asked]
        studied, plane = self._studied(groups, entries, examples)
        stability = jobs.start(
            local.stability_section,
            [(point.label, point.stability) for point in studied],
            [point.traits for point in studied if point.traits],
        )
        is_exact = not system.parameters and not any(point.equations for point, _ in points)
        if not (asked or is_exact or any(point.figures for point in studied)):
            worked = [self.illustrator.order(jobs.start(_plain_example, examples)())]
        if self.draws and not study.figures and not self.illustrator.has_figures:
            choice = jobs.start(chosen_figures, [point for point, _ in points])
            figures = self.illustrator.order(choice())
        analysed = {point.entry.subject.label: point.entry for point in studied}
        entries = [existence.confirmed(analysed.get(e.subject.label, e)) for e in found.entries]

        self._add("model", "The model", opening, scaled)
        self._add("existence", "Fixed points", found.part, existence.part)
        self._add("stability", "Local stability", stability())
        self._add("seasons", "Periodic solutions", seasons())
        self._add("bifurcations", "Bifurcations", local.bifurcation_section(studied, plane))
        self._add("codim2", "Bifurcations of codimension two", codim2())
        self._add("orbits", "Cycles and chaos", orbits())
        self._add("global", "Global results", everywhere())
        self._add("examples", "Examples", *worked)
        self._add("summary", "Summary", Part((results.table(entries),) if entries else ()))
        self._add("figures", "Figures", figures)
        self._add(
            "manifolds", "Invariant manifolds", local.manifold_section(studied), appendix=True
        )
        self._add("taylor", "Taylor terms", *(point.taylor for point in studied), appendix=True)
        self._add(
            "bounds", "Bounds on the fixed point", *(p.bounds for p in studied), appendix=True
        )
        return self._derivation(rescaling, found, entries, existence.notes)

    def _rescaling(self) -> tuple[model.Rescaling, Part]:
        study = self.study
        if imposed := imposed_scaling(study):
            return model.Rescaling.by(study.model, imposed), Part()
        if not may_rescale(study):
            return model.Rescaling(study.model, study.model), Part()
        if definitions_of(study) or examples_of(study):
            return model.Rescaling.declined(study.model), Part()  # these are in its own letters
        copy, part = self.jobs.start(first.rescaled)()
        analysed = study.model if copy.model is copy.original else copy.model
        return replace(copy, original=study.model, model=analysed), part

    def _studied(
        self,
        groups: Sequence[Pending[list[local.Studied]]],
        entries: Sequence[Entry],
        examples: Examples,
    ) -> tuple[list[local.Studied], Part]:
        """The points, with the generic ones first, and the one parameter plane. The groups come
        with the interior first, so that it is their examples that get figures."""
        studied, found = {}, list[Instance]()
        for point in (point for group in groups for point in group()):
            wanted = worth_a_figure([*found, *point.instances])[len(found) :]
            found += point.instances
            pairs = zip(point.figures, wanted, strict=True)
            surplus = [name for names, is_wanted in pairs if not is_wanted for name in names]
            part = self.illustrator.order(without_figures(point.bifurcations, surplus))
            studied[point.entry.subject.label] = replace(point, bifurcations=part)
        plane = self.jobs.start(_plane, examples, found)() if found and self.draws else Part()
        ordered = sorted(entries, key=lambda entry: entry.subject.is_nongeneric)
        return [studied[entry.subject.label] for entry in ordered], self.illustrator.order(plane)

    def _add(self, name: str, title: str, *parts: Part, appendix: bool = False) -> None:
        part = self.illustrator.drawn(Part.joined(parts))
        self.failures += part.failures
        labels = [subject.label for subject in self.subjects]
        if blocks := (*part.blocks, *remarks(part.failures, labels)):
            self.sections.append(Section(name, title, blocks, appendix))

    def _derivation(
        self,
        rescaling: model.Rescaling,
        found: first.Found,
        entries: Sequence[Entry],
        notes: Sequence[str],
    ) -> Derivation:
        analysed, sections, why = rescaling.model, self.sections, reasons(self.failures)
        document = replace(
            first.document_of(self.study.title, sections, rescaling, found.vocabulary),
            abstract=abstract(system_of(analysed), entries, sections),
        )
        data = results.data(rescaling, entries, why)
        data["theorems"] = theorems.exported(sections, analysed)
        summary = results.summary(document, rescaling, entries, notes, why)
        files = self.illustrator.files
        return Derivation("derivation", document, data, summary, files, analysed, tuple(why))


def _section(attempts: Attempts, blocks: Callable[[Attempt], list[Block]]) -> Part:
    """A section that names its own steps."""
    return attempts.part(blocks(attempts.optional))


def _global_section(attempts: Attempts, search: Pending[first.Found]) -> Part:
    system = system_of(attempts.model)
    attempts.value("the bounds on orbits", partial(prepare, system), None, optional=True)
    attempts.part()  # a failure is met again, and told, by the step that wants the result
    found = search()
    return attempts.part(global_blocks(system, found.points, attempts.optional, found.vocabulary))


def _example(attempts: Attempts, examples: Examples, example: Example, number: int) -> Part:
    step = partial(examples.of_study, example.values, example.vary, f"example-{number}")
    return attempts.part(attempts.blocks(f"example {number}", step))


def _plane(attempts: Attempts, examples: Examples, found: Sequence[Instance]) -> Part:
    step = partial(examples.parameter_plane, found)
    return attempts.part(attempts.optional("the parameter plane", step))


def _plain_example(attempts: Attempts, examples: Examples) -> Part:
    step = partial(local.plain_example, examples, examples.subjects)
    return attempts.part(attempts.optional("an example", step))
