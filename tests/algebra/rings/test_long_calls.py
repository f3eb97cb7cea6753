"""FLINT calls in another process: the same answers, and an end with the budget."""

from concurrent.futures import ThreadPoolExecutor

import flint
import pytest

from symdyn.algebra import budget
from symdyn.algebra.enclosures import balls
from symdyn.algebra.rings import fraction, long_calls
from symdyn.errors import OutOfBudget, Unable

x, t = flint.fmpq_mpoly_ctx.get(("x", "t"), "lex").gens()
s = flint.fmpq_poly([0, 1])
CLUSTERED = s**900 - 2 * (10**100 * s - 1) ** 2  # two roots agree in 45,000 digits: hours of work


def test_the_answers_are_flints_own():
    first, second = (x**101 - t / 3) * (x + 2 * t) ** 2, (x + 2 * t) * (x - 10**40)
    with budget.limited(100):
        assert long_calls.factored(first) == first.factor()
        assert long_calls.gcd(first, second) == x + 2 * t
        assert long_calls.resultant(first, x - t**2, "x") == first.resultant(x - t**2, "x")
        assert long_calls.xgcd(s**101 + 2, s / 3 - 1) == (s**101 + 2).xgcd(s / 3 - 1)


def test_roots_keep_their_precision_and_stay_real():
    poly = (s**102 - 2) * s
    with budget.limited(100), balls.precision(300):
        found = long_calls.complex_roots(poly)
        for sent, (own, _) in zip(found, poly.complex_roots(), strict=True):
            assert sent.contains(own) and sent.mid() == own.mid() and sent.rad() < 1e-85
        low, middle, high = balls.real_roots(poly)
    assert low < 0 < high and middle.is_zero()


def test_a_call_ends_with_the_budget_and_the_next_one_works():
    def attempt():
        with pytest.raises(OutOfBudget), budget.limited(0.2):
            long_calls.complex_roots(CLUSTERED)
        with budget.limited(100):
            return long_calls.gcd(x**101 * t, t**2)

    with ThreadPoolExecutor(1) as pool:
        assert attempt() == pool.submit(attempt).result() == t


def test_a_failure_of_flint_is_not_taken_for_the_end_of_the_budget():
    with pytest.raises(Unable, match="FLINT failed"), budget.limited(100):
        long_calls.resultant(x**101, t, "no such variable")


def test_a_long_product_is_taken_in_pieces_with_a_checkpoint_before_each(monkeypatch):
    first, second, checks = (x + t / 3 + 1) ** 9, (x - t + 2) ** 12, []
    monkeypatch.setattr(fraction, "_PIECE", 1000)
    monkeypatch.setattr(fraction, "checkpoint", lambda: checks.append(1))
    assert fraction.multiply(first, second) == first * second and len(checks) > 5
    monkeypatch.setattr(fraction, "_MAX_EXPONENTS", 100)
    with pytest.raises(Unable, match="too large"):
        fraction.multiply(first, second)
