"""Simulates a robot to learn from, and scores a learned domain against the true one."""
