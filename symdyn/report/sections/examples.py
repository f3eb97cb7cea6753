"""Worked examples: simple numbers, certified values, and the figures that go with them."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TypeAlias

import sympy as sp

from symdyn.algebra import budget as budgets
from symdyn.algebra.enclosures.krawczyk import IsolatedZero
from symdyn.algebra.expressions.abbreviations import placeholder, unfold
from symdyn.algebra.expressions.formula import put
from symdyn.algebra.rings.lift import size
from symdyn.algebra.steps import (
    Part,
    Roughly,
    Step,
    Term,
    Terms,
    display,
    equals,
    listed,
    raw,
    related,
    rounded,
    say,
)
from symdyn.analysis.bifurcations.instances import Instance, instances_along, spectrum_at
from symdyn.analysis.bifurcations.neighbours import Side, certified_point, lies_at, sides_of
from symdyn.analysis.normal_forms import codim1
from symdyn.analysis.stability.locate import approximate, exact_points, verdict_at
from symdyn.analysis.stability.verdicts import UNDECIDED
from symdyn.figures import worked
from symdyn.figures.stable_regions import Plane, branching_in, telling_plane
from symdyn.figures.tracking import Tracked
from symdyn.figures.worked import Drawing, Family, Plate
from symdyn.model.map import Map, system_of
from symdyn.model.system import System
from symdyn.notation.nodes import PlusMinus, Reference, complex_number
from symdyn.report.crossings import Crossing
from symdyn.report.document import Block, Illustration, Theorem, paragraph
from symdyn.report.points import Subject
from symdyn.report.sections.figures import assignments, plane_caption, plate_caption, setting

Draw: TypeAlias = Callable[[Sequence[Drawing], Step], list[Block]]
Values: TypeAlias = Mapping[sp.Symbol, sp.Expr]
_DIGITS = 4
_PLAIN_DENOMINATOR = 20  # a fraction with a larger one is followed by its decimal
_MOST_FIGURES = 6  # of examples; more would crowd out the text
_EXACT = 5  # the size up to which a number is shown exactly
_ANGLE = placeholder("phi")
_BORN = {codim1.FLIP: "2-cycle", codim1.NEIMARK_SACKER: "invariant curve"}
_COEFFICIENTS = {
    codim1.FLIP: "cubic coefficient",
    codim1.NEIMARK_SACKER: "first Lyapunov coefficient",
}


def _is_simple(value: sp.Expr) -> bool:
    return not value.has(IsolatedZero, sp.CRootOf) and size(value) <= _EXACT


def _number(name: sp.Basic, values: Sequence[sp.Expr]) -> sp.Basic:
    """That the name has this value or these coordinates, exactly if they are simple."""
    simple = all(map(_is_simple, values))
    shown = values if simple else [rounded(value, _DIGITS) for value in approximate(values)]
    whole = raw(sp.Tuple, *shown) if len(shown) > 1 else shown[0]
    if simple and len(values) == 1 and not (whole.is_Rational and whole.q <= _PLAIN_DENOMINATOR):
        digits = rounded(approximate(values)[0], _DIGITS)
        is_exact = digits.is_Rational and not digits - whole
        return equals(name, digits) if is_exact else Roughly(equals(name, whole), digits)
    return equals(name, whole) if simple else Roughly(name, whole)


def _multipliers(values: Sequence[complex]) -> Step:
    shown = [complex_number(value, _DIGITS, both=True) for value in values if value.imag >= 0]
    if len(values) == 2 and values[0] == values[1]:
        return say("the double multiplier {}", shown[0])
    return say("the multiplier" + "s" * (len(values) > 1) + " {}", listed(list(shown)))


def _taking(values: Values) -> list[Step]:
    return [say("Take {}.", listed(assignments(values)))] if values else []


def _by_label(pair: tuple[sp.Symbol | None, object]) -> tuple[int, str]:
    return len(str(pair[0])), str(pair[0])


def _being(verdict: str, plural: bool = False) -> str:
    if verdict == UNDECIDED:
        return f"{'have' if plural else 'has'} a stability that is left open"
    return f"{'are' if plural else 'is'} {verdict}"


@dataclass(frozen=True)
class Examples:
    """The examples of one model, whose fixed points are the `subjects`. Without `draw` they have no
    figures."""

    model: Map
    draw: Draw | None
    subjects: Sequence[Subject] = ()

    @property
    def _system(self) -> System:
        return system_of(self.model)

    @property
    def _state(self) -> sp.Basic:
        variables = self._system.variables
        return raw(sp.Tuple, *variables) if len(variables) > 1 else variables[0]

    @cached_property
    def _points(self) -> tuple[Tracked, ...]:
        tracked = (Tracked.of(s.point, s.base_point, s.label) for s in self.subjects)
        return tuple(point for point in tracked if point is not None)

    def _labels(self, values: Values, points: Sequence[Sequence[float]]) -> list[sp.Symbol | None]:
        """None where the paper has no name for a point, or one name for several."""
        labels = []
        for point in points:
            absent = {v for v, x in zip(self._system.variables, point, strict=True) if not x}
            same = (
                s
                for s in self.subjects
                if {*s.point.zeros} == absent or not self._system.nonnegative
            )
            there = [s for s in same if lies_at(s.base_point, values, point)]
            # An equation for further points may be solved by a point with a formula too.
            names = [s.label for s in [s for s in there if not s.point.unknowns] or there]
            labels.append(names[0] if len(names) == 1 else None)
        return [label if labels.count(label) == 1 else None for label in labels]

    def of_crossing(self, crossing: Crossing, name: str) -> list[Block]:
        if (found := crossing.instance) is None:
            return []
        at = {**found.values, found.parameter: found.critical}
        at |= dict(zip(self._system.variables, found.point, strict=True))
        names = crossing.factor.coefficients if crossing.by_step else ()
        values = [_number(name, [put(unfold(name), at)]) for name in names]
        steps, figures = self._bifurcation(found, crossing.subject.label, name, name)
        opening = [say("Then {}.", listed(list(values)))] if values else []
        return _illustrated(name, [*_taking(found.values), *opening, *steps], figures)

    def of_study(
        self, values: Values, vary: Mapping[sp.Symbol, tuple[sp.Expr, sp.Expr]], name: str
    ) -> list[Block]:
        """An example that a study asks for."""
        system = self._system
        fixed = {p: v for p, v in values.items() if p not in vary}
        complete = len(values) == len(system.parameters)
        steps = _taking(values if complete else fixed)
        figures, met = list[Block](), list[Instance]()
        if complete:
            own, figures = self._fixed_points(values, name, illustrated=not vary)
            steps += own
        for number, (parameter, span) in enumerate(vary.items(), 1):
            others = {p: values.get(p) for p in system.parameters if p != parameter}
            if None not in others.values():
                search = instances_along(system, others, parameter, span)
                met += search[0]
                own, drawn = self._along(others, parameter, span, search, name, f"{name}-{number}")
                steps, figures = steps + own, figures + drawn
        if len(vary) == 2:
            window = {p: (float(low), float(high)) for p, (low, high) in vary.items()}
            first, second = vary
            marks = ((float(values[first]), float(values[second])),) if complete else ()
            plane = Plane(
                f"{name}-plane", system, fixed, window, self._points, marks, branching_in(met)
            )
            figures += self.draw([plane], plane_caption(plane)) if self.draw else []
            steps += [] if complete else [say("We let {} vary.", listed(list(vary)))]
        return _illustrated(name, steps, figures)

    def _along(
        self,
        values: Values,
        parameter: sp.Symbol,
        span: tuple[sp.Expr, sp.Expr],
        search: tuple[list[Instance], list[str]],
        example: str,
        name: str,
    ) -> tuple[list[Step], list[Block]]:
        found, reasons = search
        inside = sp.And(related(parameter, ">=", span[0]), related(parameter, "<=", span[1]))
        steps = []
        if found:
            steps.append(say("We let {} vary, with {}.", parameter, inside))
        elif not reasons:
            steps.append(say("No fixed point has a generic bifurcation for {}.", inside))
        figures: list[Block] = []
        if self.draw:
            family = Family(self._system, values, self._points, parameter)
            marks = tuple(instance.found.value for instance in found)
            plate = worked.range_plate(f"{name}-diagram", family, tuple(map(float, span)), marks)
            figures += self._drawn(plate, example)
        for count, instance in enumerate(found, 1):
            at = {**values, parameter: instance.critical}
            (label,) = self._labels(at, [instance.found.point])
            own, drawn = self._bifurcation(instance, label, example, f"{name}-{count}", span)
            steps, figures = steps + own, figures + drawn
        if reasons:
            steps.append(say("Other bifurcations in {} are left open: {}.", parameter, reasons[0]))
        return steps, figures

    def at_numbers(self, values: Values, name: str) -> list[Block]:
        steps, figures = self._fixed_points(values, name, illustrated=True)
        return _illustrated(name, [*_taking(values), *steps], figures)

    def _fixed_points(
        self, values: Values, name: str, illustrated: bool
    ) -> tuple[list[Step], list[Block]]:
        system = system_of(self.model.subs(values))
        points, reasons = exact_points(system, budgets.remaining())
        places, steps = tuple(map(approximate, points)), []
        labelled = zip(self._labels(values, places), points, strict=True)
        for label, point in sorted(labelled, key=_by_label):
            spectrum = spectrum_at(system, dict(zip(system.variables, point, strict=True)))
            facts = [say("has {}", _multipliers([z for z, _ in spectrum]))] if spectrum else []
            shown = _number(label or self._state, point)
            if (verdict := verdict_at(system, point)) == UNDECIDED and facts:
                words = "The fixed point {} {}; its stability is left open."
                steps.append(say(words, shown, *facts))
            else:
                steps.append(
                    say("The fixed point {} {}.", shown, listed([*facts, _being(verdict)]))
                )
        if reasons:
            steps.append(say("Whether there are other fixed points is left open."))
        else:
            steps.append(say("There is no other." if points else "There is no fixed point."))
        plate = worked.plain_plate(name, Family(self._system, values, self._points), places)
        return steps, self._drawn(plate, name) if illustrated else []

    def _bifurcation(
        self,
        found: Instance,
        label: sp.Symbol | None,
        example: str,
        name: str,
        span: tuple[sp.Expr, sp.Expr] | None = None,
    ) -> tuple[list[Step], list[Block]]:
        """If a study gave a `span`, the orbit diagram over it is drawn apart."""
        spectrum = say(", with {}", _multipliers(found.multipliers)) if found.multipliers else ""
        title = filter(None, [found.found.criticality, codim1.spoken_kind(found.found.kind)])
        steps = [
            say(
                f"At {{}} there is a {' '.join(title)} bifurcation at {{}}{{}}.",
                _number(found.parameter, [found.critical]),
                _number(label or self._state, found.point),
                spectrum,
            )
        ]
        sides = [] if found.found.kind in _BORN else sides_of(self._system, found)
        if found.found.kind not in _BORN:
            points = self._meeting(found, sides)
            # After a theorem, the points of a transcritical example say more than its coefficient.
            is_said = points and span is None and found.found.kind == codim1.TRANSCRITICAL
            steps += points if is_said else [_coefficient(found), *points]
        elif found.multipliers:
            steps += _oscillation(found, self._state, label)
        if self.draw is None:
            return steps, []
        family = worked.family_of(self._system, self._points, found, label)
        if found.found.kind in _BORN:
            plate = worked.oscillation_plate(name, family)
        else:
            plate = worked.threshold_plate(name, family, sides)
        if plate and span:
            plate = worked.within_range(plate, *map(float, span))
        return steps, self._drawn(plate, example)

    def _meeting(self, found: Instance, sides: list[Side]) -> list[Step]:
        """The points that meet where a multiplier is 1, on the side where most of them exist."""
        side = max(reversed(sides), key=lambda side: len(side.points), default=None)
        if side is None or len(side.points) < 2:
            return []
        values = {**found.values, found.parameter: side.value}
        system, groups = self._system.at(values), dict[str, list[Part | Step]]()
        labels = self._labels(values, side.points)
        labelled = zip(labels, side.points, strict=True)
        for label, guess in sorted(labelled, key=_by_label):
            if (point := certified_point(system, guess)) is None:
                return []
            shown = _number(label or self._state, point)
            groups.setdefault(verdict_at(system, point), []).append(shown)
        facts = [
            say("{} {}", listed(points), _being(verdict, len(points) > 1))
            for verdict, points in groups.items()
        ]
        noun = "the fixed point " * any(label is None for label in labels)
        words = "For {}, " + noun + ", and ".join(["{}"] * len(facts)) + "."
        return [say(words, setting(found.parameter, side.value), *facts)]

    def _drawn(self, plate: Plate | None, example: str) -> list[Block]:
        return self.draw([plate], plate_caption(plate, example)) if self.draw and plate else []

    def parameter_plane(self, found: Sequence[Instance]) -> list[Block]:
        """Around one of the examples, with the second parameter that shows most."""
        if self.draw is None:
            return []
        if (plane := telling_plane("parameter-plane", self._system, self._points, found)) is None:
            return []
        words = "To sum up this section, Figure {} shows the bifurcations in the plane of {}."
        sentence = say(words, Reference.to("fig", plane.name), listed(list(plane.window)))
        figure = self.draw([plane], plane_caption(plane))
        return [paragraph(sentence), *figure] if figure else []


def worth_a_figure(examples: Sequence[Instance]) -> list[bool]:
    """The first few, less those that mirror an earlier one, as under a symmetry of the map."""
    keys = [
        (
            e.found.kind,
            *(f"{abs(x):.6g}" for x in (e.found.value, e.found.coefficient, *e.multipliers)),
        )
        for e in examples
    ]
    chosen = [keys.index(key) for key in dict.fromkeys(keys)][:_MOST_FIGURES]
    return [n in chosen for n in range(len(keys))]


def _illustrated(name: str, steps: list[Step], figures: list[Block]) -> list[Block]:
    drawn = [Reference.to("fig", b.name) for b in figures if isinstance(b, Illustration)]
    if drawn:
        steps = [*steps, say("See Figure" + "s" * (len(drawn) > 1) + " {}.", listed(list(drawn)))]
    return [Theorem("example", name, tuple(steps)), *figures]


def _coefficient(found: Instance) -> Step:
    """Where a multiplier is 1. The sign of a quadratic one is only that of the eigenvector."""
    coefficient = found.found.coefficient
    if found.found.kind == codim1.PITCHFORK:
        return say("The cubic coefficient is {}.", rounded(coefficient, _DIGITS))
    return say("The quadratic coefficient has the modulus {}.", rounded(abs(coefficient), _DIGITS))


def _oscillation(found: Instance, state: sp.Basic, label: sp.Symbol | None) -> list[Step]:
    """What is born in a flip or a Neimark-Sacker bifurcation."""
    kind, gap = found.found.kind, placeholder("epsilon")
    attracts = found.found.criticality == codim1.SUPERCRITICAL and found.others_inside
    born = f"{'an attracting' if attracts else 'an unstable'} {_BORN[kind]}"
    side = "larger" if found.side > 0 else "smaller"
    words = f"The {_COEFFICIENTS[kind]} is {{}}, and {born} exists for slightly {side} {{}}."
    steps = [say(words, rounded(found.found.coefficient, _DIGITS), found.parameter)]
    if not found.eigenvector:
        return steps

    def vector(parts: Sequence[float]) -> sp.Basic:
        shown = [rounded(part, _DIGITS) if part else sp.S.Zero for part in parts]
        return raw(sp.Tuple, *shown) if len(shown) > 1 else shown[0]

    first, second = map(vector, found.curve())
    centre, opening = (
        label or vector(found.found.point),
        "At a distance {} from the critical value,",
    )
    if kind == codim1.FLIP:
        swing = Term(*[sp.sqrt(gap), first][:: 1 if len(found.point) > 1 else -1])
        return [
            *steps,
            say(opening + " its points are to first order {}.", gap, PlusMinus(centre, swing)),
        ]
    wave = Terms(Term(first, sp.cos(_ANGLE)), Term(second, sp.sin(_ANGLE)))
    series = display(Roughly(state, Terms(centre, Term(sp.sqrt(gap), wave))))
    return [*steps, say(opening + " that curve is to first order {}.", gap, series)]
