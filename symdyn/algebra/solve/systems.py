"""Solving a system with parameters: split on factors, eliminate, and count what is left.

The solutions returned cover the solution set exactly, and isolated ones are listed once.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import permutations

import sympy as sp

from symdyn.algebra.budget import checkpoint, effort
from symdyn.algebra.expressions import powers
from symdyn.algebra.expressions.abbreviations import unused_names
from symdyn.algebra.expressions.differentiate import diff
from symdyn.algebra.expressions.formula import (
    Formula,
    both,
    by_name,
    conjuncts,
    defined,
    every,
    is_whole,
    nonnegative,
    nonzero,
    positive,
    put,
    sign_in,
    substitute,
    symbols_of,
    zero,
)
from symdyn.algebra.prover.context import Context
from symdyn.algebra.prover.isolate import (
    Isolated,
    exponentials,
    isolate,
    logarithmic,
    polynomial_in,
    vanishing_factors,
)
from symdyn.algebra.rings import matrices
from symdyn.algebra.rings.lift import lift_of, size, subterms
from symdyn.algebra.simplify.relations import plain_relation, without_minus
from symdyn.algebra.solve.closed_form import quadratic, rational_roots
from symdyn.algebra.solve.moves import Eliminated, Linear, Quadratic
from symdyn.algebra.solve.root_count import Method, count_roots
from symdyn.algebra.solve.solutions import Solved, Subsystem, finished, from_table, implicit, note
from symdyn.algebra.steps import Step, display, equals, listed, polynomial_terms, say
from symdyn.errors import TooCostly, Unable

_CANDIDATES = 4
_SINGULAR_EFFORT = 600  # for the solutions of a large linear system where it is singular
_MAX_DEPTH = 60  # steps of elimination, several times what 10 variables need


def solve(
    equations: Sequence[sp.Expr],
    unknowns: Sequence[sp.Symbol],
    where: Formula,
    context: Context,
    counting: bool = True,
) -> Solved:
    """All solutions of `equations == 0` at which they are defined and `where` holds.

    Without `counting`, an equation that has no closed-form roots is returned as it stands.
    """
    needed = [part for e in equations for part in conjuncts(defined(e))]
    inside = context.assume(where)
    constraints = both(where, *(part for part in needed if not inside.proves(part)))
    system = Subsystem(context, tuple(equations), tuple(unknowns), constraints, counting=counting)
    return _without_radicals(system) or _solve(system, Method.BOUNDS)


def _without_radicals(system: Subsystem) -> Solved | None:
    """Closed forms, if they can be had by making each square root an unknown of its own."""
    inner = {t for e in system.equations for t in subterms(e) if t.args and system.involved(t)}
    if not inner or not all(t.is_Pow and t.exp.is_Rational and t.exp.q == 2 for t in inner):
        return None
    in_use = sp.Tuple(*system.equations, *system.unknowns).free_symbols
    taken = {s.name for s in in_use | symbols_of(system.context.facts)}
    bases = sorted({t.base for t in inner}, key=sp.default_sort_key)
    roots = dict(zip(bases, map(sp.Symbol, unused_names(taken, "stw", len(bases))), strict=True))
    named_roots = {t: roots[t.base] ** t.exp.p for t in inner}
    wider = replace(
        system,
        equations=(
            *(e.xreplace(named_roots) for e in system.equations),
            *(s**2 - base.xreplace(named_roots) for base, s in roots.items()),
        ),
        unknowns=(*system.unknowns, *roots.values()),
    ).needing(
        *(
            positive(s) if system.context.sign(base) == 1 else nonnegative(s)
            for base, s in roots.items()
        )
    )
    try:
        found = _solve(wider, Method.CLOSED_FORM)
    except Unable:
        return None
    if any(solution.free for solution in found.solutions):
        return None
    own = tuple(
        replace(x, values={u: v for u, v in x.values.items() if u not in roots.values()})
        for x in found.solutions
    )
    opening = say("Write {}.", listed([equals(s, sp.sqrt(base)) for base, s in roots.items()]))
    return Solved(own, (opening, *found.steps))


def _solve(system: Subsystem, method: Method) -> Solved:
    """Raises `Unable` if some branch needs a method later than `method`."""
    checkpoint()
    context = system.context
    if context.is_empty:
        return Solved()
    system = replace(system, depth=system.depth + 1)
    if system.depth > _MAX_DEPTH:
        return _left_implicit(system, method)
    for base in powers.bases_in(system.equations):
        if (base == 0 or system.involved(base)) and not context.is_positive_base(base):
            return _by_sign_of(base, system, method)
    factored = [vanishing_factors(e, context) for e in system.equations]
    if [] in factored:
        return Solved()
    factored = sorted((f for f in factored if f != [0]), key=len)
    system = replace(system, equations=tuple(dict.fromkeys(sp.Mul(*f) for f in factored)))
    if not factored:
        return finished(system)
    if len(factored[-1]) > 1:
        return _split(system, next(f for f in factored if len(f) > 1), method)
    for equation in system.equations:
        if not system.involved(equation):
            return _solve(_specialised(system, equation), method)
        if logged := _logged(system, equation):
            return _solve(logged, method)
    return _linear(system, method) or _eliminate(system, method)


def _by_sign_of(base: sp.Expr, system: Subsystem, method: Method) -> Solved:
    """Only for a positive base does a power obey the laws of an exponential."""
    result = Solved()
    cases = {sign: powers.base_has_sign(base, sign) for sign in (1, 0, -1)}
    cases = {sign: case for sign, case in cases.items() if not system.context.excludes(case)}
    for sign, case in cases.items():
        known = powers.with_sign_of(system.constraints, base, sign)
        branches = [replace(system, constraints=known)]
        own = (p for e in system.equations for p in powers.general_powers(e) if p.base == base)
        for power in dict.fromkeys(own) if sign < 1 else ():
            branches = [
                _with_value(branch, power, value, condition)
                for branch in branches
                for condition, value in powers.values_of(power, sign)
                if not branch.context.excludes(condition)
            ]
        for branch in branches:
            branch = branch.needing(case) if sign else branch.replacing(sp.S.Zero, base)
            if (found := _solve(branch, method)).solutions:
                opening = note("Suppose that {}.", plain_relation(case))
                result += found if len(cases) == 1 else opening + found
    return result


def _with_value(system: Subsystem, power: sp.Expr, value: sp.Expr, condition: Formula) -> Subsystem:
    system = replace(system, equations=tuple(put(e, {power: value}) for e in system.equations))
    if condition == zero(power.exp):
        return system.replacing(sp.S.Zero, power.exp)
    # A parity says that the exponent is whole.
    rest = (f for f in conjuncts(system.constraints) if f != is_whole(power.exp))
    return replace(system, constraints=both(*rest, condition))


def _split(system: Subsystem, factors: list[sp.Expr], method: Method) -> Solved:
    product = sp.Mul(*factors)
    factors = sorted(factors, key=lambda f: (not system.involved(f), size(f)))
    result = note("Either {}.", listed([plain_relation(zero(f)) for f in factors], "or"))
    for n, factor in enumerate(factors):
        apart = both(system.distinct, *map(nonzero, factors[:n]))
        found = _solve(replace(system.replacing(product, factor), distinct=apart), method)
        case = plain_relation(zero(factor))
        if not found.solutions:
            result += note("The case {} gives no further solution.", case)
        elif len(found.steps) > 1:
            result += note("Suppose that {}.", case) + found
        else:
            result += Solved(found.solutions)
    return result


def _specialised(system: Subsystem, equation: sp.Expr) -> Subsystem:
    """The system under an equation between parameters."""
    rest = system.replacing(equation)
    options = [
        isolate(equation, s, system.context) for s in sorted(equation.free_symbols, key=by_name)
    ]
    found = min(
        (o for o in options if o and not o.symbol.is_Dummy),
        key=lambda o: size(o.value),
        default=None,
    )
    if (
        found is None
        or not system.unknowns
        or any(s.is_Dummy for s in symbols_of(system.constraints))
    ):
        return rest.needing(zero(equation))
    value = {found.symbol: found.value}
    rest = rest.needing(found.needs, substitute(system.base.facts, value)).setting(value)
    return replace(rest, special=both(system.special, zero(equation)))


def _logged(system: Subsystem, equation: sp.Expr) -> Subsystem | None:
    """The system with `exp(t) == c` replaced by `t == log(c)`, if c holds no unknown."""
    context = system.context
    lift = lift_of([equation], context.positive)
    poly = lift(equation).cancelled().num
    units = exponentials(lift, poly, system.unknowns)
    form = logarithmic(lift, poly, units, context, avoid=system.unknowns)
    if form is None:
        return None
    return system.replacing(equation, form.difference).needing(positive(form.ratio))


def _linear(system: Subsystem, method: Method) -> Solved | None:
    """Cramer's rule, so that no pivot makes a case of its own."""
    unknowns, context = system.unknowns, system.context
    if not 1 < len(unknowns) == len(system.equations):
        return None
    slopes = [[context.normal(diff(e, u)) for u in unknowns] for e in system.equations]
    if any(system.involved(entry) for row in slopes for entry in row):
        return None
    origin = dict.fromkeys(unknowns, sp.S.Zero)
    right = [-e.xreplace(origin) for e in system.equations]
    lift = lift_of([*right, *(entry for row in slopes for entry in row)], context.positive)
    determinant, adjugate = matrices.adjugate([[lift(entry) for entry in row] for row in slopes])
    if not determinant:
        return None
    above = [lift.ring.dot(row, map(lift, right)) for row in adjugate]
    values = {u: lift.lower(top / determinant) for u, top in zip(unknowns, above, strict=True)}
    regular = replace(system, equations=()).needing(nonzero(lift.lower(determinant)))
    result = Solved((), (Linear.of(system.equations),))
    result += _solve(regular.setting(values), method)
    singular = system.needing(*(zero(lift.lower(part)) for part in (determinant, *above)))
    if not context.excludes(both(singular.constraints, *map(zero, system.equations))):
        result += note("It is singular when {}.", plain_relation(zero(lift.lower(determinant))))
        extra = [lift.lower(determinant), *(lift.lower(top) for top in above[:1])]
        try:
            with effort(math.inf if len(unknowns) == 2 else _SINGULAR_EFFORT):
                found = _solve(replace(system, equations=(*extra, *system.equations)), method)
        except TooCostly:
            found = implicit(singular)
        result += Solved(found.solutions)
    return result


