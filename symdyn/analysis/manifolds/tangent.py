"""Choosing the multipliers of a manifold, and the tangent space that belongs to them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations
from math import prod

import flint
import sympy as sp

from symdyn.algebra.enclosures import balls
from symdyn.algebra.expressions.abbreviations import unfold
from symdyn.algebra.expressions.formula import (
    TRUE,
    Formula,
    both,
    every,
    negate,
    nonzero,
    positive,
    some,
)
from symdyn.algebra.expressions.root import sealed
from symdyn.algebra.rings import long_calls, matrices
from symdyn.algebra.rings.fraction import Frac, univariate
from symdyn.algebra.rings.matrices import Matrix
from symdyn.algebra.simplify.conditions import simplify
from symdyn.algebra.simplify.relations import relation
from symdyn.analysis.equilibria.local import EIGENVALUE, LocalMap
from symdyn.analysis.equilibria.spectrum import Mode, avoids_circle, divided, modes
from symdyn.errors import InputError, Unable
from symdyn.notation.text import text

KINDS = ("center", "stable", "unstable")
_WHERE = {"center": "on", "stable": "inside", "unstable": "outside"}
_PLACE = {"center": 0, "stable": -1, "unstable": 1}
_MAX_OPEN_MODES = 6


@dataclass(frozen=True, eq=False)
class Tangent:
    """The invariant subspace `rest = slope*over` of the `chosen` modes, valid under `condition`."""

    over: tuple[int, ...]
    rest: tuple[int, ...]
    slope: Matrix
    chosen: tuple[Mode, ...]
    condition: Formula = TRUE


class NoManifold(InputError):
    """It is proved that there is no such manifold."""


class Inseparable(Unable):
    def __init__(self, mode: Mode) -> None:
        super().__init__("the multipliers have no closed form")
        self.mode = mode


def belongs(mode: Mode, kind: str) -> Formula:
    return {"center": mode.on_circle, "stable": mode.inside, "unstable": mode.outside}[kind]()


def _avoids(mode: Mode, kind: str) -> Formula:
    """No root of the mode is of this kind."""
    if mode.degree == 1:
        return negate(belongs(mode, kind))
    if kind == "center":
        return avoids_circle(mode)
    return some(belongs(mode, other) for other in KINDS if other != kind)


def tangent(local: LocalMap, kind: str, over: Sequence[int] | None) -> Tangent:
    """Raises `InputError` if there is no such manifold, or the hypotheses do not single one out."""
    context = local.context
    pieces = [piece for mode in modes(local) for piece in _split(local, mode, kind)]
    sure = [mode for mode in pieces if context.proves(belongs(mode, kind))]
    others = [mode for mode in pieces if mode not in sure and kind != "center"]
    unsure = [mode for mode in others if not context.excludes(belongs(mode, kind))]
    for mode in pieces:
        symbolic = (
            any(local.field.lift.lower(part).free_symbols for part in mode.parts)
            if mode.degree > 2
            else False
        )
        if (
            symbolic
            and kind != "center"
            and mode not in sure
            and local.base_point.multiplier is None
        ):
            whole = over is not None and len(over) == _dimension([*sure, mode])
            if not whole and not context.proves(_avoids(mode, kind)):
                raise Inseparable(mode)
    if len(unsure) > _MAX_OPEN_MODES:
        unsure = []
    options = []
    for extra in _subsets(unsure):
        chosen = [*sure, *extra]
        condition = both(
            *(belongs(mode, kind) for mode in extra),
            *(_avoids(mode, kind) for mode in pieces if mode not in chosen),
        )
        if chosen and not context.excludes(condition):
            options.append((chosen, condition))

    def absent(message: str) -> InputError:
        certain = all(mode in sure or context.proves(_avoids(mode, kind)) for mode in pieces)
        return (NoManifold if certain else InputError)(message)

    if not options:
        raise absent(
            f"kind: there is no {kind} manifold here: no multiplier is known to lie"
            f" {_WHERE[kind]} the unit circle. Hypotheses go in `given`"
        )
    fitting = [
        found
        for chosen, condition in options
        if (found := graph_over(local, chosen, pieces, over, condition))
    ]
    if not fitting and over is not None:  # a submanifold, which belongs to some of the multipliers
        parts = (graph_over(local, chosen, pieces, over) for chosen in _subsets(sure))
        fitting = [found for found in parts if found]
    if len(fitting) == 1:
        return fitting[0]
    if not fitting:
        names = ", ".join(str(local.system.variables[n]) for n in over or ())
        sizes = sorted({_dimension(chosen) for chosen, _ in options})
        raise absent(
            f"over: the {kind} manifold, of dimension {' or '.join(map(str, sizes))},"
            f" is not a graph over {names}"
        )
    if fitting[0].condition == fitting[1].condition:
        raise InputError(f"over: the {kind} manifold has dimension {_dimension(sure)}")
    cases = "; or ".join(
        text(unfold(relation(simplify(f.condition, context), context))) for f in fitting
    )
    raise InputError(
        f"given: the {kind} manifold depends on the parameters. Assume one of: {cases}"
    )


def _subsets(items: Sequence[Mode]) -> Iterator[tuple[Mode, ...]]:
    for count in range(len(items) + 1):
        yield from combinations(items, count)


def _dimension(chosen: Sequence[Mode]) -> int:
    return sum(mode.degree * mode.multiplicity for mode in chosen)


def graph_over(
    local: LocalMap,
    chosen: Sequence[Mode],
    pieces: Sequence[Mode],
    over: Sequence[int] | None = None,
    condition: Formula = TRUE,
) -> Tangent | None:
    """The subspace of the chosen modes as a graph, by default over the simplest variables."""
    field, size, dimension = local.field, len(local.point), _dimension(chosen)
    if not dimension or (over is not None and len(over) != dimension):
        return None
    span = matrices.identity(field.ring, size)
    for mode in pieces:
        for _ in range(0 if mode in chosen else mode.multiplicity):
            span = matrices.product(span, matrices.evaluate(mode.parts, local.jacobian))
    span = matrices.cancelled(span)
    options: list[tuple[tuple[bool, int, int], int, Tangent]] = []
    for rows in [tuple(over)] if over is not None else combinations(range(size), dimension):
        rest = tuple(n for n in range(size) if n not in rows)
        for columns in combinations(range(size), dimension):
            determinant, adjugate = matrices.adjugate(matrices.block(span, rows, columns))
            if field.vanishes(determinant):
                continue
            above = matrices.product(matrices.block(span, rest, columns), adjugate) if rest else []
            slope = matrices.cancelled(matrices.times(above, determinant.inverse()))
            poles = {n for row in slope for entry in row for n in entry.den}
            needs = every(nonzero(field.lift.lower(field.ring.divisors[n])) for n in poles)
            safe = local.context.assume(condition).proves(needs)
            coupled = sum(bool(local.jacobian[i][j]) for i in rows for j in rest)
            cost = (not safe, coupled, sum(entry.terms() for row in slope for entry in row))
            found = Tangent(
                rows, rest, slope, tuple(chosen), both(condition, TRUE if safe else needs)
            )
            options.append((cost, len(options), found))
            break
        if options and not any(options[-1][0][:2]):
            break
    return min(options)[-1] if options else None


def _split(local: LocalMap, mode: Mode, kind: str) -> list[Mode]:
    """Factors of a mode, over an extension of the field, that separate the roots of one kind."""
    context, field = local.context, local.field
    if (
        mode.degree == 1
        or context.proves(belongs(mode, kind))
        or context.proves(_avoids(mode, kind))
    ):
        return [mode]
    if mode.degree == 2:
        first, second = mode.jury[:2]
        real = context.proves(positive(-first * second)) or field.sign(mode.discriminant) == 1
        if not real or kind == "center":
            return [mode]
        root = field(sp.sqrt(field.lift.lower(mode.discriminant)))
        factor = [(mode.parts[1] + root).scaled(1, 2), field.ring.one]
    elif all(part.number() is not None for part in mode.parts):
        factor = _numeric_factor(local, mode, kind)
    else:
        return [mode]
    halves = (factor, divided(mode.parts, factor))
    return [Mode(field, tuple(parts), mode.multiplicity) for parts in halves if len(parts) > 1]


def _numeric_factor(local: LocalMap, mode: Mode, kind: str) -> list[Frac]:
    """The factor with the roots of one kind, over the number field of its coefficients."""
    field, ring = local.field, local.field.ring
    variable = field(EIGENVALUE)
    poly = univariate(
        ring.horner(mode.parts, variable).cancelled().num, *variable.variables()
    ).numer()
    lead, t = poly.leading_coefficient(), sp.Symbol("t")
    with balls.precision(2048):
        roots = long_calls.complex_roots(poly)
        places = [1 if abs(z) > 1 else -1 if abs(z) < 1 else 0 for z in roots]
        if 0 in places and poly.coeffs() != poly.coeffs()[::-1]:
            raise Unable("a multiplier is too close to the unit circle")
        wanted = [n for n, place in enumerate(places) if place == _PLACE[kind]]
        if not wanted or mode.degree > 6:
            raise Unable("the multipliers could not be separated exactly")
        for shift in range(2, 12):
            # The value of the factor at `shift` generates the field if no other subset shares it.
            subsets = list(combinations(range(len(roots)), len(wanted)))
            values = [lead * prod(shift - roots[n] for n in subset) for subset in subsets]
            resolvent = flint.acb_poly.from_roots(values).unique_fmpz_poly()
            if resolvent is not None and resolvent.gcd(resolvent.derivative()).degree() == 0:
                break
        else:
            raise Unable("the multipliers could not be separated exactly")
        target = values[subsets.index(tuple(wanted))].real
        numbers = sp.Poly([int(c) for c in resolvent.coeffs()[::-1]], t).real_roots(radicals=False)
        (number,) = (n for n in numbers if balls.ball(n, {}).overlaps(target))
    whole = sp.Poly([int(c) for c in poly.coeffs()[::-1]], t, domain=sp.QQ.algebraic_field(number))
    irreducible = [factor.monic() for factor, _ in whole.factor_list()[1]]
    for count in range(1, len(irreducible) + 1):
        for subset in combinations(irreducible, count):
            factor = prod(subset[1:], start=subset[0])
            if factor.degree() == len(wanted) and not field(
                sealed(int(lead) * factor.eval(shift) - number)
            ):
                return [field(sealed(c)) for c in factor.all_coeffs()[::-1]]
    raise Unable("the multipliers could not be separated exactly")
