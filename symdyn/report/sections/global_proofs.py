"""The proofs of the global section: in the paper's notation, and with nothing proved twice."""

from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial

import sympy as sp

from symdyn.algebra.expressions.abbreviations import Named, named
from symdyn.algebra.expressions.formula import (
    TRUE,
    Formula,
    Sign,
    atoms,
    both,
    defined,
    positive,
    replace_atoms,
    symbols_of,
)
from symdyn.algebra.memory import remembered
from symdyn.algebra.prover.context import Context
from symdyn.algebra.prover.isolate import isolate
from symdyn.algebra.rings.lift import size
from symdyn.algebra.simplify.relations import relation
from symdyn.algebra.steps import Braces, Next, Step, related, say
from symdyn.analysis.equilibria.fixed_points import Equilibrium
from symdyn.analysis.global_dynamics import findings
from symdyn.analysis.global_dynamics.arguments import Argument, within_effort
from symdyn.analysis.global_dynamics.regions import Region
from symdyn.analysis.global_dynamics.wording.reasons import factored
from symdyn.analysis.global_dynamics.wording.voice import Role, Voice
from symdyn.analysis.stability.step_size import step_sizes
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
    region: Region = field(default_factory=Region)

    @property
    def region_name(self) -> sp.Symbol:
        return Voice(self.system).letter("Gamma", "Sigma", "Pi")

    @cached_property
    def _labels(self) -> dict[tuple[sp.Expr, ...], sp.Symbol]:
        places = ((findings.located(point), label) for point, label in self.points)
        return {tuple(p.point.values()): label for p, label in places if p and not p.free}

    def condition(self, formula: Formula, by_thresholds: bool = True) -> sp.Basic:
        context = self.system.context
        words = self.vocabulary.under(formula) if formula != TRUE and by_thresholds else None
        if words is None or not (words.thresholds or words.definitions):
            return self._plain(formula)

        known = context.assume(words.given)
        # A threshold may have its meaning only where its point exists, so that is said first.
        needs = words.condition(words.given, context) if words.given != TRUE else sp.true
        rest = words.condition(
            replace_atoms(formula, partial(_for_logarithms, words, known)), known
        )
        return shown if (shown := all_of(needs, rest)).has(Named) else self._plain(formula)

    def _plain(self, formula: Formula) -> sp.Basic:
        if symbols_of(formula).isdisjoint(step_sizes(self.system)):
            return relation(formula, self.system.context)
        return Vocabulary(self.system).arranged(formula, self.vocabulary.system.context)

    def voice(self, condition: Formula, point: Equilibrium | None = None) -> Voice:
        words, place = self.vocabulary.under(condition), point and findings.located(point)
        voice = Voice(self.system, standalone=False, labels=self._labels)
        voice = replace(
            voice, own_terms=partial(_in_own_terms, words, self.system.context.assume(condition))
        )
        if not place:
            return voice
        label = next(label for other, label in self.points if other is point)
        stars = {
            v: named(f"{x.name}_*", v, True)
            for x, v in reversed([*place.point.items()])
            if v in place.free
        }
        labels = {**self._labels, tuple(place.point.values()): label}
        return replace(voice, point=place.point, unknowns=stars, labels=labels)


@remembered
def _in_own_terms(
    words: Vocabulary, context: Context, constant: sp.Expr, role: Role = Role.PLAIN
) -> sp.Expr:
    """By the study's name for it, or with a threshold R where that tells something: as a growth
    factor, in a factor R - 1, or in ln R. A bound that happens to equal R is left alone."""

    def forms() -> Iterator[sp.Expr]:
        for name in (threshold.name for threshold in words.thresholds):
            if len(name.value.free_symbols & constant.free_symbols) > 1:
                yield from _with_threshold(constant, name, context, role)
        if words.definitions and (called := words.called(constant)) != constant:
            yield called

    found = within_effort(lambda: next(forms(), None), _EFFORT) if constant.free_symbols else None
    return constant if found is None else found


def _for_logarithms(words: Vocabulary, context: Context, atom: Sign) -> Formula:
    """By ln R, or else as a b <= e^2 c for ln a + ln b <= 2 + ln c. Either may have a value where
    the inequality itself has none, so it is said that this has one."""
    if not (atom.expr.has(sp.log) and atom.expr.free_symbols <= set(words.system.parameters)):
        return atom
    expr = _in_own_terms(words, context, atom.expr)
    constant, terms = expr.as_coeff_add()
    logs = [term.as_coeff_Mul() for term in terms]
    if len(logs) > 1 and all(abs(k) == 1 and part.func is sp.log for k, part in logs):
        above, below = (sp.Mul(*(p.args[0] for k, p in logs if k == side)) for side in (1, -1))
        expr = above * sp.exp(max(constant, 0)) - below * sp.exp(max(-constant, 0))
    return atom if expr == atom.expr else both(defined(atom.expr), Sign(expr, atom.signs))


