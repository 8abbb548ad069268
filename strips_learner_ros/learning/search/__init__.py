"""Finds the rules that score best: one loop (loop.py), which asks proposers for its next steps."""
