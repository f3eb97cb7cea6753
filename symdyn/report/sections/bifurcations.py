"""The bifurcations on the boundary of each fixed point's stability region."""

import sympy as sp

from symdyn.algebra.budget import effort
from symdyn.algebra.conditions import length, simplify
from symdyn.algebra.formula import TRUE, both, positive, symbols_of
from symdyn.algebra.fraction import Frac
from symdyn.algebra.lift import size
from symdyn.algebra.named import named
from symdyn.algebra.relations import plain_relation, relation
from symdyn.algebra.steps import Step, display, equals, listed, related, say
from symdyn.analysis import loci
from symdyn.analysis.fixed_points import Equilibrium
from symdyn.analysis.loci import Locus, NormalForm
from symdyn.analysis.site import Site
from symdyn.analysis.stability import analyse
from symdyn.errors import TooCostly, Unable
from symdyn.report.document import Block, Theorem, paragraph
from symdyn.report.sections.existence import starred

NORMALISATION = paragraph(
    say(
        "These are the bifurcations at which a fixed point gains or loses stability. Each"
        " coefficient"
        " is that of the normal form on the center manifold, found by projection (Kuznetsov, 2004)."
        " The critical eigenvector is scaled so that the stated component is 1, and the left"
        " eigenvector so that their product is 1. For an eigenvector of unit length, divide a"
        " quadratic coefficient by the length and any other by its square. A bifurcation is"
        " supercritical if what is born attracts within the center manifold."
    )
)
_EFFORT = 700
_SHORT = 40
_MAX_TERMS = 700
_MAX_SYMBOLS = 5  # beyond this, the sign of a long coefficient is not sought
_CROSSINGS = (
    "a multiplier is 1",
    "a multiplier is \N{MINUS SIGN}1",
    "two complex multipliers lie on the unit circle",
)
_COEFFICIENTS = {
    loci.FOLD: "quadratic coefficient",
    loci.TRANSCRITICAL: "quadratic coefficient",
    loci.PITCHFORK: "cubic coefficient",
    loci.FLIP: "cubic coefficient",
    loci.NEIMARK_SACKER: "first Lyapunov coefficient",
}


def bifurcation_blocks(point: Equilibrium, label: sp.Symbol, name: str) -> list[Block]:
    site = Site.of(point)
    analysis = analyse(site)
    if not analysis.is_differentiable or analysis.expanding == TRUE or analysis.sink == TRUE:
        return []
    blocks: list[Block] = []
    for number, locus in enumerate(loci.loci(site), 1):
        statement = _where(point, site, locus, label)
        proof: list[Step] = []
        try:
            with effort(_EFFORT):
                form = loci.normal_form(
                    locus.site, locus.crossing, loci.natural_parameter(locus, site)
                )
                claims, proof = _conclusion(form, site)
        except (Unable, TooCostly) as error:
            claims = [say("Its normal form is not derived, because {}.", str(error))]
        title = "" if not proof else form.kind.replace("neimark-sacker", "Neimark-Sacker")
        theorem = Theorem(
            "theorem",
            f"{name}-{number}",
            (*statement, *claims),
            (),
            (paragraph(*proof),) if proof else (),
            title,
        )
        blocks.append(starred(theorem, site))
    return blocks


def _where(point: Equilibrium, site: Site, locus: Locus, label: sp.Symbol) -> list[Step]:
    context, event = site.local.context, _CROSSINGS[locus.crossing]
    others = ", and any others lie inside the unit circle" * (
        len(site.point) > 1 + (locus.crossing == loci.COMPLEX_PAIR)
    )
    if len(site.unknowns) < 2:
        condition = simplify(both(locus.equation, locus.side), context)
        exists = site.exists if locus.equation == TRUE else TRUE
        shown = sp.And(relation(exists, site.outer), relation(condition, context))
        if length(condition) < 3 * _SHORT:
            return [say(f"At {{}}, {event}{others}, exactly when {{}}.", label, shown)]
    try:
        with effort(_EFFORT):
            curve = loci.exact_curve(point, locus)
    except TooCostly:
        curve = None
    proviso = "Suppose this, and that its other Jury quantities are positive."
    if curve is None:
        return [
            say(f"At {{}}, {event} only if {{}}. {proviso}", label, plain_relation(locus.equation))
        ]
    (free,) = (u for u in site.unknowns if u not in curve)
    formulas = display(*(equals(symbol, value) for symbol, value in curve.items()))
    return [
        say(
            f"The parameters for which {event} at {{}} lie on the curve {{}} parametrised by"
            f" {{}}. {proviso}",
            label,
            formulas,
            free,
        )
    ]


