"""The Jacobian matrix and the multipliers at a fixed point, with the reasons for their signs."""

from collections.abc import Sequence
from itertools import chain, repeat

import sympy as sp

from symdyn.algebra.expressions.abbreviations import Named, placeholder, unused_stem
from symdyn.algebra.rings.lift import size
from symdyn.algebra.steps import (
    Step,
    Term,
    Terms,
    clauses,
    display,
    equals,
    listed,
    polynomial_terms,
    related,
    say,
)
from symdyn.analysis.equilibria.local import EIGENVALUE
from symdyn.analysis.stability.certificates import evident_sign
from symdyn.model.written import is_condition
from symdyn.notation.nodes import Either
from symdyn.report.document import Block, Paragraph
from symdyn.report.multipliers import Factor, Test, factors, rates, step_of
from symdyn.report.points import Subject, as_point
from symdyn.report.reasons import reason_at
from symdyn.report.regions import exact_formula, regions_of
from symdyn.report.theorems import all_of, as_computed

_IDENTITY, RATES, ROOT = map(placeholder, ("I", "M", "mu"))
MAX_MATRIX = 6
_BRIEF = 24  # the size of a condition that a proof repeats
_NUMERIC = {
    1: "All are positive, so its roots lie inside the unit circle.",
    0: "Not all are positive, so not all of its roots lie inside the unit circle.",
    -1: "One is negative, so a root lies outside the unit circle.",
}
_LONG_VALUE = 70  # of a quantity of known sign, which is then not written out
_PLAIN_MULTIPLIER = 6


def with_step(step: sp.Symbol) -> sp.Expr:
    return Terms(_IDENTITY, Term(step, RATES))


def linearisation(subject: Subject) -> tuple[list[Block], list[Step]]:
    """What the theorem needs before it, and the steps of its proof."""
    found = factors(subject)
    described = _described(subject)
    reasons = _multiplier_reasons(subject, [f for f in found if f.mode.degree == 1])
    for factor in (f for f in found if f.mode.degree > 1):
        opening = "Next" if reasons else "Here"
        reasons += (
            _step_reasons(subject, factor, opening) if factor.damping else _reasons(subject, factor)
        )
    names = tuple(
        n for f in found for n in f.coefficients if isinstance(n, Named) and not n.in_place
    )
    if not names:
        return [], [*described, *reasons]
    return [Paragraph(tuple(described), defines=names)], reasons


def multiplier_names(subject: Subject) -> dict[Factor, sp.Expr]:
    linear = [factor for factor in factors(subject) if factor.mode.degree == 1]
    stem = unused_stem(subject.base_point.names, ["lambda", "zeta", "nu", "z"])
    names = {factor: placeholder(f"{stem}_{n}") for n, factor in enumerate(linear, 1)}
    names = dict.fromkeys(linear, EIGENVALUE) if len(factors(subject)) == 1 else names
    return names | {f: next(iter(f.coefficients)) for f in linear if f.is_named and not f.step}


def _described(subject: Subject) -> list[Step]:
    found, step, label = factors(subject), step_of(subject), subject.label
    matrix, names = rates(subject), multiplier_names(subject)
    values = [_multiplier(factor, name) for factor, name in names.items()]
    shown = (matrix, *(value for factor in found for value in factor.coefficients.values()))
    shown += tuple(test.value for f in found for test in f.tests if test.value is not None)
    if any(part.has(*subject.names) for part in shown):
        label = equals(label, as_point(subject.starred_place))
    if matrix.rows == 1:
        return [say("At {} the multiplier is {}.", label, *values)]
    if matrix.rows > MAX_MATRIX:
        steps = []
    elif step is None:
        steps = [say("The Jacobian matrix at {} is {}.", label, display(matrix))]
    else:
        inner = display(equals(RATES, matrix))
        steps = [say("The Jacobian matrix at {} is {}, where {}.", label, with_step(step), inner)]
    if len(names) == len(found) == 1 and not found[0].is_named:
        return [*steps, say("Each multiplier is {}.", equals(EIGENVALUE, found[0].multiplier))]
    if len(names) == len(found):
        return [*steps, say("The multipliers are {}.", listed(list(values)))]
    if values:
        words = "One multiplier is {}." if len(values) == 1 else "The multipliers include {}."
        steps.append(say(words, listed(list(values))))
    whole = len(found) == 1 and found[0].mode.multiplicity == 1
    return [*steps, *(_definitions(factor, whole) for factor in found if factor not in names)]


def _multiplier(factor: Factor, name: sp.Expr) -> Step:
    times = {1: "", 2: " (twice)"}.get(count := factor.mode.multiplicity, f" ({count} times)")
    words = say("{}" + times, equals(name, factor.multiplier))
    if factor.is_named and factor.step is not None:
        return say("{}, where {}", words, equals(*next(iter(factor.coefficients.items()))))
    return words


