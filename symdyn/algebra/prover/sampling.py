"""A seeded search for points that satisfy a formula.

Floating point only proposes. A point is returned once ball arithmetic has confirmed it.
"""

import zlib
from collections.abc import Callable, Mapping, Sequence
from functools import lru_cache, partial, reduce
from operator import or_
from typing import Any, TypeAlias

import flint
import numpy as np
import sympy as sp

from symdyn.algebra.enclosures import newton as solver
from symdyn.algebra.enclosures.balls import (
    PRECISIONS,
    as_float,
    ball,
    exact_float,
    is_known,
    signs_of,
)
from symdyn.algebra.enclosures.precision import precision
from symdyn.algebra.enclosures.units import natural_units
from symdyn.algebra.expressions.differentiate import diff
from symdyn.algebra.expressions.formula import ANY_SIGN, All, Formula, Sign, symbols_of

Bounds: TypeAlias = tuple[sp.Expr, sp.Expr]
Point: TypeAlias = dict[sp.Symbol, sp.Expr]
UNBOUNDED: Bounds = (-sp.oo, sp.oo)
SAMPLES = 1024
_CAUTIOUS = 0.02  # of a unit: steps are slow to cross zero, beyond which little is defined


def lambert_w(x: Any, out: Any = None) -> Any:
    """The principal branch. At a real number it is NaN unless it is real."""
    from scipy.special import lambertw

    value = lambertw(x)
    real = value if np.iscomplexobj(x) else np.where(value.imag == 0, value.real, np.nan)
    return np.positive(real, out)


_FUNCTIONS: dict[str, Any] = {"atan": np.arctan, "Abs": np.abs, "LambertW": lambert_w}


def floats(expr: sp.Expr, values: dict[sp.Expr, Any]) -> Any:
    """`expr` on arrays of floats. `values` is also the memo; the caller silences warnings."""
    if (value := values.get(expr)) is None:
        if not (arguments := expr.args) or isinstance(expr, sp.CRootOf):
            value = np.float64(float(expr) if expr.is_Number else as_float(expr))
        else:
            parts = [floats(argument, values) for argument in arguments]
            if expr.is_Add or expr.is_Mul:
                value = reduce(np.add if expr.is_Add else np.multiply, parts)
            else:
                value = (np.power if expr.is_Pow else float_function(expr))(*parts)
        values[expr] = value
    return value


def float_function(call: sp.Expr) -> Callable[..., Any]:
    """numpy's version of the function that is applied, or else NaN.

    One of our own brings its version as `on_floats`.
    """
    name = call.func.__name__
    known = (_FUNCTIONS.get(name) or getattr(np, name, None)) if is_known(call) else None
    return getattr(call, "on_floats", None) or known or partial(_unknown, len(call.args))


def _unknown(count: int, *arguments: Any) -> Any:
    return np.multiply(arguments[0], np.nan, *arguments[count:])


def newton(
    equations: Sequence[sp.Expr], unknowns: Sequence[sp.Symbol], columns: dict[sp.Expr, Any]
) -> Any:
    """Damped Newton steps from all samples at once. Updates the columns; says which settled."""
    slopes = [[diff(f, unknown) for unknown in unknowns] for f in equations]

    def linearised(state: Any) -> tuple[Any, Any]:
        values = columns | dict(zip(unknowns, state.T, strict=True))
        rows = [
            [np.broadcast_to(floats(e, values), len(state)) for e in (f, *row)]
            for f, row in zip(equations, slopes, strict=True)
        ]
        table = np.moveaxis(np.array(rows), -1, 0)
        return table[..., 0], table[..., 1:]

    units = natural_units(unknowns, equations, value=partial(floats, values=dict(columns)))
    start = np.transpose([columns[unknown] for unknown in unknowns])
    found = solver.newton(linearised, start, _CAUTIOUS * units, steps=60)
    columns.update(zip(unknowns, found.T, strict=True))
    return np.isfinite(found).all(axis=1)


def likely(formula: Formula, values: dict[sp.Expr, Any], slack: float = 0.0) -> Any:
    """A mask of the samples at which the formula seems to hold: within `slack`, or by a margin if
    that is negative."""
    if isinstance(formula, Sign):
        value = floats(formula.expr, values)
        tests = (
            sign * value > -slack if sign else abs(value) <= max(slack, 0) for sign in formula.signs
        )
        return reduce(np.logical_or, tests)
    conjunction = isinstance(formula, All)
    masks = (likely(part, values, slack) for part in formula.parts)
    return reduce(np.logical_and if conjunction else np.logical_or, masks, np.bool_(conjunction))


@lru_cache(maxsize=4096)
def column(name: str, bounds: Bounds) -> Any:
    """The sampled values of one symbol: mostly moderate, some close to a bound or far out."""
    generator = np.random.default_rng(zlib.crc32(name.encode()))
    spread = np.exp(generator.normal(size=SAMPLES) * generator.choice([0.7, 1.5, 3.0], SAMPLES))
    low, high = map(float, bounds)
    if np.isfinite(low) and np.isfinite(high):
        return low + (high - low) * spread / (1 + spread)
    if np.isfinite(low) or np.isfinite(high):
        return low + spread if np.isfinite(low) else high - spread
    return spread * generator.choice([-1, 1], SAMPLES)


