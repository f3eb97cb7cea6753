"""The bifurcations of fixed points along one parameter, the others being numbers."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import sympy as sp

from symdyn.algebra import budget as budgets
from symdyn.algebra.enclosures import balls
from symdyn.algebra.expressions.formula import Formula, both, nonnegative
from symdyn.algebra.prover.context import Context
from symdyn.algebra.prover.isolate import vanishing_factors
from symdyn.algebra.prover.quotient import Quotient
from symdyn.algebra.rings import matrices
from symdyn.algebra.rings.fraction import Frac
from symdyn.algebra.solve.numeric import Points, points_of
from symdyn.algebra.solve.systems import solve
from symdyn.analysis.bifurcations.classification import Bifurcation, classify, exact_place
from symdyn.analysis.equilibria.fixed_points import (
    face_system,
    face_zeros,
)
from symdyn.analysis.equilibria.local import partials_at
from symdyn.analysis.equilibria.spectrum import jury
from symdyn.analysis.stability.locate import coincide
from symdyn.errors import InputError, Undecided
from symdyn.model.map import Map, system_of
from symdyn.model.parser import place
from symdyn.model.system import System, require_numbers
from symdyn.notation.result import Search


def critical_functions(jacobian: matrices.Matrix) -> Iterator[tuple[int, Frac]]:
    """What vanishes where a multiplier is 1 (0), is -1 (1), or two have the product 1 (2)."""
    blocks = matrices.diagonal_blocks(jacobian)
    for indices in blocks:
        quantities = jury(matrices.faddeev(matrices.block(jacobian, indices, indices))[0])
        yield from enumerate(quantities[:3])


def _on_face(
    system: System, parameter: sp.Symbol, zeros: tuple[sp.Symbol, ...], within: Formula
) -> Iterator[tuple[int, Points]]:
    at = dict.fromkeys(zeros, sp.S.Zero)
    unknowns = [*(v for v in system.variables if v not in zeros), parameter]
    range_of_values = both(within, system.assumptions)
    if (found := face_system(system, zeros, Context.of(range_of_values))) is None:
        return
    gaps = [image - v.xreplace(at) for v, image in zip(system.variables, found[0], strict=True)]
    where = both(found[1], range_of_values)
    context = Context.of(where)
    if any(not vanishing_factors(gap, context) for gap in gaps):
        return
    slopes = partials_at(system.rules, system.variables, at, context)
    reduced = Quotient([], gaps, context, probes=[entry for row in slopes for entry in row])
    for crossing, quantity in critical_functions(
        [[reduced(entry) for entry in row] for row in slopes]
    ):
        solved = solve(
            [*gaps, reduced.lift.lower(quantity)], unknowns, where, Context.of(), counting=False
        )
        yield crossing, points_of(solved.solutions)


@contextmanager
def _noting(reasons: list[str]) -> Iterator[None]:
    try:
        yield
    except Undecided as error:
        reasons.append(str(error))


def bifurcations(
    model: Map,
    parameter: object,
    interval: tuple[object, object],
    *,
    budget: float = budgets.DEFAULT_SECONDS,
) -> Search[Bifurcation]:
    """The bifurcations on every branch of fixed points for the parameter in a closed interval.

    >>> [(b.kind, b.value) for b in bifurcations(Map({"x": "mu*x*(1 - x)"}), "mu", (0, 4))]
    [('transcritical', 1.0), ('flip', 3.0)]
    """
    system = system_of(model)
    symbol = system.member(parameter, system.parameters, "parameter")
    require_numbers(system, [symbol])
    low, high = number_range(system, interval, "interval")
    with budgets.limited(budget):
        found, reasons = find_bifurcations(system, symbol, low, high)
    return Search(tuple(found), tuple(dict.fromkeys(reasons)))


def find_bifurcations(
    system: System, symbol: sp.Symbol, low: sp.Expr, high: sp.Expr
) -> tuple[list[Bifurcation], list[str]]:
    """What is found before the budget runs out, and the reasons why there may be more."""
    within = both(nonnegative(symbol - low), nonnegative(high - symbol))
    found: list[Bifurcation] = []
    reasons: list[str] = []
    for zeros in face_zeros(system):
        with _noting(reasons):
            for crossing, points in _on_face(system, symbol, zeros, within):
                reasons += points.reasons
                for point in points.found:
                    state = tuple(point.get(v, sp.S.Zero) for v in system.variables)
                    with _noting(reasons):
                        item = classify(system, symbol, point[symbol], state, crossing)
                        if item and not any(_are_one(item, other) for other in found):
                            found.append(item)
    return sorted(found, key=lambda item: (item.value, item.point, item.kind)), reasons


def _are_one(first: Bifurcation, second: Bifurcation) -> bool:
    """Two blocks of the Jacobian matrix can be critical at the same place."""
    places = ((value, *point) for value, point, _ in map(exact_place, (first, second)))
    return first.kind == second.kind and coincide(*places)


def number_range(system: System, interval: Any, where: str) -> tuple[sp.Expr, sp.Expr]:
    with place(where):
        if not isinstance(interval, tuple | list | sp.Tuple) or len(interval) != 2:
            raise InputError(f"expected (low, high), got {interval!r}")
        low, high = map(system.quantity, interval)
        if balls.number_sign(high - low) != 1:
            raise InputError(f"expected two numbers in rising order, got {interval!r}")
    return low, high
