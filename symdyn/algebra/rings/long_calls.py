"""FLINT calls whose time the size of their input does not bound.

FLINT cannot be interrupted. So, unless its input is small, such a call is made in another process,
which ends when the budget does. The result is the same either way.
"""

import os
import pickle
import subprocess
import sys
import threading
import weakref
from contextlib import suppress
from pathlib import Path
from typing import Any

import flint

from symdyn.algebra.budget import checkpoint, remaining
from symdyn.algebra.rings import flint_server
from symdyn.errors import Unable

# Characters of the polynomials times their degree. Below these no call was seen to last 0.2 s.
_SMALL_TO_FACTOR, _SMALL = 200_000, 10_000
_SMALL_DEGREE = 100
_LONGEST_WAIT = 1e6  # seconds
_local = threading.local()


def factored(poly: Any) -> Any:
    """The constant, and the irreducible factors with their multiplicities."""
    return _call("factor", [poly], _SMALL_TO_FACTOR)


def gcd(first: Any, second: Any) -> Any:
    return _call("gcd", [first, second], _SMALL_TO_FACTOR)


def xgcd(first: Any, second: Any) -> Any:
    return _call("xgcd", [first, second], _SMALL_TO_FACTOR)


def resultant(first: Any, second: Any, variable: str) -> Any:
    return _call("resultant", [first, second], _SMALL, variable)


def complex_roots(poly: Any) -> list[Any]:
    """The distinct roots, in disjoint balls at the working precision. Real ones are exactly so."""
    return [root for root, _ in _call("complex_roots", [poly], _SMALL)]


def _call(method: str, polys: list[Any], small: int, *options: object) -> Any:
    degree = max(p.total_degree() if isinstance(p, flint.fmpq_mpoly) else p.degree() for p in polys)
    is_small = degree <= _SMALL_DEGREE and degree * sum(len(str(p)) for p in polys) <= small
    if is_small or remaining() > _LONGEST_WAIT:
        return getattr(polys[0], method)(*polys[1:], *options)
    data = flint_server.packed([*polys, *options])
    checkpoint()
    server = getattr(_local, "server", None)
    if server is None or not server.is_usable():
        server = _local.server = _Server()
    answer = server.ask(method, data)
    if answer is None:
        checkpoint()
        raise Unable("FLINT failed on a large polynomial")
    return flint_server.unpacked(answer)


class _Server:
    """Each thread has its own process, which ends with that thread."""

    def __init__(self) -> None:
        self._process: Any = subprocess.Popen(
            [sys.executable, "-I", "-S", flint_server.__file__, Path(flint.__file__).parents[1]],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
        )
        self._owner, self._is_idle = os.getpid(), True
        self._close = weakref.finalize(self, _end, self._process, self._owner)

    def is_usable(self) -> bool:
        """Not in a forked copy, which shares the pipes with its parent."""
        return self._is_idle and self._owner == os.getpid() and self._process.poll() is None

    def ask(self, method: str, data: object) -> Any:
        """The packed answer, or None if the process ended."""
        self._is_idle = False
        try:
            request = (max(remaining(), 0) + 0.01, flint.ctx.prec, method, data)
            pickle.dump(request, self._process.stdin)
            self._process.stdin.flush()
            answer = pickle.load(self._process.stdout)
            self._is_idle = True
        except (OSError, EOFError, pickle.UnpicklingError):
            answer = None
        finally:
            if not self._is_idle:
                self._close()
        return answer


def _end(process: Any, owner: int) -> None:
    if os.getpid() == owner:
        process.kill()
        with suppress(OSError), process:  # closes the pipes and waits
            pass
