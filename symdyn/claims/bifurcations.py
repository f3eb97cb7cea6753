"""Words about a bifurcation: by its symbolic normal form or, at one point, in balls."""

import sympy as sp

from symdyn.algebra.context import Context
from symdyn.algebra.formula import (
    FALSE,
    TRUE,
    Formula,
    both,
    disjuncts,
    either,
    negate,
    positive,
    put,
)
from symdyn.algebra.named import unfold
from symdyn.algebra.sampling import Point
from symdyn.algebra.steps import rounded, say
from symdyn.analysis import loci
from symdyn.analysis.classification import classify, enclosed_quantity
from symdyn.analysis.site import Site
from symdyn.claims.local import Absent, place, relevant, site_at
from symdyn.claims.proof import finite_cases
from symdyn.claims.truth import Ledger, Truth


def _only_point(ledger: Ledger, point: sp.Tuple, critical: Formula, site: Site) -> Point | None:
    """Numbers for the parameters and the point, if the hypotheses allow just one choice of them
    and make it critical."""
    system, context = (
        ledger.system,
        Context.of(both(ledger.system.assumptions, relevant(ledger, point))),
    )
    needed = {*system.parameters, *point.free_symbols}
    if not needed or not site.local.context.proves(critical):
        return None
    found, complete = finite_cases(context) or ([], False)
    if not complete or len(found) != 1 or not needed <= found[0].keys():
        return None
    state = (put(unfold(coordinate), found[0]) for coordinate in point)
    return {p: found[0][p] for p in system.parameters} | dict(
        zip(system.variables, state, strict=True)
    )


def _critical_form(
    site: Site, crossing: int, parameter: sp.Symbol | None
) -> tuple[loci.NormalForm, Formula]:
    critical = loci.is_critical(site, crossing)
    if site.local.context.excludes(critical):
        raise Absent
    options = [f for f in disjuncts(critical) if not site.local.context.excludes(f)]
    known = next((f for f in options if site.local.context.proves(f)), options[0])
    return loci.normal_form(site.assuming(known), crossing, parameter), known


def normal_form_value(
    ledger: Ledger, word: str, point: sp.Tuple, parameter: sp.Symbol | None
) -> tuple[sp.Expr, Formula, Formula]:
    site, fixed = site_at(ledger, point)
    flips = word == "flip_coefficient" or (
        parameter is not None and site.local.context.proves(loci.is_critical(site, loci.MINUS_ONE))
    )
    crossing = loci.MINUS_ONE if flips else loci.COMPLEX_PAIR
    if at := _only_point(ledger, point, loci.is_critical(site, crossing), site):
        return enclosed_quantity(ledger.system, at, crossing, parameter), fixed, TRUE
    form, critical = _critical_form(site, crossing, parameter)
    value = form.transversality if parameter is not None else form.coefficient / form.critical.norm
    return (
        form.field.lift.lower(value),
        fixed,
        both(critical, form.regular() if parameter is None else TRUE),
    )


def _in_balls(
    ledger: Ledger, word: str, parameter: sp.Symbol, point: sp.Tuple, at: Point, crossing: int
) -> Truth:
    system = ledger.system
    others = system.at({p: at[p] for p in system.parameters if p != parameter})
    state = tuple(at[v] for v in system.variables)
    found = classify(others, parameter, at[parameter], state, crossing)
    if found is None or found.criticality == loci.DEGENERATE:
        return ledger.unknown("a genericity condition of the bifurcation may fail")
    step = say(
        f"Ball arithmetic shows a {found.criticality} {loci.spoken_kind(found.kind)} bifurcation"
        " at {}, with a coefficient of about {}.",
        place(point),
        rounded(found.coefficient, 8),
    )
    ledger.steps.append(step)
    if word.replace("_", "-") in (found.kind, found.criticality):
        return Truth(TRUE, FALSE)
    ledger.flaws.append((TRUE, step))
    return Truth(FALSE, TRUE)


def bifurcation_truth(ledger: Ledger, word: str, parameter: sp.Symbol, point: sp.Tuple) -> Truth:
    system = ledger.system
    system.member(parameter, system.parameters, word)
    site, fixed = site_at(ledger, point)
    kind = word.replace("_", "-")
    crossings = {loci.FLIP: [loci.MINUS_ONE], loci.NEIMARK_SACKER: [loci.COMPLEX_PAIR]}.get(
        kind, [loci.ONE]
    )
    if sided := word in (loci.SUPERCRITICAL, loci.SUBCRITICAL):
        crossings = [loci.ONE, loci.MINUS_ONE, loci.COMPLEX_PAIR]
    truths = []
    for crossing in crossings:
        anywhere = loci.is_critical(site, crossing)
        if crossing != loci.ONE and (at := _only_point(ledger, point, anywhere, site)):
            return _in_balls(ledger, word, parameter, point, at, crossing).requiring(fixed)
        try:
            form, critical = _critical_form(site, crossing, parameter)
        except Absent:
            truths.append(Truth(FALSE, TRUE))
            continue
        generic = both(critical, form.generic())
        name = loci.spoken_kind(form.kind)
        ledger.steps.append(
            say(
                f"At {{}} the normal form is that of a {name} bifurcation, with coefficient"
                f" {{}} and transversality {{}}.",
                place(point),
                loci.shortened(form.field.lift.lower(form.coefficient), "c"),
                loci.shortened(form.field.lower(form.transversality), "s"),
            )
        )
        if not sided:
            right = TRUE if form.kind == kind else FALSE
        elif word == loci.SUPERCRITICAL or form.kind in (loci.FOLD, loci.TRANSCRITICAL):
            right = form.supercritical()
        else:
            right = negate(form.supercritical())
        if right == FALSE:
            ledger.flaws.append((generic, say(f"The bifurcation there is {name}.")))
        real_pair = (
            both(critical, positive(form.trace**2 - 4)) if crossing == loci.COMPLEX_PAIR else FALSE
        )
        truths.append(
            Truth(
                both(generic, right),
                either(
                    negate(anywhere),
                    both(generic, negate(right)),
                    real_pair if critical == anywhere else FALSE,
                ),
            )
        )
    ledger.gaps.append("a genericity condition of the bifurcation may fail")
    return Truth.any(truths).requiring(fixed)
