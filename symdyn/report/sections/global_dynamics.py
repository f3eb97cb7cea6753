"""Global results: invariance, bounds, extinction, global stability and permanence."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

import sympy as sp

from symdyn.algebra.expressions.formula import TRUE, Formula, some
from symdyn.algebra.simplify.relations import plain_relation, relation
from symdyn.algebra.steps import Next, Step, Tends, display, equals, listed, related, say
from symdyn.analysis.equilibria.fixed_points import Equilibrium
from symdyn.analysis.global_dynamics import findings
from symdyn.analysis.global_dynamics.arguments import Argument, Attraction
from symdyn.analysis.global_dynamics.attraction import basin_of
from symdyn.analysis.global_dynamics.domain import invariance
from symdyn.analysis.global_dynamics.findings import Box, Loss
from symdyn.analysis.global_dynamics.refutation import Counterexample
from symdyn.model.system import System
from symdyn.report.document import Assertion, Block, Theorem, cited, formulas, paragraph
from symdyn.report.theorems import all_of, denial, word
from symdyn.report.vocabulary import Vocabulary

Attempt = Callable[[str, Callable[[], list[Block]]], list[Block]]
_MOST_POINTS = 8  # beyond this the faces are too many for each to be worth a theorem


def global_blocks(
    system: System,
    points: Sequence[tuple[Equilibrium, sp.Symbol]],
    attempt: Attempt,
    vocabulary: Vocabulary | None = None,
) -> list[Block]:
    """The whole section. `attempt` runs a named step under its budget."""
    if system.seasons and len(system.variables) == 1:  # the section on seasons treats the others
        points = [(point, label) for point, label in points if point.zeros]
    section = _Section(system, [point for point, _ in points])
    blocks = attempt("the bounds on orbits", section.bounds)
    studied = [
        (p, name) for p, name in points if len(points) <= _MOST_POINTS or p.role != "exclusion"
    ]
    for inside in (False, True):
        if inside and len(system.variables) > 1:
            blocks += attempt("the study of permanence", section.permanence)
        for point, label in studied:
            if inside == (not point.zeros):
                step = partial(section.about, point, label)
                blocks += attempt(f"the global study of {label.name.replace('_', '')}", step)
    if any(formula.has(Next) for formula in formulas(tuple(blocks))):
        return [paragraph(say("A prime on a quantity denotes its value after one step.")), *blocks]
    return blocks


class _Section:
    """It remembers the arguments that were given, so that none is printed twice."""

    def __init__(self, system: System, points: Sequence[Equilibrium]) -> None:
        self.system, self.standing = system, TRUE
        self.absences = [c.condition for p in points for c in p.solution.counts if c.most == 0]
        self.given: list[tuple[tuple[Step, ...], Step]] = []
        self.has_example, self.preamble = False, sp.true

    def _shown(self, condition: Formula) -> sp.Basic:
        return relation(condition, self.system.context)

    def _sentence(self, condition: Formula, opening: str, rest: Step) -> Step:
        if condition == TRUE:
            return say(f"{opening[:1].upper()}{opening[1:]}{{}}", rest)
        return say(f"If {{}}, then {opening}{{}}", self._shown(condition), rest)

    def _theorem(
        self, name: str, statement: Sequence[Step], found: Argument, *says: Assertion
    ) -> Theorem:
        steps = found.steps
        for earlier, reference in sorted(self.given, key=lambda entry: -len(entry[0])):
            if earlier and steps[: len(earlier)] == earlier:
                steps = (reference, *steps[len(earlier) :])
                break
        proof = (paragraph(*steps),)
        if self.standing != TRUE:
            statement = [say("Let {}.", self.preamble), *statement]
            says = tuple(replace(a, given=all_of(self.preamble, a.given)) for a in says)
        return Theorem(
            "theorem",
            name,
            tuple(statement),
            proof=proof,
            assertions=says,
            sources=cited(found.proof),
        )

    def bounds(self) -> list[Block]:
        self.standing = findings.well_posed(self.system)
        self.preamble = relation(self.standing, self.system.context)
        self.system = system = findings.assuming(self.system, self.standing)
        whole = invariance(system)
        if whole is None:
            return []
        box = findings.box(system)
        statement, says, steps = [], [], []
        if system.nonnegative:
            name = {1: "half-line", 2: "quadrant"}.get(len(system.variables), "orthant")
            statement.append(say(f"The nonnegative {name} is forward invariant."))
            says.append(
                Assertion(word("invariant", *(related(v, ">=", 0) for v in system.variables)))
            )
            steps.append(say("There the map is continuous and nonnegative in every component."))
        if box is not None:
            statement.append(self._absorption(box))
            says.append(Assertion(word("bounded"), self._shown(box.condition)))
            if box.delay is not None:
                region = word("absorbing", *(bound.shown for bound in box.bounds))
                says.append(Assertion(region, self._shown(box.condition)))
            steps += box.steps
        if not statement:
            return []
        found = Argument(TRUE, box.proof if box else whole, tuple(steps))
        theorem = self._theorem("invariance", statement, found, *says)
        if box is not None:
            self.given.append(
                (box.steps, say("We start from the bounds that hold for every orbit."))
            )
        return [theorem]

    def _absorption(self, box: Box) -> Step:
        if not box.bounds:
            return self._sentence(box.condition, "one bounded set absorbs every orbit", say("."))
        limits = display(*(bound.shown for bound in box.bounds))
        if box.delay is None:
            return self._sentence(
                box.condition, "every orbit approaches the set ", say("{}.", limits)
            )
        when = "after one step" if box.delay == 1 else f"within {box.delay} steps"
        rest = say(f"{{}} is forward invariant, and every orbit enters it {when}.", limits)
        return self._sentence(box.condition, "the set ", rest)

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
        limits = listed([Tends(y, sp.S.Zero) for y in lost.species])
        statement = self._sentence(lost.condition, "along every orbit ", say("{}.", limits))
        says = all_of(*(word("tends_to", y, sp.S.Zero) for y in lost.species))
        theorem = self._theorem(
            name, [statement], lost, Assertion(says, self._shown(lost.condition))
        )
        reference = say(
            "Under this condition {} along every orbit, so limit sets lie in that face.", limits
        )
        self.given.append((lost.steps, reference))
        return theorem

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
        system, given = self.system, self._shown(found.condition)
        starts = relation(found.basin, system.context)
        if found.basin == TRUE:
            claim = say("{} is globally asymptotically stable.", label)
        else:
            claim = say("{} is stable and attracts every orbit that starts in {}.", label, starts)
        opening = "the fixed point " if found.condition == TRUE else ""
        statement = [self._sentence(found.condition, opening, claim)]
        if point.solution.exists is None:
            statement.append(say("This holds wherever that point exists."))
        if found.basin == basin_of(system, found.point):
            assertion = self._assertion(point, partial(word, "globally_stable"), given)
        else:
            limit = partial(word, "tends_to", *system.variables)
            assertion = self._assertion(point, limit, all_of(given, starts))
        return self._theorem(name, statement, found, assertion)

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
        system = self.system
        found = findings.permanence(system) if system.nonnegative else None
        if found is None:
            return []
        meaning = say(
            ": one compact set on which no species is absent absorbs every orbit that starts with"
            " all of them."
        )
        statement = self._sentence(found.condition, "the map is permanent", meaning)
        assertion = Assertion(word("permanent"), self._shown(found.condition))
        theorem = self._theorem("permanence", [statement], found, assertion)
        reference = say(
            "The map is permanent, so each orbit has a compact limit set inside the orthant."
        )
        self.given.append((found.steps[:-1], reference))
        return [theorem]
