"""The proofs of the global section: in the paper's notation, and with nothing proved twice."""

from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial

import sympy as sp

from symdyn.algebra.expressions.abbreviations import Named, unfold
from symdyn.algebra.expressions.formula import TRUE, Formula, Sign, positive, replace_atoms
from symdyn.algebra.memory import remembered
from symdyn.algebra.prover.context import Context
from symdyn.algebra.prover.isolate import isolate
from symdyn.algebra.rings.lift import lift_of, size
from symdyn.algebra.simplify.relations import relation
from symdyn.algebra.steps import Next, Step, say
from symdyn.analysis.equilibria.fixed_points import Equilibrium
from symdyn.analysis.global_dynamics import findings
from symdyn.analysis.global_dynamics.arguments import Argument, within_effort
from symdyn.analysis.global_dynamics.domain import invariance
from symdyn.analysis.global_dynamics.wording.voice import Role, Voice
from symdyn.model.system import System
from symdyn.notation.nodes import Reference
from symdyn.report.document import Block, Paragraph, Theorem, formulas, paragraph
from symdyn.report.theorems import all_of, word
from symdyn.report.vocabulary import Vocabulary

_EFFORT = 100  # for a shorter form of one constant


def orthant(system: System) -> str:
    return {1: "half-line", 2: "quadrant"}.get(len(system.variables), "orthant")


@dataclass(frozen=True)
class Notation:
    """The `system` holds what the section assumes throughout, which reads as `standing`."""

    system: System
    points: Sequence[tuple[Equilibrium, sp.Symbol]]
    vocabulary: Vocabulary
    standing: sp.Basic = sp.true

    @cached_property
    def _labels(self) -> dict[tuple[sp.Expr, ...], sp.Symbol]:
        places = ((findings.located(point), label) for point, label in self.points)
        return {tuple(p.point.values()): label for p, label in places if p and not p.free}

    def condition(self, formula: Formula) -> sp.Basic:
        context = self.system.context
        words = self.vocabulary.under(formula) if formula != TRUE else None
        if words is None or not (words.thresholds or words.definitions):
            return relation(formula, context)

        def with_logarithm(atom: Sign) -> Formula:
            logarithmic = atom.expr.has(sp.log) and atom.expr.free_symbols <= parameters
            return Sign(_in_own_terms(words, atom.expr), atom.signs) if logarithmic else atom

        parameters = set(self.system.parameters)
        # A threshold may have its meaning only where its point exists, so that is said first.
        needs = words.condition(words.given, context) if words.given != TRUE else sp.true
        rest = words.condition(replace_atoms(formula, with_logarithm), context.assume(words.given))
        return shown if (shown := all_of(needs, rest)).has(Named) else relation(formula, context)

    def voice(self, condition: Formula, point: Equilibrium | None = None) -> Voice:
        words, place = self.vocabulary.under(condition), point and findings.located(point)
        voice = Voice(self.system, standalone=False, labels=self._labels)
        voice = replace(voice, own_terms=partial(_in_own_terms, words))
        if not place:
            return voice
        label = next(label for other, label in self.points if other is point)
        stars = {v: sp.Symbol(f"{v.name.rpartition('_s')[0]}_*") for v in place.free}
        labels = {**self._labels, tuple(place.point.values()): label}
        return replace(voice, point=place.point, unknowns=stars, labels=labels)


@remembered
def _in_own_terms(words: Vocabulary, constant: sp.Expr, role: Role = Role.PLAIN) -> sp.Expr:
    """By the study's name for it, or with a threshold R where that tells something: as a growth
    factor, in a factor R - 1, or in ln R. A bound that happens to equal R is left alone."""

    def forms() -> Iterator[sp.Expr]:
        for name in (threshold.name for threshold in words.thresholds):
            if len(name.value.free_symbols & constant.free_symbols) > 1:
                yield from _with_threshold(constant, name, words.context, role)
        if words.definitions and (called := words.called(constant)) != constant:
            yield called

    found = within_effort(lambda: next(forms(), None), _EFFORT) if constant.free_symbols else None
    return constant if found is None else found


def _factored(expr: sp.Expr, context: Context) -> sp.Expr:
    lift = lift_of([expr], context.positive)
    constant, factors = lift(expr).factors()
    parts = (context.normal(lift.lower(base)) ** power for base, power in factors)
    return context.oriented(sp.Mul(sp.Rational(str(constant)), *parts))


