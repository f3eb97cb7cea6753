"""The theorem that lists the fixed points, with its proof face by face."""

from collections.abc import Iterator, Sequence
from itertools import groupby, product
from typing import TypeVar

import sympy as sp

from symdyn.algebra.expressions.abbreviations import unfold
from symdyn.algebra.expressions.differentiate import diff
from symdyn.algebra.expressions.formula import (
    TRUE,
    Formula,
    atoms,
    both,
    conjuncts,
    every,
    negate,
    zero,
)
from symdyn.algebra.rings.lift import size
from symdyn.algebra.simplify.conditions import simplify
from symdyn.algebra.simplify.relations import plain_relation, relation
from symdyn.algebra.solve.moves import as_equation
from symdyn.algebra.steps import Step, display, equals, listed, related, renamed, say
from symdyn.analysis.equilibria.fixed_points import (
    Equilibrium,
    Face,
    count_words,
    is_admissible,
    on_face,
)
from symdyn.analysis.equilibria.local import BasePoint
from symdyn.model.system import System
from symdyn.report.descriptions import LONG_ROOT, described, located, noun
from symdyn.report.document import (
    Assertion,
    Block,
    Paragraph,
    Theorem,
    paragraph,
    remark,
    rewrite,
)
from symdyn.report.points import Subject, as_point
from symdyn.report.roots import quadratic_root
from symdyn.report.sections.existence_proof import existence_proof, face_condition
from symdyn.report.theorems import all_of, word
from symdyn.report.vocabulary import Vocabulary

T = TypeVar("T")
_MAX_PATTERNS = 3  # points on a face, for each pattern of whose existence a count is claimed
OUTSIDE_DOMAIN = remark(
    "domain",
    say("The map can also have fixed points with a negative coordinate. We leave them aside."),
)


def starred(node: T, base_point: BasePoint) -> T:
    """The text about one point, with x_* for a coordinate x that has no closed form."""
    stars = {x: sp.Symbol(f"{x.name}_*") for x in base_point.unknowns}
    return rewrite(node, lambda formula: renamed(formula, stars)) if stars else node


def threshold_blocks(vocabulary: Vocabulary) -> list[Block]:
    if not (thresholds := vocabulary.invasions):
        return []
    definitions = display(*(equals(t.name, t.name.value) for t in thresholds))
    everyone = vocabulary.system.variables
    owners = listed(
        [
            say(
                "of {} at {}",
                "the population" if t.species == everyone else listed(list(t.species)),
                t.label,
            )
            for t in thresholds
        ]
    )
    words = (
        "This is the reproduction number"
        if len(thresholds) == 1
        else "These are the reproduction numbers"
    )
    step = say(
        f"Put {{}}. {words} {{}} (see below): the ratio of gains to losses there.",
        definitions,
        owners,
    )
    return [Paragraph((step,), defines=tuple(threshold.name for threshold in thresholds))]


def _groups(subjects: Sequence[Subject]) -> list[list[Subject]]:
    """The roots of one equation together."""
    return [list(g) for _, g in groupby(subjects, key=lambda s: s.point.solution.counts or id(s))]


def existence_blocks(
    system: System, faces: Sequence[Face], subjects: Sequence[Subject]
) -> list[Block]:
    cases: list[Paragraph] = []
    assertions: list[Assertion] = []
    for face in (face for face in faces if not face.failure):
        own = [subject for subject in subjects if subject.point.zeros == face.zeros]
        if (family := _two_roots(own)) is not None:
            cases.append(paragraph(*family))
        pair = _pair(own) if family is None else None
        for group in _groups(own) if family is None else ():
            if pair and group[0] in pair:
                cases += [paragraph(_both(*pair))] * (group[0] is pair[0])
                continue
            implicit = any(subject.point.equations for subject in group)
            cases += (
                [paragraph(*_counted(group, len(own) > len(group)))]
                if implicit
                else [paragraph(_explicit(s)) for s in group]
            )
        assertions += _claims(system, face, own)
    failed = [face for face in faces if face.failure]
    kind = "fixed point" + " of this least period" * bool(system.lower_iterates)
    if not cases:
        statement = [say(f"The map has no {kind}" + (" on the faces examined." if failed else "."))]
    else:
        kinds = kind.replace("point", "points")
        statement = [say(f"The {kinds} {'include' if failed else 'are'} the following.")]
    blocks: list[Block] = []
    if len(failed) < len(faces):
        if len(cases) == 1:
            statement, cases = (
                [
                    *cases[0].steps,
                    *[say(f"There is no other {kind}.")] * (not failed and system.nonnegative),
                ],
                [],
            )
        if (
            len(subjects) == 1
            and not (failed or subjects[0].point.solution.free)
            and subjects[0].exists == sp.true
        ):
            statement = [say(f"The map has exactly one {kind}, {{}}.", described(subjects[0]))]
        proof = existence_proof(system, faces, subjects)
        parts = tuple(statement), tuple(cases), proof, "", tuple(assertions)
        blocks.append(Theorem("theorem", "existence", *parts))
    for reason, same in groupby(failed, key=lambda face: face.failure):
        where = listed([face_condition(system, face) for face in same], "or")
        words = "Open: the fixed points with {} were not determined, because {}."
        blocks.append(remark("open-face", say(words, where, reason)))
    return blocks


