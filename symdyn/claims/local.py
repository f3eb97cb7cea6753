"""Words about one point: its stability and its manifolds."""

from math import factorial

import sympy as sp

from symdyn.algebra.formula import (
    FALSE,
    TRUE,
    Formula,
    both,
    conjuncts,
    defined,
    either,
    every,
    negate,
    nonnegative,
    some,
    zero,
)
from symdyn.algebra.relations import plain_relation
from symdyn.algebra.steps import say
from symdyn.analysis.critical import (
    ATTRACTING,
    SEMISTABLE,
    STABLE,
    UNDECIDED,
    UNSTABLE,
    reduction_steps,
)
from symdyn.analysis.fixed_points import proper_period, with_zeros
from symdyn.analysis.linearisation import linearisation_steps
from symdyn.analysis.manifold import expand
from symdyn.analysis.site import Site, explicit_site
from symdyn.analysis.spectrum import avoids_circle, modes
from symdyn.analysis.stability import analyse
from symdyn.analysis.subspace import NoManifold, tangent
from symdyn.claims.truth import Ledger, Truth
from symdyn.errors import InputError, Unable

VERDICTS = {
    "stable": {ATTRACTING},
    "stable_in_space": {ATTRACTING},
    "unstable": {UNSTABLE, SEMISTABLE},
    "semistable": {SEMISTABLE},
}


class Absent(Exception):
    """It is proved that what a word speaks of does not exist."""


def place(point: sp.Tuple) -> sp.Basic:
    return point if len(point) > 1 else point[0]


def is_fixed(ledger: Ledger, point: sp.Tuple) -> Formula:
    """Where the point is real, in the domain and fixed, without what the hypotheses imply."""
    system, context = ledger.system, ledger.context
    at = dict(zip(system.variables, point, strict=True))
    inside = both(*map(defined, point), system.in_domain(point))
    try:
        images = [with_zeros(rule, at, context) for rule in system.rules]
        equations = both(
            *map(defined, images),
            *(zero(f - p) for f, p in zip(images, point, strict=True)),
            proper_period(system, at, context),
        )
    except Unable:
        equations = FALSE
    inside, equations = (
        every(f for f in conjuncts(part) if not context.proves(f)) for part in (inside, equations)
    )
    ledger.flaws.append(
        (negate(inside), say("The point {} is not real or lies outside the domain.", place(point)))
    )
    ledger.flaws.append(
        (both(inside, negate(equations)), say("The point {} is not a fixed point.", place(point)))
    )
    return both(inside, equations)


def site_at(ledger: Ledger, point: sp.Tuple) -> tuple[Site, Formula]:
    """The site of the point where it is fixed, and the condition for that."""
    fixed = is_fixed(ledger, point)
    if ledger.context.excludes(fixed):
        raise Absent
    return explicit_site(ledger.system, tuple(point), both(relevant(ledger, point), fixed)), fixed


def relevant(ledger: Ledger, point: sp.Tuple) -> Formula:
    """The hypotheses, without the domain of variables that the point does not mention."""
    idle = {nonnegative(v) for v in ledger.system.variables if not point.has(v)}
    return every(fact for fact in conjuncts(ledger.given) if fact not in idle)


def stability_truth(ledger: Ledger, word: str, point: sp.Tuple) -> Truth:
    site, fixed = site_at(ledger, point)
    analysis = analyse(site)
    if analysis.is_differentiable:
        ledger.record(
            say("Consider the fixed point {}.", place(point)), *linearisation_steps(analysis)
        )
    if word not in VERDICTS:
        return _linear_truth(ledger, word, site).requiring(fixed)
    wanted, whole = VERDICTS[word], word == "stable_in_space"
    for case in analysis.critical:
        if case.steps:
            opening = (
                []
                if case.condition == TRUE
                else [say("Suppose that {}.", plain_relation(case.condition))]
            )
            ledger.record(*opening, *case.steps)
        if case.verdict == UNDECIDED:
            ledger.gaps.append(case.reason)
    others = {ATTRACTING, STABLE, SEMISTABLE, UNSTABLE} - wanted
    regions = (analysis.region(*verdicts, whole_space=whole) for verdicts in (wanted, others))
    return Truth(*regions).requiring(fixed)


def _linear_truth(ledger: Ledger, word: str, site: Site) -> Truth:
    analysis, found = analyse(site), modes(site.local)
    if word in ("node", "focus"):
        if len(site.point) != 2:
            raise InputError(f"{word}: this word is for maps of two variables")
        focus = analysis.types.get("focus", FALSE)
        return Truth.exactly(
            focus
            if word == "focus"
            else both(negate(focus), either(analysis.jury, analysis.types["source"]))
        )
    formula = {"sink": analysis.jury, "hyperbolic": every(map(avoids_circle, found))}.get(
        word
    ) or analysis.types[word]
    if word in ("sink", "source") or all(mode.degree < 3 for mode in found):
        return Truth.exactly(formula)
    ledger.gaps.append("the roots of a factor of degree three or more are located only in part")
    circle = some(zero(q) for mode in found for q in mode.jury[:2])
    return Truth(
        formula,
        circle if word == "hyperbolic" else either(circle, analysis.jury, analysis.types["source"]),
    )


def manifold_value(
    ledger: Ledger, word: str, point: sp.Tuple, rest: tuple[sp.Basic, ...]
) -> tuple[sp.Expr, Formula, Formula]:
    """The value, the condition for the point to be fixed, and that for the series to apply."""
    system = ledger.system
    kind, what = word.split("_")
    site, fixed = site_at(ledger, point)
    positions = [
        system.variables.index(system.member(v, system.variables, word))
        for v in rest
        if v.is_Symbol
    ]
    order = 3 if what == "schwarzian" else int(rest[-1])
    try:
        chosen = tangent(site.local, kind, positions[-1:])
    except NoManifold:
        ledger.flaws.append(
            (
                fixed,
                say(
                    f"There is no {kind} manifold that is a graph over {{}}.",
                    system.variables[positions[-1]],
                ),
            )
        )
        raise Absent from None
    except InputError as error:
        raise Unable(str(error).partition(": ")[2]) from None
    expansion = expand(site.local, kind, max(order, 1), chosen)
    ledger.record(say("Consider the fixed point {}.", place(point)), *reduction_steps(expansion))
    if what != "manifold":
        series = expansion.reduced[0]
    elif positions[0] in chosen.rest:
        series = expansion.graph[chosen.rest.index(positions[0])]
    else:
        raise InputError(f"{word}: the graph's two variables must differ")
    a, b, c, wanted = (series.get((k,), sp.S.Zero) for k in (1, 2, 3, order))
    if what == "schwarzian":
        wanted = site.local.context.normal(6 * c / a - 6 * (b / a) ** 2)
    return wanted * (factorial(order) if what == "map" else 1), fixed, chosen.condition
