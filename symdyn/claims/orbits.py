"""Words about all orbits: invariant and absorbing sets, global stability and limits."""

from dataclasses import replace

import numpy as np
import sympy as sp

from symdyn.algebra.formula import (
    FALSE,
    TRUE,
    Formula,
    both,
    defined,
    either,
    every,
    negate,
    nonnegative,
    positive,
    some,
    substitute,
)
from symdyn.algebra.named import unused_names
from symdyn.algebra.relations import plain_relation
from symdyn.algebra.sampling import Point, floats
from symdyn.algebra.steps import say
from symdyn.analysis import global_dynamics
from symdyn.analysis.site import Site
from symdyn.claims.counting import compare, count_fixed_points
from symdyn.claims.local import site_at, stability_truth
from symdyn.claims.proof import prove
from symdyn.claims.truth import Ledger, Truth
from symdyn.model.system import System
from symdyn.numerics.compile import numpy_function

STARTS, STEPS = 20, 20_000


def _assuming(ledger: Ledger) -> System:
    system = ledger.system
    return replace(system, assumptions=ledger.context.without(system.variables).facts)


def set_truth(ledger: Ledger, word: str, region: Formula) -> Truth:
    """`fails` holds a start of its own, so that a witness shows an orbit that leaves the set."""
    system = _assuming(ledger)
    names = unused_starts(system)
    start = dict(zip(system.variables, names, strict=True))
    image = dict(zip(system.variables, system.image(names), strict=True))
    inside = both(system.in_domain(names), substitute(region, start))
    stays = both(
        *map(defined, image.values()), system.in_domain(image.values()), substitute(region, image)
    )
    fails = both(inside, negate(stays))
    if not prove(system.context.assume(inside), stays, names):
        ledger.gaps.append("the set is not proved to be invariant")
        return Truth(FALSE, fails)
    ledger.steps.append(say("If a state satisfies {}, so does its image.", plain_relation(region)))
    if word == "invariant":
        return Truth(TRUE, FALSE)
    box = global_dynamics.bounding_box(system) if global_dynamics.is_invariant(system) else None
    if box is not None and box.delay is not None:
        within = every(nonnegative(ceiling - x) for x, ceiling in box.ceilings.items())
        if system.context.assume(system.in_domain(system.variables), within).proves(region):
            ledger.steps += [*box.steps, say("So every orbit enters the set.")]
            return Truth(TRUE, FALSE)
    ledger.gaps.append("not every orbit is proved to enter the set")
    return Truth(
        FALSE, compare(count_fixed_points(ledger, negate(region)), frozenset({1}), sp.S.Zero).holds
    )


def unused_starts(system: System) -> list[sp.Symbol]:
    return [sp.Symbol(unused_names(system.names, [f"{v.name}_0"], 1)[0]) for v in system.variables]


def global_truth(ledger: Ledger, point: sp.Tuple) -> Truth:
    """Stable, and attracting every start in which the species present at the point are present."""
    system = _assuming(ledger)
    site, fixed = site_at(ledger, point)
    basin = every(
        positive(v)
        for v, c in zip(system.variables, point, strict=True)
        if c != 0 and system.nonnegative
    )
    attractions: list[global_dynamics.Attraction] = []
    if not any(point) and global_dynamics.is_invariant(system):
        attractions += filter(None, [global_dynamics.extinction(system)])
    elif len(point) == 1:
        attractions += global_dynamics.scalar_attraction(Site(system, site.point, exists=fixed))
    attractions = [a for a in attractions if system.context.assume(basin).proves(a.basin)]
    if attractions and system.context.proves(some(a.condition for a in attractions)):
        ledger.steps += [step for attraction in attractions for step in attraction.steps]
        return Truth(TRUE, FALSE).requiring(fixed)
    ledger.gaps.append("no criterion for global stability applies")
    steps = list(ledger.steps)
    unstable = stability_truth(ledger, "stable", point).fails
    rivals = compare(count_fixed_points(ledger, basin), frozenset({1}), sp.S.One).holds
    ledger.flaws.append(
        (both(fixed, rivals), say("There is another fixed point, whose orbit does not move."))
    )
    ledger.steps[:] = [*steps, *(step for attraction in attractions for step in attraction.steps)]
    return Truth(some(a.condition for a in attractions), either(unstable, rivals)).requiring(fixed)


def seems_to_converge(system: System, values: Point, targets: dict[sp.Expr, sp.Expr]) -> bool:
    """Whether seeded orbits bring each expression close to its target. This proves nothing."""
    generator = np.random.default_rng(0)
    state = generator.lognormal(-0.5, 1, (len(system.variables), STARTS))
    state *= 1 if system.nonnegative else generator.choice([-1, 1], state.shape)
    numbers = {
        symbol: float(value) for symbol, value in values.items() if symbol not in system.variables
    }
    step = numpy_function(system.rules, [*system.variables, *numbers])
    with np.errstate(all="ignore"):
        for count in range(STEPS + 1):
            if count % 250 == 0:
                at = numbers | dict(zip(system.variables, state, strict=True))
                gaps = [
                    abs(floats(e - t, at)) / (1 + abs(floats(t, at))) for e, t in targets.items()
                ]
                if count and np.all(np.array(gaps) < 1e-3):
                    return True
            state = np.array(step(*state, *numbers.values()))
    return False
