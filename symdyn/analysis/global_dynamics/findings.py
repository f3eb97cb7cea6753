"""The global theorems of a model, each under the weakest condition that the search finds."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import islice
from typing import TypeVar

import sympy as sp

from symdyn.algebra.expressions.abbreviations import unfold
from symdyn.algebra.expressions.formula import (
    FALSE,
    TRUE,
    Formula,
    Sign,
    both,
    conjuncts,
    either,
    every,
    interior,
    negate,
    positive,
    replace_atoms,
    substitute,
    symbols_of,
    transform,
)
from symdyn.algebra.memory import remembered
from symdyn.algebra.prover.context import Context
from symdyn.algebra.rings.lift import size
from symdyn.algebra.simplify.conditions import length, simplify
from symdyn.analysis.equilibria.charts import Charts
from symdyn.analysis.equilibria.fixed_points import Equilibrium
from symdyn.analysis.equilibria.local import BasePoint
from symdyn.analysis.global_dynamics import attraction as search
from symdyn.analysis.global_dynamics import bounds, supports
from symdyn.analysis.global_dynamics.arguments import (
    THEOREM_EFFORT,
    Argument,
    Attraction,
    together,
    within_effort,
)
from symdyn.analysis.global_dynamics.competition import crowding
from symdyn.analysis.global_dynamics.domain import invariance
from symdyn.analysis.global_dynamics.narrowing import narrowed
from symdyn.analysis.global_dynamics.refutation import Counterexample, local_not_global
from symdyn.analysis.global_dynamics.regions import Region, assuming
from symdyn.analysis.global_dynamics.scalar import between, scalar_attraction, united
from symdyn.analysis.global_dynamics.screening import seems_bistable
from symdyn.analysis.global_dynamics.tail import State, Tail, unused
from symdyn.analysis.global_dynamics.wording import survival
from symdyn.analysis.global_dynamics.wording.voice import Passage
from symdyn.analysis.stability.stability import analyse
from symdyn.model.system import System

A = TypeVar("A", bound=Argument)
_WHOLE = Region()
_MAX_RADICAND = 12
_MAX_SUFFICIENT = 36  # the length of one inequality
_RETRY_EFFORT = 100
_MAX_SINK = 400  # beyond this length the search for parameters that satisfy it takes seconds
_MAX_CONDITION = 120  # a longer one is of no use to a reader


@dataclass(frozen=True)
class Loss(Argument):
    """These species tend to 0 along every orbit."""

    species: tuple[sp.Symbol, ...]


@dataclass(frozen=True)
class Located:
    """A fixed point in symbols that are not the state's. `facts` define those that are `free`."""

    point: State
    exists: Formula
    facts: Formula
    free: tuple[sp.Symbol, ...]


@remembered
def permanence(system: System, start: Formula = TRUE) -> Argument | None:
    """It takes in the study of every face, so it has the effort of two theorems."""
    tail = search.family(system, True, start)
    found = within_effort(lambda: search.permanence(tail), 2 * THEOREM_EFFORT)
    return found and _stated(system, found)


def permanence_by_inflow(system: System, condition: Formula) -> Argument | None:
    """If no variables can stay at 0, permanence is only a remark on the bounds, which hold under
    this condition."""
    if not system.nonnegative or len(system.variables) == 1 or any(supports.groups(system)):
        return None
    found = permanence(system, TRUE)
    return found if found and equivalent(system.context, found.condition, condition) else None


