"""The search for affine functions that lie above a rule, and for sums that obey a simple law."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import combinations_with_replacement

import sympy as sp

from symdyn.algebra.expressions.abbreviations import unfold
from symdyn.algebra.expressions.differentiate import diff
from symdyn.algebra.expressions.formula import both, defined, nonnegative, positive
from symdyn.algebra.prover.isolate import isolate
from symdyn.algebra.prover.proofs import Computation, Evidence, Means
from symdyn.algebra.rings.lift import size
from symdyn.algebra.steps import Next, related, say
from symdyn.analysis.equilibria.fixed_points import with_zeros
from symdyn.analysis.global_dynamics.arguments import together
from symdyn.analysis.global_dynamics.domain import continuous, each, on_every_face
from symdyn.analysis.global_dynamics.tail import ABOVE, BELOW, Estimate, Ground, State, Tail
from symdyn.errors import Unable

_MAX_COMPOSED = 80  # the size of a term after one step of the map is put into it


@dataclass(frozen=True)
class Majorant:
    """A function is at most the sum of `constant` and each variable times its slope: in the end, or
    if it is not `reached`, up to errors in these coefficients that tend to 0."""

    slopes: tuple[sp.Expr, ...]
    constant: sp.Expr
    evidence: Evidence | None
    reached: bool = True
    grounds: tuple[Ground, ...] = ()

    def __add__(self, other: "Majorant") -> "Majorant":
        return Majorant(
            tuple(a + b for a, b in zip(self.slopes, other.slopes, strict=True)),
            self.constant + other.constant,
            together([self.evidence, other.evidence]),
            self.reached and other.reached,
            self.grounds + other.grounds,
        )

    def of(self, variables: Sequence[sp.Symbol]) -> sp.Expr:
        return sp.Add(*(a * v for a, v in zip(self.slopes, variables, strict=True)), self.constant)


def summands(expr: sp.Expr, state: Sequence[sp.Symbol]) -> list[sp.Expr]:
    """The terms, with brackets multiplied out unless they hold a difference like 1 - exp(-y)."""
    if expr.is_Add:
        return [term for part in expr.args for term in summands(part, state)]
    for factor in expr.args if expr.is_Mul else ():
        if factor.is_Add and factor.has(*state):
            signed = any(term.could_extract_minus_sign() for term in factor.args)
            rest = sp.Mul(*(other for other in expr.args if other is not factor))
            is_balance = not rest.has(*state) and sum(t.has(*state) for t in factor.args) > 1
            if not signed or is_balance or factor.is_polynomial(*state):
                return [term for part in factor.args for term in summands(rest * part, state)]
    return [expr]


def ceiling_of(tail: Tail, expr: sp.Expr, simple: bool = True) -> Estimate | None:
    """The best bound that maximising finds or, failing that, one made of the bounds of parts."""
    if found := tail.estimate(expr, simple=simple):
        return found
    scale, wave = expr.as_independent(*tail.free, as_Add=False)
    if wave.func in (sp.sin, sp.cos) and (sign := tail.outer.sign(scale)):
        return Estimate(
            sign * scale, True, Computation(say("A sine is bounded."), Means.RELAXATION)
        )
    if expr.func is sp.exp:
        inner = ceiling_of(tail, sp.expand_mul(expr.args[0]))
        return inner and replace(inner, value=sp.exp(inner.value))
    terms = summands(expr, tail.free)
    if len(terms) > 1:
        return _joined(sp.Add, (ceiling_of(tail, term) for term in terms))
    factors = _factors(expr, tail.free)
    if len(factors) < 2 or not all(tail.box.proves(nonnegative(f)) for f in factors):
        return None
    bounds = {n: ceiling_of(tail, factor) for n, factor in enumerate(factors)}
    for n in [n for n, bound in bounds.items() if bound is None]:
        # A factor that grows is paired with one that may fall faster, as y is with exp(-y).
        growing = [v for v in tail.free if factors[n].has(v)]
        partners = (k for k in bounds if k != n and bounds[k] and factors[k].has(*growing))
        pairs = ((k, tail.estimate(factors[n] * factors[k])) for k in partners)
        if (pair := next((pair for pair in pairs if pair[1]), None)) is None:
            return None
        bounds[n], factors[n] = pair[1], sp.S.One
        del bounds[pair[0]]
    return _joined(sp.Mul, bounds.values())


def of_last_season(tail: Tail, x: sp.Symbol) -> Estimate | None:
    """A period ends with its last season, which starts somewhere in the orthant."""
    system, bare = tail.system, replace(tail, bounds=())
    rule = system.seasons[-1][system.variables.index(x)]
    found = None if tail.values else ceiling_of(bare, rule)
    orthant = tail.outer.assume(system.in_domain(system.variables))
    evidence = (
        together([found.evidence, continuous(orthant, system.variables, [rule])]) if found else None
    )
    if found is None or evidence is None:
        return None
    return Estimate(found.value, True, evidence, (Ground(rule, ABOVE, found.value, where=sp.true),))


def _joined(join: type[sp.Add] | type[sp.Mul], parts: Iterable[Estimate | None]) -> Estimate | None:
    bounds = []
    for bound in parts:
        if bound is None:
            return None
        bounds.append(bound)
    evidence = together(bound.evidence for bound in bounds)
    value = join(*(bound.value for bound in bounds))
    grounds = tuple(ground for bound in bounds for ground in bound.grounds)
    return Estimate(value, all(b.reached for b in bounds), evidence, grounds) if evidence else None


def _factors(expr: sp.Expr, state: Sequence[sp.Symbol]) -> list[sp.Expr]:
    """With one exponential for each term of an exponent."""
    factors: list[sp.Expr] = []
    for factor in sp.Mul.make_args(expr):
        factors += (
            map(sp.exp, summands(factor.args[0], state)) if factor.func is sp.exp else [factor]
        )
    return factors


def majorant(
    tail: Tail, expr: sp.Expr, variables: Sequence[sp.Symbol], homogeneous: bool = False
) -> Majorant | None:
    """An affine function of these variables, or a linear one, that is at least `expr`."""
    attempts = [[expr]] * (homogeneous and len(variables) == 1) + [summands(expr, tail.free)]
    for terms in attempts:
        total: Majorant | None = Majorant((sp.S.Zero,) * len(variables), sp.S.Zero, together([]))
        for term in terms:
            found = total and _of_term(tail, term, variables, homogeneous)
            total = total and found and total + found
        if total is not None:
            slopes = tuple(_at_least_zero(tail, slope) for slope in total.slopes)
            constant = _at_least_zero(tail, total.constant)
            return replace(total, slopes=slopes, constant=constant)
    return _tangent(tail, expr, variables) if homogeneous and len(variables) > 1 else None


def _at_least_zero(tail: Tail, value: sp.Expr) -> sp.Expr:
    value = min(value, tail.outer.normal(value), key=size)
    return sp.S.Zero if tail.outer.proves(nonnegative(-value)) else value


def _of_term(
    tail: Tail, term: sp.Expr, variables: Sequence[sp.Symbol], homogeneous: bool
) -> Majorant | None:
    def constant(found: Estimate) -> Majorant:
        zeros = (sp.S.Zero,) * len(variables)
        return Majorant(zeros, found.value, found.evidence, found.reached, found.grounds)

    def multiple(v: sp.Symbol) -> Majorant | None:
        found = ceiling_of(tail, tail.signs.normal(term / v), simple=False)
        if found is None:
            return None
        slopes = tuple(found.value * int(other == v) for other in variables)
        return Majorant(slopes, sp.S.Zero, found.evidence, found.reached, found.grounds)

    own = [v for v in variables if term.has(v)]
    if homogeneous or any(not (term / v).has(*tail.free) for v in own):
        if linear := next(filter(None, map(multiple, own)), None):
            return linear
        vanishing = ceiling_of(tail, term)
        return constant(vanishing) if vanishing and vanishing.value == 0 else None
    if found := ceiling_of(tail, term):
        return constant(found)
    if found := _after_one_step(tail, term):
        return constant(found)
    return next(filter(None, map(multiple, own)), None)


def _after_one_step(tail: Tail, expr: sp.Expr) -> Estimate | None:
    """Or after as many as it takes for the longest delay to run out."""
    later, delays = expr, sum(rule in tail.free for rule in tail.rules.values())
    for steps in range(1, max(delays, 1) + 1):
        if size(later := later.xreplace(tail.rules)) >= _MAX_COMPOSED:
            return None
        if found := ceiling_of(tail, later := tail.signs.normal(later)):
            return replace(
                found, grounds=(Ground(later, ABOVE, found.value, before=expr, steps=steps),)
            )
    return None


def _tangent(tail: Tail, expr: sp.Expr, variables: Sequence[sp.Symbol]) -> Majorant | None:
    """The linear part at 0, with the other variables at their worst, if `expr` stays below it."""
    zeros = dict.fromkeys(variables, sp.S.Zero)
    try:
        found = [tail.estimate(with_zeros(diff(expr, v), zeros, tail.signs)) for v in variables]
    except Unable:
        return None
    slopes = tuple(slope.value for slope in found if slope and slope.reached)
    if len(slopes) < len(variables):
        return None
    gap = Majorant(slopes, sp.S.Zero, None).of(variables) - expr
    evidence = on_every_face(tail.box, variables, [gap], nonnegative)
    return Majorant(slopes, sp.S.Zero, evidence) if evidence else None


def through_crowding(tail: Tail, x: sp.Symbol) -> Majorant | None:
    """For a growth factor that is at most G, and beyond some b at most a rate below 1. The rule is
    then at most that rate times x, plus G b."""
    growth = tail.estimate(tail.signs.normal(tail.rules[x] / x), keep=x)
    most = growth and growth.reached and tail.estimate(growth.value)
    if not growth or not most or not most.reached:
        return None
    rate = tail.outer.normal(most.value / (1 + most.value))
    return _beyond(tail, x, Next(x) / x, (growth, most), rate)


def _beyond(
    tail: Tail, x: sp.Symbol, shown: sp.Expr, estimates: tuple[Estimate, Estimate], rate: sp.Expr
) -> Majorant | None:
    """The `estimates` bound a ratio to x: by a function of x, and that by a constant."""
    (growth, most), line = estimates, tail.outer.assume(positive(x))
    root = isolate(unfold(growth.value - rate), x, line)
    if root is None:
        return None
    signs = each(
        tail.outer,
        both(root.needs, defined(root.value), positive(root.value), positive(most.value)),
    )
    falls = signs and line.assume(positive(x - root.value)).prove(nonnegative(rate - growth.value))
    evidence = together([growth.evidence, most.evidence, signs, falls])
    grounds = (
        Ground(shown, ABOVE, most.value, where=sp.true),
        Ground(shown, ABOVE, rate, where=related(x, ">", root.value)),
    )
    return Majorant((rate,), most.value * root.value, evidence, True, grounds) if evidence else None


def through_saturation(tail: Tail, term: sp.Expr, v: sp.Symbol, slope: sp.Expr) -> Majorant | None:
    """For a term that is at most G v, and beyond some b at most v times a given slope, however
    small. It is then at most that multiple of v, plus G b."""
    ratio = tail.estimate(tail.signs.normal(term / v), keep=v)
    most = ratio and ratio.reached and tail.estimate(ratio.value)
    if not ratio or not most or not most.reached:
        return None
    # The ratio falls to this level, which is below both the slope and its own maximum.
    level = tail.outer.normal(slope * most.value / (slope + most.value))
    return _beyond(tail, v, term / v, (ratio, most), level)


def through_encounters(tail: Tail, y: sp.Symbol) -> Majorant | None:
    """For a consumer y, whose gain is at most a multiple of x*y. That product may be bounded after
    one step although y is not, as a large y leaves little x."""
    growth = tail.signs.normal(tail.rules[y] / y)
    for x in (v for v in tail.free if v != y and growth.has(v)):
        try:
            survival = tail.estimate(with_zeros(growth, {x: sp.S.Zero}, tail.signs))
            gain = growth - with_zeros(growth, {x: sp.S.Zero}, tail.signs)
        except Unable:
            continue
        # By the mean value theorem the greatest slope in x bounds the gain per x too.
        scale = survival and (
            ceiling_of(tail, tail.signs.normal(gain / x))
            or (tail.bound(x, BELOW) is None and _steepest(tail, growth, x))
        )
        product = scale and _after_one_step(tail, x * y)
        if survival and scale and product and tail.outer.proves(nonnegative(scale.value)):
            parts = (survival, scale, product)
            evidence = together(part.evidence for part in parts)
            reached = all(part.reached for part in parts)
            first = Ground(Next(y), ABOVE, survival.value * y + scale.value * x * y, where=sp.true)
            constant, grounds = scale.value * product.value, (first, *product.grounds)
            return Majorant((survival.value,), constant, evidence, reached, grounds)
    return None


def _steepest(tail: Tail, expr: sp.Expr, x: sp.Symbol) -> Estimate | None:
    smooth = tail.closed.proves(defined(expr, smooth=True))
    return ceiling_of(tail, diff(expr, x)) if smooth else None


def weightings(tail: Tail) -> Iterator[State]:
    """Weights for a sum of the variables: those under which what one loses another gains, and 1."""
    weights: dict[sp.Symbol, sp.Expr] = {}
    pairs = list(combinations_with_replacement(tail.free, 2))
    for x, y in ((x, y) for x in tail.free for y in tail.free if x != y):
        if y in weights or (weights and x not in weights):
            continue
        bends = (
            (diff(diff(tail.rules[x], a), b), diff(diff(tail.rules[y], a), b)) for a, b in pairs
        )
        for loss, gain in (pair for pair in bends if 0 not in pair):
            if tail.signs.normal(gain) == 0:
                continue
            ratio = tail.signs.normal(-loss / gain)
            if not ratio.has(*tail.free) and tail.outer.proves(positive(ratio)):
                weights[y] = weights.setdefault(x, sp.S.One) * ratio
                break
    whole = {v: weights.get(v, sp.S.One) for v in tail.free}
    # In an implicit scheme, a variable's own coefficient is one over its weight in the balance.
    own = {v: diff(tail.rules[v], v) for v in tail.free if v not in weights or weights[v] == 1}
    first, origin = next(iter(weights), None), dict.fromkeys(tail.free, sp.S.Zero)
    implicit = {}
    if first and len(own) > 1 and all(sp.denom(a).is_Add for a in own.values()):
        ratios = {v: (own[first] / own[v]).xreplace(origin) for v in own if v not in weights}
        if all(tail.outer.proves(both(defined(w), positive(w))) for w in ratios.values()):
            implicit = {v: weights.get(v, ratios.get(v)) for v in tail.free}
    options = [weights, implicit, whole, dict.fromkeys(tail.free, sp.S.One)]
    yield from (w for n, w in enumerate(options) if len(w) > 1 and w not in options[:n])


def weighted(weights: State, values: State | None = None) -> sp.Expr:
    return sp.Add(*(w * (values[v] if values else v) for v, w in weights.items()))
