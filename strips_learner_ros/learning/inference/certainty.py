"""The probabilities from which a belief counts as possible, and as sure."""

POSSIBLE = 0.03
SURELY = 0.9
FEW = 4.5  # successes; with fewer, a rule may be a fluke
MISJUDGED = 0.1  # the odds that an attempt that seems to have worked, unseen or unclearly, did not
