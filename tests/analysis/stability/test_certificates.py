"""The reason given for a sign is one that a reader can follow."""

import random

import pytest
import sympy as sp

from symdyn.algebra.expressions.abbreviations import named, unfold
from symdyn.algebra.expressions.formula import both, positive
from symdyn.algebra.prover.context import Context
from symdyn.algebra.rings.lift import lift_of
from symdyn.algebra.simplify.identities import Known, Search
from symdyn.analysis.stability.certificates import Equations, reason
from symdyn.notation.text import spoken
from symdyn.report.theorems import as_computed

a, b, p, z = sp.symbols("a b p z")
FACTS = both(*map(positive, (a - 1, b, p, 1 - p, b + p - 1)))


@pytest.mark.parametrize(
    ("expr", "words"),
    [
        (a * (a + b) / (1 + b), ""),
        (b * (a + b) * (a - 1), ", since a > 1"),
        ((b + p * (a - 1) ** 2) / (1 - 2 * a), ", since a > 1"),
        (b * sp.log(a), ", since a > 1"),
        (1 + b - p**2, ", since it equals (1 + p)*(1 - p) + b, where p < 1"),
        (z**2 - z + 1, ", since it equals 1/4*(2*z - 1)^2 + 3/4"),
        (b**4 - 3 * b**3 + b + 9, ", since b^4 - 3*b^3 + b + 9 has no real root"),
    ],
)
def test_the_simplest_reason_is_given(expr, words):
    context = Context.of(FACTS)
    assert spoken(reason(expr, context.sign(expr), context)) == words


def test_an_identity_may_use_the_definition_of_a_threshold():
    ratio = named("R", b / (1 - p))
    equations = Equations((ratio - ratio.value,), "the definition")
    step = reason(1 + p - b / ratio**2, 1, Context.of(FACTS), equations=equations)
    assert "by the definition, where R > 1" in spoken(step)
    form = next(part for part in step.parts if isinstance(part, sp.Expr))
    assert sp.cancel(unfold(as_computed(form) - (1 + p) * ratio**2 + b)) == 0


def test_an_identity_is_one_and_is_found_only_for_what_is_positive():
    rng, found = random.Random(1), 0
    known = [Known(a - 1), Known(1 - p)]
    lift = lift_of([a, b, p, z], frozenset({a, b, p}))
    search = Search(lift, {lift.index(s) for s in (a, b, p)}, known, [])
    for _ in range(120):
        terms = (sp.Mul(*rng.choices([1, a, b, p, z], k=2)) for _ in range(4))
        expr = sp.Add(*(rng.choice([-1, 1, 1, 2]) * term for term in terms))
        if identity := search.identity(expr):
            found += 1
            assert sp.expand(as_computed(identity.form) - expr) == 0
            assert Context.of(both(*map(positive, (a - 1, b, p, 1 - p)))).sign(expr) == 1
    assert found > 10
