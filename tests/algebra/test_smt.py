import signal
import subprocess
import sys

import pytest

from tests.catalogue import ROOT

SCRIPT = """
import os, signal, threading
from symdyn.algebra import smt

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
