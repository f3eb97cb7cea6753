"""From sympy to functions on numbers."""

from __future__ import annotations

import threading
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cache, partial
from typing import Any

import mpmath
import numpy as np
import sympy as sp
from sympy.codegen.cfunctions import expm1, log1p

from symdyn.algebra.enclosures import balls
from symdyn.algebra.prover.sampling import lambert_w
from symdyn.errors import InputError
from symdyn.model.map import Map
from symdyn.model.parser import Scope, parse
from symdyn.model.spelling import plain, suggestion
from symdyn.model.system import as_sympy
from symdyn.notation.result import Typeset, formulas_of
from symdyn.numerics.accuracy import accurate, powm1

BACKENDS = ("numpy", "mpmath", "llvm")
_ROOT_BITS = 1400  # of an algebraic number in a formula


def _prepared(
    exprs: Sequence[sp.Basic], symbols: Sequence[sp.Symbol], backend: str
) -> tuple[list[sp.Basic], list[sp.Symbol]]:
    """The formulas over neutral names, so that nothing a user typed reaches generated code."""
    neutral = {symbol: sp.Symbol(f"a{n}") for n, symbol in enumerate(symbols)}

    def prepare(expr: sp.Basic) -> sp.Basic:
        if expr.is_Relational:
            return expr.func(prepare(expr.lhs), prepare(expr.rhs), evaluate=False)
        if not isinstance(expr, sp.Expr):
            return expr.func(*map(prepare, expr.args)) if expr.args else expr
        expr = accurate(expr.xreplace(neutral), backend != "mpmath")
        with balls.precision(_ROOT_BITS if backend == "mpmath" else 128):
            roots = {root: balls.ball(root, {}) for root in expr.atoms(sp.CRootOf)}
        digits = 400 if backend == "mpmath" else 20
        return expr.xreplace(
            {
                root: (balls.exact(value) if value.is_finite() else root).evalf(digits)
                for root, value in roots.items()
            }
        )

    return [prepare(expr) for expr in exprs], list(neutral.values())


def numpy_function(
    exprs: Sequence[sp.Basic], symbols: Sequence[sp.Symbol]
) -> Callable[..., list[Any]]:
    """Floats or arrays in, one value per formula out. The caller silences warnings."""
    prepared, neutral = _prepared(exprs, symbols, "numpy")
    return sp.lambdify(
        neutral,
        prepared,
        [{"powm1": powm1.on_floats, "LambertW": lambert_w}, np],  # "numpy" would import all of it
        cse=not any(e.has(sp.Piecewise) for e in prepared),
        docstring_limit=0,
    )


def _for_llvm(expr: sp.Basic) -> sp.Basic:
    """symengine has no expm1 or log1p. These identities are as accurate."""
    expr = expr.replace(
        powm1,
        lambda t, b: sp.Piecewise((expm1(b * log1p(t)), t > -1), ((1 + t) ** b - 1, True)),
    )
    expr = expr.replace(log1p, lambda t: 2 * sp.asinh(t / (2 * sp.sqrt(1 + t))))
    expr = expr.replace(expm1, lambda t: sp.tanh(t / 2) * (sp.exp(t) + 1))
    return expr if isinstance(expr, sp.Expr) else sp.Piecewise((1, expr), (0, True))


def llvm_function(
    exprs: Sequence[sp.Basic], symbols: Sequence[sp.Symbol]
) -> Callable[..., list[Any]]:
    import symengine

    if any(expr.has(sp.LambertW) for expr in exprs):  # which LLVM does not have
        return numpy_function(exprs, symbols)
    prepared, neutral = _prepared(exprs, symbols, "llvm")
    if not symengine.have_llvm:
        raise InputError("backend: this build of symengine has no LLVM support; use 'numpy'")
    compiled = symengine.Lambdify(
        neutral or [sp.Symbol("a0")], [_for_llvm(e) for e in prepared], backend="llvm", cse=False
    )

    on_complex = cache(partial(numpy_function, exprs, symbols))

    def call(*values: Any) -> list[Any]:
        if any(map(np.iscomplexobj, values)):  # the compiled code would drop imaginary parts
            return on_complex()(*values)
        inputs = np.stack(np.broadcast_arrays(*(values or (0.0,))), axis=-1)
        flat = compiled(inputs.reshape(-1, inputs.shape[-1])).reshape(
            *inputs.shape[:-1], len(exprs)
        )
        return [
            flat[..., n][()] if isinstance(e, sp.Expr) else flat[..., n] > 0
            for n, e in enumerate(exprs)
        ]

    return call


class _InOwnContext(threading.local):
    """The formulas in an mpmath context of each thread's own: the global one is only read."""

    def __init__(self, exprs: Sequence[sp.Basic], symbols: Sequence[sp.Symbol]) -> None:
        self.context = context = mpmath.MPContext()
        names = {name: getattr(context, name) for name in dir(mpmath) if hasattr(context, name)}
        names["powm1"] = lambda t, b: (
            context.expm1(b * context.log1p(t)) if t.real > -1 else (1 + t) ** b - 1
        )
        self.function = sp.lambdify(symbols, exprs, [names, "mpmath"], docstring_limit=0)