def _claims(system: System, face: Face, subjects: Sequence[Subject]) -> Iterator[Assertion]:
    """That each point is one, and how many there are on the face."""
    # The exported map is a plain one, so what a composed map asks of a point is spelt out.
    composed = system.lower_iterates or system.stages
    within = both(on_face(system, face.zeros), is_admissible(system, {}) if composed else TRUE)

    def number(*further: Formula) -> sp.Expr:
        return word("count", *map(plain_relation, conjuncts(both(within, *further))))

    for subject in subjects:
        point = subject.point
        if not point.solution.equations:
            where = plain_relation(point.facts_without_equations)
            yield Assertion(subject.word("fixed"), all_of(subject.exists, where))
    if any(subject.point.solution.is_continuum for subject in subjects):
        return
    groups = _groups(subjects)
    for group in groups:
        solution = next((s.point.solution for s in group if s.point.equations), None)
        if solution is None:
            continue
        own = [zero(e) for e in (*solution.equations, *(v - e for v, e in solution.values.items()))]
        own += conjuncts(solution.among)
        count = number(*own) if len(groups) > 1 else number()
        for case in solution.counts:
            says = [related(count, ">=", case.least)] * bool(case.least)
            says += [] if case.most is None else [related(count, "<=", case.most)]
            exact = [equals(count, sp.Integer(case.least))] * (case.least == case.most)
            yield Assertion(all_of(*(exact or says)), group[0].words.condition(case.condition))
    conditions = [subject.base_point.exists for subject in subjects]
    if len(subjects) <= _MAX_PATTERNS and not any(s.point.solution.free for s in subjects):
        for pattern in product((True, False), repeat=len(subjects)):
            region = every(
                c if holds else negate(c) for c, holds in zip(conditions, pattern, strict=True)
            )
            if not system.context.excludes(region):
                yield Assertion(equals(number(), sp.Integer(sum(pattern))), plain_relation(region))


def _when(subject: Subject) -> Step:
    if subject.exists != sp.true:
        return say(" if and only if {}", subject.exists)
    return say(" for all parameters" if subject.point.system.parameters else "")


def _explicit(subject: Subject) -> Step:
    point, (where, meaning) = subject.point, located(subject)
    solution = point.solution
    if not solution.is_continuum:
        here = say(" Here {}.", meaning) if meaning.parts else meaning
        verb = " exists" * bool(_when(subject).parts)
        return say(f"The {noun(point)} {{}}{verb}{{}}.{{}}", where, _when(subject), here)
    context = point.system.context.assume(solution.exists or TRUE)
    scope = subject.starred(relation(simplify(solution.where, context), context))
    shape = "curve" if len(solution.free) == 1 < len(point.coordinates) else "continuum"
    extent = say("") if scope == sp.true else say(" with {}", scope)
    when = (
        say("")
        if solution.exists is None or not _when(subject).parts
        else say(" exists{}", _when(subject))
    )
    return say(f"A {shape} of {noun(point, True)} {{}}{{}}{{}}.", where, extent, when)


def _two_roots(subjects: Sequence[Subject]) -> list[Step] | None:
    """The points of a face together, if they are the roots of one long quadratic."""
    doubles = [subject for subject in subjects if subject.is_double_root]
    roots = {
        s: quadratic_root(s) for s in subjects if s not in doubles and not s.point.solution.free
    }
    found = [root for root in roots.values() if root is not None]
    if len(found) != 2 or len(subjects) != 2 + len(doubles):
        return None
    if found[0].parts != found[1].parts or size(unfold(found[0].name)) <= LONG_ROOT:
        return None
    words = f"The {noun(subjects[0].point, True)} have the form {{}}, where {{}} is a root of {{}}."
    first = found[0]
    steps = [say(words, as_point(first.place), first.name, display(first.polynomial))]
    for subject, root in reversed(list(zip(roots, found, strict=True))):
        steps.append(
            say(f"The {root.which} root gives a point {{}}{{}}.", subject.label, _when(subject))
        )
    return [*steps, *(say("A double root gives a point {}{}.", s.label, _when(s)) for s in doubles)]


