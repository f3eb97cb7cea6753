"""Global results: bounds, extinction, permanence and global stability."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

import sympy as sp

from symdyn.algebra.expressions.formula import FALSE, TRUE, Formula, atoms, some
from symdyn.algebra.simplify.relations import plain_relation, relation
from symdyn.algebra.steps import Step, Tends, display, equals, listed, related, renamed, say
from symdyn.analysis.equilibria.fixed_points import Equilibrium
from symdyn.analysis.global_dynamics import findings
from symdyn.analysis.global_dynamics.arguments import Argument, Attraction, within_effort
from symdyn.analysis.global_dynamics.attraction import basin_of
from symdyn.analysis.global_dynamics.domain import invariance
from symdyn.analysis.global_dynamics.findings import Box, Loss
from symdyn.analysis.global_dynamics.refutation import Counterexample
from symdyn.analysis.global_dynamics.tail import BELOW
from symdyn.analysis.global_dynamics.wording.bounds import in_the_limit
from symdyn.analysis.global_dynamics.wording.voice import Voice
from symdyn.model.system import System
from symdyn.report.document import Assertion, Block, Theorem, cited, paragraph
from symdyn.report.sections.global_proofs import Notation, Record, Result, Statement, orthant
from symdyn.report.theorems import all_of, denial, word
from symdyn.report.vocabulary import Vocabulary

Attempt = Callable[[str, Callable[[], list[Block]]], list[Block]]
_MOST_POINTS = 8  # beyond this the faces are too many for each to be worth a theorem
_EFFORT = 150  # to compare a condition with that for a sink
_BOUNDS, _PERMANENCE = "invariance", "permanence"


def global_blocks(
    system: System,
    points: Sequence[tuple[Equilibrium, sp.Symbol]],
    attempt: Attempt,
    vocabulary: Vocabulary | None = None,
) -> list[Block]:
    """The whole section. `attempt` runs a named step under its budget."""
    section = _Section(system, points, vocabulary or Vocabulary(system))
    if system.seasons and len(system.variables) == 1:  # the section on seasons treats the others
        points = [(point, label) for point, label in points if point.zeros]
    # No criterion can take a period map whose seasons put one exponential into another.
    nested = any(power.args[0].has(sp.exp) for f in system.rules for power in f.atoms(sp.exp))
    is_opaque = bool(system.seasons) and nested and len(system.variables) > 1
    points = [(p, label) for p, label in points if not (is_opaque and any(p.coordinates))]
    record = section.record
    record.add(attempt("the bounds on orbits", section.bounds))
    studied = [
        (p, name) for p, name in points if len(points) <= _MOST_POINTS or p.role != "exclusion"
    ]
    for inside in (False, True):
        if inside and len(system.variables) > 1 and not is_opaque:
            record.add(attempt("the study of permanence", section.permanence))
        for point, label in studied:
            if inside == (not point.zeros):
                step = partial(section.about, point, label)
                record.add(attempt(f"the global study of {label.name.replace('_', '')}", step))
    return record.section(section.notation, _BOUNDS)


class _Section:
    def __init__(
        self,
        system: System,
        points: Sequence[tuple[Equilibrium, sp.Symbol]],
        vocabulary: Vocabulary,
    ) -> None:
        counts = (count for point, _ in points for count in point.solution.counts)
        self.absences = [count.condition for count in counts if count.most == 0]
        self.notation, self.record = Notation(system, points, vocabulary), Record()
        self.standing, self.has_example, self.has_inflow = TRUE, False, False
        self.permanent: Formula | None = None

    @property
    def system(self) -> System:
        return self.notation.system

    def _theorem(
        self,
        name: str,
        statement: Statement,
        found: Argument,
        voice: Voice,
        says: Sequence[Assertion],
        opening: int = 0,
        outcome: Step | None = None,
    ) -> Theorem:
        """A later proof that shares the `opening` passages may cite it for the `outcome`."""
        statement = replace(statement, standing=self.notation.standing)
        theorem = Theorem(
            "proposition" if name == _BOUNDS else "theorem",
            name,
            statement.steps,
            proof=(paragraph(*self.record.proof(found, voice, self.system.context)),),
            assertions=tuple(
                replace(a, given=all_of(self.notation.standing, a.given)) for a in says
            ),
            sources=cited(found.proof),
        )
        self.record.note(Result(theorem, statement, found, voice.told, opening, outcome))
        return theorem

    def bounds(self) -> list[Block]:
        self.standing = findings.well_posed(self.system)
        shown = self.notation.condition(self.standing)
        system = findings.assuming(self.system, self.standing)
        self.notation = replace(self.notation, system=system, standing=shown)
        box = findings.box(system) if invariance(system) else None
        if box is None or (system.seasons and len(system.variables) == 1):
            return []
        given, voice = self.notation.condition(box.condition), self.notation.voice(box.condition)
        voice = replace(voice, stated=frozenset(bound.value for bound in box.bounds))
        voice = replace(voice, vague=not box.bounds)
        says = [Assertion(word("bounded"), given)]
        if box.delay is not None:
            says.append(Assertion(word("absorbing", *(b.shown for b in box.bounds)), given))
        if system.nonnegative:
            signs = (related(v, ">=", 0) for v in system.variables)
            says.insert(0, Assertion(word("invariant", *signs)))
        outcome = None if box.condition == TRUE else say("orbits are bounded")
        statement = Statement(given, self._absorption(box, voice))
        found: Argument = box
        if whole := findings.permanence_by_inflow(system, box):
            statement = replace(statement, further=(say("Moreover the map is permanent."),))
            found, self.has_inflow = whole, True
            says.append(Assertion(word("permanent"), given))
        return [self._theorem(_BOUNDS, statement, found, voice, says, len(box.passages), outcome)]

    def _absorption(self, box: Box, voice: Voice) -> Step:
        if not box.bounds:
            return say("one bounded set absorbs every orbit")
        order = {v: n for n, v in enumerate(self.system.variables)}
        bounds = sorted(box.bounds, key=lambda b: (order.get(b.variable, -1), b.side != BELOW))
        if box.delay is None:
            limits = (in_the_limit(b.variable, b.side, b.value) for b in bounds)
            return voice.say("every orbit satisfies {}", display(*limits))
        when = "after one step" if box.delay == 1 else f"within {box.delay} steps"
        return voice.say(
            f"the set {{}} is forward invariant, and every orbit enters it {when}",
            display(*(bound.shown for bound in bounds)),
        )

    def about(self, point: Equilibrium, label: sp.Symbol) -> list[Block]:
        name, blocks, proved = f"global-{label.name.replace('_', '')}", [], []
        for number, found in enumerate(findings.about(point, self.absences, self.standing)):
            title = f"{name}-{number}" if number else name
            if isinstance(found, Loss):
                blocks.append(self._loss(found, title))
            else:
                blocks.append(self._attraction(point, found, label, title))
                proved.append(found.condition)
        if not self.has_example and (
            example := findings.only_local(point, some(proved), self.standing)
        ):
            self.has_example = True
            blocks.append(self._only_local(point, example, label, f"{name}-local"))
        return list(blocks)

    def _loss(self, lost: Loss, name: str) -> Theorem:
        given, voice = self.notation.condition(lost.condition), self.notation.voice(lost.condition)
        limits = listed([Tends(y, sp.S.Zero) for y in lost.species])
        says = all_of(*(word("tends_to", y, sp.S.Zero) for y in lost.species))
        statement = Statement(given, say("along every orbit {}", limits))
        gone = listed([equals(y, sp.S.Zero) for y in lost.species])
        outcome, count = say("{} on {}", gone, voice.limit_set), len(lost.passages)
        return self._theorem(name, statement, lost, voice, [Assertion(says, given)], count, outcome)

    def _assertion(
        self, point: Equilibrium, says: Callable[..., sp.Basic], given: sp.Basic
    ) -> Assertion:
        place = findings.located(point)
        assert place is not None
        described = all_of(given, plain_relation(place.facts))
        return Assertion(says(*place.point.values()), described, place.free)

    def _attraction(
        self, point: Equilibrium, found: Attraction, label: sp.Symbol, name: str
    ) -> Theorem:
        system, given = self.system, self.notation.condition(found.condition)
        voice, says = self.notation.voice(found.condition, point), []
        if (usual := basin_of(system, found.point)) == found.basin or found.is_widened:
            says.append(self._assertion(point, partial(word, "globally_stable"), given))
        if usual != found.basin:
            starts = all_of(given, plain_relation(found.basin))
            says.append(self._assertion(point, self._limits, starts))
        claim, whole = say("{} {}", label, self._basin(found)), None
        if self.permanent is not None and findings.equivalent(
            system.context, self.permanent, found.condition
        ):
            # Permanence is a step of this proof, or else says less than the theorem.
            whole = self.record.absorb(_PERMANENCE, name, found)
            claim = say("the map is permanent, and {}", claim) if whole else claim
        further = []
        if point.solution.exists is None:
            further.append(say("This holds wherever that point exists."))
        sink = findings.sink_condition(point) if given.has(*voice.unknowns) else FALSE
        if sink != FALSE and within_effort(
            lambda: system.context.assume(sink).proves(found.condition), _EFFORT
        ):
            further.append(say("In particular this holds whenever {} is a sink.", label))
        statement = Statement(renamed(given, voice.unknowns), claim, further=tuple(further))
        return self._theorem(name, statement, whole or found, voice, says)

    def _limits(self, *place: sp.Expr) -> sp.Basic:
        pairs = zip(self.system.variables, place, strict=True)
        return all_of(*(word("tends_to", x, value) for x, value in pairs))

    def _basin(self, found: Attraction) -> Step:
        if found.basin == TRUE:
            return say("is globally asymptotically stable")
        starts = relation(found.basin, self.system.context)
        if found.is_widened:
            starts = sp.And(*(related(atom.expr, ">", 0) for atom in atoms(found.basin)))
            if starts == related(sp.Add(*self.system.variables), ">", 0):
                return say("is stable and attracts every orbit that does not start at the origin")
        return say("is stable and attracts every orbit that starts in {}", starts)

    def _only_local(
        self, point: Equilibrium, found: Counterexample, label: sp.Symbol, name: str
    ) -> Theorem:
        values = [equals(p, found.values[p]) for p in self.system.parameters]
        where = say("For {} the", listed(list(values))) if values else say("The")
        statement = say("{} point {} is a sink but is not globally stable.", where, label)

        def says(*place: sp.Expr) -> sp.Basic:
            return all_of(word("sink", *place), denial(word("globally_stable", *place)))

        return Theorem(
            "proposition",
            name,
            (statement,),
            proof=(
                paragraph(say("Its multipliers satisfy the Jury conditions there."), found.step),
            ),
            assertions=(self._assertion(point, says, all_of(*values)),),
            sources=cited(found.proof),
        )

    def permanence(self) -> list[Block]:
        found = (
            findings.permanence(self.system)
            if self.system.nonnegative and not self.has_inflow
            else None
        )
        if found is None:
            return []
        given, voice = (
            self.notation.condition(found.condition),
            self.notation.voice(found.condition),
        )
        statement = Statement(given, say("the map is permanent"))
        inside = say("{} lies in the open {}", voice.limit_set, orthant(self.system))
        says, count = [Assertion(word("permanent"), given)], len(found.passages) - 1
        self.permanent = found.condition
        return [self._theorem(_PERMANENCE, statement, found, voice, says, count, inside)]
