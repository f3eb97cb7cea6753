"""Formulas as plain text, in the syntax of study files."""

from collections.abc import Mapping
from typing import Any

import sympy as sp
from sympy.printing.str import StrPrinter

from symdyn.algebra.steps import Display, Step
from symdyn.notation.binding import is_sum, outer_operators
from symdyn.notation.nodes import which_root
from symdyn.notation.order import (
    NONE,
    Variables,
    conjunction,
    factors_in_order,
    is_negative,
    terms_in_order,
)


def text(
    expr: Any, names: Mapping[sp.Symbol, str] | None = None, variables: Variables = NONE
) -> str:
    return str(_Printer(names or {}, variables)._print(expr))


def source(expr: Any) -> str:
    """Text that the parser reads back as the same expression, condition or claim. The one
    exception is a root without a closed form, which is spelt as in sympy."""
    return str(expr).lower() if expr in (sp.true, sp.false) else _Source({}, NONE)._print(expr)


def spoken(step: Step, names: Mapping[sp.Symbol, str] | None = None) -> str:
    """A sentence as plain text."""
    return "".join(
        printable(part)
        if isinstance(part, str)
        else ", ".join(
            text(f, names) for f in (part.formulas if isinstance(part, Display) else [part])
        )
        for part in step.parts
    )


def printable(string: str) -> str:
    """User text without control characters, which a terminal would obey."""
    return "".join(c if c.isprintable() or c == "\n" else " " for c in string)


