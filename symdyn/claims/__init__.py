"""The claim language as Python objects: `claims.stable(1, 0)`, `sp.Eq(claims.count(x > 0), 2)`.

Each name of the language is a function here. The submodules are private.
"""

from typing import Any

from symdyn.claims.language import FUNCTIONS as _FUNCTIONS

__all__ = [*_FUNCTIONS]


def __getattr__(name: str) -> Any:
    if name not in _FUNCTIONS:
        raise AttributeError(f"module 'symdyn.claims' has no attribute {name!r}")
    return _FUNCTIONS[name]
