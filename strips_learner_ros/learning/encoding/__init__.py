"""Checks states and attempts, and encodes their fluents as the integers that the kernels use."""
