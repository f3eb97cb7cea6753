"""The proof of the theorem that lists the fixed points, by which variables vanish."""

from collections.abc import Iterator, Sequence
from itertools import combinations, product
from typing import TypeAlias

import sympy as sp

from symdyn.algebra.expressions.differentiate import diff
from symdyn.algebra.prover.context import Context
from symdyn.algebra.rings.lift import size
from symdyn.algebra.simplify.relations import without_minus
from symdyn.algebra.solve.moves import Eliminated, Linear, Quadratic, Signed
from symdyn.algebra.steps import Step, display, equals, listed, related, say
from symdyn.analysis.equilibria.fixed_points import Face
from symdyn.analysis.stability.certificates import reason
from symdyn.model.system import System
from symdyn.report.document import Paragraph, paragraph
from symdyn.report.points import Subject
from symdyn.report.roots import quadratic_root
from symdyn.report.theorems import all_of, any_of

Pattern: TypeAlias = tuple[tuple[sp.Symbol, bool], ...]  # whether each of some variables is zero

_ORDINALS = ("first", "second", "third", "fourth")
_MAX_PATTERNS = 3  # of zeros that are ruled out one by one
_MAX_VARIABLES = 5  # for which such patterns are sought
_BRIEF = 20  # the size of a condition that is repeated from the statement


def face_condition(system: System, face: Face) -> Step:
    if not system.nonnegative:
        return say("real {}", listed(list(system.variables)))
    return say("{}", _condition(tuple((v, v in face.zeros) for v in system.variables)))


def _condition(pattern: Pattern) -> sp.Basic:
    return all_of(*(related(v, "==" if is_zero else ">", 0) for v, is_zero in pattern))


def existence_proof(
    system: System, faces: Sequence[Face], subjects: Sequence[Subject]
) -> tuple[Paragraph, ...]:
    """Faces that take one sentence share a paragraph."""
    examined = [face for face in faces if not face.failure]
    empty = [face for face in examined if face.ruled_out or face.is_undefined]
    groups = [_ruled_out(system, faces, empty)] if empty else []
    brief = True
    for face in (face for face in examined if face not in empty):
        steps = _on_face(system, face, [s for s in subjects if s.point.zeros == face.zeros])
        if groups and brief and len(steps) == 1:
            groups[-1] += steps
        else:
            groups.append(steps)
        brief = len(steps) == 1
    return tuple(paragraph(*steps) for steps in groups)


def _ruled_out(system: System, faces: Sequence[Face], empty: Sequence[Face]) -> list[Step]:
    left, chosen = list(empty), dict[sp.Symbol | None, list[Pattern]]()
    options = list(_patterns(system, faces)) if len(system.variables) <= _MAX_VARIABLES else []
    for _ in range(_MAX_PATTERNS if system.nonnegative else 0):
        best = max(options, key=lambda o: sum(_fits(face, o[1]) for face in left), default=None)
        if best and any(_fits(face, best[1]) for face in left):
            chosen.setdefault(best[0], []).append(best[1])
            left = [face for face in left if not _fits(face, best[1])]
    if left and not system.nonnegative:
        return list(left[0].steps)
    if left:
        undefined = ", or the map is not defined" * any(face.is_undefined for face in empty)
        return [say(f"In any case not listed below, one of the equations cannot hold{undefined}.")]
    wheres = {cause: any_of(*map(_condition, patterns)) for cause, patterns in chosen.items()}
    return [
        say("The map is not defined if {}.", where)
        if cause is None
        else say("The equation for {} cannot hold if {}.", cause, where)
        for cause, where in wheres.items()
    ]


def _fits(face: Face, pattern: Pattern) -> bool:
    return all((variable in face.zeros) == is_zero for variable, is_zero in pattern)


def _patterns(system: System, faces: Sequence[Face]) -> Iterator[tuple[sp.Symbol | None, Pattern]]:
    """Those that one equation rules out, or at which the map has no value. Short ones first."""
    for length in (1, 2):
        for variables in combinations(system.variables, length):
            for zeros in product((True, False), repeat=length):
                pattern = tuple(zip(variables, zeros, strict=True))
                fitting = [face for face in faces if _fits(face, pattern)]
                if all(face.is_undefined for face in fitting):
                    yield None, pattern
                for variable in system.variables:
                    if all(variable in face.ruled_out for face in fitting):
                        yield variable, pattern


def _on_face(system: System, face: Face, subjects: Sequence[Subject]) -> list[Step]:
    if len(face.zeros) == len(system.variables) and len(subjects) == 1:
        exists = subjects[0].exists
        return [say("The origin is fixed{}.", _when(exists) if exists != sp.true else say(""))]
    scalar = len(system.variables) == 1
    noun = "equation" if scalar else "equations"
    opening = (
        say(f"If {{}}, the {noun}", face_condition(system, face))
        if system.nonnegative
        else say(f"The fixed-point {noun}")
    )
    opening = say(
        f"{{}} reduce{'s' * scalar} to {{}}"
        if face.equations
        else f"{{}} hold{'s' * scalar} identically{{}}",
        opening,
        display(*face.equations) if face.equations else "",
    )
    if not subjects:
        none = [say("There is no such solution.")]
        return [say("{}.", opening), *_shortened(face, face.moves, system.context), *none]
    if any(subject.point.equations for subject in subjects):
        return [say("{}.", opening), *_shortened(face, face.moves, system.context)]
    if (steps := _by_quadratic(face, subjects)) is not None:
        return [say("{}.", opening), *steps]
    labels, closing = listed([subject.label for subject in subjects]), _closing(system, subjects)
    closing = say("") if subjects[0].exists in face.equations else closing
    plain = all(isinstance(move, Eliminated | Linear) for move in face.moves[-1:])
    plain &= len(subjects) == 1 or not face.moves
    if plain and len(face.equations) < 2 and len(face.moves) < 2:
        return [say("{}, which gives {}{}.", opening, labels, closing)]
    if not plain or not face.moves:
        ending = say("This gives {}{}.", labels, closing)
        return [say("{}.", opening), *_shortened(face, face.moves, system.context), ending]
    *earlier, last = face.moves
    if isinstance(last, Linear) and not earlier and _are_linear(face.equations, system):
        ending = say("They are linear, and their solution is {}{}.", labels, closing)
    else:
        assert isinstance(last, Eliminated | Linear)
        left = display(
            *(last.equations if isinstance(last, Linear) else [_collected(last, system)])
        )
        ending = say("This leaves {}, which gives {}{}.", left, labels, closing)
    return [say("{}.", opening), *_shortened(face, earlier, system.context), ending]


