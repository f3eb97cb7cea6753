"""A ring without its spare variables, for long calculations.

FLINT packs the exponents of a few variables into one word, and then multiplies twice as fast.
"""

from symdyn.algebra.rings.fraction import Frac, Relation, Ring


class Subring(Ring):
    """The first `size` variables of a ring, whose relations hold no others."""

    def __init__(self, whole: Ring, size: int) -> None:
        super().__init__(size)
        self._whole = whole
        self.relations = [Relation(r.index, r.degree, self.inward(r.tail)) for r in whole.relations]

    def inward(self, value: Frac) -> Frac:
        assert max(value.variables(), default=-1) < self.size
        return _moved(value, self)

    def outward(self, value: Frac) -> Frac:
        return _moved(value, self._whole)


def _moved(value: Frac, ring: Ring) -> Frac:
    if value is value.ring.one:
        return ring.one
    den = {
        ring.divisor_number(value.ring.divisors[number].project_to_context(ring.context)): power
        for number, power in value.den.items()
    }
    return Frac(ring, value.num.project_to_context(ring.context), den, value.is_lowest)
