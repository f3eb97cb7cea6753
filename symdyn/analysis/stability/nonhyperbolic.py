"""Stability where linearisation is silent: one multiplier is 1 or -1 and the others lie inside."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from math import factorial

import sympy as sp

from symdyn.algebra.budget import effort
from symdyn.algebra.expressions.abbreviations import Call, placeholder
from symdyn.algebra.expressions.formula import (
    TRUE,
    both,
    defined,
    every,
    negate,
    positive,
    put,
    sign_in,
    some,
    substitute,
    zero,
)
from symdyn.algebra.prover.isolate import polynomial_in
from symdyn.algebra.prover.proofs import (
    Proof,
    Rejection,
    Rule,
    assumed,
    computed,
    conditions,
)
from symdyn.algebra.rings.fraction import Frac
from symdyn.algebra.rings.lift import size
from symdyn.algebra.rings.series import Tape, combine
from symdyn.algebra.simplify.conditions import simplify
from symdyn.algebra.steps import Primed, Step, display, equals, related, say, vanishing
from symdyn.analysis.equilibria.local import BasePoint, LocalMap
from symdyn.analysis.equilibria.spectrum import modes, within_closed_disc
from symdyn.analysis.manifolds.equation import Invariance
from symdyn.analysis.manifolds.manifold import ManifoldSeries, shifts
from symdyn.analysis.manifolds.tangent import graph_over
from symdyn.analysis.normal_forms.codim1 import COMPLEX_PAIR, normal_form
from symdyn.analysis.stability.semistable import tangent_vector, unit_modes, within_domain
from symdyn.analysis.stability.verdicts import (
    ATTRACTING,
    SEMISTABLE,
    STABLE,
    UNDECIDED,
    UNSTABLE,
    Case,
    Leading,
    undecided,
)
from symdyn.analysis.stability.verdicts import CONDITIONAL as CONDITIONAL
from symdyn.errors import TooCostly, Unable

SEVERAL = "more than one multiplier lies on the unit circle"
DEGENERATE = "the leading term of the reduced map may vanish"
RESONANT = "there is a strong resonance, or the first Lyapunov coefficient vanishes"
NOT_SMOOTH = "the map is not shown to be smooth at this point"
MAX_ORDER = 9
_SHORT = 30  # the size of a coefficient whose zero is worth a case of its own
_EFFORT = 1000
_MAX_TERMS = 60
REDUCED_MAP = placeholder("P")

REDUCTION = Rule(
    "the center manifold reduction",
    "Carr (1981)",
    {
        "simple": "exactly one multiplier is 1 or -1",
        "others_inside": "the other multipliers lie inside the unit circle",
        "smooth": "the map is smooth around the point",
    },
    "the point is as stable as 0 is for the map on its center manifold",
)
LEADING_TERM = Rule(
    "the first nonlinear term",
    "Dannan, Elaydi and Ponomarenko (2003)",
    {
        "reduced": "the map reduces to one on a line",
        "signed": "the first nonlinear term of that map, or of its second iterate, has one sign",
    },
    "the order and the sign of that term decide on which sides the point attracts",
)
NEUTRAL_LINE = Rule(
    "a curve of periodic points",
    "",
    {
        "reduced": "the map reduces to one on a line",
        "periodic": "a curve through the point consists of points of period one or two",
    },
    "the point is stable but does not attract",
)
INVARIANT_CIRCLE = Rule(
    "the normal form of a complex pair",
    "Kuznetsov (2004)",
    {
        "regular": "the pair is no strong resonance",
        "others_inside": "the other multipliers lie inside the unit circle",
        "signed": "the first Lyapunov coefficient has one sign",
    },
    "the point attracts if that sign is negative, and is unstable if it is positive",
)


def reduction(base_point: BasePoint) -> Proof | Rejection:
    local = base_point.local
    units = unit_modes(local)
    others = every(mode.inside() for mode in modes(local) if mode not in units)
    return REDUCTION.apply(
        simple=lambda: computed([m.multiplicity for m in units] == [1], "by factoring"),
        others_inside=lambda: assumed(simplify(others, local.context)),
        smooth=lambda: computed(local.is_analytic, "its formulas are analytic there"),
    )


def on_center_manifold(base_point: BasePoint, depth: int = 1) -> Iterator[Case]:
    """The cases of a point that has a multiplier 1 or -1, where all the others lie inside."""
    local, reduced = base_point.local, reduction(base_point)
    if isinstance(reduced, Rejection):
        if reduced.hypothesis != "others_inside":
            reason = SEVERAL if reduced.hypothesis == "simple" else NOT_SMOOTH
            yield undecided(within_closed_disc(local), reason)
        return
    inside = conditions(reduced)
    if local.context.excludes(inside):
        return
    try:
        with effort(_EFFORT):
            cases = list(_decide(base_point.assuming(inside), reduced, depth))
    except (Unable, TooCostly) as error:
        cases = [undecided(TRUE, str(error))]
    for case in cases:
        yield replace(case, condition=both(inside, case.condition))


def invariant_circle(base_point: BasePoint, sign: int) -> Proof | Rejection:
    """For a point with a complex pair on the unit circle, and this sign of the coefficient."""
    form = normal_form(base_point, COMPLEX_PAIR, None)
    others = (mode.inside() for mode in modes(form.local) if mode is not form.mode)
    return INVARIANT_CIRCLE.apply(
        regular=lambda: assumed(form.nonresonant()),
        others_inside=lambda: assumed(every(others)),
        signed=lambda: assumed(positive(sign * form.field.lower(form.coefficient))),
    )


def on_invariant_circle(base_point: BasePoint) -> Iterator[Case]:
    """Where a complex pair lies on the unit circle, the first Lyapunov coefficient decides."""
    try:
        with effort(_EFFORT):
            proofs = {sign: invariant_circle(base_point, sign) for sign in (-1, 1)}
    except (Unable, TooCostly):
        return
    form = normal_form(base_point, COMPLEX_PAIR, None)
    for sign, verdict in ((-1, ATTRACTING), (1, UNSTABLE)):
        if isinstance(proof := proofs[sign], Proof):
            shown = related(form.field.lower(form.coefficient), "<" if sign < 0 else ">", 0)
            step = say(
                "There is no strong resonance, and the first Lyapunov coefficient is {}.", shown
            )
            yield Case(conditions(proof), verdict, verdict, (step,), proof=proof)
    decided = some(map(conditions, proofs.values()))
    reason = RESONANT if form.coefficient else "the first Lyapunov coefficient vanishes"
    yield undecided(both(within_closed_disc(base_point.local), negate(decided)), reason)


def neutral_line(reduced: Proof | Rejection, series: Invariance, flips: bool) -> Proof | Rejection:
    return NEUTRAL_LINE.apply(
        reduced=lambda: reduced,
        periodic=lambda: computed(_is_neutral(series, flips), "by substitution"),
    )


def leading_term(reduced: Proof | Rejection, value: sp.Expr, sign: int) -> Proof | Rejection:
    return LEADING_TERM.apply(
        reduced=lambda: reduced, signed=lambda: assumed(sign_in(value, (sign,)))
    )


def center_series(local: LocalMap) -> Invariance:
    chosen = graph_over(local, unit_modes(local), modes(local))
    if chosen is None or chosen.condition != TRUE:
        raise Unable("the center manifold is not a graph over one variable throughout")
    return Invariance(local, chosen)


def _decide(base_point: BasePoint, reduced: Proof, depth: int) -> Iterator[Case]:
    local = base_point.local
    if [mode.multiplicity for mode in unit_modes(local)] != [1]:
        raise Unable(SEVERAL)
    flips, series = bool(unit_modes(local)[0].at(1)), center_series(local)
    for order in range(3 if flips else 2, MAX_ORDER + 1, 1 + flips):
        series.extend(order)
        coefficient = _leading(series, order, flips)
        if coefficient.terms() > _MAX_TERMS or not local.field.vanishes(coefficient):
            break
        if order == 3 and isinstance(line := neutral_line(reduced, series, flips), Proof):
            word = "periodic" if flips else "fixed"
            fact = "The center manifold is a curve of {} points"
            fact = fact if len(local.point) > 1 else "All nearby points are {}"
            step = say(f"{fact.format(word)}, so the point is stable but does not attract.")
            yield Case(TRUE, STABLE, STABLE, (step,), proof=line)
            return
    else:
        raise Unable(f"the reduced map has no deciding term up to order {MAX_ORDER}")
    if coefficient.terms() > _MAX_TERMS:
        raise Unable("the deciding coefficient of the reduced map is too large")
    value = local.field.lower(coefficient)
    expansion = ManifoldSeries("center", series, order)
    signs = local.context.signs(value)
    for sign in sorted(signs - {0}):
        if not isinstance(proof := leading_term(reduced, value, sign), Proof):
            continue
        condition = TRUE if len(signs) == 1 else sign_in(value, (sign,))
        shown, quantity = _deciding(local, coefficient, order, flips)
        side = "negative" if sign < 0 else "positive"
        found = say(f"This is {side}." if len(signs) == 1 else f"Suppose that this is {side}.")
        steps = [*reduction_steps(expansion), shown, found]
        hence = "Hence" if len(signs) == 1 else "Then"
        verdict = whole = SEMISTABLE if order % 2 == 0 else ATTRACTING if sign < 0 else UNSTABLE
        if whole == SEMISTABLE:
            symbol = expansion.symbols[0]
            sides = [related(symbol, op, 0) for op in ("><" if sign < 0 else "<>")]
            words = f"{hence} 0 is semistable: it attracts for {{}} and repels for {{}}."
            steps.append(say(words, *sides))
            verdict, why, proof = within_domain(series, sign, proof)
            steps += why
        else:
            where = " on the center manifold" * (len(local.point) > 1)
            steps.append(say(f"{hence} 0 {'attracts' if sign < 0 else 'repels'}{where}."))
        reason = "the position of the domain against the stable manifold is not known"
        reason *= verdict == UNDECIDED
        leading = Leading(found, quantity, sign) if len(signs) == 1 else None
        yield Case(condition, verdict, whole, tuple(steps), expansion, reason, proof, leading)
    if 0 in signs:
        degenerate = base_point.assuming(zero(value))
        deeper = depth and not base_point.unknowns and not local.roots and size(value) < _SHORT
        cases = (
            on_center_manifold(degenerate, depth - 1) if deeper else [undecided(TRUE, DEGENERATE)]
        )
        for case in cases:
            yield replace(case, condition=both(zero(value), case.condition))


def _leading(series: Invariance, order: int, flips: bool) -> Frac:
    """The coefficient of this order in the reduced map or, if it flips, in its second iterate."""
    ring = series.local.field.ring
    (reduced,) = series.reduced
    if not flips:
        return reduced[order].get((order,), ring.zero)
    tape, powers = Tape(ring, 1), [reduced]
    for _ in range(order - 1):
        powers.append(tape.product(powers[-1], reduced))
    for degree in range(1, order + 1):
        tape.extend(degree)
    terms = [(p[order], reduced[k].get((k,), ring.zero), 1) for k, p in enumerate(powers, 1)]
    return combine(ring, terms).get((order,), ring.zero).cancelled()


def _is_neutral(series: Invariance, flips: bool) -> bool:
    """Whether a curve through the point consists of fixed points, or of points of period two.
    Every center manifold holds such a curve, since its orbits stay near the point."""
    local, s = series.local, sp.Dummy("s")
    line = {
        v: c + s * local.field.lower(d)
        for (v, c), d in zip(local.values.items(), tangent_vector(series), strict=True)
    }

    rules = local.rules
    if flips:
        rules = tuple(f.xreplace(dict(zip(line, rules, strict=True))) for f in rules)

    def is_periodic(curve: dict[sp.Symbol, sp.Expr]) -> bool:
        pairs = zip(rules, curve.values(), strict=True)
        return all(local.context.vanishes(f.xreplace(curve) - x) for f, x in pairs)

    if is_periodic(line):
        return True
    over = local.system.variables[series.tangent.over[0]]
    if (curve := _isoclines(local, rules, over, line[over])) is None:
        return False
    start = {s: sp.S.Zero}
    smooth = substitute(every(defined(value, smooth=True) for value in curve.values()), start)
    return (
        local.context.proves(smooth)
        and all(local.context.vanishes(put(curve[v], start) - c) for v, c in local.values.items())
        and is_periodic(curve)
    )


def _isoclines(
    local: LocalMap, rules: Sequence[sp.Expr], over: sp.Symbol, value: sp.Expr
) -> dict[sp.Symbol, sp.Expr] | None:
    """A proposal: the other variables from equations that are linear in them, one by one."""
    variables, context = local.system.variables, local.context
    own = {v: sp.Dummy() for v in variables if v != over}
    curve: dict[sp.Symbol, sp.Expr] = {v: own.get(v, value) for v in variables}
    for unknown in own.values():
        gaps = (f.xreplace(curve) - curve[v] for f, v in zip(rules, variables, strict=True))
        options = (polynomial_in(gap, unknown, context) or [] for gap in gaps if gap.has(unknown))
        if (parts := next((parts for parts in options if len(parts) == 2), None)) is None:
            return None
        solution = {unknown: context.normal(-parts[0] / parts[1])}
        curve = {v: known.xreplace(solution) for v, known in curve.items()}
    return curve


def reduction_steps(expansion: ManifoldSeries) -> list[Step]:
    local, (symbol,) = expansion.local, expansion.symbols
    reduced = display(equals(Call(REDUCED_MAP, symbol), expansion.shown(expansion.reduced[0])))
    named_shifts = shifts(local)
    if not expansion.tangent.rest:
        return [say("In terms of {}, the map is {}.", named_shifts, reduced)]
    others = [local.base_point.displacements[n] for n in expansion.tangent.rest]
    if expansion.is_flat:
        flat = vanishing(others)
        return [
            say(
                "In terms of {}, the set {} is invariant and is the"
                f" {expansion.kind} manifold. The map on"
                " it is {}.",
                named_shifts,
                flat,
                reduced,
            )
        ]
    graph = display(
        *(equals(w, expansion.shown(c)) for w, c in zip(others, expansion.graph, strict=True))
    )
    return [
        say(
            f"In terms of {{}}, the invariance equation gives the {expansion.kind} manifold"
            " {} and on it the"
            " map {}.",
            named_shifts,
            graph,
            reduced,
        )
    ]


def _deciding(local: LocalMap, coefficient: Frac, order: int, flips: bool) -> tuple[Step, sp.Expr]:
    """The sentence that gives a positive multiple of the coefficient, and that multiple."""
    lower, origin = local.field.lower, sp.S.Zero
    if not flips:
        value = factorial(order) * lower(coefficient)
        value = (local.evident_form(value) if local.roots else None) or value
        return say("Thus {}.", equals(Primed(REDUCED_MAP, order, origin), value)), value
    if order == 3:
        value, slope = lower(coefficient.scaled(3)), Primed(REDUCED_MAP, 1, origin)
        words = "Here {}, and the Schwarzian derivative at 0 is {}."
        return say(words, equals(slope, sp.S.NegativeOne), value), value
    words = (
        f"The first nonlinear term of the second iterate has order {order} and coefficient {{}}."
    )
    return say(words, lower(coefficient)), lower(coefficient)
