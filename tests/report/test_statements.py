"""Each kind of statement in a paper has its usual wording, and agrees with plain numerics."""

import json
import re
from functools import cache

import numpy as np
import pytest
import sympy as sp

import symdyn
from symdyn import Map

MODELS = {
    "mating": ("x' = a*x*(1 + b*x)/(1 + x)^2", ()),
    "harvest": ("x' = x + r*x*(1 - x) - H*x/(c + x)", ()),
    "stages": ("J' = b*A/(1 + A); A' = s*J + p*A/(1 + c*A)", ("s < 1", "p < 1")),
    "infection": ("I' = (1 - g)*I + (N - I)*(1 - exp(-b*I/N))", ("g < 1",)),
    "ratio": ("x[n+1] = a + x[n-1]/x[n]", ()),
    "lyness": ("x[n+1] = (a + x[n])/x[n-1]", ()),
    "delay": ("x[n+1] = x[n]*exp(r*(1 - x[n-1]))", ()),
    "allee": ("J' = b*A^2/(1 + A^2); A' = s*J + p*A", ("s < 1", "p < 1")),
    "double": ("x[n+1] = a*x[n]^2/(1 + x[n-1]^2)", ()),
    "blood": ("x[n+1] = (1 - m)*x[n] + p*exp(-g*x[n-1])", ("m < 1",)),
    "third": ("x' = f*t*y/(1 + y); y' = s*x", ()),
}


@cache
def derived(name):
    equations, assumptions = MODELS[name]
    result = symdyn.derive(Map.parse(equations, list(assumptions)), budget=300, figures=False)
    assert result.reasons == ()
    return result


def paper(name):
    """Its Markdown without the marks that only set space and size."""
    text = re.sub(r"\\(bigl|bigr|Bigl|Bigr|left|right|,)|[${}]", "", derived(name).markdown())
    return re.sub(r"\s+", " ", text)


def late(rule, start, steps=20_000):
    for _ in range(steps):
        start = rule(start)
    return start


def test_a_forward_bifurcation_leaves_no_population_below_the_threshold_and_a_backward_one_does():
    assert "It is forward if b < 2, and backward if b > 2." in paper("mating")

    def survivors(a, b):
        return late(lambda x: a * x * (1 + b * x) / (1 + x) ** 2, 1.0)

    assert survivors(0.99, 1.8) < 1e-9 < 0.3 < survivors(0.99, 3)
    assert 0 < survivors(1.001, 1.8) < 0.01


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("infection", "Put R_0 = b/g."),
        ("stages", "Put R_0 = b s/(1 - p)."),
        ("stages", "is the positive root of cA^2 + (1 + c - p - b c s)A + (1 - p) (1 - R_0)"),
        ("stages", "The positive fixed point E_1"),
        ("lyness", "So there is no critical value."),
        ("lyness", "the first Lyapunov coefficient vanishes"),
        ("delay", "undergoes a supercritical Neimark-Sacker bifurcation at r = 1"),
        ("third", "x_n+1 ="),
        ("double", "Then E_1 has the multiplier 1 twice."),
        ("blood", "The critical value is p = e^1/m/g."),
        ("allee", "the smaller for E_2, and the larger for E_3."),
    ],
)
def test_wording(name, words):
    assert words in paper(name)


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("stages", "coexistence"),
        ("stages", "decision procedure"),
        ("third", "_t+1"),
        ("allee", "is not globally stable"),
        ("harvest", "x_* - x_*"),
    ],
)
def test_blemishes(name, words):
    assert words not in paper(name)


def test_a_reproduction_number_of_stages_counts_the_offspring_of_one_life():
    b, s, p = 1.7, 0.4, 0.6
    births, survival = np.array([[0, b], [0, 0]]), np.array([[0, 0], [s, p]])
    generation = births @ np.linalg.inv(np.eye(2) - survival)
    value = sp.sympify(re.search(r"R_0 = (b.*)", repr(derived("stages")))[1])
    expected = max(abs(np.linalg.eigvals(generation)))
    assert float(value.subs({"b": b, "s": s, "p": p})) == pytest.approx(expected)


