"""Solving the equation of a crossing for the parameter that an author would vary."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace

import sympy as sp

from symdyn.algebra.budget import effort
from symdyn.algebra.expressions.abbreviations import Call, Named, unfold
from symdyn.algebra.expressions.differentiate import diff
from symdyn.algebra.expressions.formula import (
    TRUE,
    Sign,
    both,
    conjuncts,
    every,
    nonzero,
    substitute,
    symbols_of,
)
from symdyn.algebra.prover.context import Context
from symdyn.algebra.prover.isolate import Isolated, isolate, polynomial_in
from symdyn.algebra.rings.lift import size
from symdyn.algebra.simplify.conditions import simplify
from symdyn.analysis.stability.certificates import evident_sign
from symdyn.analysis.stability.step_size import step_sizes
from symdyn.errors import TooCostly, Unable
from symdyn.report.points import Subject

_EFFORT = 300
MAX_SOLVED = 160  # the size of an equation that is still solved for a parameter
_MAX_CRITICAL = 70  # and of a critical value that is still given


def solved_for(subject: Subject, equation: sp.Expr, barred: set[sp.Symbol]) -> Isolated | None:
    """The step size if it can be solved for, and else the parameter with the shortest value. One
    that raises a threshold and leaves the point in place comes first."""
    system, context = subject.point.system, subject.context
    if equation.has(Call):
        outside = equation.xreplace(dict.fromkeys(equation.atoms(Call), sp.S.Zero))
        hidden = unfold(sp.Tuple(*equation.atoms(Call))).free_symbols
        free = [p for p in system.parameters if outside.has(p) and p not in hidden]
        linear = [p for p in free if diff(outside, p) in (1, -1)]
        return next((Isolated(p, p - equation / diff(outside, p)) for p in linear), None)
    options = []
    for number, parameter in enumerate(p for p in system.parameters if p not in barred):
        names = [n for n in equation.atoms(Named) if unfold(n).has(parameter)]
        form = unfold(equation, keep=equation.atoms(Named) - set(names) | set(subject.local.roots))
        if not form.has(parameter) or size(form) > MAX_SOLVED:
            continue
        with suppress(TooCostly, Unable), effort(_EFFORT):
            found = isolate(form, parameter, context, eager=True) or _linear(
                form, parameter, context
            )
            if (
                found
                and not unfold(found.value).has(parameter)
                and size(found.value) <= _MAX_CRITICAL
                and not (found.value == 0 and parameter in context.positive)
            ):
                lowers = any(
                    sp.denom(t.name.value).has(parameter) for t in subject.vocabulary.thresholds
                )
                moves = bool(names) and unfold(subject.place).has(parameter)
                rank = parameter not in step_sizes(system), found.needs != TRUE, lowers, moves
                doubtful = evident_sign(found.value, subject.positive) != 1
                options.append((rank, size(found.value) + doubtful, number, found))
                if not rank[0]:
                    break
    return min(options)[-1] if options else None


def _linear(equation: sp.Expr, parameter: sp.Symbol, context: Context) -> Isolated | None:
    """The solution wherever the parameter's coefficient is not zero, which is nearly everywhere."""
    parts = polynomial_in(equation, parameter, context) or []
    if len(parts) != 2:
        return None
    return Isolated(parameter, context.normal(-parts[0] / parts[1]), nonzero(parts[1]))


def through_root(subject: Subject, piece: sp.Expr) -> Isolated | None:
    """Where a coordinate is the root of a quadratic: the equation gives that root a rational value,
    and the quadratic then gives a parameter. The root's sign condition says which root it is."""
    if len(subject.local.roots) != 1 or subject.base_point.unknowns or subject.local.fixed:
        return None
    (root,), field, outer = subject.local.roots, subject.local.field, subject.base_point.outer
    facts = [f for f in conjuncts(subject.context.facts) if root in symbols_of(f)]
    equations = [f.expr for f in facts if isinstance(f, Sign) and f.is_equation]
    with suppress(TooCostly, Unable), effort(2 * _EFFORT):
        forms = (subject.closed(piece), field.lift.lower(field(subject.closed(piece))))
        roots = (_linear(form, root, outer) for form in forms if size(form) < MAX_SOLVED)
        if len(equations) != 1 or (there := next(filter(None, roots), None)) is None:
            return None
        equation = outer.normal(equations[0].xreplace({root: there.value}))
        options = []
        for number, parameter in enumerate(subject.point.system.parameters):
            found = isolate(equation, parameter, outer) if size(equation) < MAX_SOLVED else None
            if found and size(found.value) <= _MAX_CRITICAL:
                options.append((size(found.value), number, found))
        if options:
            found = min(options)[-1]
            sides = every(f for f in facts if not (isinstance(f, Sign) and f.is_equation))
            needs = both(there.needs, found.needs, substitute(sides, {root: there.value}))
            return replace(
                found, needs=simplify(substitute(needs, {found.symbol: found.value}), outer)
            )
    return None
