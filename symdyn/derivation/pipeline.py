"""The pipeline from a model to a paper: its sections, in order."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

from symdyn.algebra import budget as budgets
from symdyn.algebra.memory import one_call
from symdyn.algebra.steps import listed, say
from symdyn.analysis.equilibria.advice import domain_advice
from symdyn.analysis.equilibria.fixed_points import Face, face_name, find_faces
from symdyn.analysis.equilibria.local import BasePoint
from symdyn.derivation import local_sections as local
from symdyn.derivation.attempts import Attempts, Failure
from symdyn.derivation.illustrations import Fetch, Illustrator
from symdyn.model.map import Map, system_of
from symdyn.report import glossary, results, theorems
from symdyn.report.abstract import abstract
from symdyn.report.document import Block, Document, Section, remark
from symdyn.report.points import Subject, base_point_of, labels_for, merged
from symdyn.report.publication import Publication
from symdyn.report.results import Entry
from symdyn.report.sections import existence, model, stability
from symdyn.report.sections.codim2 import codimension_two_blocks
from symdyn.report.sections.examples import Examples
from symdyn.report.sections.global_dynamics import global_blocks
from symdyn.report.sections.orbits import orbit_blocks
from symdyn.report.sections.seasons import season_blocks
from symdyn.report.vocabulary import Vocabulary
from symdyn.study.study import (
    Study,
    as_study,
    definitions_of,
    examples_of,
    imposed_scaling,
    may_rescale,
)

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
    return Pipeline(study, budget, figures, progress or (lambda _: None)).run()


class Pipeline:
    """`announce` is given the fixed points, as text, as soon as they are known."""

    def __init__(
        self,
        study: Study,
        seconds: float,
        draws: bool,
        progress: Callable[[str], None],
        fetch: Fetch | None = None,
        announce: Callable[[str], None] | None = None,
    ) -> None:
        self.study, self.draws, self.fetch, self.announce = study, draws, fetch, announce
        self.attempts = Attempts(seconds, progress, study.model)
        self.rescaling = model.Rescaling(study.model, study.model)
        self.vocabulary = Vocabulary(system_of(study.model))
        self.sections: list[Section] = []
        self.entries: dict[Subject, Entry] = {}
        self.notes: list[str] = []

    @one_call()
    def run(self) -> Derivation:
        attempts, study = self.attempts, self.study
        self._add("model", "The model", self._model())
        system = system_of(attempts.model)
        illustrator = Illustrator(attempts, study, self.fetch)
        examples = Examples(attempts.model, illustrator.draw if self.draws else None)
        self._add("existence", "Fixed points", self._existence())
        if self.announce:
            self.announce(self._found_so_far())
        subjects = [subject for subject in self.entries if not subject.is_exceptional]
        self._add("stability", "Local stability", self._stability(subjects))
        points = [(subject.point, subject.label) for subject in subjects]
        self._add("seasons", "Periodic solutions", season_blocks(system, points, attempts.optional))
        isolated = [subject for subject in subjects if not subject.point.solution.is_continuum]
        smooth = [
            s for s in isolated if "jacobian" in self.entries[s].details and system.parameters
        ]
        bifurcations = local.Bifurcations(attempts, None if examples_of(study) else examples)
        self._add("bifurcations", "Bifurcations", bifurcations.blocks(smooth))
        codim2 = codimension_two_blocks(system, points, attempts.optional)
        self._add("codim2", "Bifurcations of codimension two", codim2)
        self._add("orbits", "Cycles and chaos", orbit_blocks(system, attempts.optional))
        self._add("global", "Global results", global_blocks(system, points, attempts.optional))
        self._add(
            "examples", "Examples", self._examples(examples, subjects, bool(bifurcations.worked))
        )
        if self.entries:
            self._add("summary", "Summary", [results.table(list(self.entries.values()))])
        if self.draws and (study.figures or not illustrator.files):
            wanted = [figure for figure in study.figures if figure.paper]
            self._add("figures", "Figures", illustrator.of_study(wanted, [p for p, _ in points]))
        self._add(
            "manifolds", "Invariant manifolds", local.manifold_section(attempts, isolated), True
        )
        self._add("taylor", "Taylor terms", bifurcations.appendix, True)
        self._add(
            "bounds", "Bounds on the fixed point", local.bounds_section(attempts, isolated), True
        )
        return self._derivation(illustrator.files)

    def _add(self, name: str, title: str, blocks: list[Block], appendix: bool = False) -> None:
        if blocks := [*blocks, *self.attempts.remarks()]:
            self.sections.append(Section(name, title, tuple(blocks), appendix))

    def _model(self) -> list[Block]:
        study, attempts = self.study, self.attempts
        if imposed := imposed_scaling(study):
            self.rescaling = model.Rescaling.by(study.model, imposed)
        elif may_rescale(study) and (definitions_of(study) or examples_of(study)):
            self.rescaling = model.Rescaling.declined(study.model)  # these are in its own letters
        elif may_rescale(study):
            step = partial(model.chosen_rescaling, study.model, attempts.seconds)
            self.rescaling = attempts.value("the scaling", step, self.rescaling)
        attempts.model = self.rescaling.model
        self.vocabulary = Vocabulary(system_of(attempts.model), definitions_of(study))
        return [*model.model_blocks(study.model), *model.scaling_blocks(self.rescaling)]

    def _existence(self) -> list[Block]:
        attempts, system = self.attempts, self.vocabulary.system
        search = partial(find_faces, system, attempts.seconds)  # each face has its own budget
        faces: list[Face] = attempts.value("the fixed points", search, [], timed=False)
        if not faces:
            return []
        for face in (face for face in faces if face.failure):
            attempts.failures.append(
                Failure(f"the fixed points with {face_name(system, face)}", face.failure)
            )
        faces = attempts.value(
            "the cases of the fixed points", lambda: list(map(merged, faces)), faces
        )
        points = [point for face in faces for point in face.points]
        attempts.labels = labels_for(system, len(points))
        plain = list(map(BasePoint.of, points))
        bases = attempts.value("the roots", lambda: list(map(base_point_of, points)), plain)
        based = list(zip(bases, attempts.labels, strict=True))
        step = partial(self.vocabulary.with_thresholds, based)
        self.vocabulary = attempts.value("the thresholds", step, self.vocabulary, optional=True)
        for point, (base_point, label) in zip(points, based, strict=True):
            others = tuple(p for p in zip(attempts.labels, points, strict=True) if p[0] != label)
            subject = Subject(point, label, self.vocabulary, base_point, others)
            shared = sum(other.zeros == point.zeros for other in points) > 1
            task = f"the description of {subject.name}"
            self.entries[subject] = attempts.value(
                task, partial(Entry.of, subject, shared), Entry.bare(subject)
            )
        theorem = partial(existence.existence_blocks, system, faces, list(self.entries))
        blocks = [
            *existence.threshold_blocks(self.vocabulary),
            *attempts.blocks("the existence theorem", theorem),
        ]
        if "existence" in attempts.withheld:
            self.entries = {
                s: replace(e, exists=say("open"), condition=None) for s, e in self.entries.items()
            }
        if advice := attempts.value(
            "the domain",
            partial(domain_advice, system, [point.solution.exists for point in points]),
            "",
            optional=True,
        ):
            self.notes.append(advice)
            blocks.append(existence.OUTSIDE_DOMAIN)
        if rare := [subject.label for subject in self.entries if subject.is_exceptional]:
            words = "We leave aside {}, since only whole exponents give such points."
            blocks.append(remark("whole-exponents", say(words, listed(list(rare)))))
        return blocks

    def _found_so_far(self) -> str:
        entries = list(self.entries.values())
        names = glossary.names(self._document())
        shown = tuple((entry.where, entry.exists) for entry in entries)
        lines = results.point_lines(entries, names, stability=False)
        return "\n".join([*lines, *results.definition_lines(shown, names)])

    def _stability(self, subjects: list[Subject]) -> list[Block]:
        attempts, blocks = self.attempts, []
        for subject in subjects:
            task = f"the stability of {subject.name}"
            if theorem := attempts.blocks(task, partial(local.main_theorem, subject)):
                entry = self.entries[subject]
                if local.main_label(subject) not in attempts.withheld:
                    self.entries[subject] = attempts.value(task, entry.analysed, entry)
                task = f"the boundary cases of {subject.name}"
                blocks += [
                    *theorem,
                    *attempts.optional(task, partial(local.boundary_theorems, subject)),
                ]
        analysed = [subject for subject in subjects if self.entries[subject].sink is not None]
        traits = [t for s in analysed if (t := stability.traits_of(s))]
        opening = partial(stability.opening_blocks, self.vocabulary.system, traits)
        return (
            [*attempts.blocks("the Jacobian matrix", opening), *stability.without_repeats(blocks)]
            if blocks
            else []
        )

    def _examples(self, examples: Examples, subjects: list[Subject], worked: bool) -> list[Block]:
        blocks = []
        for number, example in enumerate(examples_of(self.study), 1):
            step = partial(examples.of_study, example.values, example.vary, f"example-{number}")
            blocks += self.attempts.blocks(f"example {number}", step)
        implicit = any(subject.point.equations for subject in subjects)
        if not examples_of(self.study) and not worked and (implicit or examples.model.parameters):
            blocks += self.attempts.optional(
                "an example", partial(local.plain_example, examples, subjects)
            )
        return blocks

    def _document(self) -> Document:
        original, current = (system_of(m) for m in (self.study.model, self.attempts.model))
        variables = frozenset(v.name for system in (original, current) for v in system.variables)
        sections = tuple(self.sections)
        names = self.vocabulary.own_names(glossary.used(sections))
        taken = frozenset(original.names | current.names)
        return Document(
            self.study.title, sections, variables, taken, frozenset(current.names), (), names
        )

    def _derivation(self, files: dict[str, bytes]) -> Derivation:
        analysed, entries = self.attempts.model, list(self.entries.values())
        document = replace(
            self._document(), abstract=abstract(system_of(analysed), entries, self.sections)
        )
        reasons = self.attempts.reasons
        data = results.data(self.rescaling, entries, reasons)
        data["theorems"] = theorems.exported(self.sections, analysed)
        summary = results.summary(document, self.rescaling, entries, self.notes, reasons)
        return Derivation("derivation", document, data, summary, files, analysed, tuple(reasons))
