"""The ways a call can fail: the input is invalid, or the answer could not be established."""


class InputError(ValueError):
    """The input is invalid. The message names the cause and the place."""


class Undecided(Exception):
    """The input is valid, but no answer was established. `partial` is what was finished, if any."""

    def __init__(self, reason: str = "", partial: object = None) -> None:
        super().__init__(reason)
        self.partial = partial


class Unable(Undecided):
    """A method does not apply. Another one may."""


class TooCostly(Undecided):
    """The work allowed for an optional refinement is spent."""

    def __str__(self) -> str:
        return "the formulas grow too large"


class OutOfBudget(Undecided):
    """The time allowed for a step is spent."""

    def __str__(self) -> str:
        return "the time budget ran out"
