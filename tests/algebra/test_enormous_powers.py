"""Python cannot be interrupted while it raises a whole number to a power."""

import pytest

from symdyn import Map, verify


@pytest.mark.parametrize(
    ("rule", "says", "given"),
    [
        ("x/2", "limit(3^x, x, 10^9) > 1", None),
        ("3^x", "not fixed(10^9)", None),
        ("x + (x - 10^9)*3^x", "fixed(10^9)", None),
        ("x^1000 + 1", "next(next(next(x))) > 1", "x == 9"),
    ],
)
def test_a_claim_does_not_compute_one(rule, says, given):
    assert verify(Map({"x": rule}), says, given, budget=3).status != "refuted"
