"""Deciding a claim: a proof, a confirmed counterexample, or an honest account of the search."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from itertools import islice
from typing import Any

import sympy as sp

from symdyn.algebra import budget as budgets
from symdyn.algebra.enclosures.krawczyk import IsolatedZero
from symdyn.algebra.expressions.abbreviations import unfold
from symdyn.algebra.expressions.formula import (
    FALSE,
    TRUE,
    Formula,
    Sign,
    Some,
    atoms,
    both,
    conjuncts,
    every,
    negate,
    substitute,
    symbols_of,
    transform,
    zero,
)
from symdyn.algebra.prover.context import Context
from symdyn.algebra.prover.proofs import Evidence, Fact, Means
from symdyn.algebra.prover.sampling import Point
from symdyn.algebra.prover.sign_abstraction import follows_by_signs
from symdyn.algebra.simplify.conditions import length
from symdyn.algebra.simplify.relations import plain_relation
from symdyn.algebra.solve import witness
from symdyn.algebra.solve.inequalities import finite_cases, prove
from symdyn.algebra.solve.numeric import decide
from symdyn.algebra.steps import Statement, Step, say
from symdyn.claims import explain, orbits, second_opinion
from symdyn.claims.language import Claim, Question, question_of, read_claim, scope_for, word_of
from symdyn.claims.reading import Reading
from symdyn.claims.verdict import (
    PROVED,
    REFUTED,
    STATUSES,
    SUPPORTED,
    UNDECIDED,
    Account,
    Verdict,
    account_of,
    amended,
)
from symdyn.errors import OutOfBudget, Undecided
from symdyn.model.assumptions import broken_declaration
from symdyn.model.map import Map, system_of
from symdyn.model.system import bare

_POINTWISE = 12
_LONG = 100
_WITNESSES = 40  # tried against what symbols declare
_VACUOUS = "nothing satisfies the hypotheses, so the claim is vacuous"


def verify(
    model: Map,
    says: object,
    given: object = None,
    iff: object = None,
    *,
    let: Mapping[Any, Any] | None = None,
    budget: float = budgets.DEFAULT_SECONDS,
) -> Verdict:
    """Decide whether `says` holds whenever `given` does or, with `iff`, exactly when that does.

    `let` defines names and functions, as the `[let]` table of a study does.

    >>> verdict = verify(Map({"x": "mu*x*(1 - x)"}), "stable(1 - 1/mu)", "mu > 1", "mu < 3")
    >>> verdict.status, dict(verdict.witness)
    ('refuted', {mu: 3})
    """
    allowance = budgets.Allowance(budget)
    try:
        with budgets.limited(allowance.with_overtime()):
            claim = read_claim("", model, scope_for(model, let or {}), says, given, iff)
    except OutOfBudget as error:
        unread = Claim("", model, says, given, iff, None, Question(None))
        return Verdict.of(unread, UNDECIDED, f"{error} while the claim was read")
    return decide_claim(claim, allowance.left())


def decide_claim(claim: Claim, seconds: float) -> Verdict:
    allowance = budgets.Allowance(seconds)
    try:
        with budgets.limited(seconds):
            whole = Reading(claim)
            cases = _cases(claim, whole) or [TRUE]
            verdict = _combined(_Trial(claim, whole, case) for case in cases)
    except Undecided as error:
        return Verdict.of(claim, UNDECIDED, str(error))
    with suppress(OutOfBudget), budgets.limited(allowance.with_overtime()):
        verdict = second_opinion.checked(verdict)  # no verdict rests on it
    return verdict


def _combined(trials: Iterable[_Trial]) -> Verdict:
    verdicts: list[Verdict] = []
    vacuous: list[Verdict] = []
    for trial in trials:
        if (verdict := trial.verdict()).status == REFUTED:
            return verdict
        (vacuous if trial.is_vacuous else verdicts).append(verdict)
    verdicts = verdicts or vacuous
    weakest = max(verdicts, key=lambda verdict: STATUSES.index(verdict.status))
    accounts = [account_of(verdict) for verdict in verdicts]
    return amended(
        weakest,
        steps=tuple(step for account in accounts for step in account.steps),
        proofs=tuple(proof for account in accounts for proof in account.proofs),
    )


def _is_seen_to_hold(reading: Reading) -> bool:
    """A search is no evidence for an inequality that can be evaluated at none of its points. An
    equation need not be confirmed, since balls can only refute one."""
    if any(atom.is_equation for atom in atoms(both(reading.sure.explicit, reading.goal))):
        return True
    holding = witness.points(both(reading.sure.explicit, reading.goal), thorough=False)
    return next(holding, None) is not None


def _words(claim: Claim) -> set[str]:
    return {word_of(node)[0] for node in question_of(claim).says.atoms(Statement)}


def _cases(claim: Claim, whole: Reading) -> list[Formula]:
    """Alternatives that are best taken one by one: between equations among the hypotheses, or the
    two directions of an equivalence about all orbits."""
    context = whole.setting.context
    if whole.sides and _words(claim) & {*orbits.WORDS, "invariant", "absorbing"}:
        return [side for side in whole.sides if not context.excludes(side)]
    for fact in conjuncts(context.facts):
        if isinstance(fact, Some) and all(any(a.is_equation for a in atoms(p)) for p in fact.parts):
            return [part for part in fact.parts if not context.excludes(part)]
    return []


def _supposing(reading: Reading) -> list[Step]:
    """What is derived in one case is stated for that case."""
    return [] if reading.case == TRUE else [say("Suppose that {}.", plain_relation(reading.case))]


class _Trial:
    """The attempt to decide one case of a claim."""

    def __init__(self, claim: Claim, whole: Reading, case: Formula) -> None:
        self.claim, self.whole = claim, whole
        self.reading = whole if case == TRUE else Reading(claim, case)
        self.is_vacuous = False

    def verdict(self) -> Verdict:
        reading = self.reading
        is_empty = reading.possible.is_empty
        cases = finite_cases(reading.possible) if not is_empty and self._is_implicit() else None
        if is_empty or cases == ([], True):
            self.is_vacuous = True
            return Verdict.of(self.claim, UNDECIDED, _VACUOUS)
        if cases and (verdict := self._by_cases(*cases)) is not None:
            return verdict
        evident = length(reading.goal) > _LONG and follows_by_signs(reading.possible, reading.goal)
        if not evident and (verdict := self._refuted(reading, thorough=False)) is not None:
            return verdict
        if evident:
            fact: Fact | None = Fact(reading.goal, reading.possible.facts, Means.SIGNS)
        else:
            fact = prove(reading.possible, reading.goal, reading.state)
        if fact is not None:
            if next(witness.points(reading.sure.explicit), None) is None:
                reason = (
                    "the claim follows from its hypotheses, but no point that satisfies them"
                    " was found"
                )
                return Verdict.of(self.claim, UNDECIDED, reason)
            steps = explain.proof(reading.setting, fact)
            return self._proved(explain.caveat(reading.setting), steps, fact)
        verdict = self._refuted(reading, thorough=True)
        return self._pointwise() if verdict is None else verdict

    def _is_implicit(self) -> bool:
        """Whether the hypotheses hold equations that substitution does not remove."""
        return any(atom.is_equation for atom in atoms(self.reading.possible.solved[0].explicit))

    def _by_cases(self, points: list[Point], complete: bool) -> Verdict | None:
        """The hypotheses leave finitely many points, which are checked one by one."""
        reading, proved = self.reading, 0
        solved = [
            f for f in conjuncts(reading.possible.explicit) if isinstance(f, Sign) and f.is_equation
        ]
        # A witness must surely satisfy the hypotheses; a proof must cover all that possibly does.
        sure, possible = (
            every(fact for fact in conjuncts(context.explicit) if fact not in solved)
            for context in (reading.sure, reading.possible)
        )
        for point in points:
            others = [symbol for symbol in reading.symbols if symbol not in point]
            for direction, failure in reading.failures.items():
                failing = substitute(both(sure, transform(failure, unfold)), point)
                found = (point | more for more in witness.points(failing, others, thorough=False))
                if (whole := self._allowed(found)) is not None:
                    return self._refutation(reading, direction, whole)
            goal = substitute(transform(reading.goal, unfold), point)
            there = Context.of(substitute(possible, point))
            proved += bool(there.proves(goal) if symbols_of(goal) else decide(goal, {}))
        if not points or proved < len(points):
            return None
        if not complete:
            reason = (
                f"it holds at the {proved} solution(s) of the hypotheses that were found, but"
                " others are not ruled out"
            )
            return (
                None
                if prove(reading.possible, reading.goal)
                else Verdict.of(self.claim, SUPPORTED, reason)
            )
        if (
            reading.sure is not reading.possible
            and next(witness.points(reading.sure.explicit), None) is None
        ):
            return None
        return self._proved("", explain.proof_by_cases(reading.setting, points))

    def _refuted(self, reading: Reading, thorough: bool) -> Verdict | None:
        for direction, failure in reading.failures.items():
            failing = both(reading.sure.explicit, failure)
            if failure == FALSE or (thorough and reading.sure.excludes(failure)):
                continue
            point = self._allowed(witness.points(failing, reading.symbols, thorough))
            if point is not None:
                return self._refutation(reading, direction, point)
        return None

    def _allowed(self, points: Iterable[Point]) -> Point | None:
        """The first that is what its symbols declare: a whole number for an integer, say."""
        symbols = (*system_of(self.claim.model).originals, *question_of(self.claim).extra)
        for point in islice(points, _WITNESSES):
            if not any(broken_declaration(s, point[bare(s)]) for s in symbols if bare(s) in point):
                return point
        return None

    def _proved(self, caveat: str, steps: Sequence[Step], *leaves: Evidence) -> Verdict:
        proofs = (*self.reading.setting.proofs, *leaves)
        return Verdict(
            PROVED, caveat, Account(self.claim, (*_supposing(self.reading), *steps), proofs=proofs)
        )

    def _refutation(self, reading: Reading, direction: str, point: Point) -> Verdict:
        setting, whole = reading.setting, self.whole
        reason, deciding = explain.refutation(setting, reading.translator, direction, point)
        derived = explain.derived(setting)
        account = Account(
            self.claim,
            (*(_supposing(reading) if derived else ()), *derived, *deciding),
            point,
            len(deciding),
            explain.correction(self.claim, whole.setting, whole.translator, whole.said, point),
            tuple(setting.proofs),
            tuple(explain.at_point(setting.exhibits, point)),
        )
        return Verdict(REFUTED, reason, account)

    def _pointwise(self) -> Verdict:
        """Where the formulas leave a gap, decide the claim afresh at single points."""
        reading = self.reading
        gap = both(
            reading.possible.explicit, negate(reading.goal), *map(negate, reading.failures.values())
        )
        why = next(iter(reading.setting.gaps), "no proof was found")
        held = open_points = 0
        simulated = " by simulation" * bool(_words(self.claim) & orbits.WORDS)
        samples = [*islice(witness.points(gap, reading.symbols), _POINTWISE // 3)]
        if samples:
            samples += islice(
                witness.points(gap, reading.symbols, thorough=False, spread=True), 0, 40, 5
            )
        for point in {tuple(p.items()): p for p in samples}.values():
            fixed = {s: v for s, v in point.items() if s in reading.symbols}
            if sp.Tuple(*fixed.values()).has(IsolatedZero):
                open_points += 1
                continue
            at = every(zero(s - v) for s, v in fixed.items())
            here = Reading(self.claim, at, probing=True)
            if (verdict := self._refuted(here, thorough=False)) is not None:
                return verdict
            if simulated:
                here = Reading(self.claim, at, fixed, probing=True)
            if here.possible.proves(here.goal):
                held += 1
            else:
                open_points += 1
        searched = held if samples else witness.sample_count(reading.sure.explicit)
        if not samples and not searched:
            searched = sum(
                1
                for _ in islice(
                    witness.points(reading.sure.explicit, thorough=False, spread=True), 20
                )
            )
        if open_points or not searched or not (samples or _is_seen_to_hold(reading)):
            return Verdict.of(self.claim, UNDECIDED, why)
        return Verdict.of(
            self.claim,
            SUPPORTED,
            f"{why}; a seeded search{simulated} at {searched} point(s), and along the"
            " boundaries, found no counterexample",
        )