def _pair(subjects: Sequence[Subject]) -> tuple[Subject, Subject] | None:
    """The two roots of a quadratic, if they give points under one condition."""
    explicit = (s for s in subjects if not s.point.solution.free and s.point.system.parameters)
    roots = {s: root for s in explicit if (root := quadratic_root(s)) is not None}
    if sorted(root.which for root in roots.values()) != ["larger", "smaller"]:
        return None
    (first, one), (second, other) = roots.items()
    places = [renamed(sp.Tuple(*root.place), {root.name: root.variable}) for root in (one, other)]
    same = (one.parts, first.exists, places[0]) == (other.parts, second.exists, places[1])
    return (first, second) if same and size(unfold(one.name)) > LONG_ROOT else None


def _both(first: Subject, second: Subject) -> Step:
    root = quadratic_root(first)
    assert root is not None
    other = "larger" if root.which == "smaller" else "smaller"
    words = (
        f"Two {noun(first.point, True)} {{}} and {{}} of the form {{}} exist{{}}. Here {{}} is"
        f" a root of {{}}: the {root.which} for {{}}, and the {other} for {{}}."
    )
    labels = first.label, second.label
    parts = (*labels, as_point(root.place), _when(first), root.name, root.polynomial, *labels)
    return say(words, *parts)


def equations_of_point(point: Equilibrium) -> list[sp.Basic]:
    return [as_equation(equation) for equation in point.distinct_equations]


def root_range(subject: Subject, alone: bool) -> Step:
    """Which solutions of its equations are meant. Those of a group are told apart later."""
    point, solution = subject.point, subject.point.solution
    parts = (f for f in conjuncts(solution.where) if alone or f not in conjuncts(solution.within))
    context = point.system.context.assume(point.signs, solution.exists or TRUE)
    if point.approximation() is not None or (where := simplify(every(parts), context)) == TRUE:
        return say("")
    return say(" with {}", relation(where, context))


def _counted(group: Sequence[Subject], shares_face: bool) -> list[Step]:
    """Where no other points share their face, the roots need no range: it holds by itself."""
    subject = next(subject for subject in group if subject.point.equations)
    point, vocabulary, alone = subject.point, subject.words, len(group) == 1
    solution, equations = point.solution, display(*equations_of_point(point))
    named = located(subject)[0] if alone else subject.starred(as_point(point.coordinates))
    kind = "positive solution" if point.system.nonnegative else "solution"
    restricted = shares_face or point.system.lower_iterates or point.system.stages
    side = root_range(subject, alone) if restricted else say("")
    if alone and solution.single:
        value = point.approximation()
        words = f"Exactly one {noun(point)} {{}} exists{{}}. It is the {kind}{{}} of {{}}."
        if restricted:
            words = f"A {noun(point)} {{}} exists{{}}. It is the {kind}{{}} of {{}}."
        side = side if value is None else say(" with {}", value)
        if len(own := dict.fromkeys(subject.starred_place)) == 1 < len(point.coordinates):
            words = words.replace("It is", "Here {} is")
            return [say(words, named, _when(subject), *own, side, equations)]
        return [say(words, named, _when(subject), side, equations)]
    words = f"The {noun(point, True)} {{}} are the {kind}s{{}} of {{}}."
    steps = [say(words, named, side, equations)]
    members: dict[Formula, list[Step]] = {}
    for member in () if alone else group:
        members.setdefault(member.point.solution.exists or TRUE, []).append(_location(member))
    phrases = []
    for case in (case for case in solution.counts if case.least or case.most is not None):
        phrase = say(count_words(case.least, case.most))
        if case.least == case.most == len(members.get(case.condition, ())) > 0:
            joint = ", {}" if case.condition == TRUE else ", {},"
            phrase = say("{}" + joint, phrase, listed(list(members.pop(case.condition))))
        if (condition := vocabulary.condition(case.condition)) == sp.true:
            phrases.append(phrase)
        elif condition != sp.false:
            phrases.append(say("{} if {}", phrase, condition))
    if phrases:
        verb = "is" if solution.counts[0].least < 2 else "are"
        steps.append(
            say("Of these there {} {}.", verb, say("; ".join(["{}"] * len(phrases)), *phrases))
        )
    if any(case.most is None for case in solution.counts):
        steps.append(
            say("Beyond that, their number is open." if phrases else "Their number is open.")
        )
    for exists, named_roots in members.items():
        when = (
            say("They include")
            if exists == TRUE
            else say("If {}, we have", vocabulary.condition(exists))
        )
        steps.append(say("{} {}.", when, listed(list(named_roots))))
    return steps


def _location(subject: Subject) -> Step:
    if not subject.point.solution.free:
        return described(subject)
    value = subject.point.approximation()
    return say(
        "{} with {}",
        subject.label,
        subject.starred(bounds(subject.point) if value is None else value),
    )


def bounds(point: Equilibrium) -> sp.Basic:
    """The range that tells a root from its siblings, as bounds on its unknown."""
    (unknown,) = point.solution.free
    sides = []
    for atom in atoms(point.solution.within):
        slope = diff(atom.expr, unknown)
        sides.append(related(unknown, ">" if slope > 0 else "<", unknown - atom.expr / slope))
    return sp.And(*sides)
