"""The base point that a caller describes by coordinates or a `FixedPoint`, checked."""

from __future__ import annotations

from dataclasses import replace

import sympy as sp

from symdyn.algebra.expressions.abbreviations import unfold
from symdyn.algebra.expressions.formula import (
    FALSE,
    TRUE,
    Formula,
    Sign,
    both,
    conjuncts,
    defined,
    every,
)
from symdyn.algebra.prover.quotient import Quotient
from symdyn.algebra.simplify.relations import plain_relation
from symdyn.analysis.equilibria.fixed_points import (
    FixedPoint,
    equilibrium_of,
    is_admissible,
)
from symdyn.analysis.equilibria.local import BasePoint, bearing_on
from symdyn.errors import InputError, Unable
from symdyn.model.parser import Scope, place
from symdyn.model.system import System, as_sympy
from symdyn.notation.text import text


def base_point_from(
    system: System, point: object, given: object
) -> tuple[BasePoint, list[sp.Symbol]]:
    """The base point that a user's arguments describe, and the symbols they brought along."""
    if isinstance(point, FixedPoint):
        source = equilibrium_of(point).system
        if (source.variables, source.rules) != (system.variables, system.rules):
            raise InputError("point: this FixedPoint belongs to another model")
        with place("given"):
            base_point = BasePoint.of(
                replace(equilibrium_of(point), system=system), system.hypothesis(given)
            )
        # The point was found in its own model, and brings along what that model assumed.
        at = dict(zip(system.variables, base_point.point, strict=True))
        own = both(
            source.assumptions, system.in_domain(base_point.point), is_admissible(system, at)
        )
        if (source.assumptions, source.nonnegative, source.defined) != (
            system.assumptions,
            system.nonnegative,
            system.defined,
        ):
            context = base_point.local.context
            lacking = (fact for fact in conjuncts(own) if not context.proves(fact))
            base_point = _needing(base_point, every(lacking))
        _require_consistent(base_point)
        return base_point, []
    coordinates, extra = _coordinates(system, point)
    scope = Scope(
        {**{s.name: sp.Symbol(s.name) for s in extra}, **system.scope().names},
        system.scope().functions,
        closed=True,
    )
    with place("given"):
        base_point = explicit_base_point(system, coordinates, system.hypothesis(given, scope))
    _require_consistent(base_point)
    if (residual := residual_of(base_point)) is not None:
        shown = text(sp.Tuple(*coordinates))
        if residual.has(sp.nan):
            raise InputError(f"point: {shown} is not a fixed point with a known image")
        raise InputError(
            f"point: {shown} is not a fixed point; f(p) - p = {text(unfold(residual))}"
        )
    return base_point, extra


def _needing(base_point: BasePoint, condition: Formula) -> BasePoint:
    if base_point.unknowns:
        return base_point.assuming(condition)
    return replace(base_point, exists=both(base_point.exists, condition))


def explicit_base_point(system: System, point: tuple[sp.Expr, ...], given: Formula) -> BasePoint:
    """For a point in closed form, which exists where it is real and in the domain."""
    given = bearing_on(given, system, point)
    context, at = system.context.assume(given), dict(zip(system.variables, point, strict=True))
    needs = both(*map(defined, point), system.in_domain(point), is_admissible(system, at))
    exists = every(f for f in conjuncts(needs) if not context.proves(f))
    unknowns = sorted(sp.Tuple(*point).free_symbols - set(system.parameters), key=str)
    return BasePoint(system, point, given, exists, TRUE, tuple(unknowns), not unknowns)


def residual_of(base_point: BasePoint) -> sp.Tuple | None:
    """f(p) - p, unless it is proved to vanish."""
    local = base_point.local
    try:
        residuals = [local.context.normal(residual) for residual in local.residuals]
    except Unable:
        return sp.Tuple(*(sp.nan for _ in base_point.point))
    equations = [
        f.expr for f in conjuncts(local.context.facts) if isinstance(f, Sign) and f.is_equation
    ]
    field = Quotient(residuals, equations, local.context, local.roots)
    if all(field.vanishes(field(residual)) for residual in residuals):
        return None
    return sp.Tuple(*residuals)


def _coordinates(system: System, point: object) -> tuple[tuple[sp.Expr, ...], list[sp.Symbol]]:
    with place("point"):
        if isinstance(point, str):
            point = system.inward(point, system.scope(closed=False))
        if isinstance(point, dict):
            table = {system.member(k, system.variables, "variable"): v for k, v in point.items()}
            point = [table[v] for v in system.variables if v in table]
        values = (
            list(point)
            if hasattr(point, "__iter__") or isinstance(point, sp.MatrixBase)
            else [point]
        )
        if len(values) != len(system.variables):
            raise InputError(f"expected {len(system.variables)} coordinate(s), got {len(values)}")
        coordinates = tuple(system.quantity(v, system.scope(closed=False)) for v in values)
        own = {
            s.name: s for v in values if not isinstance(v, str) for s in as_sympy(v).free_symbols
        }
        extra = sp.Tuple(*coordinates).free_symbols - set(system.symbols)
        return coordinates, [own.get(symbol.name, symbol) for symbol in extra]


def _require_consistent(base_point: BasePoint) -> None:
    if base_point.outer.is_empty:
        known = base_point.outer.facts
        facts = "them" if known == FALSE else text(plain_relation(known))
        raise InputError(f"given: contradictory assumptions: no parameters satisfy {facts}")
    if base_point.outer.assume(base_point.exists, base_point.facts).is_empty:
        raise InputError(
            f"point: {text(unfold(sp.Tuple(*base_point.point)))} does not exist under these"
            " assumptions: it is not real, lies outside the domain, or the map is not defined there"
        )
