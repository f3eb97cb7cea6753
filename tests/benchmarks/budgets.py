"""How far hard calls overrun a budget of two seconds: python -m tests.benchmarks.budgets"""

import time
from contextlib import suppress

import symdyn

BUDGET = 2
HENON = symdyn.Map({"x": "1 - 1.4*x^2 + y", "y": "0.3*x"}, domain="real")
PLAIN = symdyn.Map({"x": "x*exp(r*(1 - x) - q*y)", "y": "m*x*(1 - exp(-y))"})
RIVALS = symdyn.Map(
    {f"x{i}": f"r{i}*x{i}/(1 + {' + '.join(f'a{i}{j}*x{j}' for j in '1234')})" for i in "1234"}
)
DENSE = symdyn.Map({"x": "(a + x + y)^9/(1 + b*x^7*y^5)", "y": "(c + x*y)^8/(d + x^6 + y^9)"})
HOST = symdyn.Map({"x": "x^2*exp(r*(1 - x) - y)/(B + x)", "y": "3*x*(1 - exp(-y))"})
LOGISTIC = symdyn.Map({"x": "a*x*(1 - x)"})
QUADRATIC = symdyn.Map({"x": "a - x^2"}, domain="real")
DECIMAL = symdyn.Map({"x": "a*x^2/(1 + x^2) + 1.000001*x/(3 + x)"})
HUGE = "7" * 900
LONG_NUMBER = symdyn.Map({"x": f"(a - {HUGE}*x^2)/(1 + x)"}, domain="real")
SPARSE = symdyn.Map({"x": f"{HUGE}*x^999 + x^500/3 - {HUGE}3*x^7 + 1"}, domain="real")
RATE, CROWD = (" + ".join(f"{name}{i}" for i in range(40)) for name in "ab")
MANY = symdyn.Map({"x": f"x*({RATE})^4/(1 + x*({CROWD})^3)"})
RING = symdyn.Map({f"x{i}": f"a*sin(x{(i + 1) % 30}) + b*x{i}^2" for i in range(30)}, domain="real")
CALLS = {
    "fixed_points, four rivals": (symdyn.fixed_points, RIVALS),
    "fixed_points, high degree": (symdyn.fixed_points, DENSE),
    "locate, high degree": (symdyn.locate, DENSE.subs(dict.fromkeys("abcd", "1/3"))),
    "cycles, period 16": (symdyn.cycles, HENON, 16),
    "manifold, order 30": (symdyn.manifold, PLAIN, (1, 0), "stable", 30, "y", "r > 2 and m < 1"),
    "bifurcations": (symdyn.bifurcations, HOST.subs({"r": 3}), "B", (0.01, 2)),
    "codimension_two": (symdyn.codimension_two, HOST, {"r": (1, 6), "B": (0.01, 2)}),
    "verify, permanence": (symdyn.verify, RIVALS, "permanent()"),
    "verify, a count": (symdyn.verify, DENSE, "count(x > 0, y > 0) < 4"),
    "verify, a long discriminant": (symdyn.verify, DECIMAL, "chaotic()"),
    "verify, close roots": (symdyn.verify, QUADRATIC, "cycles(4, x^31 > a^29 + x + 1.000001) == 0"),
    "verify, 900 digits": (symdyn.verify, LONG_NUMBER, "cycles(3) == 0"),
    "verify, a tower": (symdyn.verify, LOGISTIC, "abs(tan(exp(exp(17)))) > x"),
    "verify, 900 terms": (
        symdyn.verify,
        LOGISTIC,
        " + ".join(f"x^{k}/(a + {k})" for k in range(1, 901)) + " > 0",
    ),
    "fixed_points, degree 999": (symdyn.fixed_points, SPARSE),
    "stability, 80 parameters": (symdyn.stability, MANY, 0),
    "codimension_two, 30 variables": (symdyn.codimension_two, RING, dict.fromkeys("ab", (0.1, 4))),
}


def main():
    symdyn.verify(HENON, "y' == 0.3*x")  # the imports
    for name, (function, *arguments) in CALLS.items():
        start = time.perf_counter()
        with suppress(symdyn.Undecided):
            function(*arguments, budget=BUDGET)
        print(f"{name}: {time.perf_counter() - start:.2f} s", flush=True)


if __name__ == "__main__":
    main()
