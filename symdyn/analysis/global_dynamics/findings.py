"""The global theorems of a model, each under the weakest condition that the search finds."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import islice
from typing import TypeVar

import sympy as sp

from symdyn.algebra.expressions.abbreviations import unfold
from symdyn.algebra.expressions.differentiate import diff
from symdyn.algebra.expressions.formula import (
    FALSE,
    TRUE,
    Formula,
    Sign,
    atoms,
    both,
    conjuncts,
    either,
    every,
    negate,
    positive,
    replace_atoms,
    some,
    substitute,
    transform,
)
from symdyn.algebra.prover.context import Context
from symdyn.algebra.rings.lift import size
from symdyn.algebra.simplify.conditions import length, simplify
from symdyn.algebra.simplify.relations import relation
from symdyn.analysis.equilibria.charts import Charts
from symdyn.analysis.equilibria.fixed_points import Equilibrium
from symdyn.analysis.equilibria.local import BasePoint
from symdyn.analysis.global_dynamics import attraction as search
from symdyn.analysis.global_dynamics import supports
from symdyn.analysis.global_dynamics.arguments import Argument, Attraction, together, within_effort
from symdyn.analysis.global_dynamics.competition import crowding
from symdyn.analysis.global_dynamics.domain import invariance
from symdyn.analysis.global_dynamics.majorants import ceiling_of, of_last_season, summands
from symdyn.analysis.global_dynamics.narrowing import narrowed
from symdyn.analysis.global_dynamics.refutation import Counterexample, local_not_global
from symdyn.analysis.global_dynamics.scalar import scalar_attraction
from symdyn.analysis.global_dynamics.screening import seems_bistable
from symdyn.analysis.global_dynamics.tail import ABOVE, Bound, State, Tail, unused
from symdyn.analysis.global_dynamics.wording import endings, survival
from symdyn.analysis.global_dynamics.wording.voice import Passage
from symdyn.analysis.stability.stability import analyse
from symdyn.model.system import System

A = TypeVar("A", bound=Argument)
# A paper has many steps, so each theorem gets a fraction of what a single claim does.
_EFFORT = 700
_MAX_BOUND = 26  # the size of a bound that belongs in a statement, and not only in its proof
_MAX_SINK = 400  # beyond this length the search for parameters that satisfy it takes seconds
_MAX_CONDITION = 120  # a longer one is of no use to a reader


@dataclass(frozen=True)
class Box(Argument):
    """Every orbit satisfies these bounds after `delay` steps or, if that is None, approaches them.
    There are none if it is only known that one bounded set absorbs the orbits."""

    bounds: tuple[Bound, ...]
    delay: int | None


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


def well_posed(system: System) -> Formula:
    """A condition under which the orthant is invariant, if that is otherwise in doubt: that no term
    of a rule has a negative coefficient, as for a survival rate 1 - m."""
    if not system.nonnegative or invariance(system):
        return TRUE
    needs: list[Formula] = []
    for rule in system.rules:
        coefficients: dict[sp.Expr, sp.Expr] = {}
        for term in summands(rule, system.variables):
            coefficient, varying = term.as_independent(*system.variables, as_Add=False)
            coefficients[varying] = coefficients.get(varying, sp.S.Zero) + coefficient
        needs += map(positive, coefficients.values())
    if system.context.example(every(needs)) is None:
        return TRUE
    condition = simplify(every(needs), system.context)
    return condition if invariance(assuming(system, condition)) else TRUE


def assuming(system: System, condition: Formula) -> System:
    return replace(system, assumptions=both(system.assumptions, condition))


def box(system: System) -> Box | None:
    # All other theorems start from these, and would each run out of effort on them in turn.
    within_effort(lambda: search.settled(search.family(system)))
    tail = search.family(system, may_assume=True)
    found = within_effort(lambda: search.boundedness(tail), _EFFORT)
    limits = search.confined(tail) if found else None
    if found is None or limits is None or any(bound.value == 0 for bound in limits.bounds):
        return None  # orbits that are bounded since they die out get a theorem of their own
    readable = all(map(_is_readable, limits.bounds))
    explicit = (
        readable
        and not limits.unbounded
        and [p.key for p in limits.passages] == [p.key for p in found.passages]
    )
    bounds = limits.bounds if explicit else ()
    delay = _delay(tail, bounds) if bounds and all(b.reached for b in bounds) else None
    shown = tuple(_telling(limits)) if bounds and delay is None else bounds
    condition = simplify(found.condition, system.context)
    return Box(condition, found.proof, found.passages, shown, delay)


def _is_readable(bound: Bound) -> bool:
    """A root or a power is worth reading only in a maximum that orbits may attain."""
    roots = any(not power.exp.is_Integer for power in bound.value.atoms(sp.Pow))
    return size(bound.value) <= _MAX_BOUND and (bound.reached or not roots)


def _telling(tail: Tail) -> Iterator[Bound]:
    """The bounds, less those of past values and those that a bound on a sum implies."""
    sums = [atom.expr.as_independent(*tail.free) for atom in atoms(tail.sums)]
    yield from (Bound(-rest, ABOVE, level) for level, rest in sums)
    for bound in tail.bounds:
        x, source = bound.variable, tail.rules[bound.variable]
        shares = (tail.outer.normal(-level / diff(rest, x)) for level, rest in sums if rest.has(x))
        copied = replace(bound, variable=source) in tail.bounds
        if bound == tail.bound(x, bound.side) and not copied and bound.value not in shares:
            yield bound


def _delay(bare: Tail, bounds: Sequence[Bound]) -> int:
    """A bound that needs no other holds after one step. Any other may need all the earlier ones."""
    alone = (
        (bare.system.seasons and of_last_season(bare, b.variable))
        or ceiling_of(bare, b.side * bare.rules[b.variable])
        for b in bounds
    )
    pairs = zip(bounds, alone, strict=True)
    return 1 + sum(found is None or found.value != b.side * b.value for b, found in pairs)


def permanence(system: System) -> Argument | None:
    tail = search.family(system, may_assume=True)
    found = within_effort(lambda: search.permanence(tail), _EFFORT)
    return found and _stated(system, found)


def permanence_by_inflow(system: System, bounds: Box) -> Argument | None:
    """If no variables can stay at 0, permanence is only a remark on the bounds."""
    if not system.nonnegative or len(system.variables) == 1 or any(supports.groups(system)):
        return None
    found = permanence(system)
    return (
        found if found and equivalent(system.context, found.condition, bounds.condition) else None
    )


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
    equilibrium: Equilibrium, prefer: Sequence[Formula] = (), given: Formula = TRUE
) -> Iterator[Loss | Attraction]:
    """The loss of the species that the point lacks, and the orbits that it attracts. Conditions are
    restated as one in `prefer` where that is equivalent."""
    system, place = assuming(equilibrium.system, given), located(equilibrium)
    if place is None:
        return
    if (
        len(system.variables) == 1
        and not place.free
        and (equilibrium.zeros == () or not system.nonnegative)
    ):
        on_line = within_effort(lambda: [*scalar_attraction(BasePoint.of(equilibrium, given))])
        if on_line:
            yield from _united(system, on_line)
            return
    exists = transform(place.exists, unfold)
    tail = replace(search.family(system, True), point_facts=place.facts, assumed=exists)
    tail = replace(tail, unknowns=place.free)
    wish = _local_condition(equilibrium)
    if wish == FALSE:
        return
    is_mixed = 0 < len(equilibrium.zeros) < len(system.variables)
    found = within_effort(lambda: search.among_competitors(tail, place.point), _EFFORT)
    lost = (
        within_effort(lambda: _loss(tail, place, wish), _EFFORT)
        if is_mixed and not (found or crowding(tail))
        else None
    )
    if lost and lost.evidence:
        loss = Loss(
            both(place.exists, lost.condition), lost.evidence, lost.passages, equilibrium.zeros
        )
        found = within_effort(lambda: search.finished(lost, place.point, wish), _EFFORT)
        # The loss deserves a theorem of its own if it needs less.
        if found is None or found.condition != lost.condition:
            yield from filter(None, [_stated(system, loss, prefer)])
    elif not found and not (is_mixed and invariance(system)):
        found = within_effort(lambda: search.attraction(tail, place.point, wish), _EFFORT)
    if found:
        needs = replace_atoms(found.condition, partial(_by_equations, system, place))
        condition, point = both(place.exists, needs), tuple(place.point.values())
        whole = Attraction(
            condition, found.proof, found.passages, point, search.basin_of(system, point)
        )
        yield from filter(None, [_stated(system, _widened(system, whole), prefer)])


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


def _united(system: System, parts: Sequence[Attraction]) -> Iterator[Attraction]:
    """One theorem for the parameters that several criteria cover between them."""
    proof = together(part.proof for part in parts)
    if len(parts) == 1 or proof is None:
        yield from parts
        return
    condition = simplify(some(part.condition for part in parts), system.context)
    known = system.context.assume(condition)
    cases = [(relation(simplify(p.condition, known), known), p.passages) for p in parts]
    told = Passage(partial(endings.by_cases, cases))
    yield replace(parts[0], condition=condition, proof=proof, passages=(told,))


def _widened(system: System, found: Attraction) -> Attraction:
    """With the starts that gain the species of the point, by an inflow or from another stage."""
    species = search.species_of(system, dict(zip(system.variables, found.point, strict=True)))
    if all(supports.stays_absent(system, frozenset([x])) for x in species):
        return found
    groups = [group for group in supports.groups(system) if group & species]
    basin = every(positive(sp.Add(*group)) for group in groups)
    proof = together([found.proof, search.arrival(system, species, groups)])
    if proof is None or basin == found.basin:
        return found
    gained = [x for x in supports.ordered(system, species) if frozenset([x]) not in groups]
    passages = (*found.passages, Passage(partial(survival.arrival, gained)))
    return replace(found, proof=proof, passages=passages, basin=basin, is_widened=True)


def _loss(tail: Tail, place: Located, wish: Formula) -> Tail | None:
    limits = search.settled(tail) if invariance(tail.system) else None
    if limits is None:
        return None
    aim = replace(search.aim_at(tail.system, place.point, wish), kept=(), point=None)

    def is_done(now: Tail) -> bool:
        return all(dict(now.values).get(y) == 0 for y in aim.lost)

    ended = narrowed(limits, aim, is_done)
    return ended if is_done(ended) else None


def _local_condition(equilibrium: Equilibrium) -> Formula:
    """For a sink, if that is free of coordinates; false if the point is always unstable."""
    analysis = analyse(BasePoint.of(equilibrium))
    if analysis.expanding == TRUE:
        return FALSE
    usable = not (equilibrium.unknowns or analysis.is_large or analysis.sink == FALSE)
    return transform(analysis.sink, unfold) if usable else TRUE


def equivalent(context: Context, first: Formula, second: Formula) -> bool:
    same = either(both(first, second), both(negate(first), negate(second)))
    return first == second or context.proves(same)


def _stated(system: System, found: A, prefer: Sequence[Formula] = ()) -> A | None:
    context, condition = system.context, found.condition
    if context.excludes(condition):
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
    if analyse(BasePoint.of(equilibrium)).is_large or not seems_bistable(
        system, system.context.assume(transform(place.exists, unfold))
    ):
        return None
    given = sink_condition(equilibrium)
    if given == FALSE or (proved != FALSE and system.context.assume(given).proves(proved)):
        return None
    return within_effort(
        lambda: local_not_global(system, tuple(place.point.values()), given), _EFFORT
    )
