"""A second route for the tests: plain floats and mpmath, sharing no code with symdyn's methods."""

import itertools
import random

import mpmath
import numpy as np
import sympy as sp


def holds(condition, values):
    """A sympy condition at numbers. A comparison of non-real numbers is false."""
    if isinstance(condition, sp.And | sp.Or):
        results = (holds(part, values) for part in condition.args)
        return all(results) if isinstance(condition, sp.And) else any(results)
    if not condition.is_Relational:
        return bool(condition)
    gap = complex((condition.lhs - condition.rhs).xreplace(floats(values)).evalf(20))
    if abs(gap.imag) > 1e-12 or gap != gap:
        return False
    return bool(sp.Rel(0 if abs(gap.real) < 1e-11 else gap.real, 0, condition.rel_op))


def floats(values):
    return {symbol: sp.Float(value, 30) for symbol, value in values.items()}


def number(expr, values):
    return complex(sp.sympify(expr).xreplace(floats(values)).evalf(20))


def random_parameters(model, count, seed=0):
    """Seeded parameter values that satisfy the model's assumptions."""
    generator = random.Random(seed)
    for _ in range(100_000):
        values = {p: generator.lognormvariate(0.2, 0.9) for p in model.parameters}
        if all(assumption.subs(values) for assumption in model.assume):
            yield values
            if not (count := count - 1):
                return
    raise AssertionError("no parameters were found")


class Numeric:
    def __init__(self, model):
        self.model = model
        rules = sp.Matrix(list(model.rules.values()))
        arguments = model.variables + model.parameters
        self._step = sp.lambdify(arguments, list(rules), dummify=True)
        self._jacobian = sp.lambdify(arguments, rules.jacobian(model.variables), dummify=True)

    def step(self, point, values):
        with np.errstate(all="ignore"):
            return np.array(self._step(*np.asarray(point, float), *values.values()), dtype=float)

    def jacobian(self, point, values):
        with np.errstate(all="ignore"):
            return np.array(
                self._jacobian(*np.asarray(point, float), *values.values()), dtype=float
            )

    def radius(self, point, values):
        return max(abs(np.linalg.eigvals(self.jacobian(point, values))))

    def fixed_points(self, values, starts=25):
        """By Newton's method from many starts on each face. It may miss some."""
        generator, size = np.random.default_rng(0), len(self.model.variables)
        real = self.model.domain == "real"
        found = []
        for mask in [(1,) * size] if real else itertools.product((0, 1), repeat=size):
            free = np.flatnonzero(mask)
            for _ in range(starts if len(free) else 1):
                start = np.exp(generator.normal(size=size) * 1.5) * mask
                point = self._newton(
                    start * (generator.choice([-1, 1], size) if real else 1), free, values
                )
                inside = point is not None and (real or np.all(point[free] > 1e-6))
                if inside and not any(np.allclose(point, other, 1e-6, 1e-9) for other in found):
                    found.append(point)
        return found

    def _newton(self, point, free, values):
        for _ in range(60):
            gap = self.step(point, values) - point
            if not np.all(np.isfinite(gap)) or np.max(abs(point)) > 1e7:
                return None
            if not len(free):
                return None if np.any(gap) else point
            slope = (self.jacobian(point, values) - np.eye(len(point)))[np.ix_(free, free)]
            try:
                change = np.linalg.solve(slope, gap[free])
            except np.linalg.LinAlgError:
                return None
            point = point.copy()
            point[free] -= change
            if np.max(abs(change)) < 1e-11 * (1 + np.max(abs(point))):
                regular = np.linalg.cond(slope) < 1e8 and not np.any(np.delete(gap, free))
                # Beside a degenerate root the gap rounds to zero while the slope is merely tiny.
                regular = regular and np.linalg.svd(slope)[1][-1] > 1e-10
                return point if regular else None
        return None


def invariance_order(model, point, manifold, values):
    """The order in which the invariance residual of a manifold falls, measured at 150 digits."""
    with mpmath.workdps(150):
        exact = {
            s: sp.Float(v, 150) if not isinstance(v, sp.Basic) else v for s, v in values.items()
        }

        def function(arguments, exprs):
            numeric = [sp.sympify(e).xreplace(exact).evalf(150) for e in exprs]
            return sp.lambdify(arguments, numeric, "mpmath", dummify=True)

        rest = list(manifold.graph)
        over = [v for v in model.variables if v not in rest]
        base = dict(zip(model.variables, function([], point)(), strict=True))
        step = function(model.variables, model.rules.values())
        graph = function(manifold.symbols, manifold.graph.values())
        reduced = function(manifold.symbols, manifold.reduced_map)

        def residual(scale):
            u = [scale * (1 + mpmath.mpf(k) / 3) for k in range(len(over))]
            shift = dict(zip(over + rest, [*u, *graph(*u)], strict=True))
            image = step(*(base[v] + shift[v] for v in model.variables))
            moved = {v: value - base[v] for v, value in zip(model.variables, image, strict=True)}
            after = [moved[v] for v in over]
            expected = [*reduced(*u), *graph(*after)]
            return max(abs(moved[v] - e) for v, e in zip(over + rest, expected, strict=True))

        large, small = residual(mpmath.mpf(10) ** -8), residual(mpmath.mpf(10) ** -9)
        return mpmath.inf if small < mpmath.mpf(10) ** -135 else float(mpmath.log10(large / small))
