"""A proof as passages, and the notation of the document in which they are worded."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from enum import Enum, auto
from typing import Any, TypeAlias

import sympy as sp

from symdyn.algebra.expressions.abbreviations import named, placeholder, unused_names
from symdyn.algebra.expressions.differentiate import diff
from symdyn.algebra.expressions.formula import (
    OPERATORS,
    Formula,
    atoms,
    both,
    conjuncts,
    defined,
    every,
    zero,
)
from symdyn.algebra.prover.context import Context
from symdyn.algebra.rings.lift import size
from symdyn.algebra.simplify.relations import relation
from symdyn.algebra.steps import Braces, Display, Part, Step, equals, listed, raw, related, say
from symdyn.model.system import System

Words: TypeAlias = Callable[["Voice"], Iterable[Step]]
_PLAIN = 4  # the size of a coordinate that is as easy to read as its name
_LONG = 26  # the size of a constant that would hide the inequality in which it stands
_VAGUE = 9  # of one that is not worth giving if its value does not matter
_SHORT_POINT = 12


class Role(Enum):
    """What a reader is to see in a constant: its length, a growth factor, or its sign."""

    PLAIN = auto()
    FACTOR = auto()
    SIGN = auto()


@dataclass(frozen=True, eq=False)
class Passage:
    """Passages with one `key` make the same argument. The `gist` is a clause that says what it
    shows, and stands in for it once it has been given. Without a key, that goes by its words."""

    words: Words
    key: Hashable = None
    gist: Words | None = None


def sentence(template: str, *values: Part | Step) -> Passage:
    return Passage(lambda voice: [voice.say(template, *values)])


def lemma(parts: Sequence[Words | Passage], gist: Words) -> Passage:
    passages = [part if isinstance(part, Passage) else Passage(part) for part in parts]
    return Passage(lambda voice: voice.tell(passages), gist=gist)


@dataclass(frozen=True)
class Voice:
    """The statement is about `point`, if about any. A proof that is not `standalone` has been told
    beforehand what a limit set is used for, and that a star marks a coordinate of that point.

    `own_terms` gives a function of the parameters in the document's words, given its
    role. `stated` are the bounds
    that the statement displays, and `earlier` names the theorems whose proofs hold some passages.
    `told` collects those of this proof. A `vague` proof needs no values of its constants.
    """

    system: System
    point: Mapping[sp.Symbol, sp.Expr] = field(default_factory=dict)
    standalone: bool = True
    own_terms: Callable[[sp.Expr, Role], sp.Expr] = lambda constant, _: constant
    unknowns: Mapping[sp.Symbol, sp.Symbol] = field(default_factory=dict)
    labels: Mapping[tuple[sp.Expr, ...], sp.Symbol] = field(default_factory=dict)
    stated: frozenset[sp.Expr] = frozenset()
    earlier: Mapping[Hashable, Step] = field(default_factory=dict)
    vague: bool = False
    told: set[Hashable] = field(default_factory=set)

    def tell(self, passages: Sequence[Passage]) -> tuple[Step, ...]:
        steps: list[Step] = []
        for passage in passages:
            new = list(self._once(passage) if passage.gist else passage.words(self))
            steps += new[new[:1] == steps[-1:] :]  # two rules may end on the same conclusion
        return tuple(steps)

    def _once(self, passage: Passage) -> Iterable[Step]:
        assert passage.gist is not None
        apart = replace(self, earlier={}, told=set())
        steps = None if passage.key else tuple(passage.words(apart))
        key = passage.key or steps
        if key in self.told:
            return (say("As before, {}.", gist) for gist in passage.gist(self))
        if key in self.earlier:
            where = self.earlier[key]
            return (say("As in the proof of {}, {}.", where, gist) for gist in passage.gist(self))
        if steps is None or not apart.told.isdisjoint([*self.told, *self.earlier]):
            steps, apart = tuple(passage.words(self)), self  # a part of it can be cited
        self.told.update([key, *apart.told])
        return steps

    def proof(self, passages: Sequence[Passage]) -> tuple[Step, ...]:
        """The passages, after the notation that they need."""
        steps = self.tell(passages)
        used = {s for step in steps for shown in _formulas(step) for s in shown.atoms(sp.Symbol)}
        stars = [self.coordinate(x, value) for x, value in self.point.items()]
        if self.vague and (name := self._constant) in used:
            return say(
                "Write {} for any constant that depends only on the parameters.", name
            ), *steps
        if not (self.standalone and used & set(stars) - set(self.point.values())):
            return steps
        return say("Write {} for the fixed point.", _as_point(stars)), *steps

    def say(self, template: str, *values: Part | Step) -> Step:
        return say(template, *map(self._shown, values))

    def _shown(self, value: Part | Step) -> Part | Step:
        if isinstance(value, Display):
            return Display(tuple(map(self.short, value.formulas)))
        return self.short(value) if isinstance(value, sp.Basic) else value

    def short(self, node: Any, role: Role = Role.PLAIN) -> Any:
        """The same formula, with its constants in the document's words."""
        if not node.args:
            return self.unknowns.get(node, node)
        if isinstance(node, sp.MatrixBase):
            return node.applyfunc(self.short)
        if not isinstance(node, sp.Expr):
            return raw(type(node), *map(self.short, node.args))
        varying = node.free_symbols - set(self.system.parameters)
        if not (node.is_Add or node.is_Mul or node.is_Pow or node.func in (sp.exp, sp.log)):
            parts = tuple(map(self.short, node.args))
            return node if parts == node.args else node.func(*parts)
        if not varying:
            return _one_exponential(self.own_terms(node, role))
        if not (node.is_Add or node.is_Mul):
            return node.func(*map(self.short, node.args))
        constant = node.func(*(part for part in node.args if not part.has(*varying)))
        rest = [self.short(part) for part in node.args if part.has(*varying)]
        if node.is_Add:
            return sp.Add(self.short(constant), *rest)
        # A number is kept apart, since sympy would multiply it into a sum.
        number, factors = node.as_coeff_mul()
        constant = sp.Mul(*(part for part in factors if not part.has(*varying)))
        return _one_exponential(sp.Mul(number, self.short(constant, Role.FACTOR), *rest))

    def constant(self, value: sp.Expr) -> sp.Expr:
        """By a name, if it is long. The document defines that."""
        shown = self.short(value)
        if self.vague and size(shown) > _VAGUE:
            return self._constant
        return named("C", shown) if size(shown) > _LONG else shown

    def letter(self, *names: str) -> sp.Symbol:
        """The first of these that the model does not use."""
        return placeholder(unused_names(self.system.names, names, 1)[0])

    @property
    def _constant(self) -> sp.Symbol:
        return self.letter("C", "Q", "Theta")

    @property
    def limit_set(self) -> sp.Symbol:
        return self.letter("Omega", "K", "Xi")

    def coordinate(self, x: sp.Symbol, value: sp.Expr) -> sp.Expr:
        """That of a fixed point, by a star if it is the point in question."""
        shown = self.short(value)
        if self.point.get(x) != value or size(shown) <= _PLAIN:
            return shown
        first = next(v for v, other in self.point.items() if other == value)
        return named(f"{first.name}_*", value, in_place=True)

    def place(self, point: Mapping[sp.Symbol, sp.Expr]) -> sp.Basic:
        """A fixed point, of the map or of one of its faces, by its label or its coordinates."""
        whole = {v: point.get(v, sp.S.Zero) for v in self.system.variables}
        shown = _as_point([self.coordinate(v, value) for v, value in whole.items()])
        if size(shown) > _SHORT_POINT:
            shown = _as_point([self.constant(self.coordinate(v, c)) for v, c in whole.items()])
        return self.labels.get(tuple(whole.values()), shown)

    def interval(self, x: sp.Symbol, within: Formula, context: Context) -> sp.Basic:
        """With a long end by its label, if it is a fixed point."""
        sides = []
        parts = conjuncts(within)
        needed = (p for p in parts if not context.assume(*(q for q in parts if q != p)).proves(p))
        for atom in atoms(every(needed)):
            slope = diff(atom.expr, x)
            if slope.has(x) or not (way := context.sign(slope)):
                return self.short(relation(within, context))
            value = context.normal(-atom.expr.xreplace({x: sp.S.Zero}) / slope)
            shown = self._label_at(value, context) if size(value) > _SHORT_POINT // 2 else None
            operator = OPERATORS[frozenset(way * sign for sign in atom.signs)]
            sides.append(related(x, operator, self.short(value) if shown is None else shown))
        return sp.And(*sides)

    def _label_at(self, value: sp.Expr, context: Context) -> sp.Symbol | None:
        """For a scalar map."""
        for (place, *others), label in self.labels.items():
            if not others and context.proves(both(defined(place), zero(place - value))):
                return label
        return None

    def collapsed(self, point: Mapping[sp.Symbol, sp.Expr]) -> Step:
        return say("{}", equals(self.limit_set, Braces(self.place(point))))

    def settled(self, values: Mapping[sp.Symbol, sp.Expr]) -> Step:
        shown = [equals(x, self.coordinate(x, value)) for x, value in values.items()]
        return say("{} on {}", listed([*shown]), self.limit_set)


def _as_point(coordinates: Sequence[sp.Expr]) -> sp.Basic:
    return raw(sp.Tuple, *coordinates) if len(coordinates) > 1 else coordinates[0]


def _formulas(step: Step) -> Iterable[sp.Basic]:
    for part in step.parts:
        if not isinstance(part, str):
            yield from part.formulas if isinstance(part, Display) else [part]


def _one_exponential(expr: sp.Expr) -> sp.Expr:
    powers = [f for f in sp.Mul.make_args(expr) if f.func is sp.exp and not f.args[0].has(sp.exp)]
    if len(powers) < 2:
        return expr
    others = (factor for factor in expr.args if factor not in powers)
    return sp.Mul(*others, sp.exp(sp.Add(*(power.args[0] for power in powers))))
