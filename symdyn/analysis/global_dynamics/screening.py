"""A quick look in floating point, which only decides whether a search is worth its cost."""

from collections.abc import Sequence

import numpy as np
import sympy as sp

from symdyn.algebra.enclosures.boxes import Floats
from symdyn.algebra.expressions.formula import symbols_of
from symdyn.algebra.memory import remembered
from symdyn.algebra.prover import sampling
from symdyn.algebra.prover.context import Context
from symdyn.model.system import System
from symdyn.numerics.compile import numpy_function

_FAR, _FEW_ROWS = (1e40, 1e60), 8
_ROWS = 300  # the most moderate samples, since extreme parameters make for long transients
_STARTS = 4
_STEPS, _WINDOW = 240, 30
_LARGE = 0.05  # a step or a distance, relative to the variable
_AT_REST = 1e-5
_UNDAMPED = 0.98  # the least ratio of late to earlier values, over half the run
_WITNESSES = 3


def by_role(system: System) -> list[sp.Symbol]:
    """The parameters in an order that their names do not change: by their effect on the map."""
    step, count = numpy_function(system.rules, system.symbols), len(system.parameters)
    state = 0.3 + 0.07 * np.arange(len(system.variables))
    with np.errstate(all="ignore"):
        effects = (np.nan_to_num(step(*state, *row)) for row in 0.6 + 0.2 * np.eye(count))
        keys = [np.round(effect, 9).tolist() for effect in effects]
    return [system.parameters[n] for n in sorted(range(count), key=keys.__getitem__)]


def _moderate(context: Context, symbols: Sequence[sp.Symbol], count: int) -> dict[sp.Expr, Floats]:
    """Samples of the context, for these symbols and its own. The caller silences warnings."""
    ordered = dict.fromkeys([*symbols, *sorted(symbols_of(context.explicit), key=str)])
    columns = {
        s: sampling.column(str(n), context.box.get(s, sampling.UNBOUNDED))
        for n, s in enumerate(ordered)
    }
    allowed = np.broadcast_to(sampling.likely(context.explicit, {**columns}), sampling.SAMPLES)
    distance = sum((abs(np.log(abs(c))) for c in columns.values()), np.zeros(sampling.SAMPLES))
    rows = np.flatnonzero(allowed)[np.argsort(distance[allowed], kind="stable")[:count]]
    return {sp.S.One: np.ones(len(rows))} | {s: column[rows] for s, column in columns.items()}


def seems_unbounded(expr: sp.Expr, variables: Sequence[sp.Symbol], context: Context) -> bool:
    """Whether it grows like a power of one of these variables, or of all, far beyond any unit."""
    with np.errstate(all="ignore"):
        columns = _moderate(context, sorted(expr.free_symbols, key=str), _FEW_ROWS)
        for large in dict.fromkeys([*((v,) for v in variables), tuple(variables)]):
            states = (columns | dict.fromkeys(large, np.float64(size)) for size in _FAR)
            near, far = (sampling.floats(expr, state) for state in states)
            if np.any((near > 0) & (far > near * (_FAR[1] / _FAR[0]) ** 0.5)):
                return True
    return False


@remembered
def _windows(system: System, context: Context) -> Floats:
    """The middle and the end of orbits, by window, time, variable, start and parameters."""
    with np.errstate(all="ignore"):
        columns = _moderate(context, by_role(system), _ROWS)
        values = [columns[p] for p in system.parameters]
        step = numpy_function(system.rules, system.symbols)
        shape = len(system.variables), _STARTS, len(columns[sp.S.One])
        path = [np.random.default_rng(0).lognormal(-0.5, 1.2, shape)]
        for _ in range(_STEPS):
            path.append(np.array(np.broadcast_arrays(*step(*path[-1], *values), path[0][0])[:-1]))
    return np.array([path[_STEPS // 2 - _WINDOW : _STEPS // 2], path[-_WINDOW:]])


def seems_to_oscillate(system: System, context: Context) -> bool:
    """Whether, for some parameters of the context, orbits keep making large steps."""
    orbits = _windows(system, context)
    with np.errstate(all="ignore"):
        middle, late = abs(np.diff(orbits, axis=1)).max(axis=1)
        lasting = (late > _LARGE * abs(orbits[1]).max(axis=0)) & (late >= _UNDAMPED * middle)
    return bool(lasting.any(axis=(0, 1)).sum() >= _WITNESSES)


def seems_bistable(system: System, context: Context) -> bool:
    """Whether, for some parameters, one orbit comes to rest with all species and one stays away."""
    orbits = _windows(system, context)
    with np.errstate(all="ignore"):
        end = orbits[1, -1]
        resting = (abs(end - orbits[1, -2]) < _AT_REST * abs(end)).all(axis=0)
        point = np.take_along_axis(end, resting.argmax(axis=0)[None, None], axis=1)
        middle, late = (abs(orbits - point) / abs(point)).max(axis=(1, 2))
        away = (late > _LARGE) & (late >= _UNDAMPED * middle)
        # Not a species that has crashed and is recovering, or was lost to rounding.
        before, after = abs(orbits).max(axis=1)
        away &= ((after > 0) & (after < 2 * before) & np.isfinite(after)).all(axis=0)
    return bool((resting.any(axis=0) & away.any(axis=0)).any())
