"""The bifurcations of codimension two in a window of two parameters, the others being numbers."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

import sympy as sp

from symdyn.algebra import budget as budgets
from symdyn.algebra.enclosures import balls
from symdyn.algebra.prover.proofs import Computation, Evidence, Means, Proof, Rejection
from symdyn.algebra.prover.sampling import Point
from symdyn.algebra.steps import Roughly, rounded, say
from symdyn.analysis.bifurcations.codim2_certificate import (
    KRAWCZYK,
    Enclosure,
    enclose,
    is_allowed,
)
from symdyn.analysis.bifurcations.codim2_elimination import candidates, within
from symdyn.analysis.bifurcations.codim2_search import Explorer, Guess, Window
from symdyn.analysis.bifurcations.detect import number_range
from symdyn.analysis.normal_forms.codim2 import cosines_of
from symdyn.analysis.normal_forms.codim2_kinds import KINDS, Kind
from symdyn.errors import InputError, TooCostly, Unable, Undecided
from symdyn.model.map import Map, system_of
from symdyn.model.system import System, require_numbers
from symdyn.notation.result import Row, Search, Typeset

_MAX_FAILURES = 8  # of Krawczyk's test, for one kind: so many suggest a curve of solutions
_MAX_POINTS = 60  # of one kind: a periodic map has infinitely many
_EFFORT = 2000  # for the proof that no point of one kind is missing
_WIDEST = 10**100  # of a window's ends, so that floats can hold their products
_OPEN = "further solutions are not ruled out"
_SOLVED = Computation(say("The point solves the defining system."), Means.SIMPLIFICATION)


class _Values(dict[Any, float]):
    """Keyed as the window was. A parameter may also be looked up by its name, or by its symbol."""

    def __missing__(self, key: object) -> float:
        for known, value in self.items():
            if str(known) == str(key):
                return value
        raise KeyError(key)


@dataclass(frozen=True, repr=False)
class CodimensionTwoPoint(Typeset):
    """A bifurcation of this `kind` at the parameter `values` and the fixed `point`.

    `coefficients` are those of its normal form, and `cos_theta` has the cosine of the angle of each
    complex pair that the kind leaves free. The point is proved to exist. `generic` says that the
    conditions of nondegeneracy and transversality are proved too.
    """

    kind: str
    values: Mapping[Any, float] = field(hash=False)
    point: tuple[float, ...]
    coefficients: Mapping[str, float] = field(hash=False)
    cos_theta: tuple[float, ...]
    _proof: Proof | Rejection = field(compare=False)

    @property
    def generic(self) -> bool:
        return isinstance(self._proof, Proof)

    def _rows(self) -> list[Row]:
        def shown(numbers: Mapping[Any, float], digits: int) -> Iterator[sp.Basic]:
            finite = ((str(name), x) for name, x in numbers.items() if x == x)
            return (Roughly(sp.Symbol(name), rounded(x, digits)) for name, x in finite)

        rows: list[Row] = [
            (f"{self.kind} at", sp.Tuple(*shown(self.values, 10))),
            ("  point", sp.Tuple(*(rounded(x, 8) for x in self.point))),
        ]
        rows += [(f"  {name} =", rounded(x, 8)) for name, x in self.coefficients.items() if x == x]
        return rows + [(f"  not proved generic: {self._proof}", None)] * (not self.generic)


def kinds_for(system: System) -> list[Kind]:
    """Those that fit into the dimension, the cheapest first."""
    fitting = (kind for kind in KINDS if len(kind.angles) <= len(system.variables))
    return sorted(fitting, key=lambda kind: kind.vanishing is not None)


def certified_points(system: System, window: Window) -> Iterator[Enclosure]:
    """Those that a search in floats leads to. Others may be missed."""
    explorer = Explorer(system, window)
    for kind in kinds_for(system):
        found: list[Enclosure] = []
        failures = 0
        for guess in explorer.guesses(kind):
            budgets.checkpoint()
            point = enclose(system, kind, tuple(window), guess)
            failures += point is None
            if failures >= _MAX_FAILURES or len(found) >= _MAX_POINTS:
                break
            if (
                point is not None
                and point.truth(is_allowed(system))
                and point.truth(within(window)) is not False  # the window is closed
                and not any(map(point.meets, found))
            ):
                found.append(point)
                yield point


class _Census:
    """The points found so far, and the reasons why there may be more."""

    def __init__(self, system: System, window: Window, keys: Iterable[object]) -> None:
        self.system, self.window, self.keys = system, window, list(keys)
        self.points: list[tuple[Enclosure, CodimensionTwoPoint]] = []
        self.doubts: dict[str, dict[str, None]] = {}  # for each cause, the kinds that it concerns

    def add(self, found: Enclosure, critical: Evidence = KRAWCZYK) -> None:
        result = CodimensionTwoPoint(
            found.kind.name,
            _Values(zip(self.keys, found.numbers(self.window), strict=True)),
            found.numbers(self.system.variables),
            found.coefficients(),
            found.numbers(cosines_of(found.kind)),
            found.generic(critical),
        )
        self.points.append((found, result))

    def doubt(self, kind: Kind, cause: str) -> None:
        self.doubts.setdefault(cause, {})[kind.name] = None

    def complete(self, kind: Kind) -> None:
        """Add what exact elimination finds beyond the search, or note why it is not conclusive."""
        if self.doubts and kind.vanishing:  # the costliest kinds, when the proof has failed anyway
            self.doubt(kind, _OPEN)
            return
        try:
            with budgets.effort(_EFFORT):
                for points, solves in candidates(self.system, kind, self.window):
                    for point in points.found:
                        self._account_for(kind, point, solves)
                    for reason in points.reasons:
                        self.doubt(kind, reason if solves else _OPEN)
        except (Unable, TooCostly) as error:
            self.doubt(kind, str(error))

    def _account_for(self, kind: Kind, point: Point, solves: bool) -> None:
        system, parameters = self.system, tuple(self.window)
        exact = Enclosure.around(system, kind, parameters, point)
        if any(exact.meets(known) for known, _ in self.points) or exact.has_leading_term():
            return
        # This lists a multiple solution too, which Krawczyk's test cannot enclose.
        if solves and exact.has_normal_form():
            self.add(exact, _SOLVED)
            return
        values = exact.numbers([*system.variables, *parameters, *cosines_of(kind)])
        found = enclose(system, kind, parameters, Guess(values, tuple(abs(x) or 1 for x in values)))
        if found is not None and found.meets(exact):
            self.add(found)
        else:
            place = ", ".join(f"{p} = {exact.numbers([p])[0]:.8g}" for p in parameters)
            self.doubt(kind, f"a point at {place} seems degenerate, and is not listed")


def read_window(system: System, ranges: object) -> Window:
    if not isinstance(ranges, Mapping) or len(ranges) != 2:
        raise InputError(f"window: expected two parameters, each with (low, high), got {ranges!r}")
    window = {
        system.member(p, system.parameters, "window"): number_range(system, r, f"the range of {p}")
        for p, r in ranges.items()
    }
    if len(window) != 2:
        raise InputError(
            f"window: expected two parameters, but {next(iter(window))} is given twice"
        )
    require_numbers(system, list(window))
    for parameter, ends in window.items():
        if any(balls.number_sign(_WIDEST**2 - end**2) != 1 for end in ends):
            raise InputError(f"the range of {parameter}: its ends must lie within 1e100 of zero")
    if system.context.excludes(within(window)):
        raise InputError(
            "window: none of it satisfies the model's assumptions."
            " Parameters are positive unless declared real"
        )
    return window


def codimension_two(
    model: Map, window: Mapping[Any, Any], *, budget: float = budgets.DEFAULT_SECONDS
) -> Search[CodimensionTwoPoint]:
    """The fixed points of codimension two in a closed window: two parameters with (low, high).

    The result is `.complete` if it is proved that no generic point is missing. When the `budget`,
    in seconds, runs out, the points that were certified by then are returned.

    >>> model = Map({"x": "r*x*(1 - y) + c", "y": "x"})
    >>> [(p.kind, p.values) for p in codimension_two(model, {"r": (0.8, 2), "c": (0.5, 2)})]
    [('1:4', {'r': 1.0, 'c': 1.0})]
    """
    system = system_of(model)
    census, stopped = None, []
    try:
        with budgets.limited(budget):
            census = _Census(system, read_window(system, window), window)
            for found in certified_points(system, census.window):
                census.add(found)
            for kind in kinds_for(system):
                census.complete(kind)
    except Undecided as error:
        stopped.append(str(error))
    if census is None:
        return Search((), tuple(stopped))
    points = sorted(
        (point for _, point in census.points),
        key=lambda point: (*point.values.values(), point.point, point.kind),
    )
    reasons = (f"{', '.join(kinds)}: {cause}" for cause, kinds in census.doubts.items())
    return Search(tuple(points), (*reasons, *(why for why in stopped if why not in census.doubts)))
