"""The steps that establish stability from the Jacobian matrix."""

import sympy as sp

from symdyn.algebra.formula import TRUE, positive
from symdyn.algebra.lift import size
from symdyn.algebra.named import named
from symdyn.algebra.steps import Step, Terms, display, equals, listed, related, say
from symdyn.analysis.site import Local
from symdyn.analysis.spectrum import Mode, modes
from symdyn.analysis.stability import Analysis

TRACE, DETERMINANT = (named(name, sp.Symbol(name), in_place=True) for name in "TD")


def linearisation_steps(analysis: Analysis) -> list[Step]:
    local, context = analysis.local, analysis.context
    found, scalar = modes(local), len(local.point) == 1
    steps = (
        [] if scalar else [say("The Jacobian matrix there is {}.", display(local.shown_jacobian))]
    )
    values = [
        local.field.lower(-m.parts[0])
        for m in found
        if m.degree == 1
        for _ in range(m.multiplicity)
    ]
    if values:
        verb = "are" if len(values) == len(local.point) else "include"
        steps.append(
            say(
                "The multiplier is {}." if scalar else f"Its eigenvalues {verb} {{}}.",
                listed(values),
            )
        )
    for mode in found:
        steps += _jury_steps(local, mode) if mode.degree > 1 else []
    if analysis.expanding == TRUE:
        for value in values:
            for side, operator in ((1, ">"), (-1, "<")):
                if context.proves(positive(side * value - 1)):
                    return [*steps, say("Here {}.", related(value, operator, side))]
        if not any(context.sign(q) == -1 for mode in found if mode.degree == 2 for q in mode.jury):
            steps.append(
                say("Under the assumptions, some eigenvalue lies outside the unit circle.")
            )
    return steps


def _jury_steps(local: Local, mode: Mode) -> list[Step]:
    criterion = (
        "{} inside the unit circle exactly when the Jury quantities {} are positive, and one"
        " lies outside if any of them is negative."
    )
    if mode.degree > 2:
        factor = say("The characteristic polynomial has the factor {}.", display(mode.shown()))
        return [factor, say(criterion, "Its roots lie", display(*mode.jury))]
    values = [local.field.lower(-mode.parts[1]), local.field.lower(mode.parts[0])]
    subject = "A pair of eigenvalues belongs to a block whose"
    if len(local.point) == 2:
        a, b, c, d = local.shown_jacobian
        values = [min(values[0], a + d, key=size), min(values[1], a * d - b * c, key=size)]
        subject = "Its"
    sides = [Terms(1, -TRACE, DETERMINANT), Terms(1, TRACE, DETERMINANT), Terms(1, -DETERMINANT)]
    steps = [
        say(
            "{} trace and determinant are {}.",
            subject,
            display(*map(equals, (TRACE, DETERMINANT), values)),
        ),
        say(criterion, "Both eigenvalues lie", display(*map(equals, sides, mode.jury))),
    ]
    signs = zip(sides, map(local.context.sign, mode.jury), strict=True)
    if known := [related(side, ">" if sign > 0 else "<", 0) for side, sign in signs if sign]:
        steps.append(say("At this point {}.", listed(known)))
    return steps