def _eliminate(system: Subsystem, method: Method) -> Solved:
    context = system.context
    options = [
        (equation, found)
        for equation in system.equations
        for unknown in system.involved(equation)
        if (found := isolate(equation, unknown, context))
    ]
    options.sort(key=lambda option: _awkwardness(option[0], option[1], system))
    choosing = len(system.unknowns) == 2 and options and system.involved(options[0][1].value)
    tried = Method if system.counting else (Method.CLOSED_FORM, method)
    levels = [m for m in Method if m <= method and m in tried]
    for allowed in levels if choosing else [method]:
        for equation, found in options[: _CANDIDATES if choosing else 1]:
            rest = system.replacing(equation).needing(found.needs)
            try:
                result = _solve(rest.setting({found.symbol: found.value}), allowed)
            except Unable:
                continue
            step = Eliminated.by(equation, found.symbol, found.value, first=not system.values)
            return Solved((), (step,)) + result
    if options and method < Method.BOUNDS:
        raise Unable("no elimination leads to a count")
    for branches in _polynomial_branches(system):
        result = Solved((), branches[0])
        for branch in branches[1]:
            found_here = _solve(branch, method)
            result += found_here if found_here.solutions else Solved()
        return result
    if context.excludes(every(map(zero, system.equations))):
        shown = listed([plain_relation(zero(e)) for e in system.equations])
        return note("Under the assumptions, {} cannot hold.", shown)
    if len(system.unknowns) == len(system.equations) == 1 and system.counting:
        return _counted(system, method)
    return _left_implicit(system, method)


