"""The manifolds of a planar saddle whose multipliers have no closed form, to second order.

Let J be the Jacobian matrix, and let the graph be v = k*u + g*u^2. Along the eigenvector (1, k) of
the multiplier l, let the quadratic terms of the two components be a*u^2 and b*u^2. The invariance
equation then gives g = (b - k*a)/(l^2 - m), where m is the other multiplier. At a saddle that
divisor is not zero. Left in these names, the series is far shorter than in the parameters.
"""

import sympy as sp

from symdyn.algebra.expressions.abbreviations import Named, named, unused_names
from symdyn.algebra.rings.lift import size
from symdyn.algebra.steps import Becomes, Remainder, Term, Terms, display, equals, related, say
from symdyn.analysis.manifolds.manifold import shifts
from symdyn.report.document import Assertion, Theorem
from symdyn.report.multipliers import rates, step_of
from symdyn.report.points import Subject, as_point
from symdyn.report.regions import regions_of
from symdyn.report.sections.projection import taylor_coefficient
from symdyn.report.theorems import all_of, word

_PLAIN = 2  # the size of a quantity that needs no name
_FEW_PARAMETERS = 2  # with no more, the series is short enough to be written out


def has_named_series(subject: Subject) -> bool:
    local = subject.local
    many = len(local.system.parameters) > _FEW_PARAMETERS or step_of(subject) is not None
    if len(local.point) != 2 or not local.is_analytic or not (many or subject.is_irrational):
        return False
    regions = regions_of(subject)
    irreducible = regions.factors[0].mode.degree == 2 and not regions.is_critical
    return irreducible and bool(local.system.parameters) and _graph_over(subject) is not None


def _jacobian(subject: Subject) -> sp.ImmutableMatrix:
    step = step_of(subject)
    return rates(subject) if step is None else sp.eye(2) + step * rates(subject)


def _graph_over(subject: Subject) -> int | None:
    """A coordinate in which no eigenvector has a zero."""
    matrix = rates(subject)
    usable = (n for n in (0, 1) if subject.sign(matrix[n, 1 - n]))
    return min(usable, key=lambda n: size(matrix[n, 0]) + size(matrix[n, 1]), default=None)


def _name(letter: str, value: sp.Expr) -> sp.Expr:
    return value if size(value) <= _PLAIN else named(letter, value, in_place=True)


def saddle_blocks(subject: Subject, name: str) -> list[Theorem]:
    if regions_of(subject).saddle == sp.false or (n := _graph_over(subject)) is None:
        return []
    local, matrix, other = subject.local, _jacobian(subject), 1 - n
    oriented = subject.context.oriented
    u, v = (subject.base_point.displacements[k] for k in (n, other))
    root = sp.Symbol(*unused_names(subject.base_point.names, ["lambda", "zeta", "z"], 1))
    second = named("mu", matrix.trace() - root, in_place=True)
    slope = _name("kappa", oriented((root - matrix[n, n]) / matrix[n, other]))

    def quadratic(component: int) -> sp.Expr:
        keys = ((2 - k, k) if n == 0 else (k, 2 - k) for k in range(3))
        parts = (taylor_coefficient(subject, local.rules[component], key) for key in keys)
        return sp.Add(*(subject.short(part) * slope**k for k, part in enumerate(parts)))

    own, across = _name("alpha", quadratic(n)), _name("beta", quadratic(other))
    bend = named("omega", (across - slope * own) / (root**2 - second), in_place=True)
    reduced = own + oriented(matrix[n, other] * bend)
    names = [
        s for s in (slope, bend, own, across) if isinstance(s, Named) and s not in subject.names
    ]
    meanings = [equals(s, s.value) for s in dict.fromkeys(names)]
    graph = equals(v, Terms(Term(slope, u), Term(bend, u**2), Remainder(3, u)))
    image = Becomes(u, Terms(Term(root, u), Term(reduced, u**2), Remainder(3, u)))
    sides = {
        kind: related(sp.Abs(root, evaluate=False), operator, 1)
        for kind, operator in (("stable", "<"), ("unstable", ">"))
    }
    where = equals(subject.label, as_point(subject.starred_place))
    statement = (
        say("Let {} be a saddle with the multipliers {} and {}.", where, root, second),
        say("In terms of {}, the graph {}", shifts(local, subject.starred_place), display(graph)),
        say("is the stable manifold if {}, and the unstable manifold if {}.", *sides.values()),
        say("On it the map is {}.", display(image)),
        say("Here {}.", display(*meanings)),
    )
    place, variables = subject.place, local.system.variables
    is_root = equals((matrix[0, 0] - root) * (matrix[1, 1] - root), matrix[0, 1] * matrix[1, 0])

    def claim(kind: str) -> Assertion:
        graphs = (
            word(f"{kind}_manifold", place, variables[other], variables[n], k) for k in (1, 2)
        )
        maps = (word(f"{kind}_map", place, variables[n], k) for k in (1, 2))
        says = all_of(*map(equals, (*graphs, *maps), (slope, bend, root, 2 * reduced)))
        given = all_of(subject.hypothesis, subject.word("saddle"), is_root, sides[kind])
        return Assertion(says, given, (root,))

    return [Theorem("proposition", name, statement, assertions=tuple(map(claim, sides)))]
