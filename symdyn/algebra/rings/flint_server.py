"""The script that makes FLINT calls in a process of its own, and the form in which values travel.

It imports nothing of symdyn, so that it starts quickly. Its argument is the folder that holds the
flint package.
"""

import faulthandler
import pickle
import signal
import sys
from typing import Any

if __name__ == "__main__":
    sys.path.append(sys.argv[1])

import flint


def packed(value: Any) -> Any:
    """In types that can be pickled, which FLINT's balls and polynomials cannot."""
    if isinstance(value, list | tuple):
        return "sequence", type(value), list(map(packed, value))
    if isinstance(value, flint.fmpq_mpoly):
        context, monomials = value.context(), [tuple(map(int, m)) for m in value.monoms()]
        return "polynomial", context.names(), context.ordering().value, monomials, value.coeffs()
    if isinstance(value, flint.fmpq_poly | flint.fmpz_poly):
        return "univariate", isinstance(value, flint.fmpz_poly), value.coeffs()
    if isinstance(value, flint.acb):
        return "complex", packed(value.real), packed(value.imag)
    if isinstance(value, flint.arb):
        return "ball", value.mid().man_exp(), value.rad().man_exp()
    return "plain", value


def unpacked(data: Any) -> Any:
    """A ball keeps its midpoint, and its radius can only be rounded up."""
    match data:
        case "sequence", kind, parts:
            return kind(map(unpacked, parts))
        case "polynomial", names, ordering, monomials, numbers:
            context = flint.fmpq_mpoly_ctx.get(names, ordering)
            return context.from_dict(dict(zip(monomials, numbers, strict=True)))
        case "univariate", is_whole, numbers:
            return (flint.fmpz_poly if is_whole else flint.fmpq_poly)(numbers)
        case "complex", real, imaginary:
            return flint.acb(unpacked(real), unpacked(imaginary))
        case "ball", middle, radius:
            return flint.arb(middle, radius) if radius[0] else flint.arb(middle)
    return data[1]


def _serve() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    while True:  # until the input ends, with the parent
        seconds, flint.ctx.prec, method, data = pickle.load(sys.stdin.buffer)
        faulthandler.dump_traceback_later(seconds, exit=True)  # which needs no interpreter lock
        target, *arguments = unpacked(data)
        answer = packed(getattr(target, method)(*arguments))
        faulthandler.cancel_dump_traceback_later()
        pickle.dump(answer, sys.stdout.buffer)
        sys.stdout.flush()


if __name__ == "__main__":
    _serve()
