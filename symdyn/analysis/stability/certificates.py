"""Why a quantity has the sign that was proved for it, in a form that a reader can check."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field

import sympy as sp

from symdyn.algebra.budget import effort
from symdyn.algebra.expressions.abbreviations import Named
from symdyn.algebra.expressions.formula import (
    Formula,
    Sign,
    atoms,
    conjuncts,
    every,
    positive,
    sign_in,
    symbols_of,
)
from symdyn.algebra.prover.context import Context
from symdyn.algebra.prover.proofs import Means, all_means
from symdyn.algebra.rings.fraction import Poly, univariate, variables_of
from symdyn.algebra.rings.lift import Lift, lift_of, size
from symdyn.algebra.rings.to_sympy import rational
from symdyn.algebra.simplify.identities import Identity, Known, Search
from symdyn.algebra.simplify.relations import plain_relation
from symdyn.algebra.steps import Step, equals, listed, raw, say
from symdyn.errors import TooCostly, Unable

_EFFORT = 200
_PLAIN = 9  # the size of a factor whose sign a reader sees from the hypotheses
_BOUND = 3  # the size of a - 1
_MAX_EXPLAINED = 120  # the size of a factor for which an identity is sought
_MAX_IDENTITY = 90
_MAX_FACT = 30


def evident_sign(expr: sp.Expr, positive: frozenset[sp.Symbol]) -> int | None:
    """The sign, if each factor is a sum of positive terms in the `positive` symbols."""
    try:
        sign, doubtful = _doubtful(expr, positive)
    except Unable:
        return None
    return None if doubtful else sign


def is_readable(expr: sp.Expr, positive: frozenset[sp.Symbol]) -> bool:
    """Whether its sign can be read off, given on which side of a number some symbols lie."""
    try:
        return all(
            size(factor) <= _BOUND and len(factor.free_symbols) == 1
            for factor in _doubtful(expr, positive)[1]
        )
    except Unable:
        return False


def by_factors(expr: sp.Expr, positive: frozenset[sp.Symbol]) -> sp.Expr:
    """As a product, if it is written as a sum whose sign is plain only from its factors."""
    if not (_has_mixed_sum(expr, positive) and is_readable(expr, positive)):
        return expr
    return factored(expr, positive)


def factored(expr: sp.Expr, positive: frozenset[sp.Symbol]) -> sp.Expr:
    lift = lift_of([expr], positive)
    constant, factors = lift(expr).factors()
    return sp.Mul(rational(constant), *(lift.lower(base) ** k for base, k in factors))


def _has_mixed_sum(expr: sp.Expr, positive: frozenset[sp.Symbol]) -> bool:
    sums = (factor.as_base_exp()[0] for factor in sp.Mul.make_args(expr))
    return any(
        {evident_sign(term, positive) for term in part.args} not in ({1}, {-1})
        for part in sums
        if part.is_Add and size(part) > _BOUND
    )


def _doubtful(
    expr: sp.Expr, positive: frozenset[sp.Symbol], squares: bool = True
) -> tuple[int, list[sp.Expr]]:
    """The sign of the constant factor, and the factors that are not evidently positive."""
    lift = lift_of([expr], positive)
    constant, factors = lift(expr).factors()
    doubtful = [
        lift.lower(base)
        for base, k in factors
        if (squares or k % 2) and lift.evident_sign(base) != 1
    ]
    return int(constant > 0) - int(constant < 0), doubtful


@dataclass(frozen=True)
class Equations:
    """These are zero, and `words` cite them. `forms` gives what a quantity equals by them."""

    exprs: tuple[sp.Expr, ...] = ()
    words: str = ""
    forms: Callable[[sp.Expr], Sequence[sp.Expr]] | None = None


def reason(
    expr: sp.Expr,
    sign: int,
    context: Context,
    positive: frozenset[sp.Symbol] = frozenset(),
    equations: Equations | None = None,
) -> Step:
    """The words that follow an inequality which holds in the context; none if it is evident."""
    found = elementary_reason(expr, sign, context, positive, equations)
    return method(expr, sign, context) if found is None else found


def method(expr: sp.Expr, sign: int, context: Context) -> Step:
    """The words that name the procedure which decided the sign."""
    with suppress(TooCostly, Unable), effort(2 * _EFFORT):
        factors = _doubtful(expr, context.positive)[1]
        goals = [sign_in(f, (side,)) for f in factors if (side := context.sign(f))]
        goals = goals if len(goals) == len(factors) else [sign_in(expr, (sign,))]
        means = all_means(fact.means if fact else None for fact in map(context.prove, goals))
        # The simpler means are no reason where a reader could not follow them.
        if means == Means.RELAXATION and expr.is_rational_function():
            means = None  # the functions are only in the hypotheses, as they were first derived
        if means and list(Means).index(means) > list(Means).index(Means.SIGNS):
            return say(", {}", str(means))
    return say(", by the decision procedures for inequalities")


def elementary_reason(
    expr: sp.Expr,
    sign: int,
    context: Context,
    positive: frozenset[sp.Symbol] = frozenset(),
    equations: Equations | None = None,
    stated: Sequence[sp.Expr] = (),
) -> Step | None:
    """The same, if there is one that can be checked by hand. The signs of the quantities `stated`
    are not repeated."""
    if not expr.free_symbols:
        return say(", {}", str(Means.BALLS)) if size(expr) > _PLAIN else say("")
    positive |= context.positive
    with suppress(TooCostly, Unable), effort(_EFFORT):
        positive |= {s for s in expr.free_symbols - positive if context.sign(s) == 1}
        if evident_sign(expr, positive):
            return say("")
        grounds = _Grounds(expr, sign, context, positive, equations or Equations(), stated)
        if grounds.sign_as_written(expr) == sign:
            return grounds.words()
        grounds.facts.clear()
        if all(map(grounds.explains, _doubtful(expr, positive, squares=False)[1])):
            return grounds.words()
    return None


@dataclass
class _Grounds:
    """The inequalities and the further remarks on which the `sign` of the `whole` rests."""

    whole: sp.Expr
    sign: int
    context: Context
    positive: frozenset[sp.Symbol]
    equations: Equations
    stated: Sequence[sp.Expr]
    facts: list[Formula] = field(default_factory=list)
    remarks: list[Step] = field(default_factory=list)

    def words(self) -> Step:
        stated = [self.whole, *self.stated]
        facts = []
        for fact in self.facts:
            facts += [fact] * (not _is_among(quantity := next(atoms(fact)).expr, stated))
            stated.append(quantity)
        for fact in [f for f in facts if len(symbols_of(f)) == 1]:
            same = (f for f in facts if f != fact and symbols_of(f) == symbols_of(fact))
            facts = [f for f in facts if f != fact or not Context.of(every(same)).proves(fact)]
        shown = list(dict.fromkeys(map(plain_relation, facts)))
        since = [say("{}", raw(sp.And, *shown) if shown[1:] else shown[0])] if shown else []
        if not self.remarks:
            return say(", since {}", *since) if since else say("")
        where = say(", where {}", *since) if since else say("")
        return say(", since {}{}", listed(list(self.remarks)), where)

    def sign_as_written(self, expr: sp.Expr) -> int | None:
        """The sign that follows from that of each term or factor, and from plain facts."""
        if evident := evident_sign(expr, self.positive):
            return evident
        before = len(self.facts)
        if expr.is_Pow and expr.exp.is_Integer:
            # A square is not negative. In a sum some other term must be positive, and as a factor
            # of the whole, whose sign is proved, it is not zero.
            return 1 if expr.exp.is_even else self.sign_as_written(expr.base)
        if expr.is_Pow and self.sign_as_written(expr.base) == 1:
            return 1
        if expr.is_Mul:
            sides = [self.sign_as_written(factor) for factor in expr.args]
            return None if None in sides else (-1) ** sides.count(-1)
        if expr.is_Add and not self._bound(expr, 1) and not self._bound(expr, -1):
            sides = [self.sign_as_written(term) for term in expr.args]
            strict = any(not _is_square(term) for term in expr.args)
            if len(set(sides)) == 1 and sides[0] and strict:
                return sides[0]
        del self.facts[before:]
        return self._plain(expr)

    def _plain(self, expr: sp.Expr) -> int | None:
        """The sign of a short factor that a reader can take from the hypotheses."""
        if size(expr) > _MAX_FACT or not (side := self.context.sign(expr)):
            return None
        if bound := self._bound(expr, side):
            self.facts.append(bound)
        elif (logarithm := _logarithm(expr)) is not None:
            return side if self.sign_as_written(logarithm) else None
        elif (
            _is_among(expr, self.stated)
            or _is_assumed(expr, self.context)
            or (size(expr) <= _PLAIN and _is_comparison(expr))
        ):
            self.facts.append(sign_in(expr, (side,)))
        else:
            return None
        return side

    def _bound(self, expr: sp.Expr, side: int) -> Formula | None:
        """The assumed bound on a symbol that gives a*symbol + b this sign."""
        slope, symbol = (side * expr).as_coeff_Add()[1].as_coeff_Mul()
        for known in self._bounds(symbol) if symbol.is_Symbol else ():
            rest = sp.expand(side * expr - abs(slope) * known.expr)
            if rest.is_Rational and (rest > 0 or (rest == 0 and known.strict)):
                return _fact(known)
        return None

    def _bounds(self, symbol: sp.Symbol) -> Iterator[Known]:
        if isinstance(symbol, Named) and not symbol.in_place:
            if side := self.context.sign(symbol - 1):
                yield Known(side * (symbol - 1))
            return
        low, high = self.context.box.get(symbol, (-sp.oo, sp.oo))
        if isinstance(symbol, Named) and high > 1 and self.context.sign(1 - symbol) == 1:
            high = sp.S.One
        for expr in (e for e in self.stated if e.free_symbols == {symbol}):
            constant, term = expr.as_coeff_Add()
            slope, rest = term.as_coeff_Mul()
            if rest == symbol and (side := self.context.sign(symbol - (end := -constant / slope))):
                low, high = (max(low, end), high) if side > 0 else (low, min(high, end))
        for gap in (symbol - low, high - symbol):
            if not gap.has(sp.oo, -sp.oo) and (gap != symbol or symbol not in self.positive):
                yield Known(gap, self.context.proves(positive(gap)))

    def explains(self, factor: sp.Expr) -> bool:
        """Whether grounds for the sign of this factor of the whole were found and added."""
        if self.sign_as_written(factor):
            return True
        if size(factor) > _MAX_EXPLAINED or not (side := self.context.sign(factor)):
            return False
        if not (found := self._identity(side * factor) or self._evident_form(side * factor)):
            return self._has_no_root(factor)
        self.facts += map(_fact, found.used)
        if len(found.used) == 1 and found.form.args == (found.used[0].expr,):
            return True  # it is that known quantity itself
        if sp.expand(self.whole - side * factor) == 0:
            words = say("it equals {}", found.form)
        elif self._is_only(factor):
            words = say(
                f"it is a {'positive' if self.sign > 0 else 'negative'} multiple of {{}}",
                found.form,
            )
        else:
            shown = next((f for f in self._sums if sp.expand(f - side * factor) == 0), None)
            words = say("{}", equals(side * factor if shown is None else shown, found.form))
        self.remarks.append(say("{}" + f" by {self.equations.words}" * found.uses_equations, words))
        return True

    @property
    def _sums(self) -> list[sp.Expr]:
        """The factors of the whole, as they are written there."""
        bases = (factor.as_base_exp()[0] for factor in sp.Mul.make_args(self.whole))
        return [base for base in bases if base.is_Add and size(base) <= _MAX_FACT]

    def _is_only(self, factor: sp.Expr) -> bool:
        """Whether it is the one factor in doubt, and cannot be pointed at."""
        hidden = not (self.whole.has(factor) or self.whole.has(-factor))
        return hidden and _doubtful(self.whole, self.positive, squares=False)[1] == [factor]

    def _identity(self, expr: sp.Expr) -> Identity | None:
        for equations in dict.fromkeys([(), self.equations.exprs]):
            known = list(dict.fromkeys(self._known(sp.Tuple(expr, *equations))))
            lift = lift_of([expr, *(k.expr for k in known), *equations], self.positive)
            signed = {
                n
                for n, generator in enumerate(lift.generators)
                if lift.is_positive(n) or self.context.sign(generator.expr) == 1
            }
            found = Search(lift, signed, known, equations).identity(expr)
            if found and size(found.form) <= _MAX_IDENTITY:
                return found
        return None

    def _evident_form(self, expr: sp.Expr) -> Identity | None:
        forms = self.equations.forms(expr) if self.equations.forms else ()
        evident = (form for form in forms if evident_sign(form, self.positive) == 1)
        return next((Identity(form, (), True) for form in evident), None)

    def _known(self, exprs: sp.Basic) -> Iterator[Known]:
        """The facts in these symbols, and the tangent inequalities of exp and log."""
        symbols = exprs.free_symbols
        for symbol in sorted(symbols, key=sp.default_sort_key):
            yield from self._bounds(symbol)
        for fact in conjuncts(self.context.facts):
            if not isinstance(fact, Sign) or len(fact.signs - {0}) != 1:
                continue
            own = fact.expr.free_symbols
            if len(own) > 1 and own <= symbols and size(fact.expr) <= _MAX_FACT:
                yield Known(sum(fact.signs) * fact.expr, 0 not in fact.signs)
        for expr in (e for e in self.stated if e.free_symbols <= symbols and size(e) <= _MAX_FACT):
            yield from [Known(side * expr)] if (side := self.context.sign(expr)) else ()
        for term in sorted(exprs.atoms(sp.exp, sp.log), key=sp.default_sort_key):
            t, value = (term.args[0], term) if term.func is sp.exp else (term, term.args[0])
            side = self.context.sign(t)
            yield from [Known(side * (value - 1))] if side else ()
            yield Known(value - 1 - t, bool(side))
            yield Known(1 / value - 1 + t, bool(side))

    def _has_no_root(self, expr: sp.Expr) -> bool:
        """For a polynomial in one symbol, between the bounds on that."""
        lift = lift_of([expr], self.positive)
        symbol = next(iter(expr.free_symbols))
        if len(lift.generators) > 1 or (value := lift(expr)).den:
            return False
        bounds = [*self._bounds(symbol), *[Known(symbol)] * (symbol in self.positive)]
        if _roots_within(lift, value.num, bounds):
            return False
        needed = next(([b] for b in bounds if not _roots_within(lift, value.num, [b])), bounds)
        where = say(" with {}", raw(sp.And, *(plain_relation(_fact(k)) for k in needed)))
        anywhere = not _roots_within(lift, value.num, [])
        self.remarks.append(say("{} has no real root{}", expr, say("") if anywhere else where))
        return True


def _roots_within(lift: Lift, poly: Poly, bounds: Sequence[Known]) -> bool:
    """Whether a real root may satisfy all the bounds, their ends included."""
    (index,) = variables_of(poly)
    symbol, low, high = lift.generators[index].expr, None, None
    for known in bounds:
        end = known.expr.xreplace({symbol: sp.S.Zero})
        if known.expr - end == symbol:
            low = -end if low is None else max(low, -end)
        else:
            high = end if high is None else min(high, end)
    parts = [rational(c) for c in univariate(poly, index).coeffs()]
    return bool(sp.Poly(parts[::-1], sp.Dummy()).count_roots(low, high))


def _fact(known: Known) -> Formula:
    return sign_in(known.expr, (1,) if known.strict else (0, 1))


def _is_square(term: sp.Expr) -> bool:
    """Whether the term may vanish for having a squared sum as a factor."""
    return any(f.is_Pow and f.exp.is_even and f.base.is_Add for f in sp.Mul.make_args(term))


def _logarithm(expr: sp.Expr) -> sp.Expr | None:
    """t for 1 - exp(t), and t - 1 for log(t): the sign of either gives that of the other."""
    constant, term = expr.as_coeff_Add()
    if abs(constant) == 1 and (-constant * term).func is sp.exp:
        return (-constant * term).args[0]
    return expr.args[0] - 1 if expr.func is sp.log else None


def _is_comparison(expr: sp.Expr) -> bool:
    """Whether it compares two products, such as a*c and d."""
    if any(name.in_place for name in expr.atoms(Named)) and len(expr.free_symbols) > 2:
        return False  # no hypothesis speaks of coordinates
    factors = (f for term in expr.args for f in sp.Mul.make_args(term))
    return expr.is_Add and len(expr.args) == 2 and all(f.as_base_exp()[0].is_Atom for f in factors)


def _is_assumed(expr: sp.Expr, context: Context) -> bool:
    return _is_among(expr, [f.expr for f in conjuncts(context.facts) if isinstance(f, Sign)])


def _is_among(expr: sp.Expr, others: Sequence[sp.Expr]) -> bool:
    """Up to its sign."""
    same = (o for o in others if o.free_symbols == expr.free_symbols and size(o) <= 2 * _MAX_FACT)
    return any(sp.expand(expr - side * other) == 0 for other in same for side in (1, -1))
