"""The document as LaTeX, with standard packages only."""

import re
from collections.abc import Sequence

from symdyn.notation.symbols import escape
from symdyn.notation.width import width
from symdyn.report.document import (
    Block,
    DeferredProof,
    Illustration,
    Listing,
    Paragraph,
    Section,
    Table,
    Theorem,
)
from symdyn.report.glossary import with_definitions
from symdyn.report.references import references
from symdyn.report.writer import LINE_EMS, Writer, letter, rows

PREAMBLE = r"""\documentclass[11pt]{article}
\usepackage[T1]{fontenc}
\IfFileExists{lmodern.sty}{\usepackage{lmodern}}{}
\usepackage[a4paper,margin=2.5cm]{geometry}
\usepackage{amsmath,amssymb,amsthm,array,booktabs,float,graphicx,longtable}
\newtheorem{theorem}{Theorem}
\newtheorem{proposition}[theorem]{Proposition}
\newtheorem{claim}[theorem]{Claim}
\theoremstyle{definition}
\newtheorem{example}{Example}
\theoremstyle{remark}
\newtheorem*{remark}{Remark}
\renewcommand{\topfraction}{0.9}
\renewcommand{\bottomfraction}{0.9}
\renewcommand{\textfraction}{0.05}
\renewcommand{\floatpagefraction}{0.8}
\makeatletter
\newcommand{\flushfigures}{\ifx\@deferlist\@empty\else\clearpage\fi}
\makeatother
\allowdisplaybreaks
\tolerance=9999
\emergencystretch=20em
"""


_UNBROKEN_ROWS = 7


