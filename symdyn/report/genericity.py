"""What a crossing needs besides to be a bifurcation, and what then decides its direction."""

from contextlib import suppress
from dataclasses import dataclass, field
from typing import TypeVar

import sympy as sp

from symdyn.algebra.budget import effort
from symdyn.algebra.expressions.abbreviations import Named, named, placeholder
from symdyn.algebra.expressions.formula import defined, nonzero, sign_in, zero
from symdyn.algebra.prover.context import Context
from symdyn.algebra.rings.lift import size
from symdyn.algebra.simplify.conditions import undetermined
from symdyn.algebra.simplify.relations import without_minus
from symdyn.algebra.steps import Step, Term, Terms, clauses, related, renamed, rounded, say
from symdyn.analysis.normal_forms import codim1
from symdyn.analysis.normal_forms.codim1 import FLIP, FOLD, NEIMARK_SACKER, TRANSCRITICAL
from symdyn.analysis.stability.certificates import by_factors
from symdyn.errors import TooCostly, Unable
from symdyn.report.coefficients import Coefficients, Quantity, coefficients_of
from symdyn.report.crossings import Crossing
from symdyn.report.document import Assertion, rewrite
from symdyn.report.reasons import reason_at
from symdyn.report.sections.projection import UNEXPANDED
from symdyn.report.theorems import all_of, any_of, word

T = TypeVar("T")
_NAMES = {
    FOLD: "quadratic coefficient",
    TRANSCRITICAL: "quadratic coefficient",
    codim1.PITCHFORK: "cubic coefficient",
    FLIP: "cubic coefficient",
    NEIMARK_SACKER: "first Lyapunov coefficient",
}
_WORDS = {FLIP: "flip_coefficient", NEIMARK_SACKER: "lyapunov_coefficient"}
FORWARD, BACKWARD = "forward", "backward"
_SPEED = placeholder("s")
_INLINE = 14  # the size up to which a quantity stands in a statement without a name
PLAIN = 7
_ROUTINE = 22  # a longer derivative is given by its sign alone
_IN_PROOF = 45
_DISPLAYED = 110  # a longer coefficient of known sign is left to the appendix
_EFFORT = 200


class Degenerate(Unable):
    """It is proved that the bifurcation is not generic."""


@dataclass
class Conclusion:
    """What holds at a crossing under the `provisos`. `meanings` take a name that the text defines
    in words to its word in the claim language. `direction` is -1 if stability is lost as the
    parameter increases."""

    crossing: Crossing
    found: Coefficients
    provisos: list[sp.Basic] = field(default_factory=list)
    sides: dict[str, sp.Basic] = field(default_factory=dict)  # when it is supercritical, and so on
    meanings: dict[sp.Expr, sp.Expr] = field(default_factory=dict)
    notes: list[Step] = field(default_factory=list)
    proof: list[Step] = field(default_factory=list)
    direction: int = 0

    @property
    def title(self) -> str:
        return codim1.spoken_kind(self.found.kind)

    @property
    def noun(self) -> str:
        fixed = [side for side, condition in self.sides.items() if condition == sp.true]
        return " ".join(["a", *fixed, self.title, "bifurcation"])

    @property
    def alternatives(self) -> list[Step]:
        cases = [say(f"{side} if {{}}", c) for side, c in self.sides.items() if c != sp.true]
        return [say("It is {}.", clauses(cases))] * bool(cases)

    def assertions(self, *hypotheses: sp.Basic) -> list[Assertion]:
        subject, claims = self.crossing.subject, {self.found.kind: sp.true, **self.sides}
        return [
            subject.assertion(
                self._claim(name),
                *hypotheses,
                renamed(all_of(*self.provisos, condition), self.meanings),
            )
            for name, condition in claims.items()
        ]

    def _claim(self, name: str) -> sp.Basic:
        subject, found = self.crossing.subject, self.found
        if name not in (FORWARD, BACKWARD):
            return subject.word(name.replace("-", "_"), self.crossing.parameter)
        over = subject.point.system.variables[found.component]
        bend = word("center_map", subject.place, over, 2)
        return related(bend, "<" if (name == FORWARD) == (found.inward > 0) else ">", 0)


