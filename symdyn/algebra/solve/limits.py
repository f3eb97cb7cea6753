"""One-sided limits with parameters, by leading terms.

A leading term `(c, scale)` says that the function is `(c + o(1))` times the scale as the variable
ε falls to zero. The scale maps each rank to its weight w: rank p > 0 stands for `exp(w/ε**p)`,
rank 0 for `(1/ε)**w` and rank -1 for `log(1/ε)**w`. The coefficient may be zero, so its sign is
asked before it is divided by.
"""

from typing import TypeAlias

import sympy as sp

from symdyn.algebra.expressions.differentiate import diff
from symdyn.algebra.expressions.formula import All, Formula, Sign, applied, defined, substitute
from symdyn.algebra.prover.cases import Branch
from symdyn.algebra.rings.lift import lift_of
from symdyn.errors import Unable

Scale: TypeAlias = dict[sp.Rational | int, sp.Expr]
Lead: TypeAlias = tuple[sp.Expr, Scale]
_EPSILON = sp.Dummy("epsilon")
_ORDERS = 6
_NEGLIGIBLE: Lead = (sp.S.Zero, {0: sp.Integer(-100)})


def limit(expr: sp.Expr, symbol: sp.Symbol, end: sp.Expr, side: int, branch: Branch) -> sp.Expr:
    """The limit at `end`, from above if `side` is 1 and from below if it is -1. May be infinite."""
    shifted = expr.xreplace({symbol: _near(end, side)})
    try:
        return _Leads(branch).limit(shifted)
    except Unable:  # a coefficient may have vanished in this case: put in what the case fixes
        values = branch.context.solved[1]
        if not values:
            raise
        return _Leads(branch).limit(shifted.xreplace(values))


def holds_near(
    formula: Formula, symbol: sp.Symbol, end: sp.Expr, side: int, branch: Branch
) -> bool:
    """Whether the formula holds at all points close enough to `end` on this side, or at none.

    Its parts are asked in order, so a condition of `defined` comes after those that it needs.
    """
    if not isinstance(formula, Sign):
        found = (holds_near(part, symbol, end, side, branch) for part in formula.parts)
        return all(found) if isinstance(formula, All) else any(found)
    if not formula.expr.has(symbol):
        return branch.holds(formula)
    leads, shifted = _Leads(branch), formula.expr.xreplace({symbol: _near(end, side)})
    if branch.context.normal(shifted) == 0:
        return 0 in formula.signs
    return leads.definite(leads.lead(shifted)[0]) in formula.signs


def _near(end: sp.Expr, side: int) -> sp.Expr:
    return end + side * _EPSILON if end.is_finite is not False else -side / _EPSILON


def _merged_logarithms(total: sp.Expr) -> sp.Expr:
    """The sum with k*log(a) - k*log(b) as k*log(a/b), in which leading terms can cancel."""
    products: dict[sp.Expr, sp.Expr] = {}
    rest = []
    for term in total.args:
        weight, varying = term.as_independent(_EPSILON, as_Add=False)
        if varying.func is sp.log:
            side = -1 if -weight in products else 1
            products[side * weight] = products.get(side * weight, 1) * varying.args[0] ** side
        else:
            rest.append(term)
    return sp.Add(*rest, *(weight * sp.log(product) for weight, product in products.items()))


