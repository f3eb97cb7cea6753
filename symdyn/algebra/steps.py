"""The steps of an argument, as data: sentences whose formulas are sympy objects."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import reduce
from typing import Any, TypeAlias

import sympy as sp


@dataclass(frozen=True)
class Display:
    """Formulas that deserve a line of their own."""

    formulas: tuple[sp.Basic, ...]


Part: TypeAlias = str | sp.Basic | Display


@dataclass(frozen=True)
class Step:
    parts: tuple[Part, ...]


def say(template: str, *values: Part | Step) -> Step:
    """A step from a template in which each `{}` stands for the next value."""
    first, *rest = template.split("{}")
    parts: list[Part] = [first]
    for value, text in zip(values, rest, strict=True):
        parts += [*value.parts, text] if isinstance(value, Step) else [value, text]
    return Step(tuple(part for part in parts if not isinstance(part, str) or part))


def listed(values: list[Part | Step], conjunction: str = "and") -> Step:
    """The phrase "a, b and c"."""
    template = ", ".join(["{}"] * (len(values) - 1))
    return say(f"{template} {conjunction} {{}}" if template else "{}", *values)


def clauses(parts: Sequence[Step]) -> Step:
    """The phrase "a, and b" or "a; b; and c", for parts that may hold commas themselves."""
    joint = "; " if len(parts) > 2 else ", "
    template = joint.join(["{}"] * (len(parts) - 1) + ["and {}"]) if len(parts) > 1 else "{}"
    return say(template, *parts) if parts else say("")


def display(*formulas: sp.Basic) -> Display:
    return Display(formulas)


def raw(kind: Any, *arguments: sp.Basic) -> Any:
    """A sympy node exactly as given: nothing is evaluated, sorted or decided."""
    if kind in (sp.Add, sp.Mul):
        return kind._from_args(arguments, True)
    if kind is sp.Pow:
        return sp.Pow(*arguments, evaluate=False)
    node = sp.Basic.__new__(kind, *arguments)
    if kind in (sp.And, sp.Or):
        node._argset = frozenset(arguments)
    return node


def renamed(node: Any, values: Mapping[Any, sp.Basic]) -> Any:
    """Substitute in the quantities of a statement, whose relations stay undecided and in order."""
    if all(old == new for old, new in values.items()):
        return node
    if isinstance(node, sp.Expr | sp.MatrixBase) or not node.args:
        return node.xreplace(values)
    return raw(type(node), *(renamed(part, values) for part in node.args))


def equals(left: sp.Basic, right: sp.Basic) -> sp.Basic:
    return raw(sp.Equality, left, right)


def vanishing(symbols: Sequence[sp.Basic]) -> sp.Basic:
    """The chain u = v = 0."""
    return equals(reduce(equals, symbols), sp.S.Zero)


def related(left: sp.Basic, operator: str, right: sp.Basic | int) -> sp.Basic:
    return raw(
        sp.Rel.ValidRelationOperator[operator],
        left,
        sp.Integer(right) if isinstance(right, int) else right,
    )


class Primed(sp.Function):
    """`Primed(f, k, a)` shows the k-th derivative of the function named by `f` at `a`."""


class Tends(sp.Function):
    """`Tends(a, b)` shows that a tends to b."""


class Eventual(sp.Function):
    """`Eventual(1, x)` shows the upper limit of x along an orbit; `Eventual(-1, x)` the lower."""


class Remainder(sp.Function):
    """`Remainder(k, u, ...)` shows the terms of order k and above in the given symbols."""


class At(sp.Function):
    """`At(x, t)` shows the variable x at time t."""


class Written(sp.Function):
    """`Written(e)` shows `e` with its terms and factors in the order they stand."""


class Terms(sp.Function):
    """A sum shown in the given order."""


class Term(sp.Function):
    """`Term(c, m)` shows the coefficient c before the monomial m."""


class Braces(sp.Basic):
    """`{a, b}`: a collection in which order does not matter and repetition does."""


class Next(sp.Function):
    """`Next(x)` shows the next value of the variable x."""


class Decimal(sp.Rational):
    """An exact number that remembers the unit of the last digit with which it was typed."""

    __slots__ = ("unit",)


def decimal(value: sp.Rational, unit: sp.Rational) -> Decimal:
    number = sp.Expr.__new__(Decimal)
    number.p, number.q, number.unit = value.p, value.q, unit
    return number


class Roughly(sp.logic.boolalg.Boolean):
    """`a ~= 0.372`: equal within one unit of the last digit given."""

    keeps_digits = True


def rounded(value: sp.Rational | float, digits: int = 6) -> sp.Expr:
    """A number shown to so many significant digits, without trailing zeros."""
    mantissa, _, power = f"{float(value):.{digits - 1}e}".partition("e")
    figures = mantissa.rstrip("0").replace(".", "")
    exponent = int(power) - len(figures.lstrip("-")) + 1
    if not -7 < int(power) < 7:
        leading = [sp.S.NegativeOne] * (float(value) < 0) + [rounded(abs(float(mantissa)), digits)]
        return Written(raw(sp.Mul, *leading, raw(sp.Pow, sp.Integer(10), sp.Integer(int(power)))))
    unit = sp.Integer(10) ** exponent
    return decimal(int(figures) * unit, unit) if exponent < 0 else int(figures) * unit


class Becomes(sp.Function):
    """`Becomes(a, b)` shows that a is mapped to b."""


def polynomial_terms(parts: list[sp.Expr], symbol: sp.Symbol) -> sp.Expr:
    """The polynomial with these coefficients, given in rising powers, shown in falling ones."""
    terms = [Term(part, symbol**k) for k, part in enumerate(parts) if part != 0]
    return Terms(*reversed(terms))


class Applied(sp.Expr):
    """`Applied(name, a, ...)` is a quantity that is still to be derived, such as a count."""

    is_commutative, is_number = True, False


class Statement(sp.logic.boolalg.Boolean):
    """`Statement(name, a, ...)` is a statement that is still to be decided, such as stability."""
