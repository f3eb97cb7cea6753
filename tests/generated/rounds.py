"""Drawing cases, running them and judging what symdyn answers."""

import re
import time
import traceback
import warnings
from collections import Counter
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from random import Random

import sympy as sp

import symdyn
from symdyn.claims.language import FUNCTIONS, question_of, read_claim, scope_for
from symdyn.claims.second_opinion import correction_findings, findings, is_witness
from symdyn.claims.verdict import PROVED, REFUTED, UNDECIDED, account_of
from symdyn.crosscheck.terms import Answer
from symdyn.crosscheck.trial import Effort, Findings
from symdyn.errors import FaultWarning
from tests.generated import searches
from tests.generated.grammar import Grammar
from tests.generated.models import NUMBERS, periodic_model, population_model, random_model
from tests.generated.studies import study_text, verify_study
from tests.generated.unfolded import unfolded_model
from tests.generated.variants import VARIANTS, composed

CLAIMS_PER_MODEL = 8
THOROUGH = Effort(points=48, work=50_000)
PRESUMING = Effort(points=4, work=40_000, presume=True)
GLANCE = Effort(points=3, work=2_500)
_SEARCHED = re.compile(r"count|solutions|cycles|limit|invariant|absorbing|tends_to|globally|\(\)")
_SIGNS = {"x'": "'", "~=": "~=", "oo": "oo", "abs": "abs(", "LambertW": "LambertW("}
WORDS = (*FUNCTIONS, *_SIGNS, "iff", "let", "for", "original", "periodic")
MODELS = {"periodic": periodic_model, "unfolded": unfolded_model}


def words_in(spec, statement):
    """The words of the language, and the keys of a study, that a case uses."""
    text = statement.text
    keys = {"iff": statement.iff, "let": statement.let, "for": statement.free}
    keys |= {"original": statement.original, "periodic": spec.seasons}
    keys |= {word: sign in text for word, sign in _SIGNS.items()}
    return {*filter(keys.get, keys), *set(re.findall(r"(\w+)\(", text)) & FUNCTIONS.keys()}


def drawn_model(draw, focus=None):
    kind = draw.random()
    if focus in MODELS:
        return MODELS[focus](draw)
    if focus == "orbits" and kind < 0.7:
        return population_model(draw)
    return (periodic_model if kind < 0.1 else unfolded_model if kind < 0.2 else random_model)(draw)


