"""The multipliers of a fixed point, factor by factor, in the terms that state them best."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import sympy as sp

from symdyn.algebra.budget import effort
from symdyn.algebra.expressions.abbreviations import Named, named, placeholder
from symdyn.algebra.expressions.differentiate import diff
from symdyn.algebra.expressions.formula import Sign, positive
from symdyn.algebra.memory import remembered
from symdyn.algebra.rings import matrices
from symdyn.algebra.rings.fraction import Frac, coefficients
from symdyn.algebra.rings.lift import Lift, lift_of, size
from symdyn.algebra.rings.to_sympy import rational
from symdyn.algebra.simplify.conditions import length, simplify, tidy
from symdyn.algebra.simplify.relations import without_minus
from symdyn.algebra.steps import Term, Terms, related
from symdyn.analysis.equilibria.spectrum import Mode, jury, modes
from symdyn.analysis.stability.linearisation import DETERMINANT, TRACE
from symdyn.analysis.stability.step_size import linear_step
from symdyn.errors import TooCostly, Unable
from symdyn.model.system import System
from symdyn.notation.nodes import Either
from symdyn.report.points import Subject

_BRIEF = 14  # the length of a condition that is always written out
_BRIEFER = 8  # the same, where the alternative is as plain as a name > 0
_IN_PARAMETERS = 20
_EXPLICIT = 45  # and of all those of one factor together, if they are not to be named
_LONG_LINEAR = 36  # of both conditions on one multiplier, beyond which it gets a name
_OWN_HANDICAP = 4
_IN_ONE_PIECE = 2
_PLAIN_COEFFICIENT = 3
_LONG_QUANTITY = 30
_MAX_TERMS = 150  # of a quantity for which a short form or a sign is sought
_EFFORT = 300


@dataclass(frozen=True, eq=False)
class Test:
    """A quantity that must be positive for a sink, with its `sign` if that is constant.

    `exact` is as the analysis holds it. `name` is a positive multiple of it in the factor's
    coefficients, and `value` is that written out. It is positive where `sides[0] > sides[1]`.
    An `explicit` test is stated by its value, and any other by its sides. A long value in the
    parameters gives way to a `briefer` one in the coordinates where room is short.
    """

    exact: sp.Expr
    name: sp.Expr
    value: sp.Expr | None
    sign: int | None
    sides: tuple[sp.Expr, sp.Expr]
    explicit: bool = False
    briefer: sp.Expr | None = None

    def relation(self, sign: int) -> sp.Basic:
        left, right = self.sides
        if left.is_Rational or (right.is_Symbol and not isinstance(right, Named)):
            return related(right, "=><"[-sign] if sign else "==", left)
        return related(left, "=><"[sign] if sign else "==", right)


@dataclass(frozen=True, eq=False)
class Factor:
    """A factor of the characteristic polynomial. With a `step` h, it is described by the matrix M
    in I + hM. `coefficients` take each name to its value, and `tests` are its Jury quantities.

    A pair with a step is inside the circle where its first test, `damping` and `limit` hold.
    """

    mode: Mode
    step: sp.Symbol | None
    coefficients: dict[sp.Expr, sp.Expr]
    tests: tuple[Test, ...]
    damping: Test | None = None
    limit: Named | None = None
    parts: tuple[sp.Expr, ...] = ()  # of a polynomial of higher degree, in rising powers

    @property
    def is_named(self) -> bool:
        """Whether a condition on it needs the names of its coefficients."""
        return any(test.sign is None and not test.explicit for test in self.tests)

    def divides(self, polynomial: Sequence[Frac]) -> bool:
        """Whether it is a factor of this monic polynomial, given in rising powers."""
        rest, own = list(polynomial), self.mode.parts
        while len(rest) >= len(own):
            lead = rest.pop()
            for k, part in enumerate(reversed(own[:-1]), 1):
                rest[-k] = rest[-k] - lead * part
        return not any(rest)

    @property
    def multiplier(self) -> sp.Expr:
        """Of a linear factor."""
        (value,) = self.coefficients.values()
        if self.step is None:
            return value
        if self.is_named:
            return Terms(1, Term(-next(iter(self.coefficients)), self.step))
        if all(term.could_extract_minus_sign() for term in sp.Add.make_args(value)):
            return 1 - self.step * (-value)
        return 1 + self.step * value


@remembered
def rates(subject: Subject) -> sp.ImmutableMatrix:
    """The Jacobian matrix or, if that is I + hM, the matrix M."""
    field = subject.local.field
    rows = zip(_exact_matrix(subject), _own_matrix(subject), strict=True)
    return sp.ImmutableMatrix(
        [[subject.short(field.lower(a), b) for a, b in zip(*row, strict=True)] for row in rows]
    )


@remembered
def step_of(subject: Subject) -> sp.Symbol | None:
    return linear_step(subject.local)


def _exact_matrix(subject: Subject) -> list[list[Frac]]:
    local, step = subject.local, step_of(subject)
    if step is None:
        return local.jacobian
    one, scale = local.field.ring.constant, local.field(step)
    return [
        [((entry - one(int(i == j))) / scale).cancelled() for j, entry in enumerate(row)]
        for i, row in enumerate(local.jacobian)
    ]


def slopes(system: System, rules: Sequence[sp.Expr]) -> sp.ImmutableMatrix:
    """Each partial derivative term by term, unless it is much shorter in one piece."""

    context = system.context.assume(*map(positive, system.variables * system.nonnegative))

    def short(expr: sp.Expr) -> sp.Expr:
        return without_minus(context.oriented(system.context.normal(expr)), context)

    def slope(rule: sp.Expr, variable: sp.Symbol) -> sp.Expr:
        parts = (diff(term, variable) for term in sp.Add.make_args(rule))
        termwise = sp.Add(*(min(short(part), part, key=size) for part in parts))
        whole = short(termwise)
        return whole if size(whole) + _IN_ONE_PIECE < size(termwise) else termwise

    return sp.ImmutableMatrix([[slope(rule, v) for v in system.variables] for rule in rules])


@remembered
def general_rates(
    system: System, rules: tuple[sp.Expr, ...], step: sp.Symbol
) -> sp.ImmutableMatrix | None:
    """The matrix M at any state, if the Jacobian matrix is I + hM there."""
    gaps = (sp.Add.make_args(f - x) for f, x in zip(rules, system.variables, strict=True))
    found = slopes(system, [sp.Add(*(term / step for term in gap)) for gap in gaps])
    return None if found.has(step) else found


def _own_matrix(subject: Subject) -> list[list[sp.Expr]]:
    if (step := step_of(subject)) is None:
        return subject.jacobian
    local = subject.local
    if local.is_analytic and (found := general_rates(local.system, local.rules, step)) is not None:
        return [[entry.xreplace(subject.coordinates) for entry in row] for row in found.tolist()]
    return [
        [(entry - int(i == j)) / step for j, entry in enumerate(row)]
        for i, row in enumerate(subject.jacobian)
    ]


@remembered
def factors(subject: Subject) -> tuple[Factor, ...]:
    builders = {1: _linear, 2: _pair if step_of(subject) is None else _pair_with_step}
    return tuple(
        builders.get(mode.degree, _higher)(subject, mode, _coefficients(subject, mode))
        for mode in modes(subject.local)
    )


def _coefficients(subject: Subject, mode: Mode) -> list[list[sp.Expr]]:
    """Each coefficient of the factor for J or M, in rising powers, in several equal forms."""
    field, ring, step = mode.field, mode.field.ring, step_of(subject)
    parts = list(mode.parts)
    if step is not None:  # the multiplier is 1 + h*m, for a root m of the new polynomial
        for start in range(mode.degree):
            for k in reversed(range(start, mode.degree)):
                parts[k] = parts[k] + parts[k + 1]
        parts = [(p / field(step) ** (mode.degree - k)).cancelled() for k, p in enumerate(parts)]
    forms = [[field.lower(part)] for part in parts[:-1]]
    exact = _exact_matrix(subject)
    if len(exact) == 2 and mode.degree == 1:  # the trace, less another root that is a number
        other = (ring.total((exact[0][0], exact[1][1], parts[0]))).number()
        own = _own_matrix(subject)
        forms[0] += [] if other is None else [rational(other) - own[0][0] - own[1][1]]
    for block in matrices.diagonal_blocks(exact):
        if len(block) != mode.degree:
            continue
        whole = matrices.faddeev(matrices.block(exact, block, block))[0]
        if not any(ring.total((a, -b)) for a, b in zip(whole, parts, strict=True)):
            for form, more in zip(forms, _of_block(subject, block), strict=True):
                form += more
            break
    return forms


def _of_block(subject: Subject, block: list[int]) -> list[list[sp.Expr]]:
    """The coefficients from the entries of a diagonal block, short ones and unreduced ones."""
    found = []
    for matrix in (rates(subject).tolist(), _own_matrix(subject)):
        rows = matrices.block(matrix, block, block)
        if len(block) == 1:
            found.append([-rows[0][0]])
        elif len(block) == 2:
            (a, b), (c, d) = rows
            found.append([a * d - b * c, -a - d])
        else:
            lift = lift_of([entry for row in rows for entry in row], subject.positive)
            whole = matrices.faddeev([[lift(entry) for entry in row] for row in rows])[0]
            found.append([lift.lower(part) for part in whole[:-1]])
            found[-1][-1] = min(
                found[-1][-1], -sp.Add(*(r[n] for n, r in enumerate(rows))), key=size
            )
    return [list(forms) for forms in zip(*found, strict=True)]


def _test(
    subject: Subject,
    exact: sp.Expr,
    name: sp.Expr,
    forms: Sequence[sp.Expr],
    sides: tuple[sp.Expr, sp.Expr] | None = None,
) -> Test:
    """`forms` are those of the value; without any, the quantity is too large to examine."""
    sides = sides or (name, sp.S.Zero)
    if not forms:
        return Test(exact, name, None, None, sides)
    value = subject.short(*forms, signed=True)
    test = Test(exact, name, value, subject.sign(value, exact), sides)
    if test.sign is None and any(own.in_place for own in value.atoms(Named)):
        # A condition on the parameters says more than one on the coordinates.
        plain = replace(test, value=subject.in_parameters(value))
        room = _IN_PARAMETERS
        if any(power.has(*subject.names) for power in value.atoms(sp.exp)):
            room = max(room, min(_length(subject, test) + 2 * _OWN_HANDICAP, _EXPLICIT))
        elif plain.value is not None and plain.value.has(sp.log):  # no plainer than a name
            room = min(room, _length(subject, test) + _OWN_HANDICAP)
        elif plain.value is not None and not subject.is_irrational:
            whole = replace(test, value=subject.context.normal(subject.closed(value)))
            plain = min(plain, whole, key=lambda option: _length(subject, option))
            room = _LONG_QUANTITY
            if _length(subject, plain) > max(_IN_PARAMETERS, _length(subject, test)):
                plain = replace(plain, briefer=value)
        return plain if _length(subject, plain) <= room else test
    return test


def _stated(
    subject: Subject, tests: Sequence[Test], room: int, brief: int = _BRIEF
) -> tuple[Test, ...]:
    """Those that are brief are written out, and all of them if there is room."""
    if sum(_length(subject, test) for test in tests) > room:
        tests = [t if t.briefer is None else replace(t, value=t.briefer) for t in tests]
    lengths = [_length(subject, test) for test in tests]
    return tuple(
        replace(test, explicit=own <= brief or sum(lengths) <= room)
        for test, own in zip(tests, lengths, strict=True)
    )


def _length(subject: Subject, test: Test) -> int:
    if test.sign is not None:
        return 0
    if test.value is not None and size(test.value) < 3 * _EXPLICIT:
        with suppress(TooCostly, Unable), effort(_EFFORT):
            if isinstance(atom := positive(test.value), Sign):
                shorter = tidy(atom, subject.context)
                if (
                    isinstance(shorter, Sign)
                    and shorter.expr.is_Mul
                    and size(shorter.expr) < _LONG_QUANTITY
                ):
                    shorter = simplify(shorter, subject.context)
                return length(shorter)
    return 10 * _EXPLICIT


def _negated(forms: Sequence[sp.Expr]) -> list[sp.Expr]:
    return [-form for form in forms]


def _linear(subject: Subject, mode: Mode, forms: list[list[sp.Expr]]) -> Factor:
    step, name = step_of(subject), placeholder("lambda")
    value = subject.short(*_negated(forms[0]))
    if step is None:
        values = [[mode.jury[0], 1 - value], [mode.jury[1], 1 + value]]
    else:
        values = [[-step * value], [2 + step * value]]
    tests = [
        replace(_test(subject, exact, Terms(1, side * name), equal), explicit=True)
        for exact, side, equal in zip(mode.jury, (-1, 1), values, strict=True)
    ]
    if not subject.is_irrational or sum(_length(subject, test) for test in tests) <= _LONG_LINEAR:
        return Factor(mode, step, {name: value}, tuple(tests))
    if step is None:
        name = named("lambda", value)
        sides = [(sp.S.One, name), (name, sp.S.NegativeOne)]
    else:
        name = named("sigma", value := subject.short(*forms[0]))
        sides = [(name, sp.S.Zero), (sp.Integer(2), Term(name, step))]
    worded = (replace(t, sides=s, explicit=False) for t, s in zip(tests, sides, strict=True))
    return Factor(mode, step, {name: value}, tuple(worded))


def _pair(subject: Subject, mode: Mode, forms: list[list[sp.Expr]]) -> Factor:
    det, trace = subject.short(*forms[0]), subject.short(*_negated(forms[1]))
    raw_det, raw_trace = forms[0][-1], -forms[1][-1]
    values = [
        [mode.jury[0], 1 - trace + det, 1 - raw_trace + raw_det],
        [mode.jury[1], 1 + trace + det, 1 + raw_trace + raw_det],
        [mode.jury[2], 1 - det, 1 - raw_det],
    ]
    tests = [_test(subject, q, q, equal) for q, equal in zip(mode.jury, values, strict=True)]
    tests = list(_stated(subject, tests, max(_EXPLICIT, size(trace) + size(det))))
    needed = Factor(mode, None, {}, tuple(tests)).is_named
    t, d = (named("T", trace), named("D", det)) if needed else (TRACE, DETERMINANT)
    names = [Terms(1, -t, d), Terms(1, t, d), Terms(1, -d)]
    sides = [(d, Terms(t, -1)), (d, Terms(-t, -1)), (sp.S.One, d)]
    worded = (replace(a, name=b, sides=c) for a, b, c in zip(tests, names, sides, strict=True))
    return Factor(mode, None, {t: trace, d: det}, tuple(worded))


def _pair_with_step(subject: Subject, mode: Mode, forms: list[list[sp.Expr]]) -> Factor:
    """With trace -s and determinant d of M, the Jury quantities are d*h^2, 4 - 2*s*h + d*h^2 and
    h*(s - d*h). For d, s > 0 the second has roots just if s^2 >= 4*d, and the smaller is then at
    most s/d, where the third changes sign; beyond the larger root the third is negative."""
    h = step_of(subject)
    assert h is not None
    first = _test(subject, forms[0][0], sp.S.One, forms[0])
    damping = _test(subject, forms[1][0], sp.S.One, forms[1])
    assert first.value is not None and damping.value is not None
    s, d = named("sigma", damping.value), named("delta", first.value)
    first, damping = (
        _stated(subject, [replace(test, name=name, sides=(name, sp.S.Zero))], 0, _BRIEFER)[0]
        for test, name in ((first, d), (damping, s))
    )
    flip, pair = Terms(4, Term(-2 * s, h), Term(d, h**2)), Terms(s, Term(-d, h))
    gap = s.value**2 - 4 * d.value
    side = subject.sign(gap, forms[1][0] ** 2 - 4 * forms[0][0]) if size(gap) < _MAX_TERMS else None
    signs = [subject.sign(exact) if first.sign != 1 else None for exact in mode.jury[1:]]
    if first.sign == 1 and damping.sign in (0, -1):
        signs = [1, -1]
    signs[0] = 1 if side == -1 else signs[0]
    tests = (
        first,
        Test(mode.jury[1], flip, None, signs[0], (flip, sp.S.Zero)),
        Test(
            mode.jury[2], pair, None, signs[1], (s / d, h) if first.sign == 1 else (s, Term(d, h))
        ),
    )
    real = (s - sp.sqrt(s**2 - 4 * d)) / d
    value = (
        Either(related(s**2, "<", 4 * d), s / d, real) if side is None else [real, s / d][side < 0]
    )
    values = {s: damping.value, d: first.value}
    return Factor(mode, h, values, tests, damping, named(f"{h.name}_0", value))


def _higher(subject: Subject, mode: Mode, forms: list[list[sp.Expr]]) -> Factor:
    step = step_of(subject)
    values = [subject.short(*equal, signed=True) for equal in forms]
    parts = [named("a", v) if size(v) > _PLAIN_COEFFICIENT else v for v in values]
    lift = lift_of([*parts, step or sp.S.One], subject.positive)
    ring, monic = lift.ring, [*map(lift, parts), lift.ring.one]
    if step is not None:  # back from the roots m to the multipliers 1 + h*m
        monic = [part * lift(step) ** (mode.degree - k) for k, part in enumerate(monic)]
        for start in range(mode.degree):
            for k in reversed(range(start, mode.degree)):
                monic[k] = monic[k] - monic[k + 1]
    tests, usual = [], _usual_order(parts) if step is None else []
    for exact, quantity in zip(mode.jury, jury(monic), strict=True):
        if quantity and step is not None:
            powers = (
                k for base, k in quantity.factors()[1] if not ring.polynomial(base) - lift(step)
            )
            quantity = (quantity / lift(step) ** sum(powers)).cancelled()
        name = lift.lower(quantity)
        equal = _written_out(subject, name, parts, values)
        shown = _one_first(name) if step is None else _in_powers(lift, quantity, step)
        shown = usual.pop(0) if usual else shown
        shown = (
            named("Delta", shown) if size(name) > (_BRIEF if step else _LONG_QUANTITY) else shown
        )
        tests.append(_test(subject, subject.closed(equal[0]) if equal else exact, shown, equal))
    named_parts = {n: v for n, v in zip(parts[::-1], values[::-1], strict=True) if n != v}
    stated = _stated(subject, tests, _EXPLICIT)
    return Factor(mode, step, named_parts, stated, parts=(*parts, sp.S.One))


def _one_first(quantity: sp.Expr) -> sp.Expr:
    constant, rest = quantity.as_coeff_Add()
    return (
        Terms(1, *sorted(sp.Add.make_args(rest), key=size))
        if constant == 1 != quantity
        else quantity
    )


def _usual_order(parts: Sequence[sp.Expr]) -> list[sp.Expr]:
    """The first Jury quantities as they are printed in books, if all coefficients have names."""
    if not all(isinstance(part, Named) for part in parts):
        return []
    falling = list(enumerate(reversed(parts), 1))
    found = [Terms(1, *(side**k * part for k, part in falling)) for side in (1, -1)]
    if len(parts) == 3:
        c, b, a = parts
        found += [Terms(1, -(c**2), side * b, -side * a * c) for side in (-1, 1)]
    return found


def _in_powers(lift: Lift, quantity: Frac, step: sp.Symbol) -> sp.Expr:
    """A polynomial in the step size, in rising powers."""
    index = lift.index(step)
    if index is None or quantity.den or index not in quantity.variables():
        return lift.lower(quantity)
    parts = map(lift.lower, coefficients(quantity.num, index))
    return Terms(*(Term(part, step**k) for k, part in enumerate(parts) if part != 0))


def _written_out(
    subject: Subject, name: sp.Expr, parts: Sequence[sp.Expr], values: Sequence[sp.Expr]
) -> list[sp.Expr]:
    """A quantity without the names of coefficients, unless it would be too large."""
    whole = name.xreplace({n: v for n, v in zip(parts, values, strict=True) if n != v})
    if size(whole) > 4 * _MAX_TERMS:
        return []
    with suppress(TooCostly, Unable), effort(_EFFORT):
        lift = lift_of([whole], subject.positive)
        if (value := lift(whole)).terms() <= _MAX_TERMS:
            return [lift.lower(value)]
    return []
