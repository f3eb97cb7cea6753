"""A short seeded round. `python -m tests.generated` runs longer ones."""

import re
from random import Random

import symdyn
from symdyn.claims.verdict import Verdict, account_of
from tests.catalogue import ROOT
from tests.generated.grammar import Grammar, Statement
from tests.generated.rounds import WORDS, Round, drawn_model, words_in
from tests.generated.variants import VARIANTS


def test_a_round_finds_no_fault():
    done = Round().run(seed=0, cases=100)
    assert done.failures == []
    assert min(done.statuses["proved"], done.statuses["refuted"]) > 20


def test_a_round_notices_wrong_proofs_and_crashes(monkeypatch):
    verify, calls = symdyn.verify, iter(range(1000))

    def credulous(model, says, *arguments, let, budget):
        if next(calls) == 0:
            raise KeyError(says)
        verdict = verify(model, says, *arguments, let=let, budget=1e-9)
        return Verdict.of(account_of(verdict).claim, "proved", "")

    monkeypatch.setattr(symdyn, "verify", credulous)
    failures = Round().run(seed=0, cases=30).failures
    assert any("KeyError" in line for line in failures)
    assert any("proved, but fails" in line for line in failures)


def test_a_round_notices_a_false_refutation_of_codimension_two(monkeypatch):
    verify = symdyn.verify

    def doubting(model, says, *arguments, let, budget):
        verdict = verify(model, says, *arguments, let=let, budget=1e-9)
        return Verdict.of(account_of(verdict).claim, "refuted", "")

    monkeypatch.setattr(symdyn, "verify", doubting)
    for needing_a_witness in ("_faults", "_narrowed"):
        monkeypatch.setattr(f"tests.generated.rounds.{needing_a_witness}", lambda *_: ())
    failures = Round(0.01, focus="unfolded").run(seed=0, cases=20).failures
    assert any("True by construction" in line for line in failures)


def test_every_word_of_the_language_and_of_the_manual_is_drawn():
    draw, drawn = Random(0), set()
    for _ in range(60):
        spec = drawn_model(draw)
        grammar = Grammar(spec, spec.parameters, draw)
        # Derived values take time, and add no word.
        grammar.shown = grammar.threshold = lambda _=None: "1"
        statements = [grammar.claim() for _ in range(40)]
        statements += [Statement(grammar.bifurcation()) for _ in range(50)]
        variants = filter(None, (way(spec, statements[0], draw) for way in VARIANTS))
        for case in (*((spec, statement) for statement in statements), *variants):
            drawn |= words_in(*case)
    assert drawn == set(WORDS)
    manual = (ROOT / "docs/study-file.md").read_text(encoding="utf-8")
    tables = manual[manual.index("| Statement |") : manual.index("## Figures")]
    assert set(re.findall(r"`(\w\w+)[(`]", tables)) <= drawn
