"""Measurements of accuracy, speed and endurance. Run `make benchmark`."""
