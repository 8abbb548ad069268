"""Compile the kernels with numba, and run them on threads."""