def located(equilibrium: Equilibrium) -> Located | None:
    system, exists = equilibrium.system, equilibrium.solution.exists
    if equilibrium.solution.is_continuum:
        return None
    names: dict[sp.Symbol, sp.Expr] = {}
    owners = dict(zip(equilibrium.coordinates, system.rules, strict=True))
    places = dict(zip(system.variables, equilibrium.coordinates, strict=True))
    for v in equilibrium.unknowns:
        past = names.get(places.get(owners.get(v)))  # a delayed variable rests at the same value
        names[v] = past or unused(Tail(system), f"{v.name.partition('_')[0]}_s", *names.values())
    coordinates = (unfold(c).xreplace(names) for c in equilibrium.coordinates)
    facts = substitute(transform(equilibrium.facts, unfold), names) if names else TRUE
    point = dict(zip(system.variables, coordinates, strict=True))
    return Located(point, exists or TRUE, facts, tuple(dict.fromkeys(names.values())))


def about(
    equilibrium: Equilibrium,
    prefer: Sequence[Formula] = (),
    region: Region = _WHOLE,
    others: Sequence[Equilibrium] = (),
) -> Iterator[Loss | Attraction]:
    """The loss of the species that the point lacks, and the orbits in the region that it attracts.
    Conditions are restated as one in `prefer` where that is equivalent."""
    system, place = assuming(equilibrium.system, region.condition), located(equilibrium)
    if place is None or _is_exceptional(equilibrium):
        return
    tail = search.family(system, True, region.start)
    rivals = [other for other in others if _accompanies(other, equilibrium, system.context)]
    is_scalar = len(system.variables) == 1 and not place.free
    base_point = BasePoint.of(equilibrium, region.condition)
    if is_scalar and rivals:
        yield from filter(None, [_beside(base_point, rivals)])
        return
    if is_scalar and not (equilibrium.zeros and invariance(system)):
        parts = within_effort(lambda: [*scalar_attraction(base_point)]) or []
        if whole := united(parts, system.context):
            yield Attraction(
                whole.condition, whole.proof, whole.passages, parts[0].point, parts[0].basin
            )
            return
    if not (rivals and not equilibrium.zeros) and (wish := _local_condition(equilibrium)) != FALSE:
        loss, attraction = _by_limit_sets(tail, place, equilibrium.zeros, wish, not rivals)
        local = system.context.assume(place.exists, wish)
        results = (
            loss and _stated(system, loss, prefer),
            attraction and _stated(system, attraction, prefer, place.facts),
        )
        for stated in results:
            if stated and _is_readable(stated.condition, local):
                yield stated


def _is_exceptional(point: Equilibrium) -> bool:
    """Whether it exists only where the parameters satisfy an equation."""
    return any(
        isinstance(f, Sign) and f.is_equation for f in conjuncts(point.solution.exists or TRUE)
    )


def _accompanies(other: Equilibrium, point: Equilibrium, context: Context) -> bool:
    """Whether it has the same species, and exists wherever the point does until the two meet."""
    if other is point or other.solution.exists is None or _is_exceptional(point):
        return False
    apart = (unfold(a - b) for a, b in zip(other.coordinates, point.coordinates, strict=True))
    known = context.assume(interior(point.solution.exists or TRUE))
    return other.zeros == point.zeros and known.proves(other.solution.exists) and any(apart)


def _by_limit_sets(
    tail: Tail, place: Located, zeros: tuple[sp.Symbol, ...], wish: Formula, is_alone: bool
) -> tuple[Loss | None, Attraction | None]:
    system, is_mixed = tail.system, 0 < len(zeros) < len(tail.system.variables)
    known = replace(tail, point_facts=place.facts, unknowns=place.free)
    known = replace(known, assumed=transform(place.exists, unfold))
    found = within_effort(lambda: search.among_competitors(known, place.point), THEOREM_EFFORT)
    loss = lost = None
    if is_mixed and not (found or crowding(tail)):
        # A point without a closed form suggests nothing, so it need not exist.
        lost = within_effort(
            partial(_loss, tail if place.free else known, place, wish), THEOREM_EFFORT
        )
    if lost and lost.evidence:
        loss = Loss(
            both(TRUE if place.free else place.exists, lost.condition),
            lost.evidence,
            lost.passages,
            zeros,
        )
        if is_alone:
            ended = search.like(lost, known)
            found = within_effort(lambda: search.finished(ended, place.point, wish), THEOREM_EFFORT)
        # The loss deserves a theorem of its own if it needs less.
        loss = None if found and found.condition == lost.condition else _anywhere(tail, loss, lost)
    elif not found and is_alone and not (is_mixed and _has_orbits(tail)):
        found = within_effort(lambda: search.attraction(known, place.point, wish), THEOREM_EFFORT)
    if found is None:
        return loss, None
    needs = replace_atoms(found.condition, partial(_by_equations, system, place))
    point = tuple(place.point.values())
    basin = search.basin_of(system, point)
    whole = Attraction(both(place.exists, needs), found.proof, found.passages, point, basin)
    return loss, _widened(tail, whole)