def _definitions(factor: Factor, whole: bool) -> Step:
    values = [equals(name, value) for name, value in factor.coefficients.items()]
    where = say(", where {}.", display(*values)) if values else say(".")
    if factor.mode.degree == 2:
        first, second = factor.coefficients
        if whole and factor.step is None:
            return say("Its trace and determinant are {}.", display(*values))
        if whole:
            words = "The latter has trace {} and determinant {}{}"
            return say(words, -first, second, where)
        parts = [second, -first if factor.step is None else first, sp.S.One]
    else:
        parts = list(factor.parts)
    subject = "multipliers are" if whole else "further multipliers are"
    if factor.step is None:
        return say(
            f"The {subject} the roots of {{}}{{}}", polynomial_terms(parts, EIGENVALUE), where
        )
    return say(
        f"The {subject} {{}} for the roots {{}} of {{}}{{}}",
        Terms(1, Term(factor.step, ROOT)),
        ROOT,
        polynomial_terms(parts, ROOT),
        where,
    )


def _reasons(subject: Subject, factor: Factor) -> list[Step]:
    higher = factor.mode.degree > 2
    scale = "" if factor.step is None else ", up to positive factors,"
    opening = f"The Jury quantities of the polynomial are{scale} {{}}." if higher else "We have {}."
    if higher and all(test.name.is_Rational for test in factor.tests):
        verdict = _NUMERIC[min(test.sign or 0 for test in factor.tests)]
        return [say(opening, display(*(test.name for test in factor.tests))), say(verdict)]
    written, phrases, implied = [], [], regions_of(subject).implied
    for test in factor.tests:
        shown, phrase = _quantity(subject, factor, test)
        written += [shown] * (higher or shown != test.name)
        phrases += [phrase] if phrase else []
    steps = [say(opening, display(*dict.fromkeys(written)))] if written else []
    steps += _here(phrases)
    following = [t for t in factor.tests if t in implied and t.value is not None]
    if following and regions_of(subject).sink != sp.false:
        signs, phrases = implied[following[0]], []
        context = subject.context.assume(exact_formula(signs))
        for test in following:
            why = reason_at(subject, test.value, 1, context, *(other.exact for other in signs))
            phrases.append(say("{}{}", related(test.name, ">", 0), why))
        given = all_of(*(related(other.name, ">", 0) for other in signs))
        steps += [say("Let {}.", given), *_here(phrases, "Then")]
    return steps


def _quantity(subject: Subject, factor: Factor, test: Test) -> tuple[sp.Basic, Step | None]:
    """As it is displayed, and the reason for its sign if that is known and not evident."""
    if test.value is None or test.name.is_Rational:
        return test.name, None
    spelt = test.value != as_computed(test.name) and (
        test.explicit or size(test.value) <= _LONG_VALUE
    )
    left = equals(test.name, test.value) if spelt else test.name
    if test.sign is None:
        return left if test.explicit or test in regions_of(subject).implied else test.name, None
    if not test.sign or test.value.is_Rational:
        return equals(test.name, test.value if test.sign else sp.S.Zero), None
    if not (why := reason_at(subject, test.value, test.sign)).parts:
        return _signed(left, test), None
    if shortcut := _by_other_quantity(subject, factor, test):
        return test.name, shortcut
    return left, say("{}{}", _signed(test.name, test), why)


def _signed(shown: sp.Basic, test: Test) -> sp.Basic:
    return related(shown, "=><"[test.sign or 0], 0)


def _by_other_quantity(subject: Subject, factor: Factor, test: Test) -> Step | None:
    """The first two quantities of a pair differ by twice the trace."""
    if factor.mode.degree != 2 or test not in factor.tests[:2] or test.sign != 1:
        return None
    (name, trace), _ = factor.coefficients.items()
    other, side = (factor.tests[0], 1) if test is factor.tests[1] else (factor.tests[1], -1)
    if other.sign != 1 or evident_sign(trace, subject.positive) != side:
        return None
    larger = related(test.name, ">", other.name)
    return say("{}, since {}", larger, related(name, "=><"[side], 0))


def _cites_facts(words: Step) -> bool:
    """Whether they hold only conditions, and no formula that belongs to one quantity."""
    return all(isinstance(part, str) or is_condition(part) for part in words.parts)


