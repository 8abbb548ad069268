"""The probabilities from which a belief counts as possible, and as sure."""

POSSIBLE = 0.03
SURELY = 0.9
FEW = 4.5  # successes; with fewer, a rule may be a fluke
