"""Uniform persistence of a group of species, by an average Lyapunov function.

The function is the group's total, or its product with powers of the other species. It must grow,
on average, along every invariant measure of the face where the group is absent. An ergodic one
lives inside a single smaller face, so those are examined one by one.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial

import sympy as sp

from symdyn.algebra.expressions.differentiate import diff
from symdyn.algebra.expressions.formula import (
    defined,
    every,
    negate,
    nonnegative,
    positive,
    zero,
)
from symdyn.algebra.prover.proofs import Evidence, Rule, computed
from symdyn.analysis.equilibria.fixed_points import with_zeros
from symdyn.analysis.global_dynamics import linear, supports
from symdyn.analysis.global_dynamics.arguments import Argument, accepted, together
from symdyn.analysis.global_dynamics.comparison import (
    Rows,
    irreducible,
    leading_minors,
    radius_at_most_one,
    solved,
)
from symdyn.analysis.global_dynamics.domain import continuous, each, on_every_face
from symdyn.analysis.global_dynamics.majorants import summands
from symdyn.analysis.global_dynamics.products import stationary_weights
from symdyn.analysis.global_dynamics.regions import assuming
from symdyn.analysis.global_dynamics.tail import (
    BELOW,
    Ground,
    Outcome,
    Progress,
    Species,
    State,
    Tail,
)
from symdyn.analysis.global_dynamics.wording import survival
from symdyn.analysis.global_dynamics.wording.voice import Passage, Words, lemma
from symdyn.errors import Unable

PERSISTENCE = Rule(
    "Hutson's theorem",
    "Hutson, 1984",
    {
        "compact": "the orbits are bounded, and the map is continuous on their closure",
        "absent": "the face S on which the group is absent is invariant",
        "present": "the orbits never reach S",
        "linear": "near S the group's next state is M(z) times its state, up to smaller terms, with"
        " M continuous and without a column of zeros",
        "grows": "M grows on average along every invariant measure on S",
    },
    "the limit sets keep away from S, uniformly",
)


@dataclass(frozen=True)
class Fate:
    """Every orbit inside a face tends to the `point` or, if that is None, to its boundary."""

    point: State | None
    argument: Argument


FaceStudy = Callable[[Tail, Species], Iterator[Fate]]


def growth_matrix(tail: Tail, group: Sequence[sp.Symbol]) -> tuple[Rows, Evidence] | None:
    """M on the face, and that it is continuous and the group does not collapse in one step."""
    whole = replace(tail, values=())  # the orbits only approach what holds on their limit sets
    zeros = dict.fromkeys(group, sp.S.Zero)
    rules = [whole.rules[v] for v in group]
    near = whole.closed
    try:
        if smooth := each(near, every(defined(rule, smooth=True) for rule in rules)):
            rows = [[diff(rule, v) for v in group] for rule in rules]
        else:
            rows = [_per_capita(whole, rule, group) for rule in rules]
            smooth = continuous(near, whole.free, [entry for row in rows for entry in row])
        rows = [
            [whole.signs.normal(with_zeros(a, zeros, whole.signs)) for a in row] for row in rows
        ]
    except Unable:
        return None
    columns = [sp.Add(*column) for column in zip(*rows, strict=True)]
    entries = [entry for row in rows for entry in row]
    evidence = smooth and together(
        [
            smooth,
            on_every_face(near, whole.free, entries, nonnegative),
            on_every_face(near, whole.free, columns, positive),
        ]
    )
    return (rows, evidence) if evidence else None


def _per_capita(tail: Tail, rule: sp.Expr, group: Sequence[sp.Symbol]) -> list[sp.Expr]:
    """Functions whose products with the variables add up to the rule."""
    row = [sp.S.Zero] * len(group)
    for term in summands(rule, tail.free) if len(group) > 1 else [rule]:
        owner = next((n for n, v in enumerate(group) if v in sp.Mul.make_args(term)), 0)
        row[owner] += tail.signs.normal(term / group[owner])
    return row


def persists(tail: Tail, group: Species, study: FaceStudy) -> Outcome:
    """`study` proposes what becomes of the orbits inside a face, with a proof."""
    members = supports.ordered(tail.system, group)
    search = _Invasion(tail, members, study)

    def is_linear() -> Evidence | None:
        found = growth_matrix(tail, members)
        search.rows = found[0] if found else []
        return found and found[1]

    proof = PERSISTENCE.apply(
        compact=lambda: computed(tail.compact and tail.system.nonnegative, "Orbits are bounded."),
        absent=lambda: supports.stays_absent(tail.system, group),
        present=lambda: supports.stays_present(tail, group),
        linear=is_linear,
        grows=search.on_every_face,
    )
    if not proof:
        return tail.after(proof)
    closing = partial(survival.hutson_again if tail.groups else survival.hutson, members)
    parts = [partial(survival.boundary, tail, members), *search.passages, closing]
    found = replace(search.tail, groups=tail.groups | {group})
    told = lemma(parts, partial(survival.persistent, members))
    return supports.with_positive(found).after(proof, told)


class _Invasion:
    """The growth of a rare group. `tail` collects the conditions that are assumed on the way."""

    def __init__(self, tail: Tail, members: Sequence[sp.Symbol], study: FaceStudy) -> None:
        self.tail, self.members, self.study = tail, members, study
        self.rows: Rows = []
        self.passages: list[Words | Passage] = []

    def on_every_face(self) -> Evidence | None:
        system = self.tail.system
        without = (f for f in supports.faces_of_limit_sets(self.tail) if f.isdisjoint(self.members))
        faces = supports.recurrent(system, without, self.tail.region)
        hull = frozenset().union(*faces)
        if found := self._throughout(replace(self.tail, may_assume=False), hull):
            return found
        if any(supports.images(system, face, self.tail.region) != {face} for face in faces):
            return self._throughout(self.tail, hull)
        if len(faces) > 1 and hull in faces and (found := self._if_affine(hull)):
            return found
        before, found = self.tail.condition, together(self._inside(face) for face in faces)
        if found and len(faces) > 1 and self.tail.condition != before:
            # Under the condition that one face needed, a single estimate may cover them all.
            passages, self.passages = self.passages, []
            if shorter := self._throughout(replace(self.tail, may_assume=False), hull):
                return shorter
            self.passages = passages
        return found

    def _if_affine(self, face: Species) -> Evidence | None:
        """Then one point attracts the whole closed face."""
        system = supports.face_system(self.tail.system, face)
        inner = Tail(assuming(system, self.tail.assumed))
        found = accepted(linear.affine(inner)) if linear.is_affine(system) else None
        if found is None:
            return None
        rows, origin = linear.linear_part(system), dict.fromkeys(system.variables, sp.S.Zero)
        gaps = [[int(i == j) - a for j, a in enumerate(row)] for i, row in enumerate(rows)]
        values = solved(gaps, [rule.xreplace(origin) for rule in system.rules], inner.outer)[1]
        return self._at(self.tail, Fate(dict(zip(system.variables, values, strict=True)), found))

    def _inside(self, face: Species) -> Evidence | None:
        sure = replace(self.tail, may_assume=False)
        return (
            self._throughout(sure if face else self.tail, face)
            or self._on_average(face)
            or self._by_fate(face)
            or self._throughout(self.tail, face)
        )

    def _on(self, tail: Tail, face: Species) -> Tail:
        return tail.at(
            {v: zero for v, zero in supports.absent(tail.system, face).items() if v in tail.free}
        )

    def _adopt(self, tail: Tail) -> None:
        self.tail = replace(self.tail, condition=tail.condition, assumed=tail.assumed)

    def _expands(
        self, tail: Tail, rows: Rows, where: Words, grounds: Sequence[Ground] | None = None
    ) -> Evidence | None:
        """That a constant matrix has spectral radius above 1. It may be a lower bound."""
        if len(rows) > 1 and not irreducible(rows, tail.outer):
            return self._by_columns(tail, rows, where) if grounds is None else None
        condition = negate(radius_at_most_one(minors := leading_minors(rows, tail.outer)))
        tail = tail.hoping(condition)
        found = together([tail.prove(condition), irreducible(rows, tail.outer)])
        if found:
            self._adopt(tail)
            self.passages.append(
                partial(survival.invasion, tail, where, self.members, rows, minors[-1], grounds)
            )
        return found

    def _by_columns(self, tail: Tail, rows: Rows, where: Words) -> Evidence | None:
        """If all columns have one sum, the total of the group is multiplied by that."""
        factor, *others = (tail.outer.normal(sp.Add(*column)) for column in zip(*rows, strict=True))
        same = tail.prove(every(zero(other - factor) for other in others))
        tail = tail.hoping(positive(factor - 1)) if same else tail
        if found := same and together([same, tail.prove(positive(factor - 1))]):
            self._adopt(tail)
            total = [sp.Add(*self.members)]
            self.passages.append(
                partial(survival.invasion, tail, where, total, [[factor]], 1 - factor, None)
            )
        return found

    def _throughout(self, tail: Tail, face: Species) -> Evidence | None:
        """By a lower bound of M on the closed face."""
        there = self._on(tail, face)
        try:
            entries = [[there.restricted(a) for a in row] for row in self.rows]
        except Unable:
            return None
        bounds = [[there.estimate(a, BELOW) for a in row] for row in entries]
        rows = [[bound.value for bound in row if bound] for row in bounds]
        if any(len(row) < len(rows) for row in rows):
            return None
        grounds = [g for row in bounds for bound in row if bound for g in bound.grounds]
        found = self._expands(tail, rows, self._place(face), None if rows == entries else grounds)
        return found and together(
            [*(bound.evidence for row in bounds for bound in row if bound), found]
        )

    def _sides(self, face: Species) -> tuple[Sequence[sp.Symbol], Sequence[sp.Symbol]]:
        """The species of the face, and those outside the group that it lacks."""
        system = self.tail.system
        gone = [v for v in supports.absent(system, face) if v not in self.members]
        return supports.ordered(system, face), gone

    def _place(self, face: Species) -> Words:
        system, known = self.tail.system, dict(self.tail.values)
        others = [v for v in self._sides(frozenset())[1] if known.get(v) != 0]
        if (
            others
            and not face
            and supports.recurrent(system, supports.subsets((), others)) == [face]
        ):
            return survival.only_origin
        return partial(survival.on_face, *self._sides(face))

    def _on_average(self, face: Species) -> Evidence | None:
        """The mean of log(x'/x) is 0 for each species x of the face. So if a combination of these
        with log(M) is constant, as for Ricker maps, that constant is the mean of log(M)."""
        there = self._on(replace(self.tail, values=()), face)
        if len(self.members) > 1 or not face:
            return None
        try:
            growth = there.restricted(self.rows[0][0])
            factors = {x: there.signs.normal(there.rules[x] / x) for x in there.free}
        except Unable:
            return None
        if not growth.has(*there.free):
            return self._throughout(self.tail, face)
        weights = stationary_weights(there, growth, there.free, {})
        if weights is None:
            return None
        logs = (w * sp.log(factors[x]) for x, w in weights.items())
        mean = there.signs.normal(sp.log(growth) + sp.Add(*logs))
        if mean.has(*there.free):
            return None
        tail = self.tail.hoping(positive(mean))
        regular = on_every_face(there.closed, there.free, list(factors.values()), positive)
        found = together(
            [
                regular,
                continuous(there.closed, there.free, list(factors.values())),
                tail.prove(positive(mean)),
            ]
        )
        if found:
            self._adopt(tail)
            y = self.members[0]
            self.passages.append(
                partial(survival.on_average, tail, y, {y: growth, **factors}, mean)
            )
        return found

    def _by_fate(self, face: Species) -> Evidence | None:
        """A measure inside the face is carried by the limit sets of the orbits there."""
        for fate in self.study(self.tail, face) if face else ():
            condition = fate.argument.condition
            tail = self.tail.hoping(condition)
            if (holds := tail.prove(condition)) is None:
                continue
            new = tuple(p for p in fate.argument.passages if not self._is_known(p))
            fate = replace(fate, argument=replace(fate.argument, passages=new))
            is_all = fate.point is not None and not self.passages
            opening = partial(survival.inside, *self._sides(face), is_all)
            if fate.point is None:
                self._adopt(tail)
                self.passages += [opening, *fate.argument.passages, survival.transient]
                return together([holds, fate.argument.proof])
            if found := self._at(tail, fate, opening):
                return together([holds, found])
        return None

    def _is_known(self, passage: Passage) -> bool:
        """Whether it only finds, on a face, bounds that hold for every orbit."""
        if not isinstance(key := passage.key, Progress) or key.values or key.groups:
            return False
        return bool(key.bounds) and set(key.bounds) <= set(self.tail.bounds)

    def _at(self, tail: Tail, fate: Fate, *opening: Words) -> Evidence | None:
        """That the group grows at the point to which the orbits tend."""
        assert fate.point is not None
        before, at = list(self.passages), dict.fromkeys(tail.system.variables, sp.S.Zero)
        at |= fate.point
        self.passages += [*opening, *fate.argument.passages]
        rows = [[tail.outer.normal(with_zeros(a, at, tail.outer)) for a in r] for r in self.rows]
        if found := self._expands(tail, rows, partial(survival.at_point, fate.point)):
            return together([fate.argument.proof, found])
        self.passages = before
        return None
