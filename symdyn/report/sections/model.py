"""The model and its scaling."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import sympy as sp

from symdyn.algebra.expressions.formula import Sign, conjuncts, every, symbols_of
from symdyn.algebra.prover.context import Context
from symdyn.algebra.simplify.relations import plain_relation
from symdyn.algebra.steps import Becomes, Step, display, equals, listed, say
from symdyn.analysis.scaling.scaling import Scaling, nondimensionalize
from symdyn.analysis.stability.step_size import step_sizes
from symdyn.model.map import Map, equations_of, iterate_of, origin_of, system_of
from symdyn.model.written import replaced
from symdyn.notation.symbols import split_name
from symdyn.report.document import Block, Listing, paragraph
from symdyn.report.source import typeset_function


def _setting(model: Map) -> Step:
    system = system_of(model)
    space = "nonnegative" if system.nonnegative else "real"
    state = say(f"for {space} {{}}", listed(list(system.variables)))
    free = [p for p in system.parameters if len(system.context.signs(p)) == 3]
    facts = list(conjuncts(system.assumptions))
    for fact in [f for f in facts if isinstance(f, Sign) and f.expr.is_Symbol]:
        own = (f for f in facts if f != fact and symbols_of(f) == {fact.expr})
        if Context.of(every(own)).proves(fact):
            facts.remove(fact)
    conditions: list[sp.Basic | Step] = [plain_relation(every(facts))] if facts else []
    if free:
        conditions.append(say(f"{{}} {'is' if len(free) == 1 else 'are'} real", listed(list(free))))
    return say("{}, where {}", state, listed(conditions)) if conditions else state


def model_blocks(
    model: Map, opening: str = "We study the map", label: str = "model"
) -> list[Block]:
    origin = origin_of(model)
    blocks: list[Block] = []
    if origin.function is not None and (listing := typeset_function(origin.function)):
        blocks += [paragraph(say("The model is given by the function")), Listing(listing)]
    equations = display(*equations_of(model))
    steps = [say("{} {} {}.", opening, equations, _setting(model))]
    if origin.delays:
        (clock,) = equations.formulas[0].lhs.args[1].free_symbols
        own = dict.fromkeys(origin.delays[0].lhs.args[1].free_symbols, clock)
        recurrences, delays = (
            [replaced(e, own) for e in part] for part in (origin.recurrences, origin.delays)
        )
        steps = [
            say("{} {}.", opening.replace("map", "recurrence"), display(*recurrences)),
            say("With {}, it becomes the map {} {}.", listed(delays), equations, _setting(model)),
        ]
    if iterate := iterate_of(model):
        words = (
            "It is another map applied {0} times. Throughout, a fixed point is a point of least"
            " period {0} for that map: points with a shorter period are left out."
        )
        steps.append(say(words.format(iterate[1])))
    return [*blocks, paragraph(*steps, *(say("{}", note) for note in origin.notes), label=label)]


@dataclass(frozen=True)
class Rescaling:
    """The map that a paper analyses, and how it comes from the `original`.

    `definitions` give each of its symbols in the original ones; they are None if no scaling was
    sought. `fewest` is the number of parameters that rescaling can reach.
    """

    original: Map
    model: Map
    definitions: Mapping[sp.Symbol, sp.Expr] | None = None
    fewest: int | None = None

    @staticmethod
    def by(original: Map, scaling: Scaling) -> Rescaling:
        definitions = {**scaling.variables, **scaling.parameters}
        return Rescaling(original, scaling.model, definitions, len(scaling.model.parameters))

    @staticmethod
    def declined(model: Map, fewest: int | None = None) -> Rescaling:
        return Rescaling(model, model, {s: s for s in model.variables + model.parameters}, fewest)

    @property
    def changes(self) -> list[sp.Basic]:
        return [equals(s, value) for s, value in (self.definitions or {}).items() if s != value]


def chosen_rescaling(model: Map, seconds: float) -> Rescaling:
    """The scaling if it buys something, and otherwise the user's own letters.

    It must remove two parameters or half of them, and must not absorb a step size or rename only
    some of the variables x1, x2, x3.
    """
    scaling = nondimensionalize(model, budget=seconds)
    before, after = len(model.parameters), len(scaling.model.parameters)
    unchanged = {s.name for s, value in scaling.parameters.items() if s == value}
    steps = {step.name for step in step_sizes(system_of(model))}
    if (
        steps <= unchanged
        and not _breaks_family(model, scaling.model)
        and (before - after >= 2 or 2 * after <= before)
    ):
        return Rescaling.by(model, scaling)
    return Rescaling.declined(model, after)


def _breaks_family(model: Map, scaled: Map) -> bool:
    before, after = ({split_name(v.name)[0] for v in m.variables} for m in (model, scaled))
    return len(before) == 1 < len(after) and before <= after


def scaling_blocks(rescaling: Rescaling) -> list[Block]:
    before, after = len(rescaling.original.parameters), rescaling.fewest
    if not (changes := rescaling.changes):
        if after is None or not before:
            return []
        words = (
            f"Rescaling would reduce the {before} parameters to {after}, but we keep them all."
            if after < before
            else "No rescaling of the variables removes a parameter."
        )
        return [paragraph(say(words))]
    old = system_of(rescaling.original).names
    if any(change.args[0].name in old for change in changes):  # x = k*x would be no equation
        changes = [Becomes(*reversed(change.args)) for change in changes]
    step = say(
        "The substitution {} turns the model into {} {}.",
        display(*changes),
        display(*equations_of(rescaling.model, rescaling.original)),
        _setting(rescaling.model),
    )
    fewer = f"This reduces the number of parameters from {before} to {after}. "
    closing = fewer * (after is not None and after < before) + "The rest concerns the scaled map."
    return [paragraph(step, say(closing))]
