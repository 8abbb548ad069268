"""Propose rules, keep those that gain, and choose their preconditions."""
