"""Words about all orbits: invariant and absorbing sets, global stability and limits."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import sympy as sp

from symdyn.algebra.expressions.abbreviations import unfold, unused_names
from symdyn.algebra.expressions.differentiate import diff
from symdyn.algebra.expressions.formula import (
    FALSE,
    TRUE,
    Formula,
    atoms,
    both,
    conjuncts,
    defined,
    either,
    every,
    negate,
    nonzero,
    positive,
    put,
    some,
    substitute,
    symbols_of,
    transform,
    zero,
)
from symdyn.algebra.prover.isolate import isolate
from symdyn.algebra.prover.sampling import Point, floats, likely
from symdyn.algebra.simplify.relations import plain_relation
from symdyn.algebra.solve.inequalities import prove
from symdyn.algebra.steps import say
from symdyn.analysis.equilibria.fixed_points import solve_face
from symdyn.analysis.equilibria.local import BasePoint
from symdyn.analysis.global_dynamics.arguments import Argument, within_effort
from symdyn.analysis.global_dynamics.attraction import (
    attraction,
    basin_of,
    boundedness,
    family,
    permanence,
)
from symdyn.analysis.global_dynamics.domain import invariance, typed
from symdyn.analysis.global_dynamics.forced import attracting_solution
from symdyn.analysis.global_dynamics.limits import entry, eventually, limit_of, no_limit
from symdyn.analysis.global_dynamics.scalar import scalar_attraction
from symdyn.analysis.global_dynamics.tail import State, Tail
from symdyn.analysis.global_dynamics.wording.voice import Voice
from symdyn.claims import computer
from symdyn.claims.counting import compare, count_fixed_points
from symdyn.claims.local import base_point_at, stability_truth
from symdyn.claims.truth import Setting, TruthRegions
from symdyn.model.system import System
from symdyn.numerics.compile import numpy_function

STARTS, STEPS = 20, 20_000
_CONDITION_EFFORT = 1200  # for the search of a sufficient condition, once the claim is not proved
_COUNTING_EFFORT = 1000  # for other fixed points, which a search at numbers can find as well
_SOLVING_EFFORT = 500  # for the closed form of a point that the hypotheses only describe

WORDS = {"tends_to", "globally_stable", "bounded", "permanent"}


def orbit_truth(
    setting: Setting, word: str, arguments: Sequence[Any], along: Formula = TRUE
) -> TruthRegions:
    """One of the `WORDS`. At sampled values a simulation stands in, which supports it at most.

    `along` says where the quantity of `tends_to` has a value, which it needs only in the end.
    """
    system, sampled = setting.system, setting.sampled
    if sampled is not None and arguments:
        pairs = (
            [arguments] if word == "tends_to" else zip(system.variables, arguments[0], strict=True)
        )
        targets = {expr: put(target, sampled) for expr, target in pairs}
        starts = setting.starts if word == "tends_to" else None
        return TruthRegions(TRUE if seems_to_converge(system, sampled, targets, starts) else FALSE)
    if sampled is not None:
        return setting.unknown("a simulation does not show that a set absorbs every orbit")
    if word == "tends_to":
        expr, target = arguments
        real = TRUE if target in (sp.oo, -sp.oo) else defined(unfold(target))
        if setting.context.excludes(real):
            setting.record(say("The limit that is claimed is not a real number."))
            return TruthRegions(FALSE, TRUE)
        found = limit_truth(setting, expr, target, along)
        return found if setting.context.proves(real) else found.requiring(real)
    known = global_truth(setting, *arguments) if arguments else _confinement_truth(setting, word)
    return computer.completed(setting, word, arguments, known)


def _starts(setting: Setting, *formulas: Formula) -> tuple[sp.Symbol, ...]:
    """Symbols for a start that is not the claim's own state."""
    system = setting.system
    taken = system.names | {s.name for s in symbols_of(both(setting.given, *formulas))}
    return tuple(sp.Symbol(unused_names(taken, [f"{v.name}_0"], 1)[0]) for v in system.variables)


