"""The form in which formulas are saved, and travel between processes."""

import io
import pickle
import sys
from functools import partial
from typing import Any

import sympy as sp

from symdyn.algebra.expressions.root import root_of
from symdyn.algebra.steps import Decimal, decimal, raw


class Pickler(pickle.Pickler):
    """sympy would evaluate each node again on loading; this keeps formulas as they stand."""

    def reducer_override(self, value: Any) -> Any:
        if isinstance(value, sp.CRootOf):
            return root_of, (type(value), value.poly.all_coeffs(), value.index)
        if isinstance(value, Decimal):
            return decimal, (sp.Rational(value.p, value.q), value.unit)
        if isinstance(value, sp.Symbol) and not _is_importable(type(value)):
            return partial(sp.Symbol, **value.assumptions0), (value.name,)
        if isinstance(value, sp.Basic) and value.args and not isinstance(value, sp.MatrixBase):
            return raw, (type(value), *value.args)
        return NotImplemented


def _is_importable(kind: type) -> bool:
    """A class that a user defines in a function or in a model's script is not."""
    return getattr(sys.modules.get(kind.__module__), kind.__qualname__, None) is kind


def packed(value: object) -> bytes:
    Pickler(buffer := io.BytesIO()).dump(value)
    return buffer.getvalue()


class Verbatim:
    """For results: pickling keeps their formulas as they stand."""

    def __getstate__(self) -> bytes:
        return packed(vars(self))

    def __setstate__(self, state: bytes) -> None:
        vars(self).update(pickle.loads(state))
