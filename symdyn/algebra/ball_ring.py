"""Complex balls behind the interface of `Ring` and `Frac`, so that one method serves both."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import flint


class BallNumber:
    """False only if it is exactly zero."""

    def __init__(self, value: Any) -> None:
        self.value = flint.acb(value)

    @property
    def ring(self) -> type[BallRing]:
        return BallRing

    def __bool__(self) -> bool:
        return not self.value.is_zero()

    def __neg__(self) -> BallNumber:
        return BallNumber(-self.value)

    def __add__(self, other: BallNumber) -> BallNumber:
        return BallNumber(self.value + other.value)

    def __sub__(self, other: BallNumber) -> BallNumber:
        return BallNumber(self.value - other.value)

    def __mul__(self, other: BallNumber) -> BallNumber:
        return BallNumber(self.value * other.value)

    def __truediv__(self, other: BallNumber) -> BallNumber:
        return BallNumber(self.value / other.value)

    def scaled(self, numerator: int, denominator: int = 1) -> BallNumber:
        return BallNumber(self.value * numerator / denominator)

    def inverse(self) -> BallNumber:
        return BallNumber(1 / self.value)

    def cancelled(self) -> BallNumber:
        return self


class BallRing:
    zero, one = BallNumber(0), BallNumber(1)
    constant = BallNumber

    @staticmethod
    def total(terms: Iterable[BallNumber]) -> BallNumber:
        return sum(terms, BallRing.zero)

    @staticmethod
    def dot(left: Iterable[BallNumber], right: Iterable[BallNumber]) -> BallNumber:
        return BallRing.total(a * b for a, b in zip(left, right, strict=True))

    @staticmethod
    def horner(parts: list[BallNumber], value: BallNumber) -> BallNumber:
        return BallNumber(flint.acb_poly([part.value for part in parts])(value.value))
