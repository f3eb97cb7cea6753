"""Which species are present: the map that the dynamics induce on the faces of the orthant."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import combinations

import sympy as sp

from symdyn.algebra.budget import checkpoint
from symdyn.algebra.expressions.formula import (
    TRUE,
    Formula,
    both,
    conjuncts,
    nonnegative,
    positive,
    substitute,
)
from symdyn.algebra.memory import remembered
from symdyn.algebra.prover.proofs import Evidence, computed
from symdyn.analysis.equilibria.fixed_points import on_face, with_zeros
from symdyn.analysis.global_dynamics.arguments import together
from symdyn.analysis.global_dynamics.domain import has_values, invariance, on_every_face, typed
from symdyn.analysis.global_dynamics.tail import Species, Tail
from symdyn.errors import Unable
from symdyn.model.system import System

_MOST_OPEN = 7  # species whose presence is open: 128 faces


def subsets(least: Iterable[sp.Symbol], optional: Iterable[sp.Symbol]) -> list[Species]:
    """The sets between these two, the smallest first."""
    least = frozenset(least)
    extra = [v for v in optional if v not in least]
    if len(extra) > _MOST_OPEN:
        raise Unable("the orthant has too many faces")
    return [least.union(more) for k in range(len(extra) + 1) for more in combinations(extra, k)]


def ordered(system: System, species: Iterable[sp.Symbol]) -> tuple[sp.Symbol, ...]:
    chosen = set(species)
    return tuple(v for v in system.variables if v in chosen)


def absent(system: System, face: Species) -> dict[sp.Symbol, sp.Expr]:
    return {v: sp.S.Zero for v in system.variables if v not in face}


def face_formula(system: System, face: Species) -> Formula:
    return on_face(system, tuple(absent(system, face)))


@remembered
def images(system: System, face: Species, region: Formula = TRUE) -> frozenset[Species]:
    """The faces into which the map may take a point of this one within the region."""
    checkpoint()
    inside = system.context.assume(*map(positive, system.variables))
    inside = inside.assume(substitute(region, absent(system, face)))
    surely: list[sp.Symbol] = []
    maybe: list[sp.Symbol] = []
    for variable, rule in zip(system.variables, system.rules, strict=True):
        try:
            value = with_zeros(rule, absent(system, face), inside)
        except Unable:
            maybe.append(variable)
            continue
        if value != 0:
            (surely if inside.proves(positive(value)) else maybe).append(variable)
    return frozenset(subsets(surely, maybe))


def reachable(system: System, faces: Iterable[Species], region: Formula = TRUE) -> list[Species]:
    found = list(faces)
    for face in found:
        later = sorted(
            images(system, face, region), key=lambda f: [v in f for v in system.variables]
        )
        found += [image for image in later if image not in found]
    return found


def recurrent(system: System, faces: Iterable[Species], region: Formula = TRUE) -> list[Species]:
    """Those that can hold a point of an invariant set which lies within these faces."""
    kept = list(faces)
    while True:
        entered = frozenset().union(*(images(system, face, region) for face in kept))
        left = [f for f in kept if f in entered and not images(system, f, region).isdisjoint(kept)]
        if left == kept:
            return kept
        kept = left


def leading_to(system: System, species: Species, region: Formula = TRUE) -> list[Species]:
    """The faces from which every orbit in the region comes to a state with all these species."""
    faces = subsets((), system.variables)
    good = [face for face in faces if species <= face]
    while more := [f for f in faces if f not in good and images(system, f, region) <= set(good)]:
        good += more
    return good


def faces_of_limit_sets(tail: Tail) -> list[Species]:
    system = tail.system
    gone = {v for v, value in tail.values if value == 0}
    faces = subsets(tail.positive, (v for v in system.variables if v not in gone))
    return recurrent(
        system, (f for f in faces if all(f & group for group in tail.groups)), tail.region
    )


def with_positive(tail: Tail) -> Tail:
    """With every species marked as positive that each face of the limit sets holds."""
    faces = faces_of_limit_sets(tail)
    return replace(tail, positive=frozenset.intersection(*faces)) if faces else tail


def groups(system: System) -> Iterator[Species]:
    """The least sets of species that cannot return once they are all absent."""
    found: list[Species] = []
    for group in subsets((), system.variables)[1:]:
        if not any(other <= group for other in found) and stays_absent(system, group):
            found.append(group)
            yield group


def stays_absent(system: System, group: Species) -> Evidence | None:
    zeros = dict.fromkeys(group, sp.S.Zero)
    inside = system.context.assume(*map(positive, system.variables))
    rules = (f for v, f in zip(system.variables, system.rules, strict=True) if v in group)
    try:
        return computed(all(with_zeros(f, zeros, inside) == 0 for f in rules), "It is invariant.")
    except Unable:
        return None


def stays_present(tail: Tail, group: Species) -> Evidence | None:
    """That at every time some species of the group is present."""
    system = tail.system
    if tail.start != TRUE:
        inside = tail.outer.assume(system.in_domain(system.variables), tail.start)
        if found := inside.prove(positive(sp.Add(*group))):
            return found
    visited = reachable(system, subsets(tail.present, system.variables), tail.region)
    return computed(all(face & group for face in visited), "Its signs are kept.")


def face_system(system: System, face: Species) -> System:
    """The map within an invariant face."""
    zeros = absent(system, face)
    inside = system.context.assume(*map(positive, system.variables))
    rules = dict(zip(system.variables, system.rules, strict=True))
    return replace(
        system,
        variables=ordered(system, face),
        rules=tuple(with_zeros(rules[v], zeros, inside) for v in ordered(system, face)),
        defined=substitute(typed(system), zeros),
        stages=(),
        seasons=(),
        lower_iterates=(),
    )


def orbits_exist(tail: Tail) -> Evidence | None:
    """That the orbits stay in the starting set, where the map has a value and is continuous."""
    system, state = tail.system, tail.system.variables
    if tail.start != TRUE:
        inside = tail.outer.assume(system.in_domain(state), tail.start)
        image = dict(zip(state, system.rules, strict=True))
        kept = conjuncts(both(system.in_domain(state), tail.start))
        stays = (inside.prove(substitute(fact, image)) for fact in kept)
        return has_values(system, inside) and together([has_values(system, inside), *stays])
    if (whole := invariance(system)) is not None or not tail.present:
        return whole
    visited = reachable(system, subsets(tail.present, state))
    return together(_stays_in_orthant(system, face) for face in visited)


def _stays_in_orthant(system: System, face: Species) -> Evidence | None:
    context = system.context.assume(face_formula(system, face))
    stays = on_every_face(context, system.variables, system.rules, nonnegative)
    return stays and together([has_values(system, context), stays])
