"""Invasion thresholds such as R0, at a fixed point where some species are absent.

Let B be the block of the Jacobian matrix for the absent species. They can invade if det(I - B) is
negative. Writing that as losses minus gains, the threshold is their ratio.
"""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import combinations, permutations

import sympy as sp

from symdyn.algebra.expressions.differentiate import diff
from symdyn.algebra.expressions.formula import both, nonnegative, positive
from symdyn.algebra.memory import remembered
from symdyn.algebra.prover.context import Context
from symdyn.algebra.rings import matrices
from symdyn.algebra.rings.lift import size
from symdyn.analysis.equilibria.fixed_points import with_zeros
from symdyn.analysis.equilibria.local import LocalMap
from symdyn.analysis.stability.step_size import step_sizes
from symdyn.errors import Unable

_MAX_STAGES = 5  # the determinant is written out term by term
_MAX_SIZE = 60  # of a threshold that is still worth a name
_MAX_TERMS = 40


@dataclass(frozen=True)
class Threshold:
    """`value` is positive, and 1 - `value` has the sign of det(I - B) for the `species`."""

    value: sp.Expr
    species: tuple[sp.Symbol, ...]


def threshold_at(local: LocalMap, known: Iterable[sp.Expr] = ()) -> Threshold | None:
    """The threshold, if just one group of absent species may or may not invade. A quantity that is
    `known` by a name is preferred, if it is one."""
    groups = _invaders(local)
    return _of_group(local, *groups[0], known) if len(groups) == 1 else None


def rival_thresholds(local: LocalMap, known: Sequence[sp.Expr] = ()) -> list[Threshold]:
    """One for each of two groups that may or may not invade, such as two strains of a disease."""
    groups = _invaders(local)
    if len(groups) != 2:
        return []
    one, other = (_of_group(local, *group, known) for group in groups)
    return [one, other] if one and other else []


@remembered
def _invaders(local: LocalMap) -> list[tuple[list[int], sp.Expr]]:
    """The blocks of absent species for which det(I - B) has no constant sign, each with that."""
    zeros, context = local.zeros, local.context
    if not zeros or local.base_point.unknowns or local.roots or local.fixed:
        return []
    blocks = [b for b in matrices.diagonal_blocks(local.jacobian) if set(b) <= set(zeros)]
    gaps = [(b, _gap(local, b)) for b in blocks if len(b) <= _MAX_STAGES]
    undecided = [(b, gap) for b, gap in gaps if context.sign(local.at(gap)) is None]
    residents = [n for n in range(len(local.point)) if n not in zeros]
    examined = undecided and 0 < len(residents) <= _MAX_STAGES
    if examined and context.sign(local.at(_gap(local, residents))) == -1:
        return []  # the residents cannot stay there, as at an Allee threshold
    return undecided


def _of_group(
    local: LocalMap, block: list[int], gap: sp.Expr, known: Iterable[sp.Expr]
) -> Threshold | None:
    context = local.context
    # A positive determinant means that they die out only if the other leading minors are positive.
    dying = context.assume(positive(local.at(gap)))
    minors = (local.at(_gap(local, block[:k])) for k in range(1, len(block)))
    if not all(dying.proves(positive(minor)) for minor in minors):
        return None
    there, steps = context.normal(local.at(gap)), step_sizes(local.system)
    named = (value for value in known if len(value.free_symbols & there.free_symbols) > 1)
    options = (o for o in _ratios(local, gap) if size(o[0]) <= _MAX_SIZE)
    ranked = sorted(options, key=lambda o: (o[0].has(*steps), not o[1], o[2], size(o[0])))
    derived = (value for value, *_ in ranked)
    for value in (*named, *derived):
        if context.sign(value) == 1 and have_same_sign(there, 1 - value, context):
            return Threshold(value, tuple(local.system.variables[n] for n in block))
    return None


def have_same_sign(first: sp.Expr, second: sp.Expr, context: Context) -> bool:
    return all(
        context.excludes(both(positive(side * one), nonnegative(-side * other)))
        for one, other in ((first, second), (second, first))
        for side in (1, -1)
    )


