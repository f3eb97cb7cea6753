"""Checked access to the tables of a study file."""

from collections.abc import Collection
from typing import Any

from symdyn.errors import InputError
from symdyn.model.spelling import suggestion
from symdyn.study.decoding import Number


def table(value: object, where: str, keys: Collection[str] | None = None) -> dict[str, Any]:
    """A table. If its `keys` are given, their letter case is ignored and others are refused."""
    if not isinstance(value, dict):
        raise InputError(f"{where}: expected a table, got {value!r}")
    if keys is None:
        return {key.strip(): item for key, item in value.items()}
    result = {}
    for key, item in value.items():
        name = key.strip().lower()
        if name not in keys:
            hint = suggestion(name, keys) or f" The keys are: {', '.join(keys)}."
            raise InputError(f"{where}: unknown key '{key}'.{hint}")
        if name in result:
            raise InputError(f"{where}: the key '{name}' is given twice")
        result[name] = item
    return result


def tables(value: object, name: str) -> list[object]:
    if isinstance(value, dict):
        return [value]
    if not isinstance(value, list):
        raise InputError(f"{name}: expected [[{name}]] tables, got {value!r}")
    return value


def string(value: object, where: str) -> str:
    """Text, or a number as text."""
    if isinstance(value, bool) or not isinstance(value, str | int):
        raise InputError(f"{where}: expected text in quotes, got {value!r}")
    if isinstance(value, Number):
        if value.lstrip("+-") in ("inf", "nan"):
            raise InputError(f"{where}: expected a finite number, got {value}")
        return value.replace("_", "")
    return str(value)


def strings(value: object, where: str) -> list[str]:
    return [string(item, where) for item in (value if isinstance(value, list) else [value])]


def string_table(value: object, where: str) -> dict[str, str]:
    return {key: string(item, f"{where} {key}") for key, item in table(value, where).items()}
