"""Cycles that contradict a claim about all orbits, certified in ball arithmetic."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

import flint
import sympy as sp

from symdyn.algebra.budget import checkpoint, spend
from symdyn.algebra.enclosures import balls
from symdyn.algebra.enclosures.balls import Ball
from symdyn.algebra.enclosures.boxes import Floats
from symdyn.algebra.enclosures.krawczyk import Enclosed
from symdyn.algebra.expressions.differentiate import diff
from symdyn.algebra.expressions.formula import both, defined, every, put
from symdyn.algebra.prover.proofs import Computation, Proof, Rejection, Rule
from symdyn.algebra.steps import Step, listed, rounded, say
from symdyn.analysis.global_dynamics.refutation_aims import (
    Exhibit,
    Finding,
    Instance,
    confirmed,
    shown,
)
from symdyn.model.system import System

BITS = 320  # a product of 64 Jacobians and its powers lose many of them
_NEWTON_STEPS = 5  # from the 50 bits of a float
_DENOMINATOR = 10**5  # a float determines a fraction with a smaller one
_ENTRIES_PER_UNIT = 100  # of effort, for a matrix that is filled and inverted
_SQUARINGS = 16  # show a spectral radius up to about 1 - 1e-4 to be below 1

SECOND_CYCLE = Rule(
    "A cycle that stays away",
    "",
    {
        "cycle": "the map has a cycle in its domain",
        "start": "the claim covers a point of the cycle as a start",
        "astray": "the claim forbids an orbit to return to that point for ever",
    },
    "the claim fails for the orbit of that point",
)
# The Jacobian of a full turn is block triangular, so its stable subspace projects onto the
# coordinates of the absent species. The stable manifold is tangent to it, and so holds positive
# states. Their orbits tend to the cycle unless they leave the domain, which is a failure too.
UNINVADED_CYCLE = Rule(
    "A boundary cycle that resists invasion",
    "the stable manifold theorem",
    {
        "cycle": "the map has a cycle in its domain",
        "smooth": "the map is smooth around the cycle",
        "face": "some species are absent at a point of it, and to first order absent a turn later",
        "resists": "the multipliers of the absent species lie inside the unit circle",
        "astray": "the claim forbids every positive orbit to approach the cycle",
    },
    "the claim fails for some orbit with all species present",
)


@dataclass(frozen=True, eq=False)
class BallCycle:
    """Balls that hold the successive points of a periodic orbit. Use it at `BITS` of precision."""

    instance: Instance
    points: list[list[Ball]]

    @cached_property
    def turn(self) -> flint.arb_mat:
        """The Jacobian of a full turn."""
        system = self.instance.system
        matrix = _identity(len(system.variables))
        for point in self.points:
            values = self.instance.at(point)
            slopes = [
                [balls.ball(_on_face(diff(f, v), system, point), values) for v in system.variables]
                for f in system.rules
            ]
            matrix = flint.arb_mat(slopes) * matrix
        return matrix

    @property
    def absent(self) -> list[int]:
        nonnegative = self.instance.system.nonnegative
        return [j for j, x in enumerate(self.points[0]) if nonnegative and x.is_zero()]

    @property
    def floats(self) -> tuple[tuple[float, ...], ...]:
        return tuple(tuple(float(x.mid()) for x in point) for point in self.points)

    def exists(self) -> Computation | None:
        system = self.instance.system
        wanted = both(system.defined, system.in_domain(system.variables))
        valid = all(balls.truth(wanted, self.instance.at(point)) for point in self.points)
        return confirmed(valid, say("The domain holds {}.", self.description))

    @property
    def description(self) -> Step:
        first, *rest = self.points
        article = "an attracting" if _is_contracting(self.turn) else "a"
        if not rest:
            return say(
                f"{article} fixed point near {{}}",
                shown(self.floats[0]),
            )
        least = all(any(not a.overlaps(b) for a, b in zip(first, p, strict=True)) for p in rest)
        return say(
            f"{article} cycle of period {'' if least else 'dividing '}"
            f"{len(self.points)} through a point near {{}}",
            shown(self.floats[0]),
        )

    def is_astray(self) -> bool:
        return bool(balls.truth(self.instance.aim.astray, self.instance.at(self.points[0])))


def _on_face(expr: sp.Expr, system: System, point: Sequence[Ball]) -> sp.Expr:
    """With the point's exact zeros put in first, so that terms cancel exactly, as balls cannot."""
    zeros = {v: sp.S.Zero for v, x in zip(system.variables, point, strict=True) if x.is_zero()}
    return put(expr, zeros)