Mask: TypeAlias = int  # bit k stands for the sample k
_Ranges: TypeAlias = tuple[tuple[sp.Symbol, Bounds], ...]
_EVERY: Mask = 2**SAMPLES - 1
_ROUNDING = 1e-9  # a smaller value says nothing of a typical sign
_RARE = 0.01  # nor does a smaller share of the samples
_TRIED = 3  # of the samples that seem to satisfy a formula


def _mask(flags: Any) -> Mask:
    if not flags.ndim:
        return _EVERY if flags else 0
    return int.from_bytes(np.packbits(flags, bitorder="little").tobytes(), "little")


class _Column:
    """The signs of one expression at the samples. The prover asks for the same ones many times."""

    def __init__(self, expr: sp.Expr, ranges: _Ranges) -> None:
        self._expr, self._symbols = expr, {s: column(s.name, bounds) for s, bounds in ranges}
        with np.errstate(all="ignore"):
            values = np.asarray(floats(expr, dict(self._symbols)))
            self.seems = {1: _mask(values > 0), 0: _mask(values == 0), -1: _mask(values < 0)}
            self.clearly = {sign: _mask(sign * values > _ROUNDING) for sign in (1, -1)}
        self._possible: dict[int, frozenset[int]] = {}

    def confirms(self, sample: int, signs: frozenset[int]) -> bool:
        if sample not in self._possible:
            self._possible[sample] = self._enclosed(sample)
        return self._possible[sample] <= signs

    def _enclosed(self, sample: int) -> frozenset[int]:
        """The signs that balls leave possible."""
        for bits in PRECISIONS:
            with precision(bits):
                at = {s: flint.arb(float(values[sample])) for s, values in self._symbols.items()}
                if len(possible := signs_of(ball(self._expr, at))) == 1:
                    break
        return possible


_column_of = lru_cache(maxsize=8192)(_Column)


class Samples:
    """The samples of one box."""

    def __init__(self, box: Mapping[sp.Symbol, Bounds]) -> None:
        self._box = box
        self._columns: dict[sp.Expr, _Column] = {}

    def _ranges(self, formula: Formula) -> _Ranges:
        symbols = sorted(symbols_of(formula), key=lambda symbol: symbol.name)
        return tuple((symbol, self._box.get(symbol, UNBOUNDED)) for symbol in symbols)

    def _of(self, expr: sp.Expr) -> _Column:
        if (found := self._columns.get(expr)) is None:
            found = self._columns[expr] = _column_of(expr, self._ranges(Sign(expr, ANY_SIGN)))
        return found

    def likely(self, formula: Formula) -> Mask:
        """The samples at which the formula seems to hold."""
        if isinstance(formula, Sign):
            seems = self._of(formula.expr).seems
            return sum(seems[sign] for sign in formula.signs)
        if not isinstance(formula, All):
            return reduce(or_, map(self.likely, formula.parts), 0)
        mask = _EVERY
        for part in formula.parts:
            mask = mask and mask & self.likely(part)
        return mask

    def _holds(self, formula: Formula, sample: int) -> bool:
        if isinstance(formula, Sign):
            return self._of(formula.expr).confirms(sample, formula.signs)
        if isinstance(formula, All):
            return all(self._holds(part, sample) for part in formula.parts)
        return any(self._holds(f, sample) for f in formula.parts if self.likely(f) >> sample & 1)

    def witness(self, formula: Formula) -> int | None:
        """A sample at which the formula is confirmed to hold."""
        mask = self.likely(formula)
        for _ in range(min(_TRIED, mask.bit_count())):
            if self._holds(formula, sample := (mask & -mask).bit_length() - 1):
                return sample
            mask ^= 1 << sample
        return None

    def find(self, formula: Formula) -> Point | None:
        sample = self.witness(formula)
        if sample is None:
            return None
        return {s: exact_float(column(s.name, ends)[sample]) for s, ends in self._ranges(formula)}

    def typical_signs(self, expr: sp.Expr, among: Mask) -> set[int]:
        """The signs that `expr` takes there, other than by rounding. They are not confirmed, and
        guide wording and effort, never what is claimed."""
        least, clearly = _RARE * among.bit_count(), self._of(expr).clearly
        return {sign for sign, mask in clearly.items() if (mask & among).bit_count() > least}


class Typical:
    """Unconfirmed samples of a formula."""

    def __init__(self, formula: Formula, box: Mapping[sp.Symbol, Bounds]) -> None:
        self._samples = Samples(box)
        self._among = self._samples.likely(formula)

    def signs(self, expr: sp.Expr) -> set[int]:
        return self._samples.typical_signs(expr, self._among)
