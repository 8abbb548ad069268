"""A simulated robot to learn from, and scores against the true domain."""
