"""Global results: bounds, extinction, permanence and global stability."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

import sympy as sp

from symdyn.algebra.expressions.formula import FALSE, TRUE, Formula, atoms, some
from symdyn.algebra.prover.proofs import Evidence
from symdyn.algebra.simplify.relations import plain_relation, relation
from symdyn.algebra.steps import Step, Tends, display, equals, listed, related, renamed, say
from symdyn.analysis.equilibria.fixed_points import Equilibrium
from symdyn.analysis.equilibria.local import BasePoint
from symdyn.analysis.global_dynamics import confinement, findings
from symdyn.analysis.global_dynamics.arguments import Argument, Attraction, within_effort
from symdyn.analysis.global_dynamics.attraction import basin_of
from symdyn.analysis.global_dynamics.competition import crowding
from symdyn.analysis.global_dynamics.confinement import Box
from symdyn.analysis.global_dynamics.findings import Loss
from symdyn.analysis.global_dynamics.refutation import Counterexample
from symdyn.analysis.global_dynamics.regions import Region, assuming, region_of
from symdyn.analysis.global_dynamics.tail import BELOW, Tail
from symdyn.analysis.global_dynamics.wording.bounds import in_order, in_the_limit, staying
from symdyn.analysis.global_dynamics.wording.reasons import steps_in_words
from symdyn.analysis.global_dynamics.wording.voice import Passage, Voice
from symdyn.analysis.stability.stability import analyse
from symdyn.model.system import System
from symdyn.report.document import Assertion, Attempt, Block, Theorem, cited, paragraph
from symdyn.report.sections.global_proofs import Notation, Record, Result, Statement, orthant
from symdyn.report.theorems import all_of, denial, word
from symdyn.report.vocabulary import Vocabulary

_MOST_POINTS = 8  # beyond this the faces are too many for each to be worth a theorem
_EFFORT = 150  # to compare a condition with that for a sink
_BOUNDS, _PERMANENCE = "invariance", "permanence"


def prepare(system: System) -> None:
    """The searches that need no fixed point. The section finds their results remembered."""
    region = region_of(system)
    system = assuming(system, region.condition)
    if region.proof is None or (system.seasons and len(system.variables) == 1):
        return
    bounded = region.ceilings or confinement.box(system, region.start)
    if bounded and _may_be_permanent(system):
        findings.permanence(system, region.start)


def _is_opaque(system: System) -> bool:
    """No criterion can take a period map whose seasons put one exponential into another."""
    nested = any(power.args[0].has(sp.exp) for f in system.rules for power in f.atoms(sp.exp))
    return bool(system.seasons) and nested and len(system.variables) > 1


def _may_be_permanent(system: System) -> bool:
    """For one variable, or three competitors, the theorem on the positive point says more."""
    if len(system.variables) > 2 and crowding(Tail(system)):
        return False
    return system.nonnegative and len(system.variables) > 1 and not _is_opaque(system)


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
    if _is_opaque(system):
        points = [(point, label) for point, label in points if not any(point.coordinates)]
    record = section.record
    record.add(attempt("the bounds on orbits", section.bounds))
    if section.notation.region.ceilings and record.name_of(_BOUNDS) is None:
        return record.blocks  # every other theorem would speak of that region
    studied = [
        (p, name) for p, name in points if len(points) <= _MOST_POINTS or p.role != "exclusion"
    ]
    for inside in (False, True):
        if inside and _may_be_permanent(system):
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
        self.points = [point for point, _ in points]
        self.has_example = self.may_persist = False
        self.losses: set[tuple[Formula, tuple[sp.Symbol, ...]]] = set()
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
        statement = replace(statement, standing=self._standing())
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

    def _standing(self) -> tuple[Step, ...]:
        standing, first = self.notation.standing, self.record.name_of(_BOUNDS)
        if first and isinstance(standing, sp.And) and self.notation.region.ceilings:
            return (say("Assume the hypotheses of {}.", first),)
        return (say("Let {}.", standing),) if standing != sp.true else ()

    def bounds(self) -> list[Block]:
        prepare(self.system)
        region = region_of(self.system)
        shown = self.notation.condition(region.condition, by_thresholds=False)
        system = assuming(self.system, region.condition)
        self.notation = replace(self.notation, system=system, standing=shown, region=region)
        if region.proof is None or (system.seasons and len(system.variables) == 1):
            return []
        if region.ceilings:
            self.may_persist = True
            return [self._compact(region, region.proof)]
        box = confinement.box(system, region.start)
        if box is None:
            return []
        given, voice = self.notation.condition(box.condition), self.notation.voice(box.condition)
        stated = frozenset(bound.value for bound in box.bounds)
        voice = replace(voice, stated=stated, vague=not box.bounds)
        signs = (related(v, ">=", 0) for v in system.variables)
        says = [Assertion(word("invariant", *signs, *self._starts))] if system.nonnegative else []
        says += [] if self._starts else [Assertion(word("bounded"), given)]
        if box.delay is not None:
            says.append(Assertion(word("absorbing", *(b.shown for b in box.bounds)), given))
        claim = self._absorption(box, voice)
        whole = None if self._starts else findings.permanence_by_inflow(system, box.condition)
        self.may_persist = whole is None
        if whole:
            claim = say("{}; moreover the map is permanent", claim)
            says.append(Assertion(word("permanent"), given))
        outcome = None if box.condition == TRUE else say("orbits are bounded")
        statement, count = Statement(given, claim), len(box.passages)
        return [self._theorem(_BOUNDS, statement, whole or box, voice, says, count, outcome)]

    @property
    def _starts(self) -> list[sp.Basic]:
        """What the section asks of every start."""
        region = self.notation.region
        if region.ceilings:
            context = self.system.context
            return [related(in_order(c.weights, context), "<=", c.level) for c in region.ceilings]
        return [related(atom.expr, ">", 0) for atom in atoms(region.start)]

    def _orbits(self) -> Step:
        if self.notation.region.ceilings:
            return say("every orbit in {}", self.notation.region_name)
        starts = self._starts
        return say("every orbit with {}", all_of(*starts)) if starts else say("every orbit")

    def _compact(self, region: Region, proof: Evidence) -> Theorem:
        claim = say(
            "the set {} of nonnegative states with {} is forward invariant",
            self.notation.region_name,
            all_of(*self._starts),
        )
        signs = (related(v, ">=", 0) for v in self.system.variables)
        says = [Assertion(word("invariant", *signs, *self._starts))]
        found = Argument(TRUE, proof, (Passage(partial(staying, self.system, region, proof)),))
        voice = self.notation.voice(TRUE)
        return self._theorem(_BOUNDS, Statement(sp.true, claim), found, voice, says)

    def _absorption(self, box: Box, voice: Voice) -> Step:
        if not box.bounds:
            return say("one bounded set absorbs {}", self._orbits())
        order = {v: n for n, v in enumerate(self.system.variables)}
        bounds = sorted(box.bounds, key=lambda b: (order.get(b.variable, -1), b.side != BELOW))
        if box.delay is None:
            limits = (in_the_limit(b.variable, b.side, b.value) for b in bounds)
            return voice.say("{} satisfies {}", self._orbits(), display(*limits))
        when = "after one step" if box.delay == 1 else f"within {steps_in_words(box.delay)}"
        return voice.say(
            f"the set where {{}} is forward invariant, and every orbit enters it {when}",
            all_of(*(bound.shown for bound in bounds)),
        )

    def about(self, point: Equilibrium, label: sp.Symbol) -> list[Block]:
        name, proved = f"global-{label.name.replace('_', '')}", []
        blocks: list[Block] = []
        region = self.notation.region
        results = [*findings.about(point, self.absences, region, self.points)]
        results += filter(None, [findings.below_threshold(point, self.points, region)])
        for found in results:
            title = f"{name}-{len(blocks)}" if blocks else name
            if isinstance(found, Attraction):
                blocks.append(self._attraction(point, found, label, title))
                proved.append(found.condition)
            elif (found.condition, found.species) not in self.losses:
                self.losses.add((found.condition, found.species))
                blocks.append(self._loss(found, title))
        if not (self.has_example or self._has_rival(point)) and (
            example := findings.only_local(point, some(proved), region.condition)
        ):
            self.has_example = True
            blocks.append(self._only_local(point, example, label, f"{name}-local"))
        return blocks

    def _has_rival(self, point: Equilibrium) -> bool:
        """Whether the origin is always a sink, so that nobody expects this point to be global."""
        origins = (p for p in self.points if p is not point and not any(p.coordinates))
        return any(
            p.solution.exists == TRUE and analyse(BasePoint.of(p)).sink == TRUE for p in origins
        )

    def _loss(self, lost: Loss, name: str) -> Theorem:
        given, voice = self.notation.condition(lost.condition), self.notation.voice(lost.condition)
        limits = listed([Tends(y, sp.S.Zero) for y in lost.species])
        says = all_of(*(word("tends_to", y, sp.S.Zero) for y in lost.species))
        statement = Statement(
            given,
            say("along {} {}", self._orbits(), limits)
            if not self._starts
            else say("along {} we have {}", self._orbits(), limits),
        )
        gone = listed([equals(y, sp.S.Zero) for y in lost.species])
        outcome, count = say("{} on {}", gone, voice.limit_set), len(lost.passages)
        return self._theorem(
            name,
            statement,
            lost,
            voice,
            [Assertion(says, all_of(given, *self._starts))],
            count,
            outcome,
        )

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
        usual = basin_of(system, found.point)
        if self._is_open(usual) and (usual == found.basin or found.is_widened):
            says.append(self._assertion(point, partial(word, "globally_stable"), given))
        if usual != found.basin or not says:
            starts = all_of(given, plain_relation(found.basin), *self._starts)
            says.append(self._assertion(point, self._limits, starts))
        claim, whole = say("{} {}", label, self._basin(found, voice)), None
        if self.permanent is not None and findings.equivalent(
            system.context, self.permanent, found.condition
        ):
            # Permanence is a step of this proof, or else says less than the theorem.
            whole = self.record.absorb(_PERMANENCE, name, found)
            claim = say("{}, and {}", self._permanent(), claim) if whole else claim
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

    def _is_open(self, starts: Formula) -> bool:
        """Whether the section's region holds all these starts."""
        inside = self.system.context.assume(self.system.in_domain(self.system.variables), starts)
        return inside.proves(self.notation.region.start)

    def _basin(self, found: Attraction, voice: Voice) -> Step:
        starts = relation(found.basin, self.system.context)
        if len(self.system.variables) == 1:
            known = self.system.context.assume(found.condition)
            starts = voice.interval(*self.system.variables, found.basin, known)
        elif found.is_widened:
            starts = sp.And(*(related(atom.expr, ">", 0) for atom in atoms(found.basin)))
        if self.notation.region.ceilings:  # of which a point may lie on the boundary
            those = say("") if found.basin == TRUE else say(" that starts with {}", starts)
            return say("attracts {}{}", self._orbits(), those)
        starts = starts if self._is_open(found.basin) else all_of(starts, *self._starts)
        if starts == sp.true:
            return say("is globally asymptotically stable")
        if found.is_widened and starts == related(sp.Add(*self.system.variables), ">", 0):
            return say("is stable and attracts every orbit that does not start at the origin")
        return say("is stable and attracts every orbit that starts in {}", starts)

    def _permanent(self) -> Step:
        if not self.notation.region.ceilings:
            return say("the map is permanent")
        return say("the map is permanent in {}", self.notation.region_name)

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
        start = self.notation.region.start
        found = findings.permanence(self.system, start) if self.may_persist else None
        if found is None:
            return []
        given, voice = (
            self.notation.condition(found.condition),
            self.notation.voice(found.condition),
        )
        statement = Statement(given, self._permanent())
        inside = say("{} lies in the open {}", voice.limit_set, orthant(self.system))
        says, count = [Assertion(word("permanent"), given)], len(found.passages) - 1
        if self.notation.region.ceilings:  # the claim language can only say less
            state, signs = (
                self.system.variables,
                (related(v, ">", 0) for v in self.system.variables),
            )
            alive = all_of(*(denial(word("tends_to", v, sp.S.Zero)) for v in state))
            says = [Assertion(alive, all_of(given, *signs, *self._starts))]
        self.permanent = found.condition
        return [self._theorem(_PERMANENCE, statement, found, voice, says, count, inside)]
