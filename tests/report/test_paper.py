"""The paper says what an author would say, and what it says is true."""

import json
import pickle
import re
from functools import cache

import numpy as np
import pytest
import sympy as sp

import symdyn
from symdyn import Map
from symdyn.claims import second_opinion
from symdyn.claims.verify import decide_claim
from symdyn.derivation import Pipeline, local_sections
from symdyn.errors import FaultWarning
from symdyn.report import layout
from symdyn.report.document import Theorem
from symdyn.study.study import Study
from symdyn.workers.steps import Alone

MODELS = {
    "tanner": "x' = x + h*(x*(1 - x) - x*y/(a + x)); y' = y + h*y*(d - b*y/x)",
    "epidemic": "S' = S + h*(A - d*S - b*S*I); I' = I + h*(b*S*I - (d + g)*I)",
    "beddington": "x' = x*exp(r*(1 - x) - y); y' = m*x*(1 - exp(-y))",
    "logistic": "x' = mu*x*(1 - x)",
    "quintic": "x' = x^5/4 + 1/2",
}


@cache
def derived(name):
    result = symdyn.derive(Map.parse(MODELS[name]), budget=300, figures=False)
    assert result.reasons == () and not re.search(
        r"\b([Ii]f|that|with|and) (never|always)\b", result.markdown()
    )
    return result


def main_text(result):
    return result.markdown().split("\n## Appendix")[0]


def test_an_euler_map_keeps_its_step_and_its_own_coordinates():
    text = main_text(derived("tanner"))
    for words in (
        r"$x_{*}$ is the positive root of $x^{2} + (a + d/b - 1)\,x - a$",
        r"\delta = \frac{d (x_{*}^{2} + a)}{a + x_{*}}",
        r"a sink if and only if $\sigma > 0$ and $h < h_{0}$",
        "As $h$ increases through $h_{0}$",
    ):
        assert words in text


def test_an_epidemic_is_stated_by_its_reproduction_number():
    result = derived("epidemic")
    assert [v.name for v in result.model.variables] == ["S", "I"]
    for words in (
        "R_0 = A*b/(d*(d + g))",
        "exists: R_0 > 1",
        "sigma = d*R_0",
        "delta = d*(d + g)*(R_0 - 1)",
        "stability: sink if h < h_0",
        "for S, I >= 0",
        "Fixed points (S, I)",
    ):
        assert words in repr(result)


@pytest.mark.parametrize("name", MODELS)
def test_every_theorem_is_short_and_is_exported(name):
    result = derived(name)
    blocks = (block for section in result._draft.sections for block in section.blocks)
    kinds = ("theorem", "proposition")
    labels = [b.label for b in blocks if isinstance(b, Theorem) and b.kind in kinds]
    assert len(set(labels)) == len(labels)
    assert {entry["label"] for entry in json.loads(result.json())["theorems"]} == set(labels)
    assert len(main_text(result).encode()) < 16_000 and not re.search(
        r"\bnever\b", result.markdown()
    )


@pytest.mark.parametrize("name", ["epidemic", "logistic", "quintic"])
def test_exported_theorems_read_back_and_none_is_refuted(name, tmp_path):
    data = json.loads(derived(name).json())
    lines = ["[model.map]", *(f"{v} = {json.dumps(f)}" for v, f in data["model"]["map"].items())]
    for entry in data["theorems"]:
        lines += ["[[claim]]", *(f"{k} = {json.dumps(entry[k])}" for k in ("for", "given", "says"))]
    (tmp_path / "again.toml").write_text("\n".join(lines))
    claims = symdyn.load(tmp_path / "again.toml").claims
    quick = ("existence", "stability")
    wanted = [
        c for c, e in zip(claims, data["theorems"], strict=True) if e["label"].startswith(quick)
    ]
    statuses = [decide_claim(claim, 20).status for claim in wanted]
    assert "refuted" not in statuses and statuses.count("proved") > len(statuses) / 2


def test_a_contradicted_theorem_is_withheld(monkeypatch):
    def objection(claim):
        return "a fault of symdyn: it fails at mu = 2" if claim.name == "stability-E1" else None

    monkeypatch.setattr(second_opinion, "contradiction", objection)
    result = symdyn.derive(Map.parse(MODELS["logistic"]), figures=False)
    assert not result.complete and "it fails at mu = 2" in result.markdown()
    assert "stability-E1" not in {entry["label"] for entry in json.loads(result.json())["theorems"]}
    assert "mu < 3" not in repr(result)


def test_a_fault_costs_only_its_own_step(monkeypatch):
    monkeypatch.setattr(local_sections, "boundary_theorems", lambda _: 1 / 0)
    with pytest.warns(FaultWarning):
        result = symdyn.derive(Map.parse(MODELS["logistic"]), figures=False)
    (reason,) = result.reasons
    assert "ZeroDivisionError" in reason and "E0" in reason and "E1" in reason
    assert "flip bifurcation" in result.markdown()


