"""What the smoother and the search need to know of a kind of sensor error."""

from __future__ import annotations

from typing import Protocol

from ....model.steps import Floats


class SensorError(Protocol):
    """A way in which a sensor fails, with its fitted parameters. It is immutable.

    It acts on the sensor's table of error rates, which is indexed [predicate, case]. For FALSE and
    TRUE it has the chance that a fresh reading is wrong. For CALM and DISTURBED it has the chance
    that a reading repeats the one before. inference/sensor.py has the formula.
    """

    @property
    def is_marked(self) -> bool:
        """Tells whether the fitted parameters are large enough for the error to be real."""

    def distort(self, error_rates: Floats) -> Floats:
        """Returns the table of error rates with this error added to it."""

    def refit(self, readings: Floats) -> SensorError:
        """Returns the error with the parameters that fit these expected counts best.

        `readings[predicate, case]` holds the numbers of events and of occasions for each rate.
        """
