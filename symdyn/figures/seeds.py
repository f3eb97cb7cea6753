"""Where bifurcation curves seem to cross some lines in a plane of two parameters, in floats."""

from collections.abc import Iterator, Mapping
from itertools import combinations
from typing import Any

import numpy as np
import sympy as sp

from symdyn.analysis.bifurcations.continuation import LINES, Seed
from symdyn.analysis.normal_forms.codim1 import FLIP, FOLD, NEIMARK_SACKER, TRANSCRITICAL
from symdyn.figures.tracking import Branch, Tracked, branches_of, spread
from symdyn.model.system import System

_NODES = 600
_CLOSE = 0.25  # relative: two states that lie on one branch, or on two that are about to meet


def seeds(
    system: System,
    points: tuple[Tracked, ...],
    values: Mapping[sp.Symbol, float],
    window: Mapping[sp.Symbol, tuple[float, float]],
) -> Iterator[Seed]:
    (low, high), along = np.transpose(list(window.values())), np.linspace(0, 1, _NODES)
    for moving in (1, 0):
        for share in LINES:
            shares = np.full((_NODES, 2), float(share))
            shares[:, moving] = along
            line = low + shares * (high - low)
            at = spread({**values, **dict(zip(window, line.T, strict=True))})
            branches = branches_of(system, points, at)
            for kind, n, state in (*_crossings(branches), *_folds(branches)):
                yield Seed(kind, line[n], state)


def _are_close(first: Any, second: Any) -> Any:
    return (abs(first - second) <= _CLOSE * abs(first + second).max(axis=-1, keepdims=True)).all(-1)


def _crossings(branches: list[Branch]) -> Iterator[tuple[str, int, Any]]:
    for branch in branches:
        values = branch.multipliers
        first, second = np.triu_indices(values.shape[1], 1)
        pairs = values[:, first] * values[:, second]
        tests = {TRANSCRITICAL: values - 1, FLIP: values + 1, NEIMARK_SACKER: pairs - 1}
        is_whole = _are_close(branch.states[:-1], branch.states[1:])
        for kind, factors in tests.items():
            signs = factors.prod(axis=1).real > 0
            for n in np.flatnonzero((signs[:-1] != signs[1:]) & is_whole):
                yield kind, int(n), branch.states[n]


def _folds(branches: list[Branch]) -> Iterator[tuple[str, int, Any]]:
    """Where two branches are close, and there are two fewer at the next node."""
    counts = sum((branch.exists for branch in branches), np.zeros(_NODES, int))
    for n in np.flatnonzero(abs(np.diff(counts)) == 2):
        n += counts[n + 1] > counts[n]
        for first, second in combinations((b for b in branches if b.exists[n]), 2):
            is_pair = first.source.present == second.source.present
            if is_pair and _are_close(first.states[n], second.states[n]):
                yield FOLD, int(n), (first.states[n] + second.states[n]) / 2
