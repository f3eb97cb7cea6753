"""Points of codimension two, and near misses, whose verdict is known from how they are built.

The cross-check never affirms such a point, so only this can notice a false refutation.
"""

import sympy as sp

from symdyn.analysis.normal_forms.codim2_kinds import KINDS
from tests import unfoldings
from tests.generated.models import Spec, Unfolding

_NUMBERS = [sp.S(text) for text in "1 1 2 1/2 3 3/2".split()]


def unfolded_model(draw):
    """A normal form in other coordinates and parameters. It may be degenerate, or not unfolded."""
    kind, flaw = draw.choice(KINDS), draw.choice([None, None, None, "degenerate", "singular"])
    rules, _ = unfoldings.normal_form(kind.name, k=int(flaw != "degenerate"))
    if len(rules) == 1 and draw.random() < 0.4:
        rules = unfoldings.disguised(rules)
    (a, b), (at_a, at_b) = sp.symbols("a b"), draw.choices(_NUMBERS, k=2)
    first = (a - at_a) + draw.choice([0, 1, -2] if flaw != "singular" else [1, -2]) * (b - at_b)
    second = 2 * first + (first**2) * draw.randrange(2) if flaw == "singular" else at_b - b
    new = sp.Matrix(sp.symbols("x y z w")[: len(rules)])
    point = sp.Matrix([draw.choice([0, 0, *_NUMBERS]) for _ in rules])
    change = sp.eye(len(rules))
    change[0, -1] = draw.choice([1, -1, 2] if len(rules) == 1 else [0, 1, sp.Rational(-1, 2)])
    values = dict(zip(rules, change * (new - point), strict=True))
    values |= {unfoldings.a: first, unfoldings.b: second}
    images = change.inv() * sp.Matrix([rule.xreplace(values) for rule in rules.values()]) + point
    return Spec(
        {x.name: str(f).replace("**", "^") for x, f in zip(new, images, strict=True)},
        (";".join(map(str, point)),),
        "real",
        unfolding=Unfolding(kind.word, flaw is None, f"a == {at_a} and b == {at_b}"),
    )
