"""What the LaTeX and Markdown writers share: sentences with their formulas and punctuation."""

import re
from collections.abc import Iterable
from string import ascii_lowercase
from typing import Any

import sympy as sp

from symdyn.algebra.steps import Display, Part, Step
from symdyn.notation.latex import Printer
from symdyn.notation.order import conjunction
from symdyn.notation.width import width
from symdyn.report import glossary
from symdyn.report.document import Document, Section, formulas

LINE_EMS = 36.0  # of the 41 that a line of the LaTeX document holds
_INLINE_EMS = 24.0


class Writer:
    def __init__(self, document: Document) -> None:
        self.document = document
        self.names = glossary.names(document)
        self.has_e = False
        self._printers: dict[tuple[bool, float, bool], Printer] = {}

    def enter(self, section: Section) -> None:
        """Where a section has a symbol e, it spells out exp."""
        self.has_e = any(
            "e" in {s.name for s in formula.atoms(sp.Symbol)} for formula in formulas(section)
        )

    def escape(self, text: str) -> str:
        raise NotImplementedError

    def displayed(self, lines: list[str], punctuation: str, label: str) -> str:
        raise NotImplementedError

    def printer(self, inline: bool, room: float) -> Printer:
        key = (inline, room, self.has_e)
        if key not in self._printers:
            self._printers[key] = Printer(self.document.variables, self.names, *key)
        return self._printers[key]

    def inline(self, formula: Any, room: float = _INLINE_EMS) -> str:
        """A formula in running text. The words of a compound condition are set as text."""
        if formula in (sp.true, sp.false):
            return "always" if formula == sp.true else "never"
        if isinstance(formula, sp.Or):
            parts = sorted(formula.args, key=lambda part: part.has(sp.Equality))
            pieces = [self.inline(part, room) for part in parts]
            return (
                ", or " if any(isinstance(part, sp.And) for part in formula.args) else " or "
            ).join(pieces)
        printer = self.printer(True, room)
        if not isinstance(formula, sp.And):
            return f"${printer._print(formula)}$"
        pieces = [
            f"({self.inline(chain[0], room)})"
            if isinstance(chain[0], sp.Or)
            else f"${printer.chain(chain)}$"
            for chain in conjunction(formula)
        ]
        return " and ".join(filter(None, [", ".join(pieces[:-1]), pieces[-1]]))

    def is_long(self, formula: sp.Basic) -> bool:
        """Whether a formula is too long for running text."""
        if isinstance(formula, sp.And | sp.Or):
            return any(map(self.is_long, formula.args))
        return (
            formula.has(sp.ImmutableMatrix)
            or width(self.printer(True, 1000)._print(formula)) > _INLINE_EMS
        )

    def sentences(self, steps: Iterable[Step], label: str = "", room: float | None = None) -> str:
        """With `room`, as in a table, nothing is displayed."""
        parts: list[Part] = [part for step in steps for part in (*step.parts, " ")]
        result = ""
        while parts:
            part = parts.pop(0)
            if isinstance(part, sp.Basic) and room is None and self.is_long(part):
                part = Display((part,))
            if isinstance(part, str):
                result += self.escape(part.lstrip() if result.endswith("\n") else part)
            elif not isinstance(part, Display):
                result += self.inline(part, room or _INLINE_EMS)
            elif room is not None:
                result += ", ".join(self.inline(formula, room) for formula in part.formulas)
            else:
                following = parts[0] if parts and isinstance(parts[0], str) else ""
                mark = re.match(r"[.,;:]?", following)
                punctuation = mark[0] if mark else ""
                parts[: bool(following)] = [following[len(punctuation) :]]
                shown = [line for formula in part.formulas for line in self._lines(formula)]
                result = result.rstrip() + "\n" + self.displayed(shown, punctuation, label) + "\n"
                label = ""
        return result.strip()

    def _lines(self, formula: sp.Basic) -> list[str]:
        """A long conjunction is shown as a list."""
        printer = self.printer(False, LINE_EMS - 4)
        if (
            isinstance(formula, sp.And)
            and not formula.has(sp.Or)
            and width(printer._print(formula)) > LINE_EMS - 4
        ):
            return [printer.chain(chain) for chain in conjunction(formula)]
        return [printer._print(formula)]


def rows(lines: list[str], punctuation: str) -> list[str]:
    """Formulas with their commas, on one line if they fit and otherwise one to a line."""
    marked = [line + "," for line in lines[:-1]] + [lines[-1] + punctuation]
    together = r" \qquad ".join(marked)
    return [together] if width(together) < LINE_EMS - 3 else marked


def letter(number: int) -> str:
    return ascii_lowercase[number % 26] * (number // 26 + 1)
