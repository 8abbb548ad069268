"""The kinds of sensor error beyond independent misreadings. Each has a file, and a line here."""

from .lasting import LastingMistakes
from .sensor_error import SensorError

# The search supposes each in turn, from these starting values, and keeps those that pay.
SENSOR_ERRORS: tuple[SensorError, ...] = (LastingMistakes(),)
