"""Compiles the numeric kernels with numba, and runs them on threads."""
