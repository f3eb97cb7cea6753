"""Why the inequalities of a global proof hold. Each reason is proved before it is given."""

from collections.abc import Mapping, Sequence

import sympy as sp

from symdyn.algebra.expressions.abbreviations import Named, placeholder, unfold
from symdyn.algebra.expressions.differentiate import diff
from symdyn.algebra.expressions.formula import (
    Sign,
    conjuncts,
    every,
    nonnegative,
    positive,
)
from symdyn.algebra.prover.context import Context
from symdyn.algebra.prover.isolate import polynomial_in
from symdyn.algebra.prover.proofs import Evidence, Means, Proof, all_means, nodes
from symdyn.algebra.rings.lift import lift_of, size
from symdyn.algebra.simplify.relations import plain_relation
from symdyn.algebra.steps import (
    Display,
    Part,
    Step,
    Term,
    Terms,
    listed,
    related,
    renamed,
    say,
)
from symdyn.analysis.global_dynamics.arguments import within_effort
from symdyn.analysis.global_dynamics.wording.voice import Role, Voice
from symdyn.analysis.stability.certificates import elementary_reason, evident_sign

_EFFORT = 250  # for one reason, which a proof can do without
_PLAIN = 4  # the size of a factor such as 1 - p, whose sign is a hypothesis or follows at a glance
_SHORT = 9  # of a factor whose sign can be stated as a bound
_LONGEST = 45  # of a function that is still worth showing as a reason


def because(voice: Voice, expr: sp.Expr, context: Context) -> Step:
    """The words after an inequality that holds in the context by the sign of `expr`."""
    return within_effort(
        lambda: _because(voice, voice.short(expr, Role.SIGN), context), _EFFORT
    ) or say("")


def _because(voice: Voice, shown: sp.Expr, context: Context) -> Step:
    signs = context.positive | set(voice.system.variables if voice.system.nonnegative else ())
    doubtful = (f for f in _doubtful(shown, context) if evident_sign(f, signs) != 1)
    doubtful = (f for f in doubtful if not _is_standing(voice, f))
    if not (factors := [f for f in doubtful if not _assumed(f, context)]):
        return say("")
    if (
        facts := _as_written(shown, shown.free_symbols - set(voice.system.parameters), context)
    ) is not None:
        facts = [f for f in facts if f.expr not in (shown, -shown)]
        needs = dict.fromkeys(plain_relation(f) for f in facts if not _is_standing(voice, f.expr))
        return voice.say(", since {}", sp.And(*needs)) if needs else say("")
    core = sp.Mul(*factors)
    side = next((s for s in (1, -1) if context.proves(nonnegative(s * core))), None)
    if side is None:
        return say("")
    sign, found = context.sign(core), None
    if sign:
        # With a further factor, the reason names the one in doubt and does not call it "it".
        unit = sp.Dummy() if core != shown else sp.S.One
        found = elementary_reason(unit * core, sign, context, frozenset(unit.free_symbols))
    found = found or _by_coefficients(voice, side * core, context)
    found = found or _by_discriminant(voice, core, context)
    if found is None and (fact := context.prove(nonnegative(side * core))):
        found = say(", {}", str(fact.means))
    return found or say("")


def _as_written(expr: sp.Expr, state: set[sp.Symbol], context: Context) -> list[Sign] | None:
    """Short inequalities under which all the terms of each sum have one sign, as they stand."""
    facts: list[Sign] = []

    def side_of(part: sp.Expr) -> int | None:
        if evident := evident_sign(part, context.positive):
            return evident
        if part.is_Pow and part.exp.is_Integer:
            return 1 if part.exp.is_even else side_of(part.base)
        if part.is_Mul:
            sides = list(map(side_of, part.args))
            return None if None in sides else (-1) ** sides.count(-1)
        before, is_plain = len(facts), size(part) <= _PLAIN
        constant, rest = part.as_independent(*state, as_Add=True)
        terms = (constant, *sp.Add.make_args(rest)) if constant != 0 != rest else part.args
        sides = list(map(side_of, terms)) if part.is_Add and not is_plain else []
        if len(set(sides)) == 1 and sides[0]:
            return sides[0]
        del facts[before:]
        if size(part) > _SHORT or any(power.exp != -1 for power in part.atoms(sp.Pow)):
            return None
        side = next((s for s in (1, -1) if context.proves(nonnegative(s * part))), None)
        if side and not _assumed(part, context):
            facts.append(Sign(side * part, frozenset({0, 1})))
        return side

    return facts if side_of(expr) else None


