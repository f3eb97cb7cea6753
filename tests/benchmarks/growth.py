"""Growth with series order, dimension and parameters: python -m tests.benchmarks.growth"""

import time

import symdyn

BUDGET = 20
HOST = symdyn.Map({"x": "x*exp(r*(1 - x) - q*y)", "y": "m*x*(1 - exp(-y))"})


def center(order):
    return symdyn.manifold(
        HOST.subs({"m": 1}), (1, 0), "center", order, "y", "r < 2", budget=BUDGET
    )


def stable(order):
    return symdyn.manifold(HOST, (1, 0), "stable", order, "y", "r > 2 and m < 1", budget=BUDGET)


def analysed(rules):
    model = symdyn.Map(rules)
    points = symdyn.fixed_points(model, budget=BUDGET)
    if not points.complete:
        raise symdyn.Undecided(points.reasons[0])
    return [symdyn.stability(model, point, budget=BUDGET) for point in points]


def stages(count):
    """Fixed points and stability of a population with this many stages."""
    rules = {f"x{n}": f"s*x{n - 1}" for n in range(2, count + 1)}
    return analysed({"x1": f"b*x{count}/(1 + x{count})", **rules})


def parameters(count):
    """Fixed points and stability of a planar map whose rates are sums of parameters."""
    a, b = (" + ".join(f"{stem}{n}" for n in range(count // 2)) for stem in "ab")
    return analysed({"x": f"({a})*x*exp(-x - y)", "y": f"({b})*x*y"})


def main():
    stable(2)
    for task, sizes in (
        (center, (3, 10, 20, 30)),
        (stable, (3, 7, 10, 14)),
        (stages, (2, 4, 6, 10, 20)),
        (parameters, (4, 10, 20, 40)),
    ):
        for size in sizes:
            start, note = time.perf_counter(), ""
            try:
                task(size)
            except symdyn.Undecided as error:
                note = f" (not finished: {error})"
            print(f"{task.__name__} {size}: {time.perf_counter() - start:.2f} s{note}", flush=True)
            if note:
                break


if __name__ == "__main__":
    main()
