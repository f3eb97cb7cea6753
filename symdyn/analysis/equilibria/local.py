"""A fixed point made ready for local analysis: arithmetic there is reduced by all that is known.

That includes the fixed-point equations, so the Jacobian at a point without a closed form is
rational in its coordinates, and the hypotheses, so a multiplier that equals 1 is seen to.
"""

from __future__ import annotations

from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from itertools import islice

import sympy as sp

from symdyn.algebra.expressions.abbreviations import Named, named, placeholder, unfold, unused_names
from symdyn.algebra.expressions.differentiate import diff
from symdyn.algebra.expressions.formula import (
    TRUE,
    Formula,
    Sign,
    both,
    conjuncts,
    defined,
    every,
    interior,
    nonnegative,
    put,
    substitute,
    symbols_of,
    transform,
    zero,
)
from symdyn.algebra.expressions.powers import general_powers
from symdyn.algebra.memory import remembered
from symdyn.algebra.prover.context import Context
from symdyn.algebra.prover.isolate import isolate
from symdyn.algebra.prover.quotient import Quotient
from symdyn.algebra.rings.fraction import Frac, coefficients
from symdyn.algebra.rings.lift import lift_of, size
from symdyn.algebra.rings.matrices import Matrix
from symdyn.analysis.equilibria.fixed_points import (
    Equilibrium,
    with_zeros,
)
from symdyn.errors import InputError, Unable
from symdyn.model.system import System


def displacements(system: System, *taken: str) -> tuple[sp.Symbol, ...]:
    """A symbol for the displacement of each variable: u, v, w, unless those are in use."""
    count, used = len(system.variables), {*system.names, *taken}
    for names in (["u", "v", "w"], ["xi", "eta", "zeta"]):
        if count <= 3 and not used & set(names[:count]):
            return tuple(map(sp.Symbol, names[:count]))
    stem = unused_names(used, ["u", "s", "xi", "zeta"], 1)[0]
    return tuple(map(sp.Symbol, unused_names({*used, stem}, [stem], count)))


def bearing_on(given: Formula, system: System, point: Sequence[sp.Expr]) -> Formula:
    """The hypotheses without those on variables that the point does not mention.

    Near the point the variables are bound: what is assumed of the state says nothing about them.
    """
    idle = set(system.variables) - sp.Tuple(*point).free_symbols
    return every(f for f in conjuncts(given) if not idle & symbols_of(transform(f, unfold)))


@dataclass(frozen=True)
class BasePoint:
    """A point that is fixed wherever `exists` and `facts` hold.

    `given` and `exists` concern the parameters. `facts` concern the `unknowns`, which are the
    symbols that stand for coordinates without a closed form.
    """

    system: System
    point: tuple[sp.Expr, ...]
    given: Formula = TRUE
    exists: Formula = TRUE
    facts: Formula = TRUE
    unknowns: tuple[sp.Symbol, ...] = ()
    is_single: bool = True
    multiplier: sp.Symbol | None = None  # a name for one root of the characteristic polynomial

    @staticmethod
    def of(point: Equilibrium, given: Formula = TRUE) -> BasePoint:
        exists = point.solution.exists or TRUE
        rest = point.facts, point.unknowns, point.solution.single
        given = bearing_on(given, point.system, point.coordinates)
        return BasePoint(point.system, point.coordinates, given, exists, *rest)

    def assuming(self, *facts: Formula) -> BasePoint:
        return replace(self, facts=both(self.facts, *facts))

    def within_face(self) -> BasePoint:
        """The point for the map on the smallest face through it, which must be invariant."""
        system, zeros = self.system, self.local.zeros
        absent = {system.variables[n]: sp.S.Zero for n in zeros}
        present = [n for n in range(len(self.point)) if n not in zeros]
        face = replace(
            system,
            variables=tuple(system.variables[n] for n in present),
            defined=substitute(system.defined, absent),
            stages=(),
            seasons=(),
            rules=tuple(with_zeros(system.rules[n], absent, self.local.context) for n in present),
        )
        return replace(self, system=face, point=tuple(self.point[n] for n in present))

    @property
    def names(self) -> set[str]:
        """Those of the model, and of any further symbols in the point or its hypotheses."""
        facts = transform(both(self.given, self.exists, self.facts), unfold)
        further = symbols_of(facts) | unfold(sp.Tuple(*self.point)).free_symbols
        return self.system.names | {symbol.name for symbol in further}

    @cached_property
    def displacements(self) -> tuple[sp.Symbol, ...]:
        return displacements(self.system, *self.names)

    @property
    def outer(self) -> Context:
        """What is assumed of the parameters before the point is known to exist."""
        return self.system.context.assume(self.given)

    @property
    def local(self) -> LocalMap:
        return _local(self)


