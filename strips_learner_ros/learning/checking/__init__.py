"""Whether a domain fits the readings, in figures and in words."""