def _with_threshold(
    constant: sp.Expr, name: Named, context: Context, role: Role
) -> Iterator[sp.Expr]:
    if role is Role.FACTOR and context.normal(constant - name.value) == 0:
        yield name
    quotient = context.normal(constant / (name.value - 1))
    if size(quotient) + size(name - 1) * (role is not Role.SIGN) < size(constant) and (
        side := context.sign(quotient)
    ):
        yield _factored(side * quotient, context) * (side * (name - 1))
    for symbol in sorted(name.value.free_symbols, key=str) if constant.has(sp.log) else ():
        unknown = sp.Dummy()
        known = context.assume(positive(unknown))
        root = isolate(name.value - unknown, symbol, known)
        if root and root.needs == TRUE and context.sign(name) == 1:
            form = known.normal(constant.xreplace({symbol: root.value}))
            if size(form) < size(constant) and not form.xreplace({sp.log(unknown): 1}).has(unknown):
                yield form.xreplace({unknown: name})


@dataclass(frozen=True)
class Statement:
    """`standing` is what the whole section assumes."""

    given: sp.Basic
    claim: Step
    standing: sp.Basic = sp.true
    further: tuple[Step, ...] = ()

    @property
    def hypotheses(self) -> tuple[sp.Basic, ...]:
        return self.given.args if isinstance(self.given, sp.And) else (self.given,)

    @property
    def steps(self) -> tuple[Step, ...]:
        first, *rest = self.claim.parts
        if self.given != sp.true:
            main = say("If {}, then {}.", self.given, self.claim)
        elif isinstance(first, str):
            main = Step((first[:1].upper() + first[1:], *rest, "."))
        else:
            main = say("The fixed point {}.", self.claim)
        opening = [say("Let {}.", self.standing)] if self.standing != sp.true else []
        return *opening, main, *self.further


@dataclass(frozen=True)
class Result:
    """A theorem that later proofs may cite: for its `outcome` if they begin with its `opening`, or
    for one of the passages that it has `told`."""

    theorem: Theorem
    statement: Statement
    argument: Argument
    told: set[Hashable]
    opening: int = 0  # passages
    outcome: Step | None = None

    @property
    def name(self) -> Step:
        return say(
            f"{self.theorem.kind.capitalize()} {{}}", Reference.to("thm", self.theorem.label)
        )

    def begins(self, other: Argument) -> bool:
        own, others = (
            [passage.key or passage for passage in argument.passages[: self.opening]]
            for argument in (self.argument, other)
        )
        return bool(own) and own == others


@dataclass
class Record:
    """The blocks so far. A result counts only once its theorem has passed the check."""

    blocks: list[Block] = field(default_factory=list)
    _results: list[Result] = field(default_factory=list)
    _absorbed: dict[str, tuple[str, bool]] = field(default_factory=dict)

    def note(self, result: Result) -> None:
        self._results.append(result)

    def absorb(self, earlier: str, later: str, argument: Argument) -> Argument | None:
        """Let the theorem `later` take the place of an earlier one. If its argument begins with the
        other's, it takes over that statement too, and this is the argument for both."""
        result = next((r for r in self._results if r.theorem.label == earlier), None)
        if result is None:
            return None
        self._absorbed[later] = earlier, result.begins(argument)
        passages = (*result.argument.passages, *argument.passages[result.opening :])
        return replace(argument, passages=passages) if result.begins(argument) else None

    def proof(self, found: Argument, voice: Voice, context: Context) -> tuple[Step, ...]:
        leaving = {label for label, _ in self._absorbed.values()}
        usable = [r for r in self._results if r.theorem.label not in leaving]
        earlier = {key: result.name for result in reversed(usable) for key in result.told}
        voice = replace(voice, earlier=earlier)
        cited = max((r for r in usable if r.begins(found)), key=lambda r: r.opening, default=None)
        if cited is None:
            return voice.proof(found.passages)
        steps = voice.proof(found.passages[cited.opening :])
        if cited.outcome is None:
            return steps
        applies = context.assume(found.condition).proves(cited.argument.condition)
        how = "By" if applies else "As in the proof of"
        return say(f"{how} {{}}, {{}}.", cited.name, cited.outcome), *steps

    def add(self, blocks: Sequence[Block]) -> None:
        for block in blocks:
            if isinstance(block, Theorem) and block.kind != "remark":
                block = self._joined(block)
            self.blocks.append(block)
        kept = {b.label for b in self.blocks if isinstance(b, Theorem) and b.kind != "remark"}
        self._results = [result for result in self._results if result.theorem.label in kept]
        self._absorbed.clear()

    def _joined(self, theorem: Theorem) -> Theorem:
        label, is_included = self._absorbed.get(theorem.label, ("", False))
        for earlier in [b for b in self.blocks if isinstance(b, Theorem) and b.label == label]:
            self.blocks.remove(earlier)
            if is_included:
                return replace(theorem, assertions=(*earlier.assertions, *theorem.assertions))
        return theorem

    def section(self, notation: Notation, bounds: str) -> list[Block]:
        """With the conventions that the blocks need. Those on limit sets follow the `bounds`."""
        blocks = _by_cases(self.blocks, {r.theorem.label: r.statement for r in self._results})
        theorems = [b for b in blocks if isinstance(b, Theorem) and b.kind != "remark"]
        count = sum(theorem.label == bounds for theorem in theorems[:1])
        if not theorems:
            return blocks
        first, later = list(_preliminaries(notation, theorems)), list(_terms(notation, theorems))
        if not count:
            first, later = [*first, *later], []
        before, after = ([paragraph(*steps)] if steps else [] for steps in (first, later))
        return [*before, *blocks[:count], *after, *blocks[count:]]


