"""The document tree. Its sentences are `Step`s, so a proof is the steps that were computed."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, fields, is_dataclass, replace
from typing import Any, TypeAlias, TypeVar

import sympy as sp

from symdyn.algebra.prover.proofs import Evidence, Proof, Rule, nodes
from symdyn.algebra.steps import Step

T = TypeVar("T")


def _unprinted() -> Any:
    """A field that says something about a block, and is no part of its text."""
    return field(default=(), metadata={"printed": False})


@dataclass(frozen=True)
class Paragraph:
    """`label` numbers the displayed formulas in it; `heading` runs in before the text.

    `defines` are the abbreviations whose definitions it gives in its own words.
    """

    steps: tuple[Step, ...]
    label: str = ""
    heading: Step | None = None
    defines: tuple[sp.Symbol, ...] = _unprinted()
    sources: tuple[str, ...] = _unprinted()


@dataclass(frozen=True)
class Assertion:
    """In the claim language: `says` holds for all parameters and `free` symbols with `given`."""

    says: sp.Basic
    given: sp.Basic = sp.true
    free: tuple[sp.Symbol, ...] = ()


@dataclass(frozen=True)
class Theorem:
    """`kind` is "theorem", "proposition", "claim", "example" or, for what is open or sampled,
    "remark"."""

    kind: str
    label: str
    statement: tuple[Step, ...]
    cases: tuple[Paragraph, ...] = ()
    proof: tuple[Paragraph, ...] = ()
    title: str = ""
    assertions: tuple[Assertion, ...] = _unprinted()  # what the statement and its cases say
    sources: tuple[str, ...] = _unprinted()  # as `cited` gives them


@dataclass(frozen=True)
class Table:
    label: str
    caption: str
    headings: tuple[str, ...]
    widths: tuple[float, ...]  # shares of the line
    rows: tuple[tuple[Step, ...], ...]


@dataclass(frozen=True)
class Illustration:
    """The figure in the files of this `name`, and those of the names `beside` it."""

    name: str
    caption: Step
    beside: tuple[str, ...] = ()
    shares: tuple[float, ...] = ()  # of the line, for each panel


@dataclass(frozen=True)
class Listing:
    """Math-mode LaTeX that a library produced from source code."""

    latex: str


@dataclass(frozen=True)
class DeferredProof:
    """The proof of the theorem of this `kind` and `label`, apart from it."""

    kind: str
    label: str
    proof: tuple[Paragraph, ...]


Block: TypeAlias = Paragraph | Theorem | Table | Illustration | Listing | DeferredProof


@dataclass(frozen=True)
class Section:
    name: str
    title: str
    blocks: tuple[Block, ...]
    appendix: bool = False


@dataclass(frozen=True)
class Document:
    title: str
    sections: tuple[Section, ...]
    variables: frozenset[str]
    taken: frozenset[str]  # the names of the model's symbols, before and after scaling
    current: frozenset[str] = frozenset()  # those that every section may be taken to mean
    abstract: tuple[Step, ...] = ()
    own_names: tuple[tuple[sp.Symbol, str], ...] = ()  # the abbreviations whose names are settled


def paragraph(*steps: Step, label: str = "", heading: Step | None = None) -> Paragraph:
    return Paragraph(steps, label, heading)


def remark(label: str, *steps: Step) -> Theorem:
    return Theorem("remark", label, steps)


def cited(*evidence: Evidence | Rule) -> tuple[str, ...]:
    """The sources of these rules, and of all the rules in these proofs."""
    trees = (e for e in evidence if not isinstance(e, Rule))
    rules = [e for e in evidence if isinstance(e, Rule)]
    rules += [node.rule for tree in trees for node in nodes(tree) if isinstance(node, Proof)]
    return tuple(dict.fromkeys(s for rule in rules for s in rule.source.split("; ") if s))


# Runs a named step under its budget, and gives its blocks.
Attempt: TypeAlias = Callable[[str, Callable[[], list[Block]]], list[Block]]


def printed_fields(node: Any) -> Iterator[tuple[str, Any]]:
    for entry in fields(node):
        if entry.metadata.get("printed", True):
            yield entry.name, getattr(node, entry.name)


def formulas(node: Any) -> Iterator[sp.Basic]:
    """Every printed formula under a node, in reading order."""
    if isinstance(node, sp.Basic):
        yield node
    elif isinstance(node, tuple):
        for child in node:
            yield from formulas(child)
    elif is_dataclass(node):
        for _, child in printed_fields(node):
            yield from formulas(child)


def rewrite(node: T, change: Callable[[Any], Any]) -> T:
    """The node with `change` applied to every printed formula."""
    tree: Any = node
    if isinstance(node, sp.Basic):
        tree = change(node)
    elif isinstance(node, tuple):
        tree = tuple(rewrite(child, change) for child in node)
    elif is_dataclass(tree) and not isinstance(tree, type):
        tree = replace(tree, **{k: rewrite(child, change) for k, child in printed_fields(tree)})
    return tree
