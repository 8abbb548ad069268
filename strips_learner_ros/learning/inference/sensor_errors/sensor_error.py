"""What the smoother and the search need to know of a kind of sensor error."""

from __future__ import annotations

from typing import Protocol

from ....model.steps import Floats


class SensorError(Protocol):
    """A way in which a sensor fails, with its fitted parameters. It is immutable.

    It acts on the sensor's table of error rates, which is indexed [predicate, case]. Cases 0 and 1
    are a false and a true fluent. Cases 2 and 3 are the same, where the reading before was wrong.
    """

    @property
    def is_marked(self) -> bool:
        """Tells whether the fitted parameters are large enough for the error to be real."""

    def distort(self, error_rates: Floats) -> Floats:
        """Returns the table of error rates with this error added to it."""

    def refit(self, readings: Floats, wrong: Floats) -> tuple[SensorError | None, Floats]:
        """Takes one step of expectation-maximisation.

        `readings[predicate, case]` holds the expected numbers of wrong readings and of all, and
        `wrong[predicate, value]` the rates of independent misreadings. Returns the error with new
        parameters, or None if it has vanished, and the readings that it does not account for.
        """