def _by_cases(blocks: Sequence[Block], statements: Mapping[str, Statement]) -> list[Block]:
    """Theorems with the very same proof are the cases of one."""
    groups: dict[Hashable, list[Theorem]] = {}
    for block in blocks:
        if isinstance(block, Theorem) and block.kind == "theorem":
            groups.setdefault(block.proof, []).append(block)
    found: list[Block] = []
    for block in blocks:
        same = groups.get(block.proof, []) if isinstance(block, Theorem) else []
        if len(same) < 2:
            found.append(block)
        elif block is same[0]:
            found.append(_as_cases(same, statements))
    return found


def _as_cases(theorems: Sequence[Theorem], statements: Mapping[str, Statement]) -> Theorem:
    """The hypotheses that they share come first."""
    own = [statements[theorem.label] for theorem in theorems]
    shared = [part for part in own[0].hypotheses if all(part in s.hypotheses for s in own)]
    rests = (replace(s, given=all_of(*(p for p in s.hypotheses if p not in shared))) for s in own)
    common = all_of(own[0].standing, *shared)
    return replace(
        theorems[0],
        statement=(say("The following hold.") if common == sp.true else say("Let {}.", common),),
        cases=tuple(Paragraph(replace(rest, standing=sp.true).steps) for rest in rests),
        assertions=tuple(a for theorem in theorems for a in theorem.assertions),
    )


def _preliminaries(notation: Notation, theorems: Sequence[Theorem]) -> Iterator[Step]:
    system = notation.system
    if system.nonnegative and invariance(system):
        claim = say(f"the map is continuous on the nonnegative {orthant(system)} and keeps it")
        yield from Statement(notation.standing, claim).steps
    if any(formula.has(Next) for formula in formulas(tuple(theorems))):
        step = "period" if system.seasons else "step"
        yield say(f"A prime on a variable denotes its value after one {step}.")


def _terms(notation: Notation, theorems: Sequence[Theorem]) -> Iterator[Step]:
    system, limit_set = notation.system, Voice(notation.system).limit_set
    symbols = {s for formula in formulas(tuple(theorems)) for s in formula.atoms(sp.Symbol)}
    words = {unfold(a.says) for theorem in theorems for a in theorem.assertions}
    if word("permanent") in words:
        yield say(
            "The map is called permanent if one compact subset of the open {} absorbs every orbit"
            " that starts there.",
            orthant(system),
        )
    if any(symbol.name.endswith("_*") for symbol in symbols):
        yield say("A star marks a coordinate of the fixed point in question.")
    if limit_set in symbols:
        yield say(
            "In the proofs, {} is the limit set of a bounded orbit. It is compact and mapped onto"
            " itself, so an extreme value on {} is the image of one of its points. The same holds"
            " for the closure of an orbit that leaves a fixed point and returns to it. So where {}"
            " is shown to be a fixed point, there is no such orbit, and that point is stable.",
            *[limit_set] * 3,
        )
