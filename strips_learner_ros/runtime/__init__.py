"""Keeps a learner running: relearns in a second process, checkpoints, health and compiling."""
