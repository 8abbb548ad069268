"""The smoother: beliefs, rates and the likelihood of the readings under given rules."""