class _Leads:
    def __init__(self, branch: Branch) -> None:
        self.branch = branch

    def limit(self, expr: sp.Expr) -> sp.Expr:
        coefficient, scale = self.lead(expr)
        growth = self.growth(scale)
        if growth <= 0:
            return self.normal(coefficient) if growth == 0 else sp.S.Zero
        return self.definite(coefficient) * sp.oo

    def normal(self, expr: sp.Expr) -> sp.Expr:
        return self.branch.context.normal(expr)

    def definite(self, coefficient: sp.Expr) -> int:
        if sign := self.branch.sign(coefficient):
            return sign
        raise Unable("a limit is indeterminate")

    def growth(self, scale: Scale) -> int:
        signs = (self.branch.sign(scale[rank]) for rank in sorted(scale, reverse=True))
        return next((sign for sign in signs if sign), 0)

    def combined(self, left: Scale, right: Scale, power: sp.Expr | int = 1) -> Scale:
        weights = {
            r: left.get(r, sp.S.Zero) + power * right.get(r, sp.S.Zero) for r in left | right
        }
        return {rank: w for rank, weight in weights.items() if (w := self.normal(weight)) != 0}

    def lead(self, expr: sp.Expr, rewrite: bool = True) -> Lead:
        if not expr.has(_EPSILON):
            return expr, {}
        if expr == _EPSILON:
            return sp.S.One, {0: sp.S.NegativeOne}
        if expr.is_Add:
            return self.of_sum(expr, rewrite)
        if expr.is_Mul:
            coefficient = sp.S.One
            scale: Scale = {}
            for c, s in map(self.lead, expr.args):
                coefficient, scale = coefficient * c, self.combined(scale, s)
            return coefficient, scale
        if expr.is_Pow and expr.exp.has(_EPSILON):
            sign = 1 if expr.base.has(_EPSILON) else self.branch.sign(expr.base)
            if sign > 0:  # the logarithm of a base that moves asks for its sign
                return self.of_exp(expr.exp * sp.log(expr.base))
            if sign == 0 and self.definite(self.lead(expr.exp)[0]) > 0:
                return _NEGLIGIBLE
            raise Unable("a power has no value near the limit")
        if expr.is_Pow:
            coefficient, scale = self.lead(expr.base)
            natural = expr.exp.is_Integer and expr.exp > 0
            if not natural and self.definite(coefficient) < 0 and not expr.exp.is_Integer:
                raise Unable("a negative quantity is raised to a power that may not be whole")
            return coefficient**expr.exp, self.combined({}, scale, expr.exp)
        if expr.func is sp.Abs:
            coefficient, scale = self.lead(expr.args[0])
            return self.branch.sign(coefficient) * coefficient, scale
        if expr.func is sp.exp:
            return self.of_exp(expr.args[0])
        if expr.func is sp.log:
            return self.of_log(expr.args[0])
        if expr.func in (sp.sinh, sp.cosh, sp.tanh):
            return self.lead(expr.rewrite(sp.exp))
        if expr.func in (sp.sin, sp.cos, sp.atan):
            inner = self.limit(expr.args[0])
            if inner == 0 and expr.func is not sp.cos:
                return self.lead(expr.args[0])
            if inner.is_finite is not False or expr.func is sp.atan:
                return expr.func(inner), {}
            return sp.S.Zero, {-1: sp.S.One}  # bounded, so smaller than a logarithm
        raise Unable(f"the limit of {expr.func.__name__} is not known")

    def of_sum(self, expr: sp.Expr, rewrite: bool) -> Lead:
        (coefficient, scale), *rest = map(self.lead, expr.args)
        for c, s in rest:
            order = self.growth(self.combined(s, scale, -1))
            if order >= 0:
                coefficient, scale = (c, s) if order else (coefficient + c, scale)
        if (coefficient := self.normal(coefficient)) != 0:
            return coefficient, scale
        if found := self.taylor(expr):
            return found
        if (merged := _merged_logarithms(expr)) != expr:
            return self.lead(merged, rewrite)
        if rewrite:
            lift = lift_of([expr], self.branch.context.positive | {_EPSILON})
            value = lift(expr).cancelled()
            if not value:
                return _NEGLIGIBLE
            above = self.lead(sp.expand_mul(lift.lower(value.num)), rewrite=False)
            below = self.lead(sp.expand_mul(lift.lower(value.denominator())), rewrite=False)
            if self.normal(below[0]) != 0 and self.definite(below[0]):
                return above[0] / below[0], self.combined(above[1], below[1], -1)
        return coefficient, scale

    def taylor(self, expr: sp.Expr) -> Lead | None:
        if not self.branch.context.proves(substitute(defined(expr, True), {_EPSILON: sp.S.Zero})):
            return None
        for order in range(_ORDERS):
            value = self.normal(expr.xreplace({_EPSILON: sp.S.Zero}))
            if value != 0:
                return value / sp.factorial(order), {0: sp.Integer(-order)} if order else {}
            expr = diff(expr, _EPSILON)
        return sp.S.Zero, {0: sp.Integer(1 - _ORDERS)}

    def of_exp(self, argument: sp.Expr) -> Lead:
        result: Scale = {}
        for _ in range(_ORDERS):
            coefficient, scale = self.lead(argument)
            growth = self.growth(scale)
            if growth <= 0:
                return applied(sp.exp, coefficient) if growth == 0 else sp.S.One, result
            if scale == {-1: 1}:
                rank, term = sp.S.Zero, -sp.log(_EPSILON)
            elif set(scale) == {0} and scale[0].is_Rational:
                rank, term = scale[0], _EPSILON ** -scale[0]
            elif not result and self.growth(self.combined(scale, {-1: sp.S.One}, -1)) > 0:
                if self.definite(coefficient) < 0:
                    return _NEGLIGIBLE
                break
            else:
                break
            result = self.combined(result, {rank: coefficient})
            argument = argument - coefficient * term
        raise Unable("an exponential grows in a way that is not handled")

    def of_log(self, argument: sp.Expr) -> Lead:
        coefficient, scale = self.lead(argument)
        if self.definite(coefficient) < 0:
            raise Unable("the logarithm of a negative quantity is taken")
        for rank in sorted(scale, reverse=True):
            if self.branch.sign(scale[rank]):
                if rank < 0:
                    raise Unable("an iterated logarithm is not handled")
                return scale[rank], {0: sp.Rational(rank)} if rank > 0 else {-1: sp.S.One}
        if self.normal(coefficient) == 1:
            return self.lead(argument - 1)
        return sp.log(coefficient), {}