def _here(phrases: Sequence[Step], opening: str = "Here") -> list[Step]:
    """Inequalities with the same reason share a sentence, unless that is an identity."""
    groups: dict[object, list[Step]] = {}
    for phrase in sorted(dict.fromkeys(phrases), key=lambda phrase: len(phrase.parts) > 1):
        groups.setdefault(phrase.parts[1:] if _cites_facts(phrase) else phrase, []).append(phrase)
    sentences = (
        say("{}{}", listed([phrase.parts[0] for phrase in group]), Step(group[0].parts[1:]))
        for group in groups.values()
    )
    openings = chain([opening, "Also"], repeat("Finally" if len(groups) == 3 else "And"))
    return [say(f"{word} {{}}.", part) for word, part in zip(openings, sentences, strict=False)]


def _multiplier_reasons(subject: Subject, linear: Sequence[Factor]) -> list[Step]:
    names, regions = multiplier_names(subject), regions_of(subject)
    steps = _here([phrase for f in linear for phrase in _known_sides(subject, f, names[f])])
    cases, apart = [], any(f.is_named or f.damping for f in factors(subject))
    for factor in linear:
        signs = {test.sign for test in factor.tests}
        if None in signs and signs <= {None, 1} and not factor.is_named:
            inside = regions.inside([factor])
            modulus = related(sp.Abs(names[factor], evaluate=False), "<", 1)
            cases.append(
                say("{} exactly when {}", modulus, inside)
                if size(inside) <= _BRIEF
                else say("the stated condition says that {}", modulus)
            )
    joined = clauses(cases)
    return (
        [*steps, say("Moreover {}." if steps else "Here {}." if apart else "So {}.", joined)]
        if cases
        else steps
    )


def _known_sides(subject: Subject, factor: Factor, name: sp.Expr) -> list[Step]:
    """On which side of 1 and of -1 a multiplier always lies."""
    if factor.multiplier.is_Rational:
        return []
    outside = [test for test in factor.tests if test.sign == -1]
    whys = {
        test: reason_at(subject, test.value, test.sign)
        for test in outside or factor.tests
        if test.sign and test.value is not None
    }
    given = list(dict.fromkeys(why for why in whys.values() if why.parts))
    hidden = factor.multiplier.has(*subject.names) and not given  # evident only in another form
    if len(whys) == 2 and len(given) <= 1 and all(map(_cites_facts, given)) and not hidden:
        return [say("{}{}", related(sp.Abs(name, evaluate=False), "<", 1), *given or [say("")])]
    phrases, settled = [], len(whys) == 2 or bool(outside)
    for test, side in zip(factor.tests, (1, -1), strict=True):
        plain = (size(factor.multiplier) <= _PLAIN_MULTIPLIER and not hidden) or test.value is None
        same = test.value == 1 - side * as_computed(factor.multiplier)
        gap = Terms(1, -side * name)
        if test not in whys:
            needed = test.sign is None and test.explicit and not (outside or factor.step)
            if needed and not (plain or same) and size(test.value) <= _LONG_VALUE:
                phrases.append(say("{}", equals(gap, test.value)))
        elif not _cites_facts(whys[test]) or (
            not plain and (whys[test].parts or (settled and not same))
        ):
            shown = gap if same or size(test.value) > _LONG_VALUE else equals(gap, test.value)
            phrases.append(say("{}{}", _signed(shown, test), whys[test]))
        elif settled or whys[test].parts:
            claim = related(name, "=<>"[side * (test.sign or 0)], side)
            phrases.append(say("{}{}", claim, whys[test]))
    return phrases


def _step_reasons(subject: Subject, factor: Factor, opening: str) -> list[Step]:
    assert factor.damping and factor.step is not None
    (s, d), h = factor.coefficients, factor.step
    first, flip, pair = factor.tests
    quantities = listed([Term(d, h**2), flip.name, Term(h, pair.name)])
    known = [
        say("{}{}", _signed(test.name, test), reason_at(subject, test.value, test.sign))
        if test.sign
        else say("{}", equals(test.name, sp.S.Zero))
        for test in (first, factor.damping)
        if test.sign is not None and test.value is not None
    ]
    gap = (s**2 - 4 * d).xreplace(factor.coefficients)
    settled = factor.limit and not factor.limit.value.has(Either) and first.sign != -1
    if settled and (side := subject.sign(gap)):
        why = reason_at(subject, subject.short(gap, signed=True), side)
        known.append(say("{}{}", related(s**2 - 4 * d, "=><"[side], 0), why))
    steps = [
        *_here(known, opening),
        say("The Jury quantities are {}.", quantities),
    ]
    if regions_of(subject).sink != sp.false:
        signs = [related(t.name, ">", 0) for t in (factor.damping, first) if not t.sign]
        steps.append(
            say(
                "The first and the third are positive exactly when {}. The second has real zeros"
                " only if {}, and then they lie on either side of {}. So all three are positive"
                " just for {}.",
                all_of(*signs, related(h, "<", s / d)),
                related(s**2, ">=", 4 * d),
                s / d,
                related(h, "<", factor.limit),
            )
        )
    return steps