class _Printer(StrPrinter):
    def __init__(self, names: Mapping[sp.Symbol, str], variables: Variables) -> None:
        super().__init__()
        self.names, self.variables = names, variables
        self.written = False

    def _print(self, expr: Any, **options: Any) -> str:
        method = getattr(type(self), f"_print_{type(expr).__name__}", None)
        return str(method(self, expr) if method else super()._print(expr, **options))

    def _items(self, items: Any) -> str:
        return ", ".join(self._print(item) for item in items)

    def _print_Symbol(self, expr: sp.Symbol) -> str:
        return printable(self.names.get(expr, expr.name)).replace("_*", "_eq")

    _print_Dummy = _print_Named = _print_Symbol

    def _print_Exp1(self, expr: sp.Expr) -> str:
        return "exp(1)"

    def _print_ImaginaryUnit(self, expr: sp.Expr) -> str:
        return "sqrt(-1)"  # I and i are names like any other

    def _print_Abs(self, expr: sp.Expr) -> str:
        return f"abs({self._print(expr.args[0])})"

    def _print_ComplexRootOf(self, expr: Any) -> str:
        return f"root({self._print(expr.expr)}, {self._print(which_root(expr))})"

    def _print_PlusMinus(self, expr: sp.Expr) -> str:
        middle, step = expr.args
        return (f"{self._print(middle)} +/- " if middle != 0 else "+/- ") + self._print(step)

    def _print_Reference(self, expr: Any) -> str:
        return f"[{expr.label}]"

    def _print_Either(self, expr: sp.Expr) -> str:
        condition, first, second = map(self._print, expr.args)
        return f"({first} if {condition}, else {second})"

    def _print_Decimal(self, expr: Any) -> str:
        places = len(str(expr.unit.q)) - 1
        whole, part = divmod(abs(expr.p) * 10**places // expr.q, 10**places)
        return "-" * (expr.p < 0) + str(whole) + (f".{part:0{places}d}" if places else "")

    def _print_Written(self, expr: sp.Expr) -> str:
        before, self.written = self.written, True
        result = self._print(expr.args[0])
        self.written = before
        return result

    def _print_Add(self, expr: sp.Expr, order: object = None) -> str:
        keep = self.written or not expr.is_Add
        terms = expr.args if keep else terms_in_order(expr, self.variables)
        first, *rest = [f"({self._print(t)})" if t.is_Add else self._print(t) for t in terms] or [
            "0"
        ]
        return first + "".join(f" - {p[1:]}" if p.startswith("-") else f" + {p}" for p in rest)

    _print_Terms = _print_Add

    def _print_Term(self, expr: sp.Expr) -> str:
        coefficient, monomial = expr.args
        if monomial == 1 or coefficient in (1, -1):
            return self._print(coefficient * monomial)
        first, second = self._print(coefficient), self._print(monomial)
        first = f"({first})" if is_sum(first.removeprefix("-")) else first
        return f"{first}*({second})" if is_sum(second) else f"{first}*{second}"

    def _factor(self, expr: sp.Expr) -> str:
        body = self._print(expr)
        return f"({body})" if outer_operators(body) - {"^"} else body

    def _atom(self, expr: sp.Expr) -> str:
        body = self._print(expr)
        return f"({body})" if outer_operators(body) else body

    def _print_Mul(self, expr: sp.Expr) -> str:
        factors = list(expr.args) if self.written else factors_in_order(expr, self.variables)
        sign, above, below = "", [], []
        if factors[0].is_Rational and type(factors[0]).__name__ != "Decimal":
            number = factors.pop(0)
            sign = "-" * (number.p < 0)
            above += [str(abs(number.p))] * (abs(number.p) != 1)
            below += [str(number.q)] * (number.q != 1)
        for factor in factors:
            if (
                factor.is_Pow
                and factor.exp.is_Rational
                and is_negative(factor.exp)
                and factor.base != 10
            ):
                base, exponent = factor.args
                below.append(
                    self._factor(
                        base if exponent == -1 else sp.Pow(base, -exponent, evaluate=False)
                    )
                )
            else:
                above.append(self._factor(factor))
        bottom = "*".join(below) if len(below) < 2 else f"({'*'.join(below)})"
        return sign + ("*".join(above) or "1") + (f"/{bottom}" if below else "")

    def _print_Pow(self, expr: sp.Expr, rational: bool = False) -> str:
        base, exponent = expr.args
        if exponent == sp.S.Half:
            return f"sqrt({self._print(base)})"
        left = self._atom(base)
        if exponent == -1:
            return f"1/{left}"
        if exponent.is_Integer and exponent < 0 and base != 10:
            return f"1/{left}^{-exponent}"
        return f"{left}^{self._atom(exponent)}"

    def _print_At(self, expr: sp.Expr) -> str:
        shift, clock = expr.args[1].as_coeff_Add()
        index = self._print(clock) + (f"{int(shift):+d}" if shift else "") if clock else str(shift)
        return f"{self._print(expr.args[0])}[{index}]"

    def _print_Next(self, expr: sp.Expr) -> str:
        return self._print(expr.args[0]) + "'"

    def _print_Applied(self, expr: sp.Expr) -> str:
        flat = (p for a in expr.args[1:] for p in (a if isinstance(a, sp.Tuple) else [a]))
        return f"{expr.args[0]}({self._items(flat)})"

    _print_Statement = _print_Applied

    def _print_Call(self, expr: sp.Expr) -> str:
        return f"{self._print(expr.args[0])}({self._items(expr.args[1:])})"

    def _print_Primed(self, expr: sp.Expr) -> str:
        function, order, argument = expr.args
        return self._print(function) + "'" * int(order) + f"({self._print(argument)})"

    def _print_Eventual(self, expr: sp.Expr) -> str:
        side, value = expr.args
        body = self._print(value)
        return ("limsup " if side == 1 else "liminf ") + (f"({body})" if value.is_Add else body)

    def _print_Tends(self, expr: sp.Expr) -> str:
        return " -> ".join(self._print(argument) for argument in expr.args)

    _print_Becomes = _print_Tends

    def _print_Remainder(self, expr: sp.Expr) -> str:
        order, *symbols = expr.args
        base = self._items(symbols)
        if order == 1 and len(symbols) == 1:
            return f"O({base})"
        return f"O({base}^{order})" if len(symbols) == 1 else f"O(|({base})|^{order})"

    def _print_Several(self, expr: sp.Basic) -> str:
        return self._items(expr.args)

    def _print_Tuple(self, expr: sp.Basic) -> str:
        return f"({self._items(expr.args)})"

    def _print_Braces(self, expr: sp.Basic) -> str:
        return f"{{{self._items(expr.args)}}}"

    def _print_ImmutableDenseMatrix(self, expr: Any) -> str:
        return f"[{', '.join(f'[{self._items(row)}]' for row in expr.tolist())}]"

    def _print_Roughly(self, expr: sp.Basic) -> str:
        return " ~= ".join(self._print(argument) for argument in expr.args)

    def _print_Relational(self, expr: Any) -> str:
        operator = "=" if expr.rel_op == "==" else expr.rel_op
        return f"{self._print(expr.lhs)} {operator} {self._print(expr.rhs)}"

    def _print_And(self, expr: sp.Basic) -> str:
        pieces = []
        for chain in conjunction(expr):
            piece = " ".join(
                p.replace("==", "=") if isinstance(p, str) else self._print(p) for p in chain
            )
            pieces.append(f"({piece})" if isinstance(chain[0], sp.Or) else piece)
        return " and ".join(pieces)

    def _print_Or(self, expr: sp.Basic) -> str:
        pieces = [self._print(part) for part in expr.args]
        return " or ".join(f"({p})" if " and " in p else p for p in pieces)

    def _print_Not(self, expr: sp.Basic) -> str:
        return f"not ({self._print(expr.args[0])})"

    def _print_BooleanTrue(self, expr: sp.Basic) -> str:
        return "always" if expr == sp.true else "never"

    _print_BooleanFalse = _print_BooleanTrue


class _Source(_Printer):
    """Without the shorthands that only a reader understands, such as `a, b > 0`."""

    def _print_Relational(self, expr: Any) -> str:
        return f"{self._print(expr.lhs)} {expr.rel_op} {self._print(expr.rhs)}"

    def _print_And(self, expr: sp.Basic) -> str:
        return " and ".join(
            f"({self._print(p)})" if isinstance(p, sp.Or) else self._print(p) for p in expr.args
        )

    def _print_Or(self, expr: sp.Basic) -> str:
        return " or ".join(map(self._print, expr.args))

    def _print_BooleanTrue(self, expr: sp.Basic) -> str:
        return "0 == 0" if expr == sp.true else "0 != 0"

    _print_BooleanFalse = _print_BooleanTrue

    def _print_ComplexRootOf(self, expr: Any) -> str:
        return f"CRootOf({self._print(expr.expr)}, {expr.index})"
