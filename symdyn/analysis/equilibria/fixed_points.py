"""Fixed points, face by face: on a face some variables are zero and the rest positive."""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, suppress
from dataclasses import dataclass, field
from functools import cached_property
from itertools import combinations, islice

import sympy as sp

from symdyn.algebra import budget as budgets
from symdyn.algebra.expressions.abbreviations import Call, unfold
from symdyn.algebra.expressions.formula import (
    TRUE,
    Formula,
    applied,
    atoms,
    both,
    conjuncts,
    disjuncts,
    every,
    nonzero,
    positive,
    put,
    some,
    substitute,
    zero,
)
from symdyn.algebra.memory import remembered
from symdyn.algebra.prover.context import Context
from symdyn.algebra.prover.isolate import vanishing_factors
from symdyn.algebra.simplify.conditions import simplify
from symdyn.algebra.simplify.relations import plain_relation, relation
from symdyn.algebra.solve.moves import Eliminated, as_equation
from symdyn.algebra.solve.solutions import Solution
from symdyn.algebra.solve.systems import solve
from symdyn.algebra.steps import Roughly, Step, display, rounded, say
from symdyn.analysis.equilibria.advice import domain_advice
from symdyn.errors import OutOfBudget, Unable, Undecided
from symdyn.model.map import Map, assumption_rows, system_of
from symdyn.model.packing import Verbatim
from symdyn.model.system import System
from symdyn.notation.result import Row, Search, Typeset

MAX_FACES = 1024


@dataclass(frozen=True)
class Equilibrium:
    """A fixed point or a family of them. A coordinate without a closed form is its own variable."""

    system: System
    zeros: tuple[sp.Symbol, ...]
    solution: Solution

    @cached_property
    def coordinates(self) -> tuple[sp.Expr, ...]:
        values = dict.fromkeys(self.zeros, sp.S.Zero) | self.solution.values
        implicit = self.solution.free if self.solution.equations else ()
        return tuple(
            v if v not in values or values[v].has(*implicit) else values[v]
            for v in self.system.variables
        )

    @property
    def unknowns(self) -> tuple[sp.Symbol, ...]:
        pairs = zip(self.system.variables, self.coordinates, strict=True)
        return tuple(variable for variable, value in pairs if variable == value)

    @cached_property
    def equations(self) -> tuple[sp.Expr, ...]:
        """What the unknown coordinates of an implicit point satisfy."""
        if not self.solution.equations:
            return ()
        context = self.system.context.assume(self.signs, self.solution.where)
        gaps = (
            f - x
            for f, x in zip(self.system.image(self.coordinates), self.coordinates, strict=True)
        )
        reduced = (sp.Mul(*vanishing_factors(gap, context)) for gap in gaps)
        return tuple(equation for equation in reduced if equation.has(*self.unknowns))

    @property
    def aliases(self) -> dict[sp.Expr, sp.Expr]:
        """The unknown coordinates that equal another, as the past values of a variable do."""
        values = self.solution.values
        return {v: values[v] for v in self.unknowns if values.get(v) in self.unknowns}

    @property
    def distinct_equations(self) -> list[sp.Expr]:
        """The `equations` without the `aliases`."""
        equations = (equation.xreplace(self.aliases) for equation in self.equations)
        return list(dict.fromkeys(equation for equation in equations if equation != 0))

    @property
    def signs(self) -> Formula:
        return every(map(positive, self.unknowns)) if self.system.nonnegative else TRUE

    @property
    def facts_without_equations(self) -> Formula:
        return both(self.signs, self.solution.where)

    @property
    def facts(self) -> Formula:
        """All that is known at the point."""
        exists = self.solution.exists or TRUE
        return both(exists, self.facts_without_equations, *map(zero, self.equations))

    def approximation(self) -> sp.Basic | None:
        """The unknown of an implicit point to six digits, if it has been enclosed that tightly."""
        (unknown, *_), box = self.solution.free, Context.of(self.solution.within).box
        low, high = box.get(unknown, (-sp.oo, sp.oo))
        tight = low.is_finite and high.is_finite and high - low < abs(low) / 10**9
        return Roughly(unknown, rounded(low)) if tight else None

    @property
    def role(self) -> str:
        if not self.system.nonnegative or self.system.lower_iterates:
            return ""
        if len(self.zeros) == len(self.coordinates):
            return "extinction"
        return (
            "exclusion"
            if self.zeros
            else "coexistence"
            if len(self.coordinates) > 1
            else "positive"
        )


