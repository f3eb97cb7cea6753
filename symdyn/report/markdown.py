"""The document as Markdown, with formulas between dollar signs."""

import re

from symdyn.notation.text import printable
from symdyn.report.document import Block, Illustration, Listing, Paragraph, Table, Theorem
from symdyn.report.glossary import with_definitions
from symdyn.report.writer import Writer, letter, rows

_ENTITIES = {"<": "&lt;", ">": "&gt;", "&": "&amp;"}


class MarkdownWriter(Writer):
    _theorems = 0

    def escape(self, text: str) -> str:
        flat = printable(text).replace("\n", " ")
        return re.sub(r"[\\`*_\[\]#|$~<>&]", lambda m: _ENTITIES.get(m[0], "\\" + m[0]), flat)

    def displayed(self, lines: list[str], punctuation: str, label: str) -> str:
        lines = rows(lines, punctuation)
        body = (
            lines[0]
            if len(lines) == 1
            else "\\begin{gathered}\n" + " \\\\\n".join(lines) + "\n\\end{gathered}"
        )
        return f"\n$$\n{body}\n$$\n"

    def whole(self) -> str:
        self._theorems = 0
        pieces = [f"# {self.escape(self.document.title)}"]
        for section in with_definitions(self.document.sections):
            self.enter(section)
            pieces += [f"## {self.escape(section.title)}", *map(self.block, section.blocks)]
        return "\n\n".join(pieces).replace(r"\allowbreak", "") + "\n"

    def block(self, block: Block) -> str:
        match block:
            case Paragraph():
                heading = (
                    f"*{self.sentences([block.heading], room=1000)}* " if block.heading else ""
                )
                return heading + self.sentences(block.steps)
            case Theorem():
                return self._theorem(block)
            case Table():
                cells = [[self.sentences([cell], room=1000) for cell in row] for row in block.rows]
                lines = [block.headings, ["---"] * len(block.headings), *cells]
                escaped = (
                    [re.sub(r"(?<!\\)\|", r"\\vert ", cell) for cell in line] for line in lines
                )
                return f"{self.escape(block.caption)}\n\n" + "\n".join(
                    f"| {' | '.join(line)} |" for line in escaped
                )
            case Illustration():
                caption = self.sentences([block.caption], room=1000)
                return f"![{block.name}](figures/{block.name}.svg)\n\n{caption}"
            case Listing():
                return f"$$\n{block.latex}\n$$"

    def _theorem(self, theorem: Theorem) -> str:
        self._theorems += theorem.kind != "remark"
        name = (
            "Remark"
            if theorem.kind == "remark"
            else f"{theorem.kind.capitalize()} {self._theorems}"
        )
        title = f" ({self.escape(theorem.title)})" if theorem.title else ""
        pieces = [f"**{name}{title}.** {self.sentences(theorem.statement)}"]
        pieces += [f"({letter(n)}) {self.block(case)}" for n, case in enumerate(theorem.cases)]
        if theorem.proof:
            proof = "\n\n".join(map(self.block, theorem.proof))
            pieces.append(f"*Proof.* {proof}" + ("\n\n∎" if proof.endswith("$$") else " ∎"))
        return "\n\n".join(pieces)