def _continues(system: System, start: Sequence[sp.Expr]) -> Formula:
    """That the start has an image in the domain."""
    image = system.image(start)
    values = dict(zip(system.variables, start, strict=True))
    return both(substitute(typed(system), values), *map(defined, image), system.in_domain(image))


def _ends(
    setting: Setting, start: Sequence[sp.Symbol], present: Sequence[sp.Symbol] = ()
) -> Formula:
    """That the orbit from a start with these species ends at once."""
    system = _assuming(setting)
    if invariance(system):
        return FALSE
    alive = (positive(z) for v, z in zip(system.variables, start, strict=True) if v in present)
    ends = both(system.in_domain(start), *alive, negate(_continues(system, start)))
    setting.flaws.append((ends, say("The orbit from there ends: it has no image in the domain.")))
    return ends


def _assuming(setting: Setting) -> System:
    """The hypotheses on the state say nothing of the orbits that a word speaks of."""
    system = setting.system
    return replace(system, assumptions=setting.context.without(system.variables).facts)


def _at_numbers(system: System) -> tuple[System, State]:
    """With the parameters put in that the hypotheses fix at numbers."""
    fixed = system.context.solved[1]
    numbers = {p: fixed[p] for p in system.parameters if p in fixed and not fixed[p].free_symbols}
    system = replace(system, assumptions=transform(system.assumptions, unfold))
    return system.at(numbers), numbers


def _record(setting: Setting, found: Argument, point: State | None = None) -> None:
    """`point` is the fixed point that the argument is about."""
    setting.record(*Voice(setting.system, point or {}).proof(found.passages))
    setting.proofs.append(found.proof)


def _holds(
    setting: Setting,
    tail: Tail,
    search: Callable[[Tail], Argument | None],
    gap: str,
    point: State | None = None,
) -> Formula:
    """Where the search proves the word: for all parameters, or else under a condition it finds."""
    if setting.probing:
        return FALSE
    found = within_effort(lambda: search(tail))
    if found is None:
        setting.gaps.append(gap)
        found = (
            within_effort(lambda: search(replace(tail, may_assume=True)), _CONDITION_EFFORT)
            if tail.system.parameters
            else None
        )
    if found is None:
        return FALSE
    if found.condition != TRUE:
        setting.record(say("Suppose that {}.", plain_relation(found.condition)))
    _record(setting, found, point)
    return found.condition


def _confinement_truth(setting: Setting, word: str) -> TruthRegions:
    system = _assuming(setting)
    if word == "permanent" and not system.nonnegative:
        return setting.unknown("permanence concerns maps of the nonnegative orthant")
    search = boundedness if word == "bounded" else permanence
    gap = f"no criterion for {'boundedness' if word == 'bounded' else 'permanence'} applies"
    holds = _holds(setting, family(_at_numbers(system)[0]), search, gap)
    present = system.variables if word == "permanent" else ()
    return TruthRegions(
        holds, FALSE if holds == TRUE else _ends(setting, _starts(setting), present)
    )


