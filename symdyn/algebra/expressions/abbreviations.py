"""Abbreviations that carry their definition, such as a root θ or a function F."""

from collections.abc import Iterable
from functools import lru_cache
from typing import Any

import sympy as sp

from symdyn.algebra.steps import raw


class Named(sp.Dummy):
    """A symbol that stands for `value`. Its name is a suggestion: reports avoid clashes."""

    value: Any
    in_place: bool  # defined where it is used, so that its name is free again afterwards

    def __reduce_ex__(self, protocol: object) -> tuple[Any, ...]:
        return named, (self.name, self.value, self.in_place)

    # Equality and order go by the definition, not by when the symbol happened to be made.
    def _hashable_content(self) -> tuple[Any, ...]:
        return self.name, self.in_place, self.value

    def sort_key(self, order: object = None) -> tuple[Any, ...]:
        one = sp.S.One
        return self.class_key(), (2, (self.name, self.value.sort_key())), one.sort_key(), one


class Call(sp.Function):
    """`Call(F, a)` is F(a), where the `Named` F stands for a `sympy.Lambda`."""


def named(suggestion: str, value: sp.Basic, in_place: bool = False) -> Named:
    return _named(suggestion, value, in_place)


def placeholder(name: str) -> Named:
    """A name that the text defines where it is used."""
    return named(name, sp.Symbol(name), in_place=True)


@lru_cache(maxsize=16384)
def _named(suggestion: str, value: sp.Basic, in_place: bool) -> Named:
    symbol = Named(suggestion)
    symbol.value, symbol.in_place = value, in_place
    return symbol


def unfold(expr: Any, keep: Iterable[sp.Symbol] = ()) -> Any:
    """Replace every abbreviation, other than those to `keep`, by its definition."""
    return _unfold(expr, frozenset(keep))


@lru_cache(maxsize=65536)
def _unfold(expr: sp.Basic, keep: frozenset[sp.Symbol]) -> sp.Basic:
    if isinstance(expr, Named):
        return expr if expr in keep else _unfold(expr.value, keep)
    if isinstance(expr, Call):
        return _unfold(expr.args[0].value(expr.args[1]), keep)
    arguments = [_unfold(argument, keep) for argument in expr.args]
    if tuple(arguments) == expr.args:
        return expr
    return raw(type(expr), *arguments) if expr.is_Relational else expr.func(*arguments)


def unused_names(taken: Iterable[str], preferred: Iterable[str], count: int) -> list[str]:
    """`count` names not in `taken`: the preferred ones, then the first of them with subscripts."""
    used, stems = set(taken), list(preferred)
    names = [name for name in stems if name not in used][:count]
    number = 0
    while len(names) < count:
        number += 1
        if (name := f"{stems[0]}_{number}") not in used and f"{stems[0]}{number}" not in used:
            names.append(name)
    return names


def unused_stem(taken: Iterable[str], preferred: Iterable[str]) -> str:
    """A letter to number, with which no name in `taken` is formed."""
    stems = {name.split("_")[0].rstrip("0123456789") for name in taken}
    return unused_names(stems, preferred, 1)[0]
