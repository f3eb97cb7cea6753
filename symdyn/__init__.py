"""Symbolic analysis of discrete-time dynamical systems.

The names below are the whole public interface; every submodule is private. They are imported on
first use, which keeps the command line quick to start.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from symdyn.analysis.fixed_points import FixedPoint, fixed_points
    from symdyn.analysis.manifold import Manifold, manifold
    from symdyn.analysis.scaling import Scaling, nondimensionalize
    from symdyn.analysis.stability import Stability, stability
    from symdyn.derivation import Derivation, derive
    from symdyn.errors import InputError, Undecided
    from symdyn.model.map import Map
    from symdyn.numerics.compile import lambdify
    from symdyn.study.study import Study, load

_MODULES = {
    "analysis.fixed_points": ("FixedPoint", "fixed_points"),
    "analysis.manifold": ("Manifold", "manifold"),
    "analysis.scaling": ("Scaling", "nondimensionalize"),
    "analysis.stability": ("Stability", "stability"),
    "derivation": ("Derivation", "derive"),
    "errors": ("InputError", "Undecided"),
    "model.map": ("Map",),
    "numerics.compile": ("lambdify",),
    "study.study": ("Study", "load"),
}
__all__ = [
    "Derivation",
    "FixedPoint",
    "InputError",
    "Manifold",
    "Map",
    "Scaling",
    "Stability",
    "Study",
    "Undecided",
    "derive",
    "fixed_points",
    "lambdify",
    "load",
    "manifold",
    "nondimensionalize",
    "stability",
]


def __getattr__(name: str) -> Any:
    for module, names in _MODULES.items():
        if name in names:
            return getattr(import_module(f"symdyn.{module}"), name)
    raise AttributeError(f"module 'symdyn' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
