"""The probabilities from which a belief counts as possible, and as sure."""

POSSIBLE = 0.03  # a belief above this counts as possible
SURELY = 0.9  # a belief above this counts as sure
FEW = 4.5  # a rule with fewer expected successes than this may be a fluke
MISJUDGED = 0.1  # the odds that an attempt that seems to have worked, unseen or unclearly, did not