@dataclass
class Round:
    """`failures` are clear faults, and `suspicions` rest on a search being complete. Each is a line
    that says what is wrong, and ends with the call that shows it."""

    budget: float = 1.0
    report: object = None
    focus: str | None = None  # one of `MODELS`, or the method of `Grammar` that draws statements
    statuses: Counter = field(default_factory=Counter)
    words: Counter = field(default_factory=Counter)
    reasons: Counter = field(default_factory=Counter)
    failures: list = field(default_factory=list)
    suspicions: list = field(default_factory=list)
    models: int = 0

    @property
    def cases(self):
        """Calls that were accepted and judged."""
        return sum(n for status, n in self.statuses.items() if status != "refused")

    def run(self, seed, cases, first=0):
        while self.cases < cases:
            self.label = f"{seed}/{first + self.models}"
            self.models += 1
            self._model(Random(self.label))
            if self.report and self.models % 200 == 0:
                self.report(f"# so far: {dict(self.statuses)}")
        return self

    def _note(self, what, call):
        line = f"{self.label} {what} :: {call}"
        (self.suspicions if what.startswith("?") else self.failures).append(line)
        if self.report:
            self.report(line)

    @contextmanager
    def _guarded(self, call, is_valid=False):
        started = time.process_time()
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("error", FaultWarning)
                yield
        except symdyn.InputError as error:
            self.statuses["refused"] += 1
            if is_valid:
                self._note(f"?refused: {error}", call)
        except symdyn.Undecided:
            self.statuses["undecided"] += 1
        except FaultWarning as fault:
            self.statuses["withheld"] += 1
            self._note(str(fault).removeprefix("a fault of symdyn: "), call)
        except Exception as error:  # noqa: BLE001 (any other exception is what is looked for)
            self.statuses["crashed"] += 1
            frames = [
                f for f in traceback.extract_tb(error.__traceback__) if "symdyn" in f.filename
            ]
            where = (
                f"{frames[-1].filename.rpartition('symdyn')[2]}:{frames[-1].name}" if frames else ""
            )
            self._note(f"{type(error).__name__} {where} {' '.join(str(error).split())[:80]}", call)
        if (spent := time.process_time() - started) > 3 + 2 * self.budget:
            self._note(f"?took {spent:.0f} s", call)

    def _model(self, draw):
        spec, model = drawn_model(draw, self.focus), None
        with self._guarded(spec):
            model = spec.build()
        if model is None:
            return
        focus = None if self.focus in MODELS else self.focus
        grammar = Grammar(spec, [p.name for p in model.parameters], draw, focus)
        # All are drawn first, so that a verdict cannot change which cases follow it.
        drawn = [(grammar.claim(), Random(draw.random())) for _ in range(CLAIMS_PER_MODEL)]
        self._search(spec, model, grammar, draw)
        slow = 0
        for statement, own in drawn:
            started = time.monotonic()
            self._claim(spec, model, statement, grammar, own)
            if (slow := slow + (time.monotonic() - started > self.budget)) > 1:
                break  # its other claims would run out of time too

    def _claim(self, spec, model, statement, grammar, draw):
        # Hypotheses for which no point is found are mostly contradictory. A few are kept.
        while (glance := _glance(model, statement)) == Findings() and statement.given:
            if draw.random() < 0.15 or statement.truth is not None:
                break
            statement = replace(statement, given=statement.given[:-1])
        if statement.iff is None and draw.random() < 0.5 and glance.counterexample is not None:
            statement = statement.negated()
        verdict = self._verify(spec, model, statement)
        if verdict is None or verdict.status not in (PROVED, REFUTED):
            return
        is_searched, kind = bool(_SEARCHED.search(statement.text)), draw.random()
        way = composed if spec.seasons and draw.random() < 0.5 else draw.choice(VARIANTS)
        if kind < (0.5 if spec.seasons else 0.25) and (variant := way(spec, statement, draw)):
            other, said = variant
            again = self._verify(other, None, said)
        elif kind < (0.75 if is_searched else 0.35):
            other, said = spec, _narrowed(statement, verdict, grammar, draw)
            again = self._verify(spec, model, said) if said else None
        else:
            return
        if again is not None and {again.status, verdict.status} == {PROVED, REFUTED}:
            calls = f"{_call(spec, statement)}, {_call(other, said)}"
            self._note(f"{verdict.status}, but then {again.status}", calls)

    def _verify(self, spec, model, statement):
        call, words = _call(spec, statement), words_in(spec, statement)
        self.words.update((word, "drawn") for word in words)
        with self._guarded(call, is_valid=True):
            if _needs_study(statement):
                verdict = verify_study(study_text(spec, statement), self.budget)
            else:
                model, let = spec.build() if model is None else model, dict(statement.let)
                verdict = symdyn.verify(model, *statement.arguments, let=let, budget=self.budget)
            self.statuses[verdict.status] += 1
            if verdict.status == UNDECIDED:
                self.reasons[verdict.reason[:60]] += 1
            self.words.update((word, verdict.status) for word in words)
            faults = list(_faults(verdict, THOROUGH))
            if verdict.status == {True: REFUTED, False: PROVED}.get(statement.truth):
                faults.append(f"{verdict.status}, but {statement.truth} by construction")
            # One start that leaves a set is easily missed, so a witness that has one is let be.
            has_start = any(s.name.endswith("_0") for s in verdict.witness or ())
            if not faults and not has_start and _SEARCHED.search(statement.text):
                faults = [f"?{fault}" for fault in _faults(verdict, PRESUMING)]
            for fault in faults:
                self._note(fault, call)
            return verdict
        return None

    def _search(self, spec, model, grammar, draw):
        values = {name: draw.choice(NUMBERS) for name in spec.parameters}
        name = draw.choice("fixed_points stability stability locate cycles bifurcations".split())
        arguments = []
        if draw.random() < 0.1:
            name = "derive"
        elif len(values) == 2 and draw.random() < (0.5 if spec.unfolding else 0.1):
            name, arguments = "codimension_two", [dict.fromkeys(values, (0.3, 3.3))]
        elif name == "stability" and grammar.points:
            grammar.point = draw.choice(grammar.points)
            given = [grammar.threshold(["==", "<", ">"])] * (draw.random() < 0.4)
            arguments = [tuple(grammar.point.split(";")), given]
        elif name == "bifurcations" and values:
            del values[parameter := draw.choice(spec.parameters)]
            spec, arguments = spec.at(values), [parameter, draw.choice([(0.2, 1.7), (0.5, 4.2)])]
        elif name == "cycles":
            spec, arguments = spec.at(values), [draw.choice([2, 2, 3])]
        elif name != "fixed_points":
            name, spec = "locate", spec.at(values)
        call = f"{name}({', '.join([str(spec), *map(repr, arguments)])})"
        with self._guarded(call):
            for fault in list(getattr(searches, name)(spec.build(), *arguments, self.budget)):
                self._note(fault, call)
            self.statuses["searched"] += 1
            self.words[f"{name}()", "searched"] += 1


def _needs_study(statement):
    return statement.free or statement.original


def _call(spec, statement):
    if _needs_study(statement):
        return f"verify_study({study_text(spec, statement)!r})"
    arguments = list(statement.arguments)
    while arguments[-1] is None:
        arguments.pop()
    let = f", let={dict(statement.let)}" * bool(statement.let)
    return f"verify({spec}, {', '.join(map(repr, arguments))}{let})"


def _glance(model, statement):
    free = list(map(sp.Symbol, statement.free))
    try:
        claim = read_claim("", model, scope_for(model, {}, free), *statement.arguments, free)
    except symdyn.InputError:
        return Findings()
    return findings(model, question_of(claim), GLANCE)


def _narrowed(statement, verdict, grammar, draw):
    """With a further hypothesis that keeps the verdict: any, or one that the witness satisfies."""
    if verdict.status == PROVED:
        values = {name: draw.choice(NUMBERS) for name in (*grammar.parameters, *statement.free)}
        if not values or draw.random() < 0.3:
            return statement.assuming(f"{draw.choice(grammar.variables)} > {draw.choice(NUMBERS)}")
    else:
        witness = verdict.witness.items()
        names = {*grammar.parameters, *statement.free}
        values = {s.name: x for s, x in witness if s.name in names and x.is_Rational}
    return values and statement.assuming(*(f"{name} == {x}" for name, x in values.items()))


def _faults(verdict, effort):
    account = account_of(verdict)
    model, question = account.claim.model, question_of(account.claim)
    if verdict.status == PROVED:
        if (point := findings(model, question, effort).counterexample) is not None:
            yield f"proved, but fails at {point}"
    elif verdict.status == REFUTED:
        if is_witness(account.claim, account.point, effort) is Answer.FALSE:
            yield f"refuted, but not by {account.point}"
        if account.correction is not None:
            fewer = replace(effort, work=effort.work // 2)
            point = correction_findings(model, account.correction, fewer).counterexample
            if point is not None:
                yield f"the correction {verdict.correction} fails at {point}"
