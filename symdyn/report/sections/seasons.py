"""The periodic solutions of a forced model, with their stability and their mean."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import TypeAlias

import sympy as sp

from symdyn.algebra import budget
from symdyn.algebra.expressions.abbreviations import unfold
from symdyn.algebra.expressions.differentiate import diff
from symdyn.algebra.expressions.formula import (
    RELATIONS,
    TRUE,
    both,
    defined,
    positive,
    sign_in,
    substitute,
)
from symdyn.algebra.prover.context import Context
from symdyn.algebra.prover.isolate import isolate
from symdyn.algebra.rings.lift import size
from symdyn.algebra.simplify.relations import relation
from symdyn.algebra.steps import Becomes, Step, display, equals, listed, related, rounded, say
from symdyn.analysis.equilibria.fixed_points import Equilibrium
from symdyn.analysis.equilibria.local import BasePoint
from symdyn.analysis.global_dynamics.forced import (
    attracting_solution,
    mean_of_solutions,
    single_solution,
)
from symdyn.analysis.global_dynamics.wording import reasons
from symdyn.analysis.global_dynamics.wording.voice import Voice
from symdyn.analysis.stability.locate import approximate, exact_points, verdict_at
from symdyn.analysis.stability.stability import analyse
from symdyn.analysis.stability.verdicts import ATTRACTING, UNSTABLE
from symdyn.claims.local import place
from symdyn.errors import TooCostly, Unable
from symdyn.model.system import System
from symdyn.report.document import (
    Assertion,
    Attempt,
    Block,
    Table,
    Theorem,
    cited,
    paragraph,
    remark,
)
from symdyn.report.sections.global_proofs import Notation, Statement
from symdyn.report.theorems import all_of, word
from symdyn.report.vocabulary import Vocabulary

State: TypeAlias = tuple[sp.Expr, ...]
_LONGEST = 90  # the size of a formula that still reads as a result
_EFFORT = 3000  # for the mean and multiplier of one solution, which the paper can do without
_NUMBERS = dict(enumerate("one two three four five six".split(), 1))
_COMPARISONS = {
    "<": "is below",
    ">": "exceeds",
    "==": "equals",
    "<=": "is at most",
    ">=": "is at least",
}


def season_blocks(
    system: System,
    points: Sequence[tuple[Equilibrium, sp.Symbol]],
    attempt: Attempt,
    vocabulary: Vocabulary | None = None,
) -> list[Block]:
    """Nothing, unless the map is a period map."""
    if not system.seasons:
        return []
    blocks, notation = (
        [_opening(system)],
        Notation(system, points, vocabulary or Vocabulary(system)),
    )
    blocks += attempt("the attraction of the periodic solution", partial(_attraction, notation))
    settled = any(isinstance(b, Theorem) and b.kind == "theorem" for b in blocks)
    blocks += attempt("the mean of the periodic solutions", partial(_mean, system))
    if not system.parameters:
        return blocks + attempt("the table of periodic solutions", partial(_table, system))
    for point, label in points:
        if not point.unknowns and any(point.coordinates):
            blocks += attempt(
                "a periodic solution", partial(_solution, notation, point, label, settled)
            )
    return blocks


def _shown(state: Sequence[sp.Expr]) -> sp.Basic:
    return place(sp.Tuple(*state))


def _opening(system: System) -> Block:
    steps = (Becomes(_shown(system.variables), _shown(season)) for season in system.seasons)
    count = len(system.seasons)
    return paragraph(
        say("The map is the composition of the seasons {}, taken in this order.", display(*steps)),
        say(
            "Its fixed points are the starts of the solutions that repeat after"
            f" {_NUMBERS.get(count, count)} step{'s' * (count > 1)}, and each solution is as stable"
            " as its start."
        ),
    )


def _resting(system: System) -> sp.Basic:
    """That the state is a fixed point at which all variables are positive."""
    fixed = (equals(word("next", x), x) for x in system.variables)
    return all_of(*fixed, *(related(x, ">", 0) for x in system.variables))


def _means(system: System) -> list[sp.Expr]:
    columns = zip(system.variables, *system.stages, strict=True)
    return [sp.Add(*column) / len(system.seasons) for column in columns]


def _attraction(notation: Notation) -> list[Block]:
    system = notation.system
    if (
        argument := (single := single_solution(system, may_assume=True))
        or attracting_solution(system)
    ) is None:
        return []
    (x,) = system.variables
    count = related(word("count", related(x, ">", 0)), "==" if single else "<=", 1)
    given = notation.condition(argument.condition)
    statement = say(
        f"{{}} is {'exactly' if single else 'at most'} one positive solution that repeats with the"
        f" seasons. {'It' if single else 'If it exists, it'} is asymptotically stable and attracts"
        " every positive solution.",
        say("There") if given == sp.true else say("If {}, then there", given),
    )
    attracts = Assertion(word("globally_stable", x), all_of(given, _resting(system)))
    return [
        Theorem(
            "theorem",
            "periodic-solution",
            (statement,),
            proof=(paragraph(*notation.voice(argument.condition).proof(argument.passages)),),
            assertions=(Assertion(count, given), attracts),
            sources=cited(argument.proof),
        )
    ]


def _mean(system: System) -> list[Block]:
    if (mean := mean_of_solutions(system)) is None:
        return []
    given = relation(mean.condition, system.context)
    claim = say(
        "every positive solution that repeats with the seasons has the mean {}", _shown(mean.values)
    )
    says = all_of(*(equals(a, b) for a, b in zip(_means(system), mean.values, strict=True)))
    return [
        Theorem(
            "proposition",
            "periodic-mean",
            Statement(given, claim).steps,
            proof=(paragraph(*Voice(system).proof(mean.passages)),),
            assertions=(Assertion(says, all_of(given, _resting(system))),),
        )
    ]


def _along(system: System, start: State, tidy: Callable[[sp.Expr], sp.Expr]) -> list[State]:
    states = [start]
    for season in system.seasons[:-1]:
        values = dict(zip(system.variables, states[-1], strict=True))
        states.append(tuple(tidy(rule.xreplace(values)) for rule in season))
    return states


@dataclass(frozen=True)
class _Property:
    statement: Step
    says: sp.Basic
    reason: Step | None = None


def _solution(
    notation: Notation, point: Equilibrium, label: sp.Symbol, settled: bool
) -> list[Block]:
    """If the stability of positive solutions is `settled`, it is not stated again."""
    system, exists = point.system, point.solution.exists
    found: list[_Property] = []
    if exists is not None:
        with suppress(TooCostly, Unable), budget.effort(_EFFORT):
            found.extend(_properties(point, label, system.context.assume(exists), settled))
    if exists is None or not found:
        return []
    given = notation.condition(exists)
    opening = [say("Let {}.", given)] if exists != TRUE else []
    return [
        Theorem(
            "proposition",
            f"solution-{label.name.replace('_', '')}",
            (*opening, *(part.statement for part in found)),
            proof=(paragraph(*(part.reason for part in found if part.reason)),),
            assertions=tuple(Assertion(part.says, given) for part in found),
        )
    ]


def _properties(
    point: Equilibrium, label: sp.Symbol, context: Context, settled: bool
) -> Iterator[_Property]:
    system, start = point.system, tuple(map(unfold, point.coordinates))
    at = dict(zip(system.variables, start, strict=True))
    states = _along(system, start, context.normal)
    is_constant = len(set(states)) == 1
    if max(size(value) for state in states for value in state) > _LONGEST or (
        is_constant and len(start) > 1  # then there is nothing to add to the local theorem
    ):
        return
    pairs = zip(sp.flatten(system.stages), sp.flatten(states[1:]), strict=True)
    values = say("takes the values {} in turn", listed([*map(_shown, states)]))
    yield _Property(
        say("The solution that starts at {} {}.", label, "is constant" if is_constant else values),
        all_of(word("fixed", *start), *(equals(s.xreplace(at), v) for s, v in pairs)),
        say("Apply the seasons in turn to {}.", label),
    )
    exact = [mean.xreplace(at) for mean in _means(system)]
    means = [context.normal(sp.Add(*column) / len(states)) for column in zip(*states, strict=True)]
    if not is_constant and max(map(size, means)) <= _LONGEST:
        says = all_of(*(equals(a, b) for a, b in zip(exact, means, strict=True)))
        yield _Property(say("Its mean is {}.", _shown(means)), says)
    if len(start) == 1 and not is_constant:
        yield from _attenuation(system, means[0], context)
    if len(start) == 1:
        yield from _multiplier(system, states, context)
    verdict = None if settled else analyse(BasePoint.of(point)).verdict()
    why = say("The solution is as stable as the fixed point {}.", label)
    if verdict == ATTRACTING:
        yield _Property(say("It is asymptotically stable."), word("stable", *start), why)
    elif verdict == UNSTABLE:
        yield _Property(say("It is unstable."), word("unstable", *start), why)


def _multiplier(system: System, states: list[State], context: Context) -> Iterator[_Property]:
    (x,), (start,) = system.variables, states[0]
    steps = [(rule, {x: value}) for (rule,), (value,) in zip(system.seasons, states, strict=True)]
    # The chain rule needs each season to be smooth on both sides of its state.
    smooth = (
        both(
            substitute(defined(rule, smooth=True), at),
            positive(at[x]) if system.nonnegative else TRUE,
        )
        for rule, at in steps
    )
    if not context.proves(both(*smooth)):
        return
    slope = context.normal(sp.Mul(*(diff(rule, x).xreplace(at) for rule, at in steps)))
    if size(slope) <= _LONGEST:
        yield _Property(
            say("The multiplier of the solution is {}.", slope),
            equals(word("trace", start), slope),
            say("The multiplier is the product of the slopes of the seasons at these values."),
        )


def _attenuation(system: System, mean: sp.Expr, context: Context) -> Iterator[_Property]:
    """The mean against that of the fixed points which the seasons would have on their own."""
    (x,), levels = system.variables, []
    alive = context.assume(positive(x))
    for (rule,) in system.seasons:
        level = isolate(alive.normal(rule / x - 1), x, alive)
        if level is None or context.sign(level.value) != 1:
            return
        if not context.vanishes(rule.xreplace({x: level.value}) - level.value):
            return
        levels.append(level.value)
    average = context.normal(sp.Add(*levels) / len(levels))
    for operator, words in _COMPARISONS.items():
        if fact := context.prove(sign_in(mean - average, RELATIONS[operator])):
            gap = context.normal(mean - average)
            yield _Property(
                say(
                    f"The mean {words} {{}}, that of the seasons' own positive fixed points.",
                    average,
                ),
                related(mean, operator, average),
                say(
                    "The two means differ by {}.",
                    reasons.signed(Voice(system), gap, operator, context),
                )
                if size(gap) <= _LONGEST and gap != 0
                else say("The two means are compared {}.", str(fact.means)),
            )
            return


def _table(system: System) -> list[Block]:
    starts, reasons = exact_points(system, min(budget.remaining(), budget.DEFAULT_SECONDS))
    verdicts = {ATTRACTING: "stable", UNSTABLE: "unstable"}
    rows = []
    for start in starts:
        states = [approximate(state) for state in _along(system, start, lambda value: value)]
        means = [sum(column) / len(states) for column in zip(*states, strict=True)]
        values, mean = (
            [_shown([*map(rounded, state)]) for state in part] for part in (states, [means])
        )
        verdict = verdict_at(system, start)
        rows.append((listed([*values]), say("{}", *mean), say(verdicts.get(verdict, verdict))))
    caption = "The solutions that repeat with the seasons, to six digits."
    table = Table(
        "solutions",
        caption,
        ("Values in turn", "Mean", "Stability"),
        (0.55, 0.25, 0.2),
        tuple(rows),
    )
    gaps = [
        remark("open", say("Open: the table may lack some solutions: {}.", r)) for r in reasons[:1]
    ]
    return [table, *gaps] if rows else [*gaps]
