import numpy as np
import pytest
import sympy as sp

import symdyn
from symdyn import Map
from symdyn.algebra.budget import limited
from symdyn.analysis.bifurcations.continuation import trace_curves
from symdyn.analysis.equilibria.fixed_points import find_faces
from symdyn.analysis.equilibria.local import BasePoint
from symdyn.figures.seeds import seeds
from symdyn.figures.tracking import Tracked
from symdyn.model.map import system_of
from tests.catalogue import model
from tests.numeric import Numeric


def special(curves, name):
    return sorted({tuple(np.round(at, 7)) for c in curves for n, at in c.special if n == name})


def test_curves_of_generalized_beddington_are_critical_and_marked():
    system = model("generalized_beddington").subs({"q": 1})
    curves = symdyn.bifurcation_curves(system, {"mu": (0.5, 5), "r": (0.2, 6)})
    assert {"transcritical", "flip", "neimark-sacker"} <= {curve.kind for curve in curves}
    numeric = Numeric(system)
    for curve in curves:
        for row, point in zip(curve.parameters[::10], curve.points[::10], strict=True):
            values = dict(zip(system.parameters, row, strict=True))
            assert numeric.step(point, values) == pytest.approx(point, abs=1e-8)
            moduli = abs(np.linalg.eigvals(numeric.jacobian(point, values)))
            assert min(abs(moduli - 1)) < 1e-6
    for name, trace in (("1:2", -2), ("1:3", -1), ("1:4", 0)):
        ((mu, r),) = special([c for c in curves if c.kind == "neimark-sacker"], name)
        values = dict(zip(system.parameters, (mu, r), strict=True))
        point = max(numeric.fixed_points(values), key=min)
        assert np.trace(numeric.jacobian(point, values)) == pytest.approx(trace, abs=1e-4)


def test_a_change_of_criticality():
    system = model("generalized_beddington").subs({"q": 0.6})
    curves = symdyn.bifurcation_curves(system, {"mu": (1.5, 7), "r": (0.1, 1)})
    ((_, r),) = special(curves, "Chenciner")
    assert r == pytest.approx(0.3864272, abs=1e-6)


def test_the_boundaries_of_the_refuge_region_are_typed():
    system = model("refuge_allee").subs({"gamma": 0.26})
    curves = symdyn.bifurcation_curves(system, {"alpha": (1.1, 9), "beta": (0.1, 0.9)})
    interior = [curve for curve in curves if curve.points.min() > 0]
    assert {curve.kind for curve in interior} == {"fold", "flip", "neimark-sacker"}
    resonances = [special(interior, name)[0][0] for name in ("1:4", "1:3")]
    assert resonances == pytest.approx([5.325424, 7.303624])
    assert special(interior, "1:1") and special(interior, "fold-flip")


def test_a_generalized_flip():
    system = Map({"x": "-a*x + (b - 1)*x^3"}, domain="real")
    curves = symdyn.bifurcation_curves(system, {"a": (0.5, 1.5), "b": (0.5, 2)})
    assert (1, 1) in special(curves, "generalized flip")


def test_a_cusp():
    system = Map({"x": "x + (a - 1 + (b - 1)*x - x^3)/10"}, domain="real")
    curves = symdyn.bifurcation_curves(system, {"a": (0.5, 1.5), "b": (0.5, 2)})
    assert np.array(special(curves, "cusp")) == pytest.approx(1, abs=1e-5)
    assert special(curves, "cusp")


def test_guesses_in_floats_give_the_curves_of_certified_seeds():
    system = system_of(Map({"x": "a*x^2/(b + x^2) - y*x", "y": "x*y"}))
    ends = [(sp.S(1), sp.S(6)), (sp.Rational(1, 2), sp.S(4))]
    window = dict(zip(system.parameters, ends, strict=True))
    with limited(100):
        found = (point for face in find_faces(system, 100) for point in face.points)
        points = tuple(filter(None, (Tracked.of(p, BasePoint.of(p), None) for p in found)))
        guesses = seeds(system, points, {}, {p: tuple(map(float, r)) for p, r in window.items()})
        kinds, guessed = (
            {c.kind for c in trace_curves(system, window, g)} for g in (None, guesses)
        )
    assert guessed == kinds >= {"fold", "transcritical"}
