import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest

from symdyn.algebra.prover import smt
from tests.catalogue import ROOT

SCRIPT = """
import os, signal, threading
from symdyn.algebra.prover import smt

signal.signal(signal.SIGINT, signal.default_int_handler)
names = [f"z{n}" for n in range(12)]
script = "".join(f"(declare-const {z} Real)" for z in names)
for a, b, c in zip(names, names[1:] + names, names[5:] + names):
    script += f"(assert (= (+ (* {a} {a} {b}) (* {b} {c} {c} {c})) (+ 1 {a} (* 3 {c}))))"
smt.satisfiable("(assert true)")
threading.Timer(0.3, os.kill, (os.getpid(), signal.SIGINT)).start()
for n in range(10):
    smt.satisfiable(script + f"(assert (> z0 {n}))")
threading.Event().wait(2)
"""


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
def test_ctrl_c_during_a_decision_reaches_python():
    run = subprocess.run([sys.executable, "-c", SCRIPT], cwd=ROOT, capture_output=True, timeout=120)
    assert run.returncode == -signal.SIGINT, run.stderr


def test_a_solver_that_dies_is_replaced():
    assert smt.satisfiable("(declare-const z0 Real)(assert (= (* z0 z0) 2))")
    smt._local.solver.process.kill()
    assert smt.satisfiable("(declare-const z0 Real)(assert (= (* z0 z0) (- 2)))") is False


def test_a_solver_ends_with_its_thread():
    def decide():
        smt.satisfiable("(declare-const z0 Real)(assert (= (* z0 z0) 3))")
        return smt._local.solver.process

    with ThreadPoolExecutor(1) as pool:
        process = pool.submit(decide).result()
    assert process.wait(timeout=30) is not None


def test_a_malformed_problem_is_an_error_and_not_an_answer():
    with pytest.raises(RuntimeError, match="z3 reports"):
        smt.satisfiable("(assert (> undeclared 0))")


@pytest.mark.parametrize("way", ["_evaluator", "_by_package"])
def test_the_library_and_the_package_answer_alike(way):
    script = (
        f"import sys, z3; from symdyn.algebra.prover.smt_server import {way} as way\n"
        "ask = way(z3.__path__[0] + '/..')\n"
        "print(ask('(assert false)(check-sat)', False).strip(), ask('(assert x)', True)[:5])"
    )
    run = subprocess.run([sys.executable, "-c", script], cwd=ROOT, capture_output=True, text=True)
    assert run.stdout.split() == ["unsat", "error"], run.stderr


def test_the_steps_for_a_question_do_not_depend_on_earlier_ones():
    def answer(count):
        names = [f"z{n}" for n in range(count)]
        script = "".join(f"(declare-const {z} Real)" for z in names)
        for a, b in zip(names, names[1:] + names, strict=False):
            script += f"(assert (or (> (* {a} {a} {b}) (+ 2 {b})) (< (* {a} {b} {b}) (- {a} 3))))"
        return smt._run(script, *smt._RUNS[0], "(get-info :rlimit)")

    first = answer(4)
    assert answer(3) != first == answer(4)
