"""Gives a planner what it needs besides the domain: the believed state, and a problem from it."""