def set_truth(setting: Setting, word: str, region: Formula) -> TruthRegions:
    """`fails` holds a start of its own, so that a witness shows an orbit that leaves the set."""
    system = _assuming(setting)
    names = list(_starts(setting, region))
    start = dict(zip(system.variables, names, strict=True))
    image = dict(zip(system.variables, system.image(names), strict=True))
    inside = both(system.in_domain(names), substitute(region, start))
    stays = both(_continues(system, names), substitute(region, image))
    fails = both(inside, negate(stays))
    if not prove(system.context.assume(inside), stays, names):
        setting.gaps.append("the set is not proved to be invariant")
        return TruthRegions(FALSE, either(fails, *_from_extremes(system, region, fails, names)))
    setting.steps.append(say("If a state satisfies {}, so does its image.", plain_relation(region)))
    if word == "invariant":
        return TruthRegions(TRUE, FALSE)
    fixed, numbers = _at_numbers(system)
    wanted = substitute(transform(region, unfold), dict(numbers))
    gap = "not every orbit is proved to enter the set"
    holds = _holds(setting, family(fixed), lambda tail: entry(tail, wanted), gap)
    if holds == TRUE:
        return TruthRegions(TRUE, FALSE)
    outside = compare(count_fixed_points(setting, negate(region)), frozenset({1}), sp.S.Zero)
    return computer.completed(
        setting, word, [region], TruthRegions(holds, either(outside.holds, _ends(setting, names)))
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


def limit_truth(setting: Setting, expr: sp.Expr, target: sp.Expr, along: Formula) -> TruthRegions:
    """The state is the start of the orbit. At a fixed point the limit is the value there."""
    whole, state = setting.system, setting.system.variables
    system, numbers = _at_numbers(_assuming(setting))
    facts = conjuncts(transform(setting.context.facts, unfold))
    starts = substitute(every(f for f in facts if symbols_of(f) & set(state)), numbers)
    quantity, value = (put(unfold(part), numbers) for part in (expr, target))
    tail, gap = family(system), "no criterion for the limit of every orbit applies"
    holds = _holds(setting, tail, lambda t: limit_of(t, starts, quantity, value), gap)
    finite = target not in (sp.oo, -sp.oo)
    equal = both(defined(target), zero(expr - target)) if finite else FALSE
    differs = both(defined(target), nonzero(expr - target)) if finite else TRUE
    resting = both(
        _continues(whole, state), *(zero(f - x) for f, x in zip(whole.rules, state, strict=True))
    )
    fails = both(resting, either(negate(defined(expr)), both(along, differs)))
    setting.flaws.append((fails, say("The orbit that starts there does not move.")))
    if holds != TRUE:
        fails = either(fails, _ends(setting, state))
        plain = finite and quantity in state and not value.has(*state) and not setting.probing
        if plain and (
            never := within_effort(
                lambda: no_limit(tail, starts, quantity, value), _CONDITION_EFFORT
            )
        ):
            _record(setting, never)
            return TruthRegions(FALSE, TRUE)
    found = computer.completed(setting, "tends_to", [expr, target], TruthRegions(holds, fails))
    needs = substitute(transform(along, unfold), numbers)
    if found.holds != FALSE and not system.context.assume(system.in_domain(state)).proves(needs):
        if valued := within_effort(lambda: eventually(tail, starts, needs)):
            setting.proofs.append(valued)
        else:
            setting.gaps.append("the quantity is not shown to have a value along the orbits")
            found = TruthRegions(FALSE, found.fails)
    return TruthRegions(
        either(found.holds, both(resting, defined(expr), along, equal)), found.fails
    )


def global_truth(setting: Setting, point: sp.Tuple) -> TruthRegions:
    """Stable, and attracting every start in which the species present at the point are present."""
    system = setting.system
    fixed = base_point_at(setting, point)[1]
    known = setting.context.assume(fixed)
    point = sp.Tuple(*(sp.S.Zero if known.vanishes(c) else unfold(c) for c in point))
    kept = {
        v: c for v, c in zip(system.variables, point, strict=True) if c != 0 and system.nonnegative
    }
    doubtful = [c for c in kept.values() if not known.proves(positive(c))]
    inside = every(map(positive, doubtful))
    holds = both(inside, _attracts(setting, point, both(fixed, inside)))
    if holds == TRUE:
        return TruthRegions(TRUE, FALSE).requiring(fixed)
    if len(set(doubtful)) == 1:  # where a coordinate is 0 the claim is about more starts
        edge, lower = zero(doubtful[0]), sp.Tuple(*(0 if c in doubtful else c for c in point))
        holds = either(holds, both(edge, _attracts(setting, lower, both(fixed, edge))))
    steps = list(setting.steps)
    unstable = stability_truth(setting, "stable", point).fails
    basin = every(map(positive, kept))
    tallies = within_effort(lambda: count_fixed_points(setting, basin), _COUNTING_EFFORT)
    rivals = compare(tallies, frozenset({1}), sp.S.One).holds if tallies else FALSE
    setting.flaws.append(
        (both(fixed, rivals), say("There is another fixed point, whose orbit does not move."))
    )
    setting.steps[:] = steps
    ends = _ends(setting, _starts(setting), list(kept))
    return TruthRegions(holds, either(unstable, rivals, ends)).requiring(fixed)


def _attracts(setting: Setting, point: sp.Tuple, exists: Formula) -> Formula:
    """Where the point is globally stable, if it is fixed and only its zeros vanish."""
    if setting.probing or setting.context.excludes(exists):
        return FALSE
    seasonal = setting.system.seasons and setting.system.nonnegative and 0 not in point
    if seasonal and (found := within_effort(lambda: attracting_solution(_assuming(setting)))):
        _record(setting, found)
        return found.condition
    tail, place = _family_of(setting, point, exists)
    gap = "no criterion for global stability applies"
    holds = _holds(setting, tail, lambda t: attraction(t, place), gap, place)
    if holds != TRUE and len(point) == 1 and tail.point_facts == TRUE:
        return either(holds, *_scalar_conditions(setting, tail.system, place))
    return holds


def _scalar_conditions(setting: Setting, system: System, point: State) -> Iterator[Formula]:
    """Each theorem on scalar maps may add parameters of its own."""
    base_point = BasePoint(system, tuple(point.values()))
    starts = system.context.assume(system.in_domain(point), basin_of(system, base_point.point))
    found = within_effort(lambda: [*scalar_attraction(base_point)], _CONDITION_EFFORT)
    for part in (a for a in found or () if starts.proves(a.basin)):
        _record(setting, part, point)
        yield part.condition


def _family_of(setting: Setting, point: sp.Tuple, exists: Formula) -> tuple[Tail, State]:
    """The orbits for the parameters at which the point exists, and the point in closed form if the
    hypotheses describe the only one of its face."""
    system, state = setting.system, setting.system.variables
    facts = transform(both(setting.context.facts, exists), unfold)
    own = [v for v in state if point.has(v)]  # these name coordinates here, and not the state
    taken = system.names | {s.name for s in symbols_of(facts)}
    names = {v: sp.Symbol(unused_names(taken, [f"{v.name}_*"], 1)[0]) for v in own}
    facts, point = substitute(facts, names), point.xreplace(names)
    facts = every(f for f in conjuncts(facts) if not symbols_of(f) & set(state))
    plain = every(f for f in conjuncts(facts) if symbols_of(f) <= set(system.parameters))
    rest = every(f for f in conjuncts(facts) if f not in conjuncts(plain))
    system, numbers = _at_numbers(replace(system, assumptions=plain))
    tail, point = family(system), point.xreplace(numbers)
    if not point.free_symbols - set(system.parameters):
        return replace(tail, point_facts=substitute(rest, dict(numbers))), dict(
            zip(state, point, strict=True)
        )
    zeros = tuple(v for v, c in zip(state, point, strict=True) if c == 0 and system.nonnegative)
    face = within_effort(lambda: solve_face(tail.system, zeros), _SOLVING_EFFORT)
    conditions = [found.solution.exists for found in face.points] if face else [None]
    if None not in conditions:
        there = transform(some(c for c in conditions if c is not None), unfold)
        tail = family(replace(system, assumptions=both(system.assumptions, there)))
        if face and len(face.points) == 1 and not face.points[0].unknowns:
            coordinates = [unfold(c) for c in face.points[0].coordinates]
            if all(c.is_rational_function() or c.has(sp.log) for c in coordinates):
                return tail, dict(zip(state, coordinates, strict=True))
    return replace(tail, point_facts=substitute(rest, dict(numbers))), dict(
        zip(state, point, strict=True)
    )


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
            state = np.array(np.broadcast_arrays(*step(*state, *numbers.values()), state[0])[:-1])
    return False
