"""Claims shared between workers."""

import multiprocessing

from click.testing import CliRunner

from symdyn.cli import main
from symdyn.verification import verify_all
from symdyn.workers.crew import Crew
from symdyn.workers.steps import KILLED
from tests.catalogue import study


def test_workers_give_the_verdicts_and_survive_a_kill():
    claims, shown = study("logistic").claims, []

    def progress(words):
        if not shown:
            multiprocessing.active_children()[0].kill()
        shown.append(words)

    with Crew(2, "symdyn.verification", progress) as crew:
        verdicts = verify_all(claims, 120, crew)
    changed = [v for v, claim in zip(verdicts, claims, strict=True) if v.status != claim.expect]
    assert [(v.status, v.reason) for v in changed] in ([], [("undecided", KILLED)])
    assert shown[0].startswith(f"the claims (0 of {len(claims)} done): ")
    assert "(0 of" not in shown[-1] and not multiprocessing.active_children()


def test_verify_says_how_the_model_was_read(tmp_path):
    path = tmp_path / "s.toml"
    path.write_text('[model]\nequations = "x\' = r*x; K = 3"\n[[claim]]\nsays = "fixed(0)"')
    result = CliRunner().invoke(main, ["verify", str(path)])
    assert result.exit_code == 0 and "note: The remark K = 3 is not used." in result.stderr
