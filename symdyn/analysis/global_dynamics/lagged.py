"""A closed part of a system, written as delay equations in as few variables as possible.

A variable whose rule does not mention it is a function of the past of the others. On a limit set
every past value of a variable lies in the same range as its present value.
"""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import sympy as sp

from symdyn.algebra.expressions.formula import Formula, every, positive
from symdyn.algebra.prover.context import Context
from symdyn.algebra.prover.proofs import Evidence
from symdyn.algebra.solve.supremum import trend
from symdyn.analysis.global_dynamics.arguments import irreducible_blocks
from symdyn.analysis.global_dynamics.domain import continuous
from symdyn.analysis.global_dynamics.tail import Bound, State, Tail, unused


@dataclass(frozen=True)
class Delay:
    """`rules` give the next values of the leading variables in terms of `copies`, each of which is
    a leading variable at some lag. The `members` are all the variables that these determine."""

    tail: Tail
    point: State
    members: tuple[sp.Symbol, ...]
    rules: dict[sp.Symbol, sp.Expr]
    copies: dict[sp.Symbol, tuple[sp.Symbol, int]]

    @property
    def leading(self) -> list[sp.Symbol]:
        return list(self.rules)

    def owner(self, copy: sp.Symbol) -> sp.Symbol:
        return self.copies[copy][0]

    def arguments(self, x: sp.Symbol) -> list[sp.Symbol]:
        return [copy for copy in self.copies if self.rules[x].has(copy)]

    @cached_property
    def spread(self) -> Tail:
        """The copies as variables of their own, each with the bounds of its owner."""
        tail, state = self.tail, tuple(self.copies)
        system = replace(tail.system, variables=state, rules=state, assumptions=tail.outer.facts)
        bounds = (
            Bound(copy, b.side, b.value)
            for copy in state
            for b in tail.exact_bounds([self.owner(copy)])
        )
        alive = frozenset(copy for copy in state if self.owner(copy) in tail.positive)
        return Tail(
            system,
            point_facts=tail.point_facts,
            may_assume=tail.may_assume,
            bounds=tuple(bounds),
            compact=True,
            positive=alive,
        )

    @property
    def box(self) -> Context:
        return self.spread.box

    @property
    def closed(self) -> Context:
        return self.spread.closed

    def trend(self, x: sp.Symbol, copy: sp.Symbol) -> int | None:
        return trend(self.rules[x], copy, self.box)

    def hoping(self, condition: Formula) -> Delay:
        return replace(self, tail=self.tail.hoping(condition))

    def hoping_throughout(self, expr: sp.Expr) -> Delay:
        return self.hoping(self.spread.hoping_throughout(expr).assumed)

    def is_continuous(self) -> Evidence | None:
        """For all values of the copies, not only those that occur together."""
        return continuous(self.closed, list(self.copies), list(self.rules.values()))

    def is_sound(self) -> Evidence | None:
        return self.is_continuous() if self.tail.compact else None

    def is_sound_or_whole(self, logarithmic: bool = False) -> Evidence | None:
        """A rule that makes every box about the point invariant needs no bounds beforehand. Only
        a box in logarithms keeps away from the faces."""
        tail = self.tail
        whole = not tail.bounds and self.members == tail.system.variables
        closed = logarithmic or not tail.positive
        return self.is_continuous() if tail.compact or (whole and closed) else None

    def is_positive(self) -> Evidence | None:
        return self.closed.prove(every(map(positive, self.copies)))


def closed_blocks(tail: Tail) -> Iterator[tuple[sp.Symbol, ...]]:
    """The least sets of free variables whose rules mention no others."""
    links = [[tail.rules[x].has(y) for y in tail.free] for x in tail.free]
    for block in irreducible_blocks(links):
        if not any(links[i][j] for i in block for j in range(len(links)) if j not in block):
            yield tuple(tail.free[n] for n in block)


def as_delay(tail: Tail, members: tuple[sp.Symbol, ...], point: State) -> Delay:
    leading = [x for x in members if tail.rules[x].has(x)]
    while cyclic := _on_cycles(tail, [x for x in members if x not in leading]):
        leading.append(min(cyclic, key=lambda x: tail.rules[x].is_Symbol))
    names = {(x, 0): x for x in leading}

    def value(x: sp.Symbol, lag: int) -> sp.Expr:
        if x not in leading:
            return tail.rules[x].xreplace(
                {v: value(v, lag + 1) for v in members if tail.rules[x].has(v)}
            )
        if (x, lag) not in names:
            alias = (v for v in members if _delays(tail, v, leading) == (x, lag))
            stem = re.sub(r"(?<=\D)(\d+)$", r"_\1", x.name.partition("_")[0])  # x1 is set as x_1
            names[x, lag] = next(alias, None) or unused(tail, f"{stem}_{lag}", *names.values())
        return names[x, lag]

    rules = {
        x: tail.rules[x].xreplace({v: value(v, 0) for v in members if tail.rules[x].has(v)})
        for x in members
        if x in leading
    }
    return Delay(tail, point, members, rules, {copy: key for key, copy in names.items()})


def _on_cycles(tail: Tail, variables: list[sp.Symbol]) -> list[sp.Symbol]:
    links = [[tail.rules[x].has(y) for y in variables] for x in variables]
    blocks = irreducible_blocks(links) if links else []
    return [variables[n] for block in blocks if len(block) > 1 for n in block]


def _delays(tail: Tail, x: sp.Symbol, leading: list[sp.Symbol]) -> tuple[sp.Symbol, int] | None:
    """The leading variable of which x is a plain past value, and its lag."""
    lag = 0
    while x not in leading:
        if tail.rules[x] not in tail.free:
            return None
        x, lag = tail.rules[x], lag + 1
    return x, lag