def _collected(move: Eliminated, system: System) -> sp.Basic:
    """As a*x = b, if the equation is linear and holds its unknown more than once."""
    equation, unknown = move.equation, move.value.lhs
    slope = diff(gap := equation.lhs - equation.rhs, unknown)
    if equation.count(unknown) < 2 or slope.has(unknown):
        return equation
    rest = -gap.xreplace({unknown: sp.S.Zero})
    context = system.context
    side = context.sign(slope) or (-1 if slope.could_extract_minus_sign() else 1)
    slope, rest = (context.oriented(context.normal(side * part)) for part in (slope, rest))
    return equals(slope * unknown, rest)


def _are_linear(equations: Sequence[sp.Basic], system: System) -> bool:
    slopes = (diff(e.lhs - e.rhs, v) for e in equations for v in system.variables)
    return not any(slope.has(*system.variables) for slope in slopes)


def _when(condition: sp.Basic) -> Step:
    if size(condition) > _BRIEF:
        return say(" exactly under the stated condition")
    return say(" exactly when {}", condition)


def _closing(system: System, subjects: Sequence[Subject]) -> Step:
    conditions = [subject.exists for subject in subjects]
    if all(condition == sp.true for condition in conditions):
        return say("")
    if len(subjects) > 1:
        return say(" under the stated conditions")
    rational = all(value.is_rational_function() for value in subjects[0].point.coordinates)
    if conditions[0].has(sp.Equality, sp.Unequality) or not system.nonnegative:
        return say("{}", _when(conditions[0]))
    kind = "positive" if rational else "real and positive"
    variables = "Its nonzero coordinates" if subjects[0].point.zeros else "Its coordinates"
    if len(system.variables) == 1:
        return say(f". It is {kind}{{}}", _when(conditions[0]))
    return say(f". {variables} are {kind}{{}}", _when(conditions[0]))


def _shortened(face: Face, moves: Sequence[Step], context: Context) -> list[Step]:
    """Without repeating the equations just shown."""
    steps, shown = [], [set(equation.args) for equation in face.equations]
    for move in moves:
        if isinstance(move, Signed):
            why = reason(move.value, move.sign, Context.of(move.facts))
            steps.append(say("{}{}.", move.words, why))
        elif isinstance(move, Linear) and all(set(e.args) in shown for e in move.equations):
            steps.append(say("This system is linear."))
        elif not (isinstance(move, Eliminated) and set(move.equation.args) in shown):
            steps.append(Step(move.parts))
        elif set(move.equation.args) == set(move.value.args):
            continue
        elif 1 < len(face.equations) <= len(_ORDINALS):
            ordinal = _ORDINALS[shown.index(set(move.equation.args))]
            value = equals(move.value.lhs, without_minus(move.value.rhs, context))
            steps.append(say(f"The {ordinal} gives {{}}.", value))
        else:
            steps.append(say("So {}.", move.value))
    return steps


def _by_quadratic(face: Face, subjects: Sequence[Subject]) -> list[Step] | None:
    """For one point whose coordinate the statement gives as the positive root of a quadratic."""
    if len(subjects) > 1 or not face.moves or not isinstance(last := face.moves[-1], Quadratic):
        return None
    (subject,), earlier, context = subjects, face.moves[:-1], subjects[0].point.system.context
    if (root := quadratic_root(subject)) is None or root.which != "positive":
        return None
    equation = display(equals(root.polynomial, sp.S.Zero))
    if last.unknown == root.variable:
        steps = [*_shortened(face, earlier, context), say("This leaves {}.", equation)]
    elif all(isinstance(move, Eliminated) for move in earlier):
        others = [
            v for v in subject.point.system.variables if v not in (root.variable, *face.zeros)
        ]
        steps = [say("Eliminating {} leaves {}.", listed(list(others)), equation)]
    else:
        return None
    if subject.exists == sp.true:
        words = "Its constant term is negative, so just one root is positive, and it gives {}."
        return [*steps, say(words, subject.label)]
    if context.sign(root.parts[0]) == -1:
        words = (
            "Its constant term is negative, so just one root is positive. That gives {}, whose"
            " other coordinates are positive{}."
        )
        planar = len(subject.point.coordinates) - len(face.zeros) == 2
        words = words.replace("coordinates are", "coordinate is") if planar else words
        return [*steps, say(words, subject.label, _when(subject.exists))]
    when = subject.exists if size(subject.exists) <= _BRIEF else "the stated condition holds"
    words = (
        "If {}, its constant term is negative, so just one root is positive, and it gives {}."
        " Otherwise no root gives a point of this kind."
    )
    return [*steps, say(words, when, subject.label)]
