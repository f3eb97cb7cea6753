"""A crew stops a step by force, survives a death, and leaves nothing behind."""

import ctypes
import multiprocessing
import os
import pickle
import signal
import subprocess
import sys
import time
from functools import partial

import pytest
import sympy as sp

from symdyn.errors import FaultWarning, InputError, OutOfBudget, Undecided
from symdyn.workers.crew import Crew, patience
from symdyn.workers.steps import INTERRUPTED, KILLED, Alone
from tests.catalogue import ROOT

linux = pytest.mark.skipif(sys.platform != "linux", reason="forks, and calls the C library")
SPENT = str(OutOfBudget())


@pytest.fixture
def crew(monkeypatch):
    monkeypatch.setattr("symdyn.workers.crew._can_fork", lambda: True)
    with Crew(2, "symdyn.errors", lambda _: None) as crew:
        yield crew
    assert not multiprocessing.active_children()


def stuck():
    """As in a long call into FLINT: neither a thread nor a signal's handler can run."""
    signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
    ctypes.PyDLL(None).sleep(600)


def die():
    os.kill(os.getpid(), signal.SIGKILL)


def press_ctrl_c(then):
    os.kill(os.getppid(), signal.SIGINT)
    then()


def stuck_after_ctrl_c():
    signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
    press_ctrl_c(stuck)


def three_steps(middle, seconds, steps):
    ends = []
    for action, limit in ((int, 600), (middle, seconds), (int, 600)):
        try:
            with steps.running("a step", limit):
                action()
            ends.append("done")
        except Undecided as error:
            ends.append(str(error))
    return pickle.dumps(ends)


def ends(runner, middle, seconds=600):
    return pickle.loads(runner.submit(partial(three_steps, middle, seconds))())


@pytest.mark.parametrize("seconds", [0.1, 5, 30, 600])
def test_a_worker_overruns_by_less_than_a_second_or_a_tenth(seconds):
    assert 0.5 < patience(seconds) - seconds < max(1, seconds / 10)


@linux
def test_a_step_that_cannot_be_interrupted_is_stopped_and_the_rest_is_kept(crew):
    assert ends(crew, stuck, 0.01) == ["done", SPENT, "done"]


@linux
def test_a_worker_that_dies_costs_only_its_step(crew):
    assert ends(crew, die) == ["done", KILLED, "done"]
    for child in multiprocessing.active_children():
        child.kill()
    assert ends(crew, int) == ["done"] * 3


def dies_between_steps(steps):
    return three_steps(int, 600, steps) if steps.halted else die()


@linux
def test_a_task_that_kills_every_worker_ends(crew):
    assert pickle.loads(crew.submit(dies_between_steps)()) == [KILLED] * 3


@linux
def test_ctrl_c_keeps_what_is_finished(crew):
    slow = partial(press_ctrl_c, partial(time.sleep, 600))
    assert ends(crew, slow)[1:] == [INTERRUPTED] * 2
    assert ends(crew, int) == [INTERRUPTED] * 3


@linux
def test_ctrl_c_stops_a_step_that_cannot_be_interrupted(crew):
    assert ends(crew, stuck_after_ctrl_c)[1:] == [INTERRUPTED] * 2


def test_ctrl_c_without_workers():
    def interrupt():
        raise KeyboardInterrupt

    assert ends(Alone(lambda _: None), interrupt) == ["done", INTERRUPTED, INTERRUPTED]


def raises(error, _):
    raise error


@linux
def test_errors_reach_the_parent(crew):
    with pytest.raises(InputError, match="no such name"):
        crew.submit(partial(raises, InputError("no such name")))()
    with pytest.warns(FaultWarning, match="KeyError"), pytest.raises(Undecided):
        crew.submit(partial(raises, KeyError()))()


def dummy_once_there_is(path, _):
    while not path.exists():
        time.sleep(0.01)
    return pickle.dumps(sp.Dummy("t"))


@linux
def test_a_slow_task_holds_up_no_other_and_workers_share_no_dummy(crew, tmp_path):
    path, found = tmp_path / "go", {}
    works = [partial(dummy_once_there_is, path), *[partial(dummy_once_there_is, tmp_path)] * 3]
    for number, result in crew.as_completed(works):
        found[number] = pickle.loads(result())
        if number == 3:
            path.touch()
    assert list(found) == [1, 2, 3, 0] and len(set(found.values())) == 4


def makes_then_needs(path, steps):
    path.touch()
    return steps.needed()


@linux
def test_a_task_can_start_ahead_of_the_one_that_it_needs(crew, tmp_path):
    first = crew.submit(partial(dummy_once_there_is, tmp_path / "go"))
    assert crew.submit(partial(makes_then_needs, tmp_path / "go"), needs=first)() == first()


def test_workers_that_are_not_forked(monkeypatch):
    monkeypatch.setattr("symdyn.workers.crew._can_fork", lambda: False)
    with Crew(1, "symdyn.errors", lambda _: None) as crew:
        assert ends(crew, int) == ["done"] * 3


@linux
def test_no_process_outlives_a_killed_parent():
    script = (
        "import ctypes, os; from symdyn.workers.crew import Crew\n"
        "def stuck(steps):\n"
        "    print(os.getpid(), flush=True); ctypes.PyDLL(None).sleep(600)\n"
        "with Crew(1, 'symdyn.errors', print) as crew: crew.submit(stuck)()"
    )
    parent = subprocess.Popen([sys.executable, "-c", script], cwd=ROOT, stdout=subprocess.PIPE)
    with parent:
        worker = int(parent.stdout.readline())
        parent.kill()
        assert parent.stdout.read() == b""  # the worker has closed its copy of the pipe
    assert worker != parent.pid