def _left_implicit(system: Subsystem, method: Method) -> Solved:
    if method < Method.BOUNDS:
        raise Unable("the system stays implicit")
    return implicit(system)


def _awkwardness(equation: sp.Expr, found: Isolated, system: Subsystem) -> tuple[int, ...]:
    """Several unknowns put inside one exponential are worst: none can be isolated afterwards."""
    value, involved = found.value, system.involved(found.value)
    inner = (t for e in system.equations if e != equation for t in subterms(e) if t.args)
    buries = len(involved) > 1 and any(term.has(found.symbol) for term in inner)
    # Between equals, the first unknown is the one to keep, as a density is among its past values.
    ties = (
        any(t.could_extract_minus_sign() for t in sp.Add.make_args(value)),
        -system.unknowns.index(found.symbol),
    )
    return bool(involved), buries, not value.is_polynomial(*system.unknowns), size(value), *ties


def _polynomial_branches(system: Subsystem) -> Iterator[tuple[tuple[Step, ...], list[Subsystem]]]:
    """Case splits for equations that are polynomial in an unknown, most useful first."""
    context = system.context
    polynomials = [
        (equation, unknown, parts)
        for equation in sorted(system.equations, key=size)
        for unknown in system.involved(equation)
        if (parts := polynomial_in(equation, unknown, context))
    ]
    for equation, unknown, parts in sorted(polynomials, key=lambda p: len(p[2])):
        rest, lead = system.replacing(equation), parts[-1]
        side = -1 if lead.could_extract_minus_sign() else 1
        whole = equals(polynomial_terms([side * part for part in parts], unknown), sp.S.Zero)
        shown = display(whole)
        lower = sp.Add(*(part * unknown**k for k, part in enumerate(parts[:-1])))
        degenerate = system.replacing(equation, lead, lower)
        numeric = all(part.is_Rational for part in parts)
        if len(parts) == 2:
            value = context.normal(-parts[0] / lead)
            shown_value = equals(unknown, without_minus(value, context))
            step = say("If {}, then {}.", plain_relation(nonzero(lead)), shown_value)
            yield (step,), [rest.needing(nonzero(lead)).setting({unknown: value}), degenerate]
        elif system.involved(equation) != [unknown]:
            continue
        elif len(parts) == 3:
            branches = []
            for sign in sorted(context.signs(lead) - {0}):
                signed = rest.needing(sign_in(lead, (sign,)))
                roots = quadratic(parts, sign, signed.context)
                if roots.named:
                    whole = equals(polynomial_terms(list(roots.named), unknown), sp.S.Zero)
                branches.append(
                    signed.needing(zero(roots.discriminant)).setting({unknown: roots.double})
                )
                for root in (roots.lower, roots.upper):
                    branches.append(
                        signed.needing(positive(roots.discriminant)).setting({unknown: root})
                    )
            yield (Quadratic.of(whole, unknown),), [*branches, degenerate]
        elif len(parts) == 5 and parts[1] == parts[3] == 0 and context.sign(lead) and not numeric:
            roots = quadratic(parts[::2], context.sign(lead) or 1, context)
            squares = [(zero, roots.double), (positive, roots.lower), (positive, roots.upper)]
            branches = [
                system.replacing(equation, unknown**2 - square).needing(sign(roots.discriminant))
                for sign, square in squares
            ]
            yield (say("This leaves {}, which is quadratic in {}.", shown, unknown**2),), branches
        elif numeric:
            step = say("This leaves {}, whose real roots are isolated exactly.", shown)
            yield (step,), [rest.setting({unknown: root}) for root in rational_roots(parts)]
    yield from _power_law_branches(system)
    for (first, unknown, high), (second, other, low) in permutations(polynomials, 2):
        if other == unknown and len(high) >= len(low) and context.nonzero(low[-1]):
            multiple = high[-1] * unknown ** (len(high) - len(low))
            yield (), [system.replacing(first, low[-1] * first - multiple * second)]


