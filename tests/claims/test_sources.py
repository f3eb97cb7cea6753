"""The claims of the source papers, and false claims made from them."""

import pytest

from symdyn.claims.verify import decide_claim
from tests.claims.mutants import mutants, true_claims
from tests.claims.sources import NAMES, claims


@pytest.mark.parametrize("name", NAMES)
def test_the_claims_of_a_source_get_their_verdicts(name):
    for claim in claims(name):
        if claim.expect in ("proved", "refuted"):
            verdict = decide_claim(claim, 120)
            assert verdict.status == claim.expect, (claim.name, verdict.reason)
            assert verdict.steps
            assert (verdict.witness is not None) == (claim.expect == "refuted")
        else:  # true, but beyond the prover
            assert decide_claim(claim, 2).status != "refuted", claim.name


def test_false_mutants_are_refuted():
    chosen = [claims(name)[n] for name, n in true_claims()[::6]]
    statuses = [decide_claim(m, 20).status for c in chosen for m in mutants(c, tries=1)]
    assert len(statuses) >= 20 and "proved" not in statuses
    assert statuses.count("refuted") >= 0.95 * len(statuses)
