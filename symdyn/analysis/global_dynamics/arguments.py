"""What a global criterion returns, and how its evidence is put together."""

from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import TypeVar

import sympy as sp

from symdyn.algebra.budget import effort, spend
from symdyn.algebra.expressions.formula import Formula
from symdyn.algebra.prover.proofs import Evidence, Rejection, Rule, computed
from symdyn.algebra.rings.fraction import Ring
from symdyn.algebra.rings.matrices import diagonal_blocks
from symdyn.analysis.global_dynamics.wording.voice import Passage
from symdyn.errors import TooCostly, Unable

T = TypeVar("T")
SEARCH_EFFORT = 3500  # for one statement: a few seconds
THEOREM_EFFORT = 700  # a paper has many steps, so each gets a fraction of that

TOGETHER = Rule(
    "conjunction",
    "",
    {"first": "the first statement holds", "second": "the second statement holds"},
    "both hold",
)


@dataclass(frozen=True)
class Argument:
    """A statement is proved for the parameters that satisfy `condition` and the assumptions."""

    condition: Formula
    proof: Evidence
    passages: tuple[Passage, ...]


@dataclass(frozen=True)
class Attraction(Argument):
    """The point is stable and attracts every start that satisfies `basin`. That `is_widened` if it
    holds more than the starts with the species of the point."""

    point: tuple[sp.Expr, ...]
    basin: Formula
    is_widened: bool = False


def within_effort(search: Callable[[], T], units: float = SEARCH_EFFORT) -> T | None:
    """The result, or None if the search does not apply or costs too much."""
    with suppress(Unable, TooCostly), effort(units):
        return search()
    spend(0)  # if an enclosing effort is spent too, that search ends as well
    return None


def accepted(outcome: T | Rejection | None) -> T | None:
    return None if isinstance(outcome, Rejection) else outcome


def irreducible_blocks(links: Sequence[Sequence[bool]]) -> list[list[int]]:
    """The strongly connected parts of a graph, given by its table of edges."""
    ring = Ring(1)
    return diagonal_blocks([[ring.one if link else ring.zero for link in row] for row in links])


def together(parts: Iterable[Evidence | Rejection | None]) -> Evidence | None:
    """Evidence for all the parts. It stops at the first that has none."""
    whole: Evidence | None = None
    for part in parts:
        if part is None or isinstance(part, Rejection):
            return None
        whole = part if whole is None else _pair(whole, part)
    return whole or computed(True, "There is nothing to check.")


def _pair(first: Evidence, second: Evidence) -> Evidence:
    proof = TOGETHER.apply(first=lambda: first, second=lambda: second)
    assert not isinstance(proof, Rejection)
    return proof
