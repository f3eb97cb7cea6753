"""How a fixed point is introduced: what it is called, and how its coordinates are written."""

import sympy as sp

from symdyn.algebra.expressions.abbreviations import Named, unfold
from symdyn.algebra.memory import remembered
from symdyn.algebra.rings.lift import size
from symdyn.algebra.simplify.relations import without_minus
from symdyn.algebra.steps import Step, equals, listed, say
from symdyn.analysis.equilibria.fixed_points import Equilibrium
from symdyn.analysis.stability.certificates import factored
from symdyn.model.system import System
from symdyn.report.points import Subject, as_point
from symdyn.report.roots import quadratic_root
from symdyn.report.vocabulary import Vocabulary

LONG_ROOT = 18  # a root with a longer formula is given by its quadratic
_PLAIN_VALUE = 7  # a longer coordinate is named if another holds it too
_NESTING = 4  # what a fraction within a fraction costs
_MAX_EXPANDED = 80  # the size of a rule that is multiplied out


def role(point: Equilibrium) -> str:
    """Only species coexist or exclude one another."""
    neutral = {"coexistence": "positive", "exclusion": "boundary"}
    return point.role if _has_species(point.system) else neutral.get(point.role, point.role)


@remembered
def _has_species(system: System) -> bool:
    """Whether each variable stays at zero by itself, unlike a stage or a past value, and none
    passes into another, as the classes of an epidemic do."""
    pairs = zip(system.variables, system.rules, strict=True)
    if any(rule.xreplace({x: sp.S.Zero}) not in (0, sp.nan) for x, rule in pairs):
        return False
    short = (rule for rule in system.rules if size(rule) < _MAX_EXPANDED)
    terms = {term for rule in short for term in sp.Add.make_args(sp.expand_mul(rule))}
    return not any(-t in terms and len(t.free_symbols & set(system.variables)) > 1 for t in terms)


def noun(point: Equilibrium, plural: bool = False) -> str:
    words = (
        role(point)
        if role(point) not in ("", "positive", "boundary")
        else f"{role(point)} fixed".strip()
    )
    return f"{words} point" + "s" * plural


@remembered
def located(subject: Subject) -> tuple[sp.Basic, Step]:
    """The label with the coordinates, and the words that say what the names among those mean."""
    point, vocabulary = subject.point, subject.vocabulary
    if point.solution.free:
        return equals(subject.label, subject.starred(as_point(point.coordinates))), say("")
    if not point.system.parameters or subject.local.fixed:
        return equals(subject.label, as_point(point.coordinates)), say("")
    root = quadratic_root(subject)
    if root is not None and size(unfold(root.name)) > LONG_ROOT:
        words = f"{{}} is the {root.which} root of {{}}"
        return equals(subject.label, as_point(root.place)), say(words, root.name, root.polynomial)
    if root is not None:
        normal = point.system.context.normal
        forms = [normal(unfold(root.name))]
        if root.parts[1] == 0 and root.which in ("positive", "larger"):
            forms.insert(0, sp.sqrt(without_minus(normal(forms[0] ** 2), subject.context)))
        meaning = equals(root.name, min(map(vocabulary.short, forms), key=size))
        if len(root.place) == 1:
            return equals(subject.label, meaning.rhs), say("")
        return equals(subject.label, as_point(root.place)), say("{}", meaning)
    values = [subject.context.oriented(_plainest(vocabulary, value)) for value in point.coordinates]
    own = list(subject.coordinates.values())
    for name, value in zip(own, values, strict=True):
        place = [_in_terms_of(name, value, other) for other in values]
        if size(value) > _PLAIN_VALUE and sum(other.has(name) for other in place) > 1:
            return equals(subject.label, as_point(place)), say("{}", equals(name, value))
    titled = [isinstance(c, Named) and c.value.args and vocabulary.name_of(c.value) for c in own]
    if not any(titled):
        return equals(subject.label, as_point(values)), say("")
    place = [
        name if title else value for name, value, title in zip(own, values, titled, strict=True)
    ]
    meanings = dict.fromkeys(equals(n, v) for n, v in zip(place, values, strict=True) if n != v)
    return equals(subject.label, as_point(place)), listed(list(meanings))


def _in_terms_of(name: sp.Expr, value: sp.Expr, other: sp.Expr) -> sp.Expr:
    return (
        min(other, other.xreplace({value: name}), other / value * name, key=size)
        if value != 0
        else other
    )


def _plainest(vocabulary: Vocabulary, value: sp.Expr) -> sp.Expr:
    """A coordinate names a threshold only to show that it vanishes there, or to be far shorter."""
    if any(map(_is_nested, sp.Mul.make_args(value))) and value.is_rational_function():
        value = min(value, factored(value, vocabulary.positive), key=_nested_size)
    short = vocabulary.short(value)
    names = (threshold.name for threshold in vocabulary.thresholds)
    helps = vocabulary.cost(short) < size(short) or 2 * size(short) <= size(value)
    return short if helps or not short.has(*names) else value


def _is_nested(factor: sp.Expr) -> bool:
    """Whether it is a sum with a fraction in it that has a sum below the bar."""
    return factor.is_Add and any(p.base.is_Add and p.exp.is_negative for p in factor.atoms(sp.Pow))


def _nested_size(value: sp.Expr) -> int:
    return size(value) + _NESTING * sum(map(_is_nested, sp.Mul.make_args(value))) * value.is_Mul


def described(subject: Subject) -> Step:
    where, meaning = located(subject)
    return say("{}, where {}", where, meaning) if meaning.parts else say("{}", where)
