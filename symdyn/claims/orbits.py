"""Words about all orbits: invariant and absorbing sets, global stability and limits."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import sympy as sp

from symdyn.algebra import budget as budgets
from symdyn.algebra.differentiate import diff
from symdyn.algebra.formula import (
    FALSE,
    TRUE,
    Formula,
    atoms,
    both,
    defined,
    either,
    every,
    negate,
    nonnegative,
    nonzero,
    positive,
    some,
    substitute,
    symbols_of,
    zero,
)
from symdyn.algebra.isolate import isolate
from symdyn.algebra.named import unused_names
from symdyn.algebra.relations import plain_relation
from symdyn.algebra.sampling import Point, floats, likely
from symdyn.algebra.steps import say
from symdyn.analysis import global_dynamics
from symdyn.analysis.exclusion import decline, decline_by_comparison, exclusion_attraction
from symdyn.analysis.fixed_points import find_faces
from symdyn.analysis.global_dynamics import Attraction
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
    taken = system.names | {s.name for s in symbols_of(both(ledger.given, region))}
    names = [sp.Symbol(unused_names(taken, [f"{v.name}_0"], 1)[0]) for v in system.variables]
    start = dict(zip(system.variables, names, strict=True))
    image = dict(zip(system.variables, system.image(names), strict=True))
    inside = both(system.in_domain(names), substitute(region, start))
    stays = both(
        *map(defined, image.values()), system.in_domain(image.values()), substitute(region, image)
    )
    fails = both(inside, negate(stays))
    if not prove(system.context.assume(inside), stays, names):
        ledger.gaps.append("the set is not proved to be invariant")
        return Truth(FALSE, either(fails, *_from_extremes(system, region, fails, names)))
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


def _from_extremes(
    system: System, region: Formula, fails: Formula, names: list[sp.Symbol]
) -> Iterator[Formula]:
    """For a scalar map, the failure at the ends of the set and where the map turns. These need no
    start of their own, so they can show that the set is left for all parameters in a range."""
    if len(names) == 1:
        (x,), (rule,) = system.variables, system.rules
        for equation in (diff(rule, x), *(atom.expr for atom in atoms(region))):
            if found := isolate(equation, x, system.context):
                yield both(defined(found.value), substitute(fails, {names[0]: found.value}))


def _attractions(site: Site) -> list[Attraction]:
    """What is proved about the orbits that a fixed point attracts."""
    if not any(site.point):
        invariant = global_dynamics.is_invariant(site.system)
        found = global_dynamics.extinction(site.system) if invariant else None
        return [] if found is None else [found]
    if len(site.point) == 1:
        return list(global_dynamics.scalar_attraction(site))
    if (lost := decline(site)) is None:
        return []
    return [replace(a, steps=(*lost.steps, *a.steps)) for a in exclusion_attraction(site, lost)]


def limit_truth(ledger: Ledger, expr: sp.Expr, target: sp.Expr) -> Truth:
    """The state is the start of the orbit. A fixed point with another value refutes the limit."""
    system, state = _assuming(ledger), sp.Tuple(*ledger.system.variables)
    if target.has(*state, sp.oo, -sp.oo):
        return ledger.unknown("the limit is not a finite constant")
    known, dies_out = [], expr in state and target == 0
    if dies_out and (lost := decline_by_comparison(system, expr)):
        known.append((lost.condition, lost.steps))
    for face in find_faces(system, budgets.DEFAULT_SECONDS):
        for site in (Site.of(point) for point in face.points if not point.unknowns):
            at = dict(zip(state, site.point, strict=True))
            value, smooth = expr.xreplace(at), substitute(defined(expr, smooth=True), at)
            if dies_out and (lost := decline(site)) is not None and lost.variable == expr:
                known.append((lost.condition, lost.steps))
            elif site.local.context.proves(
                both(smooth, zero(site.local.translate(value - target)))
            ):
                known += [(both(a.condition, a.basin), a.steps) for a in _attractions(site)]
    sufficient = [entry for entry in known if ledger.context.proves(entry[0])]
    for condition, steps in sufficient[:1] or known:
        if not ledger.context.excludes(condition):
            ledger.steps += steps
    ledger.gaps.append("no criterion for the limit of every orbit applies")
    resting = both(
        *(both(defined(f), zero(f - x)) for f, x in zip(system.rules, state, strict=True)),
        defined(expr),
        nonzero(expr - target),
    )
    ledger.flaws.append((resting, say("The orbit that starts there does not move.")))
    return Truth(some(condition for condition, _ in known), resting)


def global_truth(ledger: Ledger, point: sp.Tuple) -> Truth:
    """Stable, and attracting every start in which the species present at the point are present."""
    system = _assuming(ledger)
    site, fixed = site_at(ledger, point)
    basin = every(
        positive(v)
        for v, c in zip(system.variables, point, strict=True)
        if c != 0 and system.nonnegative
    )
    attractions = [] if site.unknowns else _attractions(Site(system, site.point, exists=fixed))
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


def seems_to_converge(
    system: System, values: Point, targets: dict[sp.Expr, sp.Expr], starts: Formula | None
) -> bool:
    """Whether seeded orbits bring each expression close to its target. This proves nothing.

    With `starts`, they are the orbit of the state among the values and those that satisfy this.
    """
    generator = np.random.default_rng(0)
    state = generator.lognormal(-0.5, 1, (len(system.variables), STARTS))
    state *= 1 if system.nonnegative else generator.choice([-1, 1], state.shape)
    numbers = {
        symbol: float(value) for symbol, value in values.items() if symbol not in system.variables
    }
    step = numpy_function(system.rules, [*system.variables, *numbers])
    with np.errstate(all="ignore"):
        if starts is not None:
            allowed = likely(starts, numbers | dict(zip(system.variables, state, strict=True)))
            own = [float(values[v]) for v in system.variables]
            state = np.column_stack([own, state[:, allowed & np.ones(STARTS, bool)]])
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
