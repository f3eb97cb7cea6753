"""Figures in a derivation: their captions, and the figures of a study that describes none."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import islice

import sympy as sp

from symdyn.algebra.expressions.formula import TRUE, Formula, both, negate
from symdyn.algebra.solve import witness
from symdyn.algebra.steps import Part, Roughly, Step, decimal, equals, listed, rounded, say
from symdyn.analysis.equilibria.fixed_points import Equilibrium
from symdyn.analysis.normal_forms.codim1 import FLIP, SUPERCRITICAL, spoken_kind
from symdyn.figures.spec import Figure, options_of
from symdyn.figures.stable_regions import Plane
from symdyn.figures.worked import Plate, Portrait, View
from symdyn.model.map import Map, system_of
from symdyn.notation.nodes import Reference

_MAX_CASES = 4
_SIMPLE_DENOMINATOR = 4
_PLACES = 12  # of the longest decimal that is shown whole
_SUBJECTS = {
    "curve": "The existence function and its level",
    "isoclines": "Isoclines and fixed points",
    "phase": "Phase portrait",
    "cobweb": "Cobweb diagram",
    "timeseries": "Time series",
    "basins": "Basins of attraction",
    "bifurcation": "Orbit diagram, with the largest Lyapunov exponent below it,",
    "branches": "The fixed points",
    "jury": "The Jury quantities",
    "trace_determinant": "Trace and determinant, with the multipliers in the unit circle,",
    "region": "Existence and stability regions, with the bifurcation curves,",
}


def setting(parameter: sp.Symbol, value: sp.Expr) -> sp.Basic:
    """That the parameter has the value: as a decimal if that is exact."""
    if not value.is_Rational:
        return Roughly(parameter, rounded(float(value), 7))
    places = next((n for n in range(_PLACES) if 10**n % value.q == 0), 0)
    return equals(parameter, decimal(value, sp.Rational(1, 10**places)) if places else value)


def assignments(values: Mapping[sp.Symbol, sp.Expr]) -> list[Part | Step]:
    """Each parameter with its value. Halves and quarters are fractions, unless among decimals."""
    denominators = [v.q if v.is_Rational else 0 for v in values.values()]
    recurring = any(q and 10**_PLACES % q for q in denominators)
    plain = all(denominators) and (recurring or max(denominators, default=1) <= _SIMPLE_DENOMINATOR)
    return [equals(p, v) if plain else setting(p, v) for p, v in values.items()]


def _given(values: Mapping[sp.Symbol, sp.Expr]) -> Step:
    return say(", for {}", listed(assignments(values))) if values else say("")


def plate_caption(plate: Plate, example: str) -> Step:
    family, found = plate.family, plate.family.found
    subject = say("Example {}", Reference.to("thm", example))
    if found is not None:
        subject = say(f"The {spoken_kind(found.found.kind)} bifurcation of {{}}", subject)
    parts = [_portrait_words(plate, portrait) for portrait in plate.portraits]
    if plate.span is not None:
        words = "Orbit diagram in {}, with the largest Lyapunov exponent (MLE)"
        words += "; the dotted line marks a bifurcation." if plate.marks else "."
        parts.insert(0, say(words, family.parameter))
    if len(parts) > 1:
        parts = [say(f"({letter}) {{}}", part) for letter, part in zip("abcd", parts, strict=False)]
    words = "{}{} (computed numerically)." + " {}" * len(parts)
    return say(words, subject, _given(family.values), *parts)


def _portrait_words(plate: Plate, portrait: Portrait) -> Step:
    family, size = plate.family, len(plate.family.system.variables)
    name = {1: "Cobweb diagram", 2: "Phase portrait"}.get(size, "Projected orbits")
    name = "An orbit against time" if portrait.view == View.SERIES else name
    if portrait.value is None or family.found is None:
        return say(name + ".")
    there, found = setting(family.parameter, portrait.value), family.found.found
    if portrait.view == View.ATTRACTOR:
        return say("At {} the exponent is positive, which indicates chaos.", there)
    if not portrait.born:
        if portrait.axes and found.kind == FLIP and size > 1:
            return say(name + " at {}; lines join every second point.", there)
        return say(name + " at {}.", there)
    born = "2-cycle" if found.kind == FLIP else "invariant curve"
    if found.criticality != SUPERCRITICAL:
        drawn = f", with the unstable {born} to first order" * (size > 1)
        return say(f"{name} at {{}}{drawn}.", there)
    return say(f"The {born} at {{}}{', with its first-order formula' * (size > 1)}.", there)


def plane_caption(plane: Plane) -> Step:
    words = (
        "Regions of stability and bifurcation curves in the plane of {}{} (computed numerically)."
    )
    return say(words, listed(list(plane.window)), _given(plane.values))


def caption(figure: Figure) -> Step:
    values = assignments(figure.values)
    subject = figure.caption.rstrip(".") or _SUBJECTS[figure.type]
    if options_of(figure).color == "period" and not figure.caption:
        subject = "The period of the attractor, with the bifurcation curves,"
    if options_of(figure).functions and not figure.caption:
        subject = "Graphs of the functions in the legend"
    if options_of(figure).manifold and not figure.caption:
        subject += f" of the map on the {options_of(figure).manifold} manifold"
    return (
        say("{} for {} (computed numerically).", subject, listed(values))
        if values
        else say("{} (computed numerically).", subject.rstrip(","))
    )


def representative_figures(model: Map, points: Sequence[Equilibrium]) -> Iterator[Figure]:
    """One figure for each of the first few cases of the existence theorem."""
    system = system_of(model)
    continua = (p.solution.exists for p in points if p.solution.is_continuum)
    isolated = [negate(exists) for exists in continua if exists not in (None, TRUE) and exists]
    cases: list[Formula] = [system.assumptions]
    conditions = (
        c
        for p in points
        if not p.solution.is_continuum
        for c in (
            [p.solution.exists]
            if p.solution.exists
            else [n.condition for n in p.solution.counts if n.most != 0]
        )
    )
    for condition in dict.fromkeys(conditions):
        sides = (condition, negate(condition))
        splits = (both(case, side, *isolated) for case in cases for side in sides)
        cases = (
            list(
                islice(
                    (
                        c
                        for c in splits
                        if next(witness.points(c, thorough=False), None) is not None
                    ),
                    _MAX_CASES,
                )
            )
            or cases
        )
    kind = {1: "cobweb", 2: "phase"}.get(len(system.variables), "timeseries")
    for number, case in enumerate(cases, 1):
        options = list(islice(witness.points(case, system.parameters, thorough=False), 12))
        if options:
            # The value 1 is a threshold of many models, so it is seldom representative.
            values = min(
                options, key=lambda point: sum(value in (0, 1, 2) for value in point.values())
            )
            yield Figure(kind, f"case-{number}", model, values)
