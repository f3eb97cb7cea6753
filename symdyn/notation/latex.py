"""LaTeX for whatever a document holds: formulas, conditions, points, matrices and series."""

from typing import Any

import sympy as sp

from symdyn.algebra.expressions.abbreviations import Call
from symdyn.algebra.steps import Applied, raw, rounded
from symdyn.notation.latex_formulas import FormulaPrinter
from symdyn.notation.order import conjunction
from symdyn.notation.width import width

_OPERATORS = {
    "==": "=",
    "!=": r"\ne",
    "<=": r"\le",
    ">=": r"\ge",
    "<": "<",
    ">": ">",
    "not in": r"\notin",
}


def latex(expr: Any, **options: Any) -> str:
    """`expr` in LaTeX. The options are those of `Printer`."""
    return Printer(symbols={s.name for s in expr.atoms(sp.Symbol)}, **options).show(expr)


class Printer(FormulaPrinter):
    """Adds to formulas the statements and collections that are made of them."""

    def _print_PlusMinus(self, expr: sp.Expr) -> str:
        middle, step = expr.args
        return (rf"{self._print(middle)} \pm " if middle != 0 else r"\pm ") + self._print(step)

    def _print_Reference(self, expr: Any) -> str:
        return rf"\ref{{{expr.label}}}"

    def _print_Either(self, expr: sp.Expr) -> str:
        with self._setting(inline=True):
            condition, first, second = map(self._print, expr.args)
        return (
            rf"\begin{{cases}} {first} & \text{{if }} {condition}, \\"
            rf" {second} & \text{{otherwise}} \end{{cases}}"
        )

    def _print_Applied(self, expr: sp.Expr) -> str:
        name, *arguments = expr.args
        if str(name) == "next" and arguments[0].is_Symbol:
            return self._print(arguments[0]) + "'"
        if str(name) in ("next", "diff", "at", "limit"):
            body, *rest = map(self._print, arguments)
            if not (arguments[0].is_Symbol or isinstance(arguments[0], Applied | Call)):
                body = self.bracket(body)
            if str(name) == "next":
                return "{" + body + "}'"
            if str(name) == "at":
                return rf"\left.{body}\right|_{{{rest[0]}={rest[1]}}}"
            if str(name) == "limit":
                return rf"\lim_{{{rest[0]} \to {rest[1]}}} {body}"
            return rf"\partial_{{{rest[0]}}}" + f"^{{{rest[1]}}}" * (rest[1] != "1") + f" {body}"
        if len(arguments) == 1 and isinstance(arguments[0], sp.Tuple):
            arguments = list(arguments[0])
        word = str(name).replace("_", r"\,")
        return rf"\operatorname{{{word}}}" + self.bracket(self._items(raw(sp.Tuple, *arguments)))

    _print_Statement = _print_Applied

    def _print_Zero(self, expr: Any) -> str:
        return "0" if expr.is_Integer else self._print(rounded(float(expr), 12)) + r"\ldots"

    _print_Enclosed = _print_Zero

    def _print_Call(self, expr: sp.Expr) -> str:
        return self._print(expr.args[0]) + self.bracket(", ".join(map(self._print, expr.args[1:])))

    def _print_Primed(self, expr: sp.Expr) -> str:
        function, order, argument = expr.args
        marks = "'" * int(order) if order < 4 else f"^{{({order})}}"
        return self._print(function) + marks + self.bracket(self._print(argument))

    def _print_Tends(self, expr: sp.Expr) -> str:
        return r" \to ".join(self._print(argument) for argument in expr.args)

    def _print_Eventual(self, expr: sp.Expr) -> str:
        side, value = expr.args
        return (r"\limsup " if side == 1 else r"\liminf ") + self._factor(value)

    def _print_Becomes(self, expr: sp.Expr) -> str:
        return r" \mapsto ".join(self._print(argument) for argument in expr.args)

    def _print_Remainder(self, expr: sp.Expr) -> str:
        order, *symbols = map(self._print, expr.args)
        base = symbols[0] if len(symbols) == 1 else rf"\|({', '.join(symbols)})\|"
        return f"O({base})" if order == "1" else f"O({base}^{{{order}}})"

    def _items(self, expr: sp.Basic) -> str:
        pieces = [self._print(argument) for argument in expr.args] or [""]
        return (r",\allowbreak\ " if width("".join(pieces)) > self.room / 3 else ", ").join(pieces)

    def _print_Several(self, expr: sp.Basic) -> str:
        return (
            r",\allowbreak ".join(map(self._print, expr.args))
            if len(expr.args) > 4
            else self._items(expr)
        )

    def _print_Tuple(self, expr: sp.Basic) -> str:
        return self.bracket(self._items(expr))

    def _print_Braces(self, expr: sp.Basic) -> str:
        return self.bracket(self._items(expr), r"\{", r"\}")

    def _print_Least(self, expr: sp.Basic) -> str:
        return r"\min" + self._print_Braces(expr)

    def _print_ImmutableDenseMatrix(self, expr: Any) -> str:
        if (
            width(
                flat := self._print(raw(sp.Tuple, *(raw(sp.Tuple, *row) for row in expr.tolist())))
            )
            > expr.rows * self.room
        ):
            return flat
        rows = [" & ".join(map(self._print, row)) for row in expr.tolist()]
        tall = any(r"\frac" in row for row in rows)
        body = (r" \\[1ex] " if tall else r" \\ ").join(rows)
        return rf"\begin{{pmatrix}} {body} \end{{pmatrix}}"

    def chain(self, chain: list[Any]) -> str:
        return " ".join(_OPERATORS[p] if isinstance(p, str) else self._print(p) for p in chain)

    def _print_Relational(self, expr: Any) -> str:
        return self.chain([expr.lhs, expr.rel_op, expr.rhs])

    def _print_Roughly(self, expr: sp.Basic) -> str:
        return r" \approx ".join(self._print(argument) for argument in expr.args)

    def _print_And(self, expr: sp.Basic) -> str:
        pieces = [
            self.bracket(self.chain(c)) if isinstance(c[0], sp.Or) else self.chain(c)
            for c in conjunction(expr)
        ]
        return r" \text{ and }\allowbreak ".join(pieces)

    def _print_Or(self, expr: sp.Basic) -> str:
        pieces = [self._print(part) for part in expr.args]
        return r" \text{ or }\allowbreak ".join(
            self.bracket(p) if " and " in p else p for p in pieces
        )

    def _print_Not(self, expr: sp.Basic) -> str:
        return r"\text{not }" + self.bracket(self._print(expr.args[0]))

    def _print_BooleanTrue(self, expr: sp.Basic) -> str:
        return r"\text{always}" if expr == sp.true else r"\text{never}"

    _print_BooleanFalse = _print_BooleanTrue
