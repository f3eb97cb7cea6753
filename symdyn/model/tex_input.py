"""From LaTeX as it is printed in a paper to recurrences in plain text."""

import re
from functools import cache
from typing import Any

import lark

from symdyn.errors import InputError
from symdyn.model import limits
from symdyn.model.parser import FUNCTIONS, NONSMOOTH
from symdyn.notation.symbols import GREEK

_GRAMMAR = r"""
group: (COMMAND | WORD | NUMBER | OTHER | "{" group "}")*
COMMAND: /\\([A-Za-z]+|.)/s
WORD: /[A-Za-z]+/
NUMBER: /[0-9]+(\.[0-9]+)?/
OTHER: /[^\\{}A-Za-z0-9 \t\n]/
%ignore /[ \t\n]+/
"""
_DECORATION = re.compile(
    r"(?<!\\)%[^\n]*|\\(?:tag|label|eqno)\*?\s*\{[^{}]*\}|\\begin\{(?:array|alignat\*?|alignedat)\}\s*\{[^{}]*\}"
    r"|\\(?:begin|end)\{[A-Za-z]+\*?\}|\\left\s*\\\{(?=\s*\\begin)|\\right\s*\.|\\(?:nonumber|notag|displaystyle|textstyle)\b"
    r"|\\(?:left|right|[bB]igg?[lr]?)(?![A-Za-z])|(?<!\\)\\[,;:! ]|[&~]"
)
_BREAK = re.compile(
    r"\\\\(?:\[[^\]]*\])?|\$+|\\[\[\]()]|\\q?quad\b|\\(?:text|mbox)\s*\{\s*(?:and|where|with|for)\s*\}"
)
_TAG = re.compile(
    r"(?:^|(?<=[;,]))\s*\.?\s*\(\d[\d.]*[a-z]?\)\s*(?=;|$)|(?<=\.)\s*\(\d[\d.]*[a-z]?\)\s*(?=;|$)"
)
_SIGNS = {
    "cdot": "*",
    "times": "*",
    "ast": "*",
    "le": "<=",
    "leq": "<=",
    "leqslant": "<=",
    "ge": ">=",
    "geq": ">=",
    "geqslant": ">=",
    "ne": "!=",
    "neq": "!=",
    "lt": "<",
    "gt": ">",
    "{": "(",
    "}": ")",
    "prime": "'",
    "ell": "l",
}
_FONTS = {"mathrm", "mathit", "text", "textit", "operatorname", "mathbf", "mbox"}
_ACCENTS = {"tilde", "hat", "bar", "overline", "widetilde", "widehat"}


def is_latex(text: str) -> bool:
    return bool(re.search(r"[\\$]", text) or ("_{" in text and "*" not in text))


@cache
def _parser() -> lark.Lark:
    return lark.Lark(_GRAMMAR, start="group", parser="lalr")


def from_latex(text: str) -> str:
    """One statement to a line. Letters next to each other are factors."""
    if re.search(r"=\s*&?\s*(?:\\begin\{d?cases\}|\\left\s*\\\{\s*\\begin)", text):
        raise InputError(
            "a piecewise definition (cases) is not supported: the analyses need a smooth formula"
        )
    if len(re.findall(r"[{^]|\\frac|\\sqrt", text)) > 2000 or re.search(
        r"(?:\\[a-z]+\s*|\^\s*){40}", text
    ):
        raise InputError(f"the expression is nested more than {limits.MAX_NESTING} levels deep")
    spelt = "\\" not in text
    text = _TAG.sub(
        "", _BREAK.sub(";", _DECORATION.sub(" ", re.sub(r"\\\\(?:\[[^\]]*\])?", ";", text)))
    )
    text = re.sub(r"\n(?=\s*[^\s=]+\s*=)", ";", text) if ";" not in text.strip("; \n") else text
    try:
        tree = _parser().parse(text)
    except lark.UnexpectedInput as error:
        raise InputError(
            "the braces do not match, near"
            f" {text[max(0, (error.pos_in_stream or 0) - 15) :][:30]!r}"
        ) from None
    return _Reader(tree.children, spelt, 0).rest()