def test_on_a_curve_of_cycles_a_point_is_stable_but_does_not_attract():
    assert "stable but not attracting if a = 1" in paper("ratio")
    gaps = []
    for size in (1e-2, 1e-4):
        end = late(lambda x: (1 + x[1] / x[0], x[0]), (2 + size, 2 - size), 2000)
        gaps.append(abs(end[0] - 2) / size)
    assert all(0.5 < gap < 2 for gap in gaps)


@pytest.mark.parametrize("rule", ["-x + x^5", "x - x^7", "-x/(1 + x^4)"])
def test_a_flat_reduced_map_is_no_curve_of_cycles(rule):
    assert symdyn.verify(Map({"x": rule}, domain="real"), "stable(0)").status == "proved"


def test_two_roots_of_a_quadratic_meet_in_a_fold():
    assert "(fold)" in paper("harvest")
    model = Map.parse(MODELS["harvest"][0]).subs({"r": 1, "c": sp.Rational(1, 2)})
    (fold,) = [b for b in symdyn.bifurcations(model, "H", (0.1, 1)) if b.kind == "fold"]
    counts = [
        sum(np.isreal(z) and z.real > 0 for z in np.roots([1, -0.5, H - 0.5]))
        for H in (float(fold.value) - 1e-6, float(fold.value) + 1e-6)
    ]
    assert counts == [2, 0]


def test_the_series_at_a_saddle_in_its_multipliers_is_invariant():
    (entry, *_) = (
        theorem
        for theorem in json.loads(derived("stages").json())["theorems"]
        if "_manifold" in str(theorem["says"])
    )
    b, s, p, c = 3.0, 0.4, 0.6, 2.0
    root = min(np.roots([1, -p, -b * s]), key=abs)
    values = {"b": b, "s": s, "p": p, "c": c, "z": root}
    slope, bend, rate, curvature = (
        float(sp.sympify(part.split("==")[1].replace("lambda", "z")).subs(values))
        for part in entry["says"].split(" and ")
    )
    for u in (1e-3, 1e-4):
        v = slope * u + bend * u**2
        image = b * v / (1 + v), s * u + p * v / (1 + c * v)
        assert abs(image[1] - slope * image[0] - bend * image[0] ** 2) < 10 * u**3
        assert abs(image[0] - rate * u - curvature / 2 * u**2) < 10 * u**3


def test_mirror_images_share_their_theorem():
    text = symdyn.derive(Map({"x": "a*x - x^3"}, domain="real"), figures=False).markdown()
    assert text.count("is a sink if and only if $a < 2$") == 1
    assert re.search(r"Theorem \d holds with \$E_\{2\}\$ in place", text)


def test_a_condition_with_logarithms_is_stated_by_the_threshold():
    result = symdyn.derive(Map.parse("x' = (1 - u)*x*exp(r*(1 - x))", "u < 1"), figures=False)
    assert "sink if R_0 < exp(2)" in repr(result) and "E_1 = log(R_0)/r" in repr(result)
    for r, settles in ((2.6, True), (2.8, False)):  # R_0 = exp(2) at r = 2.69
        end = late(lambda x, r=r: x * np.exp(r * (1 - x)) / 2, 0.5)
        assert (abs(end - np.log(np.exp(r) / 2) / r) < 1e-9) == settles


def test_a_bound_on_a_root_is_stated_in_the_parameters():
    result = symdyn.derive(Map.parse("x[n+1] = (1 + a*x[n-1])/(b + x[n])"), figures=False)
    assert "sink if a < b" in repr(result)
    for a, b in ((0.9, 1.1), (1.1, 0.9), (3.0, 3.5), (3.5, 3.0)):
        x = max(np.roots([1, b - a, -1]))
        assert (max(abs(np.roots([b + x, x, -a]))) < 1) == (a < b)
