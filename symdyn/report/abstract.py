"""The abstract, which says what the theorems assert and nothing more."""

from collections.abc import Iterable, Sequence

import sympy as sp

from symdyn.algebra.expressions.abbreviations import Named
from symdyn.algebra.rings.lift import size
from symdyn.algebra.steps import Applied, Statement, Step, clauses, listed, say
from symdyn.analysis.normal_forms.codim1 import spoken_kind
from symdyn.analysis.stability.step_size import step_sizes
from symdyn.claims.binding import word_of
from symdyn.claims.language import BIFURCATIONS, CODIMENSION_TWO
from symdyn.model.system import System
from symdyn.report.descriptions import noun
from symdyn.report.document import Illustration, Section, Theorem
from symdyn.report.results import Entry

_BRIEF = 25  # the size of a condition that an abstract can hold
_NUMBERS = dict(
    enumerate("one two three four five six seven eight nine ten eleven twelve".split(), 1)
)
_GLOBAL = {
    "globally_stable": "global stability",
    "tends_to": "the limits of orbits",
    "permanent": "permanence",
    "bounded": "boundedness",
    "absorbing": "boundedness",
    "cycles": "cycles",
    "chaotic": "chaos",
    "snap_back": "chaos",
    **dict.fromkeys(CODIMENSION_TWO, "bifurcations of codimension two"),
}


def abstract(
    system: System, entries: Sequence[Entry], sections: Sequence[Section]
) -> tuple[Step, ...]:
    blocks = [block for section in sections for block in section.blocks]
    theorems = [block for block in blocks if isinstance(block, Theorem)]
    words = _words(theorems)
    dimension, count = len(system.variables), len(system.parameters)
    kind = "planar" if dimension == 2 else f"{_NUMBERS.get(dimension, dimension)}-dimensional"
    parameters = (
        f" with {_NUMBERS.get(count, count)} parameters"
        if count > 1
        else " with one parameter" * count
    )
    steps = [say(f"We study a {kind} discrete-time map{parameters}.")]
    if any(entry.sink is not None for entry in entries):
        steps.append(
            say("We give conditions for the existence and local stability of its fixed points.")
        )
        steps += _main_point(entries)
    if kinds := [spoken_kind(w.replace("_", "-")) for w in BIFURCATIONS if w in words]:
        steps.append(say("We derive the conditions for {} bifurcations.", listed(list(kinds))))
    if topics := list(dict.fromkeys(topic for w, topic in _GLOBAL.items() if w in words)):
        steps.append(say("Further theorems concern {}.", listed(list(topics))))
    if any(theorem.kind == "example" for theorem in theorems):
        drawn = " and figures" * any(isinstance(block, Illustration) for block in blocks)
        steps.append(say(f"Examples with certified values{drawn} illustrate the results."))
    return tuple(steps)


def _words(theorems: Iterable[Theorem]) -> set[str]:
    claims = (assertion.says for theorem in theorems for assertion in theorem.assertions)
    return {word_of(node)[0] for says in claims for node in says.atoms(Statement, Applied)}


def _main_point(entries: Sequence[Entry]) -> list[Step]:
    """The point with the most species, if it is the only one and its conditions are brief."""
    fewest = min(len(entry.subject.point.zeros) for entry in entries)
    innermost = [entry for entry in entries if len(entry.subject.point.zeros) == fewest]
    subject, sink = innermost[0].subject, innermost[0].sink
    if (
        sink is None
        or len(innermost) > 1
        or not subject.base_point.is_single
        or not subject.point.system.parameters
    ):
        return []
    thresholds = {threshold.name for threshold in subject.vocabulary.thresholds}

    def is_brief(condition: sp.Basic) -> bool:
        return size(condition) <= _BRIEF and condition.atoms(Named) <= thresholds

    if innermost[0].condition is None or not is_brief(subject.exists):
        return []
    always = subject.exists == sp.true
    facts = [say("always exists") if always else say("exists if and only if {}", subject.exists)]
    used = subject.exists.atoms(Named)
    then = "" if always else "then "
    if sink in (sp.true, sp.false):
        facts.append(say(f"is {then}{'always' if sink == sp.true else 'never'} a sink"))
    elif (
        isinstance(sink, sp.StrictLessThan)
        and sink.lhs in step_sizes(subject.point.system)
        and not is_brief(sink)
    ):
        facts.append(
            say(f"is {then}a sink if and only if {{}} is below an explicit bound", sink.lhs)
        )
    elif is_brief(sink):
        facts.append(say(f"is {then}a sink if and only if {{}}", sink))
        used |= sink.atoms(Named)
    names = [t.name for t in subject.vocabulary.thresholds if t.name in used]
    words = "are reproduction numbers" if names[1:] else "is a reproduction number"
    where = [say(f"Here {{}} {words}.", listed(list(names)))] if names else []
    return [
        say(f"The {noun(subject.point)} {{}}.", clauses(facts)),
        *where,
    ]
