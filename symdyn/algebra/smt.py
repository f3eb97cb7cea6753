"""The call into z3. Effort is counted in z3's own steps, so that load does not change an answer."""

import re
import threading
from fractions import Fraction
from functools import lru_cache

from symdyn.algebra.budget import checkpoint, remaining, spend

_local = threading.local()
_NLSAT = "(using-params qfnra-nlsat {})"
# Each run is (tactic, steps). The variable order decides the cost of a cylindrical decomposition
# and no heuristic always finds a good one, so a few are tried.
_RUNS = (
    (_NLSAT.format(":variable_ordering_strategy 0"), 40_000),
    (_NLSAT.format(":variable_ordering_strategy 1"), 150_000),
    (_NLSAT.format(":reorder false"), 20_000),
)
_SECONDS_PER_STEP = 2e-5  # a backstop, 40 times the usual cost: z3 does not count all its work


def _run(script: str, tactic: str, steps: int, then: str = "") -> str:
    import z3

    if not hasattr(_local, "context"):
        _local.context = z3.Context()
    checkpoint()
    milliseconds = int(min(remaining(), steps * _SECONDS_PER_STEP) * 1000) + 20
    text = (
        "(reset)(set-option :ctrl_c false)"  # z3 would swallow Ctrl-C
        f"(set-option :rlimit {steps})(set-option :timeout {milliseconds})"
        f"{script}\n(check-sat-using {tactic}){then}"
    )
    try:
        answer = z3.Z3_eval_smtlib2_string(_local.context.ref(), text)
    except z3.Z3Exception as error:
        if not re.search("model is not available|canceled|resource limit|memory", str(error)):
            raise
        answer = "unknown"
    checkpoint()
    return str(answer).strip()


@lru_cache(maxsize=16384)
def satisfiable(script: str, effort: int = 1) -> bool | None:
    """Whether the assertions have a real solution; None if z3 used up its steps."""
    for tactic, steps in _RUNS:
        answer = _run(script, tactic, steps * effort)
        if answer in ("sat", "unsat"):
            return answer == "sat"
        spend(steps * effort / 1500)
    return None


def solution(script: str, count: int, effort: int = 1) -> list[Fraction] | None:
    """Values of z0, z1, ... that satisfy the assertions; irrational ones to 60 decimals."""
    show = "(set-option :pp.decimal true)(set-option :pp.decimal_precision 60)"
    request = f"{show}(get-value ({' '.join(f'z{n}' for n in range(count))}))"
    for tactic, steps in _RUNS if count and satisfiable(script, effort) else ():
        if (answer := _run(script, tactic, steps * effort, request)).startswith("sat"):
            values = re.findall(r"\(z\d+\s+(\(-\s+)?([\d.]+)", answer)
            return [Fraction(digits) * (-1 if minus else 1) for minus, digits in values]
    return None