@dataclass(frozen=True)
class Face:
    """The `moves` solve the `equations`, unless those for the variables `ruled_out` cannot hold."""

    zeros: tuple[sp.Symbol, ...]
    points: tuple[Equilibrium, ...] = ()
    equations: tuple[sp.Basic, ...] = ()
    moves: tuple[Step, ...] = ()
    failure: str = ""
    ruled_out: tuple[sp.Symbol, ...] = ()
    is_undefined: bool = False

    @property
    def steps(self) -> tuple[Step, ...]:
        if self.is_undefined:
            return (say("The map is not defined there."),)
        if self.ruled_out:
            return (say("The equation for {} cannot hold there.", self.ruled_out[0]),)
        if not self.equations:
            return (say("The fixed-point equations hold identically."),)
        opening = say("The fixed-point equations reduce to {}.", display(*self.equations))
        moves = (Step(move.parts) for move in self.moves if not self._repeats(move))
        return (opening, *moves, *[say("They have no such solution.")] * (not self.points))

    def _repeats(self, move: Step) -> bool:
        shown = (set(equation.args) for equation in self.equations)
        return isinstance(move, Eliminated) and set(move.value.args) in shown

    @property
    def is_counted(self) -> bool:
        bounded = (c.most is not None for p in self.points for c in p.solution.counts)
        return not self.failure and all(bounded)


def face_zeros(system: System) -> Iterator[tuple[sp.Symbol, ...]]:
    """The variables that vanish on each face, from the origin to the interior."""
    if not system.nonnegative:
        yield ()
        return
    for count in range(len(system.variables) + 1):
        for present in combinations(system.variables, count):
            yield tuple(v for v in system.variables if v not in present)


def on_face(system: System, zeros: tuple[sp.Symbol, ...]) -> Formula:
    others = (v for v in system.variables if v not in zeros and system.nonnegative)
    return every([*map(zero, zeros), *map(positive, others)])


def with_zeros(expr: sp.Expr, values: dict[sp.Symbol, sp.Expr], context: Context) -> sp.Expr:
    """Substitute, deciding powers of zero by the context. Raises `Unable` if it is not known
    to have a value and be continuous, which does not mean that it has none."""
    if expr in values or not expr.args:
        return values.get(expr, expr)
    parts = [with_zeros(argument, values, context) for argument in expr.args]
    singular = expr.func is sp.log or (expr.is_Pow and not (expr.exp.is_Integer and expr.exp >= 0))
    if (
        singular
        and tuple(parts) != expr.args
        and context.normal(unfold(parts[0], context.opaque)) == 0
    ):
        if expr.is_Pow and context.sign(parts[1]) == 1:
            return sp.S.Zero
        raise Unable(f"{expr} is not known to have a value there")
    return applied(expr.func, *parts)


def value_at(expr: sp.Expr, values: dict[sp.Symbol, sp.Expr], context: Context) -> sp.Expr:
    """Like `with_zeros`, but a power of zero that the context does not decide is left as it is."""
    try:
        return with_zeros(expr, values, context)
    except Unable:
        return put(expr, values)


def is_admissible(system: System, at: dict[sp.Symbol, sp.Expr]) -> Formula:
    """What a solution of f(p) = p needs besides: the map has a value there and, if it is composed,
    no stage leaves the domain and no lower iterate fixes the point."""
    moved = (
        some(nonzero(f - x) for f, x in zip(rules, system.variables, strict=True))
        for rules in system.lower_iterates
    )
    return substitute(both(system.defined, *map(system.in_domain, system.stages), *moved), at)


def face_system(
    system: System, zeros: tuple[sp.Symbol, ...], context: Context
) -> tuple[list[sp.Expr], Formula] | None:
    """The images on a face, and where a fixed point of it may lie. None if the map has no value."""
    at = dict.fromkeys(zeros, sp.S.Zero)
    signs = substitute(on_face(system, zeros), at)
    inside = context.assume(signs)
    if inside.excludes(substitute(system.defined, at)):
        return None
    needs = (part for part in conjuncts(is_admissible(system, at)) if not inside.proves(part))
    where = both(signs, *(_decided(part, inside) for part in needs))
    return [value_at(rule, at, inside) for rule in system.rules], where


def _decided(condition: Formula, context: Context) -> Formula:
    """Without the alternatives that cannot occur, such as a zero base on an open face."""
    return some(part for part in disjuncts(condition) if not context.excludes(part))


@remembered
def solve_face(system: System, zeros: tuple[sp.Symbol, ...]) -> Face:
    """The fixed points on one face. Raises `Undecided` if they could not be described."""
    at = dict.fromkeys(zeros, sp.S.Zero)
    unknowns = [v for v in system.variables if v not in zeros]
    context = system.context
    if (found := face_system(system, zeros, context)) is None:
        return Face(zeros, is_undefined=True)
    images, where = found
    inside = context.assume(substitute(on_face(system, zeros), at))
    gaps = [image - v.xreplace(at) for image, v in zip(images, system.variables, strict=True)]
    factored = [vanishing_factors(gap, inside) for gap in gaps]
    if [] in factored:
        pairs = zip(system.variables, factored, strict=True)
        return Face(zeros, ruled_out=tuple(v for v, factors in pairs if not factors))
    equations = dict.fromkeys(as_equation(sp.Mul(*f), inside) for f in factored if f != [0])
    solved = solve(gaps, unknowns, where, context)
    points = tuple(Equilibrium(system, zeros, solution) for solution in solved.solutions)
    return Face(zeros, points, tuple(equations), solved.steps)


