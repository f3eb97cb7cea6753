"""How normal-form coefficients are meant, and those that are too large to expand."""

from collections.abc import Sequence

import sympy as sp

from symdyn.algebra.expressions.abbreviations import Call, placeholder
from symdyn.algebra.expressions.differentiate import diff
from symdyn.algebra.rings.lift import size
from symdyn.algebra.steps import (
    Applied,
    Primed,
    Remainder,
    Statement,
    Step,
    Term,
    Terms,
    Written,
    display,
    equals,
    listed,
    raw,
    say,
)
from symdyn.analysis.equilibria.local import EIGENVALUE
from symdyn.analysis.normal_forms import codim1
from symdyn.claims.binding import word_of
from symdyn.report.document import Block, Paragraph, Theorem, formulas, paragraph
from symdyn.report.points import Subject
from symdyn.report.references import KUZNETSOV

_JACOBIAN, _IDENTITY, _SECOND, _THIRD, _RIGHT, _LEFT = map(placeholder, "AIBCqp")
_STEADY, _DOUBLE = map(placeholder, "gk")
_MAP, _POINT = map(placeholder, "fp")
UNEXPANDED = {codim1.FLIP: placeholder("c"), codim1.NEIMARK_SACKER: placeholder("ell")}


def unexpanded_kinds(blocks: Sequence[Block]) -> list[str]:
    """The kinds of bifurcation whose coefficient these blocks name without giving it."""
    printed = list(formulas(tuple(blocks)))
    return [kind for kind, name in UNEXPANDED.items() if any(f.has(name) for f in printed)]


def opening(dimension: int, blocks: Sequence[Block]) -> Paragraph:
    """For a section with these blocks."""
    manifold = " on the center manifold" * (dimension > 1)
    theorems = [block for block in blocks if isinstance(block, Theorem)]
    claims = [assertion.says for theorem in theorems for assertion in theorem.assertions]
    used = {word_of(node)[0] for says in claims for node in says.atoms(Statement, Applied)}
    steps = [say(f"We follow Kuznetsov (2004) for the normal forms{manifold}.")]
    if used & {codim1.SUPERCRITICAL, codim1.SUBCRITICAL}:
        steps.append(
            say(
                "A bifurcation is supercritical if what is born attracts; the fixed point is then"
                " still stable at the critical value."
            )
        )
    if "center_map" in used:
        steps.append(
            say(
                "A transcritical bifurcation is forward if the branch that enters the domain is"
                " stable, and backward if it is unstable."
            )
        )
    if dimension > 1 and any(isinstance(b, Theorem) and b.kind == "example" for b in blocks):
        steps.append(say("The examples give coefficients for eigenvectors of length 1."))
    if (kinds := unexpanded_kinds(blocks)) and dimension == 1:
        second, third = (Primed(_MAP, k, _POINT) for k in (2, 3))
        value = Terms(Term(sp.Rational(1, 6), third), Term(sp.Rational(1, 4), second**2))
        words = "For a map {} with the fixed point {}, the flip coefficient is {}."
        steps.append(say(words, _MAP, _POINT, display(equals(UNEXPANDED[codim1.FLIP], value))))
    elif kinds:
        steps.append(
            say(
                "Let {} be the Jacobian matrix at the fixed point, and {} and {} the multilinear"
                " forms of its second and third derivatives. Let {} and {} be right and left"
                " eigenvectors for the critical multiplier {}, with {} and {}.",
                _JACOBIAN,
                _SECOND,
                _THIRD,
                _RIGHT,
                _LEFT,
                EIGENVALUE,
                equals(sp.Abs(_RIGHT, evaluate=False), sp.S.One),
                equals(_times(_LEFT, _RIGHT), sp.S.One),
            )
        )
        steps.append(_formulas(kinds))
    return Paragraph(tuple(steps), "coefficients" * bool(kinds), sources=(KUZNETSOV,))


def _times(*factors: sp.Expr) -> sp.Expr:
    return Written(raw(sp.Mul, *factors))


def _formulas(kinds: Sequence[str]) -> Step:
    q, p, mirror = _RIGHT, _LEFT, sp.conjugate(_RIGHT, evaluate=False)
    equations = [equals(_times(Terms(_IDENTITY, -_JACOBIAN), _STEADY), Call(_SECOND, q, mirror))]
    values, names = [], []
    if codim1.FLIP in kinds:
        parts = Terms(Call(_THIRD, q, q, q), _times(sp.Integer(3), Call(_SECOND, q, _STEADY)))
        values.append(equals(UNEXPANDED[codim1.FLIP], Term(sp.Rational(1, 6), _times(p, parts))))
        names.append("flip coefficient")
    if codim1.NEIMARK_SACKER in kinds:
        double = _times(Terms(_times(EIGENVALUE**2, _IDENTITY), -_JACOBIAN), _DOUBLE)
        equations.append(equals(double, Call(_SECOND, q, q)))
        parts = Terms(
            Call(_THIRD, q, q, mirror),
            _times(sp.Integer(2), Call(_SECOND, q, _STEADY)),
            Call(_SECOND, mirror, _DOUBLE),
        )
        product = _times(sp.conjugate(EIGENVALUE, evaluate=False), p, parts)
        value = Term(sp.S.Half, sp.re(product, evaluate=False))
        values.append(equals(UNEXPANDED[codim1.NEIMARK_SACKER], value))
        names.append("first Lyapunov coefficient")
    words = f"The {' and the '.join(names)} {'is' if len(names) == 1 else 'are'} {{}}, where {{}}."
    return say(words, display(*values), listed(list(equations)))


def expansion_blocks(subject: Subject) -> list[Block]:
    """The terms from which the unexpanded coefficients at a point are computed."""
    symbols, rows = subject.base_point.displacements, []
    for rule, terms in zip(
        subject.local.rules, codim1.taylor_terms(subject.base_point), strict=True
    ):
        shown = (
            Term(
                min(subject.starred(c), taylor_coefficient(subject, rule, key), key=size),
                sp.Mul(*(s**k for s, k in zip(symbols, key, strict=True))),
            )
            for key, c in terms.items()
        )
        rows.append(Terms(*shown, Remainder(4, *symbols)))
    step = say(
        "The forms {} and {} at {} are read from the nonlinear terms of the map's components. In"
        " the displacements {} from that point, these are {}.",
        _SECOND,
        _THIRD,
        subject.label,
        listed(list(symbols)),
        display(*rows),
    )
    return [subject.starred(paragraph(step))]


def taylor_coefficient(subject: Subject, rule: sp.Expr, key: Sequence[int]) -> sp.Expr:
    """In the point's own coordinates, without the use of its equations."""
    for variable, order in zip(subject.coordinates, key, strict=True):
        for k in range(order):
            rule = diff(rule, variable) / (k + 1)
    return subject.context.normal(rule).xreplace(subject.coordinates)