def _identity(size: int) -> flint.arb_mat:
    return flint.arb_mat([[int(i == j) for j in range(size)] for i in range(size)])


def _is_contracting(matrix: flint.arb_mat) -> bool:
    """Whether some power has a norm below 1, so that the spectral radius is below 1 too."""
    for _ in range(_SQUARINGS):
        if all(sum(map(abs, row)) < 1 for row in matrix.tolist()):
            return True
        matrix = matrix * matrix
    return False


def enclose_cycle(instance: Instance, guess: Floats) -> BallCycle | None:
    """The cycle near these points, by Krawczyk's test on all of them at once.

    In the orthant a coordinate that is 0 is held there, and must be mapped to exactly 0.
    """
    system, period = instance.system, len(guess)
    every_place = [(t, j) for t in range(period) for j in range(len(system.variables))]
    places = [place for place in every_place if guess[place] or not system.nonnegative]

    def points_of(unknowns: Sequence[Ball]) -> list[list[Ball]]:
        known = dict(zip(places, unknowns, strict=True))
        return [
            [known.get((t, j), flint.arb(0)) for j in range(guess.shape[1])] for t in range(period)
        ]

    def linearised(unknowns: Sequence[Ball]) -> tuple[flint.arb_mat, flint.arb_mat]:
        checkpoint()
        spend(len(places) ** 2 / _ENTRIES_PER_UNIT)
        before = [instance.at(point) for point in points_of(unknowns)]
        gaps, slopes = flint.arb_mat(len(places), 1), -_identity(len(places))
        for row, (t, i) in enumerate(places):
            gaps[row, 0] = balls.ball(system.rules[i], before[t - 1]) - unknowns[row]
            for column, (s, j) in enumerate(places):
                if s == (t - 1) % period:
                    slopes[row, column] += balls.ball(
                        diff(system.rules[i], system.variables[j]), before[s]
                    )
        return gaps, slopes

    box = [flint.arb(float(guess[place])) for place in places]
    if places:
        for _ in range(_NEWTON_STEPS):
            gaps, slopes = linearised(center := box)
            inverse = slopes.mid().solve(_identity(len(places)), nonstop=True).mid()
            step = inverse * gaps
            box = [(x - change).mid() for x, change in zip(center, step.entries(), strict=True)]
        # The radius allows for the uncertainty of the parameters, which is in the step.
        floor = [abs(x) if system.nonnegative else abs(x) + 1 for x in center]
        radii = [
            (8 * abs(change) + size * 2.0**-200).upper()
            for change, size in zip(step.entries(), floor, strict=True)
        ]
        spread = flint.arb_mat([[flint.arb(0, radius)] for radius in radii])
        box = [x + d for x, d in zip(center, spread.entries(), strict=True)]
        over_box, slopes = linearised(box)
        image = (_identity(len(places)) - inverse * slopes) * spread - step
        if not all(x.is_finite() for x in over_box.entries()) or not all(
            abs(d) < radius for d, radius in zip(image.entries(), radii, strict=True)
        ):
            return None
    points = points_of(box)
    held = (
        balls.ball(_on_face(system.rules[i], system, points[t - 1]), instance.at(points[t - 1]))
        for t, i in every_place
        if (t, i) not in places
    )
    return BallCycle(instance, points) if all(x.is_zero() for x in held) else None


def stays_away(instance: Instance, cycle: BallCycle | None) -> Proof | Rejection:
    return SECOND_CYCLE.apply(
        cycle=lambda: cycle.exists() if cycle else None,
        start=lambda: instance.allows(cycle.points[0]) if cycle else None,
        astray=lambda: confirmed(
            cycle and cycle.is_astray(), say("Its orbit {}.", instance.aim.failure)
        ),
    )


