"""The call into z3. Effort is counted in z3's own steps, so that load does not change an answer."""

import importlib.util
import json
import os
import re
import subprocess
import sys
import threading
import time
import weakref
from contextlib import suppress
from fractions import Fraction
from functools import lru_cache
from pathlib import Path
from typing import Any

from symdyn.algebra.budget import checkpoint, remaining, spend
from symdyn.algebra.memory import remembered

_local = threading.local()
_NLSAT = "(using-params qfnra-nlsat {})"
# Each run is (tactic, steps). The variable order decides the cost of a cylindrical decomposition
# and no heuristic always finds a good one, so a few are tried.
_RUNS = (
    (_NLSAT.format(":variable_ordering_strategy 0"), 40_000),
    (_NLSAT.format(":variable_ordering_strategy 1"), 150_000),
    (_NLSAT.format(":reorder false"), 20_000),
)
# Most questions are so easy that the preparations of that tactic take longer than the answer.
_BARE, _BARE_STEPS = "(then (using-params simplify :elim_and true) tseitin-cnf-core nlsat)", 6_000
# The steps that z3 needs depend on what its context has seen, by a fifth or so, even after a reset.
# So every run has a new context, but for a first glance: that is so short that what it settles
# would be settled by the next runs too, before any effort is counted.
_GLANCE_STEPS = 1_500
# With these the C library of Linux keeps the memory of a context, which makes the next 10 times as
# cheap.
_KEEPING_MEMORY = {"MALLOC_MMAP_THRESHOLD_": str(2**25), "MALLOC_TRIM_THRESHOLD_": str(2**26)}
# A backstop, at 15 times the usual cost or more: z3 does not count all its work.
_SECONDS_PER_STEP, _LEAST_SECONDS = 7e-6, 0.5


class _Solver:
    """A z3 process. Each thread has its own, and it ends with that thread."""

    def __init__(self) -> None:
        spec = importlib.util.find_spec("z3")
        if spec is None or spec.origin is None:
            raise ModuleNotFoundError("symdyn needs the package z3-solver")
        server, folder = Path(__file__).with_name("smt_server.py"), Path(spec.origin).parents[1]
        process: Any = subprocess.Popen(
            [sys.executable, "-I", "-S", server, folder],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            env=os.environ | _KEEPING_MEMORY,
        )
        self.process, self.owner, self.is_idle = process, os.getpid(), True
        self.close = weakref.finalize(self, _stop, self.process, self.owner)
        self.is_ready = False

    def wait(self) -> None:
        """Until the process has loaded z3."""
        if not (self.is_ready or self.process.stdout.readline()):
            raise RuntimeError(f"z3 could not be started by {sys.executable}")
        self.is_ready = True

    def ask(self, script: str, seconds: float, anew: bool) -> str | None:
        """The answer, or None if the process ended: for want of time, or by a crash."""
        self.is_idle = False
        request = json.dumps([script, anew, seconds, min(max(remaining(), 0), 1e6) + 0.02])
        try:
            self.process.stdin.write(request.encode() + b"\n")
            self.process.stdin.flush()
        except OSError:
            return None
        line = self.process.stdout.readline()
        self.is_idle = line.endswith(b"\n")
        return str(json.loads(line)) if self.is_idle else None


def _stop(process: Any, owner: int) -> None:
    if os.getpid() == owner:
        process.kill()
        process.wait()
        process.stdout.close()
        with suppress(OSError):
            process.stdin.close()


def start() -> None:
    """Let z3 load on another core, ahead of this thread's first question."""
    if getattr(_local, "solver", None) is None:
        _local.solver = _Solver()


def _ask(script: str, seconds: float, anew: bool) -> str | None:
    solver = getattr(_local, "solver", None)
    fresh = solver is None or solver.owner != os.getpid() or not solver.is_idle
    if solver is None or fresh:
        solver = _local.solver = _Solver()
    solver.wait()
    started = time.monotonic()
    try:
        answer = solver.ask(script, seconds, anew)
    finally:
        if not solver.is_idle:
            solver.close()
    checkpoint()
    # A crash may come from damage that an earlier question did.
    crashed = answer is None and not fresh and time.monotonic() - started < seconds
    return _ask(script, seconds, anew) if crashed else answer


def _run(script: str, tactic: str, steps: int, then: str = "", anew: bool = True) -> str:
    checkpoint()
    text = (
        "(reset)(set-option :ctrl_c false)"  # z3 would swallow Ctrl-C
        f"(set-option :rlimit {steps}){script}\n(check-sat-using {tactic}){then}"
    )
    seconds = max(steps * _SECONDS_PER_STEP, _LEAST_SECONDS)
    answer = (_ask(text, seconds, anew) or "unknown").strip()
    if not answer.startswith("error"):
        return answer
    if not re.search("model is not available|canceled|resource limit|memory", answer):
        raise RuntimeError(f"z3 reports an {answer}")
    return "unknown"


@remembered
def satisfiable(script: str, effort: int = 1) -> bool | None:
    """Whether the assertions have a real solution; None if z3 used up its steps."""
    for steps, anew in ((_GLANCE_STEPS, False), (_BARE_STEPS, True)):
        if (answer := _answer(script, _BARE, steps, anew=anew)) in ("sat", "unsat"):
            return answer == "sat"
    for tactic, steps in _RUNS:
        answer = _answer(script, tactic, steps * effort)
        if answer in ("sat", "unsat"):
            return answer == "sat"
        spend(steps * effort / 1500)
    return None


_answer = lru_cache(maxsize=16384)(_run)  # it spends no effort, so it may outlive the call


def solution(script: str, count: int, effort: int = 1) -> list[Fraction] | None:
    """Values of z0, z1, ... that satisfy the assertions; irrational ones to 60 decimals."""
    show = "(set-option :pp.decimal true)(set-option :pp.decimal_precision 60)"
    request = f"{show}(get-value ({' '.join(f'z{n}' for n in range(count))}))"
    for tactic, steps in _RUNS if count and satisfiable(script, effort) else ():
        if (answer := _run(script, tactic, steps * effort, request)).startswith("sat"):
            values = re.findall(r"\(z\d+\s+(\(-\s+)?([\d.]+)", answer)
            return [Fraction(digits) * (-1 if minus else 1) for minus, digits in values]
    return None
