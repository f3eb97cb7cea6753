import importlib
import sys
from concurrent.futures import ThreadPoolExecutor

import mpmath
import pytest

from symdyn.algebra import budget
from symdyn.errors import InputError, OutOfBudget, TooCostly


def spin():
    with pytest.raises(OutOfBudget), budget.limited(0.01):
        while True:
            sum(range(100))
    return budget.remaining()


def test_a_loop_without_checkpoints_is_stopped_in_any_thread():
    with ThreadPoolExecutor(1) as pool:
        assert spin() == pool.submit(spin).result() == float("inf")


def test_an_inner_budget_cannot_extend_the_outer_one():
    with budget.limited(100), budget.limited(1000):
        assert budget.remaining() <= 100


def test_effort_is_counted_and_then_released():
    with pytest.raises(TooCostly), budget.effort(5):
        budget.spend(6)
    budget.spend(1000)


@pytest.mark.parametrize("seconds", [0, -1, float("nan"), "soon"])
def test_a_budget_must_be_positive(seconds):
    with pytest.raises(InputError, match="positive number"), budget.limited(seconds):
        pass


def test_an_interruption_leaves_mpmaths_precision_as_it_was():
    with mpmath.workprec(80):
        with pytest.raises(OutOfBudget), budget.limited(0.01):
            mpmath.mp.prec = 500
            while True:
                pass
        assert mpmath.mp.prec == 80


def test_an_import_is_finished_before_the_interruption(tmp_path, monkeypatch):
    (tmp_path / "slow_to_load.py").write_text("import time\nfor _ in range(50): time.sleep(0.01)")
    monkeypatch.syspath_prepend(tmp_path)
    with pytest.raises(OutOfBudget), budget.limited(0.01):
        importlib.import_module("slow_to_load")
        while True:
            pass
    assert sys.modules.pop("slow_to_load")


def test_an_allowance_that_is_spent_is_still_a_budget():
    allowance = budget.Allowance(1e-9)
    with pytest.raises(OutOfBudget), budget.limited(allowance.left()):
        budget.checkpoint()
    assert 0 < allowance.left() <= allowance.with_overtime() < 1
    with pytest.raises(InputError, match="positive number"):
        budget.Allowance("soon")