def _with_threshold(
    constant: sp.Expr, name: Named, context: Context, role: Role
) -> Iterator[sp.Expr]:
    if role is Role.FACTOR and context.normal(constant - name.value) == 0:
        yield name
    quotient = context.normal(constant / (name.value - 1))
    if size(quotient) + size(name - 1) * (role is not Role.SIGN) < size(constant) and (
        side := context.sign(quotient)
    ):
        yield factored(side * quotient, context) * (side * (name - 1))
    for symbol in sorted(name.value.free_symbols, key=str) if constant.has(sp.log) else ():
        unknown = sp.Dummy()
        known = context.assume(positive(unknown))
        root = isolate(name.value - unknown, symbol, known)
        if root and root.needs == TRUE and context.sign(name) == 1:
            form = known.normal(constant.xreplace({symbol: root.value}))
            if size(form) < size(constant) and not form.xreplace({sp.log(unknown): sp.S.One}).has(
                unknown
            ):
                yield form.xreplace({unknown: name})


@dataclass(frozen=True)
class Statement:
    """`standing` says what the whole section assumes."""

    given: sp.Basic
    claim: Step
    standing: tuple[Step, ...] = ()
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
        return *self.standing, main, *self.further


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

    def name_of(self, label: str) -> Step | None:
        return next((r.name for r in self._results if r.theorem.label == label), None)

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
        # They come first if the bounds use them.
        if not count or any(_terms(notation, theorems[:1])):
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
    common = [say(f"{'Suppose that' if own[0].standing else 'Let'} {{}}.", all_of(*shared))]
    opening = (*own[0].standing, *common * (all_of(*shared) != sp.true))
    return replace(
        theorems[0],
        statement=opening or (say("The following hold."),),
        cases=tuple(Paragraph(replace(rest, standing=()).steps) for rest in rests),
        assertions=tuple(a for theorem in theorems for a in theorem.assertions),
    )


def _preliminaries(notation: Notation, theorems: Sequence[Theorem]) -> Iterator[Step]:
    system = notation.system
    if system.nonnegative and notation.region.proof and not notation.region.ceilings:
        where = say("on the nonnegative {}", orthant(system))
        if notation.region.start != TRUE:
            where = say(
                "on the part of the {} where {}",
                orthant(system),
                sp.And(*(related(a.expr, ">", 0) for a in atoms(notation.region.start))),
            )
        claim = say("the map is continuous {} and takes it into itself", where)
        yield from Statement(notation.standing, claim).steps
    if any(formula.has(Next) for formula in formulas(tuple(theorems))):
        step = "period" if system.seasons else "step"
        yield say(f"A prime on a variable denotes its value after one {step}.")


def _terms(notation: Notation, theorems: Sequence[Theorem]) -> Iterator[Step]:
    system, limit_set = notation.system, Voice(notation.system).limit_set
    symbols = {s for formula in formulas(tuple(theorems)) for s in formula.atoms(sp.Symbol)}
    words = {a.says for theorem in theorems for a in theorem.assertions}
    is_relative = bool(notation.region.ceilings)
    if word("permanent") in words or any(says.has(sp.Not) for says in words if is_relative):
        inside = say(" in {}", notation.region_name) if is_relative else say("")
        yield say(
            "The map is called permanent{} if one compact subset of the open {} absorbs every"
            " orbit{} that starts with all variables positive.",
            inside,
            orthant(system),
            inside,
        )
    if any(symbol.name.endswith("_*") for symbol in symbols):
        yield say("A star marks a coordinate of the fixed point in question.")
    if limit_set in symbols:
        yield say(
            "In the proofs, {} is the limit set of a bounded orbit. It is compact and mapped onto"
            " itself, so an extreme value on {} is the image of one of its points.",
            limit_set,
            limit_set,
        )
    if (
        limit_set in symbols
        and any(f.has(Braces) for f in formulas(tuple(theorems)))
        and not is_relative
    ):
        yield say(
            "The same holds for the closure of an orbit that leaves a fixed point and returns to"
            " it. So where {} is shown to be a fixed point there is no such orbit, and that point"
            " is stable.",
            limit_set,
        )