def test_the_fixed_points_of_an_iterate_have_its_period():
    text = symdyn.derive(Map({"x": "a*x/(1 + x)"}).iterate(2), figures=False).markdown()
    assert "no fixed point of this least period" in text


def test_bounds_assume_that_their_point_exists():
    assert "Suppose that $m > 1$, so that $E_{2}$ exists" in derived("beddington").markdown()


def test_roots_that_share_a_face_say_which_they_are():
    model = Map({"x": "x*exp(a*(1 - x))*exp(b*(1 - x*exp(a*(1 - x))))"})
    found = []
    Pipeline(Study(model), 300, False, Alone(stop_at("the stability")), announce=found.append).run()
    assert "E_1 = 1" in found[0] and "x_eq < 1" in found[0] and "x_eq > 1" in found[0]


def stop_at(words):
    def progress(task):
        if task.startswith(words):
            raise KeyboardInterrupt

    return progress


def test_hidden_real_points_are_mentioned():
    result = symdyn.derive(
        Map.parse("x' = a/(1 + x^2) + y; y' = y - m*(x + s)"), progress=stop_at("the stab")
    )
    assert "--domain real" in repr(result) and "a negative coordinate" in result.markdown()


def test_a_derivation_survives_pickling():
    result = derived("epidemic")
    copy = pickle.loads(pickle.dumps(result))
    assert (copy.latex(), copy.json(), repr(copy)) == (result.latex(), result.json(), repr(result))


def test_long_proofs_move_to_the_appendix(monkeypatch):
    monkeypatch.setattr(layout, "_MAIN_BYTES", 7000)
    result = pickle.loads(pickle.dumps(derived("epidemic")))
    vars(result).pop("_laid_out", None)
    main, appendix = result.markdown().split("\n## Appendix", 1)
    moved = re.findall(r"\*Proof of \w+ (\d+)\.\*", appendix)
    assert len(moved) == main.count("See the appendix. ") > 0
    assert len(main) < len(main_text(derived("epidemic")))


def test_a_study_names_things_and_chooses_the_example(tmp_path):
    (tmp_path / "s.toml").write_text(
        f'[model]\nequations = "{MODELS["tanner"]}"\n'
        '[let]\nX = "(1 - a - d/b + sqrt((1 - a - d/b)^2 + 4*a))/2"\n'
        "[[example]]\nvalues = { a = 0.5, b = 1, d = 1 }\nvary = { h = [0.5, 1.9] }\n"
    )
    text = symdyn.derive(symdyn.load(tmp_path / "s.toml"), budget=300, figures=False).markdown()
    assert "$E_{1} = (X, d X/b)$" in text and text.count("**Example") == 1
    assert "At $h = 5/3$ there is a supercritical Neimark-Sacker" in text and "$-0.652" in text


def test_the_first_order_curve_is_close_to_the_simulated_one():
    text = derived("beddington").markdown().split("supercritical Neimark-Sacker bifurcation at")
    r = sp.Rational(re.findall(r"Take \$r = ([\d/]+)\$", text[0])[-1])
    curve = re.search(r"\\sqrt\{\\epsilon\}(.*)", text[1])[1]
    a, b = np.array(re.findall(r"-?[\d.]+", curve)[:4], float).reshape(2, 2)
    model = Map.parse(MODELS["beddington"]).subs({"r": r})
    (found,) = [f for f in symdyn.bifurcations(model, "m", (1.5, 9)) if f.kind == "neimark-sacker"]
    gap = 2e-3
    near = model.subs({"m": found.value + gap})
    centre = np.array(max((p.coordinates for p in symdyn.locate(near)), key=min))
    late = symdyn.orbit(near, centre + gap**0.5 * a, 20_000).points[-500:]
    radii = np.linalg.norm(np.linalg.solve(np.transpose([a, b]), (late - centre).T), axis=0)
    assert abs(radii / gap**0.5 - 1).max() < 0.12


def test_a_strong_resonance_is_no_neimark_sacker_theorem():
    text = symdyn.derive(Map({"x": "a*y", "y": "x*(1 - x)"}), budget=300, figures=False).markdown()
    assert "it is a 1:4 resonance" in text and "undergoes a supercritical N" not in text


@pytest.mark.filterwarnings("error::UserWarning")
def test_the_figures_of_examples_do_not_warn_of_orbits_that_end():
    paper = symdyn.derive(symdyn.Map.parse("x[n+1] = r*x[n]*(1 - x[n-1])"))
    assert paper.complete
    assert "figures/" in paper.markdown()
