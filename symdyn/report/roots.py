"""A fixed point with a square root in it, described by the quadratic that a coordinate solves."""

from contextlib import suppress
from dataclasses import dataclass

import sympy as sp

from symdyn.algebra.budget import effort
from symdyn.algebra.expressions.abbreviations import Named
from symdyn.algebra.memory import remembered
from symdyn.algebra.prover.isolate import isolate, polynomial_in
from symdyn.algebra.rings.lift import size
from symdyn.algebra.simplify.relations import without_minus
from symdyn.algebra.steps import polynomial_terms
from symdyn.errors import TooCostly, Unable
from symdyn.report.points import Subject

_EFFORT = 300
_FRACTIONS = 3  # what it costs to have one in the constant term


@dataclass(frozen=True)
class QuadraticRoot:
    """The coordinate `name` is the root that `which` describes, of the polynomial in
    `variable` with these `parts`. `place` gives every coordinate in terms of it."""

    variable: sp.Symbol
    name: sp.Expr
    parts: tuple[sp.Expr, ...]
    which: str
    place: tuple[sp.Expr, ...]

    @property
    def polynomial(self) -> sp.Expr:
        return polynomial_terms(list(self.parts), self.variable)


@remembered
def quadratic_root(subject: Subject) -> QuadraticRoot | None:
    """The shortest such description."""
    if len(subject.local.roots) != 1 or subject.local.fixed:
        return None
    options: list[QuadraticRoot] = []
    for variable, name in subject.coordinates.items():
        with suppress(TooCostly, Unable), effort(_EFFORT):
            options += filter(None, [_by_coordinate(subject, variable, name)])
    return min(options, key=lambda o: sum(map(size, (*o.parts, *o.place))), default=None)


def _by_coordinate(subject: Subject, variable: sp.Symbol, name: sp.Expr) -> QuadraticRoot | None:
    (root,), outer, context = subject.local.roots, subject.base_point.outer, subject.context
    if not (isinstance(name, Named) and name.value.has(root)):
        return None
    inverse = isolate(variable - name.value, root, outer)
    equation = subject.equation_of(root)
    if inverse is None or equation is None:
        return None
    parts = polynomial_in(equation.xreplace({root: inverse.value}), variable, outer) or []
    if len(parts) != 3 or not context.nonzero(parts[2]):
        return None
    last, middle = (subject.vocabulary.short(outer.normal(part / parts[2])) for part in parts[:2])
    if context.sign(last) == -1 and (side := context.sign(name)):
        which = "positive" if side > 0 else "negative"
    elif side := context.sign(2 * name + middle):
        which = "larger" if side > 0 else "smaller"
    else:
        return None
    values = (value.xreplace({root: inverse.value}) for value in subject.local.point)
    place = tuple(without_minus(outer.normal(v), outer).xreplace({variable: name}) for v in values)
    by_names = _named_parts(root) if name.value == root else None
    return QuadraticRoot(variable, name, by_names or _cleared(last, middle, subject), which, place)


def _cleared(last: sp.Expr, middle: sp.Expr, subject: Subject) -> tuple[sp.Expr, ...]:
    """The coefficients without their common denominator, if that is positive and hardly longer."""
    context, monic = subject.base_point.outer, (last, middle, sp.S.One)
    below = sp.lcm(*(sp.denom(sp.together(part)) for part in (last, middle)))
    if below.has(Named) or context.sign(below) != 1:
        return monic
    parts = (subject.vocabulary.short(context.normal(part * below)) for part in monic)
    cleared = tuple(without_minus(part, context) for part in parts)
    fractions = _FRACTIONS * (sp.denom(sp.together(last)) != 1)
    return min(
        monic, cleared, key=lambda parts: sum(map(size, parts)) + fractions * (parts is monic)
    )


def _named_parts(root: Named) -> tuple[sp.Expr, ...] | None:
    """c, b and a, for a root (-b +- sqrt(D))/(2*a) whose coefficients have names."""
    delta = next((n for n in root.value.atoms(Named) if n.value.has(Named)), None)
    if delta is None:
        return None
    scale = sp.together(root.value).as_numer_denom()[1] / 2
    b = sp.expand(-2 * scale * root.value.xreplace({delta: sp.S.Zero}))
    c = sp.expand((b**2 - delta.value) / (4 * scale))
    width = sp.expand((2 * scale * root.value + b) ** 2)
    return (c, b, scale) if width == delta else None
