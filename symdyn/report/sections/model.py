"""The model and its scaling."""

import sympy as sp

from symdyn.algebra.formula import TRUE
from symdyn.algebra.relations import plain_relation
from symdyn.algebra.steps import Step, display, listed, say
from symdyn.analysis.scaling import Scaling
from symdyn.model.map import Map, equations_of, system_of
from symdyn.report.document import Block, Theorem, paragraph


def _setting(model: Map) -> Step:
    system = system_of(model)
    space = "nonnegative" if system.nonnegative else "real"
    state = say(f"for {space} {{}}", listed(list(system.variables)))
    free = [p for p in system.parameters if len(system.context.signs(p)) == 3]
    conditions: list[sp.Basic | Step] = (
        [plain_relation(system.assumptions)] if system.assumptions != TRUE else []
    )
    if free:
        conditions.append(say(f"{{}} {'is' if len(free) == 1 else 'are'} real", listed(list(free))))
    return say("{}, where {}", state, listed(conditions)) if conditions else state


def model_blocks(model: Map) -> list[Block]:
    blocks: list[Block] = [
        paragraph(
            say("We study the map {} {}.", display(*equations_of(model)), _setting(model)),
            label="model",
        )
    ]
    return blocks


def scaling_blocks(scaling: Scaling, imposed: bool) -> list[Block]:
    before, after = len(scaling._original.parameters), len(scaling.model.parameters)
    if not scaling._changes():
        return (
            [paragraph(say("No rescaling of the variables removes a parameter."))]
            if before and not imposed
            else []
        )
    statement = (
        say(
            "The substitution {} turns the model into {} {}.",
            display(*scaling._changes()),
            display(*equations_of(scaling.model)),
            _setting(scaling.model),
        ),
    )
    proof = [
        say("Substituting these definitions into the new equations gives back the original ones.")
    ]
    closing = say(
        f"This reduces the number of parameters from {before} to {after}. The rest concerns the"
        " scaled map."
        if after < before
        else "The rest concerns the scaled map."
    )
    return [
        Theorem("proposition", "scaling", statement, proof=(paragraph(*proof),)),
        paragraph(closing),
    ]
