"""What would be said of two fixed points in the same words is said once."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import sympy as sp

from symdyn.algebra.expressions.abbreviations import Named
from symdyn.algebra.rings.lift import normal
from symdyn.algebra.steps import listed, renamed, say
from symdyn.notation.nodes import Reference
from symdyn.report.document import Block, Paragraph, Theorem, formulas, paragraph, rewrite

_POINT = sp.Symbol("the point")


class Repeats:
    """Takes the blocks of one point after another."""

    def __init__(self) -> None:
        self._definitions: dict[object, tuple[sp.Symbol, ...]] = {}
        self._theorems: dict[object, tuple[Theorem, sp.Symbol]] = {}

    def once(self, blocks: Sequence[Block], label: sp.Symbol) -> tuple[Block, ...]:
        return tuple(
            self._paragraph(block, label)
            if isinstance(block, Paragraph) and block.defines
            else self._theorem(block, label)
            if isinstance(block, Theorem) and block.kind != "example"
            else block
            for block in blocks
        )

    def _paragraph(self, block: Paragraph, label: sp.Symbol) -> Paragraph:
        """Two roots of one equation have the same matrix in their own coordinates."""
        names = block.defines
        key = tuple(map(normal, _shape(tuple(name.value for name in names), label)))
        earlier = self._definitions.setdefault(key, names)
        if earlier is names:
            return block
        other = say("") if earlier == names else say(" as {}", listed(list(earlier)))
        verb = "have the same formulas" if names[1:] else "has the same formula"
        words = say(f"At {{}}, {{}} {verb}{{}}.", label, listed(list(names)), other)
        return Paragraph((words,), defines=names)

    def _theorem(self, block: Theorem, label: sp.Symbol) -> Theorem:
        key = block.kind, _shape((block.statement, block.cases), label)
        earlier, owner = self._theorems.setdefault(key, (block, label))
        if owner == label or _shape(earlier.proof, owner) != _shape(block.proof, label):
            return block
        if block.kind == "remark" and len(block.statement) == 1:
            return block
        if block.kind == "remark":
            return replace(
                block, statement=(say("What was remarked of {} holds of {}.", owner, label),)
            )
        cited = Reference.to("thm", earlier.label)
        words = say(
            f"{block.kind.capitalize()} {{}} holds with {{}} in place of {{}}.", cited, label, owner
        )
        proof = (paragraph(say("The formulas are the same.")),) * bool(block.proof)
        return replace(block, statement=(words,), cases=(), proof=proof)


def _shape(node: Any, label: sp.Symbol) -> Any:
    """Without what tells one point from another: its label and the values of its coordinates."""
    names = {n for formula in formulas(node) for n in formula.atoms(Named) if n.in_place}
    plain = {label: _POINT, **{name: sp.Symbol(name.name) for name in names}}
    return rewrite(node, lambda formula: renamed(formula, plain))
