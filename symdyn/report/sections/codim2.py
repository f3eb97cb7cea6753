"""The strong resonances and the fold-flip of a planar map, where they have short formulas."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from string import ascii_lowercase
from typing import TypeAlias

import sympy as sp

from symdyn.algebra.budget import effort
from symdyn.algebra.expressions.abbreviations import placeholder
from symdyn.algebra.expressions.formula import (
    FALSE,
    Formula,
    Sign,
    both,
    conjuncts,
    put,
    sign_in,
)
from symdyn.algebra.prover.context import Context
from symdyn.algebra.prover.proofs import conditions
from symdyn.algebra.rings.lift import size
from symdyn.algebra.simplify.conditions import length, simplify
from symdyn.algebra.simplify.relations import plain_relation
from symdyn.algebra.steps import (
    Roughly,
    Step,
    Terms,
    equals,
    listed,
    related,
    renamed,
    rounded,
    say,
)
from symdyn.analysis.bifurcations.codim2_planar import (
    Coefficient,
    PlanarCase,
    explicit_coordinates,
    planar_cases,
)
from symdyn.analysis.bifurcations.neighbours import lies_at
from symdyn.analysis.bifurcations.proposals import Problem, proposals
from symdyn.analysis.equilibria.fixed_points import Equilibrium
from symdyn.analysis.equilibria.local import BasePoint
from symdyn.analysis.normal_forms import codim2_kinds as kinds
from symdyn.analysis.stability.locate import approximate
from symdyn.errors import TooCostly, Unable
from symdyn.model.system import System
from symdyn.notation.latex import latex
from symdyn.report.document import (
    Assertion,
    Block,
    Paragraph,
    Theorem,
    cited,
    formulas,
    paragraph,
    rewrite,
)
from symdyn.report.theorems import all_of, word

_EFFORT, _WORDING_EFFORT = 450, 25  # for the whole section, and for one condition in it
_MAX_LENGTH = (
    1000  # of all cases, in characters of LaTeX, which keeps the theorem to a third of a page
)
_LONG_MAP = 130  # the size of both rules, beyond which no formula comes out short
_ENOUGH = 2  # cases in symbols, with which none at numbers are sought
_STAR = 2  # characters, on average, that a star or the dollars add to a symbol
_PLAIN_DENOMINATOR = 100
_SHORT = 22  # the size of a coefficient or a condition that is worth printing
_CURVES, _CYCLES = placeholder("L"), placeholder("kappa")
# What a negative and a positive coefficient of the cycles imply.
_SADDLES, _SECONDARY = (
    "2-cycles are saddles",
    "a 2-cycle has a secondary Neimark-Sacker bifurcation",
)
NEARBY = {
    kinds.RESONANCE_1_2: (_SECONDARY, _SADDLES),
    kinds.RESONANCE_1_4: ("4-cycles are saddles", "two 4-cycles fill an Arnold tongue"),
    kinds.FOLD_FLIP: (_SADDLES, _SECONDARY),
}
_CRITICALITY = ("supercritical", "subcritical")
_RESONANCES = {
    kinds.RESONANCE_1_1: "for {} the curve ends on a fold curve",
    kinds.RESONANCE_1_2: "for {} the curve ends on a flip curve",
    kinds.RESONANCE_1_3: "for {} a saddle 3-cycle lies close by",
    kinds.RESONANCE_1_4: "for {} there may be 4-cycles close by",
}
Values: TypeAlias = Mapping[sp.Symbol, sp.Expr]
Points: TypeAlias = Sequence[tuple[Equilibrium, sp.Symbol]]
Search: TypeAlias = tuple[Equilibrium | None, sp.Symbol | None]


@dataclass(frozen=True)
class _Worded:
    """`told` are the coefficients whose signs the text draws on, by name."""

    case: PlanarCase
    text: Paragraph
    assertion: Assertion
    told: Mapping[sp.Symbol, Coefficient]


def codimension_two_blocks(
    system: System,
    points: Sequence[tuple[Equilibrium, sp.Symbol]],
    attempt: Callable[[str, Callable[[], list[Block]]], list[Block]],
) -> list[Block]:
    """At most one theorem, on the fixed points inside the domain."""
    inner = [(point, label) for point, label in points if not point.zeros]
    if len(system.variables) != 2 or len(system.parameters) < 2 or not inner:
        return []
    if sum(map(size, system.rules)) > _LONG_MAP:
        return []
    return attempt("the points of codimension two", lambda: _theorem(system, inner))


def _theorem(system: System, points: Points) -> list[Block]:
    """In symbols. If that does not read well, at simple values of all parameters but two."""
    searches: list[Search] = [(p, label) for p, label in points if not p.solution.is_continuum]
    (point, label), *others = points
    anywhere = None, label if point.solution.single and not others else None
    if not all(known and explicit_coordinates(known) for known, _ in searches):
        searches = [anywhere]
    found, unwieldy = _cases(system, searches, {}, points)
    held = _simple_values(system, unwieldy) if unwieldy and len(found) < _ENOUGH else {}
    numeric = _cases(system.at(held), [anywhere], held, points)[0] if held else []
    found, held = (numeric, held) if len(numeric) > len(found) else (found, {})
    if not found:
        return []
    opening = [say("Take {}.", listed([equals(p, v) for p, v in held.items()]))] if held else []
    cases = tuple(worded.text for worded in found)
    if len(cases) == 1:
        opening, cases = [*opening, *cases[0].steps], ()
    else:
        opening.append(say("The map has the following points of codimension two."))
    theorem = Theorem(
        "theorem",
        "codimension-two",
        tuple(opening),
        cases,
        (paragraph(*_reasons(found)),),
        "codimension two",
        tuple(worded.assertion for worded in found),
        cited(*(worded.case.proof for worded in found if worded.case.proof)),
    )
    stars = {x: sp.Symbol(f"{x.name}_*") for x in system.variables}
    return [*_introduction(found), rewrite(theorem, lambda formula: renamed(formula, stars))]


def _cases(
    system: System, searches: Sequence[Search], held: Values, points: Points
) -> tuple[list[_Worded], PlanarCase | None]:
    """Those that fit, up to the first that is too long to state; and that one."""
    found, room = list[_Worded](), _MAX_LENGTH
    with suppress(TooCostly, Unable), effort(_EFFORT):
        for known, name in searches:
            for case in planar_cases(system, known):
                worded = _case(system, case, name or _label(case, held, points), held)
                if worded is None and len(system.parameters) > 2 and len(found) < _ENOUGH:
                    return found, case
                if worded and (printed := _length(worded.text)) <= room:
                    room -= printed
                    found.append(worded)
    return found, None


def _label(case: PlanarCase, held: Values, points: Points) -> sp.Symbol | None:
    """The name of the point, if it is one of numbers and just one name fits."""
    values = {**held, **case.values}
    if sp.Tuple(*case.point, *values.values()).free_symbols or {*points[0][0].system.parameters} - {
        *values
    }:
        return None
    place = approximate(case.point)
    names = [name for point, name in points if lies_at(BasePoint.of(point), values, place)]
    return names[0] if len(names) == 1 else None


def _length(text: Paragraph) -> int:
    words = (part for step in text.steps for part in step.parts if isinstance(part, str))
    starred = sum(_STAR * f.count(sp.Symbol) for f in formulas(text))
    return sum(map(len, words)) + sum(len(latex(f, inline=True)) for f in formulas(text)) + starred


def _simple_values(system: System, case: PlanarCase) -> dict[sp.Symbol, sp.Expr]:
    """Of the parameters that the case leaves free, such that it occurs."""
    derived = {**case.values, **dict(zip(system.variables, case.point, strict=True))}
    derived = {symbol: value for symbol, value in derived.items() if symbol != value}
    free = [symbol for symbol in system.symbols if symbol not in derived]
    problem = Problem(system, free, [], [], derived, both(case.outer, case.where), None)
    for values, _ in proposals(problem, wide=False):
        others = (p for p in system.parameters if p not in case.parameters[-2:])
        held = {p: put(derived.get(p, p), values) for p in others}
        if all(value.is_Rational for value in held.values()):
            return held
    return {}


def _introduction(found: Sequence[_Worded]) -> list[Block]:
    met = {worded.case.kind for worded in found}
    order, steps = placeholder("q"), []
    parts = [
        say(words, equals(order, sp.Integer(n)))
        for n, (kind, words) in enumerate(_RESONANCES.items(), 1)
        if kind in met
    ]
    if parts:
        words = "At a resonance 1:{} the multipliers on the Neimark-Sacker curve are roots of {}."
        steps.append(say(words, order, equals(placeholder("lambda") ** order, sp.S.One)))
        steps.append(say("The usual normal form fails there: {}.", listed(list(parts))))
    if kinds.FOLD_FLIP in met:
        steps.append(say("At a fold-flip point the multipliers are 1 and {}.", sp.S.NegativeOne))
    return [paragraph(*steps)]


def _brief(condition: Formula, facts: Formula) -> Formula:
    with suppress(TooCostly), effort(_WORDING_EFFORT):
        if length(condition) < 6 * _SHORT:
            return simplify(condition, Context.of(facts))
    return condition


def _case(
    system: System, case: PlanarCase, label: sp.Symbol | None, held: Values
) -> _Worded | None:
    """None if it is not shown to be generic, or is too long to print."""
    if case.proof is None:
        return None
    where, state = _brief(case.where, case.outer), sp.Tuple(*case.point)
    facts = both(case.outer, where)
    proviso = _brief(conditions(case.proof), facts)
    is_untidy = held and not all(
        x.is_Rational or size(x) <= _SHORT / 4 for x in (*case.values.values(), *state)
    )
    if proviso == FALSE or is_untidy or max(length(where), length(proviso)) > _SHORT:
        return None
    values = [equals(p, case.values[p]) for p in system.parameters if p in case.values]
    wanted = [*values, *(plain_relation(f) for part in (where, proviso) for f in conjuncts(part))]
    if label is None:
        point = say("the fixed point {}", state)
    else:
        point = say("{}", label if state.free_symbols else equals(label, state))
    opening = say("If {}, then {} has", listed(list(wanted)), point)
    given = all_of(*(equals(p, value) for p, value in held.items()), *wanted)
    pair = say(" in {} and {}", *case.parameters) if len(system.parameters) > 2 else say("")
    steps, told = [say("{} a {}{}.", opening, case.kind.spoken, pair)], {}
    outcomes = []
    if case.curves and (outcome := _outcome(case.curves, _CRITICALITY, both(facts, proviso))):
        outcomes.append(say("the Neimark-Sacker bifurcation is {}", outcome))
        told[_CURVES] = case.curves
    if case.cycles and (outcome := _outcome(case.cycles, NEARBY[case.kind], both(facts, proviso))):
        outcomes.append(outcome)
        told[_CYCLES] = case.cycles
    if outcomes:
        steps.append(say("Near it, " + ", and ".join(["{}"] * len(outcomes)) + ".", *outcomes))
    says = word(case.kind.word, *case.parameters, state)
    return _Worded(case, paragraph(*steps), Assertion(says, given), told)


def _is_short(coefficient: Coefficient) -> bool:
    value = coefficient.value
    return value is not None and (size(value) <= _SHORT or not value.free_symbols)


def _outcome(coefficient: Coefficient, words: Sequence[str], facts: Formula) -> Step | None:
    """Of the two `words`, the first are for a negative coefficient."""
    if coefficient.sign:
        return say(words[coefficient.sign > 0])
    if coefficient.sign is not None or coefficient.value is None or not _is_short(coefficient):
        return None
    below, above = (_brief(sign_in(coefficient.value, (s,)), facts) for s in (-1, 1))
    if not all(isinstance(side, Sign) and length(side) <= _SHORT / 2 for side in (below, above)):
        return None
    return say(f"{words[0]} if {{}} but {words[1]} if {{}}", *map(plain_relation, (below, above)))


def _signed(name: sp.Symbol, coefficient: Coefficient) -> sp.Basic:
    value = coefficient.value if _is_short(coefficient) else None
    if value is not None and not value.free_symbols:
        is_plain = value.is_Rational and value.q < _PLAIN_DENOMINATOR
        return equals(name, value) if is_plain else Roughly(name, rounded(float(value), 4))
    shown = name if value is None else equals(name, value)
    return related(shown, ">" if coefficient.sign > 0 else "<", 0) if coefficient.sign else shown


def _reasons(found: Sequence[_Worded]) -> Iterator[Step]:
    yield say(
        "Substitution gives the point and its multipliers. The normal form and the transversality"
        " are found as in Kuznetsov and Meijer (2005), with eigenvectors of length 1."
    )
    names = [name for name in (_CURVES, _CYCLES) if any(name in worded.told for worded in found)]
    if names:
        words = "What happens nearby follows from the sign" + "s" * (len(names) > 1) + " of {}."
        yield say(words, listed(list(names)))
    defined = set()
    for number, worded in enumerate(found):
        if worded.told:
            if worded.case.kind not in defined:
                defined.add(worded.case.kind)
                yield _definition(worded.case.kind)
            signs = listed([_signed(name, value) for name, value in worded.told.items()])
            place = f"In ({ascii_lowercase[number]})," if len(found) > 1 else "Here"
            yield say(place + " {}.", signs)


def _definition(kind: kinds.Kind) -> Step:
    """The normal form, and the coefficients in its terms."""
    u, v, z, turn, first, second = map(placeholder, ("u", "v", "z", "lambda", "alpha", "beta"))
    ell, m, mirror = _CURVES, _CYCLES, sp.conjugate(z, evaluate=False)
    modulus, other = (sp.Abs(name, evaluate=False) for name in (z, second))
    opening = f"The {kind.name} normal form is {{}}, with "
    if kind == kinds.RESONANCE_1_1:
        form = sp.Tuple(Terms(u, v), Terms(v, first * u**2, second * u * v))
        return say(opening + "{}.", form, equals(ell, first * (second - 2 * first)))
    if kind == kinds.RESONANCE_1_2:
        form = sp.Tuple(Terms(-u, v), Terms(-v, m * u**3, second * u**2 * v))
        return say(opening + "{}.", form, equals(ell, -second - 3 * m))
    if kind == kinds.FOLD_FLIP:
        third = placeholder("gamma")
        form = sp.Tuple(Terms(u, first * u**2, second * v**2), Terms(-v, third * u * v))
        return say(opening + "{}.", form, equals(m, second * third))
    power = 2 if kind == kinds.RESONANCE_1_3 else 3
    form = Terms(turn * z, turn * first * z * modulus**2, second * mirror**power)
    opening += "the multiplier {} and "
    if kind == kinds.RESONANCE_1_3:
        return say(opening + "{} the real part of {}.", form, turn, ell, (first / other**2 - 1) / 3)
    ratio = sp.Abs(first, evaluate=False) ** 2 / other**2
    return say(
        opening + "{} the real part of {}; and {}.", form, turn, ell, first, equals(m, ratio - 1)
    )
