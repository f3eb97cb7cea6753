import json
import multiprocessing
import shutil
import sys

import pytest
from click.testing import CliRunner

from symdyn import Map, verification
from symdyn.cli import main
from symdyn.errors import FaultWarning
from symdyn.study.model_table import Options
from symdyn.study.study import read_study
from tests.catalogue import ROOT, STUDIES

INLINE = "x[n+1] = r*x[n]/(1 + x[n])"
QUICK = ("--no-pdf", "--no-figures")


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return tmp_path


def run(*arguments):
    return CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False)


def test_without_tex_the_sources_are_still_written(folder, monkeypatch):
    monkeypatch.setattr(shutil, "which", lambda _: None)
    result = run("derive", INLINE)
    assert result.exit_code == 0 and "pdflatex" in result.output
    assert {path.suffix for path in folder.glob("out/derivation.*")} == {".tex", ".md", ".json"}
    assert list(folder.glob("out/figures/*.svg"))


@pytest.mark.parametrize("bad", ["missing.toml", "x[n+1] = r*x[n]*(1 -", "x' = Abs(x)", "."])
def test_bad_input_writes_nothing(folder, bad):
    result = run("derive", bad)
    assert result.exit_code == 2 and result.stderr.count("\n") == 1
    assert not list(folder.iterdir())


def test_an_edited_file_is_replaced_only_by_force(folder):
    assert run("derive", INLINE, *QUICK).exit_code == run("derive", INLINE, *QUICK).exit_code == 0
    (paper := folder / "out" / "derivation.tex").write_text("mine")
    assert run("derive", INLINE, *QUICK).exit_code == 2 and paper.read_text() == "mine"
    assert run("derive", INLINE, *QUICK, "--force").exit_code == 0 and paper.read_text() != "mine"


def test_a_spent_budget_leaves_a_document(folder):
    result = run(
        "derive", "x' = x*exp(r - a*x - y); y' = b*x*y/(1 + y^2)", *QUICK, "--budget", 1e-4
    )
    assert result.exit_code == 3 and "budget" in (folder / "out" / "derivation.md").read_text()


@pytest.mark.parametrize(
    ("claim", "code", "status"),
    [
        ('says = "fixed(0)"', 0, "proved"),
        ('says = "stable(0)"', 1, "refuted"),
        ('says = "stable(0)"\ngiven = "r < 0"', 3, "undecided"),
    ],
)
def test_verify(folder, claim, code, status):
    (folder / "s.toml").write_text(f'[model]\nequations = "{INLINE}"\n[[claim]]\n{claim}')
    result = run("verify", "s.toml", "--json")
    assert (result.exit_code, json.loads(result.stdout)["claims"][0]["status"]) == (code, status)


def test_derive_and_plot_draw_the_same(folder):
    path = ROOT / "derivations" / "logistic.toml"
    assert (
        run("derive", path, "--no-pdf").exit_code == run("plot", path, "-o", "own").exit_code == 0
    )
    drawn = list(folder.glob("own/figures/*.svg"))
    assert drawn and not multiprocessing.active_children()
    for file in drawn:
        assert file.read_bytes() == (folder / "out" / "figures" / file.name).read_bytes()


def test_examples_and_plot(folder):
    assert [line.split()[0] for line in run("examples").output.splitlines()] == STUDIES
    assert run("examples", "logistic").exit_code == 0 and run("examples", "logistic").exit_code == 2
    assert (folder / "logistic.toml").read_bytes() == (
        ROOT / "derivations/logistic.toml"
    ).read_bytes()
    assert run("plot", "logistic.toml").exit_code == 0 and list(folder.glob("out/figures/*.pdf"))