def _anywhere(tail: Tail, loss: Loss, lost: Tail) -> Loss:
    """Without the existence of the point, if one comparison shows the loss."""
    if loss.condition == lost.condition:
        return loss
    plain = replace(tail, condition=lost.condition, assumed=lost.condition)
    limits = within_effort(lambda: search.settled(plain), _RETRY_EFFORT)
    if limits is None:
        return loss
    attempts = bounds.vanishing(replace(limits, may_assume=False), loss.species)
    found = within_effort(lambda: bounds.first(attempts), _RETRY_EFFORT)
    ended = found and bounds.reduced(found)
    if not (ended and ended.evidence and all(dict(ended.values).get(y) == 0 for y in loss.species)):
        return loss
    return Loss(ended.condition, ended.evidence, ended.passages, loss.species)


def _is_readable(condition: Formula, local: Context) -> bool:
    """A long inequality is worth stating only if the point needs it to exist or to be a sink."""
    return all(length(f) <= _MAX_SUFFICIENT or local.proves(f) for f in conjuncts(condition))


def _beside(base_point: BasePoint, rivals: Sequence[Equilibrium]) -> Attraction | None:
    if any(rival.unknowns for rival in rivals):
        return None
    ends = [unfold(rival.coordinates[0]) for rival in rivals]
    return within_effort(lambda: between(base_point, ends), THEOREM_EFFORT)


def below_threshold(
    origin: Equilibrium, others: Sequence[Equilibrium], region: Region
) -> Attraction | None:
    """For a scalar map with a strong Allee effect, the starts that die out."""
    system = assuming(origin.system, region.condition)
    if len(system.variables) > 1 or not origin.zeros:
        return None
    for point in others:
        rivals = [other for other in others if _accompanies(other, point, system.context)]
        if rivals and point.solution.exists is not None:
            base_point = BasePoint.of(origin, region.condition)
            return _beside(replace(base_point, exists=point.solution.exists), [point, *rivals])
    return None


def _by_equations(system: System, place: Located, atom: Sign) -> Formula:
    """A condition on an implicit point, in the shortest form that its equations give."""
    if not atom.expr.has(*place.free):
        return atom
    known = system.context.assume(place.facts)
    equations = (f.expr for f in conjuncts(place.facts) if isinstance(f, Sign) and f.is_equation)
    signs = system.context.assume(*(positive(v) for v in place.free if v in known.positive))
    forms = Charts(tuple(equations), signs, signs.positive).forms(atom.expr)
    return min(
        (simplify(Sign(form, atom.signs), signs) for form in (atom.expr, *forms)), key=length
    )


def _widened(tail: Tail, found: Attraction) -> Attraction:
    """With the starts that gain the species of the point, by an inflow or from another stage."""
    system = tail.system
    species = search.species_of(system, dict(zip(system.variables, found.point, strict=True)))
    if all(
        supports.stays_absent(system, frozenset([x])) for x in supports.ordered(system, species)
    ):
        return found
    groups = [group for group in supports.groups(system) if group & species]
    basin = every(positive(sp.Add(*group)) for group in groups)
    proof = together([found.proof, search.arrival(tail, species, groups)])
    if proof is None or basin == found.basin:
        return found
    gained = [x for x in supports.ordered(system, species) if frozenset([x]) not in groups]
    passages = (*found.passages, Passage(partial(survival.arrival, gained)))
    return replace(found, proof=proof, passages=passages, basin=basin, is_widened=True)