def concluded(crossing: Crossing) -> Conclusion:
    """Raises `Unable` or `TooCostly` if there is no theorem."""
    found = coefficients_of(crossing)
    if found.deciding and found.deciding.sign == 0:
        both = found.kind == codim1.PITCHFORK
        vanishing = "quadratic and cubic coefficients are" if both else f"{_NAMES[found.kind]} is"
        raise Degenerate(f"its {vanishing} zero")
    conclusion = Conclusion(crossing, found)
    if not crossing.by_step:
        _add_transversality(conclusion)
    if found.kind == NEIMARK_SACKER:
        _add_resonances(conclusion)
    _add_coefficient(conclusion)
    if conclusion.provisos and crossing.is_one_point:
        return _by_numbers(conclusion)
    if all_of(*conclusion.provisos) == sp.false:
        raise Degenerate("a coefficient of its normal form is zero")
    return conclusion


def _by_numbers(conclusion: Conclusion) -> Conclusion:
    """Where the crossing is a single set of numbers, their certified classification settles it."""
    crossing, kind = conclusion.crossing, conclusion.found.kind
    instance = crossing.instance
    if instance is None or instance.found.kind != kind:
        return conclusion
    if (side := instance.found.criticality) not in (codim1.SUPERCRITICAL, codim1.SUBCRITICAL):
        return conclusion
    words = (
        "Ball arithmetic shows that the crossing is transversal and not resonant, and that for an"
        f" eigenvector of length 1 the {_NAMES[kind]} is about {{}}."
    )
    proof = [say(words, rounded(instance.found.coefficient, 4))]
    sides = {str(side): sp.true}
    return Conclusion(
        crossing, conclusion.found, [], sides, proof=proof, direction=conclusion.direction
    )


def _add_transversality(conclusion: Conclusion) -> None:
    crossing, found = conclusion.crossing, conclusion.found
    subject, parameter = crossing.subject, crossing.parameter
    branches = found.kind in (TRANSCRITICAL, codim1.PITCHFORK)
    if crossing.by_higher_step:
        conclusion.direction, root = -1, placeholder("mu")
        slope = related(Term(parameter, sp.Abs(root, evaluate=False) ** 2), ">", 0)
        words = "The squared modulus of a critical multiplier {} has the derivative {} in {}."
        conclusion.proof.append(say(words, Terms(1, Term(parameter, root)), slope, parameter))
        return
    speed, context, rate = found.speed, crossing.context, None
    if crossing.rate is not None:
        rate = Quantity(crossing.rate, None)
        with suppress(TooCostly), effort(_EFFORT):
            sign = subject.sign(crossing.rate) or crossing.context.sign(crossing.rate)
            rate, conclusion.direction = Quantity(crossing.rate, sign), sign or 0
    known = speed or rate
    if known is None or (
        not known.sign and size(known.value) > _IN_PROOF and crossing.kind != codim1.ONE
    ):
        conclusion.provisos.append(related(_SPEED, "!=", 0))
        conclusion.meanings[_SPEED] = subject.word("crossing_speed", parameter)
        words = "Here {} is the derivative in {} of the critical multiplier's modulus."
        conclusion.notes.append(say(words, _SPEED, parameter))
        return
    if speed and (speed.sign == 0 or (branches and speed.sign == -1)):
        raise Degenerate(f"it is not transversal in {parameter}")
    # Along a point that persists, the discriminant of the branches is the square of this speed.
    if rate and (speed is None or (branches and rate.sign)):
        (speed, opening), branches = _speed(crossing, rate), False
    elif branches:
        opening = say(
            "Two branches of fixed points cross as {} varies: their discriminant", parameter
        )
    elif found.kind == FOLD:
        opening = say("In the critical direction, the derivative of the map in {}", parameter)
    else:
        opening = say("The derivative in {} of the critical modulus", parameter)
        conclusion.direction = -(speed.sign or 0) if speed else 0
    assert speed is not None
    if speed.sign == 0:
        raise Degenerate(f"it is not transversal in {parameter}")
    shown, why = _signed(conclusion, speed, "s", context)
    if speed.sign and size(_short(crossing, speed.value)) > _ROUTINE:
        word_for_sign = "positive" if speed.sign > 0 else "negative"
        conclusion.proof.append(say("{} is {}{}.", opening, word_for_sign, why))
    else:
        conclusion.proof.append(say("{} is {}{}.", opening, shown, why))
    if not speed.sign and (branches or not _never_zero(speed.value, context)):
        core = None if branches else _deciding_factors(_short(crossing, speed.value), context)
        conclusion.provisos.append(
            related(shown, ">" if branches else "!=", 0)
            if core is None
            else subject.starred(subject.vocabulary.condition(nonzero(core), context))
        )


