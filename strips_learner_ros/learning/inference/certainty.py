"""The probabilities from which a belief counts as possible, and as sure."""

POSSIBLE = 0.03
SURELY = 0.9
