"""Implements the `strips-learner` command, with one module for each verb.

A verb imports numba or ROS only when it runs, so that --help and errors in the flags are quick.
"""