def _speed(crossing: Crossing, rate: Quantity) -> tuple[Quantity, Step]:
    """That of a multiplier with a closed form, and otherwise that of the Jury quantity."""
    if crossing.factor.mode.degree > 1:
        return rate, say("The derivative of {} in {}", crossing.test.name, crossing.parameter)
    if crossing.kind == codim1.ONE:
        rate = Quantity(-rate.value, rate.sign and -rate.sign)
    return rate, say("The derivative of the critical multiplier in {}", crossing.parameter)


def _never_zero(value: sp.Expr, context: Context) -> bool:
    with suppress(TooCostly), effort(_EFFORT):
        return size(value) <= _IN_PROOF and context.nonzero(value)
    return False


def _always_zero(value: sp.Expr, context: Context) -> bool:
    with suppress(TooCostly), effort(_EFFORT):
        return size(value) <= _IN_PROOF and context.proves(zero(value))
    return False


def _short(crossing: Crossing, value: sp.Expr) -> sp.Expr:
    """At the critical value: with 1 for the threshold that is being crossed, without the parameter
    if that is as short, and with its limit for the step size."""
    value, equation = crossing.at_critical(value), crossing.equation
    short = crossing.subject.vocabulary.short(value)
    crossed = isinstance(equation, sp.Eq) and isinstance(equation.lhs, Named) and equation.rhs == 1
    short = short.xreplace({equation.lhs: equation.rhs}) if crossed else short
    return value if short.has(crossing.parameter) and not value.has(crossing.parameter) else short


def _at_limit(crossing: Crossing, shown: T) -> T:
    limit = crossing.factor.limit
    values = {crossing.parameter: limit} if crossing.by_step and limit else {}
    return rewrite(shown, lambda formula: renamed(formula, values))


def _signed(
    conclusion: Conclusion, quantity: Quantity, letter: str, context: Context
) -> tuple[sp.Basic, Step]:
    """The quantity as a proof shows it, with its sign and the reason for that if it is constant."""
    crossing, subject = conclusion.crossing, conclusion.crossing.subject
    value = _short(crossing, quantity.value)
    if quantity.sign and value.is_Add and size(value) < _INLINE:
        value = context.oriented(by_factors(value, subject.positive))
    value = without_minus(value, context)
    room = _DISPLAYED if quantity.sign else _INLINE
    shown = codim1.shortened(_at_limit(crossing, subject.starred(value)), letter, room)
    if not quantity.sign or shown.is_Rational:
        return shown, say("")
    context = conclusion.found.context if subject.base_point.unknowns else context
    why = _at_limit(
        crossing,
        reason_at(subject, subject.starred(value), quantity.sign, context, *crossing.stated),
    )
    return related(shown, "=><"[quantity.sign], 0), why


def _add_resonances(conclusion: Conclusion) -> None:
    """The pair must not be third or fourth roots of unity: its sum is neither -1 nor 0."""
    crossing = conclusion.crossing
    subject, factor = crossing.subject, crossing.factor
    if crossing.by_step:
        s, d = factor.coefficients
        gaps = {k: (s**2 - k * d).xreplace(factor.coefficients) for k in (2, 3)}
        options = [
            (gap, related(s**2, "!=", k * d) if size(gap) > PLAIN else None)
            for k, gap in gaps.items()
        ]
    elif factor.mode.degree == 2:
        (name, trace), _ = factor.coefficients.items()
        trace = crossing.at_critical(trace)
        name = named("T", trace) if name.in_place and size(trace) > _INLINE else name
        shown = (related(name, "!=", k) if not name.in_place else None for k in (0, -1))
        options = list(zip((trace, trace + 1), shown, strict=True))
        total = trace if name.in_place else name
        conclusion.proof.insert(
            0,
            say(
                "Their sum {} is neither 0 nor {}, so there is no strong resonance.",
                total,
                sp.S.NegativeOne,
            ),
        )
    else:
        conclusion.provisos += [p for p in _no_roots_of_unity(crossing) if not _holds(p, crossing)]
        return
    for order, (value, named_form) in zip((4, 3), options, strict=True):
        if not _never_zero(subject.closed(value), crossing.context):
            if _always_zero(subject.closed(value), crossing.context):
                raise Degenerate(f"it is a 1:{order} resonance")
            conclusion.provisos.append(
                subject.condition(nonzero(value)) if named_form is None else named_form
            )


def _holds(proviso: sp.Basic, crossing: Crossing) -> bool:
    if not isinstance(proviso, sp.Unequality):
        return False
    return _never_zero(crossing.subject.closed(proviso.lhs - proviso.rhs), crossing.context)