def resists_invasion(instance: Instance, cycle: BallCycle) -> Proof | Rejection:
    system, aim, absent = instance.system, instance.aim, cycle.absent
    present = [j for j in range(len(system.variables)) if j not in absent]
    smooth = every(defined(rule, smooth=True) for rule in system.rules)
    return UNINVADED_CYCLE.apply(
        cycle=cycle.exists,
        smooth=lambda: confirmed(
            all(balls.truth(smooth, instance.at(point)) for point in cycle.points),
            say("The map is analytic at each point of the cycle."),
        ),
        face=lambda: confirmed(
            absent and all(cycle.turn[i, j].is_zero() for i in absent for j in present),
            say("The Jacobian of a full turn is block triangular."),
        ),
        resists=lambda: confirmed(
            _is_contracting(flint.arb_mat([[cycle.turn[i, j] for j in absent] for i in absent])),
            say("A power of the block of the absent species has a norm below 1."),
        ),
        astray=lambda: confirmed(
            not aim.named and (aim.persistent or cycle.is_astray()),
            say("An orbit that tends to the cycle {}.", aim.failure),
        ),
    )


def cycle_finding(instance: Instance, guess: Floats) -> Finding | None:
    with balls.precision(BITS):
        cycle = enclose_cycle(instance, guess)
        if cycle is None:
            return None
        variables, failure = instance.system.variables, instance.aim.failure
        exhibit = Exhibit(variables, say("There is {}", cycle.description), cycle=cycle.floats)
        opening = say("There is {}, by Krawczyk's test in ball arithmetic.", cycle.description)
        if isinstance(proof := stays_away(instance, cycle), Proof):
            start = tuple(map(_number, variables, cycle.points[0]))
            return Finding(say("{} Its orbit {}.", opening, failure), proof, exhibit, start)
        if isinstance(proof := resists_invasion(instance, cycle), Proof):
            first, *others = cycle.absent
            rate = float(cycle.turn[first, first].mid())
            factor = (
                say("")
                if others
                else say(
                    " (it is multiplied by about {} in each period)",
                    rounded(rate, 3) if rate else sp.S.Zero,
                )
            )
            step = say(
                "{} Near it {} cannot invade{}, so its stable manifold holds a state with all"
                " species present, whose orbit {}.",
                opening,
                listed([variables[j] for j in cycle.absent]),
                factor,
                failure,
            )
            return Finding(step, proof, exhibit)
    return None


def exact_cycle_finding(instance: Instance, guess: Floats) -> Finding | None:
    """The cycle of the rational point next to the first of these, if it closes exactly."""
    system = instance.system
    simple = (Fraction(x).limit_denominator(_DENOMINATOR) for x in guess[0].tolist())
    points = [tuple(sp.Rational(*x.as_integer_ratio()) for x in simple)]
    for _ in guess:
        values = instance.values | dict(zip(system.variables, points[-1], strict=True))
        short = all(x.is_Rational and max(abs(x.p), x.q) < _DENOMINATOR**4 for x in points[-1])
        if not short or not balls.truth_at(system.defined, values):
            return None
        checkpoint()
        points.append(tuple(put(rule, values) for rule in system.rules))
    if points[0] not in points[1:]:
        return None
    points = points[: points.index(points[0], 1)]
    with balls.precision(BITS):
        cycle = BallCycle(instance, [[balls.ball(x, {}) for x in point] for point in points])
        proof = stays_away(instance, cycle)
    if isinstance(proof, Rejection):
        return None
    fate = f"has period {len(points)}" if len(points) > 1 else "does not move"
    caption = say(f"The orbit of {{}} {fate}", shown(points[0]))
    step = say("{}, in exact arithmetic. So it {}.", caption, instance.aim.failure)
    return Finding(step, proof, Exhibit(system.variables, caption, cycle=cycle.floats), points[0])


def _number(variable: sp.Symbol, value: Ball) -> sp.Expr:
    if value.is_exact():
        return balls.exact(value)
    return Enclosed(
        f"{variable} on a cycle", balls.exact(value.lower()), balls.exact(value.upper())
    )
