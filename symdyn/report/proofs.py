"""A proof tree in words: the rule with its source, and why each of its hypotheses holds."""

from symdyn.algebra.expressions.formula import TRUE
from symdyn.algebra.prover.proofs import Computation, Evidence, Fact, Proof, Rule
from symdyn.algebra.simplify.conditions import length
from symdyn.algebra.simplify.relations import plain_relation
from symdyn.algebra.steps import Step, listed, say
from symdyn.report.references import author_and_year

_SHOWN_GOAL = 60  # a longer sign condition would hide the argument, so only its meaning is given


def citation(rule: Rule) -> Step:
    """The rule's name with its source, as in "Hutson's theorem (1984)"."""
    works = [work for source in rule.source.split("; ") if (work := author_and_year(source))]
    if len(works) == 1 and rule.name.startswith(works[0].split()[0] + "'s"):
        return say("{} {}", rule.name, works[0].split()[-1])
    return say("{}, as in {}", rule.name, listed(list(works))) if works else say("{}", rule.name)


def argument(evidence: Evidence) -> list[Step]:
    if not isinstance(evidence, Proof):
        return [_leaf(evidence, "")]
    rule = evidence.rule
    steps = [say("We apply {}.", citation(rule))]
    for name, premise in evidence.premises:
        wording = rule.hypotheses[name]
        if isinstance(premise, Proof):
            steps += [say("We show that {}.", wording), *argument(premise)]
        else:
            steps.append(_leaf(premise, wording))
    return [*steps, say("So {}.", rule.conclusion.removesuffix("."))]


def _leaf(leaf: Fact | Computation, wording: str) -> Step:
    if isinstance(leaf, Computation):
        return leaf.statement
    if not wording:
        return say("That {} holds {}.", plain_relation(leaf.goal), str(leaf.means))
    if leaf.goal == TRUE or length(leaf.goal) > _SHOWN_GOAL:
        return say("That {} holds {}.", wording, str(leaf.means))
    return say(
        "That {} means {}, which holds {}.", wording, plain_relation(leaf.goal), str(leaf.means)
    )
