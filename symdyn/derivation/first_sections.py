"""The jobs that the others wait for: the scaling, and the fixed points with their theorem."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial

import sympy as sp

from symdyn.algebra.steps import listed, say
from symdyn.analysis.equilibria.advice import domain_advice
from symdyn.analysis.equilibria.fixed_points import Equilibrium, Face, face_name, find_faces
from symdyn.analysis.equilibria.local import BasePoint
from symdyn.analysis.stability.step_size import step_sizes
from symdyn.derivation.attempts import Attempts, Failure, Part
from symdyn.model.map import system_of
from symdyn.report import glossary, results
from symdyn.report.document import Document, Section, remark
from symdyn.report.listing import base_point_of, labels_for, merged
from symdyn.report.points import Subject
from symdyn.report.results import Entry
from symdyn.report.sections import existence
from symdyn.report.sections.model import Rescaling, chosen_rescaling
from symdyn.report.vocabulary import Vocabulary


def rescaled(attempts: Attempts) -> tuple[Rescaling, Part]:
    step = partial(chosen_rescaling, attempts.model, attempts.seconds)
    rescaling = attempts.value("the scaling", step, Rescaling(attempts.model, attempts.model))
    return rescaling, attempts.part()


@dataclass(frozen=True)
class Found:
    """The fixed points, and the words in which the paper speaks of them."""

    faces: Sequence[Face]
    entries: Sequence[Entry]
    vocabulary: Vocabulary
    part: Part

    @property
    def studied(self) -> list[Entry]:
        return [entry for entry in self.entries if not entry.subject.is_exceptional]

    @property
    def points(self) -> list[tuple[Equilibrium, sp.Symbol]]:
        return [(entry.subject.point, entry.subject.label) for entry in self.studied]


def find_points(attempts: Attempts, definitions: Mapping[str, sp.Basic]) -> Found:
    system = system_of(attempts.model)
    vocabulary, task = Vocabulary(system, definitions), "the fixed points"
    search = partial(find_faces, system, attempts.seconds, partial(attempts.limited, task))
    faces: list[Face] = attempts.value(task, search, [], timed=False)  # each face has its budget
    if not faces:
        return Found((), (), vocabulary, attempts.part())
    attempts.failures += [
        Failure(f"{task} with {face_name(system, face)}", face.failure, is_told=True)
        for face in faces
        if face.failure
    ]
    faces = attempts.value("the cases of the fixed points", lambda: list(map(merged, faces)), faces)
    points = [point for face in faces for point in face.points]
    plain = list(map(BasePoint.of, points))
    bases = attempts.value("the roots", lambda: list(map(base_point_of, points)), plain)
    labels = labels_for(system, len(points))
    based = list(zip(bases, labels, strict=True))
    step = partial(vocabulary.with_thresholds, based)
    vocabulary = attempts.value("the thresholds", step, vocabulary, optional=True)
    entries = []
    for point, (base_point, label) in zip(points, based, strict=True):
        others = tuple(pair for pair in zip(labels, points, strict=True) if pair[0] != label)
        subject = Subject(point, label, vocabulary, base_point, others)
        shared = sum(other.zeros == point.zeros for other in points) > 1
        task = f"the description of {subject.name}"
        entries.append(
            attempts.value(task, partial(Entry.of, subject, shared), Entry.bare(subject))
        )
    return Found(faces, entries, vocabulary, attempts.part())


@dataclass(frozen=True)
class Existence:
    """The section on fixed points. `announcement` lists them for a terminal."""

    part: Part
    is_withheld: bool = False
    notes: tuple[str, ...] = ()
    announcement: str = ""

    def confirmed(self, entry: Entry) -> Entry:
        return replace(entry, exists=say("open"), condition=None) if self.is_withheld else entry


def existence_section(attempts: Attempts, found: Found, rescaling: Rescaling) -> Existence:
    section = _existence(attempts, found) if found.faces else Existence(Part())
    entries = list(map(section.confirmed, found.entries))
    shown = tuple((entry.where, entry.exists) for entry in entries)
    blocks = (*section.part.blocks, *([results.table(entries)] if entries else []))
    names = glossary.names(document_of("", [Section("", "", blocks)], rescaling, found.vocabulary))
    lines = results.point_lines(entries, names, stability=False)
    return replace(
        section, announcement="\n".join([*lines, *results.definition_lines(shown, names)])
    )


def _existence(attempts: Attempts, found: Found) -> Existence:
    system, subjects = found.vocabulary.system, [entry.subject for entry in found.entries]
    theorem = partial(existence.existence_blocks, system, found.faces, subjects)
    blocks = [
        *existence.threshold_blocks(found.vocabulary),
        *attempts.blocks("the existence theorem", theorem),
    ]
    step = partial(domain_advice, system, [subject.point.solution.exists for subject in subjects])
    # A step that is too long takes any population out of the domain, so that shows nothing.
    is_euler = bool(step_sizes(system)) and any(subject.point.zeros for subject in subjects)
    if advice := "" if is_euler else attempts.value("the domain", step, "", optional=True):
        blocks.append(existence.OUTSIDE_DOMAIN)
    if rare := [subject.label for subject in subjects if subject.is_exceptional]:
        words = "We leave aside {}, since only whole exponents give such points."
        blocks.append(remark("whole-exponents", say(words, listed(list(rare)))))
    notes = (advice,) if advice else ()
    return Existence(attempts.part(blocks), "existence" in attempts.withheld, notes)


def document_of(
    title: str, sections: Sequence[Section], rescaling: Rescaling, vocabulary: Vocabulary
) -> Document:
    original, current = system_of(rescaling.original), system_of(rescaling.model)
    variables = frozenset(v.name for system in (original, current) for v in system.variables)
    names = vocabulary.own_names(glossary.used(tuple(sections)))
    taken = frozenset(original.names | current.names)
    return Document(title, tuple(sections), variables, taken, frozenset(current.names), (), names)