def mpmath_function(
    exprs: Sequence[sp.Basic], symbols: Sequence[sp.Symbol]
) -> Callable[..., list[Any]]:
    own = _InOwnContext(*_prepared(exprs, symbols, "mpmath"))

    def call(*values: Any) -> list[Any]:
        own.context.prec = 3 * mpmath.mp.prec  # room for cancellation
        results = own.function(*(own.context.convert(mpmath.mpmathify(v)) for v in values))
        return [r if isinstance(r, bool) else +mpmath.mpmathify(r) for r in results]

    return call


class Compiled:
    """A formula as a function. Give its `arguments` in order, or by name."""

    def __init__(self, target: Any, arguments: Sequence[sp.Symbol], backend: str) -> None:
        self.arguments = tuple(arguments)
        self._target, self._backend = target, backend
        compile_with = {"numpy": numpy_function, "mpmath": mpmath_function, "llvm": llvm_function}
        self._function = compile_with[backend](list(_leaves(target)), self.arguments)

    def __reduce__(self) -> tuple[Any, ...]:
        return Compiled, (self._target, self.arguments, self._backend)

    def __repr__(self) -> str:
        return f"<{self._backend} function of ({', '.join(map(str, self.arguments))})>"

    def __call__(self, /, *values: Any, **by_name: Any) -> Any:
        names = [symbol.name for symbol in self.arguments]
        if len(values) + len(by_name) < len(names):  # the state and parameters as sequences
            values = tuple(v for value in values for v in (value if np.ndim(value) else [value]))
        table = dict(zip(names, values, strict=False))
        for key, value in by_name.items():
            name = key if key in names else plain(key)
            if name not in names or name in table:
                problem = (
                    "is given twice."
                    if name in table
                    else f"is not an argument.{suggestion(key, names)}"
                )
                raise InputError(f"'{key}' {problem} The arguments are {', '.join(names)}")
            table[name] = value
        if len(values) > len(names) or len(table) < len(names):
            raise InputError(f"expected {len(names)} argument(s): {', '.join(names)}")
        ordered = [table[name] for name in names]
        if self._backend == "mpmath":
            return self._assemble(self._target, iter(self._function(*ordered)))
        arrays = [np.asarray(v, dtype=complex if np.iscomplexobj(v) else float) for v in ordered]
        with np.errstate(all="ignore"):
            results = self._function(*arrays)
        shape = np.broadcast_shapes(*(array.shape for array in arrays))
        return self._assemble(
            self._target,
            (
                np.array(
                    np.broadcast_to(r, shape),
                    dtype=np.result_type(r, np.bool_ if np.asarray(r).dtype == bool else float),
                )[()]
                for r in results
            ),
        )

    def _assemble(self, target: Any, results: Iterator[Any]) -> Any:
        if isinstance(target, sp.MatrixBase):
            rows = [[next(results) for _ in row] for row in target.tolist()]
            if self._backend != "mpmath":
                return np.array(rows)
            return mpmath.matrix(rows)
        if isinstance(target, dict):
            return {key: self._assemble(value, results) for key, value in target.items()}
        if isinstance(target, tuple):
            return tuple(self._assemble(part, results) for part in target)
        return next(results)


def _leaves(target: Any) -> Iterator[sp.Basic]:
    if isinstance(target, sp.MatrixBase | tuple | dict):
        for part in target.values() if isinstance(target, dict) else target:
            yield from _leaves(part)
    else:
        yield target


def _structure(target: Any) -> Any:
    if isinstance(target, Typeset) and (formulas := formulas_of(target)) is not None:
        return _structure(formulas)
    if isinstance(target, str):
        return _structure(parse(target, Scope()))
    if isinstance(target, Mapping):
        return {key: _structure(value) for key, value in target.items()}
    if isinstance(target, Sequence | sp.Tuple):
        return tuple(map(_structure, target))
    return target.as_immutable() if isinstance(target, sp.MatrixBase) else as_sympy(target)


def lambdify(model_or_expression: object, backend: str = "numpy") -> Compiled:
    """A model, formula, condition, matrix or result as a function on numbers.

    A model takes its variables and then its parameters, and returns the next state. Anything else
    takes its symbols in alphabetical order. Arguments may also be given by name.

    >>> step = lambdify(Map({"x": "r*x*(1 - x)"}))
    >>> float(step(0.5, r=3)[0])
    0.75
    """
    if backend not in BACKENDS:
        raise InputError(f"backend: expected one of {', '.join(BACKENDS)}, got {backend!r}")
    model = getattr(model_or_expression, "model", model_or_expression)
    if isinstance(model, Map):
        return Compiled(tuple(model.rules.values()), model.variables + model.parameters, backend)
    target = _structure(model_or_expression)
    symbols = {symbol for leaf in _leaves(target) for symbol in leaf.free_symbols}
    if len({symbol.name for symbol in symbols}) < len(symbols):
        raise InputError("two different symbols have the same name")
    return Compiled(target, sorted(symbols, key=lambda symbol: symbol.name), backend)
