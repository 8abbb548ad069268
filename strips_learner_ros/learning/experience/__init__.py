"""Turns events into steps, and holds the latest steps and the perceptrons trained on them."""
