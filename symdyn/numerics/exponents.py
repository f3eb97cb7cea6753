"""Lyapunov exponents, by carrying tangent vectors along orbits (Benettin and others, 1980).

Lengths are measured in each variable's natural unit. Any norm has the same limit, but over finitely
many steps another would make the result depend on the units of the model.
"""

from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import numpy as np
import sympy as sp

from symdyn.algebra.expressions.differentiate import diff
from symdyn.algebra.rings.lift import size
from symdyn.model.system import System
from symdyn.numerics.walker import Walker, units_of

_RENORMALISE = 4  # steps, over which a product of slopes is taken not to overflow
_SHORTEST = 1e-300  # what a tangent vector of length zero is divided by


def _slope(rule: sp.Expr, variable: sp.Symbol) -> sp.Expr:
    slope = diff(rule, variable)
    slope = min(slope, sp.factor_terms(slope), key=size)
    symbolic = any(not power.exp.is_Rational for power in slope.atoms(sp.Pow))
    return sp.powsimp(slope, deep=True, combine="exp") if symbolic else slope  # x**b/x at x = 0


@lru_cache(maxsize=32)
def _tangents(system: System) -> tuple[tuple[sp.Symbol, sp.Expr], ...]:
    """The next tangent vectors: in the plane one, with the determinant; otherwise a frame."""
    n = len(system.variables)
    entries = [[_slope(f, v) for v in system.variables] for f in system.rules]
    frame = sp.Matrix(n, 1 if n == 2 else n, lambda i, j: sp.Symbol(f" v{i},{j}"))
    carried = list(zip(frame, sp.Matrix(entries) * frame, strict=True))
    if n == 2:
        (a, b), (c, d) = entries
        carried.append((area := sp.Symbol(" area"), area * (a * d - b * c)))
    return tuple(carried)


def spectra(
    system: System, state: Any, constants: Sequence[Any], steps: int, hints: Any
) -> tuple[Any, Any]:
    """A row of exponents for each column of `state`, largest first, and the fate of its orbit.

    They are NaN if the orbit meets a point without a derivative. The caller silences warnings.
    """
    walker = Walker(system, state, constants, _tangents(system))
    units = np.broadcast_to(units_of(system, constants, hints), state.T.shape)
    totals = (_by_area if len(state) <= 2 else _by_frames)(walker, units, steps)
    return -np.sort(-totals / steps, axis=1), walker.fates()


def _by_area(walker: Walker, units: Any, steps: int) -> Any:
    """One vector gives the largest exponent and, in the plane, the area gives the sum of both."""
    n, extra = len(walker.state), walker.extra
    vector, growth = extra[:n], extra[n - 1 :]
    vector[:] = (units * ([0.6, 0.8] if n == 2 else 1)).T
    totals, sizes = np.zeros(growth.shape), np.empty(extra.shape)
    factors = sizes[n - 1 :]  # of the vector's length and, in the plane, of the area
    for done in range(0, steps, _RENORMALISE):
        walker.advance(min(_RENORMALISE, steps - done))
        np.abs(extra, sizes)
        if n == 2:
            factors[0] += sizes[0]
            extra[2] = 1
        vector /= np.maximum(factors[0], _SHORTEST)
        totals += np.log(factors, factors)
    totals[0] += np.log(np.linalg.norm(vector / units.T, axis=0))
    if n == 2:
        totals[1] = np.where(np.isneginf(totals[0]), -np.inf, totals[1] - totals[0])
    return totals.T


def _by_frames(walker: Walker, units: Any, steps: int) -> Any:
    n, extra, scale = len(walker.state), walker.extra, units[..., None]
    frames = np.linalg.qr(np.random.default_rng(0).normal(size=(n, n)))[0]
    totals = np.zeros(units.shape)
    for _ in range(steps):
        extra[:] = (frames * scale).reshape(-1, n * n).T
        walker.advance(1)
        images = extra.T.reshape(-1, n, n) / scale
        finite = np.isfinite(images).all(axis=(1, 2), keepdims=True)
        frames, growth = np.linalg.qr(np.where(finite, images, 0))
        totals += np.log(np.where(finite[:, 0], abs(np.diagonal(growth, 0, 1, 2)), np.nan))
    return totals
