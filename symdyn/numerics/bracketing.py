"""Bounds on the crossing of the line y = a*x + b, a < 0, with a rising convex curve x = U(y).

Reports typeset `bracket` from this source, so it keeps to mathematical names and has no docstring.
With D the derivative of U, it returns (Z, Y) such that Z < y* < Y: Y by n steps of Newton's method
from above, and Z as the height of the line at U(Y).
"""

from collections.abc import Callable


def bracket(
    U: Callable[[float], float], D: Callable[[float], float], a: float, b: float, n: int
) -> tuple[float, float]:
    Y = b
    k = 0
    while k < n:
        Y = (b + a * U(Y) - a * Y * D(Y)) / (1 - a * D(Y))
        k = k + 1
    Z = max(0, a * U(Y) + b)
    return (Z, Y)
