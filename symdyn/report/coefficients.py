"""The normal-form coefficient of a crossing, written out where that is short enough."""

from contextlib import suppress
from dataclasses import dataclass

import sympy as sp

from symdyn.algebra.budget import effort
from symdyn.algebra.expressions.formula import symbols_of
from symdyn.algebra.prover.context import Context
from symdyn.algebra.rings.lift import size
from symdyn.analysis.normal_forms import codim1
from symdyn.errors import TooCostly, Unable
from symdyn.report.crossings import Crossing
from symdyn.report.regions import regions_of

_EFFORT = 700
_SHORT = 40
_MAX_TERMS = 80
_MAX_SYMBOLS = 5  # beyond this, the sign of a long coefficient is not sought


@dataclass(frozen=True)
class Quantity:
    """`sign` is given if it is proved to be the same all along the crossing."""

    value: sp.Expr
    sign: int | None


@dataclass(frozen=True)
class Coefficients:
    """`deciding` is the coefficient for the eigenvector whose `component` is 1. `speed` is
    nonzero for a transversal crossing. Both are None if they are too large to write out."""

    kind: str
    context: Context
    deciding: Quantity | None = None
    speed: Quantity | None = None
    component: int = 0
    inward: int = 0  # the sign with which that eigenvector points into the domain from its edge


def coefficients_of(crossing: Crossing) -> Coefficients:
    """Raises `Unable` or `TooCostly` if the bifurcation cannot be named."""
    subject, real = crossing.subject, crossing.kind == codim1.ONE
    try:
        if not real and _is_hopeless(crossing):
            raise TooCostly
        with effort(_EFFORT):
            form = codim1.normal_form(crossing.locus, crossing.kind, crossing.parameter)
            if form.coefficient.terms() > _MAX_TERMS * (8 if real else 1):
                raise TooCostly
            needed = real or not (crossing.by_step or crossing.rate is not None)
            values = [form.coefficient, *([form.transversality] if needed else [])]
            exact = [form.field.lower(value) for value in values]
    except (TooCostly, Unable):
        simple = all(factor.mode.multiplicity == 1 for factor in regions_of(subject).factors)
        if real or not subject.local.is_analytic or not simple or crossing.piece is None:
            raise
        kind = codim1.FLIP if crossing.kind == codim1.MINUS_ONE else codim1.NEIMARK_SACKER
        return Coefficients(kind, crossing.context)
    context = form.local.context
    deciding, *speed = (Quantity(value, _sign(value, context)) for value in exact)
    inward = _inward(form) if form.kind == codim1.TRANSCRITICAL else 0
    return Coefficients(
        form.kind, context, deciding, next(iter(speed), None), form.critical.component, inward
    )


def _inward(form: codim1.NormalForm) -> int:
    """Where it has a zero for an absent variable, the branch must keep that variable at zero."""
    local = form.local
    with suppress(TooCostly, Unable), effort(_EFFORT / 2):
        signs = {n: local.field.sign(form.critical.q[n]) for n in local.zeros}
        sides = set(signs.values()) - {0}
        if len(sides) == 1 and local.face_is_invariant([n for n in signs if signs[n] == 0]):
            return sides.pop() or 0
    return 0


def _is_hopeless(crossing: Crossing) -> bool:
    """Whether the coefficient will be too long to print: that is so with many symbols, once the
    conditions need names and a coordinate has no rational form."""
    subject, factor = crossing.subject, crossing.factor
    irrational = subject.local.roots or subject.base_point.unknowns
    crowded = len(subject.point.system.symbols) > _MAX_SYMBOLS
    return factor.is_named and crowded and bool(irrational or factor.mode.degree > 2)


def _sign(value: sp.Expr, context: Context) -> int | None:
    few = len(symbols_of(context.facts)) <= _MAX_SYMBOLS
    with suppress(TooCostly), effort(_EFFORT * 3 if few else _EFFORT / 2):
        return context.sign(value) if size(value) < (5 if few else 1) * _SHORT else None
    return None