def _by_coefficients(voice: Voice, expr: sp.Expr, context: Context) -> Step | None:
    """For a polynomial in positive functions of the state."""
    state = expr.free_symbols - set(voice.system.parameters)
    parts: dict[sp.Expr, sp.Expr] = {}
    for term in sp.Add.make_args(sp.expand(expr)) if size(expr) <= _LONGEST else ():
        coefficient, monomial = term.as_independent(*state, as_Add=False)
        parts[monomial] = parts.get(monomial, sp.S.Zero) + coefficient
    fits = (
        evident_sign(monomial, context.positive) == 1 and context.proves(nonnegative(coefficient))
        for monomial, coefficient in parts.items()
    )
    if len(parts) < 2 or not all(fits):
        return None
    terms = (Term(context.normal(parts[m]), m) for m in sorted(parts, key=size))
    return say(", since no coefficient of {} is negative", Terms(*terms))


def _by_discriminant(voice: Voice, expr: sp.Expr, context: Context) -> Step | None:
    state = expr.free_symbols - set(voice.system.parameters)
    parts = polynomial_in(expr, min(state, key=str), context) if len(state) == 1 else None
    if not parts or len(parts) != 3:
        return None
    discriminant = factored(parts[1] ** 2 - 4 * parts[0] * parts[2], context)
    if context.sign(discriminant) != -1:
        return None
    return say(
        ", since its quadratic factor has the discriminant {}", related(discriminant, "<", 0)
    )


def is_evident(voice: Voice, expr: sp.Expr, context: Context) -> bool:
    """Whether each of its factors has terms of one sign, or is assumed to have its sign."""
    factors = within_effort(lambda: _doubtful(expr, context), _EFFORT)
    return factors is not None and all(_is_standing(voice, factor) for factor in factors)


def is_termwise(voice: Voice, expr: sp.Expr, context: Context) -> bool:
    """Whether its terms have one sign, by that of their short factors."""
    state = set(voice.system.variables)
    return within_effort(lambda: _as_written(expr, state, context), _EFFORT) is not None


def cleared(expr: sp.Expr, context: Context) -> sp.Expr:
    """A rational function with the same sign, without the factors that are plainly positive."""
    parts = sp.Mul.make_args(factored(expr, context)) if expr.is_rational_function() else [expr]
    kept = (part for part in parts if evident_sign(part, context.positive) != 1)
    return sp.Mul(*(sp.sign(part) if part.is_Rational else part for part in kept))


def means_of(evidence: Evidence) -> Means | None:
    """The hardest that a proof needed."""
    return all_means(node.means for node in nodes(evidence) if not isinstance(node, Proof))


def steps_in_words(count: int) -> str:
    return {1: "one step", 2: "two steps", 3: "three steps"}.get(count, f"{count} steps")


def renaming(step: Step, values: Mapping[sp.Symbol, sp.Expr]) -> Step:
    def shown(part: Part) -> Part:
        if isinstance(part, Display):
            return Display(tuple(renamed(formula, values) for formula in part.formulas))
        return part if isinstance(part, str) else renamed(part, values)

    return Step(tuple(map(shown, step.parts)))


def _doubtful(expr: sp.Expr, context: Context) -> list[sp.Expr]:
    """The factors that are neither squares nor sums of positive terms."""
    names = {
        name
        for name in sorted(expr.atoms(Named), key=sp.default_sort_key)
        if context.sign(name) == 1
    }
    lift = lift_of([expr], context.positive | names)
    factors = lift(expr).factors()[1]
    return [lift.lower(base) for base, k in factors if k % 2 and lift.evident_sign(base) != 1]


def _is_standing(voice: Voice, factor: sp.Expr) -> bool:
    """Whether it is short, and has its sign by the assumptions of the model."""
    constant = factor.free_symbols <= set(voice.system.parameters)
    return constant and size(factor) <= _SHORT and bool(voice.system.context.sign(factor))


