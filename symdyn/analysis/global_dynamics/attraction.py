"""Global stability, boundedness and permanence of a system, by whichever rules apply."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial

import sympy as sp

from symdyn.algebra.expressions.abbreviations import unfold
from symdyn.algebra.expressions.differentiate import diff
from symdyn.algebra.expressions.formula import (
    TRUE,
    Formula,
    both,
    defined,
    every,
    negate,
    nonnegative,
    positive,
    substitute,
    transform,
)
from symdyn.algebra.memory import remembered
from symdyn.algebra.prover.proofs import Evidence, Proof, Rejection, Rule, computed
from symdyn.algebra.simplify.relations import relation
from symdyn.analysis.equilibria.fixed_points import solve_face, with_zeros
from symdyn.analysis.global_dynamics import bounds, competition, linear, supports
from symdyn.analysis.global_dynamics.arguments import (
    SEARCH_EFFORT,
    Argument,
    accepted,
    within_effort,
)
from symdyn.analysis.global_dynamics.domain import invariance, typed
from symdyn.analysis.global_dynamics.interval_maps import IntervalMap
from symdyn.analysis.global_dynamics.iterates import cohort_period, through_iterate
from symdyn.analysis.global_dynamics.narrowing import Aim, is_simple, narrowed, without_bounds
from symdyn.analysis.global_dynamics.persistence import Fate
from symdyn.analysis.global_dynamics.regions import assuming
from symdyn.analysis.global_dynamics.scalar import convergence, united
from symdyn.analysis.global_dynamics.tail import Species, State, Tail
from symdyn.analysis.global_dynamics.wording import endings, survival
from symdyn.analysis.global_dynamics.wording.voice import Passage
from symdyn.errors import Unable
from symdyn.model.system import System

_MOST_SPLITS = 2
_FACE_EFFORT = 300  # for each variable of a face

ATTRACTION = Rule(
    "a single limit set",
    "",
    {
        "member": "the fixed point is itself one of the orbits",
        "single": "each limit set, and each orbit from the point to itself, is the point",
    },
    "the point attracts the orbits, and is stable if its neighbours are among them",
)
DISSIPATIVE = Rule(
    "an absorbing box",
    "",
    {"bounds": "every variable has eventual bounds that do not depend on the start"},
    "one bounded set absorbs every orbit",
)
PERMANENCE = Rule(
    "permanence",
    "",
    {
        "bounds": "every variable has an eventual ceiling that does not depend on the start",
        "persistent": "every species is positive on the attractor of the orbits with all present",
    },
    "one compact set inside the orthant absorbs these orbits",
)
ARRIVAL = Rule(
    "arrival in the basin",
    "",
    {
        "orbits": "the map is continuous on the starting set, in the orthant, and keeps it",
        "arrives": "from each start in question an orbit comes to have the species of the point",
    },
    "a point that attracts the starts with its species attracts these starts too",
)
CASES = Rule(
    "a distinction of cases",
    "",
    {"first": "the statement holds under a condition", "second": "it holds under its negation"},
    "the statement holds",
)


def family(system: System, may_assume: bool = False, start: Formula = TRUE) -> Tail:
    """All orbits. For an iterate, the fixed points of the map itself count as fixed points too."""
    return Tail(replace(system, lower_iterates=()), start=start, may_assume=may_assume)


def species_of(system: System, point: State) -> Species:
    return frozenset(v for v in system.variables if system.nonnegative and point[v] != 0)


def basin_of(system: System, point: Sequence[sp.Expr]) -> Formula:
    """The starts that a globally stable point attracts."""
    pairs = zip(system.variables, point, strict=True)
    return every(positive(v) for v, c in pairs if c != 0 and system.nonnegative)


def arrival(tail: Tail, species: Species, groups: Sequence[Species]) -> Proof | Rejection:
    """For the starts in which some member of each group is present."""
    system = tail.system

    def arrives() -> Evidence | None:
        starts = (f for f in supports.subsets((), system.variables) if all(f & g for g in groups))
        good = supports.leading_to(system, species, tail.region)
        return computed(all(face in good for face in starts), "The signs of the rules show it.")

    return ARRIVAL.apply(
        orbits=lambda: (
            supports.orbits_exist(Tail(system, start=tail.start)) if system.nonnegative else None
        ),
        arrives=arrives,
    )


def confined(tail: Tail) -> Tail | None:
    """The family with its bounds. Questions share them if the whole orthant is invariant."""
    general = Tail(tail.system, start=tail.start)
    begun = bounds.started(general) or bounds.started(replace(general, present=tail.present))
    if isinstance(begun, Rejection):
        return None
    found = bounds.confined(begun)
    if (
        found.unbounded
        and (tail.may_assume or tail.assumed != TRUE)
        and not bounds.compacted(found)
    ):
        found = _confined_if(found, tail)
    return replace(found, may_assume=False)


def _confined_if(found: Tail, tail: Tail) -> Tail:
    """With what the family assumes. All families share one search for a further condition."""
    if tail.may_assume:
        shared = (
            found if found.condition != TRUE else bounds.confined(replace(found, may_assume=True))
        )
        if shared.unbounded or tail.outer.example(shared.condition) is not None:
            return shared
    return bounds.confined(replace(like(found, tail), point_facts=TRUE))


def settled(tail: Tail) -> Tail | None:
    """The family with its compact limit sets."""
    found = confined(tail)
    found = found and bounds.compacted(found)
    return found and like(found, tail)


def like(found: Tail, tail: Tail) -> Tail:
    """What was found for a wider family, as knowledge of this one."""
    return replace(
        found,
        present=tail.present,
        point_facts=tail.point_facts,
        unknowns=tail.unknowns,
        may_assume=tail.may_assume,
        condition=both(tail.condition, found.condition),
        assumed=both(tail.assumed, found.assumed),
    )


def aim_at(system: System, point: State, wish: Formula = TRUE) -> Aim:
    kept = supports.ordered(system, species_of(system, point))
    lost = [v for v in system.variables if system.nonnegative and v not in kept]
    explicit = not sp.Tuple(*point.values()).free_symbols - set(system.parameters)
    return Aim(fates, lost, kept, point, [point] * explicit, wish)


def attraction(tail: Tail, point: State, wish: Formula = TRUE) -> Argument | None:
    """That a fixed point attracts the orbits that start with its species, and is stable.

    Its coordinates are 0 or else, in the orthant, positive by the assumptions.
    """
    system = tail.system
    tail = replace(tail, present=species_of(system, point))
    begun = accepted(bounds.started(tail)) if linear.is_affine(system) else None
    if begun and (found := accepted(linear.affine(begun))):
        return found
    if len(system.variables) == 1 and (found := _on_the_line(tail, point)):
        return found
    found = _by_cases(tail, point, lambda case: _by_limit_sets(case, point, wish), _MOST_SPLITS)
    if found is None and len(tail.present) == len(point) and tail.start == TRUE:
        return _in_turns(tail, lambda iterate: attraction(iterate, point))
    return found


def _in_turns(tail: Tail, search: Callable[[Tail], Argument | None]) -> Argument | None:
    count = cohort_period(tail.system)
    return through_iterate(tail, count, search) if count > 1 else None


def _on_the_line(tail: Tail, point: State) -> Argument | None:
    system = tail.system
    (x,), (rule,) = system.variables, system.rules
    within = both(positive(x) if tail.present else system.in_domain([x]))
    given = both(tail.outer.facts, tail.point_facts)
    f = IntervalMap(x, rule, within, point[x], given, typed(system))
    found = next(convergence(f), None)
    if (
        found is None
        and tail.may_assume
        and system.nonnegative
        and (slope := _multiplier(tail, point)) is not None
    ):
        tail = tail.hoping(both(nonnegative(1 + slope), nonnegative(1 - slope)))
        f = f.assuming(tail.assumed)
        found = united([*convergence(f, may_assume=True)], f.outer)
    return found and replace(found, condition=both(tail.condition, found.condition))


def _multiplier(tail: Tail, point: State) -> sp.Expr | None:
    """Of a scalar map, as a proposal."""
    ((x, rule),) = tail.rules.items()
    if tail.present:
        return diff(rule, x).xreplace(point)
    try:
        return with_zeros(tail.signs.normal(rule / x), dict(point), tail.signs)
    except Unable:
        return None


def among_competitors(tail: Tail, point: State) -> Argument | None:
    tail = replace(tail, present=species_of(tail.system, point))
    form = len(point) > 1 and tail.present and competition.crowding(tail)
    box = confined(tail) if form else None
    return (
        accepted(competition.gradient_like(like(box, tail), point, form)) if form and box else None
    )


def _by_limit_sets(tail: Tail, point: State, wish: Formula) -> Argument | None:
    if found := among_competitors(tail, point):
        return found
    if settled(replace(tail, may_assume=False)) is None:
        found = _unconfined(replace(tail, may_assume=False), point) or _wishing(tail, point, wish)
        found = found or (_unconfined(tail, point) if tail.may_assume else None)
        if found or not tail.may_assume or settled(tail) is None:
            return found
    if tail.may_assume and len(tail.present) == len(point):  # shared with the study of permanence
        limits = persistent(Tail(tail.system, start=tail.start, may_assume=True))
        return finished(like(limits, tail), point, wish) if limits else None
    limits = settled(tail)
    return finished(limits, point, wish) if limits else None


def _unconfined(tail: Tail, point: State) -> Argument | None:
    begun = (
        accepted(bounds.started(replace(tail, may_assume=False))) if tail.start == TRUE else None
    )
    found = begun and without_bounds(begun, point, tail.may_assume)
    return finished(found, point) if found else None


def _wishing(tail: Tail, point: State, wish: Formula) -> Argument | None:
    """Under the local condition, which may be what keeps the orbits bounded."""
    wished = tail.hoping(wish) if is_simple(wish) else tail
    if wished.condition == tail.condition:
        return None
    system = assuming(tail.system, wished.assumed)
    found = _by_limit_sets(replace(wished, system=system, may_assume=False), point, TRUE)
    return found and replace(found, condition=both(wished.condition, found.condition))


def finished(tail: Tail, point: State, wish: Formula = TRUE) -> Argument | None:
    """From a family with compact limit sets."""
    tail = replace(tail, present=species_of(tail.system, point))
    inside = both(substitute(tail.start, dict(point)), *(positive(point[v]) for v in tail.initial))
    member = tail.prove(inside)
    if member:
        tail = narrowed(tail, aim_at(tail.system, point, wish), lambda t: not t.free)
    proof = ATTRACTION.apply(
        member=lambda: member, single=lambda: None if tail.free else tail.evidence
    )
    step = partial(endings.single, tail)
    return None if isinstance(proof, Rejection) else tail.concluded(proof, step)


def _by_cases(
    tail: Tail, point: State | None, search: Callable[[Tail], Argument | None], depth: int
) -> Argument | None:
    """A search that fails is run on both sides of a threshold that the hypotheses leave open."""
    if (found := search(tail)) is not None or tail.may_assume or not depth:
        return found
    for split in _thresholds(tail, point):
        if None in (tail.outer.example(split), tail.outer.example(negate(split))):
            continue
        parts = []
        for case in (split, negate(split)):
            system = assuming(tail.system, case)
            if (part := _by_cases(replace(tail, system=system), point, search, depth - 1)) is None:
                return None
            parts.append((relation(case, tail.outer), part))
        return _joined(*parts)
    return None


def _joined(*parts: tuple[sp.Basic, Argument]) -> Argument | None:
    (_, first), (_, second) = parts
    proof = accepted(CASES.apply(first=lambda: first.proof, second=lambda: second.proof))
    told = Passage(partial(endings.by_cases, [(case, part.passages) for case, part in parts]))
    return Argument(TRUE, proof, (told,)) if proof else None


def _thresholds(tail: Tail, point: State | None) -> Iterator[Formula]:
    """Whether competition is stronger between species or within, and whether one can live alone."""
    state, context = tail.free, tail.signs
    if not tail.system.nonnegative:
        return
    growth = {x: context.normal(rule / x) for x, rule in tail.rules.items()}
    if len(state) == 2:
        (a, b), (c, d) = ([diff(growth[x], v) for v in state] for x in state)
        if a * d != 0 and not (gap := context.normal(1 - b * c / (a * d))).has(*state, sp.nan):
            yield positive(gap)
    for x in (x for x in state if point is None or point[x] == 0):
        alone = growth[x].xreplace(dict.fromkeys(state, sp.S.Zero))
        if tail.outer.proves(defined(alone)):
            yield positive(alone - 1)


def fates(tail: Tail, face: Species) -> Iterator[Fate]:
    """What becomes of the orbits inside an invariant face."""
    system = tail.system
    known = assuming(system, tail.assumed)
    region = substitute(tail.region, supports.absent(system, face))
    inner = Tail(supports.face_system(known, face), face, may_assume=tail.may_assume)
    inner = inner if invariance(inner.system) else replace(inner, start=region)
    begun = accepted(bounds.started(replace(inner, may_assume=False)))
    for x in inner.free if begun else ():
        if begun and (gone := accepted(bounds.declining(begun, x))) and gone.evidence:
            yield Fate(None, Argument(TRUE, gone.evidence, gone.passages))
    try:
        resting = solve_face(system, tuple(supports.absent(system, face))).points
    except Unable:
        resting = ()
    for equilibrium in (e for e in resting if not e.unknowns and e.solution.exists is not None):
        exists = transform(equilibrium.solution.exists or TRUE, unfold)
        pairs = zip(system.variables, map(unfold, equilibrium.coordinates), strict=True)
        point = {v: c for v, c in pairs if v in face}
        there = inner.hoping(exists)
        # A search for conditions has other ways to treat a face, and keeps effort for them.
        effort = _FACE_EFFORT * len(face) if tail.may_assume else SEARCH_EFFORT
        search = partial(attraction, there, point)
        if there.outer.proves(exists) and (found := within_effort(search, effort)):
            condition = both(there.condition, found.condition)
            yield Fate(point, Argument(condition, found.proof, found.passages))
    if limits := settled(inner):
        ended = narrowed(limits, Aim(fates, limits.free), _has_lost_one)
        if _has_lost_one(ended) and (evidence := ended.evidence):
            yield Fate(None, Argument(ended.condition, evidence, ended.passages))


def _has_lost_one(tail: Tail) -> bool:
    return any(value == 0 for _, value in tail.values)


@remembered
def boundedness(tail: Tail) -> Argument | None:
    box = confined(tail)
    if box is None:
        return None
    if box.unbounded and tail.may_assume:
        box = _confined_if(box, tail)
    proof = DISSIPATIVE.apply(bounds=lambda: None if box.unbounded else box.evidence)
    if not isinstance(proof, Rejection):
        return box.concluded(proof)
    found = linear.forced(replace(tail, proofs=box.proofs[:1]))
    return None if isinstance(found, Rejection) else found


def permanence(tail: Tail) -> Argument | None:
    def search(case: Tail) -> Argument | None:
        found = persistent(case)
        return permanent(found) if found else None

    if not tail.system.nonnegative:
        return None
    return _by_cases(tail, None, search, 1) or _in_turns(tail, permanence)


@remembered
def persistent(tail: Tail) -> Tail | None:
    """The orbits with all species present, if their limit sets are inside the orthant."""
    tail = replace(tail, present=frozenset(tail.system.variables))
    limits = settled(tail)
    aim = Aim(fates, kept=tail.system.variables)
    found = limits and narrowed(limits, aim, lambda now: now.positive == tail.present)
    return found if found and found.positive == tail.present else None


def permanent(tail: Tail) -> Argument | None:
    def bounded() -> Evidence | None:
        return computed(not replace(tail, values=()).unbounded, "Each variable has a ceiling.")

    inside = tail.compact and tail.positive == set(tail.system.variables)
    proof = PERMANENCE.apply(bounds=bounded, persistent=lambda: tail.evidence if inside else None)
    step = partial(survival.permanent, tail)
    return None if isinstance(proof, Rejection) else tail.concluded(proof, step)
