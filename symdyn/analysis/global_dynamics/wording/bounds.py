"""The words for bounds on orbits, and for the comparisons by which a variable tends to 0."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import sympy as sp

from symdyn.algebra.expressions.abbreviations import Named
from symdyn.algebra.expressions.formula import TRUE, atoms, both, nonnegative, positive
from symdyn.algebra.prover.context import Context
from symdyn.algebra.prover.proofs import Evidence
from symdyn.algebra.rings.lift import size
from symdyn.algebra.simplify.relations import plain_relation
from symdyn.algebra.steps import (
    Eventual,
    Next,
    Step,
    Tends,
    Term,
    Terms,
    display,
    equals,
    listed,
    related,
    say,
)
from symdyn.analysis.global_dynamics.arguments import within_effort
from symdyn.analysis.global_dynamics.majorants import Majorant, ceiling_of, weighted
from symdyn.analysis.global_dynamics.regions import Region
from symdyn.analysis.global_dynamics.tail import ABOVE, Bound, Estimate, Ground, State, Tail
from symdyn.analysis.global_dynamics.wording import estimates, reasons
from symdyn.analysis.global_dynamics.wording.voice import Voice
from symdyn.model.system import System

_SHORT = 14  # the size of a bound that is repeated, and not referred to
_SAVING = 2  # in size, for which a sum is put over one denominator
_EFFORT = 200


def in_the_limit(quantity: sp.Expr, side: int, value: sp.Expr) -> sp.Basic:
    if value == (0 if side == ABOVE else sp.oo):
        return Tends(quantity, value)
    return related(Eventual(side, quantity), "<=" if side == ABOVE else ">=", value)


def _outcome(voice: Voice, tail: Tail, bounds: Sequence[Bound]) -> Step:
    """What a comparison gives, as a clause."""
    if tail.compact:
        shown = [
            equals(b.variable, b.value)
            if b.value == 0
            else related(b.variable, b.shown.rel_op, voice.constant(b.value))
            for b in bounds
        ]
        return say("{} on {}", listed([*shown]), voice.limit_set)
    if all(b.value in voice.stated for b in bounds) and sum(size(b.value) for b in bounds) > _SHORT:
        return say(
            f"the bound{'s' * (len(bounds) > 1)} on {{}} follow{'s' * (len(bounds) == 1)}",
            listed([b.variable for b in bounds]),
        )
    return listed([in_the_limit(b.variable, b.side, voice.constant(b.value)) for b in bounds])


def direct(tail: Tail, bound: Bound, found: Estimate, voice: Voice) -> Iterator[Step]:
    x, rule = bound.variable, tail.rules[bound.variable]
    source = tail.bound(rule, bound.side) if rule in tail.free else None
    if source and source.value == bound.value and not tail.compact:
        for _ in tail.free:
            rule = tail.rules[rule] if tail.rules[rule] in tail.free else rule
        if sum(other in tail.free for other in tail.rules.values()) > 1:
            yield say("The same holds for the delayed values of {}.", rule)
        else:
            yield say("The same holds for {}, the previous value of {}.", x, rule)
        return
    bare = replace(tail, bounds=())
    if tail.system.seasons and [g.where for g in found.grounds] == [sp.true]:
        clauses = estimates.grounds(voice, tail, found.grounds)
        yield say("In the last season, {} is mapped to {}.", x, listed([*clauses]))
        return
    alone = (
        within_effort(lambda: ceiling_of(bare, bound.side * rule), _EFFORT)
        if tail.bounds
        else found
    )
    always = alone is found or (alone is not None and alone.value == bound.side * bound.value)
    if always and alone and not tail.compact:
        tail, found = bare, alone
    if found.reached or tail.compact:
        opening = estimates.since(voice, tail, found.grounds, "" if always else "In the end")
        claim = related(Next(x), bound.shown.rel_op, voice.constant(bound.value))
        yield say("{} {}.", opening, claim)
    elif clauses := estimates.grounds(voice, tail, found.grounds):
        yield say(
            "Up to terms that tend to 0, {}, and so {}.",
            listed([*clauses]),
            _we_get(voice, tail, bound),
        )
    else:
        yield say("Then by the rule for {}, {}.", x, _we_get(voice, tail, bound))


def _we_get(voice: Voice, tail: Tail, bound: Bound) -> Step:
    outcome = _outcome(voice, tail, [bound])
    return outcome if isinstance(outcome.parts[0], str) else say("we get {}", outcome)


def _row(
    voice: Voice, tail: Tail, x: sp.Symbol, row: Majorant, state: Sequence[sp.Symbol]
) -> sp.Basic:
    slopes = [replace(voice, vague=False).constant(a) for a in row.slopes]
    bound = replace(row, slopes=tuple(slopes), constant=voice.constant(row.constant)).of(state)
    joined = voice.short(tail.signs.normal(row.of(state)))
    bound = joined if size(joined) + _SAVING < size(bound) else bound
    exact = not any(g.function.has(*tail.free) for g in row.grounds)
    same = exact and tail.signs.normal(row.of(state) - tail.rules[x]) == 0
    return related(Next(x), "==" if same else "<=", bound)


def _tangents(tail: Tail, x: sp.Symbol, bound: sp.Expr) -> list[Ground]:
    """The inequalities 1 - exp(-u) <= u, if they are all that the bound on this rule takes."""
    rule = tail.rules[x]
    chords = {e: -(1 - e).args[0] for e in rule.atoms(sp.Add) if (1 - e).func is sp.exp}
    between = rule.xreplace(chords)
    steps = both(nonnegative(between - rule), nonnegative(bound - between))
    if not chords or not within_effort(lambda: tail.box.proves(steps), _EFFORT):
        return []
    return [
        Ground(e, ABOVE, chords[e], where=sp.true) for e in sorted(chords, key=sp.default_sort_key)
    ]


def _lead(
    voice: Voice,
    tail: Tail,
    state: Sequence[sp.Symbol],
    rows: Sequence[Majorant],
    more: Sequence[Ground] = (),
) -> Step:
    grounds = [*(ground for row in rows for ground in row.grounds), *more]
    grounds += (
        g
        for x, row in zip(state, rows, strict=True)
        if not row.grounds
        for g in _tangents(tail, x, row.of(state))
    )
    uses = any(tail.rules[x].has(b.variable) for x in state for b in tail.bounds)
    later = uses or any(ground.before is not None for ground in grounds)
    opening = estimates.NEARLY if not all(row.reached for row in rows) else "In the end" * later
    return estimates.since(voice, tail, grounds, opening)


def linear(
    tail: Tail,
    rows: Sequence[Majorant],
    minors: Sequence[sp.Expr],
    bounds: Sequence[Bound],
    voice: Voice,
) -> Iterator[Step]:
    state = [b.variable for b in bounds]
    own = [b for b in bounds if replace(b, variable=tail.rules[b.variable]) not in bounds]
    outcome = _outcome(voice, tail, own if own and not tail.compact else bounds)
    lead = _lead(voice, tail, state, rows)
    if len(rows) > 1:
        shown = (_row(voice, tail, x, row, state) for x, row in zip(state, rows, strict=True))
        yield say("{} {}.", lead, display(*shown))
        yield say(
            "The matrix {} of the right sides has spectral radius less than 1, as {}. So {}.",
            reasons.matrix_name(voice),
            reasons.minors(voice, minors, ">", tail.outer),
            outcome
            if tail.compact or len(own) in (0, len(bounds))
            else say("{}, and likewise for the delayed values", outcome),
        )
        return
    (x,), (row,) = state, rows
    (slope,) = row.slopes
    if row.constant == 0 and slope != 0:
        factor, why = reasons.beside_one(voice, slope, tail.outer)
        yield say("{} {}.", lead, related(Next(x), "<=", _times(factor, x)))
        yield say("{}, so {}.", _below_one(factor, "<", why), outcome)
    elif slope == 0:
        yield say("{} {}.", lead, _row(voice, tail, x, row, state))
    else:
        yield _affine_rule(voice, tail, x, row, lead, outcome)


def _affine_rule(
    voice: Voice, tail: Tail, x: sp.Symbol, row: Majorant, lead: Step, outcome: Step
) -> Step:
    (slope,) = row.slopes
    own = tail.signs.normal(tail.rules[x] - slope * x)
    if not own.has(x) and own.has(*tail.free) and not estimates.grounds(voice, tail, row.grounds):
        # The rule itself says more than it does with the bounds of the others put in.
        claim = equals(Next(x), Terms(Term(slope, x), own))
        return voice.say("Then {}, so {}.", claim, outcome)
    return say("{} {}, so {}.", lead, _row(voice, tail, x, row, [x]), outcome)


def _times(factor: sp.Expr, x: sp.Symbol) -> sp.Expr:
    return Term(factor, x) if factor.has(Terms, Named) or factor.is_Add else factor * x


def _below_one(factor: sp.Expr, operator: str, why: Step) -> Step:
    if factor.is_Symbol and not why.parts:
        return say("By hypothesis {}", related(factor, operator, 1))
    side = "less than" if operator == "<" else "at most"
    return say(f"The factor is {side} 1{{}}", why if why.parts else " by hypothesis")


def critical(
    tail: Tail,
    state: Sequence[sp.Symbol],
    rows: Sequence[Majorant],
    minors: Sequence[sp.Expr],
    strict: sp.Symbol,
    voice: Voice,
) -> Iterator[Step]:
    # The bounds on each variable alone may not make the inequality strict.
    sums = (atom.expr.as_independent(*tail.free, as_Add=True) for atom in atoms(tail.region))
    more = [Ground(-rest, ABOVE, level, where=sp.true) for level, rest in sums if rest.is_Add]
    lead, where = _lead(voice, tail, state, rows, more), related(strict, ">", 0)
    if len(rows) == 1:
        factor, why = reasons.beside_one(voice, rows[0].slopes[0], tail.outer)
        yield say("{} {} for {}.", lead, related(Next(strict), "<", _times(factor, strict)), where)
        yield say(
            "{}, so the greatest value of {} on {} is 0.",
            _below_one(factor, "<=", why),
            strict,
            voice.limit_set,
        )
        return
    shown = (_row(voice, tail, x, row, state) for x, row in zip(state, rows, strict=True))
    yield say(
        "{} {}, and equality fails in one of these wherever {}.", lead, display(*shown), where
    )
    yield say(
        "The matrix {} of the right sides is irreducible. Its spectral radius is at most 1, as {}.",
        reasons.matrix_name(voice),
        reasons.minors(voice, minors, ">=", tail.outer),
    )
    yield say(
        "So the sum of {}, weighted by a left Perron vector, never rises, and is constant along"
        " an orbit only if it is 0.",
        listed([*state]),
    )
    if set(state) != set(tail.free):
        yield say("Hence {}.", voice.settled(dict.fromkeys(state, sp.S.Zero)))


def in_order(weights: State, context: Context) -> sp.Expr:
    if list(weights.values()) == [1]:
        return next(iter(weights))
    return Terms(*(Term(reasons.factored(w, context), v) for v, w in weights.items()))


def _sum(voice: Voice, weights: State) -> tuple[sp.Symbol, sp.Basic]:
    name = voice.letter("W", "N", "Sigma")
    return name, equals(name, in_order(weights, voice.system.context))


def _law(name: sp.Symbol, slope: sp.Expr, inflow: sp.Expr, context: Context) -> sp.Expr:
    whole = reasons.factored(slope * name + inflow, context)
    if sp.denom(whole) == sp.denom(context.normal(inflow)) != 1:
        return whole
    term = name * slope if sp.denom(slope) != 1 else Term(slope, name)
    return Terms(*[term] * (slope != 0), *[inflow] * (inflow != 0 or slope == 0))


def total(
    tail: Tail, weights: State, row: Majorant, rate: sp.Expr, level: sp.Expr, voice: Voice
) -> Iterator[Step]:
    name, definition = _sum(voice, weights)
    slope, later = tail.outer.normal(1 - rate), tail.signs.normal(weighted(weights, tail.rules))
    bound = _law(name, slope, voice.constant(row.constant), tail.outer)
    outcome = in_the_limit(name, ABOVE, voice.constant(level))
    if tail.signs.normal(later - slope * weighted(weights) - row.constant) == 0:
        voice.told.add(definition)
        law = equals(Next(name), bound)
        yield voice.say("The sum {} satisfies {}, so {}.", definition, law, outcome)
        return
    if tail.signs.normal(later - row.of(list(weights))) == 0:
        joined = reasons.factored(later, tail.signs)
        later = joined if sp.denom(joined) != 1 else row.of(list(weights))
    yield voice.say("The sum {} satisfies {}.", definition, display(equals(Next(name), later)))
    lead = estimates.since(voice, tail, row.grounds, "Hence" if row.reached else estimates.NEARLY)
    yield voice.say("{} {}, so {}.", lead, related(Next(name), "<=", bound), outcome)


def balance(
    weights: State, factor: sp.Expr, inflow: sp.Expr, level: sp.Expr, voice: Voice
) -> Iterator[Step]:
    name, definition = _sum(voice, weights)
    outcome = voice.say("{} on {}", equals(name, level), voice.limit_set)
    if definition in voice.told:
        yield say("By the same equation, {}.", outcome)
    else:
        law = equals(Next(name), _law(name, factor, inflow, voice.system.context))
        yield voice.say("The sum {} satisfies {}, so {}.", definition, law, outcome)


def scalar_law(
    tail: Tail, weights: State, law: sp.Lambda, level: sp.Expr, voice: Voice
) -> Iterator[Step]:
    name, definition = _sum(voice, weights)
    shown = name * tail.outer.normal(law(name) / name) if law(0) == 0 else law(name)
    yield voice.say("The sum {} satisfies {}.", definition, equals(Next(name), shown))
    if level == 0:
        yield say(
            "By hypothesis this is less than {} for {}, so the greatest {} on {} is 0.",
            name,
            related(name, ">", 0),
            name,
            voice.limit_set,
        )
        return
    yield voice.say(
        "This is less than {} above {} and at most that value below it, so {} on {}.",
        name,
        level,
        related(name, "<=", level),
        voice.limit_set,
    )


def vanished(state: Sequence[sp.Symbol], voice: Voice) -> Iterator[Step]:
    yield voice.settled(dict.fromkeys(state, sp.S.Zero))


def invariant(tail: Tail, voice: Voice) -> Iterator[Step]:
    if voice.standalone and tail.start != TRUE:
        yield say("The map keeps the set where {}.", plain_relation(tail.start))


def bounded(tail: Tail, bound: Bound, voice: Voice) -> Iterator[Step]:
    yield _outcome(replace(voice, stated=frozenset()), tail, [bound])


def isocline(tail: Tail, bound: Bound, found: Estimate, voice: Voice) -> Iterator[Step]:
    x, way = bound.variable, bound.shown.rel_op
    opening = "In the end" * bool(tail.bounds) if found.reached else estimates.NEARLY
    lead = estimates.since(voice, tail, found.grounds, opening)
    yield voice.say("{} {}.", lead, related(Next(x), way, found.value))
    yield say(
        "As {} increases with {}{}, comparison with this scalar map shows that {}.",
        Next(x),
        x,
        reasons.rising(voice, tail.rules[x], x, tail.box),
        _outcome(voice, tail, [bound]),
    )


def limit_sets(voice: Voice) -> Iterator[Step]:
    if voice.standalone:
        yield say(
            "Let {} be the limit set of an orbit. It is compact and mapped onto itself, so an"
            " extreme value on it is the image of one of its points.",
            voice.limit_set,
        )


def sublevel(tail: Tail, function: sp.Expr, context: Context, voice: Voice) -> Iterator[Step]:
    change = function.xreplace(tail.rules) - function
    yield voice.say(
        "In one step {} changes by {}, so each orbit is bounded.",
        function,
        reasons.signed(voice, change, "<=", context),
    )


def _room(voice: Voice, x: sp.Symbol, level: sp.Expr, gap: sp.Expr, context: Context) -> Step:
    """That the gap is not negative. If it is affine in x, its values at the two ends show that."""
    ends = [context.normal(gap.xreplace({x: end}) / level) for end in (level, sp.S.Zero)]
    blend = ends[0] * x + ends[1] * (level - x)
    if context.normal(blend - gap) == 0 and reasons.is_termwise(voice, blend, context):
        return voice.say("{}", related(blend, ">=", 0))
    return reasons.signed(voice, gap, ">=", context)


def staying(system: System, region: Region, proof: Evidence, voice: Voice) -> Iterator[Step]:
    """Why the orbits from a region stay in it. The `system` has the region's condition."""
    inside = system.context.assume(system.in_domain(system.variables), region.start)
    rules, claims = dict(zip(system.variables, system.rules, strict=True)), []
    for x, factor in region.factors:
        if inside.proves(both(positive(factor), nonnegative(rules[x] - factor * x))):
            claims.append(related(Next(x), ">=", _times(factor, x)))
    if claims and len(claims) == len(region.factors):
        which = "each" if claims[1:] else "the"
        yield voice.say(
            f"There we have {{}}, where {which} factor is positive by hypothesis.", display(*claims)
        )
    else:
        plain = all(reasons.is_termwise(voice, rule, inside) for rule in system.rules)
        why = "term by term" if plain else str(reasons.means_of(proof))
        yield say("There no rule is negative, {}.", why)
    for ceiling in region.ceilings:
        if ceiling.slope is None:
            (x,) = ceiling.weights
            shown = _room(voice, x, ceiling.level, ceiling.level - rules[x], inside)
            yield voice.say("Also {} is {}.", Terms(ceiling.level, -Next(x)), shown)
            continue
        name, definition = _sum(voice, ceiling.weights)
        inflow = system.context.normal(ceiling.level * (1 - ceiling.slope))
        law = related(Next(name), "<=", _law(name, ceiling.slope, inflow, system.context))
        yield voice.say(
            "The sum {} satisfies {}, so it cannot pass {}.", definition, law, ceiling.level
        )


def constant(tail: Tail, x: sp.Symbol, voice: Voice) -> Iterator[Step]:
    """That the rule of x no longer varies."""
    value = voice.constant(voice.coordinate(x, tail.rules[x]))
    yield say("The rule for {} then gives {}.", x, equals(x, value))


def recovery(
    x: sp.Symbol, growth: sp.Expr, end: sp.Expr, factor: sp.Expr, voice: Voice
) -> Iterator[Step]:
    yield voice.say(
        "In the end {}, which exceeds 1 for {} and is always at least {}. So {}.",
        related(Next(x) / x, ">=", growth),
        related(x, "<", voice.constant(end)),
        voice.constant(factor),
        in_the_limit(x, -ABOVE, voice.constant(factor) * voice.constant(end)),
    )