def _assumed(factor: sp.Expr, context: Context) -> bool:
    if size(factor) <= _PLAIN and len(factor.free_symbols) == 1:
        return True
    plain = unfold(factor)
    facts = (f.expr for f in conjuncts(context.facts) if isinstance(f, Sign))
    alike = (unfold(f) for f in facts if unfold(f).free_symbols == plain.free_symbols)
    return any(evident_sign(context.normal(plain / fact), context.positive) for fact in alike)


def factored(expr: sp.Expr, context: Context) -> sp.Expr:
    lift = lift_of([expr], context.positive)
    constant, factors = lift(expr).factors()
    parts = (context.normal(lift.lower(base)) ** power for base, power in factors)
    return context.oriented(sp.Mul(sp.Rational(str(constant)), *parts))


def signed(voice: Voice, expr: sp.Expr, operator: str, context: Context) -> Step:
    """The inequality in factors, with its reason."""
    expr, product = context.normal(expr), factored(expr, context)
    expr = (
        product
        if expr.is_Add and product.is_Mul and not expr.has(sp.log) and size(expr) > _SHORT
        else expr
    )
    return say(
        "{}{}", related(voice.short(expr, Role.SIGN), operator, 0), because(voice, expr, context)
    )


def beside_one(voice: Voice, factor: sp.Expr, context: Context) -> tuple[sp.Expr, Step]:
    """A factor in a form that shows on which side of 1 it lies, and any further reason for that."""
    shown, gap = voice.short(factor, Role.FACTOR), context.normal(factor - 1)
    if size(shown) <= _PLAIN or within_effort(lambda: not _doubtful(gap, context), _EFFORT):
        return shown, say("")
    if factor.func is sp.exp:
        rate = context.normal(factor.args[0])
        return sp.exp(voice.short(rate, Role.SIGN)), because(voice, rate, context)
    side = 1 if context.proves(nonnegative(gap)) else -1
    gap = factored(side * gap, context)
    product = voice.short(gap, Role.SIGN)
    by_threshold = product != voice.short(gap) or product.atoms(Named) - factor.atoms(Named)
    several = len(_doubtful(sp.numer(gap), context)) > 1
    telling = product.is_Mul and (by_threshold or several or size(product) < size(shown))
    return Terms(sp.S.One, side * product) if telling else shown, because(voice, gap, context)


def rising(voice: Voice, expr: sp.Expr, x: sp.Symbol, context: Context) -> Step:
    """The words after "`expr` increases with x", if its derivative does not show that at once."""
    slope = context.normal(diff(expr, x))
    if not (why := because(voice, slope, context)).parts:
        return why
    if size(slope) > _LONGEST:
        return say(" (by the sign of its derivative)")
    way = (">" if context.proves(nonnegative(slope)) else "<") + "=" * (not context.sign(slope))
    return voice.say(" (its derivative is {}{})", related(slope, way, 0), why)


def trends(ways: Mapping[sp.Symbol, int | None], *more: Step) -> Step:
    phrases = [
        say(f"{verb} with {{}}", listed([*own]))
        for verb, way in (("increases", 1), ("decreases", -1))
        if (own := [v for v in ways if ways[v] == way])
    ]
    return listed([*phrases, *more])


def minors(voice: Voice, values: Sequence[sp.Expr], last: str, context: Context) -> Step:
    """That the leading principal minors of I - B are positive, but for the last, which is `last`
    against 0. The matrix has been named."""
    gap = identity_minus(voice)
    *first, determinant = values
    shown = (voice.short(context.normal(value)) for value in first)
    claims = [value if value.is_Rational else related(value, ">", 0) for value in shown]
    distinct = list(dict.fromkeys(claims))
    return say(
        "the leading principal minors of {} {} {}",
        gap,
        "are" if distinct == claims else "take the values",
        listed([*distinct, signed(voice, determinant, last, context)]),
    )


def matrix_name(voice: Voice) -> sp.Symbol:
    return voice.letter("B", "Q", "Theta")


def identity_minus(voice: Voice) -> sp.Expr:
    # A paper has one name for the identity, which its glossary keeps apart from the variables.
    identity = voice.letter("I", "Id") if voice.standalone else placeholder("I")
    return Terms(identity, -matrix_name(voice))


def all_positive(variables: Sequence[sp.Symbol]) -> sp.Basic:
    return plain_relation(every(map(positive, variables)))