def _gap(local: LocalMap, block: list[int]) -> sp.Expr:
    """det(I - B) in the variables, as a sum of the products that make it up."""
    variables = local.system.variables

    def entry(i: int, j: int) -> sp.Expr:
        return diff(local.rules[i], variables[j]) if local.is_analytic else local.partials[i][j]

    rows = [[int(i == j) - entry(i, j) for j in block] for i in block]
    return sp.Add(
        *(
            (-1) ** sum(a > b for a, b in combinations(order, 2))
            * sp.Mul(*(rows[i][j] for i, j in enumerate(order)))
            for order in permutations(range(len(block)))
        )
    )


def _ratios(local: LocalMap, gap: sp.Expr) -> Iterator[tuple[sp.Expr, bool, int]]:
    """Proposals: gains over losses, for several ways to split the gap or its exponent. Each comes
    with whether it tells births from survival, and how far the gap was multiplied out."""
    context, variables = local.context, local.system.variables
    on_face = with_zeros(gap, {variables[n]: sp.S.Zero for n in local.zeros}, context)
    splits = [gap, sp.expand(sp.numer(sp.together(on_face)))][: 1 + (size(on_face) < _MAX_SIZE)]
    if isinstance(1 - on_face, sp.exp):
        splits = [-(1 - on_face).args[0]]
    for depth, split in enumerate(splits):
        terms = _uncancelled(_signed_terms(split, local) or [], local)
        gains, losses = ([t for t, sign in terms if sign == side] for side in (-1, 1))
        # What depends on no density is survival, and lessens the losses.
        births = [term for term in gains if term.has(*variables)]
        # So is a gain that is less than 1 by assumption, if another is not.
        larger = [term for term in gains if context.sign(1 + local.at(term)) != 1]
        births = ([t for t in births if t in larger] or births) if local.is_analytic else larger
        for above in filter(None, (births, gains)):
            below = sp.Add(*losses, *(term for term in gains if term not in above))
            with suppress(Unable):
                if below != 0 and context.sign(local.at(below)) == 1:
                    yield context.normal(local.at(-sp.Add(*above) / below)), above is births, depth


def _signed_terms(expr: sp.Expr, local: LocalMap) -> list[tuple[sp.Expr, int]] | None:
    """The expression multiplied out just far enough for each term to have one sign."""
    found: list[tuple[sp.Expr, int]] = []
    pending = [expr]
    while pending:
        if len(found) + len(pending) > _MAX_TERMS:
            return None
        term = pending.pop()
        if term.is_Add:
            pending += term.args
        elif apart := _by_density(term, local):
            pending += apart
        elif (sign := local.context.sign(local.at(term))) is not None:
            found.append((term, sign))
        else:
            sums = (f for f in sp.Mul.make_args(term) if f.is_Add)
            factor = next((f for f in sums if local.context.sign(local.at(f)) is None), None)
            if factor is None:
                return None
            pending += [term / factor * part for part in factor.args]
    return found


def _uncancelled(terms: list[tuple[sp.Expr, int]], local: LocalMap) -> list[tuple[sp.Expr, int]]:
    """Without a gain and a loss that are the same number at the point, such as exp(-x) and 1."""
    kept: list[tuple[sp.Expr, int]] = []
    for term, sign in terms:
        value = local.at(term)
        opposite = [t for t in kept if value.is_Rational and local.at(t[0]) == -value]
        kept = [t for t in kept if t != opposite[0]] if opposite else [*kept, (term, sign)]
    return kept


def _by_density(term: sp.Expr, local: LocalMap) -> list[sp.Expr]:
    """The two parts of a product in which survivors and recruits are added up before they share a
    factor."""
    for factor in (f for f in sp.Mul.make_args(term) if f.is_Add):
        parts = factor.as_independent(*local.system.variables, as_Add=True)
        if all(local.context.sign(local.at(part)) == 1 for part in parts):
            return [term / factor * part for part in parts]
    return []
