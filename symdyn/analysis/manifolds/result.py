"""The public call `manifold` and its result."""

from __future__ import annotations

import pickle
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from types import MappingProxyType
from typing import Any

import sympy as sp

from symdyn.algebra import budget as budgets
from symdyn.algebra.expressions.formula import (
    TRUE,
    both,
    conjuncts,
    every,
    negate,
    symbols_of,
)
from symdyn.algebra.memory import one_call
from symdyn.algebra.rings import canonical
from symdyn.algebra.rings.series import Exponents
from symdyn.algebra.simplify.conditions import simplify
from symdyn.algebra.simplify.relations import plain_relation, relation
from symdyn.algebra.steps import Becomes, equals
from symdyn.analysis.equilibria.given_point import base_point_from
from symdyn.analysis.equilibria.local import with_parameter_as_variable
from symdyn.analysis.equilibria.spectrum import with_named_root
from symdyn.analysis.manifolds.manifold import ManifoldSeries, expand
from symdyn.analysis.manifolds.tangent import (
    KINDS,
    Inseparable,
    tangent,
)
from symdyn.errors import InputError, Undecided
from symdyn.model import limits
from symdyn.model.map import Map, assumption_rows, system_of
from symdyn.model.packing import packed
from symdyn.notation.result import Row, Typeset


@dataclass(frozen=True, repr=False, eq=False)
class Manifold(Typeset):
    """A local invariant manifold, exact through `order` in the displacements `symbols`.

    `graph` takes each other variable to its displacement, and `reduced_map` is the map on the
    manifold. The series is that of a manifold of this kind wherever `condition` holds; if its
    multiplier has no closed form, that condition defines a symbol `lambda` for it.
    `resonances` takes an order to the condition under which its small divisor vanishes; it is empty
    when the hypotheses rule that out. Coefficients are converted to sympy on first use.
    """

    kind: str
    order: int
    _expansion: ManifoldSeries = field(compare=False)
    _extra: tuple[sp.Symbol, ...] = ()

    def _outward(self, expr: sp.Basic) -> sp.Basic:
        return self._expansion.local.system.outward(expr, *self._extra)

    def _polynomial(self, coefficients: Mapping[Exponents, sp.Expr]) -> sp.Expr:
        local, symbols = self._expansion.local, self.symbols
        plain = not (local.roots or self._extra) and local.system.originals == local.system.symbols
        terms = [
            canonical.times(c if plain else self._outward(c), zip(symbols, key, strict=True))
            for key, c in coefficients.items()
        ]
        return canonical.sum_of_unlike(terms) if plain else sp.Add(*terms)

    def __reduce__(self) -> tuple[Any, ...]:
        """The series lives in FLINT, so what can be read from it is saved instead."""
        tables = {name: dict(getattr(self, name)) for name in ("graph", "resonances")}
        names = ("kind", "order", "symbols", "reduced_map", "condition", "_shown")
        return _restored, (packed(({name: getattr(self, name) for name in names}, tables)),)

    @cached_property
    def symbols(self) -> tuple[sp.Symbol, ...]:
        return self._expansion.symbols

    @cached_property
    def graph(self) -> Mapping[sp.Symbol, sp.Expr]:
        expansion = self._expansion
        variables = [expansion.local.system.originals[n] for n in expansion.tangent.rest]
        return MappingProxyType(
            dict(zip(variables, map(self._polynomial, expansion.graph), strict=True))
        )

    @cached_property
    def reduced_map(self) -> tuple[sp.Expr, ...]:
        return tuple(map(self._polynomial, self._expansion.reduced))

    @cached_property
    @one_call()
    def condition(self) -> sp.Basic:
        base_point, context = self._expansion.local.base_point, self._expansion.local.context
        root = every(
            f for f in conjuncts(base_point.facts) if base_point.multiplier in symbols_of(f)
        )
        # A resonance that always holds obstructs nothing, or the series would have ended there.
        partial = (negate(f) for f in self._expansion.resonances.values() if f != TRUE)
        whole = both(self._expansion.tangent.condition, *partial)
        condition = relation(simplify(whole, context), context)
        return self._outward(sp.And(plain_relation(root), condition))

    @cached_property
    def resonances(self) -> Mapping[int, sp.Basic]:
        found = self._expansion.resonances.items()
        return MappingProxyType({k: self._outward(plain_relation(f)) for k, f in found})

    def _formulas(self) -> object:
        return self.graph or self.reduced_map

    def _rows(self) -> list[Row]:
        return list(self._shown)

    @cached_property
    def _shown(self) -> list[Row]:
        expansion, base_point = self._expansion, self._expansion.local.base_point
        system, symbols = base_point.system, base_point.displacements
        rows: list[Row] = [(f"{self.kind} manifold at", sp.Tuple(*base_point.point))]
        rows += [
            ("  with", equals(u, x - p))
            for u, x, p in zip(symbols, system.variables, base_point.point, strict=True)
            if p != x
        ]
        for n, coefficients in zip(expansion.tangent.rest, expansion.graph, strict=True):
            rows.append(("graph", equals(symbols[n], expansion.shown(coefficients))))
        for symbol, coefficients in zip(self.symbols, expansion.reduced, strict=True):
            rows.append(("reduced map", Becomes(symbol, expansion.shown(coefficients))))
        rows += [("valid if", self.condition)] * (self.condition != sp.true)
        rows += [
            (f"resonance of order {k}:", condition) for k, condition in self.resonances.items()
        ]
        rows += assumption_rows(system, both(base_point.given, base_point.exists))
        return [
            (words, formula if formula is None else self._outward(formula))
            for words, formula in rows
        ]


