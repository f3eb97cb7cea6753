"""Numbers, sums, products and functions in LaTeX, as they are written in print.

No piece that TeX cannot break is wider than `room`: a longer bracket uses fixed-size delimiters,
and a longer fraction a slash. So a long formula set as inline math always finds its line breaks.
"""

from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from itertools import groupby
from typing import Any

import sympy as sp
from sympy.printing.latex import LatexPrinter

from symdyn.algebra.steps import Term, Written
from symdyn.notation.binding import closed, is_open_ended, is_sum, outer_operators
from symdyn.notation.nodes import which_root
from symdyn.notation.order import (
    NONE,
    Variables,
    factors_in_order,
    is_negative,
    terms_in_order,
)
from symdyn.notation.symbols import symbol_latex, told_apart
from symdyn.notation.width import width

_FUNCTIONS = {"log": "ln", "atan": "arctan"} | {
    name: name for name in ("sin", "cos", "tan", "sinh", "cosh", "tanh")
}
_ATOMS = {"At", "Call", "Abs", "conjugate"}  # these take an exponent without brackets


def _is_product(expr: sp.Expr) -> bool:
    return (
        _is_product(expr.args[0]) if isinstance(expr, Written) else isinstance(expr, sp.Mul | Term)
    )


class FormulaPrinter(LatexPrinter):
    """`inline` sets fractions with a slash. `symbols` are the names in use: if e is one of them,
    exp is spelt out."""

    def __init__(
        self,
        variables: Variables = NONE,
        names: Mapping[sp.Symbol, str] | None = None,
        inline: bool = False,
        room: float = 1000.0,
        symbols: Collection[str] = (),
    ) -> None:
        super().__init__()
        self.variables, self.names = variables, names or {}
        self.inline, self.room, self.has_e = inline, room, "e" in symbols
        self._spelt_out = told_apart(symbols)
        self.written = False
        self._printed: dict[tuple[int, bool, bool], tuple[Any, str]] = {}

    def show(self, expr: Any) -> str:
        return self._print(expr)

    def _print(self, expr: Any, **options: Any) -> str:
        key = (id(expr), self.inline, self.written)
        if key not in self._printed:
            method = getattr(type(self), f"_print_{type(expr).__name__}", None)
            self._printed[key] = (
                expr,
                method(self, expr) if method else super()._print(expr, **options),
            )
        return self._printed[key][1]

    @contextmanager
    def _setting(self, **values: bool) -> Iterator[None]:
        before = {name: getattr(self, name) for name in values}
        self.__dict__.update(values)
        try:
            yield
        finally:
            self.__dict__.update(before)

    def bracket(self, body: str, left: str = "(", right: str = ")") -> str:
        tall = r"\frac" in body or r"\sqrt" in body
        if tall and not self.inline and width(body) < self.room * 0.7:
            return rf"\left{left}{body}\right{right}"
        if r"\frac" in body and not self.inline:  # unlike \left, these let a line break
            return rf"\biggl{left}{body}\biggr{right}"
        return rf"\bigl{left}{body}\bigr{right}" if tall or "(" in body else f"{left}{body}{right}"

    def _script(self, expr: sp.Expr) -> str:
        with self._setting(inline=True):
            return self._print(expr)

    def _print_Symbol(self, expr: sp.Symbol, style: str = "plain") -> str:
        name = self.names.get(expr, expr.name)
        return self._spelt_out.get(name) or symbol_latex(name)

    _print_Dummy = _print_Named = _print_Symbol

    def _print_At(self, expr: sp.Expr) -> str:
        symbol, time = expr.args
        shift, clock = time.as_coeff_Add()
        index = self._print(clock) + (f"{int(shift):+d}" if shift else "") if clock else str(shift)
        if symbol.name in self._spelt_out:
            return f"{self._spelt_out[symbol.name]}_{{{index}}}"
        return symbol_latex(self.names.get(symbol, symbol.name), index)

    def _print_Next(self, expr: sp.Expr) -> str:
        return self._print(expr.args[0]) + "'"

    def _print_Written(self, expr: sp.Expr) -> str:
        with self._setting(written=True):
            return self._print(expr.args[0])

    def _print_Rational(self, expr: sp.Rational) -> str:
        if expr.q == 1:
            return self._digits(expr.p)
        return "-" * (expr.p < 0) + self._fraction(self._digits(abs(expr.p)), self._digits(expr.q))

    _print_Half = _print_Integer = _print_Rational

    def _digits(self, number: int) -> str:
        digits = str(number)
        return r"\allowbreak ".join(digits[k : k + 20] for k in range(0, len(digits), 20))

    def _print_Decimal(self, expr: Any) -> str:
        places = max(len(str(expr.unit.q)) - 1, 0)
        whole, part = divmod(abs(expr.p) * 10**places // expr.q, 10**places)
        return "-" * (expr.p < 0) + self._digits(whole) + (f".{part:0{places}d}" if places else "")

    def _print_Exp1(self, expr: sp.Expr) -> str:
        return r"\exp(1)" if self.has_e else "e"

    def _print_ImaginaryUnit(self, expr: sp.Expr) -> str:
        return r"\mathrm{i}"

    def _print_Add(self, expr: sp.Expr, order: object = None) -> str:
        if self.written:
            return self._sum(list(expr.args))
        numbers = [term.as_coeff_Mul()[0] for term in expr.args]
        if all(n.is_Rational and n.q == numbers[0].q > 1 for n in numbers):
            top = sp.Add(*(term * numbers[0].q for term in expr.args))
            return self._fraction(self._print(top), str(numbers[0].q))
        return self._sum(terms_in_order(expr, self.variables))

    def _print_Terms(self, expr: sp.Expr) -> str:
        return self._sum(list(expr.args)) or "0"

    def _sum(self, terms: list[sp.Expr]) -> str:
        pieces = [self.bracket(self._print(t)) if t.is_Add else self._print(t) for t in terms]
        joined = "".join(f" - {p[1:]}" if p.startswith("-") else f" + {p}" for p in pieces[1:])
        return "".join(pieces[:1]) + joined

    def _print_Term(self, expr: Term) -> str:
        coefficient, monomial = expr.args
        if monomial == 1 or coefficient in (1, -1):
            return self._print(coefficient * monomial)
        if coefficient.is_Add and all(map(is_negative, coefficient.args)):
            return "-" + self._print(Term(-coefficient, monomial))
        first = self._print(coefficient)
        if coefficient.is_Add or is_sum(first.removeprefix("-")):
            first = self._factor(coefficient)
        stacked = first.lstrip("-").startswith(r"\frac") and first.endswith("}")
        if not stacked and ("/" in outer_operators(first) or is_open_ended(first)):
            negative = is_negative(coefficient)
            first = "-" * negative + self.bracket(
                self._print(-coefficient if negative else coefficient)
            )
        return rf"{first}\,{self._factor(monomial)}"

    def _factor(self, expr: sp.Expr) -> str:
        body = self._print(expr)
        return self.bracket(body) if is_sum(body) else body

    def _product(self, factors: list[sp.Expr]) -> str:
        if len(factors) == 1:
            return self._print(factors[0])
        result = ""
        for previous, factor in zip([None, *factors], factors, strict=False):
            piece = self._factor(factor)
            if "/" in outer_operators(piece):
                piece = self.bracket(piece)
            result = closed(result)
            if previous is None:
                joint = ""
            elif piece[0].isdigit() or (
                previous.is_Rational and (factor.is_Rational or piece.startswith(r"\frac"))
            ):
                joint = r" \cdot "
            elif previous.func.__name__ in _FUNCTIONS or r"\mathit" in piece + result[-20:]:
                joint = r"\,"
            else:
                joint = " "
            long = (
                len(piece) + len(result) > 2 * self.room and len(piece) > 8 and previous is not None
            )
            result += joint + r"\allowbreak " * long + piece
        return result or "1"

    def _by_number(self, factors: list[sp.Expr]) -> list[sp.Expr]:
        """Abbreviations that share a letter, in the order of their subscripts."""

        def letter(factor: sp.Expr) -> object:
            base = factor.as_base_exp()[0]
            return base.name if base in self.names else factor

        runs = (list(run) for _, run in groupby(factors, key=letter))
        return [
            f
            for run in runs
            for f in sorted(run, key=lambda f: self.names.get(f.as_base_exp()[0], ""))
        ]

    def _print_Mul(self, expr: sp.Expr) -> str:
        factors = list(expr.args) if self.written else factors_in_order(expr, self.variables)
        factors, sign = factors if self.written else self._by_number(factors), ""
        if is_negative(factors[0]) and factors[0].is_Rational:
            sign, first = "-", -factors[0]
            factors = factors[1:] if first == 1 else [first, *factors[1:]]
            if len(factors) == 1 and factors[0].is_Add:
                return "-" + self._factor(factors[0])
        groups: list[tuple[list[sp.Expr], list[sp.Expr]]] = [([], [])]
        for factor in factors:
            above, below = groups[-1]
            if (
                factor.is_Pow
                and is_negative(factor.exp)
                and (factor.exp.is_Rational or self.written)
                and factor.base != 10
            ):
                if self.written and not below and len(above) > 1 and not self.inline:
                    cut = max((n + 1 for n, f in enumerate(above[:-1]) if f.has(sp.exp)), default=0)
                    if above[-1].as_base_exp()[0] in above[:-1]:
                        cut = len(above) - 1
                    if cut:
                        groups[-1:] = [(above[:cut], []), (above[cut:], below)]
                below.append(
                    factor.base
                    if factor.exp == -1
                    else sp.Pow(factor.base, -factor.exp, evaluate=False)
                )
            elif factor.func is sp.exp and factor.args[0].is_Integer and factor.args[0] < 0:
                below.append(sp.exp(-factor.args[0]))
            elif factor.is_Rational and factor.q > 1 and type(factor).__name__ != "Decimal":
                above.extend([sp.Integer(factor.p)] * (factor.p != 1))
                below.append(sp.Integer(factor.q))
            elif self.written and below:
                groups.append(([factor], []))
            else:
                above.append(factor)
        pieces = []
        for above, below in groups:
            if not below:
                alone = len(above) == 1 and (len(groups) > 1 or sign)
                pieces.append(self._factor(above[0]) if alone else self._product(above))
                continue
            if not self.inline and len(above) > 1 and width(self._product(above)) >= self.room - 2:
                short = [f for f in above if width(self._print(f)) < self.room / 8]
                long = [f for f in above if f not in short]
                rest = self._factor(long[0]) if len(long) == 1 else self._product(long)
                fits = max(width(self._product(below)), width(self._product(short))) < self.room - 2
                if long and fits:
                    pieces.append(
                        rf"\frac{{{self._product(short)}}}{{{self._product(below)}}}\allowbreak"
                        rf" {rest}"
                    )
                    continue
            several = len(below) > 1 or _is_product(below[0])
            piece = self._fraction(self._product(above), self._product(below), several)
            pieces.append(
                self.bracket(piece) if len(groups) > 1 and not piece.startswith(r"\frac") else piece
            )
        return sign + " ".join([*map(closed, pieces[:-1]), pieces[-1]])

    def _fraction(self, top: str, bottom: str, several: bool = False) -> str:
        """`several` says that the bottom is a product."""
        if not self.inline and max(width(top), width(bottom)) < self.room - 2:
            return rf"\frac{{{top}}}{{{bottom}}}"
        top = self.bracket(top) if is_sum(top) or "/" in outer_operators(top) else closed(top)
        if not self.inline and width(bottom) < self.room - 2:
            return rf"\frac{{1}}{{{bottom}}}\allowbreak {top}"
        compound = several or is_sum(bottom) or "/" in outer_operators(bottom) or r"\frac" in bottom
        bottom = self.bracket(bottom) if compound else bottom
        return top + "/" + r"\allowbreak " * (width(top + bottom) > self.room / 3) + bottom

    def _print_Pow(self, expr: sp.Expr) -> str:
        base, exponent = expr.args
        if exponent.is_Rational and exponent < 0 and base != 10:
            inverse = base if exponent == -1 else sp.Pow(base, -exponent, evaluate=False)
            return self._fraction("1", self._print(inverse), _is_product(inverse))
        body = self._print(base)
        if exponent == sp.S.Half and width(body) < self.room * (0.45 if self.inline else 0.7):
            return rf"\sqrt{{{body}}}"
        simple = base.is_Symbol or base.func.__name__ in _ATOMS or base is sp.pi
        if not (simple or (base.is_Integer and base > 0)) or body.endswith(("*", "'")):
            body = self.bracket(body)
        return f"{body}^{{{self._script(exponent)}}}"

    def _print_exp(self, expr: sp.Expr, exp: object = None) -> str:
        script = self._script(expr.args[0])
        if script == "1":
            return self._print(sp.E)
        if (
            self.has_e
            or width(script) > min(11, self.room / 2)
            or "^{" in script.replace("^{2}", "")
        ):
            body = self._print(expr.args[0])
            return r"\exp" + (self.bracket(body, "[", "]") if "(" in body else self.bracket(body))
        return f"e^{{{script}}}"

    def _print_Function(self, expr: sp.Expr, exp: object = None) -> str:
        name = expr.func.__name__
        body = ", ".join(self._print(argument) for argument in expr.args)
        if name not in _FUNCTIONS:
            return rf"\operatorname{{{name.replace('_', ' ')}}}".replace(" ", r"\,") + self.bracket(
                body
            )
        bare = (
            expr.args[0].is_Symbol or expr.args[0].is_Integer or expr.args[0].func.__name__ == "At"
        )
        return (
            "\\"
            + _FUNCTIONS[name]
            + (f" {body}" if bare and not is_sum(body) else self.bracket(body))
        )

    _print_log = _print_Function

    def _print_LambertW(self, expr: sp.Expr, exp: object = None) -> str:
        return r"\operatorname{W}" + self.bracket(self._print(expr.args[0]))

    def _print_Abs(self, expr: sp.Expr, exp: object = None) -> str:
        return self.bracket(self._print(expr.args[0]), "|", "|")

    def _print_conjugate(self, expr: sp.Expr, exp: object = None) -> str:
        return rf"\bar{{{self._print(expr.args[0])}}}"

    def _print_re(self, expr: sp.Expr, exp: object = None) -> str:
        return r"\operatorname{Re}" + self.bracket(self._print(expr.args[0]), "[", "]")

    def _print_ComplexRootOf(self, expr: Any) -> str:
        which = self._print(which_root(expr))
        return r"\operatorname{root}" + self.bracket(rf"{self._print(expr.expr)};\ {which}")
