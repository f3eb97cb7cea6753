"""Cycles and chaos: the theorem on 2-cycles, period three, and what is proved at numbers."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from functools import partial
from string import ascii_lowercase

import sympy as sp

from symdyn.algebra import budget
from symdyn.algebra.expressions.formula import FALSE, TRUE, atoms, some
from symdyn.algebra.prover.proofs import Computation, Means, Proof
from symdyn.algebra.rings.lift import size
from symdyn.algebra.simplify.conditions import length, simplify
from symdyn.algebra.simplify.relations import relation
from symdyn.algebra.steps import Part, Step, equals, listed, related, say
from symdyn.analysis.orbits import chaos
from symdyn.analysis.orbits.census import census, on_an_interval
from symdyn.analysis.orbits.cycles import is_stable
from symdyn.analysis.orbits.enclosed import parts_of
from symdyn.analysis.orbits.family import family
from symdyn.analysis.orbits.horseshoe import approximate_cycles
from symdyn.analysis.orbits.sifting import CYCLE
from symdyn.analysis.orbits.two_cycles import TwoCycle, jury_quantities, turn_of, two_cycles
from symdyn.claims.local import place
from symdyn.errors import TooCostly, Unable
from symdyn.model.system import System
from symdyn.report.document import Assertion, Attempt, Block, Theorem, cited, paragraph
from symdyn.report.proofs import argument
from symdyn.report.theorems import all_of, any_of, denial, word

_LONGEST_CONDITION, _LONGEST_TURN, _MOST_CYCLES = 45, 20, 3  # more would not read as a theorem
_PERIODS = range(2, 7)
# The section is an extra, so each part of it gets a second or two at most.
_SYMBOLIC_EFFORT, _COUNT_EFFORT, _CHAOS_EFFORT = 2000, 2500, 900


def orbit_blocks(system: System, attempt: Attempt) -> list[Block]:
    """Nothing, unless there is a cycle to speak of."""
    if system.lower_iterates:
        return []
    if system.parameters:
        return attempt("the 2-cycles", partial(_symbolic_blocks, system))
    return attempt("the cycles", partial(_numeric_blocks, system))


def _symbolic_blocks(system: System) -> list[Block]:
    blocks: list[Block] = []
    with suppress(TooCostly, Unable), budget.effort(_SYMBOLIC_EFFORT):
        blocks += _two_cycle_blocks(system)
        if blocks and len(system.variables) == 1:
            blocks += _period_three_blocks(system)
    return blocks


def _two_cycle_blocks(system: System) -> list[Block]:
    result = two_cycles(system)
    shown = [cycle for cycle in result.found if length(cycle.exists) <= _LONGEST_CONDITION]
    shown = shown[:_MOST_CYCLES]
    complete = result.complete and len(shown) == len(result.found)
    if not complete:  # a cycle that is never seen is worth a place only in a full list
        shown = [cycle for cycle in shown if cycle.unstable != TRUE]
    if all(cycle.unstable == TRUE for cycle in shown):
        return []
    conditions = [relation(cycle.exists, system.context) for cycle in shown]
    only, cases, judged = complete and len(shown) == 1, [], False
    assertions: list[Assertion] = []
    for cycle, exists in zip(shown, conditions, strict=True):
        (first, *verdicts), claims = zip(*_statements(system, cycle, exists, only), strict=True)
        stability = say("It is " + ", and ".join(["{}"] * len(verdicts)) + ".", *verdicts)
        cases.append(paragraph(first, *[stability] * bool(verdicts)))
        assertions += claims
        judged |= bool(verdicts)
    count = word("cycles", sp.Integer(2))
    if complete:
        assertions.append(Assertion(related(count, "<=", len(shown))))
        assertions.append(Assertion(equals(count, sp.S.Zero), denial(any_of(*conditions))))
    opening = "The 2-cycles are the following." if complete else "The 2-cycles include these."
    statement: tuple[Step, ...] = (say(opening),)
    if len(shown) == 1:
        statement, cases = (*cases[0].steps, *[say("There is no other.")] * complete), []
    test = "its multiplier" if len(system.variables) == 1 else "the Jury conditions"
    proof = [
        say("The points are those that the second iterate fixes, and the map does not."),
        *_turn_steps(shown),
        *[say(f"Stability under that iterate follows from {test}.")] * judged,
    ]
    return [
        Theorem(
            "theorem",
            "two-cycles",
            statement,
            tuple(cases),
            (paragraph(*proof),),
            "2-cycles",
            tuple(assertions),
        )
    ]


def _turn_steps(cycles: Sequence[TwoCycle]) -> Iterator[Step]:
    """Cycles with the same multipliers, as by a symmetry, share a sentence."""
    places: dict[tuple[sp.Expr, ...], list[Part | Step]] = {}
    for letter, cycle in zip(ascii_lowercase, cycles, strict=False):
        if 0 < sum(map(size, cycle.turn)) <= _LONGEST_TURN:
            places.setdefault(tuple(cycle.turn), []).append(f"({letter})")
    for turn, letters in places.items():
        opening = say("In {} the", listed(letters)) if len(cycles) > 1 else say("There the")
        if len(turn) == 1:
            yield say("{} second iterate has the multiplier {}.", opening, *turn)
        else:
            yield say("{} second iterate has the trace {} and the determinant {}.", opening, *turn)


def _statements(
    system: System, cycle: TwoCycle, exists: sp.Basic, only: bool
) -> Iterator[tuple[Step, Assertion]]:
    first, second = (place(sp.Tuple(*point)) for point in cycle.points)
    swaps = [
        equals(image, value)
        for start, end in (cycle.points, cycle.points[::-1])
        for image, value in zip(system.image(start), end, strict=True)
    ]
    when = (
        say("") if cycle.exists == TRUE else say(" if and only if {}" if only else " if {}", exists)
    )
    yield (
        say("The points {} and {} form a 2-cycle{}.", first, second, when),
        Assertion(all_of(*swaps, related(word("cycles", sp.Integer(2)), ">=", 1)), exists),
    )
    context = system.context.assume(cycle.exists)
    quantities = jury_quantities(turn_of(system, cycle.points))
    for condition, verdict, says in (
        (cycle.sink, "asymptotically stable", all_of(*(related(q, ">", 0) for q in quantities))),
        (cycle.unstable, "unstable", any_of(*(related(q, "<", 0) for q in quantities))),
    ):
        if condition == TRUE:
            yield say(verdict), Assertion(says, exists)
        elif condition != FALSE and length(condition) <= _LONGEST_CONDITION:
            shown = relation(condition, context)
            yield say(verdict + " if {}", shown), Assertion(says, all_of(exists, shown))


def _period_three_blocks(system: System) -> list[Block]:
    context, counts = system.context, family(system, 3, TRUE, system.context)
    where = some(condition for condition, count in counts.counts if count)
    known = all(count is not None for _, count in counts.counts)
    if not known or any(atom.expr.has(sp.CRootOf) for atom in atoms(where)):
        return []
    where = simplify(where, context)
    proof = chaos.by_period(
        3, Computation(counts.step, Means.ROOTS), partial(on_an_interval, system, context)
    )
    if where == FALSE or not isinstance(proof, Proof):
        return []
    shown, count = relation(where, context), word("cycles", sp.Integer(3))
    statement = say(
        "There is a 3-cycle if and only if {}. Then there are cycles of all periods, and a compact"
        " invariant set with positive topological entropy.",
        shown,
    )
    assertions = (
        Assertion(all_of(related(count, ">=", 1), word("chaotic")), shown),
        Assertion(equals(count, sp.S.Zero), denial(shown)),
    )
    steps = (counts.step, say("The map is continuous, so the theorem of Li and Yorke applies."))
    return [
        Theorem(
            "theorem",
            "period-three",
            (statement,),
            proof=(paragraph(*steps),),
            title="period three",
            assertions=assertions,
            sources=("Li and Yorke (1975)",),
        )
    ]


def _numeric_blocks(system: System) -> list[Block]:
    seen = False
    with suppress(TooCostly), budget.effort(_CHAOS_EFFORT):
        parts = [part for part in parts_of(system) if part.size]
        seen = any(len(approximate_cycles(part, k)) for k in _PERIODS for part in parts)
    return [*_count_blocks(system), *chaos_blocks(system, {}, "chaos")] if seen else []


def _count_blocks(system: System) -> list[Block]:
    counts: list[tuple[int, int]] = []
    attracting: list[int] = []
    with suppress(TooCostly), budget.effort(_COUNT_EFFORT):
        for period in _PERIODS:
            if (found := census(system, period)).reasons:
                break
            attracting += [period] * any(map(is_stable, found.orbits))
            counts.append((period, len(found.orbits)))
    if not any(count for _, count in counts):
        return []
    periods, numbers = ([sp.Integer(n) for n in column] for column in zip(*counts, strict=True))
    statement = [
        say("The numbers of cycles of least period {} are {}.", listed(periods), listed(numbers))
        if len(counts) > 1
        else say("The number of 2-cycles is {}.", numbers[0])
    ]
    if attracting:
        words = "There is an attracting one of " + (
            "each of the periods" if attracting[1:] else "period"
        )
        statement.append(say(words + " {}.", listed([sp.Integer(period) for period in attracting])))
    proof = say(
        "The equations of each whole cycle were solved in interval arithmetic, inside a proved"
        " bound, with Krawczyk's test for each solution."
    )
    claims = (equals(word("cycles", k), n) for k, n in zip(periods, numbers, strict=True))
    return [
        Theorem(
            "proposition",
            "cycles",
            tuple(statement),
            proof=(paragraph(proof),),
            assertions=tuple(map(Assertion, claims)),
            sources=cited(CYCLE),
        )
    ]


def chaos_blocks(system: System, values: Mapping[sp.Symbol, sp.Expr], label: str) -> list[Block]:
    """A theorem, if chaos is quickly proved at these values of all the parameters."""
    found = None
    with suppress(TooCostly), budget.effort(_CHAOS_EFFORT):
        found = chaos.find_chaos(system.at(dict(values)))
    if found is None:
        return []
    given = [equals(symbol, value) for symbol, value in values.items()]
    opening = say("For {} the", listed([*given])) if given else say("The")
    entropy = (
        say("positive topological entropy")
        if found.order is None
        else say("topological entropy at least {}", sp.log(2) / found.order)
    )
    face = [equals(x, sp.S.Zero) for x in found.absent]
    where = say(" with {}", listed([*face])) if face else say("")
    statement = say("{} map is chaotic: a compact invariant set{} has {}.", opening, where, entropy)
    return [
        Theorem(
            "theorem",
            label,
            (statement,),
            proof=(paragraph(*argument(found.proof)),),
            assertions=(Assertion(word("chaotic"), all_of(*given)),),
            sources=cited(found.proof),
        )
    ]