def _restored(saved: bytes) -> Manifold:
    values, tables = pickle.loads(saved)
    result = object.__new__(Manifold)
    vars(result).update(values, **{name: MappingProxyType(t) for name, t in tables.items()})
    return result


def manifold(
    model: Map,
    point: object,
    kind: str,
    order: int = 3,
    over: object = None,
    given: object = None,
    *,
    budget: float = budgets.DEFAULT_SECONDS,
) -> Manifold:
    """The center, stable or unstable manifold of a fixed point, as a graph over `over`.

    A center manifold may depend on parameters too: list them in `over`, and fix them in `given`.

    If a resonance or the budget stops the series, `Undecided` is raised, and its `.partial` is the
    manifold to the order reached.

    >>> W = manifold(Map({"x": "x + x*y", "y": "y/2 - x^2"}, domain="real"), (0, 0), "center")
    >>> dict(W.graph), W.reduced_map
    ({y: -2*u**2}, (-2*u**3 + u,))
    """
    system = system_of(model)
    kind = "center" if kind == "centre" else kind
    if kind not in KINDS:
        raise InputError(f"kind: expected 'center', 'stable' or 'unstable', got {kind!r}")
    order = limits.check_whole(order, "order", 1, limits.MAX_ORDER)
    base = []
    if over is not None:
        names = over if isinstance(over, list | tuple | sp.Tuple) else [over]
        allowed = system.symbols if kind == "center" else system.variables
        base = [system.member(name, allowed, "over") for name in names]
        if len(set(base)) != len(base) or not set(base) & set(system.variables):
            raise InputError("over: expected one or more distinct variables")
    with budgets.limited(budget):
        base_point, extra = base_point_from(system, point, given)
        for parameter in (s for s in base if s in system.parameters):
            base_point = with_parameter_as_variable(base_point, parameter)
        positions = [base_point.system.variables.index(s) for s in base] or None
        try:
            chosen = tangent(base_point.local, kind, positions)
        except Inseparable as error:
            base_point = with_named_root(base_point, error.mode)
            chosen = tangent(base_point.local, kind, positions)
        try:
            expansion = expand(base_point.local, kind, order, chosen)
        except Undecided as error:
            if isinstance(error.partial, ManifoldSeries):
                error.partial = Manifold(kind, error.partial.order, error.partial, tuple(extra))
            raise
    return Manifold(kind, order, expansion, tuple(extra))