def break_claims(monkeypatch, folder):
    if sys.platform != "linux":
        pytest.skip("needs forked workers")
    monkeypatch.setattr(
        "symdyn.workers.crew._can_fork", lambda: True
    )  # so that the workers are broken too
    decide = verification.decide_claim
    monkeypatch.setattr(
        verification, "decide_claim", lambda c, s: 1 / 0 if c.name == "Claim 1" else decide(c, s)
    )
    claims = '[[claim]]\nsays = "fixed(0)"\n[[claim]]\nsays = "stable(0)"'
    (folder / "s.toml").write_text(f'[model]\nequations = "{INLINE}"\n{claims}')


@pytest.mark.filterwarnings("ignore::symdyn.errors.FaultWarning")
def test_a_fault_costs_one_claim_and_is_never_a_refutation(folder, monkeypatch):
    break_claims(monkeypatch, folder)
    result = run("verify", "s.toml", "--json")
    assert [c["status"] for c in json.loads(result.stdout)["claims"]] == ["undecided", "refuted"]
    assert result.exit_code == 3 and "Warning" not in result.stderr
    assert "a fault of symdyn: ZeroDivisionError" in result.stderr
    monkeypatch.setattr("symdyn.report.referee.referee_report", lambda *_: [][0])
    result = run("verify", "s.toml")
    assert result.exit_code == 3 and "Claim 2: refuted" in result.stdout
    monkeypatch.setattr("symdyn.study.study.read_study", lambda *_: [][0])
    assert run("plot", "s.toml").exit_code == 3


def test_a_fault_fails_a_test(folder, monkeypatch):
    break_claims(monkeypatch, folder)
    with pytest.raises(FaultWarning):
        run("verify", "s.toml")


def derived(*arguments):
    result = run("derive", *arguments, *QUICK, "--json")
    assert result.exit_code == 0, result.output
    return json.loads(result.stdout)


def test_options_that_change_the_model(folder):
    (folder / "m.py").write_text("import symdyn\nmodel = symdyn.Map({'x': 'a*x + b'}, 'a > -1')")
    (folder / "m.tex").write_text(r"\[ x \mapsto a x + b, \quad a > -1 \]")
    (folder / "m.toml").write_text('[model]\nassume = "a > -1"\nmap = { x = "a*x + b" }')
    options = Options("real", ("a", "b"), ("a < 1",), {"b": "-2"})
    expected = Map.parse("x' = a*x - 2", "-1 < a < 1", "real", real=["a"])
    for name in ("m.py", "m.tex", "m.toml"):
        assert read_study(folder / name, options).model == expected
    flags = "--domain real --real b --set b=-2 --set a=1/2 --set k=0".split()
    (point,) = derived("x[n+1] = a*x[n-k] + b", *flags)["fixed_points"]
    assert point["coordinates"] == ["-4"]


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--set r", "NAME=VALUE"),
        ("--set q=1", "got 'q'"),
        ("--set r=-1", "real"),
        ("--set r=1 --set r=2", "two values"),
        ("--real x", "no parameter 'x'"),
        ("--assume r>2 --set r=1", "contradict"),
        ("--domain complex", "complex"),
    ],
)
def test_bad_options(flags, cause):
    result = run("derive", INLINE, *flags.split())
    assert result.exit_code == 2 and cause in result.stderr


def test_a_set_parameter_can_still_be_named(folder):
    (folder / "s.toml").write_text(
        '[model.map]\nx = "r*x/(1 + x) + h"\n[let]\np = "r - 1"\n'
        '[[claim]]\nsays = "stable(p) and diff(x\', r) >= 0"\n'
        '[[figure]]\ntype = "cobweb"\nvalues = { r = 3, h = 1 }\n'
        '[[figure]]\ntype = "bifurcation"\nvalues = { h = 1 }'
    )
    statuses = [run("verify", "s.toml", "--set", "h=0", "--set", f"r={r}") for r in (2, 0.5)]
    assert [result.exit_code for result in statuses] == [0, 1]
    (figure,) = read_study(folder / "s.toml", Options(values={"r": "2"})).figures
    assert repr(figure.values) == "{h: 1}" and str(figure.model.parameters) == "(h,)"