def _no_roots_of_unity(crossing: Crossing) -> list[sp.Basic]:
    """For a factor of higher degree: it is divisible by neither z^2 + 1 nor z^2 + z + 1."""
    factor, z = crossing.factor, sp.Dummy("z")
    root = z if factor.step is None else (z - 1) / factor.step
    scale = 1 if factor.step is None else factor.step**factor.mode.degree
    stand_ins = {part: sp.Dummy() for part in factor.parts if not part.is_Rational}
    back = {dummy: part for part, dummy in stand_ins.items()}
    whole = sum(stand_ins.get(part, part) * root**k for k, part in enumerate(factor.parts))
    polynomial = sp.Poly(sp.expand(whole * scale), z)
    if (
        factor.mode.degree == 3
    ):  # the real root is minus the constant term, since the pair's product is 1
        _, second, _, last = polynomial.all_coeffs()
        return [related(sp.factor(last - second).xreplace(back), "!=", k) for k in (0, -1)]
    remainders = (polynomial.rem(sp.Poly(z**2 + k * z + 1, z)).all_coeffs() for k in (0, 1))
    return [any_of(*(related(c.xreplace(back), "!=", 0) for c in parts)) for parts in remainders]


def _sides(found: Coefficients) -> dict[str, int]:
    """The word for each sign of the deciding coefficient."""
    if found.kind in (FOLD, TRANSCRITICAL):
        return {FORWARD: -found.inward, BACKWARD: found.inward} if found.inward else {}
    attracting = 1 if found.kind == FLIP else -1
    return {codim1.SUPERCRITICAL: attracting, codim1.SUBCRITICAL: -attracting}


def _add_coefficient(conclusion: Conclusion) -> None:
    crossing, found = conclusion.crossing, conclusion.found
    subject, kind, deciding, sides = crossing.subject, found.kind, found.deciding, _sides(found)
    context = crossing.context  # that of the normal form lacks the parameter it was solved for
    if deciding is None:
        name = UNEXPANDED[kind]
        conclusion.meanings[name] = subject.word(_WORDS[kind])
        conclusion.provisos.append(related(name, "!=", 0))
        conclusion.sides = {side: related(name, "=><"[sign], 0) for side, sign in sides.items()}
        conclusion.proof.append(say(f"The {_NAMES[kind]} {{}} decides the direction.", name))
        return
    core = None if deciding.sign else _deciding_factors(_short(crossing, deciding.value), context)
    if core is not None:
        deciding = Quantity(deciding.value, context.sign(core))
    letter = "ell" if kind == NEIMARK_SACKER else "c"
    shown, why = _signed(conclusion, deciding, letter, context)
    if deciding.sign:
        conclusion.sides = {side: sp.true for side, sign in sides.items() if sign == deciding.sign}
    elif core is not None:
        stated = {
            sign: subject.vocabulary.condition(sign_in(core, signs), context)
            for sign, signs in ((0, (-1, 1)), (1, (1,)), (-1, (-1,)))
        }
        stated = {sign: _at_limit(crossing, subject.starred(c)) for sign, c in stated.items()}
        conclusion.provisos += [stated[0]]
        conclusion.sides = {
            s: stated[sign] for s, sign in sides.items() if stated[sign] != sp.false
        }
        shown = (
            shown.value if isinstance(shown, Named) and size(shown.value) <= _DISPLAYED else shown
        )
    else:
        conclusion.provisos.append(related(shown, "!=", 0))
        conclusion.sides = {side: related(shown, "=><"[sign], 0) for side, sign in sides.items()}
    variables = subject.point.system.variables
    scaled = say("For the eigenvector with the entry 1 for {}, the", variables[found.component])
    opening = scaled if len(variables) > 1 else say("The")
    conclusion.proof.append(say(f"{{}} {_NAMES[kind]} is {{}}{{}}.", opening, shown, why))


def _deciding_factors(value: sp.Expr, context: Context) -> sp.Expr | None:
    """A short expression with the sign of the value, if there is one."""
    with suppress(TooCostly, Unable), effort(_EFFORT):
        sign, factors = undetermined(value, context) if size(value) < 4 * _IN_PROOF else (0, [])
        core = sign * sp.Mul(*(factor for factor, _ in factors))
        if sign and all(power % 2 for _, power in factors) and size(core) <= _INLINE:
            # An even power in the denominator has no bearing on the sign, unless it vanishes.
            return core if context.assume(nonzero(core)).proves(defined(value)) else None
    return None
