"""What the LaTeX and Markdown writers share: sentences with their formulas and punctuation."""

import re
from collections.abc import Iterable
from string import ascii_lowercase
from typing import Any

import sympy as sp

from symdyn.algebra.memory import remembered
from symdyn.algebra.steps import Display, Part, Step
from symdyn.notation.latex import Printer
from symdyn.notation.nodes import Either, Reference
from symdyn.notation.order import compacted, conjunction
from symdyn.notation.width import width
from symdyn.report import glossary
from symdyn.report.document import Document, Section, formulas

LINE_EMS = 36.0  # of the 41 that a line of the LaTeX document holds
_INLINE_EMS = 24.0
_SLIGHT_EMS = 10.0


@remembered
def _printer(
    variables: frozenset[str],
    names: tuple[tuple[sp.Symbol, str], ...],
    inline: bool,
    room: float,
    symbols: frozenset[str],
) -> Printer:
    """One printer serves all the outputs of a document, and prints each formula once."""
    return Printer(variables, dict(names), inline, room, symbols)


class Writer:
    tie = " "  # between a word and the number that it refers to

    def __init__(self, document: Document) -> None:
        self.document = document
        self.names = glossary.names(document)
        self._symbols = document.current
        self._printers: dict[tuple[bool, float, frozenset[str]], Printer] = {}

    def enter(self, section: Section) -> None:
        """The original model's symbols count only in a section that shows them: where there is a
        symbol e, exp is spelt out."""
        shown = {s.name for formula in formulas(section) for s in formula.atoms(sp.Symbol)}
        self._symbols = self.document.current | (shown & self.document.taken)

    def reference(self, label: str) -> str:
        raise NotImplementedError

    def escape(self, text: str) -> str:
        raise NotImplementedError

    def displayed(self, lines: list[str], punctuation: str, label: str) -> str:
        raise NotImplementedError

    def printer(self, inline: bool, room: float) -> Printer:
        key = (inline, room, self._symbols)
        if key not in self._printers:
            self._printers[key] = _printer(self.document.variables, tuple(self.names.items()), *key)
        return self._printers[key]

    def inline(self, formula: Any, room: float = _INLINE_EMS) -> str:
        """A formula in running text. The words of a compound condition are set as text."""
        if isinstance(formula, Reference):
            return self.reference(formula.label)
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
            return f"${printer.show(formula)}$"
        pieces = [
            self._alternative(chain[0], room)
            if isinstance(chain[0], sp.Or)
            else f"${printer.chain(chain)}$"
            for chain in compacted(formula)
        ]
        return " and ".join(filter(None, [", ".join(pieces[:-1]), pieces[-1]]))

    def _alternative(self, formula: sp.Or, room: float) -> str:
        words = self.inline(formula, room)
        return f"({words})" if formula.has(sp.And) else f"either {words}"

    def is_long(self, formula: sp.Basic) -> bool:
        """Whether a formula is too long for running text."""
        if isinstance(formula, sp.And | sp.Or):
            return any(map(self.is_long, formula.args))
        return (
            formula.has(sp.ImmutableMatrix, Either)
            or width(self.printer(True, 1000).show(formula)) > _INLINE_EMS
        )

    def sentences(self, steps: Iterable[Step], label: str = "", room: float | None = None) -> str:
        """With `room`, as in a table, nothing is displayed."""
        parts: list[Part] = [part for step in steps if step.parts for part in (*step.parts, " ")]
        result = ""
        while parts:
            part = parts.pop(0)
            if isinstance(part, sp.Basic) and room is None and self.is_long(part):
                part = Display((part,))
            if isinstance(part, str):
                result += self.escape(part.lstrip() if result.endswith("\n") else part)
            elif isinstance(part, Reference) and result.endswith(" "):
                result = result[:-1] + self.tie + self.inline(part)
            elif not isinstance(part, Display):
                result += self.inline(part, room or _INLINE_EMS)
            elif not label and self._is_slight(part):
                result += self.inline(part.formulas[0], room or _INLINE_EMS)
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

    def _is_slight(self, shown: Display) -> bool:
        """Whether it is one formula, too short for a line of its own."""
        formula, *others = shown.formulas
        return (
            not (others or self.is_long(formula))
            and width(self.printer(True, 1000).show(formula)) < _SLIGHT_EMS
        )

    def _lines(self, formula: sp.Basic) -> list[str]:
        """A long conjunction is shown as a list."""
        printer = self.printer(False, LINE_EMS - 4)
        if (
            isinstance(formula, sp.And)
            and not formula.has(sp.Or)
            and width(printer.show(formula)) > LINE_EMS - 4
        ):
            return [printer.chain(chain) for chain in conjunction(formula)]
        return [printer.show(formula)]


def rows(lines: list[str], punctuation: str) -> list[str]:
    """Formulas with their commas, on one line if they fit and otherwise one to a line."""
    cases = r"} \end{cases}"
    inside = lines[-1].removesuffix(cases) + punctuation + cases
    marked = [line + "," for line in lines[:-1]]
    marked.append(inside if lines[-1].endswith(cases) else lines[-1] + punctuation)
    together = r" \qquad ".join(marked)
    return [together] if width(together) < LINE_EMS - 3 else marked


def letter(number: int) -> str:
    return ascii_lowercase[number % 26] * (number // 26 + 1)
