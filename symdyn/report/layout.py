"""A main text of readable length: its longest proofs move to an appendix until it has one."""

from dataclasses import replace

from symdyn.algebra.steps import say
from symdyn.report.document import Block, DeferredProof, Document, Section, Theorem, paragraph
from symdyn.report.markdown import MarkdownWriter

# Of Markdown, which makes about six pages. Each variable beyond the second adds half as much.
_MAIN_BYTES = 15_500
_WORTH_MOVING = 200  # bytes
_POINTER = paragraph(say("See the appendix."))


def laid_out(document: Document) -> Document:
    """Without a limit on the length, this would be the document itself."""
    writer = MarkdownWriter(document)
    room = _MAIN_BYTES * max(len(document.variables & document.current), 2) // 2
    if (excess := writer.main_length() - room) <= 0:
        return document
    main = [section for section in document.sections if not section.appendix]
    theorems = [b for section in main for b in section.blocks if isinstance(b, Theorem)]
    lengths = {id(t): sum(len(writer.block(p).encode()) for p in t.proof) for t in theorems}
    moved = set()
    for theorem in sorted(theorems, key=lambda theorem: -lengths[id(theorem)]):
        if excess > 0 and lengths[id(theorem)] > _WORTH_MOVING:
            moved.add(id(theorem))
            excess -= lengths[id(theorem)] - len(writer.block(_POINTER))

    def shortened(block: Block) -> Block:
        if isinstance(block, Theorem) and id(block) in moved:
            return replace(block, proof=(_POINTER,))
        return block

    sections = [replace(s, blocks=tuple(map(shortened, s.blocks))) for s in main]
    proofs = tuple(DeferredProof(t.kind, t.label, t.proof) for t in theorems if id(t) in moved)
    sections += [Section("proofs", "Proofs", proofs, appendix=True)] * bool(proofs)
    return replace(document, sections=(*sections, *(s for s in document.sections if s.appendix)))
