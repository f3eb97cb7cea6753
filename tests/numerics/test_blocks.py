"""Blocks on forked processes: the same results, and nothing left behind."""

import os
import subprocess
import sys
import threading
import time

import numpy as np
import pytest

from symdyn.numerics import blocks, forks
from tests.catalogue import ROOT

pytestmark = [
    pytest.mark.skipif(sys.platform != "linux", reason="only Linux forks"),
    pytest.mark.filterwarnings("ignore:.*multi-threaded:DeprecationWarning"),
]


@pytest.fixture
def run(monkeypatch):
    monkeypatch.setattr(blocks, "cores", lambda: 3)
    monkeypatch.setattr(forks, "can_fork", lambda: True)  # the test runner may have threads
    tasks = ((n,) for n in range(7))
    return lambda f: blocks.run_blocks(f, tasks, 7, None, False, orbits=10**5, steps=10**5)


def test_processes_take_turns_and_then_end(run):
    numbers, owners, _ = zip(*run(lambda n: (n, os.getpid(), np.ones(10**5))), strict=True)
    assert numbers == tuple(range(7)) and owners[::3] == (os.getpid(),) * 3
    assert len(set(owners)) == 3
    for child in owners[1:3]:
        with pytest.raises(ChildProcessError):
            os.waitpid(child, os.WNOHANG)


def test_what_a_lost_process_owes_is_computed_by_the_caller(run):
    caller = os.getpid()
    found = run(lambda n: os._exit(1) if n > 2 and os.getpid() != caller else n)
    assert list(found) == list(range(7))


def test_an_error_reaches_the_caller_and_stops_the_other_processes(run):
    with pytest.raises(ZeroDivisionError):
        list(run(lambda n: time.sleep(1000) if n == 2 else 1 / (n - 1)))


def test_the_work_is_done_when_no_process_can_start(run, monkeypatch):
    def refuse():
        raise BlockingIOError

    monkeypatch.setattr(os, "fork", refuse)
    assert list(run(int)) == list(range(7))


def test_there_is_no_fork_beside_another_thread():
    waiting = threading.Event()
    threading.Thread(target=waiting.wait).start()
    assert not forks.can_fork()
    waiting.set()


def test_a_script_without_a_main_guard_runs_once_and_gets_the_same_numbers(tmp_path):
    script = tmp_path / "script.py"
    script.write_text("""
import os, numpy, symdyn
from symdyn.numerics import blocks
print("once")
os.register_at_fork(after_in_parent=lambda: print("fork"))
ricker, found = symdyn.Map({"x": "x*exp(r - x)"}), set()
for blocks.cores in (lambda: 2, lambda: 1):
    swept = symdyn.sweep(ricker, {"r": numpy.linspace(1, 3, 5000)}, 0.5, keep=2, lyapunov_steps=800)
    found.add(swept.states.tobytes() + swept.exponents.tobytes())
print(len(found))
""")
    options = {"env": os.environ | {"PYTHONPATH": str(ROOT)}, "capture_output": True, "text": True}
    assert subprocess.run([sys.executable, script], **options).stdout == "once\nfork\n1\n"