def _power_law_branches(system: Subsystem) -> Iterator[tuple[tuple[Step, ...], list[Subsystem]]]:
    """For u**k = c, where the exponent k depends on parameters and may be zero."""
    context = system.context
    for equation in system.equations:
        if len(involved := system.involved(equation)) != 1 or involved[0] not in context.positive:
            continue
        (u,), lift = involved, lift_of([equation], context.positive)
        poly = lift(equation).cancelled().num
        units = list(filter(lift.is_positive, lift.involving(poly, [u])))
        if form := logarithmic(lift, poly, units, context, [u]):
            k = context.normal(u * diff(form.logarithm, u))
            if not k.has(u) and not context.nonzero(k):
                step = say("If {}, take logarithms.", plain_relation(nonzero(k)))
                constant = system.replacing(equation, k, put(equation, {u: sp.S.One}))
                yield (step,), [system.needing(nonzero(k)), constant]


def _is_root(equation: sp.Expr, at: dict[sp.Symbol, sp.Expr], context: Context) -> bool:
    try:
        return context.normal(put(equation, at)) == 0
    except Unable:  # a pole
        return False


def _counted(system: Subsystem, method: Method) -> Solved:
    (equation,), (unknown,) = system.equations, system.unknowns
    where = both(system.constraints, system.distinct)
    base = system.base.assume(system.special)
    # An evident root keeps its closed form, and the others are counted on either side of it.
    for value in (sp.S.Zero, sp.S.One, *sorted(equation.free_symbols - {unknown}, key=by_name)):
        at = {unknown: value}
        if _is_root(equation, at, base) and not base.excludes(substitute(where, at)):
            result = note("One solution is {}.", equals(unknown, value))
            result += _solve(system.setting(at), method)
            for side in (-1, 1):
                result += _solve(system.needing(positive(side * (unknown - value))), method)
            return result
    tables = (count_roots(equation, unknown, where, base, m) for m in Method if 0 < m <= method)
    table = next((table for table in tables if table), None)
    if table is None:
        raise Unable("the roots were not counted")
    return Solved(tuple(from_table(system, table, where)), table.steps)