class _Reader:
    def __init__(self, items: list[Any], spelt: bool, depth: int) -> None:
        if depth > limits.MAX_NESTING:
            raise InputError(f"the expression is nested more than {limits.MAX_NESTING} levels deep")
        self.spelt, self.depth, self.items = spelt, depth, []
        for item in items:
            whole = (
                item in FUNCTIONS or (spelt and item in GREEK) if isinstance(item, str) else True
            )
            if whole or item.type != "WORD":
                self.items.append(
                    lark.Token("COMMAND", "\\" + item)
                    if getattr(item, "type", None) == "WORD"
                    else item
                )
            else:
                self.items += [lark.Token("WORD", letter) for letter in item]
        self.items.reverse()

    def rest(self) -> str:
        pieces = []
        while self.items:
            pieces.append(self._next())
        return re.sub(r"([<>]) =", r"\1=", " ".join(pieces)).replace(" '", "'")

    def _argument(self, of: str) -> str:
        """A braced group or, as in TeX, one character or command."""
        if not self.items:
            raise InputError(f"{of} lacks its argument")
        item = self.items.pop()
        if isinstance(item, lark.Tree):
            return _Reader(item.children, self.spelt, self.depth + 1).rest()
        if item.type == "NUMBER" and len(item) > 1:
            if of == "^":
                raise InputError(f"^{item} is ambiguous: write ^{{{item}}}")
            self.items.append(item.update(value=item[1:]))
            return str(item[0])
        return self._command(item[1:]) if item.type == "COMMAND" else str(item)

    def _next(self) -> str:
        item = self.items.pop()
        if isinstance(item, lark.Tree):
            inner = _Reader(item.children, self.spelt, self.depth + 1).rest()
            piece = inner if re.fullmatch(r"\w*(\[[^]]*\])?", inner) else f"({inner})"
        elif item == "^":
            exponent = self._argument("^")
            return "'" if exponent == "'" else f"^({exponent})"
        else:
            piece = self._command(item[1:]) if item.type == "COMMAND" else str(item)
        if len(self.items) > 2 and self.items[-1] == "^" and self.items[-3] == "_":
            self.items[-4:] = [*self.items[-2:], *self.items[-4:-2]]  # the subscript first
        if self.items and self.items[-1] == "_":
            self.items.pop()
            lower = self._argument("_").replace(" ", "")
            *names, last = lower.split(",")
            timed = re.fullmatch(r"[a-z]([+-]\d+)?", last)
            piece = "_".join([piece, *names]) + (f"_{{{last}}}" if timed else f"_{last}")
        return piece

    def _command(self, name: str) -> str:
        if name in GREEK or name in _SIGNS:
            return _SIGNS.get(name, name)
        if name in ("frac", "dfrac", "tfrac", "cfrac"):
            top, bottom = self._argument(r"\frac"), self._argument(r"\frac")
            return f"(({top})/({bottom}))"
        if name == "sqrt":
            degree = ""
            if self.items and self.items[-1] == "[":
                while self.items and (piece := self._next()) != "]":
                    degree += piece.strip("[")
            return (
                f"(({self._argument(name)})^(1/({degree})))"
                if degree
                else f"sqrt({self._argument(name)})"
            )
        if name in _FONTS:
            return self._argument(name).replace(" ", "")
        if name in _ACCENTS:
            return f"{self._argument(name)}_{name.removeprefix('wide').replace('overline', 'bar')}"
        if name in FUNCTIONS:
            if self.items and self.items[-1] in ("(", "[", "\\{"):
                return name
            if not self.items or self.items[-1] in ("^", "_"):
                raise InputError(f"\\{name} needs its argument in brackets, directly after it")
            argument = self._next()
            if (
                self.items
                and getattr(self.items[-1], "type", "WORD") in ("WORD", "COMMAND")
                and not argument.startswith("(")
            ):
                raise InputError(
                    f"\\{name} without brackets is ambiguous: put its argument in brackets"
                )
            return f"{name}({argument})"
        if name in NONSMOOTH or name in ("lvert", "lfloor", "|"):
            raise InputError(f"\\{name} is not supported: the analyses need a smooth formula")
        raise InputError(f"the LaTeX command \\{name} is not understood")
