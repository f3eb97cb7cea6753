"""Models written as plain Python functions that use `math` or `numpy`.

A copy of the function is called on symbols, with those modules standing for sympy and its float
constants made exact. The original is left as it is.
"""

import builtins
import dis
import inspect
import math
import types
from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import Any

import numpy as np
import sympy as sp

from symdyn.errors import InputError
from symdyn.model.parser import FUNCTIONS
from symdyn.model.spelling import plain
from symdyn.model.system import as_sympy

_SYMBOLIC: dict[str, Any] = FUNCTIONS | {
    "e": sp.E,
    "pi": sp.pi,
    "fabs": sp.Abs,
    "absolute": sp.Abs,
    "pow": sp.Pow,
    "power": sp.Pow,
    "expm1": lambda t: sp.exp(t) - 1,
    "log1p": lambda t: sp.log(1 + t),
    "log10": lambda t: sp.log(t, 10),
    "log2": lambda t: sp.log(t, 2),
    "square": lambda t: t**2,
    **dict.fromkeys(
        ("array", "asarray", "stack"), lambda values, *_, **__: np.array(values, dtype=object)
    ),
}


class _Module:
    def __getattr__(self, name: str) -> Any:
        if name not in _SYMBOLIC:
            raise InputError(f"{name} is not supported: the analyses need a smooth formula")
        return _SYMBOLIC[name]


def _exact(value: float) -> sp.Expr:
    """Python folds 1/3 before symdyn sees it, so a float with all its digits may be a fraction."""
    if value in (math.e, math.pi):
        return sp.E if value == math.e else sp.pi
    simple = Fraction(value).limit_denominator(1000) if math.isfinite(value) else None
    return as_sympy(simple if simple is not None and float(simple) == value else value)


def _symbolic(value: Any, seen: dict[int, Any]) -> Any:
    if value is math or value is np:
        return _Module()
    if isinstance(value, float):
        return _exact(value)
    if type(value) is tuple:
        return tuple(_symbolic(part, seen) for part in value)
    name = getattr(value, "__name__", None)
    if isinstance(name, str) and any(
        getattr(module, name, None) is value for module in (math, np) if name in vars(module)
    ):
        return lambda *arguments, **options: getattr(_Module(), name)(*arguments, **options)
    if isinstance(value, types.CodeType):
        if any(
            i.opname == "COMPARE_OP"
            or "JUMP_IF" in i.opname
            or i.opname.startswith(("POP_JUMP_FORWARD_IF", "POP_JUMP_BACKWARD_IF"))
            for i in dis.get_instructions(value)
        ):
            raise InputError(
                "a function that compares or branches is piecewise, which is not supported"
            )
        return value.replace(
            co_consts=tuple(_symbolic(constant, seen) for constant in value.co_consts)
        )
    if not isinstance(value, types.FunctionType) or (value.__module__ or "").startswith("sympy"):
        return value
    if id(value) not in seen:

        def importing(name: str, *arguments: Any) -> Any:
            return _symbolic(builtins.__import__(name, *arguments), seen)

        names = {"__builtins__": {**vars(builtins), "__import__": importing, "float": as_sympy}}
        cells = tuple(types.CellType() for _ in value.__closure__ or ())
        seen[id(value)] = types.FunctionType(
            _symbolic(value.__code__, seen), names, None, _symbolic(value.__defaults__, seen), cells
        )
        for cell, original in zip(cells, value.__closure__ or (), strict=True):
            cell.cell_contents = _symbolic(original.cell_contents, seen)
        used = _names_in(value.__code__) & value.__globals__.keys()
        names.update({name: _symbolic(value.__globals__[name], seen) for name in used})
    return seen[id(value)]


def _names_in(code: types.CodeType) -> set[str]:
    inner = (c for c in code.co_consts if isinstance(c, types.CodeType))
    return set(code.co_names).union(*map(_names_in, inner))


def read_function(
    function: Callable[..., Any], variables: Sequence[Any] | None, real: Sequence[str]
) -> dict[sp.Symbol, sp.Expr]:
    function = getattr(function, "__wrapped__", function)
    if not isinstance(function, types.FunctionType):
        raise InputError(f"expected a plain Python function, got {function!r}")
    arguments = inspect.signature(function).parameters.values()
    if any(a.kind in (a.VAR_POSITIONAL, a.VAR_KEYWORD) for a in arguments) or not arguments:
        raise InputError("the function needs one named argument for each variable and parameter")

    def symbol(name: object) -> sp.Symbol:
        spelt = plain(str(name)).strip().rstrip("_")
        return sp.Symbol(spelt, real=True) if spelt in real else sp.Symbol(spelt)

    values: list[Any] = [symbol(argument.name) for argument in arguments]
    state = None if variables is None else [symbol(name) for name in variables]
    if state is not None and not set(state) <= set(values):
        values[0] = np.array(state, dtype=object)
    positional = [v for v, a in zip(values, arguments, strict=True) if a.kind != a.KEYWORD_ONLY]
    named = {a.name: v for v, a in zip(values, arguments, strict=True) if a.kind == a.KEYWORD_ONLY}
    try:
        result = _symbolic(function, {})(*positional, **named)
    except (TypeError, AttributeError, IndexError, NameError, ZeroDivisionError) as error:
        cause = (
            "max, min and comparisons are not supported"
            if "truth value" in str(error)
            else str(error)
        )
        raise InputError(
            f"{function.__name__} could not be evaluated on symbols: {cause}. If its first argument"
            " is the whole state, name the components with variables=[...]"
        ) from None
    rules = (
        list(result) if isinstance(result, tuple | list | np.ndarray | sp.MatrixBase) else [result]
    )
    state = values[: len(rules)] if state is None else state
    if len(state) != len(rules):
        raise InputError(
            f"{function.__name__} returns {len(rules)} value(s) for {len(state)} variable(s)"
        )
    return dict(zip(state, map(as_sympy, rules), strict=True))
