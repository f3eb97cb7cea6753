"""Why a quantity has its sign at a fixed point, by what the paper has said of that point."""

from contextlib import suppress

import sympy as sp

from symdyn.algebra.budget import effort
from symdyn.algebra.expressions.abbreviations import Named, unfold
from symdyn.algebra.expressions.formula import conjuncts
from symdyn.algebra.prover.context import Context
from symdyn.algebra.rings.lift import size
from symdyn.algebra.steps import Step, say
from symdyn.analysis.stability.certificates import (
    Equations,
    elementary_reason,
    evident_sign,
    method,
)
from symdyn.errors import TooCostly, Unable
from symdyn.report.points import Subject

_EFFORT = 400
_MAX_RESTATED = 40  # the size of a quantity that is given again in the parameters


def reason_at(
    subject: Subject, expr: sp.Expr, sign: int, context: Context | None = None, *stated: sp.Expr
) -> Step:
    """The words that follow the inequality. The `context` may add to that of the point, and the
    signs of what has just been `stated` are not repeated."""
    context, equations = context or subject.context, _equations(subject, expr)
    found = elementary_reason(expr, sign, context, subject.positive, equations, stated)
    needed = found is None or (found.parts and expr.has(*subject.names))
    if needed and (form := _by_discriminant(subject, expr)) is not None:
        return say(", since it equals {}", form)
    if found is not None:
        return subject.starred(found)
    if expr.has(*subject.names) and not subject.is_irrational and size(expr) <= _MAX_RESTATED:
        plain = subject.context.normal(subject.closed(expr))
        why = elementary_reason(plain, sign, context, subject.positive, stated=stated)
        if why is not None and size(plain) <= _MAX_RESTATED:
            words = ", as it equals {}, which is {}{}"
            return say(words, plain, "positive" if sign > 0 else "negative", why)
    if _follows_from_slope(subject, expr):
        return say(", by the slope at this zero of the function in the existence proof")
    return method(expr, sign, context)


def _equations(subject: Subject, expr: sp.Expr) -> Equations:
    if expr.has(*subject.names):
        charts = subject.charts
        return Equations(charts.equations, "the fixed-point equations", charts.forms)
    used = tuple(e for e in subject.vocabulary.equations if expr.has(*e.atoms(Named)))
    return Equations(used, "the definition of the threshold")


def _by_discriminant(subject: Subject, expr: sp.Expr) -> sp.Expr | None:
    """A quantity that vanishes where two roots meet is a multiple of their distance."""
    if len(subject.local.roots) != 1 or not isinstance(root := subject.local.roots[0], Named):
        return None
    radicals = [power for power in root.value.atoms(sp.Pow) if power.exp == sp.S.Half]
    if len(radicals) != 1:
        return None
    with suppress(TooCostly, Unable), effort(_EFFORT):
        field, middle = subject.local.field, root.value.xreplace({radicals[0]: sp.S.Zero})
        width = subject.context.normal((root.value - middle) / radicals[0])
        quotient = subject.closed(expr) * unfold(width) / (root - unfold(middle))
        ratio = subject.short(field.lower(field(quotient)), signed=True)
        return ratio * radicals[0] if evident_sign(ratio, subject.positive) else None
    return None


def _follows_from_slope(subject: Subject, expr: sp.Expr) -> bool:
    """For one of two zeros of a function, which its slope tells from the other."""
    point, base_point = subject.point, subject.base_point
    slope = [fact for fact in conjuncts(base_point.facts) if fact not in conjuncts(point.facts)]
    if not slope or point.solution.function is None:
        return False
    with suppress(TooCostly), effort(_EFFORT):
        return bool(base_point.outer.assume(point.signs, *slope).sign(subject.closed(expr)))
    return False
