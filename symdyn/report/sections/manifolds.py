"""The invariant manifolds of saddles and non-hyperbolic points."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from math import factorial

import sympy as sp

from symdyn.algebra.budget import effort
from symdyn.algebra.expressions.formula import Formula, both
from symdyn.algebra.memory import remembered
from symdyn.algebra.rings.lift import size
from symdyn.algebra.rings.series import Exponents
from symdyn.algebra.simplify.conditions import length
from symdyn.algebra.simplify.relations import plain_relation
from symdyn.algebra.steps import (
    Becomes,
    Step,
    clauses,
    display,
    equals,
    listed,
    related,
    renamed,
    say,
    vanishing,
)
from symdyn.analysis.equilibria.charts import Charts
from symdyn.analysis.equilibria.local import EIGENVALUE
from symdyn.analysis.equilibria.spectrum import modes
from symdyn.analysis.manifolds.manifold import ManifoldSeries, local_manifolds, shifts
from symdyn.analysis.stability.stability import analyse
from symdyn.errors import TooCostly, Unable
from symdyn.report.document import Assertion, Block, Theorem, formulas, paragraph
from symdyn.report.points import Subject, as_point
from symdyn.report.regions import regions_of
from symdyn.report.sections.linearisation import multiplier_names
from symdyn.report.sections.saddles import has_named_series, saddle_blocks
from symdyn.report.sections.stability import supposition
from symdyn.report.theorems import all_of, as_computed, denial, word, written_out

_LONG_POINT = 30
_PLAIN_POINT = 12  # the size of coordinates that are repeated, rather than named
_LONG_CONDITION = 30  # a longer one is given by its meaning
_UNWIELDY = 250  # and one of this length is not even simplified
_LONGEST = {2: 200, 3: 70}  # of a coefficient in the plane, by the order of the series
_LONG_MAP = 120  # on a surface, which is then left out
_PLAIN_COEFFICIENT = 16
_WORTH_NAMES = 0.8  # the share of its size to which names must reduce a coefficient
_EFFORT = 200
_SIDES = {"stable": "inside", "unstable": "outside", "center": "on"}
METHOD = paragraph(
    say(
        "Each manifold is written as a graph over some of the displacements from its fixed point."
        " Its slope comes from the invariant subspace of the Jacobian matrix. Its other"
        " coefficients follow by equating powers in the invariance equation, which says that the"
        " image of a point of the graph lies on the graph again."
    )
)


def manifold_blocks(
    subject: Subject, name: str, printed: dict[tuple[sp.Basic, ...], sp.Symbol]
) -> list[Block]:
    """`printed` takes the formulas of earlier manifolds to their points, and gains these."""
    if not analyse(subject.base_point).is_differentiable:
        return []
    if has_named_series(subject):
        return list(saddle_blocks(subject, name))
    if _is_long(subject):
        if regions_of(subject).saddle == sp.false:
            return []
        subject = subject.as_any_point()
    cases, assertions = [], []
    for series, kinds in local_manifolds(subject.base_point):
        expansion = _printable(series)
        conditions = _conditions(subject, expansion, kinds)
        if expansion.tangent.rest and conditions:
            roles = _roles(subject, expansion, conditions)
            cases.append(paragraph(*_described(subject, expansion, roles, printed)))
            assertions += [_claim(subject, expansion, *item) for item in conditions.items()]
    if not cases:
        return []
    statement = supposition(subject)
    place = subject.starred_place if sum(map(size, subject.local.point)) > _PLAIN_POINT else ()
    place = subject.starred_place if subject.is_irrational else place
    place = () if subject.base_point.unknowns else place
    where = equals(subject.label, as_point(place)) if place else subject.label
    statement.append(say("Near {} we use {}.", where, shifts(subject.local, place)))
    names = _multipliers(subject)
    if used := [n for n in names if any(f.has(n) for f in formulas(tuple(cases)))]:
        values = listed([equals(name, names[name]) for name in used])
        statement.append(say("As before, {}.", values))
    if len(cases) == 1:
        statement, cases = [*statement, *cases[0].steps], []
    theorem = Theorem(
        "proposition", name, tuple(statement), tuple(cases), assertions=tuple(assertions)
    )
    return [subject.starred(theorem)]


def _printable(series: ManifoldSeries) -> ManifoldSeries:
    """Without the terms that are too long for anyone to read."""
    while series.order > 1:
        coefficients = (c for part in (*series.graph, *series.reduced) for c in part.values())
        room = _LONGEST[min(series.order, 3)] / (len(series.local.point) - 1) ** 2
        if max(map(size, coefficients), default=0) <= room:
            break
        series = replace(series, order=series.order - 1)
    return series


@remembered
def _multipliers(subject: Subject) -> dict[sp.Expr, sp.Expr]:
    """The names that the stability theorem gives to those with a closed form, and their values."""
    if subject.base_point.unknowns:
        return {}
    return {name: f.multiplier for f, name in multiplier_names(subject).items() if not f.is_named}


def _shortened(subject: Subject, expansion: ManifoldSeries, value: sp.Expr) -> sp.Expr:
    """A coefficient in terms of the multipliers or of the point's coordinates, if that is much
    shorter. Its small divisors are differences of powers of the multipliers."""
    if size(value) < _PLAIN_COEFFICIENT or expansion.local is not subject.local:
        return value
    options = [value]
    with suppress(TooCostly, Unable), effort(_EFFORT):
        options.append(subject.short(value))
        names = {n: subject.closed(as_computed(v)) for n, v in _multipliers(subject).items()}
        equations = tuple(name - own for name, own in names.items() if size(own) > 2)
        if equations:
            options += Charts(equations, subject.context, subject.positive).forms(value)
    best = min(options, key=size)
    return best if size(best) < _WORTH_NAMES * size(value) else value


def _is_long(subject: Subject) -> bool:
    """Whether it is a planar interior point whose multipliers and coordinates are both unwieldy."""
    local = subject.local
    if len(local.point) != 2 or local.zeros or local.fixed or subject.base_point.unknowns:
        return False
    regions = regions_of(subject)
    unwieldy = local.roots or sum(map(size, local.point)) > _LONG_POINT
    return bool(unwieldy) and regions.factors[0].mode.degree == 2 and not regions.is_critical


def _conditions(
    subject: Subject, expansion: ManifoldSeries, kinds: dict[str, Formula]
) -> dict[str, sp.Basic]:
    """When the series is the manifold of each kind."""
    local, found = expansion.local, {}
    for kind, condition in kinds.items():
        whole = both(condition, expansion.tangent.condition)
        if (multiplier := local.base_point.multiplier) is None and length(whole) > _UNWIELDY:
            found[kind] = plain_relation(whole)
        elif multiplier is None:
            found[kind] = subject.vocabulary.condition(whole, local.context)
        else:
            modulus = related(
                sp.Abs(multiplier, evaluate=False), "<" if kind == "stable" else ">", 1
            )
            found[kind] = all_of(
                modulus, subject.vocabulary.condition(expansion.tangent.condition, local.context)
            )
    return {kind: condition for kind, condition in found.items() if condition != sp.false}


def _claim(
    subject: Subject, expansion: ManifoldSeries, kind: str, condition: sp.Basic
) -> Assertion:
    """The coefficients of a curve. Of a surface, the claim language can say only that it exists."""
    local, tangent = expansion.local, expansion.tangent
    variables, place = local.system.variables, subject.place
    there = dict(zip(variables, place, strict=True))
    condition = renamed(written_out(condition), there)
    if len(tangent.over) > 1:
        says = (
            denial(subject.word("hyperbolic")) if kind == "center" else denial(subject.word("sink"))
        )
        return subject.assertion(says, condition)
    over, says = variables[tangent.over[0]], []
    for k in range(1, expansion.order + 1):
        for n, graph in zip(tangent.rest, expansion.graph, strict=True):
            coefficient = word(f"{kind}_manifold", place, variables[n], over, k)
            says.append(equals(coefficient, graph.get((k,), sp.S.Zero).xreplace(there)))
        derivative = factorial(k) * expansion.reduced[0].get((k,), sp.S.Zero).xreplace(there)
        says.append(equals(word(f"{kind}_map", place, over, k), derivative))
    if (multiplier := local.base_point.multiplier) is None:
        return subject.assertion(all_of(*says), condition)
    (mode,) = modes(subject.local)
    root = equals(mode.polynomial().xreplace({EIGENVALUE: multiplier, **there}), sp.S.Zero)
    claim = subject.assertion(all_of(*says), subject.word("saddle"), root, condition)
    return replace(claim, free=(multiplier,))


def _roles(subject: Subject, expansion: ManifoldSeries, kinds: dict[str, sp.Basic]) -> Step:
    """Which manifold the series is, and when. A long condition is given by its meaning."""
    phrases = {k: "a center manifold" if k == "center" else f"the {k} manifold" for k in kinds}
    long = any(size(c) > _LONG_CONDITION or c.has(sp.Or) for c in kinds.values())
    if not long:
        roles = [
            say(phrases[kind]) if when == sp.true else say(f"{phrases[kind]} if {{}}", when)
            for kind, when in kinds.items()
        ]
        return clauses(roles)
    names, chosen = multiplier_names(subject), expansion.tangent.chosen
    along = [name for factor, name in names.items() if factor.mode in chosen]
    if len(along) == len(chosen) and set(along) <= set(_multipliers(subject)):
        words = "are the only multipliers" if along[1:] else "is the only multiplier"
        which = say(f"{{}} {words}", listed(list(along)))
    else:
        which = say("the multipliers along it are those")
    (first, *others), valued = kinds, ", wherever the formulas have a value"
    further = "".join(f", and {phrases[kind]} if {_SIDES[kind]}" for kind in others)
    ending = further + valued * (not expansion.is_flat)
    return say(f"{phrases[first]} if {{}} {_SIDES[first]} the unit circle{ending}", which)


def _described(
    subject: Subject,
    expansion: ManifoldSeries,
    role: Step,
    printed: dict[tuple[sp.Basic, ...], sp.Symbol],
) -> list[Step]:
    local, tangent, label = expansion.local, expansion.tangent, subject.label
    symbols, steps = local.base_point.displacements, []
    if (multiplier := local.base_point.multiplier) is not None:
        words = "Where the point is a saddle, let {} be either of its multipliers."
        steps.append(say(words, multiplier))

    def shown(series: Mapping[Exponents, sp.Expr]) -> sp.Expr:
        return expansion.shown({k: _shortened(subject, expansion, c) for k, c in series.items()})

    others = [symbols[n] for n in tangent.rest]
    graph = [equals(w, shown(c)) for w, c in zip(others, expansion.graph, strict=True)]
    images = [
        Becomes(u, shown(c) if exact is None else exact)
        for u, c, exact in zip(
            expansion.symbols, expansion.reduced, expansion.exact_map, strict=True
        )
    ]
    earlier = printed.setdefault((*graph, *images), label) if local.base_point.unknowns else label
    if expansion.is_flat:
        flat = vanishing(others)
        steps.append(say("The invariant set {} is {}.", flat, role))
    elif earlier != label:
        steps.append(say("The graph given for {}, taken at this point, is {}.", earlier, role))
    else:
        steps.append(say("The graph {} is {}.", display(*graph), role))
    if earlier != label:
        return [*steps, say("The map on it has the same formula as for {}.", earlier)]
    if len(images) > 1 and sum(map(size, images)) > _LONG_MAP:
        return steps
    return [
        *steps,
        say(
            "On it the map is {}.",
            display(*images) if len(images) > 1 or size(images[0]) > 8 else images[0],
        ),
    ]