def _has_orbits(tail: Tail) -> bool:
    return bool(bounds.started(Tail(tail.system, start=tail.start)))


def _loss(tail: Tail, place: Located, wish: Formula) -> Tail | None:
    limits = search.settled(tail) if _has_orbits(tail) else None
    if limits is None:
        return None
    aim = replace(search.aim_at(tail.system, place.point, wish), kept=(), point=None)

    def is_done(now: Tail) -> bool:
        return all(dict(now.values).get(y) == 0 for y in aim.lost)

    ended = narrowed(limits, aim, is_done)
    return ended if is_done(ended) else None


def _local_condition(equilibrium: Equilibrium) -> Formula:
    """For a sink, if that is free of coordinates; false if the point is always unstable."""
    roots = (p for c in equilibrium.coordinates for p in unfold(c).atoms(sp.Pow))
    if equilibrium.unknowns or any(
        p.exp.is_Rational
        and not p.exp.is_Integer
        and p.base.is_Add
        and size(p.base) > _MAX_RADICAND
        for p in roots
    ):
        return TRUE  # the analysis would cost more than it could save
    analysis = analyse(BasePoint.of(equilibrium))
    if analysis.expanding == TRUE:
        return FALSE
    usable = not (analysis.is_large or analysis.sink == FALSE)
    return transform(analysis.sink, unfold) if usable else TRUE


def equivalent(context: Context, first: Formula, second: Formula) -> bool:
    same = either(both(first, second), both(negate(first), negate(second)))
    return first == second or context.proves(same)


def _stated(
    system: System, found: A, prefer: Sequence[Formula] = (), facts: Formula = TRUE
) -> A | None:
    """With a short condition, at which the `facts` of an implicit point are seen to be possible.
    Anything follows from a condition that never holds."""
    context, condition = system.context, found.condition
    is_implicit = not symbols_of(condition) <= set(system.parameters)
    if context.assume(facts if is_implicit else TRUE).example(condition) is None:
        return None
    same = (p for p in prefer if equivalent(context, p, condition))
    shown = simplify(condition, context)
    shown = min((shown, *islice(same, 1)), key=length) if shown != TRUE else shown
    return replace(found, condition=shown) if length(shown) <= _MAX_CONDITION else None


def sink_condition(equilibrium: Equilibrium) -> Formula:
    """That the point exists and is a sink, in the symbols of `located`."""
    place, analysis = located(equilibrium), analyse(BasePoint.of(equilibrium))
    if place is None or analysis.is_large:
        return FALSE
    names = {v: place.point[v] for v in equilibrium.unknowns}
    sink = substitute(transform(analysis.sink, unfold), names)
    if length(sink) > _MAX_SINK:
        return FALSE
    return both(transform(place.exists, unfold), place.facts, sink)


def only_local(
    equilibrium: Equilibrium, proved: Formula, standing: Formula = TRUE
) -> Counterexample | None:
    """Parameters at which a point with all species is a sink, and some orbit stays away from it."""
    system, place = assuming(equilibrium.system, standing), located(equilibrium)
    single = equilibrium.solution.single  # of a family, only one member would be shown to be a sink
    if place is None or equilibrium.zeros or not (single and invariance(system)):
        return None
    if proved != FALSE and system.context.assume(place.exists).proves(proved):
        return None
    if not seems_bistable(system, system.context.assume(transform(place.exists, unfold))):
        return None
    given = sink_condition(equilibrium)
    if given == FALSE or (proved != FALSE and system.context.assume(given).proves(proved)):
        return None
    return within_effort(
        lambda: local_not_global(system, tuple(place.point.values()), given), THEOREM_EFFORT
    )
