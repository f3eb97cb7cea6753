"""Seeded claims, as text, from every word of the language.

A point is written «p;q», so that it can be reordered and rescaled. Values and thresholds are
derived with sympy, so that many claims are true or fail only at a tie.
"""

import re
from dataclasses import dataclass, replace
from functools import cached_property, partial

import sympy as sp

from symdyn.claims.language import BIFURCATIONS, CODIMENSION_TWO, MANIFOLDS
from tests.generated.models import NUMBERS, formula, substituted, symbols_in

RELATIONS = ["<", "<=", ">", ">=", "==", "!="]
ORDERS = ["<", "<", "<=", ">", ">", ">="]
POINT = re.compile(r"«([^»]*)»")
_LONGEST = 160  # characters of a derived formula


def written(text):
    return text and POINT.sub(lambda found: found[1].replace(";", ", "), text)


@dataclass(frozen=True)
class Statement:
    """`free`, `let` and `original` are as in a study. `truth` is given if it is known."""

    says: str
    given: tuple = ()
    iff: str | None = None
    free: tuple = ()
    let: tuple = ()
    original: bool = False
    truth: bool | None = None

    @property
    def arguments(self):
        return written(self.says), [written(part) for part in self.given] or None, written(self.iff)

    def changed(self, change):
        given, iff = tuple(map(change, self.given)), self.iff and change(self.iff)
        return replace(self, says=change(self.says), given=given, iff=iff)

    @property
    def text(self):
        return " ".join([self.says, *self.given, self.iff or "", *(body for _, body in self.let)])

    def assuming(self, *more):
        return replace(self, given=(*self.given, *more))

    def negated(self):
        truth = None if self.truth is None else not self.truth
        return replace(self, says=f"not ({self.says})", truth=truth)


def _read(text):
    names = {name: sp.Symbol(name) for name in symbols_in(text)}
    names |= {f"log{base}": partial(_logarithm, base) for base in (2, 10)}
    return sp.sympify(text, locals=names, rational=True)


def _determinant(matrix):
    """Left as it comes: sympy's own may simplify for minutes."""
    if matrix.rows == 1:
        return matrix[0]
    minors = (_determinant(matrix.minor_submatrix(0, k)) for k in range(matrix.cols))
    return sp.Add(*((-1) ** k * matrix[0, k] * minor for k, minor in enumerate(minors)))


def _logarithm(base, argument):
    return sp.log(argument, base)


