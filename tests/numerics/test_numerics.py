from concurrent.futures import ThreadPoolExecutor

import mpmath
import numpy as np
import pytest
import sympy as sp

import symdyn
from symdyn import InputError, Map
from tests.catalogue import model
from tests.numeric import Numeric

HENON = Map({"x": "1 - 1.4*x^2 + y", "y": "0.3*x"}, domain="real")
BACKENDS = ["numpy", "mpmath", "llvm"]


@pytest.mark.parametrize("backend", BACKENDS)
def test_a_model_and_its_results_compile(backend):
    system = model("generalized_beddington")
    values = dict(zip(system.parameters, (2.0, 0.5, 1.5), strict=True))
    image = symdyn.lambdify(system, backend)(0.3, 0.4, *values.values())
    assert [float(v) for v in image] == pytest.approx(Numeric(system).step((0.3, 0.4), values))
    stable = symdyn.lambdify(symdyn.stability(system, (1, 0)).condition, backend)
    assert stable(mu=0.5, r=1) and not stable(mu=0.5, r=3)


@pytest.mark.parametrize("backend", ["numpy", "llvm"])
@pytest.mark.parametrize(
    ("formula", "at"),
    [
        ("1 - exp(-y)", 1e-18),
        ("y/(1 - exp(-y))", 1e-14),
        ("log(1 + y)", 1e-20),
        ("exp(y)/(1 + exp(y))", 800),
    ],
)
def test_evaluation_stays_accurate(backend, formula, at):
    expr = sp.sympify(formula)
    with mpmath.workdps(80):
        exact = float(sp.lambdify(sp.Symbol("y"), expr, "mpmath")(mpmath.mpf(at)))
    assert float(symdyn.lambdify(expr, backend)(at)) == pytest.approx(exact, rel=1e-13, abs=0)


def test_a_removable_singularity_is_filled():
    assert symdyn.lambdify("y/(1 - exp(-y))")(0.0) == 1


def test_orbits_follow_the_map_and_report_failure():
    points = symdyn.orbit(HENON, (0.1, 0.1), 20).points
    assert points[1:] == pytest.approx(np.array([Numeric(HENON).step(p, {}) for p in points[:-1]]))
    assert "overflow" in symdyn.orbit(HENON, (50, 0), 100).status
    with pytest.raises(InputError):
        symdyn.orbit(HENON, (1, 2, 3), 5)


def test_lyapunov_exponents():
    spectrum = symdyn.lyapunov(HENON, (0.1, 0.1), steps=20_000)
    assert spectrum.sum() == pytest.approx(np.log(0.3)) and spectrum[0] == pytest.approx(
        0.419, abs=0.02
    )
    assert symdyn.lyapunov(Map({"x": "2.5*x*(1 - x)"}), 0.3)[0] == pytest.approx(np.log(0.5))


def test_a_sweep_agrees_with_single_orbits():
    system, grid = model("generalized_beddington"), {"r": [1.0, 1.5], "mu": [1.5, 2, 2.5], "q": 1}
    states = symdyn.sweep(system, grid, (0.5, 0.5), transient=30, keep=2).states
    single = symdyn.orbit(system.subs({"r": 1.5, "mu": 2, "q": 1}), (0.5, 0.5), 32).points
    assert states.shape == (2, 3, 1, 2, 2)
    assert np.min(np.abs(single - states[1, 1, 0, -1]).sum(axis=1)) < 1e-12


def test_executors_give_identical_results():
    from dask.distributed import Client, LocalCluster

    def run(executor):
        grid = {"r": np.linspace(1, 3, 9000)}
        found = symdyn.sweep(
            model("ricker"), grid, 0.5, transient=50, keep=3, lyapunov_steps=20, executor=executor
        )
        return found.states.tobytes() + found.exponents.tobytes()

    options = {"n_workers": 1, "host": "127.0.0.1", "dashboard_address": None}
    with (
        LocalCluster(**options) as cluster,
        Client(cluster) as client,
        ThreadPoolExecutor(1) as one,
    ):
        assert run(None) == run(one) == run(client.get_executor())


def test_basins_split_at_the_allee_threshold():
    starts = np.linspace(0.01, 3, 200)
    found = symdyn.basins(Map({"x": "2.5*x^2/(1 + x^2)"}), {"x": starts})
    ends = np.array([np.ravel(found.attractors[label])[0] for label in found.labels])
    assert ends == pytest.approx(np.where(starts < 0.5, 0, 2), abs=1e-6)


def test_a_stability_region_agrees_with_certified_points():
    system = model("generalized_beddington")
    grid = {"r": [0.5, 1.5, 2.5, 3.5], "mu": [0.5, 1.001, 2, 3.5], "q": 1}
    region = symdyn.stability_region(system, symdyn.fixed_points(system)[-1], grid)
    for (i, j, _), count in np.ndenumerate(region.count):
        found = symdyn.locate(system.subs({"r": grid["r"][i], "mu": grid["mu"][j], "q": 1}))
        inner = [p.stable for p in found if p.coordinates[1] > 0]
        assert (count, region.stable[i, j, 0]) == (len(inner), sum(inner))
