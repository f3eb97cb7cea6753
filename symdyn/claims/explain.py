"""The sentences of a proof or a refutation, and the corrected statement."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import chain
from typing import TypeVar

import sympy as sp

from symdyn.algebra.budget import effort
from symdyn.algebra.enclosures import balls
from symdyn.algebra.expressions.abbreviations import unfold
from symdyn.algebra.expressions.formula import (
    FALSE,
    TRUE,
    Formula,
    Sign,
    atoms,
    both,
    conjuncts,
    defined,
    either,
    every,
    negate,
    put,
    replace_atoms,
    symbols_of,
)
from symdyn.algebra.prover.context import Context
from symdyn.algebra.prover.proofs import Fact, Means
from symdyn.algebra.prover.sampling import Point
from symdyn.algebra.rings.lift import size
from symdyn.algebra.simplify.conditions import length, simplify, unit_bounds
from symdyn.algebra.simplify.relations import plain_relation, relation
from symdyn.algebra.solve.numeric import decide
from symdyn.algebra.solve.systems import solve
from symdyn.algebra.steps import Applied, Roughly, Step, equals, listed, raw, rounded, say
from symdyn.analysis.equilibria.fixed_points import count_words
from symdyn.claims.binding import unguarded
from symdyn.claims.language import Claim, Question, question_of
from symdyn.claims.prose import in_words
from symdyn.claims.quantities import Quantities
from symdyn.claims.translate import Comparison, Translator
from symdyn.claims.truth import Setting, TruthRegions
from symdyn.claims.verdict import Correction
from symdyn.errors import TooCostly, Unable
from symdyn.notation.text import spoken

T = TypeVar("T")
_LONG = 150
_EFFORT = 1500


def derived(setting: Setting) -> list[Step]:
    steps = list(setting.steps)
    for node, value in setting.values.items():
        if size(value) < _LONG and not any(
            node != other and other.has(node) for other in setting.values
        ):
            steps.append(say("We find that {}.", in_words(equals(node, value))))
    for node, tallies in setting.tallies.items():
        if len(tallies) == 1 and tallies[0].least == tallies[0].most:
            count = sp.oo if tallies[0].least == float("inf") else sp.Integer(tallies[0].least)
            steps.append(say("So {}.", in_words(equals(node, count))))
    return steps


def proof(setting: Setting, fact: Fact) -> list[Step]:
    steps, goal, method = derived(setting), fact.goal, fact.means
    if goal == TRUE and steps:  # a proof by rules ends with its own conclusion
        return [*steps, *[say("This is the claim.")] * (not setting.proofs)]
    if goal == TRUE:
        return [say("It holds by substitution and exact simplification.")]
    if steps and method is Means.SIMPLIFICATION:
        return [*steps, say("The claim follows by exact simplification.")]
    if length(goal) > (_LONG if all(isinstance(part, Sign) for part in conjuncts(goal)) else 20):
        return [
            *steps,
            say(
                "The claim is now a condition on the symbols alone, which follows from the"
                f" hypotheses {method}."
            ),
        ]
    return [
        *steps,
        say(
            f"It remains to show that {{}}, which follows from the hypotheses {method}.",
            plain_relation(goal),
        ),
    ]


def caveat(setting: Setting) -> str:
    """What is wrong with a point that a proved claim speaks of."""
    flaws = (step for condition, step in setting.flaws if setting.context.proves(condition))
    return " ".join(dict.fromkeys(map(spoken, flaws)))


def proof_by_cases(setting: Setting, points: Sequence[Point]) -> list[Step]:
    cases = [say("{}", assignment(point)) for point in points]
    opening = say(
        "The hypotheses are satisfied only at {}.", say("; and ".join(["{}"] * len(cases)), *cases)
    )
    return [
        *derived(setting),
        opening,
        say("There the claim is confirmed in exact or ball arithmetic."),
    ]


def shown(symbol: sp.Basic, value: sp.Expr, digits: int = 10) -> sp.Basic:
    """`symbol = value`, or to so many digits if the exact value is long."""
    if not value.is_number or (
        size(value) < 14 and not any(hasattr(a, "enclosure") for a in value.atoms())
    ):
        return equals(symbol, value)
    near = _approximation(value, digits)
    return equals(symbol, value) if near is None else Roughly(symbol, near)


def _approximation(value: sp.Expr, digits: int = 10) -> sp.Expr | None:
    """None unless a ball shows that the value is a number within the range of floats."""
    with balls.precision(256):
        enclosure = balls.ball(value, {})
        fits = enclosure.is_finite() and 1e-300 < abs(enclosure) < 1e300
        return rounded(float(enclosure.mid()), digits) if fits else None


def assignment(point: Point) -> Step:
    return (
        listed([shown(symbol, value) for symbol, value in point.items()])
        if point
        else say("the model as given")
    )


def _number(expr: sp.Expr, point: Point) -> sp.Expr:
    value = put(unfold(expr), point)
    if value.is_Rational and size(value) < 12:
        return value
    return value if (near := _approximation(value)) is None else near


def at_point(entries: Sequence[tuple[Formula, T]], point: Point) -> list[T]:
    """The entries whose condition is confirmed at the point."""
    return [e for when, e in entries if symbols_of(when) <= point.keys() and decide(when, point)]


def refutation(
    setting: Setting, translator: Translator, direction: str, point: Point
) -> tuple[str, list[Step]]:
    facts = at_point([*setting.flaws, *setting.grounds], point)
    for node, tallies in setting.tallies.items():
        for tally in tallies:
            if symbols_of(tally.condition) <= point.keys() and decide(tally.condition, point):
                words = (
                    "infinitely many"
                    if tally.least == float("inf")
                    else count_words(
                        int(tally.least), None if tally.most == float("inf") else int(tally.most)
                    )
                )
                facts.append(say(f"Then {{}} is {words.replace('none', 'zero')}.", in_words(node)))
    for found in translator.comparisons:
        left, right = found.left, found.right
        if not decide(both(found.applies, defined(left), defined(right)), point):
            continue
        if decide(found.atom, point) is (direction == "only if") and len(facts) < 2:
            values = [_number(side, point) for side in (left, right)]
            subject = (
                "In the characteristic polynomial, a coefficient is"
                if found.of_spectra
                else "The left side is"
            )
            gap = (
                say(" (they differ by {})", _number(left - right, point))
                if values[0] == values[1]
                and not Context.of().vanishes(unfold(left - right).xreplace(point))
                else say("")
            )
            same = values[0] == values[1] and not gap.parts and not found.of_spectra
            facts.append(
                say("Both sides are {}.", values[0])
                if same
                else say(f"{subject} {{}} against {{}} on the right{{}}.", *values, gap)
            )
    if not facts:
        facts.append(
            say(
                "The statement is true there."
                if direction == "only if"
                else "The statement is false there."
            )
        )
    side = {
        "": "",
        "if": 'The "if" direction fails: the condition holds but the statement does not. ',
        "only if": 'The "only if" direction fails: the statement holds but the condition does'
        " not. ",
    }[direction]
    facts = list(dict.fromkeys(facts))
    steps = [
        say("Take {}.", assignment(point)),
        *([say(side.strip())] if side else []),
        *facts,
    ]
    return side + " ".join(map(spoken, facts)), steps


def correction(
    claim: Claim, setting: Setting, translator: Translator, said: TruthRegions, point: Point
) -> Correction | None:
    """The true value of a derived quantity, or else the condition for the statement to hold.

    The setting must be that of the whole claim, not of one case of it.
    """
    question = question_of(claim)
    with suppress(TooCostly, Unable), effort(_EFFORT):
        for found in translator.comparisons if question.iff is None else ():
            wrong = both(found.applies, defined(found.left - found.right), negate(found.atom))
            if isinstance(found.node, sp.Equality) and decide(wrong, point):
                if corrected := _true_value(question, setting, found):
                    return corrected
                break
        return _true_condition(question, setting, said)
    return None


def _true_value(question: Question, setting: Setting, found: Comparison) -> Correction | None:
    context = setting.context
    side = next((side for side in found.node.args if unguarded(side).has(Applied)), None)
    if side is None:
        side, value = found.left, _solved_for(found.left, setting) if found.left.is_Symbol else None
    elif found.of_spectra and side not in setting.values:
        return None  # the multipliers have no closed form
    else:
        value = setting.values[side] if side in setting.values else Quantities(setting).value(side)
    if value is None:
        return None
    if isinstance(value, sp.Expr) and not value.is_Matrix and value.is_finite is not False:
        value = min(value, context.normal(value), key=size)
    shown = equals(side, value) if side.is_Symbol else value
    asserts = replace(question, says=equals(side, unfold(value)))
    needs = every(need for need in conjuncts(found.applies) if not context.proves(need))
    if needs == TRUE:
        return Correction(value, say("The correct value is {}.", shown), asserts)
    if length(needs := simplify(needs, context)) > _LONG:
        return None
    where = relation(needs, context)
    sentence = say("Where {}, the correct value is {}.", where, shown)
    return Correction(value, sentence, _assuming(asserts, where))


def _assuming(question: Question, condition: sp.Basic) -> Question:
    parts = (part for part in (question.given, unfold(condition)) if part is not None)
    return replace(question, given=raw(sp.And, *parts), iff=None)


def _solved_for(symbol: sp.Symbol, setting: Setting) -> sp.Expr | None:
    own = [f for f in conjuncts(setting.given) if symbol in symbols_of(f)]
    equations = [f for f in own if isinstance(f, Sign) and f.is_equation]
    where = every(f for f in own if f not in equations)
    solutions = solve(
        [f.expr for f in equations], [symbol], where, setting.context.without([symbol])
    ).solutions
    return solutions[0].values[symbol] if len(solutions) == 1 and not solutions[0].free else None


def _true_condition(question: Question, setting: Setting, said: TruthRegions) -> Correction | None:
    context = setting.context
    if length(said.holds) > 4 * _LONG or context.excludes(said.holds):
        return None
    condition = simplify(said.holds, context, unit_bounds(setting.system.parameters))
    # Simplifying reads a formula wherever it has a value, and may drop that it must have one.
    lost = every(_where_not_implied(context, condition, said.holds))
    if length(condition := both(condition, simplify(lost, context))) > _LONG:
        return None
    # Where a part of the condition has no value, the statement may hold without it.
    valued = every(defined(atom.expr) for atom in atoms(condition))
    exact = context.proves(either(said.holds, said.fails)) and context.proves(valued)
    exact = exact and not any(_where_not_implied(context, said.holds, condition))
    result = relation(condition, context)
    has_work = setting.steps or setting.tallies or setting.values
    if not has_work and (isinstance(result, sp.Equality) or length(condition) > 12):
        return None  # it would only restate the claim
    asserts = replace(question, iff=unfold(result)) if exact else _assuming(question, result)
    joint = "if and only if" if exact else "if"
    sentence = say(f"Under the hypotheses, the statement holds {joint} {{}}.", result)
    return Correction(result, sentence, asserts)


def _where_not_implied(context: Context, first: Formula, second: Formula) -> Iterator[Formula]:
    """The conditions for a value without which the first may hold and the second fail.

    A comparison that has no value is false.
    """
    needs = {a: conjuncts(defined(a.expr)) for a in (*atoms(first), *atoms(second))}
    for need in dict.fromkeys(chain(*needs.values())):
        if not context.proves(need):
            lacking = {atom: FALSE if need in own else atom for atom, own in needs.items()}
            left, right = (replace_atoms(f, lacking.__getitem__) for f in (first, second))
            there = context.assume(negate(need))
            if not there.excludes(both(left, negate(right))) or any(
                _where_not_implied(there, left, right)
            ):
                yield need