def _below(value: Frac) -> Collection[int]:
    """The variables of its denominator."""
    return value.ring.polynomial(value.denominator()).variables()


@remembered
def _local(base_point: BasePoint) -> LocalMap:
    return LocalMap(base_point)


class LocalMap:
    """The map at a base point. Parameters that hypotheses fix are put in; radicals get a name."""

    def __init__(self, base_point: BasePoint) -> None:
        self.base_point, self.system = base_point, base_point.system
        self.point = base_point.point
        self._facts = both(
            self.system.assumptions, base_point.given, base_point.exists, base_point.facts
        )
        self.roots: tuple[sp.Symbol, ...] = ()
        self.fixed: dict[sp.Symbol, sp.Expr] = {}
        self._name_radicals()
        self._fix_parameters()
        self.context = Context.of(self._facts, frozenset(self.roots))
        self.rules = tuple(put(rule, self.fixed) for rule in self.system.rules)
        self.defined = substitute(self.system.defined, self.fixed)
        self.point = tuple(min(self.context.normal(c), c, key=size) for c in self.point)
        self.values = dict(zip(self.system.variables, self.point, strict=True))

    def _name_radicals(self) -> None:
        """Treat a coordinate θ = a + b√d as a symbol that satisfies its quadratic equation."""
        for position in sorted(range(len(self.point)), key=lambda n: size(self.point[n])):
            coordinate = self.point[position]
            names = [
                n for n in coordinate.atoms(Named) if n not in self.roots and _radicals(unfold(n))
            ]
            root = names[0] if names else named("theta", coordinate)
            value = unfold(root.value, self.roots)
            if len(radicals := _radicals(value)) != 1:
                continue
            radical = radicals.pop()
            lift = lift_of([value, radical], self.base_point.outer.positive)
            generators = [i for i in lift(radical).variables() if lift.generators[i].kind == "root"]
            if len(generators) != 1:
                continue
            # The coordinate may be the reciprocal of such a number.
            side = -1 if generators[0] in _below(lift(value)) else 1
            if generators[0] in _below(lifted := lift(value**side)):
                continue
            parts = [
                Frac(lift.ring, c, lifted.den) for c in coefficients(lifted.num, generators[0])
            ]
            if len(parts) != 2 or not Context.of(self._facts).nonzero(lift.lower(parts[1])):
                continue
            generator = lift.generators[generators[0]]
            square_root = (root**side - lift.lower(parts[0])) / lift.lower(parts[1])
            radicand = lift.lower(generator.argument)
            self.roots += (root,)

            rewritten = partial(self._replace_radical, radicand, square_root)
            self.point = tuple(root if c == root.value else rewritten(c) for c in self.point)
            cleared = (square_root**2 - radicand) * root ** (1 - side)
            relation = self.base_point.outer.normal(cleared)
            self._facts = both(
                transform(self._facts, rewritten), zero(relation), nonnegative(square_root)
            )
        self.point = tuple(unfold(c, self.roots) for c in self.point)
        self._facts = transform(self._facts, lambda expr: unfold(expr, self.roots))

    def _replace_radical(self, radicand: sp.Expr, value: sp.Expr, expr: sp.Expr) -> sp.Expr:
        """Put `value` for the square root of `radicand`, however that is spelt."""
        context, expr, replacements = self.base_point.outer, unfold(expr, self.roots), {}
        for power in expr.atoms(sp.Pow):
            if power.exp.is_Rational and power.exp.q == 2 and power.free_symbols:
                ratio = context.normal(sp.sqrt(context.normal(power.base / radicand)))
                if not _radicals(ratio) and context.sign(ratio) == 1:
                    replacements[power] = (ratio * value) ** power.exp.p
        return expr.xreplace(replacements)

    def _fix_parameters(self) -> None:
        loose = (*self.roots, *self.base_point.unknowns, self.base_point.multiplier)
        while True:
            equations = [f for f in conjuncts(self._facts) if isinstance(f, Sign) and f.is_equation]
            rest = every(f for f in conjuncts(self._facts) if f not in equations)
            context = Context.of(rest, frozenset(self.roots))
            options = [
                (size(found.value), n, equation, found)
                for equation in equations
                if not equation.expr.has(*loose)
                for n, parameter in enumerate(self.system.parameters)
                if (found := isolate(equation.expr, parameter, context))
            ]
            if not options:
                return
            _, _, equation, found = min(options, key=lambda option: option[:2])
            value = {found.symbol: found.value}
            others = (f for f in conjuncts(self._facts) if f != equation)
            self._facts = substitute(both(*others, found.needs), value)
            self.point = tuple(c.xreplace(value) for c in self.point)
            self.fixed = {p: v.xreplace(value) for p, v in self.fixed.items()} | value

    def translate(self, expr: sp.Expr) -> sp.Expr:
        """An expression in the model's parameters, with what the hypotheses fix put in."""
        return unfold(expr, self.roots).xreplace(self.fixed)

    def at(self, expr: sp.Expr) -> sp.Expr:
        """The value of an expression at the point. Raises `Unable` where it has none."""
        return with_zeros(expr, self.values, self.context)

    @cached_property
    def edges(self) -> tuple[Formula, ...]:
        """The conditions for the map to have a value that may fail arbitrarily near the point."""
        variables = self.system.variables
        anywhere = self.context.without(variables)
        return tuple(
            need
            for need in conjuncts(self.defined)
            if symbols_of(need) & set(variables)
            and interior(need) != need
            and not self.context.proves(substitute(interior(need), self.values))
            and not anywhere.proves(need)
        )

    @cached_property
    def is_analytic(self) -> bool:
        needs = substitute(every(defined(rule, smooth=True) for rule in self.rules), self.values)
        return self.context.proves(needs) and not self.edges

    def is_analytic_in(self, parameters: Iterable[sp.Symbol]) -> bool:
        """Jointly in the state and in these parameters, on both sides of their values."""
        moving = set(parameters)
        inside = every(need for need in conjuncts(self.system.smooth) if symbols_of(need) & moving)
        return self.is_analytic and self.context.proves(
            substitute(substitute(inside, self.fixed), self.values)
        )

    @cached_property
    def partials(self) -> list[list[sp.Expr]]:
        """The partial derivatives, which are continuous at the point if this succeeds."""
        variables = self.system.variables
        if self.is_analytic:
            return [[diff(f, v).xreplace(self.values) for v in variables] for f in self.rules]
        rows = partials_at(self.rules, variables, self.values, self.context)
        if not self.context.proves(every(defined(entry) for row in rows for entry in row)):
            raise NotDifferentiable
        return rows

    @cached_property
    def residuals(self) -> list[sp.Expr]:
        return [self.at(rule) - c for rule, c in zip(self.rules, self.point, strict=True)]

    @cached_property
    def field(self) -> Quotient:
        probes = [entry for row in self.partials for entry in row]
        known = [f.expr for f in conjuncts(self._facts) if isinstance(f, Sign) and f.is_equation]
        equations = sorted([*known, *self.residuals], key=lambda e: not e.has(sp.exp, sp.log))
        symbols = [*self.system.symbols, *self.point, EIGENVALUE]
        return Quotient(
            symbols, equations, self.context, (*self.roots, self.base_point.multiplier), probes
        )

    @cached_property
    def jacobian(self) -> Matrix:
        return [[self.field(entry) for entry in row] for row in self.partials]

    @cached_property
    def shown_jacobian(self) -> sp.ImmutableMatrix:
        def shown(value: Frac, raw: sp.Expr) -> sp.Expr:
            return min(self.field.lower(value), self.context.normal(raw), key=size)

        rows = zip(self.jacobian, self.partials, strict=True)
        return sp.ImmutableMatrix([list(map(shown, values, raws)) for values, raws in rows])

    def evident_form(self, expr: sp.Expr) -> sp.Expr | None:
        """An equal expression whose sign can be read off, by the equation of a named root."""

        def is_evident(form: sp.Expr) -> bool:
            lift = lift_of(
                [form], self.context.positive | {r for r in self.roots if self.context.sign(r) == 1}
            )
            return all(lift.evident_sign(base) for base, _ in lift(form).factors()[1])

        equations = (
            f.expr for f in conjuncts(self._facts) if isinstance(f, Sign) and f.is_equation
        )
        for equation in () if is_evident(expr) else equations:
            for parameter in self.system.parameters if equation.is_rational_function() else ():
                if (found := isolate(equation, parameter, self.context)) and self.context.nonzero(
                    parameter
                ):
                    form = self.context.normal(expr.xreplace({parameter: found.value}))
                    form = min(form, self.context.normal(form * parameter / found.value), key=size)
                    if is_evident(form):
                        return form
        return None

    @property
    def zeros(self) -> list[int]:
        """The coordinates in which the point lies on the boundary of the domain."""
        return [n for n, c in enumerate(self.point) if c == 0 and self.system.nonnegative]

    def face_is_invariant(self, positions: list[int]) -> bool:
        """Whether the map keeps these coordinates at the values they have at the point."""
        held = {self.system.variables[n]: self.point[n] for n in positions}
        free = {v: sp.Dummy(v.name) for v in self.system.variables if v not in held}
        try:
            images = [with_zeros(self.rules[n], held | free, self.context) for n in positions]
            return all(
                self.context.normal(f - c) == 0 for f, c in zip(images, held.values(), strict=True)
            )
        except Unable:
            return False


