"""Maps that take some faces of the orthant round in a cycle, as with cohorts that breed in turn.

An iterate keeps each of these faces, so the rules on persistence can apply to it.
"""

from collections.abc import Callable
from dataclasses import replace
from math import lcm

from symdyn.algebra.prover.proofs import Evidence, Rejection, Rule, computed
from symdyn.algebra.rings.lift import size
from symdyn.analysis.global_dynamics import supports
from symdyn.analysis.global_dynamics.arguments import Argument
from symdyn.analysis.global_dynamics.domain import invariance
from symdyn.analysis.global_dynamics.tail import Tail
from symdyn.analysis.global_dynamics.wording.voice import sentence
from symdyn.model.system import System

_MAX_SIZE = 150  # of the rules of the iterate together

ITERATE = Rule(
    "passing to an iterate",
    "",
    {
        "continuous": "the map is continuous on the orthant and keeps it",
        "inside": "it keeps the interior of the orthant",
        "iterate": "the statement holds for the iterate",
    },
    "permanence, or the global stability of a point with all species, holds for the map",
)


def cohort_period(system: System) -> int:
    """The least number of steps after which each face that lies on a cycle has returned."""
    periods = [1]
    for face in supports.subsets((), system.variables):
        path = supports.reachable(system, [face])
        returns = face in supports.images(system, path[-1])
        if returns and all(len(supports.images(system, other)) == 1 for other in path):
            periods.append(len(path))
    return lcm(*periods)


def through_iterate(
    tail: Tail, count: int, search: Callable[[Tail], Argument | None]
) -> Argument | None:
    system, state = tail.system, tail.system.variables
    whole = frozenset(state)
    found: list[Argument] = []

    def iterate() -> Evidence | None:
        rules = state
        for _ in range(count):
            rules = tuple(map(tail.signs.normal, system.image(rules)))
            if sum(map(size, rules)) > _MAX_SIZE:
                return None
        found.extend(
            filter(None, [search(replace(tail, system=replace(system, rules=rules, seasons=())))])
        )
        return found[0].proof if found else None

    proof = ITERATE.apply(
        continuous=lambda: invariance(system) if system.nonnegative else None,
        inside=lambda: computed(supports.images(system, whole) == {whole}, "Its signs are kept."),
        iterate=iterate,
    )
    if isinstance(proof, Rejection):
        return None
    times = "twice" if count == 2 else f"{count} times"
    opening = sentence(f"It is enough to consider the map applied {times}, to which primes refer.")
    return Argument(found[0].condition, proof, (opening, *found[0].passages))