def existence_curve(system: System) -> tuple[list[sp.Expr], list[sp.Basic]] | None:
    """A function F and a parameter p such that fixed points lie where F = p, and their names."""
    points = (
        point for face in find_faces(system, budgets.DEFAULT_SECONDS) for point in face.points
    )
    for atom in (a for point in points for a in atoms(point.solution.exists or TRUE)):
        for call in atom.expr.atoms(Call):
            function, (level,) = (
                call.args[0],
                (atom.expr - atom.expr.coeff(call) * call).free_symbols,
            )
            return [function.value.expr, level], [Call(function, *function.value.variables), level]
    return None


def find_faces(
    system: System,
    seconds: float,
    limited: Callable[[float], AbstractContextManager[object]] = budgets.limited,
) -> list[Face]:
    """Every face, each within its own budget. A face that fails says why."""
    faces: list[Face] = []
    for zeros in islice(face_zeros(system), MAX_FACES + 1):
        try:
            if len(faces) == MAX_FACES:
                raise Unable(f"only the first {MAX_FACES} faces are examined")
            with limited(seconds):
                budgets.checkpoint()
                faces.append(solve_face(system, zeros))
        except Undecided as error:
            faces.append(Face(zeros, failure=str(error)))
    return faces


@dataclass(frozen=True, repr=False)
class FixedPoint(Typeset, Verbatim):
    """A fixed point, or a family of them.

    A coordinate with no closed form is the variable itself; `equations` then determine it and
    `where` says which solution is meant. Variables without equations range over a continuum.
    `exists` is the exact condition on the parameters, or None if that is open.
    """

    coordinates: tuple[sp.Expr, ...]
    equations: tuple[sp.Basic, ...]
    where: sp.Basic
    exists: sp.Basic | None
    _equilibrium: Equilibrium = field(compare=False)

    def _formulas(self) -> object:
        return self.coordinates

    def _rows(self) -> list[Row]:
        equilibrium = self._equilibrium
        kind = "fixed point" if equilibrium.solution.single else "fixed points"
        rows: list[Row] = [(f"{equilibrium.role} {kind}".strip(), sp.Tuple(*self.coordinates))]
        rows += [("  with", equation) for equation in self.equations]
        if self.where != sp.true:
            rows.append(("  for" if equilibrium.solution.is_continuum else "  and", self.where))
        if self.exists is not None:
            return [*rows, ("  exists" if self.exists == sp.true else "  exists iff", self.exists)]
        system = equilibrium.system
        counts = [
            (
                f"  {count_words(c.least, c.most)}" + " if" * (c.condition != TRUE),
                None
                if c.condition == TRUE
                else system.outward(relation(c.condition, system.context)),
            )
            for c in equilibrium.solution.counts
        ]
        return [*rows, *(counts or [("  existence is open", None)])]


def equilibrium_of(point: FixedPoint) -> Equilibrium:
    return point._equilibrium


def count_words(least: int, most: int | None) -> str:
    def word(number: int) -> str:
        return ["none", "one", "two", "three", "four"][number] if number < 5 else str(number)

    if most is None:
        return f"at least {word(least)}" if least else "an undetermined number"
    if least == most:
        return f"exactly {word(least)}" if least else "none"
    return f"between {word(least)} and {word(most)}" if least else f"at most {word(most)}"


def published(point: Equilibrium) -> FixedPoint:
    system, solution = point.system, point.solution
    where = both(
        point.signs,
        simplify(solution.where, system.context.assume(point.signs, solution.exists or TRUE)),
    )
    exists = solution.exists
    return FixedPoint(
        tuple(system.outward(value) for value in point.coordinates),
        tuple(system.outward(plain_relation(zero(e))) for e in point.equations),
        system.outward(plain_relation(where)),
        None if exists is None else system.outward(relation(exists, system.context)),
        point,
    )


def face_name(system: System, face: Face) -> str:
    if not system.nonnegative:
        return "the state space"
    return ", ".join(f"{v} {'=' if v in face.zeros else '>'} 0" for v in system.variables)


def fixed_points(model: Map, *, budget: float = budgets.DEFAULT_SECONDS) -> Search[FixedPoint]:
    """All fixed points in the model's domain, with the conditions under which they exist.

    The result is `.complete` if none is missing and the roots of every equation are bounded in
    number. `budget` is in seconds. When it runs out, the faces that were finished are returned.

    >>> [(p.coordinates, p.exists) for p in fixed_points(Map({"x": "a*x/(1 + x)"}))]
    [((0,), True), ((a - 1,), a > 1)]
    """
    system = system_of(model)
    points, reasons = [], []
    with budgets.limited(budget):
        for face in find_faces(system, budget):
            failure = face.failure
            try:
                points += [published(point) for point in face.points]
            except OutOfBudget as error:
                failure = str(error)
            if failure or not face.is_counted:
                cause = failure or "the number of solutions is not bounded"
                reasons.append(f"on {face_name(system, face)}, {cause}")
        rows = assumption_rows(system)
        with suppress(OutOfBudget):
            advice = domain_advice(system, (equilibrium_of(p).solution.exists for p in points))
            rows += [(advice, None)] * bool(advice)
    return Search(tuple(points), tuple(reasons), tuple(rows))