EIGENVALUE = placeholder("lambda")


class NotDifferentiable(Unable):
    def __str__(self) -> str:
        return "the map is not shown to be continuously differentiable at this point"


def partials_at(
    rules: Sequence[sp.Expr],
    variables: Sequence[sp.Symbol],
    values: dict[sp.Symbol, sp.Expr],
    context: Context,
) -> list[list[sp.Expr]]:
    """The Jacobian matrix at values that may make the base of a power zero."""
    try:
        return [
            [with_zeros(_merge_powers(diff(rule, v)), values, context) for v in variables]
            for rule in rules
        ]
    except Unable:
        raise NotDifferentiable from None


def _merge_powers(expr: sp.Expr) -> sp.Expr:
    """Write y**d/y as y**(d - 1) throughout, so that a zero base decides the value."""
    if not general_powers(expr):
        return expr
    merged = expr.func(*map(_merge_powers, expr.args))
    return sp.powsimp(merged, combine="exp") if merged.is_Mul else merged


def _radicals(expr: sp.Expr) -> set[sp.Expr]:
    powers = (p for p in expr.atoms(sp.Pow) if p.exp.is_Rational and p.exp.q == 2)
    return {sp.sqrt(p.base) for p in powers if p.free_symbols}


def special_exponents(base_point: BasePoint) -> Iterator[BasePoint]:
    """Where a symbolic exponent keeps the map from being smooth: its two least whole values."""
    local = base_point.local
    if local.is_analytic:
        return
    powers = (
        p for rule in local.rules for p in rule.atoms(sp.Pow) if p.base.xreplace(local.values) == 0
    )
    exponents = {symbol for power in powers for symbol in power.exp.free_symbols}
    for exponent in exponents & set(local.system.parameters) if len(exponents) == 1 else ():
        values = (zero(exponent - k) for k in range(1, 10))
        for value in islice((v for v in values if not local.context.excludes(v)), 2):
            yield replace(base_point, exists=both(base_point.exists, value))


def with_parameter_as_variable(base_point: BasePoint, parameter: sp.Symbol) -> BasePoint:
    """The point in the larger system, at the value of the parameter that its hypotheses fix."""
    system = base_point.system
    equations = (
        f.expr for f in conjuncts(base_point.given) if isinstance(f, Sign) and f.is_equation
    )
    solutions = (isolate(e, parameter, system.context) for e in equations if e.has(parameter))
    value = next((found.value for found in solutions if found), None)
    if value is None or value.has(*system.variables):
        raise InputError(f"over: fix {parameter} in `given`, as in '{parameter} == 1'")
    at = {parameter: value}
    users = dict(zip(system.symbols, system.originals, strict=True))
    larger = replace(
        system.at(at), variables=(*system.variables, parameter), rules=(*system.rules, parameter)
    )
    return replace(
        base_point,
        system=replace(larger, originals=tuple(users[s] for s in larger.symbols)),
        point=(*(coordinate.xreplace(at) for coordinate in base_point.point), value),
        given=substitute(both(base_point.given, system.assumptions), at),
        exists=substitute(base_point.exists, at),
        facts=substitute(base_point.facts, at),
    )