def _quantity(form: NormalForm, value: Frac) -> tuple[sp.Expr, int | None]:
    """The value, and its sign if that is proved to be constant."""
    if value.terms() > _MAX_TERMS:
        raise TooCostly
    expr, context = form.field.lower(value), form.local.context
    few = len(symbols_of(context.facts)) <= _MAX_SYMBOLS
    sign = context.sign(expr) if size(expr) < (5 if few else 1) * _SHORT else None
    return expr, sign


def _conclusion(form: NormalForm, site: Site) -> tuple[list[Step], list[Step]]:
    kind, context = form.kind, form.local.context
    exact, sign = _quantity(form, form.coefficient)
    rate, direction = _quantity(form, form.transversality)
    coefficient = loci.shortened(starred(exact, site), "d" if kind == loci.NEIMARK_SACKER else "c")
    speed = loci.shortened(starred(rate, site), "s")
    branches = kind in (loci.TRANSCRITICAL, loci.PITCHFORK)
    name = kind.replace("neimark-sacker", "Neimark-Sacker")
    if direction == 0 or sign == 0 or (branches and direction == -1):
        flaw = (
            f"its {_COEFFICIENTS[kind]} is zero"
            if sign == 0
            else f"it is not transversal in {form.parameter}"
        )
        raise Unable(f"the bifurcation is degenerate: {flaw}")
    provisos: list[sp.Basic | Step] = []
    if not direction and (branches or size(rate) > _SHORT or not context.nonzero(rate)):
        provisos.append(related(speed, ">" if branches else "!=", 0))
    if not sign:
        provisos.append(related(coefficient, "!=", 0))
    if kind == loci.NEIMARK_SACKER:
        trace = named("T", starred(form.trace, site)) if size(form.trace) > 12 else form.trace
        possible = [value for value in (0, -1) if not context.nonzero(form.trace - value)]
        provisos += [related(trace, "!=", value) for value in possible]
    attracting = 1 if kind == loci.FLIP else -1
    has_side = kind not in (loci.FOLD, loci.TRANSCRITICAL)
    adjective = (
        f"{loci.SUPERCRITICAL if sign == attracting else loci.SUBCRITICAL} "
        if has_side and sign
        else ""
    )
    claim = say(f"Then it undergoes a {adjective}{name} bifurcation in {{}}", form.parameter)
    claims = [
        say("{}, provided that {}.", claim, listed(provisos)) if provisos else say("{}.", claim)
    ]
    if has_side and not sign:
        sides = [
            related(coefficient, operator, 0) for operator in ("><" if attracting > 0 else "<>")
        ]
        claims.append(say("It is supercritical if {} and subcritical if {}.", *sides))
        if all(context.example(positive(side * exact)) for side in (1, -1)):
            claims.append(say("Both cases occur."))
    if kind == loci.NEIMARK_SACKER:
        claims.append(
            say(
                "The sum of the two multipliers, {}, is 0, \N{MINUS SIGN}1, \N{MINUS SIGN}2 and"
                " 2 at the strong resonances 1:4, 1:3, 1:2 and 1:1.",
                trace,
            )
        )

    def signed(value: sp.Expr, known: int | None) -> sp.Basic:
        return related(value, ">" if known > 0 else "<", 0) if known else value

    scale = (
        say(f"With component {form.critical.component + 1} of the eigenvector set to 1, the")
        if len(form.local.point) > 1
        else say("The")
    )
    meaning = (
        "The discriminant of the two branches of fixed points is"
        if branches
        else "The projection of the map's derivative in the parameter is"
        if kind == loci.FOLD
        else "The modulus of the critical multiplier changes at the rate"
    )
    proof = [
        say(f"{{}} {_COEFFICIENTS[kind]} is {{}}.", scale, signed(coefficient, sign)),
        say(f"{meaning} {{}}.", signed(speed, direction)),
    ]
    return claims, proof
