"""The fixed points as a paper lists them: one name for one point, and what is known of each."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import groupby

import sympy as sp

from symdyn.algebra.budget import effort
from symdyn.algebra.expressions.abbreviations import Named, unused_stem
from symdyn.algebra.expressions.differentiate import diff
from symdyn.algebra.expressions.formula import (
    FALSE,
    TRUE,
    Formula,
    Some,
    atoms,
    both,
    conjuncts,
    every,
    positive,
    sign_in,
    some,
    zero,
)
from symdyn.algebra.simplify.conditions import simplify
from symdyn.analysis.equilibria.fixed_points import Equilibrium, Face
from symdyn.analysis.equilibria.local import BasePoint
from symdyn.errors import TooCostly, Unable
from symdyn.model.system import System

_EFFORT = 400


def labels_for(system: System, count: int) -> list[sp.Symbol]:
    stem = unused_stem(system.names, ["E", "Q", "W", "V"])
    return [sp.Symbol(f"{stem}_{number}") for number in range(count)]


def merged(face: Face) -> Face:
    """The face with one point in place of several that only partition the parameters."""
    points: list[Equilibrium] = []
    for _, same in groupby(face.points, key=lambda p: p.solution.counts or id(p)):
        points += _as_family(list(same))
    result: list[Equilibrium] = []
    for point in points:
        twins = (n for n, other in enumerate(result) if _is_same_formula(point, other))
        if (n := next(twins, None)) is None:
            result.append(point)
        else:
            exists = _union([result[n], point])
            result[n] = replace(point, solution=replace(point.solution, exists=exists))
    return replace(face, points=tuple(p for p in result if p.solution.exists != FALSE))


def _is_same_formula(first: Equilibrium, second: Equilibrium) -> bool:
    plain = not any(p.solution.free or p.solution.counts for p in (first, second))
    return plain and first.coordinates == second.coordinates


def _union(points: Sequence[Equilibrium]) -> Formula | None:
    conditions = [point.solution.exists for point in points]
    known = [condition for condition in conditions if condition is not None]
    return simplify(some(known), points[0].system.context) if known == conditions else None


def _as_family(roots: list[Equilibrium]) -> list[Equilibrium]:
    """n simple roots can meet in n - 1 ways. Any further names repeat a root under other cases."""
    most = max((count.most or 0 for count in roots[0].solution.counts), default=0)
    model = next((root for root in roots if root.solution.equations), None)
    if model is None or not most or len(roots) < 2 * most:
        return roots
    where = model.solution.among
    family = replace(
        model.solution, exists=_union(roots), where=where, within=TRUE, single=most == 1
    )
    return [replace(model, solution=family)]


def _plain_facts(point: Equilibrium) -> Formula:
    """What holds in each alternative for the existence of a root, and is easier to reason from."""
    roots = sp.Tuple(*point.coordinates).atoms(Named)
    radicands = (p.base for root in roots for p in root.value.atoms(sp.Pow) if p.exp == sp.S.Half)
    there = point.system.context.assume(point.solution.exists or TRUE)
    with suppress(TooCostly, Unable), effort(_EFFORT):
        facts = [fact for fact in map(positive, sorted(radicands, key=str)) if there.proves(fact)]
        present = (c for c in point.coordinates if c.has(Named) and point.system.nonnegative)
        return both(*facts, *map(positive, present))
    return TRUE


def base_point_of(point: Equilibrium) -> BasePoint:
    """One of two roots is told from the other by the slope of their function, rather than by the
    turning point between them. That says the same, and spares the prover a radical."""
    solution, whole = point.solution, BasePoint.of(point)
    if isinstance(solution.exists, Some) and not solution.free:
        return whole.assuming(_plain_facts(point))
    bounds = conjuncts(solution.within)
    most = max((count.most or 3 for count in solution.counts if count.most != 0), default=0)
    if (
        most != 2
        or solution.function is None
        or not any(a.expr.has(Named) for a in atoms(solution.within))
    ):
        return whole
    context = point.system.context.assume(point.signs)
    with suppress(TooCostly, Unable), effort(_EFFORT):
        slope = context.normal(diff(solution.function, solution.free[0]))
        if sign := context.assume(solution.within).sign(slope):
            rest = every(f for f in conjuncts(solution.where) if f not in bounds)
            side = simplify(sign_in(slope, (sign,)), context.assume(rest))
            facts = both(point.signs, rest, side, *map(zero, point.equations))
            return replace(whole, exists=TRUE, facts=facts)
    return whole