class TexWriter(Writer):
    tie = "~"

    def escape(self, text: str) -> str:
        """Text, in which a word too long for any line may break anywhere."""
        words = re.split(r"(\S{25,})", text)
        return "".join(
            r"\allowbreak{}".join(escape(word[k : k + 8]) for k in range(0, len(word), 8))
            if n % 2
            else escape(word)
            for n, word in enumerate(words)
        )

    def displayed(self, lines: list[str], punctuation: str, label: str) -> str:
        lines = rows(lines, punctuation)
        if any(width(line) > LINE_EMS for line in lines if "\\begin{" not in line):
            # TeX breaks inline math by itself, after relations and plus signs.
            body = "\\par\\smallskip\n".join(
                rf"\hangindent=3em $\displaystyle {line}$" for line in lines
            )
            return (
                "{\\par\\nopagebreak\\medskip\\raggedright\\leftskip=1.5em \\lineskip=4pt"
                " \\lineskiplimit=4pt\n\\binoppenalty=0 \\relpenalty=700"
                " \\def\\allowbreak{\\penalty900 }\n" + body + "\\par\\medskip}\\noindent"
            )
        if len(lines) == 1:
            body = lines[0]
        elif all(
            " = " in line and width(line.split(" = ")[0]) < 8 and width(line) < LINE_EMS - 6
            for line in lines
        ):
            body = (
                "\\begin{aligned}\n"
                + " \\\\\n".join(line.replace(" = ", " &= ", 1) for line in lines)
                + "\n\\end{aligned}"
            )
        else:
            body = "\\begin{gathered}\n" + " \\\\\n".join(lines) + "\n\\end{gathered}"
        if label:
            return f"\\begin{{equation}}\\label{{eq:{label}}}\n{body}\n\\end{{equation}}"
        return f"\\[\n{body}\n\\]"

    def reference(self, label: str) -> str:
        return f"\\ref{{{label}}}"

    def whole(self) -> str:
        document = self.document
        pieces = []
        if document.abstract:
            text = self.sentences(document.abstract, room=20)
            pieces.append(f"\\begin{{abstract}}\n{text}\n\\end{{abstract}}")
        sections = with_definitions(document.sections)
        pieces += [self.section(section) for section in sections if not section.appendix]
        if appendices := [self.section(section) for section in sections if section.appendix]:
            pieces += [r"\flushfigures\appendix", *appendices]
        if entries := references(sections):
            items = (
                f"\\bibitem{{ref:{n}}} {self.escape(entry)}" for n, entry in enumerate(entries, 1)
            )
            opening = r"\flushfigures\begin{thebibliography}{99}"
            pieces.append("\n".join([opening, *items, r"\end{thebibliography}"]))
        body, title = "\n\n".join(pieces), self.escape(document.title)
        return (
            f"{PREAMBLE}\\title{{{title}}}\n\\author{{}}\n\\date{{}}\n"
            f"\\begin{{document}}\n\\maketitle\n\n{body}\n\n\\end{{document}}\n"
        )

    def alone(self, section: Section) -> str:
        """One section for `\\input`, with the definitions that it needs."""
        first, *rest = with_definitions((section,))
        return (
            "\n\n".join([self.section(first), *(self.block(b) for s in rest for b in s.blocks)])
            + "\n"
        )

    def section(self, section: Section) -> str:
        self.enter(section)
        heading = f"\\section{{{self.escape(section.title)}}}\\label{{sec:{section.name}}}"
        return "\n\n".join([heading, *map(self.block, section.blocks)])

    def block(self, block: Block) -> str:
        match block:
            case Paragraph():
                heading = (
                    f"\\emph{{{self.sentences([block.heading], room=20)}}} "
                    if block.heading
                    else ""
                )
                return heading + self.sentences(block.steps, block.label)
            case Theorem():
                return self._theorem(block)
            case Table():
                return self._table(block)
            case Illustration():
                return self._figure(block)
            case DeferredProof():
                number = self.reference(f"thm:{block.label}")
                return self._proof(f"[Proof of {block.kind.capitalize()}~{number}]", block.proof)
            case Listing():
                return (
                    f"\\begin{{center}}\\sbox0{{$\\displaystyle {block.latex}$}}%\n"
                    "\\ifdim\\wd0>\\linewidth\\resizebox{\\linewidth}{!}{\\usebox0}\\else\\usebox0\\fi\n\\end{center}"
                )

    def _theorem(self, theorem: Theorem) -> str:
        title = f"[{{{self.escape(theorem.title)}}}]" if theorem.title else ""
        label = "" if theorem.kind == "remark" else f"\\label{{thm:{theorem.label}}}"
        lines = [
            f"\\begin{{{theorem.kind}}}{title}{label}",
            self.sentences(theorem.statement) or r"\mbox{}",
        ]
        if theorem.cases:
            items = (
                f"\\item[\\textup{{({letter(n)})}}] {self.block(case)}"
                for n, case in enumerate(theorem.cases)
            )
            lines += [r"\begin{enumerate}", *items, r"\end{enumerate}"]
        lines.append(f"\\end{{{theorem.kind}}}")
        return "\n".join([*lines, *[self._proof("", theorem.proof)] * bool(theorem.proof)])

    def _proof(self, heading: str, paragraphs: Sequence[Paragraph]) -> str:
        proof = "\n\n".join(map(self.block, paragraphs))
        if proof.endswith("\n\\]") and "\\end{" not in proof[-20:]:
            proof = proof[:-3] + " \\qedhere\n\\]"
        return f"\\begin{{proof}}{heading}\n{proof}\n\\end{{proof}}"

    def _figure(self, figure: Illustration) -> str:
        names = (figure.name, *figure.beside)
        shares = figure.shares or (0.47 if figure.beside else 0.62,) * len(names)
        panels = (
            rf"\includegraphics[width={share}\linewidth,height=0.45\textheight,keepaspectratio]"
            f"{{figures/{name}.pdf}}"
            for name, share in zip(names, shares, strict=True)
        )
        caption = (
            rf"\caption{{{self.sentences([figure.caption], room=20)}}}\label{{fig:{figure.name}}}"
        )
        return "\n".join(
            [
                r"\begin{figure}[!htbp]",
                r"\centering",
                "\\hfil\n".join(panels),
                caption,
                r"\end{figure}",
            ]
        )

    def _table(self, table: Table) -> str:
        columns = "".join(
            r">{\raggedright\arraybackslash\binoppenalty=3000 }"
            rf"p{{\dimexpr {share:.3f}\linewidth-2\tabcolsep\relax}}"
            for share in table.widths
        )
        body = [
            " & ".join(
                self.sentences([cell], room=36 * share - 2)
                for cell, share in zip(row, table.widths, strict=True)
            )
            + r" \\"
            + r" \addlinespace" * (number < len(table.rows))
            for number, row in enumerate(table.rows, 1)
        ]
        caption = rf"\caption{{{self.escape(table.caption)}}}\label{{tab:{table.label}}}"
        head = r"\toprule " + " & ".join(table.headings) + r" \\ \midrule"
        if len(body) <= _UNBROKEN_ROWS:
            opening = [r"\begin{table}[H]\centering", caption + r"\smallskip"]
            opening += [rf"\begin{{tabular}}{{{columns}}}", head]
            closing = [r"\end{tabular}", r"\end{table}"]
        else:
            opening = [rf"\begin{{longtable}}{{{columns}}}", caption + r" \\"]
            opening += [head + r" \endfirsthead", head + r" \endhead"]
            closing = [r"\end{longtable}"]
        breaks = r"\begingroup\binoppenalty=300 \relpenalty=100 \def\allowbreak{\penalty5000 }"
        return "\n".join([breaks, *opening, *body, r"\bottomrule", *closing, r"\endgroup"])