class Grammar:
    def __init__(self, spec, parameters, draw, focus=None):
        self.spec, self.draw, self.pick = spec, draw, draw.choice
        self.variables, self.parameters = spec.variables, parameters
        known = {*self.variables, *parameters}
        self.points = [p for p in spec.points if set(symbols_in(p)) <= known]
        self.known, self.focus = known, focus
        self.needs = []  # hypotheses that the statement being drawn calls for
        self.free = []  # its further symbols

    def claim(self):
        if self.spec.unfolding and self.chance(0.6):
            return self.unfolding()
        # A study cannot name an iterate.
        further = self.chance(0.12) and self.spec.period == 1 and "s" not in self.known
        self.free = ["s"] * further
        statement = self._claim()
        if further and "s" not in symbols_in(statement.text):
            quantity = self.pick([*self.parameters * 2, *self.variables, self.expression()])
            statement = statement.assuming(f"{quantity} {self.pick(['==', *ORDERS])} s")
        if further and self.chance(0.7):
            statement = statement.assuming(f"s {self.pick(RELATIONS)} {self.pick(['0', *NUMBERS])}")
        return replace(statement, free=tuple(self.free))

    def unfolding(self):
        """A statement whose truth is known. The right word is drawn most often."""
        known = self.spec.unfolding
        word = known.word if self.chance(0.5) else self.pick(CODIMENSION_TWO)
        says = f"{word}({self.pick(['a, b', 'b, a'])}, «{self.spec.points[0]}»)"
        if self.chance(0.25):
            return Statement(says, iff=known.where)
        return Statement(says, (known.where,), truth=known.is_generic and word == known.word)

    def _claim(self):
        self.needs, draw = [], self.draw
        if self.spec.unfolding and self.chance(0.7):
            self.needs.append(self.spec.unfolding.where)
        self.point = self._point()
        says = getattr(self, self.focus or "statement")()
        if (kind := draw.random()) < 0.16:
            says = f"{says} {'and' if kind < 0.07 else 'or'} {self.statement()}"
        given = [*dict.fromkeys(self.needs)]
        given += [self.hypothesis() for _ in range(self.pick([0, 1, 1, 1, 2]) * (not given))]
        given += [self.hypothesis()] * self.chance(0.15)
        if draw.random() < 0.18:
            return Statement(says, tuple(given), self.hypothesis())
        return Statement(says, tuple(given))

    # Parts

    def chance(self, probability):
        return self.draw.random() < probability

    def _point(self):
        if self.points and self.chance(0.8):
            return self.pick(self.fixed if self.fixed and self.chance(0.8) else self.points)
        if self.chance(0.6):
            state = ";".join(self.variables)
            self.needs += [f"fixed(«{state}»)", *[f"{self.variables[-1]} > 0"] * self.chance(0.5)]
            return state
        return ";".join(self.pick(["0", "1", self.number()]) for _ in self.variables)

    def number(self):
        if self.free and self.chance(0.5):
            return self.pick(self.free)
        if self.chance(0.04):
            odd = "1000000 1e-9 1.000000001 exp(1) sqrt(2) log(2) LambertW(1)".split()
            return self.pick([*odd, *(f"LambertW({p})" for p in self.parameters)])
        return self.pick([*NUMBERS, "0", "0", "1", "-1", *self.parameters * 3])

    def shown(self, expr):
        """A derived formula as text, or some number if it cannot be written."""
        text = str(expr).replace("**", "^").replace("Abs", "abs")
        text = re.sub(r"\bE\b", "exp(1)", text) if "E" not in self.known else text
        unusable = expr.has(sp.nan, sp.zoo, sp.oo, sp.I) or len(text) > _LONGEST
        return self.number() if unusable or set(symbols_in(text)) - self.known else text

    def perturbed(self, text):
        return text if self.chance(0.8) else f"({text}){self.pick(['*2', ' + 1/1000', '*(-1)'])}"

    @cached_property
    def rules(self):
        return sp.Matrix([_read(rule) for rule in self.spec.composed.values()])

    @cached_property
    def fixed(self):
        """Those of the points that are plainly fixed for all parameters."""

        def is_fixed(point):
            at = sp.Matrix([_read(x) for x in point.split(";")])
            image = self.rules.xreplace(dict(zip(map(sp.Symbol, self.variables), at, strict=True)))
            return not any(gap != 0 for gap in image - at)

        return list(filter(is_fixed, self.points))

    @cached_property
    def partials(self):
        return self.rules.jacobian([sp.Symbol(x) for x in self.variables])

    @property
    def jacobian(self):
        at = zip(map(sp.Symbol, self.variables), map(_read, self.point.split(";")), strict=True)
        return self.partials.xreplace(dict(at))

    def expression(self):
        x = self.pick(self.variables)
        own = formula(self.draw, self.variables, self.pick([1, 1, 2]))
        own = substituted(own, {p: self.number().join("()") for p in "ab" if p not in self.known})
        return self.pick([f"{x}'", f"{x}'", f"{x}' - {x}", f"{x}'/{x}", f"next({own})", own, own])

    def threshold(self, relations=ORDERS):
        """A condition on the multipliers of the point, in terms of the parameters."""
        matrix, relation = self.jacobian, self.pick(relations)
        if len(matrix) == 4 and matrix[0, 1] != 0 and matrix[1, 0] != 0:
            t, d = matrix.trace(), matrix[0, 0] * matrix[1, 1] - matrix[0, 1] * matrix[1, 0]
            return f"{self.shown(self.pick([d - 1, d - 1, 1 + t + d, 1 - t + d]))} {relation} 0"
        k = self.draw.randrange(matrix.rows)
        entry = self.shown(matrix[k, k])
        if relation != "==" and self.chance(0.5):
            return f"abs({entry}) {relation} 1"
        return f"{entry} {relation} {self.pick(['1', '-1'])}"

    def region(self):
        x, bound = self.pick(self.variables), self.number()
        y, relation = self.pick(self.variables), self.pick(ORDERS)
        coordinate = self.pick(self.point.split(";"))
        return self.pick(
            [
                f"{x} > 0", f"{x} >= 0", f"{x} == 0", f"{x} <= {bound}", f"{x} {relation} {bound}",
                f"0 {self.pick(['<', '<='])} {x} <= {bound}", f"{x} + {y} {relation} {bound}",
                f"{x} {self.pick(RELATIONS)} {coordinate}", f"abs({x}) <= {bound}",
                " and ".join(f"{v} > 0" for v in self.variables), f"({x} < 1 or {y} > {bound})",
            ]
        )  # fmt: skip

    def assignment(self):
        return " and ".join(f"{p} == {self.pick(NUMBERS)}" for p in self.parameters)

    def hypothesis(self):
        kind = self.draw.random()
        if kind < 0.1 or (not self.parameters and kind < 0.8):
            return self.region()
        if kind < 0.17 or not self.parameters:
            return f"({self.statement()})"
        if kind < 0.42:
            text = self.threshold([*ORDERS, "==", "=="])
            return text if symbols_in(text) else self.assignment()
        if kind < 0.55:
            return self.assignment()
        a, other = self.pick(self.parameters), self.number()
        other = "1" if other in (a, "0", "-1") and a not in self.spec.real else other
        if kind < 0.63:
            return self.pick(
                [
                    f"({a} == {other} or {a} == {self.pick(NUMBERS)})",
                    f"{a}^2 == {other}",
                    f"{a}*exp({a}) == {other}",
                    f"{a} == {self.pick(self.variables)}",
                    f"{a} ~= 1.5",
                ]
            )
        return f"{a} {self.pick([*ORDERS, '==', '!='])} {other}"

    # Statements

    def statement(self):
        kinds = {
            self.local: 22, self.comparison: 14, self.derivative: 9, self.calculus: 8,
            self.limit: 6, self.count: 13, self.manifold: 7, self.bifurcation: 8, self.orbits: 13,
        }  # fmt: skip
        return self.draw.choices(list(kinds), list(kinds.values()))[0]()

    def local(self):
        words = """fixed fixed stable stable stable unstable unstable semistable stable_in_space
            sink source saddle hyperbolic""".split()
        words += ["node", "focus"] * (len(self.variables) == 2) + ["snap_back"] * self.chance(0.3)
        self.needs += [self.threshold(["=="])] * (bool(self.parameters) and self.chance(0.25))
        return f"{self.pick(words)}(«{self.point}»)"

    def comparison(self):
        left = self.expression()
        if self.chance(0.15):
            self.needs += [self.assignment()] * bool(self.parameters)
            self.needs += [f"{x} == {self.pick(NUMBERS)}" for x in self.variables]
            return f"{left} ~= {self.pick(['0.5', '1.0', '0.33', '2.', '0.0', '1e0', '-0.5'])}"
        if self.chance(0.25):
            x = self.pick(self.variables)
            rule = self.rules[self.variables.index(x)]
            change = self.pick([sp.expand, sp.together, sp.powsimp])
            form = change(rule) if len(str(rule)) <= _LONGEST else rule
            return f"{x}' == {self.perturbed(self.shown(form))}"
        right = self.pick(["0", "0", self.number(), self.pick(self.variables), self.expression()])
        return f"{left} {self.pick(RELATIONS)} {right}"

    def derivative(self):
        matrix, at = self.jacobian, f"(«{self.point}»)"
        word = self.pick(["jacobian", "trace", "det", "eigenvalues"])
        value = matrix.trace() if word != "det" else _determinant(matrix)
        if matrix.rows > 1 and word == "jacobian":
            rows = (", ".join(map(self.shown, row)) for row in matrix.tolist())
            return f"jacobian{at} {self.pick(['==', '==', '!='])} [[{'], ['.join(rows)}]]"
        if matrix.rows > 1 and word == "eigenvalues":
            entries = [self.perturbed(self.shown(entry)) for entry in matrix.diagonal()]
            return f"eigenvalues{at} {self.pick(['==', '==', '!='])} {{{', '.join(entries[::-1])}}}"
        if self.parameters and word != "eigenvalues" and self.chance(0.25):
            a, other = self.pick(self.parameters), self.pick(NUMBERS)
            if self.chance(0.3):
                value = value.xreplace({sp.Symbol(a): sp.Rational(other)})
                return f"at({word}{at}, {a}, {other}) == {self.shown(value)}"
            return f"diff({word}{at}, {a}) == {self.shown(value.diff(sp.Symbol(a)))}"
        if self.chance(0.5):
            return f"{word}{at} == {self.perturbed(self.shown(value))}"
        return f"{word}{at} {self.pick(RELATIONS)} {self.pick(['1', '-1', '0'])}"

    def calculus(self):
        k = self.draw.randrange(len(self.variables))
        inner, rule, s = f"{self.variables[k]}'", self.rules[k], self.pick(sorted(self.known))
        if (kind := self.draw.random()) < 0.15:
            return f"schwarzian({inner}, {self.variables[k]}) {self.pick(RELATIONS)} 0"
        if kind < 0.7:
            order = self.pick([1, 1, 2])
            inner, rule = f"diff({inner}, {s}, {order})", rule.diff(sp.Symbol(s), order)
        if kind > 0.45:
            s, value = self.pick(sorted(self.known)), self.pick(["0", "1", self.number()])
            inner, rule = f"at({inner}, {s}, {value})", rule.xreplace({sp.Symbol(s): _read(value)})
        if self.chance(0.5):
            return f"{inner} == {self.perturbed(self.shown(rule))}"
        return f"{inner} {self.pick(RELATIONS)} 0"

    def limit(self):
        s = self.pick([*self.variables * 3, *self.parameters])
        end = self.pick(["oo", "oo", "oo", "0", "0", "1", "-oo", self.pick(NUMBERS)])
        value = self.pick(["0", "0", "1", "oo", "oo", "-oo", self.number()])
        return f"limit({self.expression()}, {s}, {end}) {self.pick(['==', *RELATIONS])} {value}"

    def count(self):
        x, state = self.pick(self.variables), ";".join(self.variables)
        word = self.pick(["stable", "unstable", "sink", "hyperbolic"])
        slope = f"trace(«{state}») {self.pick(RELATIONS)} {self.pick('01')}"
        regions = ["", "", f"{x} > 0", f"{x} > 0", self.region(), self.region(), self.region()]
        conditions = self.pick([*regions, slope, f"{word}(«{state}»)"])
        kind = self.draw.random()
        if kind < 0.25:
            s = self.pick([x, x, x, *self.parameters])
            equation = f"{self.expression()} == {self.pick([x, self.number()])}"
            self.needs += [f"{v} == 1" for v in self.variables if v != s and self.chance(0.6)]
            quantity = f"solutions({s}, {equation}{self.pick(['', f', {s} > 0', f', {s} >= 0'])})"
        elif kind < 0.4:
            self.needs += [self.assignment()] * (bool(self.parameters) and self.chance(0.7))
            within = self.pick(["", "", f", {self.region()}"])
            quantity = f"cycles({self.pick([1, 2, 2, 2, 3])}{within})"
        else:
            self.needs += [self.assignment()] * (bool(self.parameters) and "«" in conditions)
            quantity = f"count({conditions})"
        relation = self.pick(["==", "==", "<=", "<=", ">=", "<", ">", "!="])
        return f"{quantity} {relation} {self.pick([*'0011112223', 'oo'])}"

    def manifold(self):
        kind, names = self.pick(MANIFOLDS), self.draw.sample(self.variables, len(self.variables))
        if kind == "center" and self.parameters:
            self.needs.append(self.threshold(["=="]))
        at, order = f"«{self.point}»", self.pick([1, 2, 2, 3])
        options = [f"{kind}_map({at}, {names[0]}, {order})"]
        options += (
            [f"{kind}_manifold({at}, {names[0]}, {names[-1]}, {order})"] * (len(names) - 1) * 2
        )
        options += [f"center_schwarzian({at}, {names[0]})"] * (kind == "center")
        return f"{self.pick(options)} {self.pick(['==', *RELATIONS])} {self.pick('0001')}"

    def bifurcation(self):
        if not self.parameters:
            return f"{self.pick(['flip', 'lyapunov'])}_coefficient(«{self.point}») > 0"
        a, at = self.pick(self.parameters), f"«{self.point}»"
        self.needs += [self.threshold(["=="])] * self.chance(0.9)
        if len(self.parameters) > 1 and self.chance(0.2):
            values = (f"{p} == {self.pick('11112234')}" for p in self.parameters)
            self.needs = [*self.needs, self.threshold(["=="])] if self.chance(0.3) else [*values]
            both = ", ".join(self.draw.sample(self.parameters, 2))
            # Several at once, or the right one would seldom be drawn.
            words = self.draw.sample(CODIMENSION_TWO, self.pick([1, 6]))
            return f"({' or '.join(f'{word}({both}, {at})' for word in words)})"
        if self.chance(0.35):
            quantities = [f"flip_coefficient({at})", f"crossing_speed({a}, {at})"]
            quantities += [f"lyapunov_coefficient({at})"] * (len(self.variables) > 1)
            return f"{self.pick(quantities)} {self.pick(['==', *RELATIONS])} 0"
        return f"{self.pick([*BIFURCATIONS, 'flip', 'supercritical', 'subcritical'])}({a}, {at})"

    def orbits(self):
        k = self.draw.randrange(len(self.variables))
        self.needs += [self.assignment()] * (bool(self.parameters) and self.chance(0.3))
        limit = self.pick([self.point.split(";")[k]] * 4 + ["0", "oo"])
        kind = self.draw.random()
        if kind < 0.3:
            return f"{'invariant' if kind < 0.17 else 'absorbing'}({self.region()})"
        if kind < 0.52:
            return f"globally_stable(«{self.point}»)"
        if kind < 0.67:
            self.needs += [self.region()] * self.chance(0.7)
            return (
                f"tends_to({self.variables[k] if self.chance(0.8) else self.expression()}, {limit})"
            )
        chaos = ["chaotic()", f"snap_back(«{self.point}»)"]
        return self.pick(["bounded()", "permanent()"] * 2 + chaos)
